"""The textbook pheromone rules.

Infeasible ants deposit too. Their loss exceeds every feasible ant's and grows with their
violation, so they deposit least, and a colony with no feasible ant still moves towards feasibility.
"""

import bisect
from typing import Any, Literal

import attrs
import numpy as np

from tsp4d_core import Colony, PheromonePolicy, Range, Run, Trails, parameter
from tsp4d_plugins.toolkit.chunks import chunk_size

# From each of these ages of the trails on, a tightening schedule takes the next shorter period.
_AGES = (25, 75, 125, 250)
_PERIODS = (5, 3, 2, 1)
_IDLE_BEFORE_BEST_SO_FAR = 50
_RESTART_CHECK_PERIOD = 100
_WORK_PER_LEG = 50


def _evaporation(default: float, low: float = 0.01, high: float = 0.9) -> Any:
    usual = Range(low, high, log=True)
    return parameter(default, "ρ, the share that evaporates", at_least=1e-9, at_most=1, tune=usual)


@attrs.define
class AntSystem(PheromonePolicy):
    """Ant System: τ ← (1 − ρ)·τ, then every ant adds 1 / loss to its legs.

    τ starts at 1 / (ρ · a greedy tour's loss). Dorigo, Maniezzo and Colorni, "Ant system:
    optimization by a colony of cooperating agents" (1996).
    """

    rho: float = _evaporation(0.5)

    def uniform_level(self, run: Run, trails: Trails) -> float:
        return 1 / (self.rho * run.greedy_loss)

    def update(self, run: Run, trails: Trails, colony: Colony) -> None:
        trails.evaporate(self.rho)
        step = chunk_size(_WORK_PER_LEG * run.instance.size)
        for first in range(0, len(colony.loss), step):
            if first and run.out_of_time:
                return
            trails.deposit(
                colony.tours[first : first + step], 1 / colony.loss[first : first + step]
            )


@attrs.define
class Elitist(AntSystem):
    """Elitist Ant System: Ant System, and the best plan so far adds weight / loss as well.

    Dorigo, Maniezzo and Colorni, "Ant system: optimization by a colony of cooperating agents"
    (1996).
    """

    weight: float | Literal["cities"] = parameter(
        "cities",
        "the weight of the best plan's deposit, in ants",
        at_least=0,
        at_most=1e9,
        tune=Range(1, 750, log=True),
    )

    def update(self, run: Run, trails: Trails, colony: Colony) -> None:
        assert run.best is not None
        super().update(run, trails, colony)
        weight = run.instance.size if self.weight == "cities" else self.weight
        trails.deposit(run.best.tours, weight / run.best.loss)


@attrs.define
class Rank(AntSystem):
    """Rank-based Ant System: only the best ants deposit, by their rank.

    τ ← (1 − ρ)·τ. With w = `ranks`, the ant of rank r < w adds (w − r) / loss, and the best plan
    so far adds w / loss. Bullnheimer, Hartl and Strauss, "A new rank based version of the Ant
    System" (1999).
    """

    rho: float = _evaporation(0.1)
    ranks: int = parameter(
        6,
        "w: the best plan and w − 1 ants deposit",
        at_least=2,
        at_most=10**9,
        tune=Range(2, 30, log=True),
    )

    def update(self, run: Run, trails: Trails, colony: Colony) -> None:
        assert run.best is not None
        leaders = colony[: self.ranks - 1]
        trails.evaporate(self.rho)
        trails.deposit(leaders.tours, (self.ranks - 1 - np.arange(len(leaders))) / leaders.loss)
        trails.deposit(run.best.tours, self.ranks / run.best.loss)


@attrs.define
class Mmas(PheromonePolicy):
    """MAX-MIN Ant System: one ant deposits, trails are bounded, and they restart on stagnation.

    τ ← (1 − ρ)·τ, then the iteration's best ant adds 1 / loss; every `best_every` iterations the
    best since the last restart does instead. τ is clipped to τmax = 1 / (ρ · best loss) and
    τmin = τmax·(1 − p) / (p · choices), where p = p_best^(1/N) and an ant has half its candidate
    legs as choices. Trails start and restart at τmax. Stützle and Hoos, "MAX-MIN Ant System"
    (2000).
    """

    rho: float = _evaporation(0.02, 0.005, 0.7)
    p_best: float = parameter(
        0.05,
        "the probability that a converged colony's ant builds the best tour",
        above=0,
        at_most=1,
        tune=Range(0.001, 0.5, log=True),
    )
    best_every: int = parameter(
        25, "the period of the best-so-far deposit", at_least=1, tune=Range(1, 100, log=True)
    )
    tighten: bool = parameter(
        False,
        "shorten that period to 5, 3, 2 and 1 as the trails age; for use with a local search",
        tune=(False, True),
    )
    restart_after: int = parameter(
        250,
        "iterations without progress before converged trails restart; 0 for never",
        at_least=0,
        tune=Range(20, 500, log=True),
    )
    restart_branching: float = parameter(
        1.00001, "trails have converged below this branching factor", at_least=0
    )

    def start(self, run: Run) -> None:
        self._restart_best: Colony | None = None
        self._age = self._idle = 0
        self._choices: float | None = None

    def uniform_level(self, run: Run, trails: Trails) -> float:
        return 1 / (self.rho * run.greedy_loss)

    def update(self, run: Run, trails: Trails, colony: Colony) -> None:
        assert run.best is not None
        leader = colony[0]
        self._note_progress(leader)
        ant = self._depositor(leader, run.best)
        highest = 1 / (self.rho * float(run.best.loss[0]))
        trails.evaporate(self.rho)
        trails.deposit(ant.tours, 1 / ant.loss)
        trails.clip(self._floor_share(run, trails) * highest, highest)
        if self._has_stagnated(trails):
            trails.fill(highest)
            run.count("restarts")
            self._restart_best, self._age = None, 0

    def _floor_share(self, run: Run, trails: Trails) -> float:
        """τmin / τmax."""
        if self._choices is None:
            self._choices = max(1.0, int(trails.exists.sum()) / run.instance.size / 2)
        right_step: float = self.p_best ** (1 / run.instance.size)
        return min(1.0, (1 - right_step) / (right_step * self._choices))

    def _note_progress(self, leader: Colony) -> None:
        self._age += 1
        self._idle += 1
        best = self._restart_best
        if best is None or leader.loss[0] < best.loss[0]:
            self._restart_best, self._idle = leader, 0

    def _depositor(self, leader: Colony, best_so_far: Colony) -> Colony:
        assert self._restart_best is not None
        stage = bisect.bisect(_AGES, self._age) if self.tighten else 0
        period = min((self.best_every, *_PERIODS[:stage]))
        if self._age % period:
            return leader
        if period == 1 and self._idle > _IDLE_BEFORE_BEST_SO_FAR:
            return best_so_far
        return self._restart_best

    def _has_stagnated(self, trails: Trails) -> bool:
        return (
            0 < self.restart_after < self._idle
            and self._age % _RESTART_CHECK_PERIOD == 0
            and trails.branching() < self.restart_branching
        )


@attrs.define
class Acs(PheromonePolicy):
    """Ant Colony System: τ ← (1 − ρ)·τ + ρ / loss, on the legs of the best plan so far only.

    τ starts at τ₀ = 1 / (N · a greedy tour's loss). Dorigo and Gambardella, "Ant colony system:
    a cooperative learning approach to the traveling salesman problem" (1997).
    """

    rho: float = parameter(
        0.1,
        "ρ, the weight of the new deposit",
        at_least=0,
        at_most=1,
        tune=Range(0.01, 0.9, log=True),
    )

    def uniform_level(self, run: Run, trails: Trails) -> float:
        return 1 / (run.instance.size * run.greedy_loss)

    def update(self, run: Run, trails: Trails, colony: Colony) -> None:
        assert run.best is not None
        trails.blend(run.best.tours, self.rho, 1 / run.best.loss)
