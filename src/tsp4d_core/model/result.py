"""The outcome of a run."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

import attrs

from tsp4d_core.model.gap import gap_unit
from tsp4d_core.tabular import Library, frame, html_table

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unknown"]
PLAN_COLUMNS = ("stop", "city", "stay", "to", "route", "vehicle", "cost", "time")


@attrs.frozen
class Stop:
    """A visit, and the leg that leaves it: its `route`, `vehicle`, `cost` and `time`.

    Where no leg leaves, `route` and `vehicle` are None.
    `details` holds what the objective adds, such as `returns` or `arrival`.
    """

    city: str
    stay: float
    route: str | None
    vehicle: str | None
    cost: float = 0.0
    time: float = 0.0
    details: dict[str, float] = attrs.field(factory=dict)


@attrs.frozen
class Improvement:
    """A point of the anytime curve: when a better feasible plan was found, and its value."""

    iteration: int
    tours: int
    seconds: float
    value: float
    evaluations: int = 0


@attrs.frozen(kw_only=True, repr=False)
class Result:
    """The best plan of a run, with all that is needed to check or repeat it.

    Attributes:
        objective, sense: the objective's bare name, and "min" or "max".
        status: `optimal` and `infeasible` are proven; `unknown` means that no plan was found.
        value, plan, travel_cost, travel_time: None where there is no feasible plan.
        skipped: the optional cities that the plan leaves out.
        bound: a proven limit on the optimum, if one was computed.
        ideal: the value from which loss is measured; for profit, the ceiling.
        parts: named pieces of the value.
        message: why there is no plan.
        stopped_by: the limit that ended the run, or "interrupt", "request" or "solver".
        counts: further counters of the run, such as `infeasible` tours and `restarts`.
        details: further findings of the solver, such as `least_horizon`.
        problem: the instance's `name` and `hash`, and the options `horizon`, `spend_all`,
            `route`, `vehicle` and `start`. Under rules it also has their options, such as `end`,
            and as `rules` the names of all that were in force.
        config: the preset, the budget, the threads, and by role each component's `name` and
            `parameters`.
        history: one row per iteration: counters, the `best` value so far, and diagnostics.
        improvements: the anytime curve.
    """

    objective: str
    status: Status
    value: float | None
    bound: float | None = None
    travel_cost: float | None = None
    travel_time: float | None = None
    plan: tuple[Stop, ...] | None = None
    seed: int = 0
    seconds: float = 0.0
    tours: int = 0
    iterations: int = 0
    evaluations: int = 0
    sense: Literal["min", "max"] | None = None
    ideal: float | None = None
    parts: dict[str, float] = attrs.field(factory=dict)
    message: str | None = None
    stopped_by: str | None = None
    counts: dict[str, int] = attrs.field(factory=dict)
    details: dict[str, Any] = attrs.field(factory=dict)
    problem: dict[str, Any] = attrs.field(factory=dict)
    config: dict[str, Any] = attrs.field(factory=dict)
    improvements: tuple[Improvement, ...] = ()
    history: tuple[dict[str, float | None], ...] = ()
    skipped: tuple[str, ...] = ()

    @property
    def gap(self) -> float | None:
        """The plan's relative distance from the bound: |value − bound| / |ideal − bound|.

        For profit this is the loss gap. It is None without a plan and a bound, and where the
        bound equals the ideal, since the divisor is then 0.
        """
        if self.value is None or self.bound is None:
            return None
        if self.status == "optimal":
            return 0.0
        unit = gap_unit(self.bound, self.ideal)
        return abs(self.value - self.bound) / unit if unit else None

    def plan_frame(self, library: Library | None = None) -> Any:
        """The plan as a pandas or polars `DataFrame`, with one row per stop."""
        return frame(plan_rows(self.plan or ()), library, PLAN_COLUMNS)

    def history_frame(self, library: Library | None = None, *, bound: float | None = None) -> Any:
        """The history as a `DataFrame`, with each row's `gap` to `bound` or the result's own."""
        to = attrs.evolve(self, status="feasible", bound=self.bound if bound is None else bound)
        rows = [{**row, "gap": attrs.evolve(to, value=row.get("best")).gap} for row in self.history]
        return frame(rows, library, ("iteration", "seconds", "best", "gap"))

    def _repr_html_(self) -> str:
        facts = {self.objective: self.value, "bound": self.bound, "message": self.message}
        facts |= {"seconds": self.seconds, "skipped": ", ".join(self.skipped) or None}
        return html_table(f"Result: {self.status}", plan_rows(self.plan or ()), facts)

    def __repr__(self) -> str:
        return f"<Result {self.status}: {self.objective} {self.value}, {self.seconds:.3g} s>"


def best_first(results: Iterable[Result]) -> list[Result]:
    """Results of one objective, from the best to the worst. Those without a plan come last."""

    def loss(result: Result) -> float:
        if result.value is None:
            return math.inf
        return -result.value if result.sense == "max" else result.value

    return sorted(results, key=loss)


def plan_rows(plan: Sequence[Stop]) -> list[dict[str, Any]]:
    """One row per stop, with the leg that leaves it and the stop's details."""
    rows = []
    for number, stop in enumerate(plan, 1):
        to = None if stop.vehicle is None else plan[number % len(plan)].city
        own = number, stop.city, stop.stay, to, stop.route, stop.vehicle, stop.cost, stop.time
        row = dict(zip(PLAN_COLUMNS, own, strict=True))
        rows.append(row | {key: value for key, value in stop.details.items() if key not in row})
    return rows
