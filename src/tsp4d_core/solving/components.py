"""Filling one role."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Mapping
from typing import Any

from tsp4d_core.errors import InputError, PluginError, RefusalError
from tsp4d_core.interfaces import Team
from tsp4d_core.interfaces.team import role_of
from tsp4d_core.model import Instance
from tsp4d_core.registry import make_component
from tsp4d_core.registry.preset import Wanted
from tsp4d_core.solving.support import UnawareOfColumnsError, check_support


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
    raise min(refusals, key=lambda refusal: not isinstance(refusal, UnawareOfColumnsError))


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
