"""What a child process needs to make the runs of one arm on one instance."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.interfaces import Component
from tsp4d_core.model import Instance
from tsp4d_core.roles import Metric
from tsp4d_core.solving import Setup
from tsp4d_core.solving.assembly import assemble
from tsp4d_core.solving.options import algorithm_roles, role_of_key
from tsp4d_core.solving.problem import posed_instance
from tsp4d_core.study.files_read import named_files
from tsp4d_core.study.jobs import MismatchError


@attrs.frozen(kw_only=True)
class Work:
    """A setup without its instance, which is sent only once for many runs.

    Attributes:
        source_files: the names of the plugins' source files that the runs use.
        data: by role, the hashes of the data files that its component names.
        metrics: the metrics by their keys.
    """

    setup: Setup
    source_files: frozenset[str]
    data: dict[str, list[str]]
    metrics: Mapping[str, Metric]

    def on(self, instance: Instance) -> Setup:
        posed = posed_instance(instance, self.setup.options, self.setup.team)
        return attrs.evolve(self.setup, source=instance, instance=posed)

    def check_data(self) -> None:
        """Raise `MismatchError` unless the named data files are those that were hashed."""
        team = self.setup.team
        for role, hashes in self.data.items():
            with contextlib.suppress(InputError):
                if list(named_files(team[role], "").values()) == hashes:
                    continue
            raise MismatchError(f"a data file of {team.label(role)} has changed, or is missing")


def with_candidate(setup: Setup, candidate: Any) -> Setup:
    """The setup with a component, a class, or the last class of a module, in its role."""
    if isinstance(candidate, ModuleType):
        candidate = _last_component(candidate)
    role, given = getattr(candidate, "role", ""), setup.options
    if role not in algorithm_roles():
        raise InputError("a candidate must have a role in the algorithm, and keep the problem")
    options = {key: given[key] for key in given if key == "ants" or role_of_key(key) != role}
    options[role] = candidate
    problem = setup.team.only("objective", *setup.team.members("rule"))
    team = assemble(setup.instance, problem, options).team
    for key in setup.budget.limits.keys() - team.solver.limits - {"seconds"}:
        raise InputError(f"{team.label('solver')} cannot keep to the budget's {key}")
    return attrs.evolve(setup, team=team, options=options)


def _last_component(module: ModuleType) -> type[Component]:
    classes = [one for one in vars(module).values() if isinstance(one, type)]
    for one in reversed(classes):
        if issubclass(one, Component) and one.__module__ == module.__name__:
            return one
    raise InputError("the source defines no component, such as a subclass of PheromonePolicy")
