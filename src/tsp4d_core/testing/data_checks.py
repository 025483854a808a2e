"""The checks of families, readers, metrics and leg choices, which take no part in a run."""

from __future__ import annotations

import contextlib
import pickle
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from tsp4d_core.errors import InputError, InputWarning
from tsp4d_core.formats import load, save
from tsp4d_core.generation import draw
from tsp4d_core.model import read_only
from tsp4d_core.roles import measured
from tsp4d_core.testing import cases, common_checks
from tsp4d_core.testing.definitions import check
from tsp4d_core.testing.harness import FaultError, Harness, SkipError, blaming

_KINDS = ("family", "reader", "metric")


@check(
    *_KINDS,
    advice="Correct that line, and return what the base class documents. A reader needs a small "
    "file to be tried on: its text as the class attribute `example`, or a file as the instance.",
)
def valid_output(harness: Harness) -> None:
    _outputs(harness)


parameters_are_fields = common_checks.parameters_are_fields


@check(
    *_KINDS,
    advice="Draw every random number from the generator that you are given, and keep no state "
    "between calls, on the class or in the module.",
)
def same_seed_same_result(harness: Harness) -> None:
    if _valid_outputs(harness) != _outputs(harness):
        raise FaultError("a second call with the same input gave another answer")


@check(*_KINDS, advice=common_checks.no_global_random_state.advice)
def no_global_random_state(harness: Harness) -> None:
    _valid_outputs(harness)
    common_checks.require_no_global_draws(str(harness.subject), lambda: _valid_outputs(harness))


@check(advice=common_checks.survives_pickling.advice)
def survives_pickling(harness: Harness) -> None:
    with blaming("when pickled"):
        pickle.loads(pickle.dumps(harness.subject.target))


@check("family", advice="Draw the data from `random`, so that each seed gives another instance.")
def seeds_differ(harness: Harness) -> None:
    first, second = _valid_outputs(harness)[:2]
    if first == second:
        raise FaultError("the seeds 1 and 2 gave the same instance")


@check("family", advice="An instance may have just two or three cities.")
def two_cities(harness: Harness) -> None:
    _valid_outputs(harness)
    for size in (2, 3):
        with contextlib.suppress(_RefusedError):
            _drawn(harness.subject.target, 1, size)


@check("metric", advice="Return None where the number is undefined, as when result.plan is None.")
def no_feasible_plan(harness: Harness) -> None:
    _valid_outputs(harness)
    _measures(harness, harness.subject.target, cases.no_tour, cases.two_cities)


@check(
    "reader",
    advice="Catch what a damaged file can cause, and raise InputError with the line and the cause.",
)
def damaged_files(harness: Harness) -> None:
    _valid_outputs(harness)
    with _example_file(harness) as example, tempfile.TemporaryDirectory() as folder:
        whole, damaged = example.read_bytes(), Path(folder, example.name)
        contents = {
            "an empty file": b"",
            "a file that is cut off": whole[: 2 * len(whole) // 3],
            "a file of other text": b"Dear diary,\nnothing happened.\n",
            "a file with letters for digits": whole.translate(bytes.maketrans(b"12", b"lZ")),
        }
        for case, content in contents.items():
            damaged.write_bytes(content)
            with contextlib.suppress(_RefusedError):
                _read(harness.subject.target, damaged, case)


@check(
    "leg_choice",
    advice="Return tour.with_options(row), with one option for each position that `allowed` has "
    "in that position's row. `stays` may be None.",
)
def keeps_to_allowed_legs(harness: Harness) -> None:
    choice: Any = harness.subject.target
    for problem, trial in harness.trials(cases.ordinary, cases.half_the_legs, cases.plain_tsp):
        if trial.best is None or not trial.best.feasible[0]:
            continue
        tour, size = trial.best.tours.starting_at(trial.instance.home), trial.instance.size
        costs = trial.instance.cost[tour.order[0], tour.following[0]].reshape(size, -1)
        allowed = (costs < np.inf) & (trial.rng.random(costs.shape) < 0.5)
        allowed[np.arange(size), tour.options[0]] = True
        for stays in (None, trial.best.stays) if trial.objective.has_stays else (None,):
            with blaming(problem):
                (started := choice.copy()).start(trial)
                chosen = started.choose(trial, tour, read_only(allowed), stays)
                trial.check(chosen)
            if not np.array_equal(chosen.order, tour.order):
                raise FaultError(f"{problem}, choose does not give one tour in the given order")
            if not allowed[np.arange(size), chosen.options[0]].all():
                raise FaultError(f"{problem}, choose takes a leg that is not allowed")


class _RefusedError(FaultError):
    """The subject raised `InputError`, which is a fault only on good input."""


def _valid_outputs(harness: Harness) -> list[Any]:
    try:
        return _outputs(harness)
    except FaultError:
        raise SkipError("valid_output must pass first") from None


def _outputs(harness: Harness) -> list[Any]:
    """What the subject makes of ordinary input, in a form that can be compared."""
    subject = harness.subject.target
    if harness.subject.role == "family":
        return [_drawn(subject, seed, harness.base.size) for seed in (1, 2)]
    if harness.subject.role == "metric":
        return _measures(harness, subject, cases.ordinary)
    with _example_file(harness) as file:
        return [_read(subject, file, "its example")]


def _drawn(family: Any, seed: int, size: int) -> str:
    return _digest(f"with {size} cities", lambda: draw(family, "it", seed, (size, 3, 3)))


def _read(reader: Any, file: Path, case: str) -> str:
    return _digest(f"on {case}", lambda: load(file, reader=reader))


def _digest(case: str, make: Callable[[], Any]) -> str:
    with blaming(case):
        warnings.simplefilter("ignore", InputWarning)
        try:
            return str(make().digest)
        except InputError as error:
            raise _RefusedError(f"{case}, {error}") from error


def _measures(harness: Harness, metric: Any, *makers: cases.Maker) -> list[Any]:
    values = []
    for problem, trial in harness.trials(*makers):
        trial.result = _without_clock(trial.result)
        with blaming(problem):
            values.append(measured(metric, trial.result, trial.instance))
    return values


def _without_clock(result: Any) -> Any:
    """A metric may read the seconds, so two runs must not differ in them."""
    improvements = tuple(attrs.evolve(each, seconds=0.5) for each in result.improvements)
    history = tuple(row | {"seconds": 0.5} for row in result.history)
    return attrs.evolve(result, seconds=1.0, improvements=improvements, history=history)


@contextlib.contextmanager
def _example_file(harness: Harness) -> Iterator[Path]:
    """The user's file, or else the reader's own example, or else one that `save` writes."""
    reader: Any = harness.subject.target
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "example" + next(iter(reader.extensions), ".txt"))
        if harness.file is None and reader.example is not None:
            file.write_text(reader.example, encoding="utf-8")
        elif harness.file is None:
            try:
                with warnings.catch_warnings(action="ignore", category=InputWarning):
                    save(harness.base, file)
            except InputError:
                raise FaultError("there is no file to try it on") from None
        yield harness.file or file
