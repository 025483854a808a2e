"""Columns of text and numbers as the sheets of a workbook."""

from __future__ import annotations

import io
import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.formats.limits import MAX_SHEET_CELLS
from tsp4d_core.formats.output import as_text_cell, from_text_cell, write_bytes

_MOST_SHEET_ROWS = 1_048_575


class _AllDigits(float):
    """xlsxwriter formats numbers to 16 digits, but a float needs up to 17 to come back."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).removesuffix(".0")


def write_workbook(
    sheets: Mapping[str, Mapping[str, Any]], path: Path, hidden: Collection[str] = ()
) -> None:
    """Write each sheet's columns under their titles. None and NaN leave a cell empty."""
    import xlsxwriter

    rows, first = next(iter(sheets.items()))
    count = len(next(iter(first.values())))
    if count > _MOST_SHEET_ROWS or (count + 1) * len(first) > MAX_SHEET_CELLS:
        raise InputError(f"{path}: {count:,} {rows} do not fit on a sheet; use .csv or .npz")
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        left = book.add_format({"align": "left"})
        bold = book.add_format({"bold": True})
        for name, columns in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            for at, (title, column) in enumerate(columns.items()):
                sheet.write_string(0, at, _guarded(title), bold)
                texts = () if isinstance(column, np.ndarray) else column
                width = max(
                    [len(title), 5, *(len(cell) for cell in texts if isinstance(cell, str))]
                )
                sheet.set_column(at, at, min(width + 2, 40), left, {"hidden": title in hidden})
                for row, value in enumerate(column, 1):
                    _write_cell(sheet, row, at, value)
    write_bytes(path, buffer.getvalue())


def _write_cell(sheet: Any, row: int, column: int, value: str | float | None) -> None:
    if isinstance(value, str):
        sheet.write_string(row, column, _guarded(value))
    elif value is not None and math.isfinite(value):
        sheet.write_number(row, column, _AllDigits(value))
    elif value is not None and math.isinf(value):
        sheet.write_string(row, column, str(value))


def _guarded(text: str) -> str:
    """A text cell is never run, but a reader would take the apostrophe off "'=A"."""
    text = text.encode(errors="backslashreplace").decode()
    return text if from_text_cell(text) == text else as_text_cell(text)
