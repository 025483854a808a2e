"""A good plan from the preset `fast`. The better it is, the fewer legs the proof must weigh."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable

import numpy as np

from tsp4d_core import (
    Colony,
    FloatArray,
    Instance,
    Objective,
    RefusalError,
    Result,
    Run,
    Tours,
    solve,
)
from tsp4d_plugins import toolkit
from tsp4d_plugins.exact.problem import provable_terms
from tsp4d_plugins.stay.optimal import optimal_stays

PRESET = "fast"
SHARE_OF_SECONDS = 0.5
# Up to so many cities, the tree usually ends before a search has set up, let alone compiled.
FEW_CITIES = 25
# The effort of the searches, by the number of nodes after which each starts.
EFFORTS, EFFORTS_UNDER_RULES = {0: 1.0}, {0: 1.0, 20: 6.0, 500: 30.0}
# The beam finds plans too, and the searches are slower with kernels.
EFFORTS_WITH_KERNELS = {0: 0.2, 60: 1.5, 1000: 30.0}
EFFORTS_FOR_FEW_CITIES = {200: 3.0, 2000: 30.0}
# Without a plan, a search starts early after so many nodes, or this share of the seconds.
PATIENCE_NODES, PATIENCE_SHARE = 40, 0.25
# From so many cities on one-way legs, `fast` is slow to find the best plan by itself. It then runs
# briefly, and again on weights from the LP: after the root, or at this share of the seconds.
MANY_CITIES, BRIEF_EFFORT, GUIDED_BY = 200, 0.1, 0.25
# It runs on new weights whenever the LP's work has grown by this factor.
GUIDED_EFFORT, GUIDED_AGAIN = 0.1, 1.3
# This one needs no kernels beyond those of the first search.
GUIDED_SOLVER = "eax:many_cities=false"


class _SearchEnded(BaseException):
    """Leaves a search before it makes its result, which is slow for many cities."""


class WarmStarts:
    """Runs each search when it is due. Under rules, a long proof often lacks the best plan."""

    def __init__(self, run: Run, is_on: bool) -> None:
        self._run, instance = run, run.instance
        self._terms = terms = provable_terms(instance, run.objective)
        self._has_rules = bool(terms.rules and terms.rules.names)
        self._efforts = dict(EFFORTS_UNDER_RULES if self._has_rules else EFFORTS)
        is_plain = terms.exact and not (self._has_rules or terms.limits)
        self._will_guide = is_plain and instance.size >= MANY_CITIES and not instance.is_symmetric
        self._guided_at: float | None = None
        if not is_on:
            self._efforts, self._will_guide = {}, False
        elif self._will_guide:
            self._efforts = {0: BRIEF_EFFORT}
        elif instance.size <= FEW_CITIES:
            self._efforts = dict(EFFORTS_FOR_FEW_CITIES)
        elif instance.rules.kernel_rules:
            self._efforts = dict(EFFORTS_WITH_KERNELS)

    def catch_up(self, nodes: float) -> None:
        """Run the next search, if it is due. A longer one gets less of the seconds."""
        run, due = self._run, min(self._efforts, default=None)
        is_late = nodes >= PATIENCE_NODES or run.progress > PATIENCE_SHARE
        lacks_plan = is_late and run.best_value is None and len(self._efforts) > 1
        if due is not None and (nodes >= due or lacks_plan):
            effort = self._efforts.pop(due)
            share = SHARE_OF_SECONDS / min(max(effort, 1), 3)
            result = self._search(run.instance, run.objective, effort, share, self._take)
            if result is not None and result.plan and run.best is None and not self._has_rules:
                _take_plan(run, result)  # the search ended during its set-up

    def wants_guide(self, work: float, *, is_root_solved: bool) -> bool:
        if self._guided_at is not None:
            return work > GUIDED_AGAIN * self._guided_at
        return self._will_guide and (is_root_solved or self._run.progress > GUIDED_BY)

    def follow_guide(self, weights: FloatArray, work: float) -> None:
        """Search for the lightest tour under these weights by pair of cities."""
        self._guided_at = work
        instance, take = Instance(weights), self._take_order
        self._search(instance, "cost", GUIDED_EFFORT, SHARE_OF_SECONDS, take, GUIDED_SOLVER)

    def _take(self, best: Colony) -> None:
        self._run.score(best.tours, best.stays)

    def _take_order(self, best: Colony) -> None:
        run, found = self._run, best.tours.order[0].astype(np.int64)
        for order in (found, np.roll(found[::-1], 1)):
            if (self._terms.costs[order, np.roll(order, -1)].min(axis=(1, 2)) < np.inf).all():
                tours = Tours(order, toolkit.LegChooser(self._terms).choose(order))
                run.score(tours, optimal_stays(run.instance, run.objective, tours))

    def _search(
        self,
        instance: Instance,
        objective: Objective | str,
        effort: float,
        share: float,
        take: Callable[[Colony], object],
        solver: str | None = None,
    ) -> Result | None:
        """Pass on each better plan as it comes. Only a search that ends early gives a result."""
        run, best = self._run, None
        if run.finished or (seconds := share * run.seconds_left) <= 0:
            return None

        def follow(search: Run) -> None:
            nonlocal best
            if search.best is not best and search.best is not None:
                take(best := search.best)
                run.end_iteration()
            if run.finished or search.finished:
                raise _SearchEnded

        with contextlib.suppress(RefusalError, _SearchEnded):
            return solve(
                instance,
                preset=PRESET,
                solver=solver,
                objective=objective,
                start=instance.cities[instance.home],
                iterations=math.ceil(effort * (20 + instance.size)),
                stagnation=math.ceil(max(effort, 0.5) * (10 + instance.size // 4)),
                seconds=seconds if math.isfinite(seconds) else None,
                seed=int(run.rng.integers(2**31)),
                threads=run.threads,
                callback=follow,
            )
        return None


def _take_plan(run: Run, result: Result) -> None:
    instance, stops = run.instance, result.plan or ()
    order = np.array([instance.city_index(stop.city) for stop in stops])
    ways: list[object] = list(itertools.product(instance.routes, instance.vehicles))
    tours = Tours(order, [ways.index((stop.route, stop.vehicle)) for stop in stops])
    run.score(tours, optimal_stays(instance, run.objective, tours))
