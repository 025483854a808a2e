"""The cases of Khanra et al. (2018), each solved by the paper's hybrid and by the exact solver."""

import math
from collections.abc import Sequence
from typing import Any

import attrs

from tsp4d_core.formats import generate
from tsp4d_core.model import Result
from tsp4d_core.model.result import best_first
from tsp4d_core.solving import prepare, solve

_MODEL_NAMES = {"cost": "1A", "time": "1B", "profit": "2"}
# The route and the vehicle that each special case keeps.
DIMENSIONS = {
    "4D": (None, None),
    "3D, one route": ("1", None),
    "3D, one vehicle": (None, "1"),
    "2D": ("1", "1"),
}
_TABLE_3_HORIZONS = (140, 160, 180, 183, 186, 200, 220)
_TABLE_4_HORIZONS = {
    20: (300, 350, 400),
    40: (750, 800, 850),
    60: (1000, 1100, 1200),
    100: (1800, 1900, 2000),
}

_PROOF_SECONDS = 30.0


@attrs.frozen
class Case:
    """One problem."""

    cities: int
    objective: str
    horizon: float | None = None
    dimensions: str = "4D"
    spend_all: bool = False

    @property
    def instance(self) -> str:
        return f"paper-{self.cities}-s1"

    @property
    def model(self) -> str:
        return f"{_MODEL_NAMES[self.objective]} ({self.objective})"

    @property
    def options(self) -> dict[str, Any]:
        route, vehicle = DIMENSIONS[self.dimensions]
        return {
            "objective": self.objective,
            "horizon": self.horizon,
            "spend_all": self.spend_all,
            "route": route,
            "vehicle": vehicle,
        }


@attrs.frozen
class Experiment:
    """The cases of one table. `name` is that of its files."""

    name: str
    title: str
    about: str
    cases: Sequence[Case]


def experiments(quick: bool) -> list[Experiment]:
    sizes = {20: (350,)} if quick else _TABLE_4_HORIZONS
    horizons = range(100, 501, 200 if quick else 20)
    return [
        Experiment(
            "three_cities",
            "Three cities",
            "The three models on the smallest instance, as in the paper's Table 1.",
            _three_models(3, (50,) if quick else (30, 50)),
        ),
        Experiment(
            "ten_cities",
            "Ten cities",
            "The three models, with the horizons of the paper's Table 3.",
            _three_models(10, (180,) if quick else _TABLE_3_HORIZONS),
        ),
        Experiment(
            "sizes",
            "Larger instances",
            "The horizons of the paper's Table 4, and the two models without stays at each size.",
            [case for size, at in sizes.items() for case in _three_models(size, at)],
        ),
        Experiment(
            "dimensions",
            "4D against 3D and 2D",
            "Each model on all legs, on route 1 alone, on vehicle 1 alone and on both, as in the "
            "paper's Tables 5 and 6. Fewer legs can never give a better optimum.",
            [
                attrs.evolve(case, dimensions=dimensions)
                for size, at in ({10: (180,)} if quick else {3: (37,), 10: (160, 180, 200)}).items()
                for case in _three_models(size, at)
                for dimensions in DIMENSIONS
            ],
        ),
        Experiment(
            "figure_5",
            "Profit against the horizon",
            "The paper's Figure 5 shows profit that peaks and then falls. It can fall only if all "
            "of H must be spent, which the paper's swarm always does. Under the model's own rule, "
            "at most H, the optimum never falls.",
            [Case(10, "profit", h, spend_all=rule) for rule in (False, True) for h in horizons],
        ),
    ]


def _three_models(cities: int, horizons: Sequence[float]) -> list[Case]:
    profits = [Case(cities, "profit", horizon) for horizon in horizons]
    return [Case(cities, "cost"), Case(cities, "time"), *profits]


@attrs.frozen
class Trial:
    """One case's results. `runs` are the hybrid's, one per seed, from best to worst."""

    case: Case
    runs: Sequence[Result]
    exact: Result

    @property
    def best(self) -> Result:
        return self.runs[0]

    @property
    def median(self) -> Result:
        """The middle run, or the worse of the middle two."""
        return self.runs[len(self.runs) // 2]

    def gap(self, run: Result) -> float | None:
        """The gap to the optimum, or to the bound where there is no proof."""
        is_proven = self.exact.status == "optimal"
        gap = attrs.evolve(run, bound=self.exact.value if is_proven else self.exact.bound).gap
        return None if gap is None else round(gap, 9)

    def row(self) -> dict[str, Any]:
        """A record for a CSV table."""
        case = self.case
        return {
            "instance": case.instance,
            "model": case.model,
            "dimensions": case.dimensions,
            "horizon": case.horizon,
            "spend_all": case.spend_all,
            "seeds": len(self.runs),
            "seeds_with_plan": sum(run.plan is not None for run in self.runs),
            "median_value": self.median.value,
            "median_gap": self.gap(self.median),
            "best_gap": self.gap(self.best),
            **_plan_fields("best", self.best),
            "exact_status": self.exact.status,
            "exact_bound": self.exact.bound,
            **_plan_fields("exact", self.exact),
        }


def run_trial(case: Case, *, seeds: int, threads: int, iterations: int | None) -> Trial:
    instance = generate(case.instance)
    hybrid = prepare(instance, preset="paper", iterations=iterations, **case.options)
    runs = [solve(hybrid, seed=seed, threads=threads) for seed in range(seeds)]
    exact = solve(instance, preset="exact", seconds=_PROOF_SECONDS, threads=threads, **case.options)
    return Trial(case, best_first(runs), exact)


def _plan_fields(prefix: str, result: Result) -> dict[str, Any]:
    """The columns of the paper's tables. Its path is written city (route/vehicle) city."""
    plan = result.plan or ()
    fields = {
        "value": result.value,
        "travel_time": result.travel_time,
        "stay_time": math.fsum(stop.stay for stop in plan),
        "travel_cost": result.travel_cost,
        "returns": math.fsum(stop.details.get("returns", 0.0) for stop in plan),
        "expenditure": math.fsum(stop.details.get("expenditure", 0.0) for stop in plan),
        "path": " ".join(f"{stop.city} ({stop.route}/{stop.vehicle})" for stop in plan),
        "stays": " ".join(f"{stop.stay:.3f}" for stop in plan),
    }
    return {f"{prefix}_{key}": value if plan else None for key, value in fields.items()}
