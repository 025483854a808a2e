"""The opening hours of a city table: pairs of columns, ranges in one cell, and weekly hours."""

from __future__ import annotations

import re

import attrs
import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.formats.messages import doubt
from tsp4d_core.formats.quantities import ABSENT
from tsp4d_core.formats.tables.cells import sample
from tsp4d_core.formats.tables.spans import Span, days_of, read_spans
from tsp4d_core.formats.tables.table import Table
from tsp4d_core.formats.time_text import (
    Calendar,
    is_on_clock,
    is_range,
    is_weekly,
    split_spells,
    weekly_hours,
)
from tsp4d_core.formats.titles import as_name
from tsp4d_core.formats.units import Column, Unit
from tsp4d_core.model import IntArray
from tsp4d_core.model.calendar import spell_columns, spell_keys, spell_number
from tsp4d_core.model.departures import ONCE, TIME_OF_DAY
from tsp4d_core.model.hours import DAY, is_hours_column

_RANGES = ("hours", "hours")


def read_opening_hours(
    table: Table, codes: IntArray, calendar: Calendar
) -> tuple[dict[str, Column], IntArray | None, dict[str, list[str]]]:
    """The city attributes of the spells, their kinds, and the column `hours` of weekly ones.

    `codes` has the city of each row.
    """
    if "hours" not in table and "closes" not in table and any(map(is_range, table.sample("opens"))):
        table.rename(table.position("opens"), "hours")
    keys = [key for key in table.positions if is_hours_column(key)]
    if not keys and "hours" not in table:
        return {}, None, {}
    _check_lone_end(table, keys)
    for key in [*keys, "hours"] if "hours" in table else keys:
        table.note_title(key, "opens" if key == "hours" else key)
    spans, weekly = _spans(table, sorted(set(map(spell_number, keys))), calendar)
    texts: list[list[str]] = [[] for _ in range(codes.max() + 1)]
    for row, text in weekly.items():
        texts[codes[row]].append(text)
    for span in spans:
        if texts[codes[span.row]] and span.row not in weekly:
            cause = "give all of a city's hours with weekdays, or none"
            raise table.error(span.row, span.keys[0], cause)
    columns, kinds = _spells(table, spans, codes, calendar) if spans else ({}, None)
    if table.how.is_exact:  # our own JSON keeps its empty attributes
        columns |= {key: Column(np.full(len(texts), np.nan)) for key in keys if key not in columns}
    return columns, kinds, {"hours": [", ".join(own) for own in texts]} if weekly else {}


def _check_lone_end(table: Table, keys: list[str]) -> None:
    if keys not in (["opens"], ["closes"]) or table.how.is_exact:
        return
    lacking = "closes" if keys == ["opens"] else "opens"
    is_padded = any(re.fullmatch("0[0-9]{3}", cell) for cell in table.sample(keys[0]))
    for at in table.others().values():
        title, cells = table.titles[at], sample(table.grid.columns[at])
        is_alike = is_padded and any(re.fullmatch("[0-9]{4}", cell) for cell in cells)
        holds_times = title.unit(lacking).name or is_alike or any(map(is_on_clock, cells))
        if holds_times and "optional" not in title.remarks:
            doubt(table.doubt_about_title(at, lacking), table.how)


def _spans(
    table: Table, numbers: list[int], calendar: Calendar
) -> tuple[list[Span], dict[int, str]]:
    """The spells of all rows as text, and the weekly hours by row."""
    pairs = {spell_keys(n): [table.written(key) for key in spell_keys(n)] for n in numbers}
    spans, weekly = [], {}
    for row, (day, hours) in enumerate(zip(days_of(table), table.written("hours"), strict=True)):
        own = [
            Span(row, starts[row], ends[row], keys)
            for keys, (starts, ends) in pairs.items()
            if starts[row].lower() not in ABSENT or ends[row].lower() not in ABSENT
        ]
        try:
            if is_weekly(day) or is_weekly(hours):
                ranges = ",".join(f"{as_name(one.start)}-{as_name(one.end)}" for one in own)
                calendar.check_begin(text := f"{day} {hours or ranges}".strip())
                weekly[row], own = weekly_hours(text), own if hours else []
            elif not own:
                own = [Span(row, *ends, _RANGES) for ends in split_spells(as_name(hours))]
        except InputError as error:
            raise table.error(row, "day" if day else "hours", str(error)) from None
        if day and row not in weekly:
            own = own or [Span(row, "", day, ("day", "day"))]
            own = [
                one._replace(start=f"{day} {as_name(one.start)}", end=one.end or day) for one in own
            ]
        spans += own
    return spans, weekly


def _spells(
    table: Table, spans: list[Span], codes: IntArray, calendar: Calendar
) -> tuple[dict[str, Column], IntArray]:
    opens, closes, kinds = read_spans(table, spans, calendar)
    is_range = np.array([span.keys == _RANGES for span in spans])
    if is_range.any() and not opens.unit.name and closes.values[is_range].max() <= DAY:
        opens = attrs.evolve(opens, unit=Unit("hours"))  # but "opening hours" may hold 480-1020
    at_midnight = (closes.values == 0) & ((kinds == TIME_OF_DAY) | (is_range & (kinds < ONCE)))
    at_midnight &= not table.how.is_own_workbook
    ends = np.column_stack((opens.values, np.where(at_midnight, DAY, closes.values)))
    ends[kinds >= ONCE] = np.maximum(ends[kinds >= ONCE], 0)  # dates before the trip begins
    kinds, size = np.minimum(kinds, ONCE), codes.max() + 1
    keys = {key for span in spans for key in span.keys}
    if size == len(codes) and all(map(is_hours_column, keys)):  # the columns stay as they are
        columns = {key: np.full(size, np.nan) for key in sorted(keys, key=_order)}
        by_spell = np.zeros((size, max(map(spell_number, keys)) + 1), np.int64)
        for span, (start, end), kind in zip(spans, ends, kinds, strict=True):
            columns[span.keys[0]][span.row], columns[span.keys[1]][span.row] = start, end
            by_spell[span.row, spell_number(span.keys[0])] = kind
        columns = {key: values for key, values in columns.items() if not np.isnan(values).all()}
    else:
        by_city: list[dict[str, tuple[float, float, int]]] = [{} for _ in range(size)]
        for span, (start, end), kind in zip(spans, ends.tolist(), kinds.tolist(), strict=True):
            by_city[codes[span.row]][f"{start} {end}"] = (start, end, kind)  # rows may repeat
        columns, by_spell = spell_columns([list(own.values()) for own in by_city])
    return {key: attrs.evolve(opens, values=values) for key, values in columns.items()}, by_spell


def _order(key: str) -> tuple[int, bool]:
    return spell_number(key), key.startswith("closes")
