"""A dynamic program for windows with fixed stays, after Baldacci, Mingozzi and Roberti (2012).

An *ng-path* remembers only its visits to the nodes near it, so it may visit a city twice or never.
Subgradient steps find a penalty per node with which the cheapest ng-path gives a high bound.
Backward ng-paths then bound the rest of each trip, and few labels with full memory are left.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tsp4d_core import BoolArray, FloatArray, IntArray
from tsp4d_plugins.exact.deadline import Deadline
from tsp4d_plugins.exact.graph import LegGraph
from tsp4d_plugins.exact.labels import (
    BEST,
    LABELS,
    WAITING,
    Labels,
    Network,
    Task,
    end_of_stay,
    extend_labels,
)
from tsp4d_plugins.exact.legs import Legs, Nodes
from tsp4d_plugins.exact.problem import ROUNDING
from tsp4d_plugins.exact.windows import LENIENCE, MOST_CITIES_FOR_TRIPLES, Windows

BUCKETS = 256
FEWEST_NG_LABELS, MOST_NG_LABELS = 1 << 12, 1 << 22
MOMENTUM = 0.6


class Stage(NamedTuple):
    """One try at the proof.

    Attributes:
        steps, work: the most subgradient steps, and the most labels in all of them.
        memory, backward_memory: how many nodes the ng-paths remember there, and backwards.
        room: the most labels with full memory.
    """

    steps: int
    work: int
    memory: int
    backward_memory: int
    room: int


QUICK_STAGES = (Stage(0, 0, 0, 2, 1 << 16), Stage(100, 5_000_000, 3, 6, 1 << 18))
LONG_STAGE = Stage(120, 40_000_000, 7, 12, 1 << 23)


def suits_labelling(graph: LegGraph) -> bool:
    """Whether the clock and the cost are all that a partial trip needs to remember."""
    problem = graph.problem
    is_simple = not (problem.has_free_stays or problem.terms.limits)
    return is_simple and graph.size <= MOST_CITIES_FOR_TRIPLES


class Labelling:
    """The search of a graph without optional nodes for the plans that lose less than `cutoff`."""

    def __init__(
        self, graph: LegGraph, windows: Windows, cutoff: float, deadline: Deadline
    ) -> None:
        self._legs, self._deadline, self._cutoff = graph.legs, deadline, cutoff
        problem, legs = graph.problem, graph.legs
        self._by_clock = problem.terms.makespan
        self._constant = problem.visit_losses.sum() + problem.constant
        end = min(windows.end, cutoff) if self._by_clock else windows.end
        stays = graph.by_node(problem.least, 0.0)
        first = graph.by_node(windows.earliest, 0.0) + stays
        last = graph.by_node(windows.latest, end).clip(max=end)
        home, hours = graph.home, problem.rules.hours
        self._is_city = np.arange(graph.size) != home
        has_breaks = graph.by_node(1.0 * (hours.counts > 1) + hours.period, 0.0) > 0
        if has_breaks[home]:
            first[home] = min(end_of_stay(hours, home, first[home], stays[home]), end)
        stays[home], last[home] = 0.0, end
        last *= 1 + 8 * ROUNDING
        durations, margin = legs.uses[:, 0] + stays[legs.heads], LENIENCE * abs(end) + 1e-300
        width = np.abs(last - first) / BUCKETS + margin
        paths = graph.quickest_paths(durations) - margin

        def network(tails: Nodes, heads: Nodes, order: IntArray, is_forward: bool) -> Network:
            """Backwards, the clock is minus the latest time, and breaks are left out."""
            deadline.check()
            low, high = (first, last) if is_forward else (-last, margin - first)
            starts = tails[order].searchsorted(np.arange(graph.size + 1))
            return Network(
                home,
                int(np.diff(starts).max()),
                starts,
                heads[order].astype(np.int64),
                durations[order],
                low,
                high,
                width,
                _stranded(low, high, width, paths if is_forward else paths.T),
                has_breaks & self._is_city & is_forward,
                stays,
                hours,
            )

        self._by_head = np.argsort(legs.heads, kind="stable")
        self._forward = network(legs.tails, legs.heads, np.arange(len(legs)), True)
        self._backward = network(legs.heads, legs.tails, self._by_head, False)
        self._nearness = (paths + paths.T).argsort(axis=1).argsort(axis=1)
        self._chain = self._disjoint_windows()
        self._penalties = np.nan_to_num(graph.ranges(lambda legs: legs.costs)[0], posinf=0.0)
        self._room, self._most_room, self._step = FEWEST_NG_LABELS, MOST_NG_LABELS, 1.0

    def _disjoint_windows(self) -> BoolArray:
        """Nodes that every ng-path must visit once. That adds few states."""
        net, clock = self._forward, -math.inf
        chosen = np.zeros(len(net.last), dtype=np.bool_)
        for node in np.argsort(net.last):
            if self._is_city[node] and net.first[node] > clock:
                chosen[node], clock = True, net.last[node]
        return chosen

    def bounds(self, *, is_thorough: bool) -> Iterator[tuple[float, Legs]]:
        """Rising bounds. The last comes with the legs of the best cycle, if that is found."""
        for stage in (*QUICK_STAGES, *[LONG_STAGE] * is_thorough):
            self._room, self._most_room = FEWEST_NG_LABELS, min(2 * stage.room, MOST_NG_LABELS)
            if not self._by_clock and self._cutoff < math.inf:
                yield from ((bound, self._legs[:0]) for bound in self._ascend(stage))
            task = self._task(self._is_city, 0, self._allowed(stage.backward_memory))
            if (labels := self._label(self._forward, task, stage.room)) is not None:
                yield self._bound(labels), self._legs[labels.best_path()]
                return

    def _ascend(self, stage: Stage) -> Iterator[float]:
        """Give each better bound, and keep the penalties of the best."""
        best, kept, failures = -math.inf, self._penalties, 0
        direction, work, self._step = np.zeros(len(kept)), 0, max(self._step, 0.3)
        for _ in range(stage.steps):
            labels = self._relax(self._forward, self._task(self._chain, stage.memory))
            if labels is None or (work := work + labels.counts[LABELS]) > stage.work:
                break
            if (bound := self._bound(labels)) > best:
                best, kept, failures = bound, self._penalties, 0
                self._step = min(1.1 * self._step, 2.0)
                yield best
            elif (failures := failures + 1) % 5 == 0:
                self._step *= 0.7
            lack = 1 - np.bincount(self._legs.tails[labels.best_path()], minlength=len(kept))
            if not lack.any():
                break
            direction += (1 - MOMENTUM) * (lack - direction)
            length = self._step * (self._cutoff - best) / (lack @ lack)
            self._penalties = self._penalties + length * direction
        self._penalties = kept

    def _allowed(self, memory: int) -> FloatArray | None:
        """By node and bucket, the cost from which no backward ng-path ends under the cutoff.

        Two passes with less memory come first. Each pass prunes the next, which runs the other way.
        """
        allowed, gap = None, math.inf if self._by_clock else self._cutoff - self._offset
        for thirds, net in enumerate((self._backward, self._forward, self._backward), start=1):
            task = self._task(self._chain, memory * thirds // 3, allowed)
            if net is self._backward:
                task = task._replace(costs=task.costs[self._by_head])
            if (labels := self._relax(net, task)) is None:
                return allowed if net is self._forward else None
            rest = np.minimum.accumulate(labels.reached, axis=1)[:, ::-1]
            allowed = np.subtract(gap, rest, out=np.full_like(rest, -np.inf), where=rest < np.inf)
        return allowed

    def _task(self, required: BoolArray, memory: int, allowed: FloatArray | None = None) -> Task:
        """Each node remembers itself, the required nodes, and so many of its nearest."""
        size, legs = len(required), self._legs
        memories = (self._nearness <= memory) | required | np.eye(size, dtype=np.bool_)
        costs = (legs.costs - self._penalties[legs.tails]) * (not self._by_clock)
        allowed = np.full((size, BUCKETS + 1), np.inf) if allowed is None else allowed
        sets = _bits(memories & self._is_city), _bits(required)
        return Task(costs, *sets, allowed, self._by_clock)

    def _label(self, net: Network, task: Task, room: int) -> Labels | None:
        """All labels, or None if they need more room."""
        labels = Labels.at_home(net, room)
        while labels.counts[WAITING]:
            self._deadline.check()
            if not extend_labels(net, task, labels):
                return None
        return labels

    def _relax(self, net: Network, task: Task) -> Labels | None:
        """The same, in about as little room as will do, which is quicker."""
        while self._room <= self._most_room:
            if (labels := self._label(net, task, self._room)) is not None:
                return labels
            self._room *= 2
        return None

    @property
    def _offset(self) -> float:
        """What a trip loses beyond the cost of its label, less what rounding may have hidden."""
        count = len(self._penalties)
        size = abs(self._constant) + 2 * np.abs(self._penalties).sum()
        size += abs(self._cutoff) if self._cutoff < math.inf else 0.0
        size -= 2 * count * self._legs.costs.min(initial=0.0)
        noise = 2 * math.sqrt(count) * ROUNDING * size
        return float(self._constant + math.fsum(self._penalties) - noise)

    def _bound(self, labels: Labels) -> float:
        if not (best := labels.counts[BEST]):
            return self._cutoff
        loss = float(labels.clocks[best] if self._by_clock else labels.costs[best] + self._offset)
        return min(loss - 2 * math.sqrt(len(self._penalties)) * ROUNDING * abs(loss), self._cutoff)


def _stranded(
    first: FloatArray, last: FloatArray, width: FloatArray, paths: FloatArray
) -> IntArray:
    """By node and bucket, the nodes that can no longer be reached in time."""
    clocks = first[:, None, None] + width[:, None, None] * np.arange(BUCKETS + 1)[:, None]
    return np.array([_bits(row + ways > last) for row, ways in zip(clocks, paths, strict=True)])


def _bits(sets: BoolArray) -> IntArray:
    """Sets along the last axis, in words of 63 bits."""
    nodes = np.arange(sets.shape[-1])
    words: IntArray = np.add.reduceat(sets * (1 << nodes % 63), nodes[::63], axis=-1)
    return words
