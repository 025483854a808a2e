"""Saying which rule a plan breaks."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from tsp4d_core.interfaces import Colony, Run, Terms, excess
from tsp4d_core.model import FloatArray, Instance, Tours
from tsp4d_core.scoring.schedule import from_home, schedule


def why_infeasible(run: Run, plans: Colony | None, subject: str = "the plan") -> str:
    """By how much the first of `plans` is infeasible, and the first rule that it breaks."""
    if plans is None:
        return "no tour was built"
    if math.isinf(plans.violation[0]):
        return f"{subject} needs a leg that does not exist"
    message = f"{subject} misses the horizon or another limit by {plans.violation[0]:.6g}"
    terms = run.objective.terms(run.instance)
    if terms is None or not terms.is_complete:
        return message
    cause = next(_broken_rules(run.instance, terms, plans.tours[0], plans.stays[:1]), None)
    return message if cause is None else f"{message} ({cause})"


def _broken_rules(
    instance: Instance, terms: Terms, tour: Tours, stays: FloatArray
) -> Iterator[str]:
    rules = terms.rules or instance.rules
    tour = from_home(tour, rules)
    cities = tour.order[0, : tour.counts[0]]
    if rules.one_vehicle:
        for city in tour.order[tour.changes(len(instance.vehicles))]:
            yield f"the vehicle changes in {instance.cities[city]!r}"
    for limit in terms.limits:
        if excess(total := tour.total(limit.amounts), limit.at_most):
            yield f"{limit.name} sums to {total[0]:.6g}, above its cap of {limit.at_most:.6g}"
    outside = excess(stays[0], rules.max_stay) + excess(-stays[0], -rules.min_stay)
    for city in cities[np.flatnonzero(outside[cities])]:
        limits = f"{rules.min_stay[city]:g} to {rules.max_stay[city]:g}"
        yield f"the stay in {instance.cities[city]!r} is {stays[0, city]:g}, not from {limits}"
    if rules.windows:
        from tsp4d_core.timeline import begin_stay

        arrivals = schedule(instance, terms, tour, stays).arrival[0]
        for city in cities:
            if begin_stay(rules.hours, city, arrivals[city], stays[0, city])[1]:
                yield f"the stay in {instance.cities[city]!r} ends after closing time"
