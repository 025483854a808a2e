"""Changes to the plan that keep its sums and clocks right."""

import numpy as np

from tsp4d_core.kernels.native import call, step
from tsp4d_plugins.lns.costs import arriving, best_leg, differ, leaving, leg_sum, pair_of
from tsp4d_plugins.lns.search import NONE, TIME, Search, leg_count, touch
from tsp4d_plugins.toolkit.random_draws import random_bits


@step
def _count_leg(search: Search, city: int, sign: float) -> None:
    stop = search.stops[city]
    if stop.successor != NONE:
        pair, index = pair_of(search, city, stop.successor), 0
        while index < len(search.prices):
            search.sums[index] += sign * search.legs[pair, stop.option, index]
            index += 1
        leg = (city * len(search.stops) + stop.successor) * len(search.vehicles) + stop.option
        search.plan.mark ^= np.int64(random_bits(np.uint64(1), leg))


@step
def set_leg(search: Search, city: int, head: int, option: int) -> None:
    """Replace the leg that leaves a city. `relink` must follow."""
    _count_leg(search, city, -1.0)
    search.stops[city].successor, search.stops[city].option = head, option
    _count_leg(search, city, 1.0)
    touch(search, city)


@step
def count_visit(search: Search, city: int, sign: float) -> None:
    for index in range(len(search.sums)):
        search.sums[index] += sign * search.visits[city, index]


@step
def _set_changes(search: Search, city: int, changes: int) -> None:
    more = changes - search.stops[city].changes
    search.stops[city].changes = changes
    index = 0
    while more and index < len(search.prices):
        search.sums[index] += more * search.penalties[index].change
        index += 1


@step
def relink(search: Search, first: int, last: int) -> None:
    """Follow a new order from place `first` to place `last`, on the best legs where it has none."""
    for place in range(first, last):
        city, head = search.order[place], search.order[place + 1]
        search.stops[city].position = place
        if search.stops[city].successor != head:
            come, go = arriving(search, place), leaving(search, head)
            set_leg(search, city, head, best_leg(search, city, head, come, go)[1])
    if search.kernels.walk_rules:
        call(search.kernels.walk_rules, search, first, last)
        last = leg_count(search) if search.state.rechooses else last
    if not (search.state.has_changes or search.state.has_windows):
        return
    for place in range(first, min(last + 1, leg_count(search))):
        city = search.order[place]
        stop = search.stops[city]
        _set_changes(search, city, differ(arriving(search, place), leaving(search, city)))
        if search.state.has_windows:
            travel = leg_sum(search, city, stop.successor, stop.option, TIME)
            search.clocks[city].travel = travel + stop.changes * search.state.change_time
    if search.state.has_windows:
        call(search.kernels.retime, search, first, last)
        if search.kernels.retime_levels:
            call(search.kernels.retime_levels, search)


@step
def insert(search: Search, city: int, place: int, there: int, on: int) -> None:
    """Visit a city after the one at `place`, with these options on the legs to it and from it."""
    for later in range(leg_count(search), place, -1):
        moved = search.order[np.uint64(later)]
        search.order[np.uint64(later + 1)] = moved
        search.stops[np.uint64(moved)].position = later + 1
    search.order[place + 1] = city
    count_visit(search, city, 1.0)
    set_leg(search, search.order[place], city, there)
    set_leg(search, city, search.order[place + 2], on)
    call(search.kernels.relink, search, place, place + 2)


@step
def remove(search: Search, city: int) -> None:
    """Take one city out of the plan, while the queue is empty."""
    search.queue[0], search.state.queued = city, 1
    call(search.kernels.remove_queued, search)
    search.state.queued = 0


@step
def remove_queued(search: Search) -> None:
    """Take the queue's cities out of the plan. They stay in the queue."""
    count = leg_count(search)
    first, last, removed = count, 0, 0
    for slot in range(search.state.queued):
        city = search.queue[slot]
        stop = search.stops[city]
        if stop.position != NONE:
            first, last, removed = min(first, stop.position), max(last, stop.position), removed + 1
            stop.position = NONE
            set_leg(search, city, NONE, 0)
            count_visit(search, city, -1.0)
            _set_changes(search, city, 0)
            if search.state.has_windows:
                search.plan.late -= search.clocks[city].late
                search.clocks[city].late = 0.0
    if removed:
        free = first
        for place in range(first, count + 1):
            city = search.order[np.uint64(place)]
            if search.stops[np.uint64(city)].position != NONE:
                search.order[np.uint64(free)], search.stops[np.uint64(city)].position = city, free
                free += 1
        call(search.kernels.relink, search, first - 1, last + 1 - removed)
