"""Filling in the templates."""

from __future__ import annotations

import shutil
import string
from pathlib import Path
from typing import NamedTuple

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.registry import catalog
from tsp4d_core.scaffold.names import names_for, new_role_name
from tsp4d_core.scaffold.sources import component_template, own_template
from tsp4d_core.solving import default_preset
from tsp4d_core.solving.assembly import host_of
from tsp4d_core.solving.options import flag_for

NEW_ROLE = "role"


class Package(NamedTuple):
    """The file with the new code, and a command that uses it."""

    source: Path
    usage: str


def write_package(name: str, role: str, parent: Path) -> Package:
    """Write the folder `name` in `parent`, with one component of `role`, or with a new role."""
    is_new_role = role == NEW_ROLE
    kind = NEW_ROLE if is_new_role else catalog().kind(role)
    names = names_for(name, ["solver", "preset"] if is_new_role else [kind])
    declared = catalog().roles.get(kind)
    is_solved_with = kind != "front" and (declared is None or declared.in_team)
    host = host_of(kind) if declared is not None and is_solved_with else {}
    host = {} if host == {"preset": default_preset("solve")} or kind == "solver" else host
    fields = attrs.asdict(names) | {
        "name": name,
        "role": kind,
        "kind": kind if declared is None else f"{kind.replace('_', ' ')} plugin",
        "target": "PRESET" if kind == "preset" else names.class_name,
        "extension": name.lower(),
        "new_role": new_role_name(name) if is_new_role else "",
        "host_option": "".join(f'\n        "{key}": "{value}",' for key, value in host.items()),
    }
    fields["usage"] = _usage(kind, fields, host)
    own = "new_role/" * is_new_role
    test = "test.py" if is_solved_with else "test_outside_runs.py"
    source = f"src/{names.module}/{kind}.py"
    templates = {
        "pyproject.toml": own_template("pyproject.toml"),
        "README.md": own_template("README.md"),
        f"src/{names.module}/__init__.py": own_template(f"{own}registration.py"),
        source: own_template(f"{own}role.py") if is_new_role else component_template(kind),
        f"tests/test_{names.module}.py": own_template(own + test),
    }
    files = {
        path: string.Template(text or "").safe_substitute(fields)
        for path, text in templates.items()
    }
    _write_folder(parent / name, files)
    return Package(parent / name / source, fields["usage"])


def _usage(kind: str, fields: dict[str, str], host: dict[str, str]) -> str:
    name, solve = fields["name"], "tsp4d solve paper-20-s1"
    special = {
        NEW_ROLE: f"{solve} --preset {name} --use {fields['new_role']}=relocate",
        "preset": f"{solve} --preset {name}",
        "front": f"tsp4d front paper-20-s1 --use front={name}",
        "family": f"tsp4d solve {name}-20-s1 --preset fast",
        "reader": f"tsp4d solve FILE.{fields['extension']}",
        "metric": f'tsp4d study run study.toml  # with metrics = ["{name}"]',
    }
    if kind in special or not catalog().roles[kind].in_team:
        return special.get(kind, f"tsp4d plugins list --role {kind}")
    flag = flag_for(kind)
    choice = f"{flag}={name}" if flag.startswith("--use ") else f"{flag} {name}"
    return " ".join([solve, *(f"--{key} {value}" for key, value in host.items()), choice])


def _write_folder(folder: Path, files: dict[str, str]) -> None:
    try:
        folder.mkdir()
    except FileExistsError:
        raise InputError(f"{folder} already exists; move it, or choose another name") from None
    try:
        for path, text in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_text(text, encoding="utf-8")
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)  # half a package would block the next try
        raise
