"""The routes and vehicles for a given order under any rules, by a dynamic program.

A label is a choice of the legs so far, with its sums and the state of the rules. Labels that arrive
by the same vehicle compete, and one is dropped if another is as good in every respect. If too many
remain, those are kept that promise most at the Lagrangian prices, and a sample of the others. The
more cities there are the fewer are kept, so that the work grows no faster than the cities.
"""

import functools

import numpy as np

from tsp4d_core import BoolArray, FloatArray, Instance, IntArray, Terms, Tours, excess
from tsp4d_core.kernels import kernel
from tsp4d_core.rules import Hours
from tsp4d_core.stepper import (
    CLOCK,
    COST,
    MEMORY,
    VEHICLE,
    VIOLATION,
    Stepper,
    advance,
    begin,
    finish,
)
from tsp4d_core.timeline import begin_stay
from tsp4d_plugins.legs.prices import CAPS, MONEY, TIME, LegTable

# Labels over all steps, and at one step, for each vehicle. Two sums are compared by sorting, and
# more of them pair by pair.
_SORTED, _MOST_SORTED = 200_000, 20_000
_PAIRED, _MOST_PAIRED = 60_000, 1500
_FEWEST = 64


class Labelling:
    """The dynamic program for one tour. It is exact unless its labels have to be thinned."""

    def __init__(self, instance: Instance, terms: Terms, tour: Tours, table: LegTable) -> None:
        self._terms, self._rules, self._tour = terms, instance.rules, tour
        self._table, self._stays = table, table.least
        self._stepper = terms.stepper(instance) if self._rules.kernel_rules else None

    def best_options(self, count: int) -> IntArray:
        """About `count` rows of options: the best by the terms, and a sample of the others."""
        sums, states = np.zeros((1, len(self._table.per_change))), self._first_state()
        trail = []
        for step in range(len(self._table.amounts)):
            parents, options, sums, states = self._extended(step, sums, states)
            kept = self._undominated(step, sums, states)
            sums, states = sums[kept], states[kept]
            trail.append((parents[kept], options[kept]))
        ranking = self._ranking(sums, states)
        chosen = _thinned(sums[:, TIME:], ranking, count)
        rows = self._tour.options.repeat(len(chosen), axis=0)
        for step, (parents, options) in reversed(list(enumerate(trail))):
            rows[:, step], chosen = options[chosen], parents[chosen]
        return rows

    def _first_state(self) -> FloatArray:
        home = self._rules.home
        if self._stepper is None:
            states = np.zeros((1, MEMORY))
            states[:, VEHICLE] = -1
        else:
            states = np.empty((1, self._stepper.width))
            begin(self._stepper, states[0], self._stays[home])
        self._keep_hours(states, home, np.zeros(1), self._stays[home])
        return states

    def _extended(
        self, step: int, sums: FloatArray, states: FloatArray
    ) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
        """Each label with each allowed leg. Violation never falls, so only the least is kept."""
        table, rules = self._table, self._rules
        tail, head = table.tails[step], table.heads[step]
        parents, options = np.nonzero(np.tile(table.allowed[step], (len(sums), 1)))
        states, vehicles = states[parents], options % table.vehicles
        changes = (states[:, VEHICLE] >= 0) & (states[:, VEHICLE] != vehicles)
        added = table.amounts[step, options] + np.outer(changes, table.per_change)
        if self._stepper is not None:
            _advance_all(self._stepper, states, tail, head, options, self._stays[head])
        self._keep_hours(
            states, head, added[:, TIME], None if head == rules.home else self._stays[head]
        )
        states[:, VEHICLE] = vehicles
        states[:, VIOLATION] += changes & rules.one_vehicle
        kept = states[:, VIOLATION] == states[:, VIOLATION].min()
        return parents[kept], options[kept], (sums[parents] + added)[kept], states[kept]

    def _keep_hours(
        self, states: FloatArray, city: int, travel: FloatArray, stay: float | None
    ) -> None:
        """Move the clock under opening hours, unless the stepper does."""
        if self._rules.windows and not self._rules.timed:
            states[:, CLOCK] += travel
            if stay is not None:
                _stay_all(self._rules.hours, states, city, stay)

    def _undominated(self, step: int, sums: FloatArray, states: FloatArray) -> IntArray:
        criteria = self._criteria(sums, states)
        groups = states[:, VEHICLE] if self._table.has_changes else np.zeros(len(states))
        steps = len(self._table.amounts)

        def thinned(rows: IntArray, in_all: int, at_most: int) -> IntArray:
            width = min(max(in_all // steps, _FEWEST), at_most)
            if len(rows) <= width:
                return rows
            promise = self._table.promise(step, sums[rows], states[rows, VEHICLE])
            by_promise = rows[np.argsort(promise + states[rows, COST], kind="stable")]
            return _thinned(criteria[:, 1:], by_promise, width)

        kept = []
        for group in np.unique(groups):
            rows = np.flatnonzero(groups == group)
            if criteria.shape[1] <= 2:
                kept.append(thinned(_sorted_front(criteria, rows), _SORTED, _MOST_SORTED))
            else:
                kept.append(_paired_front(criteria, thinned(rows, _PAIRED, _MOST_PAIRED)))
        return np.concatenate(kept)

    def _criteria(self, sums: FloatArray, states: FloatArray) -> FloatArray:
        """The cost, and all else that varies and may matter later; in each, less is better.

        Where more may be better too, the negative is added, so that only equal labels compete.
        """
        memory = [states[:, CLOCK], *states[:, MEMORY:].T]
        columns = [*sums[:, CAPS:].T, *memory]
        if self._terms.curves is not None:
            columns.append(sums[:, TIME])
        if self._terms.spend_all:
            columns.append(-sums[:, TIME])
        if not self._is_monotone:
            columns += [-column for column in memory]
        varying = [column for column in columns if column.min() < column.max()]
        return np.column_stack([sums[:, MONEY] + states[:, COST], *varying])

    @functools.cached_property
    def _is_monotone(self) -> bool:
        rules = (each.rule for each in self._rules.kernel_rules)
        return all(rule.less_is_better or not (rule.extend or rule.finish) for rule in rules)

    def _ranking(self, sums: FloatArray, states: FloatArray) -> IntArray:
        """The whole trips from best to worst."""
        if self._stepper is not None:
            _finish_all(self._stepper, states, self._table.heads[-1])
        loss, violation = self._table.loss_and_violation(sums)
        if self._terms.makespan and self._rules.has_clock:
            loss = states[:, CLOCK]
        violation += states[:, VIOLATION] + excess(states[:, CLOCK], self._terms.horizon)
        return np.lexsort((loss + states[:, COST], violation))


def _sorted_front(criteria: FloatArray, rows: IntArray) -> IntArray:
    """Those of `rows` that no other beats, on at most two criteria."""
    rows = rows[np.lexsort(criteria[rows].T[::-1])]
    last = criteria[rows, -1]
    is_best: BoolArray = np.append(True, last[1:] < np.minimum.accumulate(last)[:-1])
    return rows[is_best]


def _paired_front(criteria: FloatArray, rows: IntArray) -> IntArray:
    rows = rows[np.lexsort(criteria[rows].T[::-1])]
    beats = np.tri(len(rows), k=-1, dtype=bool)
    for column in criteria[rows, 1:].T:
        beats &= column <= column[:, None]
    return rows[~beats.any(axis=1)]


def _thinned(values: FloatArray, rows: IntArray, most: int) -> IntArray:
    """About `most` of `rows`, which come best first: the best, and one per cell of a grid."""
    if len(rows) <= most or not values.shape[1]:
        return rows[:most]
    own = values[rows]
    shares = (own - own.min(axis=0)) / np.maximum(np.ptp(own, axis=0), 1e-300)
    cells, sample = 1.5 * (most / 2) ** (1 / own.shape[1]), np.arange(len(rows))
    while len(sample) > most // 2:
        keys = (shares * cells).astype(np.int64) @ (int(cells) + 1) ** np.arange(own.shape[1])
        sample, cells = np.unique(keys, return_index=True)[1], cells / 1.6
    kept: IntArray = np.unique(np.concatenate([np.arange(most // 2), sample, own.argmin(axis=0)]))
    return rows[kept]


@kernel(_nrt=False)
def _advance_all(
    stepper: Stepper, states: FloatArray, tail: int, head: int, options: IntArray, stay: float
) -> None:
    was_visited = stepper.visited[head]
    for label in range(len(states)):
        stepper.visited[head] = was_visited
        advance(stepper, states[label], tail, head, options[label], stay)


@kernel(_nrt=False)
def _finish_all(stepper: Stepper, states: FloatArray, city: int) -> None:
    for label in range(len(states)):
        finish(stepper, states[label], city)


@kernel(_nrt=False)
def _stay_all(hours: Hours, states: FloatArray, city: int, stay: float) -> None:
    for label in range(len(states)):
        begins, overrun = begin_stay(hours, city, states[label, CLOCK], stay)
        states[label, CLOCK] = begins + stay - overrun
        states[label, VIOLATION] += overrun
