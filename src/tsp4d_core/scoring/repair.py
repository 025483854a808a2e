"""Kernels that change a decoded plan until the rules' own kernels accept it.

They know a rule by its violations alone. The plan is followed from home. A leg that breaks a rule
takes another option; or else its city is dropped, moved to an earlier place, or put off. If the
whole plan still breaks one, each single vehicle, the quickest legs and more cities are tried.
"""

from typing import NamedTuple

import numpy as np

from tsp4d_core.kernels import copy_into
from tsp4d_core.kernels.native import Arrays, member, step
from tsp4d_core.model import FloatArray, IntArray, Rules
from tsp4d_core.model.hours import Hours
from tsp4d_core.scoring.decoder import ANY_VEHICLE, Tables, excess
from tsp4d_core.stepper import CLOCK, VEHICLE, VIOLATION, Stepper, advance, begin, finish
from tsp4d_core.timeline import begin_stay

_MISSING = 1e6  # the violation that stands for one missing leg
_MOVES_PER_CITY, _PLACES_PER_MOVE = 8, 16
_MOST_STEPS = 500_000

_CITY = np.dtype(
    [(name, "i8") for name in ("group", "successor", "option", "is_chosen", "is_needed", "moves")]
)
_FIELDS = ("end", "closed", "one_vehicle", "vehicle", "quick", "count", "steps_left")
_PLAN = np.dtype([(name, "i8") for name in _FIELDS] + [("price", "f8")])


class Repair(Arrays):
    """A problem, and the plan under repair.

    Attributes:
        cities: `successor` and `option` are the decoded plan's own leg. A city `is_chosen` by the
            decoder, and `is_needed` if it may not be dropped.
        later: the cities that come after city i are `later[bounds[i]:bounds[i + 1]]`.
        states: the stepper's, by place. The last row is spare.
    """

    plan = member(_PLAN, 0)
    cities = member(_CITY)
    costs = member(float, 3)
    amounts = member(float, 4)
    limits = member(float)
    stays = member(float)
    optional = member(bool)
    is_group_required = member(bool)
    bounds = member(np.int64)
    later = member(np.int64)
    order = member(np.int64)
    options = member(np.int64)
    counters = member(np.int64)
    states = member(float, 2)

    def __init__(self, tables: Tables, rules: Rules, width: int) -> None:
        super().__init__()
        size, groups = len(tables.costs), (*rules.groups, *rules.required_groups)
        self.plan, self.cities = np.zeros(1, _PLAN), np.zeros(size, _CITY)
        self.plan.end = -1 if rules.end is None else rules.end
        self.plan.closed, self.plan.one_vehicle = rules.closed, rules.one_vehicle
        self.plan.price = max(tables.prices[len(tables.prices) // 2], 0.0)
        self.costs = tables.costs
        self.amounts, self.limits = tables.amounts, tables.limits
        self.stays, self.optional = rules.min_stay, rules.optional
        self.cities.group = -1
        for index, members in enumerate(groups):
            self.cities.group[members] = index
        self.is_group_required = np.arange(len(groups)) >= len(rules.groups)
        self.bounds = rules.before[:, 0].searchsorted(np.arange(size + 1))
        self.later = rules.before[:, 1].copy()
        self.order, self.options = np.zeros((2, size), np.int64)
        self.counters = np.zeros(max(size, len(groups)), np.int64)
        self.states = np.zeros((size + 2, width))


class _Row(NamedTuple):
    """The cycle, from home to any fixed end, and the best plan for it so far."""

    cycle: IntArray
    order: IntArray
    options: IntArray
    visits: IntArray  # the count, in an array of one


@step
def repair_plans(
    repair: Repair,
    stepper: Stepper,
    cycles: IntArray,
    orders: IntArray,
    options: IntArray,
    counts: IntArray,
) -> None:
    """Change in place the plans that the decoder has made of `cycles`."""
    plan, vehicles, size = repair.plan, stepper.trip.vehicles, orders.shape[1]
    for index in range(len(orders)):
        row = _Row(cycles[index], orders[index], options[index], counts[index : index + 1])
        for place in range(size):
            entry = repair.cities[row.order[place]]
            entry.successor = row.order[place + 1 if place + 1 < counts[index] else 0]
            entry.option, entry.is_chosen = row.options[place], place < counts[index]
        usual = row.options[0] % vehicles if plan.one_vehicle else ANY_VEHICLE
        least, skipped, more = np.inf, size - counts[index], 0
        while least > 0 and more < max(2 * skipped, 1):
            for attempt in range(vehicles + 2):
                plan.vehicle = attempt - 1 if 1 <= attempt <= vehicles else usual
                plan.quick = attempt == vehicles + 1
                choices = repair.costs.shape[2] if plan.quick else vehicles
                if least > 0 and (attempt == 0 or choices > 1):
                    least = _attempt(repair, stepper, row, more, least)
            more = max(2 * more, 1)


@step
def _attempt(repair: Repair, stepper: Stepper, row: _Row, more: int, least: float) -> float:
    """Repair the plan with `more` further cities. Keep it if its violation is below `least`."""
    plan, size, last = repair.plan, len(repair.order), np.inf
    plan.steps_left = min(2 * size * (size + 25), _MOST_STEPS)
    _choose_cities(repair, row.cycle, more)
    _sort_by_precedence(repair)
    _scan(repair, stepper)
    while True:  # drop the last optional city for as long as that does no harm
        violation = _close(repair, stepper)
        if violation < least:
            least, row.visits[0] = violation, plan.count
            copy_into(repair.order, row.order)
            copy_into(repair.options, row.options)
        place = plan.count - 1
        while place and repair.cities[repair.order[place]].is_needed:
            place -= 1
        if not (place and 0 < violation <= last and plan.steps_left > -_MOST_STEPS):
            return least
        last = violation
        _drop(repair, stepper, place)
        _walk(repair, stepper, place, plan.count - 1, np.inf)


@step
def _choose_cities(repair: Repair, cycle: IntArray, more: int) -> None:
    """Fill `order` with the cities to visit, in the cycle's order, and then the others."""
    member_of = repair.counters
    for group in range(len(repair.is_group_required)):
        member_of[group] = -1
    for city in cycle:
        entry = repair.cities[city]
        if entry.group >= 0:
            rival = member_of[entry.group]
            is_first = rival < 0 or entry.is_chosen > repair.cities[rival].is_chosen
            if is_first or not repair.optional[city]:
                member_of[entry.group] = city
    count, back = 0, len(cycle)
    for city in cycle:
        entry = repair.cities[city]
        is_allowed = entry.group < 0 or member_of[entry.group] == city
        stands_for_group = entry.group >= 0 and is_allowed and repair.is_group_required[entry.group]
        entry.is_needed, entry.moves = stands_for_group or not repair.optional[city], 0
        is_usual = entry.is_needed or entry.is_chosen
        if entry.is_needed or (is_allowed and (is_usual or more > 0)):
            repair.order[count], count, more = city, count + 1, more - (not is_usual)
        else:
            repair.order[back - 1], back = city, back - 1
    repair.plan.count = count


@step
def _sort_by_precedence(repair: Repair) -> None:
    """Put off each city until those have come that the rules' structure says come before it."""
    order, count, waits = repair.order, repair.plan.count, repair.counters
    for city in range(len(order)):
        waits[city] = 0
    for city in order[:count]:
        for other in repair.later[repair.bounds[city] : repair.bounds[city + 1]]:
            waits[other] += 1
    for place in range(count):
        ready = place
        while 0 < ready < count and waits[order[ready]]:
            ready += 1
        if ready < count and order[ready] != repair.plan.end:
            _move(order, ready, place)
        for other in repair.later[repair.bounds[order[place]] : repair.bounds[order[place] + 1]]:
            waits[other] -= 1


@step
def _scan(repair: Repair, stepper: Stepper) -> None:
    plan, place = repair.plan, 1
    _begin(repair, stepper)
    while place < plan.count:
        city = repair.order[place]
        entry = repair.cities[city]
        if _extend(repair, stepper, place, city) == 0 or city == plan.end:
            place += 1
        elif not entry.is_needed:
            _drop(repair, stepper, place)
        elif plan.steps_left <= 0:
            place += 1
        elif entry.moves < _MOVES_PER_CITY:
            entry.moves += 1
            place = _move_earlier(repair, stepper, place)
        else:
            _put_off(repair, stepper, place)
            place += 1


@step
def _move_earlier(repair: Repair, stepper: Stepper, place: int) -> int:
    """Move a city to where it breaks no rule, and return the place from which the scan goes on.

    If later cities then break one wherever it goes, it takes the latest such place: they move next.
    """
    order, city, allowed = repair.order, repair.order[place], repair.states[place - 1, VIOLATION]
    at, latest, tried = place, place, 0
    while at > 1 and tried < _PLACES_PER_MOVE:
        at -= 1
        _move(order, at + 1, at)
        stepper.visited[order[at + 1]] = False
        if _extend(repair, stepper, at, city) == 0:
            if _walk(repair, stepper, at + 1, place, allowed):
                return place + 1
            for other in order[at : place + 1]:
                stepper.visited[other] = False
            latest, tried = latest if tried else at, tried + 1
    if not tried:
        repair.cities[city].moves = _MOVES_PER_CITY
    _move(order, at, latest)
    stepper.visited[city] = False
    _walk(repair, stepper, at, latest - 1, np.inf)
    return latest


@step
def _put_off(repair: Repair, stepper: Stepper, place: int) -> None:
    """Let the next city that breaks no rule go first, if there is one."""
    order = repair.order
    stepper.visited[order[place]] = False
    for later in range(place + 1, repair.plan.count - (repair.plan.end >= 0)):
        if _extend(repair, stepper, place, order[later]) == 0:
            _move(order, later, place)
            return
        stepper.visited[order[later]] = False
    _extend(repair, stepper, place, order[place])


@step
def _drop(repair: Repair, stepper: Stepper, place: int) -> None:
    for city in repair.order[place : repair.plan.count]:
        stepper.visited[city] = False
    repair.plan.count -= 1
    _move(repair.order, place, repair.plan.count)


@step
def _move(order: IntArray, source: int, target: int) -> None:
    city, way = order[source], 1 if source < target else -1
    for place in range(source, target, way):
        order[place] = order[place + way]
    order[target] = city


@step
def _begin(repair: Repair, stepper: Stepper) -> None:
    begin(stepper, repair.states[0], repair.stays[repair.order[0]])
    if not stepper.trip.begin_clock:
        _stay(repair, stepper, repair.states[0], repair.order[0])


@step
def _walk(repair: Repair, stepper: Stepper, first: int, last: int, allowed: float) -> bool:
    """Follow the plan from one place to another, unless its violation passes `allowed`."""
    for place in range(first, last + 1):
        _extend(repair, stepper, place, repair.order[place])
        if repair.states[place, VIOLATION] > allowed:
            return False
    return True


@step
def _close(repair: Repair, stepper: Stepper) -> float:
    """The violation of the whole plan, which has been followed to its last city."""
    order, legs = repair.order, repair.plan.count - 1
    if repair.plan.closed and legs:
        legs += 1
        _extend(repair, stepper, legs, order[0])
    state = repair.states[-1]
    copy_into(repair.states[legs], state)
    finish(stepper, state, order[legs % repair.plan.count])
    for limit in range(len(repair.limits)):
        total = 0.0
        for place in range(legs):
            head = order[(place + 1) % repair.plan.count]
            total += repair.amounts[limit, order[place], head, repair.options[place]]
        state[VIOLATION] += min(excess(total, repair.limits[limit]), _MISSING)
    return float(state[VIOLATION])


@step
def _extend(repair: Repair, stepper: Stepper, place: int, head: int) -> float:
    """Go on to `head` at `place`, by the option that breaks least. Return the violation it adds."""
    plan, tail = repair.plan, repair.order[place - 1]
    state, trial = repair.states[place], repair.states[-1]
    chosen = _preferred_option(repair, stepper, tail, head)
    added = _advance(repair, stepper, place, head, chosen, state)
    for option in range(repair.costs.shape[2] if added > 0 or plan.quick else 0):
        is_allowed = not plan.one_vehicle or option % stepper.trip.vehicles == plan.vehicle
        if is_allowed and option != chosen and repair.costs[tail, head, option] < np.inf:
            other = _advance(repair, stepper, place, head, option, trial)
            if other < added or (other == added and plan.quick and trial[CLOCK] < state[CLOCK]):
                chosen, added = option, other
                copy_into(trial, state)
    repair.options[place - 1] = chosen
    return added


@step
def _preferred_option(repair: Repair, stepper: Stepper, tail: int, head: int) -> int:
    """The decoded plan's own, or else the lightest; of the attempt's vehicle, if it has one."""
    vehicle, entry = repair.plan.vehicle, repair.cities[tail]
    chosen, stride = (0, 1) if vehicle == ANY_VEHICLE else (vehicle, stepper.trip.vehicles)
    least = np.inf
    for option in range(chosen, repair.costs.shape[2], stride):
        if repair.costs[tail, head, option] < np.inf:
            if entry.successor == head and entry.option == option:
                return option
            weight = repair.costs[tail, head, option]
            weight += repair.plan.price * stepper.times[tail, head, option]
            if weight < least:
                chosen, least = option, weight
    return chosen


@step
def _advance(
    repair: Repair, stepper: Stepper, place: int, head: int, option: int, state: FloatArray
) -> float:
    before, tail = repair.states[place - 1], repair.order[place - 1]
    copy_into(before, state)
    repair.plan.steps_left -= 1
    if repair.costs[tail, head, option] == np.inf:
        state[VIOLATION] += _MISSING
        stepper.visited[head] = True
        return _MISSING
    stepper.visited[head] = head == repair.order[0]
    advance(stepper, state, tail, head, option, repair.stays[head])
    if not stepper.trip.advance_clock:
        changes = place > 1 and before[VEHICLE] != state[VEHICLE]
        state[CLOCK] += stepper.times[tail, head, option] + changes * stepper.trip.change_time
        if head != repair.order[0]:
            _stay(repair, stepper, state, head)
    return float(state[VIOLATION] - before[VIOLATION])


@step
def _stay(repair: Repair, stepper: Stepper, state: FloatArray, city: int) -> None:
    """Keep the clock for a stepper that does not, so that a repair minds the hours too."""
    hours = Hours(stepper.opens, stepper.closes, stepper.spell_counts, stepper.trip.period)
    begins, overrun = begin_stay(hours, city, state[CLOCK], repair.stays[city])
    state[CLOCK] = begins + repair.stays[city] - overrun
    state[VIOLATION] += overrun
