"""Which files code reads. The answer decides both what is reused and what an archive holds."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib.util
import os
import sys
import time
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from tsp4d_core.errors import InputError
from tsp4d_core.interfaces import Component
from tsp4d_core.interfaces.team import describe_fault
from tsp4d_core.study.sources import OWN_PACKAGES, is_in_library

MISSING = ""  # the hash of a file that is not there
_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/lib", "/usr/share/")
_NO_DATA = ("__pycache__", ".dist-info", ".egg-info", ".nbc", ".nbi")

_watches: list[FileWatch] = []


class FileWatch:
    """Notes the files that Python opens. What the watched code itself writes is not its input.

    Attributes:
        packages: installed packages whose files count. Those of other libraries do not.
    """

    def __init__(self) -> None:
        self.packages: set[str] = set()
        self._read: dict[Path, str] = {}
        self._written: set[Path] = set()
        self._began = 0

    @contextlib.contextmanager
    def watching(self) -> Iterator[dict[Path, str]]:
        """Gives the hash that each file had when it was first opened inside the block."""
        _install_hook()
        self._read, self._began = {}, time.time_ns()
        _watches.append(self)
        try:
            yield self._read
        finally:
            _watches.remove(self)

    def inputs(self, files: dict[Path, str], ignored: Collection[Path] = ()) -> dict[Path, str]:
        return {
            file: digest
            for file, digest in files.items()
            if file not in self._written and file not in ignored
        }

    def note(self, file: Path, *, is_written: bool = False) -> None:
        if file.suffix == ".pyc":
            file = Path(importlib.util.source_from_cache(file))
        if not self._may_be_data(file):
            return
        if is_written:
            self._written.add(file)
        elif file not in self._read:
            self._read[file] = MISSING  # first, since hashing opens the file again
            if file.exists() and self._began <= file.stat().st_mtime_ns <= time.time_ns():
                self._written.add(file)  # as by a program that the code has started
            elif file not in self._written:
                self._read[file] = file_hash(file)

    def _may_be_data(self, file: Path) -> bool:
        if any(part.endswith(_NO_DATA) or part in OWN_PACKAGES for part in file.parts):
            return False
        is_foreign = is_in_library(file) or str(file).startswith(_SYSTEM_FOLDERS)
        return not is_foreign or not self.packages.isdisjoint(file.parts)


def note_opened(file: str | bytes | os.PathLike[str], *, is_written: bool = False) -> None:
    """Tell the watches of a file. Python does this by itself for each file that it opens."""
    for watch in list(_watches):
        with contextlib.suppress(OSError, ValueError):  # then the opening fails too
            watch.note(Path(os.path.abspath(os.fsdecode(file))), is_written=is_written)  # noqa: PTH100


@functools.cache
def _install_hook() -> None:
    def on_event(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and _watches and not isinstance(arguments[0], int):
            note_opened(arguments[0], is_written=bool(arguments[2] & (os.O_WRONLY | os.O_CREAT)))
        elif event == "ctypes.dlopen" and arguments[0]:
            note_opened(arguments[0])

    sys.addaudithook(on_event)


def file_hash(file: Path) -> str:
    """The file is read again only if it has been written."""
    if not file.is_file():
        return MISSING
    about = file.stat()
    return _hash_at(file, (about.st_ino, about.st_size, about.st_mtime_ns, about.st_ctime_ns))


@functools.lru_cache(maxsize=4096)
def _hash_at(file: Path, _stamp: object) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def named_files(component: Component, label: str) -> dict[Path, str]:
    """The hash of each file that `data_files` names, and of each file in a folder that it names."""
    try:
        named = component.data_files()
        files = []
        for path in map(Path, [named] if isinstance(named, str | os.PathLike) else named):
            files += sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]
        hashes = {Path(os.path.abspath(file)): file_hash(file) for file in files}  # noqa: PTH100
    except Exception as error:
        fault = describe_fault(error, error.__traceback__)
        raise InputError(f"{label}: data_files failed: {fault}") from error
    for file in (file for file, digest in hashes.items() if digest == MISSING):
        raise InputError(f"{label}: cannot read the data file {file}: it is no regular file")
    return hashes
