"""Runners that take jobs from one queue, each in a thread of its own."""

from __future__ import annotations

import contextlib
import queue
import threading
from collections import Counter
from collections.abc import Iterable
from typing import Protocol

from tsp4d_core.errors import InputError
from tsp4d_core.study.jobs import Answer, Job, LostError, MismatchError

MOST_LOSSES = 3
_WAIT_SECONDS = 0.1


class Runner(Protocol):
    """Makes one run at a time. One thread calls `run` and `close`; any may call `stop`."""

    def run(self, job: Job) -> Answer: ...
    def stop(self) -> None: ...
    def close(self) -> None: ...


class Pool:
    """`submit` jobs, `collect` their answers, and `close`."""

    def __init__(self, runners: Iterable[Runner] = ()) -> None:
        self.unfinished = 0
        self._jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[Answer] = queue.SimpleQueue()
        self._runners: dict[threading.Thread, Runner] = {}
        self._losses: Counter[tuple[str, int]] = Counter()
        self._faults: list[Exception] = []
        self._is_closed = False
        for runner in runners:
            self.add(runner)

    def add(self, runner: Runner) -> None:
        thread = threading.Thread(target=self._serve, args=(runner,), daemon=True)
        self._runners[thread] = runner
        thread.start()

    @property
    def size(self) -> int:
        """The number of runners, and at least 1: a job may wait for the first to join."""
        return max(len(self._runners), 1)

    def submit(self, job: Job) -> None:
        self.unfinished += 1
        self._jobs.put(job)

    def check(self) -> None:
        """Raise if the pool cannot go on."""
        self._runners = {thread: one for thread, one in self._runners.items() if thread.is_alive()}
        for fault in self._faults:
            if isinstance(fault, MismatchError):
                raise InputError(f"{fault}; the stored runs are safe") from fault
            raise fault

    def collect(self) -> list[Answer]:
        """The answers that are ready, after a short wait for the first."""
        answers = []
        with contextlib.suppress(queue.Empty):
            answers.append(self._answers.get(not self._is_closed, _WAIT_SECONDS))
            while True:
                answers.append(self._answers.get_nowait())
        self.unfinished -= len(answers)
        return answers

    def close(self) -> None:
        """Abandon the runs under way. Those that have ended can still be collected."""
        self._is_closed = True
        for runner in self._runners.values():
            runner.stop()
        for thread in self._runners:
            thread.join()

    def _serve(self, runner: Runner) -> None:
        try:
            with contextlib.closing(runner), contextlib.suppress(LostError):
                while not self._is_closed:
                    with contextlib.suppress(queue.Empty):
                        self._run(runner, self._jobs.get(timeout=_WAIT_SECONDS))
        except Exception as fault:
            self._faults.append(fault)

    def _run(self, runner: Runner, job: Job) -> None:
        try:
            self._answers.put(runner.run(job))
        except LostError as loss:
            self._losses[job.key, job.seed] += loss.was_running
            if self._losses[job.key, job.seed] < MOST_LOSSES or self._is_closed:
                self._jobs.put(job)
            else:
                error = f"the run was lost with its worker {MOST_LOSSES} times"
                self._answers.put(Answer(key=job.key, seed=job.seed, error=error))
            raise
