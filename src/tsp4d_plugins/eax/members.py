"""Tours that change in place.

City c has the two *nodes* 2c and 2c + 1, and a tour links every node to one other. On directed
weights it arrives at the first and leaves from the second; on symmetric ones they are alike.
A *link* is one number: the other node in its low 32 bits, and the leg's option above them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsp4d_core import IntArray
from tsp4d_plugins.genetic.frequencies import Frequencies, slot_of
from tsp4d_plugins.toolkit.array_tour import Cities, city_at
from tsp4d_plugins.toolkit.arrays import bare_kernel, small_kernel
from tsp4d_plugins.toolkit.graph import Graph, weight_at

Links = NDArray[np.integer[Any]]
# `link & NODE` is the node, and `link >> OPTION` the option.
NODE, OPTION = 2**32 - 1, 32
UNKNOWN = -np.inf


class Member(NamedTuple):
    """One tour, or all members of a population as arrays with one row each."""

    order: Cities
    position: Cities
    links: Links  # by node
    link_weights: NDArray[np.floating[Any]]
    least_join: NDArray[np.floating[Any]]  # by city: its cheapest exchange with a far city
    partner: Cities  # that far city


def new_members(count: int, cities: int, *, has_options: bool) -> Member:
    """Space for so many tours. Without options they take half the width, for many cities."""
    whole, real = (np.int64, np.float64) if has_options else (np.uint32, np.float32)
    order, position, partner = np.zeros((3, count, cities), np.uint32)
    links, link_weights = np.zeros((count, 2 * cities), whole), np.zeros((count, 2 * cities), real)
    return Member(order, position, links, link_weights, np.zeros((count, cities), real), partner)


@small_kernel
def member_of(members: Member, row: int) -> Member:
    """One row of the members."""
    order, position, links, link_weights, least_join, partner = members
    return Member(
        order[row], position[row], links[row], link_weights[row], least_join[row], partner[row]
    )


@small_kernel
def link_weight(graph: Graph, node: int, other: int) -> float:
    """The weight of the leg between two nodes."""
    return weight_at(graph, node, other >> 1)


@small_kernel
def is_tail(symmetric: bool, node: int, link: int) -> bool:
    """Whether this is the one of a leg's two nodes at which the leg is counted."""
    return node < link & NODE if symmetric else node & 1 == 1


@small_kernel
def slot_of_link(frequencies: Frequencies, node: int, link: int) -> tuple[int, int]:
    """Where the frequency of a leg is kept, given its tail."""
    return slot_of(frequencies, node >> 1, (link & NODE) >> 1, link >> OPTION)


@bare_kernel
def link_member(graph: Graph, members: Member, row: int, options: IntArray) -> None:
    """Derive all else of a member from its order and these options."""
    order, position, links, link_weights, least_join, _ = member_of(members, row)
    for step in range(len(order)):
        city, following = city_at(order, step), city_at(order, step + 1)
        tail, head, option = 2 * city + 1, 2 * following, options[step] << OPTION
        links[tail], links[head] = head + option, tail + option
        link_weights[tail] = link_weights[head] = weight_at(graph, tail, following)
        position[city], least_join[city] = step, UNKNOWN


@bare_kernel
def count_legs(links: Links, copy: Links, frequencies: Frequencies, first: int, last: int) -> None:
    """For the cities from `first` to `last`: copy all members' links, and count their legs."""
    for row in range(len(links)):
        for node in range(2 * first, 2 * last):
            link = copy[row, node] = links[row, node]
            if is_tail(frequencies.symmetric, node, link):
                frequencies.counts[slot_of_link(frequencies, node, link)] += 1
