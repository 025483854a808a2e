"""A timetable: when each leg can be boarded."""

from __future__ import annotations

import functools

import attrs
import numpy as np
from numpy.typing import ArrayLike

from tsp4d_core.model.arrays import BoolArray, FloatArray, IntArray, read_only

# How an opening time or a departure was written, which decides whether it repeats.
PLAIN = 0  # a number, which repeats only under --daily
TIME_OF_DAY = 1  # it repeats daily if the horizon passes the first day
ONCE = 2  # with a day or a date, or from 24:00 on
WEEKLY = 3  # a departure with a weekday. It counts as ONCE, and `posed` adds the later weeks


@attrs.frozen(eq=False, slots=False)
class Departures:
    """One entry per departure, sorted by leg and then by time. Make it with `Departures.of`.

    A leg that has none leaves at any time.

    Attributes:
        leg_count: the size of the instance's leg arrays.
        legs: positions in the flattened leg arrays, (tail × N + head) × options + option.
        times: in the instance's unit of time.
        kinds: `PLAIN`, `TIME_OF_DAY`, `ONCE` or `WEEKLY`.
        routes: positions in the instance's `routes`, such as the names of trains.
    """

    leg_count: int
    legs: IntArray
    times: FloatArray
    kinds: IntArray
    routes: IntArray

    @classmethod
    def of(
        cls, leg_count: int, legs: ArrayLike, times: ArrayLike, kinds: ArrayLike, routes: ArrayLike
    ) -> Departures:
        """From entries in any order. Repeated ones count once."""
        rows = np.unique(np.column_stack((legs, times, kinds, routes)).astype(np.float64), axis=0)
        legs, kinds, routes = (read_only(rows[:, at].astype(np.int64)) for at in (0, 2, 3))
        return cls(leg_count, legs, read_only(rows[:, 1].copy()), kinds, routes)

    @functools.cached_property
    def bounds(self) -> IntArray:
        """The departures of leg k are those from `bounds[k]` up to `bounds[k + 1]`."""
        return read_only(np.searchsorted(self.legs, np.arange(self.leg_count + 1)))

    def table(self) -> FloatArray:
        """One row per departure: leg, time, kind and route."""
        return np.column_stack((self.legs, self.times, self.kinds, self.routes))

    def only(self, kept: BoolArray) -> Departures:
        return Departures.of(self.leg_count, *self.table()[kept].T)

    def by_vehicle(self, vehicle: int, vehicles: int) -> Departures:
        """Those of one vehicle, for leg arrays that hold it alone."""
        own = self.only(self.legs % vehicles == vehicle)
        return attrs.evolve(own, leg_count=own.leg_count // vehicles, legs=own.legs // vehicles)
