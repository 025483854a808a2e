"""Proposing a move: the new path, written as pieces of the present one.

A piece is a stretch of places, which is reversed if its first place is the later one. The first
piece begins at home and the last one ends at the finish. A new leg leads into each piece but the
first. Each `propose_` function proposes nothing if its arguments make no move.
"""

import numpy as np

from tsp4d_core.kernels.native import call, step
from tsp4d_plugins.lns.costs import best_leg, leaving, leg_sum, pair_of, priced
from tsp4d_plugins.lns.search import COST, NONE, Search, draw, leg_count
from tsp4d_plugins.toolkit.arrays import small_kernel

# The share of moves whose new legs keep the old options, as a rule may need them to.
_KEEPING_SHARE = 0.2


@small_kernel
def _add_piece(search: Search, first: int, last: int, city: int) -> None:
    """A city that is new to the plan has no places."""
    piece = search.pieces[np.uint64(search.proposal.pieces)]
    piece.first, piece.last, piece.option = first, last, 0
    piece.first_city = city if first == NONE else search.order[np.uint64(first)]
    piece.last_city = city if first == NONE else search.order[np.uint64(last)]
    search.proposal.pieces += 1


@small_kernel
def _add(search: Search, first: int, last: int, reverse: bool) -> None:
    if first > last:
        return
    if not reverse:
        _add_piece(search, first, last, NONE)
    elif search.proposal.is_symmetric:
        _add_piece(search, last, first, NONE)
    else:  # each leg of the stretch is another one now
        for place in range(last, first - 1, -1):
            _add_piece(search, place, place, NONE)


@small_kernel
def _begin(search: Search, last: int) -> None:
    _add_piece(search, 0, last, NONE)


@small_kernel
def _end(search: Search, first: int) -> None:
    _add_piece(search, first, leg_count(search), NONE)
    if search.kernels.choose_legs:
        call(search.kernels.choose_legs, search)


@small_kernel
def withdraw(search: Search) -> None:
    """Propose nothing."""
    search.proposal.pieces, search.proposal.added, search.proposal.dropped = 0, NONE, NONE


@step
def propose_reversal(search: Search, first: int, last: int) -> None:
    """Reverse the cities from one place to another."""
    withdraw(search)
    if 0 < first < last < leg_count(search):
        _begin(search, first - 1)
        _add(search, first, last, True)
        _end(search, last + 1)


@step
def propose_shift(search: Search, first: int, last: int, after: int, reverse: bool) -> None:
    """Put the cities from one place to another behind the city at the place `after`."""
    withdraw(search)
    if not 0 < first <= last < leg_count(search):
        return
    if 0 <= after < first - 1:
        _begin(search, after)
        _add(search, first, last, reverse)
        _add(search, after + 1, first - 1, False)
        _end(search, last + 1)
    elif last < after < leg_count(search):
        _begin(search, first - 1)
        _add(search, last + 1, after, False)
        _add(search, first, last, reverse)
        _end(search, after + 1)


@step
def propose_swap(search: Search, first: int, last: int, other_first: int, other_last: int) -> None:
    """Let two stretches of cities change places."""
    withdraw(search)
    if other_first < first:
        first, last, other_first, other_last = other_first, other_last, first, last
    if 0 < first <= last < other_first <= other_last < leg_count(search):
        _begin(search, first - 1)
        _add(search, other_first, other_last, False)
        _add(search, last + 1, other_first - 1, False)
        _add(search, first, last, False)
        _end(search, other_last + 1)


@step
def propose_option(search: Search, place: int, option: int) -> None:
    """Take another route or vehicle on the leg that leaves a place."""
    withdraw(search)
    if 0 <= place < leg_count(search) and 0 <= option < len(search.vehicles):
        city, head = search.order[place], search.order[place + 1]
        if option != search.stops[city].option and _exists(search, city, head, option):
            _begin(search, place)
            _add_piece(search, place + 1, leg_count(search), NONE)
            search.pieces[1].option = option


@step
def propose_vehicle(search: Search, first: int, last: int, vehicle: int) -> None:
    """Go from one place to another by this vehicle, on its best routes, wherever it can."""
    withdraw(search)
    if not 0 <= first < last <= leg_count(search):
        return
    _begin(search, first)
    is_new = False
    for place in range(first + 1, last + 1):
        _add_piece(search, place, place if place < last else leg_count(search), NONE)
        piece, tail = search.pieces[place - first], search.order[place - 1]
        pair, least = pair_of(search, tail, piece.first_city), np.inf
        piece.option = search.stops[tail].option
        for option in range(len(search.vehicles)):
            if search.vehicles[option] == vehicle and priced(search, pair, option) < least:
                least, piece.option = priced(search, pair, option), option
        is_new |= piece.option != search.stops[tail].option
    if not is_new:
        withdraw(search)


@step
def propose_visit(search: Search, city: int, after: int, dropped: int) -> None:
    """Visit a city behind the place `after`, and leave out the one at the place `dropped`.

    `city` or `dropped` may be -1. If another city of the same group is visited, that is left out.
    """
    withdraw(search)
    count, replaced = leg_count(search), NONE
    if city != NONE:
        is_city = 0 <= city < len(search.stops) - 1 and city != search.state.end
        if not (is_city and search.stops[city].position == NONE and 0 <= after < count):
            return
        replaced = _place_of_group(search, city)
    if replaced != NONE:
        dropped = replaced
    elif 0 < dropped < count and not search.cities[search.order[dropped]].optional:
        return
    if not (0 < dropped < count or (dropped == NONE and city != NONE)):
        return
    search.proposal.added = city
    search.proposal.dropped = NONE if dropped == NONE else search.order[dropped]
    if city == NONE:
        _begin(search, dropped - 1)
        _end(search, dropped + 1)
    elif dropped > after:
        _begin(search, after)
        _add_piece(search, NONE, NONE, city)
        _add(search, after + 1, dropped - 1, False)
        _end(search, dropped + 1)
    else:
        _begin(search, after if dropped == NONE else dropped - 1)
        if dropped != NONE:
            _add(search, dropped + 1, after, False)
        _add_piece(search, NONE, NONE, city)
        _end(search, after + 1)


@step
def _place_of_group(search: Search, city: int) -> int:
    """Where another city of the same group is visited, or -1."""
    other = search.cities[city].next_in_group
    while other != city and other != search.state.end and search.stops[other].position == NONE:
        other = search.cities[other].next_in_group
    return leg_count(search) if other == search.state.end else int(search.stops[other].position)


@step
def _exists(search: Search, tail: int, head: int, option: int) -> bool:
    return leg_sum(search, tail, head, option, COST) < np.inf


@step
def inner_vehicles(search: Search, index: int) -> tuple[int, int]:
    """The vehicles on the first and the last leg within a piece; -1 if no change can count."""
    piece = search.pieces[index]
    if piece.first == piece.last or not search.state.has_changes:
        return NONE, NONE
    earlier = leaving(search, search.order[min(piece.first, piece.last)])
    later = leaving(search, search.order[max(piece.first, piece.last) - 1])
    return (earlier, later) if piece.first < piece.last else (later, earlier)


@step
def choose_legs(search: Search) -> None:
    """Give each new leg the best option, or sometimes that which left its city before."""
    come, keep_options = NONE, draw(search) < _KEEPING_SHARE
    for index in range(1, search.proposal.pieces):
        piece, tail = search.pieces[index], search.pieces[index - 1].last_city
        before = inner_vehicles(search, index - 1)[1]
        come = come if before == NONE else before
        piece.option = search.stops[tail].option
        if not (keep_options and _exists(search, tail, piece.first_city, piece.option)):
            go = inner_vehicles(search, index)[0]
            piece.option = best_leg(search, tail, piece.first_city, come, go)[1]
        come = search.vehicles[piece.option]


@step
def spell_out(search: Search) -> tuple[int, int]:
    """Write the part of the new path that changes to `trial_path`, and return its end places.

    Row 0 gets the cities, and row 1 the option of the leg that reaches each.
    """
    first = last = search.pieces[0].last
    cities, options = search.trial_path[0], search.trial_path[1]
    cities[first] = search.order[first]
    for index in range(1, search.proposal.pieces):
        piece, last = search.pieces[index], last + 1
        cities[last], options[last] = piece.first_city, piece.option
        if index == search.proposal.pieces - 1:
            break
        way = 1 if piece.first < piece.last else -1
        for place in range(piece.first + way, piece.last + way, way):
            last += 1
            cities[last] = search.order[np.uint64(place)]
            tail = search.order[np.uint64(min(place, place - way))]
            options[last] = search.stops[np.uint64(tail)].option
    return first, last
