"""The loop of the solver `eax`: populations in turn, each seeded and bred until it stalls."""

import contextlib
import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Generic, Protocol, TypeVar

from tsp4d_core import IntArray, Run, Tours, require_terms
from tsp4d_plugins.eax.pool import MatingPool
from tsp4d_plugins.genetic.selection import ring_couples
from tsp4d_plugins.toolkit.chunks import OutOfTimeError, share_out

_Pool = TypeVar("_Pool", bound=MatingPool)
_WORK_PER_CALL = 800


class Settings(Protocol):
    """The solver's parameters."""

    population: int
    largest: int
    children: int
    blocks: bool
    immigrants: bool


class _FinishedError(Exception):
    """Leaves the search once the run has ended."""


class Evolution(ABC, Generic[_Pool]):
    """The loop, and its account of work. A subclass says how members are made and judged.

    Work is counted in cities: crossing one couple is as many as the instance has. It decides when
    an iteration ends, so that a limit on iterations gives the same plan on any machine.

    What only one thread can do, such as scoring the leader, waits in `chores`. That thread does
    them while the others begin the next batch, so a chore must not read a member.
    """

    work_per_iteration: int
    work_per_batch: int  # which the threads share
    work_per_leader: int  # since improving and scoring a leader takes a while
    is_leader_a_member: bool

    def __init__(self, run: Run, settings: Settings) -> None:
        self.run, self.settings = run, settings
        self.pool: _Pool | None = None  # once all its members are made
        self.chores: list[Callable[[], object]] = []
        self._work = self._work_since_leader = 0
        # The local searches for inexact terms are random, and gain from every further call.
        self._wants_every_leader = not require_terms(run.instance, run.objective).exact or any(
            limit is not None for limit in (run.budget.stagnation, run.budget.tours)
        )

    def search(self) -> None:
        """Evolve one population after another, until the run ends."""
        with contextlib.suppress(_FinishedError):
            try:
                self.start()
                while True:
                    self._evolve_one_population()
            except OutOfTimeError:
                self.report()
        self.pool = None  # it refers back to this, so only the garbage collector would free it

    def _evolve_one_population(self) -> None:
        pool = self.pool = self.new_population()
        self.mature(pool)
        self.catch_up()
        if self.settings.immigrants:
            self.admit_immigrants(pool)
        self.converge(pool)
        self.report()
        self.run.count("restarts")

    @abstractmethod
    def start(self) -> None:
        """Do what comes before the first population."""

    @abstractmethod
    def new_population(self) -> _Pool:
        """Choose a size, and `seed` a pool."""

    @abstractmethod
    def mature(self, pool: _Pool) -> None:
        """`breed` until a strong tour would no longer draw all members to itself."""

    @abstractmethod
    def admit_immigrants(self, pool: _Pool) -> None:
        """Replace the worst members by strong tours from outside."""

    @abstractmethod
    def converge(self, pool: _Pool) -> None:
        """`breed` until the best member stays the same."""

    @abstractmethod
    def leader(self) -> Tours:
        """The best tour at this moment."""

    def seed(self, make: Callable[[int], object], rows: range) -> None:
        """Call `make(row)` for each of these members, on the run's threads."""
        share_out(self.run, lambda _, item: make(rows[item]), len(rows), self.catch_up)

    def breed(self, pool: _Pool, cross: Callable[[IntArray], int], work_each: int) -> int:
        """One generation. `cross` takes some couples, and says how many parents it changed."""
        pool.begin_generation(self.run)
        pool.meanwhile = self.catch_up
        ring, changed = ring_couples(self.run, pool.size), 0
        for rows in self.batches(pool.size, work_each):
            with self.run.reserving(1):  # the evaluation that scores the last leader
                changed += cross(ring[rows.start : rows.stop])
        return changed

    def batches(self, members: int, work_each: int) -> Iterator[range]:
        """Cover the members with short ranges, and `spend` the work of each when it is done."""
        step = 2 * max(2, self.work_per_batch // work_each // 2)
        for first in range(0, members, step):
            rows = range(first, min(first + step, members))
            yield rows
            self._spend_later(len(rows) * work_each + _WORK_PER_CALL)

    def spend(self, work: int) -> None:
        """Count work that is done, and end the iterations that it fills."""
        self.catch_up()
        self._spend_later(work)
        self.catch_up()

    def catch_up(self) -> None:
        """Do the chores."""
        while self.chores:
            self.chores.pop(0)()

    def _spend_later(self, work: int) -> None:
        run = self.run
        if run.out_of_time or run.evaluations_left <= 1:
            self.report()
        ends_iteration = self._work + work >= self.work_per_iteration
        leader = self.leader() if ends_iteration and self.is_leader_a_member else None
        self.chores.append(functools.partial(self._count, work, leader))
        if run.budget.evaluations is not None:  # the next batch must know what is left
            self.catch_up()

    def _count(self, work: int, leader: Tours | None) -> None:
        run = self.run
        self._work += work
        self._work_since_leader += work
        while self._work >= self.work_per_iteration and not run.out_of_time:
            self._work -= self.work_per_iteration
            is_due = self._wants_every_leader or self._work_since_leader >= self.work_per_leader
            if is_due or run.best is None or run.iteration + 1 == run.budget.iterations:
                self._score(self.leader() if leader is None else leader)
            self._end_iteration(leader)

    def report(self) -> None:
        """End an iteration now, with the latest leader."""
        self.catch_up()
        self._work = 0
        self._score(self.leader())
        self._end_iteration()

    def _score(self, leader: Tours) -> None:
        self._work_since_leader = 0
        self.run.score(self.run.improve(leader))

    def _end_iteration(self, leader: Tours | None = None) -> None:
        self.run.end_iteration()
        if self.run.finished:
            if self._work_since_leader and self.run.out_of_time:  # as when a callback stops it
                self._score(self.leader() if leader is None else leader)
            raise _FinishedError
