"""Choosing the templates of a new package, and filling them in."""

from __future__ import annotations

import importlib.resources
import inspect
import shutil
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.registry import Role, catalog, default_preset, parse_spec
from tsp4d_core.scaffold.names import names_for, new_role_name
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
    code = _own_template("new_role/role.py") if is_new_role else _component_template(kind)
    names = names_for(name, ["solver", "preset"] if is_new_role else [kind], code)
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
    folder = "new_role/" if is_new_role else ""
    # A rule may need columns. The kit makes them up, and solves with them.
    test = "test.py" if is_solved_with and kind != "rule" else "test_conformance.py"
    source = f"src/{names.module}/{kind}.py"
    templates = {
        "pyproject.toml": _own_template("pyproject.toml"),
        "README.md": _own_template("README.md"),
        f"src/{names.module}/__init__.py": _own_template(f"{folder}registration.py"),
        source: code,
        f"tests/test_{names.module}.py": _own_template(folder + test),
    }
    files = {path: Template(text).safe_substitute(fields) for path, text in templates.items()}
    _write_folder(parent / name, files)
    return Package(parent / name / source, fields["usage"])


def _usage(kind: str, fields: dict[str, str], host: dict[str, str]) -> str:
    name, solve = fields["name"], "tsp4d solve paper-20-s1"
    special = {
        NEW_ROLE: f"{solve} --preset {name} --use {fields['new_role']}=relocate",
        "preset": f"{solve} --preset {name}",
        "front": f"tsp4d front paper-20-s1 --use front={name}",
        "leg_choice": f"tsp4d evaluate INSTANCE PLAN --use leg_choice={name}",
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


def _own_template(path: str) -> str:
    """The core's template; empty if it has none."""
    file = importlib.resources.files("tsp4d_core.scaffold") / f"templates/{path}.template"
    return file.read_text(encoding="utf-8") if file.is_file() else ""


def _component_template(kind: str) -> str:
    """The role's own template, or the core's, or one that builds on the role's default."""
    role = catalog().roles.get(kind)
    if role is not None and role.template is not None:
        package, _, path = role.template.partition(":")
        try:
            return (importlib.resources.files(package) / path).read_text(encoding="utf-8")
        except (ImportError, OSError) as error:
            raise InputError(f"the template of {role.label} cannot be read: {error}") from error
    return _own_template(f"roles/{kind}.py") or _subclass_template(catalog().role(kind))


def _subclass_template(role: Role) -> str:
    base = role.load()
    names = catalog().names(role.name)
    default = parse_spec(role.default).name if isinstance(role.default, str) else None
    names.sort(key=lambda name: name != default)
    parent = catalog().find(role.name, names[0]).load() if names else base
    methods = (
        _method(name, getattr(base, name), is_inherited=parent is not base)
        for name in sorted(getattr(base, "__abstractmethods__", ()))
        if inspect.isfunction(inspect.getattr_static(base, name))
    )
    fields = {"parent": parent.__name__, "parent_module": parent.__module__}
    template = Template(_own_template("any_role.py"))
    return template.safe_substitute(fields, methods="".join(methods))


def _method(name: str, function: Any, *, is_inherited: bool) -> str:
    """A method with the signature and the first line of help of `function`."""
    arguments = list(inspect.signature(function).parameters.values())
    bare = [one.replace(annotation=one.empty) for one in arguments]
    passed = ", ".join(
        f"{one.name}={one.name}" if one.kind is one.KEYWORD_ONLY else str(one).partition("=")[0]
        for one in bare[1:]
    )
    summary = (inspect.getdoc(function) or "").partition("\n")[0]
    comment = f"        # {summary}\n" if summary else ""
    body = f"return super().{name}({passed})" if is_inherited else "raise NotImplementedError"
    return f"\n    def {name}{inspect.Signature(bare)}:\n{comment}        {body}\n"
