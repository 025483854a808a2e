"""The whole proof: the plan without legs, and a tree for each choice that the rules leave."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from tsp4d_plugins.exact.deadline import Deadline, OutOfTimeError
from tsp4d_plugins.exact.graph import LegGraph
from tsp4d_plugins.exact.incumbent import Incumbent
from tsp4d_plugins.exact.model import Model
from tsp4d_plugins.exact.problem import LossProblem
from tsp4d_plugins.exact.settings import Settings
from tsp4d_plugins.exact.tree import Tree
from tsp4d_plugins.exact.warm_start import WarmStarts
from tsp4d_plugins.exact.windows import Windows


class Proof:
    """Gives a run its plans and bounds, until they meet or the run ends."""

    def __init__(self, deadline: Deadline, settings: Settings, warm_starts: WarmStarts) -> None:
        self._run, self._warm_starts = deadline.run, warm_starts
        self._problem = LossProblem(deadline, settings)
        self._incumbent = Incumbent(self._problem)
        self._trees: list[Tree] = []
        # A bound on the plan without legs, if its stay is in doubt.
        self._at_home = math.inf

    @property
    def _bound(self) -> float:
        return min(self._at_home, min((tree.bound for tree in self._trees), default=-math.inf))

    @property
    def _has_gap(self) -> bool:
        return self._bound < self._incumbent.loss - 2 * self._incumbent.tolerance

    @property
    def _nodes(self) -> int:
        return sum(tree.nodes for tree in self._trees)

    def search(self) -> bool:
        """Search all trees, the one of least bound first. Say whether no plan exists."""
        with contextlib.suppress(OutOfTimeError):
            self._offer_home_alone()
            self._trees = self._make_trees()
            self._on_bound()
            while waiting := [tree for tree in self._trees if not tree.is_done]:
                self._problem.deadline.check()
                self._warm_starts.catch_up(self._nodes)
                self._incumbent.catch_up()
                min(waiting, key=lambda tree: tree.bound).advance()
                self._on_bound(is_root_solved=True)
            if self._has_gap:
                self._warm_starts.catch_up(math.inf)  # no proof, so at least a good plan
                self._incumbent.catch_up()
        self._incumbent.publish(self._bound, is_final=True)
        if self._problem.settings.branching != "none":
            self._run.details["nodes"] = self._nodes
        return self._incumbent.plan is None and self._bound == math.inf

    def _offer_home_alone(self) -> None:
        problem, home = self._problem, np.array([[self._problem.rules.home]])
        if (~problem.rules.optional).sum() > 1:
            return
        self._incumbent.offer(problem.tours(home, home[:, :0]))
        if not problem.is_provable and problem.allocation is not None:
            self._at_home = problem.constant - problem.allocation.ceilings[problem.rules.home]

    def _on_bound(self, *, is_root_solved: bool = False) -> None:
        self._incumbent.publish(self._bound)
        tree = self._trees[0]
        is_due = self._warm_starts.wants_guide(tree.work, is_root_solved=is_root_solved)
        if is_due and self._has_gap and (weights := tree.guide()) is not None:
            self._warm_starts.follow_guide(weights, tree.work)
            self._incumbent.catch_up()

    def _make_trees(self) -> list[Tree]:
        problem = self._problem
        # The LP needs a time by which every trip has ended, and delays can take any time.
        has_end = problem.terms.horizon < math.inf or not problem.rules.timed
        windows = Windows(problem) if problem.rules.windows and has_end else None
        vehicles = range(problem.vehicles) if problem.rules.one_vehicle else [None]
        models = (Model(LegGraph(problem, vehicle, windows)) for vehicle in vehicles)
        return [Tree(model, self._incumbent, self._on_bound) for model in models]
