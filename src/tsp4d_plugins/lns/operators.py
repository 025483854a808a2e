"""Making moves with the team's operators, be they compiled or plain Python."""

from __future__ import annotations

import copy
import time
from functools import partial
from typing import Any

import numpy as np

from tsp4d_core import FloatArray, IntArray, Run
from tsp4d_core.kernels.native import address_of
from tsp4d_plugins.lns.checks import (
    checked_choice,
    checked_cities,
    checked_order,
    checked_thresholds,
)
from tsp4d_plugins.lns.graft import Graft
from tsp4d_plugins.lns.insertion import best_place
from tsp4d_plugins.lns.loop import load, make_moves
from tsp4d_plugins.lns.repair import insert_queued
from tsp4d_plugins.lns.roles import Batch, Feedback
from tsp4d_plugins.lns.search import MOVE, Search
from tsp4d_plugins.lns.tally import Tally
from tsp4d_plugins.lns.turns import Steps
from tsp4d_plugins.lns.workspace import Workspace

# In the units of `MOVE.work`, which is one per city inserted or looked at.
_WORK_PER_MOVE = 10
_WORK_PER_PYTHON_CALL = 200
_SECONDS_PER_CALL = 0.03
# The last two operators are not the team's: the insertion that builds a plan, and doing nothing.
_BUILD, _NOTHING = -2, -1


def compile_late_kernels() -> None:
    """Compile the kernels that a run needs last."""
    search, path = Search(), np.zeros(1, dtype=np.int64)
    address_of(best_place, search, 0, 0.0)
    address_of(Graft.compiled, search, np.zeros(1))
    address_of(insert_queued, search, np.zeros(1))
    address_of(make_moves, search, 0, 0, 0.0)
    address_of(load, search, path, path)


class Operators:
    """The destroy operators of a run, and then its repair operators; and who decides on moves."""

    def __init__(self, run: Run, tally: Tally, memory: float) -> None:
        self._run, self._tally, self._memory = run, tally, memory
        self._deciders = {role: run.team[role] for role in ("choice", "acceptance")}
        self._keys = [*run.team.members("destroy"), *run.team.members("repair")]
        self._moves_per_call, self._done = 1, 0
        self._first_repair = len(run.team.members("destroy"))
        self._uses = np.zeros(len(self._keys), dtype=np.int64)
        addresses, settings, examples = [], [], (Search(), np.zeros(1))
        for key in self._keys:
            with run.team.acting(key):
                kernel = type(run.team[key]).compiled
                addresses.append(0 if kernel is None else address_of(kernel, *examples))
                settings.append([] if kernel is None else list(run.team[key].settings()))
        self._in_python = np.array(addresses) == 0
        self._addresses = np.array([*addresses, address_of(insert_queued, *examples), 0])
        self._settings = np.zeros((len(self._addresses), max(2, *map(len, settings))))
        for row, own in enumerate(settings):
            self._settings[row, : len(own)] = own

    def twin(self) -> Operators:
        """Those of another chain. A choice or an acceptance may remember its last batch."""
        run, twin = self._run, copy.copy(self)
        twin._deciders = {}
        for role, component in self._deciders.items():
            with run.team.acting(role):
                twin._deciders[role] = copy.deepcopy(component, {id(run): run})
        return twin

    def thresholds(self, batch: Batch) -> tuple[FloatArray, FloatArray]:
        with self._run.team.acting("acceptance"):
            return checked_thresholds(self._run, self._deciders["acceptance"], batch)

    def hand_to(self, search: Search) -> None:
        search.addresses, search.settings = self._addresses, self._settings

    def uses(self) -> dict[str, int]:
        """The number of moves that each operator took part in."""
        names = (f"{key} {self._run.team.names[key]}" for key in self._keys)
        return dict(zip(names, self._uses.tolist(), strict=True))

    def build(self, workspace: Workspace, cities: IntArray, bar: float) -> Steps[bool]:
        """Make a new current plan by inserting these cities. Return False if the run ended."""
        run, problem, search = self._run, workspace.problem, workspace.search
        workspace.keep(np.array([problem.home, problem.size]))
        cities = cities[np.lexsort((run.rng.random(len(cities)), problem.optional[cities]))]
        slowdown = 8 if search.kernels.walk_rules else 1
        for part in run.in_blocks(max(len(cities), 1), workspace.effort // 8 * slowdown):
            if part.start and not self._tally.room():
                return False
            is_last = part.stop >= len(cities)
            workspace.make_room(1, bar if is_last else -np.inf)
            workspace.fill_queue(cities[part])
            search.moves = moves = np.zeros(1, MOVE)
            moves["destroy"], moves["repair"], moves["margin"] = _NOTHING, _BUILD, np.inf
            yield from self._tally.make(partial(make_moves, search, 0, 1, 0.0), int(is_last))
        return True

    def move(
        self, workspace: Workspace, batch: Batch, margin: FloatArray, level: FloatArray
    ) -> Steps[FloatArray]:
        """Make up to one move per threshold, and return the current plan's cost after each."""
        run, search = self._run, workspace.search
        with run.team.acting("choice"):
            destroys, repairs = checked_choice(run, self._deciders["choice"], batch, len(margin))
        search.moves = moves = np.zeros(len(destroys), MOVE)
        moves["destroy"], moves["repair"] = destroys, repairs + self._first_repair
        moves["margin"], moves["level"] = margin[: len(moves)], level[: len(moves)]
        calls = self._in_python[destroys].astype(int) + self._in_python[moves["repair"]]
        cost, done = batch.cost, 0
        for index in np.flatnonzero(calls).tolist():
            cost, done = make_moves(search, done, index, cost), index
            if run.out_of_time:
                return moves["cost"][:done]
            self._act_in_python(workspace, moves[index])
        yield from self._tally.make(partial(self._make, search, done, cost), len(moves))
        moves = moves[: self._done]
        destroys, repairs, calls = (each[: self._done] for each in (destroys, repairs, calls))
        used = np.append(destroys, moves["repair"])
        self._uses += np.bincount(used, minlength=len(self._uses))
        feedback = Feedback(
            destroy=destroys,
            repair=repairs,
            gain=moves["gain"] / (batch.scale or 1.0),
            accepted=moves["accepted"] > 0,
            new_best=moves["new_best"] > 0,
            work=moves["work"] + _WORK_PER_MOVE + _WORK_PER_PYTHON_CALL * calls,
            memory=self._memory,
        )
        with run.team.acting("choice"):
            self._deciders["choice"].learn(run, feedback)
        return moves["cost"]

    def _make(self, search: Search, done: int, cost: float) -> None:
        """Make the rest of a batch in calls so short that the deadline and Ctrl-C are heard."""
        while done < len(search.moves):
            began, count = time.perf_counter(), min(self._moves_per_call, len(search.moves) - done)
            cost, done = make_moves(search, done, done + count, cost), done + count
            affordable = int(count * _SECONDS_PER_CALL / (time.perf_counter() - began + 1e-6))
            self._moves_per_call = max(1, min(affordable, 2 * self._moves_per_call))
            if self._run.out_of_time:
                break
        self._done = done

    def _act_in_python(self, workspace: Workspace, move: Any) -> None:
        """Do what the loop cannot of one move, and leave the rest to it."""
        run, order = self._run, workspace.visiting_order()
        destroy, repair = self._keys[move["destroy"]], self._keys[move["repair"]]
        if self._in_python[move["destroy"]]:
            with run.team.acting(destroy):
                removed = run.team[destroy].destroy(run, order.copy())
                workspace.fill_queue(np.unique(checked_cities(run, removed, "destroy")))
        else:
            type(run.team[destroy]).compiled(workspace.search, self._settings[move["destroy"]])
        move["destroy"] = _NOTHING
        if self._in_python[move["repair"]]:
            removed = workspace.take_queue()
            # A skipped city is offered only if it is optional, and not in place of its group's.
            is_alone = workspace.problem.structure.group_sizes[removed] == 1
            removed = removed[is_alone | np.isin(removed, order)]
            with run.team.acting(repair):
                repaired = run.team[repair].repair(run, order[~np.isin(order, removed)], removed)
                path = workspace.problem.path(checked_order(run, repaired))
            workspace.load(path, workspace.options_kept(path))
