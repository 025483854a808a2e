"""CSV and TSV files as grids."""

from __future__ import annotations

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from tsp4d_core.errors import InputError
from tsp4d_core.formats.limits import MAX_COLUMNS, MAX_SHEET_CELLS
from tsp4d_core.formats.quantities import is_number
from tsp4d_core.formats.tables.cells import Cells, each_column, text_cells
from tsp4d_core.formats.tables.grid import HEAD_ROWS, Grid, column_letters
from tsp4d_core.formats.tables.headers import city_header, leg_header
from tsp4d_core.formats.text import as_text, read_utf8
from tsp4d_core.load_options import Reading

# The comma is last: where another mark splits the rows as well, commas are decimal.
_DELIMITERS = ("\t", ";", "|", ",")
_DECLARED = re.compile(rb'"?sep=([\t;|,])"?[\t;|,]*(?=[\r\n])', re.IGNORECASE)
_SPACE_BEFORE_QUOTE = re.compile(rb'"(?<=[\t;|,\r\n ] ")')
_SPACED_NUMBERS = re.compile(r"[-+.0-9eEinf \n]+")
_FENCE = re.compile(rb"^```\w*", re.MULTILINE)
_SPACED_CELL = re.compile(r'"[^"]*"|\S+')
_HEAD_BYTES = 1 << 19
_NARROW = 32
_BLOCK_BYTES = 1 << 20


def read_delimited(path: Path, how: Reading) -> Grid:
    data = read_utf8(path, how.encoding)
    if data.startswith(b"```"):  # copied from a chat or a README
        data = _FENCE.sub(b"", data)
    if declared := _DECLARED.match(data):
        data = data[declared.end() :]
    start = as_text(data[:_HEAD_BYTES])
    if _is_spaced_numbers(start):
        data = b"\n".join(b",".join(line.split()) for line in data.splitlines())
        start = as_text(data[:_HEAD_BYTES])
    elif _is_spaced_table(start):
        rows = [_SPACED_CELL.findall(line) for line in as_text(data).splitlines()]
        data = "\n".join(map(",".join, rows)).encode()
        start = as_text(data[:_HEAD_BYTES])
    delimiter = declared[1].decode() if declared else _delimiter(start, how)
    head = _head(start, delimiter)
    header = _header(head, how)
    width = max(map(len, head), default=0) if header is None else len(head[header])
    _check_width(width)
    if columns := _regular_columns(data, delimiter, header or 0, width):
        return Grid.of_columns(str(path), columns, delimiter)
    rows = _checked_rows(as_text(data), delimiter, header, width)
    grid = Grid.of_rows(str(path), rows, delimiter)
    return attrs.evolve(grid, lengths=np.array([0, *map(len, rows)]))


def _is_spaced_numbers(text: str) -> bool:
    """A matrix as `numpy.savetxt` writes it."""
    return " " in text.strip() and _SPACED_NUMBERS.fullmatch(text) is not None


def _is_spaced_table(text: str) -> bool:
    """Cells with only spaces between them. A single column of names may have spaces too."""
    lines = [line.split() for line in text.strip().splitlines()[:HEAD_ROWS]]
    if any(delimiter in text for delimiter in _DELIMITERS) or len(lines) < 2 or len(lines[0]) < 2:
        return False
    return all(any(map(is_number, line[1:])) for line in lines[1:] if line)


def _reader(text: str, delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _head(text: str, delimiter: str) -> list[list[str]]:
    rows = []
    with contextlib.suppress(csv.Error):  # reading the whole file reports it
        for row in itertools.islice(_reader(text, delimiter), HEAD_ROWS):
            rows.append([cell.strip() for cell in row])
    return rows


def _header(head: list[list[str]], how: Reading) -> int | None:
    at = leg_header(head, how)
    return found[0] if at is None and (found := city_header(head, how)) else at


def _delimiter(text: str, how: Reading) -> str:
    heads = {delimiter: _head(text, delimiter) for delimiter in _DELIMITERS if delimiter in text}
    for delimiter, head in heads.items():
        if (at := _header(head, how)) is not None and len(head[at]) > 1:
            return delimiter
    if city_header(_head(text, "\t")[:1], how) is not None:
        return "\t"  # one column of names, which may hold commas
    for delimiter, head in heads.items():
        split = [len(row) > 1 for row in head if any(row)]
        if 2 * sum(split) > len(split) or (len(split) > 2 and all(split[-2:]) and delimiter != "|"):
            return delimiter
    return ","


def _regular_columns(data: bytes, delimiter: str, titles: int, width: int) -> list[Cells] | None:
    """The quick way, for a file in which each line below the titles is a row of `width` cells."""
    has_quotes = b'"' in data
    if not width or (has_quotes and _SPACE_BEFORE_QUOTE.search(data)):
        return None
    if width > _NARROW and width * data.count(b"\n" if b"\n" in data else b"\r") > 2 * len(data):
        return None  # mostly blank lines, each of which would become a full row
    names = [str(at) for at in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(
                column_names=names,
                skip_rows=titles,
                use_threads=len(data) > 8 * _BLOCK_BYTES,
                block_size=_BLOCK_BYTES,
            ),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if has_quotes and not _one_row_per_line(data, titles, len(table)):
        return None
    above = [text_cells([""] * titles)]
    return each_column(
        lambda cells: pa.concat_arrays(above + cells.chunks), table.columns, len(table)
    )


def _one_row_per_line(data: bytes, titles: int, rows: int) -> bool:
    """Whether every quotation closes on its own line."""
    end = b"\n" if b"\n" in data else b"\r"
    lines = data.count(end) + (not data.endswith(end))
    unchecked = [*data[:_HEAD_BYTES].split(end)[:titles], data[data.rfind(end, 0, -1) + 1 :]]
    return lines == titles + rows and all(line.count(b'"') % 2 == 0 for line in unchecked)


def _checked_rows(text: str, delimiter: str, header: int | None, width: int) -> list[list[str]]:
    """The general way: ragged rows, cells of several lines, and spaces around quotes."""
    rows: list[list[str]] = []
    # A strict reader finds a quote that swallows later rows, but forbids a space after a quote.
    tidy = re.sub(f'" +(?=[{delimiter}\n]|$)', '"', text)
    try:
        for row in _reader(tidy, delimiter, strict=True):
            if header is not None and len(row) > width:
                if len(rows) > header and "".join(row[width:]).strip():
                    raise _overflow(len(rows) + 1, len(row), width)
                del row[width:]
            rows.append(row)
    except csv.Error:
        raise InputError(
            f"row {len(rows) + 1}: a quotation mark is not closed where the cell ends"
        ) from None
    longest = max(map(len, rows), default=0)
    _check_width(longest)
    if longest * len(rows) > max(MAX_SHEET_CELLS, 2 * len(text)):
        raise InputError(f"too large: {len(rows):,} rows of up to {longest:,} cells, mostly absent")
    return rows


def _overflow(row: int, cells: int, width: int) -> InputError:
    return InputError(
        f"row {row}, column {column_letters(width)}: the row has {cells} cells, but the header "
        f"has {width}; put quotes around a name or a number that holds the delimiter"
    )


def _check_width(width: int) -> None:
    if width > MAX_COLUMNS:
        raise InputError(f"too large: a row has more than {MAX_COLUMNS:,} cells")
