"""The best stays within any opening spells and limits, for any concave curves.

In a best plan the price of time changes only where a stay begins at an opening time or ends at a
closing time. Between two such anchors, the stays follow each other at one price. So the plan is a
longest path over the anchors. A price is written as a *level*: a position, with a fraction, among
the columns of the curve table. A higher level means a lower price and longer stays.
"""

from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray, Tours
from tsp4d_core.rules import Allocation, CurveTable, Hours
from tsp4d_core.timeline import begin_stay, leave_by
from tsp4d_plugins.toolkit.arrays import bare_kernel

_OPENS, _CLOSES = 0, 1
_SLACK = 1 + 2e-11


class Anchors(NamedTuple):
    """One tour's anchors.

    Spell s has the anchors 2s and 2s + 1, and the last spell is the horizon,
    which has room for no stay.

    Attributes:
        first: by step of the tour, its first spell; the next entry is one past its last.
        time, value: when an anchor is, and the most that the stays before it earn.
        parent, parent_step, level: the anchor before it on that path, the first step after that
            anchor, and the level of the stays between them.
    """

    first: IntArray
    time: FloatArray
    value: FloatArray
    parent: IntArray
    parent_step: IntArray
    level: FloatArray


class Sums(NamedTuple):
    """Sums over the steps before each step: of travel, and by column of stays and earnings."""

    travel: FloatArray
    stays: FloatArray
    earned: FloatArray
    prices: FloatArray


def stays_in_spells(
    tours: Tours, travel: FloatArray, hours: Hours, horizon: float, allocation: Allocation
) -> FloatArray:
    """The stays by city. A tour that is late even with its least stays gets those."""
    table, size, stays = allocation.table, travel.shape[1], np.zeros(travel.shape)
    by_column = np.zeros((2, size + 1, len(table.prices)))
    sums = Sums(np.zeros(size + 1), by_column[0], by_column[1], table.prices)
    ranges = _likely_starts(tours, travel, hours, horizon, allocation)
    trips = tours.order, tours.counts, travel, ranges
    row, room = 0, 2 * int(hours.counts.sum()) + 2
    while row < len(tours):
        time, value, level = np.empty((3, room))
        parent, parent_step = np.empty((2, room), np.int64)
        anchors = Anchors(np.zeros(size + 2, np.int64), time, value, parent, parent_step, level)
        work = sums, anchors, np.empty(size), np.empty((room, 3))
        row = _fill_rows(row, trips, hours, horizon, table, work, stays)
        room *= 4
    return stays


def _likely_starts(
    tours: Tours, travel: FloatArray, hours: Hours, horizon: float, allocation: Allocation
) -> FloatArray:
    """By tour and step, two times between which the stay begins in some best plan.

    Only a city that never closes can take more than a day. Let those share the time as if the
    others took none. A whole day can move from one to another and leave all daily hours kept, so
    a best plan is within days of that schedule, however long the horizon is.
    """
    if not hours.period:
        return np.tile([0.0, np.inf], (*travel.shape, 1))
    never_closes = hours.closes[:, -1] == np.inf
    long_stays = allocation.share(horizon - travel.sum(axis=1), tours.visited & never_closes)[0]
    taken = np.take_along_axis(long_stays, tours.order, axis=1) + travel
    starts, size = taken.cumsum(axis=1) - taken, travel.shape[1]
    days_later = 2 * np.arange(1, size + 1) + never_closes.sum()
    first = starts - hours.opens.max() - hours.period * (2 * size + 1)
    return np.stack((first, starts + hours.opens.max() + hours.period * days_later), axis=-1)


@bare_kernel
def _fill_rows(
    first_row: int,
    trips: tuple[IntArray, IntArray, FloatArray, FloatArray],
    hours: Hours,
    horizon: float,
    table: CurveTable,
    work: tuple[Sums, Anchors, FloatArray, FloatArray],
    stays: FloatArray,
) -> int:
    """Return the first row for whose anchors there is no room."""
    (orders, counts, travel, ranges), (sums, anchors, latest, pending) = trips, work
    for row in range(first_row, len(orders)):
        order = orders[row, : counts[row]]
        for step, city in enumerate(order):
            stays[row, city] = table.stays[city, 0]
            sums.travel[step + 1] = sums.travel[step] + travel[row, step]
            for column in range(len(table.prices)):
                sums.stays[step + 1, column] = sums.stays[step, column] + table.stays[city, column]
                earned = sums.earned[step, column] + table.earned[city, column]
                sums.earned[step + 1, column] = earned
        if not _list_spells(
            order, travel[row], ranges[row], hours, horizon, table, latest, anchors
        ):
            return row
        _longest_paths(anchors, sums, len(order), pending)
        anchor, stop = 2 * anchors.first[len(order)], len(order)
        while anchor >= 0 and anchors.value[anchor] > -np.inf:
            start = anchors.parent_step[anchor]
            for city in order[start:stop]:
                stays[row, city] = _at_level(table.stays[city], anchors.level[anchor])
            anchor, stop = anchors.parent[anchor], start
    return len(orders)


@bare_kernel
def _list_spells(
    order: IntArray,
    travel: FloatArray,
    ranges: FloatArray,
    hours: Hours,
    horizon: float,
    table: CurveTable,
    latest: FloatArray,
    anchors: Anchors,
) -> bool:
    """List each step's spells, cut to what the other least stays leave. False if out of room."""
    deadline = horizon
    for step in range(len(order) - 1, -1, -1):
        least = table.stays[order[step], 0]
        latest[step] = leave_by(hours, order[step], deadline - travel[step], least)
        deadline = latest[step] - least
    earliest, listed = 0.0, 0
    for step, city in enumerate(order):
        least = table.stays[city, 0]
        earliest = begin_stay(hours, city, earliest, least)[0]
        for spell in range(hours.counts[city]):
            opens, closes = hours.opens[city, spell], hours.closes[city, spell]
            if closes < ranges[step, 0]:
                skipped = hours.period * np.floor((ranges[step, 0] - closes) / hours.period)
                opens, closes = opens + skipped, closes + skipped
            while opens <= min(latest[step], ranges[step, 1]) * _SLACK:
                start, end = max(opens, earliest), min(closes, latest[step])
                if 2 * listed + 4 > len(anchors.time):
                    return False
                if start + least <= end * _SLACK:
                    listed = _insert_spell(anchors, anchors.first[step], listed, start, end)
                if hours.period == 0 or closes == np.inf:
                    break
                opens, closes = opens + hours.period, closes + hours.period
        anchors.first[step + 1] = listed
        earliest += least + travel[step]
    anchors.first[len(order) + 1] = _insert_spell(anchors, listed, listed, horizon, -np.inf)
    return True


@bare_kernel
def _insert_spell(anchors: Anchors, first: int, stop: int, opens: float, closes: float) -> int:
    """Add a spell to those from `first` to `stop`, which are in time order; return the new stop."""
    time, at = anchors.time, 2 * stop
    anchors.value[at] = anchors.value[at + 1] = -np.inf
    while at > 2 * first and (time[at - 2], time[at - 1]) > (opens, closes):
        time[at], time[at + 1] = time[at - 2], time[at - 1]
        at -= 2
    time[at], time[at + 1] = opens, closes
    return stop + 1


@bare_kernel
def _longest_paths(anchors: Anchors, sums: Sums, steps: int, pending: FloatArray) -> None:
    # Plain -1 and 0 would make numba compile the callee once more for these constants.
    _extend(anchors, sums, anchors.first[0] - 1, anchors.first[0], 0.0, pending)
    for step in range(steps):
        for anchor in range(2 * anchors.first[step], 2 * anchors.first[step + 1], 2):
            if anchors.value[anchor] > -np.inf:
                _extend(anchors, sums, anchor, step, anchors.time[anchor], pending)
        best, leg = -np.inf, sums.travel[step + 1] - sums.travel[step]
        for anchor in range(2 * anchors.first[step] + _CLOSES, 2 * anchors.first[step + 1], 2):
            if anchors.value[anchor] > best:  # or else an earlier closing time is as good
                best = anchors.value[anchor]
                _extend(anchors, sums, anchor, step + 1, anchors.time[anchor] + leg, pending)


@bare_kernel
def _extend(
    anchors: Anchors, sums: Sums, source: int, start: int, clock: float, pending: FloatArray
) -> None:
    """Reach every anchor that stays at one level can reach, from the step `start` at `clock`.

    `pending` stacks a step, and the range of levels at which it is reached with no waiting.
    """
    pending[0, 0], pending[0, 1], pending[0, 2], depth = start, 0.0, len(sums.prices) - 1.0, 1
    while depth:
        depth -= 1
        step, low, high = int(pending[depth, 0]), pending[depth, 1], pending[depth, 2]
        offset = clock + sums.travel[step] - sums.travel[start]
        soonest = offset + _stays_between(sums, start, step, low)
        latest = offset + _stays_between(sums, start, step, high)
        is_at_source = step == start and source >= 0 and source % 2 == _OPENS
        first = source // 2 if is_at_source else _first_open_spell(anchors, step, soonest)
        for spell in range(first, anchors.first[step + 1]):
            opens, closes = anchors.time[2 * spell], anchors.time[2 * spell + 1]
            lowest = low
            if soonest <= opens * _SLACK and 2 * spell != source:
                lowest = _highest_level(sums, start, step, opens - offset, low, high)
                _relax(anchors, sums, source, start, step, lowest, 2 * spell)
                if latest <= opens * _SLACK:  # that anchor leads on, to later spells too
                    break
            if offset + _stays_between(sums, start, step + 1, lowest) > closes * _SLACK:
                continue
            highest = _highest_level(sums, start, step + 1, closes - offset, lowest, high)
            if highest < high:
                _relax(anchors, sums, source, start, step + 1, highest, 2 * spell + _CLOSES)
            pending[depth, 0], pending[depth, 1], pending[depth, 2] = step + 1, lowest, highest
            depth += 1


@bare_kernel
def _first_open_spell(anchors: Anchors, step: int, clock: float) -> int:
    """The step's first spell that has not closed by `clock`, or else its last."""
    low, high = anchors.first[step], anchors.first[step + 1] - 1
    while low < high:
        middle = (low + high) // 2
        has_closed = anchors.time[2 * middle + _CLOSES] * _SLACK < clock
        low, high = (middle + 1, high) if has_closed else (low, middle)
    return int(low)


@bare_kernel
def _relax(
    anchors: Anchors, sums: Sums, source: int, start: int, stop: int, level: float, anchor: int
) -> None:
    column = min(int(level), len(sums.prices) - 2)
    part = level - column
    width = _stays_between(sums, start, stop, column + 1.0)
    width -= _stays_between(sums, start, stop, float(column))
    bulge = part * (1 - part) * width * (sums.prices[column] - sums.prices[column + 1]) / 2
    value = _at_level(sums.earned[stop], level) - _at_level(sums.earned[start], level) + bulge
    value += anchors.value[source] if source >= 0 else 0.0
    if value > anchors.value[anchor]:
        anchors.value[anchor], anchors.level[anchor] = value, level
        anchors.parent[anchor], anchors.parent_step[anchor] = source, start


@bare_kernel
def _at_level(by_column: FloatArray, level: float) -> float:
    column = min(int(level), len(by_column) - 2)
    return float(by_column[column] + (level - column) * (by_column[column + 1] - by_column[column]))


@bare_kernel
def _stays_between(sums: Sums, start: int, stop: int, level: float) -> float:
    return _at_level(sums.stays[stop], level) - _at_level(sums.stays[start], level)


@bare_kernel
def _highest_level(
    sums: Sums, start: int, stop: int, time: float, low: float, high: float
) -> float:
    """The highest level from `low` to `high` at which these steps' stays take at most `time`."""
    if _stays_between(sums, start, stop, high) <= time:
        return high
    below, above = int(low), int(np.ceil(high))
    while above - below > 1:
        middle = (below + above) // 2
        fits = sums.stays[stop, middle] - sums.stays[start, middle] <= time
        below, above = (middle, above) if fits else (below, middle)
    least = sums.stays[stop, below] - sums.stays[start, below]
    width = sums.stays[stop, above] - sums.stays[start, above] - least
    return min(max(below + (time - least) / width, low), high) if width > 0 else low
