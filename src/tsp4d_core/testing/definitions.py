"""How a check is defined: in the kit's modules, or by a package with a role of its own."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any, TypeVar

import attrs

from tsp4d_core.interfaces import Run
from tsp4d_core.interfaces.team import describe_fault
from tsp4d_core.registry import catalog
from tsp4d_core.registry.role import resolve
from tsp4d_core.testing import cases
from tsp4d_core.testing.harness import FaultError, Harness, Scenario, blaming

RoleCheck = Callable[[Any, Run], object]
_Sample = TypeVar("_Sample")


@attrs.frozen
class Definition:
    """A function that raises `FaultError` or `SkipError`, and what to change after a fault.

    Attributes:
        roles: the roles that it applies to; all if empty.
        but: roles that it does not apply to.
    """

    test: Callable[[Harness], None]
    advice: str
    roles: tuple[str, ...] = ()
    but: tuple[str, ...] = ()


def check(
    *roles: str, advice: str, but: tuple[str, ...] = ()
) -> Callable[[Callable[[Harness], None]], Definition]:
    """A decorator that makes a function a check of these roles."""
    return lambda test: Definition(test, advice, roles, but)


def on_each(
    samples: Callable[[Harness], Iterable[tuple[Scenario | str, _Sample]]],
) -> Callable[[Callable[[_Sample], None]], Callable[[Harness], None]]:
    """A decorator that makes a test of one sample a test of all. Each comes with its place."""

    def decorate(test: Callable[[_Sample], None]) -> Callable[[Harness], None]:
        def test_all(harness: Harness) -> None:
            for where, sample in samples(harness):
                with blaming(where):
                    test(sample)

        test_all.__name__ = test.__name__
        return test_all

    return decorate


def defined_in(module: ModuleType, role: str) -> list[Definition]:
    """The module's checks of this role, in the order of its source."""
    found = (one for one in vars(module).values() if isinstance(one, Definition))
    return [one for one in found if role not in one.but and (not one.roles or role in one.roles)]


def declared_with(kind: str) -> list[Definition]:
    """The checks that were given in the declaration of a role."""
    role = catalog().roles.get(kind)
    if role is None or role.checks is None:
        return []
    return list(map(_as_definition, resolve(role.checks, f"the checks of {role.label}")))


def _as_definition(function: RoleCheck) -> Definition:
    @functools.wraps(function)
    def test(harness: Harness) -> None:
        role, faults = harness.subject.role, []

        def apply(run: Run) -> None:
            is_member = role in run.team.components
            with run.team.acting(role if is_member else "solver"):
                try:
                    function(run.team[role] if is_member else harness.subject.target, run)
                except AssertionError as fault:
                    faults.append(str(fault) or describe_fault(fault, fault.__traceback__))

        for problem in harness.problems(cases.ordinary, cases.plain_tsp):
            harness.play(problem, act=apply)
            if faults:
                raise FaultError(f"{problem}, {faults[0]}")

    return Definition(test, " ".join((inspect.getdoc(function) or "").split()))
