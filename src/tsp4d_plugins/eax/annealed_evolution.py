"""The evolution for many cities on symmetric legs: members are judged by their priced weight."""

import math

import numpy as np

from tsp4d_core import IntArray, Run, Tours
from tsp4d_plugins.eax.annealing import AnnealedPool
from tsp4d_plugins.eax.evolution import Evolution, Settings
from tsp4d_plugins.toolkit.array_tour import Cities
from tsp4d_plugins.toolkit.chunks import check_time
from tsp4d_plugins.toolkit.graph import tour_weight
from tsp4d_plugins.toolkit.greedy_edges import greedy_order
from tsp4d_plugins.toolkit.lin_kernighan import kick, new_search, settle
from tsp4d_plugins.toolkit.nearest_merger import merged_order
from tsp4d_plugins.toolkit.sparse_problem import sparse_problem

_LEAST_WORK, _LEAST_COUPLES, _COUPLES_PER_SEED = 120_000, 22, 5
_ITERATIONS_PER_LEG_CHOICE = 8
_MOST_CITIES_STORED = 8_000_000
_CITIES_PER_CHILDREN = 250
# A few merged tours soon mend the incumbent. But a large population ends better without them.
_MERGED_TOURS, _MOST_MEMBERS_WITH_MERGED = range(0, 10, 2), 60

_HOT, _COLD = 0.15, 0.004
_GENERATIONS, _STALLED_GENERATIONS = 40, 4
# Shares of the cooling: when the prices are found again, and when the population is mature.
_REPRICE_AT, _MATURE_AT = 0.5, 0.8
_PRICE_TOLERANCE = 0.002

# Under a time limit. A member takes about so many times as long as its first tour did.
_GROWTH, _FEWEST_MEMBERS, _SEEDS_PER_MEMBER = 3, 5, 3.8
_COOLING_SHARE, _MOST_STRETCH = 0.85, 3
_CITIES_PER_KICK, _MOST_KICKS = 16, 1000


class AnnealedEvolution(Evolution[AnnealedPool]):
    """Each population cools until its members agree.

    Most of its gain comes late. So an *incumbent* tour stands beside it, and takes every gain that
    a crossover with a member offers. A run that is stopped early has a good plan in it.
    """

    is_leader_a_member = False

    def __init__(self, run: Run, settings: Settings) -> None:
        super().__init__(run, settings)
        self._problem, self._cities = sparse_problem(run), run.instance.size
        self._prices = self._problem.prices
        self._children = settings.children * math.ceil(self._cities / _CITIES_PER_CHILDREN)
        self._tours_made = 0
        self._best_order = self._problem.numbers[self._problem.quick_tour].astype(np.uint32)
        self._leader = self._with_best_legs(self._problem.quick_tour)
        self.work_per_iteration = max(_LEAST_WORK, _LEAST_COUPLES * self._cities)
        self.work_per_batch = self.work_per_leader = self.work_per_iteration
        if run.instance.option_count > 1:
            self.work_per_leader *= _ITERATIONS_PER_LEG_CHOICE

    def leader(self) -> Tours:
        order = self._problem.cities[self._best_order]
        if not np.array_equal(order, self._leader.order[0]):
            self._leader = self._with_best_legs(order)
        return self._leader

    def _with_best_legs(self, order: IntArray) -> Tours:
        return Tours(order, self._problem.chooser.choose(order))

    def start(self) -> None:
        run = self.run
        if run.affordable(2) > 1:
            run.score(self._leader)  # a plan at once, as the candidates take a while
        self._graph = self._problem.graph
        check_time(run)
        began = run.seconds
        self._incumbent = AnnealedPool(self._graph, 1)
        self._offer(self._local_optimum(merged_order(self._graph, self._seeds(1)[0])))
        self._best_order = self._incumbent.lightest()  # which changes in place
        self._seconds_each = _SEEDS_PER_MEMBER * (run.seconds - began) / run.threads
        self.report()
        assert run.best is not None  # a warm start, or what the local search made of this tour
        self._offer(self._problem.numbers[run.best.tours.order[0]])
        self._kick_incumbent()

    def _seeds(self, count: int) -> list[int]:
        return list(map(int, self.run.seeds(count) >> np.uint64(1)))

    def _local_optimum(self, order: Cities) -> Cities:
        search = new_search(order)
        settle(self.run, self._graph, search, search.tour.order)
        return search.tour.order

    def _offer(self, order: Cities) -> None:
        """Make this order the incumbent, unless it is heavier."""
        if tour_weight(self._graph, order) <= self._incumbent.weights[0]:
            self._incumbent.put(0, order)

    def _kick_incumbent(self) -> None:
        self.catch_up()
        search = new_search(self._best_order)
        kicks = min(self._cities // _CITIES_PER_KICK, _MOST_KICKS)
        kicks = int(min(kicks, self.run.evaluations_left - 1))
        kick(self.run, self._graph, search, kicks)
        self.run.count("evaluations", kicks)
        self._offer(search.tour.order)
        self.spend(self.work_per_iteration)

    def new_population(self) -> AnnealedPool:
        run, size = self.run, self._next_size()
        while size < _FEWEST_MEMBERS <= self.settings.population:  # too little time is left
            if run.seconds_left > self._seconds_each * run.threads / _SEEDS_PER_MEMBER:
                self._seed_population(run.threads)
            self._kick_incumbent()
        self.pool = None  # its memory is needed
        self._began, pool = run.seconds, self._seed_population(size)
        self._generation, self._cooling_began = 0, run.seconds
        self._cooling_seconds = max(_COOLING_SHARE * run.seconds_left, 1e-9)
        return pool

    def _seed_population(self, size: int) -> AnnealedPool:
        pool, seeds = AnnealedPool(self._graph, size), self._seeds(size)
        made, self._tours_made = self._tours_made, self._tours_made + size

        def make(row: int) -> None:
            is_merged = made + row in _MERGED_TOURS and size <= _MOST_MEMBERS_WITH_MERGED
            construct = merged_order if is_merged else greedy_order
            pool.put(row, self._local_optimum(construct(self._graph, seeds[row])))

        for rows in self.batches(size, _COUPLES_PER_SEED * self._cities):
            self.seed(make, rows)
            for row in rows:
                self._merge(pool, row)
        return pool

    def _next_size(self) -> int:
        """Populations grow. The last one that the time allows uses all of it, and cools slowly."""
        run, size = self.run, self.settings.population
        largest = max(size, min(self.settings.largest, _MOST_CITIES_STORED // self._cities))
        if self.pool is not None:
            self._seconds_each = (run.seconds - self._began) / self.pool.size
            size = min(_GROWTH * self.pool.size, largest)
        affordable = run.seconds_left / max(self._seconds_each, 1e-9)
        is_last = affordable <= min(8 * size, 2 * largest)
        self._generations = _GENERATIONS * (_MOST_STRETCH if is_last else 1)
        return int(min(max(affordable, 2), largest)) if is_last else size

    def _merge(self, pool: AnnealedPool, row: int) -> None:
        """Let the incumbent take every child with this member that gains."""
        links = pool.members.links[row].copy()

        def merge() -> None:
            self._incumbent.parents[0] = links
            with self.run.reserving(1):  # the evaluation that scores the last leader
                self._incumbent.cross(self.run, np.zeros((1, 2), np.int64), self._children, 0.0)

        self.chores.append(merge)

    def _progress(self) -> float:
        by_time = (self.run.seconds - self._cooling_began) / self._cooling_seconds
        return max(self._generation / self._generations, by_time)

    def _cool_until(self, pool: AnnealedPool, share: float) -> None:
        while (progress := self._progress()) < share:
            self._breed_at(pool, _HOT * (_COLD / _HOT) ** progress)

    def _breed_at(self, pool: AnnealedPool, temperature: float) -> None:
        self._generation += 1

        def cross(couples: IntArray) -> int:
            changed = pool.cross(self.run, couples, self._children, temperature)
            self._merge(pool, couples[0, 0])
            return changed

        self.breed(pool, cross, self._cities)
        if pool.weights.min() < self._incumbent.weights[0]:
            self._incumbent.put(0, pool.lightest())

    def mature(self, pool: AnnealedPool) -> None:
        self._cool_until(pool, _REPRICE_AT)
        if len(self._prices) > 1:
            self._reprice(pool)
        self._cool_until(pool, _MATURE_AT)

    def _reprice(self, pool: AnnealedPool) -> None:
        """The first prices came from a rough tour, which leaves less time than a good one."""
        prices = self._problem.chooser.prices(self._problem.cities[self._best_order])[0]
        if np.allclose(prices, self._prices, rtol=_PRICE_TOLERANCE, atol=0):
            return
        self._prices, self._graph = prices, self._problem.graph_at(prices)
        for each in (self._incumbent, pool):
            each.graph = self._graph
            for row, order in enumerate(each.members.order):
                check_time(self.run)
                each.put(row, order)

    def admit_immigrants(self, pool: AnnealedPool) -> None:
        """The incumbent."""
        pool.put(int(pool.weights.argmax()), self._best_order)

    def converge(self, pool: AnnealedPool) -> None:
        self._cool_until(pool, 1.0)
        stalled = 0
        while stalled < _STALLED_GENERATIONS:
            least = pool.weights.min()
            self._breed_at(pool, 0.0)
            stalled = stalled + 1 if pool.weights.min() >= least else 0
