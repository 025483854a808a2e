"""Losses for an objective that the search's sums only guide: the run scores each move."""

from __future__ import annotations

import ctypes

import numba
import numpy as np

from tsp4d_core import IntArray, Run
from tsp4d_core.kernels.native import address_of
from tsp4d_plugins.lns.workspace import Workspace

_MOST_REMEMBERED = 100_000
_RECENT = 200


class ScoredLosses:
    """Lets the kernels call `Run.score`, so that their losses are those of `Colony.loss`.

    Attributes:
        best, least: the path and options of the best plan, and its loss.
    """

    def __init__(self, run: Run, workspace: Workspace) -> None:
        self._run, self._workspace = run, workspace
        self._known: dict[int, float] = {}
        self._recent: list[float] = []
        self._fault: BaseException | None = None
        self.best: tuple[IntArray, IntArray] | None = None
        self.least = np.inf
        self._callback = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p)(self._loss)
        address = ctypes.cast(self._callback, ctypes.c_void_p).value
        workspace.search.kernels.score = (
            address_of(self._loss) if numba.config.DISABLE_JIT else address
        )

    def scale(self) -> float:
        """A small one of the recent differences between feasible plans, or 0."""
        del self._recent[:-_RECENT]
        steps = np.abs(np.diff(self._recent))
        return float(np.quantile(steps[steps > 0], 0.25)) if steps.any() else 0.0

    def raise_fault(self) -> None:
        """Raise what scoring raised. That cannot pass through a kernel."""
        if self._fault is not None:
            raise self._fault

    def _loss(self, _: object) -> float:
        run, search = self._run, self._workspace.search
        if search.plan.mark in self._known:
            return self._known[search.plan.mark]
        if not (self._fault or run.finished):
            try:
                return self._score()
            except BaseException as fault:
                self._fault = fault
        search.proposal.moves_left = 0
        return np.inf

    def _score(self) -> float:
        workspace = self._workspace
        path, options = workspace.plan()
        plan = self._run.score(workspace.problem.to_tours([(path[:-1], options)]))
        if len(self._known) == _MOST_REMEMBERED:
            self._known.clear()
        loss = self._known[workspace.search.plan.mark] = float(plan.loss[0])
        if plan.feasible[0]:
            self._recent.append(loss)
        if loss < self.least:
            self.best, self.least = (path, options), loss
        return loss
