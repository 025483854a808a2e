"""What the library logs or warns of becomes single lines on standard error."""

import _thread
import contextlib
import logging
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any

from tsp4d_core.cli.console import note
from tsp4d_core.errors import InputWarning


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        note(prefix + record.getMessage())


@contextlib.contextmanager
def messages_as_lines() -> Iterator[None]:
    with _log_lines(), _warning_lines(), _no_lost_interrupt():
        yield


@contextlib.contextmanager
def _log_lines() -> Iterator[None]:
    # matplotlib works without a writable home folder, but complains of it at length.
    levels = {"tsp4d": logging.INFO, "matplotlib": logging.ERROR}
    with contextlib.ExitStack() as undo:
        for name, level in levels.items():
            logger = logging.getLogger(name)
            undo.callback(logger.setLevel, logger.level)
            logger.setLevel(level)
        logging.getLogger("tsp4d").addHandler(handler := _Notes())
        undo.callback(logging.getLogger("tsp4d").removeHandler, handler)
        yield


@contextlib.contextmanager
def _warning_lines() -> Iterator[None]:
    shown: set[str] = set()

    def show_once(message: Warning | str, *_: object, **__: object) -> None:
        line = " ".join(str(message).split())
        if line not in shown:
            shown.add(line)
            note(f"warning: {line}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show_once
        yield


@contextlib.contextmanager
def _no_lost_interrupt() -> Iterator[None]:
    """Python prints and drops a Ctrl-C that lands in a finalizer or a callback from C."""
    usual = sys.unraisablehook

    def interrupt_again(unraisable: Any) -> None:
        if isinstance(unraisable.exc_value, KeyboardInterrupt):
            threading.Timer(0.01, _thread.interrupt_main).start()
        else:
            usual(unraisable)

    sys.unraisablehook = interrupt_again
    try:
        yield
    finally:
        sys.unraisablehook = usual
