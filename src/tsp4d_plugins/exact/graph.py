"""A graph in which every plan is one cycle through home, whatever the rules."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from tsp4d_core import BoolArray, FloatArray, IntArray, Terms, Tours
from tsp4d_plugins.exact.legs import CHANGE, ENDING, Legs
from tsp4d_plugins.exact.problem import ROUNDING, LossProblem
from tsp4d_plugins.exact.rows import Point
from tsp4d_plugins.exact.windows import Windows


class LegGraph:
    """The nodes are the cities, and the legs those that a better plan could take.

    A path ends at an extra node, from which a free leg leads home. Where changes of vehicle count,
    each city but home has a node per vehicle, and a change is a leg between two of them.

    Attributes:
        city: each node's city. That of the extra node is the number of cities.
        first: each city's first node, and then the number of nodes.
        undirected: whether one leg, with tail < head, stands for both directions.
        legs: sorted by tail, and so by id. `starts` has the position of each node's first.
    """

    def __init__(self, problem: LossProblem, vehicle: int | None, windows: Windows | None) -> None:
        """Only `vehicle` is used, if given."""
        self.problem, self.windows = problem, windows
        self._deadline = deadline = problem.deadline
        rules = problem.rules
        self.is_layered = "changes" in rules.names and vehicle is None
        counts = np.full(problem.size + (not rules.closed), problem.vehicles**self.is_layered)
        counts[rules.home] = counts[problem.size :] = 1
        self.first: IntArray = np.append(0, np.cumsum(counts))
        self.city: IntArray = np.repeat(np.arange(len(counts)), counts)
        self.size, self.home = len(self.city), int(self.first[rules.home])
        self.city_is_optional: BoolArray = np.pad(rules.optional, (0, int(not rules.closed)))
        self.is_optional: BoolArray = (self.city_is_optional | (counts > 1))[self.city]
        self.undirected = problem.size > 2 and self._may_be_reversed() and self._is_symmetric()
        width = problem.costs[0].size * (1 + len(problem.amounts))
        parts = [self._travel(rows, vehicle) for rows in deadline.blocks(problem.size, width)]
        extras = [legs for legs in (self._changes(), self._endings()) if len(legs)]
        legs = Legs.join(parts + extras, deadline)
        if len(parts) > 1:
            deadline.check()
        if extras:
            legs = legs[np.argsort(legs.tails, kind="stable")]
        self._keep(attrs.evolve(legs, ids=np.arange(len(legs), dtype=np.int32)))
        self._drop_legs_over_limits()

    def _keep(self, legs: Legs) -> None:
        self.legs = legs
        self.starts: IntArray = legs.tails.searchsorted(np.arange(self.size + 1, dtype=np.int32))

    def drop(self, dropped: BoolArray) -> None:
        if dropped.any():
            self._keep(self.legs.without(dropped, self._deadline))

    def _may_be_reversed(self) -> bool:
        """Whether no rule tells a plan from the same in the other direction."""
        rules = self.problem.rules
        if rules.windows or not rules.complete or len(rules.before) or rules.forbidden is not None:
            return False
        return rules.closed or not self.problem.cutting_rules

    def _is_symmetric(self) -> bool:
        problem = self.problem
        return all(
            np.array_equal(array[rows, : rows.stop], array[: rows.stop, rows].swapaxes(0, 1))
            for array in (problem.costs, *problem.amounts)
            for rows in self._deadline.blocks(problem.size, array[0].size)
        )

    def _travel(self, rows: slice, vehicle: int | None) -> Legs:
        problem, rules = self.problem, self.problem.rules
        costs, amounts = problem.costs[rows], [array[rows] for array in problem.amounts]
        cities, vehicles = np.arange(problem.size), np.arange(costs.shape[2]) % problem.vehicles
        pairs = cities[rows, None] < cities if self.undirected else cities[rows, None] != cities
        if not (rules.closed or self.undirected):
            pairs &= (cities != rules.home) & (cities[rows, None] != rules.end)
        usable = (costs < np.inf) & pairs[..., None]
        if vehicle is not None:
            usable &= vehicles == vehicle
        if self.windows is not None:
            usable &= amounts[0] <= self.windows.longest[rows, :, None]
        if rules.kernel_rules:
            usable &= ~self._forbidden(rows)
        if rules.complete:
            self._drop_dominated(usable, costs, amounts, vehicles * self.is_layered)
        places = np.flatnonzero(usable)
        tails, heads, options = np.unravel_index(places, usable.shape)
        ends = (self._node(tails + rows.start, options), self._node(heads, options))
        legs = self._legs(*ends, options, costs.take(places))
        for index, array in enumerate(amounts):
            legs.uses[:, index] = array.take(places)
        if self.undirected and rules.closed and (~rules.optional).sum() <= 2:
            legs.most[(legs.tails == self.home) | (legs.heads == self.home)] = 2
        return legs

    def _forbidden(self, rows: slice) -> BoolArray:
        """The legs from these cities that the rules' structure rules out."""
        problem, rules = self.problem, self.problem.rules
        pairs = np.zeros((rows.stop - rows.start, problem.size), dtype=np.bool_)
        if len(rules.before):
            before, is_required = problem.before, ~rules.optional
            is_required[rules.home] = False
            earlier = before[rows] | (np.arange(problem.size)[rows, None] == rules.home)
            has_one_between = earlier[:, is_required].astype(np.float32) @ before[is_required] > 0
            pairs = has_one_between | before.T[rows]
            pairs[:, rules.home] = earlier[:, is_required].any(axis=1)
        for group in problem.groups:
            pairs[
                np.ix_(group[(rows.start <= group) & (group < rows.stop)] - rows.start, group)
            ] = True
        if rules.forbidden is None:
            return pairs[..., None]
        return pairs[..., None] | rules.forbidden[rows].reshape(*pairs.shape, -1)

    def _drop_dominated(
        self, usable: BoolArray, costs: FloatArray, amounts: list[FloatArray], layers: IntArray
    ) -> None:
        """Drop each leg that a parallel one matches or beats in every respect."""
        for option in range(costs.shape[2] if costs.shape[2] > 1 else 0):
            beaten = usable[..., option, None] & (costs[..., option, None] <= costs)
            for array in amounts:
                beaten &= array[..., option, None] <= array
                if self.problem.terms.spend_all:  # a slower leg can then be the better one
                    beaten &= array[..., option, None] == array
            beaten[..., option] = False
            usable &= ~(beaten & (layers == layers[option]))

    def _node(self, cities: IntArray, options: IntArray) -> IntArray:
        if not self.is_layered:
            return cities
        vehicles = options % self.problem.vehicles
        return np.asarray(self.first[cities] + vehicles * (cities != self.problem.rules.home))

    def _legs(
        self, tails: IntArray, heads: IntArray, options: IntArray | int, costs: FloatArray | float
    ) -> Legs:
        count = len(tails)
        whole = (np.full(count, values, dtype=np.int32) for values in (0, tails, heads, options))
        ids, tail_nodes, head_nodes, choices = whole
        uses, once = np.zeros((count, len(self.problem.amounts))), np.ones(count, dtype=np.int8)
        return Legs(ids, tail_nodes, head_nodes, choices, np.full(count, costs), uses, once)

    def _changes(self) -> Legs:
        problem = self.problem
        before, after = np.nonzero(~np.eye(problem.vehicles, dtype=np.bool_))
        wanted = (before < after) | (not self.undirected)
        firsts = self.first[:-1][np.diff(self.first) > 1, None]
        ends = ((firsts + before[wanted]).ravel(), (firsts + after[wanted]).ravel())
        legs = self._legs(*ends, CHANGE, float(problem.terms.change_cost or 0.0))
        legs.uses[:, : int(problem.is_timed)] = problem.rules.change_time
        for index, limit in enumerate(problem.terms.limits, start=problem.is_timed):
            legs.uses[:, index] = limit.per_change
        return legs

    def _endings(self) -> Legs:
        rules, last = self.problem.rules, self.size - 1
        if rules.closed:
            return self._legs(self.city[:0], self.city[:0], ENDING, 0.0)
        can_end = self.city != rules.home if rules.end is None else self.city == rules.end
        earlier, later = rules.before.T
        can_end &= ~np.isin(self.city, earlier[~rules.optional[later]])
        tails = np.append(np.flatnonzero(can_end[:last]), self.home if self.undirected else last)
        heads = np.append(np.full(len(tails) - 1, last), last if self.undirected else self.home)
        return self._legs(tails, heads, ENDING, 0.0)

    def ranges(self, values: Callable[[Legs], FloatArray]) -> tuple[FloatArray, FloatArray]:
        """The least and most that each node's leg out adds to a sum; 0 counts if it is optional."""
        least = np.where(self.is_optional, 0.0, np.inf)
        most = -least
        for block in self._deadline.blocks(len(self.legs)):
            legs = self.legs[block]
            for ends in (legs.tails, legs.heads)[: 1 + self.undirected]:
                np.minimum.at(least, ends, values(legs))
                np.maximum.at(most, ends, values(legs))
        return least, most

    def use_ranges(self, index: int) -> tuple[FloatArray, FloatArray]:
        return self.ranges(lambda legs: legs.uses[:, index])

    def _drop_legs_over_limits(self) -> None:
        """Drop each leg that breaks a limit even if each other node adds as little as it can."""
        problem = self.problem
        limits = [problem.terms.longest_stay] * problem.is_timed
        for index, limit in enumerate(limits + [limit.at_most for limit in problem.terms.limits]):
            least = self.use_ranges(index)[0]
            if np.isinf(least).any():
                return
            room = limit + Terms.TOLERANCE * abs(limit) - least.sum()
            room += 8 * ROUNDING * np.abs(least).sum()
            most, is_over = least + room, np.zeros(len(self.legs), dtype=np.bool_)
            for block in self._deadline.blocks(len(self.legs)):
                legs = self.legs[block]
                for ends in (legs.tails, legs.heads)[: 1 + self.undirected]:
                    is_over[block] |= legs.uses[:, index] > most[ends]
            self.drop(is_over)

    def between(self, tail: int, head: int) -> IntArray:
        """The positions of the legs that are listed from one city to another."""
        start, stop = self.starts[self.first[tail]], self.starts[self.first[tail + 1]]
        return np.asarray(start + np.flatnonzero(self.city[self.legs.heads[start:stop]] == head))

    def flows_by_pair(self, point: Point) -> FloatArray:
        """The flow from each city to each other, in which a path ends with a leg to home."""
        flows, cities = np.zeros((self.problem.size,) * 2), self._city_or_home
        np.add.at(flows, (cities[point.legs.tails], cities[point.legs.heads]), point.flows)
        np.fill_diagonal(flows, 0.0)
        return (flows + flows.T) / 2 if self.undirected else flows

    def by_pair_of_nodes(self, weights: NDArray[Any]) -> NDArray[Any]:
        """The weights of the same sum by node. Undirected, a plan's reverse keeps it too."""
        weights = (1.0 * weights + weights.T) / 2 if self.undirected else weights.copy()
        np.fill_diagonal(weights, 0)
        return weights.take(self._city_or_home, axis=0).take(self._city_or_home, axis=1)

    @property
    def _city_or_home(self) -> IntArray:
        return np.where(self.city < self.problem.size, self.city, self.problem.rules.home)

    def cycle(self, point: Point) -> Legs | None:
        """The legs of an integral point from home on, if they are one cycle."""
        legs = point.legs[np.repeat(np.arange(len(point.legs)), np.rint(point.flows).astype(int))]
        tails, heads = legs.tails.tolist(), legs.heads.tolist()
        exits: dict[int, list[int]] = {}
        # The leg that closes a path is never the first.
        for leg in np.argsort(legs.options == ENDING, kind="stable").tolist():
            for node in (tails[leg], heads[leg])[: 1 + self.undirected]:
                exits.setdefault(node, []).append(leg)
        node, order = self.home, dict[int, None]()
        while (step := next((leg for leg in exits.get(node, ()) if leg not in order), -1)) >= 0:
            order[step], node = None, tails[step] + heads[step] - node
        return legs[np.array(list(order))] if order and len(order) == len(legs) else None

    def plan(self, legs: Legs) -> Tours:
        """The plan of a cycle whose legs are in order."""
        travel, order = legs[legs.options >= 0], [self.problem.rules.home]
        for both in (self.city[travel.tails] + self.city[travel.heads]).tolist():
            order.append(both - order[-1])
        visits = np.array(order[:-1] if self.problem.rules.closed else order)
        return self.problem.tours(visits[None], travel.options[None])
