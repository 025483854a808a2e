"""The tasks that a Dask worker runs. Dask cannot interrupt a task, but a child can be ended."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator, Sequence

import attrs
import distributed

from tsp4d_core.study.child import Child
from tsp4d_core.study.jobs import Answer, Job
from tsp4d_core.study.sources import Code

# A study that has ended, or was killed, leaves nothing behind for longer than this.
_IDLE_SECONDS = 30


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
