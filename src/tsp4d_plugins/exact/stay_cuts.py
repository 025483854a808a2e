"""Free stays in the linear model, as tangents to their concave earnings."""

from __future__ import annotations

import numpy as np

from tsp4d_core import FloatArray, IntArray
from tsp4d_plugins.exact.problem import LossProblem, typical
from tsp4d_plugins.exact.rows import Columns, Point, Row


class StayCuts:
    """The time beyond the least stays, and its loss, for each group of cities.

    All cities are one group, or under windows each is its own. At any price of time,
    loss + price × time + Σ visit × the city's surplus at that price ≥ 0.
    """

    def __init__(
        self, problem: LossProblem, columns: Columns, visits: IntArray, hour: float
    ) -> None:
        assert problem.allocation is not None
        self._problem, self._allocation, self._visits = problem, problem.allocation, visits
        self._room = room = problem.most - problem.least
        free = np.flatnonzero(room > 0)
        self.groups = list(free[:, None]) if problem.rules.windows else [free]
        table = self._allocation.table
        self._prices, self._wanted = table.prices, table.stays - problem.least[:, None]
        self._is_table_exact = self._allocation.curves.is_quadratic and problem.size <= 700
        gains = self.surpluses(np.zeros(1))
        losses = np.maximum(-self._allocation.curves.earned(problem.most) - problem.visit_losses, 0)
        usual = typical(self.surpluses(np.array([self.price_at(problem.terms.horizon / 4)])))
        most = min(typical(gains), 1e4)
        self.scale = min(max(usual, most / 100), most) / 100
        longest = np.minimum(self._by_group(room), problem.terms.longest_stay)
        self.times = columns.add(0.0, longest, scale=hour)
        self._losses = columns.add(-self._by_group(gains), self._by_group(losses), 1.0, self.scale)
        self.rows = [
            Row(upper=0.0, scale=hour).plus(time).plus(visits[group], -room[group])
            for time, group in zip(self.times, self.groups, strict=True)
            if problem.rules.optional[group].any()
        ]

    def _by_group(self, values: FloatArray) -> FloatArray:
        return np.array([values[group].sum() for group in self.groups])

    def surpluses(self, prices: FloatArray) -> FloatArray:
        """The most that each city earns beyond its least stay, after paying for the time."""
        problem, stays = self._problem, self._allocation.stays_at(prices)
        earned = self._allocation.curves.earned(stays) + problem.visit_losses
        return np.maximum(earned - prices * (stays - problem.least), 0.0)

    def price_at(self, time: float) -> float:
        """About the price at which all cities together want this much time beyond their least."""
        return float(np.interp(time, self._wanted.sum(axis=0), self._prices))

    def spread_prices(self, count: int) -> FloatArray:
        """Rising prices from 0: `count` at even steps of the time wanted, and a few far above."""
        demand = self._wanted.sum(axis=0)
        prices = np.interp(np.linspace(0, demand[-1], count), demand, self._prices).clip(min=0)
        usual = self.price_at(demand[-1] / count)
        return np.unique(np.append(prices, usual * np.array([0, 2, 8, 64])))

    def violated(
        self, point: Point, least_violation: float, at: FloatArray | None = None
    ) -> list[Row]:
        """The tangents that the point violates: at its own stays, or else `at` these."""
        size = self._problem.size
        visits, prices = point.values[self._visits[:size]], np.zeros(size)
        times = point.values[self.times]
        if at is not None:
            times = self._by_group(np.maximum(at - self._problem.least, 0.0))
        for time, group in zip(times, self.groups, strict=True):
            demand = (
                visits @ self._wanted if len(group) > 1 else visits[group] @ self._wanted[group]
            )
            prices[group] = np.interp(time, demand, self._prices)
        if point.is_integral and len(self.groups) == 1 and not self._is_table_exact:
            is_visited = (visits > 0.5) & (self._room > 0)
            price = self._allocation.share(
                times + self._problem.least @ is_visited, is_visited[None]
            )
            prices[:] = np.clip(price[1], self._prices[-1], self._prices[0])
        surpluses, rows = self.surpluses(prices), []
        heights = point.values[self._losses] + self._by_group(surpluses * visits)
        for index, group in enumerate(self.groups):
            slope, time = prices[group[0]], self.times[index]
            if heights[index] + slope * point.values[time] < -least_violation / len(self.groups):
                row = Row(0.0, scale=self.scale).plus([self._losses[index], time], [1.0, slope])
                rows.append(row.plus(self._visits[group], surpluses[group]))
        return rows

    def of(self, point: Point) -> FloatArray:
        """The stays that a point gives to cities that are each their own group."""
        stays = self._problem.least.copy()
        stays[np.concatenate(self.groups)] += np.maximum(point.values[self.times], 0.0)
        return np.minimum(stays, self._problem.most)
