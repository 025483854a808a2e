"""One square matrix between titles and remarks, with names along both sides, one or neither."""

from __future__ import annotations

import re
from collections.abc import Sequence

import attrs
import numpy as np

from tsp4d_core.display import listed, quoted
from tsp4d_core.formats.legs import positions_among
from tsp4d_core.formats.matrices import Label, Matrix, check_diagonal, read_labels
from tsp4d_core.formats.messages import FileError, warn
from tsp4d_core.formats.quantities import ABSENT, NO_LINK, is_number, quantity
from tsp4d_core.formats.tables.cells import filled, joined, taken
from tsp4d_core.formats.tables.grid import HEAD_ROWS, Grid
from tsp4d_core.formats.tables.numbers import Notation, read_numbers
from tsp4d_core.formats.tables.table import labels_totals
from tsp4d_core.formats.titles import as_name
from tsp4d_core.formats.units import Unit
from tsp4d_core.load_options import Reading
from tsp4d_core.model import IntArray, check_size

NO_TABLE = "found neither a header with from, to and cost, or with x and y, nor a matrix"
_NAMES_OR_COSTS = (
    "the first row and column could be names or costs; "
    "if they are names, write 'city' in the corner; if costs, write 0 there"
)
_SURE_NUMBERING = 4  # fewer numbers might count 1, 2, 3 by chance


class _Block:
    """The `columns` of a grid that are not blank, with the first cells `across` and `down`."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.columns = [at for at, column in enumerate(grid.columns) if filled(column).any()]
        self.across = [str(grid.columns[at][0].as_py()) for at in self.columns]
        self.down: list[str] = grid.columns[self.columns[0]].to_pylist()
        (*names, last), down = self.across, self.down[1:]
        if not last and all(names) and (set(names) == set(down) or _are_made_up(names, down)):
            self.across = ["", *names]  # R writes no corner cell

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.grid), len(self.columns)

    def drop_column(self, column: int) -> None:
        del self.columns[column], self.across[column]

    def drop_totals(self) -> None:
        """A last row or column of sums. A city of that name has 0 where the two cross."""
        below, beside = labels_totals(self.down[-1]), labels_totals(self.across[-1])
        if min(self.shape) > 2 and (below or beside) and self.cell(-1, -1) != "0":
            warn(f"{self.grid.source}: {self.place(-1, -1)}: the totals are ignored")
            if below:
                self.grid, self.down = self.grid[:-1], self.down[:-1]
            if beside:
                self.drop_column(-1)

    def drop_text_columns(self, how: Reading) -> None:
        """Drop the remarks beside a matrix with names."""
        for column in reversed(range(1, len(self.columns))):
            title = self.across[column]
            cells = self.grid.columns[self.columns[column]][1:].to_pylist()
            if title not in self.down[1:] and any(cells) and not any(map(is_number, cells)):
                how.unread[f"column {quoted(as_name(title))}"] = "a city table could hold it"
                self.drop_column(column)

    def cell(self, row: int, column: int) -> str:
        if row == 0:
            return self.across[column]
        return str(self.grid.columns[self.columns[column]][row].as_py())

    def diagonal(self, top: int, left: int) -> list[str]:
        steps = range(min(self.shape[0] - top, self.shape[1] - left))
        return [self.cell(top + step, left + step) for step in steps]

    def place(self, row: int, column: int) -> str:
        return self.grid.place(row, self.columns[column])

    def shares_names(self) -> bool:
        return not _folded(self.across[1:]).isdisjoint(_folded(self.down[1:]))

    def has_made_up_names(self) -> bool:
        return _are_made_up(self.across[1:], self.down[1:])

    def has_row_numbers(self) -> bool:
        """Whether R or pandas numbered the rows of a square whose columns have names."""
        is_square = self.shape[0] == self.shape[1] and all(map(is_void, self.diagonal(1, 1)))
        return is_square and not self.across[0] and _counts_up(self.down[1:])


def read_matrix(grid: Grid, label: Label, how: Reading) -> Matrix:
    if not has_numbers(body := without_text_rows(grid)):
        raise grid.error(NO_TABLE)
    block = _Block(body)
    block.drop_totals()
    top, left = _sides_with_names(block)
    made_up = bool(top and left) and block.has_made_up_names()
    if top and left and not made_up and not block.shares_names():
        if not block.has_row_numbers():
            cause = f"{NO_TABLE}, but {listed(block.across)}; --column maps other titles"
            raise grid.error(f"row {body.rows[0]}", cause)
        left = 0
        block.drop_column(0)
    if top and left and block.shape[1] > block.shape[0]:
        block.drop_text_columns(how)
    rows = f"{grid.source}: rows {body.rows[0]} to {block.grid.rows[-1]}"
    height, width = block.shape[0] - top, block.shape[1] - left
    if height != width:
        raise FileError(
            f"{rows}: the matrix is not square: it has {height} rows and {width} columns of costs "
            "(a leg table needs a header with from, to and cost)"
        )
    _check_row_lengths(block, top)
    names, of_row, of_column = _names(block, top, left, made_up=made_up)
    check_size(len(names))
    legs = np.flatnonzero(of_column[:, None] != of_row)  # as the cells lie: column by column
    origin, target = of_row[legs % height], of_column[legs // height]

    def place(leg: int) -> str:
        column, row = divmod(int(legs[leg]), height)
        return block.place(top + row, left + column)

    def place_of_leg(*ends: int) -> str:
        return place(int(((origin == ends[0]) & (target == ends[1])).argmax()))

    cells = taken(joined([block.grid.columns[at][top:] for at in block.columns[left:]]), legs)
    unit = label.unit if label.unit.name else _unit_in_heading(grid, label, how)
    notation = Notation(how.decimal, grid.delimiter)
    column = read_numbers(
        cells, label.measure, unit, lambda leg: f"{grid.source}: {place(leg)}", notation, NO_LINK
    )
    if np.array_equal(of_row, of_column) and not (top and left):
        check_diagonal(rows, np.array([quantity(c).with_point for c in block.diagonal(top, left)]))
    values = np.full((len(names), len(names)), np.nan)
    values[origin, target] = column.values
    column = attrs.evolve(column, values=values, source=grid.source)
    is_named = bool(top or left) and not (made_up and _are_numbered(names))
    return Matrix(grid.source, names, column, place_of_leg, is_named)


def _unit_in_heading(grid: Grid, label: Label, how: Reading) -> Unit:
    """The unit in a corner cell or a title such as "Travel time (min)"."""
    found = read_labels([next(filter(None, grid.row(0)))], how).values()
    return next((one.unit for one in found if label.measure in ("", one.measure)), Unit())


def looks_like_matrix(grid: Grid) -> bool:
    """Whether a sheet has the same names across and down, or is a square of numbers."""
    if not has_numbers(grid := without_text_rows(grid)):
        return False
    block = _Block(grid)
    is_square = abs(block.shape[0] - block.shape[1]) <= 1
    is_bare = sum(map(_is_text, block.across)) < 2 or not any(map(_is_text, grid.row(-1)))
    return block.shares_names() or block.has_made_up_names() or (is_square and is_bare)


def has_numbers(grid: Grid) -> bool:
    return any(any(map(is_number, column[:HEAD_ROWS].to_pylist())) for column in grid.columns)


def _check_row_lengths(block: _Block, top: int) -> None:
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
    block: _Block, top: int, left: int, *, made_up: bool
) -> tuple[list[str], IntArray, IntArray]:
    """The cities, and which of them each row and each column of costs belongs to."""
    steps = np.arange(size := block.shape[0] - top)
    if not top and not left:
        below, beside = _triangle_offsets(block)
        return [str(at + 1) for at in range(size + below + beside)], steps + below, steps + beside
    across = _side(block, [(0, left + at) for at in range(size)]) if top and not made_up else []
    down = _side(block, [(top + at, 0) for at in range(size)]) if left else []
    names = _spelt_as_rows(across, down) or down

    def place(row: int) -> str:
        return f"{block.grid.source}: {block.place(top + row, 0)}"

    return names, positions_among(names, down or names, "city", place, "the first row"), steps


def _folded(names: Sequence[str]) -> set[str]:
    return {name.casefold() for name in names}


def _spelt_as_rows(across: list[str], down: list[str]) -> list[str]:
    """A header may be in another letter case, unless only case tells two cities apart."""
    spelling = {name.casefold(): name for name in down}
    if len(spelling) < len(down) or len(_folded(across)) < len(across):
        return across
    return [spelling.get(name.casefold(), name) for name in across]


def _side(block: _Block, cells: Sequence[tuple[int, int]]) -> list[str]:
    names: dict[str, None] = {}
    for cell in cells:
        name = as_name(block.cell(*cell))
        if not name or name in names:
            cause = f"the name {quoted(name)} is repeated" if name else "a city's name is missing"
            raise block.grid.error(block.place(*cell), cause)
        names[name] = None
    return list(names)


def _are_numbered(names: Sequence[str]) -> bool:
    """Whether these are the names that a file without names gets."""
    return all(name == str(number) for number, name in enumerate(names, 1))


def _are_made_up(across: Sequence[str], down: Sequence[str]) -> bool:
    """Whether R or pandas named the columns by itself: V1, X1, 0, or Birch.Hill for Birch Hill."""
    if len(across) != len(down) or not all(down) or set(across) == set(down):
        return False
    mangled = [re.sub(r"\W", ".", re.sub(r"^(?=[\W\d_])", "X", name)) for name in down]
    numbered = _are_numbered([re.sub(r"^[VvXx]", "", name) for name in across])
    is_counted = (numbered or _counts_up(across)) and set(across).isdisjoint(down)
    return list(across) == mangled or is_counted


def _is_text(cell: str) -> bool:
    return cell.lower() not in ABSENT and not is_number(cell)


def is_void(cell: str) -> bool:
    """Whether a cell could be on the diagonal."""
    return not is_number(cell) or quantity(cell).with_point in (0, np.inf)


def without_text_rows(grid: Grid) -> Grid:
    """Drop titles above the matrix, and remarks that are set apart below it."""
    if not len(grid):
        return grid

    def has_text(row: int) -> bool:
        return any(map(_is_text, grid.row(row)))

    counts = grid.filled_counts()
    gap_below = np.diff(grid.rows) > 1
    short = (counts[:-1] == 1) | (gap_below & (counts[:-1] < counts.max() - 1))
    start, end = 0, len(grid)
    while start < min(end - 1, HEAD_ROWS) and short[start] and has_text(start):
        start += 1
    if counts[start] == 1 and "".join(grid.row(start)) == str(end - start - 1) != "0":
        start += 1  # the number of rows
    names = set(grid.row(start)) - {""}  # a row with only its city's name is no remark
    for row in range(end - 1, max(start, end - HEAD_ROWS), -1):
        if counts[row] > 1 or not has_text(row) or names.intersection(grid.row(row)):
            break
        end = row if gap_below[row - 1] else end
    return grid[start:end]


def _sides_with_names(block: _Block) -> tuple[int, int]:
    """Whether the first row, and whether the first column, holds names."""
    height, width = block.shape
    across, down = block.across, block.down
    top, left = (_are_names(side) for side in (across, down))
    if top and left:
        return 1, 1
    if top or left:
        both = set(across[1:]) == set(down[1:]) or not across[0]
        return (1, 1) if both else (int(top), int(left))
    if height == width:
        return (1, 1) if _numbers_are_names(block) else (0, 0)
    if height == width + 1 and _counts_up(across) and all(map(is_void, block.diagonal(1, 0))):
        return 1, 0
    if width == height + 1 and _counts_up(down) and all(map(is_void, block.diagonal(0, 1))):
        return 0, 1
    return (1, 1) if not is_number(across[0]) and _counts_up(across[1:]) else (0, 0)


def _are_names(side: Sequence[str]) -> bool:
    """Whether a first row or column holds names. One word among numbers is taken as a mistake."""
    distinct = all(side[1:]) and len(set(side)) == len(side)
    distinct &= any(_is_code(cell) and cell.lower() not in NO_LINK for cell in side)
    words = sum(map(_is_code if distinct else _is_text, side[1:]))
    return 2 * words > len(side) - 1 or (distinct and words > 1)


def _counts_up(cells: Sequence[str]) -> bool:
    return _are_numbered(cells[1:] if cells[:1] == ["0"] else cells)


def _numbers_are_names(block: _Block) -> bool:
    """Whether equal numbers across and down are names. A symmetric matrix has them too."""
    corner, *diagonal = block.diagonal(0, 0)
    across, down = block.across[1:], block.down[1:]
    if is_number(corner) or len(across) < 2 or not all(across + down):
        return False
    if len(set(across)) < len(across) or sorted(across) != sorted(down):
        return _is_text(corner) and corner not in diagonal and bool(set(across) & set(down))
    if any(cell != corner for cell in diagonal) or any(map(_is_code, across)):
        return True
    if _counts_up(across) and len(across) >= _SURE_NUMBERING:
        return True
    if all(cell.isdigit() for cell in across):
        raise block.grid.error(block.place(0, 0), _NAMES_OR_COSTS)
    return False


def _is_code(cell: str) -> bool:
    return not is_number(cell) or (len(cell) > 1 and cell.isdigit() and cell.startswith("0"))


def _triangle_offsets(block: _Block) -> tuple[int, int]:
    """A triangle without names or diagonal has a blank row and column, which count as a city."""
    used = np.array([filled(block.grid.columns[at]) for at in block.columns]).T
    upper, lower = not np.tril(used, -1).any(), not np.triu(used, 1).any()
    diagonal = block.diagonal(0, 0)
    stand_in = len(diagonal) > 2 and len(set(diagonal)) == 1 and set(diagonal[0]) == {"9"}
    if not (upper or lower) or all(map(is_void, diagonal)) or stand_in:
        return 0, 0
    if upper and block.columns[0] > 0:
        return 0, 1
    if lower and block.grid.rows[0] > 1:
        return 1, 0
    raise block.grid.error(
        block.place(0, 0), "a triangle without names needs its diagonal, as zeros or empty cells"
    )
