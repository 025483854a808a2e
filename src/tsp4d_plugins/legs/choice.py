"""The built-in choice of legs: the quickest exact method that serves the problem."""

import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from tsp4d_core import BoolArray, FloatArray, IntArray, Run, StayCurves, Terms, Tours
from tsp4d_core.roles import LegChoice
from tsp4d_plugins.legs.labels import Labelling
from tsp4d_plugins.legs.prices import LegTable
from tsp4d_plugins.toolkit import LegChooser

_ALL_SCORED, _PROMISING = 4096, 256
_KNAPSACK_STATES = 16_384
_CELLS_PER_BATCH = 200_000


class BestLegs(LegChoice):
    """A knapsack without rules; else all choices if they are few, or a dynamic program."""

    def choose(self, run: Run, tour: Tours, allowed: BoolArray, stays: FloatArray | None) -> Tours:
        terms = run.objective.terms(run.instance)
        if terms is not None and _is_knapsack(run, terms, tour, allowed, stays):
            chooser = LegChooser(_travel_alone(terms, stays), _KNAPSACK_STATES)
            return tour.with_options(chooser.improve(tour.order[0], tour.options[0])[1])
        choices = [np.flatnonzero(row).tolist() for row in allowed]
        if math.prod(map(len, choices)) <= _ALL_SCORED:
            return tour.with_options(
                _ranked(run, tour, list(itertools.product(*choices)), stays)[0]
            )
        return tour.with_options(_search(run, terms, tour, allowed, stays))


def _is_knapsack(
    run: Run, terms: Terms, tour: Tours, allowed: BoolArray, stays: FloatArray | None
) -> bool:
    """Whether only sums count, and every leg is free."""
    exists = run.instance.cost_legs[tour.order[0], tour.following[0]] < np.inf
    is_free = np.array_equal(exists.reshape(allowed.shape), allowed)
    must_fill = terms.spend_all and stays is not None
    return terms.exact and is_free and not run.instance.rules.names and not must_fill


def _travel_alone(terms: Terms, stays: FloatArray | None) -> Terms:
    """Given stays earn a fixed sum, and only shorten the time for travel."""
    if stays is None or terms.curves is None:
        return terms
    nothing, left = np.zeros(stays.shape[1]), max(terms.horizon - float(stays.sum()), 0.0)
    return attrs.evolve(terms, curves=StayCurves(nothing, nothing, nothing), horizon=left)


def _search(
    run: Run, terms: Terms | None, tour: Tours, allowed: BoolArray, stays: FloatArray | None
) -> IntArray:
    """Score the best choices of the dynamic program. Where its terms only guide, descend."""
    instance = run.instance
    is_exact = terms is not None and not terms.guides_only and not terms.spend_all
    terms = terms or Terms(run.weights, change_cost=0.0).under(instance, instance.rules)
    table = LegTable(instance, terms, tour, allowed, stays)
    rows = list(Labelling(instance, terms, tour, table).best_options(_PROMISING))
    if is_exact and (stays is not None or terms.curves is None or terms.pooled_time):
        best: IntArray = _ranked(run, tour, rows, stays)[0]
        return best
    if stays is not None and terms.curves is not None:
        # Given stays often come from a good plan, and then fit hardly any legs but that plan's.
        rows.append(_search(run, run.objective.terms(instance), tour, allowed, None))
    return _descend(run, tour, _ranked(run, tour, rows, stays)[0], allowed, stays)


def _descend(
    run: Run, tour: Tours, best: IntArray, allowed: BoolArray, stays: FloatArray | None
) -> IntArray:
    """Try each change of one leg, and then the best few of them together, until none gains."""
    steps, options = np.nonzero(allowed)
    while not run.out_of_time:
        singles = np.tile(best, (len(steps), 1))
        singles[np.arange(len(steps)), steps] = options
        rows, combined = [best], best
        for single in _ranked(run, tour, list(singles), stays)[:_PROMISING]:
            combined = np.where(single != best, single, combined)
            rows.append(combined)
        better = _ranked(run, tour, rows, stays)[0]
        if np.array_equal(better, best):
            break
        best = better
    return best


def _ranked(run: Run, tour: Tours, rows: Sequence[ArrayLike], stays: FloatArray | None) -> IntArray:
    """The rows of options from best to worst. Of equal ones, the earlier comes first."""
    options = np.array(rows, dtype=np.int64)
    keys = []
    for batch in np.array_split(options, min(len(options), 1 + options.size // _CELLS_PER_BATCH)):
        given = None if stays is None else stays.repeat(len(batch), axis=0)
        scored = run.score(tour.with_options(batch), given)
        gains = run.objective.sense.sign * scored.value
        keys.append(np.stack((-gains, scored.violation))[:, scored.origin.argsort()])
    ranked: IntArray = options[np.lexsort(np.hstack(keys))]
    return ranked
