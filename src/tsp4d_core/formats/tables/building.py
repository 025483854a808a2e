"""From tables to an instance. Files of tables and JSON both end here."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.legs import assemble, check_twins
from tsp4d_core.formats.matrices import UNLABELLED, Label, Matrix, columns_of, legs_of
from tsp4d_core.formats.messages import warn
from tsp4d_core.formats.places import coordinate_keys, from_places
from tsp4d_core.formats.quantities import quantity
from tsp4d_core.formats.tables.cells import distinct
from tsp4d_core.formats.tables.city_table import Cities, read_cities, trip_cell, trip_fields
from tsp4d_core.formats.tables.leg_table import LegTable
from tsp4d_core.formats.tables.place_table import mode_columns, read_modes
from tsp4d_core.formats.tables.spans import Span, read_spans
from tsp4d_core.formats.tables.table import Table
from tsp4d_core.formats.time_text import Calendar, split_day
from tsp4d_core.formats.units import Column, Unit, in_common_units, is_moment
from tsp4d_core.load_options import Reading
from tsp4d_core.model import Instance
from tsp4d_core.model.geometry import check_point_count
from tsp4d_core.model.hours import DAY, SECONDS
from tsp4d_core.model.modes import DISTANCE_ONLY
from tsp4d_core.model.validation import MAX_MAGNITUDE, RETURN_COEFFICIENTS


class Builder:
    """Reads what all kinds of instance share: the calendar, the cities and the horizon.

    Args:
        cities: the city table, or just the names.
        others: further tables that may hold dates or values for the whole trip.
        fields: further arguments of `Instance`.
    """

    def __init__(
        self, cities: Table | Cities, others: Sequence[Table], how: Reading, **fields: Any
    ) -> None:
        tables = [*others, cities] if isinstance(cities, Table) else list(others)
        self._how, self._fields, self._table = how, fields, tables[-1] if tables else None
        self._calendar = _calendar(tables, how)
        self._horizon: dict[str, Column] = {}
        for table in tables:
            self._fields |= trip_fields(table)
            self._horizon |= _horizon(table, self._calendar)
        self.cities = read_cities(cities, self._calendar) if isinstance(cities, Table) else cities
        self._has_returns = not self.cities.columns.keys().isdisjoint(RETURN_COEFFICIENTS)
        check_twins(self.cities.names, self.cities.source, how)

    def from_legs(self, table: LegTable) -> Instance:
        legs, columns = table.read(self.cities, self._calendar)
        (values,) = self._in_common_units([columns])
        legs = attrs.evolve(legs, values=values | dict(legs.values))
        return assemble(legs, self._how, self._fields)

    def from_matrices(self, matrices: Mapping[Label, Matrix]) -> Instance:
        if (bare := matrices.get(UNLABELLED)) is not None:
            # It holds costs, unless its cells are durations and something speaks for times.
            needs_times = self._has_returns or self.cities.spell_kinds is not None or self._horizon
            is_time = bare.column.unit.name in SECONDS and (bare.column.has_words or needs_times)
            matrices = {attrs.evolve(UNLABELLED, measure="time" if is_time else "cost"): bare}
            self._how.measure = "any"
        self._how.titles |= {label.measure: label.measure for label in matrices}
        names, source = self.cities.names, self.cities.source
        matrices = {label: one.in_order(names, source) for label, one in matrices.items()}
        by_vehicle = columns_of(matrices, self._how)
        values = self._in_common_units(list(by_vehicle.values()))
        legs = legs_of(matrices, dict(zip(by_vehicle, values, strict=True)))
        return assemble(legs, self._how, self._fields)

    def from_places(self, modes: Table | None, distance: object = None) -> Instance:
        table, how = self._table, self._how
        assert table is not None
        check_point_count(len(self.cities.names))
        if "rad" in table.title("latitude").remark:
            raise table.title_error(table.position("latitude"), "give decimal degrees, not radians")
        columns = {} if modes is None else mode_columns(modes, self.cities.columns)
        (values,) = self._in_common_units([columns])
        ways = DISTANCE_ONLY if modes is None else read_modes(modes, values, self._has_returns)
        attributes, units = self._fields.pop("city_attributes"), self._fields["units"]
        for key in coordinate_keys(table) or ():
            attributes.setdefault(key, np.full(len(self.cities.names), np.nan))
        how.titles |= dict.fromkeys((*(coordinate_keys(attributes) or ()), *columns))
        length = "km" if "latitude" in attributes else units.get("x")
        money = [units.pop(key) for key in columns if key in units]
        if cost := (length if ways == DISTANCE_ONLY else next(iter(money), None)):
            units.setdefault("cost", cost)
        if distance is None and "z" in attributes and "latitude" not in attributes:
            distance = "space"
        if "latitude" in attributes and "longitude" in attributes:
            for at in np.flatnonzero(
                np.hypot(attributes["latitude"], attributes["longitude"]) == 0
            ):
                name = quoted(self.cities.names[int(at)])
                warn(f"{self.cities.source}: {name} is at 0, 0, in the sea; was it not found?")

        def place(city: int, key: str) -> str:
            return table.place(self.cities.rows[city], key)

        return from_places(
            attributes, ways, place, distance, cities=self.cities.names, **self._fields
        )

    def _in_common_units(self, groups: list[dict[str, Column]]) -> list[dict[str, Any]]:
        """The values of these groups of columns. Those of the cities go into the fields."""
        cities = self.cities
        on_clock = {"opens": Column(np.empty(0), Unit("hours"), is_clock=True)}
        groups = [*groups, dict(cities.columns), self._horizon]
        groups.append(on_clock if "hours" in cities.texts else {})
        (*values, on_cities, of_trip, _), units = in_common_units(groups, self._how)
        moments = (one for group in groups for key, one in group.items() if is_moment(key))
        self._fields |= {
            "city_attributes": on_cities,
            "city_texts": cities.texts,
            "spell_kinds": cities.spell_kinds,
            "horizon": of_trip.get("horizon"),
            "begin": self._calendar.begin,
            "units": self._fields.get("units", {}) | units,
            "clock_times": self._fields.get("clock_times") or any(one.is_clock for one in moments),
        }
        return values


def _calendar(tables: Sequence[Table], how: Reading) -> Calendar:
    """--begin comes before a table's own `begin`."""
    cells = [
        cell
        for table in tables
        for key, (at, *_) in table.positions.items()
        if is_moment(key) or key in ("hours", "day", "begin")
        for cell in distinct(table.grid.columns[at])[0]
    ]
    begin: str | datetime.datetime | None = how.begin
    for table in tables:
        row, cell = trip_cell(table, "begin")
        if cell and begin is None:
            day, rest = split_day(cell)
            time = quantity(rest or "0:00")
            try:
                if not day or not time.is_clock or time.with_point >= DAY:
                    raise InputError(f"{quoted(cell)} is not like 2027-03-01 07:30")
                begin = Calendar(None, cells).date(day) + datetime.timedelta(hours=time.with_point)
            except InputError as error:
                raise table.error(row, "begin", str(error)) from None
    return Calendar(begin, cells)


def _horizon(table: Table, calendar: Calendar) -> dict[str, Column]:
    row, cell = trip_cell(table, "horizon")
    if not cell:
        return {}
    column = read_spans(table, [Span(row, "", cell, ("horizon", "horizon"))], calendar)[1]
    if column.is_clock or column.has_words:
        offset = calendar.horizon_offset(split_day(cell)[0], column.values[0], column.is_clock)
        offset *= SECONDS["hours"] / SECONDS[column.unit.name]
        column = attrs.evolve(column, values=column.values + offset)
    if not 0 <= (value := column.values[0]) <= MAX_MAGNITUDE:
        cause = f"the horizon is {value:g}, but it must be from 0 to {MAX_MAGNITUDE:g}"
        raise table.error(row, "horizon", cause)
    table.note_title("horizon", "horizon")
    return {"horizon": column}
