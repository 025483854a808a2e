"""The one loop that makes and stores runs, for studies, tunings and candidates."""

from __future__ import annotations

import contextlib
import functools
import html
import itertools
import pickle
import signal
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from tsp4d_core.code_hash import digest_of
from tsp4d_core.errors import InputError
from tsp4d_core.interfaces.budget import whole_number
from tsp4d_core.solving.interrupts import handling_ctrl_c
from tsp4d_core.study.child import Child
from tsp4d_core.study.files_read import file_hash
from tsp4d_core.study.instances import located, path_from
from tsp4d_core.study.jobs import Answer, Job
from tsp4d_core.study.pool import Pool
from tsp4d_core.study.store import open_store
from tsp4d_core.study.tasks import Planner, Task
from tsp4d_core.tabular import html_table

MAX_JOBS = 1024


@attrs.frozen(kw_only=True)
class StudyStatus:
    """How far a study has come.

    Attributes:
        total: the study's distinct runs, of which `references` are solves for a reference.
        reused, made: those found in the store, and those made by this call.
        errors: how many of either failed, by their error.
        findings: the report's opening sentences, once it is written.
    """

    total: int = 0
    references: int = 0
    reused: int = 0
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


class Runs(contextlib.ExitStack):
    """An open store, and the processes that make the runs which it lacks.

    Attributes:
        failed: the key and the seed of each run that was asked for and has failed.
        progress: called whenever runs have been stored.
    """

    def __init__(
        self,
        planner: Planner,
        out: Path,
        jobs: int | None,
        scheduler: str | None,
        retry_failed: bool,
    ) -> None:
        super().__init__()
        if jobs is not None and scheduler is not None:
            raise InputError(
                "--jobs does not apply with --scheduler: each worker thread is one job"
            )
        if jobs is not None and whole_number("jobs", jobs) > MAX_JOBS:
            raise InputError(f"jobs must be at most {MAX_JOBS}, not {jobs}")
        self._planner, self._folder = planner, planner.study.folder
        self._jobs, self._scheduler, self._retry_failed = int(jobs or 1), scheduler, retry_failed
        self.store = self.enter_context(open_store(out))
        self.progress: Callable[[StudyStatus], object] = lambda _: None
        self.failed: set[tuple[str, int]] = set()
        self._counts: Counter[str] = Counter()
        self._errors: Counter[str] = Counter()
        self._asked: set[tuple[str, int]] = set()
        self._under_way: dict[tuple[str, int], Task] = {}
        self._pool: Pool | None = None
        self._files_read = self.store.files_read()
        self._hashes: dict[str, str] = {}  # of data files, as they were first seen
        self._stored_errors = functools.lru_cache(4096)(self.store.errors)
        self._pickled = functools.lru_cache(1)(lambda entry: pickle.dumps(planner.instance(entry)))

    @property
    def status(self) -> StudyStatus:
        """Of all the runs that were asked for."""
        counts: Mapping[str, Any] = self._counts
        return StudyStatus(**counts, errors=dict(self._errors))

    def up_to_date(self, task: Task) -> Task:
        """The task, under the first key whose stored runs read no file that has changed since."""
        key = task.key
        while not all(self._hash(name) == then for name, then in self._files_read.get(key, ())):
            key = digest_of(key)
        return attrs.evolve(task, key=key)

    def _hash(self, name: str) -> str:
        if name not in self._hashes:
            self._hashes[name] = file_hash(located(name, self._folder))
        return self._hashes[name]

    def is_missing(self, task: Task, seed: int, *, again: bool = False) -> bool:
        """Count the run, and say whether to make it. Only the first question about it counts."""
        if (task.key, seed) in self._asked:
            return False
        self._asked.add((task.key, seed))
        self._counts.update(total=1, references=int(task.arm is None))
        error = self._stored_errors(task.key).get(seed)
        if again or error is None or (error and self._retry_failed):
            return True
        self._count("reused", (task.key, seed), error)
        return False

    def count_anew(self) -> None:
        """From now on, the runs that were asked for before count as reused."""
        self._asked.clear()
        self._stored_errors.cache_clear()

    def make(self, runs: Iterable[tuple[Task, int]], ahead: int = 0) -> None:
        """Make and store runs. The processes stay for more, unless this raises an error.

        Unless some may wait `ahead` in the queue, no run begins before the last is stored.
        """
        jobs = itertools.starmap(self._job, runs)
        try:
            with _noting_interrupt() as interrupt:
                self._run_jobs(jobs, ahead, interrupt)
            if interrupt.is_set():
                raise KeyboardInterrupt
        except BaseException:
            self._close_pool()
            raise

    def _run_jobs(self, jobs: Iterator[Job], ahead: int, interrupt: threading.Event) -> None:
        if (first := next(jobs, None)) is None:
            return
        pool = self._pool = self._pool or self._open_pool()
        pool.submit(first)
        while not interrupt.is_set():
            for job in itertools.islice(jobs, max(pool.size + ahead - pool.unfinished, 0)):
                pool.submit(job)
            if not pool.unfinished:
                break
            self._keep(pool.collect())
            pool.check()

    def _job(self, task: Task, seed: int) -> Job:
        job = Job(
            key=task.key,
            seed=seed,
            time_limit=task.time_limit,
            instance_key=str((task.entry.name, task.problem["hash"])),
            instance=self._pickled(task.entry),
            work=task.work,
            code=task.code,
            candidate=task.candidate,
        )
        self._under_way[task.key, seed] = task
        return job

    def _open_pool(self) -> Pool:
        self.callback(self._close_pool)
        if self._scheduler is None:
            return Pool(Child() for _ in range(self._jobs))  # each starts with its first job
        from tsp4d_core.study.cluster import ClusterPool

        return ClusterPool(list(self._planner.hasher.code.values()), self._scheduler)

    def _close_pool(self) -> None:
        """Keep the runs that have ended, and forget the others."""
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.close()
            self._keep(pool.collect())
        self._asked -= self._under_way.keys()
        self._under_way.clear()

    def _keep(self, answers: Sequence[Answer]) -> None:
        kept, changed = [], []
        for answer in answers:
            files = {path_from(self._folder, file): one for file, one in answer.files.items()}
            if new := [
                name for name, one in files.items() if self._hashes.setdefault(name, one) != one
            ]:
                changed += new
            else:
                kept.append((self._under_way.pop((answer.key, answer.seed)), answer, files))
        if kept:
            self.store.add(kept)
            for _, answer, _ in kept:
                self._count("made", (answer.key, answer.seed), answer.error)
            self.progress(self.status)
        if changed:
            raise InputError(f"the data file {changed[0]} has changed; run the study again")

    def _count(self, kind: str, run: tuple[str, int], error: str) -> None:
        self._counts[kind] += 1
        if error:
            self._errors[error] += 1
            self.failed.add(run)


@contextlib.contextmanager
def _noting_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C only sets the event, so it cannot fall between a run and the store."""
    event = threading.Event()

    def note(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        event.set()

    with handling_ctrl_c(note):
        yield event
