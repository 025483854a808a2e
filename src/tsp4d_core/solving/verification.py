"""Checking a stored result or front against its instance."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from pathlib import Path
from typing import Any

import numpy as np

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats import Source, migrations
from tsp4d_core.formats.loading import load_for
from tsp4d_core.formats.messages import warn
from tsp4d_core.formats.results import load_result_or_front
from tsp4d_core.interfaces import Component, Run
from tsp4d_core.interfaces.axes import Axis, axis_names, find_axis
from tsp4d_core.interfaces.team import role_of
from tsp4d_core.model import Front, FrontPoint, Instance, Result
from tsp4d_core.model.component import EVERY_RULE
from tsp4d_core.model.front import signs
from tsp4d_core.model.hours import is_hours_column
from tsp4d_core.model.rules import CORE_RULES
from tsp4d_core.model.rules.rule import column_names
from tsp4d_core.options import listed, plain
from tsp4d_core.registry import catalog, class_of, make_component, parameters_of, parse_spec
from tsp4d_core.registry.spec import members
from tsp4d_core.solving.evaluation import from_first_stop, score_stops
from tsp4d_core.solving.options import PROBLEM_ROLES, load_options, option_groups, resolved
from tsp4d_core.solving.plans import planned, read_draft
from tsp4d_core.solving.problem import installed_rules, pose
from tsp4d_core.solving.results import why_infeasible
from tsp4d_core.solving.setup import Setup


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
    setup, stops = _as_recorded(instance, claimed, given), planned(claimed.plan or ())
    scored = score_stops(from_first_stop(setup, stops), stops)
    if scored.plan is None:
        raise InputError(f"the result is infeasible: {scored.message}")
    _compare(claimed, scored)
    return scored


def _as_recorded(instance: Source, claimed: Result, given: Mapping[str, Any]) -> Setup:
    """The problem that a result was made for."""
    source = migrations.with_former_hours(load_for(claimed, instance, load_options(given)), claimed)
    if claimed.plan is None:
        raise InputError(f"the result has no plan to verify: its status is {claimed.status}")
    names = option_groups()["problem"].keys() - {"objective"}
    options = {key: claimed.problem.get(key) for key in names}
    options["objective"] = _objective(claimed, given.get("objective"))
    options["rule"] = _rules(claimed, members(given.get("rule", [])))
    recorded = migrations.recorded_rules(claimed)
    if recorded is not None:
        options |= _without_other_rules(source, claimed, recorded)
    problem = pose(source, resolved(options))
    in_force = problem.description().get("rules", ())
    for name in sorted(set(recorded or ()) - EVERY_RULE - {"hours", *in_force}):
        raise InputError(f"it was made under the rule {name!r}; name that with --use rule=SPEC")
    return Setup.of(problem)


def _objective(result: Result, given: Any) -> Any:
    """The given one, or else a registered name: a file never picks code to load."""
    names = catalog().names("objective")
    if given is None and result.objective not in names:
        error = unknown_name("objective", result.objective, names)
        raise InputError(f"{error} (name one that is not installed with --objective)")
    return _with_parameters("objective", given or result.objective, result.config.get("objective"))


def _rules(result: Result, given: Sequence[Any]) -> list[Any]:
    """The plugin rules that the result records, from those given or installed, and any others."""
    waiting, rules = list(given), []
    for key, recorded in result.config.items():
        if role_of(key) == "rule" and isinstance(recorded, dict):
            name = recorded.get("name")
            found = [each for each in waiting if name in _names_of(each)][:1]
            if found:
                waiting.remove(found[0])
            elif name not in catalog().names("rule"):
                raise InputError(
                    f"it was made under the rule {name!r}; name that with --use rule=SPEC"
                )
            rules.append(_with_parameters("rule", found[0] if found else name, recorded))
    return [*rules, *waiting]


def _names_of(wanted: Any) -> tuple[str, str]:
    kind: Any = class_of("rule", wanted)
    return kind.__name__, kind.name


def _with_parameters(role: str, wanted: Any, recorded: Any) -> Any:
    """The component with the recorded parameters, unless the user's SPEC or object has its own."""
    parameters = recorded.get("parameters") if isinstance(recorded, dict) else None
    if isinstance(wanted, Component) or not isinstance(parameters, dict):
        return wanted
    own = parse_spec(wanted).parameters if isinstance(wanted, str) else {}
    changed = {
        each.name: parameters[each.name]
        for each in parameters_of(class_of(role, wanted))
        if each.name not in own and parameters.get(each.name) not in (None, plain(each.default))
    }
    return make_component(role, wanted, changed)[1]


def _without_other_rules(source: Instance, result: Result, recorded: Set[str]) -> dict[str, Any]:
    """Options that switch off what the data state, but the result was made without."""
    given = [str(name) for name in listed(result.problem.get("ignore") or ())]
    data = source.posed(ignore=given)
    others = {
        kind.name: columns
        for kind in (*CORE_RULES, *installed_rules())
        if (columns := column_names(data).intersection(kind.columns).difference(given))
        and kind.name not in {*recorded, *given}
    }
    if others and _would_be_in_force(data, others):
        names = ", ".join(sorted(set().union(*others.values())))
        warn(f"the result was made without the rules of the columns {names}, and is checked so")
    ignore = [*given, *others]
    if result.problem.get("horizon") is None:
        ignore.append("horizon")
    if source.time_legs is None:
        ignore.append("times")
    has_hours = any(map(is_hours_column, source.city_attributes)) and "hours" not in ignore
    return {"ignore": ignore} if has_hours else {"ignore": ignore, "windows": None}


def _would_be_in_force(data: Instance, names: Iterable[str]) -> bool:
    """A column may have no effect, as when no city is optional."""
    try:
        idle = {rule.name for rule, needs in data.rules.in_force if not needs}
    except InputError:
        return True
    return not idle.issuperset(names)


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
    draft = read_draft(instance, planned(point.plan))
    tour, stays = draft.tour, np.nan_to_num(draft.stays)
    scored = run.score(tour, stays)
    if not scored.feasible[0]:
        raise InputError(why_infeasible(run, scored))
    least = tour.visited * instance.rules.min_stay
    if not (run.objective.has_stays or np.allclose(stays, least, rtol=1e-9, atol=0)):
        raise InputError("without the axis profit, each stay must be its least")
    size = math.fsum(np.abs(tour.along(instance.cost_legs)[0]))
    for axis, reported in zip(axes, point.values, strict=True):
        true = float(
            axis.losses(instance, scored.tours, scored.stays, scored.value)[0]
            * signs((axis.name,))[0]
        )
        if not math.isclose(reported, true, rel_tol=1e-9, abs_tol=min(1e-6, 1e-6 * size)):
            raise InputError(f"{axis.name} is reported as {reported}, but it is {true}")
