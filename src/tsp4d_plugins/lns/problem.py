"""A posed problem as the sums, hours and levels of `Search`."""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np

from tsp4d_core import (
    FloatArray,
    IntArray,
    RefusalError,
    Run,
    Terms,
    Tours,
    require_terms,
)
from tsp4d_core.coordinates import ComputedLegs, Legs
from tsp4d_core.rules import time_legs
from tsp4d_plugins.lns.legs import StoredLegs
from tsp4d_plugins.lns.levels import level_edges, level_stays
from tsp4d_plugins.lns.point_legs import PointLegs
from tsp4d_plugins.lns.search import CITY, COST, NONE, TIME
from tsp4d_plugins.lns.structure import GroupsAndPairs

# Legs from coordinates are computed where their table would have more numbers.
_MOST_STORED = 25_000_000


class _Sum(NamedTuple):
    per_leg: Legs | None
    per_visit: FloatArray
    per_change: float
    limit: float


class Problem:
    """The problem on one vehicle, or on all.

    Attributes:
        is_guide: the terms only approximate the objective's scores.
        nodes: per node, its city. The last is the finish, which is home unless the end is fixed.
        options: per option of `legs`, that of the instance.
        sums: the cost, the time, and those of the limits.
        times_the_end: the value is the makespan under opening hours.
        has_extend: a rule does more on a leg than to delay it.
        delay_is_cost: it is the makespan under a rule of the clock: legs, stays and all delays.
    """

    def __init__(self, run: Run, vehicle: int | None = None) -> None:
        instance, self.vehicle = run.instance, vehicle
        self.terms, self.is_guide = terms, _ = _terms(run)
        assert terms.rules is not None
        self.rules = rules = terms.rules
        self.has_extend = any(type(each.rule).extend for each in rules.kernel_rules)
        self.structure = GroupsAndPairs(rules)
        self.size, self.home, self.optional = (
            instance.size,
            rules.home,
            self.structure.optional[:-1],
        )
        self.nodes = np.append(np.arange(self.size), rules.home if rules.end is None else rules.end)
        self.movable = np.delete(np.arange(self.size), self.nodes[[rules.home, -1]])
        picked = slice(vehicle, None, 1 if vehicle is None else len(instance.vehicles))
        self.options = np.arange(instance.option_count)[picked]
        self.vehicles = self.options % len(instance.vehicles) * (vehicle is None)
        self.least = self._by_node(rules.min_stay)
        self.times_the_end = terms.makespan and rules.windows and not rules.timed
        self.delay_is_cost = terms.makespan and rules.timed
        self._allocation, self._lowest_price = None, 0.0
        if terms.allocation is not None and np.ptp(terms.allocation.table.stays, axis=1).any():
            self._allocation = terms.allocation
            self._lowest_price = min(float(terms.allocation.table.prices[-1]), 0.0)
            self.is_guide |= rules.timed  # the levels know of no delays
        self._set_sums(run, picked)
        self.is_symmetric = self.legs.is_nearly_symmetric()
        self._duals = np.zeros(self.size + 1)
        has_choices = rules.optional.any() or len(self.options) > 1
        is_plain = not (has_choices or rules.has_clock or self.is_guide)
        if is_plain and not self.is_symmetric and isinstance(self.legs, StoredLegs):
            ends = np.append(self.movable, self.home), np.append(self.movable, self.size)
            self._duals = self.legs.reduce_costs(run, *ends, self.structure.unlikely)
        self.spells = self._spells()
        self.cities = self._cities()

    def _by_node(self, by_city: FloatArray, blank: float = 0.0) -> FloatArray:
        """The finish has a stay of its own only if it is a fixed end."""
        by_node: FloatArray = by_city[self.nodes]
        if self.rules.end is None:
            by_node[-1] = blank
        return by_node

    def _set_sums(self, run: Run, options: slice) -> None:
        terms, change_time, nothing = self.terms, self.rules.change_time, np.zeros(self.size + 1)
        change_cost = terms.change_cost or 0.0
        if self.times_the_end or self.delay_is_cost:
            change_cost = 0.0
        costs = None if self.times_the_end else terms.cost_legs
        sums = [
            _Sum(costs, nothing, change_cost + self._lowest_price * change_time, np.inf),
            _Sum(terms.duration_legs, self.least, change_time, terms.horizon),
            *(_Sum(each.legs, nothing, each.per_change, each.at_most) for each in terms.limits),
        ]
        if terms.spend_all and terms.allocation is not None and terms.durations is not None:
            # The travel and the longest stays must fill the horizon.
            longest = self._by_node(terms.allocation.most)
            sums.append(_Sum(-terms.durations, -longest, -change_time, -terms.horizon))
        self.legs = self._legs(run, [each.per_leg for each in sums], options)
        if self.legs.has_gaps:
            sums.append(_Sum(None, nothing, 0.0, 0.0))
        self.sums = sums

    def _legs(self, run: Run, sums: list[Legs | None], options: slice) -> StoredLegs | PointLegs:
        costs, price = self.terms.cost_legs, self._lowest_price
        lines = [legs for legs in sums if legs is None or isinstance(legs, ComputedLegs)]
        is_all_lines = len(lines) == len(sums) and self.rules.forbidden is None
        can_compute = is_all_lines and not self.is_guide
        is_large = self.size**2 * len(self.options) * len(sums) > _MOST_STORED
        if isinstance(costs, ComputedLegs) and can_compute and is_large:
            return PointLegs(run, self.nodes, costs, lines, options, price)
        return StoredLegs(run, costs, sums, options, price)

    def _cities(self) -> np.ndarray:
        """The records of `Search.cities`."""
        hours, cities = self.rules.hours, np.zeros(self.size + 1, CITY)
        cities["optional"][:-1], cities["least"] = self.optional, self.least
        # Home and the end count as queued for good, so that no operator can queue them.
        cities["is_queued"][[self.home, self.nodes[-1], -1]] = 1
        cities["next_in_group"] = self.structure.next_in_group
        cities["group_size"] = self.structure.group_sizes
        cities["first_spell"] = np.arange(self.size + 1) * hours.opens.shape[1]
        cities["last_spell"] = cities["first_spell"] + hours.opens.shape[1] - 1
        spells = self.spells.reshape(self.size + 1, -1, 2)
        cities["opens"] = spells[:, 0, 0]
        cities["closes"] = np.inf if hours.period else spells[:, -1, 1]
        return cities

    def _spells(self) -> FloatArray:
        """Each node's opening and closing times. A spell too short for its stay is replaced."""
        hours = self.rules.hours
        opens, closes = self._by_node(hours.opens).clip(min=0), self._by_node(hours.closes, np.inf)
        if hours.period:  # a spell that began before the clock did is whole on later days
            opens = self._by_node(hours.opens)
        fits = opens + self.least[:, None] <= closes * (1 + Terms.TOLERANCE)
        usable = np.where(fits, np.arange(fits.shape[1]), fits.argmax(axis=1)[:, None])
        usable = np.maximum.accumulate(usable, axis=1)
        spells = np.stack((opens, closes), axis=-1)
        return np.take_along_axis(spells, usable[..., None], axis=1).reshape(-1, 2)

    def visits(self, usual_price: float) -> tuple[FloatArray, FloatArray]:
        """`Search.visits` and `level_widths`, with most levels near this price above the lowest."""
        terms = self.terms
        costs, widths, stays = np.zeros(self.size + 1), np.empty(0), np.empty((self.size + 1, 0))
        if self._allocation is not None:
            lowest = self._lowest_price
            usual = usual_price and usual_price + lowest
            edges = level_edges(self._allocation, lowest, usual, terms.horizon)
            surplus, by_city = level_stays(self._allocation, edges)
            costs, widths, stays = -self._by_node(surplus), np.diff(edges), self._by_node(by_city)
            costs[self.home] -= self._lowest_price * terms.horizon
        elif terms.curves is not None:
            costs = -self._by_node(terms.curves.earned(self.rules.min_stay))
        elif self.times_the_end:
            # With a deadline of 0, the time that the least stays lack is the makespan.
            widths, stays = np.ones(1), np.zeros((self.size + 1, 1))
        elif terms.makespan:
            costs = self.least
        elif self.is_guide and isinstance(self.legs, StoredLegs):
            # What a visit earns is unknown, so let it pay for a short detour.
            least = self.legs.table[: self.size, : self.size, :, COST].min(axis=(1, 2))
            costs = -2 * self._by_node(np.abs(least))
        limited = (each.per_visit for each in self.sums[TIME:])
        return np.column_stack((costs + self._duals, *limited, stays)), widths

    def path(self, order: IntArray) -> IntArray:
        """The nodes from home to the finish, for cities in visiting order."""
        order = np.roll(order, -int((order == self.home).argmax()))
        between = order[(order != self.home) & (order != self.nodes[-1])]
        return np.concatenate(([self.home], between, [self.size]))

    def by_opening_hours(self) -> tuple[IntArray, IntArray]:
        """For `to_tours`: the required cities by the middle of their hours, on quick legs."""
        cities = self.movable[~self.optional[self.movable]]
        middles = self.cities["opens"] + np.minimum(self.cities["closes"], self.terms.horizon)
        path = self.path(np.append(self.home, cities[middles[cities].argsort(kind="stable")]))
        legs = self.legs.between(path[:-1], path[1:])
        return path[:-1], np.where(legs[..., COST] < np.inf, legs[..., TIME], np.inf).argmin(axis=1)

    def from_tour(self, tour: Tours) -> tuple[IntArray, IntArray]:
        """The path and the options of a tour's first row, with -1 where its leg is not here."""
        tour = tour.starting_at(self.home)
        path = self.path(tour.order[0, : tour.counts[0]])
        given = tour.options[0, : len(path) - 1]
        options = self.options.searchsorted(given).clip(max=len(self.options) - 1)
        exists = (
            self.legs.between(path[:-1], path[1:])[np.arange(len(given)), options, COST] < np.inf
        )
        return path, np.where(exists & (self.options[options] == given), options, NONE)

    def to_tours(self, plans: list[tuple[IntArray, IntArray]]) -> Tours:
        """Paths without their finish, and their options, as tours."""
        order, options = np.zeros((2, len(plans), self.size), dtype=np.int64)
        ends = self.nodes[:0] if self.rules.end is None else self.nodes[-1:]
        for row, (cities, chosen) in enumerate(plans):
            is_left = np.ones(self.size, dtype=bool)
            is_left[cities] = is_left[self.nodes[-1]] = False
            order[row] = np.concatenate((cities, ends, np.flatnonzero(is_left)))
            options[row, : len(chosen)] = self.options[chosen]
        if not self.rules.names:
            return Tours(order, options)
        counts = [len(cities) + len(ends) for cities, _ in plans]
        return Tours(order, options, counts, closed=self.rules.closed)


def _terms(run: Run) -> tuple[Terms, bool]:
    """The objective's terms, or the nearest that the search can follow, and whether they differ."""
    instance, objective = run.instance, run.objective
    try:
        terms = require_terms(instance, objective, general=True)
    except RefusalError:
        rules, own = instance.rules, objective.terms(instance)
        guide = Terms(run.weights, limits=own.limits if own else (), change_cost=rules.change_cost)
        guide = guide.under(instance, rules)
        if objective.has_stays and instance.horizon is not None:
            guide = attrs.evolve(guide, durations=time_legs(instance), horizon=instance.horizon)
        return guide, True
    return terms, terms.guides_only
