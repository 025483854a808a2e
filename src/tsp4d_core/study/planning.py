"""Checking every arm on every instance, before any run."""

from __future__ import annotations

import contextlib
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs

from tsp4d_core.display import listed
from tsp4d_core.errors import InputError, InputWarning
from tsp4d_core.formats.file_names import instance_name
from tsp4d_core.formats.messages import warn
from tsp4d_core.model import Instance
from tsp4d_core.registry import make_component
from tsp4d_core.report import Goal
from tsp4d_core.report.records import labels_from_name
from tsp4d_core.roles import Metric
from tsp4d_core.solving import Setup, default_preset
from tsp4d_core.solving.options import problem_options
from tsp4d_core.study.arms import Arm, label
from tsp4d_core.study.copies import data_hashes, data_that_count
from tsp4d_core.study.definition import Study
from tsp4d_core.study.files_read import FileWatch
from tsp4d_core.study.instances import InstanceEntry, located_choice
from tsp4d_core.study.keys import at, without_input_warnings
from tsp4d_core.study.known_values import read_known_values
from tsp4d_core.study.manifest import make_manifest
from tsp4d_core.study.tasks import Planner, Task, has_count_limit, with_files


class Design:
    """A checked study. Making it raises any error that its instances and options can cause.

    Attributes:
        tasks: one for each arm and each reference, on each instance.
        metrics, metric_keys: the metrics by their keys, and the keys by the metrics' names.
        known: by instance, its value in the study's file of references.
        files: the hash of each file that was read for all this.
        hashes: by instance, its `data_hashes`.
    """

    def __init__(self, study: Study, planner: Planner | None = None) -> None:
        self.study, self.planner = study, planner or Planner(study)
        self.tasks: list[Task] = []
        self.metrics: dict[str, Metric] = {}
        self.metric_keys: dict[str, str] = {}
        self.hashes: dict[str, list[object]] = {}
        self._labels: dict[str, dict[str, str]] = {}
        self._digests: dict[str, str] = {}
        self._first_with: dict[object, str] = {}
        self._arms_warned: dict[str, dict[str, None]] = defaultdict(dict)
        self._refusals: dict[Goal, InputError] = {}
        watch = FileWatch()
        with watch.watching() as read:
            arms = [with_files(arm, study) for arm in study.arms]
            _check_fronts(study)
            self._add_metrics()
            self.known = read_known_values(study)
            for entry in study.instances:
                self._add_instance(entry, arms)
                read |= self.planner.files_of[entry]  # it may have been loaded before
        data = {file: digest for file, digest in watch.inputs(read).items() if file.suffix != ".py"}
        self.files = data | self.planner.hasher.data
        self._warn()

    def description(self) -> dict[str, Any]:
        """What the store keeps of the study, in the types of JSON."""
        study = self.study
        configs = {task.arm: task.config for task in reversed(self.tasks)}
        return {
            "title": study.title,
            "instances": [entry.name for entry in study.instances],
            "seeds": list(study.seeds),
            "arms": [
                {"name": arm.name, "levels": arm.levels, "config": configs[arm.name]}
                for arm in study.arms
            ],
            "factors": {name: list(levels) for name, levels in study.factors.items()},
            "budget": study.budget.limits,
            "labels": self._labels,
            "digests": self._digests,
            "group_by": study.group_by,
            "all_pairs": study.all_pairs,
            "target_gap": study.target_gap,
            "metrics": self.metric_keys,
            "known": self.known,
            "tunings": [attrs.asdict(tuning) for tuning in study.tunings],
            "manifest": make_manifest(study, self.tasks, self.planner.hasher, self.files),
        }

    def _add_metrics(self) -> None:
        with at("metrics"):
            for given in self.study.metrics:
                wanted = located_choice("metric", given, self.study.folder)
                name, metric = make_component("metric", wanted, {})
                name += "".join(label(metric).partition(":")[1:])
                if name in self.metric_keys:
                    raise InputError(f"{name} is listed twice")
                key = self.planner.hasher.fingerprint(metric, f"metric {name!r}")
                self.metric_keys[name], self.metrics[key] = key, metric

    def _add_instance(self, entry: InstanceEntry, arms: Sequence[Arm]) -> None:
        self._add_labels(entry, self.planner.instance(entry))
        tasks: list[Task] = []
        references: dict[object, Task] = {}
        for arm in arms:
            with at(f"arm {arm.name!r} on {entry.name}"), self._noting_warnings(arm.name):
                tasks.append(self.planner.task(arm.options, entry, arm.name, self.metrics))
                goal = tasks[-1].goal
                if self.study.proves_optima and not (
                    entry.name in self.known and goal == tasks[0].goal
                ):
                    references |= self._reference(arm, entry, goal)
        self.tasks += [*tasks, *references.values()]
        problems = {(one.goal, str(one.problem)): arm for one, arm in zip(tasks, arms, strict=True)}
        with without_input_warnings():
            if not self.study.budget.limits and len(arms) > 1:
                _refuse_unequal_budgets(self.planner.setup(arm.options, entry) for arm in arms)
            setups = (self.planner.setup(arm.options, entry) for arm in problems.values())
            self._note_copy(entry.name, list(map(data_that_count, setups)))

    def _add_labels(self, entry: InstanceEntry, instance: Instance) -> None:
        origin = instance_name(entry.source) if isinstance(entry.source, Path) else instance.name
        own = {**labels_from_name(origin), "size": str(instance.size)}
        self._labels[entry.name] = own | dict(entry.labels)

    def _note_copy(self, name: str, data: Sequence[Instance]) -> None:
        self.hashes[name] = data_hashes(data)
        trip = tuple((one.horizon, one.end, one.begin) for one in data)
        marks = [(digest, trip) for digest in self.hashes[name]]
        first = next((self._first_with[one] for one in marks if one in self._first_with), name)
        self._first_with |= dict.fromkeys(marks, first)
        self._digests[name] = first

    def _reference(self, arm: Arm, entry: InstanceEntry, goal: Goal) -> dict[object, Task]:
        exact = {"preset": default_preset("proof"), "seconds": self.study.reference_seconds}
        try:
            task = self.planner.task(problem_options(arm.options) | exact, entry, None)
        except InputError as refusal:
            self._refusals[goal] = refusal
            return {}
        return {(task.key, goal): attrs.evolve(task, goal=goal)}

    @contextlib.contextmanager
    def _noting_warnings(self, arm: str) -> Iterator[None]:
        """Collect the warnings, so that each is given once for all arms and instances."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield
        for each in caught:
            if issubclass(each.category, InputWarning):
                self._arms_warned[str(each.message)][arm] = None
            else:
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)

    def _warn(self) -> None:
        for message, arms in self._arms_warned.items():
            warn(f"{'arms' if len(arms) > 1 else 'arm'} {listed(arms)}: {message}")
        for goal, refusal in self._refusals.items():
            if all(task.arm is not None for task in self.tasks):
                raise InputError(f"reference: {refusal}")
            warn(f"gaps under {goal.label} may be to the best value seen: {refusal}")
        if self.known and len({task.goal for task in self.tasks}) > 1:
            first = self.tasks[0].goal.label
            warn(f"the known values are taken to be for {first} alone, as in the first arm")
        keys_by_arm, same = defaultdict(list), defaultdict(list)
        for task in (task for task in self.tasks if task.arm is not None):
            keys_by_arm[task.arm].append(task.key)
        for arm, keys in keys_by_arm.items():
            same[tuple(keys)].append(arm)
        for twins in (twins for twins in same.values() if len(twins) > 1):
            warn(
                f"the arms {listed(twins)} resolve to the same configuration, and share their runs"
            )


def _check_fronts(study: Study) -> None:
    """Proofs, known values and outside programs all give one plan's value."""
    for arm in (arm for arm in study.arms if "axes" in arm.options):
        given = {"reference": study.known_file or study.proves_optima, **arm.options}
        for key in (key for key in ("reference", "bound", "command") if given.get(key)):
            raise InputError(f"arm {arm.name!r}: {key} does not apply to fronts, as axes asks for")


def _refuse_unequal_budgets(setups: Iterable[Setup]) -> None:
    """Refuse arms whose presets stop at different limits. A named stop rule may vary."""
    counted = (each for each in setups if has_count_limit(each) and "stop" not in each.options)
    if len(own := {str(each.budget.limits) for each in counted}) > 1:
        limits = " and ".join(sorted(own))
        raise InputError(f"the arms' presets stop at {limits}; give them one budget to share")
