"""Cutting long work into kernel calls so short that the deadline and Ctrl-C are heard."""

from collections.abc import Callable

import numpy as np

from tsp4d_core import BoolArray, Run

# Simple operations in one kernel call: a hundredth of a second or so.
_WORK_A_CALL = 8_000_000
# Less work than this is done before a second thread has woken.
_LEAST_WORK_TO_SHARE = 150_000


class OutOfTimeError(Exception):
    """Leaves a long set-up once the run's time has ended."""


def check_time(run: Run) -> None:
    """Raise `OutOfTimeError` if the run's time has ended."""
    if run.out_of_time:
        raise OutOfTimeError


def chunk_size(work_per_item: int) -> int:
    """How many items one kernel call should take."""
    return max(1, _WORK_A_CALL // work_per_item)


def share_out(
    run: Run,
    task: Callable[[int, int], object],
    count: int,
    meanwhile: Callable[[], object] | None = None,
) -> None:
    """Call `task(thread, item)` for each item while there is time. A free thread takes the next.

    The calling thread first calls `meanwhile`, while the others have begun.
    """
    items = iter(range(count))

    def work(thread: int, _: int) -> None:
        if meanwhile is not None and thread == 0:
            meanwhile()
        for item in items:
            if run.out_of_time:
                return
            task(thread, item)

    try:
        run.parallel(work, min(count, run.threads))
    finally:
        list(items)  # so that the other threads end after an error


def in_chunks(
    run: Run, task: Callable[[int, int], object], count: int, work_per_item: int
) -> BoolArray:
    """Cover range(count) with short calls of `task(start, stop)` on the run's threads.

    Returns which items were done: all of them unless time ran out, and always the first.
    """
    done = np.zeros(count, dtype=bool)
    size = chunk_size(work_per_item)

    def work_through(start: int, stop: int) -> None:
        for first in range(start, stop, size):
            if first > 0 and run.out_of_time:
                return
            last = min(first + size, stop)
            task(first, last)
            done[first:last] = True

    if count * work_per_item < _LEAST_WORK_TO_SHARE:
        work_through(0, count)
    else:
        run.parallel(work_through, count)
    return done
