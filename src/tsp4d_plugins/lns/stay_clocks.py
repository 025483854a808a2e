"""The clocks of the levels: what opening hours take from the stays.

Each level has a clock like that of `timeline`, on which every city takes its stay at that level.
The time set back on it is the time that those stays lack.
"""

import numpy as np

from tsp4d_core import Terms
from tsp4d_core.kernels.native import step, summing_step
from tsp4d_plugins.lns.search import Search, leg_count
from tsp4d_plugins.lns.timeline import spell_at

_TOLERANCE = Terms.TOLERANCE


@step
def retime_levels(search: Search) -> None:
    """Give each stop the spell nearest to its aim that makes no stop late, and time the levels."""
    arrival, count = 0.0, leg_count(search)
    for place in range(count + 1):
        city = search.order[place]
        clock = search.clocks[city]
        aim = max(arrival, min(min(clock.aim, clock.latest), search.state.level_horizon))
        clock.opens, clock.closes = spell_at(search, city, aim)
        arrival = min(max(arrival, clock.opens) + search.cities[city].least, clock.closes)
        arrival += clock.travel
    search.plan.loss = _time_levels(search, count)


@summing_step
def _time_levels(search: Search, count: int) -> float:
    """Set the clocks of all levels, and return the value lost."""
    leave, latest, extra = search.level_leave, search.level_latest, len(search.prices)
    loss, travel, previous = 0.0, 0.0, search.order[0]
    for place in range(count + 1):
        city = search.order[place]
        clock, least = search.clocks[city], search.cities[city].least
        opens, closes = clock.opens, clock.closes
        closes = min(closes, search.state.level_horizon) if place == count else closes
        for level in range(len(search.level_widths)):
            arrival = leave[previous, level] + travel if place else 0.0
            end = max(arrival, opens) + least + search.visits[city, np.uint64(extra + level)]
            leave[city, level] = min(end, closes)
            loss += search.level_widths[level] * max(end - closes, 0.0)
        previous, travel = city, clock.travel
    for place in range(count, 0, -1):
        city = search.order[place]
        clock, least = search.clocks[city], search.cities[city].least
        opens, closes, travel = clock.opens, clock.closes, clock.travel
        closes = min(closes, search.state.level_horizon) if place == count else closes
        for level in range(len(search.level_widths)):
            end = min(latest[previous, level] - travel, closes) if place < count else closes
            stay = least + search.visits[city, np.uint64(extra + level)]
            latest[city, level] = max(end - stay, opens)
        previous = city
    return loss


@summing_step
def leg_loss(search: Search, tail: int, head: int, travel: float) -> float:
    """The value lost at a leg of this time. It sets `state.leg_price`, the price of time there."""
    loss = price = 0.0
    for level in range(len(search.level_widths)):
        lack = search.level_leave[tail, level] + travel - search.level_latest[head, level]
        width = search.level_widths[level] if lack > 0 else 0.0
        loss += width * lack
        price += width
    search.state.leg_price = price
    return loss


@step
def visit_loss(search: Search, tail: int, city: int, head: int, there: float, on: float) -> float:
    """The value lost at a visit, in the best of the next few spells. That is `state.aim`."""
    least, arrival = np.inf, search.level_leave[tail, -1] + there
    for _ in range(3 if search.state.has_spells else 1):
        opens, closes = spell_at(search, city, arrival)
        loss = _loss_in_spell(search, tail, city, head, there, on, opens, closes)
        if loss < least:
            least, search.state.aim = loss, opens
        arrival = closes * (1 + 4 * _TOLERANCE) + _TOLERANCE
        if arrival >= search.clocks[head].latest - on:
            break
    return least


@summing_step
def _loss_in_spell(
    search: Search,
    tail: int,
    city: int,
    head: int,
    there: float,
    on: float,
    opens: float,
    closes: float,
) -> float:
    loss, least, extra = 0.0, search.cities[city].least, len(search.prices)
    for level in range(len(search.level_widths)):
        begin = max(search.level_leave[tail, level] + there, opens)
        end = begin + least + search.visits[city, np.uint64(extra + level)]
        leave_by = min(search.level_latest[head, level] - on, closes)
        loss += search.level_widths[level] * max(end - leave_by, 0.0)
    return loss
