"""Opening hours in the linear model: cuts on the time that sets of cities have, and spells."""

from __future__ import annotations

import numpy as np

from tsp4d_core import BoolArray, FloatArray, IntArray
from tsp4d_plugins.exact.deadline import BLOCK
from tsp4d_plugins.exact.graph import LegGraph
from tsp4d_plugins.exact.legs import CHANGE, Legs
from tsp4d_plugins.exact.rows import Branch, Columns, Point, Row
from tsp4d_plugins.exact.stay_cuts import StayCuts
from tsp4d_plugins.toolkit.flows import FlowNetwork, minimum_cut

LEAST_VIOLATION = 1e-8


class TimeCuts:
    """Cuts that say: a set's stays and inner legs fit between its arrivals and departures.

    They are the projection of a model with one clock per leg, and a minimum cut finds the most
    violated. For an integral plan they are exact, unless cities have several spells or a change of
    vehicle may pass closing time. Each city then also gets a column for the start of its stay,
    and one of `rows` for the end.
    """

    def __init__(
        self,
        graph: LegGraph,
        columns: Columns,
        visits: IntArray,
        stays: StayCuts | None,
        finish: int,
    ) -> None:
        windows = graph.windows
        assert windows is not None
        self._graph, self._windows, self._problem = graph, windows, graph.problem
        self._visits, self._finish, self._hour = visits, finish, float(columns.scales[finish])
        self._extra = np.full(self._problem.size, -1)
        if stays is not None:
            self._extra[np.concatenate(stays.groups)] = stays.times
        self._change_time = self._problem.rules.change_time * graph.is_layered
        self._starts = np.empty(0, dtype=np.int64)
        if self._change_time or self._problem.rules.names & {"spells", "daily"}:
            self._starts = columns.add(windows.earliest, windows.latest, scale=self._hour)
        self.rows = [
            self._with_stays(Row(0.0, latest, scale=self._hour).plus(start), np.array([city]))
            for city, (start, latest) in enumerate(zip(self._starts, windows.latest, strict=False))
        ]

    def _with_stays(self, row: Row, cities: IntArray) -> Row:
        extra = self._extra[cities]
        return row.plus(self._visits[cities], self._problem.least[cities]).plus(extra[extra >= 0])

    def violated(self, point: Point) -> list[Row]:
        sets = self._crowded_sets(point)
        rows = [self._time_cut(sets[k]) for k in self._problem.deadline.steps(len(sets), BLOCK)]
        rows += self._links(point) if self.rows else []
        violation = LEAST_VIOLATION if point.is_integral else 1e-3
        return [row for row in rows if point.sum(row) > row.upper + violation * self._hour]

    def _ends_of(self, legs: Legs) -> tuple[IntArray, IntArray]:
        """The cities at both ends, where the number of cities stands for the trip's end."""
        tails, heads = self._graph.city[legs.tails], self._graph.city[legs.heads]
        return tails, np.where(heads == self._problem.rules.home, self._problem.size, heads)

    def _clocks(self, legs: Legs) -> tuple[IntArray, IntArray, FloatArray, FloatArray, FloatArray]:
        """Each leg's ends, least time, earliest start at its head, and latest departure."""
        problem, windows = self._problem, self._windows
        (tails, heads), times = self._ends_of(legs), legs.uses[:, 0]
        first_ends = np.append(windows.earliest + problem.least, 0.0)
        last_ends = np.append(windows.latest + self._change_time, windows.end)
        last_starts = np.append(windows.latest - problem.least, windows.end)
        arrivals = np.maximum(first_ends[tails] + times, np.append(windows.earliest, 0.0)[heads])
        departures = np.minimum(last_ends[tails], last_starts[heads] - times)
        times = np.where(tails == heads, times, np.maximum(times, arrivals - departures))
        return tails, heads, times, arrivals, departures

    def _time_cut(self, inside: BoolArray) -> Row:
        graph, size, ids, weights = self._graph, self._problem.size, [], []
        home, cities = self._problem.rules.home, np.flatnonzero(inside[:size])
        # As many legs enter as leave, so the clocks may be measured from any time.
        origin = 0.0 if inside[home] or inside[size] else self._windows.earliest[cities].min()
        as_tail, as_head = (
            inside[graph.city],
            inside[np.where(graph.city == home, size, graph.city)],
        )
        for block in self._problem.deadline.blocks(len(graph.legs)):
            legs = graph.legs[block]
            legs = legs[np.flatnonzero(as_tail.take(legs.tails) | as_head.take(legs.heads))]
            tails, heads, times, arrivals, departures = self._clocks(legs)
            leaving = np.where(inside[heads], times, origin - departures)
            ids.append(legs.ids)
            weights.append(np.where(inside[tails], leaving, arrivals - origin))
        row = Row(upper=-self._windows.earliest[home] * inside[home], scale=self._hour)
        self._with_stays(row.on_legs(np.concatenate(ids), np.concatenate(weights)), cities)
        return row.plus(self._finish, -1.0) if inside[size] else row

    def _crowded_sets(self, point: Point) -> list[BoolArray]:
        problem, size, flows = self._problem, self._problem.size + 1, point.flows
        tails, heads, times, arrivals, departures = self._clocks(point.legs)
        needs = np.bincount(heads, arrivals * flows, size).astype(np.float64)
        needs += np.bincount(tails, (times - arrivals) * flows, size)
        needs[:-1] += problem.least * point.values[self._visits[: size - 1]]
        needs[:-1] += np.where(self._extra >= 0, point.values[self._extra], 0.0)
        needs[problem.rules.home] += self._windows.earliest[problem.rules.home]
        needs[-1] -= point.values[self._finish]
        cities, source, sink = np.arange(size), size, size + 1
        net = FlowNetwork.of(
            size + 2,
            np.concatenate([tails, np.where(needs > 0, source, cities)]),
            np.concatenate([heads, np.where(needs > 0, cities, sink)]),
        )
        spare = np.maximum(times + departures - arrivals, 0.0) * flows
        room = np.concatenate([spare, np.abs(needs)])[net.edges] * net.is_forward / self._hour
        work = np.full((2, size + 2), -1)
        count = minimum_cut(net, room, source, np.arange(size + 2) == sink, np.inf, work)
        inside = np.isin(cities, work[0, :count])
        alone = np.flatnonzero(
            needs > np.bincount(tails, spare * (tails != heads), size) + 1e-3 * self._hour
        )
        sets = _components(inside, tails, heads)
        return [members for members in sets if members.sum() > 1 or not members[alone].any()] + [
            cities == city for city in alone
        ]

    def _links(self, point: Point) -> list[Row]:
        """For each pair in use: if a leg joins them, the second stay starts after the first."""
        graph, windows, size = self._graph, self._windows, self._problem.size
        strong = point.legs[(point.flows > 0.5) & (point.legs.options != CHANGE)]
        rows = []
        for tail, head in zip(*self._ends_of(strong), strict=True):
            if tail == size:
                continue
            city = self._problem.rules.home if head == size and graph.problem.rules.closed else head
            travel, changes = graph.between(tail, city), graph.between(tail, tail)
            earliest = 0.0 if head == size else windows.earliest[head]
            apart = windows.latest[tail] + self._change_time - earliest
            places = np.concatenate([travel, changes])
            weights = graph.legs.uses[places, 0] + apart * (np.arange(len(places)) < len(travel))
            row = Row(upper=apart, scale=self._hour).on_legs(graph.legs.ids[places], weights)
            row.plus(self.rows[tail].columns, self.rows[tail].weights)
            rows.append(row.plus(self._finish if head == size else self._starts[head], -1.0))
        return rows

    def split(self, point: Point, order: IntArray) -> list[Branch]:
        """Before or after a break, for the first of these cities whose stay is in no spell."""
        hours, margin = self._problem.rules.hours, 10 * LEAST_VIOLATION * self._hour
        for city in order if self.rows else ():
            opens, closes = hours.opens[city], hours.closes[city]
            end = point.sum(self.rows[city]) - margin
            is_over = closes < end
            if hours.period:
                days = np.ceil(np.maximum(end - closes, 0.0) / hours.period) * hours.period
                before, after = (closes + days - hours.period)[is_over], opens + days
            else:
                before, after = closes[is_over], opens[~is_over]
            begins = point.values[self._starts[city]]
            if len(before) and len(after) and begins < after.min() - margin:
                latest = before.max() * (1 + self._problem.time_allowance)
                start = Row(scale=self._hour).plus(self._starts[city])
                early = Branch(self.rows[city], (0.0, latest))
                return [early, Branch(start, (after.min(), np.inf))]
        return []


def _components(inside: BoolArray, tails: IntArray, heads: IntArray) -> list[BoolArray]:
    inner = inside[tails] & inside[heads]
    tails, heads, labels = tails[inner], heads[inner], np.arange(len(inside))
    while (labels[tails] != labels[heads]).any():
        np.minimum.at(labels, tails, labels[heads])
        np.minimum.at(labels, heads, labels[tails])
        labels = labels[labels]
    return [inside & (labels == label) for label in np.unique(labels[inside])]
