"""Replacing a parent by its best child, as in Nagata and Kobayashi (2013).

A child takes one AB-cycle, or a block of them. Here a tour carries its options and is judged by the
objective's own terms; prices only guide the joins.
"""

from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray
from tsp4d_plugins.eax.ab_cycles import Cycles, cycle_at, find_cycles
from tsp4d_plugins.eax.blocks import exchange_block
from tsp4d_plugins.eax.child import CHANGES, Child, entropy_loss, keep, take_back
from tsp4d_plugins.eax.joins import UNCHOSEN, cycle_gain, make_child
from tsp4d_plugins.eax.members import NODE, OPTION, Links, Member, is_tail, member_of
from tsp4d_plugins.eax.pool import Generation
from tsp4d_plugins.genetic.frequencies import LEAST_ENTROPY
from tsp4d_plugins.toolkit.arrays import bare_kernel, small_kernel
from tsp4d_plugins.toolkit.graph import Graph
from tsp4d_plugins.toolkit.random_draws import draw_below
from tsp4d_plugins.toolkit.term_arrays import COST, TermArrays, excess, lightest_option, loss

_TOLERANCE = 1e-13
_BLOCKS_PER_CYCLE = 2
# The columns of a job, which is one couple's breeding. The kernel writes the last two.
FIRST, SECOND, SEED, QUOTA, SCORED, HAS_CHILD = range(6)


class Merit(NamedTuple):
    """How a couple's best child is found."""

    problem: TermArrays  # the leg of a join gets its option at these prices
    penalties: FloatArray  # by amount, for each unit over its limit
    slack: float  # how far behind its parent a child may fall in priced weight
    least: float  # a child's merit must be above this: 0 for a gain, or negative for any child
    blocks: bool = False  # a child may take several cycles


@bare_kernel
def keep_best_children(
    generation: Generation,
    cycles: Cycles,
    child: Child,
    jobs: IntArray,
    merit: Merit,
    sums: FloatArray,
) -> None:
    """Replace each first parent by its best child. `sums` is (member, 2, amount), half scratch."""
    graph = generation.graph
    for job in jobs:
        member, random = member_of(generation.members, job[FIRST]), job[SEED:]
        other = generation.parents[job[SECOND]]
        before, after = sums[job[FIRST], 0], sums[job[FIRST], 1]
        count = find_cycles(member.links, other, graph.symmetric, cycles, random)
        for index in range(count):
            cycles.gains[index] = cycle_gain(graph, member, cycle_at(cycles, index))
        # A child is a function of its number, which is quicker to keep than the child.
        first, best, most = draw_below(random, 2**31), -1, merit.least
        tries = min(count * (_BLOCKS_PER_CYCLE if merit.blocks else 1), job[QUOTA])
        for number in range(first, first + tries if count > 1 else 0):  # else the child is B
            if _make(graph, cycles, count, member, child, number, merit):
                job[SCORED] += 1
                value = _gain(merit, graph.symmetric, member, child, before, after)
                if value > 0:
                    value /= max(entropy_loss(generation.frequencies, member, child), LEAST_ENTROPY)
                if value > most:
                    best, most = number, value
            take_back(member, child)
        if best >= 0 and _make(graph, cycles, count, member, child, best, merit):
            keep(graph, member, child)
            sum_links(merit.problem, graph.symmetric, member.links, before)
            job[HAS_CHILD] = 1


@bare_kernel
def _make(
    graph: Graph,
    cycles: Cycles,
    count: int,
    member: Member,
    child: Child,
    number: int,
    merit: Merit,
) -> bool:
    """Make the child with this number, unless it falls far behind its parent."""
    links, index = member.links, number % count
    cycle, saved = cycle_at(cycles, index), cycles.gains[index]
    if merit.blocks:
        saved = exchange_block(graph, cycles, count, member, child, number)
        cycle = cycle[:0]
    allowance = saved + merit.slack
    if allowance < 0 or not make_child(graph, member, child, cycle, allowance, None):
        return False
    for row in range(child.counts[CHANGES]):
        node = child.changes[row, 0]
        if links[node] >> OPTION == UNCHOSEN and is_tail(graph.symmetric, node, links[node]):
            other = links[node] & NODE
            option = lightest_option(merit.problem, node >> 1, other >> 1)[0]
            links[node], links[other] = other | option << OPTION, node | option << OPTION
    return True


@small_kernel
def _gain(
    merit: Merit,
    symmetric: bool,
    member: Member,
    child: Child,
    before: FloatArray,
    after: FloatArray,
) -> float:
    """The child's gain in fitness on its parent; 0 if it has none beyond rounding."""
    noise = 0.0
    for amount in range(len(after)):
        after[amount] = before[amount]
        noise += _TOLERANCE * abs(before[amount]) * merit.penalties[amount]
    for row in range(child.counts[CHANGES]):
        node, old = child.changes[row, 0], child.changes[row, 1]
        for link, sign in ((old, -1.0), (member.links[node], 1.0)):
            if old != member.links[node]:
                _add_link(merit.problem, symmetric, node, link, sign, after)
    gain = _fitness(merit, before) - _fitness(merit, after)
    return gain if gain > noise else 0.0


@small_kernel
def _add_link(
    problem: TermArrays, symmetric: bool, node: int, link: int, sign: float, sums: FloatArray
) -> None:
    if is_tail(symmetric, node, link):
        leg = problem.amounts[node >> 1, (link & NODE) >> 1, link >> OPTION]
        for amount in range(len(sums)):
            sums[amount] += sign * (leg[amount] if leg[COST] < np.inf else problem.absent[amount])


@bare_kernel
def sum_links(problem: TermArrays, symmetric: bool, links: Links, sums: FloatArray) -> None:
    """Write a member's total of each amount into `sums`."""
    for amount in range(len(sums)):
        sums[amount] = 0.0
    for node in range(len(links)):
        _add_link(problem, symmetric, node, links[node], 1.0, sums)


@bare_kernel
def _fitness(merit: Merit, sums: FloatArray) -> float:
    """A tour's loss with its penalties; lower is better."""
    limits = merit.problem.limits
    return loss(limits, merit.problem.curve, sums) + excess(limits, sums, merit.penalties)


@bare_kernel
def rate(merit: Merit, sums: FloatArray, fitness: FloatArray) -> None:
    """Write the fitness of each member."""
    for row in range(len(sums)):
        fitness[row] = _fitness(merit, sums[row, 0])
