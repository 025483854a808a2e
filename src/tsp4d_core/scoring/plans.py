"""Scoring plans by their terms, and fitting stays to them, under all rules."""

from __future__ import annotations

import numpy as np

from tsp4d_core.model import FloatArray, Instance, Rules, Scores, Tours
from tsp4d_core.model.rules.structure import excess
from tsp4d_core.scoring.schedule import from_home, schedule, travel_times, walk
from tsp4d_core.scoring.terms import Terms


def score_terms(
    instance: Instance,
    terms: Terms,
    tours: Tours,
    stays: FloatArray,
    time_left: FloatArray | float,
    sign: float = 1.0,
) -> Scores:
    """Score each plan under all rules. Its value is `sign` times its gain."""
    rules = terms.rules or instance.rules
    if rules.names:
        tours = from_home(tours, rules)
        stays = stays * tours.visited if "optional" in rules.names else stays
    gain, violation = -tours.total(terms.cost_legs), np.zeros(len(tours))
    parts = {}
    if terms.curves is not None:
        parts["stay_value"] = terms.curves.total(stays)
        if "optional" in rules.names:
            parts["stay_value"] -= ~tours.visited @ terms.curves.earned(np.zeros(instance.size))
        gain += parts["stay_value"]
    if rules.kernel_rules or rules.windows:
        violation += _follow(instance, terms, tours, stays, parts)
        gain -= parts.get("rule_cost", 0.0)
    if terms.curves is not None:
        spare = time_left - stays.sum(axis=1)
        off_by = np.abs(spare) if terms.spend_all else -spare
        violation = np.maximum(violation, excess(terms.horizon + off_by, terms.horizon))
    if terms.makespan:
        gain -= stays.sum(axis=1) + parts.get("waiting", 0.0)
    if "changes" in rules.names or rules.one_vehicle:
        parts["changes"] = tours.changes(len(instance.vehicles)).sum(axis=1, dtype=np.float64)
        gain -= (terms.change_cost or 0.0) * parts["changes"]
        violation += rules.one_vehicle * parts["changes"]
    for limit in terms.limits:
        parts[limit.name] = tours.total(limit.legs) + limit.per_change * parts.get("changes", 0)
        violation += excess(parts[limit.name], limit.at_most)
    _add_visit_violation(violation, rules, tours, stays)
    return Scores(sign * gain, violation, parts)


def _follow(
    instance: Instance, terms: Terms, tours: Tours, stays: FloatArray, parts: dict[str, FloatArray]
) -> FloatArray:
    """The violation of the rules that depend on the order. It adds their costs to `parts`."""
    rules, violation = terms.rules or instance.rules, np.zeros(len(tours))
    if rules.kernel_rules:
        walked = walk(instance, terms, tours, stays)
        parts["rule_cost"], violation = walked.cost, walked.violation
        if rules.timed and terms.makespan:
            busy = travel_times(instance, terms, tours)[1].sum(axis=1) + stays.sum(axis=1)
            parts["waiting"] = walked.end - busy
    if rules.windows and not rules.timed:
        times = schedule(instance, terms, tours, stays)
        violation = violation + times.lateness
        if terms.makespan:
            parts["waiting"] = (times.begin - times.arrival).sum(axis=1)
    return violation


def _add_visit_violation(
    violation: FloatArray, rules: Rules, tours: Tours, stays: FloatArray
) -> None:
    """Add how far the stays are outside their limits, and 1 for a wrong last city."""
    if "stay_limits" in rules.names:
        outside = excess(stays, rules.max_stay) + excess(-stays, -rules.min_stay)
        violation += outside.sum(axis=1, where=tours.visited)
    if rules.end is not None:
        violation += tours.order[np.arange(len(tours)), tours.counts - 1] != rules.end


def within_limits(
    terms: Terms, rules: Rules, tours: Tours, stays: FloatArray, time_left: FloatArray
) -> FloatArray:
    """Clip `stays` to their limits, and scale them to the time left. Skipped cities get 0."""
    visited = tours.visited
    least = rules.min_stay * visited
    most = np.maximum(least, np.minimum(rules.max_stay, terms.longest_stay) * visited)
    stays = np.clip(stays, least, most)
    spare = (time_left - stays.sum(axis=1))[:, None]
    room = np.where(spare < 0, stays - least, (most - stays) * terms.spend_all)
    total = room.sum(axis=1, keepdims=True)
    share = np.divide(spare, total, out=np.zeros_like(spare), where=total > 0)
    fitted: FloatArray = np.clip(stays + room * share.clip(-1, 1), least, most)
    return fitted


def within_hours(instance: Instance, terms: Terms, tours: Tours, stays: FloatArray) -> FloatArray:
    """`stays`, each cut short where it would make its own or a later city too late."""
    from tsp4d_core.timeline import shorten_stays

    rules = terms.rules or instance.rules
    tours, travel = travel_times(instance, terms, tours)
    stays = np.array(stays, dtype=np.float64, order="C")
    limits = (rules.hours, float(terms.horizon), rules.min_stay)
    shorten_stays(tours.order, tours.counts, travel, *limits, stays)
    return stays


def within_delays(instance: Instance, terms: Terms, tours: Tours, stays: FloatArray) -> FloatArray:
    """`stays`, all shortened by one factor where they would break a rule of the clock."""
    from tsp4d_core.stepper.shortening import find_shares  # loads numba

    rules, stepper = terms.rules or instance.rules, terms.stepper(instance)
    tours, stays = from_home(tours, rules), np.array(stays, dtype=np.float64, order="C")
    # Copies, so that the kernel always meets the same types.
    plans = np.array(tours.order), np.array(tours.options), np.array(tours.counts), rules.closed
    least, shares = np.minimum(stays, rules.min_stay), np.empty(len(tours))
    find_shares(stepper, plans, least, stays - least, np.empty(stepper.width), shares)
    terms.check_rules(instance)
    shortened: FloatArray = least + shares[:, None] * (stays - least)
    return shortened
