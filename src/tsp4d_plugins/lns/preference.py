"""Which problems `fast` gives to ruin and recreate, and not to edge assembly crossover.

The crossover follows one price per limit. That serves well while the limits have slack or time
has a smooth value. Where plans can only just keep to the limits, it needs the penalties of `lns`.
"""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from tsp4d_core import FloatArray, Instance, Objective, StayCurves, Terms

# Up to the first size, the crossover's prices leave wide gaps under a cap. Above the second it is
# the stronger search.
_FEW_CITIES, _MANY_CITIES = 12, 100
# A good tour's legs weigh a little less than the mean of so many of each city's lightest.
_LIKELY_LEGS = 4
# Under a cap the crossover stores every leg, which takes a gigabyte at this number.
_MOST_PRICED_LEGS = 25_000_000


def prefers_lns(instance: Instance, objective: Objective) -> bool:
    """True under rules, for curves that are not quadratic, and for hard limits on few cities."""
    terms = objective.terms(instance)
    has_stays = terms is not None and terms.curves is not None
    may_price_caps = has_stays and instance.cost_legs.size <= _MOST_PRICED_LEGS
    if instance.rules.names - ({"caps"} if may_price_caps else set()):
        return True
    if terms is None or terms.curves is None or evolve(terms, uncertain_time=None).guides_only:
        return False
    if not terms.curves.is_quadratic:
        return True
    if instance.size > _MANY_CITIES:
        return False
    if terms.uncertain_time is not None:
        return True
    from tsp4d_plugins.toolkit.orders import CITIES_TO_ENUMERATE  # loads numba

    if instance.size <= CITIES_TO_ENUMERATE:
        return False
    has_few_plans = bool(terms.limits) and instance.size <= _FEW_CITIES
    return has_few_plans or is_tight(instance, objective)


def is_tight(instance: Instance, objective: Objective) -> bool:
    """Whether a small problem's best plan only just keeps its limits, and takes long to find."""
    terms = objective.terms(instance) if _FEW_CITIES < instance.size <= _MANY_CITIES else None
    if terms is None or terms.curves is None:
        return False
    return (bool(terms.limits) and _limits_bind_together(terms)) or _is_like_subset_sum(terms)


def _is_like_subset_sum(terms: Terms) -> bool:
    """Whether cost and time are near opposites, and the cheap legs alone overrun the horizon.

    All tours then weigh about the same at the price of time. The best fills the horizon exactly.
    """
    if terms.durations is None or not isinstance(terms.curves, StayCurves):
        return False
    costs, times = (array[terms.costs < np.inf] for array in (terms.costs, terms.durations))
    if (
        not len(costs)
        or np.mean((costs - costs.mean()) * times) >= -0.9 * costs.std() * times.std()
    ):
        return False
    weights = terms.priced(max(terms.curves.slope.max(), 0.0))
    return bool(_likely_sums(weights, [terms.durations], 1)[0] > terms.horizon)


def _limits_bind_together(terms: Terms) -> bool:
    """Whether a likely tour breaks a limit, however time is weighed against the capped sums."""
    assert terms.durations is not None
    arrays = [terms.durations, *(limit.amounts for limit in terms.limits)]
    limits = np.array([terms.horizon, *(limit.at_most for limit in terms.limits)])
    time, *capped = (array / (abs(most) or 1.0) for array, most in zip(arrays, limits, strict=True))
    return all(
        (_likely_sums(time + weight * sum(capped), arrays, _LIKELY_LEGS) > limits).any()
        for weight in (1, 3, 0.3, 10, 0.1)
    )


def _likely_sums(weights: FloatArray, arrays: Sequence[FloatArray], count: int) -> FloatArray:
    """Each array's sum, if every city is left by the mean of its legs to the `count` nearest."""
    size = len(weights)
    by_pair, cities = weights.reshape(size, size, -1), np.arange(size)[:, None]
    targets = by_pair.min(axis=2).argsort(axis=1)[:, :count]
    legs = cities, targets, by_pair[cities, targets].argmin(axis=2)
    return np.array([array.reshape(by_pair.shape)[legs].sum() / count for array in arrays])
