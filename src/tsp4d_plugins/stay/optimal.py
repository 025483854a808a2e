"""The best stays under any rules."""

from tsp4d_core import FloatArray, Instance, Objective, Tours, require_terms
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
