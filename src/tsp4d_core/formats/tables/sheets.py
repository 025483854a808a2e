"""Finding which sheet holds the legs, and which the cities."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TypeAlias

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.formats.legs import UNNAMED
from tsp4d_core.formats.matrices import LABEL_ADVICE, UNLABELLED, Label, read_labels
from tsp4d_core.formats.messages import listed
from tsp4d_core.formats.quantities import is_number
from tsp4d_core.formats.tables.grid import Grid
from tsp4d_core.formats.tables.headers import (
    city_header,
    leg_header,
    mode_header,
    names_any,
    own_leg_header,
)
from tsp4d_core.formats.tables.matrix import NO_TABLE, has_numbers, looks_like_matrix
from tsp4d_core.formats.titles import CITY_TITLES, as_name, column_key, words_in
from tsp4d_core.load_options import Reading

Sheets: TypeAlias = Mapping[str, Grid]

_CITY_VALUES = CITY_TITLES.keys() - {"city"}
_SURE_SIGNS = ("a", "b", "c", "e", "x", "y", "opens", "closes", "horizon")


def leg_table_sheet(sheets: Sheets, how: Reading) -> Grid | None:
    """The sheet with a table of legs. One with tsp4d's own titles is preferred."""
    if own := {n: grid for n, grid in sheets.items() if own_leg_header(grid.head()) is not None}:
        return only(own, "legs")
    named = {name: grid for name, grid in sheets.items() if column_key(name) == "legs"}
    tables = {
        name: grid
        for name, grid in (named or sheets).items()
        if leg_header(grid.head(), how) is not None
    }
    return only(tables, "legs") if tables else None


def matrix_sheets(sheets: Sheets, how: Reading) -> dict[Label, Grid]:
    """The sheets with one matrix each, by what their names say that they hold."""
    others = {name: grid for name, grid in sheets.items() if not lists_cities(grid, how)}
    found = {name: grid for name, grid in others.items() if has_numbers(grid)}
    if not found and len(others) < len(sheets):
        raise InputError(
            "this is only a city table; give it as --cities, with the table of legs, or add the "
            "columns x and y, or latitude and longitude"
        )
    if not found:
        raise InputError(NO_TABLE if any(map(len, sheets.values())) else "the file is empty")
    if len(found) > 1 and "legs" not in map(column_key, found):
        found = {name: grid for name, grid in found.items() if looks_like_matrix(grid)} or found
    labels = (
        {} if how.literal or "legs" in map(column_key, found) else read_labels(list(found), how)
    )
    if len(labels) > 1:
        return {label: found[name] for name, label in labels.items()}
    for name, label in labels.items():
        # A single matrix needs no vehicle, and "Maritime" does not say that it holds times.
        is_plain = {*words_in(label.vehicle)} <= {*words_in(name), UNNAMED}
        is_known = is_plain and label.measure in ("cost", "time")
        return {attrs.evolve(label, vehicle=UNNAMED) if is_known else UNLABELLED: found[name]}
    return {UNLABELLED: only(found, "legs", f", or {LABEL_ADVICE}")}


def only(sheets: Sheets, role: str, advice: str = "") -> Grid:
    named = [grid for name, grid in sheets.items() if column_key(name) == role]
    if len(sheets) > 1 and not named:
        raise InputError(
            f"the sheets {listed(sheets)} could all hold the {role}; "
            f"name the right one {role!r}{advice}"
        )
    return (named or list(sheets.values()))[0]


def holds_legs(grid: Grid, how: Reading) -> bool:
    """Whether a sheet is a leg table or a matrix."""
    if mode_header(grid) is not None:
        return False
    return leg_header(grid.head(), how) is not None or looks_like_matrix(grid)


def lists_cities(grid: Grid, how: Reading) -> bool:
    """Whether a sheet's header is that of a city table."""
    head = grid.head()
    found = city_header(head, how)
    if found is None or own_leg_header(head) is not None:
        return False
    header, as_written = found[0], attrs.evolve(how, literal=True)
    if not names_any(head[header : header + 1], ("city", *_SURE_SIGNS), as_written):
        return False  # a sheet of notes may say "Name" too
    # A matrix with a mistake in it may have "city" in its corner, but its names run across too.
    titles = set(head[header][1:]) - {""}
    names = {row[0] for row in head[header + 1 :]}
    is_square = len(titles) == len(grid) - header - 1
    if is_square and not names_any([list(titles)], _SURE_SIGNS, as_written):
        return set(map(str.casefold, titles)).isdisjoint(map(str.casefold, names))
    return len(titles & names) < 2 or titles <= set("abcexy")


def place_sheets(sheets: Sheets, names: Collection[str], how: Reading) -> Sheets:
    """The sheets that list the legs' names: with values that we know, or else just those names."""
    valued, exact = {}, {}
    for name, grid in sheets.items():
        head = grid.head()
        if leg_header(head, how) is None and (found := header_over(grid, names, how)):
            row, column = found
            if names_any(head[row : row + 1], _CITY_VALUES, how):
                valued[name] = grid
            elif _names_in(grid[row + 1 :], column) == set(names):
                exact[name] = grid
    return valued or (exact if len(exact) == 1 else {})


def header_over(grid: Grid, names: Collection[str], how: Reading) -> tuple[int, int] | None:
    """The header's row and the column of a table that lists most of these names."""
    wanted, head = set(names), grid.head()
    counts = [len(_names_in(grid, column) & wanted) for column in range(len(grid.columns))]
    if 2 * max(counts, default=0) <= len(wanted):
        return None
    own = city_header(head, how)
    if own is not None and 2 * counts[own[1]] > len(wanted):
        return own
    column = counts.index(max(counts))
    first = next((at for at, row in enumerate(head) if as_name(row[column]) in wanted), 0)

    def likeness(row: int) -> tuple[bool, int]:
        titles = sum(bool(cell) and not is_number(cell) for cell in head[row])
        return names_any(head[row : row + 1], _CITY_VALUES, how), titles

    header = max(range(first), key=likeness, default=None)
    if header is None or len(wanted.intersection(map(as_name, head[header]))) > 1:  # a matrix
        return None
    return header, column


def _names_in(grid: Grid, column: int) -> set[str]:
    return set(map(as_name, grid.columns[column].unique().to_pylist())) - {""}
