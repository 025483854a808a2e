"""A symmetric problem as a graph whose candidates lead in all directions, for deep searches."""

import functools
import weakref

import numpy as np

from tsp4d_core import FloatArray, Run, Terms, require_terms
from tsp4d_core.coordinates import ComputedLegs
from tsp4d_plugins.toolkit.chunks import check_time
from tsp4d_plugins.toolkit.graph import Graph
from tsp4d_plugins.toolkit.leg_choice import LegChooser
from tsp4d_plugins.toolkit.metric import point_metric
from tsp4d_plugins.toolkit.neighbours import point_graph, promising_pairs, with_spread_candidates
from tsp4d_plugins.toolkit.pricing import priced_problem

# From this size the duality gap of one price is small, and a deep search pays.
MANY_CITIES = 400


def is_computed(terms: Terms) -> bool:
    """Whether a search on these terms needs no matrix."""
    arrays = (terms.cost_legs, terms.duration_legs)
    return not terms.limits and all(isinstance(legs, ComputedLegs | None) for legs in arrays)


def is_symmetric(run: Run) -> bool:
    """Whether the run's problem can be a `SparseProblem`."""
    if is_computed(require_terms(run.instance, run.objective)):
        return True
    return (priced := priced_problem(run)).is_ready and priced.graph.symmetric


def is_large(run: Run) -> bool:
    """Whether the searches for many cities should take over from the general ones."""
    terms, size = require_terms(run.instance, run.objective), run.instance.size
    if is_computed(terms):
        return True
    if size < MANY_CITIES or terms.limits or not is_symmetric(run):
        return False
    graph = priced_problem(run).graph
    return bool(np.count_nonzero(graph.weights >= graph.missing) <= size)


def priced_legs(terms: Terms, prices: FloatArray) -> ComputedLegs:
    """Cost + price × time for computed terms; just the cost if longer legs would weigh less."""
    costs, durations = terms.cost_legs, terms.duration_legs
    assert isinstance(costs, ComputedLegs)
    if not isinstance(durations, ComputedLegs):
        return costs
    priced = costs.plus(float(prices[1]), durations)
    return priced if priced.rate.min() >= 0 else costs


def first_prices(terms: Terms) -> FloatArray:
    """For computed terms: the prices that suit the tour along a space-filling curve."""
    assert isinstance(terms.cost_legs, ComputedLegs)
    if terms.duration_legs is None:
        return np.ones(1)
    return LegChooser(terms).prices(terms.cost_legs.geometry.curve_order)[0]


def graph_of_points(run: Run, legs: ComputedLegs) -> Graph:
    """The graph of these legs, with the cities numbered along the geometry's `curve_order`."""
    check_time(run)
    metric = point_metric(legs, legs.geometry.curve_order)
    pairs = run.shared((promising_pairs, legs.geometry), lambda: promising_pairs(metric, run))
    return point_graph(metric, pairs)


def sparse_problem(run: Run) -> "SparseProblem":
    """The run's problem. It is made on first use, and all components share it."""
    return run.shared(SparseProblem, lambda: SparseProblem(run))


class SparseProblem:
    """The symmetric TSP that a problem becomes at its prices.

    Attributes:
        chooser, prices, quick_tour: as in `PricedProblem`.
        cities, numbers: the city that has each number in the graph, and the number of each city.
            Near points get near numbers, which keeps their data together in memory.
    """

    def __init__(self, run: Run) -> None:
        self._run = weakref.proxy(run)  # as a cycle would keep the arrays after the run
        self._terms = require_terms(run.instance, run.objective)
        if is_computed(self._terms):
            self.chooser, self.prices = LegChooser(self._terms), first_prices(self._terms)
            self.cities = priced_legs(self._terms, self.prices).geometry.curve_order
            self.quick_tour = self.cities
        else:
            priced = priced_problem(run)
            self.chooser, self.prices = priced.chooser, priced.prices
            self.cities, self.quick_tour = priced.cities, priced.quick_tour
        self.numbers = np.argsort(self.cities)

    @functools.cached_property
    def graph(self) -> Graph:
        """The graph at `prices`."""
        return self.graph_at(self.prices)

    def graph_at(self, prices: FloatArray) -> Graph:
        """A new graph. It raises `OutOfTimeError` if the run's time ends first."""
        if is_computed(self._terms):
            return graph_of_points(self._run, priced_legs(self._terms, prices))
        return with_spread_candidates(self._run, priced_problem(self._run).priced_at(prices)[1])
