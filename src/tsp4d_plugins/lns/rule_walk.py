"""Following the rules that have kernels along the plan, and along a change that is tried.

Each city of the plan keeps the stepper's state after its stay. A *walk* goes on from a copy of one.
It ends early when it has become too dear, or when it meets the state that the plan has there.

A rule may see the route and vehicle, or delay a leg, so a change can spoil the options of later
legs. With `state.rechooses`, a walk takes the best option anew on each leg until the states meet.
"""

import numpy as np

from tsp4d_core import FloatArray
from tsp4d_core import stepper as rules
from tsp4d_core.kernels import copy_into
from tsp4d_core.kernels.native import call, step
from tsp4d_plugins.lns.costs import differ, pair_of, priced, rule_price
from tsp4d_plugins.lns.edits import set_leg
from tsp4d_plugins.lns.search import NONE, VIOLATION, Search, leg_count
from tsp4d_plugins.toolkit.arrays import small_kernel

# On a long plan the states may never meet, so it chooses for at most so many legs.
_MOST_RECHOSEN = 200


@small_kernel
def price_of(search: Search, row: FloatArray) -> float:
    cost = (1 - search.state.rule_discount) * row[rules.COST]
    return float(cost + search.penalties[VIOLATION].weight * row[rules.VIOLATION])


@step
def start_walk(search: Search, place: int) -> None:
    """Begin a walk after the stay at this place of the plan."""
    if search.plan.is_stale:
        call(search.kernels.renew_states, search)
    walk, visited = search.walk, search.stepper.visited
    walk.city, walk.chooses, walk.surcharge = search.order[place], search.state.rechooses, 0.0
    copy_into(search.rule_states[walk.city], search.walk_state)
    for city in range(len(visited)):
        visited[city] = np.uint64(search.stops[city].position) <= np.uint64(place)


@step
def walk_to(search: Search, city: int, option: int) -> float:
    """Go on to a city or to the finish. Return the rules' cost and penalty from home to there."""
    walk = search.walk
    walk.option = _best_option(search, city, option) if walk.chooses else option
    _advance(search, search.walk_state, city, walk.option)
    walk.city, walk.steps = city, walk.steps + 1
    return float(price_of(search, search.walk_state) + walk.surcharge)


@step
def finish_walk(search: Search, place: int, most: float) -> float:
    """Follow the plan on from the place that the walk has reached. Return inf above `most`."""
    price, count = price_of(search, search.walk_state) + search.walk.surcharge, leg_count(search)
    last_rechosen = place + _MOST_RECHOSEN
    while price <= highest_price(search, place, most):
        search.walk.chooses &= place < last_rechosen
        city = search.order[place]
        kept = search.rule_states[city]
        is_over = place == count
        if not is_over and _meets(search, city):
            search.walk.chooses = False
            has_same_visits = kept[rules.POSITION] == search.walk_state[rules.POSITION]
            is_over = has_same_visits or not search.state.rules_see_visits
        if is_over:
            search.walk.violation = search.walk_state[rules.VIOLATION] - kept[rules.VIOLATION]
            price += rule_price(search) - price_of(search, kept)
            return float(price if price <= most else np.inf)
        place += 1
        price = walk_to(search, search.order[place], search.stops[city].option)
    return np.inf


@small_kernel
def highest_price(search: Search, place: int, most: float) -> float:
    """The most that a walk may cost up to a place of the plan, if it is to end below `most`.

    With `state.gives_up_early` this is a guess: that a walk which falls behind never catches up.
    """
    if not search.state.gives_up_early:
        return most
    kept = price_of(search, search.rule_states[search.order[place]])
    return float(min(most, kept + max(most - rule_price(search), 0.0)))


@step
def rule_change(
    search: Search, place: int, city: int, there: int, on: int, resume: int, most: float
) -> float:
    """What it adds to `rule_price` to go from `place` to `resume` by way of a city, or of -1."""
    start_walk(search, place)
    if city != NONE:
        walk_to(search, city, there)
    walk_to(search, search.order[resume], on)
    return finish_walk(search, resume, rule_price(search) + most) - rule_price(search)


@step
def walk_rules(search: Search, first: int, last: int) -> None:
    """Set the plan's states right after a change from place `first` to place `last`."""
    if first == 0:
        home = search.order[0]
        row = search.rule_states[home]
        rules.begin(search.stepper, row, search.cities[home].least)
        if search.state.delay_is_cost:
            row[rules.COST] += search.stepper.leg.begins
    start_walk(search, first)
    for place in range(first + 1, leg_count(search) + 1):
        tail, head = search.order[place - 1], search.order[place]
        walk_to(search, head, search.stops[tail].option)
        if search.walk.option != search.stops[tail].option:
            set_leg(search, tail, head, search.walk.option)
        search.walk.chooses &= place < last + _MOST_RECHOSEN
        if search.walk.chooses and place >= last and _meets(search, head):
            search.walk.chooses = False
        copy_into(search.walk_state, search.rule_states[head])
    search.plan.rule_cost = search.walk_state[rules.COST]
    search.plan.violation = search.walk_state[rules.VIOLATION]


@small_kernel
def _meets(search: Search, city: int) -> bool:
    """Whether the walk has the clock, vehicle and memories that the plan has in this city."""
    own, kept = search.walk_state, search.rule_states[city]
    index = rules.MEMORY
    while index < len(own) and own[index] == kept[index]:
        index += 1
    is_on_time = own[rules.CLOCK] == kept[rules.CLOCK]
    return bool(index == len(own) and is_on_time and own[rules.VEHICLE] == kept[rules.VEHICLE])


@small_kernel
def _city_of(search: Search, node: int) -> int:
    """The finish is home, the fixed end, or the city at which an open trip has already ended."""
    state = search.state
    if node < len(search.stops) - 1:
        return node
    if state.is_closed:
        return int(state.home)
    return int(search.walk.city if state.end == NONE else state.end)


@small_kernel
def has_step(search: Search, tail: int, head: int, option: int) -> bool:
    """Whether the instance has this leg. Ask before each step, since a computed one is set here."""
    if search.kernels.fill_leg:
        call(search.kernels.fill_leg, search, np.int64(tail), np.int64(head), np.int64(option))
    return bool(rules.leg_of(search.stepper, tail, head, option)[0] < np.inf)


@small_kernel
def _advance(search: Search, row: FloatArray, node: int, option: int) -> None:
    stepper, state, tail = search.stepper, search.state, search.walk.city
    head, violation = _city_of(search, node), row[rules.VIOLATION]
    if has_step(search, tail, head, search.options[option]):
        ready = row[rules.CLOCK]
        rules.advance(stepper, row, tail, head, search.options[option], search.cities[node].least)
        if state.delay_is_cost:
            row[rules.COST] += stepper.leg.begins - ready - stepper.leg.time
    elif head != tail:  # no rule is shown a gap, so it must not be a way to hide a violation
        row[rules.VIOLATION] += len(search.stops)
        stepper.visited[head] = True
        row[rules.POSITION] += 1
    legs_left = 1 - row[rules.POSITION] / len(search.stops)
    row[rules.VIOLATION] += (row[rules.VIOLATION] - violation) * state.earliness * legs_left
    if node == len(search.stops) - 1:
        rules.finish(stepper, row, head)


@step
def _best_option(search: Search, node: int, given: int) -> int:
    """The best option for the walk's next leg, judged by that step alone. Ties keep `given`."""
    state, row, trial = search.state, search.walk_state, search.option_state
    pair, count = pair_of(search, search.walk.city, node), len(search.vehicles)
    city = _city_of(search, node)
    was_visited = search.stepper.visited[city]
    so_far = price_of(search, row) + state.clock_price * row[rules.CLOCK]
    least, best = np.inf, given
    for offset in range(count):
        option = given + offset if given + offset < count else given + offset - count
        price = priced(search, pair, option)
        price += state.fee * differ(int(row[rules.VEHICLE]), search.vehicles[option])
        if price + so_far < least:
            copy_into(row, trial)
            _advance(search, trial, node, option)
            search.stepper.visited[city] = was_visited
            price += price_of(search, trial) + state.clock_price * trial[rules.CLOCK]
            if price < least:
                least, best = price, option
    search.walk.surcharge += priced(search, pair, best) - priced(search, pair, given)
    return best
