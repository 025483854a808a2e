"""The two axes of a front, and the objectives that blend them into one."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import ClassVar

import attrs
import numpy as np

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.interfaces.objective import Objective, Sense
from tsp4d_core.model import ComputedLegs, FloatArray, Instance, Legs, Scores, Tours
from tsp4d_core.model.front import PROFIT
from tsp4d_core.model.rules.rule import Rule
from tsp4d_core.model.rules.structure import Limit, excess
from tsp4d_core.scoring.schedule import from_home, walk
from tsp4d_core.scoring.terms import Terms


@attrs.frozen(eq=False)
class Axis:
    """A sum of `amounts` over the legs, plus `per_change` for each change of vehicle.

    On the axis `profit`, `amounts` is None, and the objective gives the value. The axis `cost` has
    `charges` where rules add to the cost: the terms by which they are walked.
    """

    name: str
    amounts: Legs | None = None
    per_change: float = 0.0
    charges: Terms | None = None

    @property
    def is_sum(self) -> bool:
        """Whether legs and changes say all, so that a solver can keep to a limit on this axis."""
        return self.amounts is not None and self.charges is None

    def losses(
        self, instance: Instance, tours: Tours, stays: FloatArray, values: FloatArray
    ) -> FloatArray:
        """Where plans with these values of the objective lie on this axis. Less is better."""
        if self.amounts is None:
            return -values
        tours = from_home(tours, instance.rules)
        changes = tours.changes(len(instance.vehicles)).sum(axis=1) if self.per_change else 0
        charged = 0 if self.charges is None else walk(instance, self.charges, tours, stays).cost
        return tours.total(self.amounts) + self.per_change * changes + charged


def axis_names(given: str | Iterable[str]) -> tuple[str, str]:
    """Two different names, from a pair or from text such as "cost,time"."""
    parts = given.split(",") if isinstance(given, str) else given
    names = [str(name).strip() for name in parts] if isinstance(parts, Iterable) else []
    if len(names) != 2 or not all(names):
        raise InputError(f"--axes takes two names, as in cost,time, not {given!r}")
    if names[0] == names[1]:
        raise InputError(f"--axes: {names[0]!r} is repeated; name two different axes")
    return names[0], names[1]


def find_axis(instance: Instance, name: str) -> Axis:
    if name == "cost":
        charges = None
        if _charging_rules(instance):
            charges = Terms(instance.cost_legs).under(instance, instance.rules)
        return Axis(name, instance.cost_legs, instance.rules.change_cost, charges)
    if name == "time" and instance.time_legs is not None:
        return Axis(name, instance.time_legs, instance.rules.change_time)
    if name == "time":
        raise InputError("--axes: the legs have no times, so time cannot be an axis")
    if name == PROFIT:
        return Axis(name)
    if name not in instance.leg_attributes:
        known = ["cost", "time", PROFIT, *instance.leg_attributes]
        raise InputError(f"--axes: {unknown_name('axis', name, known)}")
    return Axis(name, instance.require_leg_array(name))


def _charging_rules(instance: Instance) -> list[Rule]:
    """The rules in force that may add to a plan's cost."""
    return [
        each.rule
        for each in instance.rules.kernel_rules
        if (each.rule.extend or each.rule.finish) and not each.structure.complete
    ]


def blend(
    base: Objective,
    instance: Instance,
    axes: Sequence[Axis],
    weights: Sequence[float],
    limits: Sequence[float],
) -> Objective:
    """The objective of least Σ weight·loss, among the plans of `base` with losses within limits.

    The weights are scaled so that the profit has 1, or else a cost with charges, or the greater.
    Solvers can then count the stays' earnings and the rules' costs as they always do.
    """
    for axis, weight, limit in zip(axes, weights, limits, strict=True):
        if axis.amounts is None:
            if weight <= 0 or limit < np.inf:
                raise InputError("the axis profit needs a weight above 0, and takes no limit")
            return _ProfitBlend(base, instance, axes, [each / weight for each in weights], limits)
    unit = np.dot(weights, [not axis.is_sum for axis in axes]) or max(weights)
    return _Blend(base, instance, axes, [each / unit for each in weights], limits)


@attrs.define(slots=False, eq=False)
class _Blend(Objective):
    """A weighted sum of the axes. All that makes a plan feasible stays with `base`."""

    base: Objective
    instance: Instance
    axes: Sequence[Axis]
    weights: Sequence[float]
    limits: Sequence[float]

    def copy(self) -> _Blend:
        return self  # each run gets a new one, and its leg arrays are large

    def evaluate(self, instance: Instance, tours: Tours, stays: FloatArray) -> Scores:
        scores = self.base.evaluate(instance, tours, stays)
        loss, violation = np.zeros(len(tours)), scores.violation
        for axis, weight, limit in zip(self.axes, self.weights, self.limits, strict=True):
            losses = axis.losses(instance, tours, stays, scores.value)
            loss += weight * losses
            violation = violation + excess(losses, limit)
        return Scores(-self.sense.sign * loss, violation)

    def terms(self, instance: Instance) -> Terms | None:
        return self._terms

    @functools.cached_property
    def _terms(self) -> Terms | None:
        terms = self.base.terms(self.instance)
        if terms is None:
            return None
        terms = terms.under(self.instance, self.instance.rules)
        limits = [
            Limit(f"axis {axis.name}", np.asarray(axis.amounts), limit, axis.per_change)
            for axis, limit in zip(self.axes, self.limits, strict=True)
            if limit < np.inf
        ]
        fees = [
            (terms.change_cost or 0.0) if a.amounts is None else a.per_change for a in self.axes
        ]
        money = np.dot(self.weights, [not axis.is_sum for axis in self.axes])
        if not self._has_exact_charges(money):
            terms = attrs.evolve(terms, exact=False)
        return attrs.evolve(
            terms,
            counts_money=bool(money),
            costs=self._weighted(terms.cost_legs),
            change_cost=float(np.dot(self.weights, fees)),
            limits=(*terms.limits, *limits),
        )

    def _has_exact_charges(self, money: float) -> bool:
        """Whether terms can say what the rules' costs do. They count once or never, in no limit."""
        rules = _charging_rules(self.instance)
        limited = (axis for axis, most in zip(self.axes, self.limits, strict=True) if most < np.inf)
        is_plain = money in (0, 1) and all(axis.is_sum for axis in limited)
        return not rules or (is_plain and all(rule.cost_is_money for rule in rules))

    def _weighted(self, profit_costs: Legs) -> Legs:
        arrays = [profit_costs if axis.amounts is None else axis.amounts for axis in self.axes]
        parts = [(w, array) for w, array in zip(self.weights, arrays, strict=True) if w]
        computed = [(w, array) for w, array in parts if isinstance(array, ComputedLegs)]
        if len(computed) < len(parts):
            return np.asarray(sum(w * np.asarray(array) for w, array in parts))
        fixed, rate = sum(w * a.fixed for w, a in computed), sum(w * a.rate for w, a in computed)
        return ComputedLegs(computed[0][1].geometry, np.asarray(fixed), np.asarray(rate))

    def weight_legs(self, instance: Instance) -> Legs:
        if self._terms is None:
            return self._weighted(self.base.weight_legs(instance))
        return self._terms.cost_legs

    def leg_weights(self, instance: Instance) -> FloatArray:
        return np.asarray(self.weight_legs(instance))

    def served_rules(self) -> frozenset[str]:
        return self.base.served_rules()

    def time_left(self, instance: Instance, tours: Tours) -> FloatArray:
        return self.base.time_left(instance, tours)

    def fit_tours(self, instance: Instance, tours: Tours) -> Tours:
        return self.base.fit_tours(instance, tours)

    def fit_stays(self, instance: Instance, tours: Tours, stays: FloatArray) -> FloatArray:
        return self.base.fit_stays(instance, tours, stays)


class _ProfitBlend(_Blend):
    """The profit of `base`, less a weighted sum over the legs."""

    sense: ClassVar[Sense] = Sense.MAX
    has_stays: ClassVar[bool] = True
