"""An objective described as "concave stay value minus a sum over legs"."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np

from tsp4d_core.errors import InputError, RefusalError
from tsp4d_core.model import ComputedLegs, FloatArray, Instance, Legs, Rules
from tsp4d_core.model.rules.opening_hours import longest_leg
from tsp4d_core.model.rules.structure import TOLERANCE, Limit, as_legs
from tsp4d_core.scoring.allocation import Allocation
from tsp4d_core.scoring.curves import ConcaveCurves, StayCurves
from tsp4d_core.scoring.stay_value import StayValue
from tsp4d_core.scoring.uncertain_time import UncertainTime

if TYPE_CHECKING:  # it imports numba
    from tsp4d_core.stepper import Stepper


@attrs.frozen(eq=False, slots=False)
class Terms:
    """An objective as data: maximise Σ curves(stay) − Σ costs.

    The constraints are Σ durations + Σ stays ≤ horizon, and `limits`.
    Leg arrays have the shape of `Instance.cost`, and `inf` on the same missing legs. An objective
    without stays gives `costs` and perhaps `limits`; one with stays also gives `durations`,
    `curves` and `horizon`. To minimise is to maximise this gain and report its negative.

    The framework calls `under` to add the rules, and their limits to `limits`. Without curves,
    each stay is its least. Such an objective gets `durations` and `horizon` under a rule of the
    clock, and otherwise a horizon that binds it becomes one of the `limits`.

    Attributes:
        cost_legs, duration_legs: `costs` and `durations` as given, which may be `ComputedLegs`.
        spend_all: the horizon must be met exactly.
        exact: give False if these terms only guide the search. Bounds and proofs then refuse them.
        pooled_time: give False if the best stays depend on more than `Objective.time_left`.
        change_cost: what a change of vehicle adds to Σ costs. By default it is that of the rules;
            give it where `costs` are neither the legs' costs nor their times.
        makespan: stays and waiting count as costs too. Give the legs' times as `costs`.
        counts_money: give False if `costs` are no money. A rule's cost then does not count.
        rules: the rules in force; the same as `instance.rules`.
        uncertain_time: the travel time, where it is no sum over legs. `durations` then only guide.
        TOLERANCE: a sum may pass its limit by this share of the limit, for rounding.
    """

    TOLERANCE: ClassVar[float] = TOLERANCE

    cost_legs: Legs = attrs.field(alias="costs", converter=as_legs)
    duration_legs: Legs | None = attrs.field(
        alias="durations", default=None, converter=attrs.converters.optional(as_legs)
    )
    curves: ConcaveCurves | None = None
    horizon: float = np.inf
    spend_all: bool = False
    limits: tuple[Limit, ...] = ()
    _exact: bool = True
    _pooled_time: bool = True
    change_cost: float | None = None
    makespan: bool = False
    rules: Rules | None = None
    uncertain_time: UncertainTime | None = None
    counts_money: bool = True

    def __attrs_post_init__(self) -> None:
        given = {self.duration_legs is not None, self.curves is not None, self.horizon < np.inf}
        if len(given) > 1 and (self.curves is not None or self.rules is None):
            raise InputError("Terms needs all of durations, curves and horizon, or none of them")

    @property
    def costs(self) -> FloatArray:
        """`cost_legs` as an array. Computed legs are stored for this, if they fit."""
        return np.asarray(self.cost_legs)

    @property
    def durations(self) -> FloatArray | None:
        """`duration_legs` as an array, or None."""
        return None if self.duration_legs is None else np.asarray(self.duration_legs)

    def under(self, instance: Instance, rules: Rules) -> Terms:
        """These terms with `rules` added, unless they have rules already."""
        if self.rules is not None:
            return self
        changes: dict[str, Any] = {"rules": rules, "limits": (*self.limits, *rules.limits)}
        if self.change_cost is None:
            changes["change_cost"] = self._usual_change_cost(instance, rules)
        if rules.has_clock and self.uncertain_time is not None:
            raise RefusalError(
                "its times are uncertain, and under opening hours or another rule of the clock "
                "each arrival matters; --ignore NAME switches such a rule off"
            )
        if rules.has_clock and self.spend_all:
            raise RefusalError("--spend-all has no meaning where time may pass in waiting")
        if self.curves is None and (rules.has_clock or (self.makespan and rules.names)):
            changes["durations"] = time_legs(instance)
        if self.curves is None and rules.has_clock:
            changes["horizon"] = rules.horizon
        elif self.curves is None and rules.horizon < np.inf:
            changes["limits"] += (_horizon_as_limit(instance, rules),)
        return attrs.evolve(self, **changes)

    def stepper(self, instance: Instance, *, stored: bool = True) -> Stepper:
        """A new stepper for the rules that have kernels. See `tsp4d_core.stepper`.

        Unless `stored`, it has one row of legs, by head, which the caller fills before each step.
        """
        from tsp4d_core.stepper.linking import link

        if not self._steppers:
            rules = self.rules or instance.rules
            self._steppers.append(link(instance, rules, self.horizon, self.counts_money))
        stepper, shape = self._steppers[0].copy(), (-1, instance.size, instance.option_count)
        stepper.costs, stepper.times = (
            np.asarray(legs).reshape(shape) if stored else np.zeros((1, *shape[1:]))
            for legs in self.stepped_legs(instance)
        )
        return stepper

    def stepped_legs(self, instance: Instance) -> tuple[Legs, Legs]:
        """The costs and the times that the rules' kernels see."""
        times = time_legs(instance) if self.duration_legs is None else self.duration_legs
        return instance.cost_legs, times

    def check_rules(self, instance: Instance) -> None:
        """Raise `PluginError` if a rule has broken its contract on any stepper of these terms."""
        for stepper in self._steppers:
            from tsp4d_core.stepper.linking import check

            check(instance, self.rules or instance.rules, stepper)

    @functools.cached_property
    def _steppers(self) -> list[Stepper]:
        """The first stepper, once there is one. The others are copies of it."""
        return []

    def _usual_change_cost(self, instance: Instance, rules: Rules) -> float:
        if "changes" not in rules.names:
            return 0.0
        if self.cost_legs is instance.cost_legs or np.may_share_memory(self.costs, instance.cost):
            return rules.change_cost
        if instance.time is not None and np.may_share_memory(self.costs, instance.time):
            return rules.change_time
        if self.curves is not None or np.array_equal(self.costs, instance.cost):
            return rules.change_cost
        raise RefusalError("its terms do not say what a change of vehicle costs: set change_cost")

    @functools.cached_property
    def guides_only(self) -> bool:
        """Whether the objective's scores differ from what the legs, curves and rules say."""
        methods = ("stay_value", "allocation", "priced", "under")
        return not (
            self._exact
            and self._pooled_time
            and self.uncertain_time is None
            and (self.curves is None or self.curves.is_solvable)
            and all(getattr(type(self), name) is getattr(Terms, name) for name in methods)
        )

    @property
    def exact(self) -> bool:
        """Whether the scores follow from sums over legs and quadratic curves alone.

        A component that also serves windows, any rule or other curves asks `guides_only`.
        """
        is_quadratic = self.curves is None or self.curves.is_quadratic
        is_plain = self.rules is None or not (self.rules.windows or self.rules.kernel_rules)
        return is_quadratic and is_plain and not self.guides_only

    @property
    def pooled_time(self) -> bool:
        """Whether the best stays depend on the time left, and not on the visiting order."""
        return self._pooled_time and not (self.rules and self.rules.has_clock)

    @functools.cached_property
    def stay_value(self) -> StayValue | None:
        """The best total of quadratic curves, with every city visited and no limits on stays.

        It is None without stays, and for other curves. `allocation` serves every case.
        """
        if not (isinstance(self.curves, StayCurves) and self.curves.is_quadratic):
            return None
        return StayValue(self.curves, self.spend_all)

    @functools.cached_property
    def longest_stay(self) -> float:
        """The horizon, or more where an uncertain travel time can count as less than 0."""
        if self.uncertain_time is None:
            return self.horizon
        least = np.array([array.min(initial=0.0) for array in self.uncertain_time.amounts])
        return self.horizon - min(float(self.uncertain_time.time(len(self.cost_legs) * least)), 0.0)

    @functools.cached_property
    def allocation(self) -> Allocation | None:
        """The best stays for any concave curves within the rules' limits; None without stays."""
        if self.curves is None:
            return None
        least, most = np.zeros(len(self.cost_legs)), np.full(len(self.cost_legs), self.longest_stay)
        if self.rules is not None:
            least, most = self.rules.min_stay, np.minimum(most, self.rules.max_stay)
        return Allocation(self.curves, least, most, self.spend_all)

    def priced(self, time_price: float = 0.0, limit_prices: Sequence[float] = ()) -> FloatArray:
        """A new leg array: costs + time_price·durations + Σ limit price·amounts."""
        weights = self.costs.copy()
        arrays = [self.durations, *(limit.amounts for limit in self.limits)]
        for price, array in zip([time_price, *limit_prices], arrays, strict=False):
            if not price or array is None:
                continue
            # City by city, which needs no second array of the full size.
            for row, amounts in zip(weights, array, strict=True):
                row += price * (amounts if price > 0 else np.where(row < np.inf, amounts, 0.0))
        return weights


def _horizon_as_limit(instance: Instance, rules: Rules) -> Limit:
    """With no waiting, the trip takes its legs, changes and least stays."""
    times = time_legs(instance)
    if (optional_stays := rules.min_stay * rules.optional).any():
        times = np.asarray(times) + optional_stays[:, None, None]
    required_stays = rules.min_stay.sum(where=~rules.optional) * (1 - TOLERANCE / 2)
    return Limit("horizon", times, rules.horizon - float(required_stays), rules.change_time)


def longest_trip(instance: Instance) -> float:
    """A horizon that binds no trip with the least stays. Delays may take a week at each step."""
    rules = instance.rules
    step = longest_leg(instance) + rules.change_time + 2 * rules.hours.period
    step += 7 * instance.day * rules.timed
    latest = rules.hours.opens.max()
    if instance.departures is not None:
        latest = instance.departures.times.max(initial=latest)
    return float(latest + rules.min_stay.sum() + instance.size * step + 1)


def time_legs(instance: Instance) -> Legs:
    """The legs' times, or 0 where the data have none. They may be `ComputedLegs`."""
    costs, times = instance.cost_legs, instance.time_legs
    if times is not None:
        return times
    if isinstance(costs, ComputedLegs):
        return attrs.evolve(costs, fixed=_zeros_on(costs.fixed), rate=0 * costs.rate)
    return _zeros_on(costs)


def _zeros_on(costs: FloatArray) -> FloatArray:
    return np.where(costs < np.inf, 0.0, np.inf)
