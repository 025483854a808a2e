"""The checks of a rule: its contract, and its optional parts against its kernels."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.interfaces import Terms, excess
from tsp4d_core.model import BoolArray, FloatArray, Instance, Tours
from tsp4d_core.model.rules import Rule
from tsp4d_core.model.rules.in_force import KernelRule
from tsp4d_core.scoring.schedule import walk
from tsp4d_core.testing import cases
from tsp4d_core.testing.definitions import check, on_each
from tsp4d_core.testing.harness import FaultError, Harness, SkipError, blaming
from tsp4d_core.testing.support_checks import all_plans

_CITIES = 6
_LEG_CHOICES = 12
_FLOWS = 30
_ROUNDING = 1e-9


class Sample(NamedTuple):
    """Many plans of a small instance, under the checked rule alone."""

    instance: Instance
    terms: Terms
    own: KernelRule
    plans: Tours

    def scores(self, plans: Tours) -> tuple[FloatArray, FloatArray]:
        """The cost and the violation that the kernels give."""
        walked = walk(
            self.instance, self.terms, plans, plans.visited * self.instance.rules.min_stay
        )
        return walked.cost, walked.violation

    def refuse(self, is_wrong: BoolArray, complaint: str) -> None:
        """Raise for the first plan that `is_wrong` marks."""
        for row in np.flatnonzero(is_wrong):
            cities = self.plans.order[row, : self.plans.counts[row]]
            names = ", ".join(self.instance.cities[city] for city in cities)
            raise FaultError(f"the plan through {names} {complaint}")


def _samples(harness: Harness) -> Iterator[tuple[str, Sample]]:
    """A closed trip, and one with an open end."""
    rule, where = harness.subject.target, "on a small instance"
    assert isinstance(rule, Rule)
    if not rule.has_kernels:
        raise SkipError("it has no kernels")
    for is_open in (False, True):
        with blaming(where):
            try:
                small = cases.first_cities(harness.base, _CITIES)
                posed = small.posed(rule=rule, open=is_open and small.end is None, ignore="hours")
                rules = attrs.evolve(posed.rules, horizon=np.inf)
            except InputError as error:
                raise SkipError(f"give an instance of at most {_CITIES} cities: {error}") from error
            plans = all_plans(posed, _LEG_CHOICES)
            terms = Terms(posed.cost, change_cost=0.0).under(posed, rules)
        if len(plans):
            yield where, Sample(posed, terms, rules.kernel_rules[-1], plans)


@check(
    "rule",
    advice="While a plan is built, extend sees it with cities missing. Assume no count of legs, "
    "and leave to finish what only a whole plan can be asked.",
)
@on_each(_samples)
def takes_partial_plans(sample: Sample) -> None:
    plans = sample.plans
    for count in range(1, sample.instance.size):
        partial = Tours(plans.order, plans.options, count, plans.closed)
        if (exists := partial.total(sample.instance.cost) < np.inf).any():
            sample.scores(partial[exists])


@check(
    "rule",
    advice="Solvers trust `structure`. It must allow every plan that the kernels accept, and with "
    "complete=True no other, and no cost.",
)
@on_each(_samples)
def structure_agrees(sample: Sample) -> None:
    cost, violation = sample.scores(sample.plans)
    keeps_all = np.ones(len(sample.plans), dtype=bool)
    for part, is_kept in _structure_kept(sample):
        sample.refuse(~is_kept & (violation == 0), f"is valid, but its `{part}` excludes it")
        keeps_all &= is_kept
    if sample.own.structure.complete:
        is_charged = keeps_all & (cost + violation > 0)
        sample.refuse(is_charged, "keeps to the structure, but has a cost or a violation")


def _structure_kept(sample: Sample) -> Iterator[tuple[str, BoolArray]]:
    plans, rules = sample.plans, sample.instance.rules
    visited, places = plans.visited, plans.order.argsort(axis=1)
    if rules.forbidden is not None:
        yield "forbidden", plans.total(rules.forbidden.astype(float)) == 0
    for earlier, later in rules.before:
        is_reversed = places[:, earlier] > places[:, later]
        yield "before", ~(visited[:, earlier] & visited[:, later] & is_reversed)
    for cities in rules.groups:
        yield "groups", visited[:, cities].sum(axis=1) <= 1
    for cities in rules.required_groups:
        yield "required_groups", visited[:, cities].sum(axis=1) == 1
    for limit in sample.own.structure.limits:
        yield "limits", excess(plans.total(limit.amounts), limit.at_most) == 0


@check(
    "rule",
    advice="`exact` drops a partial plan that another beats in every number of the memory and in "
    "time. Store each number so that less is better, or remove less_is_better.",
)
@on_each(_samples)
def less_is_better(sample: Sample) -> None:
    if not sample.own.rule.less_is_better:
        raise SkipError("it does not declare less_is_better")
    for rest, starts in _by_continuation(sample).items():
        for (less, added), (more, other) in itertools.permutations(starts, 2):
            is_worse = added[0] > other[0] + _ROUNDING or added[1] > 0
            if (less <= more).all() and other[1] == 0 and is_worse:
                names = ", ".join(sample.instance.cities[city] for city, _ in rest)
                raise FaultError(f"on the way through {names}, {less} does worse than {more}")


def _by_continuation(
    sample: Sample,
) -> dict[tuple[tuple[int, int], ...], list[tuple[FloatArray, FloatArray]]]:
    """For the last two cities of plans: the clock and memory before them, and what they add."""
    from tsp4d_core.stepper import CLOCK, COST, MEMORY, VEHICLE, VIOLATION, advance, begin, finish

    instance, plans = sample.instance, sample.plans
    stepper, stays = sample.terms.stepper(instance), instance.rules.min_stay
    found = defaultdict(list)
    whole = plans[plans.counts == instance.size]
    for order, heads, options in zip(whole.order, whole.following, whole.options, strict=True):
        options = options * (np.arange(len(order)) < len(order) - 3)
        if (
            instance.size < 4
            or Tours(order, options, None, whole.closed).total(instance.cost) == np.inf
        ):
            continue
        state = np.empty(stepper.width)
        begin(stepper, state, stays[order[0]])
        for at in range(len(order) - (not whole.closed)):
            if at == len(order) - 3:
                before = state.copy()
            advance(stepper, state, order[at], heads[at], options[at], stays[heads[at]])
        finish(stepper, state, heads[-1])
        rest = tuple((int(city), int(before[VEHICLE])) for city in order[-3:])
        found[rest].append(
            (before[[CLOCK, *range(MEMORY, len(state))]], (state - before)[[COST, VIOLATION]])
        )
    return found


@check(
    "rule",
    advice="Solvers do everything as early as they can. So a traveller who is ready later must "
    "never arrive or begin sooner.",
)
@on_each(_samples)
def delays_never_fall(sample: Sample) -> None:
    from tsp4d_core.stepper import CLOCK, time_leg, time_stay

    if not sample.own.rule.delays:
        raise SkipError("it delays nothing")
    instance, stepper = sample.instance, sample.terms.stepper(sample.instance)
    state = stepper.first_state.copy()
    moments = np.linspace(0, instance.horizon or 3 * instance.day, 300)
    legs = np.argwhere(instance.cost.reshape(instance.size, instance.size, -1) < np.inf)
    for tail, head, option in legs[:: 1 + len(legs) // 30].tolist():
        arrivals, begins = [], []
        for state[CLOCK] in moments:
            is_never = time_leg(stepper, state, tail, head, option)
            arrivals.append(np.inf if is_never else stepper.leg.arrival)
            is_never = time_stay(stepper, state, head, state[CLOCK], moments[option + 1])
            begins.append(np.inf if is_never else stepper.leg.begins)
        for what, times in (("the leg to", arrivals), ("the stay in", begins)):
            for at in np.flatnonzero(np.array(times[1:]) * (1 + _ROUNDING) < times[:-1]):
                raise FaultError(
                    f"{what} {instance.cities[head]!r} gives {times[at]:.6g} from "
                    f"{moments[at]:.6g}, but {times[at + 1]:.6g} from {moments[at + 1]:.6g}"
                )
    sample.terms.check_rules(instance)


@check(
    "rule",
    advice="Searches trust `join`. However a plan is cut in two, joining its parts must give what "
    "extend and finish add up to. A single city is a segment of zeros.",
)
@on_each(_samples)
def join_agrees(sample: Sample) -> None:
    if type(sample.own.rule).join is None:
        raise SkipError("it has no join")
    stepper, plans = sample.terms.stepper(sample.instance), sample.plans
    if not stepper.segment_width:
        raise SkipError("its join is not used under the rules of this instance")
    sample = sample._replace(plans=plans[plans.counts > 1][:: 1 + len(plans) // 200])
    rng, joined = np.random.default_rng(0), []
    for row in range(len(sample.plans)):
        plan = sample.plans[row]
        legs = np.column_stack((plan.order[0], plan.following[0], plan.options[0]))
        joined.append(_joined(stepper, legs[plan.has_leg[0]].tolist(), rng))
    sample.terms.check_rules(sample.instance)
    agrees = np.isclose(joined, np.column_stack(sample.scores(sample.plans)), atol=_ROUNDING)
    sample.refuse(np.asarray(~agrees.all(axis=1)), "gets another cost or violation from join")


def _joined(stepper: Any, legs: list[list[int]], rng: np.random.Generator) -> FloatArray:
    """The cost and the violation from joining a plan's cities by its legs, in a random order."""
    from tsp4d_core.stepper import COST, VIOLATION, join

    stepper.segments = np.zeros((len(legs) + 1, stepper.segment_width))
    rows = [0] * (len(legs) + 1)
    while legs:
        at, new = int(rng.integers(len(legs))), len(legs)
        tail, head, option = legs.pop(at)
        join(stepper, rows[at], tail, head, option, rows[at + 1], new)
        rows[at : at + 2] = [new]
    totals: FloatArray = stepper.segments[rows[0], [COST, VIOLATION]]
    return totals


@check(
    "rule",
    advice="`exact` trusts `cuts`. Every plan that the kernels accept must keep each of them. "
    "The last city of an open trip has one more leg, to home.",
)
@on_each(_samples)
def cuts_keep_valid_plans(sample: Sample) -> None:
    if type(sample.own.rule).cuts is Rule.cuts:
        raise SkipError("it has no cuts")
    plans, size, rng = sample.plans, sample.instance.size, np.random.default_rng(0)
    is_valid: BoolArray = (sample.scores(plans)[1] == 0) & (plans.counts > 1)
    is_stop = np.arange(size) < plans.counts[:, None]
    heads = np.take_along_axis(plans.order, np.arange(1, size + 1) % plans.counts[:, None], 1)
    for _ in range(_FLOWS):
        flows = np.eye(size)[[rng.permutation(size), rng.permutation(size)]].mean(axis=0)
        np.fill_diagonal(flows, 0.0)
        for weights, at_least in sample.own.rule.cuts(sample.instance, flows):
            sums: FloatArray = (np.asarray(weights)[plans.order, heads] * is_stop).sum(axis=1)
            sample.refuse(is_valid & (sums < at_least - _ROUNDING), "is valid, but breaks a cut")
