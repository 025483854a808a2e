"""Text files, however they were saved."""

from __future__ import annotations

import gzip
import math
import re
from collections.abc import Iterator
from pathlib import Path

from tsp4d_core.errors import InputError
from tsp4d_core.formats.file_names import is_packed
from tsp4d_core.formats.limits import MAX_FILE_BYTES
from tsp4d_core.formats.messages import reading, unpacking

# What editors and spreadsheets save, unless told otherwise.
_ENCODINGS = ("utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252")
_START_BYTES = 1 << 19
_BLOCK_BYTES = 1 << 22
_BEST_PACKING = 1032  # gzip cannot shrink a file by more
_DOS_END_OF_FILE = "\x1a"


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """The text of a file, with no BOM and with "\\n" line ends. A .gz file is unpacked.

    It is Unicode or Windows-1252, unless `encoding` names another.
    """
    with reading(path):
        text = _decoded(_read_bytes(Path(path)), encoding)
        if text is None:
            wanted = encoding or "Unicode or Windows-1252; --encoding names another"
            raise InputError(f"this is cut off, or is not text in {wanted}")
        return text


def read_start(path: Path) -> str:
    """Enough of a file's text to recognise its format; "" if it is no text."""
    with unpacking("a .gz"), gzip.open(path) if is_packed(path) else path.open("rb") as file:
        return _decoded(file.read(_START_BYTES), None) or ""


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are neither blank nor comments, with their numbers."""
    number, end = 1, 0
    for line in re.finditer(r"\S[^\n]*", text):
        number, end = number + text.count("\n", end, line.start()), line.end()
        if not line[0].startswith("#"):
            yield number, line[0].rstrip()


def _decoded(data: bytes, encoding: str | None) -> str | None:
    import charset_normalizer

    encodings = ["utf_8", encoding, "utf_16"] if encoding else list(_ENCODINGS)
    readings = charset_normalizer.from_bytes(
        data, cp_isolation=encodings, threshold=math.inf, preemptive_behaviour=False
    )
    # The library ranks by how like prose a reading is, and so takes "€5,£6" for Windows-1252.
    best = min(
        (one for one in readings if "\0" not in str(one)),
        key=lambda one: (one.encoding != "utf_8", one.encoding != "cp1252"),
        default=None,
    )
    if best is None:
        return None
    text = str(best).lstrip("\ufeff").removesuffix(_DOS_END_OF_FILE)
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _read_bytes(path: Path) -> bytes:
    if path.is_char_device():
        raise InputError("this is a device, not a file")
    _check_size(path.stat().st_size)
    if not is_packed(path):
        return path.read_bytes()
    with unpacking("a .gz"), gzip.open(path) as file:
        # A file that could exceed the limit is measured first, so that it never fills the memory.
        if path.stat().st_size * _BEST_PACKING > MAX_FILE_BYTES:
            while file.read(_BLOCK_BYTES):
                _check_size(file.tell())
            file.rewind()
        return file.read()


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"too large: the limit for a text file is {MAX_FILE_BYTES:,} bytes")
