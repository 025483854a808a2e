"""Progress bars. They appear on standard error, and only if that is a terminal."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from tsp4d_core import clock
from tsp4d_core.display import number, visible

if TYPE_CHECKING:
    from tsp4d_core.interfaces import Run

# The share that is done, or None if that is unknown, and a few words.
_State = tuple[float | None, str]
_BAR_WIDTH = 24


@contextlib.contextmanager
def search_progress(then_bounds: bool = False) -> Iterator[Callable[[Run], None] | None]:
    """A callback for `solve` or `front`, or None where no one would see the bar."""
    runs: list[Run] = []

    def watch(run: Run) -> None:
        runs[:] = [run]

    def state() -> _State:
        if clock.is_paused():
            return None, "preparing kernels"
        if not runs:
            return None, "solving"
        run = runs[0]
        if "front" in run.team.components:
            return run.progress or None, f"{run.counts['points']} points"
        found = [f"{run.team.names['objective']} {number(run.best_value)}"]
        found += [] if run.bound is None else [f"bound {number(run.bound)}"]
        if then_bounds and run.finished:
            return None, ", ".join([*found, "proving a bound"])
        return run.progress or None, ", ".join([*found, f"iteration {run.iteration}"])

    with _bar(state) as is_shown:
        yield watch if is_shown else None


@contextlib.contextmanager
def step_progress() -> Iterator[Callable[[int, int | None, str], None]]:
    """A function to call with the steps done, the steps in all if known, and a few words."""
    latest: list[_State] = [(None, "starting")]

    def advance(done: int, total: int | None, words: str) -> None:
        if total is None:
            latest[0] = (None, f"{done} {words}")
        else:
            latest[0] = (done / max(total, 1), f"{done}/{total} {words}")

    with _bar(lambda: latest[0]):
        yield advance


@contextlib.contextmanager
def _bar(state: Callable[[], _State]) -> Iterator[bool]:
    """The display's own thread polls `state`, so the search spends no time on drawing."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield False
        return
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    began = time.monotonic()

    def draw() -> Table:
        share, words = state()
        bar = ProgressBar(1.0, share or 0.0, width=_BAR_WIDTH, pulse=share is None)
        done = "" if share is None else f"{share:4.0%}  "
        line = f"{done}{time.monotonic() - began:.0f} s  {visible(words)}"
        grid = Table.grid(padding=(0, 1))
        grid.add_row(bar, Text(line, no_wrap=True, overflow="crop"))
        return grid

    console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=False)
    with Live(console=console, get_renderable=draw, transient=True, refresh_per_second=5):
        yield True
