"""Noticing what runs leave behind in their process, before it can harm other runs."""

from __future__ import annotations

import contextlib
import gc
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

# Imports and compiling keep a little of each, and must not cost a new process for every run.
_SPARE_FILES = 16
_SPARE_THREADS = 4
_SPARE_BYTES = 512 << 20


class LeakWatch:
    """Compares the process with its state when the watch was made."""

    def __init__(self) -> None:
        self._process = psutil.Process()
        self._files, self._threads = self._open_files(), threading.active_count()
        self._settings = Path.cwd(), np.geterr()
        self._kept_bytes = 0

    @contextlib.contextmanager
    def counting_memory(self) -> Iterator[None]:
        """Around a run alone, since the instance is meant to stay in memory."""
        before = self._process.memory_info().rss
        try:
            yield
        finally:
            with contextlib.suppress(OSError):  # `has_leaked` will meet the same shortage
                if self._kept_bytes + self._process.memory_info().rss - before > _SPARE_BYTES:
                    gc.collect()
                self._kept_bytes += self._process.memory_info().rss - before

    def has_leaked(self) -> bool:
        try:
            return (
                self._open_files() > self._files + _SPARE_FILES
                or threading.active_count() > self._threads + _SPARE_THREADS
                or self._kept_bytes > _SPARE_BYTES
                or (Path.cwd(), np.geterr()) != self._settings
            )
        except (OSError, MemoryError):  # too little is left even to look
            return True

    def _open_files(self) -> int:
        return 0 if sys.platform == "win32" else int(self._process.num_fds())
