"""Recognising a table by its header."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from tsp4d_core.formats.legs import LEG_KEYS
from tsp4d_core.formats.places import DEGREE_TITLES, coordinate_keys
from tsp4d_core.formats.quantities import is_number
from tsp4d_core.formats.tables.grid import Grid
from tsp4d_core.formats.titles import (
    CITY_TITLES,
    LEG_TITLES,
    Vocabulary,
    as_name,
    assign_titles,
    column_key,
)
from tsp4d_core.load_options import Reading
from tsp4d_core.model.modes import MODE_NUMBERS

PLACE_TITLES = {**CITY_TITLES, **DEGREE_TITLES}
_NAME_COLUMNS = ("city", "name")
_WIDE = 50
_TOTALS = ("total", "totals", "sum", "grand_total")

Rows = Sequence[Sequence[str]]


def labels_totals(cell: str) -> bool:
    return column_key(cell) in _TOTALS


def own_leg_header(rows: Rows) -> int | None:
    """The row that is a leg table's header in tsp4d's own titles, even if one is missing."""
    nearly = None
    for at, row in enumerate(rows):
        keys = _keys(row)
        if keys.issuperset(("from", "to", "cost")):
            return at
        if nearly is None and len(keys.intersection((*LEG_KEYS, "cost", "time"))) >= 2:
            nearly = at
    return nearly


def leg_header(rows: Rows, how: Reading) -> int | None:
    """The row that is a leg table's header, in any titles."""
    own = own_leg_header(rows)
    if own is not None and _keys(rows[own]).issuperset(("from", "to", "cost")):
        return own
    for at, row in enumerate(rows):
        found = _assigned(row, LEG_TITLES, how)
        if "from" in found and "to" in found and ("cost" in found or "time" in found):
            below = {cell for other in rows[at + 1 :] for cell in other[:1]}
            if "city" not in found and not below.issuperset(filter(None, row[1:])):  # no matrix
                return at
    return own


def city_header(rows: Rows, how: Reading) -> tuple[int, int] | None:
    """The row that is a city table's header, and the column of its names.

    The header of a matrix with "city" in its corner is none.
    """
    assigned = [_assigned(row, CITY_TITLES, how) for row in rows]
    for wanted in _NAME_COLUMNS:
        if found := [at for at, keys in enumerate(assigned) if wanted in keys]:
            at = max(found, key=lambda at: sum(map(bool, rows[at])))  # a title may say "City" too
            column = assigned[at][wanted][0]
            return None if _heads_a_matrix(rows, at, column) else (at, column)
    return None


def place_header(grid: Grid, how: Reading) -> int | None:
    """The row that is the header of a table with coordinates."""
    head = grid.head()
    if how.literal or leg_header(head, how) is not None:
        return None
    for at, row in enumerate(head):
        titles = ["" if is_number(cell) else cell for cell in row]
        if coordinate_keys(assign_titles(titles, PLACE_TITLES, how)):
            # A matrix may have cities that are called x and y.
            down = {as_name(below[0]) for below in head[at + 1 :]}
            across = {as_name(title) for title in row[1:] if title}
            return None if across <= down or len(across & down) >= 2 else at
    return None


def mode_header(grid: Grid) -> int | None:
    """The row that is the header of a table of modes."""
    known = MODE_NUMBERS.keys()
    return next((at for at, row in enumerate(grid.head()) if known & map(column_key, row)), None)


def names_any(rows: Rows, keys: Collection[str], how: Reading) -> bool:
    """Whether some row has one of these columns of a city table."""
    return any(_assigned(row, CITY_TITLES, how).keys() & keys for row in rows)


def _heads_a_matrix(rows: Rows, at: int, column: int) -> bool:
    across = [title for title in rows[at][column + 1 :] if title]
    down = {row[column] for row in rows[at + 1 :] if len(row) > column} - {""}
    return len(across) >= len(down) >= 2 and down.issubset(across)


def _may_be_header(row: Sequence[str]) -> bool:
    """False for a row of a wide matrix, whose many numbers would be slow to try as titles."""
    return len(row) < _WIDE or sum(cell[:1].isalpha() for cell in row[:_WIDE]) > 1


def _keys(row: Sequence[str]) -> set[str]:
    return set(map(column_key, row)) if _may_be_header(row) else set()


def _assigned(row: Sequence[str], vocabulary: Vocabulary, how: Reading) -> dict[str, list[int]]:
    return assign_titles(row, vocabulary, how) if _may_be_header(row) else {}
