"""The checks of one plugin, and running them as a call or as pytest tests."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

import attrs

from tsp4d_core.errors import unknown_name
from tsp4d_core.formats import load
from tsp4d_core.interfaces import Objective
from tsp4d_core.model import Instance
from tsp4d_core.model.rules import Rule
from tsp4d_core.testing import (
    cases,
    common_checks,
    data_checks,
    objective_checks,
    rule_checks,
    search_checks,
    support_checks,
)
from tsp4d_core.testing.definitions import Definition, declared_with, defined_in
from tsp4d_core.testing.harness import FaultError, Harness, SkipError
from tsp4d_core.testing.subjects import Plugin, Subject, find_subjects

# These explain a fault on the ordinary instance. Others would repeat it with the wrong advice.
_BASIC_CHECKS = (
    common_checks.valid_output,
    common_checks.parameters_are_fields,
    common_checks.inputs_unchanged,
)


class KitOptions(TypedDict, total=False):
    """The keywords of the kit's functions. None means "not given".

    Attributes:
        role: check a name in this role alone.
        instance: a small instance with the data that the plugin needs. The special cases, such
            as two cities, are cut from it. For a reader, a file in its format.
        objective: a SPEC or an objective to use in place of `profit` and `cost`.
    """

    role: str | None
    instance: Instance | str | Path | None
    objective: str | Objective | type[Objective] | None


class ConformanceError(AssertionError):
    """Checks failed. The message says what happened in each, and what to change."""


@attrs.frozen
class Outcome:
    """How one check ended. `detail` says why it failed or was skipped; `advice`, what to change."""

    subject: str
    check: str
    status: Literal["passed", "failed", "skipped"]
    detail: str = ""
    advice: str = ""

    def __str__(self) -> str:
        heading = f"{self.subject}: {self.check} {self.status}"
        lines = (f"{heading}: {self.detail}" if self.detail else heading, self.advice)
        return "\n    ".join(filter(None, lines))


@attrs.frozen
class Check:
    """One named check of one component or preset."""

    _definition: Definition
    _harness: Harness

    @property
    def name(self) -> str:
        """The name of the check."""
        return self._definition.test.__name__

    @property
    def subject(self) -> str:
        """The role and the name of what is checked."""
        return str(self._harness.subject)

    def run(self) -> Outcome:
        """Make the check. A fault of the plugin is returned, not raised."""
        harness = self._harness
        try:
            waits = harness.subject.joins_runs and self._definition not in _BASIC_CHECKS
            if waits and harness.first_fault is not None:
                raise SkipError("valid_output must pass first")
            self._definition.test(harness)
        except SkipError as reason:
            return Outcome(self.subject, self.name, "skipped", str(reason))
        except FaultError as fault:
            return Outcome(self.subject, self.name, "failed", str(fault), self._definition.advice)
        return Outcome(self.subject, self.name, "passed")


def checks_for(plugin: Plugin, **options: Unpack[KitOptions]) -> list[Check]:
    """The checks of a SPEC, a component, its class or a `Preset`, not yet run.

    A name that is registered in several roles is checked in each. The kit chooses a value for a
    required number or choice that is not given.
    """
    for key in options:
        if key not in KitOptions.__annotations__:
            raise unknown_name("option", key, KitOptions.__annotations__)
    instance, objective = options.get("instance"), options.get("objective")
    partner = None if objective is None else find_subjects(objective, "objective")[0]
    checks = []
    for subject in find_subjects(plugin, options.get("role")):
        if subject.role == "reader" and isinstance(instance, str | Path):
            harness = Harness(subject, cases.default_instance(), partner, Path(instance))
        elif instance is not None:
            harness = Harness(subject, load(instance), partner)
        elif isinstance(subject.target, Rule):
            harness = Harness(subject, cases.for_rule(subject.target), partner)
        else:
            harness = Harness(subject, cases.default_instance(), partner)
        checks += [Check(definition, harness) for definition in _definitions(subject)]
    return checks


def _definitions(subject: Subject) -> list[Definition]:
    modules = [data_checks]
    if subject.joins_runs:
        modules = [common_checks, objective_checks, search_checks, rule_checks]
        modules += [support_checks] if support_checks.declared_names(subject.target) else []
    own = [definition for module in modules for definition in defined_in(module, subject.role)]
    return own + declared_with(subject.role)


def check_plugin(plugin: Plugin, **options: Unpack[KitOptions]) -> list[Outcome]:
    """Run all of `checks_for(plugin)`, and raise `ConformanceError` if any fails."""
    outcomes = [check.run() for check in checks_for(plugin, **options)]
    failures = [str(outcome) for outcome in outcomes if outcome.status == "failed"]
    if failures:
        raise ConformanceError("\n".join(failures))
    return outcomes


def parametrize_with_checks(*plugins: Plugin, **options: Unpack[KitOptions]) -> Any:
    """A decorator that makes one test of each check of each plugin. It needs pytest.

    Example:
        @parametrize_with_checks("my-rule", MyRule(rho=0.5))
        def test_conformance(check):
            check()
    """
    import pytest

    def run(check: Check) -> None:
        outcome = check.run()
        if outcome.status == "skipped":
            pytest.skip(outcome.detail)
        if outcome.status == "failed":
            pytest.fail(str(outcome), pytrace=False)

    checks = [check for plugin in plugins for check in checks_for(plugin, **options)]
    ids = [f"{check.subject} {check.name}".replace("'", "").replace(" ", "-") for check in checks]
    tests = [functools.partial(run, check) for check in checks]
    return pytest.mark.parametrize("check", tests, ids=ids)
