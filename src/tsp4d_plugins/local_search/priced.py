"""3-opt and Lin–Kernighan search at the price of time."""

import attrs
import numpy as np

from tsp4d_core import (
    Instance,
    IntArray,
    LocalSearch,
    Objective,
    Range,
    Run,
    Tours,
    parameter,
    require_terms,
)
from tsp4d_plugins.toolkit.array_tour import Cities
from tsp4d_plugins.toolkit.chunks import OutOfTimeError, check_time, share_out
from tsp4d_plugins.toolkit.graph import Graph
from tsp4d_plugins.toolkit.lin_kernighan import BREADTH, DEPTH, kick, new_search, settle
from tsp4d_plugins.toolkit.neighbours import load_libraries
from tsp4d_plugins.toolkit.pricing import priced_problem
from tsp4d_plugins.toolkit.sparse_problem import is_large, is_symmetric, sparse_problem


class Priced(LocalSearch):
    """3-opt on cost + price * time, then the best routes and vehicles for the new order.

    The price of time, and of any other limited sum, is found by bisection. On asymmetric data the
    moves reverse nothing, and candidates come from the assignment problem's reduced costs.
    From 400 cities on symmetric data it searches as `lk` does. A tour is never made worse.
    """

    supports = frozenset({"caps"})

    def check(self, instance: Instance, objective: Objective) -> None:
        load_libraries(require_terms(instance, objective, exact=True).cost_legs)

    def start(self, run: Run) -> None:
        self._last: tuple[Tours, Tours] | None = None
        self._optimum: Cities | None = None
        self._breadth, self._depth = self._reach(run)
        self._problem = sparse_problem(run) if self._breadth else priced_problem(run)

    def _reach(self, run: Run) -> tuple[int, int]:
        """The breadth and the depth of the moves. A breadth of 0 is 3-opt."""
        return BREADTH if is_large(run) else 0, DEPTH

    def improve(self, run: Run, tours: Tours) -> Tours:
        # A solver may hand over the same leader for many iterations.
        if self._last is not None and _are_same(self._last[0], tours):
            return self._last[1]
        if (graph := self._graph(run)) is None:
            return tours
        order, options, optima = tours.order.copy(), tours.options.copy(), {}

        def improve_row(_: int, row: int) -> None:
            optima[row] = self._improve_one(run, graph, order[row], options[row])

        share_out(run, improve_row, len(tours))
        self._optimum = optima.get(0) if self._breadth else None
        self._last = tours, Tours(order, options)
        return self._last[1]

    def kick(self, run: Run, tour: Tours, kicks: int) -> Tours:
        """For `ils`: so many kicks, each kept if the descent after it ends at no greater weight."""
        if (graph := self._graph(run)) is None:
            return tour
        search = new_search(self._problem.numbers[tour.order[0]], self._breadth, self._depth)
        kick(run, graph, search, kicks)
        order = self._problem.cities[search.tour.order]
        return Tours(order, self._problem.chooser.choose(order))

    def _graph(self, run: Run) -> Graph | None:
        """None once the run's time has ended."""
        try:
            check_time(run)
            return self._problem.graph
        except OutOfTimeError:
            return None

    def _improve_one(self, run: Run, graph: Graph, order: IntArray, options: IntArray) -> Cities:
        """Change a tour in place, and return the local optimum that it led to."""
        problem, chooser = self._problem, self._problem.chooser
        search = new_search(problem.numbers[order], self._breadth, self._depth)
        if settle(run, graph, search, _unlike(search.tour.order, self._optimum)) > 0:
            moved = problem.cities[search.tour.order]
            chosen = chooser.choose(moved)
            if chooser.standing(moved, chosen) < chooser.standing(order, options):
                order[:], options[:] = moved, chosen
                return search.tour.order
        options[:] = chooser.improve(order, options)[1]
        return search.tour.order


@attrs.define(slots=False)
class LinKernighan(Priced):
    """Lin–Kernighan moves on cost + price * time, then the best routes and vehicles.

    It tries every sequential 3-opt move among the candidates, and deepens the most promising by
    2-opt steps. Those reverse stretches of a tour, so on asymmetric data it is `priced`.
    """

    breadth: int = parameter(
        BREADTH, "3-opt moves that are deepened", at_least=1, at_most=1000, tune=Range(1, 10)
    )
    depth: int = parameter(
        DEPTH, "the most reversals in a move", at_least=3, at_most=1000, tune=Range(3, 100, True)
    )

    def _reach(self, run: Run) -> tuple[int, int]:
        return self.breadth if is_symmetric(run) else 0, self.depth


def _unlike(order: Cities, optimum: Cities | None) -> Cities:
    """The cities with a leg that an earlier local optimum lacks. Only they start a search."""
    if optimum is None:
        return order
    after = np.empty_like(optimum)
    after[optimum] = np.roll(optimum, -1)
    following = np.roll(order, -1)
    is_new = (after[order] != following) & (after[following] != order)
    unlike: Cities = order[is_new | np.roll(is_new, 1)]
    return unlike


def _are_same(one: Tours, other: Tours) -> bool:
    return np.array_equal(one.order, other.order) and np.array_equal(one.options, other.options)
