"""Legs that are computed from coordinates when they are needed, for many cities."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from tsp4d_core import FloatArray, IntArray, Run
from tsp4d_core.coordinates import ComputedLegs
from tsp4d_core.kernels.native import step
from tsp4d_plugins.lns.search import COST, NONE, TIME, Search
from tsp4d_plugins.toolkit.arrays import small_kernel
from tsp4d_plugins.toolkit.metric import Metric, point_metric, weight_between
from tsp4d_plugins.toolkit.neighbours import nearest_cities

_CANDIDATES = 28
# Finding a city's candidates takes as long as so many simple operations.
_WORK_PER_CITY = 500


class PointLegs:
    """As `StoredLegs`, but each sum of a leg is a line in its distance.

    Attributes:
        lines: the fixed parts and the rates, each by (option, sum).
    """

    has_gaps = False

    def __init__(
        self,
        run: Run,
        nodes: IntArray,
        costs: ComputedLegs,
        sums: Sequence[ComputedLegs | None],
        options: slice,
        time_price: float,
    ) -> None:
        self._run, self._rules, self._nodes = run, run.instance.rules, nodes
        self.geometry = costs.geometry
        exists = costs.fixed.ravel()[options] < np.inf
        self.lines = np.zeros((2, len(exists), len(sums)))
        for index, legs in enumerate(sums):
            if legs is not None:
                line = legs.fixed.ravel()[options], legs.rate.ravel()[options]
                self.lines[..., index] = np.where(exists, line, 0.0)
        self.lines[..., COST] += time_price * self.lines[..., TIME]
        self.lines[0, ~exists, COST] = np.inf

    def between(self, tails: IntArray, heads: IntArray) -> FloatArray:
        """(..., option, sum), for two arrays of nodes that broadcast."""
        distances = self.geometry.between(self._nodes[tails], self._nodes[heads])
        distances = np.where(tails == heads, distances.max(initial=0.0), distances)
        sums: FloatArray = self.lines[0] + self.lines[1] * distances[..., None, None]
        if self._rules.end is None:
            is_free = (tails == self._rules.home) | (not self._rules.closed)
            sums[is_free & (heads == len(self._nodes) - 1)] = 0.0
        return sums

    def is_nearly_symmetric(self) -> bool:
        return True

    def hand_to(self, search: Search) -> None:
        """Give the search its geometry, one row of legs to compute into, and candidates."""
        distances = ComputedLegs(self.geometry, np.zeros(1), np.ones(1))
        metric = point_metric(distances, self._nodes)
        search.points, search.distance_line, search.leg_lines = *metric[:2], self.lines
        search.state.norm, search.state.distance_scale, search.state.rounding = metric[2:]
        search.legs = np.zeros((1, *self.lines.shape[1:]))
        search.link(compute_pair, 0, 0)
        points, pace = metric.points, self.lines[1, :, TIME].max() * metric.scale
        if self._rules.windows and not self._rules.hours.period and pace:
            # Cities that open at very different times are no neighbours.
            points = np.column_stack((points, search.cities.opens / pace))
        blocks = self._run.in_blocks(len(points), _WORK_PER_CITY)
        search.candidates = nearest_cities(points, min(_CANDIDATES, len(points) - 1), blocks)

    def heads_to_sample(self, cities: IntArray) -> IntArray:
        """For each city, its nearest nodes and the farthest."""
        distances = self.geometry.between(cities[:, None], self._nodes)
        ranks = np.append(np.arange(_CANDIDATES), -1) % len(self._nodes)
        return distances.argpartition(ranks, axis=1)[:, ranks]


def link_computed_steps(search: Search, legs: Sequence[Any]) -> None:
    """Let the search fill in its stepper's costs and times."""
    search.rule_lines = np.array([(each.fixed.ravel(), each.rate.ravel()) for each in legs])
    search.link(fill_leg, 0, 0, 0)


@step
def fill_leg(search: Search, tail: int, head: int, option: int) -> None:
    """Give the stepper a leg between two cities, by the instance's option."""
    lines, distance = search.rule_lines, _distance(search, tail, head)
    cost = lines[0, 0, option] + lines[0, 1, option] * distance
    search.stepper.costs[0, head, option] = np.inf if tail == head else cost
    search.stepper.times[0, head, option] = lines[1, 0, option] + lines[1, 1, option] * distance


@small_kernel
def _distance(search: Search, tail: int, head: int) -> float:
    state = search.state
    metric = Metric(
        search.points, search.distance_line, state.norm, state.distance_scale, state.rounding
    )
    return weight_between(metric, tail, head)


@step
def compute_pair(search: Search, tail: int, head: int) -> float:
    """Fill the one row of `search.legs` for two nodes, and return its number."""
    state, lines, distance = search.state, search.leg_lines, _distance(search, tail, head)
    is_last = head == len(search.stops) - 1 and state.end == NONE
    is_free = is_last and (tail == state.home or not state.is_closed)
    for option in range(lines.shape[1]):
        for index in range(lines.shape[2]):
            amount = lines[0, option, index] + lines[1, option, index] * distance
            search.legs[0, option, index] = 0.0 if is_free else amount
    return 0.0
