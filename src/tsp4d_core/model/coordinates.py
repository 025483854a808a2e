"""An instance whose legs follow from coordinates and modes."""

from __future__ import annotations

import functools
import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from tsp4d_core.errors import InputError
from tsp4d_core.model import validation
from tsp4d_core.model.arrays import FloatArray
from tsp4d_core.model.computed_legs import ComputedLegs, Legs
from tsp4d_core.model.geometry import Geometry
from tsp4d_core.model.instance import POSED_FIELDS, Instance, TripData
from tsp4d_core.model.modes import DISTANCE_ONLY, Modes

# Up to this size, looking a leg up is quicker than computing it.
_STORED_CITIES, _STORED_CELLS = 200, 1_000_000
_ARGUMENTS = ("geometry", "modes", "cities", *TripData.__annotations__)


class CoordinateInstance(Instance):
    """An `Instance` that stores one point per city in place of its legs.

    `cost` and `time` are built when they are first read, if they fit. `cost_legs` and `time_legs`
    serve at any size.

    Args:
        geometry: a `Geometry`, or an array (cities, 2) of points in a plane.
        modes: `Modes`, or one mapping per mode. Without any, the distance is the cost.
    """

    geometry: Geometry
    modes: Modes
    _computed: dict[str, ComputedLegs]

    def __init__(
        self,
        geometry: Geometry | ArrayLike,
        modes: Modes | Iterable[Mapping[str, Any]] | None = None,
        *,
        cities: Iterable[object] | None = None,
        **trip: Unpack[TripData],
    ) -> None:
        geometry = geometry if isinstance(geometry, Geometry) else Geometry(geometry)
        if not isinstance(modes, Modes):
            modes = DISTANCE_ONLY if modes is None else Modes.of(modes)
        lines = {"cost": modes.cost_lines(), "time": modes.time_lines()}
        self._set(
            geometry=geometry,
            modes=modes,
            _computed={key: _checked_legs(key, geometry, *at) for key, at in lines.items() if at},
            routes=modes.routes,
            vehicles=modes.vehicles,
            route_index=None,
            leg_attributes={},
            leg_texts={},
        )
        if trip.get("city_attributes") is None:
            trip["city_attributes"] = geometry.columns()
        self._set_trip(validation.names("cities", cities, len(geometry.points)), trip)
        self._note_reads_in(set())

    @functools.cached_property
    def cost(self) -> FloatArray:
        """The leg array of costs, built on first use."""
        return np.asarray(self._computed["cost"])

    @functools.cached_property
    def time(self) -> FloatArray | None:
        """The leg array of times, built on first use; None if the modes give no times."""
        return np.asarray(self._computed["time"]) if "time" in self._computed else None

    @property
    def cost_legs(self) -> Legs:
        return self.cost if self._is_small else self._computed["cost"]

    @property
    def time_legs(self) -> Legs | None:
        return self.time if self._is_small else self._computed.get("time")

    @property
    def _is_small(self) -> bool:
        return self.size <= _STORED_CITIES or self._computed["cost"].size <= _STORED_CELLS

    @property
    def option_count(self) -> int:
        return len(self.routes) * len(self.vehicles)

    @functools.cached_property
    def is_complete(self) -> bool:
        return len(self.modes.rows) == self.option_count

    @functools.cached_property
    def is_symmetric(self) -> bool:
        return True

    @property
    def was_a_matrix(self) -> bool:
        """Whether this is a TSPLIB problem that fits in a matrix. It has that matrix's digest."""
        is_tsplib = self.geometry.kind.isupper() and self.geometry.kind != "GEOM"
        return is_tsplib and self.modes == DISTANCE_ONLY and self.size**2 <= validation.MAX_CELLS

    @functools.cached_property
    def digest_of_numbers(self) -> str:
        if self.was_a_matrix:
            return self._digest_of({"cost": self._computed["cost"].blocks()})
        lines = [
            (key, legs.fixed.tolist(), legs.rate.tolist()) for key, legs in self._computed.items()
        ]
        rule = hashlib.sha256(json.dumps([self.geometry.kind, lines]).encode()).hexdigest()
        return self._digest_of({rule: [self.geometry.points]})

    def replace(self, **changes: Any) -> Instance:
        """A new instance with some arguments changed. Changing a leg array gives a dense one."""
        if not changes.keys() <= set(_ARGUMENTS):
            return super().replace(**changes)
        arguments = {key: getattr(self, key) for key in _ARGUMENTS}
        return self._posed_alike(CoordinateInstance(**arguments | changes))

    def _on_route(self, name: str) -> Instance:
        return self._only("route", validation.known_name("route", name, self.routes))

    def _by_vehicle(self, name: str) -> Instance:
        return self._only("vehicle", validation.known_name("vehicle", name, self.vehicles))

    def _only(self, key: str, name: str) -> Instance:
        return self.replace(modes=self.modes.only(key, name))

    @staticmethod
    def _rebuilt(arguments: dict[str, Any]) -> Instance:
        return CoordinateInstance(**arguments)

    def __getstate__(self) -> dict[str, Any]:
        state = {key: getattr(self, key) for key in (*_ARGUMENTS, *POSED_FIELDS)}
        mappings = ("city_attributes", "city_texts", "units")
        return state | {key: dict(state[key].items()) for key in mappings}


def _checked_legs(
    name: str, geometry: Geometry, fixed: FloatArray, rate: FloatArray
) -> ComputedLegs:
    longest = 4 * geometry.distance.scale * np.ptp(geometry.in_space, axis=0).max()
    if longest * rate.max() > validation.MAX_MAGNITUDE:
        raise InputError(f"a leg's {name} may pass {validation.MAX_MAGNITUDE:g}; use larger units")
    return ComputedLegs(geometry, fixed, rate)
