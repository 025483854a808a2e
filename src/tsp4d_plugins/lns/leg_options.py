"""Choosing routes and vehicles anew, for the order that the plan has."""

import numpy as np

from tsp4d_core.kernels.native import ask, call, step
from tsp4d_plugins.lns.costs import (
    arriving,
    cost_of_sums,
    differ,
    leaving,
    pair_of,
    possible_saving,
    priced,
)
from tsp4d_plugins.lns.edits import set_leg
from tsp4d_plugins.lns.search import COST, NONE, TIME, Search, leg_count
from tsp4d_plugins.lns.timeline import leg_delay


@step
def better_option(search: Search, place: int) -> float:
    """The best option for the leg that leaves a place, or -1 if it has that."""
    city, head = search.order[place], search.order[place + 1]
    legs = search.legs[pair_of(search, city, head)]
    own, least, best = search.stops[city].option, np.inf, NONE
    come, go = arriving(search, place), leaving(search, head)
    changes = search.stops[city].changes + search.stops[head].changes
    for index in range(len(search.sums)):
        search.trial_sums[index] = search.sums[index]
    for option in range(len(search.vehicles)):
        if legs[option, COST] < np.inf:
            vehicle = search.vehicles[option]
            more = differ(come, vehicle) + differ(vehicle, go) - changes
            index = 0
            while index < len(search.prices):
                added = legs[option, index] - legs[own, index]
                added += more * search.penalties[index].change
                search.trial_sums[index] = search.sums[index] + added
                index += 1
            cost = cost_of_sums(search, search.trial_sums)
            if search.state.has_windows:
                travel = search.clocks[city].travel + search.trial_sums[TIME] - search.sums[TIME]
                cost += leg_delay(search, city, head, travel)
            if search.kernels.rule_change and cost - possible_saving(search) <= least:
                change, none = search.kernels.rule_change, np.int64(NONE)
                cost += ask(change, search, place, none, option, option, place + 1, least - cost)
            if cost < least or (cost == least and option == own):
                least, best = cost, option
    return float(NONE if best == own else best)


@step
def choose_vehicles(search: Search) -> None:
    """Choose all legs anew at the present prices, by a dynamic program over the vehicles."""
    count, costs, options = leg_count(search), search.path_costs, search.path_options
    leader = 0
    for place in range(count):
        least, followed = costs[place, leader] if place else 0.0, leader
        pair = pair_of(search, search.order[place], search.order[place + 1])
        for vehicle in range(costs.shape[1]):
            costs[place + 1, vehicle] = np.inf
        for option in range(len(search.vehicles)):
            vehicle = search.vehicles[option]
            cost = min(costs[place, vehicle], least + search.state.fee) if place else 0.0
            cost += priced(search, pair, option)
            if cost < costs[place + 1, vehicle]:
                costs[place + 1, vehicle], options[place, vehicle] = cost, option
                leader = vehicle if cost <= costs[place + 1, leader] else leader
        search.scratch[place] = followed
    for place in range(count - 1, -1, -1):
        city, followed = search.order[place], search.scratch[place]
        if options[place, leader] != search.stops[city].option:
            set_leg(search, city, search.order[place + 1], options[place, leader])
        if costs[place, leader] > costs[place, followed] + search.state.fee:
            leader = followed
    call(search.kernels.relink, search, 0, count)
