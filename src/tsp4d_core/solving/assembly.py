"""Choosing a component for each role that the solver needs, directly or through its parts."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from tsp4d_core.errors import InputError, InputWarning, RefusalError
from tsp4d_core.interfaces import Team
from tsp4d_core.interfaces.team import role_of
from tsp4d_core.model import Instance
from tsp4d_core.registry import Preset, catalog, find_class, parameters_of, parse_spec
from tsp4d_core.registry.preset import Choice, Wanted
from tsp4d_core.registry.spec import split_specs
from tsp4d_core.solving.components import fill_role
from tsp4d_core.solving.support import UnawareOfColumnsError

DEFAULT_PRESET = "paper"
# The other roles have no flag of their own.
_FLAGGED_ROLES = ("objective", "solver", "constructor", "pheromone", "local_search", "stay")


@attrs.frozen
class Request:
    """What the user asked for: components by role, their parameters, and the preset."""

    chosen: Mapping[str, Choice]
    settings: Mapping[str, Mapping[str, Any]]
    preset: str | Preset | None

    @property
    def roles(self) -> list[str]:
        return list(dict.fromkeys([*self.chosen, *self.settings]))


@attrs.frozen
class Assembly:
    """A team in starting order, and the presets that it was filled from, the main one first."""

    team: Team
    preset_name: str | None
    presets: Sequence[Preset]


class _UnusedOptionError(InputError):
    """An option has no meaning for this solver. Another that the preset offers may take it."""


def assemble(instance: Instance, objective: Team, request: Request) -> Assembly:
    """Complete a team that holds the objective, with the first solver whose parts all accept."""
    named = None if request.preset is None else find_preset(request.preset)
    solvers = request.chosen.get("solver") or _first_choice("solver", [named, _default_preset()])
    failures: list[InputError] = []
    candidates = solvers if isinstance(solvers, tuple) else (solvers,)
    for solver in candidates:
        try:
            if isinstance(solvers, tuple):
                _require_parameters(solver, request.settings.get("solver", {}))
            return _assemble_for(solver, instance, objective, request)
        except (RefusalError, _UnusedOptionError) as failure:
            if solver is candidates[-1] or _uses_all_roles(solver, request):
                failures.insert(0, failure)  # the last solver is the most general
    failures.sort(key=lambda failure: not isinstance(failure, UnawareOfColumnsError))
    # Prefer the refusal of a solver that accepted all the options.
    raise min(failures, key=lambda failure: not isinstance(failure, RefusalError))


def find_preset(wanted: str | Preset) -> Preset:
    preset = wanted if isinstance(wanted, Preset) else catalog().find("preset", wanted).load()
    for role in preset.components:
        if role == "objective" or role not in catalog().team_roles:
            known = (name for name in catalog().team_roles if name != "objective")
            raise InputError(f"preset: {catalog().unknown('role', role, known)}")
    return preset


def host_of(name: str) -> dict[str, str]:
    """Options of `solve` under which the role of this name is in use; empty if none is known."""
    role = catalog().role(name)
    if role.preset is not None:
        return {"preset": role.preset}
    entries = sorted(catalog().entries, key=lambda entry: entry.package != role.package)
    for kind in ("preset", "solver"):
        for entry in (entry for entry in entries if entry.role == kind):
            with contextlib.suppress(InputError):  # a broken plugin is reported where it is used
                found = entry.load()
                if role.name in (found.choices if kind == "preset" else found.uses):
                    return {kind: entry.name}
    return {}


def flag_of(role: str) -> str:
    """How the command line sets `role`."""
    name = role.replace("_", "-")
    return f"--{name}" if role in _FLAGGED_ROLES else f"--use {name}"


def _default_preset() -> Preset:
    return find_preset(DEFAULT_PRESET)


def _class_of(solver: Any) -> Any:
    found = find_class("solver", parse_spec(solver)) if isinstance(solver, str) else solver
    return found if isinstance(found, type) else type(found)


def _uses_all_roles(solver: Any, request: Request) -> bool:
    return {*map(role_of, request.roles)} <= {
        "objective",
        "solver",
        "stop",
        *_class_of(solver).uses,
    }


def _require_parameters(solver: Any, settings: Mapping[str, Any]) -> None:
    if not settings:
        return
    for key in settings.keys() - {parameter.name for parameter in parameters_of(_class_of(solver))}:
        raise _UnusedOptionError(f"no solver of this preset has the parameter {key!r}")


def _assemble_for(solver: Any, instance: Instance, objective: Team, request: Request) -> Assembly:
    team = Team(objective.components, objective.names)
    fill_role(team, instance, "solver", solver, request.settings.get("solver", {}))
    own = team.solver.preset
    main: str | Preset | None
    sources: list[str | Preset | None]
    if request.preset is None and "solver" in request.chosen:
        main, sources = own, [own]
    else:
        main = request.preset or DEFAULT_PRESET
        sources = [main, DEFAULT_PRESET, own]
    presets = [find_preset(source) for source in sources if source is not None]
    filler = _Filler(instance, team, request, presets)
    filler.fill_parts_of("solver")
    if "stop" in request.chosen or any("stop" in preset.choices for preset in presets[:1]):
        filler.fill("stop")
    _check_requested_roles(team, request)
    ordered = {key: team.components[key] for key in ["objective", *filler.started, "solver"]}
    name = main if isinstance(main, str) else None
    return Assembly(Team(ordered, team.names), name, [*presets, _default_preset()])


@attrs.define
class _Filler:
    """Fills roles depth first. `started` lists each component after those that it uses."""

    instance: Instance
    team: Team
    request: Request
    presets: Sequence[Preset]
    started: list[str] = attrs.field(factory=list)

    def fill_parts_of(self, key: str) -> None:
        uses = self.team.components[key].uses
        known = catalog().team_roles
        for role in sorted({uses} if isinstance(uses, str) else uses):
            if isinstance(uses, str):
                raise InputError(f"{self.team.label(key)}: write uses = {{{role!r}}}, as a set")
            if role not in known:
                unknown = catalog().unknown("role", role, known)
                raise InputError(f"{self.team.label(key)} uses an {unknown}")
        for role in known:
            if role in uses and (role != "stay" or self.team.objective.has_stays):
                self.fill(role)

    def fill(self, role: str) -> None:
        if role in self.team.components:
            return
        choice = self.request.chosen.get(role)
        choice = _first_choice(role, self.presets) if choice is None else choice
        for place, wanted in enumerate(_members(role, choice), 1):
            key = role if place == 1 else f"{role}#{place}"
            fill_role(self.team, self.instance, key, wanted, self.request.settings.get(key, {}))
            self.fill_parts_of(key)
            self.started.append(key)


def _first_choice(role: str, presets: Sequence[Preset | None]) -> Choice:
    for preset in presets:
        if preset is not None and role in preset.choices:
            return preset.choices[role]
    return catalog().role(role).default


def _members(role: str, choice: Choice) -> Sequence[Wanted | tuple[Wanted, ...]]:
    if choice is None or choice == []:
        names = ", ".join(catalog().names(role)) or "none is installed"
        raise InputError(f"the role {role} has no default: choose with {flag_of(role)} ({names})")
    if not catalog().role(role).several:
        if isinstance(choice, list):
            raise InputError(f"{flag_of(role)} takes one component, not {len(choice)}")
        return [choice]
    listed = choice if isinstance(choice, list) else [choice]
    return [
        one for each in listed for one in (split_specs(each) if isinstance(each, str) else [each])
    ]


def _check_requested_roles(team: Team, request: Request) -> None:
    for key in request.roles:
        role = role_of(key)
        if key not in team.components:
            raise _UnusedOptionError(f"{flag_of(role)} does not apply: {_why_absent(team, key)}")
    for key in request.roles:
        for other, component in team.components.items():
            if role_of(key) in component.ignores:
                message = f"{team.label(key)} has no effect: {team.label(other)} ignores it"
                warnings.warn(message, InputWarning, stacklevel=2)


def _why_absent(team: Team, key: str) -> str:
    role = role_of(key)
    if role == "stay" and not team.objective.has_stays:
        return f"{team.label('objective')} has no stays"
    if role in team.components:
        return f"there is no {key}, since {len(team.members(role))} fill that role"
    if role == "stop":
        return "no stop rule is chosen"
    hosts = ["solver", *(["constructor"] if "constructor" in team.components else [])]
    if role in _FLAGGED_ROLES or len(hosts) == 1:
        return f"{team.label('solver')} does not use that role"
    return f"neither {' nor '.join(map(team.label, hosts))} uses that role"
