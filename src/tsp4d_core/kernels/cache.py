"""Machine code on disk, in one file per kernel, signature and content.

numba's own cache watches only the kernel's file. It also writes an index before the data and reuses
file names, so a failed write can bring old code back. Here the name of a file is the hash of what
was compiled, and the file begins with its own checksum. Any fault costs only a recompile.
"""

from __future__ import annotations

import contextlib
import functools
import glob
import hashlib
import itertools
import logging
import pickle
import re
import secrets
import tempfile
from pathlib import Path
from typing import Any, ClassVar

from numba.core import bytecode, caching, codegen, serialize, sigutils

from tsp4d_core.kernels.content import content_key

_FILES_PER_KERNEL = 32
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_TRIAL_BYTES = 1 << 20  # about the size of a large kernel

_log = logging.getLogger("tsp4d")

# numba tells functions of one name apart by a counter that starts at 1 in every process. Two
# closures that were cached by different processes would share a symbol, and run each other's code.
bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """The cache of one kernel. numba calls it while it holds its compiler lock."""

    is_reuse_announced: ClassVar[bool] = False
    first_obstacle: ClassVar[str] = ""  # why the first kernel of this process was not saved

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._missing: dict[Any, Path] = {}
        self._obstacle = ""

    @functools.cached_property
    def _format(self) -> Any:
        """numba's choice of a writable folder, and its conversion of machine code to data."""
        return caching.CompileResultCacheImpl(self._dispatcher.py_func)

    @property
    def cache_path(self) -> str | None:
        try:
            return str(self._format.locator.get_cache_path())
        except (RuntimeError, OSError):
            return None

    @property
    def _prefix(self) -> str:
        function = self._dispatcher.py_func
        name = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}"
        return re.sub(r"[^\w.]", "", name)[-80:]

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        arguments = tuple(sigutils.normalize_signature(signature)[0])
        if (file := self._file(signature, context)) is None:
            return None
        with contextlib.suppress(Exception):  # unpickling can raise anything
            content = file.read_bytes()
            checksum, data = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == _checksum(file, data):
                compiled = self._format.rebuild(context, pickle.loads(data))
                if tuple(compiled.signature.args) == arguments:
                    return compiled
        self._missing[signature] = file
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        file = self._missing.pop(signature, None)
        if file is None:
            _retract_reuse(self._obstacle)
        elif compiled.lifted or compiled.library.has_dynamic_globals:
            _retract_reuse(f"{self._prefix} uses object mode, a pointer or a large global array")
        elif _has_late_calls(compiled.library):
            _retract_reuse(f"{self._prefix} is recursive, through another function or other types")
        else:
            try:
                data = serialize.dumps(self._format.reduce(compiled))
                _write(file, _checksum(file, data) + data)
            except Exception as error:  # a full disk, or a constant that cannot be pickled
                _retract_reuse(_cause(error))
            self._remove_oldest(file.parent)

    def obstacle(self) -> str:
        """Why the kernel that is being compiled cannot be saved, as far as a trial shows."""
        if self._obstacle:
            return self._obstacle
        try:
            self._format.locator.ensure_cache_path()
            with tempfile.TemporaryFile(dir=self.cache_path) as trial:
                trial.write(bytes(_TRIAL_BYTES))
        except OSError as error:
            return _cause(error)
        return ""

    def _file(self, signature: Any, context: Any) -> Path | None:
        target = context.codegen().magic_tuple()
        key = content_key(self._dispatcher, signature, target, _replace_numbas_cache)
        if key is None:
            self._obstacle = f"what {self._prefix} uses has changed in this process"
        elif (folder := self.cache_path) is None:
            self._obstacle = f"there is no writable folder for {self._prefix}"
        else:
            return Path(folder, f"{self._prefix}-{key[:32]}.nbc")
        return None

    def _remove_oldest(self, folder: Path) -> None:
        with contextlib.suppress(OSError):
            files = folder.glob(f"{glob.escape(self._prefix)}-*.nbc")
            for file in sorted(files, key=lambda file: -file.stat().st_mtime)[_FILES_PER_KERNEL:]:
                file.unlink()


def announce_compiling(dispatcher: Any) -> None:
    """Tell the user why the run has paused, and whether later runs will pause too."""
    if not isinstance(dispatcher._cache, KernelCache):
        _log.info("Compiling kernels.")
    elif obstacle := dispatcher._cache.obstacle():
        KernelCache.first_obstacle = obstacle
        _log.info("Compiling kernels; they cannot be cached: %s.", obstacle)
    else:
        KernelCache.is_reuse_announced = True
        _log.info("Compiling kernels; later runs reuse them.")


def _retract_reuse(obstacle: str) -> None:
    if KernelCache.is_reuse_announced:
        KernelCache.is_reuse_announced = False
        _log.info("Not every kernel could be cached: %s.", obstacle)


def _replace_numbas_cache(callee: Any) -> None:
    """A callee with `njit(cache=True)` would bring its stale code into the kernel."""
    if isinstance(callee._cache, caching.FunctionCache):
        callee._cache = KernelCache(callee)


def _has_late_calls(library: Any) -> bool:
    """numba fills in the address of such a call after compiling, and would not after loading."""
    variables = library._get_module_for_linking().global_variables
    return any(each.name.startswith(codegen.RuntimeLinker.PREFIX) for each in variables)


def _checksum(file: Path, data: bytes) -> bytes:
    return hashlib.sha256(file.name.encode() + data).digest()


def _write(file: Path, content: bytes) -> None:
    """Other processes see the whole file or none of it."""
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_suffix(f".{secrets.token_hex(4)}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error)
