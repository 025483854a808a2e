"""The program of a child process: load the study's code, then make one run after another."""

from __future__ import annotations

import contextlib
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
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import attrs

from tsp4d_core import clock
from tsp4d_core.errors import InputError, PluginError
from tsp4d_core.formats import result_json
from tsp4d_core.interfaces.team import describe_fault
from tsp4d_core.model import Instance, Result
from tsp4d_core.registry import catalog
from tsp4d_core.registry.spec import run_file
from tsp4d_core.solving import solve
from tsp4d_core.solving.origins import UnusedDataWarning
from tsp4d_core.solving.support import take_compiling_off_the_clock
from tsp4d_core.study.cells import Recipe
from tsp4d_core.study.data_files import DataFiles
from tsp4d_core.study.fingerprints import installed_observers
from tsp4d_core.study.frozen_imports import FrozenImports
from tsp4d_core.study.jobs import (
    GREETING,
    Answer,
    Job,
    Measurement,
    Outcome,
    UnfitError,
    ending_with_parent,
    send,
)
from tsp4d_core.study.leaks import LeakWatch
from tsp4d_core.study.measuring import measure, recorded_curves
from tsp4d_core.study.sources import Code, root_of

_HEARTBEAT_SECONDS = 0.1
_LIBRARIES = ("numpy", "numba", "scipy", "highspy")
_LONGEST_ERROR = 2_000
_LONGEST_TRACEBACK = 20_000


def main() -> None:
    warnings.simplefilter("ignore", UnusedDataWarning)  # the study gives one for all its runs
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if end_with_parent := ending_with_parent():  # works even while a kernel holds the GIL
        end_with_parent()
    questions, answers = _take_pipes()
    parent = _ParentPipe(answers)
    with contextlib.suppress(EOFError, pickle.UnpicklingError):  # the parent is done
        parent.answer(_load(*pickle.load(questions)))
        # What has been imported stays for good, so the collector need not walk it again and again.
        gc.freeze()
        gc.enable()
        runner = _JobRunner(parent)
        while True:
            parent.answer(runner.run(pickle.load(questions)))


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


def _load(code: list[Code], scratch: Path) -> dict[str, str] | UnfitError:
    """Load all code now, so that a later edit cannot change it. Return the versions."""
    imports = FrozenImports(code)
    sys.meta_path.insert(0, imports)
    for needed in code:
        try:
            differing = (
                _import(needed, imports) if needed.file is None else _run(needed, imports, scratch)
            )
        except (Exception, SystemExit) as error:
            fault = describe_fault(error, None)
            return UnfitError(f"{needed.user} is missing, or fails to import: {fault}")
        if differing:
            return UnfitError(f"{needed.user} differs from the study's, in {differing}")
    observers = {name for needed in code for name in needed.observers}
    for name in sorted(observers ^ installed_observers().keys()):
        side = "the study" if name in observers else "the process that makes its runs"
        return UnfitError(f"the hook {name} can alter runs, and is installed only for {side}")
    take_compiling_off_the_clock()
    versions = {"python": platform.python_version()}
    versions |= {entry.package: entry.version for entry in catalog().entries}
    for library in _LIBRARIES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[library] = importlib.metadata.version(library)
    return versions


def _import(code: Code, imports: FrozenImports) -> str | None:
    """Load a module from where it is installed. Name a file of it that differs, if any does."""
    root = root_of(importlib.import_module(code.module))
    contents = code.read_from(root)
    imports.freeze(root, contents)
    return min(code.digests.keys() - contents.keys(), default=None)


def _run(code: Code, imports: FrozenImports, scratch: Path) -> str | None:
    """Load a SPEC's file from the copies that came with the study."""
    assert code.file is not None
    folder, intact = code.file.parent, code.read_from(code.file.parent)
    # Only Python's own sources can be served from memory, and only into packages that exist.
    if not all(
        name in intact or (name.endswith(".py") and (folder / name).is_file())
        for name in code.copies
    ):
        folder = scratch / code.module
        scratch.mkdir(mode=0o700, exist_ok=True)
        for name, content in code.copies.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
    helpers = {name: content for name, content in code.copies.items() if name != code.file.name}
    if helpers:  # those that were hashed come before any of the same name
        sys.path.insert(0, str(folder))
        imports.freeze(folder, helpers)
    module = run_file(folder / code.file.name, code.copies[code.file.name])
    return None if module.__name__ == code.module else code.file.name


class _JobRunner:
    """Makes runs, and keeps the last instance as it was posed."""

    def __init__(self, parent: _ParentPipe) -> None:
        self._parent = parent
        self._instance: Instance | None = None
        self._data_files, self._watch = DataFiles(), LeakWatch()

    def run(self, job: Job) -> Answer | UnfitError:
        try:
            return Answer(self._outcome(job), self._watch.has_leaked())
        except UnfitError as error:
            return error

    def _outcome(self, job: Job) -> Outcome:
        began = clock.now()
        try:
            result, metrics = self._solve(job)
            return Outcome(
                key=job.key,
                seed=job.seed,
                status=result.status,
                value=result.value,
                bound=result.bound,
                seconds=result.seconds,
                tours=result.tours,
                evaluations=result.evaluations,
                result=result_json(attrs.evolve(result, history=())),
                recorded=recorded_curves(result),
                metrics=metrics,
            )
        except UnfitError:
            raise
        except BaseException as error:  # a plugin may call `sys.exit`
            is_placed = isinstance(error, PluginError | InputError)
            cause = str(error) if is_placed else describe_fault(error, error.__traceback__)
            return Outcome(
                key=job.key,
                seed=job.seed,
                seconds=clock.now() - began,
                error=cause[:_LONGEST_ERROR],
                traceback=traceback.format_exc()[-_LONGEST_TRACEBACK:],
            )

    def _solve(self, job: Job) -> tuple[Result, dict[str, Measurement]]:
        if job.instance is not None:
            self._instance = None
            self._instance = pickle.loads(job.instance)
        if self._instance is None:
            raise MemoryError("the instance could not be loaded")
        recipe: Recipe = pickle.loads(job.recipe)
        setup = recipe.setup(self._instance)
        with self._checking_data(recipe), self._watch.counting_memory():
            self._parent.begin()
            result = solve(setup, seed=job.seed, **recipe.how)
            return result, measure(recipe.metrics, result, setup.instance)

    @contextlib.contextmanager
    def _checking_data(self, recipe: Recipe) -> Iterator[None]:
        """The data files must be those that were hashed, from the start of a run to its end."""
        self._check_data(recipe)
        reads = self._data_files.reads
        try:
            yield
        finally:
            self._check_data(recipe)
        if self._data_files.reads > reads:
            raise UnfitError("a data file was written during a run; run the study again")

    def _check_data(self, recipe: Recipe) -> None:
        try:
            found = self._data_files.of_team(recipe.team)
        except InputError as error:
            raise UnfitError(str(error)) from None
        for role in found:
            if found[role] != recipe.data[role]:
                label = recipe.team.label(role)
                raise UnfitError(f"a data file of {label} has changed; run the study again")
