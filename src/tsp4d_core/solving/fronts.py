"""Finding a front."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import attrs
import numpy as np

from tsp4d_core.errors import InputError, Interrupted
from tsp4d_core.formats.fronts import load_result_or_front
from tsp4d_core.interfaces import Budget, Run, Solver
from tsp4d_core.interfaces.archive import Archive
from tsp4d_core.interfaces.axes import axis_names, find_axis
from tsp4d_core.interfaces.budget import whole_number
from tsp4d_core.interfaces.run import Observer
from tsp4d_core.interfaces.team import role_of
from tsp4d_core.model import Front, FrontPoint, Instance, Result, Stop
from tsp4d_core.model.front import PROFIT, own_objective, signs, spread
from tsp4d_core.solving.front_solver import FrontSolver
from tsp4d_core.solving.plans import write_plan
from tsp4d_core.solving.setup import Options, Setup, prepare, problem_options, resolved
from tsp4d_core.solving.solving import conclude, read_warm_start, search
from tsp4d_core.solving.sources import SolveOptions, load_with

DEFAULT_AXES = ("cost", "time")
_DEFAULT_PRESET = "fast"
# These roles serve the search as a whole. All others serve its runs of the solver.
_OUTER_ROLES = ("front", "stop")


def front(
    instance: Instance | str | Path,
    axes: str | Iterable[str] = DEFAULT_AXES,
    *,
    points: int | None = None,
    seed: int = 0,
    threads: int = 1,
    callback: Observer | None = None,
    warm_start: Front | Result | str | Path | None = None,
    **options: Unpack[SolveOptions],
) -> Front:
    """Find the trade-off between two measures of a plan.

    Args:
        axes: any two of `cost`, `time`, `profit` and the leg attributes.
        points: keep so many points, evenly spread and with both ends.
        warm_start: an earlier front or result, or its file, whose plans the search begins with.
        options: as in `solve`. The preset is `fast` by default, and `exact` gives proofs.
            `objective` says how the axis `profit` is measured.

    Raises:
        InputError, PluginError: as in `solve`.
        Interrupted: on Ctrl-C. Its `result` is the front so far.
    """
    most = None if points is None else whole_number("points", points, least=2)
    source, others = load_with(instance, options)
    setup = prepare_front(source, axes, most or 0, **others)
    solver = setup.team.solver
    assert isinstance(solver, FrontSolver)
    solver.first_tours = [read_warm_start(setup.instance, one)[0] for one in _results(warm_start)]
    run = search(setup, seed=seed, threads=threads, callback=callback)
    try:
        return _front_of(solver.archive(run), run, conclude(setup, run), most)
    except Interrupted as interrupted:
        raise Interrupted(_front_of(solver.archive(run), run, interrupted.result, most)) from None


def prepare_front(
    instance: Instance, axes: str | Iterable[str], room: int = 0, **options: Unpack[Options]
) -> Setup:
    """`prepare` for a front. Its run leaves the points' values in the result's `details`."""
    names, given = axis_names(axes), resolved(options)
    if "solver" not in given:
        given.setdefault("preset", _DEFAULT_PRESET)
    usual = own_objective(names)
    given.setdefault("objective", usual)
    inner = prepare(instance, **_options_for(given, lambda key: not _is_outer(key)))
    team = inner.team
    for name in names:
        find_axis(inner.instance, name)
    if PROFIT in names and not (team.objective.has_stays and team.objective.sense.sign > 0):
        raise InputError(f"--axes: {team.label('objective')} measures no profit")
    if PROFIT not in names and team.names["objective"] not in (usual, *names):
        raise InputError(f"{team.label('objective')} does not apply: it is on neither axis")
    shared = ("objective", "stay", "preset")
    own = _options_for(given, lambda key: _is_outer(key) or key in shared)
    solver = FrontSolver(names, team, inner.budget, room)
    setup = prepare(instance, solver=solver, **own, **problem_options(inner.options))
    is_limited = given.keys() & {"stop", *Solver.limits}
    budget, recorded = setup.budget if is_limited else Budget(), {**setup.options, "axes": names}
    return attrs.evolve(setup, budget=budget, options=recorded, dropped=inner.dropped)


def _is_outer(key: str) -> bool:
    return key in _OUTER_ROLES or key in Solver.limits


def _options_for(given: Mapping[str, Any], is_wanted: Callable[[str], bool]) -> Any:
    """The options whose keys are wanted, with the parameters of those roles."""
    parameters = {
        path: value
        for path, value in given.get("parameters", {}).items()
        if is_wanted(role_of(path.partition(".")[0]))
    }
    return {key: given[key] for key in given if is_wanted(key)} | {"parameters": parameters}


def _results(given: Front | Result | str | Path | None) -> Sequence[Result]:
    earlier = load_result_or_front(given) if isinstance(given, str | os.PathLike) else given
    if isinstance(earlier, Front):
        return [earlier.result(index) for index in range(len(earlier.points))]
    return [] if earlier is None else [earlier]


def _front_of(archive: Archive, run: Run, result: Result, most: int | None) -> Front:
    axes = archive.axes[0].name, archive.axes[1].name
    values, gaps = archive.losses * signs(axes) + 0.0, archive.proven
    rows = spread(values, most or len(values))
    thinned = archive.thinned or len(rows) < len(values)
    # A point is on the true front if the gaps on both of its sides are empty.
    edges = np.flatnonzero(np.diff(gaps[:-1] & gaps[1:], prepend=False, append=False))
    stretches = np.sort(values[edges.reshape(-1, 2) - np.arange(2), 0]).tolist()
    # The plans of a front share most of their stops, and there may be half a million.
    stops: dict[Any, Stop] = {}
    points = [_point(archive, run, row, values[row].tolist(), stops) for row in rows]
    kept = ("objective", "message", "stopped_by", "seed", "seconds", "iterations", "evaluations")
    return Front(
        axes=axes,
        complete=result.status == "infeasible" or (bool(gaps.all()) and not thinned),
        thinned=thinned,
        proven=tuple((low, high) for low, high in sorted(stretches)),
        **{key: getattr(result, key) for key in (*kept, "problem", "config")},
        points=tuple(sorted(points, key=lambda point: point.values)),
    )


def _point(
    archive: Archive, run: Run, row: int, values: list[float], stops: dict[Any, Stop]
) -> FrontPoint:
    instance, (tour, stays) = run.instance, archive.plan(row)
    with run.team.acting("objective"):
        columns = run.objective.itinerary(instance, tour, stays)
    plan = write_plan(instance, tour, stays, columns, stops)
    skipped = itertools.compress(instance.cities, ~tour.visited[0])
    return FrontPoint((values[0], values[1]), plan, tuple(skipped))
