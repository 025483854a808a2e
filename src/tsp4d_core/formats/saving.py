"""One exit for instances and results."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Literal

from tsp4d_core.errors import InputError, InputWarning
from tsp4d_core.formats import itinerary
from tsp4d_core.formats.file_names import TABLE_EXTENSIONS, city_file_beside
from tsp4d_core.formats.fronts import write_front, write_front_table
from tsp4d_core.formats.loading import load
from tsp4d_core.formats.losses import data_lost, options_lost
from tsp4d_core.formats.messages import warn
from tsp4d_core.formats.npz import write_npz
from tsp4d_core.formats.output import check_writable
from tsp4d_core.formats.places import saved_as_places
from tsp4d_core.formats.results import write_result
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
_PLAN_WRITERS: dict[str, Callable[[Result, Path, Instance | None], None]] = {
    ".json": lambda result, path, _: write_result(result, path),
    **dict.fromkeys(TABLE_EXTENSIONS, itinerary.write_table),
    ".ics": itinerary.write_calendar,
    ".geojson": itinerary.write_geojson,
    ".tour": itinerary.write_tour,
}
_FRONT_WRITERS = {".json": write_front, **dict.fromkeys(TABLE_EXTENSIONS, write_front_table)}


def save(
    data: Instance | Result | Front, path: str | os.PathLike[str], instance: Instance | None = None
) -> list[Path]:
    """Write an instance, a result or a front in the extension's format; return the paths written.

    A file is replaced only once the new one is complete. An `InputWarning` says what the format
    loses of an instance. As .csv, .tsv or .xlsx, a result is its itinerary, and a front its table.
    A result may also be an .ics calendar or, given its `instance`, a .geojson map or a .tour.
    """
    target = Path(path)
    if isinstance(data, Result):
        check_saveable(target, "plan")
        itinerary.check_exportable(target, instance)
        _PLAN_WRITERS[target.suffix.lower()](data, target, instance)
        return [target]
    if isinstance(data, Front):
        check_saveable(target, "result")
        _FRONT_WRITERS[target.suffix.lower()](data, target)
        return [target]
    if not isinstance(data, Instance):
        raise InputError(f"only an Instance or a Result can be saved, not a {type(data).__name__}")
    check_saveable(target, "instance")
    _INSTANCE_WRITERS[target.suffix.lower()](data, target)
    _point_out_losses(data, target)
    return paths_written(target, data)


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
    if losses := options_lost(instance) + data_lost(instance, again):
        warn(f"{path}: this format loses {'; '.join(losses)}")


def paths_written(path: str | os.PathLike[str], instance: Instance | None = None) -> list[Path]:
    """Every file that saving an instance to `path` writes."""
    has_modes = instance is not None and saved_as_places(instance) is not None
    beside = city_file_beside(Path(path), "modes" if has_modes else "cities")
    return [Path(path)] if beside is None else [Path(path), beside]


def check_saveable(
    path: str | os.PathLike[str], kind: Literal["instance", "plan", "result"]
) -> None:
    """Raise `InputError` now if `save` could not write this kind of thing to `path`."""
    writers: dict[str, Collection[str]]
    writers = {"instance": _INSTANCE_WRITERS, "plan": _PLAN_WRITERS, "result": _FRONT_WRITERS}
    extensions = writers[kind]
    if Path(path).suffix.lower() not in extensions:
        raise InputError(
            f"{path}: the extension must say how to save the {kind}: one of {', '.join(extensions)}"
        )
    for file in paths_written(path) if kind == "instance" else [Path(path)]:
        check_writable(file)
