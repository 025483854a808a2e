"""Checks on what plugins return, before a kernel indexes with it, and those of the kit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tsp4d_core import FloatArray, InputError, IntArray, Run
from tsp4d_plugins.lns.roles import Acceptance, Batch, Choice, Destroy, Feedback, Repair, Thresholds


def _checked_numbers(given: Any, count: int, method: str, noun: str) -> IntArray:
    array = np.asarray(given)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(
            f"{method} must return a list of whole numbers, "
            f"not {array.dtype.name} in the shape {array.shape}"
        )
    if ((array < 0) | (array >= count)).any():
        raise InputError(f"{method} returned {noun} outside 0 to {count - 1}")
    return array.astype(np.int64)


def checked_cities(run: Run, cities: Any, method: str) -> IntArray:
    return _checked_numbers(cities, run.instance.size, method, "a city")


def checked_order(run: Run, cities: Any) -> IntArray:
    order = checked_cities(run, cities, "repair")
    visits = np.bincount(order, minlength=run.instance.size)
    wrong = (visits > 1) | ((visits == 0) & ~run.instance.rules.optional)
    if wrong.any():
        city = int(wrong.argmax())
        fault = "visits twice" if visits[city] else "leaves out the required"
        raise InputError(
            f"repair returned an order that {fault} city {run.instance.cities[city]!r}"
        )
    return order


def checked_thresholds(run: Run, rule: Acceptance, batch: Batch) -> tuple[FloatArray, FloatArray]:
    """The rule's margins and levels, of one length from 1 to the batch's size."""
    given = rule.thresholds(run, batch)
    if not isinstance(given, Thresholds):
        raise InputError(f"thresholds must return Thresholds, not {type(given).__name__}")
    arrays = [np.asarray(part, dtype=np.float64) for part in (given.margin, given.level)]
    size = min([batch.size, *(array.size for array in arrays if array.ndim)])
    if not size or any(array.ndim > 1 or np.isnan(array).any() for array in arrays):
        raise InputError("a threshold must be a number, or a list of numbers that is not empty")
    margin, level = (array[:size] if array.ndim else np.full(size, array) for array in arrays)
    return margin, level


def checked_choice(run: Run, choice: Choice, batch: Batch, most: int) -> tuple[IntArray, IntArray]:
    """The destroy and the repair operator of at least one move, and at most `most`."""
    given, counts = choice.choose(run, batch), choice.operator_counts(run)
    if not isinstance(given, tuple) or len(given) != len(counts):
        raise InputError("choose must return two lists: destroy operators, and repair operators")
    destroys = _checked_numbers(given[0], counts[0], "choose", "a destroy operator")
    repairs = _checked_numbers(given[1], counts[1], "choose", "a repair operator")
    if not 0 < len(destroys) == len(repairs):
        raise InputError("choose must return two lists of one length, which are not empty")
    return destroys[:most], repairs[:most]


# The conformance kit's checks


def _orders(run: Run) -> Iterator[IntArray]:
    rules = run.instance.rules
    ends = [] if rules.end is None else [rules.end]
    between = np.setdiff1d(np.arange(run.instance.size), [rules.home, *ends])
    for _ in range(20):
        yield np.array([rules.home, *run.rng.permutation(between), *ends])


def removes_cities(operator: Destroy, run: Run) -> None:
    """Return a list of cities from `order`. Home and a fixed end do not count: they always stay."""
    removed: set[int] = set()
    for order in _orders(run):
        removed.update(checked_cities(run, operator.destroy(run, order), "destroy").tolist())
    removed -= {run.instance.home, run.instance.rules.end}
    assert removed or run.instance.size < 4, "it removed no city in 20 calls"


def serves_the_shortest_plan(operator: Destroy, run: Run) -> None:
    """Where cities are optional, `order` may hold nothing but home. Return no cities then."""
    checked_cities(run, operator.destroy(run, np.array([run.instance.home])), "destroy")


def returns_every_city_once(operator: Repair, run: Run) -> None:
    """Return the cities of `order` and of `removed`, each once. `removed` may be empty."""
    for number, order in enumerate(_orders(run)):
        last = len(order) - (run.instance.rules.end is not None)
        first = 1 + number % last
        kept, removed = np.concatenate((order[:first], order[last:])), order[first:last]
        checked_order(run, operator.repair(run, kept, removed))


def keeps_improvements(rule: Acceptance, run: Run) -> None:
    """Let a move that costs less pass: give a margin of 0 or more, in every batch of a cycle."""
    recent = np.empty(0)
    for progress, size in ((0.0, 1), (0.1, 50), (0.5, 7), (0.99, 500)):
        margin, level = checked_thresholds(run, rule, Batch(size, progress, 2.0, -30.0, recent))
        assert ((margin >= 0) | (level >= -30.0)).all(), "it refuses a move that costs less"
        recent = np.full(len(margin), -30.0)


def chooses_after_any_feedback(choice: Choice, run: Run) -> None:
    """Return two lists of operators' numbers, also after moves that all gained, or all failed."""
    for gain, size in ((0.0, 1), (-1e9, 50), (1e9, 7), (0.0, 500), (0.5, 2)):
        destroys, repairs = checked_choice(
            run, choice, Batch(size, 0.5, 2.0, -30.0, np.empty(0)), size
        )
        gains, work = np.full((2, len(destroys)), [[gain], [25.0]])
        choice.learn(run, Feedback(destroys, repairs, gains, gains >= 0, gains > 0, work, 2000.0))


DESTROY = (removes_cities, serves_the_shortest_plan)
REPAIR = (returns_every_city_once,)
ACCEPTANCE = (keeps_improvements,)
CHOICE = (chooses_after_any_feedback,)
