"""One plan in detail: when everything happens, and each rule that it breaks."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from tsp4d_core.model import FloatArray, Instance, Tours
from tsp4d_core.model.arrays import read_only
from tsp4d_core.model.calendar import horizon_to_follow
from tsp4d_core.model.rules import Fault, Trip
from tsp4d_core.model.rules.in_force import blaming
from tsp4d_core.model.rules.opening_hours import start_of
from tsp4d_core.model.rules.rule import duration
from tsp4d_core.model.rules.structure import excess
from tsp4d_core.scoring.schedule import from_home, schedule, walk
from tsp4d_core.scoring.terms import Terms


def stop_times(
    instance: Instance, terms: Terms, tours: Tours, stays: FloatArray
) -> dict[str, FloatArray]:
    """The times of each stop, by city. Where no leg leaves, the last two are its `departure`.

    They are its `arrival`, the `waiting` until its stay `begins`, the stay's end as `departure`,
    and when its leg `leaves` and `arrives`.
    """
    rules = terms.rules or instance.rules
    tours, rows = from_home(tours, rules), np.arange(len(tours))[:, None]
    times = schedule(instance, terms, tours, stays)
    departure = times.begin + stays
    if rules.timed:
        leaves = walk(instance, terms, tours, stays).leaves
    else:
        leaves = departure.copy()
        leaves[rows, tours.order] += rules.change_time * tours.changes(len(instance.vehicles))
    arrives = np.empty_like(leaves)
    arrives[rows, tours.order] = times.arrival[rows, tours.following]
    arrives[rows[:, 0], tours.order[rows[:, 0], tours.counts - 1]] = times.end
    arrival = times.arrival.copy()
    arrival[:, rules.home] = np.minimum(start_of(instance), times.begin[:, rules.home])
    return {
        "arrival": arrival,
        "waiting": times.begin - arrival,
        "begins": times.begin,
        "departure": departure,
        "leaves": leaves,
        "arrives": arrives,
    }


def faults(instance: Instance, terms: Terms, tour: Tours, stays: FloatArray) -> list[Fault]:
    """Each place where the one plan in `tour` breaks a rule. It may use no missing leg.

    It may leave out a required city or end at the wrong one, which `Tours.check` refuses.
    """
    rules = terms.rules or instance.rules
    tour = from_home(tour, rules)
    cities, legs = tour.order[0, : tour.counts[0]], int(tour.has_leg.sum())
    heads, options = tour.following[0, :legs], tour.options[0, :legs]
    late, overruns = running_late(instance, terms, tour, stays)
    end = float(schedule(instance, late, tour, stays).end[0])
    by_rule = {}
    if rules.kernel_rules:
        columns = walk(instance, late, tour, stays).violations[: legs + 1].T
        by_rule = {
            id(each.rule): own for each, own in zip(rules.kernel_rules, columns, strict=True)
        }
    found: list[Fault] = []
    for rule, _ in rules.in_force:
        violations = by_rule.get(id(rule), np.zeros(legs + 1))
        trip = Trip(cities, heads, options, stays[0, cities], overruns[cities], end, violations)
        with blaming(rule):
            found += rule.faults(instance, trip)
    return [*found, *_passed_limits(instance, terms, tour, end)]


def running_late(
    instance: Instance, terms: Terms, tour: Tours, stays: FloatArray
) -> tuple[Terms, FloatArray]:
    """Terms under which no city closes before its stay ends, and how late each stay really ends.

    For a search, the clock is set back after a late stay, and the calendar stops at the horizon.
    For a traveller, both run on.
    """
    late, overruns = _never_closing(instance, terms, tour, stays)
    if instance.rules.has_clock:
        far = horizon_to_follow(instance, schedule(instance, late, tour, stays).end[0])
        if far is not None:
            longer = attrs.evolve(terms, rules=instance.posed(horizon=far).rules, horizon=far)
            return _never_closing(instance, longer, tour, stays)
    return late, overruns


def _never_closing(
    instance: Instance, terms: Terms, tour: Tours, stays: FloatArray
) -> tuple[Terms, FloatArray]:
    rules, closed_at = terms.rules or instance.rules, np.full(instance.size, np.inf)
    if not rules.windows:
        return terms, np.zeros(instance.size)
    from tsp4d_core.timeline import begin_stay

    tour = from_home(tour, rules)
    times, hours = schedule(instance, terms, tour, stays), rules.hours
    for city in tour.order[0, : tour.counts[0]]:
        stay = stays[0, city]
        start, overrun = begin_stay(hours, city, times.arrival[0, city], stay)
        if not overrun:  # another rule may have delayed the stay
            start, overrun = begin_stay(hours, city, times.begin[0, city], stay)
        if overrun:
            closed_at[city] = start + stay - overrun
            opens, closes = hours.opens.copy(), hours.closes.copy()
            opens[city], closes[city] = start, np.inf
            hours = hours._replace(opens=read_only(opens), closes=read_only(closes))
            terms = attrs.evolve(terms, rules=attrs.evolve(rules, hours=hours))
            times = schedule(instance, terms, tour, stays)
    return terms, np.maximum(times.begin[0] + stays[0] - closed_at, 0.0)


def _passed_limits(instance: Instance, terms: Terms, tour: Tours, end: float) -> Iterator[Fault]:
    rules = terms.rules or instance.rules
    horizon = rules.horizon if terms.curves is None else terms.horizon
    if not terms.guides_only and (late := float(excess(end, horizon))):
        words = f"the trip ends {duration(instance, late)} after the horizon"
        yield Fault("horizon", None, late, words)
    changes = tour.changes(len(instance.vehicles)).sum()
    for limit in terms.limits:
        total = tour.total(limit.legs)[0] + limit.per_change * changes
        if limit.name != "horizon" and (over := float(excess(total, limit.at_most))):
            words = f"{limit.name} sums to {total:.6g}, above its cap of {limit.at_most:.6g}"
            yield Fault("caps", None, over, f"{words} by {over:.6g}")
