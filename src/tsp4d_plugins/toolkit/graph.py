"""The plain TSP that a problem becomes at fixed prices, with each city's candidate neighbours.

A city is split into two *nodes*: a tour arrives at 2 * city, and leaves from 2 * city + 1.
"""

from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray
from tsp4d_plugins.toolkit.array_tour import Cities
from tsp4d_plugins.toolkit.arrays import bare_kernel, insert_sorted, small_kernel
from tsp4d_plugins.toolkit.metric import Metric, weight_between, weights_between


class Graph(NamedTuple):
    """Weights from a matrix or from points, and the few neighbours that a search tries.

    On directed data the weights are an assignment's reduced costs, and each city's successor in
    the assignment is its first candidate.
    """

    weights: FloatArray  # (from, to), read-only; empty if there is a metric
    missing: float  # the weight of a missing leg
    metric: Metric | None
    near: Cities  # (node, rank), lightest first; a short row ends with the city itself
    near_weights: FloatArray  # inf where a row has ended
    spacing: FloatArray  # by city: the size of the differences between its usual legs
    symmetric: bool


@small_kernel
def weight(weights: FloatArray, missing: float, node: int, city: int) -> float:
    """The weight of joining a city to a node, from a matrix."""
    tail, head = (node >> 1, city) if node & 1 else (city, node >> 1)
    return float(min(weights[tail, head], missing))


@small_kernel
def weight_at(graph: Graph, node: int, city: int) -> float:
    """The weight of joining a city to a node, in any graph."""
    return _weight_at(graph.metric, graph.weights, graph.missing, node, city)


@small_kernel
def _weight_at(
    metric: Metric | None, weights: FloatArray, missing: float, node: int, city: int
) -> float:
    # numba compiles only one branch where it tests an argument for None.
    if metric is None:
        return weight(weights, missing, node, city)
    return weight_between(metric, node >> 1, city)


def leg_weights(graph: Graph, tails: IntArray | Cities, heads: IntArray | Cities) -> FloatArray:
    """The weight of the leg from each tail to its head."""
    if graph.metric is None:
        return np.minimum(graph.weights[tails, heads], graph.missing)
    return weights_between(graph.metric, tails, heads)


def tour_weight(graph: Graph, order: IntArray | Cities) -> float:
    """The weight of a closed tour."""
    return float(leg_weights(graph, order, np.roll(order, -1)).sum())


@bare_kernel
def list_near(
    weights: FloatArray,
    missing: float,
    symmetric: bool,
    first: int,
    last: int,
    near: IntArray | Cities,
    near_weights: FloatArray,
) -> None:
    """Enter the legs from these rows in the nodes' lists. Ties go to the next cities by number."""
    size, worst = len(weights), near.shape[1] - 1
    for tail in range(first, last):
        for offset in range(1, size):
            head = tail + offset if tail + offset < size else tail + offset - size
            value = min(weights[tail, head], missing)
            if value < near_weights[2 * tail + 1, worst]:
                insert_sorted(near[2 * tail + 1], near_weights[2 * tail + 1], head, value)
            if not symmetric and value < near_weights[2 * head, worst]:
                insert_sorted(near[2 * head], near_weights[2 * head], tail, value)
