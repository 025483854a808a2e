"""A long-lived child process, seen from its parent: a fault in it costs one run.

It is started with `subprocess`. The processes of multiprocessing and loky cannot be started from a
daemon, which a Dask worker is, and they let a file in the working folder hide a standard module.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import re
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

import attrs

from tsp4d_core.study.jobs import (
    GREETING,
    SCRATCH_VARIABLE,
    Answer,
    Job,
    LostError,
    MismatchError,
    send,
)
from tsp4d_core.study.measuring import this_machine
from tsp4d_core.study.sources import Code

# Unlike multiprocessing's children, this one never runs the caller's script again.
_PROGRAM = (
    "import gc, sys; gc.disable(); sys.path[:] = sys.argv[1:]; "
    "from tsp4d_core.study.child_main import main; main()"
)
_THREAD_CAPS = dict.fromkeys(
    (
        *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
        *("VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS", "NUMBA_NUM_THREADS"),
    ),
    "1",
)
_START_SECONDS = 600.0
_EXIT_SECONDS = 2.0
_TICK_SECONDS = 0.25
# When a whole process tree is killed, the parent must be gone before it blames the run.
_GRACE_SECONDS = 0.5
_SHORTAGE = re.compile("memory|alloc|errno|open files|thread", re.IGNORECASE)


class _ChildFailedError(Exception):
    """The child died or hung, and has been disposed of."""


class Child:
    """A runner that starts its process on demand, and again after a crash or a leak."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._scratch = Path(tempfile.gettempdir(), f"tsp4d-{secrets.token_hex(12)}")
        self._loaded: set[str] = set()
        self._instance_key: str | None = None  # of the last job of this process
        self._versions: dict[str, str] = {}
        self._seconds = 0.0
        self._is_stopped = False
        self._confirmed_faults: set[tuple[str, str]] = set()
        self.is_abandoned: Callable[[], bool] = lambda: False

    def load(self, code: Sequence[Code]) -> None:
        """Make sure that a live process has loaded this code, or raise `MismatchError`."""
        try:
            if self._process is None or self._process.poll() is not None:
                self._start()
            if lacking := [one for one in code if one.module not in self._loaded]:
                self._versions = self._ask(lacking, _START_SECONDS)
                self._loaded.update(one.module for one in lacking)
        except (OSError, _ChildFailedError) as error:
            raise MismatchError(f"a child process could not start: {error}") from error

    def _start(self) -> None:
        self._kill()
        self._messages, self._loaded, self._instance_key = queue.SimpleQueue(), set(), None
        self._process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _THREAD_CAPS | {SCRATCH_VARIABLE: str(self._scratch)},
            start_new_session=True,  # Ctrl-C is for the parent to handle
        )
        listening = self._process.stdout, self._messages
        threading.Thread(target=_listen, args=listening, daemon=True).start()

    def run(self, job: Job) -> Answer:
        """Make a run. A failure is repeated in a new process, as an earlier run may cause it."""
        self.load(job.code)
        was_used = self._instance_key is not None
        answer = self._attempt(job)
        is_shortage = not answer.traceback or _SHORTAGE.search(answer.error)
        # Candidates often have plain errors, and a new process for each would take too long.
        if (
            not answer.error
            or self._seconds > job.time_limit
            or (job.candidate and not is_shortage)
        ):
            return answer
        # Any arm may run out of memory or files, so such a fault is remembered for each.
        fault = job.key if is_shortage else "", re.sub(r"\d+", "", answer.error)
        if was_used and fault not in self._confirmed_faults:
            self.close()
            return self.run(job)
        self._confirmed_faults.add(fault)
        return answer

    def _attempt(self, job: Job) -> Answer:
        instance = None if job.instance_key == self._instance_key else job.instance
        self._instance_key = job.instance_key
        try:
            answer: Answer = self._ask(
                attrs.evolve(job, instance=instance, code=()), job.time_limit
            )
        except _ChildFailedError as error:
            columns = {"seconds": self._seconds}
            answer = Answer(key=job.key, seed=job.seed, columns=columns, error=str(error))
        if answer.has_leaked:
            self.close()
        return attrs.evolve(answer, versions=self._versions, machine=this_machine())

    def stop(self) -> None:
        self._is_stopped = True
        self._messages.put(0.0)  # wakes the thread that waits

    def close(self) -> None:
        """Let an idle child end by itself, so that files which its plugins wrote are complete."""
        if self._process is not None and self._process.stdin is not None:
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                self._process.stdin.close()
                self._process.wait(_EXIT_SECONDS)
        self._kill()

    def _kill(self) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        with contextlib.suppress(OSError):
            if sys.platform != "win32":
                os.killpg(process.pid, signal.SIGKILL)  # with whatever a plugin has started
        process.kill()
        process.wait()
        with contextlib.suppress(OSError):
            assert process.stdin is not None
            process.stdin.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _ask(self, question: object, time_limit: float) -> Any:
        """The child's answer. While it works, it sends the seconds on its solving clock."""
        process = self._process
        assert process is not None
        assert process.stdin is not None
        with contextlib.suppress(OSError):  # if it has died, the loop finds out
            send(process.stdin, question)
        self._seconds = 0.0
        while self._seconds <= time_limit:
            if self._is_stopped or self.is_abandoned():
                self._kill()
                raise LostError
            try:
                message = self._messages.get(timeout=_TICK_SECONDS)
            except queue.Empty:  # a kernel that holds the GIL also silences the child
                message = self._seconds + _TICK_SECONDS if process.poll() is None else None
            if message is None:
                raise _ChildFailedError(self._cause_of_death(process))
            if isinstance(message, MismatchError):
                self.close()
                raise message
            if not isinstance(message, float):
                return message
            self._seconds = message
        self._kill()
        raise _ChildFailedError(f"the run was stopped at its time limit of {time_limit:g} s")

    def _cause_of_death(self, process: subprocess.Popen[bytes]) -> str:
        time.sleep(_GRACE_SECONDS)
        self._kill()
        status = process.returncode
        if status >= 0:
            return f"the process ended with exit status {status}"
        return f"the process was ended by signal {-status} ({signal.strsignal(-status)})"


def _listen(pipe: IO[bytes], messages: queue.SimpleQueue[Any]) -> None:
    """Pass the child's messages on, and then None."""
    with pipe, contextlib.suppress(Exception):  # a message may be cut off anywhere
        while (line := pipe.readline()) and not line.endswith(GREETING):
            pass
        while True:
            messages.put(pickle.load(pipe))
    messages.put(None)
