"""Making the runs of a study that its store lacks."""

from __future__ import annotations

import contextlib
import html
import itertools
import json
import os
import pickle
import signal
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.formats.results import result_from_document
from tsp4d_core.interfaces.budget import whole_number
from tsp4d_core.model import Instance
from tsp4d_core.report import check_report_folder
from tsp4d_core.solving.interrupts import handling_ctrl_c
from tsp4d_core.study.cells import REFERENCE_SEED, Cell, Recipe
from tsp4d_core.study.definition import Study, load_study
from tsp4d_core.study.instances import InstanceEntry
from tsp4d_core.study.jobs import Job, Outcome
from tsp4d_core.study.keys import at, without_input_warnings
from tsp4d_core.study.measuring import measure_later
from tsp4d_core.study.planning import Design, design_study
from tsp4d_core.study.pool import Pool, local_pool
from tsp4d_core.study.reading import report_study
from tsp4d_core.study.sources import Code
from tsp4d_core.study.store import Store, open_store
from tsp4d_core.study.unused import point_out_unused
from tsp4d_core.tabular import html_table

MAX_JOBS = 1024
_DEFAULT_TIME_LIMIT = 3600.0


@attrs.frozen(kw_only=True)
class StudyStatus:
    """How far a study has come.

    Attributes:
        total: the study's distinct runs, of which `references` are solves for a reference.
        reused, made: those found in the store, and those made by this call.
        errors: how many of either failed, by their error.
        findings: the report's opening sentences, once it is written.
    """

    total: int
    references: int
    reused: int
    made: int = 0
    errors: Mapping[str, int] = attrs.field(factory=dict)
    findings: Sequence[str] = ()

    @property
    def failed(self) -> int:
        """The number of runs that failed."""
        return sum(self.errors.values())

    @property
    def left(self) -> int:
        """The number of runs that are still to be made."""
        return self.total - self.reused - self.made

    def _repr_html_(self) -> str:
        facts = {key: getattr(self, key) for key in ("total", "reused", "made", "failed", "left")}
        findings = "".join(f"<li>{html.escape(sentence)}</li>" for sentence in self.findings)
        return f"{html_table('Runs of the study', facts=facts)}<ul>{findings}</ul>"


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
    children = checked_jobs(jobs, scheduler)
    design = _checked(study)
    if report:
        check_report_folder(Path(out), design.study.input_files())
    cells = {cell.key: cell for cell in reversed(design.cells)}
    with open_store(Path(out)) as store:
        store.describe(design)
        kept = {
            run: error
            for run, (status, error) in store.statuses().items()
            if not (retry_failed and status == "failed")
        }
        for run in _measure_stored(design, store):
            kept.pop(run, None)
        status = _first_status(design.study, cells.values(), kept)

        def keep(outcomes: Sequence[Outcome]) -> None:
            nonlocal status
            if outcomes:
                store.add(outcomes, cells)
                errors = Counter(status.errors) + Counter(
                    run.error for run in outcomes if run.error
                )
                status = attrs.evolve(status, made=status.made + len(outcomes), errors=dict(errors))
            if progress is not None:
                progress(status)

        keep([])
        if status.left:
            pool = open_pool(design.code, min(children, status.left), scheduler)
            with closing_pool(pool, keep):
                run_jobs(_jobs(design, set(kept)), pool, keep)
        point_out_unused(store)
        return attrs.evolve(status, findings=report_study(out)) if report else status


def checked_jobs(jobs: int | None, scheduler: str | None) -> int:
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs does not apply with --scheduler: each worker thread is one job")
    if jobs is not None and whole_number("jobs", jobs) > MAX_JOBS:
        raise InputError(f"jobs must be at most {MAX_JOBS}, not {jobs}")
    return int(jobs or 1)


def _checked(study: Study | str | os.PathLike[str]) -> Design:
    if isinstance(study, Study):
        return design_study(study)
    loaded = load_study(study)
    with at(str(study)):
        return design_study(loaded)


def _measure_stored(design: Design, store: Store) -> Iterator[tuple[str, int]]:
    """Give stored runs the metrics that they lack, and yield those that must be made again."""
    cells = {cell.key: cell for cell in design.cells if cell.arm is not None}
    for entry in design.study.instances if design.metrics else ():
        rows = store.unmeasured(entry.name, set(design.metrics.values()))
        instance, measured = None, {}
        for key, alike in itertools.groupby(rows, lambda row: row["setup"]):
            instance = instance or _loaded_again(entry, cells[key].problem["hash"])
            recipe: Recipe = pickle.loads(cells[key].recipe)
            posed = recipe.setup(instance).instance
            for row in alike:
                result = result_from_document(json.loads(row["result"]))
                has = json.loads(row["measured"])
                lacking = {name: one for name, one in recipe.metrics.items() if name not in has}
                if (values := measure_later(lacking, result, posed)) is None:
                    yield key, row["seed"]
                else:
                    measured[row["id"]] = values
        if measured:
            store.add_metrics(measured)


def _seeds(cell: Cell, study: Study) -> Sequence[int]:
    return [REFERENCE_SEED] if cell.arm is None else study.seeds


def _first_status(
    study: Study, cells: Iterable[Cell], kept: Mapping[tuple[str, int], str]
) -> StudyStatus:
    errors = [kept.get((cell.key, seed)) for cell in cells for seed in _seeds(cell, study)]
    return StudyStatus(
        total=len(errors),
        references=sum(cell.arm is None for cell in cells),
        reused=sum(error is not None for error in errors),
        errors=dict(Counter(filter(None, errors))),
    )


def open_pool(code: Sequence[Code], size: int, scheduler: str | None) -> Pool:
    if scheduler is None:
        return local_pool(code, size)
    from tsp4d_core.study.cluster import ClusterPool

    return ClusterPool(code, scheduler)


def _jobs(design: Design, skipped: set[tuple[str, int]]) -> Iterator[Job]:
    """The jobs by instance, to save memory, and then by seed, so arms meet the same load."""
    study = design.study
    entries = {entry.name: entry for entry in study.instances}
    for name, group in itertools.groupby(design.cells, lambda cell: cell.instance):
        cells = list(group)
        references = ((cell, REFERENCE_SEED) for cell in cells if cell.arm is None)
        runs = ((cell, seed) for seed in study.seeds for cell in cells if cell.arm is not None)
        instance = None
        for cell, seed in itertools.chain(references, runs):
            if (cell.key, seed) not in skipped:
                skipped.add((cell.key, seed))
                instance = instance or _pickled_instance(entries[name], cell.problem["hash"])
                yield Job(cell.key, seed, time_limit(cell, study), name, instance, cell.recipe)


def _pickled_instance(entry: InstanceEntry, digest: str) -> bytes:
    return pickle.dumps(_loaded_again(entry, digest), pickle.HIGHEST_PROTOCOL)


def _loaded_again(entry: InstanceEntry, digest: str) -> Instance:
    with without_input_warnings():
        instance = entry.load()
    if instance.digest != digest:
        raise InputError(f"the instance {entry.name!r} has changed; run the study again")
    return instance


def time_limit(cell: Cell, study: Study) -> float:
    if study.time_limit is not None and cell.arm is not None:
        return study.time_limit
    seconds = cell.config["budget"].get("seconds")
    return _DEFAULT_TIME_LIMIT if seconds is None else 3 * float(seconds) + 10


def run_jobs(
    jobs: Iterator[Job], pool: Pool, keep: Callable[[Sequence[Outcome]], None], ahead: int = 0
) -> None:
    """Make the runs, and leave the pool open for more.

    Unless some jobs may wait `ahead` in the queue, no run begins before the last is kept.
    """
    with _noting_interrupt() as interrupt:
        while not interrupt.is_set():
            for job in itertools.islice(jobs, max(pool.size + ahead - pool.unfinished, 0)):
                pool.submit(job)
            if not pool.unfinished:
                break
            if outcomes := pool.collect():
                keep(outcomes)
            pool.check()
    if interrupt.is_set():
        raise KeyboardInterrupt


@contextlib.contextmanager
def closing_pool(pool: Pool, keep: Callable[[Sequence[Outcome]], None]) -> Iterator[None]:
    """Close the pool at the end, and keep the runs that had ended by then."""
    try:
        yield
    finally:
        pool.close()
        if outcomes := pool.collect():
            keep(outcomes)


@contextlib.contextmanager
def _noting_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C only sets the event, so it cannot fall between a run and the store."""
    event = threading.Event()

    def note(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        event.set()

    with handling_ctrl_c(note):
        yield event
