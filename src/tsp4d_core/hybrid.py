"""The orchestrator that joins the roles."""

from __future__ import annotations

import functools
import weakref
from collections.abc import Callable
from typing import ClassVar, Literal

import attrs
import numpy as np

from tsp4d_core.errors import InputError, RefusalError
from tsp4d_core.interfaces import Colony, Objective, Range, Run, Solver, Trails, parameter
from tsp4d_core.model import Instance, Tours, read_only
from tsp4d_core.model.component import EVERY_RULE

MAX_COLONY_CELLS = 60_000_000
DIAGNOSTICS_PERIOD = 10
_ANTS_FOR_MANY_CITIES = 25
# An update of more levels or legs than this takes a while, so a run that is ending leaves it out.
_MANY_LEVELS, _MANY_LEGS = 5_000_000, 100_000
# At most about what scoring and depositing take per city of a tour, and how late they may end.
_SECONDS_PER_CITY, _GRACE_SECONDS = 2e-7, 0.05


@attrs.define
class Hybrid(Solver):
    """Construct tours, improve them, find their stays, keep the best and update the trails.

    This is the loop of Khanra et al. (2018), section 3, with a place for a local search.
    """

    uses: ClassVar[frozenset[str]] = frozenset({"constructor", "local_search", "stay", "pheromone"})
    preset: ClassVar[str | None] = "paper"

    supports: ClassVar[frozenset[str]] = EVERY_RULE

    ants: int | Literal["cities"] = parameter(
        20,
        "tours per iteration; `cities` for one per city, but 25 above 7,745 cities",
        at_least=1,
        tune=Range(5, 100, log=True),
    )

    def solve(self, run: Run) -> None:
        run.trails = trails = _first_trails(run)
        if run.threads > 1:  # through a proxy, as a cycle would keep the arrays after the run
            trails._parallel = functools.partial(Run.parallel, weakref.proxy(run))
        while True:
            tours = _construct(run, trails, run.affordable(self._colony_size(run.instance)))
            colony = run.score(_in_time(run, run.improve(_in_time(run, tours))))
            is_large = trails.levels.size > _MANY_LEVELS or colony.tours.order.size > _MANY_LEGS
            if not (run.out_of_time and is_large):
                _update(run, trails, colony)
            run.end_iteration()
            if run.finished:
                return

    def check(self, instance: Instance, objective: Objective) -> None:
        if self._colony_size(instance) * instance.size > MAX_COLONY_CELLS:
            raise RefusalError(
                f"{self._colony_size(instance):,} ants are too many for {instance.size} cities; "
                f"the most is {MAX_COLONY_CELLS // instance.size:,}"
            )

    def _colony_size(self, instance: Instance) -> int:
        if self.ants != "cities":
            return self.ants
        return instance.size if instance.size**2 <= MAX_COLONY_CELLS else _ANTS_FOR_MANY_CITIES


def _first_trails(run: Run) -> Trails:
    with run.team.acting("constructor"):
        trails = run.team.constructor.make_trails(run)
        if not isinstance(trails, Trails):
            raise InputError(f"make_trails must return Trails, not {type(trails).__name__}")
    with run.team.acting("pheromone"):
        run.team.pheromone.initialize(run, trails)
        trails.check()
    first = np.empty(trails.levels.shape)
    for rows in run.in_blocks(len(first), first[0].size):
        first[rows] = trails.levels[rows]
    trails.first = read_only(first)
    run.count("restarts", 0)
    return trails


def _construct(run: Run, trails: Trails, count: int) -> Tours:
    with run.reserving(count), run.team.acting("constructor"):
        tours = run.team.constructor.construct(run, trails, count)
        run.check(tours)
        if len(tours) > count or (len(tours) < count and not run.out_of_time):
            raise InputError(f"construct was asked for {count} tours, but gave {len(tours)}")
    return tours


def _in_time(run: Run, tours: Tours) -> Tours:
    """The tours, less those of a huge colony that there is no time left to score."""
    seconds = _GRACE_SECONDS + (0.0 if run.out_of_time else run.seconds_left)
    most = seconds / (_SECONDS_PER_CITY * run.instance.size)
    return tours if most >= len(tours) else tours[: max(1, int(most))]


def _update(run: Run, trails: Trails, colony: Colony) -> None:
    with run.team.acting("pheromone"):
        update: Callable[..., object] = run.team.pheromone.update
        if update(run, trails, colony) is not None:
            raise InputError("update must change the trails in place, and return nothing")
        trails.check()
    if run.iteration % DIAGNOSTICS_PERIOD == 0:
        run.record("branching", trails.branching())
        run.record("entropy", trails.entropy())
