"""A first plan for very many cities: the best selection along a space-filling curve.

Among optional cities, insertion grows too slowly from home, and at no known price of time. Here a
shortest path picks those that pay at a price, and bisection finds the least at which they fit.
"""

from collections.abc import Callable

import numpy as np

from tsp4d_core import FloatArray, IntArray, Run
from tsp4d_core.kernels.native import step
from tsp4d_plugins.lns.costs import usual_leg
from tsp4d_plugins.lns.search import NONE, TIME, VIOLATION, Search
from tsp4d_plugins.lns.workspace import Workspace

# A leg skips at most so many cities of the curve, unless it leaves the best plan so far.
_REACH = 10
_HALVINGS = 11
# The prices are sought within this power of ten around the first ones.
_DECADES = 3.0


def plan_along_curve(run: Run, workspace: Workspace, curve: IntArray) -> None:
    """Make it the current plan, and give the penalties its prices. It ends early with the run."""
    search, penalties = workspace.search, workspace.penalties[:VIOLATION]
    sequence, weights = workspace.problem.path(curve), penalties["weight"].copy()
    is_optional, levels = search.cities["optional"] > 0, np.cumsum(search.level_widths)

    def select(share: float) -> IntArray:
        search.prices[TIME:] = weights[TIME:] * 10 ** (_DECADES * (1 - 2 * share))
        search.prices[TIME:] *= penalties["limit"][TIME:] < np.inf
        below = (search.prices[TIME] - levels + search.level_widths).clip(0, search.level_widths)
        count = _shortest_path(search, sequence, search.visits @ np.append(search.prices, below))
        return search.scratch[count - 1 :: -1].copy()

    def fits(path: IntArray) -> bool:
        prices = search.prices.copy()
        workspace.load(path)
        search.prices[:] = prices
        sums, wanted = np.split(search.sums, [len(penalties)])
        # The stays of each level above the price must find room too.
        time = sums[TIME] + wanted[levels > search.prices[TIME]].max(initial=0.0)
        return bool((sums <= penalties["limit"]).all() and time <= penalties["limit"][TIME])

    share = _most(run, lambda share: fits(select(share)))
    # A slightly lower price may add far too many cities. Then the plan takes the first of them.
    path = select(share + 0.5**_HALVINGS)
    ranks = np.linspace(0, 1, len(path)) * is_optional[path]
    if ranks.any():
        path = path[ranks <= _most(run, lambda share: fits(path[ranks <= share]))]
    is_priced = penalties["limit"] < np.inf
    penalties["mean_price"][is_priced] = penalties["weight"][is_priced] = search.prices[is_priced]
    workspace.keep(path)


def _most(run: Run, holds: Callable[[float], bool]) -> float:
    """About the largest number from 0 to 1 for which something holds, or 0."""
    if holds(1.0):
        return 1.0
    low = 0.0
    for halving in range(1, _HALVINGS + 1):
        if not run.out_of_time and holds(low + 0.5**halving):
            low += 0.5**halving
    return low


@step
def _shortest_path(search: Search, sequence: IntArray, visits: FloatArray) -> int:
    """Put the cheapest selection into `scratch`, last node first, and return its length."""
    costs, parents = search.estimates, search.parents
    costs[0], leader, required = 0.0, 0, 0
    for rank in range(1, len(sequence)):
        city, least = sequence[rank], np.inf
        for earlier in range(max(required, rank - _REACH) - 1, rank):
            tail = earlier if earlier >= max(required, rank - _REACH) else leader
            cost = costs[tail] + usual_leg(search, sequence[tail], city, NONE, NONE)[0]
            if cost < least:
                least, parents[rank] = cost, tail
        costs[rank] = least + visits[city]
        if not search.cities[city].optional:
            leader = required = rank
        elif costs[rank] < costs[leader]:
            leader = rank
    count, rank = 1, len(sequence) - 1
    search.scratch[0] = sequence[rank]
    while rank:
        rank = parents[rank]
        search.scratch[count], count = sequence[rank], count + 1
    return count
