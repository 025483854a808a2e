"""The routes and vehicles for a given order under any rules, by a dynamic program.

A label is a choice of the legs so far. Labels that arrive by the same vehicle compete, and one is
dropped if another is as good in cost, time, clock and every capped sum.
"""

from __future__ import annotations

import numpy as np

from tsp4d_core.interfaces import Terms, excess
from tsp4d_core.model import FloatArray, Instance, IntArray, Tours

# Per vehicle. Two sums are compared by sorting, and more of them pair by pair.
_MOST_LABELS, _MOST_COMPARED = 20_000, 1500
_COST, _TIME, _CLOCK, _CAPS = range(4)


def promising_options(
    instance: Instance, terms: Terms, tour: Tours, stays: FloatArray | None, count: int
) -> IntArray:
    """Up to `count` rows of options for `tour`, the best by the terms first.

    The best is among them unless the labels had to be thinned, or stays are free under windows.
    """
    rules, vehicles = terms.rules or instance.rules, len(instance.vehicles)
    least = rules.min_stay if stays is None else stays[0]
    has_changes = rules.one_vehicle or "changes" in rules.names
    arrays = [terms.costs, terms.durations, terms.durations, *(x.amounts for x in terms.limits)]
    matters = [True, terms.curves is not None, rules.windows, *[True] * len(terms.limits)]
    labels, arriving, trail = np.zeros((1, len(arrays))), np.full(1, -1), []
    for city, target in zip(tour.order[0, tour.has_leg[0]], tour.following[0], strict=False):
        labels[:, _CLOCK] = _after_stay(terms, city, labels[:, _CLOCK], least[city])
        legs = np.stack(
            [
                np.zeros(instance.option_count) if a is None else a[city, target].ravel()
                for a in arrays
            ],
            axis=1,
        )
        parents, options = np.nonzero(np.tile(legs[:, _COST] < np.inf, (len(labels), 1)))
        changes = (arriving[parents] >= 0) & (arriving[parents] != options % vehicles)
        labels = labels[parents] + legs[options]
        labels[:, :_CAPS] += np.outer(changes, [terms.change_cost or 0, *[rules.change_time] * 2])
        allowed = np.flatnonzero(~(changes & rules.one_vehicle) & (labels[:, _CLOCK] < np.inf))
        if not allowed.size:
            return tour.options
        groups = (options[allowed] % vehicles) * has_changes
        sums = labels[:, matters]
        kept = np.concatenate(
            [_front(sums, allowed[groups == group], terms.spend_all) for group in np.unique(groups)]
        )
        labels, arriving = labels[kept], options[kept] % vehicles
        trail.append((parents[kept], options[kept]))
    if not tour.closed:
        last = tour.order[0, tour.counts[0] - 1]
        labels[:, _CLOCK] = _after_stay(terms, last, labels[:, _CLOCK], least[last])
    chosen = _ranked(terms, labels, tour, least, is_free=stays is None)[:count]
    rows = tour.options.repeat(len(chosen), axis=0)
    for step, (parents, options) in reversed(list(enumerate(trail))):
        rows[:, step], chosen = options[chosen], parents[chosen]
    return rows


def _after_stay(terms: Terms, city: int, arrivals: FloatArray, stay: float) -> FloatArray:
    if terms.rules is None or not terms.rules.windows:
        return arrivals + stay
    from tsp4d_core.timeline import departures

    return departures(terms.rules.hours, city, arrivals.copy(), stay)


def _front(sums: FloatArray, rows: IntArray, spend_all: bool) -> IntArray:
    """Those of `rows` that no other beats. Where all time must be spent, slow legs may be best."""
    if spend_all:
        slow = sums * np.where(np.arange(sums.shape[1]) == _TIME, -1, 1)
        return np.union1d(_front(sums, rows, False), _front(slow, rows, False))
    rows = rows[np.lexsort(sums[rows].T[::-1])]
    if sums.shape[1] <= 2:
        last = sums[rows, -1]
        rows = rows[np.append(True, last[1:] < np.minimum.accumulate(last)[:-1])]
        return _thinned(sums, rows, _MOST_LABELS)
    rows = _thinned(sums, rows, _MOST_COMPARED)
    beats = np.tri(len(rows), k=-1, dtype=bool)
    for column in sums[rows, 1:].T:
        beats &= column <= column[:, None]
    return rows[~beats.any(axis=1)]


def _thinned(sums: FloatArray, rows: IntArray, most: int) -> IntArray:
    """At most about `most` of `rows`, which rise in cost: the cheapest in each cell of a grid."""
    if len(rows) <= most:
        return rows
    others = sums[rows, 1:]
    shares = (others - others.min(axis=0)) / np.maximum(np.ptp(others, axis=0), 1e-300)
    cells, kept = float(most), np.arange(len(rows))
    while len(kept) > most:
        side = int(cells) + 1
        keys = (shares * cells).astype(np.int64) @ side ** np.arange(others.shape[1])
        kept, cells = np.unique(keys, return_index=True)[1], cells / 1.5
    return rows[np.union1d(kept, others.argmin(axis=0))]


def _ranked(
    terms: Terms, labels: FloatArray, tour: Tours, least: FloatArray, *, is_free: bool
) -> IntArray:
    violation = excess(np.minimum(labels[:, _CLOCK], 1e300), terms.horizon)
    for at, limit in enumerate(terms.limits, _CAPS):
        violation += excess(labels[:, at], limit.at_most)
    loss = labels[:, _CLOCK if terms.makespan else _COST].copy()
    if terms.allocation is not None:
        left, visited = terms.horizon - labels[:, _TIME], tour.visited
        if terms.spend_all:
            most = (terms.allocation.most if is_free else least).sum(where=visited[0])
            violation += excess(terms.horizon + left - most, terms.horizon)
        if is_free:
            grid = np.linspace(left.min(), left.max(), 257)
            best, _ = terms.allocation.share(grid, visited.repeat(len(grid), axis=0))
            loss -= np.interp(left, grid, terms.allocation.curves.total(best))
    return np.lexsort((loss, violation))
