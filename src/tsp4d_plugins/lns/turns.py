"""Running several chains of cycles at once, in an order that no thread can change.

A chain is a generator that yields its long kernel calls. The chains take turns on the calling
thread, so no Python code ever runs on another. Meanwhile a pool makes the calls of the others.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from tsp4d_core import Run

_Result = TypeVar("_Result")
Call = Callable[[], object]
# Each call that it yields must be made before it goes on.
Steps = Generator[Call, None, _Result]


def alone(steps: Steps[_Result]) -> _Result:
    """Make the calls of one chain on this thread, and return its result."""
    while True:
        try:
            call = next(steps)
        except StopIteration as end:
            result: _Result = end.value
            return result
        call()


def take_turns(run: Run, chains: Sequence[Steps[None]]) -> None:
    """Run the chains until they or the run end. Calls that are under way then count for nothing."""
    waiting: deque[tuple[Steps[None], Call]] = deque((chain, lambda: None) for chain in chains)
    pool = ThreadPoolExecutor(run.threads)
    try:
        while waiting and not run.finished:
            chain, finish_call = waiting.popleft()
            finish_call()
            if call := next(chain, None):
                waiting.append((chain, pool.submit(call).result if run.threads > 1 else call))
    finally:
        pool.shutdown(cancel_futures=True)
        for chain in chains:
            chain.close()
