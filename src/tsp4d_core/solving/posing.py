"""Posing the problem: the instance under its rules, and the objective."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.formats.messages import warn
from tsp4d_core.formats.time_text import read_time
from tsp4d_core.interfaces import Team
from tsp4d_core.model import Instance
from tsp4d_core.model.hours import is_hours_column
from tsp4d_core.model.rule_options import RULE_COLUMNS
from tsp4d_core.options import as_given, option, options_of
from tsp4d_core.registry import Wanted
from tsp4d_core.solving.origins import default_objective, measured_for
from tsp4d_core.solving.support import check_columns_read, fill_role, parameters_for

_KEEP = "Keep only this route or vehicle."
_ENDS = "Begin or end the trip there."


@attrs.frozen
class ProblemOptions:
    """The options that pose the problem."""

    objective: Wanted | None = option(
        None, "profit, cost, time, makespan or another.", metavar="SPEC", read=as_given
    )
    horizon: float | str | None = option(
        None, "The time available, such as 120 or 'day 5, 18:00'.", metavar="H"
    )
    spend_all: bool = option(False, "Use all of the horizon.")
    route: str | None = option(None, _KEEP, metavar="NAME")
    vehicle: str | None = option(None, _KEEP, metavar="NAME")
    start: str | None = option(None, _ENDS, metavar="CITY")
    end: str | None = option(None, _ENDS, metavar="CITY")
    open: bool = option(False, "End the trip anywhere, with no leg back.")
    change_cost: float = option(0.0, "The cost of changing vehicle.", metavar="C")
    change_time: float | str = option(0.0, "The time to change vehicle.", metavar="T")
    one_vehicle: bool = option(False, "Use one vehicle throughout, whichever is best.")
    cap: Any = option(
        None, "Limit a sum over the legs.", metavar="ATTRIBUTE=LIMIT", repeat=True, read=as_given
    )
    windows: bool = option(False, "Respect the cities' opening hours.")
    daily: bool = option(False, "Repeat the opening hours every 24 hours.")
    ignore: Any = option(
        None, "Switch off the rule of a city column.", metavar="COLUMN", repeat=True, read=as_given
    )


def instance_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the given options that `Instance.posed` takes."""
    names = [name for name in options_of(ProblemOptions) if name != "objective"]
    return {name: given[name] for name in names if name in given}


def pose(instance: Instance, given: Mapping[str, Any]) -> tuple[Instance, Team]:
    """The instance under the problem options among `given`, and a team of the objective alone."""
    for key, flag in (("horizon", "--horizon"), ("change_time", "--change-time")):
        if key in given:
            given = {**given, key: read_time(flag, given[key], instance)}
    objective = given.get("objective", default_objective(instance))
    posed = measured_for(objective, instance.posed(**instance_options(given)))
    posed.rules  # noqa: B018 - bad rules are the input's fault, and not the objective's
    team = Team({}, {})
    fill_role(team, posed, "objective", objective, parameters_for("objective", given))
    check_columns_read(team, posed)
    own_rules = team.objective.rules(posed).names - posed.rules.names
    if own_rules & {"spells", "daily"} and not posed.rules.windows:
        # The objective `windows` is older than these rules, so every component must be asked.
        return pose(instance, {**given, "windows": True})
    _check_options_apply(posed, team, given)
    return posed, team


def describe_problem(
    source: Instance, posed: Instance, team: Team, given: Mapping[str, Any]
) -> dict[str, Any]:
    """The `problem` of a result."""
    home, rules = posed.home, posed.rules
    return {
        "name": source.name,
        "hash": source.digest,
        "horizon": posed.horizon if _has_horizon(posed, team) else None,
        "spend_all": posed.spend_all,
        "route": given.get("route"),
        "vehicle": given.get("vehicle"),
        "start": posed.cities[home] if home or "start" in given else None,
        **posed.rule_options.keywords(),
        **({"rules": sorted(rules.names)} if rules.names else {}),
        # It follows from the file's unit of time, which is no part of the hash.
        **({"day": rules.hours.period} if rules.hours.period else {}),
    }


def _check_options_apply(posed: Instance, team: Team, given: Mapping[str, Any]) -> None:
    label, options = team.label("objective"), posed.rule_options
    if "horizon" in given and not _has_horizon(posed, team):
        raise InputError(f"--horizon does not apply: {label} has no stays, and --windows is off")
    if posed.spend_all and not team.objective.has_stays:
        raise InputError(f"--spend-all does not apply: {label} has no stays")
    if options.daily and not posed.rules.windows:
        raise InputError("--daily repeats the opening hours, so it needs --windows")
    if options.windows and not any(map(is_hours_column, posed.city_attributes)):
        if options.daily or team.objective.has_stays or posed.horizon is None:
            warn("--windows: no city has opening hours; they go in the columns opens and closes")
    elif options.windows and posed.time_legs is None and posed.rules.hours.closes.min() < np.inf:
        warn("--windows: the legs have no times, so travel takes none")
    others = [key for key in RULE_COLUMNS if key in posed.city_attributes]
    for column in options.ignore:
        if column not in others and {*others} - {*options.ignore}:
            warn(f"--ignore {column}: the cities have no such column, only {', '.join(others)}")


def _has_horizon(posed: Instance, team: Team) -> bool:
    return team.objective.has_stays or team.objective.rules(posed).windows
