"""A whole tuning: check it, search, write the choice, and only then turn to the test instances."""

from __future__ import annotations

import contextlib
import copy
import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.formats.output_folder import OutputFolder, is_among
from tsp4d_core.interfaces import Budget
from tsp4d_core.report import check_report_folder
from tsp4d_core.report.records import TuningRecord
from tsp4d_core.study import Study, report_study
from tsp4d_core.study.arms import Arm
from tsp4d_core.study.definition import MAX_ARMS_FOR_PAIRS
from tsp4d_core.study.keys import at, without_input_warnings
from tsp4d_core.study.planning import Design
from tsp4d_core.study.running import run_design
from tsp4d_core.study.runs import Runs
from tsp4d_core.study.tasks import Planner
from tsp4d_core.tuning.arm_tuner import ArmTuner
from tsp4d_core.tuning.definition import Tuning, load_tuning
from tsp4d_core.tuning.runs import Evaluator, TuningStatus
from tsp4d_core.tuning.standings import gaps_of, with_no_plan_last

BEST_NAME = "best.toml"


@attrs.frozen(kw_only=True)
class TuningResult:
    """What a tuning found.

    Attributes:
        config: the file best.toml, for `solve(config=...)`.
        changes: the options in which that differs from the default.
        configs, records: by arm, its own file, and its progress, importance and ablation.
        status: the count of runs and of their errors.
        findings: the report's opening sentences.
    """

    config: Path
    changes: Mapping[str, Any]
    configs: Mapping[str, Path]
    records: Mapping[str, TuningRecord] = attrs.field(repr=False)
    status: TuningStatus
    findings: Sequence[str] = attrs.field(repr=False)


def tune(
    tuning: Tuning | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    report: bool = True,
    progress: Callable[[TuningStatus], object] | None = None,
) -> TuningResult:
    """Tune each arm, write best.toml in the folder `out`, test the outcome and write the report.

    The same call resumes a tuning that was stopped. The arguments are as for `run_study`.

    Raises:
        InputError: for a fault in the tuning, before any run; or in the folder or the cluster.
        KeyboardInterrupt: on Ctrl-C, once the runs that have ended are stored.
    """
    folder = Path(out)
    place = contextlib.nullcontext() if isinstance(tuning, Tuning) else at(str(tuning))
    tuning = tuning if isinstance(tuning, Tuning) else load_tuning(tuning)
    planner = Planner(copy.copy(tuning.test), keeps_all=True)
    with place:
        tuners, inputs = _checked(tuning, planner)
    configs = _files_of(tuners, folder)
    if report:
        check_report_folder(folder, inputs, is_tuning=True)
    output = OutputFolder(folder)
    output.check([BEST_NAME, *(file.name for file in configs.values())], inputs)
    earlier_choices = output.matching(BEST_NAME, "best-*.toml")
    with Runs(planner, folder, jobs, scheduler, retry_failed) as runs:
        evaluator = Evaluator(planner, runs, progress or (lambda _: None))
        # They would look like this tuning's if it is stopped.
        output.remove(name for name in earlier_choices if not is_among(folder / name, inputs))
        evaluator.begin("tuning", tuning.runs * len(tuners))
        planner.study.budget = _equal_work(tuners, evaluator) or tuning.test.budget
        for tuner in tuners:
            tuner.search(evaluator)
        best = _best_of(tuners)
        for tuner in tuners:
            tuner.write(configs[tuner.name])
        best.write(folder / BEST_NAME)
        evaluator.begin("ablation", None)
        records = {tuner.name: tuner.record(evaluator) for tuner in tuners}
        evaluator.begin("test", None)
        run_design(Design(_test_study(planner.study, tuners, [*records.values()]), planner), runs)
        findings = report_study(folder) if report else []
    return TuningResult(
        config=folder / BEST_NAME,
        changes=best.changes,
        configs=configs,
        records=records,
        status=evaluator.status,
        findings=findings,
    )


def _checked(tuning: Tuning, planner: Planner) -> tuple[list[ArmTuner], list[Path]]:
    """The tuners, and the files that they read. This raises any error that the file can cause."""
    training = copy.copy(tuning.test)
    training.instances, training.metrics, training.reference = tuning.instances, (), ()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the arms .* resolve to the same")  # until they are tuned
        trained = Design(training, planner)
    with at("test_instances"):
        for entry in tuning.test.instances:
            planner.instance(entry)
        with without_input_warnings():  # those of the arms are given when the test begins
            tested = Design(tuning.test, planner)
    seen = {mark: name for name, marks in trained.hashes.items() for mark in marks}
    for name, marks in tested.hashes.items():
        for mark in seen.keys() & marks:
            raise InputError(
                f"the test instance {name!r} holds the same data as {seen[mark]!r} in "
                "instances; an instance cannot be in both sets"
            )
    names = {arm.name for arm in tuning.test.arms} - tuning.spaces.keys()
    for name in names & {
        f"{arm}, {kind}" for arm in tuning.spaces for kind in ("default", "tuned")
    }:
        raise InputError(f"arms: the report needs the name {name!r} for another arm")
    arms = [arm for arm in tuning.test.arms if arm.name in tuning.spaces]
    with without_input_warnings():
        return [ArmTuner(arm, tuning, planner) for arm in arms], [*trained.files, *tested.files]


def _equal_work(tuners: Sequence[ArmTuner], evaluator: Evaluator) -> Budget | None:
    """A budget of the evaluations that the defaults make, if theirs leaves the work open.

    More ants would do more in an iteration, and a larger swarm more in a tour.
    """
    setups = [tuner.set_up({}) for tuner in tuners]
    limits = {key: value for setup in setups for key, value in setup.budget.limits.items()}
    open_limits = limits.keys() & {"iterations", "stagnation", "tours"}
    if not open_limits or any("evaluations" not in each.team.solver.limits for each in setups):
        return None
    if not (most := max(tuner.default_evaluations(evaluator) for tuner in tuners)):
        return None
    # Fewer ants need more iterations. Some limit remains, for a solver that scores few plans.
    raised = {key: max(limits[key], most) for key in open_limits - {"tours"}}
    return Budget(**limits | raised | {"evaluations": most})


def _files_of(tuners: Sequence[ArmTuner], folder: Path) -> dict[str, Path]:
    if len(tuners) == 1:
        return {tuners[0].name: folder / BEST_NAME}
    stems = [re.sub(r"\W+", "-", tuner.name).strip("-").lower()[:60] for tuner in tuners]
    if len(set(stems)) < len(stems):
        stems = [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]
    return {one.name: folder / f"best-{stem}.toml" for one, stem in zip(tuners, stems, strict=True)}


def _best_of(tuners: Sequence[ArmTuner]) -> ArmTuner:
    """Of the arms with the first one's objective, the best on the training runs that all share."""
    compared = [tuner for tuner in tuners if tuner.goal == tuners[0].goal]
    shared = [
        at for at in compared[0].best.losses if all(at in one.best.losses for one in compared)
    ]
    if not shared:
        return compared[0]
    losses = np.array([[tuner.best.losses[block] for block in shared] for tuner in compared])
    instances = np.tile([block.instance for block in shared], len(compared))
    gaps = with_no_plan_last(gaps_of(losses.ravel(), instances)).reshape(losses.shape)
    return compared[int(gaps.mean(axis=1).argmin())]


def _test_study(given: Study, tuners: Sequence[ArmTuner], records: list[TuningRecord]) -> Study:
    """Each tuned arm beside its default."""
    tuned = {tuner.name: tuner.options for tuner in tuners}
    arms: dict[str, Mapping[str, Any]] = {}
    for arm in given.arms:
        prefix = f"{arm.name}, " if len(given.arms) > 1 else ""
        if arm.name in tuned:
            arms |= {f"{prefix}default": arm.options, f"{prefix}tuned": tuned[arm.name]}
        else:
            arms[arm.name] = arm.options
    study = copy.copy(given)
    study.options, study.factors, study.tunings = {}, {}, records
    study.arms = [Arm(name, options, own=options) for name, options in arms.items()]
    study.all_pairs = 2 < len(arms) <= MAX_ARMS_FOR_PAIRS
    return study
