"""An uncertain travel time in the linear model, as floors that hold in a node's range of cases."""

from __future__ import annotations

import math

import numpy as np

from tsp4d_core import FloatArray, IntArray
from tsp4d_core.rules import UncertainTime
from tsp4d_plugins.exact.problem import typical
from tsp4d_plugins.exact.rows import Branch, Columns, Node, Point, Row

LEAST_VIOLATION = 1e-7
# A split leaves at least this share of the range on each side.
LEAST_SHARE = 0.05
NARROWEST = 1e-4


class Uncertainty:
    """A column for the time, and one for each sum on which it depends.

    Attributes:
        slopes: about how much each sum adds to the time.
    """

    def __init__(self, given: UncertainTime, columns: Columns, totals: IntArray) -> None:
        self._given, self._totals = given, totals
        least, most = columns.lower[totals], columns.upper[totals]
        self._all_cases = given.cases(least, most)
        self.slopes: FloatArray = given.floors(self._all_cases, (least + most) / 2)[0][1]
        self.hour = typical(np.array([np.abs(self.slopes) @ columns.scales[totals]]))
        shortest, longest = given.time(np.array([least, most])).tolist()
        lower, upper = shortest - 1e-12 * abs(shortest), max(longest * (1 + 1e-12), 0.0)
        self.time = int(columns.add(lower, upper, scale=self.hour)[0])

    def violated(self, node: Node, point: Point) -> list[Row]:
        """The floors that the point violates. They become limits of the node."""
        totals, rows = point.values[self._totals], []
        for constant, weights in self._given.floors(node.cases or self._all_cases, totals):
            if constant + weights @ totals - point.values[self.time] > LEAST_VIOLATION * self.hour:
                rows.append(Row(scale=self.hour).plus(self.time).plus(self._totals, -weights))
                node.limits[rows[-1]] = constant, math.inf
        return rows

    def shortfall(self, node: Node, point: Point) -> float:
        """How much of the point's time the node's floors hide."""
        totals = point.values[self._totals]
        floors = self._given.floors(node.cases or self._all_cases, totals)
        seen = max(point.values[self.time], *(c + weights @ totals for c, weights in floors))
        return float(self._given.time(totals) - seen)

    def split(self, node: Node, point: Point) -> list[Branch]:
        """Both sides of the point's case; none if the range is too narrow to gain by that."""
        low, high = node.cases or self._all_cases
        is_close = self.shortfall(node, point) <= 10 * LEAST_VIOLATION * self.hour
        if is_close or high - low <= NARROWEST * max(
            abs(low), abs(high), NARROWEST * np.ptp(self._all_cases)
        ):
            return []
        margin = LEAST_SHARE * (high - low)
        middle = min(max(self._given.case(point.values[self._totals]), low + margin), high - margin)
        return [Branch(cases=(low, middle)), Branch(cases=(middle, high))]
