"""The roles of the search. `Objective` has a file of its own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar

import attrs
import numpy as np

from tsp4d_core.errors import RefusalError
from tsp4d_core.interfaces.budget import Budget
from tsp4d_core.interfaces.colony import Colony
from tsp4d_core.interfaces.trails import Trails
from tsp4d_core.interfaces.weights import positive_blocks
from tsp4d_core.model import FloatArray, Tours
from tsp4d_core.model.component import Component, parameter

if TYPE_CHECKING:  # a run holds these roles, and their methods take the run
    from tsp4d_core.interfaces.run import Run


class TourConstructor(Component, ABC):
    """Builds tours: the order of the cities, and a route and a vehicle for each leg."""

    role: ClassVar[str] = "constructor"
    sees_rules: ClassVar[bool] = True

    @abstractmethod
    def construct(self, run: Run, trails: Trails, count: int) -> Tours:
        """Build `count` tours. If `run.out_of_time`, return fewer, but at least one.

        An ant that is stuck may finish over missing legs. Its tour is then infeasible.
        """

    def make_trails(self, run: Run) -> Trails:
        """The trails that this constructor reads: by default directed, and on all legs."""
        run.build_matrices()
        return Trails(run.instance, blocks=run.in_blocks)


class StayTimeOptimizer(Component, ABC):
    """Decides how long each tour stays in each city."""

    role: ClassVar[str] = "stay"
    sees_rules: ClassVar[bool] = True

    @abstractmethod
    def optimize(self, run: Run, tours: Tours) -> FloatArray:
        """Return finite stays ≥ 0 in the shape (tours, cities), indexed by city.

        No tour uses a missing leg, but some may leave no time: see `Objective.time_left`.
        """


@attrs.define(slots=False)
class PheromonePolicy(Component, ABC):
    """Sets the first trails, and changes them after each iteration."""

    role: ClassVar[str] = "pheromone"

    first_trail: str = parameter(
        "uniform",
        "uniform: the same level on every leg; paper: 1 / weight^1.5",
        choices=("uniform", "paper"),
        tune=("uniform", "paper"),
    )

    @abstractmethod
    def update(self, run: Run, trails: Trails, colony: Colony) -> None:
        """Learn from this iteration's colony. `run.best` is already up to date."""

    def initialize(self, run: Run, trails: Trails) -> None:
        """Set the first trail levels, as the parameter `first_trail` says."""
        if self.first_trail == "paper":
            trails.fill(self.paper_levels(run, trails))
        else:
            trails.fill(self.uniform_level(run, trails))

    def uniform_level(self, run: Run, trails: Trails) -> float:
        """The level of a uniform first trail: by default 1 / a greedy tour's loss."""
        return 1 / run.greedy_loss

    @staticmethod
    def paper_levels(run: Run, trails: Trails) -> FloatArray:
        """The first trail of Khanra et al. (2018), in the layout of `trails.levels`."""
        weights = trails.take(run.weight_legs)
        levels = np.empty(weights.shape)
        for rows, block in positive_blocks(weights, lambda: run.in_blocks(*weights.shape)):

            def invert(start: int, stop: int, at: slice = rows, block: FloatArray = block) -> None:
                part = block[start:stop]
                np.power(part.clip(min=1e-100, out=part), -1.5, out=levels[at][start:stop])

            run.parallel(invert, len(block))
        return levels


# For a subclass whose own `__init__` never calls this one's.
PheromonePolicy.first_trail = "uniform"


class LocalSearch(Component, ABC):
    """Improves tours before they are scored."""

    role: ClassVar[str] = "local_search"
    sees_rules: ClassVar[bool] = True

    @abstractmethod
    def improve(self, run: Run, tours: Tours) -> Tours:
        """Return one tour for each tour given. Some of those given may use missing legs."""


class Solver(Component, ABC):
    """A whole algorithm.

    Attributes:
        uses: the other roles that it needs in `run.team`. An option for any other is an error.
        limits: the fields of `Budget` that it obeys. An option for any other is an error.
        preset: the preset whose parts and budget it takes where no preset is named. Without
            one, each role gets its default.
    """

    role: ClassVar[str] = "solver"
    sees_rules: ClassVar[bool] = True
    uses: ClassVar[frozenset[str]] = frozenset({"stay"})
    limits: ClassVar[frozenset[str]] = frozenset(attrs.fields_dict(Budget))
    preset: ClassVar[str | None] = None

    @abstractmethod
    def solve(self, run: Run) -> None:
        """Until `run.finished`, give plans to `run.score` and call `run.end_iteration`."""

    def bound(self, run: Run) -> None:
        """Call `run.offer_bound` with a bound that is cheap to prove, and do not search."""
        raise RefusalError("this solver gives no bounds")
