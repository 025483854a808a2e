"""A list of legs between the nodes of a graph."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from tsp4d_core import BoolArray, FloatArray, IntArray
from tsp4d_plugins.exact.deadline import Deadline
from tsp4d_plugins.toolkit import bare_kernel, insert_sorted

# A graph has millions of legs, so it keeps their numbers in 32 bits.
Nodes = NDArray[np.signedinteger[Any]]
# The options of the legs that no traveller takes.
CHANGE, ENDING = -1, -2


@attrs.frozen(eq=False, slots=False)
class Legs:
    """Parallel arrays, with one entry per leg.

    Attributes:
        ids: a number that a leg keeps when others are dropped.
        uses: (legs, amounts), in the order of `LossProblem.amounts`.
        most: how often a plan can take the leg: 2 only for an undirected trip to one city.
    """

    ids: Nodes
    tails: Nodes
    heads: Nodes
    options: Nodes
    costs: FloatArray
    uses: FloatArray
    most: NDArray[np.int8]

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, chosen: IntArray | BoolArray | slice) -> Legs:
        return Legs(*(array[chosen] for array in attrs.astuple(self, recurse=False)))

    @staticmethod
    def join(parts: Sequence[Legs], deadline: Deadline | None = None) -> Legs:
        fields = list(zip(*(attrs.astuple(part, recurse=False) for part in parts), strict=True))
        ends = np.cumsum([len(part) for part in parts])
        joined = [np.empty((ends[-1], *field[0].shape[1:]), field[0].dtype) for field in fields]
        for index, end in enumerate(ends):
            if deadline is not None and index > 1:
                deadline.check()
            for array, field in zip(joined, fields, strict=True):
                array[end - len(field[index]) : end] = field[index]
        return Legs(*joined)

    def without(self, dropped: BoolArray, deadline: Deadline) -> Legs:
        parts = [self[b][np.flatnonzero(~dropped[b])] for b in deadline.blocks(len(self))]
        return Legs.join(parts, deadline)

    @cached_property
    def _by_id(self) -> tuple[Nodes, IntArray | None]:
        if (self.ids[1:] > self.ids[:-1]).all():
            return self.ids, None
        order = np.argsort(self.ids)
        return self.ids[order], order

    def find(self, ids: Nodes) -> tuple[BoolArray, IntArray]:
        """Which of these ids are here, and their positions."""
        known, order = self._by_id
        places = known.searchsorted(ids).clip(max=len(known) - 1)
        found = known[places] == ids if len(known) else np.zeros(len(ids), dtype=np.bool_)
        return found, places[found] if order is None else order[places[found]]


def least_per_node(
    legs: Legs, keys: FloatArray, below: float, shape: tuple[int, int], deadline: Deadline
) -> IntArray:
    """The positions of each node's few legs out and in of least key, if it is under `below`.

    `shape` is the number of nodes, and of legs each way.
    """
    least, places = np.full((2, *shape), below), np.full((2, *shape), -1)
    for block in deadline.blocks(len(legs)):
        for side, ends in enumerate((legs.tails, legs.heads)):
            _keep_least(ends[block], keys[block], block.start, least[side], places[side])
    return np.unique(places[places >= 0])


@bare_kernel
def _keep_least(
    ends: Nodes, keys: FloatArray, first: int, least: FloatArray, places: IntArray
) -> None:
    for leg in range(len(ends)):
        node = ends[leg]
        if keys[leg] < least[node, -1]:
            insert_sorted(places[node], least[node], first + leg, keys[leg])
