"""Checking every arm on every instance, and finding the key under which its runs are stored."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from tsp4d_core.errors import InputError, InputWarning, PluginError
from tsp4d_core.formats import load_result
from tsp4d_core.formats.file_names import instance_name
from tsp4d_core.formats.messages import listed, warn
from tsp4d_core.interfaces import Budget
from tsp4d_core.model import Instance
from tsp4d_core.registry import catalog, make_component
from tsp4d_core.registry.spec import split_specs
from tsp4d_core.report.records import labels_from_name
from tsp4d_core.roles import Metric
from tsp4d_core.solving import Setup, prepare, prepare_front, with_config
from tsp4d_core.solving.options import problem_options
from tsp4d_core.study.arms import Arm, label
from tsp4d_core.study.cells import Cell, make_cell
from tsp4d_core.study.definition import Study
from tsp4d_core.study.fingerprints import Fingerprinter
from tsp4d_core.study.instances import InstanceEntry, located, located_spec
from tsp4d_core.study.keys import LIMITS, PROGRAM_KEYS, at
from tsp4d_core.study.known_values import KnownValue, read_known_values
from tsp4d_core.study.manifest import make_manifest
from tsp4d_core.study.programs import for_program, make_program
from tsp4d_core.study.sources import Code, refuse_clashing_helpers

REFERENCE_PRESET = "exact"
RUN_DEFAULTS = {"threads": 1, "bound": False, "warm_start": None}


@attrs.frozen
class Design:
    """A checked study: a cell for each arm and reference on each instance, and their code.

    Attributes:
        metrics: each metric's key, by its name.
        labels: by instance, its family, its size and its own labels.
        known: by instance, its value in the study's file of references.
        manifest: what an export needs to know.
    """

    study: Study
    cells: Sequence[Cell]
    code: Sequence[Code]
    metrics: Mapping[str, str] = attrs.field(factory=dict)
    labels: Mapping[str, Mapping[str, str]] = attrs.field(factory=dict)
    known: Mapping[str, KnownValue] = attrs.field(factory=dict)
    manifest: Mapping[str, Any] | None = None


def design_study(study: Study) -> Design:
    """Raise any error that the study's instances and options can cause."""
    hasher = Fingerprinter()
    arms = [with_files(arm, study) for arm in study.arms]
    _check_fronts(study)
    names, metrics = _metrics(study, hasher)
    is_file = isinstance(study.reference, Path)
    known = read_known_values(Path(study.reference), study.instances) if is_file else {}
    cells: list[Cell] = []
    refusals: dict[str, InputError] = {}
    arms_warned: dict[str, dict[str, None]] = defaultdict(dict)
    labels = {}
    for entry in study.instances:
        instance = entry.load()
        labels[entry.name] = _labels(entry, instance)
        setups, references = [], {}
        for arm in arms:
            with at(f"arm {arm.name!r} on {entry.name}"), _noting_warnings(arms_warned, arm.name):
                setup, how = set_up(arm, instance, study.budget)
                setup = for_program(setup, entry, study.budget)
                cells.append(make_cell(entry.name, arm.name, setup, how, hasher, metrics))
            setups.append(setup)
            if study.reference == REFERENCE_PRESET:
                try:
                    exact = _reference_setup(setup, study.reference_budget)
                    cell = make_cell(entry.name, None, exact, RUN_DEFAULTS, hasher)
                    references[cell.key, cells[-1].goal] = attrs.evolve(cell, goal=cells[-1].goal)
                except InputError as refusal:
                    refusals[cells[-1].goal] = refusal
        _check_budget_is_shared(setups, study.budget)
        cells += references.values()
    refuse_clashing_helpers(hasher.code.values())
    for message, warned in arms_warned.items():
        warn(f"arm{'s' * (len(warned) > 1)} {listed(warned)}: {message}")
    _warn_of_refusals(refusals, cells)
    _warn_of_duplicates(cells)
    if known and len({(cell.instance, cell.goal) for cell in cells}) > len(known):
        warn(f"the known values are taken to be for {cells[0].goal} alone, as in the first arm")
    code = list(hasher.code.values())
    return Design(study, cells, code, names, labels, known, make_manifest(study, hasher))


def _check_fronts(study: Study) -> None:
    """Proofs, known values and outside programs all give one plan's value."""
    for arm in (arm for arm in study.arms if "axes" in arm.options):
        given = {"reference": study.reference != "best", **arm.options}
        for key in (key for key in ("reference", "bound", "command") if given.get(key)):
            raise InputError(f"arm {arm.name!r}: {key} does not apply to fronts, as axes asks for")


@contextlib.contextmanager
def _noting_warnings(arms_warned: Mapping[str, dict[str, None]], arm: str) -> Iterator[None]:
    """Collect the warnings, so that each is given once for all arms and instances."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield
    for each in caught:
        if issubclass(each.category, InputWarning):
            arms_warned[str(each.message)][arm] = None
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


def _labels(entry: InstanceEntry, instance: Instance) -> dict[str, str]:
    origin = instance_name(entry.source) if isinstance(entry.source, Path) else instance.name
    return {**labels_from_name(origin), "size": str(instance.size), **entry.labels}


def _metrics(study: Study, hasher: Fingerprinter) -> tuple[dict[str, str], dict[str, Metric]]:
    """Each metric's key by its name, and the metrics by their keys."""
    names, metrics = {}, {}
    with at("metrics"):
        for given in study.metrics:
            wanted = (
                located_spec("metric", given, study.folder) if isinstance(given, str) else given
            )
            name, metric = make_component("metric", wanted, {})
            name += "".join(label(metric).partition(":")[1:])
            if name in names:
                raise InputError(f"{name} is listed twice")
            names[name] = hasher.fingerprint(metric, f"metric {name!r}")
            metrics[names[name]] = metric
    return names, metrics


def with_files(arm: Arm, study: Study) -> Arm:
    """The arm with the files that it names found from the study's folder."""
    options = dict(arm.options)
    with at(f"arm {arm.name!r}"):
        if "config" in options:
            options = _with_config(options, study)
        for role in catalog().team_roles:
            if role in options:
                options[role] = located_choice(role, options[role], study.folder)
        if given := {key: options.pop(key) for key in PROGRAM_KEYS if key in options}:
            program = make_program(given, study.folder)
            for key in options.keys() & {"preset", "solver"}:
                raise InputError(f"{key} does not apply: the command is this arm's solver")
            options.pop("stop", None)  # like any limit but seconds
            options["solver"] = program
        if isinstance(options.get("warm_start"), str | os.PathLike):
            options["warm_start"] = load_result(located(options["warm_start"], study.folder))
    return attrs.evolve(arm, options=options)


def _with_config(options: Mapping[str, Any], study: Study) -> dict[str, Any]:
    """The options with those of their `config` file. The study's budget replaces the file's."""
    file = located(options["config"], study.folder)
    merged = with_config({**options, "config": file})
    return {key: merged[key] for key in merged if not (key in LIMITS and study.budget.limits)}


def located_choice(role: str, choice: Any, folder: Path) -> Any:
    if isinstance(choice, list):
        return [located_choice(role, each, folder) for each in choice]
    if not isinstance(choice, str):
        return choice
    specs = split_specs(choice) if catalog().role(role).several else [choice]
    return "+".join(located_spec(role, spec, folder) for spec in specs)


def set_up(arm: Arm, instance: Instance, budget: Budget) -> tuple[Setup, dict[str, Any]]:
    """The arm's setup, and its keywords for `execute`."""
    options = {key: value for key, value in arm.options.items() if "." not in key}
    parameters = {key: value for key, value in arm.options.items() if "." in key}
    how = {key: options.pop(key, default) for key, default in RUN_DEFAULTS.items()}
    try:
        prepare_arm: Any = prepare if "axes" not in options else prepare_front
        setup = prepare_arm(instance, parameters=parameters, **options, **how)
    except PluginError as error:  # in a component's `check`, so every run would fail
        raise InputError(str(error)) from error
    return _with_budget(budget, setup), how


def _with_budget(budget: Budget, setup: Setup) -> Setup:
    if not budget.limits:
        return setup
    if not _has_count_limit(setup):
        return attrs.evolve(setup, budget=Budget(seconds=budget.seconds))
    for key in budget.limits.keys() - setup.team.solver.limits - {"seconds"}:
        raise InputError(f"{setup.team.label('solver')} cannot keep to the budget's {key}")
    limits = dict(budget.limits)
    if "stop" in setup.options:  # the run ends at whichever limit comes first
        for key, own in setup.budget.limits.items():
            if key == "target" and limits.get(key, own) != own:
                raise InputError(f"target is given by the budget and by {setup.team.label('stop')}")
            limits[key] = min(own, limits.get(key, own))
    return attrs.evolve(setup, budget=Budget(**limits))


def _has_count_limit(setup: Setup) -> bool:
    """Whether the solver has any limit but seconds. The exact solver has none."""
    return bool(setup.team.solver.limits - {"seconds"})


def _check_budget_is_shared(setups: Iterable[Setup], budget: Budget) -> None:
    """Refuse arms whose presets stop at different limits. A named stop rule may vary."""
    own = {
        str(each.budget.limits)
        for each in setups
        if _has_count_limit(each) and "stop" not in each.options
    }
    if len(own) > 1 and not budget.limits:
        limits = " and ".join(sorted(own))
        raise InputError(f"the arms' presets stop at {limits}; give them one budget to share")


def _reference_setup(setup: Setup, budget: Budget) -> Setup:
    problem = problem_options(setup.options)
    exact = prepare(setup.source, preset=REFERENCE_PRESET, **problem)
    return attrs.evolve(exact, budget=budget)


def _warn_of_refusals(refusals: Mapping[str, InputError], cells: Sequence[Cell]) -> None:
    for goal, refusal in refusals.items():
        if all(cell.arm is not None for cell in cells):
            raise InputError(f"reference: {refusal}")
        warn(f"gaps under {goal} may be to the best value seen: {refusal}")


def _warn_of_duplicates(cells: Sequence[Cell]) -> None:
    """Warn of arms or instances that differ only in their names."""
    by_arm, by_instance = defaultdict(list), defaultdict(list)
    for cell in cells:
        if cell.arm is not None:
            by_arm[cell.arm].append(cell.key)
            by_instance[cell.instance].append(cell.key)
    for keys_by_name, message in (
        (by_arm, "the arms {} resolve to the same configuration, so they share their runs"),
        (by_instance, "the instances {} hold the same data, so the statistics count it repeatedly"),
    ):
        same = defaultdict(list)
        for name, keys in keys_by_name.items():
            same[tuple(keys)].append(name)
        for names in same.values():
            if len(names) > 1:
                warn(message.format(listed(names)))
