"""The parts of the linear model and of its subproblems, in the problem's own units."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from tsp4d_core import FloatArray, IntArray
from tsp4d_plugins.exact.deadline import Deadline
from tsp4d_plugins.exact.legs import Legs, Nodes

Range = tuple[float, float]
Entries = tuple[IntArray, IntArray, FloatArray]
_NO_COLUMNS, _NO_LEGS = np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int32)
_NO_WEIGHTS, _PLAIN_FORM = np.empty(0), np.zeros(2, dtype=np.int64)


@attrs.define(eq=False)
class Row:
    """A sum over columns and legs, which every plan keeps between `lower` and `upper`.

    A leg's coefficient is given in one of four ways, each of which covers legs outside the LP.

    Attributes:
        columns, weights: the entries on the columns that are not legs.
        legs, leg_weights: ids, and their coefficients.
        use, shared: a column of `Legs.uses`, and an amount to subtract from each entry.
        pairs: by tail and head, for a rule's cut.
        labels, form: a cut, as `cuts` describes.
        scale: the size of a change in the sum that matters.
        is_structural: whether it only says what a cycle is, in small whole numbers.
        was_priced: whether it has ever been out of the basis.
    """

    lower: float = -math.inf
    upper: float = math.inf
    columns: IntArray = _NO_COLUMNS
    weights: FloatArray = _NO_WEIGHTS
    legs: Nodes = _NO_LEGS
    leg_weights: FloatArray = _NO_WEIGHTS
    use: int | None = None
    shared: float = 0.0
    pairs: NDArray[Any] | None = None
    labels: IntArray | None = None
    form: IntArray = _PLAIN_FORM
    scale: float = 1.0
    is_structural: bool = False
    was_priced: bool = False

    def plus(self, columns: ArrayLike, weights: ArrayLike = 1.0) -> Row:
        """Add entries on columns that have none yet."""
        added = np.atleast_1d(np.asarray(columns, dtype=np.int64))
        self.columns = np.concatenate([self.columns, added])
        self.weights = np.concatenate([self.weights, np.full(len(added), weights, dtype=float)])
        return self

    def on_legs(self, ids: Nodes, weights: ArrayLike = 1.0) -> Row:
        self.legs, self.leg_weights = ids, np.full(len(ids), weights, dtype=np.float64)
        return self


class Columns:
    """The variables that are not legs. All have finite bounds, which a safe bound needs."""

    def __init__(self) -> None:
        self.costs, self.lower, self.upper, self.scales = np.empty((4, 0))

    def add(
        self, lower: ArrayLike, upper: ArrayLike, cost: ArrayLike = 0.0, scale: float = 1.0
    ) -> IntArray:
        """Add a column per entry, and give their indices."""
        first = len(self.costs)
        added = np.broadcast_arrays(cost, np.atleast_1d(lower), np.maximum(lower, upper), scale)
        known = (self.costs, self.lower, self.upper, self.scales)
        self.costs, self.lower, self.upper, self.scales = map(np.append, known, added)
        return np.arange(first, len(self.costs))


@attrs.frozen(eq=False, slots=False)
class Point:
    """A solution of the LP: the value of each column, and the legs in use with their flows."""

    loss: float
    values: FloatArray
    legs: Legs
    flows: FloatArray

    @functools.cached_property
    def is_integral(self) -> bool:
        return bool(np.abs(self.flows - np.rint(self.flows)).max(initial=0.0) < 1e-6)

    def sum(self, row: Row) -> float:
        """The value of a row that lists all its entries."""
        total = float(self.values[row.columns] @ row.weights)
        if len(row.legs):
            found, places = self.legs.find(row.legs)
            total += float(self.flows[places] @ row.leg_weights[found])
        return total


@attrs.frozen(eq=False)
class Branch:
    """One side of a split: the plans that keep `row` within `limits`, or are in these `cases`."""

    row: Row | None = None
    limits: Range = (-math.inf, math.inf)
    cases: Range | None = None


@attrs.frozen(eq=False)
class Basis:
    """HiGHS's status of each variable, but for the legs at 0 and the rows in the basis."""

    columns: list[Any]
    degrees: list[Any]
    legs: dict[int, Any]
    rows: dict[Row, Any]


@attrs.define(eq=False)
class Node:
    """The plans that keep some rows within narrower limits. None loses less than `bound`."""

    bound: float
    limits: dict[Row, Range] = attrs.Factory(dict)
    cases: Range | None = None
    depth: int = 0
    start: Basis | None = None

    def range_of(self, row: Row) -> Range:
        return self.limits.get(row, (row.lower, row.upper))

    def child(self, branch: Branch) -> Node:
        limits = dict(self.limits)
        if branch.row is not None:
            lower, upper = self.range_of(branch.row)
            limits[branch.row] = max(lower, branch.limits[0]), min(upper, branch.limits[1])
        return Node(self.bound, limits, branch.cases or self.cases, self.depth + 1)


def entries(rows: list[Row]) -> Entries:
    """The rows' entries on columns, as (row, column, weight)."""
    owners = np.repeat(np.arange(len(rows)), [len(row.columns) for row in rows])
    filled = [Row(), *(row for row in rows if len(row.columns))]
    columns = np.concatenate([row.columns for row in filled])
    return owners, columns, np.concatenate([row.weights for row in filled])


def leg_entries(rows: list[Row], legs: Legs, deadline: Deadline) -> Iterator[Entries]:
    """The rows' listed entries on these legs, in parts, as (row, position, weight)."""
    counts = np.array([len(row.legs) for row in rows], dtype=np.int64)
    filled = np.flatnonzero(counts)
    for block in deadline.blocks(len(filled), counts.max()) if len(filled) else ():
        owners = np.repeat(filled[block], counts[filled[block]])
        ids = np.concatenate([rows[index].legs for index in filled[block]])
        weights = np.concatenate([rows[index].leg_weights for index in filled[block]])
        for part in deadline.blocks(len(ids)):
            found, places = legs.find(ids[part])
            yield owners[part][found], places, weights[part][found]
