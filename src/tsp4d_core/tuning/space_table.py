"""Reading a `[space]`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError
from tsp4d_core.interfaces.team import role_of
from tsp4d_core.options import options_of
from tsp4d_core.registry import catalog
from tsp4d_core.solving.options import algorithm_roles
from tsp4d_core.study.instances import located_choice
from tsp4d_core.study.keys import at, canonical, check_option, expect, solve_options
from tsp4d_core.tuning.definition import TuningOptions
from tsp4d_core.tuning.ranges import Values, read_values

ALL = "all"


@attrs.define
class SpaceTable:
    """A `[space]` in one spelling.

    Attributes:
        choices: the components to choose from, by role, and the presets under "preset".
        optional: the keys of `choices` that say "all", so that a choice may turn out not to apply.
        opened: the keys of `choices` whose components bring their declared ranges.
        parameters: by "role.parameter" or "role.component.parameter"; None for the declared range.
    """

    is_absent: bool = False
    choices: dict[str, tuple[Any, ...]] = attrs.field(factory=dict)
    optional: set[str] = attrs.field(factory=set)
    opened: set[str] = attrs.field(factory=set)
    parameters: dict[str, Values | None] = attrs.field(factory=dict)

    def names_parameters_of(self, key: str) -> bool:
        return any(one.startswith(f"{key}.") for one in self.parameters)


def is_tunable(key: str) -> bool:
    """Whether a role may be tuned. The objective, the rules and the stop rule define the task."""
    return role_of(key) in algorithm_roles() and role_of(key) != "stop"


def read_space(given: Any, folder: Path) -> SpaceTable:
    if given is None:
        return SpaceTable(is_absent=True)
    table = SpaceTable()
    for key, value in _flattened(expect("this", given, Mapping, "a table"), ""):
        path = "solver.ants" if key == "ants" else key
        if not (path == "preset" or is_tunable(path.partition(".")[0])):
            if path in options_of(TuningOptions):
                raise InputError(f"{path} belongs at the top of the file, above the first [table]")
            solve_options({key: None})
            raise InputError(f"{key} cannot be tuned: only components and their parameters can")
        if path in table.choices or path in table.parameters:
            raise InputError(f"{key} is given twice")
        with at(key):
            if "." in path:
                table.parameters[path] = None if value is True else read_values(value)
            else:
                _read_choices(table, path, value, folder)
    if not (table.choices or table.parameters):
        raise InputError("it is empty; leave it out to tune the ranges that components declare")
    return table


def _flattened(table: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """The entries by dotted key. In TOML, `pheromone.rho = ...` without quotes is a table."""
    for name, value in table.items():
        key = prefix + str(name)
        is_leaf = not isinstance(value, Mapping) or value.keys() & {"low", "high", "log", "choices"}
        if is_leaf or not value or key.count(".") > 1 or key == "ants":
            yield canonical(key), value
        else:
            yield from _flattened(value, f"{key}.")


def _read_choices(table: SpaceTable, key: str, given: Any, folder: Path) -> None:
    if key not in catalog().kinds:
        raise InputError(f'choose for {role_of(key)} as a whole, as in ["a+b", "a+c"]')
    brings_ranges = True
    if isinstance(given, Mapping) and given.keys() <= {"choices", "parameters"}:
        brings_ranges = expect("parameters", given.get("parameters", True), bool, "true or false")
        given = given.get("choices")
    if given == ALL:
        table.optional.add(key)
        given = catalog().names(key)
    if not isinstance(given, list | tuple):
        raise InputError(f'expected a list of names or "{ALL}", not {quoted(given)}')
    choices = read_values(given)
    assert isinstance(choices, tuple)
    for choice in choices:
        check_option(key, choice)
    if key != "preset":
        choices = tuple(located_choice(key, choice, folder) for choice in choices)
    table.choices[key] = choices
    table.opened |= {key} if brings_ranges else set()
