"""A child as a few changes to a member's links, which are then kept or taken back.

The member's order stays as it is meanwhile. The changes cut it into segments, and following the
links from segment to segment finds the subtours in time that depends only on their number.
"""

from typing import NamedTuple

import numpy as np

from tsp4d_core import BoolArray, FloatArray, IntArray
from tsp4d_plugins.eax.members import (
    NODE,
    UNKNOWN,
    Member,
    is_tail,
    link_weight,
    slot_of_link,
)
from tsp4d_plugins.genetic.frequencies import Frequencies, entropy_lost
from tsp4d_plugins.toolkit.array_tour import (
    LENGTH,
    START,
    STEP,
    ArrayTour,
    Cities,
    rearrange,
    signed,
    wrapped,
)
from tsp4d_plugins.toolkit.arrays import bare_kernel, small_kernel
from tsp4d_plugins.toolkit.graph import Graph

# The entries of `Child.counts`, and the columns of `Child.segments`.
CHANGES, SEGMENTS, WAYS_OUT = range(3)
_FIRST_NODE, _LAST_NODE, SUBTOUR = range(3)
UNCHANGED = -1


class Child(NamedTuple):
    """One thread's scratch space."""

    counts: IntArray
    changes: IntArray  # (change, 2): a node, and its link in the member
    old_weights: FloatArray  # by change
    segment_at: IntArray  # by changed node
    starts: IntArray  # the first position of each segment, ascending
    segments: IntArray
    sizes: IntArray  # by subtour: its cities
    pieces: IntArray  # the segments as the subtours visit them
    is_inside: BoolArray  # by position: in the subtour that is being joined
    join: IntArray  # a cycle of two legs out and two in
    spare: Cities


def new_child(cities: int) -> Child:
    """Space for a child of this size."""
    starts, sizes = np.zeros((2, cities), np.int64)
    segments, pieces = np.zeros((2, cities, 3), np.int64)
    changes = np.zeros((2 * cities, 2), np.int64), np.zeros(2 * cities)
    segment_at, spare = np.full(2 * cities, UNCHANGED), np.zeros(cities, np.uint32)
    counts, joining = np.zeros(3, np.int64), (np.zeros(cities, np.bool_), np.zeros(4, np.int64))
    return Child(counts, *changes, segment_at, starts, segments, sizes, pieces, *joining, spare)


@small_kernel
def exchange(graph: Graph, member: Member, child: Child, cycle: IntArray) -> None:
    """Take out the cycle's first, third, ... leg, and put in the others."""
    for index in range(1, len(cycle), 2):
        one, option = cycle[index] & NODE, cycle[index] & ~NODE
        other = cycle[index + 1 if index + 1 < len(cycle) else 0] & NODE
        value = link_weight(graph, one, other)
        for node in (one, other):
            if child.segment_at[node] == UNCHANGED:
                row, child.segment_at[node] = child.counts[CHANGES], 0
                child.changes[row, 0], child.changes[row, 1] = node, member.links[node]
                child.old_weights[row], child.counts[CHANGES] = member.link_weights[node], row + 1
            member.links[node], member.link_weights[node] = one + other - node + option, value


@small_kernel
def take_back(member: Member, child: Child) -> None:
    """Give the member its own links again."""
    for row in range(child.counts[CHANGES]):
        node = child.changes[row, 0] & NODE
        member.links[node] = child.changes[row, 1]
        member.link_weights[node] = child.old_weights[row]
        child.segment_at[node] = UNCHANGED
    child.counts[CHANGES] = 0


@bare_kernel
def keep(graph: Graph, member: Member, child: Child) -> None:
    """Make the child, which is one tour, the member."""
    find_subtours(member, child)
    tour = ArrayTour(member.order, member.position)
    rearrange(tour, child.pieces, child.counts[SEGMENTS], child.spare)
    for row in range(child.counts[CHANGES]):
        node = child.changes[row, 0]
        child.segment_at[node], member.least_join[node >> 1] = UNCHANGED, UNKNOWN
        for rank in range(graph.near.shape[1]):
            member.least_join[graph.near[node | 1, rank]] = UNKNOWN
    child.counts[CHANGES] = 0


@small_kernel
def entropy_loss(frequencies: Frequencies, member: Member, child: Child) -> float:
    """The entropy that the population would lose if the member gave way to the child."""
    lost = 0.0
    for row in range(child.counts[CHANGES]):
        node, old = child.changes[row, 0], child.changes[row, 1]
        for link, change in ((old, -1), (signed(member.links[node]), 1)):
            if old != member.links[node] and is_tail(frequencies.symmetric, node, link):
                lost += entropy_lost(frequencies, slot_of_link(frequencies, node, link), change)
    return lost


@small_kernel
def segment_length(child: Child, segment: int) -> int:
    """The number of cities in a segment."""
    following = segment + 1 if segment + 1 < child.counts[SEGMENTS] else 0
    return wrapped(child.starts[following] - child.starts[segment] - 1, len(child.starts)) + 1


@bare_kernel
def find_subtours(member: Member, child: Child) -> int:
    """Label the segments and list them as pieces. Return the number of subtours."""
    _cut(member, child)
    segments, pieces, subtours, listed = child.segments, child.pieces, 0, 0
    for first in range(child.counts[SEGMENTS]):
        segment, node, cities = first, segments[first, _FIRST_NODE], 0
        while segments[segment, SUBTOUR] < 0:
            is_forwards = node == segments[segment, _FIRST_NODE]
            length = segment_length(child, segment)
            pieces[listed, START], pieces[listed, LENGTH] = member.position[node >> 1], length
            pieces[listed, STEP] = 1 if is_forwards else -1
            segments[segment, SUBTOUR], listed, cities = subtours, listed + 1, cities + length
            far_end = segments[segment, _LAST_NODE if is_forwards else _FIRST_NODE]
            node = member.links[far_end] & NODE
            segment = child.segment_at[node]
        if cities:
            child.sizes[subtours] = cities
            subtours += 1
    return subtours


@small_kernel
def _cut(member: Member, child: Child) -> None:
    """Begin a segment after each leg of the member that has changed."""
    changes, starts, segments, count = child.changes, child.starts, child.segments, 0
    for row in range(child.counts[CHANGES]):
        start = signed(member.position[changes[row, 0] >> 1])
        before = signed(member.position[(changes[row, 1] & NODE) >> 1])
        if wrapped(before + 1, len(starts)) == start:
            starts[count] = start << 32 | row  # so that the row is sorted along
            count += 1
    _shell_sort(starts, count)
    for segment in range(count):
        row, previous = starts[segment] & NODE, segment - 1 if segment else count - 1
        first, last = changes[row, 0], changes[row, 1] & NODE
        segments[segment, _FIRST_NODE], segments[previous, _LAST_NODE] = first, last
        child.segment_at[first], child.segment_at[last] = segment, previous
        starts[segment], segments[segment, SUBTOUR] = starts[segment] >> 32, -1
    child.counts[SEGMENTS] = count


@small_kernel
def _shell_sort(values: IntArray, count: int) -> None:
    """Unlike numba's sort, it allocates nothing and compiles at once."""
    gap = count
    while gap > 1:
        gap = gap // 5 + 1
        for index in range(gap, count):
            value, slot = values[index], index
            while slot >= gap and values[slot - gap] > value:
                values[slot] = values[slot - gap]
                slot -= gap
            values[slot] = value
