"""How many members use each leg, and the entropy of those frequencies.

The entropy of a population of P members is −Σ (F / P)·ln(F / P) over the legs' frequencies F.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsp4d_core import FloatArray, IntArray, Tours
from tsp4d_plugins.toolkit.arrays import bare_kernel

# A smaller loss of entropy, or a gain, counts as this.
LEAST_ENTROPY = 1e-9


class Frequencies(NamedTuple):
    """A hash table, so that memory grows with the cities. Legs that share a slot count as one."""

    counts: NDArray[np.int16]  # (city, slot)
    terms: FloatArray  # by frequency: its term of the entropy
    symmetric: bool  # a leg and its reverse are the same


def no_frequencies(members: int, cities: int, symmetric: bool, slots: int = 256) -> Frequencies:
    """The table of members that are still to be counted."""
    shares = np.maximum(np.arange(members + 2), 1e-300) / members
    counts = np.zeros((cities, slots), np.int16)
    return Frequencies(counts, -shares * np.log(shares), bool(symmetric))


def frequencies_of(tours: Tours, symmetric: bool) -> Frequencies:
    frequencies = no_frequencies(len(tours), tours.order.shape[1], symmetric)
    for order, options in zip(tours.order, tours.options, strict=True):
        count_tour(frequencies, order, options, 1)
    return frequencies


def entropy_losses(frequencies: Frequencies, members: Tours, children: Tours) -> FloatArray:
    """The entropy that the population would lose if one of `members` gave way to its child."""
    losses = np.zeros(len(members))
    for row in range(len(members)):
        old, new = ((tours.order[row], tours.options[row]) for tours in (members, children))
        losses[row] = count_tour(frequencies, *old, -1) + count_tour(frequencies, *new, 1)
        count_tour(frequencies, *new, -1)
        count_tour(frequencies, *old, 1)
    return losses


@bare_kernel
def count_tour(frequencies: Frequencies, order: IntArray, options: IntArray, change: int) -> float:
    """Add `change`, 1 or -1, to the frequencies of a tour's legs. Return the entropy lost."""
    lost = 0.0
    for step in range(len(order)):
        slot = slot_of(frequencies, order[step - 1], order[step], options[step - 1])
        lost += entropy_lost(frequencies, slot, change)
        frequencies.counts[slot] += change
    return lost


@bare_kernel
def slot_of(frequencies: Frequencies, tail: int, head: int, option: int) -> tuple[int, int]:
    if frequencies.symmetric:
        tail, head = min(tail, head), max(tail, head)
    scattered = (head + 7919 * option) * 0x9E3779B1 & 0xFFFFFFFF
    return tail, scattered * frequencies.counts.shape[1] >> 32


@bare_kernel
def entropy_lost(frequencies: Frequencies, slot: tuple[int, int], change: int) -> float:
    """What adding `change`, 1 or -1, to one frequency would take from the entropy."""
    users = min(max(frequencies.counts[slot], -change), len(frequencies.terms) - 2)
    return float(frequencies.terms[users] - frequencies.terms[users + change])
