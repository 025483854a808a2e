"""A dynamic program for windows with free stays, which bounds the plans that use each leg.

A *state* is a set of visited cities and the last of them. For each of some prices of time, it holds
a lower bound on loss + price × clock over all ways to get there. A backward pass does the same for
the rest of the trip. At any price, the two add up to a bound on the whole loss.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray
from tsp4d_plugins.exact.legs import Legs, Nodes
from tsp4d_plugins.exact.stay_cuts import StayCuts
from tsp4d_plugins.exact.transitions import Transitions
from tsp4d_plugins.exact.windows import LENIENCE

# A state's set and its last city share one number.
MOST_CITIES = 57
MOST_STATES, MOST_EXITS = 400_000, 1_000_000
PRICES = 40

# By city, the first and the last time of a stay. Backwards, the clock is minus the time.
Opening = tuple[FloatArray, FloatArray]


class Arcs(NamedTuple):
    """The legs from the states with equally many cities to the next states."""

    origins: IntArray
    legs: IntArray
    targets: IntArray

    def into(self, states: IntArray) -> Arcs:
        """The moves to these states, which are sorted and get new numbers from 0."""
        kept = np.isin(self.targets, states)
        return Arcs(self.origins[kept], self.legs[kept], states.searchsorted(self.targets[kept]))


class StayLabelling:
    """For plans that visit every city. It leaves out breaks, changes, limits and kernels."""

    def __init__(self, transitions: Transitions, stays: StayCuts) -> None:
        self._transitions, self._legs = transitions, transitions.legs
        self._problem = problem = transitions.problem
        windows = transitions.graph.windows
        assert windows is not None
        self._end, self._opens = windows.end * (1 + LENIENCE), windows.earliest
        self._closes = windows.latest + LENIENCE * windows.end
        self._prices = stays.spread_prices(PRICES)
        # By city and price: the least loss + price × time of a visit.
        prices = self._prices[:, None]
        self._visits = (problem.visit_losses + prices * problem.least - stays.surpluses(prices)).T

    def leg_bounds(self, reduced: FloatArray, gap: float) -> tuple[FloatArray, Legs] | None:
        """The bound of each leg, and the legs of a good cycle; None if there are too many states.

        Only the plans whose `reduced` costs add up to less than `gap` count.
        """
        if (layers := self._layers(reduced, gap)) is None:
            return None
        legs = self._legs
        bounds, state, cycle = np.full(len(legs), np.inf), 0, []
        for moves, keys in zip(layers, self._move_bounds(layers), strict=True):
            np.minimum.at(bounds, moves.legs, keys)
            if len(own := np.flatnonzero(moves.origins == state)):
                best = own[keys[own].argmin()]
                state = moves.targets[best]
                cycle.append(moves.legs[best])
        size = np.abs(self._visits).sum(axis=0).max() + self._prices[-1] * self._end
        size += self._problem.size * np.abs(legs.costs).max(initial=0.0)
        return bounds + self._problem.constant - 1e-12 * size, legs[np.array(cycle, int)]

    def _layers(self, reduced: FloatArray, gap: float) -> list[Arcs] | None:
        """The moves that stay within the gap, and lie on a way round with the least stays."""
        problem, legs, moves = self._problem, self._legs, self._transitions.forward()
        leave_by = self._closes - self._transitions.paths
        lasts, layers, states = np.array([moves.home]), list[Arcs](), 0
        sets, spent, clocks = 1 << lasts, np.zeros(1), moves.first[lasts]
        for count in range(1, problem.size + 1):
            self._problem.deadline.check()
            exits = np.diff(moves.starts)[lasts]
            if (states := states + len(sets)) > MOST_STATES or exits.sum() > MOST_EXITS:
                return None
            origins = np.repeat(np.arange(len(lasts)), exits)
            taken = np.arange(len(origins)) + (moves.starts[lasts + 1] - exits.cumsum())[origins]
            heads, sums = legs.heads[taken].astype(np.int64), spent[origins] + reduced[taken]
            is_next = (
                sets[origins] >> heads & 1 == 0 if count < problem.size else heads == moves.home
            )
            kept = np.flatnonzero(is_next & (sums < gap))
            origins, taken, heads = origins[kept], taken[kept], heads[kept]
            names = (sets[origins] | 1 << heads) << 6 | heads
            names, targets = np.unique(names, return_inverse=True)
            ends = np.maximum(clocks[origins] + moves.durations[taken], moves.first[heads])
            sets, lasts, (spent, clocks) = names >> 6, names & 63, np.full((2, len(names)), np.inf)
            np.minimum.at(spent, targets, sums[kept])
            np.minimum.at(clocks, targets, ends)
            fits = (clocks <= self._closes[lasts]) | (count == problem.size)
            for city in range(problem.size):
                fits &= (sets >> city & 1 == 1) | (clocks <= leave_by[lasts, city])
            layers.append(Arcs(origins, taken, targets).into(np.flatnonzero(fits)))
            sets, lasts, spent, clocks = sets[fits], lasts[fits], spent[fits], clocks[fits]
        for step in range(len(layers) - 1, 0, -1):
            living, origins = np.unique(layers[step].origins, return_inverse=True)
            layers[step] = layers[step]._replace(origins=origins)
            layers[step - 1] = layers[step - 1].into(living)
        return layers

    def _move_bounds(self, layers: list[Arcs]) -> list[FloatArray]:
        """The least loss of the plans that make each move."""
        legs, home = self._legs, np.array([self._problem.rules.home])
        ahead, back = (self._opens, self._closes), (-self._closes, -self._opens)
        before = [self._visit(np.zeros((1, len(self._prices))), home, ahead)]
        for moves in layers[:-1]:
            before.append(self._advance(before[-1], moves, legs.heads, ahead))
        after, bounds = -self._end * self._prices[None], []
        for origins, taken, targets in reversed(layers):
            values, found = before.pop(), np.empty(len(taken))
            for block in self._blocks(len(taken)):
                sums = values[origins[block]] + self._travel(taken[block]) + after[targets[block]]
                found[block] = sums.max(axis=1)
            bounds.append(found)
            after = self._advance(after, Arcs(targets, taken, origins), legs.tails, back)
        return bounds[::-1]

    def _advance(
        self, values: FloatArray, moves: Arcs, cities: Nodes, hours: Opening
    ) -> FloatArray:
        """The values of the targets. `cities` has the city at which each leg arrives."""
        least = np.full((moves.targets.max(initial=-1) + 1, len(self._prices)), np.inf)
        order = np.argsort(moves.targets)
        for block in self._blocks(len(order)):
            origins, taken, targets = (array[order[block]] for array in moves)
            ends = self._visit(values[origins] + self._travel(taken), cities[taken], hours)
            rows, firsts = np.unique(targets, return_index=True)
            least[rows] = np.minimum(least[rows], np.minimum.reduceat(ends, firsts))
        return least

    def _blocks(self, count: int) -> Iterable[slice]:
        return self._problem.deadline.blocks(count, 8 * len(self._prices)) if count else ()

    def _travel(self, taken: IntArray) -> FloatArray:
        legs = self._legs
        return np.asarray(legs.costs[taken, None] + legs.uses[taken, :1] * self._prices)

    def _visit(self, arrivals: FloatArray, cities: Nodes, hours: Opening) -> FloatArray:
        """Wait for the opening, stay, and leave by the closing.

        A bound at one price gives one at each higher price with the opening time, and at each
        lower price with the closing time.
        """
        opening, closing = (times[cities, None] * self._prices for times in hours)
        ends = np.maximum.accumulate(arrivals - opening, axis=1) + opening + self._visits[cities]
        return np.maximum.accumulate((ends - closing)[:, ::-1], axis=1)[:, ::-1] + closing
