"""The best stays under opening hours.

With travel taken out of the clock, the stays lie end to end, and the boundary between two of
them must lie after the later city opens and before the earlier one closes. Share a stretch's
time at one price. If that puts boundaries out of range, the worst of them is at its limit in an
optimal plan: fix it there, and treat both sides alike.
"""

from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray, StayCurves
from tsp4d_core.kernels import kernel
from tsp4d_core.rules import Hours

# Below this, a curve is straight for all purposes, and its width could overflow.
_FLAT = 1e-150


class _Stops(NamedTuple):
    """The stops of one tour, in its order. The clock stands still during travel."""

    earliest: FloatArray  # the earliest beginning of the stay
    latest: FloatArray  # its latest end
    slope: FloatArray
    width: FloatArray  # the time gained when the price falls by one; 0 for a straight curve
    stay: FloatArray
    pending: IntArray


def stays_in_windows(
    orders: IntArray, travel: FloatArray, hours: Hours, horizon: float, curves: StayCurves
) -> FloatArray:
    """The stays by city. A tour that is late even without stays gets none."""
    travelled = travel.cumsum(axis=1) - travel
    earliest = np.maximum.accumulate((hours.opens[orders, 0] - travelled).clip(min=0), axis=1)
    latest = np.minimum(hours.closes[orders, 0] - travelled, horizon - travel.sum(axis=1)[:, None])
    latest = np.minimum.accumulate(latest[:, ::-1], axis=1)[:, ::-1].copy()
    width = 0.5 / np.where(curves.curvature > _FLAT, curves.curvature, np.inf)
    by_step, stays = np.zeros(orders.shape), np.zeros(orders.shape)
    has_room = (earliest <= latest + 1e-9 * horizon).all(axis=1)
    _share_time(
        np.flatnonzero(has_room), earliest, latest, curves.slope[orders], width[orders], by_step
    )
    np.put_along_axis(stays, orders, by_step, axis=1)
    return stays


@kernel
def _share_time(
    rows: IntArray,
    earliest: FloatArray,
    latest: FloatArray,
    slope: FloatArray,
    width: FloatArray,
    stays: FloatArray,
) -> None:
    size = stays.shape[1]
    pending = np.empty(size, dtype=np.int64)
    for row in rows:
        stops = _Stops(earliest[row], latest[row], slope[row], width[row], stays[row], pending)
        first = 0
        for last in range(size):
            # Where waiting cannot be avoided, what comes before and after is independent.
            if last == size - 1 or stops.earliest[last + 1] >= stops.latest[last]:
                _share_stretch(first, last, stops)
                first = last + 1


@kernel
def _share_stretch(first: int, last: int, stops: _Stops) -> None:
    """Split at the worst boundary until none is out of range. `pending` stacks the pieces' ends."""
    stops.pending[0], depth = last, 1
    while depth:
        last = stops.pending[depth - 1]
        unused = _share_at_one_price(first, last, stops)
        cut = _fix_worst_boundary(first, last, unused, stops)
        if cut >= 0:
            stops.pending[depth] = cut
            depth += 1
        else:
            first = last + 1
            depth -= 1


@kernel
def _share_at_one_price(first: int, last: int, stops: _Stops) -> float:
    """Fill the stays of a piece as if only its two ends were fixed; return the time unused."""
    time = max(stops.latest[last] - stops.earliest[first], 0.0)
    price, taker = 0.0, -1
    for step in range(first, last + 1):
        if stops.width[step] == 0 and stops.slope[step] > price:
            price, taker = stops.slope[step], step
    wanted = _stays_at(price, first, last, stops)
    if wanted <= time:
        if taker < 0:
            return time - wanted
        stops.stay[taker] = time - wanted
        return 0.0
    _fill(time, first, last, stops)
    return 0.0


@kernel
def _stays_at(price: float, first: int, last: int, stops: _Stops) -> float:
    total = 0.0
    for step in range(first, last + 1):
        stops.stay[step] = max(stops.slope[step] - price, 0.0) * stops.width[step]
        total += stops.stay[step]
    return total


@kernel
def _fill(time: float, first: int, last: int, stops: _Stops) -> None:
    """Shrink the stays to `time`, by Newton's method on the price. A stay of 0 has dropped out.

    Prices are measured from the least slope that is left, because a float cannot hold the price
    itself finely enough for a nearly straight curve.
    """
    rest = -1.0
    while rest < 0:
        base, width, rest = np.inf, 0.0, time
        for step in range(first, last + 1):
            if stops.stay[step] > 0:
                base, width = min(base, stops.slope[step]), width + stops.width[step]
        for step in range(first, last + 1):
            rest -= (stops.stay[step] > 0) * (stops.slope[step] - base) * stops.width[step]
        for step in range(first, last + 1):
            above = stops.slope[step] - base
            if stops.stay[step] > 0 and rest >= 0:
                stops.stay[step] = (above + rest / width) * stops.width[step]
            elif rest < 0 and above <= -rest / width * (1 - 1e-9):
                stops.stay[step] = 0.0


@kernel
def _fix_worst_boundary(first: int, last: int, unused: float, stops: _Stops) -> int:
    """Pin the boundary that is furthest out of range, and return the stay before it, or -1."""
    clock, idle = stops.earliest[first], unused / (last + 1 - first)
    worst, cut, limit = 0.0, -1, 0.0
    for step in range(first, last):
        clock += stops.stay[step] + idle
        allowed = min(max(clock, stops.earliest[step + 1]), stops.latest[step])
        if abs(clock - allowed) > worst:
            worst, cut, limit = abs(clock - allowed), step, allowed
    if cut >= 0:
        stops.latest[cut] = stops.earliest[cut + 1] = limit
    return cut
