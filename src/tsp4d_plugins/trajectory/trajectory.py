"""A plan that changes move by move, in batches that the run counts and limits."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from tsp4d_core import IntArray, Run, Tours
from tsp4d_core.kernels.native import step
from tsp4d_plugins.lns.costs import adapt_penalties
from tsp4d_plugins.lns.loop import draw_prices, report
from tsp4d_plugins.lns.moves.changes import loss, moves_left
from tsp4d_plugins.lns.moves.neighbourhoods import set_up_moves
from tsp4d_plugins.lns.roles import Batch
from tsp4d_plugins.lns.search import BEST, Search
from tsp4d_plugins.lns.tally import spent
from tsp4d_plugins.lns.workspace import Workspace
from tsp4d_plugins.trajectory.scored import ScoredLosses

_MOVES_PER_ITERATION, _SCORED_MOVES_PER_ITERATION = 10_000, 100
# A move takes longer on a long plan, so a batch is also limited to this over the plan's words.
_WORDS_PER_BATCH = 20_000_000
# How a limit's penalty narrows in a cycle, in legs: at first per root of the number of cities.
_FIRST_WIDTH, _LAST_WIDTH = 3.0, 2.0
# The penalties' weights take so many steps between two batches, each by about this share.
_ADAPTATIONS, _RATE = 32, 0.002
_RENEWALS_PER_CYCLE = 20


class Trajectory:
    """One plan under change, with the run's moves. Under --one-vehicle it keeps to `vehicle`.

    Attributes:
        search: what the steps of a kernel take as their first argument.
    """

    def __init__(self, run: Run, start: Tours, vehicle: int | None = None) -> None:
        self._run, self._workspace = run, Workspace(run, vehicle)
        self.search: Search = self._workspace.search
        problem, keys = self._workspace.problem, run.team.members("move")
        set_up_moves(run, problem, self.search, {key: run.team[key] for key in keys})
        self._scored = ScoredLosses(run, self._workspace) if problem.is_guide else None
        self._per_iteration = _SCORED_MOVES_PER_ITERATION if self._scored else _MOVES_PER_ITERATION
        self.search.state.best_value, self.search.state.rate = np.inf, _RATE
        self.load(start)

    def load(self, tours: Tours) -> None:
        """Go on from the first of these plans, such as `run.score(cycles).tours`."""
        self._workspace.load(*self._workspace.problem.from_tour(tours))

    def shelf(self, rows: int) -> IntArray:
        """Room to `store` so many plans during this cycle. Each row holds the present one."""
        return np.tile(self.search.memory, (rows, 1))

    @property
    def least_loss(self) -> float:
        """That of its best feasible plan, or inf. It compares the trajectories of one run."""
        return self._scored.least if self._scored else float(self.search.state.best_value)

    def cycle(self, moves: float, share: float = 1.0) -> Iterator[Batch]:
        """Go back to the best plan, and give batches for so many moves in all.

        The cycle is shorter if it would take more than `share` of the budget that is left.
        """
        workspace = self._workspace
        if self._scored and self._scored.best:
            workspace.load(*self._scored.best)
        elif self.search.state.best_value < np.inf:
            self.search.memory[:] = self.search.copies[BEST]
        workspace.follow_prices(self._run)
        workspace.load(*workspace.plan())  # anew, so that no rounding errors pile up
        self.search.state.best_value = np.inf
        return self._batches(moves * self._per_iteration / _MOVES_PER_ITERATION, share)

    def spent(self) -> float:
        """The share of the budget that is used."""
        return spent(self._run, self._run.counts["tours"] / self._per_iteration)

    def _batches(self, moves: float, share: float) -> Iterator[Batch]:
        run, workspace, search = self._run, self._workspace, self.search
        first_tours, first_spent = run.counts["tours"], self.spent()
        first_width = _FIRST_WIDTH * workspace.problem.size**0.5
        next_renewal = 0.0
        workspace.make_room(1, np.inf)
        while True:
            used = (self.spent() - first_spent) / max(share * (1 - first_spent), 1e-9)
            progress = max((run.counts["tours"] - first_tours) / moves, used)
            if run.finished or progress >= 1:
                return
            size, began = self._batch_size(moves), run.counts["tours"]
            if progress >= next_renewal:
                workspace.set_widths(first_width * (_LAST_WIDTH / first_width) ** progress)
                scale, next_renewal = workspace.scale(), progress + 1 / _RENEWALS_PER_CYCLE
            cost = _begin_batch(search, size, self._bar())
            if self._scored:
                scale = self._scored.scale() or scale
            yield Batch(size, progress, scale, cost, np.empty(0))
            self._account(began, max(1, size - moves_left(search)))

    def _batch_size(self, moves: float) -> int:
        run = self._run
        # A small budget too needs several batches, since penalties and temperatures follow them.
        limit = min(run.budget.tours or math.inf, run.budget.evaluations or math.inf, moves)
        most = min(limit / 20, _WORDS_PER_BATCH / len(self.search.memory))
        left = self._per_iteration - run.counts["tours"] % self._per_iteration
        return run.affordable(min(1 + int(most), left))

    def _bar(self) -> float:
        """The value that a plan must beat to be worth scoring."""
        best = self._run.best_value
        if self._scored:
            return -np.inf
        return (
            np.inf if best is None else -self._run.objective.sense.sign * best - 1e-13 * abs(best)
        )

    def _account(self, began: int, moves: int) -> None:
        """Score the best plan of a batch as one of its moves, and count the others."""
        run, workspace = self._run, self._workspace
        plans = workspace.take_finds()
        if self._scored:
            self._scored.raise_fault()
        elif not plans and run.best_value is None:
            path, options = workspace.plan()
            plans = [(path[:-1], options)]
        unscored = began + moves - run.counts["tours"] - len(plans)
        unscored = int(max(0, min(unscored, run.evaluations_left - len(plans))))
        run.count("tours", unscored)
        run.count("evaluations", unscored)
        if plans:
            run.score(workspace.problem.to_tours(plans))
        if run.counts["tours"] // self._per_iteration > run.iteration:
            run.end_iteration()


@step
def _begin_batch(search: Search, moves: int, bar: float) -> float:
    """Adapt the penalties and prices to the present plan, and return its loss."""
    search.proposal.moves_left, search.state.bar = moves, bar
    search.finds[0].count, search.finds[0].mark, search.finds[0].value = 0, 0, np.inf
    for _ in range(_ADAPTATIONS):
        adapt_penalties(search)
        draw_prices(search)
    report(search)
    return loss(search)
