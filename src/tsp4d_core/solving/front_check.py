"""Checking every point of a front."""

from __future__ import annotations

import math

import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.interfaces import Run
from tsp4d_core.interfaces.axes import Axis, axis_names, find_axis
from tsp4d_core.model import Front, FrontPoint
from tsp4d_core.model.front import signs
from tsp4d_core.solving.plans import read_plan
from tsp4d_core.solving.setup import Setup
from tsp4d_core.solving.violations import why_infeasible


def check_front(front: Front, setup: Setup) -> None:
    """Raise `InputError` for a point that is invalid, infeasible, misreported or dominated."""
    run = Run(setup.instance, setup.team.copy(), setup.budget)
    run.start()
    axes = [find_axis(run.instance, name) for name in axis_names(front.axes)]
    for number, point in enumerate(front.points, 1):
        try:
            _check_point(run, axes, point)
        except InputError as error:
            raise InputError(f"point {number}: {error}") from error
    for at in np.flatnonzero(np.diff(front.values[:, 0]) < 0) + 1:
        raise InputError(f"points {at} and {at + 1} are not sorted by {front.axes[0]}")
    steps = np.sign(np.diff(front.values * signs(front.axes), axis=0))
    for at in np.flatnonzero(steps.prod(axis=1) >= 0) + 1:
        raise InputError(f"of points {at} and {at + 1}, one is no better on either axis")
    if front.complete and front.thinned:
        raise InputError("the front is reported as both complete and thinned")


def _check_point(run: Run, axes: list[Axis], point: FrontPoint) -> None:
    instance = run.instance
    tour, stays = read_plan(instance, point.plan)
    scored = run.score(tour, stays)
    if not scored.feasible[0]:
        raise InputError(why_infeasible(run, scored))
    least = tour.visited * instance.rules.min_stay
    if not (run.objective.has_stays or np.allclose(stays, least, rtol=1e-9, atol=0)):
        raise InputError("without the axis profit, each stay must be its least")
    size = math.fsum(np.abs(tour.along(instance.cost_legs)[0]))
    for axis, reported in zip(axes, point.values, strict=True):
        true = float(axis.losses(instance, scored.tours, scored.value)[0] * signs((axis.name,))[0])
        if not math.isclose(reported, true, rel_tol=1e-9, abs_tol=min(1e-6, 1e-6 * size)):
            raise InputError(f"{axis.name} is reported as {reported}, but it is {true}")
