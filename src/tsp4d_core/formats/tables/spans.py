"""Columns of moments: opening hours, departures and arrivals, and the horizon."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.messages import FileError, doubt
from tsp4d_core.formats.quantities import ABSENT, STORED_NUMBER, quantity
from tsp4d_core.formats.tables.cells import text_cells
from tsp4d_core.formats.tables.numbers import read_numbers
from tsp4d_core.formats.tables.table import Table
from tsp4d_core.formats.time_text import Calendar, is_weekday, split_day
from tsp4d_core.formats.titles import as_name
from tsp4d_core.formats.units import Column, Unit
from tsp4d_core.load_options import Reading
from tsp4d_core.model import FloatArray, IntArray
from tsp4d_core.model.departures import ONCE, PLAIN, TIME_OF_DAY, WEEKLY
from tsp4d_core.model.hours import DAY

_EVERY_DAY = (*ABSENT, "daily", "every day", "everyday", "all", "any")
_SERIAL_DATES = (36526, 73051)  # the years 2000 to 2099
_BARE = re.compile(r"\0?[0-9.,]+")
_DOTTED = re.compile(r"[012]?[0-9][.,][0-5][0-9]")


class Span(NamedTuple):
    """Two cells of a row, each with the key of its column. Either may be empty."""

    row: int
    start: str
    end: str
    keys: tuple[str, str]


def days_of(table: Table) -> list[str]:
    """Each row's cell of the column `day`, as it would stand before a time."""
    days = ["" if cell.lower() in _EVERY_DAY else as_name(cell) for cell in table.written("day")]
    return [f"day {day}" if day.isdigit() else day for day in days]


def read_spans(
    table: Table, spans: Sequence[Span], calendar: Calendar
) -> tuple[Column, Column, IntArray]:
    """The starts, the ends, and how each span was written. Clock times become hours."""
    count = len(spans)

    def place(at: int) -> str:
        return table.place(spans[at % count].row, spans[at % count].keys[at // count])

    keys = list(dict.fromkeys(key for span in spans for key in span.keys if key in table))
    cells = [span.start for span in spans] + [span.end for span in spans]
    days, weekly, times = _take_days(cells, count, calendar, place)
    times, is_clock = _as_clock_times(times, place, bool(np.isfinite(days).any()), keys, table.how)
    units = {table.title(key).unit("opens") for key in keys} - {Unit()}
    if len(units) > 1 and not is_clock:
        raise FileError(f"{table.source_of(keys[0])}: its times must all be in one unit")
    unit = Unit("hours") if is_clock else next(iter(units), Unit())
    column = read_numbers(text_cells(times), "opens", unit, place, table.notation)
    if not column.unit.name and not table.how.is_exact and _are_days_of_a_spreadsheet(column.sizes):
        cause = "its numbers look like a spreadsheet's times; format them as times, or give a unit"
        doubt(FileError(f"{table.source_of(keys[0])}: {cause}"), table.how)
    source, unknown = table.source_of(keys[0]), table.title(keys[0]).unknown_unit("opens")
    column = attrs.evolve(column, is_clock=is_clock, source=source, unknown_unit=unknown)
    starts, ends = column.values[:count], column.values[count:]
    kinds = np.full(count, PLAIN)
    if is_clock:
        is_once = np.isfinite(days[:count]) | np.isfinite(days[count:]) | (starts >= DAY)
        kinds = np.where(is_once, ONCE, TIME_OF_DAY)
        kinds[weekly[:count]] = WEEKLY
        kinds[np.isnan(starts) & np.isnan(ends)] = PLAIN
        hours = np.append(*_on_days(starts, ends, days[:count], days[count:], weekly[count:]))
        # Whole milliseconds, so that a moment is the same number however it was written.
        is_bare = [_BARE.fullmatch(time) is not None for time in times]
        starts, ends = np.split(np.where(is_bare, hours, np.round(hours * 3600, 3) / 3600), 2)
    return attrs.evolve(column, values=starts), attrs.evolve(column, values=ends), kinds


def _take_days(
    cells: list[str], starts: int, calendar: Calendar, place: Callable[[int], str]
) -> tuple[FloatArray, np.ndarray, list[str]]:
    """Each cell's day or NaN, whether that is a weekday, and its time. A day alone is all of it."""
    days, weekly, times = np.full(len(cells), np.nan), np.zeros(len(cells), bool), []
    known: dict[str, int] = {}
    for at, cell in enumerate(cells):
        day, time = split_day(cell)
        if day:
            try:
                days[at] = known[day] = known[day] if day in known else calendar.day(day)
            except InputError as error:
                raise FileError(f"{place(at)}: {error}") from None
            weekly[at], time = is_weekday(day), time or ("0:00" if at < starts else "24:00")
        times.append(time)
    return days, weekly, times


def _as_clock_times(
    times: list[str], place: Callable[[int], str], has_days: bool, keys: list[str], how: Reading
) -> tuple[list[str], bool]:
    """The cells with 0830 and 8h30 as 8:30, and whether they are clock times."""
    if keys != ["horizon"]:
        if any(re.fullmatch("0[0-9]{3}", time) for time in times):
            times = [re.sub(r"^\0?([0-9]{1,2})([0-9]{2})$", r"\1:\2", time) for time in times]
        times = [re.sub(r"^([0-9]{1,2})h$", r"\1h00", time) for time in times]
        times = [re.sub(r"^([0-9]{1,2}) ?h ?([0-5][0-9])$", r"\1:\2", time) for time in times]
    is_clock = has_days or any(quantity(time).is_clock for time in times)
    bare = {at: time for at, time in enumerate(times) if _BARE.fullmatch(time)}
    if is_clock:
        unclear = [at for at, time in bare.items() if _is_unclear_beside_clock(time)]
    else:
        dotted = {at: time for at, time in bare.items() if not time.lstrip("\0").isdigit()}
        unclear = [at for at, time in dotted.items() if time.endswith(("15", "30", "45"))]
        is_typed = any(time.endswith("0") for time in dotted.values())  # a program writes 9.3
        if not is_typed or not all(map(_DOTTED.fullmatch, dotted.values())):
            unclear = []
    if unclear:
        cause = "could be a plain number or a time of day; write it like 8:30, or like 8.5 h"
        doubt(FileError(f"{place(unclear[0])}: {quoted(as_name(times[unclear[0]]))} {cause}"), how)
    return times, is_clock


def _are_days_of_a_spreadsheet(values: FloatArray) -> bool:
    """A cell that lost its format has 0.354167 for 8:30, and 46447.354167 with a date."""
    in_range = (values <= 1) | ((values >= _SERIAL_DATES[0]) & (values <= _SERIAL_DATES[1]))
    are_minutes = np.abs(values * 1440 - np.round(values * 1440)) < 0.02
    are_long = len(values) > 1 and (np.round(values, 3) != values).any()
    return bool(are_long and (in_range & are_minutes).all())


def _is_unclear_beside_clock(time: str) -> bool:
    """8.30, which a workbook stores as 8.3, and 830."""
    if re.fullmatch(r"[0-9]{1,2}[.,]([1-4]|[0-5][0-9])", time.removeprefix(STORED_NUMBER)):
        return not time.endswith("00")
    return re.fullmatch(r"\0?[0-9]{3,4}", time) is not None


def _on_days(
    starts: FloatArray,
    ends: FloatArray,
    start_days: FloatArray,
    end_days: FloatArray,
    ends_weekly: np.ndarray,
) -> tuple[FloatArray, FloatArray]:
    """Hours from the first day's 0:00. An end before its start is on the next day, or next week."""
    rolls_over = np.where(np.isnan(end_days), ends <= DAY, ends_weekly)
    period = np.where(ends_weekly, 7 * DAY, DAY)
    starts = starts + DAY * np.nan_to_num(start_days)
    ends = ends + DAY * np.nan_to_num(np.where(np.isnan(end_days), start_days, end_days))
    early = rolls_over & (ends < starts) & np.isfinite(starts)
    ends[early] += period[early] * np.ceil((starts[early] - ends[early]) / period[early])
    return starts, ends
