"""The `Result` of a run that has ended. Its plan and its proof are checked on the way."""

from __future__ import annotations

import itertools
import math
from typing import Any

from tsp4d_core.errors import PluginError
from tsp4d_core.interfaces import Colony, Run
from tsp4d_core.interfaces.ranking import Ranker
from tsp4d_core.model import Result
from tsp4d_core.options import plain
from tsp4d_core.scoring.faults import faults
from tsp4d_core.solving.origins import reading_record
from tsp4d_core.solving.plans import write_plans
from tsp4d_core.solving.setup import Setup

# What rounding may explain: a share of the plan's sums, and a small part of a stated tolerance.
_RELATIVE_ROUNDING = 1e-7
_MOST_TOLERANCE = 1e-4


def make_result(setup: Setup, run: Run, seconds: float, stopped_by: str | None) -> Result:
    counts = dict(run.counts)
    if (terms := run.objective.terms(run.instance)) is not None:
        terms.check_rules(run.instance)
    if run.best is not None and run.best_value is not None:
        outcome = {"status": run.proof or "feasible", **_rescored(run, run.best)}
    else:
        message = run.message or (
            f"no feasible plan was found: {why_infeasible(run, run.best, 'the closest plan')}"
        )
        outcome = {"status": run.proof or "unknown", "value": None, "message": message}
    problem = setup.description()
    if run.instance.clock_times:
        problem["clock_times"] = True
    if run.instance.begin is not None:
        problem["begin"] = run.instance.begin.isoformat(" ", "minutes")
    if run.instance.time_unit is not None:
        problem["time_unit"] = run.instance.time_unit
    return Result(
        objective=run.team.names["objective"],
        **outcome,
        bound=_bound(run, outcome["value"]),
        seed=run.seed,
        seconds=seconds,
        tours=counts.pop("tours"),
        iterations=run.iteration,
        evaluations=counts.pop("evaluations"),
        sense="max" if run.objective.sense.sign > 0 else "min",
        ideal=run.ideal,
        stopped_by=stopped_by,
        counts=counts,
        details=plain(run.details),
        problem=problem | reading_record(setup),
        config=setup.config() | {"threads": run.threads},
        improvements=tuple(run.improvements),
        history=tuple(run.history),
    )


def _rescored(run: Run, best: Colony) -> dict[str, Any]:
    """The plan from the home city, scored afresh as a check on the objective."""
    instance = run.instance
    tour = best.tours.starting_at(instance.home)
    scores = Ranker(instance, run.team).scores(tour, best.stays)
    value, found = float(scores.value[0]), float(best.value[0])
    with run.team.acting("objective"):
        columns = run.objective.itinerary(instance, tour, best.stays)
        plan = write_plans(instance, tour, best.stays, columns)[0]
        parts = {name: float(part[0]) for name, part in scores.parts.items()}
    size = max(abs(value), math.fsum(abs(stop.cost) for stop in plan))
    if not scores.feasible[0] or abs(value - found) > 1e-9 * size:
        raise PluginError(
            f"{run.team.label('objective')} gave one plan two scores ({found}, then {value} with "
            f"violation {scores.violation[0]}); a score may depend on neither chance, nor state, "
            "nor the city at which a tour is written to begin"
        )
    return {
        "value": value + 0.0,
        "plan": plan,
        "skipped": tuple(itertools.compress(instance.cities, ~tour.visited[0])),
        "parts": parts,
        "travel_cost": math.fsum(stop.cost for stop in plan),
        "travel_time": math.fsum(stop.time for stop in plan),
    }


def _bound(run: Run, value: float | None) -> float | None:
    """The run's bound, which rounding must not leave on the wrong side of the value."""
    if run.bound is None or value is None:
        return None if run.proof == "infeasible" else run.bound
    return max(run.bound, value) if run.objective.sense.sign > 0 else min(run.bound, value)


def check_proof(run: Run) -> None:
    """Raise `PluginError` if the best plan refutes the bound or the claim of infeasibility."""
    value = run.best_value
    if value is None or run.best is None:
        return
    if run.message is not None:
        claim = "said that no feasible plan exists"
    elif run.bound is not None and _passes_bound(run, value, run.bound):
        claim = f"offered the bound {run.bound:.10g}"
    else:
        return
    prover = run.proven_by or "a hook or a callback"
    raise PluginError(f"{prover} {claim}, but the run found a plan of value {value:.10g}")


def _passes_bound(run: Run, value: float, bound: float) -> bool:
    beyond = run.objective.sense.sign * (value - bound) - min(run.proof_tolerance, _MOST_TOLERANCE)
    if beyond <= 0 or run.best is None:
        return False
    # A value near 0 may be the difference of large sums.
    size = max(abs(value), float(abs(run.best.tours.along(run.instance.cost_legs)).sum()))
    return beyond > _RELATIVE_ROUNDING * size


def why_infeasible(run: Run, plans: Colony | None, subject: str = "the plan") -> str:
    """By how much the first of `plans` is infeasible, and the first rule that it breaks."""
    if plans is None:
        return "no tour was built"
    if math.isinf(plans.violation[0]):
        return f"{subject} needs a leg that does not exist"
    message = f"{subject} misses the horizon or another limit by {plans.violation[0]:.6g}"
    terms = run.objective.terms(run.instance)
    if terms is None:
        return message
    found = faults(run.instance, terms, plans.tours[0], plans.stays[:1])
    return f"{message} ({found[0].message})" if found else message
