"""What a plan costs the search: its value, and penalties for the limits that it breaks.

A limit's penalty is that of an augmented Lagrangian. Its slope is `weight` at the limit, grows
beyond it, and fades below it. So a plan gains from slack, and may trade it for value elsewhere.

What the stays lose for lack of time can bend as sharply as a limit. So the search stretches it, by
the factor 1 / `stiffness`, about the recent plans' lack of time, where its slope stays true.
"""

import numpy as np

from tsp4d_core import FloatArray
from tsp4d_core.kernels.native import ask, step, summing_step
from tsp4d_plugins.lns.search import COST, LATENESS, NONE, TIME, VIOLATION, Search
from tsp4d_plugins.toolkit.arrays import small_kernel

# A weight changes up to this many times faster while it keeps moving the same way.
_MOST_TREND, _MOST_TREND_OF_RULES = 20.0, 3.0


@summing_step
def _shortage(search: Search, sums: FloatArray, stiffness: float) -> tuple[float, float]:
    """Without opening hours: the value that stays lose for lack of time, and the price of time."""
    loss = price = 0.0
    first, spare = len(search.prices), search.state.horizon - sums[TIME]
    for level in range(len(search.usual_lacks)):
        lack = stiffness * (sums[np.uint64(first + level)] - spare)
        lack += (1 - stiffness) * search.usual_lacks[level]
        width = search.level_widths[level] if lack > 0 else 0.0
        loss += width * lack
        price += width
    return loss / stiffness, price


@step
def value(search: Search) -> float:
    """The plan's value without penalties; lower is better."""
    lost = _shortage(search, search.sums, 1.0)[0] + search.plan.loss
    return float(search.sums[COST] + lost + search.plan.rule_cost)


@step
def cost_of_sums(search: Search, sums: FloatArray) -> float:
    """The part of a plan's cost that does not depend on opening hours."""
    cost = sums[COST] + search.state.time_cost * sums[TIME]
    cost += _shortage(search, sums, search.state.stiffness)[0]
    for index in range(1, len(search.prices)):
        penalty = search.penalties[index]
        if penalty.limit < np.inf:
            over = sums[index] - penalty.limit
            share = over / penalty.width
            cost += penalty.weight * over * (1 + share / 2 if over > 0 else 1 / (1 - share))
    return float(cost)


@step
def rule_price(search: Search) -> float:
    """The cost of the rules' kernels, and the penalty for their violation."""
    cost = (1 - search.state.rule_discount) * search.plan.rule_cost
    return float(cost + search.penalties[VIOLATION].weight * search.plan.violation)


@step
def possible_saving(search: Search) -> float:
    """The most by which the rules' kernels can make a change better than its legs say."""
    return rule_price(search) if search.kernels.walk_rules else 0.0


@step
def plan_cost(search: Search) -> float:
    clock_cost = search.plan.loss + search.penalties[LATENESS].weight * search.plan.late
    return float(cost_of_sums(search, search.sums) + clock_cost + rule_price(search))


@step
def _is_broken(search: Search, index: int) -> bool:
    if index < len(search.prices):
        total = search.sums[index]
    else:
        total = search.plan.violation if index == len(search.prices) else search.plan.late
    return bool(total > search.penalties[index].limit + search.penalties[index].tolerance)


@step
def is_feasible(search: Search) -> bool:
    broken = 0
    for index in range(1, len(search.penalties)):
        broken += _is_broken(search, index)
    return broken == 0


@step
def adapt_penalties(search: Search) -> None:
    """Raise the weight of each limit that the plan breaks, and lower the others."""
    rate = search.state.rate
    for index in range(1, len(search.penalties)):
        penalty = search.penalties[index]
        way = 1.0 if _is_broken(search, index) else -1.0
        most = _MOST_TREND_OF_RULES if index == len(search.prices) else _MOST_TREND
        penalty.trend = way * min(max(way * penalty.trend * (1 + rate), 1.0), most)
        weight = penalty.weight * (1 + rate * penalty.trend)
        penalty.weight = min(max(weight, penalty.least), penalty.most)
    first, spare = len(search.prices), search.state.horizon - search.sums[TIME]
    for level in range(len(search.usual_lacks)):
        lack = search.sums[np.uint64(first + level)] - spare - search.usual_lacks[level]
        search.usual_lacks[level] += rate * search.state.stiffness * lack


@step
def set_prices(search: Search, stay_price: float) -> None:
    """Price each sum at the slope of the cost. Legs are chosen with `stay_price` more on time."""
    for index in range(1, len(search.prices)):
        penalty = search.penalties[index]
        price = 0.0
        if penalty.limit < np.inf:
            share = (search.sums[index] - penalty.limit) / penalty.width
            price = penalty.weight * (1 + share if share > 0 else 1 / ((1 - share) * (1 - share)))
        search.prices[index] = price
    search.prices[TIME] += _shortage(search, search.sums, search.state.stiffness)[1]
    search.prices[TIME] += search.state.time_cost + stay_price
    search.state.stay_price, search.state.fee = stay_price, search.state.least_fee
    for index in range(len(search.prices)):
        search.state.fee += search.prices[index] * search.penalties[index].change


@small_kernel
def pair_of(search: Search, tail: int, head: int) -> int:
    """The row of `search.legs` for two nodes. Use it at once: a computed row does not last."""
    if search.kernels.compute_pair:
        return int(ask(search.kernels.compute_pair, search, tail, head))
    return tail * len(search.stops) + head


@small_kernel
def leg_sum(search: Search, tail: int, head: int, option: int, index: int) -> float:
    """What a leg adds to one sum."""
    return float(search.legs[np.uint64(pair_of(search, tail, head)), np.uint64(option), index])


@small_kernel
def priced(search: Search, pair: int, option: int) -> float:
    """A leg's sums at their prices."""
    sums = search.legs[np.uint64(pair), np.uint64(option)]
    price = sums[COST] + search.prices[TIME] * sums[TIME]
    index = 2
    while index < len(sums):  # too short a loop to gain from vector instructions
        price += search.prices[index] * sums[index]
        index += 1
    return float(price)


@small_kernel
def differ(vehicle: int, other: int) -> int:
    """1 if going on with the other vehicle is a change."""
    return int((vehicle != other) & (vehicle != NONE) & (other != NONE))


@small_kernel
def leaving(search: Search, city: int) -> int:
    """The vehicle that leaves a city, where changes count."""
    if not search.state.has_changes or search.stops[city].successor == NONE:
        return NONE
    return int(search.vehicles[search.stops[city].option])


@small_kernel
def arriving(search: Search, place: int) -> int:
    """The vehicle that reaches the city at this place, where changes count."""
    return leaving(search, search.order[place - 1]) if place > 0 else NONE


@small_kernel
def best_leg(search: Search, tail: int, head: int, come: int, go: int) -> tuple[float, int]:
    """The least price of a leg between the vehicles `come` and `go`, and its option."""
    if len(search.vehicles) == 1:
        return priced(search, pair_of(search, tail, head), 0), 0
    return _best_option(search, pair_of(search, tail, head), come, go)


@step
def _best_option(search: Search, pair: int, come: int, go: int) -> tuple[float, int]:
    least, best = np.inf, 0
    for option in range(len(search.vehicles)):
        price = priced(search, pair, option)
        if search.state.has_changes:
            vehicle = search.vehicles[option]
            price += search.state.fee * (differ(come, vehicle) + differ(vehicle, go))
        if price < least:
            least, best = price, option
    return least, best


@small_kernel
def usual_leg(search: Search, tail: int, head: int, come: int, go: int) -> tuple[float, int]:
    """As `best_leg`, but quicker: it tries only the options that are best at the usual prices."""
    if len(search.vehicles) == 1:
        return priced(search, pair_of(search, tail, head), 0), 0
    return _usual_option(search, pair_of(search, tail, head), come, go)


@step
def _usual_option(search: Search, pair: int, come: int, go: int) -> tuple[float, int]:
    if not len(search.usual_options):
        return _best_option(search, pair, come, go)
    least, best, vehicle = np.inf, 0, 0
    while vehicle < search.usual_options.shape[1]:
        option = int(search.usual_options[np.uint64(pair), vehicle])
        price = priced(search, pair, option)
        if search.state.has_changes:
            price += search.state.fee * (differ(come, vehicle) + differ(vehicle, go))
        if price < least:
            least, best = price, option
        vehicle += 1
    return least, best


@small_kernel
def leg_price(search: Search, city: int) -> float:
    """The price of the leg that leaves a city, with the changes at both its ends."""
    stop = search.stops[city]
    price = priced(search, pair_of(search, city, stop.successor), stop.option)
    if search.state.has_changes:
        price += search.state.fee * (stop.changes + search.stops[stop.successor].changes)
    return price
