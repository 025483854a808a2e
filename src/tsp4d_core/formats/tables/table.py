"""A grid with a header: columns by name. Every table and list of records is read through this."""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Collection, Mapping, Sequence

import attrs
import numpy as np

from tsp4d_core.display import listed, quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.messages import FileError, doubt, warn
from tsp4d_core.formats.quantities import (
    ABSENT,
    FAULT,
    NOT_REQUIRED,
    STORED_NUMBER,
    is_number,
    quantity,
    split_point,
)
from tsp4d_core.formats.tables.cells import (
    Cells,
    coded_names,
    each_column,
    filled,
    rows_holding,
    sample,
    text_cells,
)
from tsp4d_core.formats.tables.grid import Grid, column_letters
from tsp4d_core.formats.tables.numbers import Notation, decimal_marks, read_numbers
from tsp4d_core.formats.time_text import has_date, is_on_clock
from tsp4d_core.formats.titles import (
    COORDINATES,
    WEAK_TITLES,
    Title,
    Vocabulary,
    as_name,
    assign_titles,
    column_flag,
    column_key,
    read_title,
    rivalry,
    slips,
    with_stated_unit,
)
from tsp4d_core.formats.units import MONEY, Column, converted, is_time, unit_named
from tsp4d_core.load_options import Reading
from tsp4d_core.model import BoolArray, FloatArray, IntArray

_TOTALS = ("total", "totals", "sum", "grand_total")
# In what `save` wrote, these are attributes like any other.
_NEVER_SAVED = ("day", "required", "point", "arrives")


class Table:
    """The rows below a header, in columns that are named by the keys of a vocabulary.

    `key in table` asks for those keys. Other columns go by their own titles.
    """

    def __init__(
        self, grid: Grid, titles: Sequence[Title], known: Vocabulary, how: Reading
    ) -> None:
        if how.is_own_workbook:
            known = {key: () for key in known if key not in _NEVER_SAVED}
        self.how, self.known = how, known
        self.header, self.grid = grid[:1], grid[1:]
        self.titles = list(titles)
        self.positions = assign_titles(titles, known, how.column, self._fits)
        self._used: set[int] = set()

    @classmethod
    def below(cls, grid: Grid, header: int, known: Vocabulary, how: Reading) -> Table:
        return cls(grid[header:], list(map(read_title, grid.row(header))), known, how)

    def __len__(self) -> int:
        return len(self.grid)

    def __contains__(self, key: str) -> bool:
        return key in self.positions

    def others(self) -> dict[str, int]:
        """The positions of the columns that stand for no key, by their titles."""
        taken = {at for positions in self.positions.values() for at in positions}
        free = [(title.key, at) for at, title in enumerate(self.titles) if at not in taken]
        return {key: at for key, at in free if key and key not in self}

    def rename(self, position: int, key: str) -> None:
        """Let the column at this position stand for `key`."""
        if position not in self.positions.get(key, ()):
            others = {name: at for name, at in self.positions.items() if position not in at}
            self.positions = others | {key: [position]}

    def replace(self, position: int, texts: Sequence[str]) -> None:
        """Put other cells in a column, or add one."""
        columns = list(self.grid.columns)
        columns[position : position + 1] = [text_cells(texts)]
        self.grid = attrs.evolve(self.grid, columns=columns)

    def keep_records(self, required: Sequence[str], names: Collection[str] = ()) -> None:
        """Drop notes, units and totals. A row that holds one of `names` is no note."""
        for key in required:
            if key not in self:
                titles = listed(title.text for title in self.titles if title.text)
                cause = f"no column {key!r}, only {titles}; --column {key}=TITLE names it"
                raise self.grid.error(self.grid.field or f"row {self.header.rows[0]}", cause)
        if self.grid.field is None:
            needed = [self.position(key) for key in required]
            self._drop_notes(needed, names)
            self._take_row_of_units(needed)
            self._drop_totals(needed, names)
            if not len(self):
                raise self.grid.error("there are no rows below the header")
            self._check_overflow()
        self._take_columns_of_units()

    def title(self, key: str) -> Title:
        """The column's title, with any unit that is given for it; empty without such a column."""
        if key not in self and key not in self.others():
            return read_title("")
        return with_stated_unit(key, self.titles[self._find(key)], self.how.column)

    def sample(self, key: str) -> list[str]:
        """The first cells of a column that are not empty. Looking at them is not using them."""
        return sample(self.grid.columns[self.positions[key][0]]) if key in self else []

    def cells(self, key: str) -> Cells:
        return self.grid.columns[self.position(key)]

    def written(self, key: str) -> list[str]:
        """The cells as they are; all empty without such a column."""
        return list(self.cells(key).to_pylist()) if key in self else [""] * len(self)

    def texts(self, key: str) -> list[str]:
        return list(map(self._spell, self.cells(key).to_pylist()))

    def names(self, key: str, if_empty: str = "") -> tuple[Sequence[str], IntArray]:
        """The different names in a column, and each row's position in them."""
        cells = self.cells(key)
        if not if_empty:
            self.refuse(~filled(cells), key, "the cell is empty")
        names, codes = coded_names(cells, lambda cell: self._spell(cell) or if_empty)
        is_sheet = self.grid.delimiter is None and self.grid.field is None
        if is_sheet and not self.how.is_own_workbook:
            for fault in filter(FAULT.match, names):
                self.refuse(codes == names.index(fault), key, f"{quoted(fault)} is not a name")
        return names, codes

    def column(self, key: str, absent: Collection[str] = ABSENT, time_unit: str = "") -> Column:
        """The numbers of a column with their unit. Cells in `absent` are NaN."""
        measure = "horizon" if time_unit else key
        title, place = self.title(key), functools.partial(self.place, key=key)
        unit = title.unit(measure)
        unit = unit._replace(name=unit.name or time_unit)
        column = read_numbers(self.cells(key), measure, unit, place, self.notation, absent)
        return attrs.evolve(
            column, source=self.source_of(key), unknown_unit=title.unknown_unit(key)
        )

    def columns(self, keys: Collection[str], absent: Collection[str] = ABSENT) -> dict[str, Column]:
        """Those of these columns that are there and not empty."""
        present = [key for key in self.positions if key in keys]
        found = each_column(lambda key: self.column(key, absent), present, len(self))
        return self._noted(dict(zip(present, found, strict=True)))

    def numbers(self, key: str) -> FloatArray:
        return self.column(key).values

    def times(self, key: str, unit: str) -> FloatArray:
        """A column of times in `unit`, which is also that of bare numbers."""
        column = self.column(key, time_unit=unit)
        return converted(column.values, column.unit.name, unit)

    def further_columns(self) -> tuple[dict[str, Column], dict[str, list[str]]]:
        """The columns that are not yet used: those that hold only numbers, and those of text."""
        self._check_slips()
        numbers, texts = {}, {}
        unused = {key: at[0] for key, at in self.positions.items()} | self.others()
        for key, at in unused.items():
            if at in self._used:
                continue
            if "text" not in self.titles[at].remarks and self._is_numeric(at):
                with contextlib.suppress(InputError):
                    numbers[key] = self.column(key, (*ABSENT, "#n/a"))
            if key not in numbers and any(cells := self.texts(key)):
                texts[key] = cells
                self.note_title(key, key)
        for at, title in enumerate(self.titles):
            if title.key == "city" and at not in self._used:  # the names are in another column
                texts["city"] = list(map(self._spell, self.grid.columns[at].to_pylist()))
                continue
            is_spared = "optional" in title.remarks or (at == 0 and not title.key)
            if at not in self._used and not is_spared and filled(self.grid.columns[at]).any():
                name = quoted(title.text) if title.text else column_letters(at)
                self.how.unread[f"column {name}"] = "give it a title of its own"
        return self._noted(numbers), texts

    @property
    def notation(self) -> Notation:
        return Notation(self.how.decimal, self.grid.delimiter, self._decimal_marks)

    def note_title(self, key: str, attribute: str) -> None:
        title = self.title(key)
        self.how.titles[attribute] = None if "optional" in title.remarks else title.text

    def position(self, key: str) -> int:
        """Where the column is. This counts as using it."""
        self._used.add(at := self._find(key))
        return at

    def place(self, row: int, key: str) -> str:
        """The file and the cell; or the row, if there is no such column."""
        if key not in self and key not in self.others():
            return f"{self.grid.source}: {self.grid.field or 'row'} {self.grid.rows[row]}"
        return f"{self.grid.source}: {self.grid.place(row, self._find(key), key)}"

    def source_of(self, key: str) -> str:
        return f"{self.grid.source}: column {quoted(self.title(key).text)}"

    def error(self, row: int, key: str, cause: str) -> InputError:
        return FileError(f"{self.place(row, key)}: {cause}")

    def refuse(self, wrong: BoolArray, key: str, cause: str) -> None:
        """Raise the error of the first row that is `wrong`, if there is one."""
        if wrong.any():
            raise self.error(int(wrong.argmax()), key, cause)

    def title_error(self, position: int, cause: str) -> InputError:
        return self.grid.error(self.grid.field or self.header.place(0, position), cause)

    def doubt_about_title(self, position: int, key: str) -> InputError:
        title = self.titles[position]
        flags = f"{column_flag(key, title.text)} or {column_flag(title.key, title.text)}"
        cause = f"{quoted(title.text)} could be {key!r} or another column; mend it, or give {flags}"
        return self.title_error(position, cause)

    def _find(self, key: str) -> int:
        first, *rivals = self.positions.get(key) or [self.others()[key]]
        if rivals:
            titles = [self.titles[at].text for at in (first, *rivals)]
            raise self.title_error(rivals[0], rivalry(key, titles))
        return first

    def _spell(self, cell: str) -> str:
        return cell.removeprefix(STORED_NUMBER) if self.how.is_exact else as_name(cell.strip())

    def _noted(self, columns: Mapping[str, Column]) -> dict[str, Column]:
        """The columns that are not empty. Our own JSON also keeps its empty attributes."""
        kept = {}
        for key, column in columns.items():
            may_be_empty = self.how.is_exact and key not in ("cost", "time")
            if may_be_empty or not np.isnan(column.values).all():
                kept[key] = column
                self.note_title(key, key)
        return kept

    def _is_numeric(self, position: int) -> bool:
        cells = sample(self.grid.columns[position])
        if self.how.is_exact:
            return all(cell.startswith(STORED_NUMBER) for cell in cells)
        return all(is_number(cell) or cell.lower() in (*ABSENT, "#n/a") for cell in cells)

    def _fits(self, key: str, position: int) -> bool:
        """Whether a column holds what the key needs. "Open" with yes and no holds no times."""
        title, cells = self.titles[position], sample(self.grid.columns[position])
        cells = [cell for cell in cells if cell.lower() not in ABSENT]
        if key == "begin":
            return len(set(cells)) == 1 and (has_date(cells[0]) or self.grid.field == "")
        if "".join(title.words).lower() in WEAK_TITLES.get(key, "").split():
            ends = {end for one in self.titles for end in one.meanings(self.known)}
            is_pair = ends >= WEAK_TITLES.keys() and any(quantity(c).with_point > 1 for c in cells)
            return is_pair or any(map(is_on_clock, cells))
        if key == title.key and key not in ("hours", "service", "required", "point"):
            return True
        return _holds(key, cells)

    def _check_slips(self) -> None:
        """A mistyped title would otherwise lose its column."""
        for at in self.others().values():
            title = self.titles[at]
            if self.how.is_exact or at in self._used or {"optional", "text"} & {*title.remarks}:
                continue
            for key in slips(title, self.known):
                if key not in self and self._fits(key, at):
                    doubt(self.doubt_about_title(at, key), self.how)

    def _decimal_marks(self) -> set[str]:
        """Those of times and money. Coordinates may be pasted, so their commas only raise doubt."""
        marks = [decimal_marks(map(quantity, sample(column))) for column in self.grid.columns]
        numeric = [key for key in self.positions if is_time(key) or key in MONEY]
        known = {mark for key in numeric for mark in marks[self.positions[key][0]]}
        return known or ({".", ","} if any("," in some for some in marks) else set())

    def _drop_notes(self, needed: list[int], names: Collection[str]) -> None:
        """Drop repeats of the header, lines that begin with #, and remarks at the end."""
        grid, titles = self.grid, self.header.row(0)
        dropped, lone = np.zeros(len(grid), bool), np.zeros(len(grid), bool)
        if needed and len(grid) and len(list(filter(None, titles))) > 1:
            for row in rows_holding(grid.columns[needed[0]], titles[needed[0]]):
                dropped[row] = grid.row(row) == titles
            lone = grid.filled_counts() == 1
        for row in np.flatnonzero(lone).tolist():
            text = "".join(grid.row(row))
            lone[row] = as_name(text) not in names
            dropped[row] |= lone[row] and text.startswith("#")
        # Among cities with returns, text that no leg names is a remark wherever it stands.
        is_list_of_places = not names and any(key in self for key in (*COORDINATES, "point"))
        is_anywhere = ("a" in self or "b" in self) and not is_list_of_places
        remarks = (lone if is_anywhere else grid.apart_at_end(lone)) & ~dropped
        if remarks.any():
            texts = ["".join(grid.row(row)) for row in np.flatnonzero(remarks)[:3].tolist()]
            place = f"{grid.source}: row {grid.rows[remarks.argmax()]}"
            warn(f"{place}: ignored as a remark, since it has no values: {listed(texts)}")
        self.grid = grid.keep(~(dropped | remarks))

    def _take_row_of_units(self, needed: list[int]) -> None:
        first = self.grid.row(0) if len(self) > 1 else []
        if first and not any(first[at] for at in needed[:2]) and not any(map(is_number, first)):
            for at, cell in enumerate(first):
                remark = self.titles[at].remark or read_title(f"({cell.strip('()[]')})").remark
                self.titles[at] = attrs.evolve(self.titles[at], remark=remark)
            self.grid = self.grid[1:]

    def _take_columns_of_units(self) -> None:
        """A column of units, such as `currency`, gives each row's to the cells that it is for."""
        for title, at in self.others().items():
            key = re.sub(r"^(ccy|curr?|currency_code)$", "currency", title)
            if self.how.is_exact or not re.search(r"(^|_)(units?|currency)$", key):
                continue
            units = self.grid.columns[at].to_pylist()
            named = set(units) - {""}
            # Two currencies are an error, even if we know neither.
            if all(map(unit_named, named)) or ("currency" in key and len(named) > 1):
                for measured in self._measured_by(key, at):
                    cells = self.grid.columns[measured].to_pylist()
                    self.replace(measured, list(map(_with_unit, cells, units)))
                    self._used.add(at)

    def _measured_by(self, key: str, position: int) -> list[int]:
        """All money, the column that the title begins with, or else the one before."""
        if key == "currency":
            return [self._find(name) for name in self.positions if name in MONEY]
        stem = key.rpartition("_")[0]
        named = [at for at, title in enumerate(self.titles) if stem and title.key == stem]
        return named or [max(position - 1, 0)]

    def _drop_totals(self, needed: list[int], names: Collection[str]) -> None:
        last = self.grid.row(len(self) - 1) if len(self) > 1 else []
        label, *others = list(filter(None, last)) or [""]
        is_leg = len(needed) > 1 and bool(last) and all(last[at] for at in needed)
        if labels_totals(label) and others and not is_leg and as_name(label) not in names:
            warn(f"{self.grid.source}: row {self.grid.rows[-1]} is ignored, since it holds totals")
            self.grid = self.grid[:-1]

    def _check_overflow(self) -> None:
        """A cell that held the delimiter spills into the column beside the table."""
        beside = max(at for at, title in enumerate(self.titles) if title.text) + 1
        if self.header.lengths is None or beside == len(self.titles):
            return
        for row in np.flatnonzero(filled(self.grid.columns[beside])).tolist():
            cell = self.grid.columns[beside][row].as_py()
            if beside >= self.header.lengths[0] or is_number(cell):
                raise self.grid.error(
                    self.grid.place(row, beside),
                    f"{quoted(cell)} is beyond the last title; put quotes around a name or a "
                    "number that holds the delimiter, or give the column a title",
                )


def _holds(key: str, cells: list[str]) -> bool:
    if key in ("from", "to"):
        return not cells or not all(map(is_on_clock, cells))
    if key in ("hours", "day"):
        return not all(map(is_number, cells))
    if key == "point":
        return 2 * sum(split_point(cell) is not None for cell in cells) > len(cells)
    if key == "required":
        return 2 * sum(as_name(cell).lower() in NOT_REQUIRED for cell in cells) >= len(cells)
    if is_time(key) or key in (*MONEY, *COORDINATES):
        return any(re.search("[0-9]", cell) or is_on_clock(cell) for cell in cells)
    return True


def labels_totals(cell: str) -> bool:
    return column_key(cell) in _TOTALS


def _with_unit(cell: str, unit: str) -> str:
    if not is_number(cell) or quantity(cell).word:
        return cell
    return f"{cell} {unit}".strip()
