"""Counting the moves of all chains against the run's budget."""

from __future__ import annotations

import numpy as np

from tsp4d_core import Run
from tsp4d_plugins.lns.turns import Call, Steps

MOVES_PER_ITERATION = 500


def spent(run: Run, iterations: float) -> float:
    """The share of the budget that is used. Seconds count only alone, so that runs repeat."""
    limits = (
        (iterations, run.budget.iterations),
        (run.counts["tours"], run.budget.tours),
        (run.counts["evaluations"], run.budget.evaluations),
    )
    shares = [used / limit for used, limit in limits if limit is not None]
    return max(shares, default=run.seconds / (run.budget.seconds or np.inf))


class Tally:
    """The moves made, and those under way. A solver's are the run's tours, and end iterations."""

    def __init__(self, run: Run, *, is_solver: bool) -> None:
        self._run, self._is_solver = run, is_solver
        self.made = self._under_way = 0

    def room(self) -> int:
        """How many moves may begin now; 0 if the budget is used up. None passes an iteration."""
        run, budget, begun = self._run, self._run.budget, self.made + self._under_way
        limits = [0 if run.finished else MOVES_PER_ITERATION, run.evaluations_left]
        if self._is_solver:
            limits.append(MOVES_PER_ITERATION - begun % MOVES_PER_ITERATION)
            if budget.iterations is not None:
                limits.append(budget.iterations * MOVES_PER_ITERATION - begun)
            if budget.tours is not None:
                limits.append(budget.tours - run.counts["tours"] - self._under_way)
        return int(min(limits))

    def make(self, call: Call, moves: int) -> Steps[None]:
        """Yield a call, and keep the budget for its moves from the other chains."""
        self._under_way += moves
        with self._run.reserving(moves):
            yield call
        self._under_way -= moves

    def count(self, moves: int) -> None:
        """Count moves that were not scored."""
        self._run.count("evaluations", moves)
        self._run.count("tours", moves if self._is_solver else 0)

    def add(self, moves: int) -> None:
        """Take note of moves that were counted or scored."""
        self.made += moves
        # A plan that needs no call is counted out of turn, so the count may pass a multiple.
        if self._is_solver and self.made % MOVES_PER_ITERATION < moves:
            self._run.end_iteration()
