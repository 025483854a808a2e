"""What the searches of one run share: the problem as arrays, its prices and its graph."""

from __future__ import annotations

import contextlib
import weakref
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from tsp4d_core import FloatArray, IntArray, RefusalError, Run, Terms, Tours, require_terms
from tsp4d_plugins.toolkit.arrays import are_rows_symmetric, bare_kernel, read_only
from tsp4d_plugins.toolkit.assignment import reduce_by_assignment
from tsp4d_plugins.toolkit.chunks import OutOfTimeError, check_time, in_chunks
from tsp4d_plugins.toolkit.graph import Graph
from tsp4d_plugins.toolkit.leg_choice import LegChooser
from tsp4d_plugins.toolkit.lin_kernighan import three_opt
from tsp4d_plugins.toolkit.neighbours import matrix_graph
from tsp4d_plugins.toolkit.starts import greedy_tour, nearest_neighbour_tour
from tsp4d_plugins.toolkit.term_arrays import (
    COST,
    SLOPE,
    TIME,
    TermArrays,
    amount_arrays,
    bisect_price,
    choose_lightest,
    lightest_option,
    marginal_price,
)

_PRICE_TOLERANCE = 0.01
_MOST_TRIALS = 14
_OUTSIZED_PRICE = 1e3


def priced_problem(run: Run) -> PricedProblem:
    """The run's problem at its prices. It is made on first use, and all components share it.

    An objective that has no terms, or has convex stay curves, is priced by its leg weights alone.
    """
    return run.shared(PricedProblem, lambda: _price_in_time(run))


def _price_in_time(run: Run) -> PricedProblem:
    run.build_matrices()
    try:
        terms = require_terms(run.instance, run.objective)
    except RefusalError:
        terms = Terms(run.objective.leg_weights(run.instance), exact=False, pooled_time=False)
    if terms.durations is not None and terms.horizon == np.inf:  # then time has no price
        terms = Terms(terms.costs, limits=terms.limits, exact=False, pooled_time=False)
    # Through a proxy, as a cycle would keep the arrays after the run.
    priced = PricedProblem(weakref.proxy(run), terms)
    with contextlib.suppress(OutOfTimeError):
        priced.find_prices()
    return priced


class PricedProblem:
    """The plain TSP that a problem becomes when time and every other limited sum have a price.

    Attributes:
        terms: what was priced.
        chooser: the `LegChooser` for those terms.
        prices: of the cost (1), of time if there is a horizon, and of each limited sum.
        units: the order of magnitude of each price.
        quick_tour: the order of a quick tour at about these prices.
        cities, numbers: as in `SparseProblem`. Here each city has its own number.
        is_ready: False if the run's time ended before the prices were found.
        problem, graph: the arrays that kernels read. They exist only if `is_ready`.
    """

    problem: TermArrays
    graph: Graph

    def __init__(self, run: Run, terms: Terms) -> None:
        self._run, self.terms, self.is_ready = run, terms, False
        self.cities = self.numbers = np.arange(len(terms.costs))
        self.chooser = LegChooser(terms)
        self.quick_tour = nearest_neighbour_tour(terms.costs).order[0].copy()
        self.prices, self.units = self.chooser.prices(self.quick_tour)
        self._widest_units = self.chooser.widest_units(self.quick_tour)
        self._duals = np.zeros(len(terms.costs))

    @property
    def neighbours(self) -> IntArray:
        """(cities, k): the most promising successors of each city, best first."""
        if self.is_ready:
            return self.graph.near[1::2].astype(np.int64)
        successors: IntArray = np.roll(self.quick_tour, -1)[np.argsort(self.quick_tour)]
        return successors[:, None]

    def weight(self, tails: int | IntArray, heads: int | IntArray) -> FloatArray:
        """The priced weight of the best leg from each tail to each head; inf if there is none."""
        return np.asarray(self._weights(tails, heads).min(axis=-1))

    def with_best_legs(self, orders: ArrayLike) -> Tours:
        """One order of the cities or several, each with its best routes and vehicles."""
        tours = Tours(orders)
        return Tours(tours.order, [self.chooser.choose(order) for order in tours.order])

    def with_lightest_legs(self, order: IntArray) -> Tours:
        """An order with the lightest route and vehicle on each leg, whether or not limits hold."""
        return Tours(order, self._weights(order, np.roll(order, -1)).argmin(axis=-1))

    def _weights(self, tails: int | IntArray, heads: int | IntArray) -> FloatArray:
        cost, *others = (array[tails, heads] for array in amount_arrays(self.terms))
        total: FloatArray = cost
        for price, amounts in zip(self.prices[1:], others, strict=True):
            total = total + price * np.where(cost < np.inf, amounts, 0.0)
        return total

    def find_prices(self) -> None:
        """Gather the amounts, and bisect for one price at a time with a quick tour at each."""
        self._gather()
        amounts = len(self.prices)
        for _ in range(min(amounts - 1, 2)):
            for amount in range(1, amounts):
                self._find_price(amount)
                if min(self.prices[amount], self._widest_units[amount]) > (
                    _OUTSIZED_PRICE * self.units[amount]
                ):
                    # The limit forces outsized legs on a tour, so they set the scale after all.
                    self.prices[amount] = self.units[amount] = self._widest_units[amount]
                    self._find_price(amount)
        self.problem, self.graph = self.priced_at(self.prices)
        self.is_ready = True

    def priced_at(self, prices: FloatArray) -> tuple[TermArrays, Graph]:
        """The problem and its graph at these prices. It raises `OutOfTimeError` if time ends."""
        if self.is_ready and np.array_equal(prices, self.prices):
            return self.problem, self.graph
        curve, dearest = self.chooser.curve, np.abs(prices)
        if len(prices) > 1:
            dearest[TIME] += np.abs(curve[:, SLOPE]).max()
        absent = self._highs.copy()
        reach = dearest @ np.maximum(np.abs(self._lows), np.abs(self._highs))
        absent[COST] = 4 * len(self._amounts) * reach or 1.0
        problem = TermArrays(self._amounts, self.chooser.limits, curve, absent, prices.copy())
        if self._symmetric and self._amounts.shape[2:] == (1, 1):
            weights = self._amounts[:, :, 0, COST]
        else:
            weights = np.empty(self._amounts.shape[:2])
            self._over_rows(lambda first, last: _price_rows(problem, weights, first, last))
        if not self._symmetric:
            reduce_by_assignment(self._run, weights, self._duals)
        return problem, matrix_graph(self._run, weights, float(absent[COST]), self._symmetric)

    def _over_rows(self, task: Callable[[int, int], object]) -> None:
        """Cover the rows of the amounts with short calls of `task(first, last)`."""
        in_chunks(self._run, task, len(self._amounts), 4 * self._amounts[0].size)
        check_time(self._run)

    def _gather(self) -> None:
        arrays = list(map(np.asarray, amount_arrays(self.terms)))
        self._amounts = amounts = arrays[COST][..., None]
        if len(arrays) > 1:
            self._amounts = amounts = np.empty((*arrays[COST].shape, len(arrays)))

            def stack(first: int, last: int) -> None:
                np.stack([array[first:last] for array in arrays], axis=3, out=amounts[first:last])

            self._over_rows(stack)
        self._amounts, self._symmetric, ranges = read_only(amounts), True, []

        def survey(first: int, last: int) -> None:
            ranges.append(found := np.zeros((2, len(arrays))))
            _widen_range(self._amounts, first, last, found[0], found[1])
            if self._symmetric and not are_rows_symmetric(self._amounts, slice(first, last)):
                self._symmetric = False

        self._over_rows(survey)
        self._lows, self._highs = np.min(ranges, axis=0)[0], np.max(ranges, axis=0)[1]

    def _find_price(self, amount: int) -> None:
        prices, bracket = self.prices, np.array([-np.inf, np.inf])
        unit = self.units[amount]
        for seed in range(_MOST_TRIALS):
            problem, graph = self.priced_at(prices)
            self.quick_tour = greedy_tour(graph, 0.0, seed)
            three_opt(graph, self.quick_tour)
            sums = _sums_at_prices(problem, self.quick_tour)
            marginal = marginal_price(problem.limits, problem.curve, sums, amount)
            prices[amount] = bisect_price(bracket, prices[amount], marginal, 0.1 * unit)
            if bracket[1] - bracket[0] <= _PRICE_TOLERANCE * max(abs(prices[amount]), 0.01 * unit):
                return


def _sums_at_prices(problem: TermArrays, order: IntArray) -> FloatArray:
    options = np.empty_like(order)
    choose_lightest(problem, order, options)
    legs = problem.amounts[order, np.roll(order, -1), options]
    return np.asarray(np.where(legs[:, [COST]] < np.inf, legs, problem.absent).sum(axis=0))


@bare_kernel
def _price_rows(problem: TermArrays, weights: FloatArray, first: int, last: int) -> None:
    for tail in range(first, last):
        for head in range(len(weights)):
            weights[tail, head] = min(lightest_option(problem, tail, head)[1], problem.absent[COST])
        weights[tail, tail] = np.inf


@bare_kernel
def _widen_range(
    amounts: FloatArray, first: int, last: int, lows: FloatArray, highs: FloatArray
) -> None:
    for amount in range(len(lows)):
        low, high = lows[amount], highs[amount]
        for tail in range(first, last):
            for head in range(len(amounts)):
                for option in range(amounts.shape[2]):
                    value = amounts[tail, head, option, amount]
                    low, high = min(low, value), max(high, value if value < np.inf else high)
        lows[amount], highs[amount] = low, high
