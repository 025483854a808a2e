"""Ruin and recreate as a local search, for colonies and `ils` under opening hours."""

import math

import attrs

from tsp4d_core import Colony, Instance, Objective, Range, Run, Tours, parameter
from tsp4d_core.rules import ALL_RULES
from tsp4d_plugins.lns.cycles import Cycles
from tsp4d_plugins.local_search.polishing import Polishing
from tsp4d_plugins.toolkit.schedule.window_stays import require_windows

# Beyond this size a search makes no more moves.
_FULL_EFFORT_SIZE = 50
_USUAL_HEAT = 0.3


@attrs.define
class Reschedule(Polishing):
    """One short cycle of `lns` from a given tour, under windows.

    Of each colony it improves the best tour, and it spends as much again on the best plan so far.
    """

    uses = frozenset({"destroy", "repair", "acceptance", "choice"})
    supports = ALL_RULES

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
        require_windows(instance, objective)

    def start(self, run: Run) -> None:
        self._cycles: Cycles | None = None

    def polish(self, run: Run, plan: Colony) -> Tours:
        self._cycles = cycles = self._cycles or Cycles(run, heat=self.heat / _USUAL_HEAT)
        length = self.effort * min(run.instance.size, _FULL_EFFORT_SIZE)
        start = cycles.plan_of(plan.tours)
        if not plan.feasible[0]:
            start = cycles.new_plan(start.workspace.problem.vehicle)
        best = cycles.improve(start, lambda moves: moves / length, length)
        if run.out_of_time and best.value == math.inf:
            return plan.tours
        found = best.workspace.problem.to_tours([(best.path[:-1], best.options)])
        return run.score(Tours.join([plan.tours, found]))[0].tours
