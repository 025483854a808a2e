"""Trips that do not return home."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.model.rules.rule import Fault, Rule, Trip
from tsp4d_core.model.rules.structure import Structure
from tsp4d_core.options import option

if TYPE_CHECKING:
    from tsp4d_core.model.instance import Instance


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
