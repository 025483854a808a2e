"""One exit for instances and results."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tsp4d_core.display import listed
from tsp4d_core.errors import InputError, InputWarning
from tsp4d_core.formats import itinerary
from tsp4d_core.formats.file_names import TABLE_EXTENSIONS, city_file_beside
from tsp4d_core.formats.loading import load
from tsp4d_core.formats.messages import warn
from tsp4d_core.formats.npz import write_npz
from tsp4d_core.formats.output import check_writable, write_text
from tsp4d_core.formats.places import saved_as_places
from tsp4d_core.formats.results import front_json, result_json, write_rows
from tsp4d_core.formats.tsplib import write_tsplib
from tsp4d_core.formats.writers import write_json, write_tables
from tsp4d_core.model import Front, Instance, Result

_INSTANCE_WRITERS = {
    ".json": write_json,
    ".npz": write_npz,
    ".tsp": write_tsplib,
    ".atsp": write_tsplib,
    **dict.fromkeys(TABLE_EXTENSIONS, write_tables),
}
_PLAN_WRITERS = {
    **dict.fromkeys(TABLE_EXTENSIONS, itinerary.write_table),
    ".ics": itinerary.write_calendar,
    ".geojson": itinerary.write_geojson,
    ".tour": itinerary.write_tour,
}
_EXTENSIONS = {
    "instance": tuple(_INSTANCE_WRITERS),
    "plan": (".json", *_PLAN_WRITERS),
    "result": (".json", *TABLE_EXTENSIONS),
}


def save(
    data: Instance | Result | Front, path: str | os.PathLike[str], instance: Instance | None = None
) -> list[Path]:
    """Write an instance, a result or a front in the extension's format; return the paths written.

    A file is replaced only once the new one is complete. An `InputWarning` says what the format
    loses of an instance. As .csv, .tsv or .xlsx, a result is its itinerary, and a front its table.
    A result may also be an .ics calendar or, given its `instance`, a .geojson map or a .tour.
    """
    target = Path(path)
    suffix = target.suffix.lower()
    if isinstance(data, Instance):
        check_saveable(target, "instance")
        _INSTANCE_WRITERS[suffix](data, target)
        _point_out_losses(data, target)
        return paths_written(target, data)
    if not isinstance(data, Result | Front):
        raise InputError(f"only an Instance or a Result can be saved, not a {type(data).__name__}")
    check_saveable(target, "plan" if isinstance(data, Result) else "result")
    if suffix == ".json":
        text = result_json(data) if isinstance(data, Result) else front_json(data)
        write_text(target, text + "\n")
    elif isinstance(data, Result):
        itinerary.check_exportable(target, instance)
        _PLAN_WRITERS[suffix](data, target, instance)
    else:
        facts = [("complete", str(data.complete)), ("thinned", str(data.thinned))]
        write_rows("front", data.rows(), ("point", *data.axes), facts, target)
    return [target]


def paths_written(path: str | os.PathLike[str], instance: Instance | None = None) -> list[Path]:
    """Every file that saving an instance to `path` writes."""
    has_modes = instance is not None and saved_as_places(instance) is not None
    beside = city_file_beside(Path(path), "modes" if has_modes else "cities")
    return [Path(path)] if beside is None else [Path(path), beside]


def check_saveable(
    path: str | os.PathLike[str], kind: Literal["instance", "plan", "result"]
) -> None:
    """Raise `InputError` now if `save` could not write this kind of thing to `path`."""
    if Path(path).suffix.lower() not in _EXTENSIONS[kind]:
        known = ", ".join(_EXTENSIONS[kind])
        raise InputError(f"{path}: the extension must say how to save the {kind}: one of {known}")
    for file in paths_written(path) if kind == "instance" else [Path(path)]:
        check_writable(file)


def _point_out_losses(instance: Instance, path: Path) -> None:
    if instance.origin is not None and instance.origin.unread:
        warn(f"{path}: left out, since it was not read: {', '.join(instance.origin.unread)}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            again = load(path) if path.is_file() else instance  # a pipe cannot be read back
    except InputError as error:
        warn(f"the file is saved, but does not read back as it is: {error}")
        again = instance
    # No format holds the options of `posed`.
    losses = [f"the option {key}" for key in instance.rule_options.keywords()]
    if instance.home and instance.has_home:
        losses.append("the start city")
    if instance.spend_all:
        losses.append("the spend-all rule")
    if losses := losses + _data_lost(instance, again):
        warn(f"{path}: this format loses {'; '.join(losses)}")


def _data_lost(saved: Instance, again: Instance) -> list[str]:
    """What the instance that was read back lacks."""
    units = [key for key, unit in saved.units.items() if again.units.get(key) != unit]
    lost = [f"the units of {listed(units)}"] if units else []
    if saved.digest == again.digest:
        return lost
    for owner in ("leg", "city"):
        columns, kept = (
            {**getattr(one, f"{owner}_attributes"), **getattr(one, f"{owner}_texts")}
            for one in (saved, again)
        )
        if keys := _changed(columns, kept):
            lost.append(f"the {owner} columns {listed(keys)}")
    odd_names = sorted(set(saved.cities) - set(again.cities))
    are_places = saved_as_places(saved) is not None
    candidates = {
        "the times": saved.time_legs is not None and again.time_legs is None,
        "the horizon": saved.horizon != again.horizon,
        "the timetable": saved.departures is not None and again.departures is None,
        "the date of the start": saved.begin != again.begin,
        "the end city": saved.end != again.end,
        "that the tour has no home": saved.has_home != again.has_home,
        f"the cities' names, such as {listed(odd_names[:1])}": saved.cities != again.cities,
        "the routes' and vehicles' names or order, and any that no leg uses": (
            (saved.routes, saved.vehicles) != (again.routes, again.vehicles)
        ),
        "all but the cheapest leg between two cities": saved.option_count > again.option_count == 1,
        "that legs are missing (they now cost more than any tour)": (
            again.is_complete and not saved.is_complete
        ),
        "that the legs come from coordinates": are_places and saved_as_places(again) is None,
    }
    lost += [what for what, is_lost in candidates.items() if is_lost]
    return lost or ["the exact form of the data, so the hash changes"]


def _changed(columns: Mapping[str, Any], kept: Mapping[str, Any]) -> list[str]:
    def is_same(one: Any, other: Any) -> bool:
        is_numeric = np.asarray(one).dtype.kind == np.asarray(other).dtype.kind == "f"
        return np.shape(one) != np.shape(other) or np.array_equal(one, other, equal_nan=is_numeric)

    return [key for key in columns if key not in kept or not is_same(columns[key], kept[key])]
