"""What each leg adds to each sum, stored as a table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tsp4d_core import BoolArray, FloatArray, IntArray, Run
from tsp4d_core.coordinates import Legs
from tsp4d_plugins.lns.search import COST, TIME, Search
from tsp4d_plugins.toolkit.assignment import reduce_by_assignment


class StoredLegs:
    """A table of all legs between the nodes: the cities, and then the finish.

    A missing leg costs inf. But a pair of cities without any leg, a *gap*, gets a dear one, so
    that every order has a cost.

    Attributes:
        table: (tail, head, option, sum).
        has_gaps: there are gaps, and a further sum counts them.
    """

    def __init__(
        self, run: Run, costs: Legs, sums: Sequence[Legs | None], options: slice, time_price: float
    ) -> None:
        """`costs` says which legs exist. `time_price` is added to the cost per unit of time."""
        run.build_matrices()
        size, rules = run.instance.size, run.instance.rules

        def part(array: Legs | BoolArray, rows: slice) -> np.ndarray:
            return np.asarray(array)[rows].reshape(rows.stop - rows.start, size, -1)[..., options]

        def is_missing(rows: slice) -> BoolArray:
            missing: BoolArray = part(costs, rows) == np.inf
            return missing if rules.forbidden is None else missing | part(rules.forbidden, rows)

        may_have_gaps = not run.instance.is_complete or rules.forbidden is not None
        self.has_gaps = may_have_gaps and any(
            is_missing(rows).all(axis=2).sum() > rows.stop - rows.start
            for rows in run.in_blocks(size, costs.size // size)
        )
        count = len(range(run.instance.option_count)[options])
        self.table = table = np.zeros((size + 1, size + 1, count, len(sums) + self.has_gaps))
        dearest, gaps = 0.0, np.zeros(table.shape[:2], dtype=bool)
        for rows in run.in_blocks(size, table[0].size):
            block, missing = table[rows, :size], is_missing(rows)
            for index, array in enumerate(sums):
                if array is not None:
                    np.copyto(block[..., index], part(array, rows), where=~missing)
            if time_price:
                block[..., COST] += time_price * block[..., TIME]
            dearest = max(dearest, block[..., COST].max())
            block[..., COST][missing] = np.inf
            gaps[rows, :size] = missing.all(axis=2)
        table[gaps, 0, COST] = dearest
        if self.has_gaps:
            table[gaps, 0, -1] = 1.0
        table[:, size] = table[:, rules.home if rules.end is None else rules.end]
        if rules.end is None:  # no leg leaves home alone, or the last city of an open trip
            table[rules.home if rules.closed else slice(None), size] = 0.0

    def between(self, tails: IntArray, heads: IntArray) -> FloatArray:
        """(..., option, sum), for two arrays of nodes that broadcast."""
        return self.table[tails, heads]

    def heads_to_sample(self, cities: IntArray) -> IntArray:
        return np.arange(len(self.table))

    def hand_to(self, search: Search) -> None:
        search.legs = self.table.reshape(-1, *self.table.shape[2:])
        search.candidates = np.zeros((0, 0), dtype=np.int64)

    def reduce_costs(
        self, run: Run, tails: IntArray, heads: IntArray, unlikely: BoolArray
    ) -> FloatArray:
        """Take from each cost the duals of an assignment of tails to heads; return them by node.

        A plan that pays a node's duals for each visit costs the same as before. But on one-way
        legs, reduced costs tell much better which legs are good.
        """
        costs = self.table[:, :, 0, COST]
        is_likely = ~np.eye(len(costs), dtype=bool)
        if self.has_gaps:
            is_likely &= self.table[:, :, 0, -1] == 0
        if len(unlikely):
            is_likely &= ~unlikely
        weights, is_likely = costs[np.ix_(tails, heads)], is_likely[np.ix_(tails, heads)]
        weights[~is_likely] = 2 * np.abs(weights).max(where=is_likely, initial=0.0)
        leaving, reaching, duals = np.zeros(len(costs)), np.zeros(len(costs)), np.zeros(len(heads))
        reduce_by_assignment(run, weights.copy(), duals)
        leaving[tails], reaching[heads] = (weights - duals).min(axis=1), duals
        costs -= leaving[:, None] + reaching
        return leaving + reaching

    def is_nearly_symmetric(self) -> bool:
        """Whether a reversed segment costs about the same, judged on a sample."""
        cities = np.arange(0, len(self.table) - 1, 1 + len(self.table) // 64)
        sample = self.between(cities[:, None], cities)
        index = COST if np.ptp(sample[..., COST].min(axis=2)) else TIME
        least = np.where(sample[..., COST] < np.inf, sample[..., index], np.inf).min(axis=2)
        # A few huge weights, which stand for missing legs, would hide all other differences.
        least = least.clip(max=np.quantile(least, 0.9))
        is_leg = sample[:, :, 0, -1] == 0 if self.has_gaps else np.ones(least.shape, dtype=bool)
        both_ways = is_leg & is_leg.T
        if not both_ways.any():
            return False
        return bool(np.abs(least - least.T)[both_ways].mean() <= 0.3 * least[both_ways].std())
