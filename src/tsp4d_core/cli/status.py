"""How a command ends. Every error becomes one line and an exit status."""

import contextlib
import enum
import os

from tsp4d_core.cli.console import note, write
from tsp4d_core.errors import InputError, PluginError

DEBUG_VARIABLE = "TSP4D_DEBUG"


class Status(enum.IntEnum):
    """The exit status."""

    OK = 0
    FAULT = 1
    BAD_INPUT = 2
    NO_PLAN = 3
    INTERRUPTED = 130


def report_fault(error: Exception) -> Status:
    if _follows_interrupt(error):
        return Status.INTERRUPTED
    if os.environ.get(DEBUG_VARIABLE, "0") not in ("", "0"):
        import traceback

        traceback.print_exception(error)
    with contextlib.suppress(InputError):
        write("")  # drops output that is stuck, which Python would complain of as it exits
    status, cause = _diagnose(error)
    note("error: " + " ".join(line.strip() for line in cause.splitlines()))
    return status


def _diagnose(error: Exception) -> tuple[Status, str]:
    if isinstance(error, InputError):
        return Status.BAD_INPUT, str(error)
    if isinstance(error, PluginError):
        return Status.FAULT, str(error)
    if isinstance(error, MemoryError):
        return Status.BAD_INPUT, "out of memory; try a smaller instance or fewer ants"
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        return Status.BAD_INPUT, place + error.strerror
    cause = f"{type(error).__name__}: {error}"
    return Status.FAULT, f"{cause} (set {DEBUG_VARIABLE}=1 to see where)"


def _follows_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C during the import of a compiled library may surface as another error."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
