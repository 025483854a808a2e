"""The bound of Held and Karp (1970, 1971) for instances from coordinates, without a matrix.

Without its heavier leg at city 0, a tour is a spanning tree. So it weighs at least a minimum
spanning tree plus the second lightest leg there, whatever penalty each city adds to its legs.
Subgradient steps look for good penalties on a few legs per city. Every bound that is offered
comes from a tree over all legs, whose new legs then join those few.
"""

import math

import numpy as np

from tsp4d_core import FloatArray, Instance, IntArray, Objective, Run, Terms, require_terms
from tsp4d_plugins.toolkit.leg_choice import LegChooser
from tsp4d_plugins.toolkit.metric import SPHERE, Metric, point_metric, weights_between
from tsp4d_plugins.toolkit.neighbours import point_graph, promising_pairs
from tsp4d_plugins.toolkit.spanning_trees import lightest_forest, lightest_tree
from tsp4d_plugins.toolkit.sparse_problem import is_computed, priced_legs
from tsp4d_plugins.toolkit.term_arrays import TIME

# Up to this many legs, the linear program gives a better bound soon enough.
_MOST_CELLS_FOR_LP = 4_000_000
_STEPS, _ROUNDS, _TIME_SHARE = 1500, 12, 0.9
# In units of the spacing.
_FIRST_STEP, _LAST_STEP = 0.1, 0.001
_MOMENTUM = 0.7
# Distances shrink by this share, as kernels may round them differently from the instance.
_SHRINK, _SHRINK_ON_SPHERE = 1e-12, 1e-7
_ROUNDING = 1e-11


def suits_held_karp(instance: Instance, objective: Objective) -> bool:
    """Whether this is a plain tour through many points."""
    terms = objective.terms(instance)
    return (
        terms is not None
        and terms.exact
        and is_computed(terms)
        and terms.cost_legs.size > _MOST_CELLS_FOR_LP
        and not instance.rules.names
    )


def offer_held_karp_bound(run: Run) -> None:
    """Offer better and better bounds. The first is offered even if the run's time has ended."""
    terms = require_terms(run.instance, run.objective, exact=True)
    metric, stay_gain = _priced(run, terms)
    ascent = _Ascent(metric)
    for finished in range(_ROUNDS + 1):
        least_weight = ascent.prove(run if finished else None)
        if least_weight is not None:
            gain = stay_gain - least_weight + _ROUNDING * (abs(stay_gain) + abs(least_weight))
            run.offer_bound(run.objective.sense.sign * gain)
        while not run.out_of_time and ascent.progress(run) < min(1, (finished + 1) / _ROUNDS):
            ascent.step(run)
        if run.out_of_time:
            return


def _priced(run: Run, terms: Terms) -> tuple[Metric, float]:
    """The weights at a price of time, and the most that stays add to a plan at that price."""
    prices, stay_gain = np.ones(1), 0.0
    cities = priced_legs(terms, np.zeros(2)).geometry.curve_order
    if terms.stay_value is not None:
        chooser = LegChooser(terms)
        prices = chooser.prices(cities if run.best is None else run.best.tours.order[0])[0]
        if priced_legs(terms, prices) is terms.cost_legs:
            prices[TIME] = 0.0
        price = prices[TIME] = max(prices[TIME], terms.stay_value.least_price)
        longest = terms.horizon * (1 + np.sign(price) * Terms.TOLERANCE)
        stay_gain = terms.stay_value.intercept(price) + price * longest
    metric = point_metric(priced_legs(terms, prices), cities)
    shrink = _SHRINK_ON_SPHERE if metric.kind == SPHERE else _SHRINK
    return metric._replace(scale=metric.scale * (1 - shrink)), stay_gain


class _Ascent:
    """Penalties, and the few legs on which they are improved."""

    def __init__(self, metric: Metric) -> None:
        self._metric, self._size = metric, len(metric.points)
        pairs, cities = promising_pairs(metric), np.arange(self._size)
        self._spacing = point_graph(metric, pairs).spacing
        self._pairs = np.zeros((2, 0), np.int64)
        self._include(np.concatenate((pairs, (cities, np.roll(cities, 1))), axis=1))
        self._from_first = weights_between(metric, np.zeros_like(cities), cities)
        self._from_first[0] = np.inf
        self._penalties, self._direction = np.zeros((2, self._size))
        self._steps = 0

    def progress(self, run: Run) -> float:
        return max(self._steps / _STEPS, run.progress / _TIME_SHARE)

    def step(self, run: Run) -> None:
        """Raise the penalty of cities with more than two legs in the tree; lower the leaves'."""
        ends = np.append(self._sparse_tree(), self._extra_leg())
        excess = np.bincount(ends, minlength=self._size) - 2
        self._direction += (1 - _MOMENTUM) * (excess - self._direction)
        length = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** self.progress(run)
        self._penalties += length * self._spacing * self._direction
        self._steps += 1

    def prove(self, run: Run | None) -> float | None:
        """A weight that no tour is below; None if the time of `run` ends first."""
        rounds = lightest_tree(self._metric, self._penalties, self._sparse_tree())
        try:
            while run is None or not run.out_of_time:
                next(rounds)
        except StopIteration as ended:
            self._include(ended.value)
            return self._weight_of(np.column_stack((ended.value, self._extra_leg())))
        return None

    def _weight_of(self, legs: IntArray) -> float:
        excess = np.bincount(legs.ravel(), minlength=self._size) - 2
        return math.fsum(weights_between(self._metric, *legs)) + math.fsum(excess * self._penalties)

    def _sparse_tree(self) -> IntArray:
        ones, others = self._pairs
        weights: FloatArray = self._weights + self._penalties[ones] + self._penalties[others]
        return self._pairs[:, lightest_forest(self._size, self._pairs, weights)]

    def _extra_leg(self) -> tuple[int, int]:
        return 0, int(np.argpartition(self._from_first + self._penalties, 1)[1])

    def _include(self, pairs: IntArray) -> None:
        pairs = np.concatenate((self._pairs, pairs), axis=1)
        keys = np.unique(pairs.min(axis=0) * self._size + pairs.max(axis=0))
        self._pairs = np.stack(np.divmod(keys, self._size))
        self._weights = weights_between(self._metric, *self._pairs)
