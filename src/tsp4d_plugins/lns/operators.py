"""Making moves with the team's operators, be they compiled or plain Python."""

from __future__ import annotations

from typing import Any

import numpy as np

from tsp4d_core import FloatArray, IntArray, Run
from tsp4d_core.kernels.native import address_of
from tsp4d_plugins.lns.answers import checked_cities, checked_order
from tsp4d_plugins.lns.loop import load, make_moves
from tsp4d_plugins.lns.repair import insert_queued
from tsp4d_plugins.lns.roles import Batch
from tsp4d_plugins.lns.search import MOVE, Search
from tsp4d_plugins.lns.selection import AdaptiveChoice
from tsp4d_plugins.lns.workspace import Workspace

# In the units of `MOVE.work`, which is one per city inserted or looked at.
_WORK_PER_MOVE = 10
_WORK_PER_PYTHON_CALL = 200
_ROLES = ("destroy", "repair")


def rehearse() -> None:
    """Compile the kernels that a run needs last."""
    search, path = Search(), np.zeros(1, dtype=np.int64)
    address_of(insert_queued, search, np.zeros(1))
    address_of(make_moves, search, 0, 0, 0.0)
    address_of(load, search, path, path)


class Operators:
    """The destroy and repair operators of a run, and how often each is chosen."""

    def __init__(self, run: Run, workspace: Workspace, memory: float) -> None:
        self._keys = [key for role in _ROLES for key in run.team.members(role)]
        kernels, settings, examples = [], [], (workspace.search, np.zeros(1))
        for key in self._keys:
            with run.team.acting(key):
                kernel = type(run.team[key]).compiled
                kernels.append(0 if kernel is None else address_of(kernel, *examples))
                settings.append([] if kernel is None else list(run.team[key].settings()))
        # Two more rows: the insertion that builds a first plan, and doing nothing.
        self._addresses = np.array([*kernels, address_of(insert_queued, *examples), 0])
        self._settings = np.zeros((len(self._addresses), max(2, *map(len, settings))))
        for row, own in enumerate(settings):
            self._settings[row, : len(own)] = own
        self._in_python = self._addresses == 0
        self._in_python[-2:] = False
        self._extra_work = _WORK_PER_PYTHON_CALL * self._in_python
        self._first_repair = len(run.team.members("destroy"))
        usual = np.split(2 * _WORK_PER_MOVE + self._extra_work[:-2], [self._first_repair])
        self._choices = [AdaptiveChoice(work, memory) for work in usual]

    def uses(self, run: Run) -> dict[str, int]:
        """The number of moves that each operator took part in."""
        counts = np.concatenate([choice.uses for choice in self._choices]).tolist()
        return {
            f"{key} {run.team.names[key]}": n for key, n in zip(self._keys, counts, strict=True)
        }

    def build(self, run: Run, workspace: Workspace, cities: IntArray, bar: float) -> bool:
        """Make a new current plan by inserting these cities. Return False if time ran out."""
        problem, search = workspace.problem, workspace.search
        workspace.keep(np.array([problem.rules.home, problem.size]))
        cities = cities[np.lexsort((run.rng.random(len(cities)), problem.rules.optional[cities]))]
        for part in run.in_blocks(max(len(cities), 1), len(search.memory) // 16):
            if part.start and run.out_of_time:
                return False
            workspace.make_room(1, bar if part.stop >= len(cities) else -np.inf)
            workspace.fill_queue(cities[part])
            moves = self._prepare(workspace, 1)
            moves["destroy"], moves["repair"] = len(self._addresses) - 1, len(self._addresses) - 2
            moves["margin"] = np.inf
            make_moves(search, 0, 1, 0.0)
        return True

    def move(
        self, run: Run, workspace: Workspace, batch: Batch, margin: FloatArray, level: FloatArray
    ) -> FloatArray:
        """Make one move per threshold, and return the current plan's cost after each."""
        moves = self._prepare(workspace, len(margin))
        destroys, repairs = (choice.draw(run.rng, len(moves)) for choice in self._choices)
        moves["destroy"], moves["repair"] = destroys, repairs + self._first_repair
        moves["margin"], moves["level"] = margin, level
        extra_work = self._extra_work[moves["destroy"]] + self._extra_work[moves["repair"]]
        cost, done = batch.cost, 0
        for index in np.flatnonzero(extra_work).tolist():
            cost, done = make_moves(workspace.search, done, index, cost), index
            if run.out_of_time:
                return moves["cost"][:done]
            self._act_in_python(run, workspace, moves[index])
        make_moves(workspace.search, done, len(moves), cost)
        rewards = (moves["gain"] / (batch.scale or 1.0)).clip(0, 3) ** 0.5
        for choice, chosen in zip(self._choices, (destroys, repairs), strict=True):
            choice.learn(chosen, rewards, moves["work"] + extra_work + _WORK_PER_MOVE)
        return moves["cost"]

    def _prepare(self, workspace: Workspace, count: int) -> np.ndarray:
        search, moves = workspace.search, np.zeros(count, MOVE)
        search.addresses, search.settings, search.moves = self._addresses, self._settings, moves
        return moves

    def _act_in_python(self, run: Run, workspace: Workspace, move: Any) -> None:
        """Do what the loop cannot of one move, and leave the rest to it."""
        order, problem = workspace.visiting_order(), workspace.problem
        if self._in_python[move["destroy"]]:
            with run.team.acting(key := self._keys[move["destroy"]]):
                removed = checked_cities(run, run.team[key].destroy(run, order.copy()), "destroy")
            workspace.fill_queue(np.unique(removed))
        else:
            kernel = type(run.team[self._keys[move["destroy"]]]).compiled
            kernel(workspace.search, self._settings[move["destroy"]])
        move["destroy"] = len(self._addresses) - 1
        if self._in_python[move["repair"]]:
            removed = workspace.take_queue()
            is_removed = np.zeros(problem.size, dtype=bool)
            is_removed[removed] = True
            with run.team.acting(key := self._keys[move["repair"]]):
                repaired = run.team[key].repair(run, order[~is_removed[order]], removed)
                path = problem.path(checked_order(run, repaired))
            workspace.load(path, workspace.options_kept(path))
