"""What a sheet's XML says of cells that calamine misreads.

calamine reads a formula with no saved value as an empty cell, which in a matrix would silently be
a missing leg. A real XML parser finds it, however the XML is written.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Container
from typing import IO, TypeAlias
from xml.parsers import expat

from tsp4d_core.formats.tables.workbook_survey import column_number

Position: TypeAlias = tuple[int, int]

UNCALCULATED = "=(never calculated)"
FAULT = r"^(#[A-Z/0_]+[!?]|#N/A|=\(never calculated\))$"
_REFERENCE = re.compile(r"([A-Za-z]+)([0-9]{1,9})")
_EMPTY_RESULT = re.compile(r'(?:^|[,(])\s*""\s*(?:[,)]|$)')  # not A1=""


class StoredCells:
    """One pass over a sheet. `numbers` holds the stored numbers of the `wanted` cells."""

    def __init__(self, stream: IO[bytes], wanted: Container[Position]) -> None:
        self.numbers: dict[Position, float] = {}
        self._wanted = wanted
        self._results: dict[Position, str | None] = {}  # of formulas; None where there is none
        self._may_give_empty_text = False
        self._row = self._column = -1
        self._kind = ""
        self._texts: dict[str, str] = {}
        self._element: str | None = None
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._add_text
        parser.ParseFile(stream)

    def uncalculated(self, is_left_to_calculate: bool) -> list[Position]:
        """The formulas with no saved value."""
        empty: list[str | None] = [None] if self._may_give_empty_text else [None, ""]
        # A program that cannot calculate may save 0 for every formula.
        if is_left_to_calculate and set(self._results.values()) == {"0"}:
            empty.append("0")
        return [at for at, result in self._results.items() if result in empty]

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        if name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
        elif name == "c":
            self._column += 1
            if place := _REFERENCE.fullmatch(attributes.get("r", "")):
                self._row, self._column = int(place[2]) - 1, column_number(place[1].encode()) - 1
            self._kind, self._texts = attributes.get("t", "n"), {}
        elif name in ("f", "v", "t"):
            self._element = "f" if name == "f" else "v"
            self._texts.setdefault(self._element, "")

    def _add_text(self, text: str) -> None:
        if self._element is not None:
            self._texts[self._element] += text

    def _end(self, tag: str) -> None:
        self._element = None
        if tag.rpartition(":")[2] != "c":
            return
        at, value = (self._row, self._column), self._texts.get("v", "").strip()
        if "f" in self._texts:
            is_text = self._kind in ("str", "inlineStr") and "v" in self._texts
            self._results[at] = value if value or is_text else None
            self._may_give_empty_text |= _EMPTY_RESULT.search(self._texts["f"]) is not None
        if at in self._wanted:
            with contextlib.suppress(ValueError):  # a date may be stored as text
                self.numbers[at] = float(value)
