"""The paper's particle swarm."""

import attrs
import numpy as np

from tsp4d_core import (
    AdditiveObjective,
    FloatArray,
    Instance,
    Objective,
    Range,
    RefusalError,
    Run,
    StayCurves,
    StayTimeOptimizer,
    Tours,
    parameter,
)
from tsp4d_core.rules import EVERY_RULE
from tsp4d_plugins.stay.pso_compiled import shares_on_curves
from tsp4d_plugins.stay.pso_general import shares_by_evaluation
from tsp4d_plugins.stay.pso_swarm import Swarm, stays_from_shares

_MAX_SWARM_CELLS = 5_000_000


@attrs.define
class Pso(StayTimeOptimizer):
    """A fresh particle swarm for each tour, as in Khanra et al. (2018), section 3.1 (d).

    A particle x holds one share per city, clipped to [0.0001, 1], and stands for the stays
    tᵢ = time left · xᵢ / Σx. Each step sets v ← w·v + c1·r1·(p − x) + c2·r2·(g − x) and
    x ← x + v, where p is the particle's best position, g the swarm's, and r1 and r2 are fresh
    U(0, 1) draws in each dimension. As printed, it spends all the time left even at a loss.
    It serves any objective.
    """

    supports = EVERY_RULE

    particles: int = parameter(30, "particles in a swarm", at_least=1, tune=Range(5, 60, log=True))
    steps: int = parameter(50, "moves of each particle", at_least=0, tune=Range(10, 200, log=True))
    w: float = parameter(0.7298, "inertia", at_least=0, at_most=1, tune=Range(0.3, 0.95))
    c1: float = parameter(
        1.49618, "attraction to the particle's best", at_least=0, at_most=100, tune=Range(0.5, 2.5)
    )
    c2: float = parameter(
        1.79618, "attraction to the swarm's best", at_least=0, at_most=100, tune=Range(0.5, 2.5)
    )
    first_velocity: float = parameter(
        0.1,
        "first velocities are uniform within ± this",
        at_least=0,
        at_most=1,
        tune=Range(0.01, 0.5, log=True),
    )
    idle: bool = parameter(False, "add one share of unused time")

    def check(self, instance: Instance, objective: Objective) -> None:
        if self.idle and instance.spend_all:
            raise RefusalError("idle=true leaves time unused, which --spend-all forbids")
        if self.particles * instance.size > _MAX_SWARM_CELLS:
            raise RefusalError(
                f"{self.particles:,} particles are too many for {instance.size} cities; "
                f"the most is {_MAX_SWARM_CELLS // instance.size:,}"
            )

    def optimize(self, run: Run, tours: Tours) -> FloatArray:
        instance, objective = run.instance, run.objective
        time_left = objective.time_left(instance, tours).clip(min=0)
        shares = np.ones((len(tours), instance.size + self.idle))
        has_time = time_left > 0
        # A tour keeps equal shares if too few evaluations remain for its swarm.
        has_time &= has_time.cumsum() * self.particles * (self.steps + 1) <= run.evaluations_left
        if has_time.any():
            shares[has_time] = self._best_shares(run, tours[has_time], time_left[has_time])
        stays = stays_from_shares(shares, time_left, instance.size)
        return objective.fit_stays(instance, tours, stays)

    def _best_shares(self, run: Run, tours: Tours, time_left: FloatArray) -> FloatArray:
        pace = map(float, (self.w, self.c1, self.c2, self.first_velocity))
        swarm = Swarm(self.particles, run.instance.size + self.idle, self.steps, *pace)
        terms = run.objective.terms(run.instance)
        is_plain = not run.instance.rules.names & {"optional", "stay_limits"}
        if terms and terms.pooled_time and is_plain and isinstance(terms.curves, StayCurves):
            scores_by_terms = type(run.objective).evaluate is AdditiveObjective.evaluate
            if terms.curves.is_quadratic and (terms.exact or scores_by_terms):
                return shares_on_curves(run, swarm, terms.curves, time_left)
        return shares_by_evaluation(run, swarm, tours, time_left)
