"""Pareto local search: each point of the archive offers its neighbours, until none is new."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray, Run, Terms, Tours
from tsp4d_core.roles import Archive
from tsp4d_plugins.eax.members import NODE, OPTION
from tsp4d_plugins.fronts.exchanges import (
    LegSums,
    Region,
    explore,
    list_candidates,
    new_candidates,
    new_work,
)
from tsp4d_plugins.fronts.perturbation import either_way, noisy_walk
from tsp4d_plugins.toolkit.arrays import are_rows_symmetric
from tsp4d_plugins.toolkit.chunks import check_time

_MOST_LEGS = 10_000_000
_MOST_LEGS_TO_REWRITE = 1_000_000  # in each step, as noisy walks and reversed stretches need
_LEVELS_FOR_LARGE_FRONTS, _MOST_STOPS_OF_SMALL_FRONT = 6, 50_000
_PLANS_PER_POINT = 128
_DIRECTED_RULES = frozenset({"optional", "open", "end", "windows", "extend"})
# A noisy walk knows only the weights of legs. On few cities, the exchanges reach every family.
_RULES_FOR_WALKS, _LEAST_CITIES_FOR_WALKS = frozenset({"open", "end", "stay_limits"}), 10
# A step makes more walks on more cities, until each walk takes too long.
_CITIES_PER_WALK, _STOPS_OF_WALKS = 8, 500
_STOPS_PER_BLOCK = 5_000
# Shares of the archive's points: those that are explored together, and those on each side that
# give the slope and the slack, and that lend their legs.
_BLOCK_SHARE, _SLOPE_SHARE, _LENDING_SHARE, _PARTNER_SHARE = 0.02, 0.005, 0.02, 0.1


class Level(NamedTuple):
    """A neighbourhood. New legs are those of nearby points, and each city's `nearest` lightest."""

    depth: int
    nearest: int
    pairs: bool
    gaps: int  # the least number on each side of a point that give its slack
    partners: int = 0  # so many other points offer their AB-cycles with this one
    margin: float = 0.0  # as in `LegSums`. With one, stretches of directed legs may be reversed
    perturbs: bool = False  # whether plans from noisy walks are explored in place of the points


LEVELS = (
    Level(2, 8, False, 1),
    Level(4, 0, False, 1, 100),
    Level(3, 0, False, 1, 100, perturbs=True),
    Level(3, 2, False, 1, 200, 0.005),
    Level(3, 3, True, 4, 200),
    Level(3, 0, False, 1, 100, perturbs=True),
    Level(4, 2, False, 1, 200, 0.007),
    Level(3, 2, False, 1, 100, 0.005, perturbs=True),
    Level(5, 2, True, 4, 200),
    Level(6, 5, True, 20, 200),
)


def fits_in_memory(run: Run) -> bool:
    """Whether several arrays of all legs may be built, as this search and the probes need."""
    return run.instance.size**2 * run.instance.option_count <= _MOST_LEGS


class ParetoLocalSearch:
    """Explores every point at one level before any at the next. A new point begins at the first.

    The kernel only proposes plans, from sums over legs. The archive scores them under all rules.
    """

    def __init__(self, run: Run, archive: Archive, levels: int) -> None:
        instance = run.instance
        self._run, self._archive = run, archive
        self._terms = run.objective.terms(instance) or Terms(run.weight_legs)
        self._rules = instance.rules
        self._legs = self._leg_sums()
        is_tour = self._rules.closed and not self._rules.optional.any() and instance.size > 2
        is_small = instance.size**2 * instance.option_count <= _MOST_LEGS_TO_REWRITE
        self._may_turn = is_small and is_tour and not self._legs.symmetric
        has_families = instance.size >= _LEAST_CITIES_FOR_WALKS
        may_walk = is_small and has_families and self._rules.names <= _RULES_FOR_WALKS
        self._levels = [
            level
            for level in LEVELS[:levels]
            if (self._may_turn or not level.margin) and (may_walk or not level.perturbs)
        ]
        self._passed: Counter[int] = Counter()  # by a point's id: the levels that it has had
        self._perturbed_losses: set[tuple[float, ...]] = set()
        self.level = self._cursor = self.visits = 0

    def step(self) -> bool:
        """Explore a few neighbouring points; False if all have been explored at the last level."""
        archive, ids = self._archive, self._archive.ids
        passed = np.fromiter(map(self._passed.__getitem__, ids.tolist()), np.int64)
        if not len(ids) or not self._has_level(int(passed.min())):
            return False
        self.level = int(passed.min())
        rows = np.flatnonzero(passed == self.level)
        rows = rows[rows >= self._cursor] if rows[-1] >= self._cursor else rows
        rows = rows[rows <= rows[0] + _BLOCK_SHARE * len(ids)]
        rows = rows[: 1 + _STOPS_PER_BLOCK // self._run.instance.size]
        level = self._levels[self.level]
        self._price_profit(self._legs, rows[len(rows) // 2])
        legs = _undirected(self._legs, level.margin) if level.margin else self._legs
        region = self._region(legs, rows, level)
        if level.perturbs:
            starts, losses = self._perturbed(rows, region.weights)
        else:
            starts, losses = archive.tours(rows), archive.losses[rows]
        found = self._neighbours(legs, region, starts, losses, level)
        plans = [tours for tours in found if tours is not None]
        has_gained = False
        if plans:
            joined = Tours.join(plans)
            has_gained = archive.offer(joined[: self._run.affordable(len(joined))]) > 0
        # A point whose list was cut short has more to give, unless all of it was in vain.
        is_done = np.ones(len(rows), dtype=np.bool_)
        if has_gained and not level.perturbs:
            is_done = np.array([len(tours or ()) < _PLANS_PER_POINT for tours in found])
        self._passed.update(ids[rows[is_done]].tolist())
        self.visits += len(rows)
        self._cursor = int(rows[-1]) + 1 + max(0, len(archive) - len(ids))
        return True

    def _has_level(self, level: int) -> bool:
        is_large = len(self._archive) * self._run.instance.size > _MOST_STOPS_OF_SMALL_FRONT
        allowed = LEVELS[:_LEVELS_FOR_LARGE_FRONTS] if is_large else LEVELS
        return level < len(self._levels) and self._levels[level] in allowed

    def _perturbed(self, rows: IntArray, weights: FloatArray) -> tuple[Tours, FloatArray]:
        """Plans of other families near these points, and their losses. None is given twice."""
        run, archive, amounts = self._run, self._archive, self._legs.amounts[..., :2]
        legs = weights[0] * amounts[..., 0] + weights[1] * amounts[..., 1]
        lightest, size = legs.min(axis=2), run.instance.size
        walked: list[IntArray] = []
        for walk in range(min(size // _CITIES_PER_WALK, 1 + _STOPS_OF_WALKS // size)):
            row = run.rng.choice(rows)
            start = archive.plan(row).tours
            walked += noisy_walk(run, lightest, start.order[0], self._may_turn and walk % 2 == 0)
        orders = np.array(walked)
        tours = Tours(orders, legs[orders, np.roll(orders, -1, axis=1)].argmin(axis=2))
        # The profit is not only a sum over legs, so the sums are counted from a point.
        losses = archive.losses[row] + (_sums(amounts, tours) - _sums(amounts, start))
        kept = []
        for index, pair in enumerate(map(tuple, losses.tolist())):
            if pair not in self._perturbed_losses and max(pair) < np.inf:
                self._perturbed_losses.add(pair)
                kept.append(index)
        return tours[kept], losses[kept]

    def _neighbours(
        self, legs: LegSums, region: Region, starts: Tours, losses: FloatArray, level: Level
    ) -> list[Tours | None]:
        run, archive = self._run, self._archive
        reach = region.weights @ region.gaps[:, 1:-1]
        width = max(level.gaps, int(_SLOPE_SHARE * len(archive)))
        links, rows = _links(starts), archive.losses[:, 0].searchsorted(losses[:, 0])
        firsts = 2 * run.rng.integers(run.instance.size, size=len(starts))
        found: list[Tours | None] = [None] * len(starts)

        def task(start: int, stop: int) -> None:
            work = new_work(legs, _PLANS_PER_POINT + 1)
            for at, row in enumerate(rows[start:stop].tolist(), start):
                if run.out_of_time:
                    return
                own = region.weights @ losses[at]
                # A new point near this one has a weighted sum below that of some gap.
                near = reach[max(0, row - width) : row + width]
                slack = float(near.max(initial=own) - own)
                work.links[:] = links[at]
                work.mates[:], work.options[:] = links[at] & NODE, links[at] >> OPTION
                if count := explore(legs, region, work, losses[at], slack, firsts[at]):
                    order, options = work.found[:count, 0], work.found[:count, 1]
                    counts = work.counts[:count] if self._rules.names else None
                    found[at] = Tours(order, options, counts, legs.closed)

        run.parallel(task, len(starts))
        return found

    def _leg_sums(self) -> LegSums:
        instance, terms, rules = self._run.instance, self._terms, self._rules
        fee = terms.change_cost or 0.0
        sums = [
            (terms.costs, fee, np.inf) if a.amounts is None else (a.amounts, a.per_change, np.inf)
            for a in self._archive.axes
        ]
        sums += [(limit.amounts, limit.per_change, limit.at_most) for limit in terms.limits]
        if terms.durations is not None and terms.uncertain_time is None:
            sums.append((terms.durations, rules.change_time, terms.horizon))
        if rules.one_vehicle:
            sums.append((np.zeros(instance.cost.shape), 1.0, 0.0))
        arrays, per_change, limits = zip(*sums, strict=True)
        amounts = np.empty((instance.size, instance.size, instance.option_count, len(arrays)))
        symmetric = not rules.names & _DIRECTED_RULES
        for column, array in enumerate(map(np.asarray, arrays)):
            for rows in _row_blocks(self._run):
                amounts[rows, :, :, column] = array[rows].reshape(-1, *amounts.shape[1:3])
                symmetric = symmetric and are_rows_symmetric(array, rows)
            self._close(amounts[..., column])
        allowed = np.array(limits) + Terms.TOLERANCE * np.abs(limits)
        vehicles = len(instance.vehicles) if any(per_change) else 1
        shape = vehicles, rules.home, rules.closed, symmetric
        return LegSums(
            amounts, amounts, 0.0, np.array(per_change, dtype=np.float64), allowed, *shape
        )

    def _close(self, legs: FloatArray) -> None:
        """Take out the forbidden legs, and add free ones that lead a path home and skip a city."""
        rules = self._rules
        if rules.forbidden is not None:
            legs[rules.forbidden.reshape(legs.shape)] = np.inf
        if not rules.closed:
            legs[:, rules.home] = np.inf
            legs[slice(None) if rules.end is None else rules.end, rules.home, 0] = 0.0
        loops = np.append(np.flatnonzero(rules.optional), rules.home)
        legs[loops, loops, 0] = 0.0 if len(loops) > 1 else np.inf

    def _price_profit(self, leg_sums: LegSums, row: int) -> None:
        """Make the profit a sum over legs, by the price of time at one point."""
        terms, (tours, _) = self._terms, self._archive.plan(row)
        if terms.curves is None or terms.allocation is None or not terms.curves.is_solvable:
            return
        time_left = self._run.objective.time_left(self._run.instance, tours)
        price = np.nan_to_num(terms.allocation.share(time_left, tours.visited)[1], posinf=0.0)
        stays = terms.allocation.stays_at(price)
        gains = (terms.curves.earned(stays) - price * stays) * self._rules.optional
        assert terms.durations is not None
        axis = [axis.amounts is None for axis in self._archive.axes].index(True)
        for rows in _row_blocks(self._run):
            costs = terms.costs[rows]
            with np.errstate(invalid="ignore"):
                priced = costs + price * terms.durations[rows] - gains[:, None, None]
            block = leg_sums.amounts[rows, :, :, axis]
            block[:] = np.where(costs < np.inf, priced, np.inf).reshape(block.shape)
        self._close(leg_sums.amounts[..., axis])
        leg_sums.per_change[axis] = (terms.change_cost or 0.0) + price[0] * self._rules.change_time

    def _region(self, leg_sums: LegSums, rows: IntArray, level: Level) -> Region:
        archive, (size, _, options, _) = self._archive, leg_sums.amounts.shape

        def around(reach: int) -> range:
            return range(max(0, rows[0] - reach), min(len(archive), rows[-1] + reach + 1))

        span = around(1 + int(_SLOPE_SHARE * len(archive)))
        weights = np.abs(archive.losses[span[0]] - archive.losses[span[-1]])[::-1]
        weights = weights / weights.sum() if weights.all() else np.full(2, 0.5)
        lenders = around(20 + int(_LENDING_SHARE * len(archive)))[:: 1 + len(archive) // 1000]
        is_lent = np.zeros((size, size, options), dtype=np.bool_)
        is_lent.flat[[archive.plan(row).tours.legs(options) for row in lenders]] = True
        near = new_candidates(leg_sums)
        list_candidates(leg_sums, weights, is_lent, np.zeros(level.nearest + 1), near)
        partners = np.zeros((0, 2 * size), np.int64)
        if level.partners:
            nearby = around(20 + int(_PARTNER_SHARE * len(archive)))
            chosen = self._run.rng.permutation(nearby)[: level.partners]
            partners = _links(archive.tours(chosen))
        return Region(weights, level.depth, level.pairs, near, partners, self._gaps())

    def _gaps(self) -> FloatArray:
        """In a thinned archive they are narrower, or the dropped points would all come back."""
        archive = self._archive
        gaps = archive.gaps
        if archive.thinned:
            gaps[1:-1] -= np.ptp(archive.losses, axis=0) / (2 * archive.capacity)
            gaps[:, 0] = np.maximum.accumulate(gaps[:, 0])
        return np.ascontiguousarray(gaps.T)


def _row_blocks(run: Run) -> Iterator[slice]:
    """Cover the rows of a leg array. It raises `OutOfTimeError` if the time ends first."""
    size = run.instance.size
    step = 1 + _MOST_LEGS_TO_REWRITE // (size * run.instance.option_count)
    for first in range(0, size, step):
        check_time(run)
        yield slice(first, first + step)


def _undirected(legs: LegSums, margin: float) -> LegSums:
    mean = np.ascontiguousarray(either_way(legs.amounts))
    return legs._replace(estimates=mean, margin=margin, symmetric=True)


def _sums(amounts: FloatArray, tours: Tours) -> FloatArray:
    """By tour: the sums over the legs of a full cycle."""
    sums: FloatArray = amounts[tours.order, np.roll(tours.order, -1, axis=1), tours.options].sum(1)
    return sums


def _links(tours: Tours) -> IntArray:
    """By tour and node: its mate, with the option of the leg between them."""
    rows, heads = np.arange(len(tours))[:, None], tours.following
    heads[rows[:, 0], tours.counts - 1] = tours.order[:, 0]
    links = np.empty((len(tours), 2 * tours.order.shape[1]), dtype=np.int64)
    exits, entries, options = (
        2 * tours.order + 1,
        2 * heads,
        tours.options * tours.has_leg << OPTION,
    )
    links[rows, exits], links[rows, entries] = entries + options, exits + options
    return links
