"""Bounds for windows with fixed stays, after Baldacci, Mingozzi and Roberti (2012).

An *ng-path* remembers only its visits to the cities near it, so it may visit one twice or never.
Subgradient steps find a penalty per city with which the cheapest ng-path gives a high bound.
Backward ng-paths then bound the rest of each trip, and few labels with full memory are left.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from tsp4d_core import FloatArray
from tsp4d_plugins.exact.beam import Estimate
from tsp4d_plugins.exact.ng_labels import BEST, LABELS, WAITING, Labels, Task, extend_labels
from tsp4d_plugins.exact.problem import ROUNDING
from tsp4d_plugins.exact.transitions import Moves, Transitions, bits

FEWEST_LABELS = 1 << 12
MOMENTUM = 0.6


class NgPaths:
    """For the plans that visit every city and lose less than `cutoff`.

    It leaves out breaks, changes, limits and the rules' kernels, which keeps it a bound. For the
    makespan its paths cost nothing, and only show how late each city may be left.
    """

    def __init__(
        self, transitions: Transitions, cutoff: float, penalties: FloatArray, most_labels: int
    ) -> None:
        self._problem, self._legs, self._cutoff = transitions.problem, transitions.legs, cutoff
        self.penalties, self._room, self._most_labels = penalties, FEWEST_LABELS, most_labels
        self._forward, self._backward = transitions.forward(), transitions.backward()
        self._nearness = (transitions.paths + transitions.paths.T).argsort(axis=1).argsort(axis=1)
        self._is_city = np.arange(len(penalties)) != self._forward.home
        # Every ng-path must visit these, whose windows do not overlap. That adds few states.
        self._chain, clock = np.zeros(len(penalties), dtype=np.bool_), -math.inf
        for city in np.argsort(self._forward.last):
            if self._is_city[city] and self._forward.first[city] > clock:
                self._chain[city], clock = True, self._forward.last[city]

    def ascend(self, steps: int, work: int, memory: int) -> Iterator[float]:
        """Give each better bound within `work` labels, and keep the penalties of the best."""
        if self._problem.terms.makespan or self._cutoff == math.inf:
            return
        best, kept, failures = -math.inf, self.penalties, 0
        direction, step = np.zeros(len(kept)), 1.0
        for _ in range(steps):
            labels = self._label(self._forward, self._task(memory))
            if labels is None or (work := work - labels.counts[LABELS]) < 0:
                break
            last = labels.counts[BEST]
            bound = min(labels.costs[last] + self._offset, self._cutoff) if last else self._cutoff
            if bound > best:
                best, kept, failures, step = bound, self.penalties, 0, min(1.1 * step, 2.0)
                yield best
            elif (failures := failures + 1) % 5 == 0:
                step *= 0.7
            lack = 1 - np.bincount(self._legs.tails[labels.best_path()], minlength=len(kept))
            if not lack.any():
                break
            direction += (1 - MOMENTUM) * (lack - direction)
            length = step * (self._cutoff - best) / (lack @ lack)
            self.penalties = self.penalties + length * direction
        self.penalties = kept

    def estimate(self, memory: int) -> Estimate | None:
        """The least cost of a backward ng-path, as a bound on the rest of a trip.

        Two passes with less memory come first. Each pass prunes the next, which runs the other way.
        """
        is_free = self._problem.terms.makespan
        offset, found, rest = 0.0 if is_free else self._offset, None, None
        gap = 1.0 if is_free else min(self._cutoff - offset, 1e300)
        by_head = np.argsort(self._legs.heads, kind="stable")
        for thirds, moves in enumerate((self._backward, self._forward, self._backward), start=1):
            task = self._task(memory * thirds // 3, None if rest is None else gap - rest)
            turned = task._replace(costs=task.costs[by_head]) if moves is self._backward else task
            if (labels := self._label(moves, turned)) is None:
                break
            rest = np.minimum.accumulate(labels.reached, axis=1)[:, ::-1].copy()
            if moves is self._backward:
                found = Estimate(offset, task.costs, rest)
        return found

    def _task(self, memory: int, allowed: FloatArray | None = None) -> Task:
        """Each city remembers itself, the chain, and so many of its nearest."""
        legs, size = self._legs, len(self._chain)
        memories = (self._nearness <= memory) | self._chain | np.eye(size, dtype=np.bool_)
        costs = (legs.costs - self.penalties[legs.tails]) * (not self._problem.terms.makespan)
        allowed = np.full(self._forward.stranded.shape[:2], np.inf) if allowed is None else allowed
        return Task(costs, bits(memories & self._is_city), bits(self._chain), allowed)

    def _label(self, moves: Moves, task: Task) -> Labels | None:
        """All labels, or None if they are too many. It is quicker in little room."""
        labels = Labels.at_home(moves, self._room)
        while labels.counts[WAITING]:
            self._problem.deadline.check()
            if not extend_labels(moves, task, labels):
                if self._room >= self._most_labels:
                    return None
                self._room *= 2
                labels = Labels.at_home(moves, self._room)
        return labels

    @property
    def _offset(self) -> float:
        """What a trip loses beyond the cost of its label, less what rounding may have hidden."""
        count, constant = len(self.penalties), self._problem.visit_losses.sum()
        constant += self._problem.constant
        size = abs(constant) + 2 * np.abs(self.penalties).sum()
        size += 2 * abs(self._cutoff) if self._cutoff < math.inf else 0.0
        size -= 2 * count * self._legs.costs.min(initial=0.0)
        return float(constant + math.fsum(self.penalties) - 2 * math.sqrt(count) * ROUNDING * size)
