"""The legs of a graph as the dynamic programs take them: by city, with a range for the clock."""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np

from tsp4d_core import BoolArray, FloatArray, IntArray
from tsp4d_plugins.exact.graph import LegGraph
from tsp4d_plugins.exact.legs import ENDING, Nodes
from tsp4d_plugins.exact.problem import ROUNDING
from tsp4d_plugins.exact.windows import LENIENCE, MOST_CITIES_FOR_TRIPLES, shortest_paths
from tsp4d_plugins.toolkit.arrays import small_kernel

BUCKETS = 256
_MIXER = 0x2545F4914F6CDD1D


class Moves(NamedTuple):
    """Legs sorted by tail. Sets of cities are rows of bits, 63 per word.

    Attributes:
        durations: by leg, from the end of one stay to the end of the next.
        first, last: by city, the range of the clock at the end of its stay.
        width: that range is divided into buckets this wide.
        stranded: by city and bucket, the cities that can no longer be reached.
    """

    home: int
    starts: IntArray
    heads: IntArray
    durations: FloatArray
    first: FloatArray
    last: FloatArray
    width: FloatArray
    stranded: IntArray


class Transitions:
    """Each way to go on from a city. Every trip ends at home, an open one with an `ENDING`.

    Attributes:
        legs, places: between cities, sorted by tail; the position of each in the graph.
        times: by leg; 0 where time does not matter.
        stays: by city, that which follows a leg to it.
        paths: a lower bound on the time from the end of each stay to the end of each other.
    """

    def __init__(self, graph: LegGraph, cutoff: float) -> None:
        self.graph, self.problem = graph, graph.problem
        problem, windows, home = graph.problem, graph.windows, graph.problem.rules.home
        self._list_legs()
        self.times = self.legs.uses[:, 0] if problem.is_timed else np.zeros(len(self.legs))
        self.stays = np.where(np.arange(problem.size) == home, 0.0, problem.least)
        self._durations = self.times + self.stays[self.legs.heads]
        end = problem.terms.longest_stay * (1 + LENIENCE) if windows is None else windows.end
        end = min(end, cutoff if problem.terms.makespan else end, 1e300)
        self._first, self._last = problem.least.copy(), np.full(problem.size, end)
        self._margin, self._buckets = LENIENCE * abs(end) + 1e-300, 1
        self.paths = np.zeros((problem.size, problem.size))
        if windows is not None:
            self._first += windows.earliest
            self._last = np.where(
                np.arange(problem.size) == home, end, windows.latest.clip(max=end)
            )
        if windows is not None and problem.size <= MOST_CITIES_FOR_TRIPLES:
            self.paths, self._buckets = self._quickest_paths() - self._margin, BUCKETS + 1
        self._last *= 1 + 8 * ROUNDING
        self.paths[home] = self.paths[:, home] = np.inf

    def _list_legs(self) -> None:
        graph, rules, legs = self.graph, self.problem.rules, self.graph.legs
        tails, heads, places = graph.city[legs.tails], graph.city[legs.heads], np.arange(len(legs))
        if graph.undirected:
            tails, heads, places = (
                np.append(tails, heads),
                np.append(heads, tails),
                np.tile(places, 2),
            )
        is_ending = legs.options[places] == ENDING
        is_last = is_ending & (tails != rules.home) & (tails < self.problem.size)
        is_travel = (legs.options[places] >= 0) & (rules.closed | (heads != rules.home))
        kept = np.flatnonzero(is_last | is_travel)
        kept = kept[np.argsort(tails[kept], kind="stable")]
        self.places, heads = places[kept], np.where(is_ending, rules.home, heads)
        self.legs = attrs.evolve(legs[self.places], tails=tails[kept], heads=heads[kept])

    def _quickest_paths(self) -> FloatArray:
        lengths, home = np.full(self.paths.shape, np.inf), self.problem.rules.home
        np.minimum.at(lengths, (self.legs.tails, self.legs.heads), self._durations)
        lengths[home] = np.inf
        return shortest_paths(lengths, self.problem.deadline)

    def forward(self) -> Moves:
        legs = self.legs
        return self._moves(legs.tails, legs.heads, self._first, self._last, self.paths)

    def backward(self) -> Moves:
        """The legs reversed, and sorted by their heads. The clock is minus the latest time."""
        legs, first, last = self.legs, -self._last, self._margin - self._first
        return self._moves(legs.heads, legs.tails, first, last, self.paths.T)

    def _moves(
        self,
        tails: Nodes,
        heads: Nodes,
        first: FloatArray,
        last: FloatArray,
        paths: FloatArray,
    ) -> Moves:
        order = np.argsort(tails, kind="stable")
        starts = tails[order].searchsorted(np.arange(len(first) + 1))
        width = np.abs(self._last - self._first) / BUCKETS + self._margin
        clocks = first[:, None] + width[:, None] * np.arange(self._buckets)
        cities = self.problem.deadline.steps(len(first), clocks.size)
        stranded = np.array([bits(clocks[city, :, None] + paths[city] > last) for city in cities])
        by_leg = heads[order].astype(np.int64), self._durations[order]
        return Moves(self.problem.rules.home, starts, *by_leg, first, last, width, stranded)


def bits(sets: BoolArray) -> IntArray:
    """Sets along the last axis, in words of 63 bits."""
    cities = np.arange(sets.shape[-1])
    words: IntArray = np.add.reduceat(sets * (1 << cities % 63), cities[::63], axis=-1)
    return words


@small_kernel
def bucket_of(moves: Moves, city: int, clock: float) -> int:
    place, most = (clock - moves.first[city]) / moves.width[city], moves.stranded.shape[1] - 1
    return int(place) if place < most else most


@small_kernel
def mixed(hashed: int, word: int) -> int:
    """A hash with one more word in it."""
    hashed = (hashed ^ word) * _MIXER
    return hashed ^ hashed >> 32
