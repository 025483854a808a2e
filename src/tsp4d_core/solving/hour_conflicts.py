"""Cheap proofs that the opening hours of one or two cities cannot be kept."""

from __future__ import annotations

import numpy as np

from tsp4d_core.display import clock_time, hours_and_minutes, number
from tsp4d_core.interfaces import Terms, excess
from tsp4d_core.model import FloatArray, Instance, Rules

# Shortest paths take N³ steps. Beyond this a weaker bound is used.
_MOST_CITIES_FOR_PATHS = 400
_ROUNDING = 1e-9


def hour_conflict(instance: Instance, terms: Terms, rules: Rules) -> str | None:
    """Why required cities cannot be served in their hours, even with no other stop on the way."""
    moment = clock_time if instance.clock_times else number
    names = [repr(name) for name in instance.cities]
    required = np.flatnonzero(~rules.optional)
    for city in required.tolist():
        if _leaving(rules, city, np.zeros(1))[0] == np.inf:
            least = (hours_and_minutes if instance.clock_times else number)(rules.min_stay[city])
            return f"{names[city]} is never open for as long as its least stay of {least}"
    travel = _least_travel(instance, terms)
    last = rules.home if rules.closed else rules.end
    to_finish = np.zeros(instance.size) if last is None else travel[:, last]
    arrivals = _leaving(rules, rules.home, np.zeros(1))[0] + travel[rules.home]
    others = required[required != rules.home]
    if not np.isfinite(arrivals[others] + to_finish[others]).all():
        return None  # legs are missing, whatever the hours
    earliest = np.array([_leaving(rules, city, arrivals[[city]])[0] for city in others])
    for city, end in zip(others, earliest, strict=True):
        if end == np.inf:
            return (
                f"{names[city]} closes too early: the trip cannot reach it from "
                f"{names[rules.home]} before {moment(arrivals[city])}"
            )
        if excess(end + to_finish[city], terms.horizon):
            return (
                f"{names[city]} cannot be visited within the horizon of {moment(terms.horizon)}: "
                f"a trip with that visit cannot end before {moment(end + to_finish[city])}"
            )
    # can_follow[j, i]: whether the j-th of the others can come after the i-th.
    can_follow = np.empty((len(others), len(others)), dtype=bool)
    for row, city in zip(can_follow, others, strict=True):
        ends = _leaving(rules, city, earliest + travel[others, city]) + to_finish[city]
        row[:] = ends < np.inf
        row[row] = excess(ends[row], terms.horizon) == 0
    is_linked = np.isfinite(np.minimum(travel, travel.T)[np.ix_(others, others)])
    for pair in np.argwhere(np.triu(is_linked & ~(can_follow | can_follow.T), 1))[:1]:
        one, other = (names[city] for city in others[pair])
        return f"the hours of {one} and {other} conflict: after either, the other is too late"
    return None


def _leaving(rules: Rules, city: int, arrivals: FloatArray) -> FloatArray:
    """The earliest end of the city's least stay after each arrival; inf if it is too late."""
    from tsp4d_core.timeline import departures

    ends = np.full(len(arrivals), np.inf)
    reached = arrivals < np.inf
    ends[reached] = departures(rules.hours, city, arrivals[reached], rules.min_stay[city])
    return ends


def _least_travel(instance: Instance, terms: Terms) -> FloatArray:
    """A lower bound on the travel time between each two cities."""
    durations = instance.time if terms.durations is None else terms.durations
    if durations is None:
        return np.zeros((instance.size, instance.size))
    times: FloatArray = durations.min(axis=(2, 3))
    if instance.size > _MOST_CITIES_FOR_PATHS:
        times = np.minimum(times, times.min(axis=1)[:, None] + times.min(axis=0))
    else:
        for via in range(instance.size):
            np.minimum(times, times[:, via, None] + times[via], out=times)
    np.fill_diagonal(times, 0.0)
    return times * (1 - _ROUNDING)
