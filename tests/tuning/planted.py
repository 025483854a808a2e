"""Solvers whose best setting is known. On the tests' instances, route k costs 100 + k."""

import math
import os
from pathlib import Path

import attrs

from tsp4d_core import Range, Solver, Tours, parameter

ROUTES = 200


class Picking(Solver):
    """Takes a dearer route the further it is from its best setting, with some noise."""

    def distance(self):
        return 0.9

    def solve(self, run):
        with Path(os.environ["PLANTED_LOG"]).open("a") as log:
            log.write(f"{run.instance.name} {run.seed}\n")
        wanted = (ROUTES - 10) * min(self.distance(), 1) + run.rng.uniform(0, 6, 3)
        run.score(Tours([[0, 1, 2]], [wanted.astype(int)]))


@attrs.define
class Needle(Picking):
    """Only `width` matters, and 0.03 is best. Runs fail where `spare` is above 0.9."""

    width: float = parameter(0.5, above=0, at_most=1, tune=Range(0.001, 1, log=True))
    spare: float = parameter(0.5, at_least=0, at_most=1, tune=Range(0, 1))
    count: int = parameter(5, at_least=1, tune=Range(1, 20))
    mode: str = parameter("a", choices=("a", "b"), tune=("a", "b"))

    def distance(self):
        assert self.spare <= 0.9
        return abs(math.log(self.width / 0.03)) / 4


@attrs.define
class Blunt(Picking):
    """Never as good as a tuned `Needle`, but better than its default."""

    weight: float = parameter(0.5, at_least=0, at_most=1, tune=Range(0, 1))

    def distance(self):
        return 0.4 + 0.1 * self.weight


@attrs.define
class Sampler(Solver):
    """Draws random routes. `batch` of them make an iteration, so it changes only the work."""

    batch: int = parameter(10, at_least=1, tune=Range(1, 200))

    def solve(self, run):
        while not run.finished:
            count = run.affordable(self.batch)
            run.score(Tours([[0, 1, 2]] * count, run.rng.integers(ROUTES, size=(count, 3))))
            run.end_iteration()


@attrs.define
class Undeclared(Picking):
    share: float = parameter(0.1, above=0, at_most=1)
    size: int = parameter(30, at_least=1)
    note: str = parameter("")
