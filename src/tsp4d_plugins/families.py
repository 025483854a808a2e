"""The built-in families of generated instances.

The order of the draws and of the arithmetic is part of the format: a name means the same bits
for good.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.random import RandomState

from tsp4d_core import FloatArray, InputError, Instance, check_size
from tsp4d_core.coordinates import MAX_OPTIONS, CoordinateInstance, check_point_count
from tsp4d_core.roles import Family

# The return curves of the ten cities in Table 2 of Khanra et al. (2018), as a, b, c, e.
_PAPER_CITIES = (
    (150, 24, 2, 8),
    (60, 33, 1, 9),
    (140, 60, 3, 12),
    (70, 47, 4, 7),
    (80, 65, 2, 13),
    (110, 64, 3, 10),
    (90, 31, 2, 7),
    (100, 18, 1, 8),
    (60, 110, 4, 14),
    (140, 116, 5, 6),
)

# From toll road to lane, and from bus to car.
_TOLLS, _PACES = (0.12, 0.03, 0.0), (1.4, 1.0, 0.7)
_FARES, _SPEEDS, _DELAYS = (0.08, 0.2, 0.45), (35, 55, 80), (0.8, 0.3, 0.1)


class PaperFamily(Family):
    """Independent costs, legs that are quicker the more they cost, and the paper's ten cities."""

    def generate(self, random: RandomState, size: int, routes: int, vehicles: int) -> Instance:
        check_size(size, routes, vehicles)
        cost = random.uniform(5, 100, (size, size, routes, vehicles)).round(2)
        time = random.uniform(0, 5, cost.shape)
        time += 200 / cost
        curves = np.array(_PAPER_CITIES, dtype=float)[np.arange(size) % len(_PAPER_CITIES)]
        returns = dict(zip("abce", curves.T, strict=True))
        return Instance(cost, time.round(2, out=time), horizon=18.0 * size, city_attributes=returns)

    def tight_horizon(self, instance: Instance) -> float:
        return 4.0 * instance.size


class RoadFamily(Family):
    """Towns on a map, from toll road to lane and from bus to car. A fifth of the legs is closed."""

    def generate(self, random: RandomState, size: int, routes: int, vehicles: int) -> Instance:
        check_size(size, routes, vehicles)
        km = _road_lengths(random, size, routes)[..., None]
        toll, pace = _graded(_TOLLS, routes)[:, None], _graded(_PACES, routes)[:, None]
        cost = (km * (_graded(_FARES, vehicles) + toll) + 2).round(2)
        time = km / (_graded(_SPEEDS, vehicles) * pace)
        time *= random.uniform(1.0, 1.1, (size, size, 1, 1))
        time += _graded(_DELAYS, vehicles)
        closed = random.random_sample(cost.shape) < 0.2
        cost[closed] = time[closed] = np.inf
        returns = _road_returns(random, size)
        return Instance(cost, time.round(2, out=time), horizon=8.0 * size, city_attributes=returns)

    def tight_horizon(self, instance: Instance) -> float:
        return 2.5 * instance.size


class MapFamily(Family):
    """Towns on a map with the modes of `road`, as coordinates: it needs no matrix."""

    def generate(self, random: RandomState, size: int, routes: int, vehicles: int) -> Instance:
        check_point_count(size)
        if routes * vehicles > MAX_OPTIONS:
            raise InputError(f"too large: routes x vehicles may be at most {MAX_OPTIONS} here")
        x, y = random.uniform(0, 150 * np.sqrt(size), (size, 2)).round(3).T
        return CoordinateInstance(
            np.column_stack((x, y)),
            _road_modes(routes, vehicles),
            horizon=8.0 * size,
            city_attributes={"x": x, "y": y, **_road_returns(random, size)},
        )

    def tight_horizon(self, instance: Instance) -> float:
        return 2.5 * instance.size


def _road_modes(routes: int, vehicles: int) -> list[dict[str, object]]:
    by_route = (_graded(three, routes) for three in (_TOLLS, _PACES, (1.25, 1.15, 1.05)))
    by_vehicle = [_graded(three, vehicles) for three in (_FARES, _SPEEDS, _DELAYS)]
    return [
        {
            "route": route,
            "vehicle": vehicle,
            "detour": detour,
            "cost_per_distance": fare + toll,
            "fixed_cost": 2.0,
            "speed": speed * pace,
            "fixed_time": delay,
        }
        for route, (toll, pace, detour) in enumerate(zip(*by_route, strict=True), 1)
        for vehicle, (fare, speed, delay) in enumerate(zip(*by_vehicle, strict=True), 1)
    ]


def _road_returns(random: RandomState, size: int) -> dict[str, FloatArray]:
    c = random.uniform(1, 5, size).round(2)
    e = random.uniform(6, 14, size).round(2)
    b = (e + 2 * c * random.uniform(2, 12, size)).round(2)
    a = random.uniform(60, 150, size).round(2)
    return {"a": a, "b": b, "c": c, "e": e}


def _road_lengths(random: RandomState, size: int, routes: int) -> FloatArray:
    places = random.uniform(0, 150 * np.sqrt(size), (size, 2))
    one_way = random.uniform(1.0, 1.3, (size, size, routes))
    detours = (one_way + one_way.swapaxes(0, 1)) / 2
    lengths: FloatArray = np.linalg.norm(places[:, None] - places, axis=2)[..., None] * detours
    return lengths


def _graded(three: Sequence[float], count: int) -> FloatArray:
    """`count` values spread evenly along the standard three."""
    return np.interp(np.linspace(0, 2, count), (0, 1, 2), three)
