"""Cheap proofs that no plan can keep the rules."""

from __future__ import annotations

import numpy as np

from tsp4d_core.display import clock_time, hours_and_minutes, number
from tsp4d_core.interfaces import Objective, Terms, excess
from tsp4d_core.model import BoolArray, ComputedLegs, FloatArray, Instance, Rules

# Shortest paths take N³ steps. Beyond this a weaker bound is used.
_MOST_CITIES_FOR_PATHS = 400
_ROUNDING = 1e-9


def why_no_plan(instance: Instance, objective: Objective, *, after_search: bool) -> str | None:
    """Why no plan exists, where that is plain from the data.

    An objective whose terms only guide the search may treat the horizon in its own way. It is
    judged only `after_search`, when a search has found no plan either.
    """
    reason = _why_stays_cannot_fit(instance, objective, after_search)
    if reason is None and (after_search or instance.rules.forbidden is not None):
        reason = _why_a_city_is_cut_off(instance)
    terms = objective.terms(instance) if after_search and reason is None else None
    if terms is None or terms.guides_only or terms.rules is None or not terms.rules.windows:
        return reason
    return _hour_conflict(instance, terms, terms.rules)


def _why_a_city_is_cut_off(instance: Instance) -> str | None:
    if instance.is_complete and instance.rules.forbidden is None:
        return None
    exists = instance.cost < np.inf
    if reason := _dead_end(instance, exists.max(axis=(2, 3))):
        return reason
    for each in instance.rules.kernel_rules:
        if (forbidden := each.structure.forbidden) is not None:
            allowed = exists & ~np.reshape(forbidden, (*np.shape(forbidden), 1, 1)[:4])
            if reason := _dead_end(instance, allowed.max(axis=(2, 3))):
                return f"under the rule {each.rule.describe(instance) or each.rule.name}, {reason}"
    return None


def _dead_end(instance: Instance, linked: BoolArray) -> str | None:
    """A required city that a trip cannot both reach and leave."""
    rules, names = instance.rules, instance.cities
    required = np.flatnonzero(~rules.optional).tolist()
    for city in required if len(required) > 1 else ():
        is_entered = rules.closed or city != rules.home
        is_left = rules.closed or city == rules.home or rules.end not in (None, city)
        if is_entered and not linked[:, city].any():
            return f"no leg leads to {names[city]!r}"
        if is_left and not linked[city].any():
            return f"no leg leaves {names[city]!r}"
        neighbours = np.flatnonzero(linked[city] | linked[:, city])
        if is_entered and is_left and len(neighbours) == 1 and {*required} - {city, *neighbours}:
            return f"all legs of {names[city]!r} join it to {names[neighbours[0]]!r} alone"
    return None


def _why_stays_cannot_fit(
    instance: Instance, objective: Objective, after_search: bool
) -> str | None:
    rules = instance.rules
    if "stay_limits" not in rules.names:
        return None
    terms = objective.terms(instance)
    is_known = terms is not None and not terms.guides_only
    if not (is_known or after_search):
        return None
    horizon = rules.horizon
    if objective.has_stays:
        horizon = terms.horizon if terms else instance.horizon or np.inf
    stays = float(rules.min_stay.sum(where=~rules.optional))
    if horizon == np.inf or not stays:
        return None
    if excess(np.array(stays), terms.longest_stay if terms and terms.curves else horizon):
        return f"the required stays take {stays:g}, which is more than the horizon of {horizon:g}"
    if terms is None or (isinstance(terms.duration_legs, ComputedLegs) and not after_search):
        return None
    if terms.durations is None or not is_known:
        return None
    is_entered = ~rules.optional
    is_entered[rules.home] = rules.closed and is_entered.sum() > 1
    travel = float(terms.durations.min(axis=(0, 2, 3)).sum(where=is_entered))
    if travel < np.inf and excess(np.array(stays + travel), horizon):
        return (
            f"the required stays take {stays:g} and travel takes at least {travel:g}, "
            f"which is more than the horizon of {horizon:g}"
        )
    return None


def _hour_conflict(instance: Instance, terms: Terms, rules: Rules) -> str | None:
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
