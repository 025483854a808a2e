"""The checks of objectives."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tsp4d_core.interfaces import Objective
from tsp4d_core.model import BoolArray, FloatArray, Instance, Scores, Tours, read_only
from tsp4d_core.testing import cases, stand_ins
from tsp4d_core.testing.definitions import check, on_each
from tsp4d_core.testing.harness import FaultError, Harness, Scenario, SkipError, blaming

_PLANS = 24
# Shares of the time left that the stays take: too little, all of it, and too much.
_TIME_SHARES = (0.5, 1.0, 1.0, 1.2)


class _Plans(NamedTuple):
    """Random plans on one problem, and their scores as one batch."""

    where: str
    instance: Instance
    objective: Objective
    tours: Tours
    stays: FloatArray
    scores: Scores


def _random_plans(harness: Harness) -> Iterator[tuple[Scenario, _Plans]]:
    makers = (cases.ordinary, cases.half_the_legs, cases.free_legs, cases.spend_all)
    # The objective comes from a run, since it may set itself up in `start`.
    for problem, trial in harness.trials(*makers):
        instance, objective = trial.instance, trial.objective
        rng = np.random.default_rng(0)
        tours = stand_ins.random_tours(instance, rng, _PLANS)
        tours = tours[tours.total(instance.cost) < np.inf]
        if len(tours):
            with blaming(problem):
                stays = read_only(_random_stays(instance, objective, tours, rng))
                scores = objective.evaluate(instance, tours, stays)
            yield problem, _Plans(f"on {problem.case}", instance, objective, tours, stays, scores)


@check(
    "objective",
    advice="A tour is a cycle, written from any city. Index stays by city, not by position, and "
    "if the first city matters, begin with tours.starting_at(instance.home).",
)
@on_each(_random_plans)
def any_rotation(plans: _Plans) -> None:
    for city in (0, plans.instance.size - 1):
        rotated = plans.tours.starting_at(city)
        again = plans.objective.evaluate(plans.instance, rotated, plans.stays)
        _require_same(plans, again, "written from another city")


@check(
    "objective",
    advice="Score each row by itself: reduce along axis=1 only, scale by nothing taken from the "
    "batch, and keep no state and draw no random numbers in evaluate.",
)
@on_each(_random_plans)
def any_batch(plans: _Plans) -> None:
    singles = [
        plans.objective.evaluate(plans.instance, plans.tours[row], plans.stays[row : row + 1])
        for row in range(len(plans.tours))
    ]
    values, violations = zip(*((one.value, one.violation) for one in singles), strict=True)
    _require_same(plans, Scores(np.hstack(values), np.hstack(violations)), "scored alone")


@check(
    "objective",
    advice="Bounds and proofs trust exact Terms. Put the whole objective into them, or give "
    "Terms(..., exact=False) so that they only guide the search.",
)
@on_each(_random_plans)
def terms_agree(plans: _Plans) -> None:
    terms = plans.objective.terms(plans.instance)
    if terms is None or not terms.exact:
        raise SkipError("it has no exact terms")
    described = stand_ins.as_described(plans.objective, terms)
    by_terms = described.evaluate(plans.instance, plans.tours, plans.stays)
    scores = plans.scores
    differs = scores.feasible & ~_close(scores.value, by_terms.value)
    _refuse(plans, by_terms, differs | (scores.feasible != by_terms.feasible), "by its terms")


@check(
    "objective",
    advice="Losses and gaps are measured from ideal(). Override it to return a value that no plan "
    "beats, or None.",
)
@on_each(_random_plans)
def ideal_is_unbeaten(plans: _Plans) -> None:
    ideal = plans.objective.ideal(plans.instance)
    if ideal is None:
        raise SkipError("it has no ideal")
    values = plans.scores.value[plans.scores.feasible]
    beats = (plans.objective.sense.sign * (values - ideal) > 0) & ~_close(values, ideal)
    if beats.any():
        found = f"a plan of value {values[beats][0]:.10g} beats the ideal {ideal:.10g}"
        raise FaultError(f"{plans.where}, {found}")


@check(
    "objective",
    advice="fit_tours must return Tours with one tour for each that it is given, in the same rows. "
    "Change only those that cannot be feasible, and expect some to use missing legs.",
)
@on_each(_random_plans)
def good_tours_are_kept(plans: _Plans) -> None:
    instance, objective, tours = plans.instance, plans.objective, plans.tours
    given = Tours.join([tours, Tours(tours.order)])  # option 0 may be a missing leg
    fitted = objective.fit_tours(instance, given)
    if not isinstance(fitted, Tours) or len(fitted) != len(given):
        raise FaultError(f"{plans.where}, fit_tours does not give one tour for each")
    fitted.check(instance)
    without_stays = objective.evaluate(instance, tours, read_only(np.zeros(tours.order.shape)))
    before, after = (
        np.sort(one.legs(instance.option_count)) for one in (tours, fitted[: len(tours)])
    )
    if (before != after)[plans.scores.feasible | without_stays.feasible].any():
        raise FaultError(f"{plans.where}, fit_tours changes a tour that can be feasible")


def _random_stays(
    instance: Instance, objective: Objective, tours: Tours, rng: np.random.Generator
) -> FloatArray:
    if not objective.has_stays:
        return np.zeros(tours.order.shape)
    time = objective.time_left(instance, tours).clip(min=0) * np.resize(_TIME_SHARES, len(tours))
    stays: FloatArray = rng.dirichlet(np.ones(instance.size), len(tours)) * time[:, None]
    stays[::2] = objective.fit_stays(instance, tours, stays.copy())[::2]
    return stays


def _require_same(plans: _Plans, again: Scores, how: str) -> None:
    scores = plans.scores
    same = _close(scores.value, again.value) & _close(scores.violation, again.violation)
    _refuse(plans, again, ~same, how)


def _refuse(plans: _Plans, again: Scores, wrong: BoolArray, how: str) -> None:
    if wrong.any():
        first, second = (
            f"{scores.value[wrong][0]:.10g} (violation {scores.violation[wrong][0]:.3g})"
            for scores in (plans.scores, again)
        )
        raise FaultError(f"{plans.where}, a plan scores {first}, but {how} {second}")


def _close(first: FloatArray, second: FloatArray | float) -> BoolArray:
    return np.isclose(first, second, rtol=1e-9, atol=1e-9)
