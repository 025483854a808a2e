"""The cells of a CSV file or of a sheet, all as text."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from tsp4d_core.formats.messages import FileError
from tsp4d_core.formats.tables.cells import (
    Cells,
    each_column,
    filled,
    joined,
    taken,
    text_cells,
    trimmed,
)
from tsp4d_core.model import BoolArray, IntArray

HEAD_ROWS = 200


@attrs.frozen(eq=False)
class Grid:
    """Columns of trimmed text. `rows` holds each row's number as a spreadsheet would show it.

    Attributes:
        delimiter: None unless it comes from delimited text.
        lengths: each row's count of cells, where the file's rows differ in length.
        field: for a list of JSON objects, its name. Its rows count from 0.
    """

    source: str
    columns: Sequence[Cells]
    rows: IntArray
    delimiter: str | None
    lengths: IntArray | None = None
    field: str | None = None

    @classmethod
    def of_rows(cls, source: str, rows: Sequence[Sequence[str]]) -> Grid:
        columns = list(map(text_cells, itertools.zip_longest(*rows, fillvalue="")))
        return cls(source, columns, np.arange(1, len(rows) + 1), None)

    def tidied(self) -> Grid:
        """This grid without spaces around its cells, and without blank rows."""
        grid = attrs.evolve(self, columns=each_column(trimmed, self.columns, len(self)))
        used = np.zeros(len(self), dtype=bool)
        for column in grid.columns:
            if not used.all():
                used |= filled(column)
        return grid.keep(used)

    def with_header(self, titles: Sequence[str]) -> Grid:
        pairs = zip(titles, self.columns, strict=True)
        columns = [joined([text_cells([title]), column]) for title, column in pairs]
        return attrs.evolve(self, columns=columns, rows=np.append(0, self.rows), lengths=None)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, rows: slice | IntArray) -> Grid:
        columns = [
            one[rows] if isinstance(rows, slice) else taken(one, rows) for one in self.columns
        ]
        lengths = None if self.lengths is None else self.lengths[rows]
        return attrs.evolve(self, columns=columns, rows=self.rows[rows], lengths=lengths)

    def keep(self, wanted: BoolArray) -> Grid:
        return self if wanted.all() else self[np.flatnonzero(wanted)]

    def filled_counts(self) -> NDArray[np.int16]:
        """How many cells of each row are not empty."""
        counts = np.zeros(len(self), dtype=np.int16)  # enough for the limit on columns
        for column in self.columns:
            counts += filled(column)
        return counts

    def apart_at_end(self, rows: BoolArray) -> BoolArray:
        """Those of `rows` that follow a blank row, and that no other kind of row follows."""
        after_gap = np.diff(self.rows, prepend=self.rows[:1]) > 1
        at_end = np.logical_and.accumulate(rows[::-1])[::-1]
        return np.logical_or.accumulate(at_end & after_gap)

    def head(self) -> list[tuple[str, ...]]:
        """The first rows, among which a header is looked for."""
        return list(zip(*(column[:HEAD_ROWS].to_pylist() for column in self.columns), strict=True))

    def row(self, row: int) -> list[str]:
        return [column[row].as_py() for column in self.columns]

    def place(self, row: int, column: int, title: str | None = None) -> str:
        if self.field is not None:
            return f"{self.field}[{self.rows[row]}].{title}" if self.field else str(title)
        place = f"row {self.rows[row]}, column {column_letters(column)}"
        return f"{place} ({title})" if title else place

    def error(self, *parts: str) -> FileError:
        return FileError(": ".join((self.source, *parts)))


def column_letters(column: int) -> str:
    rest, letter = divmod(column, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + letter)
