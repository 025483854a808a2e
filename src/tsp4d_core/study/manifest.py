"""What a study is made of, noted when it runs, so that an export need run none of its code."""

from __future__ import annotations

import contextlib
import numbers
import os
import posixpath
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from tsp4d_core.errors import InputError
from tsp4d_core.formats import paths_written
from tsp4d_core.formats.file_names import instance_name
from tsp4d_core.formats.generator import family_of
from tsp4d_core.formats.reader_choice import reader_for
from tsp4d_core.formats.toml_file import read_toml
from tsp4d_core.interfaces import Component
from tsp4d_core.load_options import labelled_files
from tsp4d_core.model import Instance
from tsp4d_core.registry import catalog, make_component
from tsp4d_core.solving.options import with_files_moved
from tsp4d_core.study.arms import label
from tsp4d_core.study.data_files import file_hash
from tsp4d_core.study.definition import Study
from tsp4d_core.study.fingerprints import Fingerprinter
from tsp4d_core.study.instances import InstanceEntry, located
from tsp4d_core.study.programs import command_words, is_script
from tsp4d_core.study.sources import Code, is_in_library, root_of

_OURS = ("tsp4d_core", "tsp4d_plugins")
# What an archive itself puts at its top.
_RESERVED = {
    *("study.toml", "study.sqlite", "requirements.txt", "README.txt", "report.html", "runs.csv"),
    *("tables", "figures", "outside", "packages"),
}


def make_manifest(study: Study, hasher: Fingerprinter) -> dict[str, Any]:
    """A record in the types of JSON, or just the `obstacle` to an export.

    Returns:
        table: the study's file, with paths as they are in an archive.
        files: by its path in the archive, where each file is and its hash.
        rewritten: the tables of those configurations that must name other paths in an archive.
        renamed: texts that stand for a path on this machine, and what an archive has instead.
        folder: the study's.
    """
    packer, folder = _Packer(study.folder), str(located(".", study.folder))
    try:
        for entry in study.instances:
            maker = _maker_of(entry)
            if maker is not None and maker.__module__.partition(".")[0] not in _OURS:
                hasher.fingerprint(maker, f"the instance {entry.name!r}")
        for code in hasher.code.values():
            packer.add_code(code)
        table = packer.table(study, hasher.data_files.named)
    except (InputError, OSError) as error:
        return {"obstacle": str(error)}
    found = {"files": packer.files, "rewritten": packer.rewritten, "renamed": packer.renamed}
    return {"table": table, "folder": folder, **found}


def _maker_of(entry: InstanceEntry) -> Any:
    """The family that generates an instance, or the reader of its file."""
    if isinstance(reader := dict(entry.options).get("reader"), str):
        return make_component("reader", reader, {})[1]
    with contextlib.suppress(InputError):  # tables and matrices may be read without a reader
        if isinstance(entry.source, Path):
            return reader_for(entry.source)[1]
        if isinstance(entry.source, str):
            return family_of(entry.source)
    return None


class _Packer:
    """Files below the study's folder keep their places. Each other folder gets a number."""

    def __init__(self, folder: Path) -> None:
        self._folder = located(".", folder)
        self._places = {self._folder: "", folder.resolve(): ""}
        self._data: dict[str, str] = {}
        self.files: dict[str, tuple[str, str]] = {}
        self.rewritten: dict[str, dict[str, Any]] = {}
        self.renamed: dict[str, str] = {}

    def add(self, given: str | os.PathLike[str]) -> str:
        """Take a file or a whole folder along, and return its path in the archive."""
        path = located(given, self._folder)
        name = self._place(path)
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            if file.is_file():
                self._take(file, Path(name, file.relative_to(path)).as_posix())
        self.renamed[str(path)] = name
        return name

    def add_code(self, code: Code) -> None:
        top = code.module.partition(".")[0]
        if top in _OURS:
            return
        root = root_of(sys.modules[code.module]) if code.file is None else code.file.parent
        is_package = is_in_library(root) or any(
            str(getattr(entry.target, "__module__", entry.target)).replace(":", ".").split(".")[0]
            == top
            for entry in catalog().entries
        )
        if code.file is not None:
            self._place(code.file)  # first, so that its helpers are placed beside it
        elif is_package and (root / top / "__init__.py").is_file():  # it registers the parts
            self._take(root / top / "__init__.py", f"packages/{top}/__init__.py")
        for name in code.digests:
            if code.file is not None:
                self.add(root / name)
            else:  # a module of the author's own is importable from beside the study's file
                self._take(root / name, f"packages/{name}" if is_package else name)

    def _place(self, path: Path) -> str:
        for root, prefix in self._places.items():
            if path.is_relative_to(root) and path != root:
                inner = path.relative_to(root)
                if prefix or inner.parts[0] not in _RESERVED:
                    return prefix + inner.as_posix()
        prefix = f"outside/{sum(map(bool, self._places.values())) + 1}/"
        if path.parent in self._places:  # a reserved name in the study's own folder
            return f"outside/0/{path.name}"
        self._places[path.parent] = prefix
        return prefix + path.name

    def _take(self, file: Path, name: str) -> None:
        if name not in self.files:
            self.files[name] = str(file), file_hash(file)

    def table(self, study: Study, data: Iterable[Path]) -> dict[str, Any]:
        self._data = {str(path): self.add(path.absolute()) for path in data}
        reference = study.reference
        table = {
            "title": study.title,
            "instances": [self._instance(entry) for entry in study.instances],
            "seeds": len(study.seeds) if isinstance(study.seeds, range) else list(study.seeds),
            "reference": self.add(reference) if isinstance(reference, Path) else reference,
            "reference_seconds": study.reference_budget.seconds if reference == "exact" else None,
            "time_limit": study.time_limit,
            "group_by": list(study.group_by),
            "metrics": [self._value("metric", each) for each in study.metrics],
            "all_pairs": study.all_pairs,
            "target_gap": study.target_gap,
            **self._options(study.options),
            "budget": study.budget.limits,
            "factors": {
                key: [self._level(key, level) for level in levels.values()]
                for key, levels in study.factors.items()
            },
            "arms": [
                {"name": arm.name, **self._options(arm.own)}
                for arm in study.arms
                if arm.own is not None
            ],
        }
        return {key: value for key, value in table.items() if value or key in study.options}

    def _instance(self, entry: InstanceEntry) -> Any:
        if isinstance(entry.source, Instance):
            raise InputError(f"the instance {entry.name!r} is an object; save it to a file")
        path = entry.source
        if isinstance(path, Path):
            for beside in filter(Path.is_file, paths_written(path)[1:]):
                self.add(beside)
            path = self.add(path)
        table = {"path": path, **self._options(dict(entry.options)), **entry.labels}
        if entry.horizon is not None:
            table["horizon"] = float(entry.horizon)
        if entry.name != (instance_name(Path(path)) if isinstance(entry.source, Path) else path):
            table["name"] = self.renamed.get(entry.name, entry.name)
        return table if len(table) > 1 else path

    def _options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        return {key: self._value(key, value) for key, value in options.items()}

    def _level(self, key: str, level: Any) -> Any:
        """A level is also part of its arm's name."""
        value = self._value(key, level)
        if label(value) != label(level):
            self.renamed[label(level)] = label(value)
        return value

    def _value(self, key: str, value: Any) -> Any:
        if key == "command":
            return self._command(value)
        if key == "config" and isinstance(value, str | os.PathLike):
            return self._config(located(value, self._folder))
        if key == "matrix":
            return [f"{name}={self.add(file)}" for name, file in labelled_files(value)]
        if isinstance(value, Mapping):
            return {str(name): self._value(key, item) for name, item in value.items()}
        if isinstance(value, list | tuple):
            return [self._value(key, item) for item in value]
        if isinstance(value, os.PathLike) or (
            key in ("warm_start", "needs") and isinstance(value, str)
        ):
            return self.add(value)
        if isinstance(value, Component) and catalog().name_of(value) in catalog().names(value.role):
            value = label(value)
        if isinstance(value, str):
            return self._text(key, value)
        if isinstance(value, numbers.Real):
            return value if isinstance(value, bool | int) else float(value)
        raise InputError(f"{key}: {label(value)} is a Python object, which a file cannot hold")

    def _config(self, file: Path) -> str:
        name, table = self.add(file), read_toml(file, "a configuration")

        def move(plugin: Path) -> str:
            return posixpath.relpath(self.add(file.parent / plugin), posixpath.dirname(name) or ".")

        roles = [key for key in table if key.replace("-", "_") in catalog().team_roles]
        moved = table | {key: with_files_moved(key, table[key], move) for key in roles}
        if moved != table:
            self.rewritten[name] = moved
        return name

    def _text(self, key: str, text: str) -> str:
        if key in catalog().roles:
            text = with_files_moved(key, text, self.add)
        for path, name in self._data.items():
            text = name if text == path else text.replace(f"={path}", f"={name}")
        return text

    def _command(self, command: Any) -> list[str]:
        """The command in the archive. A compiled program from another folder is left out."""
        first, *others = command_words(command)
        file = located(first, self._folder)
        if file.is_file() and (file.is_relative_to(self._folder) or _is_text(file)):
            program = f"./{self.add(file)}"
        else:
            program = self.renamed[first] = Path(first).name
        return [
            program,
            *(self.add(word) if is_script(word, self._folder) else word for word in others),
        ]


def _is_text(file: Path) -> bool:
    with file.open("rb") as content:
        return content.read(2) == b"#!"
