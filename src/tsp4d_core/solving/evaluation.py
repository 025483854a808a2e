"""Scoring a plan that comes from elsewhere, and choosing what it leaves out."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.formats import Source, load
from tsp4d_core.formats.plans import PlannedStop
from tsp4d_core.interfaces import Budget, Run, Terms
from tsp4d_core.model import FloatArray, Instance, Result, Stop, Tours
from tsp4d_core.model.rules import Fault
from tsp4d_core.options import checked_options, plain
from tsp4d_core.scoring.faults import faults, running_late, stop_times
from tsp4d_core.solving.completion import complete, is_scorable, keeping_stays
from tsp4d_core.solving.interrupts import is_nested
from tsp4d_core.solving.options import load_options, resolved
from tsp4d_core.solving.origins import point_out_unused
from tsp4d_core.solving.plans import Draft, read_draft, stops_in, write_plans
from tsp4d_core.solving.problem import pose
from tsp4d_core.solving.results import make_result, why_infeasible
from tsp4d_core.solving.running import add_bound
from tsp4d_core.solving.setup import Setup, with_run_options

Leg = tuple[str | None, str | None] | None
_MOST_FAULTS_IN_MESSAGE = 20


def evaluate(
    instance: Source,
    order: Sequence[str | int] | Result | str | Path,
    legs: Sequence[Leg] | None = None,
    stays: Sequence[float] | None = None,
    **options: Any,
) -> Result:
    """Score a plan. The legs and stays that it leaves out are chosen as well as possible.

    Args:
        order: the visited cities, by name or by position from 0; or a `Result`; or a file with a
            result, an itinerary or a TSPLIB tour.
        legs, stays: for each city of such a list, its leg as (route, vehicle), and its stay.
        options: as in `solve`. Of those for the algorithm, only `stay`, `leg_choice`, `seed`,
            `seconds` and `bound` matter.

    A plan that breaks a rule gives the status `unknown`, and a `message` that names the faults.
    Its `details` then hold all `faults`, and its stops as the `schedule`.
    """
    result = score_stops(*prepare_plan(instance, order, legs, stays, **options))
    if not is_nested():
        point_out_unused(result)
    return result


def prepare_plan(
    instance: Source, order: Any, legs: Any = None, stays: Any = None, **options: Any
) -> tuple[Setup, list[PlannedStop]]:
    """The problem and the stops for `evaluate`."""
    given = resolved(options)
    if given.pop("warm_start", None) is not None:
        raise InputError("warm_start does not apply: nothing is searched for")
    setup = Setup.of(pose(load(instance, **load_options(given)), given))
    is_file = isinstance(order, os.PathLike) or (isinstance(order, str) and "." in order)
    is_list = not (is_file or isinstance(order, Result))
    if is_list:
        stops = _listed_stops(setup.instance, order, legs, stays)
    elif legs is None and stays is None:
        stops = stops_in(order, setup.instance)
    else:
        raise InputError("legs and stays go only with a list of cities")
    setup = from_first_stop(setup, stops)
    if is_list:
        _check_list(setup, read_draft(setup.instance, stops))
    budget = Budget(seconds=checked_options(Budget, given).get("seconds"))
    return with_run_options(attrs.evolve(setup, budget=budget), given), stops


def from_first_stop(setup: Setup, stops: Sequence[PlannedStop]) -> Setup:
    """Where the instance has no home, a plan begins where it likes."""
    if setup.source.has_home or "start" in setup.options or not stops:
        return setup
    return setup.starting_at(stops[0].city)


def _listed_stops(instance: Instance, order: Any, legs: Any, stays: Any) -> list[PlannedStop]:
    cities = [_city_name(instance, city) for city in order]
    if instance.rules.closed and len(cities) > 1 and cities[0] == cities[-1]:
        cities.pop()
    count = len(cities) if instance.rules.closed and len(cities) > 1 else len(cities) - 1
    if legs is not None and len(legs) not in (count, len(cities)):
        raise InputError(f"{len(legs)} legs are given, but the tour has {count}")
    if stays is not None and len(stays) != len(cities):
        raise InputError(f"{len(stays)} stays are given, but there are {len(cities)} cities")
    names = [_leg_names(leg) for leg in (() if legs is None else legs)]
    names += [(None, None)] * (len(cities) - len(names))
    lengths = [None] * len(cities) if stays is None else stays
    return [
        PlannedStop(city, stay, *leg)
        for city, stay, leg in zip(cities, lengths, names, strict=True)
    ]


def _city_name(instance: Instance, city: Any) -> str:
    if isinstance(city, str):
        return city
    if not (isinstance(city, numbers.Integral) and 0 <= int(city) < instance.size):
        raise InputError(f"order holds {city!r}, not a city from 0 to {instance.size - 1}")
    return instance.cities[int(city)]


def _leg_names(leg: Any) -> tuple[str | None, str | None]:
    if leg is None:
        return None, None
    if isinstance(leg, str) or np.shape(np.asarray(leg)) != (2,):
        raise InputError(f"a leg is a pair (route, vehicle), not {leg!r}")
    route, vehicle = (None if name is None else str(name) for name in leg)
    return route, vehicle


def _check_list(setup: Setup, draft: Draft) -> None:
    """A list comes from a program, so a missing city or a needless stay is a mistake in that."""
    draft.tour.check(setup.instance)
    least = draft.tour.visited * setup.instance.rules.min_stay
    is_least = np.isclose(draft.stays, least, rtol=1e-9, atol=0) | np.isnan(draft.stays)
    if not (setup.team.objective.has_stays or is_least.all()):
        what = "takes the least stays" if least.any() else "has no stays"
        raise InputError(f"{setup.team.label('objective')} {what}, but the plan has others")


def score_stops(setup: Setup, stops: Sequence[PlannedStop]) -> Result:
    """The result for one plan. It has a value only if the plan keeps every rule."""
    draft = read_draft(setup.instance, stops)
    boarded = attrs.evolve(setup, instance=boarding_named_rows(setup.instance, draft))
    tour, stays = complete(boarded, draft, setup.run_options.seed, setup.budget.seconds)
    # An objective without stays scores the least ones, so those of the plan become the least.
    has_stays = setup.team.objective.has_stays
    instance = boarded.instance if has_stays else keeping_stays(boarded, stays)
    run = Run(instance, setup.team.copy(), setup.budget, seed=setup.run_options.seed)
    run.start()
    is_scored = is_scorable(instance, tour) and np.allclose(run.score(tour, stays).stays, stays)
    if is_scored and run.best_value is not None:
        if setup.bounders is not None:
            add_bound(run, setup)
        return make_result(setup, run, run.seconds, None)
    result = make_result(setup, Run(instance, run.team, setup.budget), run.seconds, None)
    return attrs.evolve(result, **_explained(boarded.instance, run, tour, stays))


def boarding_named_rows(instance: Instance, draft: Draft) -> Instance:
    """A plan that names a train takes that train, and no other of the same leg."""
    if instance.departures is None or not draft.passed_over:
        return instance
    kept = np.ones(len(instance.departures.legs), dtype=bool)
    kept[draft.passed_over] = False
    return instance.replace(departures=instance.departures.only(kept))


def _explained(instance: Instance, run: Run, tour: Tours, stays: FloatArray) -> dict[str, Any]:
    """The `message` and the `details` for a plan that breaks a rule."""
    found = list(_missing_legs(instance, tour))
    schedule: Sequence[Stop] = ()
    if not found:
        terms = run.objective.terms(instance)
        if terms is None:
            terms = Terms(instance.cost_legs, change_cost=0.0).under(instance, instance.rules)
        found = faults(instance, terms, tour, stays)
        with run.team.acting("objective"):
            columns = run.objective.itinerary(instance, tour, stays)
        late = running_late(instance, terms, tour, stays)[0]
        if late is not terms:
            columns = {**columns, **stop_times(instance, late, tour, stays)}
        schedule = write_plans(instance, tour, stays, columns)[0]
    if not found and run.best is not None:
        found = [Fault("objective", None, run.best.violation[0], why_infeasible(run, run.best))]
    words = [fault.message for fault in found[:_MOST_FAULTS_IN_MESSAGE]]
    if len(found) > len(words):
        words.append(f"and {len(found) - len(words)} more")
    details = {
        "faults": [fault._asdict() for fault in found],
        "schedule": [attrs.asdict(stop) for stop in schedule],
    }
    return {"message": "; ".join(words), "details": plain(details)}


def _missing_legs(instance: Instance, tour: Tours) -> Iterator[Fault]:
    for step in np.flatnonzero(tour.along(instance.cost_legs)[0] == np.inf):
        tail, head = (instance.cities[row[0, step]] for row in (tour.order, tour.following))
        yield Fault("legs", tail, 1, f"a leg from {tail!r} to {head!r} does not exist")
