"""The loss of a plan: one positive number that orders it among all plans of a run."""

from __future__ import annotations

import numpy as np

from tsp4d_core.interfaces.weights import positive_weights, weight_floor
from tsp4d_core.model import FloatArray, Legs, Tours

_SAMPLED_LEGS = 200_000
# The share of the loss in which the value breaks ties between equal violations.
_TIE_BREAK = 1e-9


class LossScale:
    """Turns missing legs, violations and gains into losses.

    A feasible plan's loss is the ideal gain minus its own. Each constant of the scale is fixed when
    it is first needed, so a plan gets the same loss from every call. One of them is `worst`, an
    estimate that no feasible loss passes. In units of it:

    - a feasible loss is below 2, since any excess over 1 is squeezed;
    - an infeasible one is from 2 to 4, by the violation;
    - that of a tour with missing legs is from 4 to 8, by their number.

    Attributes:
        typical: about the weight of a good tour, as a scale where no tour gives one.
    """

    def __init__(self, weights: Legs, ideal_gain: float | None) -> None:
        self._weights, self._ideal_gain = weights, ideal_gain
        size = len(weights)
        cities = np.arange(size)
        sample = weights[cities[:: 1 + weights.size // _SAMPLED_LEGS, None], cities]
        sample = sample.reshape(len(sample), -1)
        cheapest = positive_weights(sample.min(axis=1))
        dearest = np.abs(sample).max(axis=1, where=sample < np.inf, initial=0.0)
        self.typical = size * float(cheapest.sum(where=cheapest < np.inf)) / len(sample) or 1.0
        self._heaviest_tour = size * float(dearest.mean())
        least = weight_floor(sample - sample.min(initial=0.0))
        self._floor = self.typical if ideal_gain is None else least
        self._largest_seen = 0.0
        self._worst = np.inf
        self._usual_violation = self._usual_gain = self._usual_missing = 0.0

    def losses(
        self, tours: Tours, missing: FloatArray, violation: FloatArray, gain: FloatArray
    ) -> FloatArray:
        """The losses of scored plans. The gain of a tour with missing legs is not read."""
        if not violation.any():
            return self._squeezed(self.distances(tours, gain))
        is_whole, losses = missing == 0, np.zeros(len(gain))
        if is_whole.any():
            losses[is_whole] = self.distances(tours[is_whole], gain[is_whole])
        if self._worst == np.inf:
            without_earnings = abs(self._ideal_gain or 0.0) + self._heaviest_tour
            self._worst = max(self._largest_seen, without_earnings, self.typical)
        losses = self._squeezed(losses)
        is_broken = is_whole & (violation > 0)
        if is_broken.any():
            losses[is_broken] = self._worst * self._infeasible(
                violation[is_broken], gain[is_broken]
            )
        if not is_whole.all():
            self._usual_missing = self._usual_missing or float(missing[~is_whole].min())
            losses[~is_whole] = self._worst * (
                4 + 4 * _share(missing[~is_whole], self._usual_missing)
            )
        return losses

    def distances(self, tours: Tours, gain: FloatArray) -> FloatArray:
        """How far each gain is below the ideal. Near it and beyond, this tends to 0 instead."""
        if self._ideal_gain is None:  # guess that it is the first plan's gain with free travel
            travel = float(np.abs(tours[0].along(self._weights)).sum())
            self._ideal_gain = float(gain[0]) + max(travel, self.typical)
        distances, floor = self._ideal_gain - gain, self._floor
        self._largest_seen = max(self._largest_seen, float(distances.max()))
        if distances.min() < floor:
            is_near = distances < floor
            distances[is_near] = floor / (2 - distances[is_near] / floor)
        return distances

    def _infeasible(self, violation: FloatArray, gain: FloatArray) -> FloatArray:
        violation = np.minimum(violation, 1e300)
        self._usual_violation = self._usual_violation or float(violation.min())
        self._usual_gain = self._usual_gain or float(np.abs(gain).max()) or self.typical
        logs = np.arcsinh(gain / self._usual_gain)
        tie_break = _TIE_BREAK * (1 - logs / (1 + np.abs(logs)))
        losses: FloatArray = 2 + 2 * _share(violation, self._usual_violation) + tie_break
        return losses

    def _squeezed(self, losses: FloatArray) -> FloatArray:
        worst = self._worst
        if self._largest_seen > worst:
            is_beyond = losses > worst
            losses[is_beyond] = worst * (1 + _share(losses[is_beyond] - worst, worst))
        return losses


def _share(amounts: FloatArray, usual: float) -> FloatArray:
    """From 0 to 1, and rising so slowly that amounts far from the usual one stay apart."""
    logs = np.logaddexp(0.0, np.log(amounts) - np.log(usual))
    shares: FloatArray = logs / (1 + logs)
    return shares
