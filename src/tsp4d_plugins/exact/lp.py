"""The model's LP in HiGHS, on the legs and rows that have been found to matter.

Only here are numbers scaled, shifted and capped. That can cost time, but never makes a bound wrong,
as `certificate` works from the model itself.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from tsp4d_core import BoolArray, FloatArray, IntArray
from tsp4d_plugins.exact.certificate import Duals
from tsp4d_plugins.exact.cuts import coefficients
from tsp4d_plugins.exact.highs import AT_LOWER, BASIC, Highs, Status
from tsp4d_plugins.exact.legs import Legs
from tsp4d_plugins.exact.model import Model
from tsp4d_plugins.exact.rows import Basis, Entries, Node, Point, Range, Row, entries, leg_entries

LARGEST_COST, LARGEST_ENTRY, LARGEST_BOUND = 1e9, 1e7, 1e12
PIVOTS_PER_START = 30
MOST_PIVOTS_PER_ROW = 200
NEGLIGIBLE = 1e-9
MANY_NODES = 200
_NO_ENTRIES = np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty(0)


class Lp:
    """Columns: the model's that are not fixed, then legs. Rows: the degrees, then `rows`.

    Attributes:
        unit: the loss that counts as 1.
        work: a measure of the time so far that is the same in each run, in about microseconds.
    """

    def __init__(self, model: Model, unit: float) -> None:
        self._model, self._deadline, self.unit = model, model.problem.deadline, unit
        self.is_large = model.graph.size >= MANY_NODES
        self._highs, self.work = Highs(self._deadline.has_passed), 0.0
        columns, graph = model.columns, model.graph
        self._origin = np.clip(0.0, columns.lower, columns.upper)
        self._constant = model.problem.constant + float(columns.costs @ self._origin)
        self._free = np.flatnonzero(columns.lower < columns.upper)
        self._place: IntArray = np.full(len(columns.costs), -1)
        self._place[self._free] = np.arange(len(self._free))
        self.legs, self.rows = graph.legs[:0], list[Row]()
        self._degrees = graph.size * (1 if graph.undirected else 2)
        # By row: its divisor, its sum at the origin, and its rounds without a price.
        self._norms, self._offsets, self._idle = np.empty((3, 0))
        self._imposed: dict[Row, Range] = {}
        self._index: dict[Row, int] = {}
        lower, upper = (
            ((end - self._origin) / columns.scales)[self._free]
            for end in (columns.lower, columns.upper)
        )
        lower[lower < -LARGEST_BOUND], upper[upper > LARGEST_BOUND] = -np.inf, np.inf
        self._highs.call("addVars", len(self._free), lower, upper)
        visits, degree = np.resize(model.node_visits, self._degrees), 1.0 + graph.undirected
        rows = np.flatnonzero(self._place[visits] >= 0).astype(np.int64)
        sums = degree * self._origin[visits]
        places: IntArray = self._place[visits[rows]]
        self._add_rows(sums, sums, [(rows, places, np.full(len(rows), -degree))])
        self.set_unit(unit)
        self.add_rows(model.rows)

    def set_unit(self, unit: float) -> None:
        self.unit, columns = unit, self._model.columns
        costs = np.append((columns.costs * columns.scales)[self._free], self.legs.costs)
        everything = np.arange(len(costs), dtype=np.int32)
        self._highs.call("changeColsCost", len(costs), everything, self._scaled(costs))

    def _scaled(self, costs: FloatArray) -> FloatArray:
        return np.clip(costs / self.unit, -LARGEST_COST, LARGEST_COST)

    # Legs and rows

    def add_legs(self, legs: Legs) -> None:
        count, graph = len(legs), self._model.graph
        rows, places, weights = _joined(list(self._coefficients(self.rows, legs)))
        ends = np.concatenate([legs.tails, legs.heads + (self._degrees - graph.size)])
        degrees: Entries = (np.tile(np.arange(count), 2), ends.astype(np.int64), np.ones(2 * count))
        matrix = _compressed(
            count, [degrees, (places, rows + self._degrees, weights / self._norms[rows])]
        )
        # Directed, the degrees imply x ≤ 1, but HiGHS's dual simplex is quicker with the bound.
        bounds = np.zeros(count), legs.most.astype(np.float64)
        self._highs.call("addCols", count, self._scaled(legs.costs), *bounds, *matrix)
        self.legs = Legs.join([self.legs, legs])

    def drop_legs(self, dropped: BoolArray) -> None:
        if dropped.any():
            places = (np.flatnonzero(dropped) + len(self._free)).astype(np.int32)
            self._highs.call("deleteCols", len(places), places)
            self.legs = self.legs[~dropped]

    def add_rows(self, rows: list[Row]) -> None:
        rows = [row for row in rows if row not in self._index]
        if not rows:
            return
        owners, columns, weights = entries(rows)
        offsets = np.bincount(owners, weights * self._origin[columns], len(rows))
        used = self._place[columns] >= 0
        weights = weights * self._model.columns.scales[columns]
        parts = [(owners[used], self._place[columns[used]], weights[used])]
        parts += [(r, p + len(self._free), w) for r, p, w in self._coefficients(rows, self.legs)]
        owners, columns, weights = _joined(parts)
        norms = np.array([row.scale for row in rows])
        np.maximum.at(norms, owners, np.abs(weights) / LARGEST_ENTRY)
        lower, upper = np.array([(row.lower, row.upper) for row in rows], dtype=np.float64).T
        limits = (lower - offsets) / norms, (upper - offsets) / norms
        self._add_rows(*limits, [(owners, columns, weights / norms[owners])])
        self._norms, self._offsets = (
            np.append(self._norms, norms),
            np.append(self._offsets, offsets),
        )
        self._idle = np.append(self._idle, np.zeros(len(rows)))
        self._index |= {row: index for index, row in enumerate(rows, start=len(self.rows))}
        self.rows += rows

    def _add_rows(self, lower: FloatArray, upper: FloatArray, parts: list[Entries]) -> None:
        limits = _within_reach(lower, upper)
        self._highs.call("addRows", len(lower), *limits, *_compressed(len(lower), parts))

    def _coefficients(self, rows: list[Row], legs: Legs) -> Iterator[Entries]:
        yield from leg_entries(rows, legs, self._deadline)
        for index, row in enumerate(rows):
            if row.use is not None:
                uses = legs.uses[:, row.use] - row.shared
                yield np.full(len(legs), index), np.arange(len(legs)), uses
            if row.pairs is not None:
                weights = row.pairs[legs.tails, legs.heads]
                places = np.flatnonzero(weights)
                yield np.full(len(places), index), places, weights[places]
        cuts = np.flatnonzero([row.labels is not None for row in rows])
        width = len(legs) + self._model.graph.size
        for block in self._deadline.blocks(len(cuts), width) if len(cuts) else ():
            table = coefficients([rows[index] for index in cuts[block]], legs)
            filled = np.flatnonzero(table != 0)
            owners, places = np.divmod(filled, max(len(legs), 1))
            yield cuts[block][owners], places, table.take(filled)

    def drop_idle_rows(self, rounds: int) -> list[Row]:
        """Straight after `solve`: drop the rows that have been in the basis for this many calls."""
        basic = self._highs.basic_variables()
        if basic is None:
            return []
        is_basic = np.zeros(self._degrees + len(self.rows), dtype=np.bool_)
        is_basic[-1 - basic[basic < 0]] = True
        for index in np.flatnonzero(~is_basic[self._degrees :] & (self._idle == 0)).tolist():
            self.rows[index].was_priced = True
        self._idle = (self._idle + 1) * is_basic[self._degrees :]
        self._idle[: len(self._model.rows)] = 0
        self._idle[[self._index[row] for row in self._imposed]] = 0
        # Tangents and cuts on time come back slowly, and no pool holds them.
        kept = self._idle < [rounds if row.is_structural else 8 * rounds for row in self.rows]
        if kept.all():
            return []
        gone = np.flatnonzero(~kept)
        self._highs.call("deleteRows", len(gone), (gone + self._degrees).astype(np.int32))
        dropped = [self.rows[index] for index in gone]
        self.rows = [row for row, keep in zip(self.rows, kept.tolist(), strict=True) if keep]
        self._index = {row: index for index, row in enumerate(self.rows)}
        self._norms, self._offsets = self._norms[kept], self._offsets[kept]
        self._idle = self._idle[kept]
        return dropped

    def impose(self, limits: dict[Row, Range]) -> None:
        """Give these rows other limits, and all other rows their own."""
        self.add_rows(list(limits))
        for row in self._imposed | limits:
            if self._imposed.get(row) != limits.get(row):
                index = self._index[row]
                ends = np.array(limits.get(row, (row.lower, row.upper)))
                lower, upper = _within_reach(*((ends - self._offsets[index]) / self._norms[index]))
                self._highs.call("changeRowBounds", self._degrees + index, lower, upper)
        self._imposed = dict(limits)

    def basis(self) -> Basis | None:
        """Where the last solve ended."""
        basis, first = self._highs.call("getBasis"), len(self._free)
        if not basis.valid:
            return None
        columns, rows = basis.col_status, basis.row_status
        legs = zip(self.legs.ids.tolist(), columns[first:], strict=True)
        cuts = zip(self.rows, rows[self._degrees :], strict=True)
        return Basis(
            columns[:first],
            rows[: self._degrees],
            {leg: status for leg, status in legs if status != AT_LOWER},
            {row: status for row, status in cuts if status != BASIC},
        )

    def restore(self, basis: Basis) -> None:
        """Go back to a basis, with the rows and legs that it needs."""
        legs, ids = self._model.graph.legs, np.fromiter(basis.legs, dtype=np.int32)
        if missing := legs[legs.find(np.setdiff1d(ids, self.legs.ids))[1]]:
            self.add_legs(missing)
        self.add_rows(list(basis.rows))
        columns = basis.columns + [basis.legs.get(leg, AT_LOWER) for leg in self.legs.ids.tolist()]
        rows = basis.degrees + [basis.rows.get(row, BASIC) for row in self.rows]
        self._highs.set_basis(columns, rows)

    # Solving

    def solve(self, cutoff: float, *, afresh: bool = False) -> Status:
        if afresh:
            self._highs.call("clearSolver")
        return self._run(MOST_PIVOTS_PER_ROW * (self._degrees + len(self.rows)), cutoff)

    def _run(self, pivots: int, cutoff: float) -> Status:
        enough = (cutoff - self._constant) / self.unit + 1e-4
        status = self._highs.run(pivots, self._deadline.run.seconds_left, enough)
        self._deadline.check()
        made = self._highs.call("getInfoValue", "simplex_iteration_count")[1]
        if status == Status.kSolveError:
            made = 0  # the count is then arbitrary
        self.work += (max(made, 0) + PIVOTS_PER_START) * (self._degrees + len(self.rows)) / 5
        return status

    def strong_branch(self, children: list[Node], pivots: int) -> list[float]:
        """About the loss of each child. These guide, and prove nothing."""
        self.add_rows(list({row: None for child in children for row in child.limits}))
        limits, basis, losses = self._imposed, self._highs.call("getBasis"), []
        for child in children:
            self.impose(limits | child.limits)
            is_infeasible = self._run(pivots, np.inf) == Status.kInfeasible
            losses.append(np.inf if is_infeasible else self._loss())
            if basis.valid:
                self._highs.call("setBasis", basis)
        self.impose(limits)
        return losses

    def _loss(self) -> float:
        return float(self._highs.call("getObjectiveValue") * self.unit + self._constant)

    def point(self) -> Point:
        """The solution, straight after a `solve` that found one."""
        solution = np.array(self._highs.call("getSolution").col_value, dtype=np.float64)
        values, flows = self._origin.copy(), solution[len(self._free) :]
        values[self._free] += solution[: len(self._free)] * self._model.columns.scales[self._free]
        used = np.flatnonzero(flows > NEGLIGIBLE)
        return Point(self._loss(), values, self.legs[used], flows[used])

    def prices(self, status: Status = Status.kOptimal) -> Duals | None:
        """The duals, or the ray that shows infeasibility, straight after `solve`."""
        is_ray = status == Status.kInfeasible
        duals = self._highs.ray() if is_ray else self._highs.duals(self.unit)
        if duals is None or not np.isfinite(duals).all():
            return None
        size = self._model.graph.size
        leaving, entering = duals[:size], duals[self._degrees - size : self._degrees]
        by_row = duals[self._degrees :] / self._norms
        return Duals(leaving, entering, self.rows, by_row, self._imposed, is_ray)


def _within_reach(lower: Any, upper: Any) -> tuple[Any, Any]:
    """Limits that HiGHS does not take for infinite on the wrong side."""
    return np.minimum(lower, 1e19), np.maximum(upper, -1e19)


def _joined(parts: list[Entries]) -> Entries:
    first, second, weights = map(np.concatenate, zip(_NO_ENTRIES, *parts, strict=True))
    return first, second, weights


def _compressed(count: int, parts: list[Entries]) -> tuple[int, Any, Any, FloatArray]:
    """Entries (major, minor, weight) in HiGHS's compressed form."""
    major, minor, weights = _joined(parts)
    order = np.argsort(major, kind="stable")
    order = order[weights[order] != 0]
    starts = major[order].searchsorted(np.arange(count)).astype(np.int32)
    values = np.clip(weights[order], -1e3 * LARGEST_ENTRY, 1e3 * LARGEST_ENTRY)
    return len(order), starts, minor[order].astype(np.int32), values
