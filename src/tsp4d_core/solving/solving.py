"""Running a setup."""

from __future__ import annotations

import contextlib
import os
import warnings
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import numpy as np

from tsp4d_core.errors import InputError, InputWarning, Interrupted
from tsp4d_core.formats import load_result
from tsp4d_core.interfaces import Budget, Run, Solver, Team
from tsp4d_core.interfaces.budget import whole_number
from tsp4d_core.interfaces.run import Observer, SetUpTooLong
from tsp4d_core.model import ComputedLegs, FloatArray, Instance, Result, Tours
from tsp4d_core.model.greedy import nearest_neighbour_tour
from tsp4d_core.registry import catalog
from tsp4d_core.solving.components import fill_role
from tsp4d_core.solving.feasibility import why_no_plan
from tsp4d_core.solving.interrupts import INTERRUPT, interruptible, is_nested
from tsp4d_core.solving.origins import point_out_unused
from tsp4d_core.solving.plans import read_first_plan
from tsp4d_core.solving.proofs import check_proof
from tsp4d_core.solving.results import make_result
from tsp4d_core.solving.setup import Setup, prepare
from tsp4d_core.solving.sources import SolveOptions, load_with

BOUNDING_SOLVER = "exact"
MAX_THREADS = 1024

FirstPlan: TypeAlias = tuple[Tours, FloatArray | None]


def solve(
    instance: Instance | str | Path,
    *,
    seed: int = 0,
    threads: int = 1,
    callback: Observer | None = None,
    warm_start: Result | str | Path | None = None,
    bound: bool = False,
    **options: Unpack[SolveOptions],
) -> Result:
    """Plan a tour.

    Args:
        instance: an `Instance`, or anything that `load` takes.
        seed, threads: the same seed and iteration limit give the same plan at any thread count.
        callback: called with the `Run` after each iteration. It may call `run.stop()`.
        warm_start: an earlier result, or its file, whose plan is the first best plan.
        bound: also prove a bound. That follows the search, and may take `seconds` again.
        preset: a name or a `Preset`; by default the solver's own, or else `paper`.
        config: a file of options, such as a tuning's best.toml. The other options override it.
        objective, solver, constructor, pheromone, local_search, stay: a SPEC or a component.
        components, use: a SPEC or a component by role, for any role, as in
            {"crossover": "pmx"}. A role's name also works as a keyword of its own.
        parameters: single parameters of the chosen components, as {"pheromone.rho": 0.2}.
        ants: the colony's size.
        iterations, tours, evaluations, seconds, stagnation, target, stop: limits, and a stop
            rule. Naming any drops the preset's.
        horizon, spend_all, route, vehicle, start: as the command line's options.
        end, open, change_cost, change_time, one_vehicle, cap, windows, daily, ignore: the rules,
            likewise. `cap` is a mapping such as {"co2": 250}, and `ignore` a list of columns.
        cities, both_ways, column, encoding, matrix, modes, reader: as in `load`.

    Raises:
        InputError: before the run, for bad data or options.
        PluginError: a component raised, or returned something invalid.
        Interrupted: on Ctrl-C. It is a `KeyboardInterrupt` that carries the result so far.
    """
    source, others = load_with(instance, options)
    setup = prepare(source, **others)
    return execute(
        setup, seed=seed, threads=threads, callback=callback, warm_start=warm_start, bound=bound
    )


def execute(
    setup: Setup,
    *,
    seed: int = 0,
    threads: int = 1,
    callback: Observer | None = None,
    warm_start: Result | str | Path | None = None,
    bound: bool = False,
) -> Result:
    """`solve`, for options that `prepare` has already resolved."""
    first_plan = None if warm_start is None else read_warm_start(setup.instance, warm_start)
    bounders = bounding_team(setup) if bound else None
    run = search(setup, seed=seed, threads=threads, callback=callback, first_plan=first_plan)
    return conclude(setup, run, bounders)


def search(
    setup: Setup,
    *,
    seed: int,
    threads: int,
    callback: Observer | None,
    first_plan: FirstPlan | None = None,
) -> Run:
    """Run the solver until a limit ends it, and return the run."""
    seed, threads = whole_number("seed", seed, least=0), checked_threads(threads)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    _ = setup.source.digest  # it can take seconds, which must not come after Ctrl-C
    is_observed = not is_nested()
    run = Run(
        setup.instance,
        setup.team.copy(),
        setup.budget,
        seed=seed,
        threads=threads,
        on_iteration=_observers("on_iteration", is_observed) + ([callback] if callback else []),
        on_new_best=_observers("on_new_best", is_observed),
    )
    with interruptible(run):
        _search(run, first_plan, _observers("on_start", is_observed))
    check_proof(run)
    return run


def conclude(setup: Setup, run: Run, bounders: Team | None = None) -> Result:
    """The result of a run that has ended, with a bound if there are `bounders`."""
    seconds, stopped_by = run.seconds, run.stopped_by or "solver"
    if bounders is not None and run.proof is None and stopped_by != INTERRUPT:
        stopped_by = INTERRUPT if _add_bound(run, bounders) == INTERRUPT else stopped_by
    result = make_result(setup, run, seconds, stopped_by)
    if not is_nested():
        catalog().hooks.on_finish(result=result)
        point_out_unused(result)
    if stopped_by == INTERRUPT:
        raise Interrupted(result)
    return result


def checked_threads(threads: Any) -> int:
    count = whole_number("threads", threads)
    if count > MAX_THREADS:
        raise InputError(f"threads must be at most {MAX_THREADS}, not {count}")
    return count


def _search(run: Run, first_plan: FirstPlan | None, on_start: list[Observer]) -> None:
    try:
        run.start()
        _score_first_plan(run, first_plan)
        _search_started(run, on_start)
    except SetUpTooLong:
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


def _score_first_plan(run: Run, first_plan: FirstPlan | None) -> None:
    if first_plan is not None:
        tour, stays = first_plan
        if stays is not None:
            run.score(tour, stays * run.objective.has_stays)
        if run.evaluations_left:
            run.score(tour)  # the old stays may not suit this horizon


def _search_started(run: Run, on_start: list[Observer]) -> None:
    for observer in on_start:
        observer(run)
    reason = why_no_plan(run.instance, run.objective, after_search=False)
    if reason is None:
        with run.team.acting("solver"):
            run.team.solver.solve(run)
    if run.best_value is None:  # even after a proof, since these tests name the cause
        reason = reason or why_no_plan(run.instance, run.objective, after_search=True)
        if reason is not None:
            run.prove_infeasible(reason)


def _observers(hook_name: str, is_observed: bool) -> list[Observer]:
    hook: Any = getattr(catalog().hooks, hook_name)
    return [lambda run: hook(run=run)] if is_observed and hook.get_hookimpls() else []


def read_warm_start(instance: Instance, source: Result | str | Path) -> FirstPlan:
    earlier = load_result(source) if isinstance(source, str | os.PathLike) else source
    try:
        if not isinstance(earlier, Result):
            raise InputError(f"expected a Result or its file, not {type(earlier).__name__}")
        return read_first_plan(instance, earlier)
    except InputError as error:
        raise InputError(f"warm start: {error}") from error


def bounding_team(setup: Setup) -> Team:
    """The run's own solver if it proves bounds, or else the default one."""
    own = setup.team.solver
    team = Team({"objective": setup.team.objective}, {"objective": setup.team.names["objective"]})
    wanted = BOUNDING_SOLVER if type(own).bound is Solver.bound else own
    fill_role(team, setup.instance, "solver", wanted, {})
    return team.copy()


def _add_bound(run: Run, team: Team) -> str | None:
    """Bound the problem in a run of its own, and say what stopped that."""
    budget = Budget(seconds=run.budget.seconds)
    side = Run(run.instance, team, budget, seed=run.seed, threads=run.threads)
    with interruptible(side), contextlib.suppress(SetUpTooLong):
        side.start()
        if run.best is not None:
            side.score(run.best.tours, run.best.stays)
        with team.acting("solver"):
            team.solver.bound(side)
    check_proof(side)
    run.details |= side.details | {"bound_seconds": side.seconds}
    if side.bound is not None:
        run.offer_bound(side.bound, side.proof_tolerance)
    if side.message is not None:
        run.prove_infeasible(side.message)
    return side.stopped_by
