"""Finding a front: an outer run of the role `front`, which makes runs of the solver."""

from __future__ import annotations

import functools
import math
import os
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

from tsp4d_core.errors import InputError, Interrupted
from tsp4d_core.formats import Source
from tsp4d_core.formats.results import load_result_or_front
from tsp4d_core.interfaces import Budget, Objective, Run, Solver, Team
from tsp4d_core.interfaces.archive import Archive
from tsp4d_core.interfaces.axes import axis_names, find_axis
from tsp4d_core.interfaces.budget import whole_number
from tsp4d_core.interfaces.run import Observer
from tsp4d_core.model import FloatArray, Front, FrontPoint, Instance, IntArray, Result, Tours
from tsp4d_core.model.component import EVERY_RULE
from tsp4d_core.model.front import PROFIT, own_objective, signs, spread
from tsp4d_core.options import options_of
from tsp4d_core.registry import default_preset
from tsp4d_core.solving.completion import read_warm_start
from tsp4d_core.solving.homes import possible_homes
from tsp4d_core.solving.interrupts import INTERRUPT
from tsp4d_core.solving.options import RunOptions, problem_options, resolved, role_of_key
from tsp4d_core.solving.plans import Plan, write_plans
from tsp4d_core.solving.running import announce, conclude, search
from tsp4d_core.solving.setup import Setup, prepare
from tsp4d_core.solving.support import fill_role

# These serve the search as a whole. All other options serve its runs of the solver.
_OUTER = {"front", "stop", *options_of(Budget), *options_of(RunOptions)}


def front(
    instance: Source,
    axes: str | Iterable[str] = ("cost", "time"),
    *,
    points: int | None = None,
    callback: Observer | None = None,
    **options: Any,
) -> Front:
    """Find the trade-off between two measures of a plan.

    Args:
        axes: any two of `cost`, `time`, `profit` and the leg attributes.
        points: keep so many points, evenly spread and with both ends.
        options: as in `solve`. The preset is `fast` by default, and `exact` gives proofs.
            `objective` says how the axis `profit` is measured. `warm_start` may be a front.

    Raises:
        InputError, PluginError: as in `solve`.
        Interrupted: on Ctrl-C. Its `result` is the front so far.
    """
    most = None if points is None else whole_number("points", points, least=2)
    setup = prepare_front(instance, axes, most or 0, **options)
    run = search(setup, callback)
    archive = run.team["solver"].archive(run)
    try:
        return _front_of(archive, run, announce(conclude(setup, run)), most)
    except Interrupted as interrupted:
        raise Interrupted(_front_of(archive, run, interrupted.result, most)) from None


def prepare_front(
    instance: Source, axes: str | Iterable[str], room: int = 0, **options: Any
) -> Setup:
    """`prepare` for a front. Its run leaves the points' values in the result's `details`."""
    names, given = axis_names(axes), resolved(options)
    if given.pop("bound", False):
        raise InputError("bound does not apply to a front")
    if "solver" not in given:
        given.setdefault("preset", default_preset("quality"))
    given.setdefault("objective", own_objective(names))
    inner = prepare(instance, **{k: v for k, v in given.items() if role_of_key(k) not in _OUTER})
    _check_axes(inner, names)
    solver = FrontSolver(names, inner.team, inner.budget, room)
    earlier = _results(given.pop("warm_start", None))
    solver.first_tours = [read_warm_start(inner, result)[0] for result in earlier]
    own = {k: v for k, v in given.items() if role_of_key(k) in {*_OUTER, "stay", "preset"}}
    setup = prepare(inner.source, solver=solver, **own, **problem_options(given))
    budget = setup.budget if given.keys() & {"stop", *options_of(Budget)} else Budget()
    return attrs.evolve(setup, budget=budget, options={**setup.options, "axes": names})


def _check_axes(setup: Setup, names: tuple[str, str]) -> None:
    team = setup.team
    if len(possible_homes(setup)) > 1:
        raise InputError("a front needs a home, and this instance has none: name one with --start")
    for name in names:
        find_axis(setup.instance, name)
    if PROFIT in names and not (team.objective.has_stays and team.objective.sense.sign > 0):
        raise InputError(f"--axes: {team.label('objective')} measures no profit")
    if PROFIT not in names and team.names["objective"] not in (own_objective(names), *names):
        raise InputError(f"{team.label('objective')} does not apply: it is on neither axis")


def _results(given: Any) -> Sequence[Any]:
    """The warm start's plans: one for each point, if it is a front."""
    is_json = isinstance(given, str | os.PathLike) and str(given).lower().endswith(".json")
    earlier = load_result_or_front(given) if is_json else given
    if isinstance(earlier, Front):
        return [earlier.result(index) for index in range(len(earlier.points))]
    return [] if earlier is None else [earlier]


@attrs.define(slots=False, eq=False)
class FrontSolver(Solver):
    """Searches for a front. `team` and `budget` are for the runs that `Archive.solve` makes."""

    uses: ClassVar[frozenset[str]] = frozenset({"stay", "front"})
    limits: ClassVar[frozenset[str]] = frozenset({"iterations", "tours", "evaluations", "seconds"})
    supports = EVERY_RULE

    axes: tuple[str, str]
    team: Team
    budget: Budget
    room: int = 0
    first_tours: Sequence[Tours] = attrs.field(default=(), init=False)

    @property
    def parameters(self) -> dict[str, Any]:
        return super().parameters | {"team": self.team.describe(), "budget": self.budget.limits}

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
        budget = setup.budget.tightened(budget).tightened(_budget_left(run))
        kept_to = setup.team.solver.limits | {"seconds"}
        budget = Budget(**{key: limit for key, limit in budget.limits.items() if key in kept_to})

        def follow(inner: Run) -> None:
            if run.out_of_time:
                inner.stop()

        options = RunOptions(seed=int(run.rng.integers(2**31)), threads=run.threads)
        setup = attrs.evolve(setup, budget=budget, run_options=options, first_plan=start)
        inner = search(setup, follow)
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
            if role_of_key(role) == "rule":
                team.components[role] = component
            elif role != "objective":  # each is asked again, as the objective is new to it
                fill_role(team, instance, role, component, {})
        return Setup(instance, instance, Team(team.components, self.team.names), self.budget)


def _budget_left(run: Run) -> Budget:
    """What an inner run may use. One tour and one evaluation are kept for scoring its plan."""
    tours = (run.budget.tours or math.inf) - run.counts["tours"]
    counts = {"tours": tours - 1, "evaluations": run.evaluations_left - 1}
    limits: dict[str, Any] = {key: max(int(n), 1) for key, n in counts.items() if n < math.inf}
    if run.budget.seconds is not None:
        limits["seconds"] = max(run.seconds_left, 1e-9)
    return Budget(**limits)


def _front_of(archive: Archive, run: Run, result: Result, most: int | None) -> Front:
    axes = archive.axes[0].name, archive.axes[1].name
    values, gaps = archive.losses * signs(axes) + 0.0, archive.proven
    rows = spread(values, most or len(values))
    thinned = archive.thinned or len(rows) < len(values)
    # A point is on the true front if the gaps on both of its sides are empty.
    edges = np.flatnonzero(np.diff(gaps[:-1] & gaps[1:], prepend=False, append=False))
    stretches = np.sort(values[edges.reshape(-1, 2) - np.arange(2), 0]).tolist()
    points = _points(archive, run, rows, values[rows]) if len(rows) else []
    kept = ("objective", "message", "stopped_by", "seed", "seconds", "iterations", "evaluations")
    return Front(
        axes=axes,
        complete=result.status == "infeasible" or (bool(gaps.all()) and not thinned),
        thinned=thinned,
        proven=tuple((low, high) for low, high in sorted(stretches)),
        **{key: getattr(result, key) for key in (*kept, "problem", "config")},
        points=tuple(sorted(points, key=lambda point: point.values)),
    )


def _points(archive: Archive, run: Run, rows: IntArray, values: FloatArray) -> list[FrontPoint]:
    instance, tours = run.instance, archive.tours(rows)
    stays = np.concatenate([archive.plan(row).stays for row in rows])
    with run.team.acting("objective"):
        by_point = [run.objective.itinerary(instance, *archive.plan(row)) for row in rows]
        columns = {key: np.concatenate([own[key] for own in by_point]) for key in by_point[0]}
        parts = {}
        if instance.rules.kernel_rules:
            parts = dict(run.objective.evaluate(instance, tours, stays).parts)
    pairs, plans = map(tuple, values.tolist()), write_plans(instance, tours, stays, columns)
    cities = np.array(instance.cities, dtype=object)
    skipped = (tuple(cities[~visited]) for visited in tours.visited)
    rule_costs = map(float, parts.get("rule_cost", np.zeros(len(rows))))
    return list(map(FrontPoint, pairs, plans, skipped, rule_costs))
