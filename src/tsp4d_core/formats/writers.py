"""An instance as columns, and those as tables or as JSON. Both read back by the same rules."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from tsp4d_core.formats.file_names import city_file_beside, delimiter_of
from tsp4d_core.formats.json_document import document_text
from tsp4d_core.formats.output import as_text_cell, atomic_write, cell_text, csv_bytes, write_text
from tsp4d_core.formats.output_folder import OutputFolder
from tsp4d_core.formats.places import saved_as_places
from tsp4d_core.formats.time_text import WEEKDAYS, clock_text
from tsp4d_core.formats.units import is_time
from tsp4d_core.formats.workbook_writer import write_workbook
from tsp4d_core.model import FloatArray, Instance, IntArray
from tsp4d_core.model.calendar import has_dates, kinds_of
from tsp4d_core.model.coordinates import CoordinateInstance
from tsp4d_core.model.departures import ONCE, PLAIN, TIME_OF_DAY, WEEKLY, Departures
from tsp4d_core.model.hours import DAY, is_hours_column
from tsp4d_core.model.modes import DISTANCE_ONLY, MODE_NAMES, MODE_NUMBERS

# A cell is text, a number, or None if it is empty.
_Columns: TypeAlias = dict[str, Sequence[Any]]

_NAMES = ("from", "to", "route", "vehicle")
_KNOWN_TEXTS = ("after", "one_of", "hours")


def write_tables(instance: Instance, path: Path) -> None:
    cities = _cities(instance, "name" if "city" in instance.city_texts else "city")
    trip = _trip(instance) | ({"keep_hours": "yes"} if instance.windows else {})
    cities |= {key: [value] + [None] * (instance.size - 1) for key, value in trip.items()}
    if (places := saved_as_places(instance)) is None:
        sheets = {"legs": _legs(instance, declared=False), "cities": cities}
    else:
        sheets = {"cities": cities, "modes": _modes(places)}
    for name, columns in sheets.items():
        texts = instance.city_texts if name == "cities" else instance.leg_texts
        sheets[name] = {_title(instance, key, key in texts): one for key, one in columns.items()}
    first, second = sheets.values()
    if (beside := city_file_beside(path, list(sheets)[1])) is None:
        write_workbook(sheets, path)
        return
    # Neither file takes its place before both are written.
    with atomic_write(path) as file:
        file.write(csv_bytes(_text_rows(first), delimiter_of(path)))
        file.flush()
        content = csv_bytes(_text_rows(second), delimiter_of(path))
        OutputFolder(beside.parent).write({beside.name: content})


def write_json(instance: Instance, path: Path) -> None:
    fields = _trip(instance) | {"units": dict(instance.units) or None}
    fields |= {key: True for key in ("windows", "clock_times") if getattr(instance, key)}
    fields["cities"] = _records(
        _cities(instance, "city" if "name" in instance.city_texts else "name")
    )
    if (places := saved_as_places(instance)) is None:
        fields["routes"] = list(instance.routes) if instance.route_index is None else None
        fields |= {"vehicles": instance.vehicles, "legs": _records(_legs(instance, declared=True))}
    else:
        fields["distance"] = places.geometry.kind
        fields["modes"] = None if places.modes == DISTANCE_ONLY else list(places.modes.rows)
    given = {key: value for key, value in fields.items() if value is not None}
    write_text(path, document_text("tsp4d-instance", given) + "\n")


def _trip(instance: Instance) -> dict[str, Any]:
    horizon: Any = instance.horizon
    if horizon is not None and has_dates(instance):
        horizon = _moment(instance, horizon, ONCE)
    fields = {
        "horizon": horizon,
        "begin": instance.begin and instance.begin.isoformat(" "),
        "end_city": instance.end,
        "has_home": None if instance.has_home else "no",
    }
    return {key: value for key, value in fields.items() if value is not None}


def _cities(instance: Instance, title: str) -> _Columns:
    columns: _Columns = {title: instance.cities}
    for key, values in instance.city_attributes.items():
        kinds = kinds_of(instance, key) if is_hours_column(key) else PLAIN
        columns.setdefault(key, _cells(instance, values, kinds))
    for key, texts in instance.city_texts.items():
        columns.setdefault(key, [text or None for text in texts])
    return columns


def _legs(instance: Instance, *, declared: bool) -> _Columns:
    """The legs and departures, in an order from which a reader gets the same order of names.

    `declared` says that the file also lists the vehicles, and the routes if all pairs share them.
    """
    timetable = instance.departures or Departures.of(instance.cost.size, [], [], [], [])
    untimed = np.setdiff1d(np.flatnonzero(instance.cost < np.inf), timetable.legs, True)
    cells, index = np.append(untimed, timetable.legs), instance.route_index
    origin, target, route, vehicle = np.unravel_index(cells, instance.cost.shape)
    route = route if index is None else index[origin, target, route]
    route = np.append(route[: len(untimed)], timetable.routes)
    rows = np.arange(len(cells))
    routes_follow = (declared and index is None) or _first_seen_in_order(route, instance.routes)
    if not routes_follow or not (declared or _first_seen_in_order(vehicle, instance.vehicles)):
        rows = np.argsort(route, kind="stable") if declared else _by_names(route, vehicle)
    names = map(tuple, (instance.cities, instance.cities, instance.routes, instance.vehicles))
    columns: _Columns = {
        key: [known[at] for at in codes[rows].tolist()]
        for key, known, codes in zip(_NAMES, names, (origin, target, route, vehicle), strict=True)
    }
    for key, values in instance.leg_arrays().items():
        columns.setdefault(key, _cells(instance, values.flat[cells[rows]], PLAIN))
    for key, texts in instance.leg_texts.items():
        columns.setdefault(key, [text or None for text in texts.flat[cells[rows]]])
    if instance.departures is not None:
        times = np.append(np.full(len(untimed), np.nan), timetable.times)
        kinds = np.append(np.full(len(untimed), PLAIN), timetable.kinds)
        columns["departs"] = _cells(instance, times[rows], kinds[rows])
    return columns


def _first_seen_in_order(codes: IntArray, names: Sequence[str]) -> bool:
    highest = np.maximum.accumulate(np.concatenate(([-1], codes)))
    return bool(highest[-1] == len(names) - 1 and (np.diff(highest) <= 1).all())


def _by_names(route: IntArray, vehicle: IntArray) -> IntArray:
    """By route, but a vehicle waits until all vehicles before it have had a row."""
    first_route = np.full(vehicle.max(initial=0) + 1, route.max(initial=0) + 1)
    np.minimum.at(first_route, vehicle, route)
    return np.lexsort((vehicle, np.maximum(route, np.maximum.accumulate(first_route)[vehicle])))


def _modes(instance: CoordinateInstance) -> _Columns:
    rows = instance.modes.rows
    keys = [key for key in (*MODE_NAMES, *MODE_NUMBERS) if any(key in row for row in rows)]
    return {key: [row.get(key) for row in rows] for key in keys}


def _cells(instance: Instance, values: FloatArray, kinds: Any) -> list[Any]:
    cells = [None if math.isnan(value) else value for value in values.tolist()]
    for at in np.flatnonzero((kinds != PLAIN) & np.isfinite(values)):
        cells[at] = _moment(instance, values[at], kinds[at])
    return cells


def _moment(instance: Instance, time: float, kind: int) -> str:
    """The text from which a reader gets this time and this kind."""
    hours = round(time * DAY / instance.day * 3600, 3) / 3600
    if kind == TIME_OF_DAY:
        return clock_text(hours)
    day, clock = int(hours // DAY), clock_text(hours % DAY)
    if instance.begin is None:
        return f"day {day + 1} {clock}"
    date = instance.begin.date() + datetime.timedelta(days=day)
    return f"{WEEKDAYS[date.weekday()] if kind == WEEKLY else date} {clock}"


def _title(instance: Instance, key: str, is_text: bool) -> str:
    units, time = instance.units, instance.time_unit
    if is_text:
        remark = None if key in _KNOWN_TEXTS else "text"
    elif key == "speed":
        remark = time and f"per {time}"
    elif key in ("cost_per_distance", "fixed_cost"):
        remark = units.get("cost")
    else:
        remark = time if is_time(key) else units.get(key)
    return f"{key} ({remark})" if remark else key


def _records(columns: _Columns) -> list[dict[str, Any]]:
    """Strict JSON has no infinity, so that is text."""
    return [
        {
            key: str(cell) if cell in (math.inf, -math.inf) else cell
            for key, cell in zip(columns, row, strict=True)
        }
        for row in zip(*columns.values(), strict=True)
    ]


def _text_rows(columns: Mapping[str, Sequence[Any]]) -> Iterator[Sequence[str]]:
    yield [as_text_cell(title) for title in columns]
    yield from zip(*(map(cell_text, column) for column in columns.values()), strict=True)
