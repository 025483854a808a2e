"""The traveller's own hours."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from tsp4d_core import FloatArray, InputError, Instance, Objective, option
from tsp4d_core.coordinates import ComputedLegs
from tsp4d_core.rules import Fault, Rule, Structure, Trip, time_legs
from tsp4d_plugins.rules.timetable import Timetable

# When work starts and stops, the length of a day, and the legs' times.
_Tables = tuple[float, float, float, FloatArray]
_ROUNDING = 1e-12
# More legs from coordinates get no table of times, unless another rule may lengthen them.
_MOST_LEGS = 10_000_000
_TIME = r"(\d{1,2})(?::([0-5]\d))?\s*(am|pm)?"
_FROM_TO = re.compile(rf"\s*{_TIME}\s*(?:[-–—]|to)\s*{_TIME}\s*", re.IGNORECASE)


def _read_workday(given: object) -> str:
    match = _FROM_TO.fullmatch(str(given))
    if match is None:
        raise InputError(f"--workday takes two times of day, as in 8:00-18:00, not {given!r}")
    starts, stops = _minutes(*match.groups()[:3]), _minutes(*match.groups()[3:])
    if not starts < stops <= 24 * 60:
        raise InputError(f"--workday {given} must end after it starts, and by 24:00")
    return "-".join(f"{minutes // 60}:{minutes % 60:02}" for minutes in (starts, stops))


def _minutes(hours: str, minutes: str | None, half: str | None = None) -> int:
    hour = int(hours)
    if half is not None:
        hour = hour % 12 + (12 if half.lower() == "pm" else 0)
    return 60 * hour + int(minutes or 0)


@attrs.define
class Workday(Rule):
    """Each leg, and each stay of more than zero, lies within the working hours of one day."""

    example: ClassVar = {"workday": "2:00-20:00"}

    workday: str | None = option(
        None,
        "Travel and stay only within these hours, such as 8:00-18:00.",
        metavar="FROM-TO",
        read=_read_workday,
    )

    def tables(self, instance: Instance) -> _Tables:
        ends = _read_workday(self.workday).split("-")
        starts, stops = (_minutes(*end.split(":")) * instance.day / (24 * 60) for end in ends)
        legs, rules = instance.cost_legs, instance.rule_options.added
        is_alone = sum(type(rule).delay_leg is not None for rule in rules) <= 1
        if is_alone and isinstance(legs, ComputedLegs) and legs.size > _MOST_LEGS:
            return starts, stops, instance.day, np.zeros((0, 0, 0))
        times = np.asarray(time_legs(instance)).reshape(instance.size, instance.size, -1)
        return starts, stops, instance.day, times

    @staticmethod
    def delay_stay(tables: _Tables, city: int, begins: float, stay: float) -> float:
        starts, stops, day, _ = tables
        if stay == 0:
            return begins
        if starts + stay > stops * (1 + _ROUNDING):
            return np.inf
        days = max(np.ceil(((begins + stay) * (1 - 2 * _ROUNDING) - stops) / day), 0.0)
        return float(max(begins, starts + days * day))

    @staticmethod
    def delay_leg(
        tables: _Tables, tail: int, head: int, option: int, leaves: float, arrival: float
    ) -> tuple[float, float]:
        starts, stops, day, times = tables
        if arrival == leaves:
            return leaves, arrival
        time = times[tail, head, option] if len(times) else arrival * (1 - _ROUNDING) - leaves
        if starts + time > stops * (1 + _ROUNDING):
            return np.inf, np.inf
        days = max(np.ceil((arrival * (1 - 2 * _ROUNDING) - stops) / day), 0.0)
        later = max(leaves, starts + days * day)
        return later, arrival + (later - leaves)

    def structure(self, instance: Instance) -> Structure:
        starts, stops, day, times = self.tables(instance)
        if not len(times):
            return Structure()
        never_fits = (starts + times > stops * (1 + _ROUNDING)).ravel()
        listed = instance.departures
        if listed is not None and Timetable().is_on(instance):
            lengths, leaves = times.ravel()[listed.legs], (listed.times + 1e-9 * day) % day
            fits = (leaves >= starts) & (leaves + lengths <= stops + 2e-9 * day)
            never_fits[np.setdiff1d(listed.legs, listed.legs[fits | (lengths == 0)])] = True
        return Structure(forbidden=never_fits.reshape(instance.cost.shape))

    def check(self, instance: Instance, objective: Objective) -> None:
        starts, stops, *_ = self.tables(instance)
        rules = instance.rules
        is_too_long = starts + rules.min_stay > stops * (1 + _ROUNDING)
        for city in np.flatnonzero(is_too_long & ~rules.optional):
            raise InputError(
                f"the stay in {instance.cities[city]!r} takes at least {rules.min_stay[city]:g}, "
                f"which is longer than the working day {self.workday}"
            )

    def describe(self, instance: Instance) -> str:
        return f"working day {self.workday}"

    def faults(self, instance: Instance, trip: Trip) -> Iterator[Fault]:
        found = list(self._too_long(instance, trip))
        yield from found or super().faults(instance, trip)

    def _too_long(self, instance: Instance, trip: Trip) -> Iterator[Fault]:
        starts, stops, *_ = self.tables(instance)
        times = time_legs(instance).reshape(instance.size, instance.size, -1)
        unit = instance.time_unit or "hours"
        for at, city in enumerate(trip.cities):
            name, lengths = instance.cities[city], {"stay in": trip.stays[at]}
            if at < len(trip.heads):
                lengths["leg from"] = times[city, trip.heads[at], trip.options[at]]
            for what, length in lengths.items():
                if (over := length - (stops - starts)) > _ROUNDING * stops:
                    words = f"the {what} {name!r} is {over:g} {unit} longer than the working day"
                    yield Fault(self.name, name, over, words)
