"""Profit with random travel times."""

import math
from statistics import NormalDist

import attrs
import numpy as np

from tsp4d_core import FloatArray, Instance, Terms, parameter
from tsp4d_core.rules import UncertainTime
from tsp4d_plugins.objectives.profit import Profit


@attrs.define
class RandomTimes(Profit):
    """Most profit, ending in time with a given probability when travel times are random.

    Leg times are independent and normal, with mean `time` and standard deviation `time_sd`.
    With z the standard normal quantile of `confidence`:
    Σ time + z·√(Σ time_sd²) + Σ stays ≤ H.
    """

    confidence: float = parameter(0.95, "the probability of ending in time", above=0, below=1)

    def describe(self, instance: Instance) -> Terms:
        """The terms. In `durations`, a tangent at a typical variance replaces the square root."""
        certain = super().describe(instance)
        means, deviations = map(instance.require_leg_array, ("time", "time_sd"))
        instance.refuse_legs("time_sd", deviations < 0, "is negative")
        exists = instance.cost < np.inf
        variances = np.where(exists, deviations, 0.0) ** 2
        spread = _likely_spread(instance, variances)
        margins = (variances / spread + spread / instance.size) / 2 if spread else 0.0
        durations = np.maximum(means + self._quantile * margins, 0.0)
        signed = np.where(exists, math.copysign(1.0, self._quantile) * variances, np.inf)
        uncertain = _NormalQuantile((means, signed), self._quantile)
        return attrs.evolve(certain, durations=durations, uncertain_time=uncertain)

    @property
    def _quantile(self) -> float:
        return NormalDist().inv_cdf(self.confidence)


@attrs.frozen(eq=False)
class _NormalQuantile(UncertainTime):
    """Mean + z·√variance. The variance has the sign of z, and its size is a plan's case."""

    amounts: tuple[FloatArray, FloatArray]
    z: float

    def time(self, totals: FloatArray) -> FloatArray:
        variances = np.maximum(math.copysign(1.0, self.z) * totals[..., 1], 0.0)
        time: FloatArray = totals[..., 0] + self.z * np.sqrt(variances)
        return time

    def case(self, totals: FloatArray) -> float:
        return max(math.copysign(1.0, self.z) * float(totals[1]), 0.0)

    def cases(self, least: FloatArray, most: FloatArray) -> tuple[float, float]:
        # For z < 0 the time is convex, and one case is enough.
        return self.case(least), self.case(most if self.z >= 0 else least)

    def floors(
        self, cases: tuple[float, float], totals: FloatArray
    ) -> list[tuple[float, FloatArray]]:
        """The chord of the square root over the range, or for z < 0 its tangent."""
        low, high = map(math.sqrt, cases)
        if self.z < 0:
            low = high = max(math.sqrt(self.case(totals)), 1e-6 * high)
        share = 1 / (low + high) if high else 0.0
        return [(self.z * low * high * share, np.array([1.0, abs(self.z) * share]))]


def _likely_spread(instance: Instance, variances: FloatArray) -> float:
    """The deviation of a tour between the cheapest and the quickest way out of every city."""
    cities = np.arange(instance.size)
    by_city = variances.reshape(instance.size, -1)
    totals = [
        by_city[cities, instance.leg_arrays()[name].reshape(instance.size, -1).argmin(axis=1)].sum()
        for name in ("cost", "time")
    ]
    return float(np.sqrt(np.mean(totals) or variances.max()))
