"""Inequalities that every cycle meets, stored as a label for each end of a node.

A *domino* splits the nodes into three sets A, B and C. For a set H, the *handle*, and t dominoes,
a leg counts once for each domino whose A ∪ B it leaves or whose A it joins to B. It counts once
more if that makes its total even exactly when it leaves the handle an even number of times, with
leaving A ∪ B not counted. These are the domino-parity inequalities of Letchford (2000), which
include the combs. With no dominoes, a leg counts if it leaves H, and that is a subtour cut.

With y for whether a node is visited, and a node picked from each set, a domino's legs add up to
at least 2(yA + yB + yC) − 3, which is odd. The whole sum is even, so an odd t gains 1.

A node has two *ends*: legs leave from end 0 and arrive at end 1. Where legs are one-way, the ends
may be in different sets. The cycle then runs through ends, and a visit counts as a leg between a
node's two (Jonker and Volgenant, 1983). Such cuts see the direction of travel.

In an end's label, bit k says that it is in domino k's A, bit 31 + k in its B, and bit 62 in H.
Sums of degrees make a row sparser. Its `form` has two masks of sets: those in the first count their
inner legs, and those in the second count only the one-way legs that leave them.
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
# Up to so many nodes, a set has fewer legs inside than leaving it: one-way, and undirected.
SMALL_SET = 7, 14
_SET_BITS = 1 << np.append(np.arange(MOST_DOMINOES), HANDLE_BIT)


def stacked(rows: list[Row]) -> tuple[IntArray, IntArray]:
    """The labels and the forms of these cuts, for a kernel."""
    return np.array([row.labels for row in rows]), np.array([row.form for row in rows])


def coefficients(cuts: list[Row], legs: Legs) -> FloatArray:
    """The coefficient of each cut on each leg."""
    table = np.zeros((len(cuts), len(legs)))
    _fill(*stacked(cuts), legs.tails, legs.heads, table)
    return table


def sparse_form(labels: IntArray, *, undirected: bool) -> tuple[IntArray, FloatArray]:
    """A form for a cut with these labels, and what each node's visit then adds to the cut."""
    used, weights = labels[labels != 0], np.zeros(labels.shape[1])
    sets = used & (SIDE | HANDLE) | used >> MOST_DOMINOES & SIDE
    ends = np.count_nonzero(sets[:, None] & _SET_BITS, axis=0)
    inside = int(_SET_BITS @ (ends <= 2 * SMALL_SET[undirected]))
    form = np.array([inside, 0 if undirected else ~inside])
    _fill_visits(labels, form, weights)
    return form, weights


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
def _sets(label: int) -> int:
    """A bit for the handle, and for each domino's A ∪ B."""
    return label & (SIDE | HANDLE) | label >> MOST_DOMINOES & SIDE


@bare_kernel
def _count(one: int, other: int) -> int:
    """How often a leg between these labels counts."""
    joined = joined_dominoes(one, other)
    count = count_bits((_sets(one) ^ _sets(other)) & SIDE) + joined
    return count + ((joined + ((one ^ other) >> HANDLE_BIT)) & 1)


@bare_kernel
def _shift(label: int, end: int, inside: int, one_way: int) -> int:
    """What the form adds to each leg at an end with this label."""
    sets = _sets(label)
    return (1 - 2 * end) * count_bits(sets & one_way) - count_bits(sets & inside)


@bare_kernel
def _fill(labels: IntArray, forms: IntArray, tails: Nodes, heads: Nodes, table: FloatArray) -> None:
    for cut in range(len(labels)):
        inside, one_way = forms[cut, 0], forms[cut, 1]
        for leg in range(len(tails)):
            one, other = labels[cut, 0, tails[leg]], labels[cut, 1, heads[leg]]
            if one | other:
                shift = _shift(one, 0, inside, one_way) + _shift(other, 1, inside, one_way)
                table[cut, leg] = _count(one, other) + shift


@bare_kernel
def _fill_visits(labels: IntArray, form: IntArray, weights: FloatArray) -> None:
    """A visit counts as a leg between the node's ends, and makes up for the shifts at both."""
    for node in range(len(weights)):
        weights[node] = _count(labels[0, node], labels[1, node])
        for end in range(2):
            weights[node] -= _shift(labels[end, node], end, form[0], form[1])


@bare_kernel
def charge_cuts(
    labels: IntArray,
    forms: IntArray,
    prices: FloatArray,
    starts: IntArray,
    heads: Nodes,
    potentials: FloatArray,
    reduced: FloatArray,
) -> None:
    """Price the cuts into all legs, but visit only those between two labelled nodes.

    The rest goes to `potentials`: rows 0 and 1 are what each leg gains at that end of a node, and
    row 2 is the size of both.
    """
    for cut in range(len(labels)):
        for tail in range(labels.shape[2]):
            for end in range(2):
                label = labels[cut, end, tail]
                if label:
                    shift = _shift(label, end, forms[cut, 0], forms[cut, 1])
                    gain = prices[cut] * (_count(label, 0) + shift)
                    potentials[end, tail] += gain
                    potentials[2, tail] += abs(gain) + prices[cut]
            one = labels[cut, 0, tail]
            if not one:
                continue
            last, charge = 0, 0.0
            for leg in range(starts[tail], starts[tail + 1]):
                other = labels[cut, 1, heads[leg]]
                if other:
                    if other != last:
                        apart = _count(one, 0) + _count(other, 0)
                        last, charge = other, prices[cut] * (apart - _count(one, other))
                    reduced[leg] += charge
