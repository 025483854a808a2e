"""The course of a run: a knockout tournament of plans, and a final phase for the winner.

A new plan enters at round 0 after one cycle. When two plans have reached the same round, a cycle
starts from the better one, with the other to graft from, and its result goes up a round. So a
plan only ever meets one that has had as much work.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from tsp4d_core import Run
from tsp4d_plugins.lns.cycles import MOVES_PER_ITERATION, Cycles, Plan, spent

# The share of the budget that the winner has to itself.
_FINAL_SHARE = 0.2
# The n-th new plan gets n to this power times the moves of the first.
_PATIENCE = 0.15
# A match is this much of a first cycle's length, before it grows from round to round.
_MATCH = 0.7


class Tournament:
    """One run of the solver."""

    def __init__(self, run: Run, cycles: Cycles, length: float, growth: float) -> None:
        self._run, self._cycles = run, cycles
        self._length, self._growth = length, growth
        # The plans that wait for an opponent, each with its round, the highest first.
        self._waiting: list[tuple[int, Plan]] = []
        self._losers: list[Plan] = []

    def play(self) -> None:
        run, cycles = self._run, self._cycles
        if run.best is not None:
            self._enter(self._cycle(cycles.plan_of(run.best.tours), self._length, 0.5))
        for number, vehicle in enumerate(itertools.cycle(cycles.vehicles), 1):
            if self._waiting and run.finished:
                return
            if number > len(cycles.vehicles) and self._spent() > 1 - _FINAL_SHARE:
                break
            if self._waiting and run.seconds_left < cycles.set_up_seconds:
                break
            length = self._length * number**_PATIENCE
            leader = min((plan for _, plan in self._waiting), key=_value, default=None)
            plan = cycles.new_plan(vehicle, leader)
            self._enter(self._cycle(plan, length, run.rng.uniform(0, 0.5)))
            run.count("restarts")
        winner, *others = sorted((plan for _, plan in self._waiting), key=_value)
        while not run.finished:
            length = max(self._length, cycles.moves / 20)
            winner = self._cycle(winner, length, self._reheat(), [*others, *self._losers])

    def _enter(self, plan: Plan) -> None:
        reached = 0
        while self._waiting and self._waiting[-1][0] == reached and not self._run.finished:
            winner, loser = sorted((self._waiting.pop()[1], plan), key=_value)
            self._losers = sorted([*self._losers, loser], key=_value)[:4]
            length = _MATCH * self._length * self._growth**reached
            plan, reached = self._cycle(winner, length, self._reheat(), [loser]), reached + 1
        self._waiting.append((reached, plan))

    def _reheat(self) -> float:
        """The progress at which a cycle from a good plan begins."""
        return self._run.rng.uniform(0.2, 0.7)

    def _cycle(self, start: Plan, length: float, first: float, elites: Sequence[Plan] = ()) -> Plan:
        """The better of a plan and what a cycle makes of it. It begins at the progress `first`."""
        run, cycles, before = self._run, self._cycles, self._spent()

        def progress_of(moves: int) -> float:
            share = max(moves / length, (self._spent() - before) / max(1 - before, 1e-9))
            return 1.0 if share >= 1 else first + (1 - first) * share

        plan = cycles.improve(start, progress_of, length, elites)
        if start.workspace.problem.is_guide and run.best is not None:
            cycles.follow_scores(run.best, length / 2)
        return min(plan, start, key=_value)

    def _spent(self) -> float:
        return spent(self._run, self._cycles.moves / MOVES_PER_ITERATION)


def _value(plan: Plan) -> float:
    return plan.value
