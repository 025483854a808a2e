"""Which cities are near each other, at the present prices of the sums."""

import numpy as np

from tsp4d_core import FloatArray, IntArray, Run
from tsp4d_core.kernels.native import step
from tsp4d_plugins.lns.costs import pair_of, priced
from tsp4d_plugins.lns.search import TIME, Search
from tsp4d_plugins.toolkit.arrays import insert_sorted

# Weights that put a city last in a list. It stays in only if there are too few others.
_UNLIKELY, _IMPOSSIBLE = 1e300, 2e300
_NEIGHBOURS = 20


class Neighbours:
    """The latest lists of any chain. New ones take new arrays, since a thread may read the old.

    Attributes:
        shares: how much each sum counted in them.
    """

    def __init__(self, search: Search, movable: int) -> None:
        nodes, state = len(search.stops), search.state
        width = min(_NEIGHBOURS * state.ranks_per_visit, movable)
        vehicles = search.vehicles.max() + 1 if state.has_changes else 1
        pairs = nodes**2 if len(search.vehicles) > 1 and not search.kernels.compute_pair else 0
        self._lists: IntArray = np.zeros((2, nodes, width), dtype=np.int64)
        self._options = np.zeros((pairs, vehicles), dtype=np.int32)
        self.shares: FloatArray = np.zeros(len(search.prices))

    def rank(self, run: Run, search: Search, shares: FloatArray, misfit_price: float) -> None:
        """Make the lists at the prices of this search. The old ones stay if time runs out."""
        lists = np.zeros(self._lists.shape, dtype=np.int64)
        search.after, search.before = lists
        search.usual_options = options = np.zeros(self._options.shape, dtype=np.int32)
        search.list_weights, nodes = np.full(lists.shape, np.inf), len(search.stops)
        legs = (search.candidates.shape[1] or nodes) * len(search.vehicles)
        for rows in run.in_blocks(nodes, 4 * legs):
            if search.state.draws and run.out_of_time:
                return
            list_neighbours(search, rows.start, rows.stop, misfit_price)
        # Nothing follows the finish, but a removal may begin there.
        lists[0, -1] = lists[1, -1]
        search.list_weights = np.zeros((0, 0, 0))
        self._lists, self._options, self.shares = lists, options, shares

    def hand_to(self, search: Search) -> None:
        search.after, search.before = self._lists
        search.usual_options = self._options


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
