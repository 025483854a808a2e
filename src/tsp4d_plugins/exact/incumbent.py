"""The best plan so far, the tolerance that follows from it, and what the run is told."""

from __future__ import annotations

import math

import numpy as np

from tsp4d_core import Colony, FloatArray, Tours
from tsp4d_plugins.exact.problem import LossProblem
from tsp4d_plugins.stay.optimal import optimal_stays

# Each is half of what the manual promises.
RELATIVE_TOLERANCE = 5e-10
ABSOLUTE_TOLERANCE = 5e-5
LEAST_RELATIVE_TOLERANCE = 5e-15
LP_STAYS_TOLERANCE = 5e-8


class Incumbent:
    """The run's best feasible plan, as a loss. The objective's own scores decide.

    Attributes:
        magnitude: the size of the numbers that add up to `loss`.
    """

    def __init__(self, problem: LossProblem) -> None:
        self._run, self._problem = problem.run, problem
        self.plan: Colony | None = None
        self.loss, self.magnitude = math.inf, 0.0
        self._published = -math.inf
        self.catch_up()

    def catch_up(self) -> None:
        """Take the run's best plan, wherever that came from."""
        if self._run.best is not None and self._run.best.feasible[0]:
            self._keep(self._run.best)

    def offer(self, tours: Tours, stays: FloatArray | None = None) -> FloatArray | None:
        """Score plans, by default with their best stays. Give the best feasible one's stays."""
        if stays is None:
            stays = optimal_stays(self._run.instance, self._run.objective, tours)
        scored = self._run.score(tours, stays)
        if scored.feasible[0] and self._keep(scored[0]):
            self._run.end_iteration()
        return scored.stays[0] if scored.feasible[0] else None

    def _keep(self, plan: Colony) -> bool:
        loss = -self._run.objective.sense.sign * float(plan.value[0])
        if loss >= self.loss:
            return False
        costs = plan.tours.along(self._problem.terms.costs)
        visits = float(self._problem.visit_losses @ plan.tours.visited[0])
        rest = loss - visits - float(costs.sum())
        self.plan, self.loss = plan, loss
        self.magnitude = float(np.abs(costs).sum()) + abs(visits) + abs(rest)
        self._problem.check_score(plan, RELATIVE_TOLERANCE * self.magnitude)
        return True

    @property
    def tolerance(self) -> float:
        """A plan this close to the bound counts as optimal."""
        wanted = min(RELATIVE_TOLERANCE * self.magnitude, ABSOLUTE_TOLERANCE)
        return max(wanted, LEAST_RELATIVE_TOLERANCE * self.magnitude)

    def cutoff(self, step: float) -> float:
        """Only a plan that loses less is of interest, where losses are multiples of `step`."""
        better = self.loss - self.tolerance / 2
        if not step or self.plan is None:
            return better
        # The incumbent may come from another vehicle's tree, and then lie between two steps.
        return min(better, step * math.ceil(better / step) - 0.99 * step + self.tolerance)

    def publish(self, bound: float, *, is_final: bool = False) -> None:
        """Tell the run that no plan loses less, unless that is hardly news."""
        bound = min(bound, self.loss)
        gap = self.loss - bound if self.plan is not None else abs(bound) / 100
        if not math.isfinite(bound) or not (is_final or bound - self._published > gap / 100):
            return
        self._published = bound = max(bound, self._published)
        tolerance = 2 * self.tolerance
        if is_final and not self._problem.scorer_finds_stays:
            tolerance = max(tolerance, 2 * LP_STAYS_TOLERANCE * self.magnitude)
        value = -self._run.objective.sense.sign * min(bound, self.loss) + 0.0
        self._run.offer_bound(value, tolerance)
        self._run.record("bound", value if self._run.bound is None else self._run.bound)
        self._run.end_iteration()
