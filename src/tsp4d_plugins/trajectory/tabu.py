"""Tabu search."""

from collections.abc import Iterator
from typing import Any, ClassVar

import attrs
import numpy as np

from tsp4d_core import IntArray, Range, Run, parameter
from tsp4d_core.kernels.native import step
from tsp4d_core.rules import EVERY_RULE
from tsp4d_plugins.lns import Batch
from tsp4d_plugins.lns.moves.changes import cut_city
from tsp4d_plugins.lns.moves.neighbourhoods import LEAST_GAIN
from tsp4d_plugins.lns.search import NONE, Search
from tsp4d_plugins.trajectory.moves import (
    apply,
    change,
    draw_below,
    hold,
    loss,
    moves_left,
    propose,
    propose_held,
    recall,
    shake,
    store,
    stored_loss,
)
from tsp4d_plugins.trajectory.solver import TrajectorySolver
from tsp4d_plugins.trajectory.trajectory import Trajectory

# Legs are hashed into this many entries, a prime.
_ENTRIES = 65_521
_SHAKING_MOVES = 15
# The steps made, and those since the best plan; this step's moves, and their least change.
_PROGRESS = np.dtype([("steps", "i8"), ("idle", "i8"), ("tried", "i8"), ("least", "f8")])


@attrs.define
class TabuSearch(TrajectorySolver):
    """Tabu search: make the best of some random moves that bring back no recently removed leg.

    A tabu move is allowed if it leads to the best plan so far. Glover, "Tabu search, part I"
    (1989), with the random tenure of Taillard, "Robust taboo search for the quadratic assignment
    problem" (1991).
    """

    supports: ClassVar[frozenset[str]] = EVERY_RULE
    preset: ClassVar[str] = "tabu"

    candidates: float = parameter(
        4.0, "moves tried in a step, per city", above=0, at_most=1e6, tune=Range(1, 100, log=True)
    )
    tenure: int = parameter(
        25,
        "the mean number of steps for which a removed leg is tabu; at most half the cities",
        at_least=0,
        at_most=10**9,
        tune=Range(2, 100, log=True),
    )
    patience: int = parameter(
        400,
        "steps without a better plan, after which it shakes the best one and goes on from there",
        at_least=1,
        tune=Range(20, 5000, log=True),
    )

    def follow(self, run: Run, trajectory: Trajectory, batches: Iterator[Batch]) -> None:
        tabu_until, best = np.zeros(_ENTRIES, dtype=np.int64), trajectory.shelf(1)
        progress = np.array([(0, 0, 0, np.inf)], _PROGRESS)
        candidates = max(1, round(self.candidates * run.instance.size))
        settings = candidates, min(self.tenure, run.instance.size // 2), self.patience
        for _ in batches:
            _search(trajectory.search, settings, tabu_until, best, progress[0])


@step
def _search(
    search: Search, settings: tuple[int, int, int], tabu_until: IntArray, best: IntArray, now: Any
) -> None:
    candidates, tenure, patience = settings
    current, record = loss(search), stored_loss(search, best, 0)
    while moves_left(search):
        propose(search)
        most = now.least
        if _is_tabu(search, tabu_until, now.steps):
            most = min(most, record - current - LEAST_GAIN * abs(record))
        added = change(search, most)
        if added < most and abs(added) > LEAST_GAIN * abs(current):
            now.least = added
            hold(search)
        now.tried += 1
        if now.tried == candidates:
            now.steps, now.tried, now.least = now.steps + 1, 0, np.inf
            if propose_held(search):
                _forbid_return(search, tabu_until, now.steps + draw_below(search, 2 * tenure + 1))
                apply(search)
            current, now.idle = loss(search), now.idle + 1
            if current < record - LEAST_GAIN * abs(record):
                record, now.idle = current, 0
                store(search, best, 0)
            elif now.idle >= patience:
                recall(search, best, 0)
                shake(search, _SHAKING_MOVES)
                current, now.idle = loss(search), 0


@step
def _entry(search: Search, city: int, other: int, option: int) -> int:
    """A leg and its reverse share an entry."""
    pair = min(city, other) * len(search.stops) + max(city, other)
    return (pair * len(search.vehicles) + option) % _ENTRIES


@step
def _is_tabu(search: Search, tabu_until: IntArray, steps: int) -> bool:
    for index in range(1, search.proposal.pieces):
        tail, piece = search.pieces[index - 1].last_city, search.pieces[index]
        if tabu_until[_entry(search, tail, piece.first_city, piece.option)] > steps:
            return True
    return False


@step
def _forbid_return(search: Search, tabu_until: IntArray, until: int) -> None:
    for index in range(search.proposal.pieces - 1):
        city = cut_city(search, index)
        stop = search.stops[city]
        if stop.successor != NONE:
            tabu_until[_entry(search, city, stop.successor, stop.option)] = until
