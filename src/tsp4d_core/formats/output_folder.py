"""Files whose names we choose, such as a report's tables, or the city table beside a leg table.

A file that the user names as the output may be replaced. Any other is replaced or removed only if
the folder's record shows that we wrote it, with the content that it still has.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from tsp4d_core.display import listed
from tsp4d_core.errors import InputError
from tsp4d_core.formats.migrations import unrecorded_outputs
from tsp4d_core.formats.output import write_bytes

RECORD_NAME = ".tsp4d-written"
_STORE_LINE = "The files beside the store are recorded."


def protect_inputs(outputs: Iterable[Path], inputs: Iterable[str | Path]) -> None:
    """Refuse to write over a file that the command reads, whoever wrote it."""
    sources = list(inputs)
    for output in outputs:
        if is_among(output, sources):
            raise InputError(f"{output}: this would overwrite the input; choose another name")


def is_among(file: Path, others: Iterable[str | Path]) -> bool:
    """Whether `file` exists and is one of the others, under whatever name or link."""
    return os.path.exists(file) and any(map(file.samefile, filter(os.path.exists, others)))  # noqa: PTH110


class OutputFolder:
    """A folder, with its record of what we wrote there. Names are relative to it, and use "/"."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: set[str] = set()
        with contextlib.suppress(OSError):
            self._lines.update((path / RECORD_NAME).read_text("ascii", "replace").splitlines())
        self._unrecorded = [] if _STORE_LINE in self._lines else unrecorded_outputs(path)

    def matching(self, *patterns: str) -> list[str]:
        """The names of the files that are there, for patterns such as "tables/*.tex"."""
        files = (file for pattern in patterns for file in sorted(self.path.glob(pattern)))
        return [file.relative_to(self.path).as_posix() for file in files]

    def check(self, names: Iterable[str], inputs: Iterable[str | Path] = ()) -> None:
        """Before the work: raise `InputError` if writing these names would lose a file."""
        present = [name for name in names if os.path.lexists(self.path / name)]
        protect_inputs((self.path / name for name in present), inputs)
        if foreign := [name for name in present if not self._is_ours(name)]:
            raise InputError(
                f"{self.path}: this would overwrite {listed(foreign)}, which tsp4d did not write "
                "or which changed since; move that away, or choose another output"
            )

    def write(self, contents: Mapping[str, bytes]) -> None:
        """Write the files, and make their folders. If any one would lose a file, write none."""
        self.check(contents)
        lines = [_line(name, content) for name, content in contents.items()]
        # The record comes first, so that a crash cannot disown a file.
        self._append(lines, folders=[(self.path / name).parent for name in contents])
        for name, content in contents.items():
            write_bytes(self.path / name, content)

    def remove(self, names: Iterable[str]) -> None:
        """Remove those of the files that are ours, and leave the others."""
        for name in filter(self._is_ours, names):
            (self.path / name).unlink(missing_ok=True)

    def note_store(self) -> None:
        """Call this before a store is made here, or else it would pass for an earlier release's."""
        self._append([_STORE_LINE])

    def _is_ours(self, name: str) -> bool:
        return name in self._unrecorded or self._present_line(name) in self._lines

    def _present_line(self, name: str) -> str | None:
        with contextlib.suppress(OSError):
            if (self.path / name).is_file():
                return _line(name, (self.path / name).read_bytes())
        return None

    def _append(self, lines: list[str], folders: Iterable[Path] = ()) -> None:
        """Lines are only added, so two commands can share a folder."""
        if self._unrecorded:
            lines = [*filter(None, map(self._present_line, self._unrecorded)), *lines, _STORE_LINE]
        new = [line for line in lines if line not in self._lines]
        try:
            for folder in (self.path, *folders):
                folder.mkdir(parents=True, exist_ok=True)
            with (self.path / RECORD_NAME).open("a", encoding="ascii") as record:
                record.write("".join(f"\n{line}" for line in new))  # the last may be cut off
        except OSError as error:
            place = error.filename or self.path
            raise InputError(f"{place}: cannot write: {error.strerror}") from error
        self._lines.update(new)
        self._unrecorded = []


def _line(name: str, content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()} {name!a}"
