"""Kernels that follow the clock along a tour. Other kernels may call them.

Those with `_nrt=False` allocate nothing, so numba need not count references to their arrays.
"""

import numpy as np

from tsp4d_core.kernels import kernel
from tsp4d_core.model import FloatArray, IntArray
from tsp4d_core.model.hours import Hours
from tsp4d_core.model.rules.structure import TOLERANCE

__all__ = ["begin_stay", "leave_by"]


@kernel(_nrt=False)
def begin_stay(hours: Hours, city: int, arrival: float, stay: float) -> tuple[float, float]:
    """The earliest start of a stay within one spell, and its overrun of the closing time.

    The overrun is 0 if a spell has room. Otherwise the spell with the least overrun is used.
    """
    best_start, least_overrun = np.inf, np.inf
    for spell in range(hours.counts[city]):
        opens, closes = hours.opens[city, spell], hours.closes[city, spell]
        late_by = (arrival + stay) * (1 - TOLERANCE / 2) - closes
        if hours.period > 0 and late_by > 0:
            days = np.ceil(late_by / hours.period) * hours.period
            opens, closes = opens + days, closes + days
        start = max(arrival, opens)
        overrun = start + stay - closes
        if overrun <= TOLERANCE * abs(closes):
            overrun = 0.0
        if overrun < least_overrun or (overrun == least_overrun and start < best_start):
            best_start, least_overrun = start, overrun
    return best_start, least_overrun


@kernel(_nrt=False)
def leave_by(hours: Hours, city: int, deadline: float, stay: float) -> float:
    """The latest end, by `deadline`, of a stay within one spell; -inf if no spell has room."""
    latest = -np.inf
    for spell in range(hours.counts[city]):
        opens, closes = hours.opens[city, spell], hours.closes[city, spell]
        if opens + stay > closes + TOLERANCE * abs(closes):
            continue
        spare = deadline + TOLERANCE * abs(deadline) - stay - opens
        if spare >= 0:
            if hours.period > 0:
                closes += np.floor(spare / hours.period) * hours.period
            latest = max(latest, min(deadline, closes))
    return latest


@kernel
def departures(hours: Hours, city: int, arrivals: FloatArray, stay: float) -> FloatArray:
    """When the same stay ends after each of `arrivals`; inf where no spell has room."""
    ends = np.empty(len(arrivals))
    for at, arrival in enumerate(arrivals):
        start, overrun = begin_stay(hours, city, arrival, stay)
        ends[at] = start + stay if overrun == 0 else np.inf
    return ends


@kernel(_nrt=False)
def walk_tours(
    orders: IntArray,
    counts: IntArray,
    travel: FloatArray,
    hours: Hours,
    stays: FloatArray,
    arrivals: FloatArray,
    begins: FloatArray,
    ends: FloatArray,
    lateness: FloatArray,
) -> None:
    """Fill each tour's arrivals and starts by city, its last clock, and its sum of overruns.

    After an overrun the clock is set back, so that one delay is not charged in every later city.
    """
    for row in range(len(orders)):
        clock = late = 0.0
        for step in range(counts[row]):
            city = orders[row, step]
            start, overrun = begin_stay(hours, city, clock, stays[row, city])
            arrivals[row, city], begins[row, city] = clock, start
            late += overrun
            clock = start + stays[row, city] - overrun + travel[row, step]
        ends[row], lateness[row] = clock, late


@kernel
def shorten_stays(
    orders: IntArray,
    counts: IntArray,
    travel: FloatArray,
    hours: Hours,
    horizon: float,
    least: FloatArray,
    stays: FloatArray,
) -> None:
    """Cut each stay short, down to `least`, where it would make this or a later city too late."""
    latest = np.empty(orders.shape[1])
    for row in range(len(orders)):
        arrive_by = horizon
        for step in range(counts[row] - 1, -1, -1):
            city = orders[row, step]
            latest[step] = leave_by(hours, city, arrive_by - travel[row, step], least[city])
            arrive_by = latest[step] - least[city]
        clock = 0.0
        for step in range(counts[row]):
            city = orders[row, step]
            room = _longest_stay(hours, city, clock, latest[step])
            stay = stays[row, city] = max(least[city], min(stays[row, city], room))
            clock = begin_stay(hours, city, clock, stay)[0] + stay + travel[row, step]


@kernel(_nrt=False)
def _longest_stay(hours: Hours, city: int, arrival: float, deadline: float) -> float:
    longest = 0.0
    for spell in range(hours.counts[city]):
        opens, closes = hours.opens[city, spell], hours.closes[city, spell]
        if hours.period > 0 and arrival > closes:
            days = np.ceil((arrival - closes) / hours.period) * hours.period
            opens, closes = opens + days, closes + days
        longest = max(longest, min(closes, deadline) - max(opens, arrival))
        if hours.period > 0:
            opens, closes = opens + hours.period, closes + hours.period
            longest = max(longest, min(closes, deadline) - max(opens, arrival))
    return longest
