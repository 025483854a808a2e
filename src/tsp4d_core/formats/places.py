"""What the formats share for instances from coordinates."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats.messages import FileError
from tsp4d_core.formats.titles import CITY_TITLES
from tsp4d_core.model import FloatArray, Instance
from tsp4d_core.model.coordinates import CoordinateInstance
from tsp4d_core.model.geometry import (
    DISTANCES,
    GREAT_CIRCLE,
    PLANE,
    Geometry,
    axis_names,
    coordinate_fault,
)
from tsp4d_core.model.modes import Modes


def coordinate_keys(keys: Any) -> list[str] | None:
    """Which of these keys hold the points: latitude and longitude, or else x and y."""
    degrees = [
        sorted((title for title in CITY_TITLES[axis] if title in keys), key=len, reverse=True)
        for axis in ("latitude", "longitude")
    ]
    if all(degrees):
        return [found[0] for found in degrees]
    return ["x", "y"] if "x" in keys and "y" in keys else None


def from_places(
    attributes: Mapping[str, FloatArray],
    modes: Modes | None,
    place: Callable[[int, str], str],
    distance: object = None,
    **fields: Any,
) -> Instance:
    """The instance of cities with these attributes. `place` names a city's field in a message."""
    if (keys := coordinate_keys(attributes)) is None:
        raise InputError("without legs, the cities need x and y, or latitude and longitude")
    kind = PLANE if keys[0] == "x" else GREAT_CIRCLE
    renamed = dict(zip(keys, axis_names(kind), strict=True))
    titles = {key: title for title, key in renamed.items()}
    attributes = {renamed.get(key, key): values for key, values in attributes.items()}
    if distance is not None:
        if not isinstance(distance, str) or distance not in DISTANCES.keys() - {"GEO"}:
            raise unknown_name("distance", distance, DISTANCES.keys() - {"GEO"})
        kind = distance
    if lacking := [key for key in axis_names(kind) if key not in attributes]:
        raise InputError(f"the distance {kind} needs the cities' {lacking[0]}")
    try:
        points = np.column_stack([np.asarray(attributes[key], float) for key in axis_names(kind)])
    except (TypeError, ValueError):
        raise InputError("the coordinates must be one number per city") from None
    if points.shape[1] == len(axis_names(kind)) and (fault := coordinate_fault(points, kind)):
        key = axis_names(kind)[fault[1]]
        raise FileError(f"{place(fault[0], titles.get(key, key))}: {fault[2]}")
    return CoordinateInstance(Geometry(points, kind), modes, city_attributes=attributes, **fields)


def saved_as_places(instance: Instance) -> CoordinateInstance | None:
    """The instance, if its city attributes and its modes are enough to give its legs again."""
    if not isinstance(instance, CoordinateInstance) or instance.was_a_matrix:
        return None
    geometry, attributes = instance.geometry, dict(instance.city_attributes.items())
    are_kept = all(
        np.array_equal(attributes.get(key, ()), column)
        for key, column in geometry.columns().items()
    )
    return instance if are_kept and geometry.kind != "GEO" else None
