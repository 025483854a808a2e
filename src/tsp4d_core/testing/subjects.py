"""From what a user names to the components and presets that are checked."""

from __future__ import annotations

import contextlib
import typing
from collections.abc import Mapping
from typing import Any, TypeAlias

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.interfaces import Component
from tsp4d_core.model.rules import Rule
from tsp4d_core.registry import (
    Parameter,
    Preset,
    Spec,
    build,
    catalog,
    find_class,
    parameters_of,
    parse_spec,
)
from tsp4d_core.registry.spec import class_from_source

Plugin: TypeAlias = str | Component | type[Component] | Preset

_TRIAL_NUMBERS = (100, 10, 1, 0.5, 0)


@attrs.frozen
class Subject:
    """What is checked. `assumed` holds the required parameters that the kit had to choose."""

    role: str
    name: str
    target: Component | Preset
    assumed: Mapping[str, Any] = attrs.field(factory=dict)

    @property
    def joins_runs(self) -> bool:
        """False for a kind of plugin that takes no part in a run, such as a reader."""
        return self.role == "preset" or catalog().roles[self.role].in_team

    def __str__(self) -> str:
        assumed = ", ".join(f"{key}={value}" for key, value in self.assumed.items())
        label = f"{self.role.replace('_', ' ')} {self.name!r}"
        return f"{label} (assuming {assumed})" if assumed else label


def find_subjects(plugin: Plugin, role: str | None = None) -> list[Subject]:
    """One subject for each role in which `plugin` serves, or for `role` alone."""
    wanted = None if role is None else catalog().kind(role)
    if isinstance(plugin, str):
        spec = parse_spec(plugin)
        return [_from_spec(kind, spec) for kind in ([wanted] if wanted else _roles_of(spec))]
    subject = _from_object(plugin)
    if wanted not in (None, subject.role):
        raise InputError(f"{subject} does not have the role {role}")
    return [subject]


def _from_object(plugin: Component | type[Component] | Preset) -> Subject:
    if isinstance(plugin, Preset):
        return Subject("preset", "Preset", plugin)
    kind = plugin if isinstance(plugin, type) else type(plugin)
    if not issubclass(kind, Component):
        raise InputError(f"expected a SPEC, a component or a Preset, not {kind.__name__}")
    _role_of_class(kind, kind.__name__)
    if isinstance(plugin, type):
        return _from_class(plugin, kind.__name__, {})
    return Subject(plugin.role, kind.__name__, plugin)


def _roles_of(spec: Spec) -> list[str]:
    source, _, name = spec.target.rpartition(":")
    names = [entry.name for entry in catalog().entries]
    if source in names:
        raise InputError(f"{spec.target}: expected key=value, but found {name!r}")
    if source or name.lower().endswith(".py"):
        return [_role_of_class(class_from_source(spec), spec.target)]
    roles = [role for role in (*catalog().roles, "preset") if name in catalog().names(role)]
    if not roles:
        raise catalog().unknown("plugin", name, names)
    return [role for role in roles if _takes_parameters(role, spec)] or roles[:1]


def _takes_parameters(role: str, spec: Spec) -> bool:
    if role == "preset":
        return not spec.parameters
    return set(spec.parameters) <= {field.name for field in parameters_of(find_class(role, spec))}


def _role_of_class(kind: object, label: str) -> str:
    role = getattr(kind, "role", None)
    if not isinstance(role, str):
        raise InputError(f"{label} is not a subclass of any role: {', '.join(catalog().roles)}")
    catalog().role(role).check(kind, label)
    return role


def _from_spec(role: str, spec: Spec) -> Subject:
    if role != "preset":
        return _from_class(find_class(role, spec), spec.name, spec.parameters)
    if spec.parameters:
        raise InputError(f"preset {spec.name!r} takes no parameters")
    return Subject(role, spec.name, catalog().find(role, spec.target).load())


def _from_class(kind: type[Component], name: str, given: Mapping[str, Any]) -> Subject:
    label = f"{kind.role.replace('_', ' ')} {name!r}"
    open_fields = [one for one in parameters_of(kind) if one.required and one.name not in given]
    assumed = {
        field.name: values[0] for field in open_fields if (values := _valid_values(kind, field))
    }
    if issubclass(kind, Rule):
        unset = kind.example.keys() - {*kind.columns, *given}
        assumed |= {key: kind.example[key] for key in sorted(unset)}
    return Subject(kind.role, name, build(kind, {**assumed, **given}, label), assumed)


def _valid_values(kind: type[Component], parameter: Parameter) -> list[Any]:
    """Values to assume for a required number or choice, of those that its validator lets pass."""
    if typing.get_origin(parameter.type) is typing.Literal:
        return list(typing.get_args(parameter.type))
    if parameter.type is bool:
        return [False]
    if not {int, float} & {parameter.type, *typing.get_args(parameter.type)}:
        return []
    field = next(field for field in attrs.fields(kind) if field.alias == parameter.name)
    valid = []
    for number in _TRIAL_NUMBERS:
        with contextlib.suppress(ValueError, TypeError, AttributeError):
            if field.validator is not None:
                field.validator(None, field, number)
            valid.append(number)
    return valid
