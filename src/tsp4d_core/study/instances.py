"""A study's instances: where each comes from, what it is called, and which are copies."""

from __future__ import annotations

import contextlib
import glob
import numbers
import os
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from tsp4d_core.display import listed, visible
from tsp4d_core.errors import InputError
from tsp4d_core.formats import is_generated_name, load
from tsp4d_core.formats.file_names import extension, file_read_beside, instance_name
from tsp4d_core.formats.messages import warn
from tsp4d_core.formats.reader_choice import reader_for
from tsp4d_core.load_options import LoadOptions
from tsp4d_core.model import Instance
from tsp4d_core.options import checked_options
from tsp4d_core.registry import find_class, parse_spec
from tsp4d_core.registry.spec import run_file, split_specs
from tsp4d_core.solving.options import with_files_moved
from tsp4d_core.study.keys import (
    LOAD_KEYS,
    at,
    canonical,
    expect,
    expect_list,
    known_keys,
    without_input_warnings,
)

_ENTRY_KINDS: dict[str, tuple[Any, str]] = {
    "path": (str | os.PathLike | Instance, "a file, a folder, a pattern or a generated name"),
    "horizon": (numbers.Real, "a number"),
    "name": (str, "text"),
}
_LABEL = (str | numbers.Real, "a label")
_NO_INSTANCES = (".tour", ".toml", ".md", ".py")


@attrs.frozen
class InstanceEntry:
    """How to load one instance, since few are kept in memory.

    Attributes:
        options: the keywords of `load`.
        labels: the instance's group in each grouping that its table names.
    """

    name: str
    source: Instance | Path | str
    options: Mapping[str, Any] = attrs.field(factory=dict, hash=False)
    horizon: float | None = None
    labels: Mapping[str, str] = attrs.field(factory=dict, hash=False)

    def load(self) -> Instance:
        instance = load(self.source, **self.options)
        if self.horizon is None:
            return instance
        with at(f"instance {self.name!r}"):
            return instance.posed(horizon=self.horizon)


def read_instances(
    entries: Any,
    folder: Path,
    shared: Mapping[str, Any],
    group_by: Sequence[str],
    known_file: Path | None,
) -> list[InstanceEntry]:
    """One entry for each instance, under a name of its own. `shared` keys apply to all files."""
    for_files = _load_options(shared, folder)
    if isinstance(entries, str | os.PathLike | Instance):
        entries = [entries]
    for key in {*_ENTRY_KINDS, *LOAD_KEYS}.intersection(group_by):
        raise InputError(f"group_by: {key} cannot be the name of a label")
    tables, groupings = expect_list("instances", entries), ("family", "size", "label", *group_by)
    with at("instances"):
        every = (one for table in tables for one in _expanded(table, folder, for_files, groupings))
        found = Counter(entry for entry in every if entry.source != known_file)
        for entry, count in found.items():
            if count > 1:
                warn(f"the instance {entry.name!r} is listed {count} times, and is used once")
        named = _with_unique_names(list(expect_list("this", found.keys())), folder)
    if not any(isinstance(entry.source, Path) for entry in named):
        for key in for_files.keys() - {"begin"}:
            raise InputError(f"{key} does not apply: no instance is read from a file")
    for grouping in (each for each in group_by if each not in ("family", "size")):
        if lacking := [entry.name for entry in named if grouping not in entry.labels]:
            raise InputError(
                f"group_by: {grouping!r} is neither family nor size, "
                f"nor a key in the table of {listed(lacking)}"
            )
    return named


def _expanded(
    entry: Any, folder: Path, for_files: Mapping[str, Any], groupings: Sequence[str]
) -> Iterator[InstanceEntry]:
    kinds = _ENTRY_KINDS | dict.fromkeys(map(canonical, groupings), _LABEL)
    given = entry if isinstance(entry, Mapping) else {"path": entry}
    table = known_keys(given, [*kinds, *LOAD_KEYS])
    if "path" not in table:
        raise InputError("an entry needs a path")
    for key in table.keys() & kinds:
        expect(key, table[key], *kinds[key])
    labels = {key: str(table[canonical(key)]) for key in groupings if canonical(key) in table}
    own = _load_options(table, folder)
    for source in _sources(table["path"], folder, is_filtered="reader" not in {*own, *for_files}):
        shared = {
            key: for_files[key] for key in for_files if isinstance(source, Path) or key == "begin"
        }
        options = {key: value for key, value in (shared | own).items() if value is not False}
        name = table.get("name") or _own_name(source)
        yield InstanceEntry(name, source, options, table.get("horizon"), labels)


def _load_options(table: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The keywords of `load`, with their files found from the study's folder."""

    def found(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(found, value))
        return located(value, folder) if isinstance(value, Path) else value

    options = {key: found(value) for key, value in checked_options(LoadOptions, table).items()}
    if "reader" in options:
        options["reader"] = located_choice("reader", options["reader"], folder)
    return options


def located_choice(role: str, choice: Any, folder: Path) -> Any:
    """A role's SPECs, with the files and modules that they name found from the study's folder."""
    if isinstance(choice, list):
        return [located_choice(role, each, folder) for each in choice]
    if not isinstance(choice, str):
        return choice
    found = with_files_moved(role, choice, lambda file: located(file, folder))
    for spec in map(parse_spec, split_specs(found) if "+" in choice else [found]):
        if ":" in spec.target and str(folder) not in sys.path:
            sys.path.append(str(folder))
        if spec.file is not None:
            find_class(role, spec)
            # A file of the same content may have been loaded from another folder before.
            run_file(spec.file).__file__ = str(spec.file.resolve())
    return found


def located(path: str | os.PathLike[str], folder: Path) -> Path:
    """A path from a study, which is relative to the study's folder."""
    if "\0" in str(path):
        raise InputError(f"{path!r} is no file's name")
    return Path(os.path.normpath(folder / os.path.expanduser(path)))  # noqa: PTH111


def path_from(folder: Path, file: Path) -> str:
    """The relative path, where there is one."""
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()


def _sources(given: Any, folder: Path, *, is_filtered: bool) -> Sequence[Instance | Path | str]:
    if isinstance(given, Instance) or is_generated_name(str(given)):
        return [given]
    path = located(given, folder)
    if path.is_dir():
        files = [file for file in sorted(path.glob("[!.~]*")) if not is_filtered or _is_data(file)]
    elif os.path.lexists(path) or not glob.has_magic(str(given)):
        return [path]
    else:
        matches = glob.glob(os.path.expanduser(given), root_dir=folder, recursive=True)  # noqa: PTH111, PTH207
        files = [located(match, folder) for match in sorted(matches)]
    beside = {file_read_beside(file, table) for file in files for table in ("cities", "modes")}
    if not (files := [file for file in files if file.is_file() and file not in beside]):
        raise InputError(f"no file matches {str(path)!r}")
    return files


def _is_data(file: Path) -> bool:
    """Whether a reader knows a file of a folder. Notes and tours often lie beside instances."""
    if extension(file) in _NO_INSTANCES:
        return False
    with contextlib.suppress(InputError), without_input_warnings():
        reader_for(file)
        if extension(file) == ".txt":  # only its content can tell
            load(file)
        return True
    return False


def _own_name(source: Instance | Path | str) -> str:
    if isinstance(source, Instance):
        return source.name
    return visible(instance_name(source)) if isinstance(source, Path) else source


def _with_unique_names(entries: list[InstanceEntry], folder: Path) -> list[InstanceEntry]:
    """Files that share their name go by their paths."""
    counts = Counter(entry.name for entry in entries)
    renamed = [
        attrs.evolve(entry, name=visible(path_from(folder, entry.source)))
        if counts[entry.name] > 1
        and isinstance(entry.source, Path)
        and entry.name == _own_name(entry.source)
        else entry
        for entry in entries
    ]
    for name, count in Counter(entry.name for entry in renamed).items():
        if count > 1:
            raise InputError(f"{count} instances are called {name!r}; give each its own name")
    return renamed
