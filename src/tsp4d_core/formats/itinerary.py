"""A plan for the traveller: as a table, a calendar, a map or a TSPLIB tour."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from tsp4d_core.display import column, number, value_title, visible
from tsp4d_core.errors import InputError
from tsp4d_core.formats.file_names import is_workbook
from tsp4d_core.formats.legs import UNNAMED
from tsp4d_core.formats.output import write_bytes, write_text
from tsp4d_core.formats.plans import EXACT_STAY, tour_numbers
from tsp4d_core.formats.results import json_ready, write_rows
from tsp4d_core.formats.schedule import TripClock, times_of
from tsp4d_core.formats.workbook_writer import write_workbook
from tsp4d_core.model import FloatArray, Instance, Result
from tsp4d_core.model.result import PLAN_COLUMNS, plan_rows

_TRAVEL_COLUMNS = (
    *("stop", "city", "visit_begins", "visit_ends", "stay", "nights"),
    *("to", "route", "vehicle", "leg_leaves", "leg_arrives", "cost", "time"),
)
_PLAIN_MOMENTS = ("arrival", "waiting", "begins", "departure", "leaves", "arrives")
_HOW_TO_EDIT = (
    "Move, add or delete rows, or change stay, route or vehicle. Then tsp4d evaluate gives the "
    "new times. It fills cells that you leave empty."
)


def check_exportable(path: Path, instance: Instance | None) -> None:
    """Raise `InputError` if a plan for this instance has no meaning in the file's format."""
    suffix = path.suffix.lower()
    if suffix in (".geojson", ".tour") and instance is None:
        raise InputError(f"{path}: this format needs the instance: save(result, path, instance)")
    if suffix == ".geojson" and instance is not None and degrees_of(instance) is None:
        raise InputError(f"{path}: a map needs the latitude and the longitude of every city")
    if suffix == ".ics" and instance is not None and instance.begin is None:
        raise InputError(f'{path}: a calendar needs a date, such as --begin "2027-03-01 07:30"')


def degrees_of(instance: Instance) -> FloatArray | None:
    """Each city's longitude and latitude, if it has them. They may be given as x and y."""
    given = instance.city_attributes
    for east, north in (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("x", "y")):
        if east in given and north in given:
            points = np.column_stack([given[east], given[north]])
            in_range = (np.abs(points) <= (180, 90)).all()
            return points if in_range and not (east == "x" and _is_made_up(points)) else None
    return None


def _is_made_up(points: FloatArray) -> bool:
    """Such points are mostly whole numbers, or fill a square with a corner at the origin."""
    from_origin = points.min() >= 0 and (points.min(axis=0) < 0.25 * points.max(axis=0)).all()
    return bool(from_origin or not (points % 1).any())


def itinerary_rows(result: Result) -> list[dict[str, Any]]:
    """One row a stop, with the leg that leaves it, and their dates and times if it has any."""
    rows = plan_rows(result.plan or ())
    if clock := TripClock.of(result):
        for row, times in zip(rows, times_of(result), strict=True):
            row["visit_begins"], row["visit_ends"] = map(clock.text, (times.begins, times.ends))
            if row["to"] is not None:
                row["leg_leaves"] = clock.text(times.leaves)
                row["leg_arrives"] = clock.text(times.arrives)
            row["nights"] = clock.nights(times) or None
    return rows


def write_table(result: Result, path: Path, instance: Instance | None) -> None:
    """A workbook is for people, and is rounded. Programs read a text file, which has all digits."""
    rows, on_clock = itinerary_rows(result), TripClock.of(result) is not None
    first = _TRAVEL_COLUMNS if on_clock else PLAN_COLUMNS
    if not is_workbook(path):
        write_rows("itinerary", rows, [*PLAN_COLUMNS, *first], [], path)
        return
    keys = [*first, *(rows[0] if rows else ())]
    columns = {key: _rounded([row.get(key) for row in rows]) for key in keys}
    if columns["stay"] != (stays := [row["stay"] for row in rows]):
        pairs = zip(columns["stay"], stays, strict=True)  # as text, which no editor rounds
        columns[EXACT_STAY] = [f"{float(shown).hex()} {float(own).hex()}" for shown, own in pairs]
    items, values = zip(*_summary(result, instance), strict=True)
    sheets = {"itinerary": columns, "summary": {"item": items, "value": values}}
    write_workbook(sheets, path, hidden=[EXACT_STAY, *(_PLAIN_MOMENTS if on_clock else ())])


def _rounded(cells: list[Any]) -> list[Any]:
    if all(isinstance(cell, float) for cell in cells):
        return [float(text) for text in column(cells)]
    return cells


def _summary(result: Result, instance: Instance | None) -> Iterator[tuple[str, Any]]:
    keys = ("objective", "status", "value", "bound", "travel_cost", "travel_time", "message")
    for key, value in [*((key, getattr(result, key)) for key in keys), *result.parts.items()]:
        if value is not None:
            yield key, float(number(value)) if isinstance(value, float) else value
    problem, clock, times = result.problem, TripClock.of(result), times_of(result)
    if unit := problem.get("time_unit") or (clock and "hours"):
        yield "unit of stay and time", unit
    if clock and times:
        yield "trip begins", clock.text(times[0].begins)
        yield "trip ends", clock.text(times[-1].arrives)
        yield "midnights away", sum(map(clock.nights, times))
    if (horizon := problem.get("horizon")) is not None:
        yield "horizon", clock.text(horizon) if clock else float(number(horizon))
    in_words = instance.rules.describe(instance) if instance else []
    yield from (("rule", words) for words in in_words or problem.get("rules", ()))
    yield from (("skipped", city) for city in result.skipped)
    yield "to change the plan", _HOW_TO_EDIT


def write_calendar(result: Result, path: Path, instance: Instance | None) -> None:
    """An event for each visit that takes time, and for each leg. Times are local, with no zone."""
    import icalendar

    clock = TripClock.of(result)
    if clock is None or clock.midnight is None:
        raise InputError(f"{path}: a calendar needs a plan that was made with --begin")
    document = icalendar.Calendar(version="2.0", prodid="-//tsp4d//itinerary//EN")
    for row, times in zip(plan_rows(result.plan or ()), times_of(result), strict=True):
        events = [(f"Visit: {row['city']}", times.begins, times.ends)] if row["stay"] else []
        if row["to"] is not None:
            names = [name for name in (row["vehicle"], row["route"]) if name not in (None, UNNAMED)]
            means = f" ({', '.join(names)})" if names else ""
            events.append((f"{row['city']} → {row['to']}{means}", times.leaves, times.arrives))
        for title, start, end in events:
            event = icalendar.Event()
            # The same event keeps its name, so that a second import does not double it.
            identity = ascii((result.problem.get("name"), clock.date(start), title))
            event.add("uid", f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}@tsp4d")
            event.add("dtstamp", datetime.now(UTC))
            event.add("dtstart", clock.date(start))
            event.add("dtend", clock.date(end))
            event.add("summary", visible(title))
            event.add("location", visible(row["city"]))
            document.add_component(event)
    write_bytes(path, document.to_ical())


def write_geojson(result: Result, path: Path, instance: Instance | None) -> None:
    """A point for each stop and each skipped city, and a straight line for each leg."""
    assert instance is not None
    points = dict(zip(instance.cities, np.asarray(degrees_of(instance)).tolist(), strict=True))
    of_leg = ("to", "route", "vehicle", "leg_leaves", "leg_arrives", "cost", "time")
    stops, legs = [], []
    for row in itinerary_rows(result):
        leg = {"from": row["city"]} | {key: row.pop(key) for key in of_leg if key in row}
        stops.append(_feature("Point", points[row["city"]], {"name": row["city"], **row}))
        if leg["to"] is not None:
            legs.append(_feature("LineString", [points[leg["from"]], points[leg["to"]]], leg))
    for city in result.skipped:
        stops.append(_feature("Point", points[city], {"name": city, "skipped": True}))
    document = {"type": "FeatureCollection", "features": stops + legs}
    write_text(path, json.dumps(json_ready(document)) + "\n")


def _feature(kind: str, coordinates: object, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def write_tour(result: Result, path: Path, instance: Instance | None) -> None:
    """The order alone, as TSPLIB numbers the cities."""
    assert instance is not None
    numbers, plan = tour_numbers(instance), result.plan or ()
    lines = [
        f"NAME : {visible(instance.name)}.tour",
        f"COMMENT : {visible(value_title(result.objective))} = {number(result.value)}",
        "TYPE : TOUR",
        f"DIMENSION : {len(plan)}",
        "TOUR_SECTION",
        *(numbers[stop.city] for stop in plan),
        "-1",
        "EOF",
    ]
    write_text(path, "\n".join(lines) + "\n")
