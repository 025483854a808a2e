"""The solver of a front's run. It hands the work to the role `front`."""

from __future__ import annotations

import functools
import math
import os
from collections.abc import Sequence
from typing import ClassVar

import attrs

from tsp4d_core.interfaces import Budget, Objective, Run, Solver, Team
from tsp4d_core.interfaces.archive import Archive, Plan
from tsp4d_core.interfaces.axes import find_axis
from tsp4d_core.model import ALL_RULES, Instance, Tours
from tsp4d_core.model.front import signs
from tsp4d_core.solving.components import fill_role
from tsp4d_core.solving.interrupts import INTERRUPT
from tsp4d_core.solving.setup import Setup, prepare
from tsp4d_core.solving.solving import search


@attrs.define(slots=False, eq=False)
class FrontSolver(Solver):
    """Searches for a front. `team` and `budget` are for the runs that `Archive.solve` makes."""

    uses: ClassVar[frozenset[str]] = frozenset({"stay", "front"})
    limits: ClassVar[frozenset[str]] = frozenset({"iterations", "tours", "evaluations", "seconds"})
    supports = ALL_RULES

    axes: tuple[str, str]
    team: Team
    budget: Budget
    room: int = 0
    first_tours: Sequence[Tours] = attrs.field(default=(), init=False)

    def data_files(self) -> Sequence[str | os.PathLike[str]]:
        return [file for part in self.team.components.values() for file in part.data_files()]

    def archive(self, run: Run) -> Archive:
        axes = [find_axis(run.instance, name) for name in self.axes]
        solve = functools.partial(self._solve_blend, run)
        return run.shared(Archive, lambda: Archive(run, axes, solve, self.room))

    def solve(self, run: Run) -> None:
        archive = self.archive(run)
        try:
            if first := [*self.first_tours, *([] if run.best is None else [run.best.tours])]:
                archive.offer(Tours.join(first))
            with run.team.acting("front"):
                run.team["front"].search(run, archive)
        finally:
            run.details["front"] = {"axes": self.axes, "values": archive.losses * signs(self.axes)}
        if not len(archive) and archive.proven.all():
            run.prove_infeasible(run.details.pop("why_no_plan"))

    def _solve_blend(
        self, run: Run, objective: Objective, start: Plan | None, budget: Budget, preset: str | None
    ) -> Run:
        setup = self._setup(run.instance, objective, preset)
        left = {"seconds": max(run.seconds_left, 1e-9), "evaluations": run.evaluations_left - 1}
        left["tours"] = (run.budget.tours or math.inf) - run.counts["tours"] - 1
        limits = dict(setup.budget.limits)
        for key, limit in [*budget.limits.items(), *left.items()]:
            if limit < limits.get(key, math.inf) and key in {*setup.team.solver.limits, "seconds"}:
                limits[key] = limit if key == "seconds" else max(limit, 1)

        def follow(inner: Run) -> None:
            if run.out_of_time:
                inner.stop()

        inner = search(
            attrs.evolve(setup, budget=Budget(**limits)),
            seed=int(run.rng.integers(2**31)),
            threads=run.threads,
            callback=follow,
            first_plan=start,
        )
        if inner.stopped_by == INTERRUPT:
            run.stop(INTERRUPT)
        for key in ("tours", "evaluations"):
            run.count(key, inner.counts[key])
        if inner.proof == "infeasible" and run.best_value is None:
            run.details["why_no_plan"] = inner.message
        return inner

    def _setup(self, instance: Instance, objective: Objective, preset: str | None) -> Setup:
        if preset is not None:
            return prepare(instance, objective=objective, preset=preset)
        team = Team({"objective": objective}, self.team.names)
        for role, component in self.team.components.items():
            if role != "objective":  # each is asked again, as the objective is new to it
                fill_role(team, instance, role, component, {})
        return Setup(
            instance, instance, Team(team.components, self.team.names), self.budget, None, {}
        )
