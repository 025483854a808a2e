"""The table of legs: one row per leg."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from tsp4d_core.formats.legs import LEG_KEYS, UNNAMED, LegList, Provenance
from tsp4d_core.formats.limits import check_leg_arrays
from tsp4d_core.formats.messages import warn
from tsp4d_core.formats.quantities import ABSENT
from tsp4d_core.formats.tables.cells import coded_names, each_column, filled
from tsp4d_core.formats.tables.city_table import CityTable
from tsp4d_core.formats.tables.grid import Grid
from tsp4d_core.formats.tables.table import Table
from tsp4d_core.formats.titles import LEG_TITLES
from tsp4d_core.formats.units import in_one_unit
from tsp4d_core.load_options import Reading
from tsp4d_core.model import FloatArray, IntArray

# An empty cost or time is judged later: a row from a city to itself may have one.
_KNOWN = {
    **dict.fromkeys(("cost", "time"), ("",)),
    **dict.fromkeys(("co2", "cost_low", "cost_high", "time_low", "time_high", "time_sd"), ABSENT),
}


def read_leg_table(
    grid: Grid, header: int, cities_for: Callable[[Sequence[str]], CityTable], how: Reading
) -> tuple[LegList, Provenance, dict[str, FloatArray]]:
    """The legs, and the values of the city table that `cities_for` gives for their names."""
    table = Table(grid, header, LEG_TITLES, how)
    measure = "time" if "time" in table and "cost" not in table else "cost"
    table.keep_records(["from", "to", measure])
    coded = _coded_labels(table)
    ends = {key: coded[key] for key in ("from", "to")}
    cities = cities_for(list(dict.fromkeys(name for names, _ in ends.values() for name in names)))
    table.point_out_misspellings(("route", "vehicle", "time"))
    origin, target = (_positions(table, key, *ends[key], cities) for key in ends)
    (routes, route), (vehicles, vehicle) = coded["route"], coded["vehicle"]
    check_leg_arrays(1, len(cities.names), 1, len(vehicles))
    columns = table.numbers(_KNOWN)
    if measure not in columns:
        raise table.error(0, measure, "the cell is empty")
    lacking = [key for key in ("time", "vehicle", "route") if key not in table]
    table.record_unread(f"--column {'|'.join(lacking) or 'NAME'}=TITLE")
    values, on_cities = in_one_unit([columns, cities.columns], grid.source, how)
    if "horizon" in values:
        warn(f"{grid.source}: the column 'horizon' sets the horizon only in the city table")
    legs = LegList(cities.names, routes, vehicles, origin, target, route, vehicle, values)
    return legs, Provenance(grid.source, table.place), on_cities


def _positions(
    table: Table, key: str, names: Sequence[str], codes: IntArray, cities: CityTable
) -> IntArray:
    def place(name: int) -> str:
        return f"{table.grid.source}: {table.place(int((codes == name).argmax()), key)}"

    positions = cities.positions(names, place)
    return codes if np.array_equal(positions, np.arange(len(names))) else positions[codes]


def _coded_labels(table: Table) -> dict[str, tuple[Sequence[str], IntArray]]:
    """For each of from, to, route and vehicle: its names, and each row's position in them."""
    ends = {key: table.names(key) for key in ("from", "to")}
    options = {
        key: table.names(key, required=False) for key in ("route", "vehicle") if key in table
    }
    for key, cells in options.items():
        if (used := filled(cells)).any() and not used.all():
            cause = f"empty cells of this column mean the {key} {UNNAMED!r}"
            warn(str(table.error(int(used.argmin()), key, cause)))
    columns, rows = options | ends, len(table.grid)  # the route may take longest, so it is first
    coded = each_column(lambda cells: coded_names(cells, if_empty=UNNAMED), columns.values(), rows)
    unnamed = ([UNNAMED], np.zeros(rows, dtype=np.int64))
    return dict.fromkeys(LEG_KEYS, unnamed) | dict(zip(columns, coded, strict=True))
