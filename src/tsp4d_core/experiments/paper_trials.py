"""One case, solved by the paper's hybrid and by the exact solver."""

import math
from collections.abc import Sequence
from typing import Any

import attrs

from tsp4d_core.experiments.paper_design import Case
from tsp4d_core.formats import generate
from tsp4d_core.model import Result
from tsp4d_core.solving import prepare, solve

_PROOF_SECONDS = 30.0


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
    return Trial(case, sorted(runs, key=_rank), exact)


def _rank(result: Result) -> float:
    if result.value is None:
        return math.inf
    return -result.value if result.sense == "max" else result.value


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
