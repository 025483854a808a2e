"""Compile on a second core the kernels that a run will need later.

numba compiles one function at a time in a process. So another process fills the cache, and this
one loads from it whatever is ready. If that process fails, the run is only slower.
"""

from __future__ import annotations

import atexit
import contextlib
import importlib
import os
import subprocess
import sys
from collections.abc import Callable

import numba

_PROGRAM = (
    "import gc, importlib, sys; gc.disable(); module, name, *sys.path[:] = sys.argv[1:]; "
    "getattr(importlib.import_module(module), name)()"
)

_is_started: dict[tuple[str, str], bool] = {}
_processes: list[subprocess.Popen[bytes]] = []


def compile_ahead(warm_up: Callable[[], object]) -> None:
    """Call `warm_up` in another process if this one has to compile, at most once.

    It is a function at the top of an importable module. It calls kernels that the run
    needs late, on a little made-up data of the right types. Nothing is started on one core, or with
    `NUMBA_NUM_THREADS=1`, which is how a study's runs are made.
    """
    _is_started.setdefault((warm_up.__module__, warm_up.__name__), False)


def start_warm_ups() -> None:
    if numba.config.NUMBA_NUM_THREADS < 2:
        return
    for (module, name), is_started in list(_is_started.items()):
        if not is_started and module != "__main__":
            _is_started[module, name] = True
            with contextlib.suppress(OSError):
                _processes.append(_start(module, name))


def warm_up_here() -> None:
    """Call in this process every function that `compile_ahead` was given."""
    for module, name in list(_is_started):
        getattr(importlib.import_module(module), name)()


def _start(module: str, name: str) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-c", _PROGRAM, module, name, *map(str, sys.path)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"NUMBA_NUM_THREADS": "1"},
    )


@atexit.register
def _stop_warm_ups() -> None:
    for process in _processes:
        process.kill()
        process.wait()
