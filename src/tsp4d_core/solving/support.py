"""Filling one role, with a component that declares the rules in force and accepts the problem."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from tsp4d_core.errors import InputError, PluginError, RefusalError, unknown_name
from tsp4d_core.interfaces import Team
from tsp4d_core.interfaces.team import role_of
from tsp4d_core.model import ALL_RULES, Instance
from tsp4d_core.model.rule_options import COLUMN_RULES
from tsp4d_core.model.rules import RULE_SOURCES
from tsp4d_core.registry import Wanted, make_component


def parameters_for(key: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters that flat options give to the component with this key of a team."""
    paths = {"solver.ants" if path == "ants" else path: value for path, value in given.items()}
    return {
        path.removeprefix(f"{key}."): value
        for path, value in paths.items()
        if path.startswith(f"{key}.")
    }


def fill_role(
    team: Team,
    instance: Instance,
    role: str,
    wanted: Wanted | tuple[Wanted, ...],
    settings: Mapping[str, Any],
) -> None:
    """Add to `team` the first of the wanted components that accepts the problem."""
    refusals = []
    for choice in wanted if isinstance(wanted, tuple) else (wanted,):
        team.names[role], team.components[role] = make_component(role_of(role), choice, settings)
        try:
            check_support(team, instance, role)
            _ask(team, instance, role)
        except RefusalError as refusal:
            refusals.append(refusal)
        else:
            return
    raise refusals[0]


def take_compiling_off_the_clock() -> None:
    """For a plugin with plain numba kernels too, which never imports the module that does so."""
    if "numba" in sys.modules:
        importlib.import_module("tsp4d_core.kernels")


def _ask(team: Team, instance: Instance, role: str) -> None:
    take_compiling_off_the_clock()
    try:
        with team.acting(role):
            team.components[role].check(instance, team.objective)
    except PluginError as error:
        if isinstance(error.__cause__, InputError):  # the check did its job: the data are at fault
            raise InputError(f"{team.label(role)}: {error.__cause__}") from error.__cause__
        raise


def check_support(team: Team, instance: Instance, role: str) -> None:
    """Raise `RefusalError` unless the component in `role` serves every rule that can affect it."""
    component, label = team.components[role], team.label(role)
    for name in sorted(set(component.supports) - ALL_RULES):
        raise RefusalError(f"{label} supports an {unknown_name('rule', name, sorted(ALL_RULES))}")
    needed = instance.rules.names if role == "objective" else _binding_rules(team, instance)
    unserved = needed - component.served_rules()
    if not unserved:
        return
    by_flags = [
        source for name, source in RULE_SOURCES.items() if name in unserved - {*COLUMN_RULES}
    ]
    if by_flags:
        raise RefusalError(f"{label} cannot serve {' and '.join(by_flags)}: {_cause(unserved)}")
    raise _column_refusal(label, unserved, _columns(unserved, instance))


def _column_refusal(label: str, rules: Iterable[str], columns: tuple[str, ...]) -> RefusalError:
    flags = " ".join(f"--ignore {column}" for column in columns)
    return RefusalError(
        f"{label} cannot serve {_column_words(columns)}: {_cause(rules)}; "
        f"choose another, or solve without that rule with {flags}"
    )


def check_columns_read(team: Team, instance: Instance) -> None:
    """Raise if the objective has read a rule's column itself, and does not declare that rule.

    It may give the column its own meaning, such as a service time that would then count twice.
    """
    undeclared = (instance.rules.names & COLUMN_RULES.keys()) - set(team.objective.supports)
    columns = tuple(
        key for key in _columns(undeclared, instance) if key in instance.attributes_read
    )
    if columns:
        raise _column_refusal(team.label("objective"), undeclared, columns)


def _columns(rules: Iterable[str], instance: Instance) -> tuple[str, ...]:
    """The city columns that put these rules in force."""
    return tuple(
        column
        for name in sorted(rules)
        for column in COLUMN_RULES.get(name, ())
        if column in instance.city_attributes and column not in instance.rule_options.ignore
    )


def _binding_rules(team: Team, instance: Instance) -> frozenset[str]:
    """The instance's rules, less those that can change no plan's score under this objective."""
    names = instance.rules.names
    if not names or team.objective.has_stays:
        return names
    terms = team.objective.terms(instance)
    if terms is None or terms.rules is None or terms.guides_only or terms.duration_legs is not None:
        return names
    return names - {"stay_limits"} - (set() if terms.change_cost else {"changes"})


def _cause(unserved: Iterable[str]) -> str:
    return f"its `supports` lacks {', '.join(sorted(unserved))}"


def _column_words(columns: tuple[str, ...]) -> str:
    return f"the city column{'s' * (len(columns) > 1)} {', '.join(columns)}"
