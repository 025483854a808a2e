"""The checks of stay optimizers, pheromone policies and solvers."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

from tsp4d_core.interfaces import Budget, Run
from tsp4d_core.model import Instance
from tsp4d_core.testing import cases, stand_ins
from tsp4d_core.testing.definitions import check
from tsp4d_core.testing.harness import FaultError, Harness, SkipError
from tsp4d_core.testing.support_checks import has_proof, refute

_MOST_LEG_CHOICES = 1250
_LIMITS = {"iterations": 3, "tours": 11, "evaluations": 11, "seconds": 1e-6, "stagnation": 2}
# A solver may end one or two more iterations after the run has finished.
_MOST_LATE_ITERATIONS = 2


@check(
    "stay",
    advice="Share out run.objective.time_left(instance, tours) and no more, and all of it where "
    "instance.spend_all is set. Then pass the stays through run.objective.fit_stays.",
)
def stays_fit_the_horizon(harness: Harness) -> None:
    for problem, trial in harness.trials(cases.ordinary, cases.spend_all):
        instance, terms = trial.instance, trial.objective.terms(trial.instance)
        # Where the order matters, waiting may use up what the stays leave.
        must_fill = instance.spend_all and terms is not None and terms.pooled_time
        for (_, tours), stays in trial.calls.get("optimize", []):
            left, used = trial.objective.time_left(instance, tours), np.sum(stays, axis=1)
            off_by = np.abs(used - left) if must_fill else used - left
            wrong = (left >= 0) & (off_by > 1e-9 * np.maximum(left, 1.0))
            if wrong.any():
                found = f"stays take {used[wrong][0]:.6g} where {left[wrong][0]:.6g} is left"
                raise FaultError(f"{problem}, {found}")


@check(
    "pheromone",
    advice="Trails may cover only a constructor's candidate legs. Use deposit, blend and take, "
    "and index trails.levels by nothing but arrays of its own shape.",
)
def any_trails(harness: Harness) -> None:
    for make, mirrored in ((cases.half_the_legs, False), (cases.plain_tsp, True)):

        def on_candidates(base: Instance, make: cases.Maker = make) -> cases.Cases:
            return {f"{case} and trails on candidates": one for case, one in make(base).items()}

        harness.trials(on_candidates, constructor=stand_ins.RandomToursOnCandidates(mirrored))


@check(
    "solver",
    "preset",
    advice="Loop while not run.finished, call run.end_iteration in each pass, and score at most "
    "run.affordable(count) tours. Leave a limit that you cannot keep out of the class's `limits`.",
)
def keeps_to_limits(harness: Harness) -> None:
    problem, first = harness.ordinary_trials[0]
    kept = first.team.solver.limits
    backstop = Budget(iterations=200) if "iterations" in kept else Budget(seconds=2.0)
    limits: dict[str, Any] = {**_LIMITS, "target": first.best_value}
    for name, limit in limits.items():
        if limit is not None and name in kept | {"seconds"}:
            trial = harness.play(problem, budget=Budget(**backstop.limits | {name: limit}))
            used = {"iterations": trial.iteration, "tours": trial.counts["tours"]}.get(name)
            if trial.was_cut_off or trial.late_iterations > _MOST_LATE_ITERATIONS:
                raise FaultError(f"{problem}, it did not stop at the limit {name}={limit:g}")
            if used is not None and used > limit:
                raise FaultError(f"{problem}, it used {used} {name} where the limit was {limit}")


@check(
    "solver",
    "preset",
    advice="Call run.offer_bound and run.prove_infeasible only with what is proven for all plans. "
    "A bound is in the objective's own sense: above every profit, below every cost.",
)
def proofs_are_true(harness: Harness) -> None:
    checked = False
    for problem, solved in harness.trials(_enumerable_cases):
        trials = [solved]
        with contextlib.suppress(SkipError):  # it gives no bounds on request
            trials.append(harness.play(problem, act=_bound))
        for trial in filter(has_proof, trials):
            checked = True
            refute(problem, trial, _MOST_LEG_CHOICES)
    if not checked:
        raise SkipError("it offers no bounds and no proofs")


def _bound(run: Run) -> None:
    run.team.solver.bound(run)


def _enumerable_cases(base: Instance) -> cases.Cases:
    sizes = (size for size in (5, 4, 3) if base.option_count**size <= _MOST_LEG_CHOICES)
    small = cases.first_cities(base, next(sizes, 2))
    makers = (cases.ordinary, cases.half_the_legs, cases.free_legs, cases.spend_all)
    found = {case: one for make in makers for case, one in make(small).items()}
    if small.horizon is not None:
        found["a tight horizon"] = small.posed(horizon=small.horizon / 5)
    return found
