"""A program outside Python as an arm's solver: it gets a file, and we score the tour it writes."""

from __future__ import annotations

import contextlib
import functools
import json
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs

from tsp4d_core import clock
from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.interfaces import Budget, Run, Solver, parameter
from tsp4d_core.rules import EVERY_RULE
from tsp4d_core.solving import Setup
from tsp4d_core.study.files_read import note_opened
from tsp4d_core.study.instances import InstanceEntry, located
from tsp4d_core.study.jobs import SCRATCH_VARIABLE, ending_with_parent
from tsp4d_core.study.keys import ProgramOptions, read_keys
from tsp4d_core.study.program_files import InstanceFile, choose_file, read_answer
from tsp4d_core.study.sources import is_in_library

# In a result's details: the curve shows when the tour was read, not when it was found.
OUTSIDE = "outside_program"
_PLACEHOLDERS = ("instance", "tour", "seed", "seconds", "threads", "scratch", "problem")
_PLACEHOLDER = re.compile(r"\{(\{[A-Za-z_]\w*\})\}|\{([A-Za-z_]\w*)\}")
_SCRIPTS = (".py", ".r", ".jl", ".sh", ".jar", ".js", ".pl", ".rb", ".m", ".lua")
_TAIL_BYTES = 400


@attrs.define
class Program(Solver):
    """Runs a command once, with no shell, and scores the tour that it writes.

    The fields that are no parameters hold places on this machine, so they are not in a run's key.

    Attributes:
        files: by placeholder, the text of a file to write before each run.
        folder: where the program runs.
        needed: the program, its scripts with their helpers, and the files of `needs`.
        mentioned: the other files that the command, its files or its scripts name.
        given: how the instance reaches it.
    """

    limits: ClassVar[frozenset[str]] = frozenset({"seconds"})
    preset: ClassVar[str | None] = "fast"  # for its exact stays
    supports: ClassVar[frozenset[str]] = EVERY_RULE

    command: list[str] = attrs.field(kw_only=True)
    files: dict[str, str] = attrs.field(kw_only=True, factory=dict)
    instance_format: str | None = parameter(None, "the extension")
    folder: Path = attrs.field(init=False, eq=False, default=Path())
    needed: Sequence[Path] = attrs.field(init=False, eq=False, default=())
    mentioned: Sequence[Path] = attrs.field(init=False, eq=False, default=())
    given: InstanceFile = attrs.field(init=False, eq=False, default=InstanceFile(""))
    problem: str = attrs.field(init=False, eq=False, default="")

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
            try:
                _call(arguments, self.folder, scratch / "output.log")
            finally:
                for file in self.mentioned:  # those that it has left as they were are its input
                    note_opened(file)
            run.score(read_answer(scratch / "answer.tour", run))
        run.details[OUTSIDE] = True
        run.end_iteration()
        run.counts["tours"] = run.counts["evaluations"] = 0  # the program does not tell us

    def _prepare(self, run: Run, scratch: Path) -> list[str]:
        values = {
            "instance": str(self.given.write(run, scratch)),
            "tour": str(scratch / "answer.tour"),
            "seed": str(run.seed),
            "seconds": f"{run.budget.seconds or 0:.15g}",
            "threads": str(run.threads),
            "scratch": str(scratch),
            **{name: str(scratch / f"{name}.txt") for name in ("problem", *self.files)},
        }
        Path(values["problem"]).write_text(self.problem, encoding="utf-8")
        fill = functools.partial(_PLACEHOLDER.sub, lambda found: found[1] or values[found[2]])
        for name, text in self.files.items():
            Path(values[name]).write_text(fill(text), encoding="utf-8")
        return [str(self.needed[0]), *map(fill, self.command[1:])]


def make_program(options: Mapping[str, Any], folder: Path) -> Program:
    """From an arm's keys."""
    given = ProgramOptions(**read_keys(ProgramOptions, options))
    words, files = given.command, given.files
    if words is None:
        raise InputError("files, needs and instance_format apply only to an arm with a command")
    for name in files:
        if name in _PLACEHOLDERS or not re.fullmatch(r"[A-Za-z_]\w*", name):
            raise InputError(f"files: {name!r} cannot be a placeholder; choose another plain word")
    program = Program(command=words, files=files, instance_format=given.instance_format)
    for name in program.placeholders - {*_PLACEHOLDERS, *files}:
        unknown = unknown_name("placeholder", name, [*_PLACEHOLDERS, *files])
        raise InputError(f"{unknown} (for the text {{{name}}}, write {{{{{name}}}}})")
    for name in {"instance", "tour"} - program.placeholders:
        raise InputError(f"neither the command nor its files have the placeholder {{{name}}}")
    executable = _executable(words[0], folder)
    named = _files_named([*words, *files.values()], folder, executable)
    scripts = [file for file in named if _is_script(file)]
    program.folder = folder
    program.needed = [executable, *scripts, *(located(name, folder) for name in given.needs)]
    program.mentioned = [file for file in named if file not in program.needed]
    return program


def for_program(setup: Setup, entry: InstanceEntry, budget: Budget) -> Setup:
    """A program's setup, with the file that it gets, and with no preset's budget."""
    program = setup.team["solver"]
    if "seconds" in program.placeholders and budget.seconds is None:
        raise InputError("the command has {seconds}, so the budget needs seconds")
    is_told = "problem" in program.placeholders
    program.given = choose_file(setup, entry, program.instance_format, is_told=is_told)
    posing = setup.team.only("objective", *setup.team.members("rule")).describe()
    program.problem = json.dumps(setup.description() | posing, default=str)
    return attrs.evolve(setup, preset=None, budget=Budget(seconds=budget.seconds))


def _files_named(words: Sequence[str], folder: Path, executable: Path) -> list[Path]:
    """The files that the words name, and those that the scripts among these name in turn.

    This serves any language, so it looks for names and not for imports. It may find too many.
    """
    given = [located(part, folder) for word in words for part in (word, word.rpartition("=")[2])]
    found = dict.fromkeys([executable, *filter(os.path.isfile, given)])
    libraries = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    folders = [folder, *(located(one, folder) for one in libraries)]
    waiting = [(" ".join(words), ".py", folder)]
    read = set()
    while waiting:
        text, suffix, own_folder = waiting.pop()
        places = [own_folder, *folders, *([own_folder.parent] if ".." in text else [])]
        found |= dict.fromkeys(_named_in(text, suffix, places))
        for script in (file for file in found if file not in read and _is_script(file)):
            read.add(script)
            waiting.append((script.read_text("utf-8", "replace"), script.suffix, script.parent))
    return sorted(found.keys() - {executable})


def _named_in(text: str, suffix: str, folders: list[Path]) -> Iterator[Path]:
    """A script names a helper of its own language without the suffix."""
    for folder in folders:  # the list grows by the folders that the text names
        for file in [] if is_in_library(folder) else folder.glob("*"):
            name = file.stem if file.suffix == suffix else file.name
            is_named = name in text and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text)
            if (is_named or file.name == "__init__.py") and file.is_file():
                yield file
            elif is_named and file.is_dir() and not file.is_symlink() and file not in folders:
                folders.append(file)


def _is_script(file: Path) -> bool:
    if file.suffix:
        return file.suffix.lower() in _SCRIPTS
    with contextlib.suppress(OSError), file.open("rb") as content:
        return content.read(2) == b"#!"
    return False


def _executable(word: str, folder: Path) -> Path:
    """A bare name is looked for on the PATH, and then beside the study."""
    beside = folder / os.path.expanduser(word)  # noqa: PTH111
    found = (Path(word).name == word and shutil.which(word)) or shutil.which(beside)
    if not found:
        cause = "is not executable" if os.path.isfile(beside) else "was not found"  # noqa: PTH113
        raise InputError(f"command: the program {word!r} {cause}")
    return located(found, Path.cwd())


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
