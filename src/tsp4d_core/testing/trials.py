"""One short run, with a record of what the subject was given and what it did."""

from __future__ import annotations

import contextlib
import functools
import inspect
from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tsp4d_core.interfaces import Colony, Run
from tsp4d_core.interfaces.team import role_of
from tsp4d_core.model import Instance, Result, Tours
from tsp4d_core.registry import catalog
from tsp4d_core.solving import Setup
from tsp4d_core.solving.results import make_result

_WATCHED_METHODS = {
    "objective": ("evaluate", "fit_stays"),
    "stay": ("optimize",),
    "constructor": ("construct",),
    "pheromone": ("update",),
    "local_search": ("improve",),
    "solver": ("solve",),
}
# A solver is cut off after so many calls of `score` or `end_iteration` once the run has finished.
MOST_LATE_CALLS = 200
# Where no clock will end the run, also after so many in all, or so many polls of `finished`.
MOST_CALLS = 20_000
MOST_POLLS = 500_000


class Call(NamedTuple):
    arguments: tuple[Any, ...]
    returned: Any


class _CutOff(BaseException):
    """Not an Exception, so that it passes through the solver and the blame of roles."""


class Trial(Run):
    """A run that watches the components in `roles`.

    Attributes:
        calls: by method name, the calls of those components.
        changes: one sentence for each input that one of them changed, if `compares_inputs`.
        late_iterations: iterations that began after the run had finished.
        was_cut_off: the solver did not stop by itself.
    """

    result: Result

    def __init__(
        self, setup: Setup, roles: Collection[str], threads: int, compares_inputs: bool
    ) -> None:
        super().__init__(setup.instance, setup.team.copy(), setup.budget, seed=1, threads=threads)
        self.setup, self._compares_inputs = setup, compares_inputs
        self.calls: dict[str, list[Call]] = {}
        self.changes: list[str] = []
        self.late_iterations = 0
        self.was_cut_off = False
        self._steps: list[dict[str, bytes]] = []
        self._call_count = self._late_calls = self._polls = 0
        self._had_finished = False
        for role in roles:
            component = self.team.components[role]
            # Only the contract of a known role says that arrays are not its to change.
            known = _WATCHED_METHODS.get(role)
            for name in known or (_methods_of(role) if len(roles) == 1 else ()):
                method = getattr(component, name)
                if inspect.ismethod(method):
                    vars(component)[name] = self._watched(name, method, arrays=bool(known))

    def play(self, act: Callable[[Run], object] | None = None) -> Trial:
        """Start the components and let the solver solve, or else `act` in its role."""
        try:
            self._watched("start", lambda run: run.start())(self)
            with contextlib.suppress(_CutOff), self.team.acting("solver"):
                (act or self.team.solver.solve)(self)
        finally:
            self.close()
        self.result = make_result(self.setup, self, self.seconds, self.stopped_by)
        return self

    @property
    def trajectory(self) -> tuple[object, ...]:
        """All that two runs with one seed must share."""
        values = [improvement.value for improvement in self.improvements]
        return self._steps, values, self.result.plan, self.result.status

    @property
    def finished(self) -> bool:
        self._polls += self.budget.seconds is None
        if self._polls > MOST_POLLS:
            self._cut_off()
        return super().finished

    def score(self, tours: Tours, stays: ArrayLike | None = None) -> Colony:
        self._count_call()
        return super().score(tours, stays)

    def end_iteration(self, count: int = 1) -> None:
        self._count_call()
        self.late_iterations += self._had_finished
        super().end_iteration(count)
        self._had_finished = self.finished
        levels = None if self.trails is None else self.trails.levels
        self._steps.append(_contents({"colony": self.colony, "trails": levels}.items()))

    def _count_call(self) -> None:
        if self.team.acting_role != "solver":
            return
        self._call_count += self.budget.seconds is None
        self._late_calls += self.finished
        if self._call_count > MOST_CALLS or self._late_calls > MOST_LATE_CALLS:
            self._cut_off()

    def _cut_off(self) -> None:
        self.was_cut_off = True
        raise _CutOff

    def _watched(
        self, name: str, method: Callable[..., Any], arrays: bool = True
    ) -> Callable[..., Any]:
        @functools.wraps(method)
        def watched(*arguments: Any, **keywords: Any) -> Any:
            given = (*arguments, *keywords.values())
            inputs = [
                (_input_name(one), one)
                for one in given
                if arrays or not isinstance(one, np.ndarray)
            ]
            inputs += [("instance", self.instance), ("run.best", self.best)]
            inputs = inputs if self._compares_inputs else []
            before = _contents(inputs)
            returned = method(*arguments, **keywords)
            after = _contents(inputs)
            changed = [key for key in before | after if before.get(key) != after.get(key)]
            self.changes += [f"{name} changed {key}" for key in changed]
            self.calls.setdefault(name, []).append(Call(arguments, returned))
            return returned

        return watched


def _methods_of(role: str) -> tuple[str, ...]:
    return tuple(getattr(catalog().role(role_of(role)).load(), "__abstractmethods__", ()))


def _input_name(argument: object) -> str:
    return "stays" if isinstance(argument, np.ndarray) else type(argument).__name__.lower()


def _contents(named: Iterable[tuple[str, object]]) -> dict[str, bytes]:
    """The bytes of each array in these objects, by path. Others, such as trails, are left out."""
    contents = {}
    for name, value in named:
        if isinstance(value, np.ndarray):
            contents[name] = value.tobytes()
        elif isinstance(value, Instance):
            # The instance's cached properties come and go; anything else new is a plugin's.
            state = {key: one for key, one in vars(value).items() if not hasattr(Instance, key)}
            state |= {**value.leg_attributes, **value.city_attributes}
            contents |= {f"{name}.{key}": _as_bytes(one) for key, one in state.items()}
        elif isinstance(value, Tours | Colony):
            keys = ("order", "options") if isinstance(value, Tours) else value.__match_args__
            contents |= _contents((f"{name}.{key}", getattr(value, key)) for key in keys)
    return contents


def _as_bytes(value: object) -> bytes:
    if isinstance(value, np.ndarray):
        return value.tobytes()
    return repr(value if isinstance(value, str | int | float | tuple) else id(value)).encode()
