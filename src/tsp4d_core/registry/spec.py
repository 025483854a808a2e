"""A SPEC: `name`, `file.py:Class` or `package.module:Class`, then `:key=value,key=value`."""

from __future__ import annotations

import hashlib
import pkgutil
import re
import sys
import types
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.interfaces import Component
from tsp4d_core.interfaces.team import describe_fault
from tsp4d_core.registry.catalog import catalog
from tsp4d_core.registry.parameters import build
from tsp4d_core.registry.preset import Wanted

_PARAMETERS_BEGIN = re.compile(r"[:,](?=\s*[\w-]+\s*=)")
# Not the sign in a number such as 1e+3.
_NEXT_SPEC = re.compile(r"\+(?=\s*(?:[A-Za-z_/]|\.+[/\\]))")


@attrs.frozen
class Spec:
    """What a SPEC names, and its parameters, still as text."""

    target: str
    parameters: dict[str, str]

    @property
    def name(self) -> str:
        """The registered name, or the class's."""
        return self.target.rpartition(":")[2]

    @property
    def file(self) -> Path | None:
        """The Python file, if the SPEC names one."""
        source = self.target.rpartition(":")[0]
        return Path(source) if source.lower().endswith(".py") else None


def parse_spec(text: str) -> Spec:
    target, *settings = _PARAMETERS_BEGIN.split(text.strip(), maxsplit=1)
    parameters: dict[str, str] = {}
    for setting in settings[0].split(",") if settings else ():
        key, equals, value = (part.strip() for part in setting.partition("="))
        key = key.replace("-", "_")
        if not (key and equals and value):
            raise InputError(f"{text}: expected key=value, but found {setting!r}")
        if key in parameters:
            raise InputError(f"{text}: {key} is given twice")
        parameters[key] = value
    return Spec(target.strip(), parameters)


def members(choice: Any) -> list[Any]:
    """The components of a role that takes several: a list of them, or SPECs joined by "+"."""
    parts = choice if isinstance(choice, list) else [choice]
    return [
        one for part in parts for one in (split_specs(part) if isinstance(part, str) else [part])
    ]


def split_specs(text: str) -> list[str]:
    """The SPECs that are joined by "+", for a role that takes several."""
    return [part.strip() for part in _NEXT_SPEC.split(text)]


def find_class(role: str, spec: Spec) -> type[Component]:
    """The class that `spec` names. This runs the code of a file or module that it names."""
    source, colon, name = spec.target.rpartition(":")
    if source in catalog().names(role):
        raise InputError(f"{spec.target}: expected key=value, but found {name!r}")
    found: type[Component]
    if colon or name.lower().endswith(".py"):
        found = class_from_source(spec)
        catalog().role(role).check(found, spec.target)
    else:
        found = catalog().find(role, name).load()
    return found


def class_of(role: str, wanted: Wanted) -> type[Component]:
    """The class of a SPEC, a class or an object, which must have this role."""
    if isinstance(wanted, str):
        return find_class(role, parse_spec(wanted))
    found = wanted if isinstance(wanted, type) else type(wanted)
    base = catalog().role(role).load()
    if not issubclass(found, base):
        expected = f"a SPEC or a {base.__name__}"
        raise InputError(f"{role.replace('_', ' ')}: expected {expected}, not {found.__name__}")
    return found


def make_component(role: str, wanted: Wanted, settings: Mapping[str, Any]) -> tuple[str, Any]:
    """The name and the component that a SPEC, a class or an object stands for."""
    kind = role.replace("_", " ")
    if isinstance(wanted, str):
        spec = parse_spec(wanted)
        values = {**spec.parameters, **settings}
        return spec.name, build(find_class(role, spec), values, f"{kind} {spec.name!r}")
    component = build(wanted, settings, f"{kind} {class_of(role, wanted).__name__!r}")
    return catalog().name_of(component), component


def class_from_source(spec: Spec) -> type[Component]:
    """The class that `spec` names in a file or a module, of whatever role."""
    source = spec.target.rpartition(":")[0]
    if spec.target.lower().endswith(".py") and spec.file is None:
        raise InputError(f"{spec.target}: name the class too, as in {spec.target}:MyClass")
    if spec.file is not None and not spec.file.is_file():
        raise InputError(f"{source}: no such file")
    try:
        if spec.file is None:
            _allow_imports_from(Path.cwd())
        module = pkgutil.resolve_name(source) if spec.file is None else run_file(spec.file)
    except (Exception, SystemExit) as error:
        fault = describe_fault(error, error.__traceback__)
        raise InputError(f"{source} failed to import: {fault}") from error
    if not hasattr(module, spec.name):
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        raise InputError(f"{source}: {unknown_name('class', spec.name, classes)}")
    found: type[Component] = getattr(module, spec.name)
    return found


def run_file(path: Path, source: bytes | None = None) -> types.ModuleType:
    """The file as a module. It is named after its content, so an edit is never missed."""
    source = path.read_bytes() if source is None else source
    name = f"_tsp4d_file_{hashlib.sha256(source).hexdigest()[:16]}"
    _allow_imports_from(path.resolve().parent)
    if name not in sys.modules:
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = str(path.resolve())
        try:
            exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _allow_imports_from(folder: Path) -> None:
    """Last on the path, so that a user's files hide nothing that is installed."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
