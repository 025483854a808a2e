"""A study's arms: every combination of the factors, or a list of named ones."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.interfaces import Component
from tsp4d_core.registry import Preset, catalog, parameters_of, parse_spec
from tsp4d_core.solving import default_preset
from tsp4d_core.solving.options import spread
from tsp4d_core.study.keys import (
    at,
    check_option,
    expect,
    expect_list,
    is_algorithm_key,
    solve_options,
)

MAX_ARMS = 2_000

# The levels of each factor, by their names in the report.
Factors: TypeAlias = dict[str, dict[str, Any]]


@attrs.frozen
class Arm:
    """Options of `solve`, with parameters as "role.key", and the arm's level of each factor.

    `own` holds what the table of a named arm says, without the options for all arms.
    """

    name: str
    options: Mapping[str, Any]
    levels: Mapping[str, str] = attrs.field(factory=dict)
    own: Mapping[str, Any] | None = None


def read_factors(table: Any, rules: list[Any]) -> Factors:
    with at("factors"):
        options = solve_options(table, rules=rules)
        listed = {key: expect_list(key, levels) for key, levels in options.items()}
        _check_count(math.prod(map(len, listed.values())))
        for key, levels in listed.items():
            for level in levels:
                check_option(key, level, rules)
            _refuse_repeats(f"{key}: the level", map(label, levels))
        return {key: {label(level): level for level in levels} for key, levels in listed.items()}


def arm_tables(tables: Any) -> list[Any]:
    """From a list of tables that each have a `name`, or from tables by their names."""
    if isinstance(tables, Mapping):
        with at("arms"):
            tables = [
                {**expect(str(name), table, Mapping, "a table of options"), "name": name}
                for name, table in tables.items()
            ]
    _check_count(len(expect_list("arms", tables)))
    return list(tables)


def make_arms(
    factors: Factors, tables: list[Any], shared: Mapping[str, Any], rules: list[Any]
) -> list[Arm]:
    """Every combination of the factors, and then the named arms."""
    arms = _crossed_arms(factors, shared) if factors or not tables else []
    for number, table in enumerate(tables, 1):
        with at(f"arm {number}"):
            own = solve_options(table, ["name"], rules)
            if "name" not in own:
                raise InputError("it needs a name")
            name = expect("name", own.pop("name"), str, "text")
            for key, value in own.items():
                check_option(key, value, rules)
        stands_alone = own.keys() & {"command", "config"} or (factors and "preset" in own)
        inherited = _without_algorithm(shared) if stands_alone else shared
        arms.append(attrs.evolve(_arm(name, inherited, own, {}), own=own))
    _check_count(len(arms))
    _refuse_repeats("arms: the name", (arm.name for arm in arms))
    return arms


def _crossed_arms(factors: Factors, shared: Mapping[str, Any]) -> list[Arm]:
    for key in factors:
        if key in shared:
            raise InputError(f"{key} is given both for all arms and as a factor")
    arms = []
    for names in itertools.product(*factors.values()):
        levels = dict(zip(factors, names, strict=True))
        own = {key: factors[key][name] for key, name in levels.items()}
        name = ", ".join(f"{key}={name}" for key, name in levels.items())
        inherited = _without_algorithm(shared) if own.get("config") else shared
        arms.append(_arm(name or _lone_name(shared), inherited, own, levels))
    return arms


def _lone_name(options: Mapping[str, Any]) -> str:
    if options.get("config"):
        return Path(options["config"]).stem
    if "command" in options:
        return "program"
    if (solver := options.get("solver")) is not None and "preset" not in options:
        return parse_spec(solver).name if isinstance(solver, str) else label(solver).split(":")[0]
    return label(options.get("preset", default_preset("solve")))


def _without_algorithm(options: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if not is_algorithm_key(key)}


def label(level: Any) -> str:
    """A level in words; a component in the form of a SPEC."""
    if isinstance(level, Component):
        defaults = {field.name: field.default for field in parameters_of(type(level))}
        changed = ",".join(
            f"{key}={label(value)}"
            for key, value in level.parameters.items()
            if label(value) != label(defaults[key])
        )
        return catalog().name_of(level) + (f":{changed}" if changed else "")
    if isinstance(level, Preset):
        return "+".join(label(part) for part in level.choices.values())
    if isinstance(level, Mapping):
        return ",".join(f"{key}={label(value)}" for key, value in level.items()) or "none"
    if isinstance(level, list | tuple):
        return "+".join(map(label, level)) or "none"
    if level is None or isinstance(level, bool):
        return str(level).lower()
    return str(getattr(level, "__name__", level))


def _arm(
    name: str, shared: Mapping[str, Any], own: Mapping[str, Any], levels: Mapping[str, str]
) -> Arm:
    options = {key: value for key, value in {**shared, **own}.items() if value is not None}
    if options.get("rule") in ([], "none"):  # the level without any
        del options["rule"]
    with at(f"arm {name!r}"):
        for role in catalog().team_roles:
            spec = options.get(role)
            for key in parse_spec(spec).parameters if isinstance(spec, str) else ():
                # The single parameter would win, and the arm would not be what its name says.
                if spread({f"{role}.{key}": True}).keys() <= options.keys():
                    raise InputError(f"{key} is given both in {spec!r} and on its own")
    return Arm(name, options, levels)


def _check_count(count: int) -> None:
    if count > MAX_ARMS:
        raise InputError(f"{count:,} arms are too many; the limit is {MAX_ARMS:,}")


def _refuse_repeats(kind: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{kind} {name!r} is listed twice")
