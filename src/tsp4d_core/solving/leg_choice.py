"""Filling in the routes and vehicles of a given order of the cities."""

from __future__ import annotations

import itertools
import math

import attrs
import numpy as np

from tsp4d_core.interfaces import (
    AdditiveObjective,
    Budget,
    Run,
    Sense,
    StayCurves,
    StayTimeOptimizer,
    Team,
    Terms,
)
from tsp4d_core.model import FloatArray, Instance, IntArray, Legs, Tours
from tsp4d_core.solving.leg_labels import promising_options
from tsp4d_core.solving.support import fill_role

# The first that serves the objective.
_LEG_CHOOSERS = ("legs", "direct:reorder=false,batches=none,patience=40")
# Given stays are quick to score, but a gain then takes changes of several legs at once.
_PATIENT_CHOOSER = "direct:reorder=false,batches=none,patience=200,neighbours=1024"
# Under rules, all choices are scored if they are few. Otherwise the dynamic program picks some.
_ALL_SCORED, _PROMISING = 4096, 256
_MOST_CELLS_SCORED = 200_000


@attrs.define
class _GivenStays(StayTimeOptimizer):
    stays: FloatArray

    def optimize(self, run: Run, tours: Tours) -> FloatArray:
        return self.stays.repeat(len(tours), axis=0)


class _TravelAlone(AdditiveObjective):
    """The objective once the stays are fixed: the least cost of legs that fit the time left."""

    sense, has_stays = Sense.MAX, True

    def __init__(self, terms: Terms, stays: FloatArray) -> None:
        nothing = np.zeros(stays.shape[1])
        self._terms = attrs.evolve(
            terms,
            curves=StayCurves(nothing, nothing, nothing),
            horizon=max(terms.horizon - float(stays.sum()), 0.0),
        )

    def describe(self, instance: Instance) -> Terms:
        return self._terms


def choose_legs(instance: Instance, team: Team, tour: Tours, stays: FloatArray | None) -> Tours:
    """`tour` over the best legs for the given `stays`, or else for the team's stay optimizer."""
    terms = team.objective.terms(instance)
    has_other_curves = terms and terms.curves and not terms.curves.is_quadratic
    if instance.rules.names or has_other_curves:
        return _choose_under_rules(instance, team, tour, stays)
    if stays is None or not team.objective.has_stays:
        return _search(instance, team, tour, _LEG_CHOOSERS)
    fixed = team.copy()
    if terms is not None and terms.exact and not terms.spend_all:
        fixed.components["objective"] = _TravelAlone(terms, stays)
        fixed.components["stay"] = _GivenStays(np.zeros_like(stays))
        return _search(instance, fixed, tour, _LEG_CHOOSERS)
    # Given stays often come from a good plan, and then fit hardly any legs but that plan's.
    first = _search(instance, team, tour, _LEG_CHOOSERS)
    fixed.components["stay"] = _GivenStays(stays)
    return _search(instance, fixed, first, (_PATIENT_CHOOSER,))


def _choose_under_rules(
    instance: Instance, team: Team, tour: Tours, stays: FloatArray | None
) -> Tours:
    """Score all choices if they are few, or else improve the best one of the dynamic program."""
    run = Run(instance, team.copy(), Budget())
    run.start()

    def best_of(options: IntArray) -> Tours:
        for part in np.array_split(options, 1 + options.size // _MOST_CELLS_SCORED):
            run.score(
                tour.with_options(part), None if stays is None else stays.repeat(len(part), 0)
            )
        assert run.best is not None
        return run.best.tours

    exists = (
        instance.cost_legs[tour.order[0], tour.following[0]].reshape(instance.size, -1) < np.inf
    )
    choices = [np.flatnonzero(row).tolist() or [0] for row in exists]
    if math.prod(map(len, choices)) <= _ALL_SCORED:
        return best_of(np.array(list(itertools.product(*choices))))
    terms = team.objective.terms(instance)
    terms = terms or Terms(run.weights, change_cost=instance.rules.change_cost)
    terms = terms.under(instance, team.objective.rules(instance))
    best, earlier = best_of(promising_options(instance, terms, tour, stays, _PROMISING)), None
    steps, options = np.nonzero(exists)
    while best is not earlier and steps.size:
        neighbours = best.options.repeat(len(steps), axis=0)
        neighbours[np.arange(len(steps)), steps] = options
        best, earlier = best_of(neighbours), best
    return best


def _search(instance: Instance, team: Team, tour: Tours, choosers: tuple[str, ...]) -> Tours:
    team = team.copy()
    fill_role(team, instance, "local_search", choosers, {})
    run = Run(instance, team, Budget())
    run.start()
    given = (run.weight_legs, instance.cost_legs, instance.time_legs)
    guides = [legs for legs in given if legs is not None]
    guides += instance.leg_attributes.values()
    starts = Tours.join([tour, *(_on_least_legs(instance, tour, guide) for guide in guides)])
    first = run.score(starts)[0]
    with team.acting("local_search"):
        return team.local_search.improve(run, first.tours)


def _on_least_legs(instance: Instance, tour: Tours, leg_array: Legs) -> Tours:
    steps = leg_array[tour.order, tour.following].reshape(1, instance.size, -1)
    return Tours(tour.order, np.nan_to_num(steps, nan=np.inf, posinf=np.inf).argmin(axis=2))
