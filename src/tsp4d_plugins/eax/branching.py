"""The lightest tours of a graph whose assignment is nearly a tour, by branch and bound.

On such graphs, random matrices among them, the best tours differ from each other by long
AB-cycles, which breeding finds only by luck. A node is an assignment on the candidate legs. Its
k-th child bars the k-th free leg of its smallest cycle, and fixes those before it.
"""

import math
from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray, Run
from tsp4d_plugins.toolkit.arrays import bare_kernel
from tsp4d_plugins.toolkit.chunks import check_time
from tsp4d_plugins.toolkit.graph import Graph

_DEPTH = 64
_STEPS_PER_CITY, _MOST_STEPS = 10_000, 5_000_000
_CUTOFFS = (0.4, 0.55, 0.7, 0.85, 1.01, 1.3, 1.7)
_NONE = -1


class _Tree(NamedTuple):
    """The path from the root, by level, and the scratch space of one shortest path."""

    successor: IntArray  # (level, city)
    out_duals: FloatArray
    in_duals: FloatArray
    weight: FloatArray  # by level
    barring: IntArray  # by level: the city whose leg is barred in the child now open
    is_barred: IntArray  # (city, rank among its candidates)
    fixed_in: IntArray  # by city: the level that fixed the leg into it
    predecessor: IntArray
    distance: FloatArray
    reached_from: IntArray
    reached: IntArray  # those that are settled come first
    steps: IntArray  # one counter


def lightest_tours(run: Run, graph: Graph, known: IntArray, count: int) -> IntArray:
    """Up to `count` orders lighter than the `known` one, or not much more, lightest first.

    The cutoff rises until there are enough, or the search has become too long.
    """
    size = len(known)
    orders, weights = np.empty((count, size), np.int64), np.full(count, np.inf)
    reference = graph.weights[known, np.roll(known, -1)].sum()
    if reference <= 0:
        return orders[:0]
    budget = min(_STEPS_PER_CITY * size, _MOST_STEPS)
    best = orders[:0]
    for share in _CUTOFFS:
        tree = _root(graph)
        weights[:] = np.inf
        _search(graph, tree, share * reference, budget, orders, weights)
        if np.isfinite(weights).sum() >= len(best):
            best = orders[np.argsort(weights)[: np.isfinite(weights).sum()]]
        check_time(run)
        if len(best) == count or tree.steps[0] >= budget:
            break
    return best


def is_nearly_a_tour(graph: Graph) -> bool:
    """Whether the graph is directed, and its assignment has about as few cycles as a random one."""
    # By pointer doubling, each city learns the least city of its cycle.
    successor = graph.near[1::2, 0]
    least = np.arange(len(successor))
    for _ in range(len(successor).bit_length()):
        least, successor = np.minimum(least, least[successor]), successor[successor]
    return not graph.symmetric and len(np.unique(least)) <= 3 + 2 * math.log(len(least))


def _root(graph: Graph) -> _Tree:
    size = len(graph.weights)
    successor, duals = np.empty((_DEPTH, size), np.int64), np.empty((2, _DEPTH, size))
    successor[0], duals[:, 0] = graph.near[1::2, 0], 0.0
    fixed_in, predecessor, reached_from, reached = np.full((4, size), _NONE)
    return _Tree(
        successor,
        duals[0],
        duals[1],
        np.zeros(_DEPTH),
        np.full(_DEPTH, _NONE),
        np.zeros((size, graph.near.shape[1]), np.int64),
        fixed_in,
        predecessor,
        np.full(size, np.inf),
        reached_from,
        reached,
        np.zeros(1, np.int64),
    )


@bare_kernel
def _search(
    graph: Graph, tree: _Tree, cutoff: float, budget: int, orders: IntArray, weights: FloatArray
) -> None:
    level = 0
    while level >= 0 and tree.steps[0] < budget:
        successor, city = tree.successor[level], tree.barring[level]
        if city == _NONE:
            city, is_tour = _smallest_cycle(tree, successor)
            if is_tour:
                cutoff = min(cutoff, _keep(successor, tree.weight[level], orders, weights))
        else:
            _bar(graph, tree, city, successor[city], 0)
            tree.fixed_in[successor[city]] = level
        city = tree.barring[level] = _next_free(tree, successor, city)
        if city == _NONE:
            for head in range(len(successor)):
                if tree.fixed_in[head] == level:
                    tree.fixed_in[head] = _NONE
            level -= 1
        else:
            _bar(graph, tree, city, successor[city], 1)
            if level + 1 < _DEPTH and _reassign(graph, tree, level, cutoff - tree.weight[level]):
                level += 1


@bare_kernel
def _smallest_cycle(tree: _Tree, successor: IntArray) -> tuple[int, bool]:
    """A city on the cycle with the fewest free legs, and whether that is the only cycle."""
    seen = tree.reached_from
    for city in range(len(successor)):
        seen[city] = 0
    best, fewest, cycles = 0, len(successor) + 1, 0
    for start in range(len(successor)):
        if seen[start]:
            continue
        city, free = start, 0
        while not seen[city]:
            seen[city], city = 1, successor[city]
            free += tree.fixed_in[city] == _NONE
        cycles += 1
        if free < fewest:
            best, fewest = start, free
    tree.steps[0] += 3 * len(successor)
    return best, cycles == 1


@bare_kernel
def _keep(successor: IntArray, weight: float, orders: IntArray, weights: FloatArray) -> float:
    """Put the tour in place of the heaviest, and return the weight of the heaviest then."""
    row, city = weights.argmax(), 0
    weights[row] = weight
    for step in range(len(successor)):
        orders[row, step], city = city, successor[city]
    return float(weights[weights.argmax()])


@bare_kernel
def _next_free(tree: _Tree, successor: IntArray, start: int) -> int:
    city = start
    while tree.fixed_in[successor[city]] != _NONE:
        city = successor[city]
        if city == start:
            return _NONE
    return city


@bare_kernel
def _bar(graph: Graph, tree: _Tree, tail: int, head: int, is_barred: int) -> None:
    for rank in range(graph.near.shape[1]):
        if graph.near[2 * tail + 1, rank] == head:
            tree.is_barred[tail, rank] = is_barred


@bare_kernel
def _reassign(graph: Graph, tree: _Tree, level: int, allowance: float) -> bool:
    """Make the next level the best assignment without the barred leg, if it adds less than this."""
    source, successor = tree.barring[level], tree.successor[level]
    for city in range(len(successor)):
        tree.predecessor[successor[city]] = city
    tail, added, settled, reached = source, 0.0, 0, 0
    while True:
        reached = _relax(graph, tree, level, tail, added, allowance, reached)
        if settled == reached:
            tail = _NONE
            break
        head = _settle_nearest(tree, settled, reached)
        settled += 1
        tail, added = tree.predecessor[head], tree.distance[head]
        if tail == source:
            _descend(tree, level, settled, added)
            break
    for index in range(reached):
        tree.distance[tree.reached[index]] = np.inf
    tree.steps[0] += len(successor) + settled * (graph.near.shape[1] + reached - settled)
    return bool(tail == source)


@bare_kernel
def _relax(
    graph: Graph, tree: _Tree, level: int, tail: int, added: float, allowance: float, reached: int
) -> int:
    for rank in range(graph.near.shape[1]):
        head = graph.near[2 * tail + 1, rank]
        reduced = graph.near_weights[2 * tail + 1, rank] - tree.out_duals[level, tail]
        # Never below zero, so that rounding cannot reopen a settled city.
        through = added + max(reduced - tree.in_duals[level, head], 0.0)
        is_open = tree.fixed_in[head] == _NONE and not tree.is_barred[tail, rank]
        if is_open and through < min(allowance, tree.distance[head]):
            if tree.distance[head] == np.inf:
                tree.reached[reached] = head
                reached += 1
            tree.distance[head], tree.reached_from[head] = through, tail
    return reached


@bare_kernel
def _settle_nearest(tree: _Tree, settled: int, reached: int) -> int:
    cities, nearest = tree.reached, settled
    for index in range(settled + 1, reached):
        if tree.distance[cities[index]] < tree.distance[cities[nearest]]:
            nearest = index
    cities[settled], cities[nearest] = cities[nearest], cities[settled]
    return int(cities[settled])


@bare_kernel
def _descend(tree: _Tree, level: int, settled: int, added: float) -> None:
    """Write the next level: this one, with the shortest path's legs exchanged and its duals."""
    source, below = tree.barring[level], level + 1
    for city in range(tree.successor.shape[1]):
        tree.successor[below, city] = tree.successor[level, city]
        tree.out_duals[below, city] = tree.out_duals[level, city]
        tree.in_duals[below, city] = tree.in_duals[level, city]
    tree.out_duals[below, source] += added
    for head in tree.reached[:settled]:
        tree.in_duals[below, head] -= added - tree.distance[head]
        tree.out_duals[below, tree.predecessor[head]] += added - tree.distance[head]
    tail, head = _NONE, tree.successor[level, source]
    while tail != source:
        tail = tree.reached_from[head]
        tree.successor[below, tail], head = head, tree.successor[level, tail]
    tree.weight[below], tree.barring[below] = tree.weight[level] + added, _NONE
