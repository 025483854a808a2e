"""Errors and warnings that name their file and fit on one line."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path

from tsp4d_core.errors import InputError, InputWarning
from tsp4d_core.load_options import Reading

_LONGEST_CAUSE = 120


class FileError(InputError):
    """An error that already names its file."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(message.splitlines()))


@contextlib.contextmanager
def reading(source: str | Path) -> Iterator[None]:
    """Whatever goes wrong inside becomes an `InputError` that names `source`."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        raise FileError(f"{source}: {error}") from None
    except FileNotFoundError:
        raise FileError(f"{source}: no such file") from None
    except OSError as error:
        raise FileError(f"{source}: cannot read: {error.strerror or error}") from None
    except MemoryError:
        raise FileError(f"{source}: too large for the memory available") from None


@contextlib.contextmanager
def unpacking(kind: str) -> Iterator[None]:
    """Report any error of a library as a damaged file. `kind` is such as "an .npz"."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit, Warning):
        raise
    except BaseException as error:  # a panic in Rust code is not an `Exception`
        cause = str(error)[:_LONGEST_CAUSE] or type(error).__name__
        raise InputError(f"cut off, damaged or not {kind} file ({cause})") from None


def doubt(error: InputError, how: Reading, choice: str = "it is read as it stands") -> None:
    """Refuse what has two readings, unless `save` wrote it. A script can write the same CSV."""
    if how.is_own_workbook:
        return
    if not how.looks_saved():
        raise error
    warn(f"{error}. The file is just as tsp4d saves one, so {choice}")


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
