"""Where an archive has each file, and how the paths of this machine leave its texts."""

from __future__ import annotations

import contextlib
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from tsp4d_core.errors import InputError
from tsp4d_core.registry import parse_spec
from tsp4d_core.registry.spec import split_specs
from tsp4d_core.study.instances import located, path_from

# What an archive itself puts at its top.
_RESERVED = {
    *("study.toml", "study.sqlite", "requirements.txt", "README.txt", "report.html", "runs.csv"),
    *("tables", "figures", "outside", "packages", "wheels"),
}
_START = r"(?<![\w.…/\\)\]}])"
_ROOT = r"(?:[A-Za-z]:|~|\.\.)?[/\\]+"
_FOLDER = r"""[^\s/\\"':](?:[^/\\"':\n]|(?<=\w)'(?=\w))*[/\\]+"""


class ArchivePaths:
    """Files below the study's folder keep their places. Each other folder gets a number.

    Args:
        files: all that were read.
        folders: those from which the study's relative paths begin, its own first.
        tops: the folders of importable modules, which go beside the study's file.

    Attributes:
        packed: the files by their paths in the archive.
        left_out: those that a repeat could not find, and hidden ones, which may hold a password.
    """

    def __init__(
        self, files: Iterable[Path], table: Any, folders: Sequence[Path], tops: Sequence[Path]
    ) -> None:
        self._files, self._folders = set(files), folders
        self._known = {*self._files, *(above for file in self._files for above in file.parents)}
        named = dict(self._paths_named(table))
        self._places = dict.fromkeys([folders[0], folders[0].resolve(), *tops], "")
        for path in sorted(set(named.values()), key=lambda path: (len(path.parts), path)):
            self._place(path)
        self._make_room_for_neighbours({*named.values()})
        self.packed: dict[str, Path] = {}
        self.left_out = sorted(filter(self._is_left_out, self._files.difference(named.values())))
        for file in sorted(self._files.difference(self.left_out)):
            if not self.packed.setdefault(self._place(file), file).samefile(file):
                raise InputError(f"{file} and {self.packed[self._place(file)]} need one place")
        self._renamed = {text: self._place(path) for text, path in named.items()}
        for name, file in self.packed.items():
            self._renamed |= {str(file): name, path_from(folders[0], file): name}
        self._renamed = {text: name for text, name in self._renamed.items() if text != name}
        private = {*self._known, *folders, Path.home(), *map(Path, filter(None, sys.path))}
        roots = _either(f"{path}{os.sep}" for path in private if path.name and path.is_dir())
        self._path = re.compile(
            rf"{_START}(?:({_either(self._renamed)})(?![\w/\\-]|\.\w)"
            rf"|(?!/dev/)(?:{roots}|{_ROOT}(?={_FOLDER}))(?:{_FOLDER})*)"
        )

    def cleaned(self, value: Any) -> Any:
        """JSON with the archive's path for each file, and no folders in any other path."""
        if isinstance(value, dict):
            return {self.cleaned(key): self.cleaned(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(self.cleaned, value))
        if not isinstance(value, str):
            return value
        return self._path.sub(lambda found: self._renamed.get(found[1], ""), value)

    def _paths_named(self, value: Any) -> Iterator[tuple[str, Path]]:
        """Each text in a table that stands for a file that was read, or for its folder."""
        if isinstance(value, dict | list):
            for item in value.values() if isinstance(value, dict) else value:
                yield from self._paths_named(item)
        elif isinstance(value, str):
            for text in filter(None, _possible_paths(value)):
                paths = [located(text, folder) for folder in self._folders]
                paths += map(Path, map(os.path.realpath, paths.copy()))
                path = next((path for path in paths if path in self._known), None)
                if path is not None and not self._folders[0].is_relative_to(path):
                    yield text, path

    def _make_room_for_neighbours(self, named: set[Path]) -> None:
        """Code may find its data from its own folder, as in ../data. Both then move together."""
        code = {file.parent for file in named if file.suffix == ".py"}
        for folder in (folder for folder in sorted(code) if folder.parent.name):
            for file in sorted(self._files):
                if file.is_relative_to(folder.parent) and not self._root_of(file):
                    self._places = {folder.parent: self._new_prefix(), **self._places}

    def _is_left_out(self, file: Path) -> bool:
        root = self._root_of(file)
        return root is None or any(part.startswith(".") for part in file.relative_to(root).parts)

    def _root_of(self, path: Path) -> Path | None:
        return next((root for root in self._places if root in path.parents), None)

    def _new_prefix(self) -> str:
        return f"outside/{sum(map(bool, self._places.values())) + 1}/"

    def _place(self, path: Path) -> str:
        root = self._root_of(path) or path.parent
        inner = (
            self._places.setdefault(root, self._new_prefix()) + path.relative_to(root).as_posix()
        )
        is_reserved = not self._places[root] and inner.split("/")[0] in _RESERVED
        return f"outside/0/{inner}" if is_reserved else inner


def _possible_paths(text: str) -> Iterator[str]:
    """A path may be a whole text, follow "=", or be the file or a parameter of a SPEC."""
    yield from (text, text.partition("=")[2])
    for part in split_specs(text):
        with contextlib.suppress(InputError):
            spec = parse_spec(part)
            yield from (spec.target.rpartition(":")[0], *spec.parameters.values())


def _either(texts: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(texts, key=len, reverse=True))) or "(?!)"
