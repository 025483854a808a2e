"""A study's instances: where each comes from, and what it is called."""

from __future__ import annotations

import glob
import numbers
import os
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from tsp4d_core.display import visible
from tsp4d_core.errors import InputError
from tsp4d_core.formats import is_generated_name, load, paths_written
from tsp4d_core.formats.file_names import instance_name
from tsp4d_core.formats.messages import listed as listed_names
from tsp4d_core.formats.messages import warn
from tsp4d_core.interfaces import Component
from tsp4d_core.load_options import Reading
from tsp4d_core.model import Instance
from tsp4d_core.options import read_options
from tsp4d_core.registry import find_class, parse_spec
from tsp4d_core.registry.spec import run_file
from tsp4d_core.study.keys import at, canonical, expect, expect_list, read_table

_PATH = (str | os.PathLike, "a file's name")
_ENTRY_KINDS: dict[str, tuple[Any, str]] = {
    "path": (str | os.PathLike | Instance, "a file, a pattern or a generated instance's name"),
    "cities": _PATH,
    "modes": _PATH,
    "both_ways": (bool, "true or false"),
    "column": (str | Mapping | list | tuple, 'a table such as {time = "Fahrzeit"}'),
    "encoding": (str, "a name"),
    "missing": (str | numbers.Real, "a number or none"),
    "decimal": (str, "a comma or a point"),
    "begin": (object, "a date"),
    "matrix": (str | os.PathLike | Mapping | list | tuple, "a list or a table of files"),
    "reader": (str | Component | type, "a SPEC"),
    "horizon": (numbers.Real, "a number"),
    "name": (str, "text"),
}
_LABEL = (str | numbers.Real, "a label")
_OWN_GROUPINGS = ("family", "size")


@attrs.frozen
class InstanceEntry:
    """How to load one instance. `options` are the keywords of `load`. Few are kept in memory.

    `labels` has the instance's group in each grouping that its table names.
    """

    name: str
    source: Instance | Path | str
    options: tuple[tuple[str, Any], ...] = ()
    horizon: float | None = None
    labels: Mapping[str, str] = attrs.field(factory=dict, hash=False)

    @property
    def files(self) -> list[Path]:
        return [one for one in (self.source, *dict(self.options).values()) if isinstance(one, Path)]

    def load(self) -> Instance:
        instance = load(self.source, **dict(self.options))
        if self.horizon is None:
            return instance
        with at(f"instance {self.name!r}"):
            return instance.posed(horizon=self.horizon)


def read_instances(
    entries: Any,
    folder: Path,
    shared: Mapping[str, Any] | None = None,
    group_by: Sequence[str] = (),
) -> list[InstanceEntry]:
    """One entry for each instance, under a name of its own. `shared` options apply to all files."""
    for_files = _load_options(dict(shared or {}), folder)
    if isinstance(entries, str | os.PathLike | Instance):
        entries = [entries]
    listed = expect_list("instances", entries)
    for key in _ENTRY_KINDS.keys() & group_by:
        raise InputError(f"group_by: {key} cannot be the name of a label")
    groupings = ("family", "label", *group_by)
    with at("instances"):
        found = Counter(
            one for entry in listed for one in _expanded(entry, folder, for_files, groupings)
        )
        for entry, count in found.items():
            if count > 1:
                warn(f"the instance {entry.name!r} is listed {count} times, and is used once")
        named = _with_unique_names(list(found), folder)
    if for_files and not any(isinstance(entry.source, Path) for entry in named):
        raise InputError(f"{next(iter(for_files))} does not apply: no instance is read from a file")
    for grouping in (each for each in group_by if each not in _OWN_GROUPINGS):
        if lacking := [entry.name for entry in named if grouping not in entry.labels]:
            raise InputError(
                f"group_by: {grouping!r} is neither family nor size, "
                f"nor a key in the table of {listed_names(lacking)}"
            )
    return named


def _expanded(
    entry: Any, folder: Path, for_files: Mapping[str, Any], groupings: Sequence[str]
) -> list[InstanceEntry]:
    kinds = _ENTRY_KINDS | dict.fromkeys(map(canonical, groupings), _LABEL)
    table = read_table(entry if isinstance(entry, Mapping) else {"path": entry}, kinds)
    if "path" not in table:
        raise InputError("an entry needs a path")
    for key, value in table.items():
        expect(key, value, *kinds[key])
    labels = {key: str(table.pop(canonical(key))) for key in groupings if canonical(key) in table}
    sources, name = _sources(table.pop("path"), folder), table.pop("name", None)
    horizon, own = table.pop("horizon", None), _load_options(table, folder)
    return [
        InstanceEntry(
            name or _own_name(source),
            source,
            tuple(sorted(({**for_files, **own} if isinstance(source, Path) else own).items())),
            horizon,
            labels,
        )
        for source in sources
    ]


def _load_options(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The keywords of `load` in one hashable form, with files found from the study's folder."""
    for key, value in table.items():
        expect(key, value, *_ENTRY_KINDS[key])
    how = read_options(Reading, table)
    forms: dict[str, Any] = {
        "cities": how.cities and located(how.cities, folder),
        "modes": how.modes and located(how.modes, folder),
        "column": tuple(f"{key}={title}" for key, title in how.column.items()),
        "matrix": tuple(f"{label}={located(file, folder)}" for label, file in how.matrix),
    }
    if isinstance(text := table.get("reader"), str):
        forms["reader"] = located_spec("reader", text, folder)
    return {key: forms.get(key, value) for key, value in table.items()}


def located_spec(role: str, text: str, folder: Path) -> str:
    """A SPEC, with the file or module that it names found from the study's folder."""
    spec = parse_spec(text)
    if spec.file is None:
        if ":" in spec.target and str(folder) not in sys.path:
            sys.path.append(str(folder))
        return text
    file = located(spec.file, folder)
    found = f"{file}:{spec.name}{text.strip().removeprefix(spec.target)}"
    find_class(role, parse_spec(found))
    # A file of the same content may have been loaded from another folder before.
    run_file(file).__file__ = str(file.resolve())
    return found


def located(path: str | os.PathLike[str], folder: Path) -> Path:
    """A path from a study, which is relative to the study's folder."""
    if "\0" in str(path):
        raise InputError(f"{path!r} is no file's name")
    return Path(os.path.normpath(folder / os.path.expanduser(path)))  # noqa: PTH111


def _sources(given: Any, folder: Path) -> list[Instance | Path | str]:
    if isinstance(given, Instance) or is_generated_name(str(given)):
        return [given]
    path = located(given, folder)
    if os.path.lexists(path) or not glob.has_magic(str(given)):
        return [path]
    matches = glob.glob(os.path.expanduser(given), root_dir=folder, recursive=True)  # noqa: PTH111, PTH207
    files = [located(match, folder) for match in sorted(matches) if (folder / match).is_file()]
    city_tables = {beside for file in files for beside in paths_written(file)[1:]}
    if not files:
        raise InputError(f"no file matches {str(path)!r}")
    return [file for file in files if file not in city_tables]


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


def path_from(folder: Path, file: Path) -> str:
    """The relative path, where there is one."""
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()
