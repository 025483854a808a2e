"""Ruin and recreate as a local search, for colonies and `ils` under hours and other rules."""

import math

import attrs

from tsp4d_core import (
    Colony,
    Instance,
    Objective,
    Range,
    RefusalError,
    Run,
    Tours,
    parameter,
    require_terms,
)
from tsp4d_core.rules import EVERY_RULE
from tsp4d_plugins.lns.cycles import Cycles
from tsp4d_plugins.lns.turns import alone
from tsp4d_plugins.local_search.polishing import Polishing

# Beyond this size a search makes no more moves.
_FULL_EFFORT_SIZE = 50
_USUAL_HEAT = 0.3


@attrs.define
class Reschedule(Polishing):
    """One short cycle of `lns` from a given tour, under windows or rules with kernels.

    Of each colony it improves the best tour, and it spends as much again on the best plan so far.
    """

    uses = frozenset({"destroy", "repair", "acceptance", "choice"})
    supports = EVERY_RULE

    effort: float = parameter(
        10.0, "moves in one search, per city", above=0, at_most=1e6, tune=Range(1, 50, log=True)
    )
    heat: float = parameter(
        _USUAL_HEAT,
        "how freely it accepts worse plans; the default is as in lns",
        at_least=0,
        tune=Range(0.03, 3, log=True),
    )

    def check(self, instance: Instance, objective: Objective) -> None:
        require_terms(instance, objective, general=True)
        if not (instance.rules.windows or instance.rules.kernel_rules):
            raise RefusalError("it serves time windows and rules with kernels only")

    def start(self, run: Run) -> None:
        self._cycles: Cycles | None = None

    def polish(self, run: Run, plan: Colony) -> Tours:
        self._cycles = cycles = self._cycles or Cycles(run, heat=self.heat / _USUAL_HEAT)
        length = self.effort * min(run.instance.size, _FULL_EFFORT_SIZE)
        start = cycles.plan_of(plan.tours)
        if not plan.feasible[0]:
            start = alone(cycles.new_plan(start.problem.vehicle))
        best = alone(cycles.improve(start, lambda moves: moves / length, length))
        if run.out_of_time and best.value == math.inf:
            return plan.tours
        found = best.problem.to_tours([(best.path[:-1], best.options)])
        return run.score(Tours.join([plan.tours, found]))[0].tours
