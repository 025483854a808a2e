"""The solver: cycles of ruin and recreate, from new plans and from the best ones."""

from __future__ import annotations

import importlib
from typing import ClassVar

import attrs

from tsp4d_core import Instance, Objective, Range, RefusalError, Run, Solver, parameter
from tsp4d_core.coordinates import ComputedLegs
from tsp4d_core.rules import EVERY_RULE
from tsp4d_plugins.lns.preference import prefers_lns

# Under rules that have kernels, more moves fail.
_LONGER_UNDER_RULES = 3


@attrs.define
class LargeNeighbourhoodSearch(Solver):
    """Adaptive ruin and recreate: take cities out of the plan, put them back, and improve it.

    It serves every rule and any objective. Limits may be broken on the way, at penalties that
    adapt. A move counts as a tour and as an evaluation, and an iteration is 500 moves.
    """

    uses: ClassVar[frozenset[str]] = frozenset(
        {"stay", "destroy", "repair", "acceptance", "choice"}
    )
    supports: ClassVar[frozenset[str]] = EVERY_RULE
    preset: ClassVar[str] = "lns"

    cycle: float = parameter(
        1.2, "moves per city in the first cycles", above=0, tune=Range(1, 100, log=True)
    )
    growth: float = parameter(
        1.4, "how much longer a cycle is than one of the round before", at_least=1, tune=Range(1, 2)
    )
    chains: int = parameter(
        3, "cycles under way at once, and so the most threads", at_least=1, at_most=64
    )
    memory: float = parameter(
        2000.0,
        "the uses of an operator over which its success is measured",
        at_least=1,
        tune=Range(100, 20_000, log=True),
    )
    descent: bool = parameter(True, "a local search after each repair", tune=(True, False))
    plain: bool = parameter(
        True, "false refuses the problems that the crossover of `fast` serves better"
    )

    def check(self, instance: Instance, objective: Objective) -> None:
        if not (self.plain or prefers_lns(instance, objective)):
            raise RefusalError("plain=false leaves this problem to another solver")
        if isinstance(instance.cost_legs, ComputedLegs):
            importlib.import_module("scipy.spatial")  # before the solving clock starts

    def solve(self, run: Run) -> None:
        # Imported late, since `fast` asks this class about every problem.
        from tsp4d_plugins.lns.cycles import Cycles
        from tsp4d_plugins.lns.tally import MOVES_PER_ITERATION
        from tsp4d_plugins.lns.tournament import Tournament

        cycles = Cycles(run, is_solver=True, memory=self.memory, descent=self.descent)
        length = self.cycle * (run.instance.size + 100)
        if run.instance.rules.kernel_rules:
            length *= _LONGER_UNDER_RULES
        Tournament(run, cycles, length, self.growth).play(self.chains)
        if cycles.tally.made % MOVES_PER_ITERATION:
            run.end_iteration()
        run.details["operators"] = cycles.operators.uses()
