"""`tsp4d compile`."""

import contextlib
import os
import signal
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

from tsp4d_core.cli.console import say
from tsp4d_core.cli.progress import step_progress
from tsp4d_core.errors import InputError, InputWarning
from tsp4d_core.options import Option

# Small problems that take different ways through the solvers. Neighbours differ the most, since
# they are compiled at the same time.
_SAMPLES: list[tuple[str, dict[str, Any]]] = [
    ("paper-30-s1", {}),
    ("road-14-s1-windows", {"windows": True}),
    ("road-60-s1", {"objective": "cost"}),
    ("road-14-s1", {"open": True, "change_cost": 1, "change_time": 0.1}),
    ("road-30-s1-tight", {}),
    ("road-14-s1-windows", {"windows": True, "objective": "makespan"}),
    ("road-14-s1", {"night_cost": 1}),
    ("road-14-s1", {"axes": "cost,time"}),
    ("road-30-s1", {"objective": "latency"}),
    ("map-1200-s1", {"objective": "cost"}),
]
_ITERATIONS, _SECONDS = 20, 1.0


def compile_kernels(
    presets: Annotated[Sequence[str], Option("By default all.", "PRESET...", repeat=True)] = (),
    *,
    jobs: Annotated[
        int | None, Option("The number of processes; one a core by default.", "N")
    ] = None,
) -> None:
    """Compile the kernels ahead of a first run.

    It solves a few small problems with each preset, on all cores, and so fills the cache on disk.
    Run it when you build a container, or before you start the workers of a cluster.
    """
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor, as_completed

    from tsp4d_core.interfaces.budget import whole_number
    from tsp4d_core.registry import catalog

    names = list(dict.fromkeys(presets or catalog().names("preset")))
    for name in names:
        catalog().find("preset", name)
    workers = None if jobs is None else whole_number("--jobs", jobs)
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_process)
    with step_progress() as advance:
        try:
            tasks = [pool.submit(_solve, name, *sample) for name in names for sample in _SAMPLES]
            for done, task in enumerate(as_completed(tasks), 1):
                if obstacle := task.result():
                    raise InputError(f"the kernels cannot be cached: {obstacle}")
                advance(done, len(tasks), "problems")
        finally:
            pool.shutdown(cancel_futures=True)
    say(f"The kernels are ready for {', '.join(names)}.")


def _start_process() -> None:
    os.environ["NUMBA_NUM_THREADS"] = "1"  # the pool has the other cores already
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it at once, with no traceback
    warnings.simplefilter("ignore", InputWarning)


def _solve(preset: str, instance: str, options: dict[str, Any]) -> str:
    """Solve one sample in a process of the pool. Return why nothing is cached, if that is so."""
    from tsp4d_core.kernels.ahead import warm_up_here
    from tsp4d_core.kernels.cache import KernelCache
    from tsp4d_core.solving import front, prepare, solve

    with contextlib.suppress(InputError):  # not every preset serves every problem
        if "axes" in options:
            front(instance, preset=preset, seconds=_SECONDS, **options)
        else:
            solver = prepare(instance, preset=preset, **options).team.solver
            has_iterations = "iterations" in solver.limits
            limits: dict[str, Any] = {"iterations": _ITERATIONS} if has_iterations else {}
            solve(instance, preset=preset, seconds=_SECONDS, **limits, **options)
    warm_up_here()
    return KernelCache.first_obstacle
