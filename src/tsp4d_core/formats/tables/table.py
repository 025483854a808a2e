"""A grid with a header: columns by name."""

from __future__ import annotations

import copy
import difflib
import functools
from collections.abc import Collection, Mapping

import numpy as np
import pyarrow.compute as pc

from tsp4d_core.errors import InputError
from tsp4d_core.formats.legs import LEG_KEYS
from tsp4d_core.formats.messages import listed, quoted, warn
from tsp4d_core.formats.quantities import ABSENT, is_number, quantity
from tsp4d_core.formats.tables.cells import Cells, each_column, filled
from tsp4d_core.formats.tables.grid import Grid, column_letters
from tsp4d_core.formats.tables.headers import labels_totals
from tsp4d_core.formats.tables.numbers import Numbers
from tsp4d_core.formats.tables.workbook_cells import FAULT
from tsp4d_core.formats.titles import (
    Title,
    Vocabulary,
    as_name,
    assign_titles,
    read_title,
    rivalry,
    stated_unit,
)
from tsp4d_core.formats.units import Column
from tsp4d_core.load_options import Reading

_SAMPLE_CELLS = 100
# These are often pasted from a map, so their decimal mark says nothing about the other columns.
_COORDINATES = ("x", "y", "latitude", "longitude")


class Table:
    """The rows below a header, in columns that are named by the keys of a vocabulary."""

    def __init__(self, grid: Grid, header: int, vocabulary: Vocabulary, how: Reading) -> None:
        self.how = how
        self.grid = grid[header + 1 :]
        self._header = grid[header : header + 1]
        self._titles = grid.row(header)
        self._units = [""] * len(self._titles)
        self._positions = assign_titles(self._titles, vocabulary, how, self._suits)
        self._used: set[int] = set()

    def rename(self, position: int, key: str) -> None:
        """Name the column at this position `key`."""
        if position in self._positions.get(key, ()):
            return
        others = {k: at for k, at in self._positions.items() if position not in at}
        self._positions = others | {key: [position]}

    def keep_records(self, required: Collection[str]) -> None:
        """Drop notes, units and totals. Rows of data have values in the `required` columns."""
        for key in required:
            if key not in self:
                cause = f"no column {key!r}, only {listed(filter(None, self._titles))}"
                advice = f"--column {key}=TITLE names it"
                raise self.grid.error(f"row {self._header.rows[0]}", f"{cause}; {advice}")
        needed = [self._at(key) for key in required]
        body = _without_notes(self.grid, self._titles, needed)
        if len(body) > 1:
            first = body.row(0)
            if not any(first[at] for at in needed[:2]) and not any(map(is_number, first)):
                self._units, body = first, body[1:]
            body = _without_totals(body, needed)
        if not len(body):
            raise body.error("there are no rows below the header")
        self.grid = body
        self._point_out_overflow()

    def __contains__(self, key: str) -> bool:
        return key in self._positions

    def is_titled(self, key: str) -> bool:
        """Whether a column has this very title, and not a synonym of it."""
        return key in (read_title(title).key for title in self._titles)

    def without(self, keys: Collection[str]) -> Table:
        """A copy that has used the same columns so far, and will not read these."""
        other = copy.copy(self)
        other._used = set(self._used)
        other._positions = {key: at for key, at in self._positions.items() if key not in keys}
        return other

    def cells(self, key: str) -> Cells:
        return self.grid.columns[self._at(key)]

    def names(self, key: str, *, required: bool = True) -> Cells:
        """The cells of a column of names."""
        cells = self.cells(key)
        if required and not (used := filled(cells)).all():
            raise self.error(int(used.argmin()), key, "the cell is empty")
        if self.grid.delimiter is None:  # a workbook
            row = pc.index(pc.match_substring_regex(cells, FAULT), True).as_py()
            if row >= 0:
                raise self.error(row, key, f"{quoted(cells[row].as_py())} is not a name")
        return cells

    def sample(self, key: str) -> list[str]:
        """The first cells of a column that are not empty. Looking at them is not using them."""
        return self._sample(self._positions[key][0]) if key in self else []

    def unit(self, key: str) -> str:
        at = self._at(key)
        below = read_title(f"({self._units[at].strip('()[]')})").unit(key)
        return stated_unit(key, read_title(self._titles[at]), self.how) or below

    def title(self, key: str) -> Title:
        """The column's title with any unit from the row below; empty without such a column."""
        if key not in self:
            return read_title("")
        title, below = self._titles[self._at(key)], self._units[self._at(key)].strip("()[]")
        return read_title(f"{title} ({below})" if below else title)

    def title_error(self, key: str, cause: str) -> InputError:
        return self._header.error(self._header.place(0, self._at(key), key), cause)

    def place(self, row: int, key: str) -> str:
        return self.grid.place(row, self._at(key), key)

    def error(self, row: int, key: str, cause: str) -> InputError:
        return self.grid.error(self.place(row, key), cause)

    def point_out_misspellings(self, optional: Collection[str]) -> None:
        """A column that is not recognised would otherwise be lost with no warning."""
        for key in optional:
            if key not in self and (
                near := difflib.get_close_matches(key, self._positions, 1, 0.8)
            ):
                place = self._header.place(0, self._positions[near[0]][0])
                warn(f"{self.grid.source}: {place}: {quoted(near[0])} is not read as {key!r}")

    def numbers(self, known: Mapping[str, Collection[str]]) -> dict[str, Column]:
        """Every column of numbers among those that are not yet used.

        `known` names the columns that must hold numbers, with the cells that mean "absent" in each.
        Any other column is kept only if it holds nothing but numbers.
        """
        keys = [
            key
            for key, positions in self._positions.items()
            if key in known or (positions[0] not in self._used and self.looks_numeric(key))
        ]

        read = dict(zip(keys, each_column(self._read, keys, len(self.grid)), strict=True))
        marks = _table_marks({k: one for k, one in read.items() if isinstance(one, Numbers)}, known)
        columns = {}
        for key, numbers in read.items():
            try:
                if isinstance(numbers, InputError):
                    raise numbers
                column = numbers.column(marks, self.grid.delimiter, absent=known.get(key, ABSENT))
            except InputError as error:
                if key in known:
                    raise
                warn(f"{error}; the column is ignored")
                continue
            if not np.isnan(column.values).all():
                columns[key] = column
                self.record_title(key, key)
        return columns

    def looks_numeric(self, key: str) -> bool:
        sample = self.sample(key)
        found = [quantity(cell) for cell in sample if cell.lower() not in ABSENT]
        given = [one.is_number and not (one.word and self.how.literal) for one in found]
        return bool(sample) and 2 * sum(given) >= len(given)

    def record_title(self, key: str, attribute: str) -> None:
        title = read_title(self._titles[self._at(key)])
        self.how.titles[attribute] = None if "optional" in title.remarks else title.text

    def record_unread(self, advice: str) -> None:
        """Note the unused columns that are not empty, except a first one of row numbers."""
        first = min(map(min, self._positions.values()))
        for at, title in enumerate(map(read_title, self._titles)):
            is_spared = "optional" in title.remarks or (at < first and not title.key)
            if at not in self._used and not is_spared and filled(self.grid.columns[at]).any():
                name = quoted(title.text) if title.text else column_letters(at)
                self.how.unread[f"column {name}"] = advice

    def _read(self, key: str) -> Numbers | InputError:
        cells, place = self.cells(key), functools.partial(self._full_place, key)
        try:
            return Numbers.read(cells, place, key, self.unit(key))
        except InputError as error:
            return error

    def _suits(self, key: str, position: int) -> bool:
        """A column "open" that says yes or no holds no times."""
        return key in (*LEG_KEYS, "optional") or any(
            is_number(cell) or any(map(str.isdigit, cell)) for cell in self._sample(position)
        )

    def _sample(self, position: int) -> list[str]:
        cells = self.grid.columns[position]
        return list(cells.take(np.flatnonzero(filled(cells))[:_SAMPLE_CELLS]).to_pylist())

    def _point_out_overflow(self) -> None:
        """A number that held the delimiter spills into the empty column beside the table."""
        beside = max(map(max, self._positions.values())) + 1
        if beside < len(self._titles) and (used := filled(self.grid.columns[beside])).any():
            row = int(used.argmax())
            if is_number(cell := self.grid.row(row)[beside]):
                cause = f"{quoted(as_name(cell))} is ignored, since its column has no title"
                warn(f"{self.grid.source}: {self.grid.place(row, beside)}: {cause}")

    def _at(self, key: str) -> int:
        first, *others = self._positions[key]
        if others:
            cause = rivalry(key, [as_name(self._titles[at]) for at in (first, *others)])
            raise self._header.error(self._header.place(0, others[0]), cause)
        self._used.add(first)
        return first

    def _full_place(self, key: str, row: int) -> str:
        return f"{self.grid.source}: {self.place(row, key)}"


def _table_marks(columns: Mapping[str, Numbers], known: Collection[str]) -> set[str]:
    """The decimal marks of the known columns. A comma in another column only raises doubt."""
    deciding = (columns[key] for key in columns if key in known and key not in _COORDINATES)
    marks = {mark for column in deciding for mark in column.marks}
    has_commas = any("," in column.marks for column in columns.values())
    return marks or ({".", ","} if has_commas else set())


def _without_notes(body: Grid, titles: list[str], required: list[int]) -> Grid:
    """Drop repeats of the header, lines that begin with #, and remarks set apart at the end."""
    if not len(body):
        return body
    first = body.columns[required[0]]
    dropped = pc.equal(first, titles[required[0]]).to_numpy(zero_copy_only=False)
    for row in np.flatnonzero(dropped).tolist():
        dropped[row] = len(list(filter(None, titles))) > 1 and body.row(row) == titles
    if len(required) > 1 and not all(filled(body.columns[at]).all() for at in required):
        lone = body.filled_counts() == 1
        dropped |= lone & pc.starts_with(body.columns[0], "#").to_numpy(zero_copy_only=False)
        remarks = body.apart_at_end(lone) & ~dropped
        if remarks.any():
            warn(f"{body.source}: the text from row {body.rows[remarks.argmax()]} on is ignored")
        dropped |= remarks
    return body.keep(~dropped) if dropped.any() else body


def _without_totals(body: Grid, required: list[int]) -> Grid:
    last = body.row(len(body) - 1)
    label, *others = filter(None, last)
    is_leg = len(required) > 1 and all(last[at] for at in required)
    if labels_totals(label) and others and not is_leg:
        warn(f"{body.source}: row {body.rows[-1]} is ignored, since it holds totals")
        body = body[:-1]
    return body
