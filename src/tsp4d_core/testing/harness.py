"""Running the checked plugin: with which objectives, other components and budget."""

from __future__ import annotations

import contextlib
import functools
import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from tsp4d_core.errors import InputError, RefusalError
from tsp4d_core.hybrid import Hybrid
from tsp4d_core.interfaces import Budget, Component, Run, Solver
from tsp4d_core.interfaces.team import describe_fault
from tsp4d_core.model import Instance
from tsp4d_core.registry import Preset, catalog
from tsp4d_core.solving import Setup, prepare
from tsp4d_core.solving.assembly import host_of
from tsp4d_core.solving.fronts import prepare_front
from tsp4d_core.testing import cases, stand_ins
from tsp4d_core.testing.subjects import Subject, find_subjects
from tsp4d_core.testing.trials import Trial

_ANTS = 8
_ITERATIONS = 6
_MAIN_OBJECTIVES = ("profit", "cost")
# Any other role is tried in a preset that uses it.
_STAND_IN_ROLES = {"preset", "objective", "rule", "stop", *Hybrid.uses, Hybrid.role}


class FaultError(Exception):
    """What the subject did wrong. The check adds what to change."""


class SkipError(Exception):
    """Why a check cannot be made."""


class Scenario(NamedTuple):
    """A case and an objective that the subject has accepted."""

    case: str
    setup: Setup

    def __str__(self) -> str:
        return f"on {self.case}, with {self.setup.team.label('objective')}"


class Harness:
    """Runs one subject. `base` is the instance from which all cases are made.

    `file` is the one that `base` was read from, if any.
    """

    def __init__(
        self, subject: Subject, base: Instance, objective: Subject | None, file: Path | None = None
    ) -> None:
        self.subject, self.base, self.file = subject, base, file
        self._objective = subject if subject.role == "objective" else objective

    @functools.cached_property
    def ordinary_trials(self) -> list[tuple[Scenario, Trial]]:
        """The runs on the ordinary instance. They come first, and several checks look at them.

        A subject that refuses them may serve only a rule. `base` is then put under that rule.
        """
        plain, refusals = self.base, []
        timed = plain.posed(rule=stand_ins.OnTheHour())
        for base in (plain, cases.with_optional_cities(plain), timed):
            self.base = base
            try:
                return self.trials(cases.ordinary, compares_inputs=True)
            except SkipError as refusal:
                refusals.append(refusal)
        self.base = plain
        raise refusals[0]

    @functools.cached_property
    def first_fault(self) -> str | None:
        """What goes wrong on the ordinary instance. Most checks are skipped until nothing does."""
        try:
            played = self.ordinary_trials
        except SkipError as refusal:
            return f"it accepts none of the kit's problems: {refusal}"
        except FaultError as fault:
            return str(fault)
        for problem, trial in played:
            if (
                trial.best is None
                and trial.message is None
                and trial.result.stopped_by != "seconds"
            ):
                return f"{problem}, the solver scored no plan: give tours to run.score"
        return None

    def problems(
        self,
        *makers: cases.Maker,
        objectives: Sequence[Subject] | None = None,
        iterations: int = _ITERATIONS,
        **partners: Component,
    ) -> list[Scenario]:
        """The cases under each objective, without the refused ones. `SkipError` if all are."""
        instances = [case for make in makers for case in make(self.base).items()]
        found: list[Scenario] = []
        refusals: list[InputError] = []
        is_hosted = self.subject.role not in _STAND_IN_ROLES
        for group in [objectives] if objectives else self._objective_groups():
            for (case, instance), objective in itertools.product(instances, group):
                try:
                    setup = self._prepare(case, instance, objective, partners)
                    budget = _short_budget(setup.team.solver, iterations, is_hosted)
                    found.append(Scenario(case, attrs.evolve(setup, budget=budget)))
                except InputError as refusal:
                    refusals.append(refusal)
            if found:
                return found
        raise SkipError(str(refusals[0]))

    def trials(
        self, *makers: cases.Maker, compares_inputs: bool = False, **options: Any
    ) -> list[tuple[Scenario, Trial]]:
        """A run on each of the `problems`, except those that are refused when they start."""
        played, refusals = [], []
        for problem in self.problems(*makers, **options):
            try:
                played.append((problem, self.play(problem, compares_inputs=compares_inputs)))
            except SkipError as refusal:
                refusals.append(refusal)
        if not played:
            raise refusals[0]
        return played

    def play(
        self,
        problem: Scenario,
        *,
        threads: int = 1,
        compares_inputs: bool = False,
        act: Callable[[Run], object] | None = None,
        **changes: Any,
    ) -> Trial:
        """One run, with `changes` to the problem's setup."""
        setup = attrs.evolve(problem.setup, **changes)
        with blaming(problem):
            return Trial(setup, self.roles(setup), threads, compares_inputs).play(act)

    def roles(self, setup: Setup) -> list[str]:
        """The roles that the subject fills."""
        if self.subject.role == "preset":
            return [role for role in setup.team.components if role != "objective"]
        return [self.subject.role] if self.subject.joins_runs else []

    def _objective_groups(self) -> Iterator[Sequence[Subject]]:
        """The second group is for a subject that serves only a variant."""
        if self._objective is not None:
            yield [self._objective]
        else:
            yield _objectives(_MAIN_OBJECTIVES)
            yield variant_objectives()

    def _prepare(
        self, case: str, instance: Instance, objective: Subject, partners: dict[str, Component]
    ) -> Setup:
        subject = self.subject
        assert isinstance(objective.target, Component)
        chosen: dict[str, Any] = {"preset": _stand_ins(partners), "objective": objective.target}
        if subject.role not in _STAND_IN_ROLES:
            chosen = (host_of(subject.role) or chosen) | {"objective": objective.target}
        if subject.joins_runs:
            chosen[subject.role] = subject.target
        try:
            if subject.role == "front":
                axes = "profit" if objective.name == "profit" else "cost", "time"
                setup = prepare_front(instance, axes, **chosen)
                setup.team["solver"].budget = Budget(iterations=2)  # of each run that it makes
            else:
                setup = prepare(instance, **chosen)
        except InputError:
            raise
        except Exception as error:
            raise FaultError(f"on {case}, {describe_fault(error, error.__traceback__)}") from error
        setup.team.names["objective"] = objective.name
        if subject.role != "preset" and subject.joins_runs:
            setup.team.names[subject.role] = subject.name
        return setup


def variant_objectives() -> list[Subject]:
    """The further objectives of the package that provides the main ones, and one without terms."""
    entries = [entry for entry in catalog().entries if entry.role == "objective"]
    packages = {entry.package for entry in entries if entry.name in _MAIN_OBJECTIVES}
    names = [entry.name for entry in entries if entry.package in packages]
    unstructured = Subject("objective", "without terms", stand_ins.Unstructured())
    return [*_objectives(name for name in names if name not in _MAIN_OBJECTIVES), unstructured]


def _objectives(names: Iterable[str]) -> list[Subject]:
    return [subject for name in names for subject in find_subjects(name, "objective")]


def _stand_ins(partners: dict[str, Component]) -> Preset:
    return Preset(
        solver=Hybrid(ants=_ANTS),
        constructor=partners.get("constructor", stand_ins.RandomTours()),
        pheromone=stand_ins.PlainDeposits(),
        local_search=stand_ins.NoSearch(),
        stay=stand_ins.PlainStays(),
    )


def _short_budget(solver: Solver, iterations: int, is_host: bool) -> Budget:
    if "iterations" in solver.limits:
        # An iteration of a host may call the subject hundreds of times, as ruin and recreate does.
        tours = 100 * iterations if is_host and "tours" in solver.limits else None
        return Budget(iterations=iterations, tours=tours)
    return Budget(tours=iterations * _ANTS) if "tours" in solver.limits else Budget(seconds=1.0)


@contextlib.contextmanager
def blaming(problem: Scenario | str) -> Iterator[None]:
    """Turn a refusal into a skip, and any other error or a numerical warning into a fault."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            yield
    except RefusalError as refusal:
        raise SkipError(str(refusal)) from refusal
    except (FaultError, SkipError):
        raise
    except Exception as error:
        raise FaultError(f"{problem}, {describe_fault(error, error.__traceback__)}") from error
