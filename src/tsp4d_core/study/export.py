"""One archive from which a referee can read a study, and repeat it."""

from __future__ import annotations

import contextlib
import importlib.metadata
import json
import os
import posixpath
import shlex
import shutil
import sqlite3
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from tsp4d_core.display import listed
from tsp4d_core.errors import InputError
from tsp4d_core.formats import save
from tsp4d_core.formats.file_names import instance_name
from tsp4d_core.formats.messages import warn
from tsp4d_core.formats.migrations import current_manifest
from tsp4d_core.formats.output import atomic_write, check_writable
from tsp4d_core.formats.output_folder import OutputFolder, protect_inputs
from tsp4d_core.formats.toml_file import read_toml
from tsp4d_core.registry import catalog
from tsp4d_core.registry.hooks import PROJECT
from tsp4d_core.solving.options import with_files_moved
from tsp4d_core.study import packages
from tsp4d_core.study.archive_paths import ArchivePaths
from tsp4d_core.study.definition import Study
from tsp4d_core.study.files_read import FileWatch, file_hash
from tsp4d_core.study.instances import located
from tsp4d_core.study.keys import LOAD_KEYS, canonical, without_input_warnings
from tsp4d_core.study.reading import description, opened, report_study, versions_used
from tsp4d_core.study.sources import imported_packages
from tsp4d_core.study.store import STORE_NAME

# The columns of the store in which a path may stand, and whether they hold JSON.
_TEXT_COLUMNS = {
    "study": {"description": True},
    "setups": {"problem": True, "config": True},
    "cells": {"instance": False, "arm": False, "goal": False},
    "runs": {"instance": False, "arm": False, "error": False, "traceback": False, "result": True},
    "metrics": {"error": False},
}
_COMPILED = (b"\x7fELF", b"MZ\x90", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
_LIBRARIES = (".so", ".dll", ".dylib", ".pyd")
_README = """\
This archive holds a tsp4d study: its file, instances, plugins, stored runs and report.

To read it, open report.html.

To repeat it, run these commands in this folder, with Python {python}. They run the plugins and
programs that study.toml names. A program that is not in the archive must be on the PATH.
On Windows, write .venv\\Scripts for .venv/bin.

    python3 -m venv .venv
    . .venv/bin/activate
    .venv/bin/python -m pip install -r requirements.txt
{permissions}    .venv/bin/tsp4d study run study.toml --out repeated

tsp4d and the plugins are installed from the folder wheels, and never from an index.
The folder packages, if there is one, shows the plugins' source.
"""


def export_study(folder: str | os.PathLike[str], out: str | os.PathLike[str]) -> Path:
    """Write the study that was last run in `folder` as a ZIP archive, and return its path.

    It holds the study's file, every file that the runs read, the packages, store and report.
    """
    archive = Path(out)
    if archive.suffix.lower() != ".zip":
        raise InputError(f"{archive}: the archive's name must end in .zip")
    check_writable(archive)
    with tempfile.TemporaryDirectory() as name:
        stage = Path(name)
        with opened(Path(folder)) as sql:
            manifest = current_manifest(description(sql).get("manifest"))
            if "obstacle" in manifest:
                raise InputError(f"{folder}: this study cannot be exported: {manifest['obstacle']}")
            files = _unchanged_files(sql, manifest)
            protect_inputs([archive], files)
            _fill(stage, sql, manifest, files)
        report_study(stage)
        with (
            atomic_write(archive) as target,
            zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as packed,
        ):
            for file in sorted(filter(Path.is_file, stage.rglob("*"))):
                packed.write(file, file.relative_to(stage))
    return archive


def _unchanged_files(sql: sqlite3.Connection, manifest: Mapping[str, Any]) -> list[Path]:
    """All files that were read, before the runs or by them."""
    query = (
        "SELECT path, hash FROM files_read WHERE hash != '' AND setup IN (SELECT setup FROM cells)"
    )
    folder = Path(manifest["folders"][0])
    hashes = [
        (located(name, folder), then)
        for name, then in (*manifest["hashes"].items(), *sql.execute(query))
    ]
    for file in (file for file, then in hashes if file_hash(file) != then):
        raise InputError(f"{file} has changed or moved since the study ran; run it again")
    return sorted({file for file, _ in hashes})


def _fill(
    stage: Path, sql: sqlite3.Connection, manifest: Mapping[str, Any], files: list[Path]
) -> None:
    """Write all of the archive but the report."""
    import tomlkit

    versions, folders = versions_used(sql), list(map(Path, manifest["folders"]))
    plugins = _plugins_used(manifest)
    in_packages = {top for name in plugins for top in packages.top_modules(plugins[name])}
    tops = []
    for top, root in manifest["modules"].items():
        inside = {file for file in files if top in _top_of(file, Path(root))}
        if top in in_packages:
            files = [file for file in files if file not in inside]
        else:  # a package's first lines may import any of its modules
            tops.append(Path(root))
            files += Path(root, top).rglob("*.py")
    files = [file for file in files if not _is_installed_program(file, folders[0])]
    paths = ArchivePaths(files, [manifest["table"], manifest["named"]], folders, tops)
    if paths.left_out:
        warn(f"left out, as hidden or out of a repeat's reach: {listed(map(str, paths.left_out))}")
    for name, file in paths.packed.items():
        (stage / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, stage / name)
    table = paths.cleaned(manifest["table"])
    table.pop("plugins", None)  # the archive has only those that the runs used
    if others := [name for name in plugins if name != PROJECT]:
        table = {"plugins": others, **table}
    for name in {str(one) for one in _values_of(table, "config")} & paths.packed.keys():
        _move_plugins(stage, name, paths)
    _replace_workbooks(stage, table)
    (stage / "study.toml").write_text(tomlkit.dumps(table), "utf-8")
    _write_packages(stage, plugins, versions)
    programs = [name for name, file in paths.packed.items() if os.access(file, os.X_OK)]
    for name in programs:
        (stage / name).chmod(0o755)
    permissions = f"    chmod +x {shlex.join(programs)}\n" if programs else ""
    python = versions.get("python", ["3"])[-1]
    (stage / "README.txt").write_text(
        _README.format(python=python, permissions=permissions), "utf-8"
    )
    _write_store(sql, stage, paths)


def _top_of(file: Path, root: Path) -> list[str]:
    """The name of the top module under `root` that a file belongs to, if it lies there."""
    return [file.relative_to(root).parts[0].partition(".")[0]] if root in file.parents else []


def _is_installed_program(file: Path, folder: Path) -> bool:
    """Whether it is on the PATH, or compiled and not the study's own. The reader must have it."""
    if shutil.which(file.name) == str(file) or file.parent == Path(sys.executable).parent:
        return True
    with file.open("rb") as content:
        is_compiled = content.read(4).startswith(_COMPILED) and file.suffix not in _LIBRARIES
    return is_compiled and folder.resolve() not in file.resolve().parents


def _plugins_used(manifest: Mapping[str, Any]) -> dict[str, importlib.metadata.Distribution]:
    """tsp4d and the plugin packages that the runs used. Other installed ones stay private."""
    presets = {
        one.package
        for one in catalog().entries
        if one.role == "preset" and one.name in manifest["presets"]
    }
    installed = (point.dist for point in importlib.metadata.entry_points(group=PROJECT))
    return {
        one.name: one
        for one in filter(None, installed)
        if one.name in (PROJECT, *presets) or packages.top_modules(one) & manifest["modules"].keys()
    }


def _values_of(table: Mapping[str, Any], key: str) -> Iterable[Any]:
    """An option's values: at the top, in arms, and as levels."""
    yield from (one[key] for one in (table, *table.get("arms", ())) if key in one)
    yield from table.get("factors", {}).get(key, ())


def _move_plugins(stage: Path, name: str, paths: ArchivePaths) -> None:
    """Make a configuration name its plugins' files as the archive has them."""
    import tomlkit

    def move(plugin: Path) -> str:
        inner = paths.cleaned(str(located(plugin, paths.packed[name].parent)))
        return posixpath.relpath(inner, posixpath.dirname(name) or ".")

    table = read_toml(stage / name, "a configuration")
    roles = [key for key in table if canonical(key) in catalog().roles]
    moved = {key: with_files_moved(key, table[key], move) for key in roles}
    (stage / name).write_text(tomlkit.dumps(paths.cleaned(table) | moved), "utf-8")


def _replace_workbooks(stage: Path, table: dict[str, Any]) -> None:
    """Give the instance in place of a workbook, which has more: unread sheets, and its author."""
    replaced: set[Path] = set()
    for at, given in enumerate(table["instances"]):
        entry = given if isinstance(given, dict) else {"path": given}
        if ".xlsx" not in str(entry).lower() or "reader" in entry:
            continue
        reading = {key: entry[key] for key in entry if key in ("path", *LOAD_KEYS)}
        own = Path(entry["path"])
        file = own.with_name(f"{instance_name(own)}-{at + 1}.json")
        with without_input_warnings(), FileWatch().watching() as read:
            instance = Study([reading], folder=stage).instances[0].load()
            save(instance, stage / file)
            if Study([file], folder=stage).instances[0].load().digest != instance.digest:
                raise InputError(f"{own} cannot be packed without its unread parts; convert it")
        replaced.update(one for one in read if one.suffix.lower() == ".xlsx")
        kept = {key: entry[key] for key in entry if key not in reading}
        table["instances"][at] = {"path": file.as_posix(), "name": instance_name(own), **kept}
    for file in replaced:
        file.unlink()


def _write_packages(stage: Path, plugins: Iterable[str], versions: Mapping[str, list[str]]) -> None:
    """Write requirements.txt, the wheels that it names, and the plugins' source for reading."""
    imported = {name for file in stage.rglob("*.py") for name in imported_packages(file)}
    providers = importlib.metadata.packages_distributions() if imported else {}
    libraries = [name for module in sorted(imported) for name in providers.get(module, ())]
    public = packages.with_dependencies([PROJECT]).keys() - {PROJECT}
    output, lines = OutputFolder(stage), []
    for name, package in sorted(packages.with_dependencies([*plugins, *libraries]).items()):
        used = versions.get(package.name, [package.version])
        note = f"  # runs used {', '.join(used)}" if used != [package.version] else ""
        if name in public or packages.is_public(package):
            lines.append(f"{name}=={used[-1]}{note}")
            continue
        file, content = packages.wheel(package)
        output.write({f"wheels/{file}": content})
        lines.append(f"./wheels/{file}{note}")
        if name != PROJECT and package.name in plugins:
            source = packages.package_files(package).items()
            output.write({f"packages/{inner}": file.read_bytes() for inner, file in source})
    (stage / "requirements.txt").write_text("\n".join([*lines, ""]), "utf-8")


def _write_store(sql: sqlite3.Connection, stage: Path, paths: ArchivePaths) -> None:
    """Write the report's runs alone, since the code of any others is not in the archive."""

    def cleaned(text: str | None, is_json: bool) -> Any:
        if text is None or not is_json:
            return paths.cleaned(text)
        document = json.loads(text)
        document.get("problem", {}).pop("unused", None)  # the names of sheets that were not read
        return json.dumps(paths.cleaned(document))

    study = description(sql)
    study["manifest"] = {"obstacle": "it comes from an archive; run its study.toml first"}
    OutputFolder(stage).note_store()
    with contextlib.closing(sqlite3.connect(stage / STORE_NAME, isolation_level=None)) as copy:
        sql.backup(copy)
        copy.execute("PRAGMA trusted_schema = OFF")
        copy.create_function("cleaned", 2, cleaned)
        copy.execute("UPDATE study SET description = ?", [json.dumps(study)])
        copy.execute("DELETE FROM runs WHERE id NOT IN (SELECT id FROM current_runs)")
        copy.execute("DELETE FROM setups WHERE key NOT IN (SELECT setup FROM cells)")
        copy.execute(
            "DELETE FROM files_read WHERE hash = '' OR setup NOT IN (SELECT key FROM setups)"
        )
        copy.execute("UPDATE OR REPLACE files_read SET path = cleaned(path, 0)")
        for table in ("metrics", "run_notes"):
            copy.execute(f"DELETE FROM {table} WHERE run NOT IN (SELECT id FROM runs)")
        for table, columns in _TEXT_COLUMNS.items():
            for column, is_json in columns.items():
                copy.execute(f"UPDATE {table} SET {column} = cleaned({column}, ?)", [is_json])
        copy.execute("VACUUM")  # deleted text would stay in the file's free pages
