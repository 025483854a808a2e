"""One square matrix, with names along both sides, one side or neither."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from tsp4d_core.display import listed, quoted
from tsp4d_core.errors import unknown_name
from tsp4d_core.formats.matrices import Label, Matrix, check_diagonal, read_labels
from tsp4d_core.formats.quantities import NO_LINK, is_number, quantity
from tsp4d_core.formats.tables.cells import joined, taken, text_cells
from tsp4d_core.formats.tables.grid import HEAD_ROWS, Grid
from tsp4d_core.formats.tables.matrix_layout import (
    Block,
    are_made_up,
    are_numbered,
    is_text,
    sides_with_names,
    triangle_offsets,
    without_text_rows,
)
from tsp4d_core.formats.tables.numbers import Notation, read_numbers
from tsp4d_core.formats.titles import as_name
from tsp4d_core.formats.units import Unit
from tsp4d_core.load_options import Reading
from tsp4d_core.model import IntArray, check_size

NO_TABLE = "found neither a header with from, to and cost, or with x and y, nor a matrix"


def read_matrix(grid: Grid, label: Label, how: Reading) -> Matrix:
    block = Block(without_text_rows(grid))
    if not has_numbers(block.grid):
        raise grid.error(NO_TABLE)
    block.supply_corner()
    block.drop_totals()
    top, left = sides_with_names(block)
    made_up = bool(top and left) and are_made_up(block.across(1), block.down(1))
    if top and left and not made_up and not _share_names(block):
        if not block.has_row_numbers():
            cause = f"{NO_TABLE}, but {listed(block.across())}; --column maps other titles"
            raise grid.error(f"row {block.grid.rows[0]}", cause)
        left, block.columns = 0, block.columns[1:]
    if top and left and block.shape[1] > block.shape[0]:
        for title in block.drop_text_columns():
            how.unread[f"column {quoted(as_name(title))}"] = "a city table could hold it"
    height, width = block.shape[0] - top, block.shape[1] - left
    if height != width:
        raise grid.error(
            f"rows {block.grid.rows[0]} to {block.grid.rows[-1]}",
            f"the matrix is not square: it has {height} rows and {width} columns of costs "
            "(a leg table needs a header with from, to and cost)",
        )
    _check_row_lengths(block, top)
    names, of_row, of_column = _names(block, top, left, made_up=made_up)
    check_size(len(names))

    def place(cell: int) -> str:
        return block.place(top + cell % height, left + cell // height)

    cells = joined(
        [*(block.grid.columns[at][top:] for at in block.columns[left:]), text_cells([""])]
    )
    origin, target = np.tile(of_row, width), np.repeat(of_column, height)
    off_diagonal = taken(cells, np.where(origin == target, len(origin), np.arange(len(origin))))
    unit = label.unit if label.unit.name else _unit_in_heading(grid, label, how)
    notation = Notation(how.decimal, grid.delimiter)
    column = read_numbers(
        off_diagonal,
        label.measure,
        unit,
        lambda at: f"{grid.source}: {place(at)}",
        notation,
        NO_LINK,
    )
    column, by_column = (
        attrs.evolve(column, source=grid.source),
        column.values.reshape(width, height),
    )
    if np.array_equal(of_row, of_column) and not (top and left):
        diagonal = np.array([quantity(cell).with_point for cell in block.diagonal(top, left)])
        check_diagonal(
            f"{grid.source}: rows {block.grid.rows[0]} to {block.grid.rows[-1]}", diagonal
        )
    values = np.full((len(names), len(names)), np.nan)
    values[np.ix_(of_row, of_column)] = by_column.T

    def place_of_leg(*ends: int) -> str:
        return place(int(((origin == ends[0]) & (target == ends[1])).argmax()))

    is_named = bool(top or left) and not (made_up and are_numbered(names))
    return Matrix(grid.source, names, attrs.evolve(column, values=values), place_of_leg, is_named)


def _unit_in_heading(grid: Grid, label: Label, how: Reading) -> Unit:
    """The unit in a corner cell or a title such as "Travel time (min)"."""
    found = read_labels([next(filter(None, grid.row(0)))], how).values()
    return next((one.unit for one in found if label.measure in ("", one.measure)), Unit())


def looks_like_matrix(grid: Grid) -> bool:
    """Whether a sheet has the same names across and down, or is a square of numbers."""
    block = Block(without_text_rows(grid))
    if not has_numbers(block.grid):
        return False
    first, last = (block.grid.row(at) for at in (0, len(block.grid) - 1))
    is_square = abs(block.shape[0] - block.shape[1]) <= 1
    is_named = _share_names(block) or are_made_up(block.across(1), block.down(1))
    return is_named or (is_square and (sum(map(is_text, first)) < 2 or not any(map(is_text, last))))


def _share_names(block: Block) -> bool:
    return not _folded(block.across(1)).isdisjoint(_folded(block.down(1)))


def has_numbers(grid: Grid) -> bool:
    return any(
        is_number(cell) for column in grid.columns for cell in column[:HEAD_ROWS].to_pylist()
    )


def _check_row_lengths(block: Block, top: int) -> None:
    """A short row may have lost any of its cells. Only a triangle's rows are meant to be short."""
    if block.grid.lengths is None:
        return
    rows, needed = block.grid.rows[top:], block.columns[-1] + 1
    lengths = block.grid.lengths[top:]
    if (lengths < needed).any() and (np.diff(lengths) != 1).any():
        at = (lengths < needed).argmax()
        raise block.grid.error(
            f"row {rows[at]}",
            f"the matrix is not square: this row has {lengths[at]} cells, not {needed}; "
            "is it cut off? A missing leg needs its empty cell",
        )


def _names(
    block: Block, top: int, left: int, *, made_up: bool
) -> tuple[list[str], IntArray, IntArray]:
    """The cities, and which of them each row and each column of costs belongs to."""
    size = block.shape[0] - top
    steps = np.arange(size)
    if not top and not left:
        down, across = triangle_offsets(block)
        return [str(at + 1) for at in range(size + down + across)], steps + down, steps + across
    across_names = (
        _side(block, [(0, left + at) for at in range(size)]) if top and not made_up else []
    )
    down_names = _side(block, [(top + at, 0) for at in range(size)]) if left else []
    names = _spelt_as_rows(across_names, down_names) or down_names
    position = {name: at for at, name in enumerate(names)}
    for row, name in enumerate(down_names):
        if name not in position:
            cause = f"no column has this name: {unknown_name('city', name, names)}"
            raise block.grid.error(block.place(top + row, 0), cause)
    return names, np.array([position[name] for name in down_names or names], np.int64), steps


def _folded(names: Sequence[str]) -> set[str]:
    return {name.casefold() for name in names}


def _spelt_as_rows(across: list[str], down: list[str]) -> list[str]:
    """A header may be in another letter case, unless only case tells two cities apart."""
    spelling = {name.casefold(): name for name in down}
    if len(spelling) < len(down) or len(_folded(across)) < len(across):
        return across
    return [spelling.get(name.casefold(), name) for name in across]


def _side(block: Block, cells: Sequence[tuple[int, int]]) -> list[str]:
    names: dict[str, None] = {}
    for cell in cells:
        name = as_name(block.cell(*cell))
        if not name or name in names:
            cause = f"the name {quoted(name)} is repeated" if name else "a city's name is missing"
            raise block.grid.error(block.place(*cell), cause)
        names[name] = None
    return list(names)
