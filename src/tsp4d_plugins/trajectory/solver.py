"""What the solvers on moves share: the first plan, the vehicles, and cycles of growing length."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import attrs

from tsp4d_core import Instance, Objective, Range, Run, Solver, Tours, parameter
from tsp4d_core.coordinates import ComputedLegs
from tsp4d_plugins.lns import Batch, LargeNeighbourhoodSearch
from tsp4d_plugins.toolkit.orders import on_least_legs
from tsp4d_plugins.toolkit.starts import nearest_neighbour_tour
from tsp4d_plugins.trajectory.trajectory import Trajectory


@attrs.define
class TrajectorySolver(Solver, ABC):
    """A solver that changes a plan by the run's moves. It can serve every objective and rule.

    The run is a series of cycles, each from the best plan and twice as long as the one before.
    """

    uses: ClassVar[frozenset[str]] = frozenset({"move", "stay"})
    preset: ClassVar[str] = "vns"

    cycle: float = parameter(
        1000.0, "moves per city in the first cycle", above=0, tune=Range(100, 100_000, log=True)
    )

    @abstractmethod
    def follow(self, run: Run, trajectory: Trajectory, batches: Iterator[Batch]) -> None:
        """Run one cycle: for each batch, call a kernel on `trajectory.search`."""

    def check(self, instance: Instance, objective: Objective) -> None:
        LargeNeighbourhoodSearch().check(instance, objective)

    def solve(self, run: Run) -> None:
        start = (run.best or run.score(_first_tour(run))).tours
        vehicles = range(len(run.instance.vehicles)) if run.instance.rules.one_vehicle else [None]
        trajectories = [Trajectory(run, start, vehicle) for vehicle in vehicles]
        moves = self.cycle * (run.instance.size + 10)
        while not run.finished:
            began = trajectories[0].spent()
            for turn, trajectory in enumerate(trajectories):
                self.follow(
                    run, trajectory, trajectory.cycle(moves, 1 / (len(trajectories) - turn))
                )
            spent, moves = trajectories[0].spent(), 2 * moves
            if 6 * (spent - began) > 1 - spent:  # two more rounds would not fit, so end with one
                trajectories, moves = (
                    [min(trajectories, key=lambda each: each.least_loss)],
                    math.inf,
                )
        if not run.history or run.history[-1]["tours"] != run.counts["tours"]:
            run.end_iteration()


def _first_tour(run: Run) -> Tours:
    weights = run.weight_legs
    if isinstance(weights, ComputedLegs):
        return on_least_legs(weights, weights.geometry.curve_order)
    return nearest_neighbour_tour(weights, int(run.rng.integers(run.instance.size)))
