"""The one context argument of every role."""

from __future__ import annotations

import contextlib
import functools
import itertools
import zlib
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tsp4d_core import clock
from tsp4d_core.display import counted
from tsp4d_core.errors import InputError, attributed
from tsp4d_core.interfaces.budget import Budget
from tsp4d_core.interfaces.colony import Colony
from tsp4d_core.interfaces.ranking import Ranker, Standing, checked_stays, checked_weights
from tsp4d_core.interfaces.team import Team
from tsp4d_core.interfaces.trails import Trails
from tsp4d_core.model import ComputedLegs, FloatArray, Improvement, Instance, Legs, Tours
from tsp4d_core.model.arrays import shared_zeros

Observer = Callable[["Run"], object]
_Shared = TypeVar("_Shared")

_CELLS_PER_BLOCK = 2_000_000
# About what a nearest-neighbour tour takes per leg of the instance, scoring included.
_SECONDS_PER_GREEDY_CELL, _MOST_SECONDS_FOR_GREEDY = 2e-9, 0.15


class SetUpTooLong(BaseException):
    """Ends a run before its first iteration. It is no `Exception`, so no component is blamed."""


class _OutOfEvaluations(BaseException):
    """Ends a local search. It is no `Exception`, so the search neither catches nor is blamed."""


class Run:
    """The problem, the state of the search, and the services of the framework.

    Attributes:
        instance, objective, team, budget, seed, threads: what was asked for.
        iteration: the iterations that have ended; 0 during the first.
        best: the best plan so far as a colony of one, feasible or not. It may be a warm start.
        colony, trails: the solver's latest colony and its trails, where it has them.
        counts: `tours`, `evaluations`, `infeasible` tours, and whatever components `count`.
        history, improvements, bound, details: as in `Result`. A solver may add to `details`.
        proof_tolerance: how near `bound` a plan must be to count as optimal.
        message: why no plan exists, once that is proven.
        proven_by: the component that offered the bound or proved infeasibility, in words.
    """

    def __init__(
        self,
        instance: Instance,
        team: Team,
        budget: Budget,
        *,
        seed: int = 0,
        threads: int = 1,
        on_iteration: Sequence[Observer] = (),
        on_new_best: Sequence[Observer] = (),
    ) -> None:
        self.instance, self.team, self.objective = instance, team, team.objective
        self.budget, self.seed, self.threads = budget, seed, threads
        self.iteration = 0
        self.best: Colony | None = None
        self.colony: Colony | None = None
        self.trails: Trails | None = None
        self.counts: Counter[str] = Counter(tours=0, evaluations=0)
        self.history: list[dict[str, float | None]] = []
        self.improvements: list[Improvement] = []
        self.bound: float | None = None
        self.details: dict[str, Any] = {}
        self.message: str | None = None
        self.proven_by: str | None = None
        self._ranker = Ranker(instance, team)
        self._on_iteration, self._on_new_best = on_iteration, on_new_best
        self._standing: Standing = (np.inf, np.inf, np.inf)
        self._improved_in = -1
        self._reserved, self._is_improving = 0, False
        self.proof_tolerance = 0.0
        self._asked_to_stop: str | None = None
        self._row: dict[str, float] = {}
        self._streams: dict[str, np.random.Generator] = {}
        self._shared: dict[Hashable, Any] = {}
        self._weights: Legs | None = None
        self._pool: ThreadPoolExecutor | None = None
        self._began = clock.now()

    def start(self) -> None:
        """Start the components. The framework calls this, and `close`."""
        for role, component in self.team.components.items():
            with self.team.acting(role):
                component.start(self)

    def close(self) -> None:
        """End the run's threads."""
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None

    def shared(self, key: Hashable, factory: Callable[[], _Shared]) -> _Shared:
        """The object that this run's components share under `key`. `factory` makes it, once."""
        if key not in self._shared:
            self._shared[key] = factory()
        found: _Shared = self._shared[key]
        return found

    # Randomness and threads

    @property
    def rng(self) -> np.random.Generator:
        """The acting role's own random stream. Swapping one role changes no other's draws."""
        role = self.team.acting_role or "observer"
        if role not in self._streams:
            self._streams[role] = np.random.default_rng([self.seed, zlib.crc32(role.encode())])
        return self._streams[role]

    def seeds(self, count: int) -> NDArray[np.uint64]:
        """Seeds from `rng`. With one per ant, the thread count cannot change a draw."""
        return self.rng.bit_generator.random_raw(count)

    def parallel(self, task: Callable[[int, int], object], count: int) -> None:
        """Cover range(count) with calls of `task(start, stop)`, one per thread."""
        parts = min(self.threads, count)
        if parts <= 1:
            task(0, count)
            return
        self._pool = self._pool or ThreadPoolExecutor(self.threads - 1)
        own, *others = itertools.pairwise(count * part // parts for part in range(parts + 1))
        futures = [self._pool.submit(task, *span) for span in others]
        task(*own)
        for future, span in zip(futures, others, strict=True):
            if future.cancel():  # its thread has not woken yet
                task(*span)
            else:
                future.result()

    # Guidance

    @property
    def weights(self) -> FloatArray:
        """The guiding leg array: at first `leg_weights`. A pricing component may replace it."""
        legs = self.weight_legs
        return legs.build(self._check_set_up) if isinstance(legs, ComputedLegs) else legs

    @weights.setter
    def weights(self, weights: Legs) -> None:
        self._weights = checked_weights(weights, self.instance)

    @property
    def weight_legs(self) -> Legs:
        """`weights`, or `ComputedLegs` in their place on a large instance from coordinates."""
        return self._ranker.leg_weights if self._weights is None else self._weights

    @functools.cached_property
    def greedy_loss(self) -> float:
        """The loss of a nearest-neighbour tour: the scale for first trails and limits."""
        return self._ranker.greedy_loss(self.weight_legs, self._find_stays)

    @property
    def ideal(self) -> float | None:
        """The objective's `ideal`."""
        return self._ranker.ideal

    # Plans and proofs

    def score(self, tours: Tours, stays: ArrayLike | None = None) -> Colony:
        """Find the stays unless they are given, evaluate, rank, and keep the best.

        Every plan counts as an evaluation. Those that the solver scores also count as tours,
        and become `colony`.
        """
        self.check(tours)
        if self._is_improving and len(tours) > self.evaluations_left:
            raise _OutOfEvaluations
        self.counts["evaluations"] += len(tours)  # first, so that a swarm sees what is left for it
        given = self._find_stays if stays is None else checked_stays(stays, tours)
        colony, standing = self._ranker.rank(tours, given, lambda: self.out_of_time)
        if self.team.acting_role == "solver":
            infeasible = int(np.count_nonzero(colony.violation))
            self.counts["tours"] += len(tours)
            self.counts["infeasible"] += infeasible
            self._row["infeasible_share"] = infeasible / len(tours)
            self.colony = colony
        if standing < self._standing:
            self._keep(colony[0], standing)
        return colony

    def improve(self, tours: Tours) -> Tours:
        """Run the local search on `tours`, and check what it returns.

        The evaluations to score them afterwards are reserved. A search that asks `score` for more
        than the rest is ended there, and the tours come back unchanged.
        """
        was_improving, self._is_improving = self._is_improving, True
        try:
            with self.reserving(len(tours)), self.team.acting("local_search"):
                improved = self.team.local_search.improve(self, tours)
                self.check(improved)
                if len(improved) != len(tours):
                    given = counted(len(tours), "tour")
                    raise InputError(f"improve was given {given}, but gave {len(improved)}")
        except _OutOfEvaluations:
            return tours
        finally:
            self._is_improving = was_improving
        return improved

    def check(self, tours: Tours) -> None:
        """Raise unless these are valid tours. Call it before a kernel indexes with a plugin's."""
        if not isinstance(tours, Tours):
            raise InputError(f"expected Tours, not {type(tours).__name__}")
        tours.check(self.instance)

    def _find_stays(self, tours: Tours) -> FloatArray:
        if "stay" not in self.team.components:
            return shared_zeros(tours.order.shape, np.float64)
        with self.team.acting("stay"):
            return checked_stays(self.team.stay.optimize(self, tours), tours)

    def _keep(self, best: Colony, standing: Standing) -> None:
        self.best, self._standing, self._improved_in = best, standing, self.iteration
        if best.feasible[0]:
            found = (self.iteration, self.counts["tours"], self.seconds, float(best.value[0]))
            self.improvements.append(Improvement(*found, self.counts["evaluations"]))
            self._notify(self._on_new_best)

    @property
    def best_value(self) -> float | None:
        """The value of the best feasible plan so far."""
        return self.improvements[-1].value if self.improvements else None

    def offer_bound(self, value: float, tolerance: float = 0.0) -> None:
        """Report that no plan is better than `value`. A plan within `tolerance` is optimal."""
        sign = self.objective.sense.sign
        if np.isfinite(value) and (self.bound is None or sign * value <= sign * self.bound):
            self.bound, self.proof_tolerance = float(value), tolerance
            self._note_prover()

    def prove_infeasible(self, message: str) -> None:
        """Report that no feasible plan exists, and why."""
        self.message = message
        self._note_prover()

    def _note_prover(self) -> None:
        role = self.team.acting_role
        self.proven_by = None if role is None else self.team.label(role)

    @property
    def proof(self) -> str | None:
        """What is proven so far: "optimal", "infeasible" or None."""
        if self.best_value is None:
            return None if self.message is None else "infeasible"
        if self.bound is None:
            return None
        gap = self.objective.sense.sign * (self.bound - self.best_value)
        return "optimal" if gap <= self.proof_tolerance else None

    # Bookkeeping

    def count(self, name: str, amount: int = 1) -> None:
        """Add to a counter, such as `restarts`, or `evaluations` made inside a kernel."""
        self.counts[name] += int(amount)

    def record(self, name: str, value: float) -> None:
        """Put a diagnostic into this iteration's row of the history."""
        self._row[name] = float(value)

    def end_iteration(self, count: int = 1) -> None:
        """End an iteration, or a batch of `count`: add a row of history and call the observers."""
        self.iteration += count
        totals = {"iteration": self.iteration, "seconds": self.seconds, "best": self.best_value}
        self.history.append({**totals, **self.counts, **self._row})
        self._row = {}
        self._notify(self._on_iteration)
        if "stop" in self.team.components and self._asked_to_stop is None:
            with self.team.acting("stop"):
                verdict = self.team["stop"].should_stop(self)
                if not isinstance(verdict, bool | np.bool_):
                    raise InputError(f"should_stop must return True or False, not {verdict!r}")
            if verdict:
                self.stop("stop")

    def _notify(self, observers: Sequence[Observer]) -> None:
        if not observers:
            return
        # An observer draws from no role's stream, and its errors are no role's fault.
        role, self.team.acting_role = self.team.acting_role, None
        try:
            for observer in observers:
                observer(self)
        except Exception as error:
            attributed(error)
            raise
        finally:
            self.team.acting_role = role

    # The budget

    @property
    def seconds(self) -> float:
        """The seconds used so far, without the time spent on compiling."""
        return clock.now() - self._began

    @property
    def seconds_left(self) -> float:
        """The seconds until the deadline; inf without one."""
        return np.inf if self.budget.seconds is None else self.budget.seconds - self.seconds

    @property
    def out_of_time(self) -> bool:
        """True after the deadline, Ctrl-C or `stop`. Poll it between kernel calls in long work."""
        return self._asked_to_stop is not None or self.seconds_left <= 0

    @property
    def evaluations_left(self) -> float:
        """How many more plans the budget lets the run score; inf without that limit."""
        limit, spent = self.budget.evaluations, self.counts["evaluations"] + self._reserved
        return np.inf if limit is None else max(0, limit - spent)

    @contextlib.contextmanager
    def reserving(self, evaluations: int) -> Iterator[None]:
        """A context that keeps `evaluations` for the caller: `evaluations_left` omits them."""
        self._reserved += evaluations
        try:
            yield
        finally:
            self._reserved -= evaluations

    def in_blocks(self, rows: int, cells_per_row: int) -> Iterator[slice]:
        """Cover range(rows) with small slices, so that a long set-up can be stopped.

        If time has run out in the first iteration, the run ends between two of them, or on a large
        instance before the first. If it has no plan yet, it gets a nearest-neighbour tour, and a
        warning says so.
        """
        step = max(1, _CELLS_PER_BLOCK // max(1, cells_per_row))
        for start in range(0, rows, step):
            if start or self.instance.cost_legs.size > _CELLS_PER_BLOCK:
                self._check_set_up()
            yield slice(start, min(start + step, rows))

    def build_matrices(self) -> None:
        """Store computed legs as arrays now, ending the run as `in_blocks` does if time is up."""
        for legs in (self.instance.cost_legs, self.instance.time_legs, self.weight_legs):
            if isinstance(legs, ComputedLegs):
                legs.build(self._check_set_up)

    def _check_set_up(self) -> None:
        cells = self.instance.size**2 * self.instance.option_count * (self.best is None)
        needed = min(cells * _SECONDS_PER_GREEDY_CELL, _MOST_SECONDS_FOR_GREEDY)
        if not self.iteration and (self.out_of_time or self.seconds_left < needed):
            raise SetUpTooLong

    def affordable(self, tours: int) -> int:
        """How many of `tours` the limits on tours and evaluations still allow."""
        tours = int(min(tours, max(1, self.evaluations_left)))
        limit = self.budget.tours
        return tours if limit is None else min(tours, limit - self.counts["tours"])

    def stop(self, reason: str = "request") -> None:
        """End the run soon. It is safe to call from a callback or another thread."""
        self._asked_to_stop = reason

    @property
    def finished(self) -> bool:
        """Whether the run must end. `stopped_by` says why."""
        return self.stopped_by is not None

    @property
    def stopped_by(self) -> str | None:
        """Why the run must end, or None."""
        if self._asked_to_stop is not None:
            return self._asked_to_stop
        target, best = self.budget.target, self.best_value
        if target is not None and best is not None:
            rounding = 1e-12 * abs(target)
            if self.objective.sense.sign * (target - best) <= rounding:
                return "target"
        return next((name for name, share in self._shares() if share >= 1), None)

    @property
    def progress(self) -> float:
        """The largest share of any limit that is used, from 0 to 1."""
        return min(1.0, max((share for _, share in self._shares()), default=0.0))

    def _shares(self) -> list[tuple[str, float]]:
        budget = self.budget
        limits = (
            ("iterations", self.iteration, budget.iterations),
            ("tours", self.counts["tours"], budget.tours),
            ("evaluations", self.counts["evaluations"], budget.evaluations),
            ("seconds", self.seconds, budget.seconds),
            ("stagnation", self.iteration - self._improved_in - 1, budget.stagnation),
        )
        return [(name, used / limit) for name, used, limit in limits if limit is not None]
