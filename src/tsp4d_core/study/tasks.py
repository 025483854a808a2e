"""A task is one arm on one instance. Its runs differ only in their seeds."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from tsp4d_core.code_hash import digest_of
from tsp4d_core.errors import InputError, PluginError
from tsp4d_core.interfaces import Budget
from tsp4d_core.model import Instance
from tsp4d_core.registry import catalog, parse_spec
from tsp4d_core.registry.spec import members, run_file
from tsp4d_core.report import Goal
from tsp4d_core.roles import Metric
from tsp4d_core.solving import Setup, declared_options, prepare, prepare_front, with_config
from tsp4d_core.solving.options import PROBLEM_ROLES, problem_options, with_files_moved
from tsp4d_core.study.arms import Arm, label
from tsp4d_core.study.definition import Study
from tsp4d_core.study.files_read import FileWatch, named_files
from tsp4d_core.study.fingerprints import Fingerprinter
from tsp4d_core.study.instances import InstanceEntry, located, located_choice
from tsp4d_core.study.jobs import Work, check_limits
from tsp4d_core.study.keys import LIMITS, PROGRAM_KEYS, at, without_input_warnings
from tsp4d_core.study.programs import Program, for_program, make_program
from tsp4d_core.study.sources import OWN_PACKAGES, Code

# They only narrow the choice, so such arms are ranked with the full model.
NARROWING_OPTIONS = ("route", "vehicle")
_DEFAULT_TIME_LIMIT = 3600.0


@attrs.frozen(kw_only=True)
class Task:
    """Runs with the same `key` and seed are the same run.

    Attributes:
        arm: None for a reference.
        problem, config: as in a result.
        sources: the hash of each component's source, by role, and of each observer's.
        work, code, candidate, time_limit: as in a `Job`.
    """

    entry: InstanceEntry
    arm: str | None
    key: str
    problem: Mapping[str, Any]
    config: Mapping[str, Any]
    sources: Mapping[str, str]
    goal: Goal
    time_limit: float
    work: bytes = attrs.field(repr=False)
    code: Sequence[Code] = attrs.field(repr=False)
    candidate: bytes | None = attrs.field(repr=False, default=None)


class Planner:
    """Turns options into setups and tasks. It keeps the last instance, or with `keeps_all` each."""

    def __init__(self, study: Study, *, keeps_all: bool = False) -> None:
        self.study, self.hasher = study, Fingerprinter()
        self.instance: Callable[[InstanceEntry], Instance]
        self.instance = functools.lru_cache(None if keeps_all else 1)(self._load)
        self.files_of: dict[InstanceEntry, dict[Path, str]] = {}
        self._digests: dict[InstanceEntry, str] = {}
        self._problems: dict[tuple[str, str], list[object]] = {}

    def _load(self, entry: InstanceEntry) -> Instance:
        if entry not in self._digests:
            with FileWatch().watching() as self.files_of[entry]:
                instance = entry.load()
        else:
            with without_input_warnings():
                instance = entry.load()
        if self._digests.setdefault(entry, instance.digest) != instance.digest:
            raise InputError(f"the instance {entry.name!r} has changed; run the study again")
        return instance

    def setup(self, options: Mapping[str, Any], entry: InstanceEntry) -> Setup:
        """The study's budget applies, unless `options` have limits of their own."""
        prepare_arm: Any = prepare_front if "axes" in options else prepare
        if entry.horizon is not None:  # it binds every objective, unlike that of a file
            options = {"horizon": entry.horizon, **options}
        try:
            setup: Setup = prepare_arm(self.instance(entry), **options)
        except PluginError as error:  # in a component's `check`, so every run would fail
            raise InputError(str(error)) from error
        if isinstance(setup.team.solver, Program):
            return for_program(setup, entry, self.study.budget)
        if options.keys() & LIMITS or not self.study.budget.limits:
            return setup
        return attrs.evolve(setup, budget=_shared_budget(self.study.budget, setup))

    def task(
        self,
        options: Mapping[str, Any],
        entry: InstanceEntry,
        arm: str | None,
        metrics: Mapping[str, Metric] | None = None,
    ) -> Task:
        """Metrics are no part of its key, since they cannot change a run."""
        setup, hasher = self.setup(options, entry), self.hasher
        problem, how = setup.description(), setup.run_options
        del problem["name"]
        hasher.used.clear()
        observers = hasher.observers()
        parts = [(role, one, setup.team.label(role)) for role, one in setup.team.components.items()]
        sources = {role: hasher.fingerprint(type(one), name) for role, one, name in parts}
        hashes = {role: hasher.fingerprint(one, name) for role, one, name in parts}
        others = setup.bounders and setup.bounders.solver, setup.first_plan
        identity = problem, hashes, observers, setup.budget.limits, how.threads
        key = digest_of((identity, hasher.fingerprint(others, "the bounding solver")))
        for metric in (metrics or {}).values():
            hasher.fingerprint(metric, "a metric")
        code = self.code_used()
        work = Work(
            setup=_portable(setup),
            source_files=frozenset(hasher.used & {""}).union(
                *(one.digests for one in code if one.package not in OWN_PACKAGES)
            ),
            data={role: [*named_files(one, name).values()] for role, one, name in parts},
            metrics=metrics or {},
        )
        return Task(
            entry=entry,
            arm=arm,
            key=key,
            problem=problem,
            config=setup.config() | {"threads": how.threads},
            sources=sources | observers,
            goal=self._goal(setup, options, hashes),
            time_limit=self._time_limit(setup, arm),
            work=hasher.pickled(work),
            code=code,
        )

    def code_used(self) -> list[Code]:
        return [one for name, one in self.hasher.code.items() if name in self.hasher.used]

    def _time_limit(self, setup: Setup, arm: str | None) -> float:
        if self.study.time_limit is not None and arm is not None:
            return self.study.time_limit
        seconds = setup.budget.seconds
        return _DEFAULT_TIME_LIMIT if seconds is None else 3 * seconds + 10

    def _goal(self, setup: Setup, options: Mapping[str, Any], hashes: Mapping[str, str]) -> Goal:
        """Problems that differ only inside their objective or rules get a number."""
        # The chosen rules come first. Those that the data switch on belong to the instance.
        rules = setup.team.members("rule")[: len(members(options.get("rule", [])))]
        words = _problem_in_words(setup, options, rules)
        code = sorted(hashes[role] for role in ("objective", *rules))
        alike = self._problems.setdefault((words, setup.source.digest), [])
        if code not in alike:
            alike.append(code)
        if alike.index(code):
            words += f" ({alike.index(code) + 1})"
        maximize = "axes" in setup.options or setup.team.objective.sense.sign > 0
        return Goal(label=words, maximize=maximize)


def with_files(arm: Arm, study: Study) -> Arm:
    """The arm with the files that it names found from the study's folder."""
    options = dict(arm.options)
    with at(f"arm {arm.name!r}"):
        if "config" in options:
            options = with_config(options | {"config": located(options["config"], study.folder)})
            if study.budget.limits:  # it replaces the file's
                options = {key: options[key] for key in options if key not in LIMITS}
        for role in options.keys() & catalog().roles:
            options[role] = located_choice(role, options[role], study.folder)
        if given := {key: options.pop(key) for key in PROGRAM_KEYS if key in options}:
            program = make_program(given, study.folder)
            for key in options.keys() & {"preset", "solver"}:
                raise InputError(f"{key} does not apply: the command is this arm's solver")
            options.pop("stop", None)  # like any limit but seconds
            options["solver"] = program
        if isinstance(options.get("warm_start"), str | os.PathLike):
            options["warm_start"] = located(options["warm_start"], study.folder)
    return attrs.evolve(arm, options=options)


def has_count_limit(setup: Setup) -> bool:
    """Whether the solver has any limit but seconds. The exact solver has none."""
    return bool(setup.team.solver.limits - {"seconds"})


def _shared_budget(budget: Budget, setup: Setup) -> Budget:
    if not has_count_limit(setup):
        return Budget(seconds=budget.seconds)
    check_limits(setup.team, budget)
    return budget.tightened(setup.budget) if "stop" in setup.options else budget


def _portable(setup: Setup) -> Setup:
    """The setup without its instance. SPECs name loaded modules, so no file is read again."""
    options = dict(setup.options)
    for role in options.keys() & catalog().roles:
        options[role] = with_files_moved(role, options[role], lambda file: run_file(file).__name__)
    absent: Any = None
    return attrs.evolve(setup, source=absent, instance=absent, options=options)


def _problem_in_words(setup: Setup, options: Mapping[str, Any], rules: Sequence[str]) -> str:
    """The objective, and the rules and options that change what its value means."""
    words = [label(setup.team.objective) + _place_of(options.get("objective"))]
    if "axes" in options:
        words[0] = f"hypervolume of {' and '.join(setup.options['axes'])}".replace(
            "profit", words[0]
        )
    words += sorted(f"rule {label(setup.team[role])}" for role in rules)
    words += sorted(f"{key} {label(options[key])}" for key in options if re.match("rule[.#]", key))
    given = problem_options(options).keys() - {*PROBLEM_ROLES, *NARROWING_OPTIONS}
    for key, declared in declared_options(options.get("rule")).items():
        if key in given and (value := declared.checked(options[key])) != declared.default:
            name = key.replace("_", " ")
            words.append(name if value is True else f"{name} {_amount(value)}")
    return ", ".join(words)


def _place_of(objective: Any) -> str:
    file = parse_spec(objective).file if isinstance(objective, str) else None
    return "" if file is None else f" of {Path(file).name}"


def _amount(value: Any) -> str:
    if isinstance(value, Mapping):
        return " and ".join(f"{name}={_amount(value[name])}" for name in sorted(value))
    if isinstance(value, list | tuple):
        return " and ".join(sorted(map(_amount, value)))
    return f"{value:.12g}" if isinstance(value, float) else label(value)
