"""Running a study: check it, make the runs that its store lacks, and write the report."""

from __future__ import annotations

import contextlib
import itertools
import json
import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import attrs

from tsp4d_core.display import listed
from tsp4d_core.formats.messages import warn
from tsp4d_core.formats.results import result_from_document
from tsp4d_core.report import check_report_folder
from tsp4d_core.solving.origins import describe_unused
from tsp4d_core.study.definition import Study, load_study
from tsp4d_core.study.keys import at, without_input_warnings
from tsp4d_core.study.measuring import measure_later
from tsp4d_core.study.planning import Design
from tsp4d_core.study.reading import report_study
from tsp4d_core.study.runs import Runs, StudyStatus
from tsp4d_core.study.store import Store
from tsp4d_core.study.tasks import Planner, Task

_REFERENCE_SEED = 0


def run_study(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    report: bool = True,
    progress: Callable[[StudyStatus], object] | None = None,
) -> StudyStatus:
    """Check a study or its file, make the runs that the folder `out` lacks, and write the report.

    Args:
        jobs: the number of child processes; 1 by default.
        scheduler: instead of `jobs`, the address of a Dask scheduler.
        retry_failed: also make the runs again that failed before.
        progress: called once before the first run, and whenever runs have been stored.

    Raises:
        InputError: for a fault in the study, the folder or the cluster; not for a failed run.
        KeyboardInterrupt: on Ctrl-C, once the runs that have ended are stored.
    """
    design = checked_design(study)
    if report:
        check_report_folder(Path(out), design.files)
    with Runs(design.planner, Path(out), jobs, scheduler, retry_failed) as runs:
        runs.progress = progress or runs.progress
        run_design(design, runs)
        return attrs.evolve(runs.status, findings=report_study(out) if report else ())


def checked_design(study: Study | str | os.PathLike[str], *, keeps_all: bool = False) -> Design:
    loaded = study if isinstance(study, Study) else load_study(study)
    with contextlib.nullcontext() if loaded is study else at(str(study)):
        return Design(loaded, Planner(loaded, keeps_all=keeps_all))


def run_design(design: Design, runs: Runs) -> None:
    """Make this the study that the store is about, and make its runs."""
    runs.count_anew()
    tasks = list(map(runs.up_to_date, design.tasks))
    runs.store.describe(design.description(), tasks)
    unmeasured = set(_measure_stored(design, tasks, runs.store))
    missing = [
        (task, seed)
        for task, seed in _in_order(tasks, design.study.seeds)
        if runs.is_missing(task, seed, again=(task.key, seed) in unmeasured)
    ]
    runs.progress(runs.status)
    runs.make(missing)
    _point_out_unused(runs.store)


def _in_order(tasks: Sequence[Task], seeds: Sequence[int]) -> Iterator[tuple[Task, int]]:
    """By instance, to save memory, and then by seed, so that arms meet the same load."""
    for _, group in itertools.groupby(tasks, lambda task: task.entry):
        own = list(group)
        yield from ((task, _REFERENCE_SEED) for task in own if task.arm is None)
        yield from ((task, seed) for seed in seeds for task in own if task.arm is not None)


def _measure_stored(
    design: Design, tasks: Sequence[Task], store: Store
) -> Iterator[tuple[str, int]]:
    """Give stored runs the metrics that they lack, and yield those that must be made again."""
    for task in (task for task in tasks if design.metrics and task.arm is not None):
        if not (rows := store.unmeasured(task.key, design.metrics.keys())):
            continue
        with without_input_warnings():
            posed = pickle.loads(task.work).on(design.planner.instance(task.entry)).instance
        measured = {}
        for row in rows:
            result, has = result_from_document(json.loads(row["result"])), json.loads(row["has"])
            lacking = {key: metric for key, metric in design.metrics.items() if key not in has}
            if (values := measure_later(lacking, result, posed)) is None:
                yield task.key, row["seed"]
            else:
                measured[row["id"]] = values
        store.add_metrics(measured)


def _point_out_unused(store: Store) -> None:
    """One warning about the columns and sheets that no run used."""
    by_instance: dict[str, dict[str, str]] = {}
    for name, unused in store.unused_data():
        earlier = by_instance.get(name, unused)
        by_instance[name] = {key: earlier[key] for key in earlier if key in unused}
    if names := [name for name, unused in by_instance.items() if unused]:
        every = {key: advice for name in names for key, advice in by_instance[name].items()}
        warn(f"in {listed(names)}, {describe_unused(every)}")
