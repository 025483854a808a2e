"""Tours to start a search from."""

import numpy as np

from tsp4d_core import BoolArray, FloatArray, IntArray, Tours
from tsp4d_plugins.toolkit.arrays import bare_kernel, by_option
from tsp4d_plugins.toolkit.graph import Graph, weight
from tsp4d_plugins.toolkit.random_draws import draw_below

_PER_MILLE = 1000


def nearest_neighbour_tour(
    weights: FloatArray, city: int = 0, amounts: FloatArray | None = None, price: float = 0.0
) -> Tours:
    """From `city`, always over the lightest leg to an unvisited city.

    A leg weighs its entry in the leg array `weights`, plus `price` times its entry in `amounts`.
    """
    order, options = np.roll(np.arange(len(weights)), -city), np.zeros(len(weights), np.int64)
    arrays = by_option(weights), by_option(weights if amounts is None else amounts)
    _go_to_nearest(*arrays, float(price), order, options, np.zeros(len(weights), np.bool_))
    return Tours(order, options)


@bare_kernel
def _go_to_nearest(
    weights: FloatArray,
    amounts: FloatArray,
    price: float,
    order: IntArray,
    options: IntArray,
    is_visited: BoolArray,
) -> None:
    size = len(order)
    for step in range(size):
        city, lightest, nearest = order[step], np.inf, -1
        is_visited[city] = True
        is_visited[order[0]] = step < size - 1
        for target in range(size):
            if is_visited[target]:
                continue
            nearest = target if nearest < 0 else nearest
            for option in range(weights.shape[2]):
                value = weights[city, target, option] + price * amounts[city, target, option]
                if value < lightest:  # false for a missing leg, which is inf or NaN at any price
                    lightest, nearest, options[step] = value, target, option
        order[step + 1 if step + 1 < size else 0] = nearest


def greedy_tour(graph: Graph, stray: float, seed: int) -> IntArray:
    """From a random city, each time to the best candidate, passed over with probability `stray`."""
    order, position = np.arange(len(graph.weights)), np.arange(len(graph.weights))
    _go_greedily(graph, order, position, int(stray * _PER_MILLE), np.array([seed], np.int64))
    return order


@bare_kernel
def _go_greedily(
    graph: Graph, order: IntArray, position: IntArray, stray: int, random: IntArray
) -> None:
    city = draw_below(random, len(order))
    for step in range(len(order)):
        if step:
            city = _next_city(graph, order, position, step, stray, random)
        index, displaced = position[city], order[step]
        order[step], order[index] = city, displaced
        position[displaced], position[city] = index, step


@bare_kernel
def _next_city(
    graph: Graph, order: IntArray, position: IntArray, step: int, stray: int, random: IntArray
) -> int:
    node = 2 * order[step - 1] + 1
    for rank in range(-1, graph.near.shape[1]):
        city = graph.near[node, max(rank, 0)]  # the first candidate has two chances
        if position[city] >= step and draw_below(random, _PER_MILLE) >= stray:
            return int(city)
    nearest, least = order[step], np.inf
    for index in range(step, len(order)):
        value = weight(graph.weights, graph.missing, node, order[index])
        if value < least:
            nearest, least = order[index], value
    return int(nearest)
