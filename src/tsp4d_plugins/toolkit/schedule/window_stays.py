"""The best stays under windows, by whichever method serves the rules."""

import math

from tsp4d_core import (
    FloatArray,
    InputError,
    Instance,
    Objective,
    RefusalError,
    StayCurves,
    Terms,
    Tours,
    require_terms,
)
from tsp4d_core.rules import Rules, travel_times
from tsp4d_plugins.toolkit.schedule.best_stays import stays_in_windows
from tsp4d_plugins.toolkit.schedule.spell_stays import stays_in_spells

# On a longer trip, the clock's tolerance for rounding would pass a tenth of a second.
_MOST_DAYS = 10_000


def require_windows(instance: Instance, objective: Objective) -> tuple[Terms, Rules]:
    """The objective's terms and their rules, or a refusal if those have no windows."""
    terms = require_terms(instance, objective, general=True)
    if terms.rules is None or not terms.rules.windows:
        raise RefusalError("it serves time windows only")
    day = terms.rules.hours.period
    if day and terms.allocation is not None:
        longest = terms.allocation.table.stays[terms.rules.hours.closes[:, -1] == math.inf, -1]
        if min(terms.horizon, longest.sum()) > _MOST_DAYS * day:
            raise InputError(
                f"under daily hours the stays may fill at most {_MOST_DAYS:,} days: "
                "give a shorter horizon, or the column max_stay"
            )
    return terms, terms.rules


def window_stays(
    instance: Instance, objective: Objective, terms: Terms, tours: Tours
) -> FloatArray:
    """The best stays of each tour, by city."""
    rules, curves, horizon = terms.rules or instance.rules, terms.curves, float(terms.horizon)
    tours, travel = travel_times(instance, terms, tours)
    is_simple = not rules.names & {"optional", "stay_limits", "spells", "daily"}
    if is_simple and isinstance(curves, StayCurves) and curves.is_quadratic:
        stays = stays_in_windows(tours.order, travel, rules.hours, horizon, curves)
        if not terms.guides_only:
            return stays
    else:
        assert terms.allocation is not None
        stays = stays_in_spells(tours, travel, rules.hours, horizon, terms.allocation)
    return objective.fit_stays(instance, tours, stays)
