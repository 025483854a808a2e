"""Children of several AB-cycles, for when those of single cycles no longer gain.

Joins add legs that neither parent has, which good parents can seldom afford. Another AB-cycle may
link the same subtours with legs of B. This is the idea of Nagata's block strategy.
"""

import numpy as np

from tsp4d_core import IntArray
from tsp4d_plugins.eax.ab_cycles import Cycles, cycle_at
from tsp4d_plugins.eax.child import UNCHANGED, Child, exchange, find_subtours
from tsp4d_plugins.eax.joins import mark_subtour, smallest_subtour
from tsp4d_plugins.eax.members import Member
from tsp4d_plugins.toolkit.arrays import small_kernel
from tsp4d_plugins.toolkit.graph import Graph
from tsp4d_plugins.toolkit.random_draws import uniform

# The most cycles that follow the first, and the most nodes of each. Longer ones make the child B.
_MOST_FURTHER, _LONGEST = 10, 40
# The chance that a cycle is passed over, which varies the blocks round one first cycle.
_SKIP = 0.3


@small_kernel
def exchange_block(
    graph: Graph, cycles: Cycles, count: int, member: Member, child: Child, seed: int
) -> float:
    """Exchange a cycle, and then the best ones that leave the smallest subtour. Return the gain."""
    draws = np.uint64(seed)
    index, further, saved = seed % count, 1 + int(_MOST_FURTHER * uniform(draws, 0)), 0.0
    while index >= 0:
        saved += cycles.gains[index]
        exchange(graph, member, child, cycle_at(cycles, index))
        subtours, index = find_subtours(member, child) if further else 1, -1
        if subtours > 1:
            smallest, best = smallest_subtour(child, subtours), -np.inf
            mark_subtour(child, smallest, True)
            for other in range(count):
                is_wanted = cycles.gains[other] > best and uniform(draws, 1 + other) > _SKIP
                if is_wanted and _crosses(member, child, cycle_at(cycles, other)):
                    index, best = other, cycles.gains[other]
            mark_subtour(child, smallest, False)
        further -= 1
    return saved


@small_kernel
def _crosses(member: Member, child: Child, cycle: IntArray) -> bool:
    """Whether a cycle is short, unused, and has legs both inside and outside the subtour."""
    if len(cycle) > _LONGEST or child.segment_at[cycle[0]] != UNCHANGED:
        return False
    inside = 0
    for step in range(0, len(cycle), 2):
        inside += child.is_inside[member.position[cycle[step] >> 1]]
    return 0 < 2 * inside < len(cycle)
