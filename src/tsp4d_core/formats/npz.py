"""Named arrays, in a mapping or in an .npz file."""

from __future__ import annotations

import datetime
import json
import math
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from tsp4d_core.display import listed, quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.json_document import parse_json
from tsp4d_core.formats.limits import MAX_NAME_BYTES, check_leg_arrays, check_version
from tsp4d_core.formats.messages import unpacking, warn
from tsp4d_core.formats.output import atomic_write
from tsp4d_core.formats.places import coordinate_keys, from_places, saved_as_places
from tsp4d_core.model import Instance
from tsp4d_core.model.departures import Departures
from tsp4d_core.model.modes import Modes
from tsp4d_core.model.validation import Unshared

_VERSION_BYTES = 1000
_NAMES = ("cities", "routes", "vehicles")
_FLAGS = ("windows", "clock_times")
# `further` is JSON text, with the arguments of `Instance` that are no arrays.
_RESERVED = {"cost", "time", "horizon", "route_index", "version", "format", "further", *_NAMES}
_KNOWN_ON_CITIES = {"a", "b", "c", "e", "x", "y", "opens", "closes"}


def from_arrays(arrays: Mapping[str, Any], name: str) -> Instance:
    """An instance from arrays in the .npz layout. A further array's shape says whose it is."""
    _check_version(arrays.get("version"))
    flags = {key: bool(arrays[key]) for key in _FLAGS if np.ndim(arrays.get(key, [])) == 0}
    fields: dict[str, Any] = flags | {
        "horizon": arrays.get("horizon"),
        "name": name,
        **_further(arrays.get("further")),
    }
    fields["cities"] = _names("cities", arrays.get("cities"))
    others = {
        str(k): _as_array(k, arrays[k]) for k in arrays if k not in {*_RESERVED, *flags, "modes"}
    }
    texts = {key: one for key, one in others.items() if one.dtype.kind in "UT" and one.ndim}
    fields["city_texts"] = {key: one for key, one in texts.items() if one.ndim == 1}
    others = {key: array for key, array in others.items() if key not in texts}
    if _holds_places(arrays):
        distance = str(others.pop("distance")) if "distance" in others else None
        modes = _modes(arrays.get("modes"))
        return from_places(
            others, modes, lambda at, key: f"{name}: {key}[{at}]", distance, **fields
        )
    _require_cost(arrays)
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
        routes=_names("routes", arrays.get("routes")),
        vehicles=_names("vehicles", arrays.get("vehicles")),
        route_index=arrays.get("route_index"),
        leg_attributes=on_legs,
        leg_texts={key: one for key, one in texts.items() if one.ndim > 1},
        city_attributes=on_cities,
        **fields,
    )


def _holds_places(arrays: Mapping[str, object]) -> bool:
    return "cost" not in arrays and coordinate_keys(arrays) is not None


def _further(text: object) -> dict[str, Any]:
    given: Any = {} if text is None else parse_json(str(text))
    try:
        fields = {
            key: given[key] for key in ("units", "end", "has_home", "spell_kinds") if key in given
        }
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
    if modes is not None and not (isinstance(modes, list) and all(map(_is_mapping, modes))):
        raise InputError("modes: expected a list with one mapping per mode")
    return None if modes is None else Modes.of(modes)


def _is_mapping(value: object) -> bool:
    return isinstance(value, Mapping)


def read_npz(path: Path) -> Instance:
    with path.open("rb") as file, unpacking("an .npz"), zipfile.ZipFile(file) as archive:
        members = {
            member.filename.removesuffix(".npy"): member
            for member in archive.infolist()
            if member.filename.endswith(".npy")
        }
        if "version" in members and _header(archive, members["version"])[1] <= _VERSION_BYTES:
            _check_version(_read(archive, members["version"]))
        _check_sizes({key: _header(archive, member) for key, member in members.items()})
        arrays = {key: _read(archive, member).view(Unshared) for key, member in members.items()}
    return from_arrays(arrays, path.stem)


def write_npz(instance: Instance, path: Path) -> None:
    core = {
        "horizon": instance.horizon,
        "further": _further_text(instance),
        "cities": instance.cities,
    }
    core |= {key: True for key in _FLAGS if getattr(instance, key)}
    if (places := saved_as_places(instance)) is None:
        core |= {key: getattr(instance, key) for key in ("cost", "time", "route_index", *_NAMES)}
    else:
        core |= {"distance": places.geometry.kind, "modes": json.dumps(places.modes.rows)}
    columns = {k: v for k, v in instance.leg_attributes.items() if k not in _KNOWN_ON_CITIES}
    columns |= {key: texts.astype(str) for key, texts in instance.leg_texts.items()}
    columns |= {
        key: np.array(one)
        for key, one in {**instance.city_texts, **instance.city_attributes}.items()
    }
    arrays = {key: array for key, array in columns.items() if key not in _RESERVED}
    arrays |= {key: np.asarray(value) for key, value in core.items() if value is not None}
    # `np.savez` would take an attribute called `file` for its own argument.
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        for key, values in arrays.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as stream:
                npy.write_array(stream, values, allow_pickle=False)


def _check_version(version: object) -> None:
    if version is not None:
        check_version(_as_array("version", version).squeeze().tolist())


def _require_cost(arrays: Mapping[str, object]) -> None:
    if "cost" not in arrays:
        raise InputError(f"there is no array 'cost' (found: {listed(arrays) or 'none'})")


def _as_array(key: str, values: object) -> NDArray[Any]:
    try:
        return np.asanyarray(values)
    except ValueError:
        raise InputError(f"{key}: the rows differ in length") from None


def _names(key: str, values: object) -> list[Any] | None:
    if values is None:
        return None
    array = _as_array(key, values)
    if array.ndim != 1 or array.dtype.kind not in "USTOiu":
        raise InputError(f"{key}: expected a flat array of names")
    if array.dtype.kind == "S":
        return [name.decode(errors="backslashreplace") for name in array.tolist()]
    return list(array.tolist())


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> NDArray[Any]:
    with archive.open(member) as stream:
        return npy.read_array(stream, allow_pickle=False)


def _header(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> tuple[tuple[int, ...], int]:
    """An array's shape and its size in bytes, without unpacking it."""
    with archive.open(member) as stream:
        major, _ = npy.read_magic(stream)
        read = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, _, dtype = read(stream)
    if dtype.hasobject:
        raise InputError(
            f"{quoted(member.filename)} holds Python objects, which are never unpickled; "
            "save numbers or text instead"
        )
    if member.filename == "cost.npy" and len(shape) in (2, 4) and shape[0] == shape[1]:
        check_leg_arrays(1, *shape[1:])
    count = math.prod(shape)
    size = count * dtype.itemsize
    if not 0 <= size <= member.file_size or (count and not dtype.itemsize):
        raise InputError(f"{quoted(member.filename)} is cut off: it lacks data for {quoted(shape)}")
    return shape, size


def _check_sizes(headers: Mapping[str, tuple[tuple[int, ...], int]]) -> None:
    if _holds_places(headers):
        if sum(size for _, size in headers.values()) > MAX_NAME_BYTES:
            raise InputError(f"too large: coordinates may unpack to {MAX_NAME_BYTES:,} bytes")
        return
    _require_cost(headers)
    shape = headers["cost"][0]
    if len(shape) not in (2, 4) or shape[0] != shape[1]:
        raise InputError(f"cost: the shape is {shape}, not (N, N) or (N, N, routes, vehicles)")
    cells = math.prod(shape)
    on_legs = {
        key
        for key, (other, size) in headers.items()
        if other[:2] == shape[:2] and math.prod(other) <= cells and size <= 16 * cells
    }
    check_leg_arrays(len(on_legs), *shape[1:])
    others = {key: size for key, (_, size) in headers.items() if key not in on_legs}
    if sum(others.values()) > MAX_NAME_BYTES:
        key = max(others, key=others.__getitem__)
        raise InputError(
            f"too large: {quoted(key)} unpacks to {others[key]:,} bytes, but the limit for all "
            f"that is not a leg array of the shape {shape} is {MAX_NAME_BYTES:,}"
        )
