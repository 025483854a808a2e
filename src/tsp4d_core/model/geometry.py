"""Cities as points, and the distances between them. TSPLIB's follow Reinelt's "TSPLIB 95"."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.model.arrays import FloatArray, IntArray, read_only

MAX_CITIES = 250_000
# So that no distance exceeds the model's largest number.
MAX_COORDINATE = 1e17
PLANE, SPACE, GREAT_CIRCLE = "plane", "space", "great-circle"

_EARTH_RADIUS = 6371.0
# TSPLIB's published optima depend on these two inexact constants.
_TSPLIB_PI, _TSPLIB_RADIUS = 3.141592, 6378.388
_CURVE_BITS = 20


class Distance(NamedTuple):
    """A kind of distance: a norm or the angle on a sphere, times `scale`, rounded."""

    norm: Literal["straight", "manhattan", "maximum", "sphere"]
    rounding: Literal["none", "nearest", "up"] = "none"
    scale: float = 1.0
    axes: int = 2


DISTANCES = {
    PLANE: Distance("straight"),
    SPACE: Distance("straight", axes=3),
    GREAT_CIRCLE: Distance("sphere", scale=_EARTH_RADIUS),
    **{
        f"{name}_{axes}D": distance._replace(axes=axes)
        for name, distance in {
            "EUC": Distance("straight", "nearest"),
            "CEIL": Distance("straight", "up"),
            "MAN": Distance("manhattan", "nearest"),
            "MAX": Distance("maximum", "nearest"),
        }.items()
        for axes in (2, 3)
    },
    "ATT": Distance("straight", "up", 0.1**0.5),
    "GEO": Distance("sphere", "up", _TSPLIB_RADIUS),
    "GEOM": Distance("sphere", "up", 1000 * _TSPLIB_RADIUS),
}


def check_point_count(cities: int) -> None:
    """Refuse a number of cities outside the limits for coordinates."""
    if cities < 2:
        raise InputError(f"an instance needs at least two cities, but this has {cities}")
    if cities > MAX_CITIES:
        raise InputError(
            f"too large: {cities} cities exceed the limit of {MAX_CITIES:,} for coordinates"
        )


def _points(values: ArrayLike) -> FloatArray:
    try:
        return read_only(np.array(values, dtype=np.float64, order="C"))
    except (TypeError, ValueError):
        raise InputError("the coordinates must be numbers, one row per city") from None


@attrs.frozen(eq=False, slots=False)
class Geometry:
    """One point per city, and the kind of distance between them.

    Attributes:
        points: (cities, axes). On a sphere they are latitude and longitude, in that order.
        kind: `plane`, `space`, `great-circle` (km), or a TSPLIB weight type such as `EUC_2D`.
    """

    points: FloatArray = attrs.field(converter=_points)
    kind: str = PLANE

    def __attrs_post_init__(self) -> None:
        if self.kind not in DISTANCES:
            raise unknown_name("distance", self.kind, DISTANCES)
        if self.points.ndim != 2 or self.points.shape[1] != self.distance.axes:
            shape = f"(cities, {self.distance.axes})"
            raise InputError(f"the coordinates have the shape {self.points.shape}, not {shape}")
        check_point_count(len(self.points))
        if fault := coordinate_fault(self.points, self.kind):
            raise InputError(f"city {fault[0] + 1}, coordinate {fault[1] + 1}: {fault[2]}")

    def __reduce__(self) -> tuple[Any, ...]:
        return Geometry, (self.points, self.kind)

    def columns(self) -> dict[str, FloatArray]:
        """The coordinates as city attributes."""
        points = decimal_degrees(self.points) if self.kind == "GEO" else self.points
        return dict(sorted(zip(axis_names(self.kind), points.T, strict=True)))

    @property
    def distance(self) -> Distance:
        """How the distance is made, for kernels. `between` may differ from it by a rounding."""
        return DISTANCES[self.kind]

    def between(self, tails: ArrayLike, heads: ArrayLike) -> FloatArray:
        """The distances between cities, whose two index arrays broadcast."""
        here, there = ([axis[np.asarray(end)] for axis in self._axes] for end in (tails, heads))
        if self.kind == "GEO":
            return _tsplib_geo(here, there)
        norm, rounding, scale, _ = self.distance
        if norm == "sphere":
            arcs = scale * _angle(here, there)
            return arcs if rounding == "none" else np.floor(arcs + 1.0)
        steps = [one - other for one, other in zip(here, there, strict=True)]
        if norm == "straight":
            squares = functools.reduce(np.add, map(np.square, steps))
            lengths = np.sqrt(squares / 10.0 if self.kind == "ATT" else squares)
        else:
            lengths = functools.reduce(_JOINS[norm], map(np.abs, steps))
        return np.asarray(_ROUNDINGS[rounding](lengths))

    @functools.cached_property
    def _axes(self) -> FloatArray:
        """One row per axis; on a sphere, in radians."""
        axes = np.ascontiguousarray(self.points.T)
        if self.kind == "GEO":
            return _TSPLIB_PI * decimal_degrees(axes) / 180.0
        return np.radians(axes) if self.distance.norm == "sphere" else axes

    @functools.cached_property
    def in_space(self) -> FloatArray:
        """The points as (cities, 3), with 0 for an absent axis; on a sphere, as unit vectors."""
        if self.distance.norm != "sphere":
            return read_only(np.pad(self.points, ((0, 0), (0, 3 - self.distance.axes))))
        latitude, longitude = self._axes
        across = np.cos(latitude)
        vectors = across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)
        return read_only(np.column_stack(vectors))

    @functools.cached_property
    def curve_order(self) -> IntArray:
        """The cities in the order of a Hilbert curve, which gives a rough tour at once."""
        flat = self._axes[np.sort(np.argsort(-np.ptp(self._axes, axis=1))[:2])]
        flat = flat - flat.min(axis=1, keepdims=True)
        x, y = (flat / (flat.max() or 1.0) * (2**_CURVE_BITS - 1)).astype(np.int64)
        along = np.zeros(len(x), np.int64)
        for bit in reversed(range(_CURVE_BITS)):
            right, up = (x >> bit) & 1, (y >> bit) & 1
            along = 4 * along + ((3 * right) ^ up)
            mirror = -(right & ~up)
            x, y = np.where(up, x, y ^ mirror), np.where(up, y, x ^ mirror)
        return read_only(np.argsort(along, kind="stable"))


def axis_names(kind: str) -> tuple[str, ...]:
    """The city attributes that hold the axes. TSPLIB's globes have the latitude as y."""
    if DISTANCES[kind].norm == "sphere":
        return ("latitude", "longitude") if kind == GREAT_CIRCLE else ("y", "x")
    return ("x", "y", "z")[: DISTANCES[kind].axes]


def coordinate_fault(points: FloatArray, kind: str) -> tuple[int, int, str] | None:
    """The city, the axis and the error message for the first invalid coordinate."""
    is_globe = kind in (GREAT_CIRCLE, "GEOM")
    limits = (90.0, 360.0) if is_globe else (MAX_COORDINATE,) * points.shape[1]
    wrong = ~(np.abs(points) <= limits)
    if not wrong.any():
        return None
    city, axis = map(int, np.unravel_index(wrong.argmax(), wrong.shape))
    if np.isnan(value := points[city, axis]):
        return city, axis, "the coordinate is missing"
    name = ("a latitude", "a longitude")[axis] if is_globe else "a coordinate"
    return city, axis, f"it is {value:g}, but {name} must be within +-{limits[axis]:g}"


def decimal_degrees(coordinates: FloatArray) -> FloatArray:
    """Decimal degrees from TSPLIB's DDD.MM."""
    whole = np.trunc(coordinates)
    return whole + 5.0 * (coordinates - whole) / 3.0


def _angle(here: list[FloatArray], there: list[FloatArray]) -> FloatArray:
    """The haversine formula, which keeps its digits for near points."""
    north, east = (np.sin((one - other) / 2) ** 2 for one, other in zip(here, there, strict=True))
    half = np.sqrt(north + np.cos(here[0]) * np.cos(there[0]) * east)
    return np.asarray(2 * np.arcsin(np.minimum(half, 1.0)))


def _tsplib_geo(here: list[FloatArray], there: list[FloatArray]) -> FloatArray:
    across, along = np.cos(here[0] - there[0]), np.cos(here[1] - there[1])
    cosine = 0.5 * ((1.0 + along) * across - (1.0 - along) * np.cos(here[0] + there[0]))
    return np.asarray(np.floor(_TSPLIB_RADIUS * np.arccos(cosine.clip(-1, 1)) + 1.0))


_JOINS: dict[str, np.ufunc] = {"manhattan": np.add, "maximum": np.maximum}
_ROUNDINGS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "none": lambda lengths: lengths,
    "nearest": lambda lengths: np.floor(lengths + 0.5),
    "up": np.ceil,
}
