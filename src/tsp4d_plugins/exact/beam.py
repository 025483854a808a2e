"""A dynamic program for any rules, as a beam search with dominance (Kuroiwa and Beck, 2023).

It extends all paths from home by one leg at a time. If they become too many, it keeps those of
least bound. No plan that it misses loses less than the least bound that was left out, so the
incumbent is optimal if none was left out that could beat it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray, Terms
from tsp4d_core.stepper import CLOCK, MEMORY, VEHICLE, VIOLATION, begin
from tsp4d_core.timeline import begin_stay
from tsp4d_plugins.exact.beam_layers import (
    END,
    EQUAL,
    FLOOR,
    IGNORED,
    LESS,
    LOSS,
    TIME,
    Layer,
    Program,
    expand,
    link,
)
from tsp4d_plugins.exact.incumbent import Incumbent
from tsp4d_plugins.exact.legs import Nodes
from tsp4d_plugins.exact.problem import ROUNDING
from tsp4d_plugins.exact.transitions import Transitions, bits

MOST_BYTES_PER_LAYER = 200_000_000
# The narrow beam takes about this many times less work than the labels before it.
NARROWING = 4
PLANS_PER_BATCH = 200


class Estimate(NamedTuple):
    """A plan loses at least `start` + the `weights` of its first legs + `rest` from there on.

    Attributes:
        rest: by city and bucket of the clock.
    """

    start: float
    weights: FloatArray
    rest: FloatArray


class Beam:
    """The search of one graph. With free stays, it must not matter when things happen."""

    def __init__(
        self, transitions: Transitions, estimate: Estimate, incumbent: Incumbent, step: float
    ) -> None:
        self._transitions, self._incumbent, self._step = transitions, incumbent, step
        self._problem = problem = transitions.problem
        rules, moves = problem.rules, transitions.forward()
        self._stepper = problem.terms.stepper(problem.instance)
        self._first_sums, adds, per_change, limits = self._sums(estimate)
        is_needed = ~rules.optional & (np.arange(problem.size) != rules.home)
        needs = (moves.stranded | bits(problem.before.T)[:, None]) & bits(is_needed)
        needs &= ~bits(np.eye(problem.size, dtype=np.bool_))[:, None]
        # If no city is skipped, `needs` and the graph enforce all of a complete structure.
        is_enforced = rules.complete and not rules.optional.any() and not problem.groups
        self._program = Program(
            moves,
            transitions.legs.options.astype(np.int64),
            adds,
            per_change,
            limits,
            self._comparisons(len(limits)),
            np.broadcast_to(estimate.rest, needs.shape[:2]).copy(),
            needs,
            transitions.stays,
            rules.hours,
            problem.vehicles,
            float(problem.terms.makespan),
            has_breaks=bool(rules.names & {"spells", "daily"}) and not rules.timed,
            has_kernels=bool(rules.kernel_rules) and not is_enforced,
            is_timed=rules.timed,
        )

    def _sums(self, estimate: Estimate) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """The sums at home, what each move and each change add to them, and their limits."""
        problem, terms, legs = self._problem, self._problem.terms, self._transitions.legs
        times, stays, home = self._transitions.times, self._transitions.stays, problem.rules.home
        visits = -problem.allocation.ceilings if problem.allocation else problem.visit_losses
        losses = legs.costs + np.where(legs.heads == home, 0.0, visits[legs.heads])
        durations, change_time = times + stays[legs.heads], problem.rules.change_time
        change_cost = terms.change_cost or 0.0
        # Time that was lost may be made up by waiting less, so TIME alone stands for it.
        by_clock = terms.makespan and problem.rules.has_clock
        columns = [
            (0.0, legs.costs - by_clock * times, change_cost - by_clock * change_time),
            (problem.least[home], durations, change_time),
            self._bounding(visits[home] + problem.constant, losses, change_cost),
            (estimate.start, estimate.weights, 0.0),
            self._bounding(problem.least[home], durations, change_time),
        ]
        limits = [np.inf] * END + [terms.longest_stay] + [limit.at_most for limit in terms.limits]
        per_change = [limit.per_change for limit in terms.limits]
        for index, amounts in enumerate(legs.uses.T[int(problem.is_timed) :]):
            is_limited = index < len(per_change)
            columns.append(self._bounding(0.0, amounts, per_change[index] if is_limited else 0.0))
        most = np.pad(limits, (0, len(columns) - len(limits)), constant_values=np.inf)
        first, adds, changes = zip(*columns, strict=True)
        most += 2 * Terms.TOLERANCE * np.abs(most)
        by_change = np.array(changes, dtype=np.float64) * ("changes" in problem.rules.names)
        return np.array(first), np.column_stack(adds), by_change, most

    def _bounding(
        self, at_home: float, amounts: FloatArray, per_change: float
    ) -> tuple[float, FloatArray, float]:
        """A sum that already has the least that each city not yet reached adds to it."""
        problem, heads = self._problem, self._transitions.legs.heads
        least = np.where(problem.rules.optional, 0.0, np.inf)
        np.minimum.at(least, heads, amounts + min(per_change, 0.0))
        least[least == np.inf] = 0.0
        rounding = 4 * math.sqrt(problem.size) * ROUNDING * (abs(at_home) + np.abs(least).sum())
        return at_home + math.fsum(least) - rounding, amounts - least[heads], per_change

    def _comparisons(self, sums: int) -> IntArray:
        """A value must be equal, unless it is known that less of it never does harm."""
        problem, rules = self._problem, self._problem.rules
        comparisons = np.full(sums + MEMORY, IGNORED)
        comparisons[LOSS] = LESS
        if problem.is_timed:
            comparisons[TIME] = LESS if problem.earlier_is_better else EQUAL
        comparisons[END + 1 : sums] = EQUAL
        comparisons[END + 1 : END + 1 + len(problem.terms.limits)] = LESS
        # At the end of an open trip, a rule's `finish` sees the vehicle of the last leg.
        if "changes" in rules.names or not (rules.complete or rules.closed):
            comparisons[sums + VEHICLE] = EQUAL
        for each in rules.kernel_rules:
            kind = LESS if each.rule.less_is_better else EQUAL
            comparisons = np.append(comparisons, np.full(len(each.memory), kind))
        return comparisons

    def search(self, labels: int) -> float:
        """Offer the plans that it finds, and give a bound on all others.

        It keeps every label until it has had so many. A narrow beam then looks for a good plan.
        """
        problem, layer, origins, left_out = self._problem, self._at_home(), [], math.inf
        widest = MOST_BYTES_PER_LAYER // (layer.keys.nbytes + layer.values.nbytes)
        narrow = min(1 + labels // (NARROWING * problem.size), widest)
        while (layer.bounds < self._cutoff).any():
            room = max(min(labels, widest), narrow)
            layer, limit = self._next_layer(layer, room, narrow)
            problem.terms.check_rules(problem.instance)
            labels = labels - int(layer.filled[0]) if limit >= self._cutoff else 0
            left_out = min(left_out, limit)
            origins.append(layer.origins)
            self._offer_plans(layer, origins)
        return min(left_out, self._cutoff)

    @property
    def _cutoff(self) -> float:
        return self._incumbent.cutoff(self._step)

    def _at_home(self) -> Layer:
        problem, program, home = self._problem, self._program, self._problem.rules.home
        sums, state, stay = (
            self._first_sums.copy(),
            np.empty(self._stepper.width),
            problem.least[home],
        )
        begin(self._stepper, state, stay)
        begins, overrun = begin_stay(program.hours, home, 0.0, stay)
        sums[TIME] = max(begins + stay, state[CLOCK])
        sums[END] += sums[TIME] - stay
        sums[FLOOR] += (sums[TIME] - stay) * program.waiting_cost
        bound = np.inf if overrun or state[VIOLATION] else sums[FLOOR]
        keys = np.zeros((1, 1 + program.needs.shape[2]), dtype=np.int64)
        keys[0, 0] = home
        arrays = keys, np.append(sums, state)[None], np.array([bound]), np.zeros((1, 2), np.int32)
        return Layer(*arrays, np.ones(1, np.int64), *np.empty((2, 0), np.int32))

    def _next_layer(self, parents: Layer, room: int, width: int) -> tuple[Layer, float]:
        """All children if they fit, or else the `width` best; and a bound on those left out."""
        program, deadline, limit, parent = self._program, self._problem.deadline, self._cutoff, 0
        spare = int(np.diff(program.moves.starts).max()) + 1
        children = parents.only(
            np.empty(0, dtype=np.int64), 2 * parents.filled[0] + spare, deadline
        )
        while True:
            deadline.check()
            parent = expand(program, self._stepper, parents, parent, children, limit)
            is_done = parent == parents.filled[0]
            if not is_done and children.filled[0] + spare < len(children.bounds):
                continue
            kept = np.flatnonzero(children.bounds[: children.filled[0]] < np.inf)
            if len(kept) > room:
                room, kept = width, kept[np.argpartition(children.bounds[kept], width)]
                kept, limit = np.sort(kept[:width]), float(children.bounds[kept[width]])
            if is_done:
                return children.only(kept, 0, deadline), limit
            children = children.only(kept, len(kept) + 2 * spare, deadline)
            for block in deadline.blocks(len(kept), 4):
                link(program.comparisons, children, block.start, block.stop)

    def _offer_plans(self, layer: Layer, origins: Sequence[Nodes]) -> None:
        """Score the labels that have come home, and take them out of the layer."""
        problem, legs = self._problem, self._transitions.legs
        whole = np.flatnonzero(layer.keys[:, 0] == problem.rules.home)
        waiting = whole[np.argsort(layer.bounds[whole])]
        while len(waiting := waiting[layer.bounds[waiting] < self._cutoff]):
            problem.deadline.check()
            labels, waiting = np.split(waiting, [PLANS_PER_BATCH])
            moves = np.empty((len(labels), len(origins)), dtype=np.int64)
            for position in reversed(range(len(origins))):
                labels, moves[:, position] = origins[position][labels].T
            self._incumbent.offer(problem.tours(legs.tails[moves], legs.options[moves]))
        layer.bounds[whole] = np.inf
