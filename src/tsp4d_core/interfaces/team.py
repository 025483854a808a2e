"""The components of one run, and which of them is blamed for an error."""

from __future__ import annotations

import importlib
import os
import pkgutil
import traceback
from collections.abc import Mapping
from pathlib import Path
from types import TracebackType
from typing import Any, cast

import numpy

from tsp4d_core import errors
from tsp4d_core.errors import InputError, PluginError, RefusalError, attributed
from tsp4d_core.interfaces.objective import Objective
from tsp4d_core.interfaces.roles import (
    LocalSearch,
    PheromonePolicy,
    Solver,
    StayTimeOptimizer,
    TourConstructor,
)
from tsp4d_core.model.component import Component
from tsp4d_core.options import plain

# These are never blamed for a fault: the core, NumPy, Python's import system and generated code.
_TRUSTED = (
    *(str(Path(module.__file__ or "").parent) + os.sep for module in (errors, numpy, importlib)),
    pkgutil.__file__,
    "<",
)


class Team:
    """Components and their names, by role. Roles that the solver does not use are absent.

    Where several components fill one role, their keys are "role", "role#2", "role#3" and so on.
    """

    def __init__(self, components: Mapping[str, Component], names: Mapping[str, str]) -> None:
        self.components = dict(components)
        self.names = dict(names)
        self.acting_role: str | None = None

    def __getitem__(self, role: str) -> Any:
        """The component in `role`."""
        self._require(role)
        return self.components[role]

    def _require(self, role: str) -> None:
        if role not in self.components:
            raise InputError(f"the team has no {role!r}; name that role in the class's `uses`")

    def add(self, key: str, name: str, component: Component) -> None:
        """Put a component in, or in the place of another."""
        self.names[key], self.components[key] = name, component

    def members(self, role: str) -> list[str]:
        """The keys of the components in `role`, for indexing and for `acting`."""
        return [key for key in self.components if role_of(key) == role]

    def copy(self) -> Team:
        """A team of copies, which share no state with these components."""
        return Team({role: part.copy() for role, part in self.components.items()}, self.names)

    def only(self, *keys: str) -> Team:
        """A team of these components alone, in this order."""
        return Team({key: self.components[key] for key in keys}, self.names)

    def describe(self) -> dict[str, Any]:
        """Each component's name and parameters, in the types of JSON."""
        return {
            key: {"name": self.names[key], "parameters": plain(component.parameters)}
            for key, component in self.components.items()
        }

    def acting(self, role: str) -> _Turn:
        """A context for calling one role: `run.rng` is its stream, and it is blamed for faults."""
        self._require(role)
        return _Turn(self, role)

    def label(self, role: str) -> str:
        """The role and its component as messages name them, such as "pheromone 'mmas'"."""
        return f"{role_of(role).replace('_', ' ')} {self.names[role]!r}"

    @property
    def objective(self) -> Objective:
        """The component that says what a plan is worth."""
        return cast("Objective", self["objective"])

    @property
    def stay(self) -> StayTimeOptimizer:
        """The component that chooses the stays of a tour."""
        return cast("StayTimeOptimizer", self["stay"])

    @property
    def constructor(self) -> TourConstructor:
        """The component that builds tours."""
        return cast("TourConstructor", self["constructor"])

    @property
    def pheromone(self) -> PheromonePolicy:
        """The component that changes the trails."""
        return cast("PheromonePolicy", self["pheromone"])

    @property
    def local_search(self) -> LocalSearch:
        """The component that improves tours."""
        return cast("LocalSearch", self["local_search"])

    @property
    def solver(self) -> Solver:
        """The component that runs the search."""
        return cast("Solver", self["solver"])


def member_key(role: str, place: int) -> str:
    """The key in `Team.components` of a role's component. `place` counts from 1."""
    return role if place == 1 else f"{role}#{place}"


def role_of(key: str) -> str:
    """The role of a key of `Team.components`."""
    return key.partition("#")[0]


class _Turn:
    __slots__ = ("_outer_role", "_role", "_team")

    def __init__(self, team: Team, role: str) -> None:
        self._team, self._role = team, role

    def __enter__(self) -> None:
        self._outer_role, self._team.acting_role = self._team.acting_role, self._role

    def __exit__(self, _: object, error: BaseException | None, trace: TracebackType | None) -> None:
        self._team.acting_role = self._outer_role
        if not isinstance(error, Exception) or isinstance(error, MemoryError):
            return
        if "_attributed" in vars(error):
            return
        label = self._team.label(self._role)
        if isinstance(error, RefusalError):
            served = "this problem" if self._role == "objective" else self._team.label("objective")
            raise attributed(RefusalError(f"{label} cannot serve {served}: {error}")) from error
        raise attributed(PluginError(f"{label} failed: {describe_fault(error, trace)}")) from error


def describe_fault(error: BaseException, trace: TracebackType | None) -> str:
    """One line: the error, and the last place in a plugin's own code that it passed."""
    cause = " ".join(str(error).split())
    if isinstance(error, PluginError):  # it has named its place already
        return cause
    if not isinstance(error, InputError):
        cause = f"{type(error).__name__}: {cause}"
    passed = traceback.extract_tb(trace)
    frames = [frame for frame in passed if not frame.filename.startswith(_TRUSTED)]
    return f"{cause} ({Path(frames[-1].filename).name}:{frames[-1].lineno})" if frames else cause
