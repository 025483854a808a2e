"""Scoring and checking plans that come from elsewhere."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack, overload

import attrs
import numpy as np

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats import Source
from tsp4d_core.formats.fronts import load_result_or_front
from tsp4d_core.formats.loading import load_for
from tsp4d_core.formats.messages import warn
from tsp4d_core.interfaces import Run
from tsp4d_core.model import FloatArray, Front, Instance, Result, Tours
from tsp4d_core.model.rule_options import COLUMN_RULES
from tsp4d_core.registry import catalog
from tsp4d_core.registry.preset import Wanted
from tsp4d_core.solving.components import fill_role
from tsp4d_core.solving.front_check import check_front
from tsp4d_core.solving.interrupts import is_nested
from tsp4d_core.solving.leg_choice import choose_legs
from tsp4d_core.solving.origins import point_out_unused
from tsp4d_core.solving.plans import Leg, read_plan, read_tour
from tsp4d_core.solving.results import make_result
from tsp4d_core.solving.setup import (
    PROBLEM_OPTIONS,
    ProblemOptions,
    Setup,
    given_options,
    pose,
    without_unknown_columns,
)
from tsp4d_core.solving.sources import EvaluateOptions, load_with, only_load_options
from tsp4d_core.solving.violations import why_infeasible

# Its stay optimizers fill in the stays that are left out.
_STAY_PRESET = "fast"


def evaluate(
    instance: Instance | str | Path,
    order: Sequence[str | int],
    legs: Sequence[Leg] | None = None,
    stays: Sequence[float] | None = None,
    **options: Unpack[EvaluateOptions],
) -> Result:
    """Score a given order of the cities.

    Args:
        order: city names, or positions from 0. It leaves out the cities that are skipped.
        legs: the (route, vehicle) that leaves each city of `order`. By default the best for
            the order and the stays: exactly where the objective's terms are exact, but by a
            search where they are rough or given stays must fill the horizon under `spend_all`.
        stays: the stay in each city of `order`. By default the best for those legs.
        options: `objective`, `horizon`, `spend_all`, `route`, `vehicle`, `start` and the
            rules, as in `solve`, and the keywords of `load`.

    A plan that breaks a rule gives the status `unknown`, and a `message` that says by how much.
    """
    data, others = load_with(instance, options)
    given = given_options(others, ProblemOptions.__annotations__)
    setup = without_unknown_columns(data, lambda source: pose(source, given, {}))
    posed, team = setup.instance, setup.team
    tour, given_stays = read_tour(posed, order, legs, stays)
    needs_legs = legs is None and posed.option_count > 1
    if team.objective.has_stays and (given_stays is None or needs_legs):
        fill_role(team, posed, "stay", catalog().find("preset", _STAY_PRESET).load().stay, {})
    if needs_legs:
        tour = choose_legs(posed, team, tour, given_stays)
    result = _score(setup, tour, given_stays)
    if not is_nested():
        point_out_unused(result)
    return result


def _score(setup: Setup, tour: Tours, stays: FloatArray | None) -> Result:
    if stays is not None and not setup.team.objective.has_stays:
        least = tour.visited * setup.instance.rules.min_stay
        if not np.allclose(stays, least, rtol=1e-9, atol=0):
            what = "takes the least stays, but the plan has others"
            what = what if least.any() else "has no stays, but the plan has"
            raise InputError(f"{setup.team.label('objective')} {what}")
    run = Run(setup.instance, setup.team.copy(), setup.budget)
    run.start()
    run.score(tour, stays)
    result = make_result(setup, run, run.seconds, None)
    if result.plan is not None:
        return result
    return attrs.evolve(result, message=why_infeasible(run, run.best))


@overload
def verify(
    instance: Source,
    result: Result,
    *,
    objective: Wanted | None = None,
    **options: Any,
) -> Result: ...
@overload
def verify(
    instance: Source,
    result: Front | str | Path,
    *,
    objective: Wanted | None = None,
    **options: Any,
) -> Any: ...
def verify(
    instance: Source,
    result: Result | Front | str | Path,
    *,
    objective: Wanted | None = None,
    **options: Any,
) -> Result | Front:
    """Score a result's plan afresh, under the options that it records, and return that score.

    Raises `InputError` if the plan is invalid, infeasible or misreported, or belongs to other
    data. A result can name only an installed objective; give any other as `objective`.
    `options` are the keywords of `load`. The result repeats those that name no file.

    For a front, every point is checked, and that none dominates another. The front is returned.
    """
    claimed = result if isinstance(result, Result | Front) else load_result_or_front(result)
    if isinstance(claimed, Front):
        if not claimed.points:
            raise InputError("the front has no points to verify")
        check_front(claimed, _as_recorded(instance, claimed.result(0), objective, options))
        return claimed
    setup = _as_recorded(instance, claimed, objective, options)
    scored = _score(setup, *read_plan(setup.instance, claimed.plan or ()))
    if scored.plan is None:
        raise InputError(f"the result is infeasible: {scored.message}")
    _compare(claimed, scored)
    return scored


def _as_recorded(
    instance: Source, claimed: Result, objective: Wanted | None, options: Mapping[str, Any]
) -> Setup:
    """The problem that a result was made for."""
    source = load_for(claimed, instance, only_load_options(options))
    if claimed.plan is None:
        raise InputError(f"the result has no plan to verify: its status is {claimed.status}")
    recorded = {key: claimed.problem.get(key) for key in PROBLEM_OPTIONS}
    if _predates_rules(claimed):
        recorded["ignore"] = _columns_read_as_plain_data(source, recorded["start"])
    rules = claimed.problem.get("rules")
    if isinstance(rules, list) and "windows" in rules and not source.windows:
        recorded["windows"] = True  # a file can switch it on, and that is no part of the hash
    given = given_options(recorded, recorded) | {"objective": objective or _installed(claimed)}
    return pose(source, given, {} if objective else _objective_parameters(claimed))


def _predates_rules(result: Result) -> bool:
    """Whether tsp4d wrote this result with no rule in force, as its first release always did."""
    return "spend_all" in result.problem and not {"rules", "ignore"} & result.problem.keys()


def _columns_read_as_plain_data(source: Instance, start: str | None) -> list[str]:
    """The columns that give rules now, but not in version 1.0. It warns if they matter."""
    columns = [key for keys in COLUMN_RULES.values() for key in keys]
    columns = [key for key in columns if key in source.city_attributes]
    with contextlib.suppress(InputError):
        if source.posed(start=start).rules.names & COLUMN_RULES.keys():
            warn(
                "the result records no rules, like those of version 1.0, so it is checked "
                f"without the rules of these city columns: {', '.join(columns)}"
            )
    return columns


def _installed(result: Result) -> str:
    """The result's objective, which must be a registered name: a file never picks code to load."""
    names = catalog().names("objective")
    if result.objective not in names:
        error = unknown_name("objective", result.objective, names)
        raise InputError(f"{error} (name one that is not installed with --objective)")
    return result.objective


def _objective_parameters(result: Result) -> dict[str, Any]:
    recorded = result.config.get("objective")
    parameters = recorded.get("parameters") if isinstance(recorded, dict) else None
    return parameters if isinstance(parameters, dict) else {}


def _compare(claimed: Result, scored: Result) -> None:
    size = math.fsum(abs(stop.cost) for stop in scored.plan or ())
    for key in ("value", "travel_cost", "travel_time"):
        reported, true = getattr(claimed, key), getattr(scored, key)
        if reported is None and key != "value":
            continue
        slack = min(1e-6, 1e-6 * size) + 1e-12 * size
        if reported is None or not math.isclose(reported, true, rel_tol=1e-9, abs_tol=slack):
            raise InputError(f"{key} is reported as {reported}, but it is {true}")
    if claimed.skipped and set(claimed.skipped) != set(scored.skipped):
        raise InputError(
            f"skipped is reported as {list(claimed.skipped)}, but it is {list(scored.skipped)}"
        )
    if claimed.bound is not None and claimed.value is not None:
        beats_by = (claimed.value - claimed.bound) * (1 if scored.sense == "max" else -1)
        if beats_by > 1e-9 * abs(claimed.value):
            raise InputError(f"the plan's value {claimed.value} beats its bound {claimed.bound}")
