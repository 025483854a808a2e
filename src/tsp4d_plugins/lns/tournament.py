"""The course of a run: a knockout tournament of plans, and a final phase for the winner.

A new plan enters at round 0 after one cycle. When two plans have reached the same round, a cycle
starts from the better one, with the other to graft from, and its result goes up a round. So a
plan only ever meets one that has had as much work.

The first plan comes alone, and shows what a cycle costs. Then several chains play at once.
"""

from __future__ import annotations

from collections.abc import Sequence

from tsp4d_core import Run
from tsp4d_plugins.lns.cycles import Cycles, Plan
from tsp4d_plugins.lns.tally import MOVES_PER_ITERATION, spent
from tsp4d_plugins.lns.turns import Steps, alone, take_turns
from tsp4d_plugins.lns.workspace import THOROUGH_CITIES

# The share of the budget that the winner has to itself.
_FINAL_SHARE = 0.2
# The n-th new plan gets n to this power times the moves of the first.
_PATIENCE = 0.15
# A match is this much of a first cycle's length, before it grows from round to round.
_MATCH = 0.7


class Tournament:
    """One run of the solver."""

    def __init__(self, run: Run, cycles: Cycles, length: float, growth: float) -> None:
        self._run, self._first = run, cycles
        self._length, self._growth = length, growth
        # By round, the plan that waits for an opponent.
        self._waiting: dict[int, Plan] = {}
        # The best plans that have lost a match, and later those of the final phase.
        self._others: list[Plan] = []
        self._entrants = 0

    def play(self, chains: int) -> None:
        run, first = self._run, self._first
        if run.best is not None:
            start = first.plan_of(run.best.tours)
            alone(self._enter(first, alone(self._cycle(first, start, self._length, 0.5))))
        for _ in first.vehicles:
            if not self._waiting or (not run.finished and self._can_set_up()):
                alone(self._new_entrant(first))
        if run.finished:
            return
        # The share of the budget that a new plan and its match take.
        share = 2 * max(self._spent(), 1e-9) / max(self._entrants, 1)
        plans = (1 - _FINAL_SHARE - self._spent()) / share
        chains = int(max(min(chains, plans), 1))
        # Under seconds alone no run can be repeated, so one thread need not play as several do.
        budget = run.budget
        if budget.seconds and not (budget.iterations or budget.tours or budget.evaluations):
            chains = chains if run.threads > 1 else 1
        # The plans that the other chains have begun by then must not use up the final phase.
        closes = 1 - _FINAL_SHARE - (chains - 1) * share
        if plans < 1 and run.instance.size > THOROUGH_CITIES:
            closes = 0.0  # so long a plan gains more from further cycles than from a rival
        players = [first, *(first.twin() for _ in range(chains - 1))]
        take_turns(run, [self._chain(cycles, chains, closes) for cycles in players])

    def _chain(self, cycles: Cycles, chains: int, closes: float) -> Steps[None]:
        """Enter new plans until this share of the budget is used, and then improve the winner."""
        while cycles.tally.room() and self._spent() < closes and self._can_set_up():
            yield from self._new_entrant(cycles)
        while cycles.tally.room():
            winner, *others = sorted([*self._waiting.values(), *self._others], key=_value)
            length = max(self._length, cycles.tally.made / 20 / chains)
            plan = yield from self._cycle(cycles, winner, length, self._reheat(), others[:8])
            if plan is not winner:
                self._others = [plan, *(each for each in self._others if each is not winner)]

    def _can_set_up(self) -> bool:
        return self._run.seconds_left >= self._first.set_up_seconds

    def _new_entrant(self, cycles: Cycles) -> Steps[None]:
        vehicle = cycles.vehicles[self._entrants % len(cycles.vehicles)]
        self._entrants += 1
        length = self._length * self._entrants**_PATIENCE
        leader = min(self._waiting.values(), key=_value, default=None)
        plan = yield from cycles.new_plan(vehicle, leader)
        plan = yield from self._cycle(cycles, plan, length, self._run.rng.uniform(0, 0.5))
        self._run.count("restarts")
        yield from self._enter(cycles, plan)

    def _enter(self, cycles: Cycles, plan: Plan) -> Steps[None]:
        reached = 0
        while reached in self._waiting and cycles.tally.room():
            winner, loser = sorted((self._waiting.pop(reached), plan), key=_value)
            self._others = sorted([*self._others, loser], key=_value)[:4]
            length = _MATCH * self._length * self._growth**reached
            plan = yield from self._cycle(cycles, winner, length, self._reheat(), [loser])
            reached += 1
        self._waiting[reached] = plan

    def _reheat(self) -> float:
        """The progress at which a cycle from a good plan begins."""
        return self._run.rng.uniform(0.2, 0.7)

    def _cycle(
        self, cycles: Cycles, start: Plan, length: float, first: float, elites: Sequence[Plan] = ()
    ) -> Steps[Plan]:
        """The better of a plan and what a cycle makes of it. It begins at the progress `first`."""
        run, before = self._run, self._spent()

        def progress_of(moves: int) -> float:
            used = (self._spent() - before) / max(1 - before, 1e-9)
            # A cycle that the budget cuts short skips its hot part, which it could not mend.
            left = min(length - moves, moves * (1 - used) / used if moves and used else length)
            return 1 - (1 - first) * max(left, 0) / length

        # The chains take turns, so they wait least if their batches are alike.
        usual = self._length * max(self._entrants, 1) ** _PATIENCE
        plan = yield from cycles.improve(start, progress_of, min(length, 1.5 * usual), elites)
        if start.problem.is_guide and run.best is not None:
            yield from cycles.follow_scores(run.best, length / 2)
        return min(plan, start, key=_value)

    def _spent(self) -> float:
        return spent(self._run, self._first.tally.made / MOVES_PER_ITERATION)


def _value(plan: Plan) -> float:
    return plan.value
