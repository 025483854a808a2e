"""Checking a stored result or front against its instance."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats import Source
from tsp4d_core.formats.fronts import load_result_or_front
from tsp4d_core.formats.loading import load_for
from tsp4d_core.formats.messages import warn
from tsp4d_core.interfaces import Run
from tsp4d_core.interfaces.axes import Axis, axis_names, find_axis
from tsp4d_core.model import Front, FrontPoint, Instance, Result
from tsp4d_core.model.front import signs
from tsp4d_core.model.rules import CORE_RULES
from tsp4d_core.registry import catalog
from tsp4d_core.solving.evaluation import score_plan
from tsp4d_core.solving.options import PROBLEM_ROLES, load_options, option_groups, resolved
from tsp4d_core.solving.plans import read_plan
from tsp4d_core.solving.problem import pose
from tsp4d_core.solving.setup import Setup
from tsp4d_core.solving.violations import why_infeasible


def verify(instance: Source, result: Result | Front | str | Path, **options: Any) -> Any:
    """Score a result's plan afresh, under the options that it records, and return that score.

    Raises `InputError` if the plan is invalid, infeasible or misreported, or belongs to other
    data. A result never loads code, so give an `objective` or a `rule` that is not installed.
    The other `options` are those of `load`. The result repeats those that name no file.

    For a front, every point is checked, and that none dominates another. The front is returned.
    """
    given = resolved(options)
    for key in given.keys() - load_options(given).keys() - set(PROBLEM_ROLES):
        raise InputError(f"{key} does not apply: a result is checked as it was made")
    claimed = result if isinstance(result, Result | Front) else load_result_or_front(result)
    if isinstance(claimed, Front):
        if not claimed.points:
            raise InputError("the front has no points to verify")
        _check_front(claimed, _as_recorded(instance, claimed.result(0), given))
        return claimed
    setup = _as_recorded(instance, claimed, given)
    scored = score_plan(setup, *read_plan(setup.instance, claimed.plan or ()))
    if scored.plan is None:
        raise InputError(f"the result is infeasible: {scored.message}")
    _compare(claimed, scored)
    return scored


def _as_recorded(instance: Source, claimed: Result, given: Mapping[str, Any]) -> Setup:
    """The problem that a result was made for."""
    source = load_for(claimed, instance, load_options(given))
    if claimed.plan is None:
        raise InputError(f"the result has no plan to verify: its status is {claimed.status}")
    names = option_groups(given.get("rule"))["problem"]
    recorded = {key: claimed.problem.get(key) for key in names if key != "objective"}
    if _predates_rules(claimed):
        recorded["ignore"] = _columns_read_as_plain_data(source, recorded["start"])
    rules = claimed.problem.get("rules")
    if isinstance(rules, list) and "windows" in rules and not source.windows:
        recorded["windows"] = True  # a file can switch it on, and that is no part of the hash
    recorded |= {role: given[role] for role in PROBLEM_ROLES if role in given}
    if "objective" not in given:
        recorded["objective"] = _installed(claimed)
        recorded |= {f"objective.{k}": v for k, v in _objective_parameters(claimed).items()}
    options = resolved(recorded)
    return Setup.of(pose(source, options))


def _predates_rules(result: Result) -> bool:
    """Whether tsp4d wrote this result with no rule in force, as its first release always did."""
    return "spend_all" in result.problem and not {"rules", "ignore"} & result.problem.keys()


def _columns_read_as_plain_data(source: Instance, start: str | None) -> list[str]:
    """The columns that give rules now, but not in version 1.0. It warns if they matter."""
    columns = [key for rule in CORE_RULES if rule.name != "hours" for key in rule.columns]
    columns = [key for key in columns if key in source.city_attributes]
    with contextlib.suppress(InputError):
        if source.posed(start=start).rules.names & {"optional", "stay_limits"}:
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


def _check_front(front: Front, setup: Setup) -> None:
    """Raise `InputError` for a point that is invalid, infeasible, misreported or dominated."""
    run = Run(setup.instance, setup.team.copy(), setup.budget)
    run.start()
    axes = [find_axis(run.instance, name) for name in axis_names(front.axes)]
    for number, point in enumerate(front.points, 1):
        try:
            _check_point(run, axes, point)
        except InputError as error:
            raise InputError(f"point {number}: {error}") from error
    for at in np.flatnonzero(np.diff(front.values[:, 0]) < 0) + 1:
        raise InputError(f"points {at} and {at + 1} are not sorted by {front.axes[0]}")
    steps = np.sign(np.diff(front.values * signs(front.axes), axis=0))
    for at in np.flatnonzero(steps.prod(axis=1) >= 0) + 1:
        raise InputError(f"of points {at} and {at + 1}, one is no better on either axis")
    if front.complete and front.thinned:
        raise InputError("the front is reported as both complete and thinned")


def _check_point(run: Run, axes: list[Axis], point: FrontPoint) -> None:
    instance = run.instance
    tour, stays = read_plan(instance, point.plan)
    scored = run.score(tour, stays)
    if not scored.feasible[0]:
        raise InputError(why_infeasible(run, scored))
    least = tour.visited * instance.rules.min_stay
    if not (run.objective.has_stays or np.allclose(stays, least, rtol=1e-9, atol=0)):
        raise InputError("without the axis profit, each stay must be its least")
    size = math.fsum(np.abs(tour.along(instance.cost_legs)[0]))
    for axis, reported in zip(axes, point.values, strict=True):
        true = float(axis.losses(instance, scored.tours, scored.value)[0] * signs((axis.name,))[0])
        if not math.isclose(reported, true, rel_tol=1e-9, abs_tol=min(1e-6, 1e-6 * size)):
            raise InputError(f"{axis.name} is reported as {reported}, but it is {true}")
