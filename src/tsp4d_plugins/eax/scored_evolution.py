"""The evolution for any problem: members carry their options, and the terms judge them."""

import functools
import itertools
import math

import numpy as np

from tsp4d_core import FloatArray, IntArray, Run, Tours
from tsp4d_plugins.eax.branching import is_nearly_a_tour, lightest_tours
from tsp4d_plugins.eax.evolution import Evolution, Settings
from tsp4d_plugins.eax.scored_pool import ScoredPool, merit_of
from tsp4d_plugins.genetic.first_tours import STRAY_RANGE
from tsp4d_plugins.genetic.restarts import Stagnation, next_size
from tsp4d_plugins.toolkit.chunks import check_time
from tsp4d_plugins.toolkit.lin_kernighan import three_opt
from tsp4d_plugins.toolkit.orders import CITIES_TO_ENUMERATE
from tsp4d_plugins.toolkit.pricing import priced_problem
from tsp4d_plugins.toolkit.starts import greedy_tour
from tsp4d_plugins.toolkit.term_arrays import COST, choose_lightest

_PATIENCE = 12
# Once a smaller share of the couples has a better child, children take blocks of cycles.
_SHARE_FOR_BLOCKS = 0.5
_CITIES_FOR_ROUGH_SEEDS, _CITIES_FOR_RANDOM_SEEDS = 64, 500
_LIGHTEST_TOURS, _PRICE_ROUNDS = 24, 3
# Up to here the crossover needs no help, and a first run need not compile the branch and bound.
_FEW_CITIES = 25
_PRICE_STEP, _MOST_PRICE_STEP = 0.03, 0.1
_PENALTY_RISES = 3


class ScoredEvolution(Evolution[ScoredPool]):
    """Each parent gives way to its best child. Prices only guide the seeds and the joins."""

    work_per_iteration, work_per_batch = 50_000, 150_000
    is_leader_a_member = True

    def __init__(self, run: Run, settings: Settings) -> None:
        super().__init__(run, settings)
        self._priced, self._cities = priced_problem(run), run.instance.size
        self._chooser, self._prices = self._priced.chooser, self._priced.prices
        self._first_order = self._priced.quick_tour  # the leader until there is a population
        self._began, self._corrections = 0.0, 0
        self.work_per_leader = 400 * self._cities
        self._work_to_choose_legs = 1_000 + 10 * self._cities

    def leader(self) -> Tours:
        if self.pool is None:
            return self._priced.with_best_legs(self._first_order)
        ranked = np.lexsort((self.pool.fitness(), self.pool.is_over_limits()))
        return Tours(*self.pool.tours(ranked[:1]))

    def start(self) -> None:
        check_time(self.run)
        if self._cities <= CITIES_TO_ENUMERATE:
            self._try_every_order()
            self.report()
        while self._cities < 3:  # the one order has no other to differ from
            self.report()
        if self._cities <= _FEW_CITIES:
            # A first run compiles the leg choice here, while the other core has the crossover.
            self._chooser.choose(self._first_order)

    def _try_every_order(self) -> None:
        """So few cities have fewer orders than a population has members."""
        best = self._chooser.standing(self._first_order, self._chooser.choose(self._first_order))
        for rest in itertools.permutations(range(1, self._cities)):
            order = np.array((0, *rest))
            standing = self._chooser.standing(order, self._chooser.choose(order, best.to_beat))
            if standing < best:
                best, self._first_order = standing, order

    def new_population(self) -> ScoredPool:
        """Later populations get other prices, and so other legs to try."""
        run, size, prices = self.run, self.settings.population, self._prices
        if self.pool is not None:
            size = next_size(run, self.pool.size, self._began, size, self.settings.largest)
            prices = _varied(run, prices, 1)[0]
        self._began = run.seconds
        problem, graph = self._priced.priced_at(prices)
        seeds = run.seeds(size).view(np.int64).tolist()
        strays, own_prices = run.rng.uniform(*STRAY_RANGE, size), _varied(run, prices, size)
        strays[::16] = 0.0
        # Not far above the prices, so that members can cross a limit on the way to better.
        merit = merit_of(self._priced, problem, graph, math.exp(run.rng.uniform(0.2, 2.0)))
        pool = ScoredPool(graph, merit, size)

        def make(row: int) -> None:
            if row % 4 == 2 and self._cities <= _CITIES_FOR_RANDOM_SEEDS:
                order = np.random.default_rng(abs(seeds[row])).permutation(self._cities)
            else:
                order = greedy_tour(graph, strays[row], seeds[row])
            options = np.empty_like(order)
            # With few cities the best plan may be no local optimum at any price: leave half rough.
            if row % 2 and self._cities <= _CITIES_FOR_ROUGH_SEEDS:
                choose_lightest(problem._replace(prices=own_prices[row]), order, options)
            else:
                three_opt(graph, order)
                choose_lightest(problem, order, options)
            pool.put(row, order, options)
            if not row:
                self._first_order = order

        for rows in self.batches(size, 6 * self._cities + 200):
            self.seed(make, rows)
        return pool

    def mature(self, pool: ScoredPool) -> None:
        self.converge(pool)
        for _ in range(_PENALTY_RISES):
            if not pool.is_over_limits()[pool.fitness().argmin()]:
                break
            pool.merit.penalties[1:] *= 10
            self._breed_until_stalled(pool)
        # The first prices came from a rough tour, which leaves less time than a good one.
        if not self._will_branch(pool):
            self._move_prices(self.leader().order[0], _MOST_PRICE_STEP)

    def converge(self, pool: ScoredPool) -> None:
        self._breed_until_stalled(pool)
        self._choose_legs(pool)

    def _breed_until_stalled(self, pool: ScoredPool) -> None:
        stagnation, blocks = Stagnation(pool.fitness().min()), False
        cross = functools.partial(pool.cross, self.run, children=self.settings.children)
        while not stagnation.exceeds(_PATIENCE):
            pool.merit = pool.merit._replace(blocks=blocks)
            replaced = self.breed(pool, cross, self._cities * (2 if blocks else 1))
            stagnation.note(pool.fitness().min())
            if not replaced and blocks == self.settings.blocks:
                return
            if replaced < _SHARE_FOR_BLOCKS * pool.size:
                blocks = self.settings.blocks

    def _will_branch(self, pool: ScoredPool) -> bool:
        is_small = pool.size < 2 * _PRICE_ROUNDS or self._cities <= _FEW_CITIES
        return self.settings.immigrants and not is_small and is_nearly_a_tour(self._priced.graph)

    def admit_immigrants(self, pool: ScoredPool) -> None:
        """The best plan so far, and the lightest tours of a short branch and bound."""
        ranked, best = np.argsort(pool.fitness(), kind="stable").tolist(), self.run.best
        leader = pool.members.order[ranked[0]].astype(np.int64)
        if best is not None:
            pool.put(ranked.pop(), best.tours.order[0], best.tours.options[0])
        if not self._will_branch(pool):
            return
        # Which tours are lightest depends finely on the prices, so each round corrects them.
        rounds = _PRICE_ROUNDS if self._prices[1:].any() else 1
        count = min(_LIGHTEST_TOURS, 3 * len(ranked) // 4) // rounds
        for _ in range(rounds):
            graph = self._priced.priced_at(self._prices)[1]
            orders = lightest_tours(self.run, graph, leader, count)
            for order in orders:
                pool.put(ranked.pop(), order, self._chooser.choose(order))
                self.spend(self._work_to_choose_legs)
            if len(orders):
                self._corrections += 1
                self._move_prices(orders[0], _PRICE_STEP / self._corrections)

    def _move_prices(self, order: IntArray, most: float) -> None:
        """Go towards the prices that suit an order, by at most this share of each price."""
        if len(self._prices) > 1:
            reach = most * np.abs(self._prices)
            change = self._chooser.prices(order)[0] - self._prices
            self._prices = self._prices + change.clip(-reach, reach)

    def _choose_legs(self, pool: ScoredPool) -> None:
        """Choose the legs of the better members again, each distinct one once."""
        if self.run.instance.option_count == 1 or len(self._prices) == 1:
            return
        to_beat, fitness = np.inf, pool.fitness()
        distinct = np.unique(fitness, return_index=True)[1][: max(10, pool.size // 4)]
        for member, order, old in zip(distinct, *pool.tours(distinct), strict=True):
            options = self._chooser.choose(order, to_beat)
            loss = self._chooser.standing(order, options).to_beat
            pool.put(member, order, options)
            if loss >= to_beat and pool.fitness()[member] >= fitness[member]:
                pool.put(member, order, old)
            to_beat = min(to_beat, loss)
            self.spend(self._work_to_choose_legs)


def _varied(run: Run, prices: FloatArray, count: int) -> FloatArray:
    """Rows of other prices. The fewer the cities, the wider the duality gap that they must span."""
    factors = np.exp(run.rng.normal(0, 3 / run.instance.size**0.75, (count, len(prices))))
    factors[:, COST] = 1.0
    return prices * factors
