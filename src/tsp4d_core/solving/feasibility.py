"""Cheap proofs that no plan can keep the rules."""

from __future__ import annotations

import numpy as np

from tsp4d_core.interfaces import Objective, excess
from tsp4d_core.model import BoolArray, Instance
from tsp4d_core.solving.hour_conflicts import hour_conflict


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
    return hour_conflict(instance, terms, terms.rules)


def _why_a_city_is_cut_off(instance: Instance) -> str | None:
    if instance.is_complete and instance.rules.forbidden is None:
        return None
    exists = instance.cost < np.inf
    if reason := _dead_end(instance, exists.any(axis=(2, 3))):
        return reason
    for each in instance.rules.kernel_rules:
        if (forbidden := each.structure.forbidden) is not None:
            allowed = exists & ~np.reshape(forbidden, (*np.shape(forbidden), 1, 1)[:4])
            if reason := _dead_end(instance, allowed.any(axis=(2, 3))):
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
    if terms is None or terms.durations is None or not is_known:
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
