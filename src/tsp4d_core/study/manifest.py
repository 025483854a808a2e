"""What a study is made of, noted when it runs, so that an export need run none of its code."""

from __future__ import annotations

import contextlib
import numbers
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tsp4d_core.errors import InputError
from tsp4d_core.formats.file_names import instance_name, is_workbook
from tsp4d_core.formats.reader_choice import reader_for
from tsp4d_core.generation import family_of
from tsp4d_core.interfaces import Component
from tsp4d_core.model import Instance
from tsp4d_core.options import options_of
from tsp4d_core.registry import catalog, make_component
from tsp4d_core.study.arms import label
from tsp4d_core.study.definition import Study
from tsp4d_core.study.files_read import file_hash
from tsp4d_core.study.fingerprints import Fingerprinter
from tsp4d_core.study.instances import InstanceEntry
from tsp4d_core.study.keys import ProgramOptions, StudyOptions
from tsp4d_core.study.sources import OWN_PACKAGES, root_of
from tsp4d_core.study.tasks import Task


def make_manifest(
    study: Study, tasks: Sequence[Task], hasher: Fingerprinter, data: Mapping[Path, str]
) -> dict[str, Any]:
    """A record in the types of JSON, or just the `obstacle` to an export.

    Returns:
        table: the study as a file would have it.
        folders: the study's folder and the working folder, from which its paths begin.
        hashes: by its path, the hash of each file that was read before the runs.
        modules: by the name of each top module of the components, the folder that holds it.
        named: the files of SPECs, also of those in a configuration.
        presets: those that the arms use.
    """
    try:
        table = _table(study)
        for entry in study.instances:
            maker = _maker_of(entry)
            if maker is not None and maker.__module__.partition(".")[0] not in OWN_PACKAGES:
                hasher.fingerprint(maker, f"the instance {entry.name!r}")
    except InputError as error:
        return {"obstacle": str(error)}
    hashes, modules = dict(data), {}
    for code in hasher.code.values():
        root = root_of(sys.modules[code.module]) if code.file is None else code.file.parent
        hashes |= {root / name: file_hash(root / name) for name in code.digests}
        if code.file is None:
            modules[code.package] = str(root)
    return {
        "table": table,
        "folders": [str(study.folder), str(Path.cwd())],
        "hashes": {str(file): digest for file, digest in hashes.items() if digest},
        "modules": modules,
        "named": [str(code.file) for code in hasher.code.values() if code.file],
        "presets": sorted({str(task.config["preset"]) for task in tasks}),
    }


def _maker_of(entry: InstanceEntry) -> Any:
    """The family that generates an instance, or the reader of its file."""
    if "reader" in entry.options:
        return make_component("reader", entry.options["reader"], {})[1]
    with contextlib.suppress(InputError):  # tables and matrices may be read without a reader
        return (
            reader_for(entry.source)[1]
            if isinstance(entry.source, Path)
            else family_of(str(entry.source))
        )
    return None


def _table(study: Study) -> dict[str, Any]:
    if study.known_file and is_workbook(study.known_file):
        raise InputError("a workbook may hold more than the known values; give them as CSV")
    simple = options_of(StudyOptions).keys() - {"instances", "seeds", "budget", "factors", "arms"}
    table = {
        "instances": list(map(_instance, study.instances)),
        "seeds": len(study.seeds) if isinstance(study.seeds, range) else list(study.seeds),
        **_options({key: getattr(study, key) for key in sorted(simple) if getattr(study, key)}),
        **_options(study.options),
        "budget": study.budget.limits,
        "factors": {
            key: [_value(key, level) for level in levels.values()]
            for key, levels in study.factors.items()
        },
        "arms": [
            {"name": arm.name, **_options(arm.own)} for arm in study.arms if arm.own is not None
        ],
    }
    return {key: value for key, value in table.items() if value or key in study.options}


def _instance(entry: InstanceEntry) -> Any:
    source = entry.source
    if isinstance(source, Instance):
        raise InputError(f"the instance {entry.name!r} is an object; save it to a file")
    table = {"path": str(source), **_options(entry.options), **entry.labels}
    if entry.horizon is not None:
        table["horizon"] = float(entry.horizon)
    if entry.name != (instance_name(source) if isinstance(source, Path) else source):
        table["name"] = entry.name
    return table if len(table) > 1 else str(source)


def _options(options: Mapping[str, Any]) -> dict[str, Any]:
    return {key: _value(key, value) for key, value in options.items()}


def _value(key: str, value: Any) -> Any:
    if key == "command":
        return options_of(ProgramOptions)[key].checked(value)
    if isinstance(value, Mapping):
        return {str(name): _value(key, item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_value(key, item) for item in value]
    if isinstance(value, Component) and catalog().name_of(value) in catalog().names(value.role):
        return label(value)
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if isinstance(value, numbers.Real):
        return value if isinstance(value, bool | int) else float(value)
    raise InputError(f"{key}: {label(value)} is a Python object, which a file cannot hold")
