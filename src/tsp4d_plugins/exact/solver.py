"""The solver that proves a plan optimal, or bounds how far from it a plan can be."""

from __future__ import annotations

import contextlib
from typing import ClassVar

import attrs

from tsp4d_core import Instance, Objective, Run, Solver
from tsp4d_core.coordinates import ComputedLegs
from tsp4d_core.rules import EVERY_RULE
from tsp4d_plugins.exact.deadline import Deadline, OutOfTimeError
from tsp4d_plugins.exact.held_karp import offer_held_karp_bound, suits_held_karp
from tsp4d_plugins.exact.infeasibility import explain_infeasibility
from tsp4d_plugins.exact.problem import provable_terms
from tsp4d_plugins.exact.proof import Proof
from tsp4d_plugins.exact.settings import Settings
from tsp4d_plugins.exact.warm_start import WarmStarts


@attrs.define
class Exact(Settings, Solver):
    """Prove a plan optimal by branch and cut, or bound how far from it a plan can be.

    The LP has the subtour cuts of Dantzig, Fulkerson and Johnson (1954), domino-parity cuts, and
    cuts for stays and opening hours. Dynamic programs help under windows. Each bound is computed
    again from the LP's duals, over all legs, so no proof relies on the LP solver being right.
    """

    uses: ClassVar[frozenset[str]] = frozenset()
    limits: ClassVar[frozenset[str]] = frozenset({"seconds"})
    supports = EVERY_RULE

    def check(self, instance: Instance, objective: Objective) -> None:
        provable_terms(instance, objective)

    def solve(self, run: Run) -> None:
        arrays = (run.instance.cost_legs, run.instance.time_legs, run.weight_legs)
        computed = [legs for legs in arrays if isinstance(legs, ComputedLegs)]
        for legs in computed:
            legs.check_fits()
        deadline, warm_starts = Deadline(run), WarmStarts(run, self.warm_start)
        warm_starts.catch_up(0)
        if suits_held_karp(run.instance, run.objective) and not run.finished:
            offer_held_karp_bound(run)
        with contextlib.suppress(OutOfTimeError):
            for legs in computed:
                legs.build(deadline.check)
            if Proof(deadline, self, warm_starts).search():
                explain_infeasibility(run, self)

    def bound(self, run: Run) -> None:
        if suits_held_karp(run.instance, run.objective):
            offer_held_karp_bound(run)
            return
        run.build_matrices()
        root_only = attrs.evolve(self, branching="none", labelling=False)
        if Proof(Deadline(run), root_only, WarmStarts(run, False)).search():
            run.prove_infeasible("the bound proves that no feasible plan exists")
