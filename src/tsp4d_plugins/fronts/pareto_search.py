"""Pareto local search: each point of the archive offers its neighbours, until none is new."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray, Run, Terms, Tours
from tsp4d_core.roles import Archive
from tsp4d_plugins.fronts.exchanges import LegSums, Region, explore, new_work
from tsp4d_plugins.fronts.reversals import lightest_reversals

_MOST_LEGS = 10_000_000
_LEVELS_FOR_LARGE_FRONTS, _MOST_STOPS_OF_SMALL_FRONT = 3, 50_000
_MOST_CANDIDATES = 16
_PLANS_PER_POINT = 128
_DIRECTED_RULES = frozenset({"optional", "open", "end", "windows", "extend"})
# Shares of the archive's points: those that are explored together, and those on each side that
# give the slope and the slack, and that lend their legs.
_BLOCK_SHARE, _SLOPE_SHARE, _LENDING_SHARE = 0.02, 0.005, 0.02


class Level(NamedTuple):
    """A neighbourhood. New legs are those of nearby points, and each city's `nearest` lightest."""

    depth: int
    nearest: int
    pairs: bool
    gaps: int  # the least number on each side of a point that give its slack
    reversals: int = 0  # on directed legs, so many of these neighbours are explored too


LEVELS = (
    Level(2, 8, False, 1),
    Level(5, 0, False, 1),
    Level(5, 2, True, 4),
    Level(6, 5, True, 20),
    Level(4, 3, True, 4, 16),
    Level(5, 4, True, 4, 48),
)


class _Reversals(NamedTuple):
    tours: Tours
    rows: IntArray  # of the points that they come from
    losses: FloatArray  # about their own


def fits_in_memory(run: Run) -> bool:
    """Whether several arrays of all legs may be built, as this search and the probes need."""
    return run.instance.size**2 * run.instance.option_count <= _MOST_LEGS


class ParetoLocalSearch:
    """Explores every point at one level before any at the next.

    The kernel only proposes plans, from sums over legs. The archive scores them under all rules.
    """

    def __init__(self, run: Run, archive: Archive, levels: int) -> None:
        instance = run.instance
        self._run, self._archive = run, archive
        self._terms = run.objective.terms(instance) or Terms(run.weight_legs)
        self._rules = instance.rules
        self._levels = LEVELS[:levels]
        self._explored: IntArray = np.empty(0, dtype=np.int64)
        self.level = self._cursor = self.visits = 0

    def step(self) -> bool:
        """Explore a few neighbouring points; False if all have been explored at the last level."""
        archive, ids = self._archive, self._archive.ids
        is_explored = np.isin(ids, self._explored)
        if not (len(ids) and self._levels):
            return False
        if is_explored.all():
            if not self._has_next_level():
                return False
            self.level, is_explored[:] = self.level + 1, False
        rows = np.flatnonzero(~is_explored)
        rows = rows[rows >= self._cursor] if rows[-1] >= self._cursor else rows
        rows = rows[rows <= rows[0] + _BLOCK_SHARE * len(ids)][
            : 1 + 5_000 // self._run.instance.size
        ]
        found = self._neighbours(rows, self._levels[self.level])
        plans = [tours for tours in found if tours is not None]
        has_gained = False
        if plans:
            joined = Tours.join(plans)
            has_gained = archive.offer(joined[: self._run.affordable(len(joined))]) > 0
        # A point whose list was cut short has more to give, unless all of it was in vain.
        is_cut_short = np.array([len(t or ()) == _PLANS_PER_POINT for t in found[: len(rows)]])
        is_explored[rows] = ~(is_cut_short & has_gained)
        self._explored, self.visits = ids[is_explored], self.visits + len(rows)
        self._cursor = int(rows[-1]) + 1 + max(0, len(archive) - len(ids))
        return True

    def _has_next_level(self) -> bool:
        run, rules, later = self._run, self._rules, self._levels[self.level + 1 :]
        is_large = len(self._archive) * run.instance.size > _MOST_STOPS_OF_SMALL_FRONT
        if not later or (is_large and self.level + 1 >= _LEVELS_FOR_LARGE_FRONTS):
            return False
        is_tour = rules.closed and not rules.optional.any() and run.instance.size > 2
        return not later[0].reversals or (
            is_tour and not run.shared(self, self._leg_sums).symmetric
        )

    def _neighbours(self, rows: IntArray, level: Level) -> list[Tours | None]:
        run, losses = self._run, self._archive.losses
        leg_sums = run.shared(self, self._leg_sums)
        self._price_profit(leg_sums, rows[len(rows) // 2])
        region = self._region(leg_sums, rows, level)
        reach = region.weights @ region.gaps[:, 1:-1]
        width = max(level.gaps, int(_SLOPE_SHARE * len(losses)))
        starts, own_losses = self._archive.tours(rows), losses[rows]
        turned = self._reversals(leg_sums, region, rows, starts, level.reversals)
        if turned is not None:
            starts = Tours.join([starts, turned.tours])
            rows, own_losses = np.append(rows, turned.rows), np.vstack((own_losses, turned.losses))
        mates, options = _links(starts)
        firsts = 2 * run.rng.integers(run.instance.size, size=len(rows))
        found: list[Tours | None] = [None] * len(rows)

        def task(start: int, stop: int) -> None:
            work = new_work(leg_sums, _PLANS_PER_POINT + 1)
            for at, row in enumerate(rows[start:stop].tolist(), start):
                own = region.weights @ own_losses[at]
                # A new point near this one has a weighted sum below that of some gap.
                near = reach[max(0, row - width) : row + width]
                slack = float(near.max(initial=region.weights @ losses[row]) - own)
                work.mates[:], work.options[:] = mates[at], options[at]
                if count := explore(leg_sums, region, work, own_losses[at], slack, firsts[at]):
                    order, legs = work.found[:count, 0], work.found[:count, 1]
                    counts = work.counts[:count] if self._rules.names else None
                    found[at] = Tours(order, legs, counts, leg_sums.closed)

        run.parallel(task, len(rows))
        return found if turned is None else [*found, turned.tours]

    def _reversals(
        self, leg_sums: LegSums, region: Region, rows: IntArray, starts: Tours, count: int
    ) -> _Reversals | None:
        if not count:
            return None
        amounts = leg_sums.amounts[..., :2]
        weights = amounts @ region.weights
        found = [lightest_reversals(starts[at], weights, count) for at in range(len(rows))]
        origins, tours = np.arange(len(rows)).repeat(list(map(len, found))), Tours.join(found)
        if not len(tours):
            return None
        new, old = (
            amounts[each.order, each.following, each.options].sum(axis=1)
            for each in (tours, starts)
        )
        return _Reversals(
            tours, rows[origins], self._archive.losses[rows[origins]] + new - old[origins]
        )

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
        amounts = np.stack([self._closed(array) for array in arrays], axis=-1)
        symmetric = not rules.names & _DIRECTED_RULES and all(
            np.array_equal(array, np.swapaxes(array, 0, 1)) for array in map(np.asarray, arrays)
        )
        allowed = np.array(limits) + Terms.TOLERANCE * np.abs(limits)
        vehicles = len(instance.vehicles) if any(per_change) else 1
        shape = vehicles, rules.home, rules.closed, symmetric
        return LegSums(amounts, np.array(per_change, dtype=np.float64), allowed, *shape)

    def _closed(self, leg_array: object) -> FloatArray:
        """The legs by option, with free ones that lead a path home and that skip a city."""
        rules, size = self._rules, self._run.instance.size
        legs = np.array(leg_array, dtype=np.float64).reshape(size, size, -1)
        if rules.forbidden is not None:
            legs[rules.forbidden.reshape(legs.shape)] = np.inf
        if not rules.closed:
            legs[:, rules.home] = np.inf
            legs[slice(None) if rules.end is None else rules.end, rules.home, 0] = 0.0
        loops = np.append(np.flatnonzero(rules.optional), rules.home)
        legs[loops, loops, 0] = 0.0 if len(loops) > 1 else np.inf
        return legs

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
        with np.errstate(invalid="ignore"):
            priced = terms.costs + price * terms.durations - gains[:, None, None]
        axis = [axis.amounts is None for axis in self._archive.axes].index(True)
        leg_sums.amounts[..., axis] = self._closed(np.where(terms.costs < np.inf, priced, np.inf))
        leg_sums.per_change[axis] = (terms.change_cost or 0.0) + price[0] * self._rules.change_time

    def _region(self, leg_sums: LegSums, rows: IntArray, level: Level) -> Region:
        archive, (size, _, options, _) = self._archive, leg_sums.amounts.shape

        def around(reach: int) -> range:
            return range(max(0, rows[0] - reach), min(len(archive), rows[-1] + reach + 1))

        span = around(1 + int(_SLOPE_SHARE * len(archive)))
        weights = np.abs(archive.losses[span[0]] - archive.losses[span[-1]])[::-1]
        weights = weights / weights.sum() if weights.all() else np.full(2, 0.5)
        legs = weights[0] * leg_sums.amounts[..., 0] + weights[1] * leg_sums.amounts[..., 1]
        is_lent = np.zeros(legs.shape, dtype=np.bool_)
        lenders = around(20 + int(_LENDING_SHARE * len(archive)))[:: 1 + len(archive) // 1000]
        is_lent.flat[[archive.plan(row).tours.legs(options) for row in lenders]] = True
        is_lent |= is_lent.swapaxes(0, 1) & leg_sums.symmetric
        is_lent[range(size), range(size)] = True
        legs = legs.reshape(size, -1)
        nearest = min(level.nearest, legs.shape[1] - 1)
        is_near = legs < np.partition(legs, nearest, axis=1)[:, nearest, None]
        legs[~(is_near | is_lent.reshape(size, -1))] = np.inf
        ranked = legs.argsort(axis=1, kind="stable")[:, : _MOST_CANDIDATES + 1]
        near_weights = np.take_along_axis(legs, ranked, axis=1)
        near_weights[:, -1] = np.inf  # which ends each list
        sides = 1 + leg_sums.symmetric
        nodes = 2 * (ranked // options).repeat(sides, axis=1)
        nodes += np.arange(nodes.shape[1]) % sides
        near = nodes, (ranked % options).repeat(sides, axis=1), near_weights.repeat(sides, axis=1)
        return Region(weights, level.depth, level.pairs, *near, self._gaps())

    def _gaps(self) -> FloatArray:
        """In a thinned archive they are narrower, or the dropped points would all come back."""
        archive = self._archive
        gaps = archive.gaps
        if archive.thinned:
            gaps[1:-1] -= np.ptp(archive.losses, axis=0) / (2 * archive.capacity)
            gaps[:, 0] = np.maximum.accumulate(gaps[:, 0])
        return np.ascontiguousarray(gaps.T)


def _links(tours: Tours) -> tuple[IntArray, IntArray]:
    """By tour and node: its mate, and the option of the leg between them."""
    rows, heads = np.arange(len(tours))[:, None], tours.following
    heads[rows[:, 0], tours.counts - 1] = tours.order[:, 0]
    mates, options = np.empty((2, len(tours), 2 * tours.order.shape[1]), dtype=np.int64)
    exits, entries = 2 * tours.order + 1, 2 * heads
    mates[rows, exits], mates[rows, entries] = entries, exits
    options[rows, exits] = options[rows, entries] = tours.options * tours.has_leg
    return mates, options
