"""The table of legs: one row per leg, or per departure."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import attrs
import numpy as np

from tsp4d_core.display import quoted
from tsp4d_core.formats.legs import KIND, UNNAMED, LegList, positions_among, with_missing_legs
from tsp4d_core.formats.messages import doubt
from tsp4d_core.formats.quantities import ABSENT
from tsp4d_core.formats.tables.cells import each_column, filled
from tsp4d_core.formats.tables.city_table import Cities
from tsp4d_core.formats.tables.spans import Span, days_of, read_spans
from tsp4d_core.formats.tables.table import Table
from tsp4d_core.formats.time_text import Calendar, clock_text, for_each_weekday
from tsp4d_core.formats.titles import as_name
from tsp4d_core.formats.units import LEG_COSTS, LEG_TIMES, Column, converted
from tsp4d_core.model import FloatArray, IntArray
from tsp4d_core.model.departures import TIME_OF_DAY
from tsp4d_core.model.hours import DAY
from tsp4d_core.model.validation import check_leg_arrays

_Coded: TypeAlias = tuple[Sequence[str], IntArray]

_ROUNDING_OF_TIMETABLES = 0.51 / 60  # in hours


class LegTable:
    """The names in a table of legs are known at once, and its values once the cities are."""

    def __init__(self, table: Table, declared: Mapping[str, Sequence[str]] | None = None) -> None:
        """`declared` has the names of the routes or the vehicles, if the file lists them."""
        self.table, self._declared = table, declared or {}
        measure = next((key for key in ("cost", "time", "arrives") if key in table), "cost")
        table.keep_records(["from", "to", measure])
        if "reverse_cost" in table.others() and not table.how.is_exact:
            cause = "reverse_cost looks like pgRouting's edge table; list each way back as a row"
            doubt(table.title_error(table.others()["reverse_cost"], cause), table.how)
        if "departs" in table:
            _give_each_day_a_row(table)
        used = filled(table.cells("vehicle")) if "vehicle" in table else np.ones(0, bool)
        if used.any() and not table.how.is_exact:
            table.refuse(~used, "vehicle", "it is empty, unlike in other legs")
        keys = [key for key in ("route", "vehicle", "from", "to") if key in table]
        coded = each_column(self._names, keys, len(table))  # the route may take longest
        unnamed = ([UNNAMED], np.zeros(len(table), dtype=np.int64))
        self._coded = {"route": unnamed, "vehicle": unnamed} | dict(zip(keys, coded, strict=True))

    @property
    def cities(self) -> list[str]:
        return list(dict.fromkeys([*self._coded["from"][0], *self._coded["to"][0]]))

    def read(self, cities: Cities, calendar: Calendar) -> tuple[LegList, dict[str, Column]]:
        """The legs with their columns of text, and their columns of numbers."""
        table = self.table
        origin, target = (
            self._among(end, cities.names, cities.source)[1] for end in ("from", "to")
        )
        routes, route = self._among("route", self._declared.get("route"), "'routes'")
        vehicles, vehicle = self._among("vehicle", self._declared.get("vehicle"), "'vehicles'")
        check_leg_arrays(1, len(cities.names), 1, len(vehicles))
        # An empty cost or time is judged later: a row from a city to itself may have one.
        columns = table.columns(("cost", "time"), absent=("",))
        columns |= table.columns(("co2", *LEG_COSTS[1:], *LEG_TIMES[1:]))
        for key in sorted(columns.keys() & {"cost", "time"}):
            values = np.where(origin == target, np.nan, columns[key].values)
            is_main = key == "cost" or "cost" not in columns
            cell = functools.partial(table.place, key=key)
            values = with_missing_legs(values, is_main, table.how, cell)
            columns[key] = attrs.evolve(columns[key], values=values)
        has_timetable = "departs" in table or "arrives" in table
        kinds = _add_timetable(table, columns, calendar) if has_timetable else {}
        if not columns.keys() & {"cost", "time"}:
            if len(table):
                key = next(key for key in ("cost", "time", "arrives") if key in table)
                raise table.error(0, key, "the cell is empty, or its leg has no departure")
            columns["cost"] = Column(np.empty(0))
        further, texts = table.further_columns()
        others = kinds | {key: np.array(one, dtype=object) for key, one in texts.items()}
        codes = (origin, target, route, vehicle)
        is_shared = "route" in self._declared
        legs = LegList(cities.names, routes, vehicles, *codes, others, table.place, is_shared)
        return legs, columns | further

    def _names(self, key: str) -> _Coded:
        names, codes = self.table.names(key, UNNAMED if key in ("route", "vehicle") else "")
        return names or ([] if key in ("from", "to") else [UNNAMED]), codes

    def _among(self, key: str, known: Sequence[str] | None, source: str) -> _Coded:
        """The names of a column and each row's position in them, in the order of `known` ones."""
        names, codes = self._coded[key]
        if known is None or list(known) == list(names) or not len(codes):
            return known or names, codes

        def place(name: int) -> str:
            return self.table.place(int((codes == name).argmax()), key)

        kind = "city" if key in ("from", "to") else key
        return known, positions_among(known, names, kind, place, source)[codes]


def _give_each_day_a_row(table: Table) -> None:
    """Put the column `day` before each departure, and repeat a row that runs on several days."""
    cells = [
        for_each_weekday(f"{day} {as_name(cell)}" if day and cell.lower() not in ABSENT else cell)
        for day, cell in zip(days_of(table), table.written("departs"), strict=True)
    ]
    table.grid = table.grid[np.repeat(np.arange(len(cells)), list(map(len, cells)))]
    table.replace(table.position("departs"), [cell for own in cells for cell in own])


def _add_timetable(
    table: Table, columns: dict[str, Column], calendar: Calendar
) -> dict[str, FloatArray]:
    """Add `departs`, and the times that follow from `arrives`. Return how each was written."""
    keys = ("departs", "arrives")
    rows = enumerate(zip(*map(table.written, keys), strict=True))
    spans = [Span(row, start, end, keys) for row, (start, end) in rows]
    lone = [one.start.lower() in ABSENT and one.end.lower() not in ABSENT for one in spans]
    table.refuse(np.array(lone), "arrives", "the leg has an arrival, but no departure")
    if not table.sample("departs"):
        return {}
    departs, arrives, kinds = read_spans(table, spans, calendar)
    table.refuse(np.isinf(departs.values) | np.isinf(arrives.values), "departs", "it is inf")
    # Rounded, so that rides of the same length have the very same time.
    ride = np.round((arrives.values - departs.values) * 3600, 5) / 3600
    table.refuse(ride < 0, "arrives", "the leg arrives before it departs")
    if (time := columns.get("time")) is None and "arrives" in table:
        columns["time"] = attrs.evolve(departs, values=ride, is_clock=False)
    elif time is not None:
        given = converted(time.values, time.unit.name, departs.unit.name)
        excess = np.abs(given - ride)
        by_days = np.abs((given - ride + DAY / 2) % DAY - DAY / 2)  # a ride of several days
        excess = np.where(kinds == TIME_OF_DAY, by_days, excess)
        allowed = _ROUNDING_OF_TIMETABLES if departs.is_clock else 1e-6
        if (excess > allowed).any():
            row = int((excess > allowed).argmax())
            takes = clock_text(ride[row]) if departs.is_clock else f"{ride[row]:g}"
            cause = f"by the timetable the leg takes {takes}, which contradicts its time"
            raise table.error(row, "arrives", f"{cause} {quoted(table.texts('time')[row])}")
        # An arrival is exact, where a time may be rounded.
        exact = np.where(kinds == TIME_OF_DAY, ride + DAY * np.round((given - ride) / DAY), ride)
        exact = converted(np.where(np.isnan(given), ride, exact), departs.unit.name, time.unit.name)
        columns["time"] = attrs.evolve(time, values=np.where(np.isnan(ride), time.values, exact))
    else:
        raise table.error(0, "departs", "a timetable needs the column arrives or time")
    columns["departs"] = departs
    return {KIND: kinds.astype(np.float64)}
