"""Ctrl-C ends a run in good order."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

from tsp4d_core import clock
from tsp4d_core.interfaces import Run

INTERRUPT = "interrupt"


class _Nest(threading.local):
    """The runs under way in this thread, outermost first: a solver may call `solve`."""

    def __init__(self) -> None:
        self.runs: list[Run] = []


_nest = _Nest()


def is_nested() -> bool:
    return bool(_nest.runs)


@contextlib.contextmanager
def handling_ctrl_c(handler: Callable[..., None]) -> Iterator[None]:
    """Let `handler` take Ctrl-C. A handler that the program has set for itself is left alone."""
    is_ours = threading.current_thread() is threading.main_thread() and (
        signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if is_ours:
        signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


@contextlib.contextmanager
def interruptible(run: Run) -> Iterator[None]:
    """The first Ctrl-C asks the runs to stop; a second, or one while compiling, breaks in."""
    _nest.runs.append(run)
    try:
        with handling_ctrl_c(_on_interrupt):
            yield
    except KeyboardInterrupt:
        run.stop(INTERRUPT)
    except Exception:
        if run.stopped_by != INTERRUPT:  # numba may turn a KeyboardInterrupt into another error
            raise
    finally:
        _nest.runs.pop()
        run.close()


def _on_interrupt(*_: object) -> None:
    is_repeated = any(run.stopped_by == INTERRUPT for run in _nest.runs)
    for run in _nest.runs:
        run.stop(INTERRUPT)
    if is_repeated or clock.is_paused():
        raise KeyboardInterrupt
