"""Insertions and exchanges under rules that have kernels.

The legs' prices are quick to add up, and the rules are slow to ask. So prices rank the changes,
and the rules are asked about the most promising.
"""

import numpy as np

from tsp4d_core.kernels.native import ask, step
from tsp4d_core.stepper import VEHICLE
from tsp4d_plugins.lns.costs import best_leg, leaving, possible_saving, rule_price
from tsp4d_plugins.lns.exchanges import following
from tsp4d_plugins.lns.insertion import detour, list_places, place_cost, places_in_time
from tsp4d_plugins.lns.precedence import add_partner_costs, allowed_places
from tsp4d_plugins.lns.rule_walk import finish_walk, highest_price, start_walk, walk_to
from tsp4d_plugins.lns.search import NONE, Search, draw, leg_count

# Finding the next place takes about as long as one step of a walk for so many places.
_PLACES_PER_STEP = 32
_PATIENCE_UNDER_VIOLATION = 4.0


@step
def best_place_under_rules(search: Search, city: int, blink: float) -> None:
    """As `best_place`. It tries the places from the cheapest on, while one may still be better."""
    found, estimates, change = search.insertion, search.estimates, search.kernels.rule_change
    first, last = _estimate_places(search, city)
    found.city, found.place, least = city, NONE, np.inf
    # Where the city was is likely to keep the rules, and then other walks can end early.
    place = _former_place(search, city) if change else NONE
    if first <= place <= last and estimates[place] == np.inf:  # it is not among the near ones
        estimates[place] = place_cost(search, place, city, np.inf)[0]
    search.walk.steps, most_steps = 0, np.inf
    while first <= last and search.walk.steps < most_steps:
        place = place if first <= place <= last else _cheapest(search, first, last)
        cost, estimates[place] = estimates[place], np.inf
        if cost - possible_saving(search) >= least:
            break
        # The last place that is left is never overlooked.
        if draw(search) >= blink or estimates[_cheapest(search, first, last)] == np.inf:
            _, there, on = detour(search, place, city, False)
            if change:
                cost += ask(change, search, place, city, there, on, place + 1, least - cost)
            if cost < least:
                least, found.place, found.there, found.on = cost, place, there, on
                most_steps = _most_steps(search)
            search.walk.steps += (last - first) // _PLACES_PER_STEP
        place = NONE
    if search.state.has_spells and found.place != NONE:
        place_cost(search, found.place, city, np.inf)
        search.clocks[city].aim = search.state.aim


@step
def _former_place(search: Search, city: int) -> int:
    """The place before the first of the city's former followers that is in the plan; or -1."""
    while city != NONE and search.stops[city].position == NONE:
        city = search.current_stops[city].successor
    return int(NONE if city == NONE else search.stops[city].position - 1)


@step
def _most_steps(search: Search) -> float:
    """For how long to try places, now that the latest was the best so far."""
    if not search.kernels.rule_change:
        return 0.0
    patience = _PATIENCE_UNDER_VIOLATION if search.walk.violation > 0 else 1.0
    return float(patience * search.state.walks * leg_count(search))


@step
def _cheapest(search: Search, first: int, last: int) -> int:
    least, best = np.inf, first
    for place in range(first, last + 1):
        estimate = search.estimates[np.uint64(place)]
        if estimate < least:
            least, best = estimate, place
    return best


@step
def _estimate_places(search: Search, city: int) -> tuple[int, int]:
    """Fill `estimates` for the places that the hours and the pairs allow; return their range."""
    found = search.insertion
    found.first, found.last = allowed_places(search, city)
    if found.first > found.last:
        if search.cities[city].optional:
            return found.first, found.last
        found.first, found.last = found.last, found.first  # the plan is wrong already
    first, last = places_in_time(search, city)
    first = min(max(first, found.first), found.last)
    last = min(max(last, found.first), found.last)
    for place in range(first, last + 1):
        search.estimates[place] = np.inf
    for slot in range(list_places(search, city, first, last)):
        place = search.scratch[slot]
        search.estimates[place] = place_cost(search, place, city, np.inf)[0]
    add_partner_costs(search, city, first, last)
    return first, last


@step
def exchange_change(search: Search, first: int, last: int, most: float) -> float:
    """What the exchange that was found last adds to `rule_price`, or inf above `most`."""
    place, most = first, most + rule_price(search)
    highest = highest_price(search, last + 1, most)
    start_walk(search, first)
    while place <= last:
        tail, place = search.order[place], following(search, first, last, place)
        head, option = search.order[place], search.stops[tail].option
        if search.stops[tail].successor != head:
            come = int(search.walk_state[VEHICLE])
            option = best_leg(search, tail, head, come, leaving(search, head))[1]
        if walk_to(search, head, option) > highest:
            return np.inf
    return finish_walk(search, place, most) - rule_price(search)
