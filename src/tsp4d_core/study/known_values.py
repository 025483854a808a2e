"""The CSV file of optima or best-known values that a study's `reference` names."""

from __future__ import annotations

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.formats import read_text
from tsp4d_core.formats.file_names import instance_name
from tsp4d_core.formats.messages import listed, quoted
from tsp4d_core.formats.output import from_text_cell
from tsp4d_core.study.definition import Study
from tsp4d_core.study.instances import InstanceEntry
from tsp4d_core.study.keys import at

# Cells by column. What lies beyond the header is under None.
_Row = dict[str | None, str]
_VALUE_COLUMNS = ("value", "optimum", "best")
_TRUTHS = {
    **dict.fromkeys(("yes", "y", "true", "1", "proven", "optimal"), True),
    **dict.fromkeys(("no", "n", "false", "0", ""), False),
}
_HEADER = re.compile(
    r'(?im)^(?=.*\b(value|optimum|best)\b)(.*[,;\t|])?[ "]*name[ "]*([,;\t|]|\r?$)'
)
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")
# The mark could also separate thousands.
_AMBIGUOUS = re.compile(r"[-+]?[1-9][0-9]{0,2}[,.][0-9]{3}")


@attrs.frozen
class KnownValue:
    """`rounding` is half a unit of the last decimal that is printed, or 0 for a whole number."""

    value: float
    proven: bool
    rounding: float


def read_known_values(study: Study) -> dict[str, KnownValue]:
    """The value of each instance, which the file may call by its name or its file's."""
    path, entries = study.known_file, study.instances
    if path is None:
        return {}
    text = read_text(path)
    with at(str(path)):
        column, rows, marks = _rows_by_name(text)
        found = {
            entry.name: next((rows[name] for name in _names(entry) if name in rows), None)
            for entry in entries
        }
        missing = [name for name, own in found.items() if own is None]
        if missing and not study.proves_optima:
            advice = f'to solve those exactly, write reference = ["{path.name}", "exact"]'
            raise InputError(f"it has no row for {listed(missing)}; {advice}")
        return {name: _known(name, own, column, marks) for name, own in found.items() if own}


def _names(entry: InstanceEntry) -> list[str]:
    names = [entry.name]
    if isinstance(entry.source, Path):
        names += [entry.source.name, instance_name(entry.source)]
    return [unicodedata.normalize("NFC", name) for name in names]


def _rows_by_name(text: str) -> tuple[str, dict[str, list[_Row]], set[str]]:
    """The column of values, the rows of each name, and the marks that are surely decimal."""
    start = _HEADER.search(text)  # titles and notes may stand above it
    text = unicodedata.normalize("NFC", text[start.start() if start else 0 :])
    delimiter = max(",;\t|", key=text.partition("\n")[0].count)
    try:
        lines = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        table = [[cell.strip() for cell in line] for line in lines]
    except csv.Error as error:
        raise InputError(f"not a valid CSV file: {error}") from None
    header = [cell.lower() for cell in table[0]] if table else []
    columns = [each for each in header if each in _VALUE_COLUMNS]
    if header.count("name") != 1 or len(columns) != 1:
        raise InputError("it needs the column name, and exactly one of value, optimum and best")
    rows: dict[str, list[_Row]] = {}
    for line in table[1:]:
        row: _Row = dict(itertools.zip_longest(header, line[: len(header)], fillvalue=""))
        row[None] = "".join(line[len(header) :])
        rows.setdefault(from_text_cell(row["name"]), []).append(row)
    cells = (row[columns[0]] for own in rows.values() for row in own)
    sure = "".join(cell for cell in cells if not _AMBIGUOUS.fullmatch(cell))
    marks = set(sure) & set(",.") or ({"."} if delimiter != ";" else set())
    return columns[0], rows, marks if len(marks) == 1 else set()


def _known(name: str, rows: Sequence[_Row], column: str, marks: set[str]) -> KnownValue:
    with at(name):
        first, *others = (_from_row(row, column, marks) for row in rows)
        if any(other.value != first.value for other in others):
            raise InputError("it is listed with different values")
        return first


def _from_row(row: _Row, column: str, marks: set[str]) -> KnownValue:
    if row.get(None):
        raise InputError("its row has more cells than the header")
    text = row[column].replace(",", ".").replace("−", "-")
    if _AMBIGUOUS.fullmatch(text) and marks.isdisjoint(row[column]):
        advice = f"write {text.replace('.', '')} or {text}0"
        raise InputError(f"{column} must be a plain number; for {quoted(row[column])}, {advice}")
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{column} must be a plain number, not {quoted(row[column])}")
    proven = row.get("proven", "yes" if column == "optimum" else "no").lower()
    if proven not in _TRUTHS:
        raise InputError(f"proven must be yes or no, not {quoted(row['proven'])}")
    value, decimals = float(text), -int(Decimal(text).as_tuple().exponent)
    return KnownValue(value, _TRUTHS[proven], 0.0 if value.is_integer() else 0.5 * 10.0**-decimals)
