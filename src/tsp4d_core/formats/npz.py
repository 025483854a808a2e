"""Named arrays, in a mapping or in an .npz file."""

from __future__ import annotations

import datetime
import json
import math
import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from tsp4d_core.display import listed, quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.json_document import parse_json
from tsp4d_core.formats.limits import MAX_NAME_BYTES, check_version
from tsp4d_core.formats.messages import unpacking, warn
from tsp4d_core.formats.output import atomic_write
from tsp4d_core.formats.places import coordinate_keys, from_places, saved_as_places
from tsp4d_core.load_options import Reading
from tsp4d_core.model import Instance
from tsp4d_core.model.departures import Departures
from tsp4d_core.model.modes import Modes
from tsp4d_core.model.validation import Unshared, check_leg_arrays
from tsp4d_core.roles import Reader

_NAMES = ("cities", "routes", "vehicles")
_FLAGS = ("windows", "clock_times")
# `further` is JSON text, with the arguments of `Instance` that are no arrays.
_RESERVED = {"cost", "time", "horizon", "route_index", "version", "format", "further", *_NAMES}
_AS_THEY_ARE = ("units", "end", "has_home", "spell_kinds")
_KNOWN_ON_CITIES = {"a", "b", "c", "e", "x", "y", "opens", "closes"}


class NpzReader(Reader):
    """NumPy arrays in one archive."""

    extensions: ClassVar[Collection[str]] = (".npz",)
    options: ClassVar[Collection[str]] = ()

    def read(self, path: Path, how: Reading) -> Instance:
        with path.open("rb") as file, unpacking("an .npz"), zipfile.ZipFile(file) as archive:
            named = [one for one in archive.infolist() if one.filename.endswith(".npy")]
            members = {member.filename.removesuffix(".npy"): member for member in named}
            _check_sizes(archive, members)
            arrays = {}
            for key, member in members.items():
                with archive.open(member) as stream:
                    arrays[key] = npy.read_array(stream, allow_pickle=False).view(Unshared)
        instance, how.is_exact = from_arrays(arrays, path.stem), True
        how.titles |= {key: key for key in (*instance.leg_attributes, *instance.city_attributes)}
        return instance


def from_arrays(arrays: Mapping[str, Any], name: str) -> Instance:
    """An instance from arrays in the .npz layout. A further array's shape says whose it is."""
    check_version(_as_array("version", arrays.get("version", 1)).squeeze().tolist())
    flags = {key: bool(arrays[key]) for key in _FLAGS if np.ndim(arrays.get(key, [])) == 0}
    fields: dict[str, Any] = _further(arrays.get("further")) | flags
    fields |= {"name": name, "horizon": arrays.get("horizon"), "cities": _names("cities", arrays)}
    taken = {*_RESERVED, *flags, "modes"}
    others = {str(key): _as_array(key, arrays[key]) for key in arrays if key not in taken}
    texts = {key: one for key, one in others.items() if one.dtype.kind in "UT" and one.ndim}
    fields["city_texts"] = {key: one for key, one in texts.items() if one.ndim == 1}
    others = {key: array for key, array in others.items() if key not in texts}
    if "cost" not in arrays and coordinate_keys(arrays):
        distance = str(others.pop("distance")) if "distance" in others else None
        modes = _modes(arrays.get("modes"))
        return from_places(
            others, modes, lambda at, key: f"{name}: {key}[{at}]", distance, **fields
        )
    if "cost" not in arrays:
        raise InputError(f"there is no array 'cost' (found: {listed(arrays) or 'none'})")
    cost = _as_array("cost", arrays["cost"])
    on_legs, on_cities = {}, {}
    for key, array in others.items():
        numeric = array.dtype.kind in "biuf"
        if key in _KNOWN_ON_CITIES or (numeric and array.shape == cost.shape[:1]):
            on_cities[key] = array
        elif numeric and array.ndim in (2, 4) and array.shape[:2] == cost.shape[:2]:
            on_legs[key] = array
        else:
            warn(f"{name}: {quoted(key)} is ignored, since it is not one value per leg or city")
    return Instance(
        cost,
        arrays.get("time"),
        routes=_names("routes", arrays),
        vehicles=_names("vehicles", arrays),
        route_index=arrays.get("route_index"),
        leg_attributes=on_legs,
        leg_texts={key: one for key, one in texts.items() if one.ndim > 1},
        city_attributes=on_cities,
        **fields,
    )


def _further(text: object) -> dict[str, Any]:
    given: Any = {} if text is None else parse_json(str(text))
    try:
        fields = {key: given[key] for key in _AS_THEY_ARE if key in given}
        if "begin" in given:
            fields["begin"] = datetime.datetime.fromisoformat(given["begin"])
        if "departures" in given:
            fields["departures"] = Departures.of(given["legs"], *np.transpose(given["departures"]))
    except (KeyError, TypeError, ValueError):
        raise InputError("further: this is not what tsp4d writes") from None
    return fields


def _further_text(instance: Instance) -> str | None:
    timetable, kinds = instance.departures, instance.spell_kinds
    fields = {
        "units": dict(instance.units) or None,
        "begin": instance.begin and instance.begin.isoformat(" "),
        "end": instance.end,
        "has_home": None if instance.has_home else False,
        "spell_kinds": None if kinds is None else kinds.tolist(),
        "legs": timetable and timetable.leg_count,
        "departures": timetable and timetable.table().tolist(),
    }
    given = {key: value for key, value in fields.items() if value is not None}
    return json.dumps(given) if given else None


def _modes(given: object) -> Modes | None:
    """From mappings, or from those as JSON text."""
    modes = parse_json(str(given)) if isinstance(given, np.ndarray) else given
    if isinstance(modes, list) and all(isinstance(mode, Mapping) for mode in modes):
        return Modes.of(modes)
    if modes is not None:
        raise InputError("modes: expected a list with one mapping per mode")
    return None


def write_npz(instance: Instance, path: Path) -> None:
    core = {
        "horizon": instance.horizon,
        "cities": instance.cities,
        "further": _further_text(instance),
    }
    core |= {key: True for key in _FLAGS if getattr(instance, key)}
    if (places := saved_as_places(instance)) is None:
        core |= {key: getattr(instance, key) for key in ("cost", "time", "route_index", *_NAMES)}
    else:
        core |= {"distance": places.geometry.kind, "modes": json.dumps(places.modes.rows)}
    columns: dict[str, Any] = {
        k: v for k, v in instance.leg_attributes.items() if k not in _KNOWN_ON_CITIES
    }
    columns |= {key: texts.astype(str) for key, texts in instance.leg_texts.items()}
    columns |= {**instance.city_texts, **instance.city_attributes}
    arrays = {key: values for key, values in columns.items() if key not in _RESERVED}
    arrays |= {key: values for key, values in core.items() if values is not None}
    # `np.savez` would take an attribute called `file` for its own argument.
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        for key, values in arrays.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as stream:
                npy.write_array(stream, np.asarray(values), allow_pickle=False)


def _as_array(key: str, values: object) -> NDArray[Any]:
    try:
        return np.asanyarray(values)
    except ValueError:
        raise InputError(f"{key}: the rows differ in length") from None


def _names(key: str, arrays: Mapping[str, Any]) -> list[Any] | None:
    if arrays.get(key) is None:
        return None
    array = _as_array(key, arrays[key])
    if array.ndim != 1 or array.dtype.kind not in "USTOiu":
        raise InputError(f"{key}: expected a flat array of names")
    if array.dtype.kind == "S":
        return [name.decode(errors="backslashreplace") for name in array.tolist()]
    return list(array.tolist())


def _check_sizes(archive: zipfile.ZipFile, members: Mapping[str, zipfile.ZipInfo]) -> None:
    """Judge the arrays by their headers, before any is unpacked."""
    shapes, sizes = {}, {}
    for key, member in members.items():
        with archive.open(member) as stream:
            major, _ = npy.read_magic(stream)
            read = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
            shapes[key], _, dtype = read(stream)
        if dtype.hasobject:
            raise InputError(f"{quoted(key)} holds Python objects, which are never unpickled")
        sizes[key] = math.prod(shapes[key]) * max(dtype.itemsize, 1)
    shape, on_legs = shapes.get("cost", ()), []
    if len(shape) in (2, 4) and shape[0] == shape[1]:
        alike = [key for key in shapes if shapes[key][:2] == shape[:2]]
        on_legs = [key for key in alike if sizes[key] <= 16 * math.prod(shape)]
        check_leg_arrays(len(on_legs), *shape[1:])
    if (size := sum(sizes[key] for key in sizes.keys() - on_legs)) > MAX_NAME_BYTES:
        cause = f"all but the leg arrays unpack to {size:,} bytes"
        raise InputError(f"too large: {cause}, but the limit is {MAX_NAME_BYTES:,}")
    for key, size in sizes.items():
        if not 0 <= size <= members[key].file_size:
            raise InputError(f"{quoted(key)} is cut off: it lacks data for {quoted(shapes[key])}")
