"""The problem: an instance, the rules in force and the objective. It is built once, by `pose`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import attrs

from tsp4d_core.errors import InputError, attributed, unknown_name
from tsp4d_core.formats.time_text import read_time
from tsp4d_core.interfaces import Team
from tsp4d_core.interfaces.team import member_key
from tsp4d_core.model import Instance
from tsp4d_core.model.rules import CORE_RULES, Rule
from tsp4d_core.model.rules.in_force import blaming
from tsp4d_core.model.rules.opening_hours import OpeningHours
from tsp4d_core.model.rules.plain_rules import Horizon
from tsp4d_core.model.rules.rule import column_names
from tsp4d_core.model.validation import RETURN_COEFFICIENTS
from tsp4d_core.options import as_given, listed, option, options_of, stored_options
from tsp4d_core.registry import Wanted, catalog, class_of, make_component
from tsp4d_core.registry.spec import members
from tsp4d_core.solving.support import check_columns_read, check_role, parameters_for

_KEEP = "Keep only this route or vehicle."


@attrs.frozen
class ProblemOptions:
    """The options that pose the problem. Each rule declares its own."""

    objective: Wanted | None = option(
        None, "profit, cost, time, makespan, latency or another.", metavar="SPEC", read=as_given
    )
    horizon: float | None = option(
        None, "The time available, such as 120 or 'day 5, 18:00'.", metavar="H", is_time=True
    )
    spend_all: bool = option(False, "Use all of the horizon.")
    route: str | None = option(None, _KEEP, metavar="NAME")
    vehicle: str | None = option(None, _KEEP, metavar="NAME")
    start: str | None = option(None, "Begin the trip in this city.", metavar="CITY")
    ignore: tuple[str, ...] = option(
        (),
        "Switch off what the data state: hours, horizon, times, a rule or its column.",
        metavar="NAME",
        repeat=True,
        read=lambda given: tuple(map(str, listed(given))),
    )


@attrs.frozen
class Problem:
    """What is to be solved. `instance.rules` is the one source of the rules in force.

    Attributes:
        source, instance: the instance as it was loaded, and as it is posed.
        team: the objective, and the rules that are plugins.
        options: the flat options that were given.
    """

    source: Instance
    instance: Instance
    team: Team
    options: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)

    @property
    def has_horizon(self) -> bool:
        """Whether the instance's horizon limits this objective."""
        binds = self.team.objective.has_stays or self.instance.rules.horizon < math.inf
        return binds and self.instance.horizon is not None

    def description(self) -> dict[str, Any]:
        """The `problem` of a result: the data's hash, the options, and the rules in force."""
        posed, rules = self.instance, self.instance.rules
        plugins = [rule for rule in posed.rule_options.added if not isinstance(rule, Horizon)]
        names = rules.names - {"extend", "clock"} | {rule.name for rule in plugins}
        return {
            "name": self.source.name,
            "hash": self.source.digest,
            "horizon": posed.horizon if self.has_horizon else None,
            "spend_all": posed.spend_all,
            "route": self.options.get("route"),
            "vehicle": self.options.get("vehicle"),
            "start": posed.cities[posed.home] if posed.home or "start" in self.options else None,
            **posed.rule_options.keywords(),
            **{key: value for rule in plugins for key, value in stored_options(rule).items()},
            **({"rules": sorted(names)} if names else {}),
            # It follows from the file's unit of time, which is no part of the hash.
            **({"day": rules.hours.period} if rules.hours.period else {}),
        }


def pose(source: Instance, given: Mapping[str, Any]) -> Problem:
    """The problem that the data state, under those of the flat options that concern it."""
    given = _with_times_read(source, given)
    team = Team({}, {})
    wanted = given.get("objective", default_objective(source))
    team.add("objective", *make_component("objective", wanted, parameters_for("objective", given)))
    for place, (name, rule) in enumerate(_plugin_rules(source, given), 1):
        team.add(member_key("rule", place), name, rule)
    instance = posed_instance(source, given, team)
    _check_ignored(instance, team)
    for key in team.components:
        check_role(team, instance, key)
    check_columns_read(team, instance)
    problem = Problem(source, instance, team, options=given)
    _check_options_apply(problem)
    return problem


def posed_instance(source: Instance, given: Mapping[str, Any], team: Team) -> Instance:
    """`source` under the options of a `Problem`, and under the objective and rules of its team."""
    ignored = given.get("ignore", ())
    if "horizon" in ignored and source.horizon is not None:
        source = source.replace(horizon=None)
    if "times" in ignored and source.time_legs is not None:
        source = source.replace(time=None)
    rules = [team[key] for key in team.members("rule")]
    if "horizon" in given:
        rules.append(Horizon())
    names = {name for kind in (ProblemOptions, *CORE_RULES) for name in options_of(kind)}
    asked = {name: given[name] for name in given if name in names - {"objective"}}
    instance = source.posed(**asked, rule=rules)
    if instance.horizon is None and "horizon" not in ignored:
        instance = _ending_when_home_closes(instance)
    instance.rules  # noqa: B018 - bad rules are the input's fault, and not the objective's
    with team.acting("objective"):
        try:
            return team.objective.pose(instance)
        except InputError as error:  # the data's fault, so the team must not blame the objective
            raise attributed(error) from None


def installed_rules() -> list[type[Rule]]:
    """The classes of all rules that packages offer."""
    return [kind for _, kind in catalog().loaded("rule")]


def default_objective(instance: Instance) -> str:
    if instance.has_returns:
        return "profit"
    if instance.origin is not None and instance.origin.measure == "time":
        return "time"
    return "cost"


def _with_times_read(source: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options, with each time such as "18:00" as a number in the instance's unit."""
    chosen = [class_of("rule", wanted) for wanted in members(given.get("rule", []))]
    read = dict(given)
    for kind in (ProblemOptions, *CORE_RULES, *installed_rules(), *chosen):
        for name, declared in options_of(kind).items():
            if declared.is_time and name in given:
                time = read_time(declared.flag, given[name], source, is_horizon=name == "horizon")
                read[name] = declared.checked(time)
    return read


def _plugin_rules(source: Instance, given: Mapping[str, Any]) -> list[tuple[str, Rule]]:
    """Those that were chosen, and then the installed ones that a column or an option asks for."""

    def made(wanted: Wanted, place: int) -> tuple[str, Rule]:
        own = {name: given[name] for name in options_of(class_of("rule", wanted)) if name in given}
        settings = parameters_for(member_key("rule", place), given)
        return make_component("rule", wanted, own | settings)

    chosen = enumerate(members(given.get("rule", [])), 1)
    rules = [made(wanted, place) for place, wanted in chosen]
    data = source.posed(ignore=given.get("ignore"))
    for name, rule in rules:
        if rule.columns and not rule.columns_in(data):
            raise InputError(f"rule {name!r} needs the column {' or '.join(rule.columns)}")
    for kind in installed_rules():
        is_asked = {*kind.columns} & column_names(data) or options_of(kind).keys() & given.keys()
        if is_asked and not any(rule.name == kind.name for _, rule in rules):
            name, rule = made(kind, len(rules) + 1)
            with blaming(rule):
                if rule.is_on(data):
                    rules.append((name, rule))
    return rules


def _ending_when_home_closes(instance: Instance) -> Instance:
    """A home that only starts and ends the trip must be reached before it closes."""
    home, spells = instance.home, OpeningHours().spells(instance)
    if not spells or not spells[home] or instance.rule_options.given.get("daily"):
        return instance
    closes = max(times[1] for times, _ in spells[home])
    returns = (instance.city_attributes.get(key) for key in RETURN_COEFFICIENTS)
    has_work = instance.rules.min_stay[home] or any(c is not None and c[home] for c in returns)
    return instance if has_work or not 0 < closes < math.inf else instance.posed(horizon=closes)


def _check_ignored(instance: Instance, team: Team) -> None:
    ignored = instance.rule_options.ignore
    plugins = [type(team[key]) for key in team.members("rule")]
    kinds = [kind for kind in (*CORE_RULES, *installed_rules(), *plugins) if kind.columns]
    known = {"horizon", "times", *(name for kind in kinds for name in (kind.name, *kind.columns))}
    for name in sorted({*ignored} - known):
        raise InputError(f"--ignore: {unknown_name('rule or column', name, sorted(known))}")
    for rule, _ in instance.rules.in_force:
        in_use = rule.columns_in(instance)
        absent = {*ignored} & {*rule.columns} - column_names(instance)
        if in_use and absent:
            name = min(absent)
            raise InputError(f"--ignore {name}: there is no such column, only {', '.join(in_use)}")


def _check_options_apply(problem: Problem) -> None:
    instance, objective = problem.instance, problem.team.objective
    label, given = problem.team.label("objective"), problem.options
    has_hours = any(OpeningHours().spells(instance))
    if instance.spend_all and not objective.has_stays:
        raise InputError(f"--spend-all does not apply: {label} has no stays")
    if given.get("windows") and not has_hours:
        raise InputError("--windows: no city has opening hours in the columns opens and closes")
    if given.get("daily") and not has_hours and instance.departures is None:
        raise InputError("--daily repeats opening hours and departures, but the data have none")
    is_a_limit = problem.has_horizon and not (objective.has_stays or instance.rules.has_clock)
    if is_a_limit and objective.terms(instance) is None:
        raise InputError(
            f"{label} has no terms, so it cannot keep the horizon; "
            "solve without that with --ignore horizon"
        )
    is_table = instance.origin is not None and not instance.origin.is_exact
    lacks_times = instance.time_legs is None and "times" not in instance.rule_options.ignore
    if is_table and lacks_times and (problem.has_horizon or instance.rules.has_clock):
        raise InputError(
            f"the trip has {'a horizon' if problem.has_horizon else 'hours'}, but its legs have no "
            "times: give them in the column time, or by --modes for places with coordinates. "
            "If travel really takes no time, add --ignore times"
        )
