"""Choosing a component for each role that the solver needs, directly or through its parts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from tsp4d_core.errors import InputError, RefusalError
from tsp4d_core.interfaces import Team
from tsp4d_core.interfaces.team import member_key, role_of
from tsp4d_core.model import Instance
from tsp4d_core.registry import Choice, Preset, catalog, class_of, default_preset, parameters_of
from tsp4d_core.registry.spec import members
from tsp4d_core.solving.options import algorithm_roles, flag_for, role_of_key
from tsp4d_core.solving.support import fill_role, parameters_for


class Assembly(NamedTuple):
    """A team in starting order, its preset's name, and the presets that may give its budget."""

    team: Team
    preset: str | None
    presets: Sequence[Preset]


class _UnusedOptionError(InputError):
    """An option has no meaning for this solver. Another that the preset offers may take it."""


def assemble(instance: Instance, problem: Team, given: Mapping[str, Any]) -> Assembly:
    """Complete a team that holds the objective, with the first solver whose parts all accept."""
    presets = [find_preset(given.get("preset") or default_preset("solve")), _default()]
    solvers = given.get("solver") or _first_choice("solver", presets)
    if not isinstance(solvers, tuple):
        return _assemble_for(solvers, instance, problem, given)
    failures: list[tuple[bool, str]] = []  # as text: a kept error would keep the callers' frames
    for solver in solvers:
        kind = class_of("solver", solver)
        try:
            known = {parameter.name for parameter in parameters_of(kind)}
            for key in parameters_for("solver", given).keys() - known:
                raise _UnusedOptionError(f"no solver of this preset has the parameter {key!r}")
            return _assemble_for(solver, instance, problem, given)
        except (RefusalError, _UnusedOptionError) as failure:
            asked = set(map(role_of, _asked_for(given)))
            if solver is solvers[-1] or asked <= {"solver", "stop", *kind.uses}:
                # The last solver is the most general, so its refusal comes first.
                failures.insert(0, (isinstance(failure, RefusalError), str(failure)))
    # Prefer the refusal of a solver that accepted all the options.
    is_refusal, cause = max(failures, key=lambda failure: failure[0])
    raise RefusalError(cause) if is_refusal else InputError(cause)


def find_preset(wanted: str | Preset) -> Preset:
    preset = wanted if isinstance(wanted, Preset) else catalog().find("preset", wanted).load()
    for role in preset.components:
        if role not in algorithm_roles():
            raise InputError(f"preset: {catalog().unknown('role', role, algorithm_roles())}")
    return preset


def host_of(name: str) -> dict[str, str]:
    """Options of `solve` under which the role of this name is in use; empty if none is known."""
    role = catalog().role(name)
    if role.preset is not None:
        return {"preset": role.preset}
    for kind in ("preset", "solver"):
        loaded = sorted(catalog().loaded(kind), key=lambda each: each[0].package != role.package)
        for entry, found in loaded:
            if role.name in (found.choices if kind == "preset" else found.uses):
                return {kind: entry.name}
    return {}


def _default() -> Preset:
    return find_preset(default_preset("solve"))


def _asked_for(given: Mapping[str, Any]) -> list[str]:
    """The team's keys for which the options give a component or a parameter."""
    roles = algorithm_roles()
    keys = [key for key in given if role_of_key(key) in roles]
    return ["solver" if key == "ants" else key.partition(".")[0] for key in keys]


def _assemble_for(
    solver: Any, instance: Instance, problem: Team, given: Mapping[str, Any]
) -> Assembly:
    team = Team(problem.components, problem.names)
    fill_role(team, instance, "solver", solver, parameters_for("solver", given))
    if "solver" in given and "preset" not in given:
        sources = [team.solver.preset]
    else:
        default = default_preset("solve")
        sources = [given.get("preset", default), default, team.solver.preset]
    presets = [find_preset(source) for source in sources if source is not None]
    filler = _Filler(instance, team, given, presets)
    filler.fill_parts_of("solver")
    if "stop" in given or (presets and "stop" in presets[0].choices):
        filler.fill("stop")
    _check_all_are_used(team, _asked_for(given))
    name = sources[0] if isinstance(sources[0], str) else None
    ordered = team.only(*problem.components, *filler.started, "solver")
    return Assembly(ordered, name, [*presets, _default()])


@attrs.define
class _Filler:
    """Fills roles depth first. `started` lists each component after those that it uses."""

    instance: Instance
    team: Team
    given: Mapping[str, Any]
    presets: Sequence[Preset]
    started: list[str] = attrs.field(factory=list)

    def fill_parts_of(self, key: str) -> None:
        uses, known = self.team.components[key].uses, catalog().team_roles
        if isinstance(uses, str):
            raise InputError(f"{self.team.label(key)}: write uses = {{{uses!r}}}, as a set")
        for role in sorted(set(uses) - set(known)):
            unknown = catalog().unknown("role", role, known)
            raise InputError(f"{self.team.label(key)} uses an {unknown}")
        for role in algorithm_roles():
            if role in uses and (role != "stay" or self.team.objective.has_stays):
                self.fill(role)

    def fill(self, role: str) -> None:
        if role in self.team.components:
            return
        choice = self.given[role] if role in self.given else _first_choice(role, self.presets)
        for place, wanted in enumerate(_members(role, choice), 1):
            key = member_key(role, place)
            fill_role(self.team, self.instance, key, wanted, parameters_for(key, self.given))
            self.fill_parts_of(key)
            self.started.append(key)


def _first_choice(role: str, presets: Sequence[Preset]) -> Choice:
    for preset in presets:
        if role in preset.choices:
            return preset.choices[role]
    return catalog().role(role).default


def _members(role: str, choice: Choice) -> list[Any]:
    if choice is None or choice == []:
        names = ", ".join(catalog().names(role)) or "none is installed"
        raise InputError(f"the role {role} has no default: choose with {flag_for(role)} ({names})")
    if catalog().role(role).several:
        return members(choice)
    if isinstance(choice, list):
        raise InputError(f"{flag_for(role)} takes one component, not {len(choice)}")
    return [choice]


def _check_all_are_used(team: Team, keys: Sequence[str]) -> None:
    for key in keys:
        role = role_of(key)
        if key not in team.components:
            raise _UnusedOptionError(f"{flag_for(role)} does not apply: {_why_absent(team, key)}")
        for other in (other for other, part in team.components.items() if role in part.ignores):
            raise _UnusedOptionError(
                f"{team.label(key)} has no effect: {team.label(other)} ignores it"
            )


def _why_absent(team: Team, key: str) -> str:
    role = role_of(key)
    if role == "stay" and not team.objective.has_stays:
        return f"{team.label('objective')} has no stays"
    if role in team.components:
        return f"there is no {key}, since {len(team.members(role))} fill that role"
    if role == "stop":
        return "no stop rule is chosen"
    if "constructor" in team.components and flag_for(role).startswith("--use"):
        return f"neither {team.label('solver')} nor {team.label('constructor')} uses that role"
    return f"{team.label('solver')} does not use that role"
