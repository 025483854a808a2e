"""The clock under opening hours, and constant-time tests of a change to it.

A stay that would end too late sets the clock back, and the time set back is the plan's lateness:
the time warp of Vidal, Crainic, Gendreau and Prins (2013). Each stop keeps its earliest departure
and its latest arrival, which sum up all that comes before and after it.
"""

import numpy as np

from tsp4d_core import Terms
from tsp4d_core.kernels.native import ask, step
from tsp4d_plugins.lns.search import LATENESS, Search, leg_count

_TOLERANCE = Terms.TOLERANCE


@step
def spell_at(search: Search, city: int, arrival: float) -> tuple[float, float]:
    """The first spell in which the city's least stay fits, or else the last."""
    entry = search.cities[city]
    if not search.state.has_spells:
        return entry.opens, entry.closes
    period, end = search.state.period, (arrival + entry.least) * (1 - _TOLERANCE / 2)
    opens, closes = np.inf, np.inf
    for spell in range(entry.first_spell, entry.last_spell + 1):
        first, last = search.spells[spell, 0], search.spells[spell, 1]
        shift = period * np.ceil((end - last) / period) if period > 0 and end > last else 0.0
        if first + shift < opens and (period > 0 or end <= last or spell == entry.last_spell):
            opens, closes = first + shift, last + shift
            if period == 0:
                break
    return opens, closes


@step
def _latest_arrival(search: Search, city: int, leave_by: float) -> float:
    entry = search.cities[city]
    if not search.state.has_spells:
        return float(max(min(entry.closes, leave_by) - entry.least, entry.opens))
    period, latest = search.state.period, entry.opens
    for spell in range(entry.first_spell, entry.last_spell + 1):
        room = leave_by * (1 + _TOLERANCE / 2) - entry.least - search.spells[spell, 0]
        if room >= 0:
            shift = period * np.floor(room / period) if period > 0 else 0.0
            latest = max(latest, min(search.spells[spell, 1] + shift, leave_by) - entry.least)
    return float(latest)


@step
def retime(search: Search, first: int, last: int) -> None:
    """Set the clocks right after a change from place `first` to place `last`."""
    count, horizon = leg_count(search), search.state.horizon
    previous = search.clocks[search.order[max(first - 1, 0)]]
    arrival = previous.leave + previous.travel if first > 0 else 0.0
    for place in range(first, count + 1):
        city = search.order[place]
        clock = search.clocks[city]
        opens, closes = spell_at(search, city, arrival)
        end = max(arrival, opens) + search.cities[city].least
        leave = min(end, min(closes, horizon) if place == count else closes)
        search.plan.late += end - leave - clock.late
        clock.late = end - leave
        if place > last and leave == clock.leave:
            break
        clock.leave, arrival = leave, leave + clock.travel
    latest = search.clocks[search.order[last + 1]].latest if last < count else horizon
    for place in range(last, -1, -1):
        clock = search.clocks[search.order[place]]
        latest = _latest_arrival(search, search.order[place], latest - clock.travel)
        if place < first and latest == clock.latest:
            break
        clock.latest = latest


@step
def leg_delay(search: Search, tail: int, head: int, travel: float) -> float:
    """The cost of the lateness and the lost stays that a leg between two stops causes."""
    late = search.clocks[tail].leave + travel - search.clocks[head].latest
    cost = search.penalties[LATENESS].weight * max(late, 0.0)
    if search.kernels.leg_loss:
        cost += ask(search.kernels.leg_loss, search, tail, head, travel)
    return float(cost)


@step
def visit_delay(search: Search, tail: int, city: int, head: int, there: float, on: float) -> float:
    """As `leg_delay`, by way of a city with legs of these two times."""
    arrival = search.clocks[tail].leave + there
    opens, closes = spell_at(search, city, arrival)
    leave_by = min(closes, search.clocks[head].latest - on)
    late = max(arrival, opens) + search.cities[city].least - leave_by
    cost = search.penalties[LATENESS].weight * max(late, 0.0)
    if search.kernels.visit_loss:
        cost += ask(search.kernels.visit_loss, search, tail, city, head, there, on)
    return float(cost)
