"""The textbook ants, which walk on candidate lists."""

from typing import Any, ClassVar, Literal

import attrs
import numpy as np

from tsp4d_core import (
    FloatArray,
    InputError,
    Instance,
    Objective,
    Range,
    Run,
    TourConstructor,
    Tours,
    Trails,
    parameter,
)
from tsp4d_core.rules import EVERY_RULE
from tsp4d_plugins.ants.candidate_lists import (
    candidate_legs,
    is_symmetric,
    lightest_pairs,
    make_lists,
    with_open_options_chosen,
)
from tsp4d_plugins.ants.detours import reroute
from tsp4d_plugins.ants.heuristics import Heuristic, InverseWeight, checked_desirability
from tsp4d_plugins.ants.leg_weights import priced_weights
from tsp4d_plugins.ants.rule_walk import rule_tables, walk_by_rules
from tsp4d_plugins.ants.walk import walk, wear_trails, weigh
from tsp4d_plugins.toolkit.chunks import in_chunks
from tsp4d_plugins.toolkit.neighbours import load_libraries

_FEW_OPTIONS = 3
_MOST_LATE_CITIES = 500_000


@attrs.define
class CandidateAnts(TourConstructor):
    """Ants that draw each leg from a candidate list with a probability proportional to τ^α·η^β.

    The role `heuristic` gives η. A list holds a city's nearest cities, each with its best few
    routes and vehicles; trails cover the lists only, and are mirrored on a symmetric problem. An
    ant whose candidates are all visited goes to the nearest unvisited city. Dorigo and Stützle,
    "Ant Colony Optimization" (2004), sections 3.3 and 3.8.
    """

    supports = EVERY_RULE

    uses: ClassVar[frozenset[str]] = frozenset({"heuristic"})

    alpha: float = parameter(
        1.0, "α, the power of the trail", at_least=0, at_most=1e6, tune=Range(0.25, 3)
    )
    beta: float = parameter(
        2.0, "β, the power of the heuristic", at_least=0, at_most=1e6, tune=Range(0.5, 8)
    )
    neighbours: int = parameter(20, "near cities per list", at_least=1, tune=Range(5, 50, True))
    options: int | Literal["auto"] = parameter(
        "auto",
        "lightest options kept for each near city; auto: 3, or all if the lists hold all cities",
        at_least=1,
        tune=("auto", 1, 2, 5),
    )
    pricing: bool = parameter(True, "price the horizon and any limits into the leg weights")
    rescue: bool = parameter(True, "while no plan is feasible, make some ants greedy")
    rotations: int = parameter(
        10, "tries per city to reroute an ant around missing legs", at_least=0, at_most=1000
    )
    fit: bool = parameter(True, "let the objective repair the tours, such as those that are late")

    def check(self, instance: Instance, objective: Objective) -> None:
        load_libraries(instance.cost_legs)

    def start(self, run: Run) -> None:
        terms = run.objective.terms(run.instance)
        if self.pricing and terms is not None and (terms.duration_legs is not None or terms.limits):
            run.weights = priced_weights(run, terms)
        self._weigh_pairs(run)
        self._used_once = self.neighbours, self.options, self.pricing
        # For a team that was put together by hand, or a constructor that only wraps this one.
        self._default_heuristic = InverseWeight()

    def make_trails(self, run: Run) -> Trails:
        instance, terms = run.instance, run.objective.terms(run.instance)
        few = instance.option_count if instance.size <= self.neighbours + 1 else _FEW_OPTIONS
        options = few if self.options == "auto" else self.options
        legs = candidate_legs(run, self._pairs, self.neighbours, options)
        sees_direction = self._rules is not None or (terms is not None and not terms.pooled_time)
        mirrored = not sees_direction and is_symmetric(run, self._pairs)
        return Trails(instance, legs, mirrored=mirrored)

    def construct(self, run: Run, trails: Trails, count: int) -> Tours:
        self._refresh(run, trails)
        choice_info = self._choice_info(trails)
        greedy_shares, seeds = self._greedy_shares(run, count), run.seeds(count)
        order, options = np.empty((2, count, run.instance.size), dtype=np.int64)

        def build(start: int, stop: int) -> None:
            ants = (array[start:stop] for array in (greedy_shares, seeds, order, options))
            self._walk(trails, choice_info, *ants)

        done = in_chunks(run, build, count, self._work_per_ant(trails))
        if not done.all():  # time is up, and a huge colony would take long to copy and repair
            rows = np.flatnonzero(done)[: max(1, _MOST_LATE_CITIES // run.instance.size)]
            order, options = order[rows], options[rows]
        return self._fitted(run, Tours.trusted(run.instance, order, options))

    def _fitted(self, run: Run, tours: Tours) -> Tours:
        if not self._pairs.weight.size and tours.options.min() < 0:
            # Without a matrix, the walk leaves some options open.
            tours = with_open_options_chosen(run.weight_legs, tours)
        if not self.fit or run.instance.rules.windows:  # there, `Run.score` fits them
            return tours
        with run.team.acting("objective"):
            fitted = run.objective.fit_tours(run.instance, tours)
            run.check(fitted)
            if len(fitted) != len(tours):
                raise InputError(f"fit_tours gave {len(fitted)} tours for {len(tours)}")
        return fitted

    def _weigh_pairs(self, run: Run) -> None:
        self._pairs, self._weighed = lightest_pairs(run, self.neighbours), run.weight_legs
        self._rules = rule_tables(run)
        self._listed: tuple[Trails, float, FloatArray] | None = None
        self._both_ways: FloatArray | None = None
        if self._pairs.weight.size and not run.instance.is_complete:
            weight, size = self._pairs.weight, run.instance.size
            linked = weight < np.inf
            if np.count_nonzero(linked) < size * (size - 1):
                self._two_way = np.array_equal(linked, linked.T)
                self._both_ways = np.stack((weight, weight.T))

    def _refresh(self, run: Run, trails: Trails) -> None:
        """Follow `run.weights`, η and the parameters, all of which may change during a run."""
        if self._weighed is not run.weight_legs:
            self._weigh_pairs(run)
        if self._used_once != (self.neighbours, self.options, self.pricing):
            raise InputError("neighbours, options and pricing cannot change during a run")
        if "heuristic" not in run.team.components:
            self._list(run, trails, self._default_heuristic)
            return
        with run.team.acting("heuristic"):
            self._list(run, trails, run.team["heuristic"])

    def _list(self, run: Run, trails: Trails, heuristic: Heuristic) -> None:
        given, listed = heuristic.desirability(run, trails), self._listed
        if listed and listed[:2] == (trails, self.beta) and np.array_equal(given, listed[2]):
            return
        self._lists = make_lists(run, trails, checked_desirability(given, trails), self.beta)
        self._listed = trails, self.beta, np.array(given)

    def _work_per_ant(self, trails: Trails) -> int:
        size = len(trails.levels)
        rerouting = 0 if self._both_ways is None else 2 * size * size * self.rotations
        if self._rules is not None:
            return 100 * trails.levels.size + 10 * size * size
        return 3 * trails.levels.size + size * size // 16 + rerouting

    def _greedy_shares(self, run: Run, count: int, least: float = 0.0) -> FloatArray:
        """Each ant's probability of taking the best leg outright."""
        if self.rescue and run.best is not None and not run.best.feasible[0]:
            # From not at all to wholly greedy, with a twentieth of the ants at the far end.
            return np.maximum(2 * run.rng.random(count) - 0.9, least)
        return np.full(count, float(least))

    def _choice_info(self, trails: Trails) -> FloatArray:
        choice_info = np.empty(trails.levels.shape)
        weigh(trails.levels, self._lists.heuristic, float(self.alpha), choice_info)
        return choice_info

    def _walk(self, trails: Trails, choice_info: FloatArray, *ants: Any) -> None:
        """`ants` are their greedy shares and seeds, and the order and options to fill."""
        if self._rules is not None:
            stepper, tables = self._rules
            walk_by_rules(stepper.copy(), tables, self._lists, choice_info, *ants)
            return
        walk(self._lists, self._pairs, trails.levels, float(self.alpha), choice_info, *ants)
        if self._both_ways is not None and self.rotations:
            graph = self._both_ways, self._two_way, self._pairs.legs
            reroute(*graph, self.rotations * len(trails.levels), *ants[1:])


@attrs.define
class AcsAnts(CandidateAnts):
    """The ants of Ant Colony System: mostly greedy, and weakening the trails that they use.

    With probability q0 an ant takes the leg with the most τ^α·η^β, and otherwise draws one. Each
    leg used gets τ ← (1 − ξ)·τ + ξ·τ₀, where τ₀ is its first level. So ants go one after another,
    on one thread. Dorigo and Gambardella, "Ant colony system: a cooperative learning approach to
    the traveling salesman problem" (1997).
    """

    supports = EVERY_RULE

    q0: float = parameter(
        0.9, "the probability of the greedy choice", at_least=0, at_most=1, tune=Range(0.3, 0.99)
    )
    xi: float = parameter(
        0.1,
        "ξ, the weight of the local update",
        at_least=0,
        at_most=1,
        tune=Range(0.01, 0.5, log=True),
    )

    def construct(self, run: Run, trails: Trails, count: int) -> Tours:
        self._refresh(run, trails)
        first, xi = np.array(trails.first, order="C"), float(self.xi)
        greedy_shares, seeds = self._greedy_shares(run, count, least=self.q0), run.seeds(count)
        order, options = np.empty((2, count, run.instance.size), dtype=np.int64)
        for ant in range(count):
            own = (array[ant : ant + 1] for array in (greedy_shares, seeds, order, options))
            self._walk(trails, self._choice_info(trails), *own)
            tour = order[ant], options[ant]
            wear_trails(self._lists, trails.levels, first, xi, trails.mirrored, *tour)
            if run.out_of_time:
                break
        return self._fitted(run, Tours(order[: ant + 1], options[: ant + 1]))
