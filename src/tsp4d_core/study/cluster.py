"""Runs on Dask distributed: each thread of each worker keeps a child process for the study."""

from __future__ import annotations

import contextlib
import itertools
import logging
import pickle
import secrets
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.formats.messages import warn
from tsp4d_core.study.child import Child
from tsp4d_core.study.jobs import Answer, Job, LostError, MismatchError
from tsp4d_core.study.pool import Pool
from tsp4d_core.study.sources import Code

try:
    import distributed
except ImportError as error:
    raise InputError('--scheduler needs Dask: pip install "tsp4d[cluster]"') from error

_CONNECT_SECONDS = 10
_UPDATE_SECONDS = 0.5
_POLL_SECONDS = 0.2
# A study that has ended, or was killed, leaves nothing behind for longer than this.
_IDLE_SECONDS = 30

_log = logging.getLogger("tsp4d")
_dask_log = logging.getLogger("distributed.client")


class ClusterPool(Pool):
    """A pool that follows the scheduler's workers as they come and go."""

    def __init__(self, code: Sequence[Code], address: str) -> None:
        super().__init__()
        if not address.strip():  # Dask would start a cluster of its own
            raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
        self._address, self._code = address, code
        with self._explaining_errors("cannot be reached"):
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        # Dask logs tracebacks for the losses that this class handles and reports itself.
        self._client.loop.asyncio_loop.set_exception_handler(lambda *_: None)
        self._usual_level = _dask_log.level
        _dask_log.setLevel(logging.CRITICAL)
        self._workers: dict[str, _Worker] = {}
        self._updated_at = -_UPDATE_SECONDS
        self._admitted: list[_Worker] = []
        self._is_waiting = False

    def check(self) -> None:
        super().check()
        if time.monotonic() - self._updated_at >= _UPDATE_SECONDS:
            self._update_workers()
            self._updated_at = time.monotonic()
        for worker in self._workers.values():
            if worker.admission is not None and worker.admission.done():
                self._finish_admission(worker)
        refusals = [worker.refusal for worker in self._workers.values()]
        if refusals and all(refusals) and all(worker.refusal for worker in self._admitted):
            raise InputError(f"no worker can run this study: {refusals[0]}")
        if all(refusals) and not self._is_waiting:
            _log.info("Waiting for a worker to join %s.", self._address)
        self._is_waiting = all(refusals)

    def close(self) -> None:
        super().close()
        with contextlib.suppress(OSError):  # a scheduler that no longer answers
            self._client.close(timeout=_CONNECT_SECONDS)
        _dask_log.setLevel(self._usual_level)

    def _update_workers(self) -> None:
        with self._explaining_errors("was lost"):
            if self._client.status != "running":
                raise OSError("the stored runs are safe, so run the same command again")
            present = self._client.scheduler_info(n_workers=-1)["workers"]
        for address, worker in list(self._workers.items()):
            if worker.is_gone or address not in present:
                del self._workers[address]
                worker.is_gone = True
                if worker.is_admitted:
                    _log.info("The %s has gone; its runs will be made again.", worker.label)
        for address in present.keys() - self._workers.keys():
            worker = self._workers[address] = _Worker(self._client, address, present[address])
            worker.admission = worker.submit(admit, worker.slot_name(0), self._code)

    def _finish_admission(self, worker: _Worker) -> None:
        admission, worker.admission = worker.admission, None
        try:
            admission.result(timeout=_CONNECT_SECONDS)
        except (TimeoutError, CancelledError, distributed.KilledWorker):
            worker.is_gone = True
        except Exception as error:  # if the worker has no tsp4d, this is an ImportError
            worker.refuse(error)
        else:
            worker.is_admitted = True
            self._admitted.append(worker)
            for number in range(worker.threads):
                self.add(_Slot(worker, number))

    @contextlib.contextmanager
    def _explaining_errors(self, what: str) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, RuntimeError, OverflowError) as error:
            raise InputError(f"the scheduler {self._address} {what}: {error}") from error


def _portable_call() -> Callable[[bytes], bytes]:
    """A local function travels as code, so the scheduler itself needs no tsp4d."""

    def call(payload: bytes) -> bytes:
        function, arguments = pickle.loads(payload)
        return pickle.dumps(function(*arguments))

    return call


class _Worker:
    def __init__(self, client: Any, address: str, about: dict[str, Any]) -> None:
        self._client, self._address = client, address
        self._session, self._counter = f"tsp4d-{secrets.token_hex(8)}", itertools.count()
        is_named = about["name"] != address
        self.label = f"worker {about['name']!r} at {address}" if is_named else f"worker {address}"
        self.threads: int = about["nthreads"]
        self.admission: Any = None
        self.refusal = ""
        self.is_admitted = self.is_gone = False

    def refuse(self, reason: Exception) -> None:
        self.refusal = f"the {self.label} is refused: {reason}"
        warn(self.refusal)

    def slot_name(self, number: int) -> str:
        return f"{self._session}/{number}"

    def submit(self, function: Callable[..., object], *arguments: object) -> Any:
        return self._client.submit(
            _portable_call(),
            pickle.dumps((function, arguments), pickle.HIGHEST_PROTOCOL),
            key=f"{self._session}-{next(self._counter)}",
            workers=[self._address],
        )


class _Slot:
    """A runner that stands for one child process of a worker."""

    def __init__(self, worker: _Worker, number: int) -> None:
        self._worker, self._name = worker, worker.slot_name(number)
        self._instance_key: str | None = None
        self._is_stopped = False

    def run(self, job: Job) -> Answer:
        answer: Answer | None = None
        if job.instance_key == self._instance_key:
            answer = self._call(attrs.evolve(job, instance=None))
        self._instance_key = job.instance_key
        return answer or self._call(job)

    def stop(self) -> None:
        self._is_stopped = True

    def close(self) -> None:
        """Nothing to do here: a worker ends a child that has been idle for a while."""

    def _call(self, job: Job) -> Any:
        if self._worker.is_gone or self._is_stopped:
            raise LostError
        try:
            future = self._worker.submit(run_job, self._name, job)
            while not (self._worker.is_gone or self._is_stopped):
                timeout = _CONNECT_SECONDS if future.done() else _POLL_SECONDS
                with contextlib.suppress(TimeoutError):
                    return pickle.loads(future.result(timeout=timeout))
        except MismatchError as error:
            self._worker.refuse(error)
        except Exception:  # Dask has many names for a worker or a scheduler that has gone
            _log.debug("The %s broke down.", self._worker.label, exc_info=True)
            self._worker.is_gone = True
        raise LostError(was_running=True)


# The rest runs on a worker. Dask cannot interrupt a task, but a child can be ended.


@attrs.define
class _KeptChild:
    """A child between runs, with the instance that a successor would need."""

    child: Child = attrs.field(factory=Child)
    instance: bytes | None = None
    timer: threading.Timer | None = None


_idle: dict[str, _KeptChild] = {}


def admit(name: str, code: Sequence[Code]) -> None:
    """Raise `MismatchError` unless this worker has the study's code."""
    with _in_use(name, _KeptChild()) as kept:
        kept.child.load(code)


def run_job(name: str, job: Job) -> Answer | None:
    """Run a job. Its instance may be left out; the answer is None if that is needed."""
    if job.instance is None and name not in _idle:
        return None
    kept = _idle.pop(name, None) or _KeptChild()
    with _in_use(name, kept):
        kept.instance = job.instance or kept.instance
        return kept.child.run(attrs.evolve(job, instance=kept.instance))


@contextlib.contextmanager
def _in_use(name: str, kept: _KeptChild) -> Iterator[_KeptChild]:
    if kept.timer is not None:
        kept.timer.cancel()
    worker = distributed.get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    kept.child.is_abandoned = lambda: task is None or task.state == "cancelled"
    try:
        yield kept
    finally:
        kept.timer = threading.Timer(_IDLE_SECONDS, _close_idle, [name])
        kept.timer.daemon = True
        _idle[name] = kept
        kept.timer.start()


def _close_idle(name: str) -> None:
    if kept := _idle.pop(name, None):
        kept.child.close()
