"""The program of a child process: load code and make runs, as the parent asks."""

from __future__ import annotations

import contextlib
import functools
import gc
import importlib
import importlib.metadata
import os
import pickle
import platform
import signal
import sys
import threading
import time
import traceback
import warnings
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import IO

import attrs

from tsp4d_core import clock
from tsp4d_core.code_hash import digest_of
from tsp4d_core.errors import InputError, InputWarning, PluginError
from tsp4d_core.formats import result_json
from tsp4d_core.interfaces.team import describe_fault
from tsp4d_core.model import Instance
from tsp4d_core.registry import catalog
from tsp4d_core.registry.spec import run_file
from tsp4d_core.solving import Setup, solve
from tsp4d_core.solving.origins import UnusedDataWarning
from tsp4d_core.solving.support import take_compiling_off_the_clock
from tsp4d_core.study.files_read import FileWatch
from tsp4d_core.study.fingerprints import installed_observers
from tsp4d_core.study.frozen_imports import FrozenImports
from tsp4d_core.study.jobs import (
    GREETING,
    SCRATCH_VARIABLE,
    Answer,
    Job,
    MismatchError,
    Work,
    ending_with_parent,
    send,
    with_candidate,
)
from tsp4d_core.study.leaks import LeakWatch
from tsp4d_core.study.measuring import measure, recorded_curves
from tsp4d_core.study.sources import OWN_PACKAGES, Code, root_of

_HEARTBEAT_SECONDS = 0.1
_LIBRARIES = ("numpy", "numba", "scipy", "highspy")
_COLUMNS = ("status", "value", "bound", "seconds", "tours", "evaluations")
_SMALL_INSTANCE_BYTES = 1 << 20
_LONGEST_ERROR = 2_000
_LONGEST_TRACEBACK = 20_000


def main() -> None:
    warnings.simplefilter("ignore", UnusedDataWarning)  # the study gives one for all its runs
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if end_with_parent := ending_with_parent():  # works even while a kernel holds the GIL
        end_with_parent()
    questions, answers = _take_pipes()
    parent = _ParentPipe(answers)
    worker = _Worker(parent, Path(os.environ[SCRATCH_VARIABLE]))
    with contextlib.suppress(EOFError, pickle.UnpicklingError):  # the parent is done
        while True:
            asked = pickle.load(questions)
            try:
                parent.answer(worker.run(asked) if isinstance(asked, Job) else worker.load(asked))
            except MismatchError as error:
                parent.answer(error)


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Keep the standard streams for the parent. What a plugin prints goes to standard error."""
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    answers.write(GREETING)
    return questions, answers


class _ParentPipe:
    """The pipe to the parent. During a run it carries the run's seconds so far."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe, self._lock = pipe, threading.Lock()
        self._began: float | None = None
        threading.Thread(target=self._send_heartbeats, daemon=True).start()

    def begin(self) -> None:
        self._began = clock.now()

    def answer(self, message: object) -> None:
        with self._lock:
            self._began = None
            self._send(message)

    def _send_heartbeats(self) -> None:
        while True:
            time.sleep(_HEARTBEAT_SECONDS)
            with self._lock:
                if self._began is not None:
                    self._send(clock.now() - self._began)

    def _send(self, message: object) -> None:
        try:
            send(self._pipe, message)
        except OSError:  # the parent has gone
            os._exit(0)


class _Worker:
    """Keeps the code that it has loaded, and the last instance.

    Code may keep what it has read, so a file counts for every later run of the same source files.
    """

    def __init__(self, parent: _ParentPipe, scratch: Path) -> None:
        self._parent, self._scratch = parent, scratch
        self._imports, self._watch, self._leaks = FrozenImports(), FileWatch(), LeakWatch()
        self._read_by: dict[str, dict[Path, str]] = defaultdict(dict)
        self._source_files: set[Path] = set()
        self._observers: set[str] = set()
        self._instance: Instance | bytes = b""  # a small one stays a pickle
        # Runs take turns among arms and instances, and posing one takes as long as a short run.
        self._small_setups = functools.lru_cache(64)(_set_up)
        sys.meta_path.insert(0, self._imports)

    def load(self, code: Sequence[Code]) -> dict[str, str]:
        """Load modules, so that a later edit cannot change them. Return the versions."""
        for needed in code:
            self._imports.expect(needed)
        for needed in code:
            self._load(needed)
            self._observers |= needed.observers
        for name in sorted(self._observers ^ installed_observers().keys()):
            side = "the study" if name in self._observers else "the process that makes its runs"
            raise MismatchError(f"the hook {name} can alter runs, and is installed only for {side}")
        take_compiling_off_the_clock()
        # What has been imported stays for good, so the collector need not walk it again and again.
        gc.freeze()
        gc.enable()
        versions = {"python": platform.python_version()}
        versions |= {entry.package: entry.version for entry in catalog().entries}
        return versions | {name: importlib.metadata.version(name) for name in _LIBRARIES}

    def _load(self, code: Code) -> None:
        self._watch.packages.add(code.package)
        try:
            with self._watch.watching() as read:
                differing = self._import(code) if code.file is None else self._run(code, code.file)
        except (Exception, SystemExit) as error:
            fault = describe_fault(error, None)
            raise MismatchError(f"{code.user} is missing, or fails to import: {fault}") from None
        if differing:
            raise MismatchError(f"{code.user} differs from the study's, in {differing}")
        if code.package not in OWN_PACKAGES:
            for name in code.digests:
                self._read_by[name] |= {file: read[file] for file in read if file.suffix != ".py"}

    def _import(self, code: Code) -> str | None:
        """Load a module from where it is installed. Name a file of it that differs, if any does."""
        root = root_of(importlib.import_module(code.module))
        contents = code.read_from(root)
        self._imports.freeze(root, contents)
        self._source_files.update(root / name for name in contents)
        return min(code.digests.keys() - contents.keys(), default=None)

    def _run(self, code: Code, file: Path) -> str | None:
        """Load a SPEC's file from the copies that came with the study."""
        folder, intact = file.parent, code.read_from(file.parent)
        # Only Python's own sources can be served from memory, and only into packages that exist.
        if not all(
            name in intact or (name.endswith(".py") and (folder / name).is_file())
            for name in code.copies
        ):
            folder = self._write(code.module, dict(code.copies))
        helpers = {name: content for name, content in code.copies.items() if name != file.name}
        if helpers:  # those that were hashed come before any of the same name
            sys.path.insert(0, str(folder))
            self._imports.freeze(folder, helpers)
        self._source_files.update(folder / name for name in code.copies)
        module = run_file(folder / file.name, code.copies[file.name])
        return None if module.__name__ == code.module else file.name

    def _write(self, folder_name: str, contents: dict[str, bytes]) -> Path:
        folder = self._scratch / folder_name
        self._scratch.mkdir(mode=0o700, exist_ok=True)
        for name, content in contents.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
            self._source_files.add(folder / name)
        return folder

    def run(self, job: Job) -> Answer:
        began, readers = clock.now(), {job.key}
        if job.candidate:
            readers.add("")  # like the classes of a script, candidates may share anything
        self._parent.begin()
        with self._watch.watching() as read:
            try:
                work: Work = pickle.loads(job.work)
                readers |= work.source_files
                answer = self._solve(job, work)
            except MismatchError:
                raise
            except BaseException as error:  # a plugin may call `sys.exit`
                has_place = isinstance(error, PluginError | InputError)
                cause = str(error) if has_place else describe_fault(error, error.__traceback__)
                answer = Answer(
                    key=job.key,
                    seed=job.seed,
                    columns={"seconds": clock.now() - began},
                    error=cause[:_LONGEST_ERROR],
                    traceback=traceback.format_exc()[-_LONGEST_TRACEBACK:],
                )
        files: dict[Path, str] = {}
        for reader in readers:
            self._read_by[reader] |= read
            files |= self._watch.inputs(self._read_by[reader], self._source_files)
        return attrs.evolve(answer, files=files, has_leaked=self._leaks.has_leaked())

    def _solve(self, job: Job, work: Work) -> Answer:
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # given before
            setup = self._set_up(job, work)
        work.check_data()
        with self._leaks.counting_memory():
            self._parent.begin()
            try:
                result = solve(setup, seed=job.seed)
            finally:
                work.check_data()
            metrics = measure(work.metrics, result, setup.instance)
        return Answer(
            key=job.key,
            seed=job.seed,
            result=result_json(attrs.evolve(result, history=())),
            columns={name: getattr(result, name) for name in _COLUMNS},
            recorded=recorded_curves(result),
            metrics=metrics,
        )

    def _set_up(self, job: Job, work: Work) -> Setup:
        if job.instance is not None:
            self._instance = job.instance
            if len(job.instance) > _SMALL_INSTANCE_BYTES:
                self._instance = pickle.loads(job.instance)
        if isinstance(self._instance, bytes):
            setup = self._small_setups(job.work, self._instance)
        else:
            setup = work.on(self._instance)
        if job.candidate is None:
            return setup
        candidate = pickle.loads(job.candidate)
        if isinstance(candidate, str):
            folder = self._write(digest_of(candidate)[:16], {"candidate.py": candidate.encode()})
            candidate = run_file(folder / "candidate.py")
        return with_candidate(setup, candidate)


def _set_up(work: bytes, instance: bytes) -> Setup:
    setup: Setup = pickle.loads(work).on(pickle.loads(instance))
    return setup
