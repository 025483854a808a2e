"""Which cities are near each other, at the present prices of the sums."""

import numpy as np

from tsp4d_core.kernels.native import step
from tsp4d_plugins.lns.costs import pair_of, priced
from tsp4d_plugins.lns.search import TIME, Search
from tsp4d_plugins.toolkit.arrays import insert_sorted

# Weights that put a city last in a list. It stays in only if there are too few others.
_UNLIKELY, _IMPOSSIBLE = 1e300, 2e300


@step
def list_neighbours(search: Search, first: int, last: int, misfit_price: float) -> None:
    """Enter the legs from these cities in `after`, `before` and `usual_options`."""
    nodes, after, before = len(search.stops), search.list_weights[0], search.list_weights[1]
    has_candidates = len(search.candidates) > 0
    for city in range(first, last if after.shape[1] else first):
        for rank in range(search.candidates.shape[1] if has_candidates else nodes - 1):
            # Ties go to the next cities by number, so that they differ from city to city.
            other = city + 1 + rank if city + 1 + rank < nodes else city + 1 + rank - nodes
            other = search.candidates[city, rank] if has_candidates else other
            tail, head, weight = city, other, _weight(search, city, other, misfit_price)
            if weight < after[city, -1]:
                insert_sorted(search.after[city], after[city], other, weight)
            if has_candidates:  # a city may be no other's candidate
                tail, head, weight = other, city, _weight(search, other, city, misfit_price)
            if weight < before[head, -1]:
                insert_sorted(search.before[head], before[head], tail, weight)
    for pair in range(first * nodes, min(last * nodes, len(search.usual_options))):
        _choose_usual_options(search, pair)


@step
def _weight(search: Search, tail: int, head: int, misfit_price: float) -> float:
    state, finish = search.state, len(search.stops) - 1
    if tail == finish or head == state.home or tail == state.end or head == state.end:
        return _IMPOSSIBLE
    pair, weight, travel = pair_of(search, tail, head), np.inf, np.inf
    if len(search.unlikely) and search.unlikely[tail, head]:
        return _UNLIKELY
    if state.has_gaps and search.legs[pair, 0, -1] > 0:
        return _UNLIKELY
    for option in range(len(search.vehicles)):
        price = priced(search, pair, option)
        if price < np.inf:
            weight, travel = min(weight, price), min(travel, search.legs[pair, option, TIME])
    if state.has_windows and not state.period:
        weight += misfit_price * _misfit(search, tail, head, travel)
    return weight


@step
def _misfit(search: Search, tail: int, head: int, travel: float) -> float:
    """The least lateness and a fifth of the least waiting, as in Vidal et al. (2013)."""
    one, other = search.cities[tail], search.cities[head]
    late = one.opens + one.least + travel + other.least - other.closes
    early = other.opens - one.closes - travel
    return float(max(late, 0.0) + max(early, 0.0) / 5)


@step
def _choose_usual_options(search: Search, pair: int) -> None:
    vehicles = search.usual_options.shape[1]
    for vehicle in range(vehicles):
        least, best = np.inf, vehicle
        for option in range(vehicle, len(search.vehicles), vehicles):
            price = priced(search, pair, option)
            if price < least:
                least, best = price, option
        search.usual_options[pair, vehicle] = best
