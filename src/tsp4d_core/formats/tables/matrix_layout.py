"""Finding a matrix between titles and remarks, and separating its names from its costs."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from tsp4d_core.formats.messages import warn
from tsp4d_core.formats.quantities import ABSENT, NO_LINK, is_number, quantity
from tsp4d_core.formats.tables.cells import filled
from tsp4d_core.formats.tables.grid import HEAD_ROWS, Grid
from tsp4d_core.formats.tables.table import labels_totals

_CORNER_ADVICE = "if they are names, write 'city' in the corner; if costs, write 0 there"
# Fewer numbers than this might count 1, 2, 3 by chance.
_SURE_NUMBERING = 4


class Block:
    """The used part of a grid. `columns` are the positions of its columns that are not blank."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.columns = [at for at, column in enumerate(grid.columns) if filled(column).any()]
        self._lacks_corner = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.grid), len(self.columns)

    def supply_corner(self) -> None:
        """R writes the names across with no corner cell before them."""
        *across, last = self.across()
        self._lacks_corner = (
            not last
            and all(across)
            and (set(across) == set(self.down(1)) or are_made_up(across, self.down(1)))
        )

    def has_row_numbers(self) -> bool:
        """Whether R or pandas numbered the rows of a square whose columns have names."""
        is_square = self.shape[0] == self.shape[1] and all(map(is_void, self.diagonal(1, 1)))
        return is_square and not self.cell(0, 0) and _counts_up(self.down(1))

    def drop_totals(self) -> None:
        """A last row or column of sums. A city of that name has 0 where the two cross."""
        row, column = (length - 1 for length in self.shape)
        below, beside = labels_totals(self.cell(row, 0)), labels_totals(self.cell(0, column))
        if min(row, column) < 2 or not (below or beside) or self.cell(row, column) == "0":
            return
        warn(f"{self.grid.source}: {self.place(row, column)}: the totals are ignored")
        self.grid = self.grid[: len(self.grid) - below]
        self.columns = self.columns[: len(self.columns) - beside]

    def drop_text_columns(self) -> list[str]:
        """Drop the remarks beside a matrix with names, and return their titles."""
        names, dropped = set(self.down(1)), []
        for at, title in zip(self.columns[1:], self.across(1), strict=True):
            cells = self.grid.columns[at][1:].to_pylist()
            if title not in names and any(cells) and not any(map(is_number, cells)):
                self.columns.remove(at)
                dropped.append(title)
        return dropped

    def cell(self, row: int, column: int) -> str:
        if row == 0 and self._lacks_corner:
            if column == 0:
                return ""
            column -= 1
        return str(self.grid.columns[self.columns[column]][row].as_py())

    def across(self, start: int = 0) -> list[str]:
        return [self.cell(0, column) for column in range(start, self.shape[1])]

    def down(self, start: int = 0) -> list[str]:
        return list(self.grid.columns[self.columns[0]][start:].to_pylist())

    def diagonal(self, top: int, left: int) -> list[str]:
        steps = range(min(self.shape[0] - top, self.shape[1] - left))
        return [self.cell(top + step, left + step) for step in steps]

    def place(self, row: int, column: int) -> str:
        return self.grid.place(row, self.columns[column])


def are_numbered(names: Sequence[str]) -> bool:
    """Whether these are the names that a file without names gets."""
    return all(name == str(number) for number, name in enumerate(names, 1))


def are_made_up(across: Sequence[str], down: Sequence[str]) -> bool:
    """Whether R or pandas named the columns by itself: V1, X1, 0, or Birch.Hill for Birch Hill."""
    if len(across) != len(down) or not all(down) or set(across) == set(down):
        return False
    mangled = [re.sub(r"\W", ".", re.sub(r"^(?=[\W\d_])", "X", name)) for name in down]
    numbered = are_numbered([re.sub(r"^[VvXx]", "", name) for name in across])
    is_counted = (numbered or _counts_up(across)) and set(across).isdisjoint(down)
    return list(across) == mangled or is_counted


def is_text(cell: str) -> bool:
    return cell.lower() not in ABSENT and not is_number(cell)


def is_void(cell: str) -> bool:
    """Whether a cell could be on the diagonal."""
    return not is_number(cell) or quantity(cell).with_point in (0, np.inf)


def without_text_rows(grid: Grid) -> Grid:
    """Drop titles above the matrix, and remarks that are set apart below it."""
    if not len(grid):
        return grid
    counts = grid.filled_counts()
    gap_below = np.diff(grid.rows) > 1
    short = (counts[:-1] == 1) | (gap_below & (counts[:-1] < counts.max() - 1))
    start, end = 0, len(grid)
    while start < min(end - 1, HEAD_ROWS) and short[start] and _has_text(grid, start):
        start += 1
    if counts[start] == 1 and "".join(grid.row(start)) == str(end - start - 1) != "0":
        start += 1  # the number of rows
    names = set(grid.row(start)) - {""}  # a row with only its city's name is no remark
    for row in range(end - 1, max(start, end - HEAD_ROWS), -1):
        if counts[row] > 1 or not _has_text(grid, row) or names.intersection(grid.row(row)):
            break
        end = row if gap_below[row - 1] else end
    return grid[start:end]


def _has_text(grid: Grid, row: int) -> bool:
    return any(map(is_text, grid.row(row)))


def sides_with_names(block: Block) -> tuple[int, int]:
    """Whether the first row, and whether the first column, holds names."""
    height, width = block.shape
    across, down = block.across(), block.down()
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
    words = sum(map(_is_code if distinct else is_text, side[1:]))
    return 2 * words > len(side) - 1 or (distinct and words > 1)


def _counts_up(cells: Sequence[str]) -> bool:
    return are_numbered(cells[1:] if cells[:1] == ["0"] else cells)


def _numbers_are_names(block: Block) -> bool:
    """Whether equal numbers across and down are names. A symmetric matrix has them too."""
    corner, *diagonal = block.diagonal(0, 0)
    across, down = block.across(1), block.down(1)
    if is_number(corner) or len(across) < 2 or not all(across + down):
        return False
    if len(set(across)) < len(across) or sorted(across) != sorted(down):
        return is_text(corner) and corner not in diagonal and bool(set(across) & set(down))
    if any(cell != corner for cell in diagonal) or any(map(_is_code, across)):
        return True
    if _counts_up(across) and len(across) >= _SURE_NUMBERING:
        return True
    if all(cell.isdigit() for cell in across):
        place = f"{block.place(0, 0)}: the first row and column could be names or costs"
        raise block.grid.error(place, _CORNER_ADVICE)
    return False


def _is_code(cell: str) -> bool:
    return not is_number(cell) or (len(cell) > 1 and cell.isdigit() and cell.startswith("0"))


def triangle_offsets(block: Block) -> tuple[int, int]:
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
