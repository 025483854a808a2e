"""Profit with rough and fuzzy-rough costs and times."""

import itertools

import attrs
import numpy as np

from tsp4d_core import FloatArray, Instance, Terms, parameter
from tsp4d_core.rules import ALL_RULES, UncertainTime
from tsp4d_plugins.objectives.profit import Profit

_ENDS = ("low", "sure_low", "sure_high", "high")


@attrs.define
class Rough(Profit):
    """Most expected profit, where costs and times are rough numbers.

    A rough number lies surely in [sure_low, sure_high] and possibly in [low, high]. The legs give
    `cost_low`, `cost_sure_low`, `cost_sure_high`, `cost_high`, and the same for `time`. The cost
    counts as the mean of its four ends, and the time as the least r with Tr{time ≤ r} ≥ `trust`.
    A tour's ends are the sums of its legs' ends. Tr{time ≤ r} is the mean of two shares: that of
    [low, high] below r, and that of [sure_low, sure_high].
    """

    # Under windows each arrival matters, and this model knows only the ends of the whole trip.
    supports = ALL_RULES - {"windows", "spells", "daily"}

    trust: float = parameter(0.9, "α: the trust that the trip ends in time", above=0, at_most=1)

    def describe(self, instance: Instance) -> Terms:
        """The terms. In `durations`, a tangent at a typical tour's ends replaces the time."""
        crisp = super().describe(instance)
        costs, times = _ends(instance, "cost"), _ends(instance, "time")
        instance.refuse_legs("time_low", times[0] < 0, "is negative")
        more_cost, more_time = self._additions(instance)
        uncertain = _TrustedTime(tuple(end + more_time for end in times), self.trust)
        shares = uncertain.tangent(_likely_totals(costs, times))
        guide = sum(share * end for share, end in zip(shares, times, strict=True) if share)
        return attrs.evolve(
            crisp,
            costs=sum(costs) / 4 + more_cost,
            durations=np.maximum(guide + more_time, 0.0),
            uncertain_time=uncertain,
        )

    def _additions(self, instance: Instance) -> tuple[FloatArray | float, FloatArray | float]:
        """What each leg adds to all four ends of its cost, and of its time."""
        return 0.0, 0.0


@attrs.define
class FuzzyRough(Rough):
    """Most expected profit, where costs and times are triangular around a rough centre.

    Besides the data of `rough`, the legs give the spreads `cost_left`, `cost_right`, `time_left`
    and `time_right`. The cost gains (Σ right − Σ left) / 4. With γ the `credibility`, the time
    gains (2γ − 1)·Σ right for γ ≥ 0.5, and (2γ − 1)·Σ left below.
    """

    supports = Rough.supports

    credibility: float = parameter(
        0.9, "γ: how credible it must be that the trip ends in time", at_least=0, at_most=1
    )

    def _additions(self, instance: Instance) -> tuple[FloatArray, FloatArray]:
        cost_left, cost_right, time_left, time_right = (
            _spread(instance, f"{name}_{side}")
            for name, side in itertools.product(("cost", "time"), ("left", "right"))
        )
        share = 2 * self.credibility - 1
        return (cost_right - cost_left) / 4, share * (time_right if share >= 0 else time_left)


def _ends(instance: Instance, name: str) -> list[FloatArray]:
    ends = {f"{name}_{end}": instance.require_leg_array(f"{name}_{end}") for end in _ENDS}
    for lower, upper in itertools.pairwise(ends):
        instance.refuse_legs(lower, ends[lower] > ends[upper], f"is above its {upper}")
    return list(ends.values())


def _spread(instance: Instance, name: str) -> FloatArray:
    spread = instance.require_leg_array(name)
    instance.refuse_legs(name, spread < 0, "is negative")
    return np.where(spread < np.inf, spread, 0.0)


def _likely_totals(costs: list[FloatArray], times: list[FloatArray]) -> FloatArray:
    """The four ends of the time, over the cheapest and the quickest way out of every city."""
    size = len(costs[0])
    ways = [array.reshape(size, -1).argmin(axis=1) for array in (costs[1], times[1])]
    ends = np.array([end.reshape(size, -1)[np.arange(size), ways] for end in times])
    totals: FloatArray = ends.sum(axis=(1, 2), where=ends < np.inf)
    return totals


@attrs.frozen(eq=False)
class _TrustedTime(UncertainTime):
    """The least time that has this trust. A plan's case is the share of [low, high] below it."""

    amounts: tuple[FloatArray, ...]
    trust: float

    def time(self, totals: FloatArray) -> FloatArray:
        low, sure_low, sure_high, high = np.moveaxis(np.maximum.accumulate(totals, axis=-1), -1, 0)
        wide, narrow, both = high - low, sure_high - sure_low, 2 * self.trust
        # Inside the sure range both shares grow. Outside it, its own share is 0 or 1.
        weight = narrow / np.where(wide > 0, wide + narrow, 1.0)
        inside = sure_low + weight * (low + both * wide - sure_low)
        time: FloatArray = np.clip(inside, low + (both - 1) * wide, low + both * wide)
        return time

    def cases(self, least: FloatArray, most: FloatArray) -> tuple[float, float]:
        return max(2 * self.trust - 1, 0.0), min(2 * self.trust, 1.0)

    def case(self, totals: FloatArray) -> float:
        wide = totals[3] - totals[0]
        share = (self.time(totals) - totals[0]) / wide if wide > 0 else self.trust
        return float(np.clip(share, *self.cases(totals, totals)))

    def floors(
        self, cases: tuple[float, float], totals: FloatArray
    ) -> list[tuple[float, FloatArray]]:
        """Lower bounds on the time, from the least share of each range that these cases allow."""
        least, least_sure = cases[0], 2 * self.trust - cases[1]
        floors = [(0.0, np.array([1 - least, 0, 0, least]))]
        if least_sure > 0:
            floors.append((0.0, np.array([0, 1 - least_sure, least_sure, 0])))
        return floors

    def tangent(self, totals: FloatArray) -> FloatArray:
        """How much each of the four sums adds to the time, near `totals`."""
        share = self.case(totals)
        sure, wide, narrow = 2 * self.trust - share, totals[3] - totals[0], totals[2] - totals[1]
        weight = wide / (wide + narrow) if wide > 0 and 1e-9 < sure < 1 - 1e-9 else 0.0
        rest = 1 - weight
        return np.array([rest * (1 - share), weight * (1 - sure), weight * sure, rest * share])
