"""Keeping pairs of cities in their order, without asking the rule's kernel."""

import numpy as np

from tsp4d_core.kernels.native import step
from tsp4d_plugins.lns.costs import usual_leg
from tsp4d_plugins.lns.exchanges import following
from tsp4d_plugins.lns.insertion import list_places, place_cost
from tsp4d_plugins.lns.search import NONE, Search, enqueue, leg_count

# The columns of `Search.relative_bounds` at which a city's two lists begin.
_EARLIER, _LATER = 0, 1


@step
def allowed_places(search: Search, city: int) -> tuple[int, int]:
    """The first and the last place after which a city may go."""
    return _nearest_relative(search, city, _EARLIER), _nearest_relative(search, city, _LATER) - 1


@step
def _nearest_relative(search: Search, city: int, side: int) -> int:
    """The place of the last city that must come earlier, or of the first that must come later.

    A required city that is out of the plan must find room later, so its relatives count too.
    """
    nearest = 0 if side == _EARLIER else leg_count(search)
    search.state.stamp += 1
    search.scratch[0], waiting = city, 1
    while waiting:
        waiting -= 1
        bounds = search.relative_bounds[search.scratch[waiting]]
        for index in range(bounds[side], bounds[side + 1]):
            other = search.relatives[index]
            entry, place = search.cities[other], search.stops[other].position
            if place != NONE and not entry.is_queued:
                nearest = max(nearest, place) if side == _EARLIER else min(nearest, place)
            elif entry.stamp != search.state.stamp and entry.group_size == 1 and not entry.optional:
                entry.stamp, search.scratch[waiting] = search.state.stamp, other
                waiting += 1
    return nearest


@step
def queue_misplaced(search: Search, first: int, last: int) -> None:
    """Queue the cities that are on the wrong side of those from place `first` to place `last`."""
    for place in range(first, last + 1):
        for side in range(2):
            other = _nearest_relative(search, search.order[place], side)
            while other > last if side == _EARLIER else other < first:
                enqueue(search, search.order[other])
                other = _nearest_relative(search, search.order[place], side)


@step
def keeps_precedence(search: Search, first: int, last: int) -> float:
    """1 if the exchange that was found last puts no city ahead of one that it must follow."""
    search.state.stamp += 1
    place = following(search, first, last, first)
    while place <= last:
        city = search.order[place]
        bounds = search.relative_bounds[city]
        for index in range(bounds[_EARLIER], bounds[_LATER]):
            other = search.relatives[index]
            is_moved = first < search.stops[other].position <= last
            if is_moved and search.cities[other].stamp != search.state.stamp:
                return 0.0
        search.cities[city].stamp = search.state.stamp
        place = following(search, first, last, place)
    return 1.0


@step
def check_precedence(search: Search) -> None:
    """Set the plan's violation to the number of pairs that are in the wrong order."""
    wrong = 0
    for place in range(leg_count(search)):
        bounds = search.relative_bounds[search.order[place]]
        for index in range(bounds[_EARLIER], bounds[_LATER]):
            wrong += search.stops[search.relatives[index]].position > place
    search.plan.violation = wrong


@step
def _partner(search: Search, city: int) -> int:
    """A city's only relative, as a pickup's delivery is; or -1."""
    bounds = search.relative_bounds[city]
    return int(search.relatives[bounds[0]] if bounds[2] == bounds[0] + 1 else NONE)


@step
def queue_partners(search: Search) -> None:
    """Remove each city's partner with it, so that the two can move far."""
    for slot in range(search.state.queued):
        partner = _partner(search, search.queue[slot])
        if partner != NONE:
            enqueue(search, partner)


@step
def add_partner_costs(search: Search, city: int, first: int, last: int) -> None:
    """Add to each place's estimate the least that the city's partner will then cost."""
    partner, bounds = _partner(search, city), search.relative_bounds[city]
    if partner == NONE or search.stops[partner].position != NONE or search.cities[partner].optional:
        return
    alone = search.partner_costs
    for place in range(first, last + 1):
        alone[place] = np.inf
    for slot in range(list_places(search, partner, first, last)):
        place = search.scratch[slot]
        alone[place] = place_cost(search, place, partner, np.inf)[0]
    is_later, least = bounds[_EARLIER] == bounds[_LATER], np.inf
    for rank in range(last + 1 - first):
        place = last - rank if is_later else first + rank
        if search.estimates[place] < np.inf:
            tail = city if is_later else search.order[place]
            head = search.order[place + 1] if is_later else city
            beside = _price(search, tail, partner) + _price(search, partner, head)
            search.estimates[place] += min(least, beside - _price(search, tail, head))
        least = min(least, alone[place])


@step
def _price(search: Search, tail: int, head: int) -> float:
    return usual_leg(search, tail, head, NONE, NONE)[0]
