"""Instances from coordinates, and leg arrays that are computed on demand."""

from tsp4d_core.model.computed_legs import ComputedLegs, Legs
from tsp4d_core.model.coordinates import CoordinateInstance
from tsp4d_core.model.geometry import Geometry, check_point_count
from tsp4d_core.model.modes import MAX_OPTIONS, Modes

__all__ = [
    "MAX_OPTIONS",
    "ComputedLegs",
    "CoordinateInstance",
    "Geometry",
    "Legs",
    "Modes",
    "check_point_count",
]
