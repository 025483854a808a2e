"""Cities that may be skipped."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.model.rules.rule import Fault, Rule, Trip
from tsp4d_core.model.rules.structure import Structure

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
