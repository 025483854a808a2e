"""The `kernel` decorator: numba with the settings that a component needs.

Importing this package also takes all of numba's compile time off the solving clock.
"""

from __future__ import annotations

import functools
import gc
from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba
import numpy.ma  # noqa: F401  numba would import it on the clock of the first run
from numba.core import event
from numba.extending import is_jitted
from numpy.typing import NDArray

from tsp4d_core import clock
from tsp4d_core.kernels.ahead import compile_ahead, start_warm_ups
from tsp4d_core.kernels.cache import KernelCache, announce_compiling
from tsp4d_core.kernels.steps import Kernel

__all__ = ["compile_ahead", "copy_into", "kernel"]

_Function = TypeVar("_Function", bound=Callable[..., Any])


@overload
def kernel(function: _Function, /) -> _Function: ...
@overload
def kernel(**options: Any) -> Callable[[_Function], _Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile `function` on first use, as `numba.njit` does with the same `options`.

    The kernel releases the GIL, so `run.parallel` can spread it over threads. Division by zero
    gives inf or NaN, as in NumPy. Machine code is cached on disk where a folder is writable. It is
    rebuilt when the kernel changes, or any constant, array or function that it uses.
    """
    if function is None:
        return functools.partial(kernel, **options)
    is_cached = options.pop("cache", True)
    compiled = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
    if not is_jitted(compiled):  # NUMBA_DISABLE_JIT is set
        return compiled
    if not compiled.signatures and "pipeline_class" not in options:
        compiled = Kernel(function, compiled.locals, compiled.targetoptions)
    if is_cached:
        compiled._cache = KernelCache(compiled)
    return compiled


@kernel(_nrt=False, forceinline=True)
def copy_into(source: NDArray[Any], target: NDArray[Any]) -> None:
    """Fill `target` from the start of `source`. In a kernel, a slice would compile for seconds."""
    for index in range(len(target)):
        target[index] = source[index]


class _OffTheClock(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        clock.pause()

    def on_end(self, _: Any) -> None:
        clock.resume()


class _Compiling(event.Listener):  # type: ignore[misc]
    """What happens around each compile. Those of callees lie within that of their caller."""

    depth = 0
    is_announced = was_collecting = False

    def on_start(self, compiling: Any) -> None:
        self.depth += 1
        if self.depth > 1:
            return
        # The compiler makes millions of objects, and looking for garbage among them is slow.
        self.was_collecting = gc.isenabled()
        gc.disable()
        if not self.is_announced:
            self.is_announced = True
            announce_compiling(compiling.data["dispatcher"])
        if KernelCache.is_reuse_announced:
            start_warm_ups()

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth == 0 and self.was_collecting:
            gc.enable()


event.register("numba:compiler_lock", _OffTheClock())
event.register("numba:compile", _Compiling())
