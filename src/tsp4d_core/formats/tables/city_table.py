"""The table of cities: their order, their attributes and the horizon."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence

import attrs
import numpy as np

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats.messages import PlacedError, listed, quoted, warn
from tsp4d_core.formats.quantities import ABSENT, YES_OR_NO
from tsp4d_core.formats.spells import Spells, is_range, read_spells, with_midnight_as_end
from tsp4d_core.formats.tables.cells import coded_names
from tsp4d_core.formats.tables.grid import Grid
from tsp4d_core.formats.tables.table import Table
from tsp4d_core.formats.titles import CITY_COLUMN_ADVICE, CITY_TITLES, as_name
from tsp4d_core.formats.units import STAYS, Column
from tsp4d_core.load_options import Reading
from tsp4d_core.model import FloatArray, IntArray
from tsp4d_core.model.hours import DAY, hours_columns
from tsp4d_core.model.validation import MAX_MAGNITUDE, RETURN_COEFFICIENTS

_KNOWN = {
    **dict.fromkeys(RETURN_COEFFICIENTS, ("",)),
    **dict.fromkeys(("x", "y", "opens", "closes", "horizon"), ABSENT),
}
_ENDS = ("opens", "closes")
_DOTTED_TIME = re.compile(r"[012]?[0-9]\.[0-5][0-9]")


@attrs.frozen(eq=False)
class CityTable:
    """Cities and their columns, each with one value per city. `horizon` has only one in all."""

    source: str
    names: Sequence[str]
    columns: Mapping[str, Column] = attrs.field(factory=dict)

    def positions(self, names: Sequence[str], place: Callable[[int], str]) -> IntArray:
        """Where each name is in this table. `place` says where a name was found."""
        position = {name: at for at, name in enumerate(self.names)}
        for at, name in enumerate(names):
            if name not in position:
                unknown = unknown_name("city", name, self.names)
                raise PlacedError(f"{place(at)}: not in the city table ({self.source}): {unknown}")
        return np.array([position[name] for name in names], dtype=np.int64)


def read_city_table(
    grid: Grid, header: tuple[int, int], served: Collection[str], how: Reading
) -> CityTable:
    """The cities of a grid, given the row of its header and the column of its names."""
    table = Table(grid, header[0], CITY_TITLES, how)
    table.rename(header[1], "city")
    table.keep_records(["city"])
    _drop_remarks(table, set(served))
    return cities_in(table, {}, how)[0]


def cities_in(
    table: Table, further: Mapping[str, Collection[str]], how: Reading
) -> tuple[CityTable, IntArray]:
    """The cities of a table, and the first row of each. `further` columns must hold numbers."""
    names: Sequence[str]
    if "city" in table:
        names, codes = coded_names(table.names("city"))
    else:
        codes = np.arange(len(table.grid))
        names = list(map(str, range(1, len(codes) + 1)))
    words = {} if how.literal else _yes_or_no_columns(table)
    ranges = None if how.literal else _range_column(table)
    stays = {key: ABSENT for key in STAYS if table.looks_numeric(key) and not how.literal}
    known = {key: absent for key, absent in _KNOWN.items() if key != ranges} | stays
    columns = {} if ranges is None else _hours_in_ranges(table, ranges, codes)
    by_row = table.numbers({**known, **further}) | words
    if horizon := by_row.pop("horizon", None):
        columns["horizon"] = attrs.evolve(horizon, values=_horizon(table, horizon.values))
    how.windows = "keep_hours" in words and bool((by_row.pop("keep_hours").values == 1).any())
    if all(key in by_row for key in _ENDS):
        _point_out_dotted_times(table)
        by_row = by_row if how.literal else with_midnight_as_end(by_row)
        columns |= _hours_in_rows(by_row.pop("opens"), by_row.pop("closes"), codes)
    for key, column in by_row.items():
        columns[key] = attrs.evolve(column, values=_by_city(table, key, column.values, codes))
    table.record_unread(CITY_COLUMN_ADVICE)
    first_rows = np.unique(codes, return_index=True)[1]
    return CityTable(table.grid.source, names, columns), first_rows


def _yes_or_no_columns(table: Table) -> dict[str, Column]:
    columns = {}
    for key in ("optional", "keep_hours"):
        if any(cell.isalpha() and cell.lower() in YES_OR_NO for cell in table.sample(key)):
            cells = table.cells(key).to_pylist()
            for row, cell in enumerate(cells):
                if cell.lower() not in (*YES_OR_NO, *ABSENT):
                    raise table.error(row, key, f"{quoted(as_name(cell))} is neither yes nor no")
            columns[key] = Column(np.array([YES_OR_NO.get(cell.lower(), np.nan) for cell in cells]))
    return columns


def _range_column(table: Table) -> str | None:
    """The key of the column that has cells like 9:00-12:00. Columns of single times come first."""
    for key in ("opens", "hours"):
        if any(map(is_range, table.sample(key))):
            return None if any(table.sample(end) for end in _ENDS if end != key) else key
    return None


def _hours_in_ranges(table: Table, key: str, codes: IntArray) -> dict[str, Column]:
    by_row, is_clock = [], False
    for row, cell in enumerate(table.cells(key).to_pylist()):
        try:
            spells, has_clock = read_spells(as_name(cell))
        except InputError as error:
            raise table.error(row, key, str(error)) from None
        by_row.append(spells)
        is_clock |= has_clock
    unit = "hours" if is_clock else table.unit(key) or "hours"
    if not is_clock and unit == "hours" and any(end > DAY for own in by_row for _, end in own):
        unit = ""  # "opening hours" may hold 480-1020
    table.record_title(key, "opens")
    hours = hours_columns(_spells_by_city(by_row, codes))
    return {name: Column(values, unit, is_clock) for name, values in hours.items()}


def _point_out_dotted_times(table: Table) -> None:
    cells = [cell for key in _ENDS for cell in table.sample(key) if "." in cell]
    quarters = [cell for cell in cells if cell.endswith(("15", "30", "45"))]
    if quarters and all(map(_DOTTED_TIME.fullmatch, cells)):
        advice = f"for the time of day, write {quarters[0].replace('.', ':')}"
        warn(f"{table.grid.source}: {quarters[0]} is read as a decimal number; {advice}")


def _hours_in_rows(opens: Column, closes: Column, codes: IntArray) -> dict[str, Column]:
    """A city has one row per spell."""
    ends = np.column_stack((opens.values, closes.values))
    by_row = [[] if np.isnan(row).all() else [(row[0], row[1])] for row in ends]
    return {
        name: attrs.evolve(opens if name.startswith("opens") else closes, values=values)
        for name, values in hours_columns(_spells_by_city(by_row, codes)).items()
    }


def _spells_by_city(by_row: Sequence[Spells], codes: IntArray) -> list[Spells]:
    by_city: list[dict[str, tuple[float, float]]] = [{} for _ in range(codes.max() + 1)]
    for city, spells in zip(codes, by_row, strict=True):
        by_city[city] |= {repr(spell): spell for spell in spells}  # a row may be repeated
    return [list(spells.values()) for spells in by_city]


def _by_city(table: Table, key: str, values: FloatArray, codes: IntArray) -> FloatArray:
    """Each city's value. Its further rows may repeat that, or leave it out."""
    rows = np.unique(codes, return_index=True)[1]
    given = np.flatnonzero(~np.isnan(values))
    cities, first = np.unique(codes[given], return_index=True)
    rows[cities] = given[first]
    if len(differing := given[values[given] != values[rows[codes[given]]]]):
        row = int(differing[0])
        cause = f"{quoted(as_name(table.cells('city')[row].as_py()))} is listed twice"
        earlier = table.grid.rows[rows[codes[row]]]
        raise table.error(row, key, f"{cause}, with another value in row {earlier}")
    return _coefficients(table, key, values, rows) if key in RETURN_COEFFICIENTS else values[rows]


def _drop_remarks(table: Table, served: set[str]) -> None:
    """Drop rows of text alone that no leg names, if they come last or the others have returns."""
    grid = table.grid
    remarks = grid.filled_counts() == 1
    for row in np.flatnonzero(remarks).tolist():
        remarks[row] = as_name(table.cells("city")[row].as_py()) not in served
    if not any(key in table for key in RETURN_COEFFICIENTS):
        remarks = grid.apart_at_end(remarks)
    if remarks.any() and not remarks.all():
        texts = listed("".join(grid.row(row)) for row in np.flatnonzero(remarks).tolist())
        place = f"{grid.source}: row {grid.rows[remarks.argmax()]}"
        warn(f"{place}: ignored as a remark, since it has no values and no legs: {texts}")
        table.grid = grid.keep(~remarks)


def _coefficients(table: Table, key: str, by_row: FloatArray, rows: IntArray) -> FloatArray:
    values = by_row[rows]
    if (huge := np.abs(values) > MAX_MAGNITUDE).any():
        raise table.error(rows[huge.argmax()], key, f"it must be within +-{MAX_MAGNITUDE:g}")
    if (empty := np.isnan(values)).any():
        warn(str(table.error(rows[empty.argmax()], key, "empty cells of this column count as 0")))
    return np.where(empty, 0.0, values)


def _horizon(table: Table, column: FloatArray) -> FloatArray:
    rows = np.flatnonzero(~np.isnan(column)).tolist()
    for row in rows:
        if not 0 <= column[row] <= MAX_MAGNITUDE:
            raise table.error(row, "horizon", f"it must be from 0 to {MAX_MAGNITUDE:g}")
        if column[row] != column[rows[0]]:
            raise table.error(
                row, "horizon", f"a trip has one, and it is {column[rows[0]]:g} above"
            )
    return column[rows[:1]]
