"""The linear model of a graph's cycles: its columns, its first rows, and the rows it violates."""

from __future__ import annotations

import math

import numpy as np

from tsp4d_core import FloatArray, Terms
from tsp4d_plugins.exact.graph import LegGraph
from tsp4d_plugins.exact.legs import CHANGE, ENDING, Legs
from tsp4d_plugins.exact.problem import ROUNDING, decimal_step, sample, typical
from tsp4d_plugins.exact.rows import Columns, Row
from tsp4d_plugins.exact.stay_cuts import StayCuts
from tsp4d_plugins.exact.time_cuts import TimeCuts
from tsp4d_plugins.exact.uncertainty import Uncertainty

NEIGHBOURS = 16


class Model:
    """A relaxation: each plan with at least one leg is a point of it that loses no more.

    Each node has a column for its visit, which equals its legs out and its legs in.

    Attributes:
        visits, node_visits: the columns by city and by node.
        clock: the row that adds up the trip's time, where that matters.
        floor: a first bound, from each node's cheapest leg; inf if a required node has none.
        step: a decimal unit of which every loss is a multiple, or 0.
    """

    def __init__(self, graph: LegGraph) -> None:
        self.graph, self.problem = graph, graph.problem
        self.columns, self.rows = Columns(), list[Row]()
        self.clock: Row | None = None
        self.stays: StayCuts | None = None
        self.time_cuts: TimeCuts | None = None
        self.uncertainty: Uncertainty | None = None
        self.neighbours = np.zeros((graph.size, 1), dtype=np.int64)
        self.step, self.floor = 0.0, math.inf
        cheapest = graph.ranges(lambda legs: legs.costs)[0]
        if np.isinf(cheapest).any():
            return
        self._add_visits()
        problem = self.problem
        for index, limit in enumerate(problem.terms.limits, start=problem.is_timed):
            self._add_total(index, limit.at_most + Terms.TOLERANCE * abs(limit.at_most))
        if graph.windows is not None or problem.terms.horizon < math.inf:
            self._add_clock()
        columns = self.columns
        least = np.minimum(columns.costs * columns.lower, columns.costs * columns.upper)
        parts = np.concatenate([cheapest, least, [problem.constant]])
        self.floor = math.fsum(parts) - 4 * ROUNDING * float(np.abs(parts).sum())
        self.step = self._decimal_step()

    def _add_visits(self) -> None:
        graph, legs = self.graph, self.graph.legs
        losses = np.pad(self.problem.visit_losses, (0, len(graph.first) - 1 - self.problem.size))
        self.node_visits = self.visits = self.columns.add(
            ~graph.city_is_optional * 1.0, 1.0, losses
        )
        if graph.is_layered:
            is_alone = np.diff(graph.first)[graph.city] == 1
            self.node_visits = self.visits[graph.city]
            self.node_visits[~is_alone] = self.columns.add(np.zeros((~is_alone).sum()), 1.0)
            changes = legs[legs.options == CHANGE]
            for city in np.unique(graph.city[~is_alone]):
                row = Row(0.0, 0.0, is_structural=True).plus(self.visits[city], -1.0)
                row.on_legs(changes.ids[graph.city[changes.tails] == city], -1.0)
                self.rows.append(row.plus(self.node_visits[graph.city == city]))
        for least, groups in enumerate(
            (self.problem.rules.groups, self.problem.rules.required_groups)
        ):
            self.rows += [
                Row(least, 1.0, is_structural=True).plus(self.visits[np.unique(g)]) for g in groups
            ]
        if graph.undirected and not self.problem.rules.closed:
            closing = legs.ids[(legs.options == ENDING) & (legs.tails == graph.home)]
            self.rows.append(Row(1.0, 1.0, is_structural=True).on_legs(closing))

    def _add_total(self, index: int, limit: float = math.inf) -> int:
        """Add a column for the sum of one of the problem's amounts."""
        least, most = self.graph.use_ranges(index)
        margin = 4 * ROUNDING * np.abs(least).sum()
        uses = self.graph.legs.uses[:, index]
        # What all legs have in common would hide their differences from the LP.
        blocks = self.problem.deadline.blocks(len(uses))
        ends = np.array([(uses[block].min(), uses[block].max()) for block in blocks])
        shared = float(ends.min()) if ends.min() > 100 * np.ptp(ends) else 0.0
        usual = typical(sample(uses) - shared)
        scale = min(usual, typical(np.append(least - shared, limit / 10)) * 10)
        lower, upper = (
            least.sum() - margin,
            min(limit, most.sum() + 4 * ROUNDING * np.abs(most).sum()),
        )
        total = int(self.columns.add(min(lower, upper), upper, scale=scale)[0])
        row = Row(0.0, 0.0, use=index, shared=shared, scale=scale).plus(total, -1.0)
        self.rows.append(row.plus(self.node_visits, shared) if shared else row)
        return total

    def _add_clock(self) -> None:
        """Travel, stays and waiting add up to the time at which the trip ends."""
        problem, terms, columns = self.problem, self.problem.terms, self.columns
        windows = self.graph.windows
        end = terms.horizon * (1 + problem.time_allowance) if windows is None else windows.end
        travel = self._add_total(0, end if terms.uncertain_time is None else math.inf)
        hour = float(columns.scales[travel])
        if not self.graph.legs.uses[:, 0].any():
            hour = typical(np.append(problem.most, end / problem.size))
        if terms.uncertain_time is not None:
            indices = range(1 + len(terms.limits), len(problem.amounts))
            totals = np.array([self._add_total(index) for index in indices])
            self.uncertainty = Uncertainty(terms.uncertain_time, columns, totals)
            hour = self.uncertainty.hour
        if problem.has_free_stays:
            hour = min(hour, 100 * typical(problem.most - problem.least))
        earliest = terms.horizon * (1 - problem.time_allowance) * terms.spend_all
        earliest = earliest if windows is None else windows.least_end
        finish = int(columns.add(earliest, end, scale=hour)[0])
        waiting = columns.add(0.0, 0.0 if terms.spend_all else end, float(terms.makespan), hour)
        clock = Row(0.0, 0.0, scale=hour).plus(travel).plus(waiting).plus(finish, -1.0)
        self.clock = clock.plus(self.visits[: problem.size], problem.least)
        self.rows.append(clock)
        if self.uncertainty is not None:
            clock.plus(self.uncertainty.time)
        if problem.has_free_stays:
            self.stays = StayCuts(problem, columns, self.visits, hour)
            clock.plus(self.stays.times)
            self.rows += self.stays.rows
        if windows is not None:
            self.time_cuts = TimeCuts(self.graph, columns, self.visits, self.stays, finish)
            self.rows += self.time_cuts.rows

    def _decimal_step(self) -> float:
        problem, legs = self.problem, self.graph.legs
        if problem.has_free_stays or not problem.rules.complete:
            return 0.0
        arrays = [problem.visit_losses, np.array([problem.constant])]
        if problem.terms.makespan and problem.rules.windows:
            arrays += [problem.rules.hours.opens.ravel(), legs.uses[:, 0]]
        steps = [decimal_step(legs.costs[block]) for block in problem.deadline.blocks(len(legs))]
        return min(*steps, *map(decimal_step, arrays))

    def lengths(self, legs: Legs, time_price: float) -> FloatArray:
        """A guess at how unwelcome each leg is, to choose the first legs of the LP."""
        if not legs.uses.shape[1]:
            return legs.costs
        unit = typical(legs.costs)
        prices = np.array([0.1 * unit / typical(uses) for uses in legs.uses.T])
        prices[0] = time_price if time_price > 0 else prices[0]
        if self.uncertainty is not None and time_price > 0:
            prices[-len(self.uncertainty.slopes) :] = time_price * self.uncertainty.slopes
        lengths = np.empty(len(legs))
        for block in self.problem.deadline.blocks(len(legs)):
            lengths[block] = legs.costs[block] + legs.uses[block] @ prices
        return lengths

    def note_neighbours(self, legs: Legs, lengths: FloatArray) -> None:
        """Rank each node's neighbours among these legs."""
        is_real = np.tile(legs.options != ENDING, 2)
        ends = np.concatenate([legs.tails, legs.heads])[is_real]
        others = np.concatenate([legs.heads, legs.tails])[is_real]
        order = np.lexsort((np.tile(lengths, 2)[is_real], ends))
        ends, others = ends[order], others[order]
        ranks = np.arange(len(ends)) - ends.searchsorted(ends)
        near = ranks < NEIGHBOURS
        self.neighbours = np.tile(np.arange(self.graph.size)[:, None], NEIGHBOURS)
        self.neighbours[ends[near], ranks[near]] = others[near]
