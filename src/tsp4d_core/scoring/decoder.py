"""Kernels that turn a cycle through all cities into a plan that keeps the rules.

The cycle's order and its own routes and vehicles are kept wherever the rules allow. Between two
required cities, optional ones are visited in turn while they fit and pay at a price of time.
Several prices and vehicles are tried, and the plan with the best estimate is taken.
"""

from typing import NamedTuple

import numpy as np

from tsp4d_core.kernels import copy_into, kernel
from tsp4d_core.model import BoolArray, FloatArray, IntArray
from tsp4d_core.model.hours import Hours
from tsp4d_core.timeline import begin_stay, leave_by

ANY_VEHICLE = -1
_PRICES_TRIED = 5
_SLACK = 1 + 5e-11
_MISSING = 1e30  # the violation that stands for one missing leg


class Tables(NamedTuple):
    """Terms and rules as arrays. Leg arrays are (cities, cities, options)."""

    costs: FloatArray
    durations: FloatArray
    amounts: FloatArray  # one leg array per limit
    limits: FloatArray
    vehicles: int
    optional: BoolArray
    closed: bool
    hours: Hours
    change_cost: float
    change_time: float
    makespan: bool
    spend_all: bool
    prices: FloatArray  # these three are a `CurveTable`
    stays: FloatArray
    earned: FloatArray


class Attempt(NamedTuple):
    """One way to decode a cycle. `successor` and `option` are the cycle's own legs, by city."""

    successor: IntArray
    option: IntArray
    horizon: float
    vehicle: int
    column: int  # of the curve table
    quick: bool  # take the quickest legs


class Work(NamedTuple):
    """Work arrays by position in the cycle, so that the kernels need allocate nothing."""

    sequence: IntArray
    order: IntArray
    options: IntArray
    next_required: IntArray
    is_visited: BoolArray
    latest: FloatArray  # the latest arrival at a required city, if no optional one follows
    needed: FloatArray  # how much of each limit the required cities from there on need
    sums: FloatArray  # four rows with one entry per limit


def new_work(size: int, limits: int) -> Work:
    sequence, order, options, next_required = np.zeros((4, size), np.int64)
    floats = np.zeros(size + 1), np.zeros((size + 1, limits)), np.zeros((4, limits))
    return Work(sequence, order, options, next_required, np.zeros(size, bool), *floats)


@kernel(_nrt=False)
def decode_tours(
    tables: Tables,
    work: Work,
    vehicles: IntArray,
    horizons: FloatArray,
    successors: IntArray,
    own_options: IntArray,
    orders: IntArray,
    options: IntArray,
    counts: IntArray,
) -> None:
    """Turn `orders`, which run from home to any fixed end, into plans in place."""
    size, has_optional = orders.shape[1], False
    for city in range(size):
        has_optional |= tables.optional[city]
    for row in range(len(orders)):
        copy_into(orders[row], work.sequence)
        copy_into(orders[row], work.order)
        count, best = size, (np.inf, np.inf)
        for tried in range(2 * len(vehicles)):
            quick = tried >= len(vehicles)
            if quick and best[0] == 0:
                break
            # Bisect for the price at which the stays that are wanted just fill the time.
            low, high = -1, 1 if quick else len(tables.prices)
            for _ in range(_PRICES_TRIED if has_optional else 1):
                column, vehicle = (low + high) // 2, vehicles[tried % len(vehicles)]
                own = successors[row], own_options[row]
                attempt = Attempt(own[0], own[1], horizons[row], vehicle, column, quick)
                if has_optional:
                    count = _select(tables, attempt, work)
                violation, loss, is_full = _estimate(tables, attempt, work, count)
                if (violation, loss) < best:
                    best, counts[row] = (violation, loss), count
                    copy_into(work.order, orders[row])
                    copy_into(work.options, options[row])
                low, high = (low, column) if is_full else (column, high)
                if high - low <= 1:
                    break


@kernel(_nrt=False)
def _option(tables: Tables, attempt: Attempt, city: int, target: int) -> int:
    """The option for a step: the cycle's own if it has this step, or else the lightest."""
    vehicle = attempt.vehicle
    if attempt.successor[city] == target and not attempt.quick:
        own = attempt.option[city]
        own += 0 if vehicle == ANY_VEHICLE else vehicle - own % tables.vehicles
        if tables.costs[city, target, own] < np.inf:
            return int(own)
    chosen, least = max(vehicle, 0), np.inf
    stride = 1 if vehicle == ANY_VEHICLE else tables.vehicles
    for option in range(chosen, tables.costs.shape[2], stride):
        weight = tables.durations[city, target, option]
        if not attempt.quick:
            weight = tables.costs[city, target, option] + tables.prices[attempt.column] * weight
        if weight < least and tables.costs[city, target, option] < np.inf:
            chosen, least = option, weight
    return chosen


@kernel(_nrt=False)
def _step(tables: Tables, attempt: Attempt, city: int, target: int) -> tuple[float, float, int]:
    """The priced weight, the time and the option of a step. Going nowhere has the option -1."""
    if target < 0 or target == city:
        return 0.0, 0.0, -1
    option = _option(tables, attempt, city, target)
    if tables.costs[city, target, option] == np.inf:
        return np.inf, 0.0, -1
    time = tables.durations[city, target, option]
    weight = tables.costs[city, target, option] + tables.prices[attempt.column] * time
    return weight, time + tables.change_time * (attempt.vehicle == ANY_VEHICLE), option


@kernel(_nrt=False)
def _add_amounts(
    tables: Tables, city: int, target: int, option: int, used: FloatArray, total: FloatArray
) -> None:
    for limit in range(len(used)):
        amount = tables.amounts[limit, city, target, option] if option >= 0 else 0.0
        total[limit] = used[limit] + amount


@kernel(_nrt=False)
def excess(total: float, limit: float) -> float:
    return total - limit if total > max(limit * _SLACK, limit) else 0.0


@kernel(_nrt=False)
def _select(tables: Tables, attempt: Attempt, work: Work) -> int:
    """Fill `work.order` with the visited cities and then the others; return the first count."""
    sequence, required, is_visited = work.sequence, work.next_required, work.is_visited
    size, latest, needed = len(sequence), work.latest, work.needed
    last = sequence[0] if tables.closed else -1
    ahead, latest[size] = size, attempt.horizon
    for at in range(size - 1, -1, -1):
        city, required[at] = sequence[at], ahead
        if not tables.optional[city]:
            target = sequence[ahead] if ahead < size else last
            _, time, option = _step(tables, attempt, city, target)
            stay = tables.stays[city, 0]
            latest[at] = max(leave_by(tables.hours, city, latest[ahead] - time, stay) - stay, 0.0)
            _add_amounts(tables, city, target, option, needed[ahead], needed[at])
            ahead = at
    at, clock, used = 0, 0.0, work.sums[0]
    copy_into(needed[size], used)
    while at < size:
        city, ahead = sequence[at], required[at]
        clock = (
            begin_stay(tables.hours, city, clock, tables.stays[city, 0])[0] + tables.stays[city, 0]
        )
        goal = (sequence[ahead] if ahead < size else last, latest[ahead], needed[ahead])
        gap = sequence[at:ahead], is_visited[at:ahead]
        clock, at = _fill_gap(tables, attempt, gap[0], gap[1], goal, clock, work.sums), ahead
    count = 0
    for at in range(size):
        count += is_visited[at]
    front, back = 0, count
    for at in range(size):
        work.order[front if is_visited[at] else back] = sequence[at]
        front, back = front + is_visited[at], back + 1 - is_visited[at]
    return int(count)


@kernel(_nrt=False)
def _fill_gap(
    tables: Tables,
    attempt: Attempt,
    cities: IntArray,
    is_visited: BoolArray,
    goal: tuple[int, float, FloatArray],
    clock: float,
    sums: FloatArray,
) -> float:
    """Choose among the optional cities after `cities[0]`, and return the arrival at the goal."""
    target, deadline, needed = goal
    used, so_far, with_next, at_goal = sums[0], sums[1], sums[2], sums[3]
    copy_into(used, so_far)
    here, gain, best, best_at, arrival = cities[0], 0.0, (np.inf, np.inf), 0, clock
    for at, city in enumerate(cities):
        weight, time, option = _step(tables, attempt, here, city)
        onward, onward_time, onward_option = _step(tables, attempt, city, target)
        leaves, overrun, surplus = clock, 0.0, 0.0
        if at:
            start, overrun = begin_stay(tables.hours, city, clock + time, tables.stays[city, 0])
            leaves = start + tables.stays[city, 0]
            surplus = tables.earned[city, attempt.column]
            surplus -= tables.prices[attempt.column] * tables.stays[city, attempt.column]
        _add_amounts(tables, here, city, option, so_far, with_next)
        _add_amounts(tables, city, target, onward_option, with_next, at_goal)
        violation = excess(leaves + onward_time, deadline)
        for limit in range(len(used)):
            violation += excess(at_goal[limit] + needed[limit], tables.limits[limit])
        is_visited[at] = at == 0 or (weight < np.inf and overrun == 0)
        if at and is_visited[at] and best[0] == 0:
            following = cities[at + 1] if at + 1 < len(cities) else target
            saved = max(
                _step(tables, attempt, here, target)[0] - onward,
                _shortcut(tables, attempt, here, city, following),
            )
            is_visited[at] = violation == 0 and surplus + saved > weight
        if not is_visited[at]:
            continue
        here, clock, gain = city, leaves, gain + surplus - weight
        copy_into(with_next, so_far)
        standing = (_MISSING, -gain) if onward == np.inf else (violation, onward - gain)
        if standing < best:
            best, best_at, arrival = standing, at, leaves + onward_time
            copy_into(at_goal, used)
    for at in range(best_at + 1, len(cities)):
        is_visited[at] = False
    return arrival


@kernel(_nrt=False)
def _shortcut(tables: Tables, attempt: Attempt, here: int, city: int, following: int) -> float:
    """How much lighter the way to `following` is from `city` than from `here`."""
    from_city = _step(tables, attempt, city, following)[0]
    return (
        -np.inf if from_city == np.inf else _step(tables, attempt, here, following)[0] - from_city
    )


@kernel(_nrt=False)
def _estimate(
    tables: Tables, attempt: Attempt, work: Work, count: int
) -> tuple[float, float, bool]:
    """Fill `work.options`. Return violation, loss, and whether the wanted stays overflow."""
    order, options, used = work.order, work.options, work.sums[0]
    copy_into(work.needed[len(order)], used)
    clock = travel = cost = violation = waiting = 0.0
    for at, city in enumerate(order):
        target = order[at + 1] if at + 1 not in (count, len(order)) else order[0]
        option = options[at] = _option(tables, attempt, city, target)
        if at >= count:
            continue
        start, overrun = begin_stay(tables.hours, city, clock, tables.stays[city, 0])
        waiting, violation = waiting + start - clock, violation + overrun
        clock = start + tables.stays[city, 0] - overrun
        if at == count - 1 and not (tables.closed and at):
            continue
        if tables.costs[city, target, option] == np.inf:
            violation += _MISSING
            continue
        changes = at > 0 and (option - options[at - 1]) % tables.vehicles != 0
        time = tables.durations[city, target, option] + tables.change_time * changes
        clock, travel = clock + time, travel + time
        cost += tables.costs[city, target, option] + tables.change_cost * changes
        _add_amounts(tables, city, target, option, used, used)
    violation += excess(clock, attempt.horizon)
    for limit in range(len(used)):
        violation += excess(used[limit], tables.limits[limit])
    visited, time_left = order[:count], attempt.horizon - travel
    if tables.spend_all:
        violation += excess(time_left, _total(tables.stays, visited, len(tables.prices) - 1))
    loss = cost + waiting * tables.makespan - _earnings(tables, visited, time_left)
    return violation, loss, _total(tables.stays, visited, attempt.column) > time_left


@kernel(_nrt=False)
def _total(table: FloatArray, cities: IntArray, column: int) -> float:
    total = 0.0
    for city in cities:
        total += table[city, column]
    return total


@kernel(_nrt=False)
def _earnings(tables: Tables, cities: IntArray, time: float) -> float:
    """About the most that these cities earn in this time."""
    low, high = 0, len(tables.prices)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if _total(tables.stays, cities, middle) > time else (middle, high)
    earned, spare = _total(tables.earned, cities, low), time - _total(tables.stays, cities, low)
    if high == len(tables.prices) or spare <= 0:
        return earned
    share = spare / (_total(tables.stays, cities, high) - _total(tables.stays, cities, low))
    mean_price = tables.prices[low] + share * (tables.prices[high] - tables.prices[low]) / 2
    return float(earned + spare * mean_price)
