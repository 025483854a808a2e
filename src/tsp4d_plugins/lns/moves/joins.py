"""Asking the rules about a move in constant time, where all of them have `join`.

A move joins a few pieces of the plan. Two tables sum up the ways from home and to the end; their
entries last for as long as the plan keeps those legs. The pieces between them come from a disjoint
sparse table: at each level the places form blocks, and an entry sums up the way between a place and
the middle of its block. So any piece is two entries. These carry the mark of their plan. All
entries are filled when first needed.
"""

import numpy as np

from tsp4d_core import stepper as rules
from tsp4d_core.kernels.native import call, step
from tsp4d_plugins.lns.costs import leg_price
from tsp4d_plugins.lns.insertion import detour, list_near_places
from tsp4d_plugins.lns.rule_walk import has_step, price_of
from tsp4d_plugins.lns.search import JOINS, NONE, Search, draw, leg_count

# The rows of `Stepper.segments`: a single city, work space, and then the tables.
_CITY, _PIECE, _SO_FAR, _FIRST_TABLE = 0, 1, 2, 4
# The first tables sum up the way from home, and the way to the end. Then each level has two.
_FROM_HOME, _TO_END, _FIRST_LEVEL = 0, 1, 2


def set_up_joins(search: Search) -> None:
    """Make room for the tables, if the rules can use them."""
    nodes, stepper = len(search.stops), search.stepper
    if not stepper.segment_width or search.state.delay_is_cost:
        return
    search.state.earliness = 0.0  # a join does not know where its violation is
    tables = _FIRST_LEVEL + 2 * nodes.bit_length()
    search.segment_marks = np.zeros((tables, nodes), dtype=np.int64)
    search.joins = np.zeros(2, JOINS)
    stepper.segments = np.zeros((_FIRST_TABLE + tables * nodes, stepper.segment_width))
    search.link(sum_up_block, 0, 0, 0, True)
    search.link(sum_up_ends, 0, 0)
    search.link(join_pieces)
    search.link(renew_states)
    search.kernels.walk_plan = search.kernels.walk_rules
    search.link(join_rules, 0, 0, name="walk_rules")


@step
def can_join(search: Search) -> bool:
    """No rule is shown a gap, and a plan that stays at home has no leg to join."""
    has_gap = search.state.has_gaps and search.sums[len(search.prices) - 1] > 0
    return bool(search.kernels.join_pieces and leg_count(search) > 2 and not has_gap)


@step
def _city(search: Search, node: int) -> int:
    """The finish is home, the fixed end, or -1 where the trip is open."""
    if node < len(search.stops) - 1:
        return node
    return int(search.state.home if search.state.is_closed else search.state.end)


@step
def _join_at(search: Search, left: int, place: int, right: int, joined: int, reverse: bool) -> None:
    """Join the summaries on both sides of the plan's leg that leaves a place."""
    tail = search.order[np.uint64(place)]
    head = _city(search, search.order[np.uint64(place + 1)])
    option = search.options[search.stops[np.uint64(tail)].option]
    if reverse:
        left, tail, head, right = right, head, tail, left
    if search.kernels.fill_leg:
        has_step(search, tail, head, option)
    rules.join(search.stepper, left, tail, head, option, right, joined)


@step
def _last_place(search: Search) -> int:
    """The place at which the last leg ends."""
    return leg_count(search) - (_city(search, len(search.stops) - 1) == NONE)


@step
def _leg_number(search: Search, place: int) -> int:
    city = search.order[np.uint64(place)]
    stop = search.stops[np.uint64(city)]
    return int((city * len(search.stops) + stop.successor) * len(search.vehicles) + stop.option)


@step
def sum_up_ends(search: Search, table: int, legs: int) -> None:
    """Fill the entries of the first or the last so many legs. The marks are their numbers."""
    joins, marks, end = search.joins[table], search.segment_marks[table], _last_place(search)
    first, way = (0, 1) if table == _FROM_HOME else (end - 1, -1)
    if joins.mark != search.plan.mark:
        kept, most = 0, min(joins.legs, end)
        while kept < most and marks[kept] == _leg_number(search, first + way * kept):
            kept += 1
        joins.legs, joins.mark = kept, search.plan.mark
    start = _FIRST_TABLE + table * len(search.stops)
    for known in range(joins.legs, legs):
        place, row = first + way * known, start + known
        left, right = (row, _CITY) if table == _FROM_HOME else (_CITY, row)
        _join_at(search, left, place, right, row + 1, False)
        marks[known], joins.legs = _leg_number(search, place), known + 1


@step
def _end_piece(search: Search, table: int, legs: int) -> int:
    joins = search.joins[table]
    if joins.mark != search.plan.mark or joins.legs < legs:
        call(search.kernels.sum_up_ends, search, np.int64(table), np.int64(legs))
    return _FIRST_TABLE + table * len(search.stops) + legs


@step
def sum_up_block(search: Search, table: int, anchor: int, place: int, reverse: bool) -> None:
    """Fill the entries of a table from the place `anchor` up to `place`."""
    marks, start = search.segment_marks[table], _FIRST_TABLE + table * len(search.stops)
    way, known = 1 if place > anchor else -1, place
    while known != anchor and marks[known] != search.plan.mark:
        known -= way
    for at in range(known + way, place + way, way):
        inner = _CITY if at - way == anchor else start + at - way
        left, right = (inner, _CITY) if way > 0 else (_CITY, inner)
        _join_at(search, left, min(at, at - way), right, start + at, reverse)
        marks[at] = search.plan.mark


@step
def _entry(search: Search, table: int, anchor: int, place: int, reverse: bool) -> int:
    if place == anchor:
        return _CITY
    if search.segment_marks[np.uint64(table), np.uint64(place)] != search.plan.mark:
        call(search.kernels.sum_up_block, search, np.int64(table), np.int64(anchor), place, reverse)
    return _FIRST_TABLE + table * len(search.stops) + place


@step
def _inner_piece(search: Search, first: int, last: int) -> int:
    if first == last:
        return _CITY
    low, high, reverse, level = min(first, last), max(first, last), first > last, 0
    while (low ^ high) >> (level + 1):
        level += 1
    middle, table = high >> level << level, _FIRST_LEVEL + 2 * level + reverse
    left = _entry(search, table, middle - 1, low, reverse)
    right = _entry(search, table, middle, high, reverse)
    _join_at(search, left, middle - 1, right, _PIECE, reverse)
    return _PIECE


@step
def _go_on(search: Search, so_far: int, tail: int, head: int, option: int, piece: int) -> int:
    """The row that sums up `so_far`, a leg and a piece; -1 after a leg that is missing."""
    stepper, option = search.stepper, search.options[option]
    if so_far == NONE or not has_step(search, tail, head, option):
        return NONE
    joined = _SO_FAR + (so_far == _SO_FAR)
    rules.join(stepper, so_far, tail, head, option, piece, joined)
    return joined


@step
def _go_to_end(search: Search, so_far: int, tail: int, option: int, place: int) -> int:
    """Go on from `tail` to a place of the plan, and follow that to its end."""
    head = _city(search, search.order[np.uint64(place)])
    if head == NONE:
        return so_far
    rest = _end_piece(search, _TO_END, _last_place(search) - place)
    return _go_on(search, so_far, tail, head, option, rest)


@step
def _price(search: Search, row: int) -> float:
    return np.inf if row == NONE else price_of(search, search.stepper.segments[row])


@step
def join_rules(search: Search, first: int, last: int) -> None:
    """In place of `walk_rules`. The plan's states are left until a walk needs them."""
    search.plan.is_stale = True
    if can_join(search):
        tail = search.order[first]
        so_far = _end_piece(search, _FROM_HOME, first)
        row = _go_to_end(search, so_far, tail, search.stops[tail].option, first + 1)
        search.plan.rule_cost = search.stepper.segments[row, rules.COST]
        search.plan.violation = search.stepper.segments[row, rules.VIOLATION]
    else:
        call(search.kernels.renew_states, search)


@step
def renew_states(search: Search) -> None:
    search.plan.is_stale = search.state.rechooses = False
    call(search.kernels.walk_plan, search, 0, leg_count(search))


@step
def join_pieces(search: Search) -> float:
    """The rules' cost and penalty after the proposed move."""
    pieces, last = search.pieces, search.proposal.pieces - 1
    so_far = _end_piece(search, _FROM_HOME, pieces[0].last)
    for index in range(1, last):
        piece, tail = pieces[np.uint64(index)], pieces[np.uint64(index - 1)].last_city
        inner = _inner_piece(search, piece.first, piece.last)
        so_far = _go_on(search, so_far, tail, piece.first_city, piece.option, inner)
    tail, piece = pieces[last - 1].last_city, pieces[last]
    return _price(search, _go_to_end(search, so_far, tail, piece.option, piece.first))


@step
def best_place_by_joins(search: Search, city: int, blink: float) -> None:
    """As `best_place`, with the rules' price at each place."""
    found, least, breaks_more = search.insertion, np.inf, False
    found.city, found.place, found.first, found.last = city, NONE, 0, leg_count(search) - 1
    for slot in range(list_near_places(search, city, 0, found.last) if can_join(search) else 0):
        place = search.scratch[slot]
        cost, there, on = detour(search, place, city, False)
        cost -= leg_price(search, search.order[place])
        so_far = _end_piece(search, _FROM_HOME, place)
        so_far = _go_on(search, so_far, search.order[place], city, there, _CITY)
        row = _go_to_end(search, so_far, city, on, place + 1)
        cost += _price(search, row)
        if cost < least and (least == np.inf or draw(search) >= blink):
            least, found.place, found.there, found.on = cost, place, there, on
            breaks_more = search.stepper.segments[row, rules.VIOLATION] > search.plan.violation
    if found.place == NONE or breaks_more:
        call(search.kernels.best_place_by_walks, search, city, blink)
