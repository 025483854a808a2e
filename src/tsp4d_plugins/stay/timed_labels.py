"""The dynamic program of the stay optimizer `timed`.

A *label* is one way to have stayed in the cities so far. It is a row of the table: when the next
leg leaves, the profit, the label that it extends, its stay, and then the stepper's state. The
labels of one position are sorted by time, and each later one has more profit. Where a rule may
reward a later clock, `pauses` is set: a label then beats only those of its own time.
"""

from tsp4d_core import FloatArray, IntArray
from tsp4d_core.kernels import copy_into, kernel
from tsp4d_core.stepper import (
    CLOCK,
    COST,
    VEHICLE,
    VIOLATION,
    Stepper,
    advance,
    begin,
    finish,
    time_leg,
)

_LEAVES, _PROFIT, _PARENT, _STAY, _STATE = range(5)


@kernel(_nrt=False)
def pick_stays(
    stepper: Stepper,
    orders: IntArray,
    options: IntArray,
    counts: IntArray,
    closed: bool,
    choices: FloatArray,
    earned: FloatArray,
    table: FloatArray,
    stays: FloatArray,
    pauses: bool,
) -> None:
    """Set each plan's `stays` to its best choices. They stay as they are if none is feasible."""
    for row in range(len(orders)):
        order, own = orders[row, : counts[row]], row % len(choices)
        size = 1
        for at in range(len(order)):
            size = _label(
                stepper,
                order,
                options[row],
                closed,
                at,
                size,
                choices[own],
                earned[own],
                table,
                pauses,
            )
        best = size - 1
        for at in range(len(order) - 1, -1 if size else len(order), -1):
            stays[row, order[at]] = table[at, best, _STAY]
            best = int(table[at, best, _PARENT])


@kernel(_nrt=False)
def _label(
    stepper: Stepper,
    order: IntArray,
    options: IntArray,
    closed: bool,
    at: int,
    parents: int,
    choices: FloatArray,
    earned: FloatArray,
    table: FloatArray,
    pauses: bool,
) -> int:
    """Make the labels of the position `at`, and return their number."""
    city, size, new = order[at], 0, table[at, -1]
    for parent in range(parents):
        for choice in range(len(choices)):
            stay, value = choices[choice, city], earned[choice, city]
            following = min(choice + 1, len(choices) - 1)
            gap = choices[following, city] - stay
            if gap == 0 and following > choice:
                continue
            slack = _try_stay(stepper, order, options, closed, at, parent, stay, value, table)
            if slack < 0 and pauses:
                continue
            if slack < 0:
                break  # a longer stay is no better
            size = _keep(table[at], size, new, pauses)
            if 0 < slack < gap:
                value += slack / gap * (earned[following, city] - value)
                stay += slack
                if _try_stay(stepper, order, options, closed, at, parent, stay, value, table) >= 0:
                    size = _keep(table[at], size, new, pauses)
    return size


@kernel(_nrt=False)
def _try_stay(
    stepper: Stepper,
    order: IntArray,
    options: IntArray,
    closed: bool,
    at: int,
    parent: int,
    stay: float,
    earned: float,
    table: FloatArray,
) -> float:
    """Write a label into the spare row. Return the wait for the next leg; -1 if invalid."""
    new, city = table[at, -1], order[at]
    state = new[_STATE:]
    if at == 0:
        begin(stepper, state, stay)
        profit = earned
    else:
        copy_into(table[at - 1, parent], new)
        stepper.visited[city] = False
        profit = new[_PROFIT] + state[COST] + earned
        advance(stepper, state, order[at - 1], city, options[at - 1], stay)
    is_last, leaves, slack = at == len(order) - 1, state[CLOCK], 0.0
    if not is_last or (closed and at > 0):
        state[VIOLATION] += time_leg(
            stepper, state, city, order[(at + 1) % len(order)], options[at]
        )
        leaves = stepper.leg.leaves
        slack = leaves - state[CLOCK]
        if state[VEHICLE] >= 0 and state[VEHICLE] != options[at] % stepper.trip.vehicles:
            slack -= stepper.trip.change_time
    if is_last:
        if closed and at > 0:
            advance(stepper, state, city, order[0], options[at], 0.0)
        finish(stepper, state, order[0] if closed else city)
        leaves = 0.0  # only the profit matters now
    new[_LEAVES], new[_PROFIT], new[_PARENT], new[_STAY] = (
        leaves,
        profit - state[COST],
        parent,
        stay,
    )
    if state[VIOLATION] > 0 or _cannot_end_in_time(stepper, order, options, at, leaves):
        return -1.0
    return max(slack, 0.0)


@kernel(_nrt=False)
def _cannot_end_in_time(
    stepper: Stepper, order: IntArray, options: IntArray, at: int, leaves: float
) -> bool:
    for later in range(at, len(order) - 1):
        leaves += stepper.times[order[later], order[later + 1], options[later]]
    return bool(leaves > stepper.trip.horizon * (1 + 1e-9))


@kernel(_nrt=False)
def _keep(labels: FloatArray, size: int, new: FloatArray, pauses: bool) -> int:
    """Add `new` unless a label beats it, drop those that it beats, and return the new size."""
    place = size
    while place and labels[place - 1, _LEAVES] > new[_LEAVES]:
        place -= 1
    is_tied = place > 0 and labels[place - 1, _LEAVES] == new[_LEAVES]
    if place and (is_tied or not pauses) and labels[place - 1, _PROFIT] >= new[_PROFIT]:
        return size
    stop = place
    if is_tied:
        place -= 1
    while not pauses and stop < size and labels[stop, _PROFIT] <= new[_PROFIT]:
        stop += 1
    size = _shift(labels, size, stop, place + 1)
    copy_into(new, labels[place])
    if size < len(labels) - 1:
        return size
    # The table is full. The earliest label stays, since it is the surest to end in time.
    weakest, spread = 1, _LEAVES if pauses else _PROFIT
    for other in range(2, size):
        gain = labels[other, spread] - labels[other - 1, spread]
        if gain < labels[weakest, spread] - labels[weakest - 1, spread]:
            weakest = other
    if weakest > 1 and labels[weakest - 1, _PROFIT] < labels[weakest, _PROFIT] and pauses:
        weakest -= 1
    return _shift(labels, size, weakest + 1, weakest)


@kernel(_nrt=False)
def _shift(labels: FloatArray, size: int, start: int, target: int) -> int:
    """Move the labels from `start` on so that they begin at `target`, and return the new size."""
    for step in range(size - start if target != start else 0):
        source = start + step if target < start else size - 1 - step
        copy_into(labels[source], labels[source + target - start])
    return size + target - start
