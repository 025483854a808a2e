"""A component's parameters: listing them, and reading their values from text."""

from __future__ import annotations

import functools
import inspect
import typing
from collections.abc import Mapping
from typing import Any, TypeVar

import attrs

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.interfaces import Component, Range
from tsp4d_core.options import options_of, read_value, type_hints

_Component = TypeVar("_Component", bound=Component)
_FIELD_TYPE = type(attrs.field())


@attrs.frozen
class Parameter:
    """One field of a component. `default` is None if it is `required`."""

    name: str
    type: Any
    default: Any
    required: bool
    help: str
    tune: Range | tuple[Any, ...] | None = None


def parameters_of(kind: type[Component]) -> tuple[Parameter, ...]:
    return _read_parameters(typing.cast(type, kind))


@functools.lru_cache(maxsize=1024)  # reading type hints takes longer than a short run
def _read_parameters(kind: type) -> tuple[Parameter, ...]:
    if any(isinstance(value, _FIELD_TYPE) for _, value in inspect.getmembers(kind)):
        raise InputError(f"{kind.__name__} has parameters, so it needs @attrs.define above it")
    hints = type_hints(kind)
    fields = (field for field in attrs.fields(kind) if field.init)
    return tuple(_describe(field, hints.get(field.name)) for field in fields)


def _describe(field: Any, hint: Any) -> Parameter:
    required = field.default is attrs.NOTHING
    default = None if required or hasattr(field.default, "factory") else field.default
    if hint is None and isinstance(default, bool | str):
        hint = type(default)
    help, tune = field.metadata.get("help", ""), field.metadata.get("tune")
    return Parameter(field.alias, hint, default, required, help, tune)


def build(
    source: type[_Component] | _Component, values: Mapping[str, Any], label: str
) -> _Component:
    """A new component from a class, or a changed copy of one. `values` may be text."""
    kind = source if isinstance(source, type) else type(source)
    try:
        known = {parameter.name: parameter for parameter in parameters_of(kind)}
        for key in values:
            if key not in known:
                raise _unknown_parameter(kind, key, known)
        given = dict(values) if isinstance(source, type) else source.parameters | dict(values)
        for name, parameter in known.items():
            if parameter.required and name not in given:
                raise InputError(f"the parameter {name} is required")
        typed = {key: _convert(kind, known[key], value) for key, value in given.items()}
        return kind(**typed) if values or isinstance(source, type) else source.copy()
    except (ValueError, TypeError) as error:
        raise InputError(f"{label}: {error.args[0] if error.args else error}") from error


def _unknown_parameter(kind: type, key: str, known: Mapping[str, Parameter]) -> InputError:
    meant = {*inspect.get_annotations(kind), *inspect.signature(kind).parameters}
    if key in meant and "__attrs_attrs__" not in vars(kind):
        return InputError(f"{key} is no parameter until it is a field of an @attrs.define class")
    return unknown_name("parameter", key, known)


def _convert(kind: type, parameter: Parameter, value: Any) -> Any:
    declared = options_of(kind).get(parameter.name)
    if declared is None:
        return read_value(parameter.name, parameter.type, value)
    return declared.default if value is None else declared.checked(value)
