"""The sizes of things in a problem, from which penalties and temperatures take their units."""

import numpy as np

from tsp4d_core import FloatArray, Terms
from tsp4d_plugins.lns.point_legs import PointLegs
from tsp4d_plugins.lns.problem import Problem
from tsp4d_plugins.lns.search import COST, LATENESS, PENALTY, TIME, VIOLATION

# On more cities, moves that walk the rules are too few to adapt a weight.
_MANY_CITIES = 1000


class Scales:
    """Measured on a sample of the cities.

    Attributes:
        spreads: per sum, how much it typically differs between good legs. It may be 0.
        units: the same, with 1 for 0.
        prize: the mean that an optional city can earn.
        worth: how much the value typically differs between similar plans.
        gap_share: the share of the pairs of cities that no leg joins.
    """

    def __init__(self, problem: Problem, visits: FloatArray, level_widths: FloatArray) -> None:
        self._problem, self._has_levels = problem, len(level_widths) > 0
        cities = np.arange(0, problem.size, 1 + problem.size // (64 if problem.size < 5000 else 16))
        sample = problem.legs.between(cities[:, None], problem.legs.heads_to_sample(cities))
        self.spreads, ranges = _spreads(sample)
        self.gap_share = sample[:, :, 0, -1].mean() if problem.legs.has_gaps else 0.0
        earnings = -visits[:-1, COST][problem.optional]
        self.prize = float(earnings.clip(min=0).mean()) if len(earnings) else 0.0
        time_value = self.spreads[TIME] * level_widths.sum() / 4
        self.worth = float(self.spreads[COST] + self.prize + time_value) or 1.0
        change_cost = abs(problem.sums[COST].per_change)
        self._largest = max(ranges[COST], self.worth, earnings.max(initial=0), change_cost)
        self.spreads[TIME] += problem.least.mean() * (len(earnings) > 0)
        self.units = np.where(self.spreads > 0, self.spreads, 1.0)

    def first_penalties(self) -> np.ndarray:
        """The records of `Search.penalties`."""
        problem = self._problem
        units = np.append(self.units, (1.0, self.units[TIME] / 3))
        penalties = np.zeros(len(units), PENALTY)
        penalties["limit"][:VIOLATION] = [each.limit for each in problem.sums]
        penalties["change"][:VIOLATION] = [each.per_change for each in problem.sums]
        weights = penalties["weight"] = self.worth / units
        penalties["width"] = units
        penalties["least"], penalties["most"] = weights * 1e-4, 1e6 * self._largest / units
        penalties["least"][LATENESS] = weights[LATENESS] * 1e-2
        if isinstance(problem.legs, PointLegs):
            # A very long plan that may be late is always late somewhere.
            penalties["weight"][LATENESS] = penalties["least"][LATENESS] = 1e3 * weights[LATENESS]
        violation = penalties[VIOLATION]
        violation["weight"], violation["least"] = weights[TIME], 1e-7 * self.worth
        if problem.has_extend or problem.size > _MANY_CITIES:
            # The unit of a violation is unknown. Its weight begins high, so that a plan comes soon.
            violation["weight"] = 300 * self.worth
        if problem.legs.has_gaps:
            gaps = penalties[len(problem.sums) - 1]
            gaps["weight"], gaps["least"] = 10 * self.worth, self.worth
        if self.prize or self._has_levels:
            penalties["mean_price"][TIME] = weights[TIME]
        sizes = np.abs(np.nan_to_num(penalties["limit"], posinf=0.0))
        sizes[LATENESS] = problem.spells.max(where=problem.spells < np.inf, initial=sizes[TIME])
        penalties["tolerance"] = Terms.TOLERANCE * np.maximum(sizes, units)
        penalties["tolerance"][VIOLATION] = 0.0
        return penalties


def _spreads(sample: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Per sum, the usual step from a city's least leg to its next few, and the whole range."""
    exists = (sample[..., COST] < np.inf).reshape(len(sample), -1)
    spreads, ranges = np.zeros((2, sample.shape[3]))
    for index in range(len(spreads)):
        amounts = np.where(exists, sample[..., index].reshape(exists.shape), np.nan)
        least = np.sort(amounts, axis=1)[:, : 2 + 4 * sample.shape[2]]
        steps = np.nanmax(least, axis=1) - least[:, 0]
        ranges[index] = np.nanmax(amounts) - least[:, 0].min()
        spreads[index] = np.median(steps) or steps.mean() or ranges[index] / 10
    return spreads, ranges
