"""Quick, varied first tours: the greedy edge method, on symmetric weights with some noise."""

from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray
from tsp4d_plugins.toolkit.array_tour import Cities
from tsp4d_plugins.toolkit.arrays import bare_kernel, small_kernel
from tsp4d_plugins.toolkit.graph import Graph, weight_at

_RANKS = 5
_ENDS_TO_COMPARE = 3


class _Paths(NamedTuple):
    """Paths that grow into a tour."""

    links: IntArray  # (city, 2); -1 where a leg is still lacking, the second one first
    far_end: IntArray  # for the end of a path: its other end
    seen: IntArray  # the end from which a search last reached a city
    frontier: IntArray


def greedy_order(graph: Graph, seed: int) -> Cities:
    """Take legs lightest first, each made heavier by up to half the local spacing."""
    size, near = len(graph.spacing), graph.near[1::2, :_RANKS]
    seen, frontier = np.full((2, size), -1)
    paths = _Paths(np.full((size, 2), -1), np.arange(size), seen, frontier)
    cities, ranks = np.nonzero(near > np.arange(size)[:, None])
    others, weights = near[cities, ranks].astype(np.int64), graph.near_weights[1::2][cities, ranks]
    weights += 0.5 * graph.spacing[cities] * np.random.default_rng(seed).random(len(cities))
    while True:
        lightest_first = np.argsort(weights)
        _join_in_turn(paths, cities[lightest_first], others[lightest_first])
        cities = np.flatnonzero(paths.links[:, 1] < 0)
        if len(cities) == 2 and paths.far_end[cities[0]] == cities[1]:
            break
        others, weights, seen[:] = np.empty_like(cities), np.empty(len(cities)), -1
        _find_near_ends(graph, paths, cities, others, weights)
    order = np.empty(size, np.uint32)
    read_order(paths.links, int(cities[0]), -1, order)
    return order


@small_kernel
def _may_join(paths: _Paths, city: int, other: int) -> bool:
    return bool(paths.links[other, 1] < 0 and other != city and other != paths.far_end[city])


@bare_kernel
def _join_in_turn(paths: _Paths, cities: IntArray, others: IntArray) -> None:
    links, far_end = paths.links, paths.far_end
    for pair in range(len(cities)):
        city, other = cities[pair], others[pair]
        if links[city, 1] < 0 and _may_join(paths, city, other):
            links[city, int(links[city, 0] >= 0)] = other
            links[other, int(links[other, 0] >= 0)] = city
            one, two = far_end[city], far_end[other]
            far_end[one], far_end[two] = two, one


@bare_kernel
def read_order(links: IntArray, city: int, previous: int, order: Cities) -> None:
    """Follow the links (city, 2) from a city, away from the previous one."""
    for step in range(len(order)):
        order[step] = city
        previous, city = city, links[city, 0] + links[city, 1] - previous


@bare_kernel
def _find_near_ends(
    graph: Graph, paths: _Paths, ends: IntArray, others: IntArray, weights: FloatArray
) -> None:
    for index in range(len(ends)):
        others[index] = _near_end(graph, paths, ends[index])
        if others[index] < 0:  # no candidate leads to another path: take the next by number
            step = 2 if paths.far_end[ends[index]] == ends[(index + 1) % len(ends)] else 1
            others[index] = ends[(index + step) % len(ends)]
        weights[index] = weight_at(graph, 2 * ends[index] + 1, others[index])


@bare_kernel
def _near_end(graph: Graph, paths: _Paths, city: int) -> int:
    """The lightest of the first ends of other paths that a breadth-first search meets, or -1."""
    seen, frontier = paths.seen, paths.frontier
    frontier[0], seen[city] = city, city
    head, tail, found, best, least = 0, 1, 0, -1, np.inf
    while found < _ENDS_TO_COMPARE and head < tail:
        reached = frontier[head]
        head += 1
        if _may_join(paths, city, reached):
            found += 1
            value = weight_at(graph, 2 * city + 1, reached)
            if value < least:
                best, least = reached, value
        for rank in range(graph.near.shape[1]):
            other = graph.near[2 * reached + 1, rank]
            if seen[other] != city:
                seen[other], frontier[tail] = city, other
                tail += 1
    return int(best)
