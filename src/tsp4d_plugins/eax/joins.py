"""Making a child one tour again, by joining its subtours with the cheapest exchanges of two legs.

A subtour may have thousands of cities. A *quick* search looks in full only at those near a cut. For
the others each member remembers the cheapest exchange with a far part of its tour.
"""

import numpy as np

from tsp4d_core import IntArray
from tsp4d_plugins.eax.child import (
    SEGMENTS,
    SUBTOUR,
    WAYS_OUT,
    Child,
    exchange,
    find_subtours,
    segment_length,
)
from tsp4d_plugins.eax.members import NODE, OPTION, UNKNOWN, Member, link_weight
from tsp4d_plugins.toolkit.array_tour import city_at, signed, wrapped
from tsp4d_plugins.toolkit.arrays import bare_kernel, small_kernel
from tsp4d_plugins.toolkit.graph import Graph

# The option of a leg that a join has added.
UNCHOSEN = -1
# In positions along the tour: up to where a city is near, and where the search ends.
_NEAR, _REACH = 8, 3000


@small_kernel
def cycle_gain(graph: Graph, member: Member, cycle: IntArray) -> float:
    """The weight that exchanging a cycle's legs saves."""
    gain = 0.0
    for index in range(0, len(cycle), 2):
        node, other = cycle[index] & NODE, cycle[index - 1] & NODE
        gain += member.link_weights[node] - link_weight(graph, node, other)
    return gain


@bare_kernel
def make_child(
    graph: Graph,
    member: Member,
    child: Child,
    cycle: IntArray,
    allowance: float,
    slack: float | None,
) -> bool:
    """Exchange a cycle, and join the smallest subtour to another until one is left.

    Give up, and return False, if the joins add more weight than the allowance. With `slack` the
    search is quick, and all joins but the last may be ahead of that by so much per subtour.
    """
    exchange(graph, member, child, cycle)
    subtours = find_subtours(member, child)
    for left in range(subtours, 1, -1):
        smallest, limit = smallest_subtour(child, subtours), allowance
        if slack is not None:
            limit += slack * left if left > 2 else 0.0
        mark_subtour(child, smallest, True)
        child.counts[WAYS_OUT] = 0
        cost = _find_join(graph, member, child, smallest, limit, slack)
        if slack is None and not child.counts[WAYS_OUT]:
            cost = _find_far_join(graph, member, child)
        mark_subtour(child, smallest, False)
        if cost >= limit:
            return False
        exchange(graph, member, child, child.join)
        _merge(child, smallest, signed(member.position[child.join[2] >> 1]))
        allowance -= cost
    return True


@small_kernel
def smallest_subtour(child: Child, subtours: int) -> int:
    """The subtour with the fewest cities."""
    smallest = 0
    for subtour in range(subtours):
        smallest = subtour if child.sizes[subtour] < child.sizes[smallest] else smallest
    return smallest


@small_kernel
def mark_subtour(child: Child, subtour: int, is_inside: bool) -> None:
    """Set or clear a subtour's positions in `child.is_inside`."""
    size = len(child.is_inside)
    for segment in range(child.counts[SEGMENTS]):
        if child.segments[segment, SUBTOUR] == subtour:
            start = child.starts[segment]
            stop = start + segment_length(child, segment)
            for place in range(np.uint64(start), np.uint64(min(stop, size))):
                child.is_inside[place] = is_inside
            for place in range(np.uint64(max(stop - size, 0))):
                child.is_inside[place] = is_inside


@small_kernel
def _merge(child: Child, subtour: int, position: int) -> None:
    """Make a subtour part of the one that holds a position."""
    count, segments, sizes, passed = child.counts[SEGMENTS], child.segments, child.sizes, 0
    for segment in range(count):
        passed += child.starts[segment] <= position
    target = segments[wrapped(passed - 1, count), SUBTOUR]
    for segment in range(count):
        if segments[segment, SUBTOUR] == subtour:
            segments[segment, SUBTOUR] = target
    sizes[target], sizes[subtour] = sizes[target] + sizes[subtour], len(sizes) + 1


@small_kernel
def _find_join(
    graph: Graph, member: Member, child: Child, subtour: int, limit: float, slack: float | None
) -> float:
    """The cost of the cheapest join, which is written into the child; `limit` if none is less."""
    for segment in range(child.counts[SEGMENTS]):
        if child.segments[segment, SUBTOUR] != subtour:
            continue
        start, length = child.starts[segment], segment_length(child, segment)
        skipped = max(0, length - 2 * _REACH)
        for index in range(length - skipped):
            offset = index if index < _REACH else index + skipped
            city = city_at(member.order, start + offset)
            is_far = _NEAR <= offset < length - _NEAR
            if slack is None or not is_far or _may_join(graph, member, child, city, limit):
                limit = _join_at(graph, member, child, city, limit)
    return limit


@small_kernel
def _join_at(graph: Graph, member: Member, child: Child, city: int, limit: float) -> float:
    """Do the same for the joins that link this city to a candidate."""
    for node in range(2 * city + graph.symmetric, 2 * city + 2):
        for rank in range(graph.near.shape[1]):
            if not child.is_inside[member.position[graph.near[node, rank]]]:
                child.counts[WAYS_OUT] += 1
                cost, mine, theirs = _best_exchange(graph, member, node, rank, limit)
                if cost < limit:
                    limit = cost
                    _note_join(member, child, mine, theirs)
    return limit


@small_kernel
def _note_join(member: Member, child: Child, inner: int, outer: int) -> None:
    """Write the cycle that links these two nodes, and the two that they were linked to."""
    child.join[0], child.join[1] = member.links[inner] & NODE, inner | UNCHOSEN << OPTION
    child.join[2], child.join[3] = outer, member.links[outer] | UNCHOSEN << OPTION


@small_kernel
def _find_far_join(graph: Graph, member: Member, child: Child) -> float:
    """Find a join for a remote cluster, whose candidates are all its own.

    It alternates between the best outer node for an inner one and the reverse, to stay linear.
    """
    links, weights, found, least = member.links, member.link_weights, -1, np.inf
    for node in range(len(links)):
        if child.is_inside[member.position[node >> 1]] and (
            found < 0 or weights[node] > weights[found]
        ):
            found = node
    for turn in range(3):
        fixed, is_outer_sought = found, turn != 1
        for node in range(len(links)):
            is_sought = child.is_inside[member.position[node >> 1]] != is_outer_sought
            if is_sought and (graph.symmetric or (node ^ fixed) & 1):
                cost = link_weight(graph, fixed, node) - weights[fixed] - weights[node]
                cost += link_weight(graph, links[fixed] & NODE, links[node] & NODE)
                if found == fixed or cost < least:
                    found, least = node, cost
    _note_join(member, child, fixed, found)
    return least


@small_kernel
def _may_join(graph: Graph, member: Member, child: Child, city: int, limit: float) -> bool:
    """Whether the exchange that a city remembers is cheap enough, and leads out of its subtour."""
    if member.least_join[city] == UNKNOWN:
        _remember_join(graph, member, city)
    if member.least_join[city] >= limit:
        return False
    partner = member.partner[city]
    return bool(partner == city or not child.is_inside[member.position[partner]])


@small_kernel
def _best_exchange(
    graph: Graph, member: Member, node: int, rank: int, limit: float
) -> tuple[float, int, int]:
    """Link a node's city to a candidate: the least cost below `limit`, and that link's nodes.

    Where the link alone uses up half of the limit, the exchange is found from its other link.
    """
    city, other, added = node >> 1, signed(graph.near[node, rank]), graph.near_weights[node, rank]
    # On directed weights, the node itself must be linked to the other kind of node.
    first = 0 if graph.symmetric else 2 - (node & 1)
    best = limit, 0, 0
    for sides in range(first, 4 if graph.symmetric else first + 1):
        mine, theirs = 2 * city + (sides & 1), 2 * other + (sides >> 1)
        lost, also_lost = member.link_weights[mine], member.link_weights[theirs]
        if added - max(lost, also_lost) < best[0] / 2:
            ends = member.links[mine] & NODE, member.links[theirs] & NODE
            cost = added - lost - also_lost + link_weight(graph, *ends)
            best = (cost, mine, theirs) if cost < best[0] else best
    return best


@bare_kernel
def _remember_join(graph: Graph, member: Member, city: int) -> None:
    position, size = member.position, len(member.order)
    least, member.partner[city] = graph.spacing[city], city
    for rank in range(graph.near.shape[1]):
        other = graph.near[2 * city + 1, rank]
        if _NEAR < abs(signed(position[other]) - signed(position[city])) < size - _NEAR:
            cost = _best_exchange(graph, member, 2 * city + 1, rank, least)[0]
            if cost < least:
                least, member.partner[city] = cost, other
    member.least_join[city] = least
