"""Preparing a run: every option is checked here, before any search."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.formats import Source, load
from tsp4d_core.interfaces import Budget, Solver, Team
from tsp4d_core.model import Instance
from tsp4d_core.options import checked_options, options_of, plain
from tsp4d_core.registry import Preset, default_preset
from tsp4d_core.solving.assembly import assemble, find_preset
from tsp4d_core.solving.completion import read_warm_start
from tsp4d_core.solving.options import RunOptions, load_options, resolved
from tsp4d_core.solving.plans import Plan
from tsp4d_core.solving.problem import Problem, pose, posed_instance
from tsp4d_core.solving.support import fill_role


@attrs.frozen
class Setup(Problem):
    """A posed problem, and components that have accepted it. It can be run many times.

    Attributes:
        team: the components of the problem and of the algorithm.
        first_plan: the plan of the warm start.
        bounders: the team that proves a bound after the search, if one is asked for.
    """

    budget: Budget = attrs.field(factory=Budget)
    preset: str | None = None
    run_options: RunOptions = attrs.field(factory=RunOptions)
    first_plan: Plan | None = None
    bounders: Team | None = None

    @classmethod
    def of(cls, problem: Problem) -> Setup:
        """A setup with no algorithm, for scoring plans."""
        return cls(problem.source, problem.instance, problem.team, options=problem.options)

    def starting_at(self, city: str) -> Setup:
        """The same setup with another home."""
        options = {**self.options, "start": city}
        instance = posed_instance(self.source, options, self.team)
        return attrs.evolve(self, instance=instance, options=options, first_plan=None)

    def config(self) -> dict[str, Any]:
        """The `config` of a result."""
        return {"preset": self.preset, **self.team.describe(), "budget": plain(self.budget.limits)}


def prepare(instance: Source | Setup, **options: Any) -> Setup:
    """Load, pose and assemble. Any error that the options of `solve` can cause arises here.

    A `Setup` is prepared already, so it takes only the options of a run, such as `seed`.
    """
    if isinstance(instance, Setup):
        for key in options.keys() - options_of(RunOptions):
            raise InputError(f"{key} cannot be changed after `prepare`")
        return with_run_options(instance, options)
    given = resolved(options)
    if "leg_choice" in given and "warm_start" not in given:
        raise InputError("--use leg_choice does not apply: it completes only a given plan")
    problem = pose(load(instance, **load_options(given)), given)
    team, preset, presets = assemble(problem.instance, problem.team, given)
    budget = _budget(given, problem.instance, team, presets)
    setup = Setup(problem.source, problem.instance, team, budget, preset, options=problem.options)
    return with_run_options(setup, given)


def _budget(
    given: Mapping[str, Any], instance: Instance, team: Team, presets: Sequence[Preset]
) -> Budget:
    """The limits that the user gave, or else those of the first preset that has any that apply."""
    kept_to = team.solver.limits | {"seconds"}
    budget = Budget(**checked_options(Budget, given))
    if "stop" in team.components:
        with team.acting("stop"):
            budget = budget.tightened(team["stop"].budget())
    for key in budget.limits.keys() - kept_to:
        raise InputError(f"--{key} does not apply: {team.label('solver')} has no such limit")
    if budget.limits or "stop" in given:
        return budget
    for preset in presets:
        own = preset.budget(instance, team.objective) if callable(preset.budget) else preset.budget
        limits = {key: value for key, value in own.limits.items() if key in kept_to}
        if limits or "stop" in team.components:
            return Budget(**limits)
    return budget


def with_run_options(setup: Setup, given: Mapping[str, Any]) -> Setup:
    changes = checked_options(RunOptions, given)
    setup = attrs.evolve(setup, run_options=attrs.evolve(setup.run_options, **changes))
    if "warm_start" in changes:
        first_plan = read_warm_start(setup, changes["warm_start"])
        setup = attrs.evolve(setup, first_plan=first_plan)
    if "bound" in changes:
        setup = attrs.evolve(setup, bounders=bounding_team(setup) if changes["bound"] else None)
    return setup


def bounding_team(setup: Setup) -> Team:
    """The run's own solver if it proves bounds, or else the default one for proofs."""
    solver: Any = setup.team.components.get("solver")
    if solver is None or type(solver).bound is Solver.bound:
        solver = find_preset(default_preset("proof")).solver
    team = setup.team.only("objective", *setup.team.members("rule"))
    fill_role(team, setup.instance, "solver", solver, {})
    return team
