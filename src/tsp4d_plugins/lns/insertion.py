"""Where a city fits into the plan, and what a visit costs there."""

import numpy as np

from tsp4d_core.kernels.native import ask, step
from tsp4d_plugins.lns.costs import (
    arriving,
    best_leg,
    cost_of_sums,
    differ,
    leaving,
    leg_price,
    leg_sum,
    usual_leg,
)
from tsp4d_plugins.lns.search import NONE, TIME, Search, draw, leg_count
from tsp4d_plugins.lns.timeline import leg_delay, visit_delay

# Up to this many places are all tried; twice as many under opening hours.
_FEW_PLACES = 24
_NEIGHBOURS_PER_SIDE = 6


@step
def places_in_time(search: Search, city: int) -> tuple[int, int]:
    """The first and the last place after which the city's hours could be kept, and one more."""
    count, entry = leg_count(search), search.cities[city]
    if not search.state.has_windows:
        return 0, count - 1
    early = late = 0
    stride = 1
    while 2 * stride < count:
        stride *= 2
    while stride:
        if early + stride < count:
            latest = search.clocks[search.order[early + stride]].latest
            early += stride if latest < entry.opens + entry.least else 0
        if late + stride < count:
            leave = search.clocks[search.order[late + stride]].leave
            late += stride if leave + entry.least <= entry.closes else 0
        stride //= 2
    return max(min(early, late) - 1, 0), min(max(early, late) + 1, count - 1)


@step
def list_places(search: Search, city: int, first: int, last: int) -> int:
    """Fill `scratch` with the places of this range that are worth trying; return their number."""
    # A rule's kernel may refuse every place near the city.
    if search.kernels.walk_rules and search.state.thoroughness >= 1:
        return _list_all(search, first, last)
    return list_near_places(search, city, first, last)


@step
def list_near_places(search: Search, city: int, first: int, last: int) -> int:
    found = 0
    if last - first > _FEW_PLACES << search.state.has_windows:
        for side in range(2):
            enough = found + _NEIGHBOURS_PER_SIDE
            for rank in range(search.after.shape[1]):
                neighbour = search.after[city, rank] if side else search.before[city, rank]
                place = search.stops[neighbour].position - side
                if first <= place <= last:
                    search.scratch[found] = place
                    found += 1
                    if found == enough:
                        break
        # A long leg may pass the city, though neither of its ends is near.
        chance = 0.5 if found >= 2 else 20.0 if search.cities[city].optional else np.inf
        if draw(search) * (last - first) > chance:
            return found
    return _list_all(search, first, last)


@step
def _list_all(search: Search, first: int, last: int) -> int:
    for place in range(first, last + 1):
        search.scratch[place - first] = place
    return last + 1 - first


@step
def best_place(search: Search, city: int, blink: float) -> None:
    """Set `search.insertion` to the cheapest place for a city, or to -1.

    Each place but the first is overlooked with the probability `blink`.
    """
    found, state, least = search.insertion, search.state, np.inf
    found.city, found.place, found.first, found.last = city, NONE, 0, leg_count(search) - 1
    first, last = places_in_time(search, city)
    for slot in range(list_places(search, city, first, last)):
        place = search.scratch[slot]
        cost, there, on = place_cost(search, place, city, least)
        if cost < least and (least == np.inf or draw(search) >= blink):
            least, found.place, found.there, found.on = cost, place, there, on
            if state.has_spells:
                search.clocks[city].aim = state.aim
    if found.place != NONE and len(search.vehicles) > 1 and not state.has_windows:
        _, found.there, found.on = detour(search, found.place, city, False)


@step
def place_cost(search: Search, place: int, city: int, most: float) -> tuple[float, int, int]:
    """What a city adds after a place, and its two options. It is only a bound above `most`."""
    tail, head, state = search.order[place], search.order[place + 1], search.state
    cost, there, on = detour(search, place, city, not state.has_windows)
    cost -= leg_price(search, tail)
    if state.has_windows:
        first, second = _detour_times(search, place, city, head, there, on)
        travel = search.clocks[tail].travel
        cost -= state.stay_price * (first + second - travel)
        if cost < most:
            cost += visit_delay(search, tail, city, head, first, second)
            cost -= leg_delay(search, tail, head, travel)
    return cost, there, on


@step
def detour(search: Search, place: int, city: int, is_rough: bool) -> tuple[float, int, int]:
    """The price of the best legs to a city from a place and on to the next, and their options."""
    tail, head = search.order[place], search.order[place + 1]
    come, go = arriving(search, place), leaving(search, head)
    if is_rough:
        cost, there = usual_leg(search, tail, city, come, go)
    else:
        cost, there = best_leg(search, tail, city, come, go)
    vehicle = search.vehicles[there] if search.state.has_changes else NONE
    if is_rough:
        price, on = usual_leg(search, city, head, vehicle, go)
    else:
        price, on = best_leg(search, city, head, vehicle, go)
    return cost + price - search.state.fee * differ(vehicle, go), there, on


@step
def _detour_times(
    search: Search, place: int, city: int, head: int, there: int, on: int
) -> tuple[float, float]:
    """The times from a place to a city and on to another, each with the change before it."""
    first = leg_sum(search, search.order[place], city, there, TIME)
    second = leg_sum(search, city, head, on, TIME)
    if search.state.has_changes:
        vehicle, pause = search.vehicles[there], search.state.change_time
        first += pause * differ(arriving(search, place), vehicle)
        second += pause * differ(vehicle, search.vehicles[on])
    return first, second


@step
def visit_cost(
    search: Search, place: int, city: int, there: int, on: int, direct: int, share: float
) -> float:
    """The plan's cost with a visit to a city after `place`, minus that without it.

    The three options are those of the legs to the city, from it and past it. Only the `share`
    of the detour counts.
    """
    is_visited = search.stops[city].position != NONE
    sign = -1.0 if is_visited else 1.0
    tail, head = search.order[place], search.order[place + 1 + is_visited]
    come, go, vehicles = arriving(search, place), leaving(search, head), search.vehicles
    more = differ(come, vehicles[there]) + differ(vehicles[there], vehicles[on])
    more += differ(vehicles[on], go) - differ(come, vehicles[direct]) - differ(vehicles[direct], go)
    for index in range(len(search.sums)):
        added = search.visits[city, index]
        if index < len(search.prices):
            extra = leg_sum(search, tail, city, there, index)
            extra += leg_sum(search, city, head, on, index)
            extra -= leg_sum(search, tail, head, direct, index)
            added += share * (extra + more * search.penalties[index].change)
        search.trial_sums[index] = search.sums[index] + sign * added
    cost = sign * (cost_of_sums(search, search.trial_sums) - cost_of_sums(search, search.sums))
    if search.state.has_windows:
        first, second = _detour_times(search, place, city, head, there, on)
        past = leg_sum(search, tail, head, direct, TIME)
        past += search.state.change_time * differ(come, vehicles[direct])
        cost += visit_delay(search, tail, city, head, first, second)
        cost -= leg_delay(search, tail, head, past)
    change = search.kernels.rule_change
    if change and is_visited:
        cost -= ask(change, search, place, np.int64(NONE), direct, direct, place + 2, np.inf)
    elif change:
        cost += ask(change, search, place, city, there, on, place + 1, np.inf)
    return cost
