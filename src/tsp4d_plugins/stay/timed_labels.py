"""The dynamic program of the stay optimizer `timed`.

A *label* is one way to have stayed in the cities so far. It is a row of the table: when the next
leg leaves, the profit, the label that it extends, its stay, and then the stepper's state. The
labels of one position are sorted by time, and each later one has more profit. Where a rule may
reward a later clock, `pauses` is set: a label then beats only those of its own time.
"""

import numpy as np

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
# An edge is the longest stay that meets some moment. This many are sought between two choices.
_MOST_EDGES = 4
# As shares of the clock.
_ROUNDING, _PRECISION = 1e-12, 1e-5
# Where a stay is tried: the stepper, the plan, the position, the parent label and the table.
_Place = tuple[Stepper, IntArray, IntArray, bool, int, int, FloatArray]
# When the next leg leaves (inf if the stay is invalid), the wait for it, and the stay.
_Trial = tuple[float, float, float]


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
        place = stepper, order, options, closed, at, parent, table
        last = np.inf, 0.0, 0.0
        for choice in range(len(choices)):
            stay, value, before = choices[choice, city], earned[choice, city], max(choice - 1, 0)
            gap = stay - choices[before, city]
            if choice and gap == 0:
                continue
            tried = _try_stay(place, stay, value)
            if tried[0] < np.inf:
                size = _keep(table[at], size, new, pauses)
            for _ in range(_MOST_EDGES):
                if not _is_held_up(tried, last):
                    break
                edge, beyond = _find_edge(place, last, stay)
                loss = (value - earned[before, city]) * (stay - edge) / gap
                if _try_stay(place, edge, value - loss)[0] < np.inf:
                    size = _keep(table[at], size, new, pauses)
                last = _try_stay(place, beyond, 0.0)
            if tried[0] == np.inf and not pauses:
                break  # a longer stay is no better
            last = tried
    return size


@kernel(_nrt=False)
def _is_held_up(longer: _Trial, shorter: _Trial) -> bool:
    """Whether the longer stay misses a train, a closing time or another such moment."""
    leaves, wait, stay = shorter
    if not wait:
        leaves += longer[2] - stay
    return longer[0] > leaves * (1 + _ROUNDING)


@kernel(_nrt=False)
def _find_edge(place: _Place, shorter: _Trial, too_long: float) -> tuple[float, float]:
    """The longest stay that is not held up, and one just beyond it."""
    leaves, wait, fits = shorter
    precision = _PRECISION * (leaves + too_long)
    guess = min(fits + wait, too_long)  # most often, it ends just as its leg leaves
    if wait and not _is_held_up(_try_stay(place, guess, 0.0), shorter):
        return guess, min(guess + precision, too_long)
    while too_long - fits > precision:
        middle = (fits + too_long) / 2
        if _is_held_up(_try_stay(place, middle, 0.0), shorter):
            too_long = middle
        else:
            fits = middle
    return fits, too_long


@kernel(_nrt=False)
def _try_stay(place: _Place, stay: float, earned: float) -> _Trial:
    """Write a label into the spare row."""
    stepper, order, options, closed, at, parent, table = place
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
    is_last, leaves, wait = at == len(order) - 1, state[CLOCK], 0.0
    if not is_last or (closed and at > 0):
        state[VIOLATION] += time_leg(
            stepper, state, city, order[(at + 1) % len(order)], options[at]
        )
        leaves = stepper.leg.leaves
        wait = leaves - state[CLOCK]
        if state[VEHICLE] >= 0 and state[VEHICLE] != options[at] % stepper.trip.vehicles:
            wait -= stepper.trip.change_time
    if is_last:
        if closed and at > 0:
            advance(stepper, state, city, order[0], options[at], 0.0)
        finish(stepper, state, order[0] if closed else city)
    new[_LEAVES] = 0.0 if is_last else leaves  # in the end, only the profit matters
    new[_PROFIT], new[_PARENT], new[_STAY] = profit - state[COST], parent, stay
    if state[VIOLATION] > 0 or _cannot_end_in_time(stepper, order, options, at, leaves):
        return np.inf, 0.0, stay
    return leaves, wait if wait > _ROUNDING * leaves else 0.0, stay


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
