"""The sheets of an .xlsx file as grids."""

from __future__ import annotations

import datetime
import functools
import io
import itertools
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, TypeAlias
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, CellError

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES
from tsp4d_core.formats.messages import unpacking
from tsp4d_core.formats.quantities import STORED_NUMBER, UNCALCULATED, is_number
from tsp4d_core.formats.tables.grid import Grid
from tsp4d_core.formats.tables.number_formats import NumberFormat, number_formats
from tsp4d_core.formats.tables.workbook_survey import (
    asks_for_calculation,
    column_number,
    styles,
    survey,
)
from tsp4d_core.formats.time_text import clock_text, is_range
from tsp4d_core.load_options import Reading

_Position: TypeAlias = tuple[int, int]

_REFERENCE = re.compile(r"([A-Za-z]+)([0-9]{1,9})")
_EMPTY_RESULT = re.compile(r'(?:^|[,(])\s*""\s*(?:[,)]|$)')  # not A1=""
# Below this many days from the calendar's start, a date is a duration in a format such as h:mm.
_LONGEST_DURATION = 1000
_LAST_YEAR_OF_DURATIONS = 1906


def read_sheets(path: Path, how: Reading) -> dict[str, Grid]:
    """The visible sheets by name."""
    if path.stat().st_size > MAX_WORKBOOK_BYTES:
        raise InputError(f"too large: the limit for a workbook is {MAX_WORKBOOK_BYTES:,} bytes")
    data = path.read_bytes()
    sheets = {}
    with unpacking("an .xlsx"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        surveyed, formats = survey(archive), number_formats(styles(archive))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        hidden = [name for name in book.sheet_names if name not in surveyed]
        how.unread |= {f"sheet {quoted(name)}": "unhide it" for name in hidden}
        for name, seen in surveyed.items():
            sheet = book.get_sheet_by_name(name, load_merged_cells=True)
            values = sheet.to_python(skip_empty_area=False, preserve_errors=True)
            rows, times = _as_texts(values), _doubtful_times(values)
            if times or formats or seen.has_formulas:
                with archive.open(seen.member) as stream:
                    _correct(rows, stream, times, formats, asks_for_calculation(archive))
            _spread(rows, sheet.merged_cell_ranges)
            sheets[name] = Grid.of_rows(f"{path}, sheet {quoted(name)}", rows).tidied()
    return sheets


def _correct(
    rows: list[list[str]],
    stream: IO[bytes],
    times: set[_Position],
    formats: Mapping[str, NumberFormat],
    is_left_to_calculate: bool,
) -> None:
    """Correct from the XML what calamine misreads: times of a day or more, formats and formulas.

    It reads a formula with no saved value as an empty cell, which in a matrix is a missing leg.
    """
    results: dict[_Position, str | None] = {}
    no_values = {None, ""}
    for at, cell, parts in _stored_cells(stream):
        kind, value = cell.get("t", "n"), parts.get("v", parts.get("is"))
        if kind == "n" and value and (style := formats.get(cell.get("s", "0"))):
            rows[at[0]][at[1]] = _as_shown(rows[at[0]][at[1]], style)
        if "f" in parts:
            results[at] = value if value or kind in ("str", "inlineStr") else None
            if _EMPTY_RESULT.search(parts["f"]):
                no_values.discard("")
        if at in times and kind == "n" and abs(days := float(parts["v"])) < _LONGEST_DURATION:
            _put(rows, *at, _as_clock(datetime.timedelta(days=days)))
    # A program that cannot calculate may save 0 for every formula.
    if is_left_to_calculate and set(results.values()) == {"0"}:
        no_values.add("0")
    for at, result in results.items():
        if result in no_values:
            _put(rows, *at, UNCALCULATED)


def _stored_cells(stream: IO[bytes]) -> Iterator[tuple[_Position, dict[str, str], dict[str, str]]]:
    """Each cell's position and attributes, and the texts of its formula `f` and its value `v`."""
    row = -1
    for _, element in ElementTree.iterparse(stream):
        if _tag(element) == "row":
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                column += 1
                if place := _REFERENCE.fullmatch(cell.get("r", "")):
                    row, column = int(place[2]) - 1, column_number(place[1].encode()) - 1
                parts = {_tag(part): "".join(part.itertext()).strip() for part in cell}
                yield (row, column), cell.attrib, parts
            element.clear()


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _doubtful_times(values: Sequence[Sequence[object]]) -> set[_Position]:
    return {
        (row, column)
        for row, cells in enumerate(values)
        if not {datetime.time, datetime.date, datetime.datetime}.isdisjoint(map(type, cells))
        for column, value in enumerate(cells)
        if _may_be_days(value)
    }


def _may_be_days(value: object) -> bool:
    if isinstance(value, datetime.date):
        return value.year <= _LAST_YEAR_OF_DURATIONS
    return value == datetime.time.min


def _spread(rows: list[list[str]], merged: Sequence[tuple[_Position, _Position]]) -> None:
    """Give each merged cell's text to its whole range, unless it is a title or a remark.

    Rows and columns that hold nothing else were merged only for the look, and stay empty.
    """
    if not merged:
        return
    counts = [sum(map(bool, row)) for row in rows]
    used = [any(column) for column in itertools.zip_longest(*rows, fillvalue="")]

    @functools.cache
    def holds_data(row: int) -> bool:
        return any(is_number(cell) or is_range(cell) for cell in rows[row])

    has_data = any(map(holds_data, range(len(rows))))
    room = MAX_SHEET_CELLS
    for (top, left), (bottom, right) in merged:
        if not (0 <= top < len(rows) and left < len(rows[top]) and rows[top][left]):
            continue
        down = range(top, min(bottom + 1, len(rows)))
        across = range(left, min(right + 1, len(used)))
        if (room := room - len(down) * len(across)) < 0:
            raise InputError("its merged ranges overlap")
        is_title = sum(counts[top : down.stop]) == 1 and not (
            holds_data(top) and any(used[:left])  # a number with cells to its left is data
        )
        if not is_title and (not has_data or any(map(holds_data, down))):
            for row, column in itertools.product(down, across):
                if counts[row] and used[column]:
                    _put(rows, row, column, rows[top][left])


def _put(rows: list[list[str]], row: int, column: int, text: str) -> None:
    rows += ([] for _ in range(row + 1 - len(rows)))
    rows[row] += [""] * (column + 1 - len(rows[row]))
    rows[row][column] = text


def _as_texts(values: Sequence[Sequence[object]]) -> list[list[str]]:
    """calamine gives a date for midnight, which in a column with times is not a whole day."""
    timed = {at for row in values for at, one in enumerate(row) if type(one) is datetime.datetime}
    return [
        [
            f"{one} 0:00" if type(one) is datetime.date and at in timed else _as_text(one)
            for at, one in enumerate(row)
        ]
        for row in values
    ]


def _as_text(value: object) -> str:
    if isinstance(value, str):
        return value.replace(STORED_NUMBER, "")
    if isinstance(value, CellError):
        return value.value
    if isinstance(value, float):
        whole = value.is_integer() and abs(value) < 1e16
        return f"{value:.0f}" if whole else f"{STORED_NUMBER}{value!r}"
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return _as_clock(value)
    return str(value).upper() if isinstance(value, bool) else str(value)


def _as_shown(text: str, style: NumberFormat) -> str:
    """The number with all its digits, and what its format adds. A time keeps its own spelling."""
    if text.isdecimal():
        text = text.zfill(style.digits)
    return f"{text} {style.unit}" if style.unit and ":" not in text else text


def _as_clock(duration: datetime.timedelta) -> str:
    clock = clock_text(abs(duration.total_seconds()) / 3600)
    return f"-{clock}" if duration.days < 0 else clock
