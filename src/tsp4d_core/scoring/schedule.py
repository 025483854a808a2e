"""The clock along tours, under any rules."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tsp4d_core.model import ComputedLegs, FloatArray, Instance, Legs, Rules, Tours
from tsp4d_core.model.rules.structure import excess
from tsp4d_core.scoring.terms import Terms

if TYPE_CHECKING:  # it imports numba
    from tsp4d_core.stepper import Stepper


class Schedule(NamedTuple):
    """When things happen in each plan.

    Attributes:
        arrival, begin: (tours, cities), by city: when it is reached, and when its stay starts.
        end: the clock at the end of each trip.
        lateness: the sum of all overruns of closing times and the horizon. Under `rules.timed`
            it includes the violations of the rules that have kernels.
    """

    arrival: FloatArray
    begin: FloatArray
    end: FloatArray
    lateness: FloatArray


class Walk(NamedTuple):
    """What the rules that have kernels say of each plan. The times are 0 unless `rules.timed`.

    Attributes:
        cost, violation, end: by plan. With `rules.timed`, the violation includes all lateness.
        arrival, begins, leaves, overrun: (tours, cities), by city.
        violations: those of the last plan, by leg and by rule, and then those of its end.
    """

    cost: FloatArray
    violation: FloatArray
    end: FloatArray
    arrival: FloatArray
    begins: FloatArray
    leaves: FloatArray
    overrun: FloatArray
    violations: FloatArray


def walk(instance: Instance, terms: Terms, tours: Tours, stays: FloatArray) -> Walk:
    """Follow each plan with a `Stepper`. No plan may use a missing leg."""
    from tsp4d_core.stepper import CLOCK, COST, VIOLATION
    from tsp4d_core.stepper.steps import walk_plans

    stored = not isinstance(instance.cost_legs, ComputedLegs)
    stepper, rules = terms.stepper(instance, stored=stored), terms.rules or instance.rules
    tours = from_home(tours, rules)
    states, times = np.empty((len(tours), stepper.width)), np.zeros((*tours.order.shape, 4))
    violations = np.zeros((instance.size + 1, len(rules.kernel_rules)))
    # Copies, so that the kernel always meets the same types.
    order, options, counts = (np.array(part) for part in (tours.order, tours.options, tours.counts))
    stays = np.array(stays, dtype=np.float64, order="C")
    for rows in [slice(None)] if stored else (slice(row, row + 1) for row in range(len(tours))):
        if not stored:
            _fill_legs(stepper, terms.stepped_legs(instance), tours[rows])
        plans = order[rows], options[rows], counts[rows], rules.closed
        walk_plans(stepper, *plans, stays[rows], states[rows], times[rows], violations)
    terms.check_rules(instance)
    by_plan = states[:, COST], states[:, VIOLATION], states[:, CLOCK]
    return Walk(*by_plan, *np.moveaxis(times, 2, 0), violations)  # type: ignore[call-arg]


def _fill_legs(stepper: Stepper, legs: tuple[Legs, Legs], plan: Tours) -> None:
    """Give a stepper that stores no legs those of one plan."""
    at = 0, plan.following[plan.has_leg], plan.options[plan.has_leg]
    stepper.costs[at], stepper.times[at] = (plan.along(each)[plan.has_leg] for each in legs)


def from_home(tours: Tours, rules: Rules) -> Tours:
    """The tours with a count each: a cycle is rotated to home, and is cut there for a path."""
    return tours.as_plans(rules.home, rules.closed)


def travel_times(instance: Instance, terms: Terms, tours: Tours) -> tuple[Tours, FloatArray]:
    """The tours from home, and the time from the end of each stay to the next arrival."""
    rules = terms.rules or instance.rules
    tours = from_home(tours, rules)
    durations = instance.time_legs if terms.duration_legs is None else terms.duration_legs
    travel = np.zeros(tours.order.shape) if durations is None else tours.along(durations)
    if rules.change_time:
        travel += rules.change_time * tours.changes(len(instance.vehicles))
    return tours, travel


def schedule(instance: Instance, terms: Terms, tours: Tours, stays: FloatArray) -> Schedule:
    """The earliest schedule of each plan. The entries of skipped cities are 0.

    A plan that uses a missing leg never ends.
    """
    from tsp4d_core.timeline import walk_tours

    rules = terms.rules or instance.rules
    tours, travel = travel_times(instance, terms, tours)
    times = Schedule(*np.zeros((2, *stays.shape)), *np.full((2, len(tours)), np.inf))
    if rules.timed:
        exists = np.isfinite(travel).all(axis=1)
        walked = walk(instance, terms, tours[exists], stays[exists])
        times.arrival[exists], times.begin[exists] = walked.arrival, walked.begins
        times.end[exists], times.lateness[exists] = walked.end, walked.violation
        return times
    given = np.array(stays, dtype=np.float64, order="C")
    walk_tours(tours.order, tours.counts, travel, rules.hours, given, *times)
    if terms.horizon < np.inf:
        times.lateness[:] += excess(times.end, terms.horizon)
    return times
