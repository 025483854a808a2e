"""The role that searches for a front, and the archive in which it keeps what it finds."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from tsp4d_core.errors import InputError
from tsp4d_core.interfaces.axes import Axis, blend
from tsp4d_core.interfaces.budget import Budget
from tsp4d_core.interfaces.objective import Objective
from tsp4d_core.interfaces.run import Run
from tsp4d_core.model import BoolArray, FloatArray, IntArray, Tours
from tsp4d_core.model.component import Component
from tsp4d_core.model.front import spread
from tsp4d_core.scoring.schedule import from_home

# Values that differ by a smaller share are equal. It is above the allowance on limits.
RESOLUTION = 5e-10
_MOST_POINTS, _MOST_STOPS, _LEAST_POINTS = 10_000, 500_000, 20
_KEPT_SHARE = 0.8
# A plan refutes a proof if it lies this far inside, which no rounding explains.
_REFUTING_SHARE = 1e-6


class Plan(NamedTuple):
    """One tour from home, and its stays as one row."""

    tours: Tours
    stays: FloatArray


class SolveBlend(Protocol):
    """Runs the user's solver, or that of `preset`, on another objective."""

    def __call__(
        self, objective: Objective, start: Plan | None, budget: Budget, preset: str | None
    ) -> Run: ...


class FrontSearch(Component, ABC):
    """Searches for the plans that no other beats on both axes."""

    role: ClassVar[str] = "front"

    @abstractmethod
    def search(self, run: Run, archive: Archive) -> None:
        """Fill `archive` by `offer` and `solve`, and call `run.end_iteration` after each step.

        Return when `run.finished`, or when there is nothing more to try: a run may have no limit.
        """


class Archive:
    """The feasible plans so far that no other dominates, sorted by their first loss.

    A *loss* is a value on an axis, negated for profit, so that less is always better.

    Attributes:
        axes: each has a `name`, its leg array `amounts` (None for profit) and `per_change`.
        losses: (points, 2). The first column rises and the second falls.
        ids: a number for each point, which stays the same while others come and go.
        capacity, thinned: the most points, and whether any were dropped to keep to that.
    """

    def __init__(self, run: Run, axes: Sequence[Axis], solve: SolveBlend, room: int = 0) -> None:
        """`room` is a number of points that thinning must leave."""
        self._run, self.axes, self._solve = run, tuple(axes), solve
        usual = min(_MOST_POINTS, _MOST_STOPS // run.instance.size)
        self.capacity = max(usual, _LEAST_POINTS, int(room / _KEPT_SHARE) + 1)
        self.thinned = False
        self.losses: FloatArray = np.empty((0, 2))
        self.ids: IntArray = np.empty(0, dtype=np.int64)
        self._plans: dict[int, Plan] = {}
        self._next_id = 0
        self._noise = np.zeros(2)
        self._empty_corners = np.full((1, 2), -np.inf)

    def __len__(self) -> int:
        return len(self.ids)

    def plan(self, row: int) -> Plan:
        """The plan of one point."""
        return self._plans[self.ids[row]]

    def tours(self, rows: Iterable[int]) -> Tours:
        """The tours of these points. Each begins at home, and has a count."""
        return Tours.join(self.plan(row).tours for row in rows)

    @property
    def gaps(self) -> FloatArray:
        """(points + 1, 2): a plan is new if both its losses are below those of one row.

        Row k lies between the points k − 1 and k. The first and the last lie beyond the ends.
        """
        below = self._below(self.losses)
        return np.column_stack((np.append(below[:, 0], np.inf), np.append(np.inf, below[:, 1])))

    @property
    def proven(self) -> BoolArray:
        """Which of the `gaps` are proven to hold no plan."""
        return self._is_ruled_out(self.gaps)

    def offer(self, tours: Tours, stays: ArrayLike | None = None) -> int:
        """Score plans as `run.score` does, keep those that are new, and return their number."""
        run = self._run
        colony = run.score(tours, stays)
        colony = colony[colony.feasible]
        if not len(colony):
            return 0
        tours = from_home(colony.tours, run.instance.rules)
        scored = run.instance, tours, colony.stays, colony.value
        losses = np.column_stack([axis.losses(*scored) for axis in self.axes])
        if not len(self):
            self._noise = np.array([_noise(axis, tours[0], run) for axis in self.axes])
        gaps, first_id = self.gaps, self._next_id
        is_new = losses[:, 1] < gaps[gaps[:, 0].searchsorted(losses[:, 0], side="right"), 1]
        if not is_new.any():
            return 0
        self._next_id += len(losses)
        self._merge(losses[is_new], first_id + np.flatnonzero(is_new))
        rows = self.ids[self.ids >= first_id] - first_id
        for row in rows.tolist():
            self._plans[first_id + row] = Plan(tours[row], colony.stays[[row]])
        self._check_proofs(losses[rows])
        return len(rows)

    def solve(
        self,
        weights: Sequence[float],
        limits: Sequence[float] = (np.inf, np.inf),
        *,
        start: int | None = None,
        budget: Budget | None = None,
        preset: str | None = None,
    ) -> Run:
        """Let the solver minimise Σ weight·loss within `limits`, and offer its best plan.

        Where only one axis has a weight, or no plan exists, the solver's proof is kept too.
        The axis profit needs a weight above 0, and takes no limit.

        Args:
            start: the point whose plan is the warm start.
            budget: limits beside those of the preset. Those that the solver lacks are left out.
            preset: a preset to use in place of the one that the user chose.
        """
        run = self._run
        if min(weights) < 0 or not 0 < max(weights) < np.inf:
            raise InputError(f"weights must be finite, 0 or more, and not both 0: {weights}")
        objective = blend(run.objective, run.instance, self.axes, weights, limits)
        first = None if start is None else self.plan(start)
        inner = self._solve(objective, first, budget or Budget(), preset)
        if inner.best is not None:
            self.offer(inner.best.tours, inner.best.stays)
        corner, bound = np.array(limits, dtype=np.float64), inner.bound
        if inner.proof != "infeasible":
            bound = inner.best_value if inner.proof == "optimal" else bound
            if bound is None or min(weights) > 0:
                return inner
            axis = int(np.argmax(weights))
            is_profit = self.axes[axis].amounts is None
            corner[axis] = min(corner[axis], -bound if is_profit else bound)
        self._empty_corners = np.vstack((self._empty_corners, corner))
        self._check_proofs(self.losses)
        return inner

    def _below(self, losses: FloatArray) -> FloatArray:
        return losses - np.maximum(RESOLUTION * np.abs(losses), self._noise)

    def _merge(self, losses: FloatArray, ids: IntArray) -> None:
        losses, ids = np.vstack((self.losses, losses)), np.append(self.ids, ids)
        below, rows = self._below(losses), np.lexsort(losses.T[::-1])
        rows = rows[losses[rows, 1] < np.minimum.accumulate(np.append(np.inf, below[rows[:-1], 1]))]
        rows = rows[losses[rows, 0] < np.append(below[rows[1:], 0], np.inf)]
        if len(rows) > self.capacity:
            rows, self.thinned = rows[spread(losses[rows], int(_KEPT_SHARE * self.capacity))], True
        for dropped in np.delete(ids, rows).tolist():
            self._plans.pop(dropped, None)
        self.losses, self.ids = losses[rows], ids[rows]
        self._run.counts["points"] = len(rows)

    def _is_ruled_out(self, corners: FloatArray) -> BoolArray:
        """Whether a proof says that no plan is below each corner on both axes."""
        empty = self._empty_corners[self._empty_corners[:, 0].argsort()]
        highest = np.append(np.maximum.accumulate(empty[::-1, 1])[::-1], -np.inf)
        covered: BoolArray = corners[:, 1] <= highest[empty[:, 0].searchsorted(corners[:, 0])]
        return covered

    def _check_proofs(self, losses: FloatArray) -> None:
        slack = _REFUTING_SHARE * np.maximum(np.abs(losses), self._noise / RESOLUTION)
        if self._is_ruled_out(losses + slack + np.finfo(float).tiny).any():
            raise InputError("it found a plan where the solver had proven that there is none")


def _noise(axis: Axis, tour: Tours, run: Run) -> float:
    """A difference that rounding explains where a plan's amounts cancel, or are all 0."""
    amounts = run.instance.cost_legs if axis.amounts is None else axis.amounts
    sizes = np.abs(tour.along(amounts))
    return 1e-12 * (float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0)
