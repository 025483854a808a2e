"""Delimited text as a grid."""

from __future__ import annotations

import csv
import io
import re
from pathlib import Path

import attrs
import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from tsp4d_core.errors import InputError
from tsp4d_core.formats.limits import MAX_COLUMNS, MAX_SHEET_CELLS
from tsp4d_core.formats.quantities import is_number
from tsp4d_core.formats.tables.cells import each_column, joined
from tsp4d_core.formats.tables.grid import HEAD_ROWS, Grid
from tsp4d_core.formats.text import read_text
from tsp4d_core.model import IntArray

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=([,;\t|])"?[,;\t| ]*\n', re.IGNORECASE)  # Excel's own line
_BLANK = r"(?:[\s,;|]*\n|```[a-z]*(?:\n|$))+"  # the fence comes from a README
_GAP = re.compile(rf"\n(?=[\s,;|`]){_BLANK}")  # looking ahead spares most lines the slow part
_HEAD = re.compile(rf"(?:.*\n){{{HEAD_ROWS}}}(?=.)")
_SPACED_CELL = re.compile(r'^#.*|"[^"]*"|\S+')
_SAMPLE_CHARACTERS = 20_000
_BLOCK_BYTES = 1 << 22


def read_delimited(path: Path, encoding: str | None) -> Grid:
    text, gaps = _without_blank_lines(read_text(path, encoding))
    if declared := _DECLARED.match(text):
        text, delimiter = text[declared.end() :], declared[1]
        gaps = np.maximum(gaps - np.array([1, 0]), 0)
    elif not (delimiter := _delimiter(text)):
        text, delimiter = _with_commas_for_spaces(text), ","
    grid = _regular_grid(str(path), text, delimiter) or _general_grid(str(path), text, delimiter)
    if gaps[-1, 1]:
        dropped = gaps[np.searchsorted(gaps[:, 0], grid.rows) - 1, 1]
        grid = attrs.evolve(grid, rows=grid.rows + dropped)
    return attrs.evolve(grid, delimiter=delimiter).tidied()


def _without_blank_lines(text: str) -> tuple[str, IntArray]:
    """The other lines; and for each gap, how many lines are kept and dropped up to its end."""
    first = re.match(f"(?:{_BLANK})?", text)
    end = first.end() if first else 0
    pieces, gaps = [], [(0, text.count("\n", 0, end))]
    for gap in _GAP.finditer(text, end):
        pieces.append(text[end : gap.start() + 1])
        kept, dropped = gaps[-1]
        gaps.append((kept + pieces[-1].count("\n"), dropped + text.count("\n", *gap.span()) - 1))
        end = gap.end()
    return "".join([*pieces, text[end:]]), np.array(gaps)


def _delimiter(text: str) -> str:
    """The delimiter, or "" if there is none."""
    lines = text[:_SAMPLE_CHARACTERS].split("\n")
    lines = [line for line in lines[:-1][:HEAD_ROWS] or lines if not line.startswith("#")]
    present = [mark for mark in _DELIMITERS if any(mark in line for line in lines)]
    everywhere = [mark for mark in present if all(mark in line for line in lines)]
    if lines[:1] in (["city"], ["name"]) and not any(
        all(mark in line for line in lines[1:]) for mark in present
    ):
        return "\t"  # one column of names, which may hold commas and spaces
    present = everywhere or present
    if len(present) < 2:
        return "".join(present)
    import clevercsv

    dialect = clevercsv.Sniffer().sniff("\n".join(lines), delimiters=present)
    return str(dialect.delimiter) if dialect and dialect.delimiter in present else present[0]


def _with_commas_for_spaces(text: str) -> str:
    """Rows of numbers may have only spaces between them. A column of names may have spaces too."""
    rows = [line.split() for line in text[:_SAMPLE_CHARACTERS].splitlines()[:HEAD_ROWS]]
    if not any(is_number(cell) for row in rows[-2:] for cell in row[1:]):
        return text
    return re.sub(r".+", lambda line: ",".join(_SPACED_CELL.findall(line[0])), text)


def _regular_grid(source: str, text: str, delimiter: str) -> Grid | None:
    """The quick way, for a long file in which each line below the first ones is a full row."""
    head, has_quotes = _HEAD.match(text), '"' in text
    if head is None or (has_quotes and re.search(r' "|" ', text)):
        return None
    if any(line.count('"') % 2 for line in (*head[0].split("\n"), text[text.rfind("\n", 0, -1) :])):
        return None
    top = _general_grid(source, head[0], delimiter)
    rest = pa.py_buffer(text.encode())[len(head[0].encode()) :]
    names = [str(at) for at in range(len(top.columns))]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(rest),
            arrow_csv.ReadOptions(
                column_names=names,
                use_threads=len(rest) > 8 * _BLOCK_BYTES,
                block_size=_BLOCK_BYTES,
            ),
            arrow_csv.ParseOptions(delimiter=delimiter),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if top.lengths is None or (has_quotes and len(table) != text.count("\n", head.end(), -1) + 1):
        return None
    pairs = zip(top.columns, table.columns, strict=True)
    columns = each_column(lambda pair: joined([pair[0], *pair[1].chunks]), pairs, len(table))
    lengths = np.append(top.lengths, np.full(len(table), len(names)))
    return Grid(source, columns, np.arange(1, len(lengths) + 1), delimiter, lengths)


def _general_grid(source: str, text: str, delimiter: str) -> Grid:
    """For ragged rows, cells of several lines, and spaces around quotes."""
    rows, starts = [], [1]
    # A strict reader finds a quote that swallows later rows, but forbids a space after a quote.
    tidy = io.StringIO(re.sub(f'(?<![^{delimiter}\n ])((?:"[^"]*")+) *', r"\1", text))
    reader = csv.reader(tidy, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            rows.append(row)
            starts.append(reader.line_num + 1)
    except csv.Error:
        cause = "a quotation mark is not closed where the cell ends"
        raise InputError(f"row {starts[-1]}: {cause}") from None
    lengths = np.array(list(map(len, rows)), np.int64)
    if (longest := int(lengths.max(initial=0))) > MAX_COLUMNS:
        raise InputError(f"too large: a row has more than {MAX_COLUMNS:,} cells")
    if longest * len(rows) > max(MAX_SHEET_CELLS, 2 * len(text)):
        raise InputError(f"too large: {len(rows):,} rows of up to {longest:,} cells, mostly absent")
    grid = Grid.of_rows(source, rows)
    return attrs.evolve(grid, rows=np.array(starts[:-1], np.int64), lengths=lengths)
