"""Writing files so that a fault damages nothing."""

from __future__ import annotations

import contextlib
import csv
import io
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from tsp4d_core.errors import InputError

_DOUBTFUL = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_FORMULA_OPENERS = ("=", "+", "-", "@", "\t", "\r")


@contextlib.contextmanager
def atomic_write(path: str | Path) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` only once it is complete."""
    target = Path(os.path.realpath(path))
    draft = _draft_beside(target)
    try:
        if _is_stream(path):
            with Path(path).open("wb") as file:
                yield file
            return
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_bytes(path: str | Path, data: bytes) -> None:
    with atomic_write(path) as file:
        file.write(data)


def write_text(path: str | Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def csv_bytes(rows: Iterable[Iterable[object]], delimiter: str = ",") -> bytes:
    """UTF-8, with the mark that Excel needs in order to read it if it is not plain ASCII."""
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows(rows)
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def check_writable(path: str | Path) -> None:
    """Find out before the work starts that its output could not be saved."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_symlink():
            raise InputError(f"{path}: cannot write, since it is a loop of links")
        if target.is_dir():
            raise InputError(f"{path}: cannot write, since it is a folder")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path}: cannot write, since the file is read-only")
        if not _is_stream(path):
            draft = _draft_beside(target)
            draft.touch(exist_ok=False)
            draft.unlink()
    except OSError as error:
        raise _unwritable(path, error) from error


def as_text_cell(text: str) -> str:
    """`text` behind an apostrophe if a spreadsheet would otherwise run it as a formula."""
    return f"'{text}" if text.lstrip("'").startswith(_FORMULA_OPENERS) else text


def cell_text(cell: str | float | None) -> str:
    """1.234 is written as 1.2340, which nobody takes for a thousand."""
    if isinstance(cell, str):
        return as_text_cell(cell)
    text = "" if cell is None else repr(cell).removesuffix(".0")
    return f"{text}0" if _DOUBTFUL.fullmatch(text) else text


def from_text_cell(cell: str) -> str:
    """The text that `as_text_cell` made this cell from."""
    return cell[1:] if cell.startswith("'") and as_text_cell(cell) != cell else cell


def _is_stream(path: str | Path) -> bool:
    """A device or a pipe must be written to, not replaced."""
    return Path(path).exists() and not Path(path).is_file()


def _draft_beside(target: Path) -> Path:
    return target.parent / f".tsp4d-{secrets.token_hex(6)}.part"


def _unwritable(path: str | Path, error: OSError) -> InputError:
    cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
    return InputError(f"{path}: cannot write: {cause or error}")
