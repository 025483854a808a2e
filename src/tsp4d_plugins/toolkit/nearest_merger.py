"""Quick, varied first tours: the nearest merger method (Rosenkrantz, Stearns and Lewis, 1977).

Its tours are heavier than those of the greedy edge method, but a descent ends lower from them:
a greedy tour crosses too often between clusters.
"""

import numpy as np

from tsp4d_core import IntArray
from tsp4d_plugins.toolkit.array_tour import Cities
from tsp4d_plugins.toolkit.arrays import bare_kernel, small_kernel
from tsp4d_plugins.toolkit.graph import Graph, leg_weights, weight_at
from tsp4d_plugins.toolkit.greedy_edges import read_order
from tsp4d_plugins.toolkit.spanning_trees import lightest_forest

# In units of the spacing.
_NOISE = 0.5


def merged_order(graph: Graph, seed: int) -> Cities:
    """Merge loops, at first of one city, along a spanning tree of slightly noisy weights."""
    size, near = len(graph.spacing), graph.near[1::2]
    cities = np.arange(size)
    tails, ranks = np.nonzero(near > cities[:, None])
    # Cities with consecutive numbers connect what the candidates leave apart.
    pairs: IntArray = np.hstack(((tails, near[tails, ranks]), (cities[:-1], cities[1:])))
    weights = leg_weights(graph, *pairs)
    weights += _NOISE * graph.spacing[pairs[0]] * np.random.default_rng(seed).random(len(weights))
    links, order = np.column_stack((cities, cities)), np.empty(size, np.uint32)
    _merge_in_turn(graph, links, pairs.T[lightest_forest(size, pairs, weights)])
    read_order(links, 0, int(links[0, 0]), order)
    return order


@bare_kernel
def _merge_in_turn(graph: Graph, links: IntArray, pairs: IntArray) -> None:
    """Link each pair, and the two neighbours of theirs for which that costs least."""
    for pair in range(len(pairs)):
        one, other = pairs[pair, 0], pairs[pair, 1]
        least, best_left, best_right = np.inf, links[one, 0], links[other, 0]
        for sides in range(4):
            left, right = links[one, sides & 1], links[other, sides >> 1]
            cost = weight_at(graph, 2 * left + 1, right)
            cost -= _link_weight(graph, one, left) + _link_weight(graph, other, right)
            if cost < least:
                least, best_left, best_right = cost, left, right
        _relink(links, one, best_left, other)
        _relink(links, best_left, one, best_right)
        _relink(links, other, best_right, one)
        _relink(links, best_right, other, best_left)


@small_kernel
def _link_weight(graph: Graph, city: int, other: int) -> float:
    return weight_at(graph, 2 * city + 1, other) if city != other else 0.0


@bare_kernel
def _relink(links: IntArray, city: int, old: int, new: int) -> None:
    links[city, int(links[city, 0] != old)] = new
