"""Legs that leave at fixed times."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tsp4d_core import FloatArray, InputError, Instance, IntArray
from tsp4d_core.rules import Fault, Rule, Trip, repeats

# The departures of the leg numbered k lie from bounds[k] up to bounds[k + 1]. With each is whether
# it comes again each day. The last three are the cities, the options and the length of a day.
_Tables = tuple[IntArray, FloatArray, IntArray, int, int, float]


class Timetable(Rule):
    """A leg with a time in the column `departs` can be boarded only then. Waiting is free."""

    columns = ("departs",)

    def tables(self, instance: Instance) -> _Tables:
        listed = instance.departures
        sizes = instance.size, instance.option_count, instance.day
        if "departs" in (*instance.leg_attributes, *instance.leg_texts):
            raise InputError("the column departs must be given as Instance(departures=...)")
        if listed is None:  # --vehicle or --route kept only legs that leave at any time
            bounds = np.zeros(instance.cost.size + 1, np.int64)
            return bounds, np.empty(0), np.empty(0, np.int64), *sizes
        is_daily = repeats(instance, listed.kinds)
        return listed.bounds, listed.times, is_daily.astype(np.int64), *sizes

    @staticmethod
    def delay_leg(
        tables: _Tables, tail: int, head: int, option: int, leaves: float, arrival: float
    ) -> tuple[float, float]:
        bounds, times, is_daily, cities, options, day = tables
        leg = (tail * cities + head) * options + option
        if bounds[leg] == bounds[leg + 1]:
            return leaves, arrival
        ready = leaves * (1 - 1e-12)  # a rounding error must not miss the train
        earliest = np.inf
        for at in range(bounds[leg], bounds[leg + 1]):
            departs = times[at]
            if departs < ready and is_daily[at]:
                departs += day * np.ceil((ready - departs) / day)
            if ready <= departs < earliest:
                earliest = departs
        wait = max(earliest - leaves, 0.0)
        return max(earliest, leaves), arrival + wait

    def describe(self, instance: Instance) -> str:
        return "timetable"

    def faults(self, instance: Instance, trip: Trip) -> Iterator[Fault]:
        for leg in np.flatnonzero(trip.violations):
            tail, head = instance.cities[trip.cities[leg]], instance.cities[trip.heads[leg]]
            words = f"no departure from {tail!r} to {head!r} is left that the traveller can take"
            yield Fault(self.name, tail, 1, words)
