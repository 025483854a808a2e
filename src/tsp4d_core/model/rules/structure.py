"""What a rule can say of itself as plain data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from tsp4d_core.model.arrays import BoolArray, FloatArray, IntArray, read_only
from tsp4d_core.model.computed_legs import ComputedLegs, Legs
from tsp4d_core.model.hours import Hours

# A sum may pass its limit by this share of the limit, for rounding.
TOLERANCE = 1e-10


def excess(total: FloatArray | float, limit: FloatArray | float) -> FloatArray:
    """By how much each `total` passes `limit`; 0 where that is within `Terms.TOLERANCE`."""
    over = total - limit
    return np.where(over > TOLERANCE * np.abs(limit), over, 0.0)


def leg_array(values: ArrayLike) -> FloatArray:
    array = np.ascontiguousarray(values, dtype=np.float64)
    # The instance's own arrays are returned as they are, so callers can skip checking them.
    return read_only(array.view()) if array.flags.writeable else array


def as_legs(values: ArrayLike) -> Legs:
    return values if isinstance(values, ComputedLegs) else leg_array(values)


@attrs.frozen(eq=False)
class Limit:
    """The sum of the leg array `amounts` over a tour may be `at_most` this much.

    Each change of vehicle adds `per_change` to that sum, where a rule makes changes count.
    `legs` is `amounts` as given, which may be `ComputedLegs`.
    """

    name: str
    legs: Legs = attrs.field(alias="amounts", converter=as_legs)
    at_most: float
    per_change: float = 0.0

    @property
    def amounts(self) -> FloatArray:
        """`legs` as an array. Computed legs are stored for this, if they fit."""
        return np.asarray(self.legs)


@attrs.frozen(eq=False, kw_only=True)
class Structure:
    """A rule as data, for which solvers have fast paths and proofs.

    The framework enforces the first group of attributes itself.

    Attributes:
        optional: by city, whether a plan may skip it.
        end, open: the city where the trip ends; whether it may end anywhere.
        min_stay, max_stay: by city.
        change_cost, change_time, one_vehicle: what a change of vehicle adds; whether it is banned.
        limits: limits on sums over the legs.
        hours: when each city is open.
        binds_horizon: the horizon then limits objectives without stays too.

    The others only repeat what the rule's kernels enforce. They must exclude no valid plan.

    Attributes:
        forbidden: legs that no valid plan uses, as a mask of (N, N) or in the shape of `cost`.
        before: rows (i, j): a valid plan that visits both cities visits i first.
        groups: lists of cities, of which a valid plan visits at most one.
        required_groups: lists of cities, of which a valid plan visits exactly one.
        complete: the kernels add no cost, and accept every plan that keeps to this structure.
    """

    optional: BoolArray | None = None
    end: int | None = None
    open: bool = False
    min_stay: FloatArray | None = None
    max_stay: FloatArray | None = None
    change_cost: float = 0.0
    change_time: float = 0.0
    one_vehicle: bool = False
    limits: Sequence[Limit] = ()
    hours: Hours | None = None
    binds_horizon: bool = False

    forbidden: BoolArray | None = None
    before: IntArray | None = None
    groups: Sequence[ArrayLike] = ()
    required_groups: Sequence[ArrayLike] = ()
    complete: bool = False

    @property
    def names(self) -> frozenset[str]:
        """What a component must have in its `supports` to serve this."""
        has_least = self.min_stay is not None and np.any(self.min_stay)
        has_most = self.max_stay is not None and np.min(self.max_stay) < np.inf
        needed = {
            "optional": self.optional is not None and np.any(self.optional),
            "end": self.end is not None,
            "open": self.open,
            "stay_limits": has_least or has_most,
            "changes": self.change_cost or self.change_time,
            "one_vehicle": self.one_vehicle,
            "caps": self.limits,
            "windows": self.hours is not None,
            "spells": self.hours is not None and self.hours.opens.shape[1] > 1,
            "daily": self.hours is not None and self.hours.period,
        }
        return frozenset(name for name, is_needed in needed.items() if is_needed)

    @property
    def has_hints(self) -> bool:
        """Whether it has a part that only the rule's kernels can enforce."""
        has_arrays = self.forbidden is not None or self.before is not None
        return has_arrays or len(self.groups) + len(self.required_groups) > 0


class Cut(NamedTuple):
    """Every valid plan has a sum of `weights[tail, head]` over its legs of `at_least` this much.

    Here the last city of an open trip has one more leg, to home.
    """

    weights: NDArray[Any]
    at_least: float
