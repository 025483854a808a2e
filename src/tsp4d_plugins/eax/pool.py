"""The members of a population, and what the couples of one generation share."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tsp4d_core import IntArray, Run
from tsp4d_plugins.eax.ab_cycles import Cycles, new_cycles
from tsp4d_plugins.eax.child import Child, new_child
from tsp4d_plugins.eax.members import (
    NODE,
    OPTION,
    Links,
    Member,
    count_legs,
    link_member,
    new_members,
)
from tsp4d_plugins.genetic.frequencies import Frequencies, no_frequencies
from tsp4d_plugins.toolkit.array_tour import Cities
from tsp4d_plugins.toolkit.chunks import share_out
from tsp4d_plugins.toolkit.graph import Graph

# Work is measured in cities: handling one member is as many as it has.
_WORK_PER_CALL, _CITIES_PER_COUNT = 2_000, 2_000
_WORK_TO_SHARE_COUNTING = 20_000


class Generation(NamedTuple):
    """What a kernel reads and changes as it crosses couples. Each changes only its first parent."""

    graph: Graph
    members: Member
    parents: Links  # every member's links as they were when the generation began
    frequencies: Frequencies  # of the legs in `parents`


class MatingPool:
    """Tours of a graph under edge assembly crossover."""

    def __init__(self, graph: Graph, size: int, *, has_options: bool) -> None:
        self.graph, self.size, self.cities = graph, size, len(graph.spacing)
        self.members = new_members(size, self.cities, has_options=has_options)
        self.parents = np.empty_like(self.members.links)
        slots = 256 if has_options else 64
        self.frequencies = no_frequencies(size, self.cities, graph.symmetric, slots)
        self.meanwhile: Callable[[], object] | None = None  # for `share_out`, as couples cross
        self._scratch: dict[int, tuple[Cycles, Child]] = {}

    @property
    def generation(self) -> Generation:
        return Generation(self.graph, self.members, self.parents, self.frequencies)

    def link(self, row: int, order: IntArray | Cities, options: IntArray) -> None:
        """Replace one member."""
        self.members.order[row] = order
        link_member(self.graph, self.members, row, options.copy())  # never read-only

    def tours(self, rows: IntArray) -> tuple[IntArray, IntArray]:
        """The orders and the options of these members."""
        order, links = self.members.order[rows].astype(np.int64), self.members.links
        first, second = (links[rows[:, None], 2 * order + side] for side in range(2))
        leaving = np.where((second & NODE) >> 1 == np.roll(order, -1, axis=1), second, first)
        return order, leaving.astype(np.int64) >> OPTION

    def begin_generation(self, run: Run) -> None:
        """Take the members as they are for second parents, and count their legs."""

        def count(start: int, stop: int) -> None:
            for first in range(start, stop, _CITIES_PER_COUNT):  # so few stay in the cache
                last = min(first + _CITIES_PER_COUNT, stop)
                self.frequencies.counts[first:last] = 0
                count_legs(self.members.links, self.parents, self.frequencies, first, last)

        if self.size * self.cities < _WORK_TO_SHARE_COUNTING:
            count(0, self.cities)
        else:
            run.parallel(count, self.cities)

    def breed(
        self, run: Run, cross: Callable[..., None], jobs: IntArray, *settings: object
    ) -> None:
        """Call `cross(generation, cycles, child, some jobs, *settings)` on the run's threads."""
        generation, step = self.generation, math.ceil(_WORK_PER_CALL / self.cities)

        def cross_some(thread: int, call: int) -> None:
            if thread not in self._scratch:
                self._scratch[thread] = new_cycles(self.cities), new_child(self.cities)
            some = jobs[call * step : (call + 1) * step]
            cross(generation, *self._scratch[thread], some, *settings)

        share_out(run, cross_some, math.ceil(len(jobs) / step), self.meanwhile)
