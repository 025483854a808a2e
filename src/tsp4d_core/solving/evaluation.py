"""Scoring a plan that comes from elsewhere."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.formats import Source, load
from tsp4d_core.interfaces import Run
from tsp4d_core.model import FloatArray, Result, Tours
from tsp4d_core.registry import default_preset
from tsp4d_core.solving.assembly import find_preset
from tsp4d_core.solving.interrupts import is_nested
from tsp4d_core.solving.leg_choice import choose_legs
from tsp4d_core.solving.options import load_options, resolved
from tsp4d_core.solving.origins import point_out_unused
from tsp4d_core.solving.plans import Leg, read_tour
from tsp4d_core.solving.problem import pose
from tsp4d_core.solving.results import make_result
from tsp4d_core.solving.setup import Setup
from tsp4d_core.solving.support import fill_role
from tsp4d_core.solving.violations import why_infeasible


def evaluate(
    instance: Source,
    order: Sequence[str | int],
    legs: Sequence[Leg] | None = None,
    stays: Sequence[float] | None = None,
    **options: Any,
) -> Result:
    """Score a given order of the cities.

    Args:
        order: city names, or positions from 0. It leaves out the cities that are skipped.
        legs: the (route, vehicle) that leaves each city of `order`. By default the best for
            the order and the stays: exactly where the objective's terms are exact, but by a
            search where they are rough or given stays must fill the horizon under `spend_all`.
        stays: the stay in each city of `order`. By default the best for those legs.
        options: `objective`, `horizon`, `spend_all`, `route`, `vehicle`, `start` and the
            rules, as in `solve`, and the keywords of `load`.

    A plan that breaks a rule gives the status `unknown`, and a `message` that says by how much.
    """
    given = resolved(options)
    source = load(instance, **load_options(given))
    setup = Setup.of(pose(source, given))
    posed, team = setup.instance, setup.team
    tour, given_stays = read_tour(posed, order, legs, stays)
    needs_legs = legs is None and posed.option_count > 1
    if team.objective.has_stays and (given_stays is None or needs_legs):
        fill_role(team, posed, "stay", find_preset(default_preset("quality")).stay, {})
    if needs_legs:
        tour = choose_legs(posed, team, tour, given_stays)
    result = score_plan(setup, tour, given_stays)
    if not is_nested():
        point_out_unused(result)
    return result


def score_plan(setup: Setup, tour: Tours, stays: FloatArray | None) -> Result:
    if stays is not None and not setup.team.objective.has_stays:
        least = tour.visited * setup.instance.rules.min_stay
        if not np.allclose(stays, least, rtol=1e-9, atol=0):
            what = "takes the least stays, but the plan has others"
            what = what if least.any() else "has no stays, but the plan has"
            raise InputError(f"{setup.team.label('objective')} {what}")
    run = Run(setup.instance, setup.team.copy(), setup.budget)
    run.start()
    run.score(tour, stays)
    result = make_result(setup, run, run.seconds, None)
    if result.plan is not None:
        return result
    return attrs.evolve(result, message=why_infeasible(run, run.best))
