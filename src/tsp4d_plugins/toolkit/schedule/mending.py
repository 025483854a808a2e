"""Reordering a late tour, with as much of its own order kept as the closing times allow."""

import weakref
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tsp4d_core import BoolArray, FloatArray, IntArray, Terms, Tours
from tsp4d_core.kernels import kernel
from tsp4d_core.rules import Rules
from tsp4d_plugins.toolkit.orders import on_least_legs

# A step is judged by how late it makes this many of the most urgent cities.
_LOOKAHEAD = 8


class _Deadlines(NamedTuple):
    """They are exact for a round trip with one spell per city, and else only guide.

    Attributes:
        urgent: the cities from home on by closing time, or by opening time if they never close.
        opens, closes: when each city may be reached. Home's are the start and the horizon.
        quickest: the least time from each city's stay to another city; 0 until it is needed.
    """

    urgent: IntArray
    opens: FloatArray
    closes: FloatArray
    stays: FloatArray
    closed: bool
    durations: FloatArray
    quickest: FloatArray


_DEADLINES: weakref.WeakKeyDictionary[Terms, _Deadlines] = weakref.WeakKeyDictionary()


def mend(tours: Tours, terms: Terms, is_late: Callable[[Tours], BoolArray]) -> Tours:
    """The tours reordered, on their own legs where that is in time and else on the quickest."""
    assert terms.rules is not None
    assert terms.durations is not None
    if terms not in _DEADLINES:
        _DEADLINES[terms] = _deadlines(terms.rules, terms.durations, float(terms.horizon))
    orders = tours.order.copy()
    _mend_orders(orders, _DEADLINES[terms])
    quick = on_least_legs(terms.durations, orders)
    kept = _with_legs_of(tours, quick)
    return Tours(orders, np.where(is_late(kept)[:, None], quick.options, kept.options))


def _deadlines(rules: Rules, durations: FloatArray, horizon: float) -> _Deadlines:
    size, opens = len(durations), rules.hours.opens[:, 0].clip(min=0)
    is_urgent = ~rules.optional & (np.arange(size) != rules.end) & (rules.hours.period == 0)
    closes = np.where(is_urgent, rules.hours.closes[:, -1] - rules.min_stay, np.inf)
    closes = np.minimum(closes, horizon)
    closes[rules.home] = horizon
    due = np.where(closes < horizon, closes, np.where(opens > 0, opens, np.inf))
    due[rules.home] = -np.inf
    legs = durations.reshape(size, size, -1), np.zeros((size, size))
    return _Deadlines(
        due.argsort(kind="stable"), opens, closes, rules.min_stay, rules.closed, *legs
    )


def _with_legs_of(earlier: Tours, tours: Tours) -> Tours:
    """`tours`, with the options of `earlier` on the steps that the two share."""
    rows = np.arange(len(tours))[:, None]
    places = earlier.order.argsort(axis=1)[rows, tours.order]
    is_shared = earlier.following[rows, places] == tours.following
    return Tours(tours.order, np.where(is_shared, earlier.options[rows, places], tours.options))


@kernel
def _mend_orders(orders: IntArray, deadlines: _Deadlines) -> None:
    """Rebuild each order in place, from the home city.

    It goes on to its own next city unless an urgent one first would mean less lateness.
    """
    urgent, opens, closes = deadlines.urgent, deadlines.opens, deadlines.closes
    size, home = orders.shape[1], urgent[0]
    following, ahead = np.empty(size, dtype=np.int64), np.empty(size, dtype=np.int64)
    is_open = np.empty(size, dtype=np.bool_)
    for order in orders:
        for step in range(size):
            following[order[step - 1]], ahead[step] = order[step], urgent[step]
            is_open[step] = step != home
        clock = opens[home]
        for step in range(1, size):
            city = ahead[step - 1]
            own_next = following[city]
            while not is_open[own_next]:
                own_next = following[own_next]
            _bring_next_forward(ahead, step, own_next, clock, deadlines)
            target = ahead[step]
            clock = _begin(clock, _quickest(deadlines, city, target), opens[target])
            clock, is_open[target] = min(clock, closes[target]), False
        for step in range(size):
            order[step] = ahead[step]


@kernel(_nrt=False)
def _bring_next_forward(
    ahead: IntArray, step: int, own_next: int, clock: float, deadlines: _Deadlines
) -> None:
    chosen, least = own_next, _lateness(ahead, step, own_next, clock, deadlines)
    for city in ahead[step : step + _LOOKAHEAD]:
        if least > 0:
            late = _lateness(ahead, step, city, clock, deadlines)
            if late < least:
                chosen, least = city, late
    carried = chosen
    for place in range(step, len(ahead)):
        ahead[place], carried = carried, ahead[place]
        if carried == chosen:
            break


@kernel(_nrt=False)
def _lateness(ahead: IntArray, step: int, first: int, clock: float, deadlines: _Deadlines) -> float:
    """The overruns on going to `first`, and then to the most urgent cities in their order."""
    opens, closes = deadlines.opens, deadlines.closes
    city, late = ahead[step - 1], 0.0
    if _quickest(deadlines, city, first) == np.inf:
        return np.inf
    for place in range(step - 1, min(step + _LOOKAHEAD, len(ahead)) + 1):
        target = first if place < step else ahead[place % len(ahead)]
        if place < step or target != first:
            clock = _begin(clock, _quickest(deadlines, city, target), opens[target])
            late += max(clock - closes[target], 0.0)
            city, clock = target, min(clock, closes[target])
    return late


@kernel
def _begin(clock: float, travel: float, opens: float) -> float:
    """A missing leg takes no time here: the order further on is only a guess."""
    return max(clock + (travel if travel < np.inf else 0.0), opens)


@kernel(_nrt=False, forceinline=True)
def _quickest(deadlines: _Deadlines, city: int, target: int) -> float:
    if not deadlines.quickest[city, target]:
        least = np.inf if deadlines.closed or target != deadlines.urgent[0] else 0.0
        for duration in deadlines.durations[city, target]:
            least = min(least, duration)
        deadlines.quickest[city, target] = deadlines.stays[city] + least
    return float(deadlines.quickest[city, target])
