"""Weights that kernels compute from the cities' points."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsp4d_core import FloatArray, IntArray
from tsp4d_core.coordinates import ComputedLegs
from tsp4d_plugins.toolkit.arrays import bare_kernel, read_only, small_kernel

STRAIGHT, SPHERE, MANHATTAN, MAXIMUM = range(4)
UNROUNDED, NEAREST, UP = range(3)
_NORMS = {"straight": STRAIGHT, "sphere": SPHERE, "manhattan": MANHATTAN, "maximum": MAXIMUM}
_ROUNDINGS = {"none": UNROUNDED, "nearest": NEAREST, "up": UP}


class Metric(NamedTuple):
    """The weight of a pair of cities: the least of some lines in their distance."""

    points: FloatArray  # (city, 3); on a sphere, unit vectors
    lines: FloatArray  # (line, 2): a fixed part and a rate per distance
    kind: int
    scale: float  # the factor on a distance
    rounding: int


@small_kernel
def weight_between(metric: Metric, one: int, other: int) -> float:
    """The weight of the leg between two cities."""
    points = metric.points
    return weight_across(
        metric,
        points[one, 0] - points[other, 0],
        points[one, 1] - points[other, 1],
        points[one, 2] - points[other, 2],
    )


@small_kernel
def weight_across(metric: Metric, x: float, y: float, z: float) -> float:
    """The weight of a leg whose ends differ by so much on each axis."""
    if metric.kind == STRAIGHT:
        distance = metric.scale * math.sqrt(x * x + y * y + z * z)
    else:
        distance = metric.scale * _other_distance(metric.kind, x, y, z)
    if metric.rounding == NEAREST:
        distance = np.floor(distance + 0.5)
    elif metric.rounding == UP:
        distance = np.ceil(distance)
    lines = metric.lines
    least = lines[0, 0] + lines[0, 1] * distance
    for line in range(1, len(lines)):
        least = min(least, lines[line, 0] + lines[line, 1] * distance)
    return float(least)


@bare_kernel
def _other_distance(kind: int, x: float, y: float, z: float) -> float:
    if kind == SPHERE:
        return 2 * math.asin(min(1.0, math.sqrt(x * x + y * y + z * z) / 2))
    if kind == MANHATTAN:
        return abs(x) + abs(y) + abs(z)
    return max(abs(x), abs(y), abs(z))


def point_metric(legs: ComputedLegs, cities: IntArray) -> Metric:
    """The lightest option of these legs, between the cities renumbered in this order."""
    lines = np.unique(np.column_stack((legs.fixed.ravel(), legs.rate.ravel())), axis=0)
    is_lightest_somewhere = lines[:, 1] < np.minimum.accumulate(np.append(np.inf, lines[:-1, 1]))
    lines = lines[is_lightest_somewhere & (lines[:, 0] < np.inf)]
    norm, rounding, scale, _ = legs.geometry.distance
    points = read_only(legs.geometry.in_space[cities])
    return Metric(points, lines, _NORMS[norm], scale, _ROUNDINGS[rounding])


def weights_between(metric: Metric, ones: NDArray[Any], others: NDArray[Any]) -> FloatArray:
    """The weight of each pair of cities."""
    weights = np.empty(len(ones))
    _weigh_pairs(metric, ones.astype(np.int64), others.astype(np.int64), weights)
    return weights


@bare_kernel
def _weigh_pairs(metric: Metric, ones: IntArray, others: IntArray, weights: FloatArray) -> None:
    for pair in range(len(weights)):
        weights[pair] = weight_between(metric, ones[pair], others[pair])
