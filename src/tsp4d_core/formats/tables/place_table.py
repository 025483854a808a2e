"""A list of places: a city table with coordinates and no legs, and its table of modes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from tsp4d_core.errors import unknown_name
from tsp4d_core.formats.messages import reading
from tsp4d_core.formats.quantities import is_number, quantity
from tsp4d_core.formats.tables.cells import filled, sample
from tsp4d_core.formats.tables.grid import Grid
from tsp4d_core.formats.tables.matrix import is_void, without_text_rows
from tsp4d_core.formats.tables.table import Table
from tsp4d_core.formats.titles import CITY_TITLES, as_name
from tsp4d_core.formats.units import Column
from tsp4d_core.load_options import Reading
from tsp4d_core.model import FloatArray
from tsp4d_core.model.modes import MODE_NAMES, MODE_NUMBERS, Modes


def has_places(table: Table) -> bool:
    pairs = (("x", "y"), ("latitude", "longitude"))
    return "point" in table or any(one in table and other in table for one, other in pairs)


def bare_points(grid: Grid, how: Reading) -> Table | None:
    """The table of a grid that is only rows of x and y, perhaps after a name or a number."""
    if len(grid) and "".join(grid.row(len(grid) - 1)) == "EOF":
        grid = grid[:-1]
    grid = without_text_rows(grid)
    grid = attrs.evolve(grid, columns=[column for column in grid.columns if filled(column).any()])
    width, counts = len(grid.columns), grid.filled_counts()
    if width not in (2, 3) or not all(map(is_number, filter(None, grid.row(0)[-2:]))):
        return None
    if len(grid) > 4 and counts[0] == 2 and (counts[1:] == 3).all():
        raise grid.error(
            "this looks like an orienteering file of Tsiligirides or Chao; give its rows the "
            "header x y score, or use a reader plugin"
        )
    diagonals = [
        [row[at + left] for at, row in enumerate(grid.head()[: width - left])] for left in (0, 1)
    ]
    is_matrix = any(len(one) == len(grid) and all(map(is_void, one)) for one in diagonals)
    if (counts < width).any() or is_matrix or len(grid) <= 2:
        return None
    if width == 3 and all(map(is_number, sample(grid.columns[0]))):
        first, *axes = (
            np.array([quantity(c).with_point for c in one.to_pylist()]) for one in grid.columns
        )
        is_counted = bool((np.diff(np.sort(first)) == 1).all())
        if not is_counted and (len(grid) == 3 or all(map(is_void, diagonals[0]))):
            return None
        are_names = len(set(first)) == len(grid) and not (first % 1).any()
        stand_out = is_counted or (np.diff(first) > 0).all() or (np.nan_to_num(axes) % 1).any()
        if not (are_names and stand_out) or set(axes[0]) <= set(first):
            raise grid.error("rows of three numbers need a header, such as from,to,cost or id,x,y")
    return Table.below(grid.with_header(["city", "x", "y"][-width:]), 0, CITY_TITLES, how)


def mode_columns(table: Table, on_cities: Mapping[str, Column]) -> dict[str, Column]:
    """The numbers of a table of modes. Over km or miles, a bare speed is per hour."""
    table.keep_records([next((key for key in MODE_NUMBERS if key in table), "speed")])
    columns = table.columns(MODE_NUMBERS)
    for key in table.others():  # a misspelt fixed cost would otherwise be 0
        if table.how.is_exact or any(map(is_number, sample(table.cells(key)))):
            raise table.grid.error(str(unknown_name("column", key, MODE_NUMBERS)))
    if "%" in table.title("detour").text:
        raise table.title_error(table.position("detour"), "give it as a factor, such as 1.2")
    length = "km" if "latitude" in on_cities else on_cities.get("x", Column(np.empty(0))).unit.name
    if (speed := columns.get("speed")) is not None and not speed.unit.per:
        if table.title("speed").remark and length:
            cause = "its unit is unknown; use one like km/h, mph or m/s"
            raise table.title_error(table.position("speed"), cause)
        if length in ("km", "miles") and not table.how.is_exact:
            columns["speed"] = attrs.evolve(speed, unit=speed.unit._replace(per="hours"))
    return columns


def read_modes(table: Table, values: Mapping[str, FloatArray], has_returns: bool) -> Modes:
    """Where the modes have no costs, their times stand for them, as those of legs do."""
    columns: dict[str, list[Any]] = {
        key: list(map(as_name, table.written(key))) for key in MODE_NAMES
    }
    if values and not values.keys() & {"cost_per_distance", "fixed_cost"}:
        table.how.note_no_costs(is_free=has_returns)
        pace = 1 / np.maximum(values.get("speed", np.full(len(table), np.inf)), 1e-12)
        costs = {"cost_per_distance": pace, "fixed_cost": values.get("fixed_time", 0 * pace)}
        values = {**values, **{key: 0 * one if has_returns else one for key, one in costs.items()}}
    columns |= {key: one.tolist() for key, one in values.items()}
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    source = table.grid.source
    with reading(source):
        return Modes.of(rows, lambda row, key: table.place(row, key).removeprefix(f"{source}: "))
