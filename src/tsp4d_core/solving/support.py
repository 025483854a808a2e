"""Filling one role, with a component that declares the rules in force and accepts the problem."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from tsp4d_core.errors import InputError, PluginError, RefusalError, attributed, unknown_name
from tsp4d_core.interfaces import Team
from tsp4d_core.interfaces.team import role_of
from tsp4d_core.model import Instance
from tsp4d_core.model.component import EVERY_RULE
from tsp4d_core.model.rules import Rule
from tsp4d_core.options import flag_of, stored_options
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
    refusals = []  # as text, since an error would keep its caller's arrays alive
    for choice in wanted if isinstance(wanted, tuple) else (wanted,):
        team.add(role, *make_component(role_of(role), choice, settings))
        try:
            check_role(team, instance, role)
        except RefusalError as refusal:
            refusals.append(str(refusal))
        else:
            return
    raise attributed(RefusalError(refusals[0]))


def take_compiling_off_the_clock() -> None:
    """For a plugin with plain numba kernels too, which never imports the module that does so."""
    if "numba" in sys.modules:
        importlib.import_module("tsp4d_core.kernels")


def check_role(team: Team, instance: Instance, role: str) -> None:
    """Raise `RefusalError` unless the component in `role` serves the rules and the problem."""
    _check_support(team, instance, role)
    take_compiling_off_the_clock()
    try:
        with team.acting(role):
            team.components[role].check(instance, team.objective)
    except PluginError as error:
        if isinstance(error.__cause__, InputError):  # the check did its job: the data are at fault
            raise InputError(f"{team.label(role)}: {error.__cause__}") from error.__cause__
        raise


def _check_support(team: Team, instance: Instance, role: str) -> None:
    component, label = team.components[role], team.label(role)
    for name in sorted(set(component.supports) - EVERY_RULE):
        raise RefusalError(f"{label} supports an {unknown_name('rule', name, sorted(EVERY_RULE))}")
    if not component.sees_rules:
        return
    needed = instance.rules.names if role == "objective" else _binding_rules(team, instance)
    if unserved := needed - component.served_rules():
        rules = [rule for rule, names in instance.rules.in_force if names & unserved]
        raise _refusal(label, instance, rules, unserved)


def check_columns_read(team: Team, instance: Instance) -> None:
    """Raise if the objective has read a column of times itself, and does not declare its rule.

    It may give the column its own meaning, such as a service time that would then count twice.
    """
    for rule, names in instance.rules.in_force:
        undeclared = (names & {"stay_limits", "windows"}) - set(team.objective.supports)
        if undeclared and instance.attributes_read.intersection(rule.columns_in(instance)):
            raise _refusal(team.label("objective"), instance, [rule], undeclared)


def _refusal(
    label: str, instance: Instance, rules: Iterable[Rule], lacking: Iterable[str]
) -> RefusalError:
    """It names the flags and columns that ask for the rules, and how to switch the columns off."""
    sources, ignores = [], []
    for rule in rules:
        asking, columns = list(map(flag_of, stored_options(rule))), rule.columns_in(instance)
        if columns:
            asking.append(f"the column {' and '.join(columns)}")
            ignores += [rule.name] if len(columns) > 1 else columns
        sources += asking or [f"the rule {rule.name}"]
    message = f"{label} cannot serve {' and '.join(sources)}: "
    message += f"its `supports` lacks {', '.join(sorted(lacking))}"
    if ignores:
        flags = " ".join(f"--ignore {name}" for name in ignores)
        message += f"; choose another, or solve without that rule with {flags}"
    return RefusalError(message)


def _binding_rules(team: Team, instance: Instance) -> frozenset[str]:
    """The instance's rules, less those that can change no plan's score under this objective."""
    names = instance.rules.names
    if not names or team.objective.has_stays:
        return names
    terms = team.objective.terms(instance)
    if terms is None or terms.rules is None or terms.guides_only or terms.duration_legs is not None:
        return names
    if terms.change_cost or any(limit.per_change for limit in terms.limits):
        return names - {"stay_limits"}
    return names - {"stay_limits", "changes"}
