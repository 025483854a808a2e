"""Turning the options of `solve` into a posed instance and checked components."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import attrs
import numpy as np

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats.messages import warn
from tsp4d_core.formats.time_text import read_time
from tsp4d_core.interfaces import Budget, Solver, Team
from tsp4d_core.interfaces.team import role_of
from tsp4d_core.model import Instance
from tsp4d_core.model.hours import is_hours_column
from tsp4d_core.model.rule_options import RULE_COLUMNS, RuleKeywords
from tsp4d_core.registry import Preset, catalog
from tsp4d_core.registry.preset import Choice, Wanted
from tsp4d_core.solving.assembly import Assembly, Request, assemble
from tsp4d_core.solving.components import fill_role
from tsp4d_core.solving.config import with_config
from tsp4d_core.solving.origins import default_objective, measured_for
from tsp4d_core.solving.support import UnawareOfColumnsError, check_columns_read

PROBLEM_OPTIONS = (
    "horizon",
    "spend_all",
    "route",
    "vehicle",
    "start",
    *RuleKeywords.__annotations__,
)

_Role: TypeAlias = Wanted | None


class ProblemOptions(RuleKeywords, total=False):
    """The keywords that pose the problem. None means "not given"."""

    objective: _Role
    horizon: float | str | None
    spend_all: bool
    route: str | None
    vehicle: str | None
    start: str | None


class Options(ProblemOptions, total=False):
    """The keywords of `solve` that choose the problem, the algorithm and the budget."""

    preset: str | Preset | None
    config: str | Path | None
    solver: _Role
    constructor: _Role
    pheromone: _Role
    local_search: _Role
    stay: _Role
    stop: _Role
    components: Mapping[str, Choice] | None
    use: Mapping[str, Choice] | Iterable[str] | None
    parameters: Mapping[str, Any] | None
    ants: int | str | None
    iterations: int | None
    tours: int | None
    evaluations: int | None
    seconds: float | None
    stagnation: int | None
    target: float | None


@attrs.frozen
class Setup:
    """A posed instance, and components that have accepted it. It can be run many times.

    `dropped` has the city columns whose rules a component did not know, and that are ignored.
    """

    source: Instance
    instance: Instance
    team: Team
    budget: Budget
    preset: str | None
    options: Mapping[str, Any]
    dropped: tuple[str, ...] = ()

    def problem(self) -> dict[str, Any]:
        """The `problem` of a result."""
        kept = {key: self.options.get(key) for key in ("route", "vehicle")}
        home, rules = self.instance.home, self.instance.rules
        return {
            "name": self.source.name,
            "hash": self.source.digest,
            "horizon": self.instance.horizon if _has_horizon(self.instance, self.team) else None,
            "spend_all": self.instance.spend_all,
            **{key: None if name is None else str(name) for key, name in kept.items()},
            "start": self.instance.cities[home] if home or "start" in self.options else None,
            **self.instance.rule_options.keywords(),
            **({"rules": sorted(rules.names)} if rules.names else {}),
            # It follows from the file's unit of time, which is no part of the hash.
            **({"day": rules.hours.period} if rules.hours.period else {}),
        }

    def config(self) -> dict[str, Any]:
        """The `config` of a result."""
        return {"preset": self.preset, **plain(self.team), "budget": self.budget.limits}


def plain(value: Any) -> Any:
    """`value` in the types of JSON."""
    if isinstance(value, Team):
        return {
            role: {"name": value.names[role], "parameters": plain(component.parameters)}
            for role, component in value.components.items()
        }
    if isinstance(value, Budget):
        return value.limits
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value if value is None or isinstance(value, str | numbers.Real) else repr(value)


def prepare(instance: Instance, **options: Unpack[Options]) -> Setup:
    """Resolve and check the options of `solve`. Any error that they can cause arises here."""
    given = resolved(options)
    return without_unknown_columns(instance, lambda source: _prepare(source, given))


def resolved(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are given, with those of their configuration, and each role as a key."""
    roles = catalog().team_roles
    given = given_options(_spread_roles(options), {*Options.__annotations__, *roles})
    return _configured(given) if "config" in given else given


def _configured(given: Mapping[str, Any]) -> dict[str, Any]:
    """Merge the options into those of the config file. A flag that is off counts as not given."""
    chosen = {key: value for key, value in given.items() if value is not False}
    single = {key.replace("-", "_"): value for key, value in chosen.pop("parameters", {}).items()}
    merged = with_config(chosen | single, Options.__annotations__)
    parameters = {key: merged.pop(key) for key in list(merged) if "." in key}
    return merged | {"parameters": parameters}


def without_unknown_columns(instance: Instance, set_up: Callable[[Instance], Setup]) -> Setup:
    """Call `set_up`. If a component cannot serve a column's rule, warn and retry without it."""
    dropped: tuple[str, ...] = ()
    while True:
        try:
            setup = set_up(instance.posed(ignore=dropped) if dropped else instance)
        except UnawareOfColumnsError as refusal:
            if set(refusal.columns) <= set(dropped):
                raise
            dropped += refusal.columns
            flags = " ".join(f"--ignore {column}" for column in refusal.columns)
            warn(f"{refusal}, so the run goes on without that rule, as with {flags}")
        else:
            ignored = {"ignore": setup.instance.rule_options.ignore} if dropped else {}
            options = {**setup.options, **ignored}
            return attrs.evolve(setup, source=instance, options=options, dropped=dropped)


def _prepare(instance: Instance, given: Mapping[str, Any]) -> Setup:
    settings = _settings_by_role(given)
    setup = pose(instance, given, settings.get("objective", {}))
    chosen = {role: given[role] for role in catalog().team_roles if role in given}
    assembly = assemble(setup.instance, setup.team, Request(chosen, settings, given.get("preset")))
    budget = _budget(given, assembly, setup.instance)
    return attrs.evolve(setup, team=assembly.team, budget=budget, preset=assembly.preset_name)


def given_options(options: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    for key in options:
        if key not in known:
            raise unknown_name("option", key, sorted(known))
    return {key: value for key, value in options.items() if value is not None}


def problem_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the given options that `Instance.posed` takes."""
    return {key: given[key] for key in PROBLEM_OPTIONS if key in given}


def pose(instance: Instance, given: Mapping[str, Any], settings: Mapping[str, Any]) -> Setup:
    """Apply the problem options. The team of the returned setup has only the objective."""
    for key, flag in (("horizon", "--horizon"), ("change_time", "--change-time")):
        if key in given:
            given = {**given, key: read_time(flag, given[key], instance)}
    objective = given.get("objective", default_objective(instance))
    posed = measured_for(objective, instance.posed(**problem_options(given)))
    posed.rules  # noqa: B018 - bad rules are the input's fault, and not the objective's
    team = Team({}, {})
    fill_role(team, posed, "objective", objective, settings)
    check_columns_read(team, posed)
    own_rules = team.objective.rules(posed).names - posed.rules.names
    if own_rules & {"spells", "daily"} and not posed.rules.windows:
        # The objective `windows` is older than these rules, so every component must be asked.
        return pose(instance, {**given, "windows": True}, settings)
    _check_options_apply(posed, team, given)
    return Setup(instance, posed, team, Budget(), None, given)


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


def _spread_roles(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, with each role of `components` and `use` as a keyword of its own."""
    spread = {key: value for key, value in options.items() if value is not None}
    for key in ("components", "use"):
        for role, wanted in components_by_role(spread.pop(key, {})).items():
            if role in spread:
                raise InputError(f"the role {role} is given twice")
            if not catalog().role(role).in_team:
                raise InputError(f"a {role} takes no part in a run, so it cannot be chosen here")
            spread[role] = wanted
    return spread


def components_by_role(given: Mapping[str, Any] | Iterable[str]) -> dict[str, Any]:
    """The choice for each role, read from a mapping or from texts of the form ROLE=SPEC."""
    if isinstance(given, Mapping):
        named = {catalog().role(str(role)).name: wanted for role, wanted in given.items()}
        return {role: wanted for role, wanted in named.items() if wanted is not None}
    chosen: dict[str, str] = {}
    for text in [given] if isinstance(given, str) else given:
        name, equals, spec = (part.strip() for part in str(text).partition("="))
        if not (equals and spec) or ":" in name:
            raise InputError(f"--use: expected ROLE=SPEC, as in crossover=pmx, not {text!r}")
        role = catalog().role(name)
        if role.name in chosen and not role.several:
            raise InputError(f"the role {role.name} is given twice")
        chosen[role.name] = f"{chosen[role.name]}+{spec}" if role.name in chosen else spec
    return chosen


def _settings_by_role(given: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Parameters that are given apart from a SPEC, as "role.key"."""
    settings: dict[str, dict[str, Any]] = {}
    roles = catalog().team_roles
    for path, value in given.get("parameters", {}).items():
        role, _, key = path.replace("-", "_").partition(".")
        if role_of(role) not in roles:
            raise InputError(f"parameter {path!r}: {catalog().unknown('role', role, roles)}")
        settings.setdefault(role, {})[key] = value
    if "ants" in given:
        settings.setdefault("solver", {})["ants"] = given["ants"]
    return settings


def _budget(given: Mapping[str, Any], assembly: Assembly, instance: Instance) -> Budget:
    team = assembly.team
    kept_to = team.solver.limits | {"seconds"}
    named = _stop_rule_limits(team)
    for key in sorted(Solver.limits & given.keys()):
        if key in named and "stop" in given:
            raise InputError(f"--{key} is given both on its own and by {team.label('stop')}")
        named[key] = given[key]
    for key in named:
        if key not in kept_to:
            raise InputError(f"--{key} does not apply: {team.label('solver')} has no such limit")
    if named or "stop" in given:
        return Budget(**named)
    # If the chosen preset has no limit that applies, use those of the default preset.
    for source in assembly.presets:
        own = source.budget(instance, team.objective) if callable(source.budget) else source.budget
        limits = {key: value for key, value in own.limits.items() if key in kept_to}
        if limits or "stop" in team.components:
            return Budget(**limits)
    return Budget()


def _stop_rule_limits(team: Team) -> dict[str, Any]:
    if "stop" not in team.components:
        return {}
    with team.acting("stop"):
        return dict(team["stop"].budget().limits)
