"""The local search after a repair, at the cities whose legs have changed.

It drops a city, takes another option on a leg, reverses a segment (2-opt), or swaps
segments. Prices pick a new order, and the plan's true cost decides whether it stays.
"""

from tsp4d_core.kernels.native import ask, call, step
from tsp4d_plugins.lns.costs import arriving, best_leg, leaving, plan_cost
from tsp4d_plugins.lns.edits import remove, set_leg
from tsp4d_plugins.lns.exchanges import LEAST_GAIN, exchange, find_reversal, find_swap
from tsp4d_plugins.lns.search import NONE, UNDO, Search, leg_count, restore, save


@step
def descend(search: Search) -> None:
    """Improve the plan until no touched city is left."""
    state = search.state
    tries = 20 * state.touched  # a bound, since estimates that disagree could go round in circles
    search.walk.steps = 0
    while state.touched:
        tries = 0 if search.walk.steps > state.descent_walks * leg_count(search) else tries
        state.touched -= 1
        city = search.touched[state.touched]
        search.cities[city].is_touched = 0
        if tries > 0 and search.stops[city].successor != NONE and not _drop(search, city):
            tries -= 1
            state.work += 1
            _improve_leg(search, city)


@step
def _improve_leg(search: Search, city: int) -> None:
    place, most, option = search.stops[city].position, 3, NONE
    first, last = find_reversal(search, place)
    while first == NONE and most <= search.state.most_cuts:
        first, last = find_swap(search, place, most)
        most = max(search.state.most_cuts, most + 1)
    if first == NONE and search.kernels.better_option:
        option = int(ask(search.kernels.better_option, search, place))
    if first != NONE or option != NONE:
        cost, touched = plan_cost(search), search.state.touched
        # On a plan so long that its legs are computed, the copy would cost more than it saves.
        may_undo = not search.kernels.compute_pair
        if may_undo:
            save(search, UNDO)
        if first == NONE:
            first = last = place
            set_leg(search, city, search.stops[city].successor, option)
        exchange(search, first, last)
        call(search.kernels.relink, search, first, last + 1)
        if may_undo:
            undo_unless_cheaper(search, cost, touched)


@step
def undo_unless_cheaper(search: Search, cost: float, touched: int) -> None:
    """Go back to the copy UNDO, which had this cost and so many touched cities."""
    if plan_cost(search) >= cost - LEAST_GAIN * abs(cost):
        restore(search, UNDO)
        while search.state.touched > touched:
            search.state.touched -= 1
            search.cities[search.touched[search.state.touched]].is_touched = 0


@step
def _drop(search: Search, city: int) -> bool:
    """Leave out an optional city that costs more than it earns."""
    stop = search.stops[city]
    if not search.cities[city].optional:
        return False
    place = stop.position - 1
    tail, come = search.order[place], arriving(search, place)
    direct = best_leg(search, tail, stop.successor, come, leaving(search, stop.successor))[1]
    there = search.stops[tail].option
    if ask(search.kernels.visit_cost, search, place, city, there, stop.option, direct, 1.0) <= 0:
        return False
    remove(search, city)
    return True
