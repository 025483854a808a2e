"""What passes between a study and the processes that make its runs."""

from __future__ import annotations

import ctypes
import functools
import pickle
import signal
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.study.sources import Code

# The child's first line. Whatever Python printed before it while starting is skipped.
GREETING = b"tsp4d child\n"
# In a child's environment: a folder that the parent removes when the child ends.
SCRATCH_VARIABLE = "TSP4D_SCRATCH"
_PR_SET_PDEATHSIG = 1


@attrs.frozen(kw_only=True)
class Job:
    """One run.

    Attributes:
        instance: a pickle, or None if the process had the same `instance_key` in its last job.
        work: a pickled `Work`.
        code: the modules that the process must have loaded.
        candidate: a pickle of the component, or the source, that replaces one of the work's.
    """

    key: str
    seed: int
    time_limit: float
    instance_key: str
    instance: bytes | None
    work: bytes
    code: Sequence[Code]
    candidate: bytes | None


class Measurement(NamedTuple):
    """A metric's value for one run, or why it has none."""

    value: float | None
    error: str = ""


@attrs.frozen(kw_only=True)
class Answer:
    """A process's answer to a job, for the store.

    Attributes:
        result: a result's JSON, or None after an `error`.
        columns: those of the table `runs` that repeat a part of the result.
        files: the hash of each file that the run may depend on.
        has_leaked: the process must make no other run.
    """

    key: str
    seed: int
    result: str | None = None
    columns: Mapping[str, Any] = attrs.field(factory=dict)
    error: str = ""
    traceback: str = ""
    recorded: Mapping[str, Any] = attrs.field(factory=dict)
    metrics: Mapping[str, Measurement] = attrs.field(factory=dict)
    files: Mapping[Path, str] = attrs.field(factory=dict)
    versions: Mapping[str, str] = attrs.field(factory=dict)
    machine: str = ""
    has_leaked: bool = False


class MismatchError(InputError):
    """A process lacks code or data that the study needs, or has another version of it."""


class LostError(Exception):
    """A runner has gone, so its job is for another to run."""

    def __init__(self, was_running: bool = False) -> None:
        super().__init__(was_running)
        self.was_running = was_running


def ending_with_parent() -> Callable[[], object] | None:
    """On Linux, a function after whose call a process is killed when its parent ends."""
    if sys.platform != "linux":
        return None
    return functools.partial(ctypes.CDLL(None).prctl, _PR_SET_PDEATHSIG, signal.SIGKILL)


def send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()
