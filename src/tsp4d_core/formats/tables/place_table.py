"""A city table with coordinates and no legs."""

from __future__ import annotations

import numpy as np

from tsp4d_core.formats.places import coordinate_keys, from_places
from tsp4d_core.formats.quantities import ABSENT, is_number
from tsp4d_core.formats.tables.cells import filled
from tsp4d_core.formats.tables.city_table import CityTable, cities_in
from tsp4d_core.formats.tables.grid import Grid
from tsp4d_core.formats.tables.headers import PLACE_TITLES
from tsp4d_core.formats.tables.mode_table import read_modes
from tsp4d_core.formats.tables.table import Table
from tsp4d_core.formats.titles import assign_titles
from tsp4d_core.formats.units import METRES, in_one_unit
from tsp4d_core.load_options import Reading
from tsp4d_core.model import Instance
from tsp4d_core.model.geometry import check_point_count

_NAME_TITLES = ("city", "name", "place", "location", "town", "label", "id", "node")


def read_places(grid: Grid, header: int, modes: Grid | None, how: Reading, name: str) -> Instance:
    """The instance of a table of places. Cities without a column of names are numbered."""
    check_point_count(max(2, len(grid) - header - 1))
    table = Table(grid, header, PLACE_TITLES, how)
    keys = coordinate_keys(table)
    assert keys is not None
    if (column := _name_column(grid, header, how)) is not None:
        table.rename(column, "city")
    table.keep_records(["city"] if column is not None else keys[:1])
    cities, rows = cities_in(table, dict.fromkeys(keys, ABSENT), how)
    length = _unit_of_distances(table, cities, keys)
    if modes is None:
        ways, attributes = None, in_one_unit([cities.columns], grid.source, how)[0]
    else:
        ways, attributes = read_modes(modes, cities, how, length)
    for key in keys:
        attributes.setdefault(key, np.full(len(cities.names), np.nan))
        how.titles[key] = None
    if "z" in attributes:
        how.unread["column 'z'"] = "distances are in the plane of x and y"
    horizon = attributes.pop("horizon", None)
    return from_places(
        attributes,
        ways,
        lambda city, key: table.place(int(rows[city]), key),
        cities=cities.names,
        horizon=horizon,
        name=name,
        windows=how.windows,
        clock_times=how.clock_times,
    )


def _name_column(grid: Grid, header: int, how: Reading) -> int | None:
    """A column with a title for names; else the first one that holds text, or has no title."""
    titles, body = grid.row(header), grid[header + 1 :]
    assigned = assign_titles(titles, PLACE_TITLES, how)
    for key in _NAME_TITLES:
        if key in assigned:
            return assigned[key][0]
    known = {at for key in PLACE_TITLES for at in assigned.get(key, ())}
    for at, cell in enumerate(body.row(0) if len(body) else ()):
        is_name = (not is_number(cell) or not titles[at]) and filled(body.columns[at]).all()
        if at not in known and is_name and len(body.columns[at].unique()) == len(body):
            return at
    return None


def _unit_of_distances(table: Table, cities: CityTable, keys: list[str]) -> str:
    """The unit of length that the coordinates give, or "" if they state none."""
    if keys[0] != "x":
        for key in keys:
            if {"rad", "radian", "radians"} & set(table.title(key).remarks):
                raise table.title_error(key, "give it in decimal degrees, and not in radians")
        return "km"
    units = [cities.columns[key].unit for key in keys if key in cities.columns]
    lengths = [unit for unit in units if unit in METRES]
    if len(set(lengths)) > 1:
        raise table.title_error("y", f"it is in {lengths[1]}, but x is in {lengths[0]}")
    return "".join(lengths[:1])
