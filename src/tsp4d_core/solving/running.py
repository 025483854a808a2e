"""`solve`, from top to bottom."""

from __future__ import annotations

import contextlib
import warnings
from typing import Any

import numpy as np

from tsp4d_core.errors import InputError, InputWarning, Interrupted
from tsp4d_core.formats import Source
from tsp4d_core.interfaces import Budget, Run
from tsp4d_core.interfaces.run import Observer, SetUpTooLong
from tsp4d_core.model import ComputedLegs, Result, Tours
from tsp4d_core.model.greedy import nearest_neighbour_tour
from tsp4d_core.registry import catalog
from tsp4d_core.solving.feasibility import why_no_plan
from tsp4d_core.solving.homes import best_over_homes, possible_homes
from tsp4d_core.solving.interrupts import INTERRUPT, interruptible, is_nested
from tsp4d_core.solving.origins import point_out_unused
from tsp4d_core.solving.plans import Plan
from tsp4d_core.solving.results import check_proof, make_result
from tsp4d_core.solving.setup import Setup, prepare

# On more legs, the tests of why no plan was found would delay the end of a run, or store all legs.
_LEGS_TO_TEST_LATE = 4_000_000


def solve(instance: Source | Setup, *, callback: Observer | None = None, **options: Any) -> Result:
    """Plan a tour.

    Args:
        instance: anything that `load` takes, or a `Setup` that is to be run again.
        callback: called with the `Run` after each iteration. It may call `run.stop()`.
        options: each flag of `tsp4d solve` that is not about output, with `_` for `-`, such as
            `preset="fast"`, `seed=1` or `cap={"co2": 250}`. Each role is a keyword too, and takes
            a SPEC or a component; so does `use={"crossover": "pmx"}`. Single parameters are given
            as `parameters={"pheromone.rho": 0.2}`.

    Raises:
        InputError: before the run, for bad data or options.
        PluginError: a component raised, or returned something invalid.
        Interrupted: on Ctrl-C. It is a `KeyboardInterrupt` that carries the result so far.
    """
    setup = prepare(instance, **options)
    if len(homes := possible_homes(setup)) > 1:  # as in the generalized TSP
        result = best_over_homes(setup, homes, lambda each: conclude(each, search(each, callback)))
    else:
        result = conclude(setup, search(setup, callback))
    return announce(result)


def search(setup: Setup, callback: Observer | None = None) -> Run:
    """Run the solver until a limit ends it, and return the run."""
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    _ = setup.source.digest  # it can take seconds, which must not come after Ctrl-C
    on_start = _observers("on_start")
    run = Run(
        setup.instance,
        setup.team.copy(),
        setup.budget,
        seed=setup.run_options.seed,
        threads=setup.run_options.threads,
        on_iteration=_observers("on_iteration") + ([callback] if callback else []),
        on_new_best=_observers("on_new_best"),
    )
    with interruptible(run):
        try:
            run.start()
            _score_first_plan(run, setup.first_plan)
            for observer in on_start:
                observer(run)
            _call_solver(run)
        except SetUpTooLong:
            _end_during_set_up(run, setup.first_plan)
    check_proof(run)
    return run


def conclude(setup: Setup, run: Run) -> Result:
    """The result of a run that has ended, with a bound if one is asked for."""
    seconds, stopped_by = run.seconds, run.stopped_by or "solver"
    needs_bound = run.proof is None and stopped_by != INTERRUPT
    if setup.bounders and needs_bound and add_bound(run, setup) == INTERRUPT:
        stopped_by = INTERRUPT
    return make_result(setup, run, seconds, stopped_by)


def announce(result: Result) -> Result:
    """Tell the hooks and the user. After Ctrl-C, the result goes with an `Interrupted`."""
    if not is_nested():
        catalog().hooks.on_finish(result=result)
        point_out_unused(result)
    if result.stopped_by == INTERRUPT:
        raise Interrupted(result)
    return result


def _call_solver(run: Run) -> None:
    reason = why_no_plan(run.instance, run.objective, after_search=False)
    if reason is None:
        with run.team.acting("solver"):
            run.team.solver.solve(run)
    if run.best_value is None:  # even after a proof, since these tests name the cause
        legs = run.instance.cost_legs
        if legs.size <= _LEGS_TO_TEST_LATE or not (
            run.out_of_time or isinstance(legs, ComputedLegs)
        ):
            reason = reason or why_no_plan(run.instance, run.objective, after_search=True)
        if reason is not None:
            run.prove_infeasible(reason)


def _observers(hook_name: str) -> list[Observer]:
    """The installed hooks of this name. They do not see the runs that a solver makes."""
    hook: Any = getattr(catalog().hooks, hook_name)
    return [lambda run: hook(run=run)] if hook.get_hookimpls() and not is_nested() else []


def _score_first_plan(run: Run, first_plan: Plan | None) -> None:
    if first_plan is not None:
        tour, stays = first_plan
        if stays is not None:
            run.score(tour, stays * run.objective.has_stays)
        if run.evaluations_left:
            run.score(tour)  # the old stays may not suit this horizon


def _end_during_set_up(run: Run, first_plan: Plan | None) -> None:
    if not run.out_of_time:
        run.stop("seconds")
    if run.best is None:
        _score_first_plan(run, first_plan)
    if run.best is None:
        run.score(_quick_plans(run))
        message = "the run ended during its set-up, so the plan is a nearest-neighbour tour"
        warnings.warn(message, InputWarning, stacklevel=2)


def _quick_plans(run: Run) -> Tours:
    """A nearest-neighbour tour. Decoding it would store all computed legs, which takes too long.

    So on those it visits only the required cities, once with each option.
    """
    tour, rules = nearest_neighbour_tour(run.weight_legs), run.instance.rules
    if not (rules.names and isinstance(run.weight_legs, ComputedLegs)):
        return tour
    order = tour.starting_at(rules.home).order[0]
    order = order[np.lexsort((order == rules.end, rules.optional[order]))]
    options, places = np.indices((run.affordable(run.instance.option_count), len(order)))
    return Tours(order[places], options, int((~rules.optional).sum()), rules.closed)


def add_bound(run: Run, setup: Setup) -> str | None:
    """Bound the problem in a run of its own, and say what stopped that."""
    budget = Budget(seconds=run.budget.seconds)
    assert setup.bounders is not None
    side = Run(setup.instance, setup.bounders.copy(), budget, seed=run.seed, threads=run.threads)
    with interruptible(side), contextlib.suppress(SetUpTooLong):
        side.start()
        if run.best is not None:
            side.score(run.best.tours, run.best.stays)
        with side.team.acting("solver"):
            side.team.solver.bound(side)
    check_proof(side)
    run.details |= side.details | {"bound_seconds": side.seconds}
    if side.bound is not None:
        run.offer_bound(side.bound, side.proof_tolerance)
    if side.message is not None:
        run.prove_infeasible(side.message)
    return side.stopped_by
