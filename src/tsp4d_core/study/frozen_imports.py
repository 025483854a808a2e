"""Imports that give a child the code which the study has hashed, however late they happen."""

from __future__ import annotations

import contextlib
import importlib.abc
import importlib.machinery
import importlib.util
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from types import CodeType
from typing import Any

from tsp4d_core.study.sources import Code, is_in_library

# Python knows a source by its size and whole seconds, so newer byte code may still be stale.
_TRUSTED_AFTER_SECONDS = 2


class FrozenImports(importlib.abc.MetaPathFinder):
    """For the front of `sys.meta_path`. It serves the modules that it is told of."""

    def __init__(self) -> None:
        self._names: set[str] = set()
        self._frozen: dict[str, tuple[Path, bytes]] = {}

    def expect(self, code: Code) -> None:
        """From now on, import these modules as their files are, and not from stale byte code."""
        self._names.update(map(_module_name, code.digests))

    def freeze(self, root: Path, contents: Mapping[str, bytes]) -> None:
        """From now on, import these contents, whatever happens to their files under `root`."""
        for file, content in contents.items():
            if file.endswith(".py"):
                self._frozen[_module_name(file)] = root / file, content

    def find_spec(
        self, name: str, path: Sequence[str] | None, _: Any = None
    ) -> importlib.machinery.ModuleSpec | None:
        if name in self._frozen:
            file, content = self._frozen[name]
        elif name in self._names and (file := _source_file(name, path)).suffix == ".py":
            content = file.read_bytes()
        else:
            return None
        return importlib.util.spec_from_file_location(
            name, file, loader=_Loader(name, file, content)
        )


class _Loader(importlib.machinery.SourceFileLoader):
    def __init__(self, name: str, file: Path, content: bytes) -> None:
        super().__init__(name, str(file))
        self._file, self._content = file, content

    def get_code(self, name: str) -> CodeType | None:
        if self._can_use_byte_code():
            return super().get_code(name)
        return compile(self._content, self.path, "exec", dont_inherit=True)

    def _can_use_byte_code(self) -> bool:
        with contextlib.suppress(OSError):
            compiled = Path(importlib.util.cache_from_source(self.path))
            lead = compiled.stat().st_mtime - self._file.stat().st_mtime
            is_trusted = is_in_library(self._file) or not 0 <= lead <= _TRUSTED_AFTER_SECONDS
            return is_trusted and self._file.read_bytes() == self._content
        return False


def _source_file(name: str, path: Sequence[str] | None) -> Path:
    spec = importlib.machinery.PathFinder.find_spec(name, path)
    is_source = spec is not None and type(spec.loader) is importlib.machinery.SourceFileLoader
    return Path(str(spec.origin) if spec is not None and is_source else "")


def _module_name(file: str) -> str:
    parts = PurePosixPath(file).with_suffix("").parts
    return ".".join(parts[:-1] if parts[-1] == "__init__" else parts)
