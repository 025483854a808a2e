"""The values that a parameter may take in a tuning: given, declared or guessed."""

from __future__ import annotations

import math
import numbers
import typing
from collections.abc import Mapping
from typing import Any, TypeAlias

import attrs

from tsp4d_core.display import listed, quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.messages import warn
from tsp4d_core.interfaces import Component, Range
from tsp4d_core.registry import Parameter, build, catalog, parameters_of
from tsp4d_core.study.arms import label
from tsp4d_core.study.keys import expect, expect_list, known_keys

Values: TypeAlias = Range | tuple[Any, ...]

_GUESS_FACTOR = 10


def read_values(given: Any) -> Values:
    """A range or a list of choices, as a space writes it."""
    if isinstance(given, Range):
        return given
    if isinstance(given, Mapping):
        table = known_keys(given, ("low", "high", "log"))
        if not {"low", "high"} <= table.keys():
            raise InputError("a range needs both low and high")
        low, high = (expect(key, table[key], numbers.Real, "a number") for key in ("low", "high"))
        return Range(low, high, log=expect("log", table.get("log", False), bool, "true or false"))
    if not isinstance(given, list | tuple | range):
        raise InputError(f"expected {{ low = ..., high = ... }} or a list, not {quoted(given)}")
    choices = tuple(expect_list("the list", given))
    if len({label(choice) for choice in choices}) < len(choices):
        raise InputError("a choice is listed twice")
    return choices


def check_values(component: Component, name: str, values: Values, owner: str) -> None:
    """Raise unless the component takes each choice, or both ends of the range."""
    for value in (values.low, values.high) if isinstance(values, Range) else values:
        build(component, {name: value}, owner)


def is_whole(parameter: Parameter) -> bool:
    kinds = typing.get_args(parameter.type) or (parameter.type or type(parameter.default),)
    return int in kinds and float not in kinds


def declared_values(component: Component, owner: str) -> dict[str, Values]:
    """Each parameter's `tune`. For a class whose author gave none, they are guessed."""
    kind = type(component)
    parameters = parameters_of(kind)
    declared = {one.name: one.tune for one in parameters if one.tune is not None}
    of_role = {one.name for one in parameters_of(catalog().role(kind.role).load())}
    if declared.keys() - of_role:
        return {name: values for name, values in declared.items() if values}
    bounds = {field.alias: field.metadata.get("bounds", ()) for field in attrs.fields(kind)}
    guessed = {
        one.name: values
        for one in parameters
        if one.name not in of_role and (values := _guess(component, one, *bounds[one.name]))
    }
    if guessed:
        names = listed(guessed)
        warn(f"{owner} declares no range with parameter(tune=...), so those of {names} are guessed")
    return declared | guessed


def _guess(
    component: Component, parameter: Parameter, low: float = -math.inf, high: float = math.inf
) -> Range | None:
    """The valid range if that is narrow, and else a tenth to ten times the present value."""
    value = component.parameters[parameter.name]
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    is_narrow = high - low <= max(abs(value) * _GUESS_FACTOR**2, 1)
    if not is_narrow:
        near, far = sorted([value / _GUESS_FACTOR, value * _GUESS_FACTOR])
        low, high = max(low, near), min(high, far)
    step = 1 if is_whole(parameter) else (high - low) / 1000
    if is_whole(parameter):
        low, high = math.ceil(low), math.floor(high)
    for ends in ((low, high), (low + step, high), (low, high - step), (low + step, high - step)):
        try:  # a bound may itself be excluded
            values = Range(*ends, log=not is_narrow and low > 0)
            check_values(component, parameter.name, values, "")
        except InputError:
            continue
        return values
    return None
