"""The AB-cycles of two tours: closed walks that take a leg of only A and of only B in turn.

A cycle is a list of A's nodes. A links the first to the second, and the third to the fourth.
B links the second to the third, and the last to the first, with the option that they carry.
"""

from typing import NamedTuple

import numpy as np

from tsp4d_core import BoolArray, FloatArray, IntArray
from tsp4d_core.kernels import kernel
from tsp4d_plugins.eax.members import NODE, Links
from tsp4d_plugins.toolkit.array_tour import Cities, signed
from tsp4d_plugins.toolkit.arrays import bare_kernel, small_kernel
from tsp4d_plugins.toolkit.random_draws import draw_below


class Cycles(NamedTuple):
    """Cycles one after another, and the space to find them."""

    nodes: IntArray
    bounds: IntArray  # cycle k is nodes[bounds[k] : bounds[k + 1]]
    is_unused: BoolArray  # (tour, node): its leg is in no cycle yet, and not in the other tour
    walk: Cities  # the node by which each step left
    steps: Cities  # (vertex, tour): 1 + the step that left it on that tour; 0 if none did
    gains: FloatArray  # for the caller: the weight that each cycle saves, or each start of one
    parts: IntArray  # likewise, (part, 2): stretches of one cycle, as start and stop


def new_cycles(cities: int) -> Cycles:
    """Space for tours of this size."""
    nodes = 2 * cities
    return Cycles(
        np.zeros(nodes, np.int64),
        np.zeros(cities + 1, np.int64),
        np.zeros((2, nodes), np.bool_),
        np.zeros(nodes, np.uint32),
        np.zeros((nodes, 2), np.uint32),
        np.zeros(nodes),
        np.zeros((cities + 1, 2), np.int64),
    )


@kernel(inline="always")  # a kernel without reference counts cannot return a slice
def cycle_at(cycles: Cycles, index: int) -> IntArray:
    """The nodes of one cycle."""
    return cycles.nodes[cycles.bounds[index] : cycles.bounds[index + 1]]


@bare_kernel
def find_cycles(a: Links, b: Links, symmetric: bool, cycles: Cycles, random: IntArray) -> int:
    """Split the legs in which two tours differ into cycles, and return their number.

    A walk goes from vertex to vertex. A vertex is a city on symmetric weights, and else a node.
    """
    is_unused, walk, steps, twin = cycles.is_unused, cycles.walk, cycles.steps, int(symmetric)
    _mark_unshared(a, b, symmetric, is_unused[0])
    _mark_unshared(b, a, symmetric, is_unused[1])
    count = 0
    for start in range(len(a)):
        node, height = start, 0
        while height or is_unused[0, start]:
            tour = height & 1
            links = b if tour else a
            node = _way_on(links, tour, node, twin, cycles, random)
            other = links[node] & NODE
            is_unused[tour, node] = is_unused[tour, other] = False
            walk[height], steps[node >> twin, tour] = node, height + 1
            node, height = other, height + 1
            earlier = signed(steps[node >> twin, 1 - tour]) - 1
            if earlier >= 0:
                _close(a, b, twin, cycles, count, earlier, height)
                count, height = count + 1, earlier
    return count


@small_kernel
def _mark_unshared(links: Links, others: Links, symmetric: bool, is_unshared: BoolArray) -> None:
    for city in range(len(links) >> 1):
        before, after = links[2 * city] >> 1, links[2 * city + 1] >> 1
        first, second = others[2 * city] >> 1, others[2 * city + 1] >> 1
        is_unshared[2 * city] = (before != first) & ((before != second) | (not symmetric))
        is_unshared[2 * city + 1] = (after != second) & ((after != first) | (not symmetric))


@small_kernel
def _way_on(links: Links, tour: int, node: int, twin: int, cycles: Cycles, random: IntArray) -> int:
    """The node by which the walk leaves this node's vertex on an unused leg of a tour."""
    if not cycles.is_unused[tour, node]:
        return node ^ 1
    if not (twin and cycles.is_unused[tour, node ^ 1]):
        return node
    # Short cycles make the best children, so a leg that closes one is preferred.
    own = cycles.steps[(links[node] & NODE) >> 1, 1 - tour]
    other = cycles.steps[(links[node ^ 1] & NODE) >> 1, 1 - tour]
    return node ^ (draw_below(random, 2) if own == other else int(other > own))


@small_kernel
def _close(
    a: Links, b: Links, twin: int, cycles: Cycles, cycle: int, first: int, last: int
) -> None:
    """Take the steps from `first` to `last` off the walk, and write them as this cycle."""
    walk, written = cycles.walk, cycles.bounds[cycle]
    for step in range(first + (first & 1), last, 2):
        node, onwards = walk[step], walk[step + 1 if step + 1 < last else first]
        cycles.steps[node >> twin, 0] = cycles.steps[onwards >> twin, 1] = 0
        cycles.nodes[written] = node
        cycles.nodes[written + 1] = a[node] & NODE | b[onwards] & ~NODE
        written += 2
    cycles.bounds[cycle + 1] = written
