"""The convenient base for objectives."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import attrs
import numpy as np

from tsp4d_core.errors import InputError, RefusalError
from tsp4d_core.interfaces.objective import Objective
from tsp4d_core.model import ComputedLegs, FloatArray, Instance, Legs, Scores, Tours
from tsp4d_core.model.component import EVERY_RULE
from tsp4d_core.scoring.curves import ConcaveCurves, StayCurves
from tsp4d_core.scoring.faults import stop_times
from tsp4d_core.scoring.plans import score_terms, within_delays, within_hours, within_limits
from tsp4d_core.scoring.schedule import from_home, travel_times
from tsp4d_core.scoring.terms import Terms
from tsp4d_core.scoring.uncertain_time import UncertainTime


class _Memo:
    """The terms of the last instance seen. A copy or a pickle starts empty."""

    instance: Instance | None = None
    terms: Terms

    def __reduce__(self) -> tuple[Any, ...]:
        return _Memo, ()


class AdditiveObjective(Objective):
    """A concave value per stay minus a sum over legs. Write `describe`, and the rest follows.

    Scoring under all rules, exact stays, pricing, bounds and proofs all work from the `Terms`.
    For an objective with stays, set `has_stays = True` and `sense = Sense.MAX`. If you also
    override `evaluate` or `time_left`, the terms only guide the search: `exact` is False. If you
    override `fit_stays`, the stays have rules of their own, and `pooled_time` is False too.
    """

    @abstractmethod
    def describe(self, instance: Instance) -> Terms:
        """The terms for `instance`. Raise `InputError` if its data are missing or inconsistent."""

    def terms(self, instance: Instance) -> Terms:
        memo: _Memo = vars(self).get("_memo") or vars(self).setdefault("_memo", _Memo())
        if memo.instance is not instance:
            posed = self.pose(instance)
            memo.terms = self._checked(posed, self.describe(posed)).under(posed, posed.rules)
            memo.instance = instance
        return memo.terms

    def _checked(self, instance: Instance, terms: Terms) -> Terms:
        if self.has_stays != (terms.curves is not None):
            raise InputError("has_stays must be True exactly if the terms have stay curves")
        if terms.curves is not None and not _has_size(terms.curves, instance.size):
            raise InputError("the stay curves need one entry per city")
        arrays = {"costs": terms.cost_legs, "durations": terms.duration_legs}
        for name, array in (arrays | {limit.name: limit.legs for limit in terms.limits}).items():
            if isinstance(array, ComputedLegs):
                array.check_like(instance.cost_legs, f"the terms' {name}")
                continue
            if array is None or array is instance.cost or array is instance.time:
                continue
            present = instance.cost < np.inf
            if not np.array_equal(np.isfinite(array), present) or not (array > -np.inf).all():
                raise InputError(f"the terms' {name} must be inf on missing legs, finite elsewhere")
        if self.has_stays and instance.spend_all and not terms.spend_all:
            raise RefusalError("its terms do not keep to --spend-all")
        if self._overrides("fit_stays"):
            return attrs.evolve(terms, exact=False, pooled_time=False)
        is_own_scoring = self._overrides("evaluate") or self._overrides("time_left")
        return attrs.evolve(terms, exact=False) if is_own_scoring else terms

    def _overrides(self, method: str) -> bool:
        is_inherited = getattr(type(self), method) is getattr(AdditiveObjective, method)
        # One object may have a method of its own. A wrapper that only watches, as the kit's does,
        # says so with `functools.wraps`.
        is_replaced = method in vars(self) and not hasattr(vars(self)[method], "__wrapped__")
        return is_replaced or not is_inherited

    def served_rules(self) -> frozenset[str]:
        """All rules, unless a class that does not declare them has replaced part of the scoring."""
        served = EVERY_RULE
        for method in ("terms", "evaluate", "time_left", "fit_stays"):
            if self._overrides(method):
                owner = next(kind for kind in type(self).__mro__ if method in vars(kind))
                served &= {*self.supports, *vars(owner).get("supports", ())}
        return served

    def check(self, instance: Instance, objective: Objective) -> None:
        self.terms(instance)

    def evaluate(self, instance: Instance, tours: Tours, stays: FloatArray) -> Scores:
        terms = self.terms(instance)
        time_left = self.time_left(instance, tours) if self.has_stays else 0.0
        return score_terms(instance, terms, tours, stays, time_left, self.sense.sign)

    def leg_weights(self, instance: Instance) -> FloatArray:
        return self.terms(instance).costs

    def weight_legs(self, instance: Instance) -> Legs:
        is_own = self._overrides("leg_weights")
        return self.leg_weights(instance) if is_own else self.terms(instance).cost_legs

    def ideal(self, instance: Instance) -> float | None:
        terms = self.terms(instance)
        ceiling = _ceiling(terms)
        if ceiling is None:
            return None
        subsidies = -instance.size * float(terms.cost_legs.min(initial=0.0))
        return self.sense.sign * (ceiling + subsidies) + 0.0  # adding zero turns -0.0 into 0.0

    def time_left(self, instance: Instance, tours: Tours) -> FloatArray:
        terms = self.terms(instance)
        if terms.duration_legs is None:
            return np.zeros(len(tours))
        if terms.uncertain_time is not None:
            return terms.horizon - _uncertain_travel(instance, terms.uncertain_time, tours)
        if terms.rules is None or not terms.rules.names:
            return terms.horizon - tours.total(terms.duration_legs)
        left: FloatArray = terms.horizon - travel_times(instance, terms, tours)[1].sum(axis=1)
        return left

    def fit_stays(self, instance: Instance, tours: Tours, stays: FloatArray) -> FloatArray:
        terms = self.terms(instance)
        if terms.rules is None or not terms.rules.names:
            return stays
        if terms.rules.names & {"optional", "stay_limits"}:
            stays = within_limits(terms, terms.rules, tours, stays, self.time_left(instance, tours))
        if terms.rules.timed:
            return within_delays(instance, terms, tours, stays)
        return within_hours(instance, terms, tours, stays) if terms.rules.windows else stays

    def itinerary(
        self, instance: Instance, tours: Tours, stays: FloatArray
    ) -> dict[str, FloatArray]:
        terms = self.terms(instance)
        if not (terms.makespan or (terms.rules and terms.rules.has_clock)):
            return {}
        return stop_times(instance, terms, tours, stays)


def _uncertain_travel(instance: Instance, uncertain: UncertainTime, tours: Tours) -> FloatArray:
    rules = instance.rules
    tours = from_home(tours, rules) if rules.names else tours
    travel = uncertain.time(np.column_stack([tours.total(array) for array in uncertain.amounts]))
    if rules.change_time:
        travel = travel + rules.change_time * tours.changes(len(instance.vehicles)).sum(axis=1)
    return travel


def _has_size(curves: ConcaveCurves, size: int) -> bool:
    if isinstance(curves, StayCurves):
        return curves.slope.shape == (size,)
    return np.shape(curves.earned(np.zeros(size))) == (size,)


def _ceiling(terms: Terms) -> float | None:
    """The most that stays could earn if travel took no time; None if that is not known."""
    curves, rules = terms.curves, terms.rules
    if curves is None or terms.allocation is None:
        return 0.0
    is_plain = rules is None or not rules.names & {"optional", "stay_limits"}
    if (
        is_plain
        and isinstance(curves, StayCurves)
        and (curves.is_quadratic or type(curves).ceiling is not StayCurves.ceiling)
    ):
        return curves.ceiling(terms.horizon)
    if not curves.is_solvable:
        return None
    ceilings, nothing = terms.allocation.ceilings, np.zeros(len(terms.cost_legs))
    if rules is not None:
        ceilings = np.where(rules.optional, ceilings.clip(min=0), ceilings)
    return float(ceilings.sum() + curves.total(nothing) - curves.earned(nothing).sum())
