"""Changes of vehicle."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import attrs
import numpy as np

from tsp4d_core.display import number
from tsp4d_core.errors import InputError
from tsp4d_core.model.rules.rule import Fault, Rule, Trip, duration
from tsp4d_core.model.rules.structure import Structure
from tsp4d_core.model.validation import MAX_MAGNITUDE
from tsp4d_core.options import option

if TYPE_CHECKING:
    from tsp4d_core.model.instance import Instance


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
