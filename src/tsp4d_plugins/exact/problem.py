"""The problem as the proof sees it: the least loss, which is minus the gain of the terms."""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np

from tsp4d_core import (
    AdditiveObjective,
    BoolArray,
    Colony,
    FloatArray,
    InputError,
    Instance,
    Objective,
    RefusalError,
    Terms,
    Tours,
    require_terms,
)
from tsp4d_core.rules import Allocation, Rule
from tsp4d_plugins.exact.deadline import Deadline
from tsp4d_plugins.exact.legs import Nodes
from tsp4d_plugins.exact.settings import Settings

ROUNDING = float(np.finfo(np.float64).eps)
CURVE_SAMPLES = 20


def provable_terms(instance: Instance, objective: Objective) -> Terms:
    """The objective's terms, or a refusal if they do not say all about its scores."""
    terms = require_terms(instance, objective, general=True)
    if attrs.evolve(terms, uncertain_time=None).guides_only:  # uncertain times have their own cuts
        raise RefusalError("a stay value minus a sum over legs describes it only roughly")
    if terms.makespan and terms.curves is not None:
        raise RefusalError("its stays follow rules that its terms do not state")
    if terms.allocation is not None and not terms.allocation.curves.is_quadratic:
        _check_curves(terms.allocation)
    return terms


def _check_curves(allocation: Allocation) -> None:
    """Refuse curves whose `stays_at` is seen to miss the best stay: bounds would be false."""
    curves, table = allocation.curves, allocation.table
    shares = np.linspace(0, 1, CURVE_SAMPLES)
    columns = np.unique((shares * (len(table.prices) - 1)).astype(np.int64))
    prices = table.prices[columns, None]
    best, room = allocation.stays_at(prices), allocation.most - allocation.least
    nearby = [best + 0.01 * (end - best) for end in (allocation.least, allocation.most)]
    tried = np.concatenate([allocation.least + shares[:, None] ** 3 * room, *nearby])
    earned, surpluses = curves.earned(tried), curves.earned(best) - prices * best
    # Earnings near 0 may be a difference of large numbers, which show elsewhere on the curve.
    rounding = 1e-12 * np.abs(curves.earned(shares[:, None] * allocation.most)).max(axis=0)
    for price, surplus in zip(prices, surpluses, strict=True):
        noise = rounding + 1e-7 * (np.abs(earned) + np.abs(price * tried) + np.abs(surplus))
        if (earned - price * tried > surplus + noise).any():
            name = type(curves).__name__
            raise RefusalError(f"the stay curves {name} are not concave, or stays_at does not fit")


class LossProblem:
    """The terms and rules of a run. Leg arrays have the shape (cities, cities, options).

    Attributes:
        amounts: the leg arrays that are summed over a plan: the time if it matters, then one
            per limit, then those of an uncertain time.
        least, most: the shortest stay in each city, and the longest that can be of use.
        visit_losses: the loss of each visit with its least stay.
        scorer_finds_stays: whether the stay optimizer is trusted. If not, the LP confirms stays.
        time_allowance: the share by which a time may pass its limit. Free stays get almost none.
        is_provable: False for free stays under a rule of the clock. Neither the LP nor the stay
            optimizer is exact for those, so the search ends with the root's bound.
    """

    def __init__(self, deadline: Deadline, settings: Settings) -> None:
        self.run, self.deadline, self.settings = deadline.run, deadline, settings
        self.instance, self.objective = instance, objective = self.run.instance, self.run.objective
        self.terms = terms = provable_terms(instance, objective)
        assert terms.rules is not None
        self.rules, self.size, self.vehicles = terms.rules, instance.size, len(instance.vehicles)
        shape = (self.size, self.size, -1)
        self.costs = terms.costs.reshape(shape)
        self.is_timed = terms.curves is not None or self.rules.has_clock
        arrays = [terms.durations] if self.is_timed and terms.durations is not None else []
        arrays += [limit.amounts for limit in terms.limits]
        if (uncertain := terms.uncertain_time) is not None:
            # Only changes of vehicle then add a certain time, and the rest may be below 0.
            arrays = [np.broadcast_to(0.0, self.costs.shape), *arrays[1:], *uncertain.amounts]
        self.amounts = [array.reshape(shape) for array in arrays]
        self.least = self.most = self.rules.min_stay
        self.visit_losses, self.constant = self.least * terms.makespan, 0.0
        self.allocation: Allocation | None = None
        if (given := terms.allocation) is not None:
            curves, nothing, hours = given.curves, np.zeros(self.size), self.rules.hours
            self.most = given.most if terms.spend_all else given.stays_at(np.zeros(1))
            self.allocation = given
            if self.rules.windows:
                spells = (hours.closes - hours.opens).max(axis=1)
                self.most = np.maximum(np.minimum(self.most, spells), self.least)
                self.allocation = Allocation(curves, self.least, self.most)
            self.visit_losses = -curves.earned(self.least)
            unexplained = float(curves.earned(nothing).sum() - curves.total(nothing))
            if abs(unexplained) > 1e-13 * np.abs(curves.earned(nothing)).sum():
                self.constant = unexplained
        self.has_free_stays = bool((self.most > self.least).any())
        self.scorer_finds_stays = not (self.rules.has_clock and self.has_free_stays)
        self.time_allowance = 4 * ROUNDING if self.has_free_stays else Terms.TOLERANCE
        self.groups = (*self.rules.groups, *self.rules.required_groups)
        in_force = (rule for rule, _ in self.rules.in_force)
        self.cutting_rules = [rule for rule in in_force if type(rule).cuts is not Rule.cuts]
        doubtful = [each.rule for each in self.rules.kernel_rules if not each.rule.less_is_better]
        self.earlier_is_better = not (terms.spend_all or any(rule.uses_clock for rule in doubtful))
        # A stay that earns nothing may still be worth its time, if a later clock can be better.
        may_pause = given is not None and (given.most > given.least).any()
        self.is_provable = not self.rules.timed or not (
            self.has_free_stays or (may_pause and not self.earlier_is_better)
        )
        if not self.is_provable:
            self.settings = attrs.evolve(settings, branching="none", labelling=False)
            self.run.details["proof_limit"] = (
                "exact ends with its first bound when stays are free under a timetable, a working "
                "day or another rule of the clock; for a proof, make max_stay equal to min_stay"
            )

    @cached_property
    def before(self) -> BoolArray:
        """For each two cities, whether the first must come earlier if both are visited."""
        before = np.zeros((self.size, self.size), dtype=np.bool_)
        before[*self.rules.before.T] = True
        if (end := self.rules.end) is not None:
            before[:, end] = np.arange(self.size) != end
        return before

    def rule_cost(self, tours: Tours, stays: FloatArray) -> float:
        """What the rules' kernels add to the loss of a plan."""
        parts = _Described(self.terms).evaluate(self.instance, tours, stays).parts
        return float(parts["rule_cost"][0]) if self.rules.kernel_rules else 0.0

    def check_score(self, plan: Colony, tolerance: float) -> None:
        """Raise unless the objective gives this plan the value that its terms do."""
        gain = -_Described(self.terms).evaluate(self.instance, plan.tours, plan.stays).value[0]
        value, given = self.objective.sense.sign * gain, plan.value[0]
        if abs(value - given) > tolerance:
            raise InputError(
                f"the objective gives a plan the value {given:.12g}, but its terms give "
                f"{value:.12g}, so they prove nothing: set exact=False in them"
            )

    def tours(self, orders: Nodes, options: Nodes) -> Tours:
        """The plans that visit equally many cities from home, with one option per leg or ending."""
        count = orders.shape[1]
        places = np.full((len(orders), self.size), count)
        np.put_along_axis(places, orders, np.arange(count), axis=1)
        padded = np.pad(options.clip(min=0), ((0, 0), (0, self.size - options.shape[1]))).astype(
            np.int64
        )
        if not self.rules.names:
            return Tours(orders, padded)
        return Tours(places.argsort(axis=1, kind="stable"), padded, count, self.rules.closed)


@attrs.define
class _Described(AdditiveObjective):
    """The loss that some terms give."""

    has_stays = True

    given: Terms

    def describe(self, instance: Instance) -> Terms:
        return self.given

    terms = describe


def sample(values: FloatArray) -> FloatArray:
    return values[:: 1 + len(values) // 100_000]


def typical(values: FloatArray) -> float:
    """A unit in which most of these values are near 1, and none is huge."""
    sizes = np.abs(sample(values))
    sizes = sizes[np.isfinite(sizes) & (sizes != 0)]
    return max(float(np.median(sizes)), 1e-6 * float(sizes.max())) if sizes.size else 1.0


def decimal_step(values: FloatArray) -> float:
    """The largest of 1, 0.1, 0.01 and 0.001 of which all values are multiples, or 0."""
    for scale in (1.0, 10.0, 100.0, 1000.0):
        # Most scales already fail on the first few values.
        if all(np.array_equal(np.rint(v * scale) / scale, v) for v in (values[:99], values)):
            return 1 / scale
    return 0.0
