"""Opening hours, and which of them repeat."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import attrs
import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.model.computed_legs import ComputedLegs
from tsp4d_core.model.departures import PLAIN, TIME_OF_DAY
from tsp4d_core.model.hours import (
    Hours,
    Spell,
    checked_spells,
    hours_of_spells,
    is_hours_column,
    spell_table,
)
from tsp4d_core.model.rules.rule import Fault, Rule, Trip, duration
from tsp4d_core.model.rules.structure import Structure
from tsp4d_core.options import option

if TYPE_CHECKING:
    from tsp4d_core.model.arrays import BoolArray, IntArray
    from tsp4d_core.model.instance import Instance

# Where only some hours repeat, those are written out day by day.
MOST_DAYS = 1000


def repeats(instance: Instance, kinds: IntArray) -> BoolArray:
    """Which opening hours or departures come again each day, given how they were written."""
    if instance.rule_options.given.get("daily"):
        return np.isin(kinds, (PLAIN, TIME_OF_DAY))
    return np.equal(kinds, TIME_OF_DAY) & ((instance.horizon or 0.0) > instance.day)


def start_of(instance: Instance) -> float:
    """The clock at the start of the trip: the time of day of `--begin`, or 0."""
    if (begin := instance.begin) is None:
        return 0.0
    return (3600 * begin.hour + 60 * begin.minute + begin.second) * instance.day / 86400


@attrs.define
class OpeningHours(Rule):
    """Each stay, even one of zero, lies within one spell of its city's hours."""

    name = "hours"
    columns = ("opens", "closes")

    windows: bool = option(False, "Insist that the cities have opening hours.")
    daily: bool = option(False, "Repeat hours and departures daily, also plain numbers.")

    def is_on(self, instance: Instance) -> bool:
        return self.windows or start_of(instance) > 0 or any(self.spells(instance))

    def columns_in(self, instance: Instance) -> list[str]:
        """To ignore `opens` is to ignore `opens_2` too."""
        ignored = instance.rule_options.ignore
        return [
            column
            for column in instance.city_attributes
            if is_hours_column(column) and not {self.name, column.partition("_")[0]} & {*ignored}
        ]

    def spells(self, instance: Instance) -> list[list[tuple[Spell, bool]]]:
        """Each city's spells, and whether they repeat. It is empty if there are no columns."""
        in_use = set(self.columns_in(instance))
        columns = {name: row for name, row in instance.city_attributes.items() if name in in_use}
        if not columns:
            return []
        table = spell_table(columns, instance.size)
        kinds = np.full(table.shape[:2], PLAIN)
        if instance.spell_kinds is not None:
            kinds = instance.spell_kinds
        again = repeats(instance, kinds)
        spells: list[list[tuple[Spell, bool]]] = [[] for _ in instance.cities]
        for city, spell in np.argwhere(~np.isnan(table).all(axis=2)):
            opens, closes = table[city, spell].tolist()
            times = opens if opens > -math.inf else 0.0, math.inf if math.isnan(closes) else closes
            spells[city].append((times, again[city, spell]))
        return spells

    def structure(self, instance: Instance) -> Structure:
        return Structure(hours=self._hours(instance), binds_horizon=True)

    def _hours(self, instance: Instance) -> Hours:
        spells = self.spells(instance) or [[] for _ in instance.cities]
        daily = [[times for times, again in own if again] for own in spells]
        once = [[times for times, again in own if not again] for own in spells]
        for city, name in enumerate(instance.cities):
            daily[city] = checked_spells(daily[city], f"city {name!r}", instance.day)
            once[city] = checked_spells(once[city], f"city {name!r}", 0.0)
        start, home = start_of(instance), instance.home
        starts_late = any(opens < start for opens, _ in daily[home])
        if any(daily) and not any(once) and not starts_late:
            period, plain = instance.day, daily
        else:
            days = _days(instance, spells) if any(daily) else 0
            pairs = zip(once, daily, strict=True)
            period, plain = 0.0, [_day_by_day(*pair, days, instance.day) for pair in pairs]
        if start:
            plain[home] = _from(start, plain[home], instance.cities[home])
        return hours_of_spells(plain, period)

    def describe(self, instance: Instance) -> str:
        spells = [spell for own in self.spells(instance) for spell in own]
        if not spells:
            return ""
        return "daily hours" if any(again for _, again in spells) else "opening hours"

    def faults(self, instance: Instance, trip: Trip) -> Iterator[Fault]:
        for city, overrun in zip(trip.cities, trip.overruns.tolist(), strict=True):
            if overrun:
                name, late = instance.cities[city], duration(instance, overrun)
                message = f"the stay in {name!r} ends {late} after closing time"
                yield Fault(self.name, name, overrun, message)


def _days(instance: Instance, spells: list[list[tuple[Spell, bool]]]) -> int:
    """The days that a trip can last. With no horizon, it waits under two days for each city."""
    if instance.horizon is not None:
        end = instance.horizon
    else:
        latest = max(opens for own in spells for (opens, _), _ in own)
        end = latest + instance.size * (2 * instance.day + longest_leg(instance))
    if end > MOST_DAYS * instance.day:
        raise InputError(
            "some opening hours repeat and others do not, "
            f"which needs a --horizon of at most {MOST_DAYS} days"
        )
    return int(end // instance.day) + 1


def longest_leg(instance: Instance) -> float:
    """A time that no leg exceeds."""
    times = instance.time_legs
    if isinstance(times, ComputedLegs):  # by way of the first city, with a margin for rounding
        return 2 * float(np.ma.masked_invalid(times[0, np.arange(instance.size)]).max()) + 1
    return 0.0 if times is None else float(times.max(where=times < np.inf, initial=0.0))


def _day_by_day(once: list[Spell], daily: list[Spell], days: int, day: float) -> list[Spell]:
    """All spells in order. Those that overlap are joined."""
    repeated = [(opens + k * day, closes + k * day) for k in range(days) for opens, closes in daily]
    joined: list[Spell] = []
    for opens, closes in sorted(once + repeated):
        if joined and daily and opens < joined[-1][1] - 1e-10 * day:
            joined[-1] = joined[-1][0], max(joined[-1][1], closes)
        else:
            joined.append((opens, closes))
    return joined


def _from(start: float, spells: list[Spell], home: str) -> list[Spell]:
    """Home's spells, of which none begins before the trip does."""
    spells = spells or [(0.0, math.inf)]
    if later := [(max(opens, start), closes) for opens, closes in spells if closes >= start]:
        return later
    raise InputError(f"city {home!r} has closed for good before the trip begins; see --begin")
