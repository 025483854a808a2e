"""Instances in JSON. A list of objects is read as a table is, and a list of lists as a matrix."""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import attrs
import numpy as np

from tsp4d_core.display import listed, quoted
from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats.file_names import instance_name
from tsp4d_core.formats.json_document import checked_document, parse_json
from tsp4d_core.formats.json_layouts import own_layout
from tsp4d_core.formats.matrices import UNLABELLED, Matrix, check_diagonal, read_labels
from tsp4d_core.formats.quantities import NO_LINK, STORED_NUMBER
from tsp4d_core.formats.tables.building import Builder
from tsp4d_core.formats.tables.cells import text_cells
from tsp4d_core.formats.tables.city_table import Cities, choose_names
from tsp4d_core.formats.tables.grid import Grid
from tsp4d_core.formats.tables.leg_table import LegTable
from tsp4d_core.formats.tables.table import Table
from tsp4d_core.formats.text import read_text
from tsp4d_core.formats.time_text import split_spells
from tsp4d_core.formats.titles import (
    CITY_TITLES,
    LEG_TITLES,
    MODE_TITLES,
    TRIP_TITLES,
    Title,
    Vocabulary,
    assign_titles,
    read_title,
    slips,
    vocabulary,
)
from tsp4d_core.formats.units import Column, Unit, is_time, unit_named
from tsp4d_core.load_options import Reading
from tsp4d_core.model import FloatArray, Instance, check_size, validation
from tsp4d_core.model.calendar import spell_keys

_Records: TypeAlias = list[dict[str, Any]]

_FLAGS = ("windows", "clock_times")
_LISTS = ("cities", "routes", "vehicles", "legs", "modes")
_KEYS = ("format", "version", "distance", "units", *_FLAGS, *_LISTS)
# In our own format, these are attributes like any other.
_ONLY_IN_TABLES = (*TRIP_TITLES, "day", "required", "point", "keep_hours", "latitude", "longitude")
_HOURS = {key: CITY_TITLES[key] for key in ("hours", "opens")}
_MOST_FIELDS = 1000


def read_json(path: Path, how: Reading) -> Instance:
    parsed = own_layout(parse_json(read_text(path, how.encoding)))
    document = _Document(checked_document(parsed, "tsp4d-instance"), str(path), how)
    return document.instance(instance_name(path))


class _Document:
    def __init__(self, fields: Mapping[str, Any], source: str, how: Reading) -> None:
        self._fields = {key.lower() if key.lower() in _KEYS else key: fields[key] for key in fields}
        self._source, self._how = source, how
        self._units = dict(validation.checked_units(self._fields.get("units") or {}))
        for key in self._fields.keys() & {"time_unit", "time_units"}:
            given = str(self._fields.pop(key))
            self._units |= validation.checked_units({"time": unit_named(given) or given})
        self._tables: list[Table] = []
        how.is_exact = "format" in self._fields

    def instance(self, name: str) -> Instance:
        fields, how = self._fields, self._how
        others = {key: value for key, value in fields.items() if key not in _KEYS}
        others |= {key: fields[key] for key in _FLAGS if isinstance(fields.get(key), list)}
        single = {key: value for key, value in others.items() if not isinstance(value, list | dict)}
        trip = self._table([single], "", TRIP_TITLES)
        arguments: dict[str, Any] = {key: fields.get(key) is True for key in _FLAGS}
        arguments |= {"name": name, "units": self._units}
        if "legs" in fields:
            declared = {
                key: self._names(f"{key}s")
                for key in ("route", "vehicle")
                if fields.get(f"{key}s") is not None
            }
            records = self._records("legs") or [dict.fromkeys(("from", "to", "cost"))]
            table = self._table(records, "legs", LEG_TITLES)
            table.grid = table.grid[: len(fields["legs"])]
            legs = LegTable(table, declared)
            builder = Builder(self._cities(legs.cities, 0, {}), [trip, table], how, **arguments)
            instance = builder.from_legs(legs)
        elif matrices := self._matrices(others):
            size = len(next(iter(matrices.values())).names)
            cities = self._cities([], size, others)
            instance = Builder(cities, [trip], how, **arguments).from_matrices(matrices)
        else:
            if "cities" not in fields:
                raise InputError("expected legs, a matrix, or cities with coordinates")
            builder = Builder(self._cities([], 0, {}), [trip], how, **arguments)
            has_modes = fields.get("modes") is not None
            modes = self._table(self._records("modes"), "modes", MODE_TITLES) if has_modes else None
            instance = builder.from_places(modes, fields.get("distance"))
        self._check_unread(others, trip)
        return instance

    def _check_unread(self, others: Mapping[str, Any], trip: Table) -> None:
        read = {trip.titles[at].text for at, *_ in trip.positions.values()}
        lacking = vocabulary(
            {key: "" for key in (*_KEYS, "horizon") if key not in {*self._fields, *trip.positions}}
        )
        for key, value in others.items():
            if key not in read and (meant := list(slips(read_title(key), lacking))):
                raise unknown_name("key", key, meant)
            if key not in read and not isinstance(value, str):  # text is a remark
                self._how.unread[f"field {quoted(key)}"] = "only cities and legs have attributes"
        if "legs" in self._fields and "modes" in self._fields:
            raise InputError("modes give the legs between points, so give either them or legs")
        titles = [title.text for table in self._tables for title in table.titles]
        for title in self._how.column.values():
            if not any(title.lower() in key.lower() for key in (*titles, *self._fields)):
                raise InputError(f"--column: {unknown_name('field', title, titles)}")

    def _records(self, field: str) -> _Records:
        records = self._fields.get(field)
        if not isinstance(records, list):
            raise InputError(f"{field!r} must be a list of objects")
        for row, record in enumerate(records):
            if not isinstance(record, dict):
                raise InputError(f"{field}[{row}] must be an object, not {quoted(record)}")
        return records

    def _names(self, field: str) -> Sequence[str]:
        names = self._fields[field]
        if not isinstance(names, list) or not names or {*map(type, names)} - {str, int}:
            raise InputError(f"{field!r} must be a list of one name or more")
        return validation.names(field, names, None)

    def _cities(self, served: Sequence[str], size: int, others: dict[str, Any]) -> Table | Cities:
        """Beside matrices of this `size`, the `others` with one value per city are columns."""
        given = self._fields.get("cities")
        if given is None and served:
            return Cities(self._source, served)
        if given is None:
            records: _Records = [{"name": city + 1} for city in range(size)]
        elif isinstance(given, list) and given and not isinstance(given[0], dict):
            records = [{"name": name} for name in self._names("cities")]
        else:
            records = [dict(record) for record in self._records("cities")]
        for key, values in list(others.items()):
            is_square = _is_matrix(values) and len(values[0]) == size > 2
            if isinstance(values, list) and len(values) == len(records) and not is_square:
                for record, value in zip(records, others.pop(key), strict=True):
                    record[key] = value
        for row, record in enumerate(records):
            self._spread_hours(record, f"cities[{row}].hours")
        table = self._table(records, "cities", CITY_TITLES)
        choose_names(table, served)
        if "city" in table:
            validation.names("cities", filter(None, table.texts("city")), None)
        elif served:
            raise InputError("cities[0].name is missing")
        table.keep_records([])
        return table

    def _spread_hours(self, city: dict[str, Any], place: str) -> None:
        """Hours as a list become the fields that a table would have."""
        keys = [key for key, value in city.items() if isinstance(value, list)]
        found = assign_titles([self._title(key, _HOURS) for key in keys], _HOURS, self._how.column)
        for at in (*found.get("hours", ()), *found.get("opens", ())):
            fields = _spells(city.pop(keys[at]), place)
            if any(city.get(key) is not None for key in fields):
                raise InputError(f"{place}: give the spells in one list, or in no list")
            city |= fields

    def _table(self, records: _Records, field: str, known: Vocabulary) -> Table:
        keys = list(dict.fromkeys(itertools.chain.from_iterable(records)))
        if len(keys) > _MOST_FIELDS:
            raise InputError(f"too large: the {field} have over {_MOST_FIELDS} different fields")
        columns = [text_cells([key, *(_cell(one.get(key)) for one in records)]) for key in keys]
        grid = Grid(self._source, columns, np.arange(-1, len(records)), None, field=field)
        if self._how.is_exact and field:
            known = {key: () for key in known if key not in _ONLY_IN_TABLES}
        table = Table(grid, [self._title(key, known) for key in keys], known, self._how)
        self._tables.append(table)
        return table

    def _title(self, key: str, known: Vocabulary) -> Title:
        """Our own format has no other titles, and gives its units at the top."""
        title = read_title(key)
        if self._how.is_exact:
            is_known = len(key) > 1 and key.lower() in known
            title = Title(key, key.lower() if is_known else key, ())
        unit = self._units.get("time" if is_time(title.key) else title.key, "")
        return attrs.evolve(title, remark=title.remark or unit.lower().replace("²", "2"))

    def _matrices(self, others: dict[str, Any]) -> dict[Any, Matrix]:
        """Take the matrices out of `others`. They are named as sheets are: "bus_cost"."""
        given: dict[str, Any] = others | {"distance": self._fields.get("distance")}
        fields = [key for key, value in given.items() if _is_matrix(value)]
        # Beside a square, a list of pairs holds such things as time windows.
        fields = [key for key in fields if len(given[key][0]) != 2] or fields
        labels = read_labels(fields, self._how)
        if not labels and (len(fields) == 1 or "matrix" in fields):
            labels = {"matrix" if "matrix" in fields else fields[0]: UNLABELLED}
        if fields and not labels:
            raise InputError(f"which of {listed(fields)} has the costs? Give --column cost=FIELD")
        matrices = {}
        for key, label in labels.items():
            values = _square(given[key], key, self._source)
            others.pop(key, None)
            place = f"{key}[{{}}][{{}}]".format if key.isidentifier() else "[{}][{}]".format
            unit = Unit(label.unit.name or self._units.get(label.measure, ""))
            column = Column(values, unit, f"{self._source}: {quoted(key)}")
            names = validation.names(key, None, len(values))
            matrices[label] = Matrix(
                self._source, names, column, place, is_named=False, is_in_order=True
            )
        return matrices


def _cell(value: Any) -> str:
    """A value as the cell of a table. A list of names is joined by ";"."""
    if isinstance(value, str):
        return value.replace(STORED_NUMBER, "")
    if type(value) in (int, float):
        return f"{STORED_NUMBER}{value!r}" if value == value else "NaN"
    if isinstance(value, list) and {*map(type, value)} <= {str, int, float}:
        return ";".join(map(str, value))
    return "" if value is None else json.dumps(value)


def _spells(hours: list[Any], place: str) -> dict[str, Any]:
    """The fields for [[8, 12], [14, 18]], for one such pair, or for ["8-12", "14-18"]."""
    if len(hours) == 2 and not any(isinstance(one, list) or "-" in str(one) for one in hours):
        hours = [hours]
    if all(isinstance(one, str) for one in hours):
        return {"hours": ", ".join(hours)}
    spells = [ends for one in hours for ends in (split_spells(one) if type(one) is str else [one])]
    fields: dict[str, Any] = {}
    for number, ends in enumerate(spells):
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise InputError(f"{place}: expected spells such as [[8, 12]], not {quoted(hours)}")
        fields |= dict(zip(spell_keys(number), ends, strict=True))
    return fields


def _is_matrix(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, list) for row in value)


def _square(rows: list[list[Any]], key: str, source: str) -> FloatArray:
    """null is no link."""
    check_size(len(rows))
    for at, row in enumerate(rows):
        if len(row) != len(rows):
            raise InputError(f"{key} is not square: {len(rows)} rows, but {len(row)} in [{at}]")
        if {*map(type, row)} <= {int, float, type(None)}:
            continue
        for column, one in enumerate(row):
            if isinstance(one, str) and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", one):
                row[column] = float(one)
            elif isinstance(one, str) and one.lower() in NO_LINK:
                row[column] = None
            elif type(one) not in (int, float, type(None)):
                raise InputError(f"{key}[{at}][{column}] is {quoted(one)}, not a number or null")
    try:
        values = np.array(rows, dtype=np.float64)
    except OverflowError:
        raise InputError(f"{key}: a number is too large") from None
    check_diagonal(f"{source}: the rows of {key}", values.diagonal())
    np.fill_diagonal(values, np.nan)
    return values
