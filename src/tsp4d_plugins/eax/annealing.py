"""Letting a parent take many of its children, for tours of many cities.

Nagata and Kobayashi (2013) keep the one child that gains most per unit of entropy lost. Here the
parent takes every child at once whose gain in weight pays for its entropy at the current
temperature, so a couple makes many small changes.
"""

import sys

import numpy as np

from tsp4d_core import FloatArray, IntArray, Run
from tsp4d_plugins.eax.ab_cycles import Cycles, cycle_at, find_cycles
from tsp4d_plugins.eax.child import CHANGES, Child, entropy_loss, keep, take_back
from tsp4d_plugins.eax.joins import cycle_gain, make_child
from tsp4d_plugins.eax.members import NODE, Links, Member, link_weight, member_of
from tsp4d_plugins.eax.pool import Generation, MatingPool
from tsp4d_plugins.toolkit.array_tour import Cities, signed, wrapped
from tsp4d_plugins.toolkit.arrays import bare_kernel, small_kernel
from tsp4d_plugins.toolkit.graph import Graph, tour_weight
from tsp4d_plugins.toolkit.random_draws import draw_below

_TOLERANCE = 1e-11
# A join may save weight. In units of the spacing, how far behind a child may be before its joins,
# and per subtour that is left during them.
_CYCLE_SLACK, _JOIN_SLACK = 1.0, 0.1
# In nodes.
_LONG_CYCLE, _LONGEST_PART, _LONGEST_CYCLE = 12, 40, 4096


class AnnealedPool(MatingPool):
    """Members that are judged by their weight.

    Attributes:
        weights: of each member; inf for a row that is still empty.
    """

    def __init__(self, graph: Graph, size: int) -> None:
        super().__init__(graph, size, has_options=False)
        self.weights = np.full(size, np.inf)

    def put(self, row: int, order: Cities) -> None:
        """Replace one member."""
        self.link(row, order, np.zeros(self.cities, np.int64))
        self.weights[row] = tour_weight(self.graph, order)

    def lightest(self) -> Cities:
        """The order of the best member. It changes as the member does."""
        order: Cities = self.members.order[self.weights.argmin()]
        return order

    def cross(self, run: Run, couples: IntArray, children: int, temperature: float) -> int:
        """Let each first parent take those of so many children that pay. Return how many did.

        The couples share the evaluations that are left.
        """
        count = len(couples)
        share, extra = divmod(int(min(run.evaluations_left, sys.maxsize)), count)
        quotas = share + (np.arange(count) < extra)
        jobs = np.column_stack((couples, quotas, run.seeds(count).view(np.int64)))
        outcomes = np.zeros((self.size, 2))
        self.breed(run, _keep_paying_children, jobs, temperature, children, outcomes)
        self.weights -= outcomes[:, 0]
        run.count("evaluations", outcomes[:, 1].sum())
        return int(np.count_nonzero(outcomes[:, 0]))


@bare_kernel
def _keep_paying_children(
    generation: Generation,
    cycles: Cycles,
    child: Child,
    jobs: IntArray,
    temperature: float,
    children: int,
    outcomes: FloatArray,
) -> None:
    """For each job (A, B, quota, seed), change A. Note the weight saved, and the children made.

    The temperature is the weight that a unit of entropy is worth, in units of the spacing.
    """
    graph = generation.graph
    for job in jobs:
        member, other = member_of(generation.members, job[0]), generation.parents[job[1]]
        count = find_cycles(member.links, other, graph.symmetric, cycles, job[3:])
        first, saved, made = draw_below(job[3:], count), 0.0, 0
        for offset in range(min(count, children)):
            cycle = cycle_at(cycles, wrapped(first + offset, count))
            for part in range(_list_parts(graph, member, other, cycle, cycles)):
                if made == job[2]:
                    break
                nodes = cycle[cycles.parts[part, 0] : cycles.parts[part, 1]]
                gain, tried = _try(generation, member, child, nodes, temperature)
                saved, made = saved + gain, made + tried
        outcomes[job[0], 0], outcomes[job[0], 1] = saved, made


@small_kernel
def _try(
    generation: Generation, member: Member, child: Child, cycle: IntArray, temperature: float
) -> tuple[float, int]:
    """Take this cycle's child if that pays. Return the gain, and 1 if the child was made."""
    graph, spacing = generation.graph, generation.graph.spacing[cycle[0] >> 1]
    if len(cycle) > _LONGEST_CYCLE or not _still_fits(member.links, cycle):
        return 0.0, 0
    allowance = cycle_gain(graph, member, cycle) + _TOLERANCE * spacing
    if allowance + _CYCLE_SLACK * spacing <= 0:
        return 0.0, 0
    if make_child(graph, member, child, cycle, allowance, _JOIN_SLACK * spacing):
        gain = _gain(graph, member, child)
        if gain >= 0:
            lost = entropy_loss(generation.frequencies, member, child) * len(generation.parents)
            if gain - temperature * spacing * lost > _TOLERANCE * spacing:
                keep(graph, member, child)
                return gain, 1
    take_back(member, child)
    return 0.0, 1


@small_kernel
def _still_fits(links: Links, cycle: IntArray) -> bool:
    """Whether the member still has the legs that the cycle takes out."""
    fits = True
    for index in range(0, len(cycle), 2):
        fits &= links[cycle[index] & NODE] == cycle[index + 1]
    return fits


@small_kernel
def _gain(graph: Graph, member: Member, child: Child) -> float:
    """The weight that the child saves, in full precision."""
    gain = 0.0
    for row in range(child.counts[CHANGES]):
        node, old = child.changes[row, 0], child.changes[row, 1]
        for other, sign in ((old, 1.0), (signed(member.links[node]), -1.0)):
            if node < other:
                gain += sign * link_weight(graph, node, other)
    return gain


@small_kernel
def _list_parts(graph: Graph, member: Member, b: Links, cycle: IntArray, cycles: Cycles) -> int:
    """List the whole cycle, and its stretches that one candidate leg closes with a gain.

    A long cycle leaves too many subtours, so its good stretches would never be passed on.
    Returns the number of parts.
    """
    gains, indices = cycles.gains, cycles.walk
    cycles.parts[0, 0], cycles.parts[0, 1], count, gains[0] = 0, len(cycle), 1, 0.0
    for end in range(1, len(cycle) - 1 if len(cycle) > _LONG_CYCLE else 0, 2):
        node, city = cycle[end], cycle[end] >> 1
        indices[cycle[end - 1] >> 1] = end - 1
        gain = gains[end - 1] + member.link_weights[node]
        gains[end + 1] = gain - link_weight(graph, node, cycle[end + 1])
        most, first = 0.0, -1
        for rank in range(graph.near.shape[1]):
            other = graph.near[node | 1, rank]
            start = signed(indices[other])
            is_start = end - _LONGEST_PART < start < end - 2 and start & 1 == 0
            if is_start and b[2 * city] >> 1 != other == cycle[start] >> 1 != b[2 * city + 1] >> 1:
                closed = gain - gains[start] - link_weight(graph, node, cycle[start])
                if closed > most:
                    most, first = closed, start
        if first >= 0:
            cycles.parts[count, 0], cycles.parts[count, 1] = first, end + 1
            count += 1
    return count
