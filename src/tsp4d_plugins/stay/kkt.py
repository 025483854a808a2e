"""Exact stays, where only the total time left matters."""

from tsp4d_core import (
    FloatArray,
    Instance,
    Objective,
    RefusalError,
    Run,
    StayTimeOptimizer,
    Tours,
    require_terms,
)
from tsp4d_core.rules import EVERY_RULE
from tsp4d_plugins.stay.optimal import optimal_stays


class Kkt(StayTimeOptimizer):
    """The best stays, from the Karush–Kuhn–Tucker conditions.

    tᵢ = max(0, (bᵢ − eᵢ − λ) / 2cᵢ), where the price of time λ makes the stays fill the time
    left, or is 0 if time is to spare and need not be spent. These are the conditions of
    Model 2 of Khanra et al. (2018) for a fixed tour. It needs every c ≥ 0. With limits on stays,
    skipped cities or other concave curves, λ is found by bisection.
    """

    supports = EVERY_RULE

    def check(self, instance: Instance, objective: Objective) -> None:
        if not require_terms(instance, objective, general=True).pooled_time:
            raise RefusalError("the best stays depend on the order, not just on the time left")

    def optimize(self, run: Run, tours: Tours) -> FloatArray:
        return optimal_stays(run.instance, run.objective, tours)
