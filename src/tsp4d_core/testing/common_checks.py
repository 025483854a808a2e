"""The checks of every role that takes part in a run."""

from __future__ import annotations

import functools
import inspect
import pickle
import random
from collections.abc import Callable

import attrs
import numpy as np

from tsp4d_core.interfaces import Team
from tsp4d_core.model import BoolArray, Instance, Tours
from tsp4d_core.testing import cases
from tsp4d_core.testing.definitions import check
from tsp4d_core.testing.harness import FaultError, Harness, Scenario, SkipError, variant_objectives
from tsp4d_core.testing.trials import Trial

# How NumPy, Python, numba and attrs refuse a write.
_READ_ONLY_SIGNS = (
    "read-only",
    "has no setter",
    "setitem(readonly",
    "modify readonly",
    "FrozenInstanceError",
)


@check(
    advice="Correct that line, and return what the role's base class documents. A problem that you "
    "cannot serve is refused with RefusalError in check(). If you need special data, give the kit "
    "an instance or an objective of your own."
)
def valid_output(harness: Harness) -> None:
    if harness.first_fault is not None:
        raise FaultError(harness.first_fault)


@check(
    but=("preset",),
    advice="Put @attrs.define above the class, declare each parameter as a field, as in "
    "`rho: float = parameter(0.1)`, and remove __init__. Only fields can be set in a SPEC and are "
    "recorded in results.",
)
def parameters_are_fields(harness: Harness) -> None:
    kind = type(harness.subject.target)
    fields = {field.alias for field in attrs.fields(kind)}
    for name, argument in inspect.signature(kind).parameters.items():
        if name not in fields and argument.kind not in (
            argument.VAR_KEYWORD,
            argument.VAR_POSITIONAL,
        ):
            raise FaultError(f"__init__ takes {name}, which is no field")


@check(
    advice="Draw every random number from run.rng or run.seeds, let no choice depend on the clock, "
    "and keep state in attributes that start() sets, not on the class or in the module."
)
def same_seed_same_result(harness: Harness) -> None:
    _compare_runs(harness, "a second run with the same seed", harness.play)


@check(
    advice="Take one seed per ant from run.seeds before run.parallel, and let each task write only "
    "its own rows. Nothing may depend on how the rows are split."
)
def any_thread_count(harness: Harness) -> None:
    _compare_runs(harness, "a run on 3 threads", lambda problem: harness.play(problem, threads=3))


@check(
    advice="Use run.rng, a numpy.random.Generator, in place of the functions of numpy.random and "
    "random, and never seed those."
)
def no_global_random_state(harness: Harness) -> None:
    for problem, _ in harness.ordinary_trials:
        require_no_global_draws(str(problem), functools.partial(harness.play, problem))


def require_no_global_draws(case: str, act: Callable[[], object]) -> None:
    # Draws first: seeding again with an unchanged seed would otherwise leave no trace.
    np.random.random(), random.random()  # noqa: NPY002
    before = _global_random_states()
    act()
    for module, state in _global_random_states().items():
        if state != before[module]:
            raise FaultError(f"{case}, the run moved the global state of {module}")


@check(
    advice="The instance, tours, stays and colony belong to the caller. Work on a copy, as in "
    "order = tours.order.copy(), return new Tours, and keep your own data on self."
)
def inputs_unchanged(harness: Harness) -> None:
    if harness.first_fault is not None:
        if any(sign in harness.first_fault for sign in _READ_ONLY_SIGNS):
            raise FaultError(harness.first_fault)
        raise SkipError("valid_output must pass first")
    for problem, trial in harness.ordinary_trials:
        if trial.changes:
            raise FaultError(f"{problem}, {trial.changes[0]}")


@check(
    advice="A missing leg is inf in every leg array. Choose among legs with cost < inf, and mask "
    "the others before arithmetic, since inf − inf and 0·inf are NaN."
)
def missing_legs(harness: Harness) -> None:
    for problem, trial in harness.trials(cases.half_the_legs, cases.one_way_ring):
        instance = problem.setup.instance
        for (_, given), improved in trial.calls.get("improve", []):
            if (_is_whole(given, instance) & ~_is_whole(improved, instance)).any():
                raise FaultError(f"{problem}, improve put a missing leg into a tour that had none")
        built = [call.returned for call in trial.calls.get("construct", [])]
        any_order_works = (instance.cost < np.inf).any(axis=(2, 3)).sum() == (
            instance.size * (instance.size - 1)
        )
        if built and any_order_works and not _is_whole(Tours.join(built), instance).any():
            raise FaultError(f"{problem}, every tour that construct built uses a missing leg")


@check(
    advice="There may be no feasible plan: colony.feasible may be all False, run.best_value None "
    "and time_left negative, and no leg may leave a city. Return valid output even then."
)
def no_feasible_plan(harness: Harness) -> None:
    harness.trials(cases.no_tour, cases.no_time)


@check(
    advice="A tour may have just two or three cities. Return early where a move needs more, and "
    "cap list widths and sample sizes at the number of cities."
)
def two_cities(harness: Harness) -> None:
    harness.trials(cases.two_cities, cases.three_cities)


@check(
    advice="A value may have either sign. Where a rule needs a length, use colony.loss, which is "
    "positive and lower for better plans."
)
def negative_profit(harness: Harness) -> None:
    harness.trials(cases.negative_profit)


@check(
    advice="Costs may be 0 or negative. Pass weights through positive_weights before you divide "
    "by them or take a power, and use colony.loss in place of colony.value."
)
def free_legs(harness: Harness) -> None:
    harness.trials(cases.free_legs)


@check(
    advice="Leg arrays keep all four axes with one route and one vehicle. Do not squeeze them, and "
    "take the number of options from instance.option_count."
)
def plain_tsp(harness: Harness) -> None:
    harness.trials(cases.plain_tsp)


@check(
    but=("objective",),
    advice="An objective's terms() and ideal() may be None, and its values may have either sign. "
    "Serve it through colony.loss and the methods of Objective, or refuse it in check(), as "
    "require_terms does.",
)
def any_objective(harness: Harness) -> None:
    harness.trials(cases.ordinary, objectives=variant_objectives(), iterations=2)


@check(
    advice="A study sends components to other processes. Define the class at the top level of a "
    "module, keep lambdas and open files out of its fields, and build all other state in start()."
)
def survives_pickling(harness: Harness) -> None:
    def play_unpickled(problem: Scenario) -> Trial:
        team = problem.setup.team
        try:
            components = pickle.loads(pickle.dumps(team.components))
        except Exception as error:
            raise FaultError(f"pickling raised {type(error).__name__}: {error}") from error
        return harness.play(problem, team=Team(components, team.names))

    _compare_runs(harness, "the run of an unpickled copy", play_unpickled)


def _compare_runs(harness: Harness, words: str, play_again: Callable[[Scenario], Trial]) -> None:
    for problem, first in harness.ordinary_trials:
        second = play_again(problem)
        if "seconds" in (first.result.stopped_by, second.result.stopped_by):
            raise SkipError("only the clock ends its runs, so no two need agree")
        if first.trajectory == second.trajectory:
            continue
        if play_again != harness.play and first.trajectory != harness.play(problem).trajectory:
            raise SkipError("same_seed_same_result must pass first")
        raise FaultError(f"{problem}, {words} took another course")


def _global_random_states() -> dict[str, bytes]:
    numpy_state = np.random.get_state()  # noqa: NPY002
    return {"numpy.random": pickle.dumps(numpy_state), "random": pickle.dumps(random.getstate())}


def _is_whole(tours: Tours, instance: Instance) -> BoolArray:
    whole: BoolArray = tours.total(instance.cost) < np.inf
    return whole
