"""The least and the most that a stay may last."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.model.rules.rule import Fault, Rule, Trip, duration
from tsp4d_core.model.rules.structure import Structure, excess
from tsp4d_core.model.validation import MAX_MAGNITUDE

if TYPE_CHECKING:
    from tsp4d_core.model.instance import Instance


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
