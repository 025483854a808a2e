"""Pareto local search: each point of the archive offers its neighbours, until none is new."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray, Run, Terms, Tours
from tsp4d_core.roles import Archive
from tsp4d_plugins.eax.members import NODE, OPTION
from tsp4d_plugins.fronts.exchanges import LegSums, Region, explore, new_work

_MOST_LEGS = 10_000_000
_LEVELS_FOR_LARGE_FRONTS, _MOST_STOPS_OF_SMALL_FRONT = 4, 50_000
_MOST_CANDIDATES = 16
_PLANS_PER_POINT = 128
_DIRECTED_RULES = frozenset({"optional", "open", "end", "windows", "extend"})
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


LEVELS = (
    Level(2, 8, False, 1),
    Level(4, 0, False, 1, 100),
    Level(3, 3, True, 4, 200),
    Level(3, 2, False, 1, 200, 0.005),
    Level(5, 2, True, 4, 200),
    Level(4, 3, True, 4, 200, 0.01),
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
        may_reverse = is_tour and not self._legs.symmetric
        self._levels = [level for level in LEVELS[:levels] if may_reverse or not level.margin]
        self._passed: Counter[int] = Counter()  # by a point's id: the levels that it has had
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
        is_cut_short = np.array([len(t or ()) == _PLANS_PER_POINT for t in found])
        self._passed.update(ids[rows[~(is_cut_short & has_gained)]].tolist())
        self.visits += len(rows)
        self._cursor = int(rows[-1]) + 1 + max(0, len(archive) - len(ids))
        return True

    def _has_level(self, level: int) -> bool:
        is_large = len(self._archive) * self._run.instance.size > _MOST_STOPS_OF_SMALL_FRONT
        return level < len(self._levels) and not (is_large and level >= _LEVELS_FOR_LARGE_FRONTS)

    def _neighbours(self, rows: IntArray, level: Level) -> list[Tours | None]:
        run, losses = self._run, self._archive.losses
        self._price_profit(self._legs, rows[len(rows) // 2])
        leg_sums = _undirected(self._legs, level.margin) if level.margin else self._legs
        region = self._region(leg_sums, rows, level)
        reach = region.weights @ region.gaps[:, 1:-1]
        width = max(level.gaps, int(_SLOPE_SHARE * len(losses)))
        links = _links(self._archive.tours(rows))
        firsts = 2 * run.rng.integers(run.instance.size, size=len(rows))
        found: list[Tours | None] = [None] * len(rows)

        def task(start: int, stop: int) -> None:
            work = new_work(leg_sums, _PLANS_PER_POINT + 1)
            for at, row in enumerate(rows[start:stop].tolist(), start):
                own = region.weights @ losses[row]
                # A new point near this one has a weighted sum below that of some gap.
                near = reach[max(0, row - width) : row + width]
                slack = float(near.max(initial=own) - own)
                work.links[:] = links[at]
                work.mates[:], work.options[:] = links[at] & NODE, links[at] >> OPTION
                if count := explore(leg_sums, region, work, losses[row], slack, firsts[at]):
                    order, legs = work.found[:count, 0], work.found[:count, 1]
                    counts = work.counts[:count] if self._rules.names else None
                    found[at] = Tours(order, legs, counts, leg_sums.closed)

        run.parallel(task, len(rows))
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
        amounts = np.stack([self._closed(array) for array in arrays], axis=-1)
        symmetric = not rules.names & _DIRECTED_RULES and all(
            np.array_equal(array, np.swapaxes(array, 0, 1)) for array in map(np.asarray, arrays)
        )
        allowed = np.array(limits) + Terms.TOLERANCE * np.abs(limits)
        vehicles = len(instance.vehicles) if any(per_change) else 1
        shape = vehicles, rules.home, rules.closed, symmetric
        return LegSums(
            amounts, amounts, 0.0, np.array(per_change, dtype=np.float64), allowed, *shape
        )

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
        legs = weights[0] * leg_sums.estimates[..., 0] + weights[1] * leg_sums.estimates[..., 1]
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
        partners = np.zeros((0, 2 * size), np.int64)
        if level.partners:
            nearby = around(20 + int(_PARTNER_SHARE * len(archive)))
            chosen = self._run.rng.permutation(nearby)[: level.partners]
            partners = _links(archive.tours(chosen))
        return Region(weights, level.depth, level.pairs, *near, partners, self._gaps())

    def _gaps(self) -> FloatArray:
        """In a thinned archive they are narrower, or the dropped points would all come back."""
        archive = self._archive
        gaps = archive.gaps
        if archive.thinned:
            gaps[1:-1] -= np.ptp(archive.losses, axis=0) / (2 * archive.capacity)
            gaps[:, 0] = np.maximum.accumulate(gaps[:, 0])
        return np.ascontiguousarray(gaps.T)


def _undirected(legs: LegSums, margin: float) -> LegSums:
    there, back = legs.amounts, legs.amounts.swapaxes(0, 1)
    mean = np.where(np.maximum(there, back) < np.inf, (there + back) / 2, np.minimum(there, back))
    return legs._replace(estimates=np.ascontiguousarray(mean), margin=margin, symmetric=True)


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
