"""A look through a workbook's XML before calamine reads it.

calamine holds a sheet as a full rectangle and ends the process if that cannot be allocated, so
sizes are checked first.
"""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES
from tsp4d_core.formats.tables.grid import column_letters

_BLOCK_BYTES = 1 << 20
_LONGEST_ELEMENT = 1 << 24
# Surveying a larger sheet takes seconds, so it is first judged by the range that it declares.
_QUICK_SHEET_BYTES = 1 << 23
_TAG = rb"<(?:[\w.-]+:)?"
_REFERENCE = rb"""\s(?:[^<>]*?\s)?r\s*=\s*["']"""
_CELL = _TAG + b"c" + _REFERENCE + rb"([A-Za-z]+)(\d+)"
_DECLARED_END = re.compile(_TAG + rb'dimension ref="\w+:([A-Z]+)(\d{1,20})"')
_FILLED_CELL = re.compile(_CELL + rb"[^<>]*(?<!/)>(?!</)")
_UNPLACED_CELL = re.compile(_TAG + rb"c(?=[\s/>])(?![^<>]*\sr\s*=)")
_ROW = re.compile(_TAG + rb"row\b(?:" + _REFERENCE + rb"(\d+))?")
_FORMULA = re.compile(_TAG + rb"f[\s/>]")
_SHARED_CELL = re.compile(rb"""t=["']s["'][^<>]*>\s*""" + _TAG + rb"v>(\d{1,9})<")
_SHARED_END = re.compile(rb"</(?:[\w.-]+:)?si>")
_SHARED_COUNT = re.compile(rb"""uniqueCount\s*=\s*["'](\d+)""")


def survey(archive: zipfile.ZipFile) -> dict[str, Survey]:
    """Refuse a workbook beyond the limits. Return what was seen of each visible sheet."""
    size = sum(member.file_size for member in archive.infolist())
    if size > MAX_WORKBOOK_BYTES:
        raise InputError(
            f"too large: it unpacks to {size:,} bytes, but the limit is {MAX_WORKBOOK_BYTES:,}"
        )
    lengths = _shared_lengths(archive)
    surveys, cells, text = {}, 0, 0
    for name, member in _sheet_members(archive).items():
        sheet = surveys[name] = Survey(member)
        is_large = archive.getinfo(member).file_size > _QUICK_SHEET_BYTES
        for block in _blocks(archive, member, b"row>"):
            if is_large and not sheet.rows and (end := _DECLARED_END.search(block)):
                sheet.columns, sheet.rows = column_number(end[1]), int(end[2])
            sheet.add(block)
            text += sum(lengths[int(at)] for at in _SHARED_CELL.findall(block))
            if cells + sheet.rows * sheet.columns > MAX_SHEET_CELLS:
                corner = f"row {sheet.rows}, column {column_letters(sheet.columns - 1)}"
                raise InputError(
                    f"too large: sheet {quoted(name)} reaches {corner}, but the limit is "
                    f"{MAX_SHEET_CELLS:,} cells, empty ones included; is there a stray cell?"
                )
            if text > MAX_WORKBOOK_BYTES:
                raise InputError(f"too large: the cells' text exceeds {MAX_WORKBOOK_BYTES:,} bytes")
        cells += sheet.rows * sheet.columns
    return surveys


class Survey:
    """How far a sheet's cells reach, and whether it has formulas."""

    def __init__(self, member: str) -> None:
        self.member = member
        self.rows = self.columns = self._last_row = 0
        self.has_formulas = False

    def add(self, block: bytes) -> None:
        if cells := _FILLED_CELL.findall(block):
            letters, numbers = map(set, zip(*cells, strict=True))
            self.columns = max(self.columns, *map(column_number, letters))
            self.rows = max(self.rows, *(int(number[:20]) for number in numbers))
        for number in _ROW.findall(block):
            self._last_row = max(self._last_row + 1, int(number[:20] or 0))
        if _UNPLACED_CELL.search(block):  # such a cell follows the one before it
            runs = (len(_UNPLACED_CELL.findall(row)) for row in block.split(b"row>"))
            placed = (column_number(letters) for letters, _ in re.findall(_CELL, block))
            self.columns = max(self.columns, max(placed, default=0) + max(runs))
            self.rows = max(self.rows, self._last_row)
        if b"<f" in block or b":f" in block:  # far quicker
            self.has_formulas |= _FORMULA.search(block) is not None


def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**at for at, letter in enumerate(letters[:10].upper()[::-1]))


def _blocks(archive: zipfile.ZipFile, member: str, end: bytes) -> Iterator[bytes]:
    """A member in pieces that each stop just after `end`."""
    rest = b""
    with archive.open(member) as stream:
        while more := stream.read(_BLOCK_BYTES):
            whole, found, rest = (rest + more).rpartition(end)
            if len(rest) > _LONGEST_ELEMENT:
                raise InputError(f"too large: a row or a text exceeds {_LONGEST_ELEMENT:,} bytes")
            yield whole + found
    yield rest


def _shared_lengths(archive: zipfile.ZipFile) -> list[int]:
    """The size of each text that cells can refer to, any number of times."""
    lengths: list[int] = []
    for member in archive.namelist():
        if member.lower().endswith("sharedstrings.xml"):
            for block in _blocks(archive, member, b"si>"):
                lengths += map(len, _SHARED_END.split(block)[:-1])
                claimed = (int(count[:20]) for count in _SHARED_COUNT.findall(block))
                if max(len(lengths), *claimed, 0) > MAX_SHEET_CELLS:
                    raise InputError(f"too large: it has more than {MAX_SHEET_CELLS:,} texts")
    return lengths


def asks_for_calculation(archive: zipfile.ZipFile) -> bool:
    """Whether the program that wrote the workbook left its formulas to the one that opens it."""
    member = next(n for n in archive.namelist() if n.lower().endswith("workbook.xml"))
    return re.search(rb"""fullCalcOnLoad\s*=\s*["'](1|true)""", archive.read(member)) is not None


def styles(archive: zipfile.ZipFile) -> ElementTree.Element:
    member = _members(archive).get("xl/styles.xml")
    return ElementTree.Element("none") if member is None else _parsed(archive, member, "styles")


def _members(archive: zipfile.ZipFile) -> dict[str, str]:
    return {name.lower().replace("\\", "/"): name for name in archive.namelist()}


def _parsed(archive: zipfile.ZipFile, member: str, what: str) -> ElementTree.Element:
    if archive.getinfo(member).file_size > _LONGEST_ELEMENT:
        raise InputError(f"too large: its list of {what} exceeds {_LONGEST_ELEMENT:,} bytes")
    return ElementTree.fromstring(archive.read(member))


def _sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    """The archive's member for each visible sheet."""
    members = _members(archive)

    def elements(member: str) -> list[dict[str, str]]:
        return [
            {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
            for element in _parsed(archive, members[member], "sheets").iter()
        ]

    targets = {
        link.get("Id"): link.get("Target", "") for link in elements("xl/_rels/workbook.xml.rels")
    }
    sheets = {}
    for sheet in elements("xl/workbook.xml"):
        if "sheetId" in sheet and "id" in sheet and sheet.get("state", "visible") == "visible":
            target = targets[sheet["id"]].lstrip("/").removeprefix("xl/")
            sheets[sheet["name"]] = members[posixpath.normpath(f"xl/{target}").lower()]
    return sheets
