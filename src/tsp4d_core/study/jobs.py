"""What passes between a study and the processes that make its runs."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import pickle
import signal
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import IO, Any, NamedTuple

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.interfaces import Budget, Component, Team
from tsp4d_core.model import Instance
from tsp4d_core.roles import Metric
from tsp4d_core.solving import Setup
from tsp4d_core.solving.assembly import assemble
from tsp4d_core.solving.options import algorithm_roles, role_of_key
from tsp4d_core.solving.problem import posed_instance
from tsp4d_core.study.files_read import named_files
from tsp4d_core.study.sources import Code

# The child's first line. Whatever Python printed before it while starting is skipped.
GREETING = b"tsp4d child\n"
# In a child's environment: a folder that the parent removes when the child ends.
SCRATCH_VARIABLE = "TSP4D_SCRATCH"
_PR_SET_PDEATHSIG = 1


@attrs.frozen(kw_only=True)
class Job:
    """One run.

    Attributes:
        instance: a pickle, or None if the process had the same `instance_key` in its last job.
        work: a pickled `Work`.
        code: the modules that the process must have loaded.
        candidate: a pickle of the component, or the source, that replaces one of the work's.
    """

    key: str
    seed: int
    time_limit: float
    instance_key: str
    instance: bytes | None
    work: bytes
    code: Sequence[Code]
    candidate: bytes | None


class Measurement(NamedTuple):
    """A metric's value for one run, or why it has none."""

    value: float | None
    error: str = ""


@attrs.frozen(kw_only=True)
class Answer:
    """A process's answer to a job, for the store.

    Attributes:
        result: a result's JSON, or None after an `error`.
        columns: those of the table `runs` that repeat a part of the result.
        files: the hash of each file that the run may depend on.
        has_leaked: the process must make no other run.
    """

    key: str
    seed: int
    result: str | None = None
    columns: Mapping[str, Any] = attrs.field(factory=dict)
    error: str = ""
    traceback: str = ""
    recorded: Mapping[str, Any] = attrs.field(factory=dict)
    metrics: Mapping[str, Measurement] = attrs.field(factory=dict)
    files: Mapping[Path, str] = attrs.field(factory=dict)
    versions: Mapping[str, str] = attrs.field(factory=dict)
    machine: str = ""
    has_leaked: bool = False


class MismatchError(InputError):
    """A process lacks code or data that the study needs, or has another version of it."""


class LostError(Exception):
    """A runner has gone, so its job is for another to run."""

    def __init__(self, was_running: bool = False) -> None:
        super().__init__(was_running)
        self.was_running = was_running


def ending_with_parent() -> Callable[[], object] | None:
    """On Linux, a function after whose call a process is killed when its parent ends."""
    if sys.platform != "linux":
        return None
    return functools.partial(ctypes.CDLL(None).prctl, _PR_SET_PDEATHSIG, signal.SIGKILL)


def send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


@attrs.frozen(kw_only=True)
class Work:
    """A setup without its instance, which is sent only once for many runs.

    Attributes:
        source_files: the names of the plugins' source files that the runs use.
        data: by role, the hashes of the data files that its component names.
        metrics: the metrics by their keys.
    """

    setup: Setup
    source_files: frozenset[str]
    data: dict[str, list[str]]
    metrics: Mapping[str, Metric]

    def on(self, instance: Instance) -> Setup:
        posed = posed_instance(instance, self.setup.options, self.setup.team)
        return attrs.evolve(self.setup, source=instance, instance=posed)

    def check_data(self) -> None:
        """Raise `MismatchError` unless the named data files are those that were hashed."""
        team = self.setup.team
        for role, hashes in self.data.items():
            with contextlib.suppress(InputError):
                if list(named_files(team[role], "").values()) == hashes:
                    continue
            raise MismatchError(f"a data file of {team.label(role)} has changed, or is missing")


def with_candidate(setup: Setup, candidate: Any) -> Setup:
    """The setup with a component, a class, or the last class of a module, in its role."""
    if isinstance(candidate, ModuleType):
        candidate = _last_component(candidate)
    role, given = getattr(candidate, "role", ""), setup.options
    if role not in algorithm_roles():
        raise InputError("a candidate must have a role in the algorithm, and keep the problem")
    options = {key: given[key] for key in given if key == "ants" or role_of_key(key) != role}
    options[role] = candidate
    problem = setup.team.only("objective", *setup.team.members("rule"))
    team = assemble(setup.instance, problem, options).team
    check_limits(team, setup.budget)
    return attrs.evolve(setup, team=team, options=options)


def check_limits(team: Team, budget: Budget) -> None:
    for key in budget.limits.keys() - team.solver.limits - {"seconds"}:
        raise InputError(f"{team.label('solver')} cannot keep to the budget's {key}")


def _last_component(module: ModuleType) -> type[Component]:
    classes = [one for one in vars(module).values() if isinstance(one, type)]
    for one in reversed(classes):
        if issubclass(one, Component) and one.__module__ == module.__name__:
            return one
    raise InputError("the source defines no component, such as a subclass of PheromonePolicy")
