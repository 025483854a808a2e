"""The trade-off between two measures of a plan."""

from __future__ import annotations

import math
import numbers
from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from typing import Any

import attrs
import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.model.arrays import FloatArray, IntArray
from tsp4d_core.model.result import Result, Stop
from tsp4d_core.tabular import Library, frame, html_table

PROFIT = "profit"


@attrs.frozen
class FrontPoint:
    """A plan, and its value on each axis. `rule_cost` is what rules add to the plan's cost."""

    values: tuple[float, float]
    plan: tuple[Stop, ...]
    skipped: tuple[str, ...] = ()
    rule_cost: float = 0.0

    @property
    def vehicles(self) -> Counter[str]:
        """The number of legs by each vehicle."""
        return Counter(stop.vehicle for stop in self.plan if stop.vehicle is not None)


@attrs.frozen(kw_only=True, repr=False)
class Front:
    """Plans of which none is as good as another on both axes.

    Attributes:
        axes: their names. More `profit` is better, and less of anything else.
        complete: it is proven that `points` is the whole front.
        thinned: points that were found are left out.
        proven: ranges of the first axis in which the search proved that it had the whole front.
        objective: the one that gives the profit, or else `cost` or `time`.
        message, stopped_by, problem, config: as in a `Result`.
        points: sorted by the first axis, from its least value.
    """

    axes: tuple[str, str]
    complete: bool = False
    thinned: bool = False
    proven: tuple[tuple[float, float], ...] = ()
    objective: str
    message: str | None = None
    stopped_by: str | None = None
    seed: int = 0
    seconds: float = 0.0
    iterations: int = 0
    evaluations: int = 0
    problem: dict[str, Any] = attrs.field(factory=dict)
    config: dict[str, Any] = attrs.field(factory=dict)
    points: tuple[FrontPoint, ...]

    @property
    def values(self) -> FloatArray:
        """The points' values, in the shape (points, 2)."""
        return np.array([point.values for point in self.points], dtype=np.float64).reshape(-1, 2)

    @property
    def knee(self) -> int | None:
        """The index of the point that lies furthest on the good side of the line between the ends.

        It is None if no point lies on that side.
        """
        if len(self.points) < 3:
            return None
        excess = scaled(self.values * signs(self.axes)).sum(axis=1)
        return int(excess.argmin()) if excess.min() < 1 - 1e-9 else None

    @property
    def marks(self) -> dict[int, str]:
        """Words for the two ends and the knee, by index."""
        if len(self.points) < 2:
            return {}
        ends = (self.values * signs(self.axes)).argmin(axis=0).tolist()
        best = [f"{'most' if axis == PROFIT else 'least'} {axis}" for axis in self.axes]
        knee = {} if self.knee is None else {self.knee: "knee"}
        return dict(zip(ends, best, strict=True)) | knee

    def is_proven(self, point: FrontPoint) -> bool:
        """Whether it is proven that no plan dominates this point."""
        return any(low <= point.values[0] <= high for low, high in self.proven)

    def result(self, index: int) -> Result:
        """One point as an ordinary result, for `save`, `verify`, `plot_result` or a warm start."""
        count = len(self.points)
        if not (isinstance(index, numbers.Integral) and -count <= index < count):
            raise InputError(f"the front has {count} points, so it has none at the index {index}")
        point = self.points[index]
        cost = math.fsum(stop.cost for stop in point.plan)
        values = dict(zip(self.axes, point.values, strict=True))
        vehicles = [stop.vehicle for stop in point.plan if stop.vehicle is not None]
        fees = self.problem.get("change_cost", 0.0) * sum(a != b for a, b in pairwise(vehicles))
        return Result(
            objective=self.objective,
            status="feasible",
            value=values.get(PROFIT, values.get(self.objective, cost + fees + point.rule_cost)),
            travel_cost=cost,
            travel_time=math.fsum(stop.time for stop in point.plan),
            plan=point.plan,
            skipped=point.skipped,
            seed=self.seed,
            seconds=self.seconds,
            sense="max" if PROFIT in values else "min",
            details={"front_point": values},
            problem=self.problem,
            config=self.config,
        )

    def rows(self) -> list[dict[str, Any]]:
        """One row per point: its number from 1, its values, and its legs by each vehicle."""
        mixes, marks = [point.vehicles for point in self.points], self.marks
        vehicles = sorted({vehicle for mix in mixes for vehicle in mix})
        return [
            {"point": index + 1, **dict(zip(self.axes, point.values, strict=True))}
            | {f"legs by {vehicle}": mix[vehicle] for vehicle in vehicles}
            | {"proven": self.is_proven(point), "mark": marks.get(index, "")}
            for index, (point, mix) in enumerate(zip(self.points, mixes, strict=True))
        ]

    def frame(self, library: Library | None = None) -> Any:
        """`rows` as a pandas or polars `DataFrame`; by default of the one installed."""
        return frame(self.rows(), library, ("point", *self.axes))

    def _repr_html_(self) -> str:
        facts = {"complete": self.complete, "thinned": self.thinned, "message": self.message}
        return html_table(f"Front of {' and '.join(self.axes)}", self.rows(), facts)

    def __repr__(self) -> str:
        state = "".join(f", {word}" for word in ("complete", "thinned") if getattr(self, word))
        return f"<Front of {' and '.join(self.axes)}: {len(self.points)} points{state}>"


def own_objective(axes: Collection[str]) -> str:
    """The objective of a front on these axes, where none is named."""
    return next((name for name in (PROFIT, "cost", "time") if name in axes), "cost")


def signs(axes: tuple[str, ...]) -> FloatArray:
    """The factors that turn values on these axes into losses, of which less is better."""
    return np.array([-1.0 if axis == PROFIT else 1.0 for axis in axes])


def scaled(values: FloatArray) -> FloatArray:
    """Each column moved and stretched to run from 0 to 1."""
    spans = np.ptp(values, axis=0)
    shares: FloatArray = (values - values.min(axis=0)) / np.where(spans > 0, spans, 1.0)
    return shares


def spread(values: FloatArray, count: int) -> IntArray:
    """The rows of `count` points at even steps along a sorted front, with both of its ends."""
    if len(values) <= count:
        return np.arange(len(values))
    along = np.append(0.0, np.hypot(*np.diff(scaled(values), axis=0).T).cumsum())
    steps = np.linspace(0, along[-1], count)
    nearest = np.rint(np.interp(steps, along, np.arange(len(values)))).astype(np.int64)
    # Several steps may have the same nearest point. The later ones then take its successors.
    ranks = np.arange(count)
    rows: IntArray = np.maximum.accumulate(nearest - ranks).clip(max=len(values) - count) + ranks
    return rows
