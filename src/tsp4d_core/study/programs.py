"""A program outside Python as an arm's solver: it gets a file, and we score the tour it writes."""

from __future__ import annotations

import functools
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs

from tsp4d_core import clock
from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats import save
from tsp4d_core.formats.file_names import is_packed
from tsp4d_core.formats.messages import warn
from tsp4d_core.interfaces import Budget, Run, Solver, parameter
from tsp4d_core.model import Instance
from tsp4d_core.rules import ALL_RULES
from tsp4d_core.solving import Setup
from tsp4d_core.solving.problem import instance_options
from tsp4d_core.study.instances import InstanceEntry
from tsp4d_core.study.jobs import SCRATCH_VARIABLE, ending_with_parent
from tsp4d_core.study.keys import expect, expect_list, without_input_warnings
from tsp4d_core.study.program_tours import read_answer

# In a result's details: the curve shows when the tour was read, not when it was found.
OUTSIDE = "outside_program"
_PLACEHOLDERS = ("instance", "tour", "seed", "seconds", "threads", "scratch")
_PLACEHOLDER = re.compile(r"\{(\{[A-Za-z_]\w*\})\}|\{([A-Za-z_]\w*)\}")
_FORMATS = ("tsp", "atsp", "json", "npz", "csv")
_SCRIPTS = (".py", ".r", ".jl", ".sh", ".jar", ".js", ".pl", ".rb", ".m")
_TAIL_BYTES = 400


@attrs.define
class Program(Solver):
    """Runs a command once, with no shell, and scores the tour that it writes.

    The fields that are no parameters hold places on this machine, so they are not in a run's key.

    Attributes:
        files: by placeholder, the text of a file to write before each run.
        folder: where the program runs.
        needed: the program, its scripts and the files of `needs`.
        original: the instance's own file, if that holds the problem as it is posed.
    """

    limits: ClassVar[frozenset[str]] = frozenset({"seconds"})
    preset: ClassVar[str | None] = "fast"  # for its exact stays
    supports: ClassVar[frozenset[str]] = ALL_RULES

    command: list[str] = attrs.field(kw_only=True)
    files: dict[str, str] = attrs.field(kw_only=True, factory=dict)
    instance_format: str | None = parameter(None, "the extension", choices=(None, *_FORMATS))
    folder: Path = attrs.field(init=False, default=Path())
    needed: Sequence[Path] = attrs.field(init=False, default=())
    original: Path | None = attrs.field(init=False, default=None)

    def data_files(self) -> Sequence[Path]:
        return self.needed

    @property
    def placeholders(self) -> set[str]:
        """Those that the command and the files use."""
        texts = [*self.command, *self.files.values()]
        return {found[2] for text in texts for found in _PLACEHOLDER.finditer(text) if found[2]}

    def solve(self, run: Run) -> None:
        parent = os.environ.get(SCRATCH_VARIABLE)  # which is removed even if this process is killed
        if parent:
            Path(parent).mkdir(mode=0o700, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True) as name:
            scratch = Path(name)
            clock.pause()  # our own writing is no part of the program's time
            try:
                arguments = self._prepare(run, scratch)
            finally:
                clock.resume()
            _call(arguments, self.folder, scratch / "output.log")
            run.score(read_answer(scratch / "answer.tour", run))
        run.details[OUTSIDE] = True
        run.end_iteration()
        run.counts["tours"] = run.counts["evaluations"] = 0  # the program does not tell us

    def _prepare(self, run: Run, scratch: Path) -> list[str]:
        values = {
            "instance": str(self._instance_file(run, scratch)),
            "tour": str(scratch / "answer.tour"),
            "seed": str(run.seed),
            "seconds": f"{run.budget.seconds or 0:.15g}",
            "threads": str(run.threads),
            "scratch": str(scratch),
            **{name: str(scratch / f"{name}.txt") for name in self.files},
        }
        fill = functools.partial(_PLACEHOLDER.sub, lambda found: found[1] or values[found[2]])
        for name, text in self.files.items():
            Path(values[name]).write_text(fill(text), encoding="utf-8")
        return [str(self.needed[0]), *map(fill, self.command[1:])]

    def _instance_file(self, run: Run, scratch: Path) -> Path:
        """A copy of the instance's file, since a program may write beside its input."""
        own, wanted = self.original, self.instance_format
        if own is not None and own.is_file() and wanted in (None, own.suffix[1:].lower()):
            return Path(shutil.copyfile(own, scratch / f"instance{own.suffix}"))
        file = scratch / f"instance.{wanted or ('tsp' if _is_plain(run.instance) else 'json')}"
        with without_input_warnings():  # the tour is scored on the whole instance
            save(run.instance, file)
        return file


def make_program(options: Mapping[str, Any], folder: Path) -> Program:
    """From an arm's `command`, `files`, `instance_format` and `needs`."""
    files = dict(expect("files", options.get("files", {}), Mapping, "a table of texts"))
    for name, text in files.items():
        expect(f"files.{name}", text, str, "text")
        if name in _PLACEHOLDERS or not re.fullmatch(r"[A-Za-z_]\w*", str(name)):
            raise InputError(f"files: {name!r} cannot be a placeholder; choose another plain word")
    words = command_words(options.get("command"))
    program = Program(command=words, files=files, instance_format=options.get("instance_format"))
    for name in program.placeholders - {*_PLACEHOLDERS, *files}:
        unknown = unknown_name("placeholder", name, [*_PLACEHOLDERS, *files])
        raise InputError(f"{unknown} (for the text {{{name}}}, write {{{{{name}}}}})")
    for name in {"instance", "tour"} - program.placeholders:
        raise InputError(f"neither the command nor its files have the placeholder {{{name}}}")
    scripts = [word for word in words[1:] if is_script(word, folder)]
    needs = expect_list("needs", options["needs"]) if "needs" in options else []
    needs = [expect("needs", name, str | os.PathLike, "a list of files") for name in needs]
    program.folder = folder
    program.needed = [
        _executable(words[0], folder),
        *(folder / name for name in (*scripts, *needs)),
    ]
    for name in (word.rpartition("=")[2] for word in words[1:]):
        if os.path.isfile(folder / name) and folder / name not in program.needed:  # noqa: PTH113
            warn(
                f"if the program reads {name}, list it in needs; else an edit to it goes unnoticed"
            )
    return program


def for_program(setup: Setup, entry: InstanceEntry, budget: Budget) -> Setup:
    """The setup as it is or, for a program, with the instance's file and no preset's budget."""
    program = setup.team.solver
    if not isinstance(program, Program):
        return setup
    if "seconds" in program.placeholders and budget.seconds is None:
        raise InputError("the command has {seconds}, so the budget needs seconds")
    is_changed = entry.horizon is not None or entry.options or instance_options(setup.options)
    if isinstance(entry.source, Path) and not is_changed and not is_packed(entry.source):
        program.original = entry.source
    return attrs.evolve(setup, preset=None, budget=Budget(seconds=budget.seconds))


def command_words(command: Any) -> list[str]:
    """A list of words, or one text that is split at spaces outside quotes."""
    if command is None:
        raise InputError("files, needs and instance_format apply only to an arm with a command")
    try:
        words = shlex.split(command, posix=os.name != "nt") if isinstance(command, str) else command
    except ValueError as error:
        raise InputError(f"command: {error}") from None
    for word in expect_list("command", words):
        if not isinstance(word, str | int | float | os.PathLike) or "\0" in str(word):
            raise InputError(f"command: {word!r} cannot be an argument")
    return list(map(str, words))


def is_script(word: str, folder: Path) -> bool:
    """Whether an argument names a file of code. Any other file may be one that a run writes."""
    return word.lower().endswith(_SCRIPTS) and os.path.isfile(folder / word)  # noqa: PTH113


def _executable(word: str, folder: Path) -> Path:
    """A bare name is looked for on the PATH, and then beside the study."""
    beside = folder / os.path.expanduser(word)  # noqa: PTH111
    found = (Path(word).name == word and shutil.which(word)) or shutil.which(beside)
    if not found:
        cause = "is not executable" if os.path.isfile(beside) else "was not found"  # noqa: PTH113
        raise InputError(f"command: the program {word!r} {cause}")
    return Path(found).absolute()


def _is_plain(instance: Instance) -> bool:
    return instance.option_count == 1 and instance.time_legs is None


def _call(arguments: Sequence[str], folder: Path, log: Path) -> None:
    """Run the program in our process group, which the study kills at the time limit."""
    name = Path(arguments[0]).name
    with log.open("w+b") as output:
        try:
            status = subprocess.call(
                arguments,
                cwd=folder if folder.is_dir() else log.parent,  # a cluster's worker may lack it
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                preexec_fn=ending_with_parent(),
            )
        except OSError as error:
            raise InputError(f"{name} could not start: {error.strerror}") from None
        if status:
            output.seek(max(output.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
            lines = output.read().decode(errors="replace").strip().splitlines() or ["no output"]
            how = f"by signal {-status}" if status < 0 else f"with exit status {status}"
            raise InputError(f"{name} ended {how}: {lines[-1].replace(str(log.parent), '…')}")
