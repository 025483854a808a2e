"""One step along a plan. The clock is a kernel apart, and is compiled only if a rule needs it."""

import numpy as np

from tsp4d_core.kernels import copy_into, kernel
from tsp4d_core.kernels.native import call
from tsp4d_core.model import FloatArray, IntArray
from tsp4d_core.model.hours import Hours
from tsp4d_core.model.rules.structure import TOLERANCE
from tsp4d_core.stepper.arrays import CLOCK, COST, POSITION, VEHICLE, VIOLATION, Stepper
from tsp4d_core.timeline import begin_stay

# Two rules can push a start later in turn for ever, as a night train and a working day do.
_MOST_ROUNDS = 1000


@kernel(_nrt=False, forceinline=True)
def leg_of(stepper: Stepper, tail: int, head: int, option: int) -> tuple[float, float]:
    """A leg's cost and time. A stepper that stores no legs has only the row that was filled in."""
    row = min(tail, len(stepper.costs) - 1)
    return stepper.costs[row, head, option], stepper.times[row, head, option]


@kernel(_nrt=False)
def begin(stepper: Stepper, state: FloatArray, stay: float) -> None:
    """Set `state` to that after a stay at home, and mark only home as visited."""
    copy_into(stepper.first_state, state)
    for city in range(len(stepper.visited)):
        stepper.visited[city] = city == stepper.trip.home
    if stepper.trip.begin_clock:
        call(stepper.trip.begin_clock, stepper, state, np.float64(stay))


@kernel(_nrt=False)
def advance(
    stepper: Stepper, state: FloatArray, tail: int, head: int, option: int, stay: float
) -> None:
    """Change `state` by a leg that exists, and by the stay at its head unless that is home."""
    leg = stepper.leg
    leg.tail, leg.head, leg.option, leg.position = tail, head, option, int(state[POSITION])
    leg.vehicle = option % stepper.trip.vehicles if option else 0
    leg.cost, leg.time = leg_of(stepper, tail, head, option)
    if stepper.trip.advance_clock:
        call(stepper.trip.advance_clock, stepper, state, np.float64(stay))
    for index in range(len(stepper.rules)):
        rule = stepper.rules[index]
        if rule.extend:
            call(rule.extend, stepper, index, rule.tables, state)
    state[VEHICLE], state[POSITION] = leg.vehicle, leg.position + 1
    stepper.visited[head] = True


@kernel(_nrt=False)
def finish(stepper: Stepper, state: FloatArray, city: int) -> None:
    """Add what only a whole plan can be asked. `city` is where it ends: home, if it is closed."""
    leg = stepper.leg
    leg.tail, leg.head, leg.option, leg.position = city, city, 0, int(state[POSITION])
    leg.vehicle, leg.cost, leg.time = int(state[VEHICLE]), 0.0, 0.0
    leg.leaves = leg.arrival = leg.begins = leg.ends = state[CLOCK]
    for index in range(len(stepper.rules)):
        rule = stepper.rules[index]
        if rule.finish:
            call(rule.finish, stepper, index, rule.tables, state)
    if state[CLOCK] > stepper.trip.horizon * (1 + TOLERANCE):
        state[VIOLATION] += state[CLOCK] - stepper.trip.horizon


@kernel(_nrt=False)
def join(
    stepper: Stepper, left: int, tail: int, head: int, option: int, right: int, joined: int
) -> None:
    """Sum up two rows of `stepper.segments` and the leg between them, in a third row.

    A row of zeros is a single city. The COST and VIOLATION of a row that runs from home to the end
    of the trip are those that `finish` would leave in a state.
    """
    leg = stepper.leg
    leg.tail, leg.head, leg.option = tail, head, option
    leg.vehicle = option % stepper.trip.vehicles if option else 0
    leg.cost, leg.time = leg_of(stepper, tail, head, option)
    leg.leaves = stepper.stays[tail]
    leg.arrival = leg.begins = leg.leaves + leg.time
    leg.ends = leg.begins + stepper.stays[head]
    stepper.segments[joined, COST] = stepper.segments[joined, VIOLATION] = 0.0
    for index in range(len(stepper.rules)):
        rule = stepper.rules[index]
        call(rule.join, stepper, index, rule.tables, left, right, joined)


@kernel(_nrt=False)
def time_leg(stepper: Stepper, state: FloatArray, tail: int, head: int, option: int) -> float:
    """Set `stepper.leg.leaves` and `arrival` for the next leg, and return the violation.

    A leg that can never be taken is timed as if it left at once. `state` stays as it is.
    """
    leg, ready = stepper.leg, state[CLOCK]
    if state[VEHICLE] >= 0 and state[VEHICLE] != option % stepper.trip.vehicles:
        ready += stepper.trip.change_time
    leg.tail, leg.head, leg.option = tail, head, option
    leg.time = leg_of(stepper, tail, head, option)[1]
    leg.leaves, leg.arrival = ready, ready + leg.time
    delaying = 0
    for _ in range(_MOST_ROUNDS):
        leaves, arrival = leg.leaves, leg.arrival
        for index in range(len(stepper.rules)):
            rule, earlier = stepper.rules[index], leg.leaves
            if rule.delay_leg and earlier < np.inf:
                call(rule.delay_leg, stepper, index, rule.tables, state)
                if leg.leaves != earlier:
                    leg.arrival, delaying = leg.leaves + leg.time, index
        if leg.leaves == np.inf:
            break
        if (leg.leaves == leaves and leg.arrival == arrival) or _is_too_late(stepper, leg.leaves):
            return 0.0
    leg.leaves, leg.arrival = ready, ready + leg.time
    stepper.rules[delaying].violation += 1.0
    return 1.0


@kernel(_nrt=False)
def time_stay(stepper: Stepper, state: FloatArray, city: int, arrival: float, stay: float) -> float:
    """Set `stepper.leg.begins`, `ends` and `overrun` for a stay, and return the violation."""
    leg = stepper.leg
    hours = Hours(stepper.opens, stepper.closes, stepper.spell_counts, stepper.trip.period)
    leg.head, leg.begins, delaying = city, arrival, 0
    for _ in range(_MOST_ROUNDS):
        begins, leg.overrun = begin_stay(hours, city, leg.begins, stay)
        leg.begins, leg.ends = begins, stay  # a delay reads the length from `ends`
        for index in range(len(stepper.rules)):
            rule, earlier = stepper.rules[index], leg.begins
            if rule.delay_stay and earlier < np.inf and not leg.overrun:
                call(rule.delay_stay, stepper, index, rule.tables, state)
                if leg.begins != earlier:
                    delaying = index
        if leg.begins == np.inf:
            break
        if leg.begins == begins or _is_too_late(stepper, leg.begins):
            leg.ends = leg.begins + stay
            return float(leg.overrun)
    leg.begins, leg.ends, leg.overrun = arrival, arrival + stay, 0.0
    stepper.rules[delaying].violation += 1.0
    return 1.0


@kernel(_nrt=False)
def _is_too_late(stepper: Stepper, moment: float) -> bool:
    """Whether no plan can be valid any more, so that the exact time is of no use."""
    return bool(moment > 2 * stepper.trip.horizon)


@kernel(_nrt=False)
def begin_clock(stepper: Stepper, state: FloatArray, stay: float) -> None:
    stepper.leg.arrival = 0.0
    _stay(stepper, state, stepper.trip.home, stay)


@kernel(_nrt=False)
def advance_clock(stepper: Stepper, state: FloatArray, stay: float) -> None:
    leg = stepper.leg
    state[VIOLATION] += time_leg(stepper, state, leg.tail, leg.head, leg.option)
    if leg.head == stepper.trip.home:
        state[CLOCK] = leg.begins = leg.ends = leg.arrival
        leg.overrun = 0.0
    else:
        _stay(stepper, state, leg.head, stay)


@kernel(_nrt=False)
def _stay(stepper: Stepper, state: FloatArray, city: int, stay: float) -> None:
    """After an overrun the clock is set back, so that it is not charged in every later city."""
    leg = stepper.leg
    state[VIOLATION] += time_stay(stepper, state, city, leg.arrival, stay)
    state[CLOCK] = max(leg.ends - leg.overrun, 0.0)


@kernel(_nrt=False)
def walk_plans(
    stepper: Stepper,
    orders: IntArray,
    options: IntArray,
    counts: IntArray,
    closed: bool,
    stays: FloatArray,
    states: FloatArray,
    times: FloatArray,
    violations: FloatArray,
) -> None:
    """Fill each plan's last state, and by city its (arrival, begins, leaves, overrun).

    `violations` gets the last plan's by step and by rule; `finish` is the step after the last leg.
    """
    leg = stepper.leg
    for row in range(len(orders)):
        state, count, city = states[row], counts[row], orders[row, 0]
        _take_violations(stepper, violations[0])
        begin(stepper, state, stays[row, city])
        legs = count if closed and count > 1 else count - 1
        for step in range(count):
            at = times[row, city]
            at[0], at[1], at[2], at[3] = leg.arrival, leg.begins, leg.ends, leg.overrun
            if step < legs:
                head = orders[row, (step + 1) % count]
                advance(stepper, state, city, head, options[row, step], stays[row, head])
                _take_violations(stepper, violations[step])
                at[2], city = leg.leaves, head
        finish(stepper, state, city)
        _take_violations(stepper, violations[legs])


@kernel(_nrt=False)
def _take_violations(stepper: Stepper, by_rule: FloatArray) -> None:
    for index in range(len(by_rule)):
        by_rule[index], stepper.rules[index].violation = stepper.rules[index].violation, 0.0
