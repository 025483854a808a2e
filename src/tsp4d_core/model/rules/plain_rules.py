"""The rules that are plain data and need no kernel. Opening hours have a file of their own."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from tsp4d_core.display import number
from tsp4d_core.errors import InputError
from tsp4d_core.model.computed_legs import ComputedLegs, Legs
from tsp4d_core.model.rules.rule import Fault, Rule, Trip, duration
from tsp4d_core.model.rules.structure import Limit, Structure, excess
from tsp4d_core.model.validation import MAX_MAGNITUDE
from tsp4d_core.options import listed, option, read_value

if TYPE_CHECKING:
    from tsp4d_core.model.instance import Instance


class OptionalCities(Rule):
    """Every city is visited, unless the column `optional` says that it may be skipped."""

    name = "optional"
    columns = ("optional",)

    def is_on(self, instance: Instance) -> bool:
        return True

    def structure(self, instance: Instance) -> Structure:
        if not self.columns_in(instance) or "optional" not in instance.city_attributes:
            return Structure()
        marks = np.nan_to_num(instance.city_attributes["optional"])
        for city in np.flatnonzero((marks != 0) & (marks != 1)):
            raise InputError(
                f"city {instance.cities[city]!r}: optional is {marks[city]:g}, "
                "but it must be 0 or 1; --ignore optional switches the column off"
            )
        return Structure(optional=marks == 1)

    def describe(self, instance: Instance) -> str:
        is_used = self.columns_in(instance) and instance.rules.optional.any()
        return "optional cities" if is_used else ""

    def faults(self, instance: Instance, trip: Trip) -> Iterator[Fault]:
        for city in np.setdiff1d(np.flatnonzero(~instance.rules.optional), trip.cities):
            name = instance.cities[city]
            yield Fault(self.name, name, 1, f"the plan leaves out {name!r}, which is required")


@attrs.define
class Ending(Rule):
    """The trip ends at a given city, or anywhere, with no leg home."""

    name = "end"

    end: str | None = option(None, "End in this city, with no leg home.", metavar="CITY")
    open: bool = option(False, "End in any city, with no leg home.")

    def is_on(self, instance: Instance) -> bool:
        return self.open or self._last_city(instance) is not None

    def _last_city(self, instance: Instance) -> str | None:
        return instance.end if self.end is None else self.end

    def structure(self, instance: Instance) -> Structure:
        if self.open and self.end is not None:
            raise InputError("--open lets the trip end anywhere, and --end fixes its end: give one")
        if self.open:
            return Structure(open=True)
        name = str(self._last_city(instance))
        try:
            end = instance.city_index(name)
        except InputError as error:
            raise InputError(f"--end: {error}") from None
        if end == instance.home:
            raise InputError(f"--end {name!r} is the home city; leave it out for a round trip")
        return Structure(end=end)

    def describe(self, instance: Instance) -> str:
        return "open end" if self.open else f"end at {self._last_city(instance)}"

    def faults(self, instance: Instance, trip: Trip) -> Iterator[Fault]:
        end = instance.rules.end
        if end is not None and trip.cities[-1] != end:
            name = instance.cities[end]
            yield Fault(self.name, name, 1, f"the plan must end at {name!r}")


class StayLimits(Rule):
    """Each stay lies from `min_stay` to `max_stay`. `stay` or `service` sets both."""

    columns = ("min_stay", "max_stay", "service", "stay")

    def columns_in(self, instance: Instance) -> list[str]:
        return [name for name in super().columns_in(instance) if name in instance.city_attributes]

    def structure(self, instance: Instance) -> Structure:
        least, most = np.zeros(instance.size), np.full(instance.size, np.inf)
        columns = dict(instance.city_attributes.items())  # a look-up counts as the objective's
        for column in self.columns_in(instance):
            values = columns[column]
            is_wrong = (values < 0) | ((values > MAX_MAGNITUDE) & (column != "max_stay"))
            for city in np.flatnonzero(is_wrong):
                raise InputError(
                    f"city {instance.cities[city]!r}: {column} is {values[city]:g}, but it must "
                    f"be from 0 to {MAX_MAGNITUDE:g}; --ignore {column} switches the column off"
                )
            if column != "max_stay":
                np.copyto(least, values, where=~np.isnan(values))
            if column != "min_stay":
                np.copyto(most, values, where=~np.isnan(values))
        for city in np.flatnonzero(least > most):
            raise InputError(
                f"city {instance.cities[city]!r}: "
                f"min_stay ({least[city]:g}) is above max_stay ({most[city]:g})"
            )
        return Structure(min_stay=least, max_stay=most)

    def describe(self, instance: Instance) -> str:
        return "limits on stays" if "stay_limits" in instance.rules.names else ""

    def faults(self, instance: Instance, trip: Trip) -> Iterator[Fault]:
        rules = instance.rules
        for city, stay in zip(trip.cities, trip.stays, strict=True):
            name, least, most = instance.cities[city], rules.min_stay[city], rules.max_stay[city]
            if amount := float(excess(stay, most) + excess(-stay, -least)):
                how = f"{duration(instance, amount)} too {'long' if stay > most else 'short'}"
                limits = f"it is {stay:g}, not from {least:g} to {most:g}"
                yield Fault(self.name, name, amount, f"the stay in {name!r} is {how}: {limits}")


@attrs.define
class Changes(Rule):
    """A change of vehicle, anywhere but at home, adds cost and time or is not allowed."""

    change_cost: float = option(0.0, "The cost of a change of vehicle.", metavar="C", at_least=0)
    change_time: float = option(
        0.0, "The time that a change of vehicle takes.", metavar="TIME", at_least=0, is_time=True
    )
    one_vehicle: bool = option(False, "Use one vehicle for the whole trip.")

    def structure(self, instance: Instance) -> Structure:
        if max(self.change_cost, self.change_time) > MAX_MAGNITUDE:
            raise InputError(f"--change-cost and --change-time must be at most {MAX_MAGNITUDE:g}")
        if len(instance.vehicles) == 1:
            return Structure()
        return Structure(
            change_cost=self.change_cost, change_time=self.change_time, one_vehicle=self.one_vehicle
        )

    def describe(self, instance: Instance) -> str:
        rules = instance.rules
        words = {
            f"change cost {number(rules.change_cost)}": rules.change_cost,
            f"change time {duration(instance, rules.change_time)}": rules.change_time,
            "one vehicle": rules.one_vehicle,
        }
        return ", ".join(phrase for phrase, holds in words.items() if holds)

    def faults(self, instance: Instance, trip: Trip) -> Iterator[Fault]:
        if self.one_vehicle:
            for leg in np.flatnonzero(np.diff(trip.options % len(instance.vehicles))):
                name = instance.cities[trip.heads[leg]]
                yield Fault("one_vehicle", name, 1, f"the vehicle changes in {name!r}")


def _read_caps(given: Any) -> dict[str, float]:
    pairs = given.items() if isinstance(given, Mapping) else map(_split, listed(given))
    caps: dict[str, float] = {}
    for name, written in pairs:
        limit = read_value(f"--cap {name}", float, written)
        if math.isnan(limit) or abs(limit) > MAX_MAGNITUDE:
            raise InputError(f"--cap {name} must be within ±{MAX_MAGNITUDE:g}, not {written}")
        if caps.setdefault(str(name), limit) != limit:
            raise InputError(f"--cap gives {name!r} two limits: {caps[name]:g} and {limit:g}")
    return dict(sorted(caps.items()))


def _split(text: object) -> tuple[str, str]:
    name, _, limit = (part.strip() for part in str(text).rpartition("="))
    if not (name and limit):
        raise InputError(f"--cap takes ATTRIBUTE=LIMIT, such as co2=250, not {text!r}")
    return name, limit


@attrs.define
class Caps(Rule):
    """The plain sum of a leg attribute, or of `cost` or `time`, is at most a limit."""

    cap: Mapping[str, float] = option(
        {},
        "Limit the sum of a column of the legs, such as co2=250.",
        metavar="ATTRIBUTE=LIMIT",
        repeat=True,
        read=_read_caps,
    )

    def structure(self, instance: Instance) -> Structure:
        computed = {"cost": instance.cost_legs, "time": instance.time_legs}
        amounts: dict[str, Legs] = {}
        try:
            for name in self.cap:
                legs = computed.get(name)
                if not isinstance(legs, ComputedLegs):
                    legs = instance.require_leg_array(name)
                amounts[name] = legs
        except InputError as error:
            raise InputError(f"--cap: {error}") from None
        return Structure(limits=[Limit(name, amounts[name], self.cap[name]) for name in self.cap])

    def describe(self, instance: Instance) -> str:
        return ", ".join(f"{name} at most {limit:.12g}" for name, limit in self.cap.items())


class Horizon(Rule):
    """The horizon binds every objective, unless the file keeps it for its returns."""

    def is_on(self, instance: Instance) -> bool:
        return instance.horizon is not None and not instance.has_returns

    def structure(self, instance: Instance) -> Structure:
        return Structure(binds_horizon=True)

    def describe(self, instance: Instance) -> str:
        return ""  # a result shows its horizon apart from the rules
