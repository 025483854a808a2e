"""Inequalities that every cycle meets, stored as one whole number per node.

A *domino* splits the nodes into three sets A, B and C. For a set H, the *handle*, and t dominoes,
a leg counts once for each domino whose A ∪ B it leaves or whose A it joins to B. It counts once
more if that makes its total even exactly when it leaves the handle an even number of times, with
leaving A ∪ B not counted. These are the domino-parity inequalities of Letchford (2000), which
include the combs. With no dominoes, a leg counts if it leaves H, and that is a subtour cut.

With y for whether a node is visited, and a node picked from each set, a domino's legs add up to
at least 2(yA + yB + yC) − 3, which is odd. The whole sum is even, so an odd t gains 1.

In a node's label, bit k says that it is in domino k's A, bit 31 + k in its B, and bit 62 in H.
Sums of degrees make a row sparser: the sets whose bit is in `inside` count their inner legs.
"""

from __future__ import annotations

import numpy as np

from tsp4d_core import FloatArray, IntArray
from tsp4d_plugins.exact.legs import Legs, Nodes
from tsp4d_plugins.exact.rows import Row
from tsp4d_plugins.toolkit import bare_kernel

MOST_DOMINOES = 31
SIDE = (1 << MOST_DOMINOES) - 1
HANDLE_BIT = 62
HANDLE = 1 << HANDLE_BIT


def stacked(rows: list[Row]) -> tuple[IntArray, IntArray]:
    """The labels and the `inside` of these cuts, for a kernel."""
    return np.array([row.labels for row in rows]), np.array([row.inside for row in rows])


def coefficients(cuts: list[Row], legs: Legs) -> FloatArray:
    """The coefficient of each cut on each leg."""
    table = np.zeros((len(cuts), len(legs)))
    _fill(*stacked(cuts), legs.tails, legs.heads, table)
    return table


@bare_kernel
def count_bits(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


@bare_kernel
def joined_dominoes(one: int, other: int) -> int:
    """How many dominoes have one of these labels in A and the other in B."""
    return count_bits((one & other >> MOST_DOMINOES | other & one >> MOST_DOMINOES) & SIDE)


@bare_kernel
def _coefficient(one: int, other: int, inside: int) -> int:
    one_sets = one & (SIDE | HANDLE) | one >> MOST_DOMINOES & SIDE
    other_sets = other & (SIDE | HANDLE) | other >> MOST_DOMINOES & SIDE
    joined = joined_dominoes(one, other)
    count = count_bits((one_sets ^ other_sets) & SIDE) + joined
    count += (joined + ((one ^ other) >> HANDLE_BIT)) & 1
    return count - count_bits(one_sets & inside) - count_bits(other_sets & inside)


@bare_kernel
def _fill(
    labels: IntArray, insides: IntArray, tails: Nodes, heads: Nodes, table: FloatArray
) -> None:
    for cut in range(len(labels)):
        for leg in range(len(tails)):
            one, other = labels[cut, tails[leg]], labels[cut, heads[leg]]
            if one | other:
                table[cut, leg] = _coefficient(one, other, insides[cut])


@bare_kernel
def charge_cuts(
    labels: IntArray,
    insides: IntArray,
    prices: FloatArray,
    starts: IntArray,
    heads: Nodes,
    potentials: FloatArray,
    reduced: FloatArray,
) -> None:
    """Price the cuts into all legs, but visit only those between two labelled nodes.

    The rest goes to `potentials`: row 0 is what each leg at a node gains, and row 1 its size.
    """
    for cut in range(len(labels)):
        for tail in range(labels.shape[1]):
            one = labels[cut, tail]
            if not one:
                continue
            gain = prices[cut] * _coefficient(one, one ^ one, insides[cut])
            potentials[0, tail] += gain
            potentials[1, tail] += abs(gain) + prices[cut]
            last, charge = one ^ one, 0.0
            for leg in range(starts[tail], starts[tail + 1]):
                other = labels[cut, heads[leg]]
                if other:
                    if other != last:
                        none = one ^ one
                        apart = _coefficient(one, none, none) + _coefficient(other, none, none)
                        last, charge = other, prices[cut] * (apart - _coefficient(one, other, none))
                    reduced[leg] += charge
