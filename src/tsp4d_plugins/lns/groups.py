"""Choosing which city of a group the plan visits."""

import numpy as np

from tsp4d_core.kernels.native import ask, call, step
from tsp4d_plugins.lns.costs import best_leg, plan_cost, usual_leg
from tsp4d_plugins.lns.descent import undo_unless_cheaper
from tsp4d_plugins.lns.edits import insert, remove
from tsp4d_plugins.lns.search import (
    COST,
    NONE,
    TIME,
    UNDO,
    Search,
    draw,
    draw_below,
    leg_count,
    save,
)


@step
def _visits_to_group(search: Search, city: int) -> int:
    visits = 0
    for _ in range(search.cities[city].group_size):
        visits += search.stops[city].position != NONE or city == search.state.end
        city = search.cities[city].next_in_group
    return visits


@step
def check_groups(search: Search) -> None:
    """Set the plan's violation to the number of cities whose group has too many visits or none."""
    wrong = 0
    for city in range(len(search.stops) - 1):
        entry, is_visited = search.cities[city], search.stops[city].position != NONE
        # Asking the visited cities and the lowest of each ring covers every group.
        if is_visited or entry.next_in_group >= city:
            visits = _visits_to_group(search, city)
            wrong += visits > 1 or (visits == 0 and not entry.optional)
    search.plan.violation = wrong


@step
def best_member(search: Search, city: int, blink: float) -> None:
    """As `best_place`, for the best city of this one's group. A visited group has no place."""
    found, size = search.insertion, search.cities[city].group_size
    least, best = np.inf, (city, NONE, 0, 0)
    found.first, found.last = 0, -1
    for _ in range(draw_below(search, size)):
        city = search.cities[city].next_in_group
    for _ in range(0 if _visits_to_group(search, city) else size):
        city = search.cities[city].next_in_group
        if least == np.inf or draw(search) >= blink:
            call(search.kernels.best_place, search, city, blink)
            if found.place != NONE:
                place, there, on = found.place, found.there, found.on
                direct = search.stops[search.order[place]].option
                cost = ask(search.kernels.visit_cost, search, place, city, there, on, direct, 1.0)
                if cost < least:
                    least, best = cost, (city, place, there, on)
    found.city, found.place, found.there, found.on = best


@step
def choose_members(search: Search) -> None:
    """Take the best cities for the plan's order of groups, near the legs that have changed.

    This is a shortest path through the layers of the groups: the cluster optimisation of
    Fischetti, Salazar and Toth (1997).
    """
    count, previous, choices = leg_count(search), search.order[0], 1
    search.estimates[previous] = 0.0
    for place in range(1, count + 1):
        city = search.order[place]
        is_free = search.cities[city].is_touched or search.cities[previous].is_touched
        size = search.cities[city].group_size if is_free else 1
        for _ in range(size):
            _reach(search, city, previous, choices)
            city = search.cities[city].next_in_group
        previous, choices = search.order[place], size
    city, cost, touched = search.parents[previous], plan_cost(search), search.state.touched
    save(search, UNDO)
    for place in range(count - 1, 0, -1):
        if city != search.order[place]:
            remove(search, search.order[place])
            there = best_leg(search, search.order[place - 1], city, NONE, NONE)[1]
            on = best_leg(search, city, search.order[place], NONE, NONE)[1]
            insert(search, city, place - 1, there, on)
        city = search.parents[city]
    undo_unless_cheaper(search, cost, touched)


@step
def _reach(search: Search, city: int, tail: int, choices: int) -> None:
    """Find the cheapest way to a city from so many of the group of `tail`."""
    least, best = np.inf, tail
    for _ in range(choices):
        price = search.estimates[tail] + usual_leg(search, tail, city, NONE, NONE)[0]
        if price < least:
            least, best = price, tail
        tail = search.cities[tail].next_in_group
    visit = search.visits[city, COST] + search.prices[TIME] * search.visits[city, TIME]
    search.estimates[city], search.parents[city] = least + visit, best
