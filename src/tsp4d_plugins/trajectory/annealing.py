"""Simulated annealing."""

from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from tsp4d_core import FloatArray, Run
from tsp4d_core.kernels.native import step
from tsp4d_core.rules import EVERY_RULE
from tsp4d_plugins.lns import Batch
from tsp4d_plugins.lns.checks import checked_thresholds
from tsp4d_plugins.lns.search import Search
from tsp4d_plugins.trajectory.moves import apply, change, propose
from tsp4d_plugins.trajectory.solver import TrajectorySolver
from tsp4d_plugins.trajectory.trajectory import Trajectory


@attrs.define
class SimulatedAnnealing(TrajectorySolver):
    """Simulated annealing: propose a random move, and make it if the role `acceptance` lets it.

    Kirkpatrick, Gelatt and Vecchi, "Optimization by simulated annealing" (1983). Other acceptance
    rules turn it into late acceptance or record-to-record travel.
    """

    uses: ClassVar[frozenset[str]] = TrajectorySolver.uses | {"acceptance"}
    supports: ClassVar[frozenset[str]] = EVERY_RULE
    preset: ClassVar[str] = "sa"

    def follow(self, run: Run, trajectory: Trajectory, batches: Iterator[Batch]) -> None:
        recent = np.empty(0)
        for batch in batches:
            with run.team.acting("acceptance"):
                told = attrs.evolve(batch, recent=recent)
                margins, levels = checked_thresholds(run, run.team["acceptance"], told)
            recent = np.empty(len(margins))
            _anneal(trajectory.search, batch.cost, margins, levels, recent)


@step
def _anneal(
    search: Search, loss: float, margins: FloatArray, levels: FloatArray, losses: FloatArray
) -> None:
    for index in range(len(margins)):
        most = max(margins[index], levels[index] - loss)
        propose(search)
        added = change(search, most)
        if added <= most and added < np.inf:
            apply(search)
            loss += added
        losses[index] = loss
