"""The best stays under any rules, and the components that give them."""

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
from tsp4d_plugins.stay.timed import timed_stays


def optimal_stays(instance: Instance, objective: Objective, tours: Tours) -> FloatArray:
    """The best stays of each tour, by city. It serves what `require_terms(general=True)` accepts.

    No tour may use a missing leg. One that is infeasible with any stays gets the least.
    """
    terms = require_terms(instance, objective, general=True)
    rules = terms.rules or instance.rules
    if terms.curves is None:
        return tours.visited * rules.min_stay
    if rules.timed:
        return timed_stays(instance, objective, tours)
    if rules.windows:
        from tsp4d_plugins.toolkit.schedule.window_stays import window_stays  # loads numba

        return window_stays(instance, objective, terms, tours)
    time_left = objective.time_left(instance, tours)
    if not rules.names & {"optional", "stay_limits"} and terms.stay_value is not None:
        return terms.stay_value.stays(time_left)
    assert terms.allocation is not None
    return terms.allocation.share(time_left, tours.visited)[0]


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


class Windowed(StayTimeOptimizer):
    """The best stays under windows.

    They follow the price of time λ as with `kkt`, but λ changes wherever an opening or closing
    time binds. With one spell per city and quadratic curves, those places are found by splitting
    the tour at the most violated one, as for resource allocation with nested bounds (van der
    Klauw, Gerards and Hurink, 2017). Otherwise a dynamic program over the opening and closing
    times finds them, and chooses the spells. It needs concave curves.
    """

    supports = EVERY_RULE - {"clock"}

    def check(self, instance: Instance, objective: Objective) -> None:
        from tsp4d_plugins.toolkit.schedule.window_stays import require_windows  # loads numba

        require_windows(instance, objective)

    def optimize(self, run: Run, tours: Tours) -> FloatArray:
        return optimal_stays(run.instance, run.objective, tours)
