"""What a proposed move changes in the plan's loss, and making it.

The sums change by the legs between the pieces alone. Opening hours and rules can only add to that,
so they are followed only for a move that may still be good enough.
"""

import numpy as np

from tsp4d_core.kernels.native import ask, call, step
from tsp4d_plugins.lns.costs import (
    arriving,
    cost_of_sums,
    differ,
    leg_sum,
    pair_of,
    plan_cost,
    rule_price,
)
from tsp4d_plugins.lns.edits import count_visit, remove, set_leg
from tsp4d_plugins.lns.loop import report
from tsp4d_plugins.lns.moves.joins import can_join
from tsp4d_plugins.lns.moves.proposals import inner_vehicles, spell_out, withdraw
from tsp4d_plugins.lns.rule_walk import finish_walk, start_walk, walk_to
from tsp4d_plugins.lns.search import (
    COST,
    LATENESS,
    NONE,
    TIME,
    UNDO,
    Search,
    leg_count,
    restore,
    save,
    touch,
)
from tsp4d_plugins.lns.timeline import spell_at
from tsp4d_plugins.toolkit.arrays import small_kernel


@step
def loss(search: Search) -> float:
    """The plan's loss, with penalties for what it breaks. Lower is better."""
    return ask(search.kernels.score, search) if search.kernels.score else plan_cost(search)


@step
def moves_left(search: Search) -> int:
    """How many more moves `change` may measure in this batch."""
    return int(search.proposal.moves_left)


@step
def change(search: Search, most: float) -> float:
    """How much the proposed move would add to the loss. It counts as an evaluation.

    A result above `most` may be inexact. It is inf if nothing is proposed, or no move is left.
    """
    if search.proposal.moves_left <= 0:
        return np.inf
    search.proposal.moves_left -= 1
    return ask(search.kernels.measure, search, float(most)) if search.proposal.pieces else np.inf


@step
def apply(search: Search) -> None:
    """Make the proposed move."""
    if search.proposal.pieces:
        call(search.kernels.make_move, search)


@step
def measure(search: Search, most: float) -> float:
    if search.kernels.score:
        return ask(search.kernels.try_out, search)
    _fill_trial_sums(search)
    least = cost_of_sums(search, search.trial_sums) - plan_cost(search)
    if least > most or not (search.state.has_windows or search.kernels.price_rules):
        return least
    search.proposal.detour = least + rule_price(search)
    if search.proposal.detour > search.proposal.most_detour:
        return np.inf
    if search.state.has_windows:
        return ask(search.kernels.follow_clock, search, least, most)
    if can_join(search):
        price = ask(search.kernels.join_pieces, search)
        if price < np.inf:
            return least + price
    if search.proposal.added != NONE and search.proposal.dropped != NONE:
        # A walk would end where it meets the plan's state, though other cities are visited now.
        return ask(search.kernels.try_out, search)
    return least + ask(search.kernels.price_rules, search, most - least)


@step
def measure_costs(search: Search, most: float) -> float:
    """In place of `measure`, where nothing counts but the legs' costs."""
    added = 0.0
    for index in range(1, search.proposal.pieces):
        tail, piece = search.pieces[np.uint64(index - 1)].last_city, search.pieces[np.uint64(index)]
        city = cut_city(search, index - 1)
        stop = search.stops[np.uint64(city)]
        added += leg_sum(search, tail, piece.first_city, piece.option, COST)
        added -= leg_sum(search, city, stop.successor, stop.option, COST)
    return added


@step
def _fill_trial_sums(search: Search) -> None:
    proposal, sums = search.proposal, search.trial_sums
    for index in range(len(sums)):
        sums[index] = search.sums[index]
    for index in range(1, proposal.pieces):
        previous, piece = search.pieces[np.uint64(index - 1)], search.pieces[np.uint64(index)]
        _add_leg(search, previous.last_city, piece.first_city, piece.option, 1.0)
        if previous.first != NONE:
            _subtract_leg(search, cut_city(search, index - 1))
    if proposal.added != NONE:
        for index in range(len(sums)):
            sums[index] += search.visits[proposal.added, index]
    if proposal.dropped != NONE:
        _subtract_leg(search, proposal.dropped)
        for index in range(len(sums)):
            sums[index] -= search.visits[proposal.dropped, index]
    if search.state.has_changes:
        more = _more_changes(search)
        for index in range(len(search.prices)):
            sums[index] += more * search.penalties[index].change


@small_kernel
def cut_city(search: Search, index: int) -> int:
    """The city whose present leg leaves a piece."""
    piece = search.pieces[np.uint64(index)]
    return int(piece.last_city if piece.first < piece.last else piece.first_city)


@small_kernel
def _add_leg(search: Search, tail: int, head: int, option: int, sign: float) -> None:
    pair, index = np.uint64(pair_of(search, tail, head)), 0
    while index < len(search.prices):  # too short a loop to gain from vector instructions
        search.trial_sums[index] += sign * search.legs[pair, np.uint64(option), index]
        index += 1


@small_kernel
def _subtract_leg(search: Search, city: int) -> None:
    stop = search.stops[np.uint64(city)]
    _add_leg(search, city, stop.successor, stop.option, -1.0)


@step
def _more_changes(search: Search) -> int:
    """The changes of vehicle at the ends of the pieces, minus those that are there now."""
    dropped, start = search.proposal.dropped, search.pieces[0]
    more = -search.stops[start.last_city].changes
    more -= 0 if dropped == NONE else search.stops[dropped].changes
    come = arriving(search, start.last)
    for index in range(1, search.proposal.pieces):
        piece = search.pieces[index]
        vehicle = search.vehicles[piece.option]
        more += differ(come, vehicle) - search.stops[piece.first_city].changes
        come = vehicle
        if piece.first != piece.last:
            go, come = inner_vehicles(search, index)
            more += differ(vehicle, go) - search.stops[piece.last_city].changes
    return int(more)


@step
def follow_clock(search: Search, least: float, most: float) -> float:
    """The change under opening hours. Most moves are soon too late; the others are tried out."""
    first, last = spell_out(search)
    cities, options = search.trial_path[0], search.trial_path[1]
    clock, weight = search.clocks[cities[first]].leave, search.penalties[LATENESS].weight
    for place in range(first + 1, last + 1):
        city = cities[place]
        clock += leg_sum(search, cities[place - 1], city, options[place], TIME)
        if place == last:
            least += weight * max(clock - search.clocks[city].latest, 0.0)
        else:
            opens, closes = spell_at(search, city, clock)
            end = max(clock, opens) + search.cities[city].least
            clock = min(end, closes)
            least += weight * (end - clock)
        if least > most:
            return float(least)
    return ask(search.kernels.try_out, search)


@step
def price_rules(search: Search, most: float) -> float:
    """The new cost and penalty of the rules' kernels, by a walk from the first changed place."""
    first, last = spell_out(search)
    start_walk(search, first)
    for place in range(first + 1, last + 1):
        if walk_to(search, search.trial_path[0, place], search.trial_path[1, place]) > most:
            return np.inf
    return finish_walk(search, search.pieces[search.proposal.pieces - 1].first, most)


@step
def try_out(search: Search) -> float:
    """The change, by making the move and undoing it."""
    before = loss(search)
    save(search, UNDO)
    call(search.kernels.edit_plan, search)
    after = loss(search)
    restore(search, UNDO)
    return float(after - before if after < np.inf else np.inf)


@step
def edit_plan(search: Search) -> None:
    proposal, state, touched = search.proposal, search.state, search.state.touched
    first, last = spell_out(search)
    cities, options = search.trial_path[0], search.trial_path[1]
    if proposal.dropped != NONE:
        remove(search, proposal.dropped)
    if proposal.added != NONE:
        for place in range(leg_count(search), last - 2, -1):
            search.order[place + 1] = search.order[place]
            search.stops[search.order[place]].position = place + 1
        count_visit(search, proposal.added, 1.0)
    for place in range(first, last):
        city = search.order[place] = cities[place]
        stop = search.stops[city]
        if stop.successor != cities[place + 1] or stop.option != options[place + 1]:
            set_leg(search, city, cities[place + 1], options[place + 1])
    call(search.kernels.relink, search, first, last)
    while state.touched > touched:
        state.touched -= 1
        search.cities[search.touched[state.touched]].is_touched = 0


@step
def make_move(search: Search) -> None:
    call(search.kernels.edit_plan, search)
    for index in range(1, search.proposal.pieces):
        touch(search, search.pieces[index - 1].last_city)
        touch(search, search.pieces[index].first_city)
    withdraw(search)
    search.proposal.held_pieces = 0
    report(search)
