"""Variable neighbourhood search."""

from collections.abc import Iterator
from typing import ClassVar

import attrs

from tsp4d_core import IntArray, Range, Run, parameter
from tsp4d_core.kernels.native import step
from tsp4d_core.rules import EVERY_RULE
from tsp4d_plugins.lns import Batch
from tsp4d_plugins.lns.moves.neighbourhoods import LEAST_GAIN
from tsp4d_plugins.lns.search import Search
from tsp4d_plugins.trajectory.moves import (
    descend,
    loss,
    recall,
    shake,
    store,
    stored_loss,
)
from tsp4d_plugins.trajectory.solver import TrajectorySolver
from tsp4d_plugins.trajectory.trajectory import Trajectory


@attrs.define
class VariableNeighbourhoodSearch(TrajectorySolver):
    """Variable neighbourhood search: shake the best plan by k random moves, and descend.

    k returns to 1 after a gain, and else grows. Mladenović and Hansen, "Variable neighborhood
    search" (1997); the descent takes the moves in their order, which makes it a general VNS.
    """

    supports: ClassVar[frozenset[str]] = EVERY_RULE
    preset: ClassVar[str] = "vns"

    largest: int = parameter(
        20, "the largest k", at_least=1, at_most=1000, tune=Range(2, 50, log=True)
    )

    def follow(self, run: Run, trajectory: Trajectory, batches: Iterator[Batch]) -> None:
        best, k = trajectory.shelf(1), 0
        for _ in batches:
            k = _search(trajectory.search, best, k, self.largest)


@step
def _search(search: Search, best: IntArray, k: int, largest: int) -> int:
    while descend(search):
        found, record = loss(search), stored_loss(search, best, 0)
        k = 1 if found < record - LEAST_GAIN * abs(record) else k % largest + 1
        if found <= record:
            store(search, best, 0)
        else:
            recall(search, best, 0)
        shake(search, k)
    return k
