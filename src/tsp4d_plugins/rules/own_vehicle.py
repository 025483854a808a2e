"""The traveller's own vehicle."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from tsp4d_core import FloatArray, InputError, Instance, option
from tsp4d_core.rules import Fault, Rule, Step, Trip


@attrs.define
class OwnVehicle(Rule):
    """Your own vehicle starts at home and cannot be picked up again, so its legs come first.

    On a closed trip it must come home: it makes every leg or none.
    """

    name = "own"
    example: ClassVar = {"own": "1"}

    own: str | None = option(
        None, "Your own vehicle, which cannot be picked up again once left.", metavar="VEHICLE"
    )

    def tables(self, instance: Instance) -> int:
        if self.own not in instance.vehicles:
            known = ", ".join(instance.vehicles)
            raise InputError(f"--own: there is no vehicle {self.own!r}, only {known}")
        return instance.vehicles.index(self.own)

    def memory(self, instance: Instance) -> tuple[float, float]:
        """Whether the traveller still has it, and whether it was ever used."""
        return 1.0, 0.0

    @staticmethod
    def extend(own: int, memory: FloatArray, step: Step) -> tuple[float, float]:
        if step.vehicle == own:
            memory[1] = 1.0
        else:
            memory[0] = 0.0
        is_picked_up = step.vehicle == own and not memory[0]
        is_stranded = step.head == step.home and step.vehicle != own and memory[1] > 0
        return 0.0, is_picked_up or is_stranded

    def describe(self, instance: Instance) -> str:
        return f"own {self.own}"

    def faults(self, instance: Instance, trip: Trip) -> Iterator[Fault]:
        is_own = trip.options % len(instance.vehicles) == self.tables(instance)
        for leg in np.flatnonzero(is_own[1:] != is_own[:-1]):
            city = instance.cities[trip.heads[leg]]
            if is_own[leg + 1]:
                yield Fault(self.name, city, 1, f"the own {self.own} is not at hand in {city!r}")
            elif instance.rules.closed:
                yield Fault(self.name, city, 1, f"the own {self.own} is left behind in {city!r}")
