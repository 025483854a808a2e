"""A local search that knows nothing of the objective's structure."""

import attrs
import numpy as np

from tsp4d_core import Colony, IntArray, Range, Run, Tours, parameter
from tsp4d_core.rules import EVERY_RULE
from tsp4d_plugins.local_search.polishing import Polishing
from tsp4d_plugins.local_search.random_moves import Guide, draw_neighbours
from tsp4d_plugins.toolkit.arrays import read_only

_MOST_CELLS_PER_BATCH = 50_000


@attrs.define
class Direct(Polishing):
    """Score batches of random neighbours with the objective itself, and move to the best.

    A neighbour moves, swaps or reverses cities and redraws routes and vehicles. This serves any
    objective, but is far slower than a search that can price a move. Of each colony it improves
    the best tour, and it spends as much again on the best plan so far.
    """

    supports = EVERY_RULE

    neighbours: int = parameter(
        128, "neighbours in a batch", at_least=1, at_most=100_000, tune=Range(16, 512, log=True)
    )
    batches: int | None = parameter(
        8,
        "the most batches from one tour; none to go on while they help",
        at_least=1,
        tune=Range(1, 32, log=True),
    )
    patience: int = parameter(
        4, "batches in a row without a gain that end a search", at_least=1, tune=Range(1, 10)
    )
    reorder: bool = parameter(True, "false keeps the cities' order, and changes only the legs")

    def start(self, run: Run) -> None:
        terms = run.objective.terms(run.instance)
        costs = run.objective.leg_weights(run.instance) if terms is None else terms.costs
        durations = run.instance.time if terms is None else terms.durations
        shape = (run.instance.size, run.instance.size, -1)
        arrays = (costs, costs if durations is None else durations)
        self._guide = Guide(*(read_only(array).reshape(shape) for array in arrays))

    def polish(self, run: Run, plan: Colony) -> Tours:
        size = run.instance.size
        shape = (max(1, min(self.neighbours, _MOST_CELLS_PER_BATCH // size)), size)
        orders, options = np.empty((2, *shape), dtype=np.int64)
        batches = failures = 0
        while batches != self.batches and failures < self.patience and not run.out_of_time:
            price = self._price_of_time(run, plan)
            rows = _as_rows(plan.tours)
            draw_neighbours(rows, orders, options, self._guide, price, self.reorder, run.rng)
            # The plan comes first, so that it wins a tie.
            leader = run.score(Tours.join([plan.tours, Tours(orders, options)]))[0]
            failures = 0 if leader.origin[0] else failures + 1
            plan, batches = leader, batches + 1
        return plan.tours

    def _price_of_time(self, run: Run, plan: Colony) -> float:
        terms = run.objective.terms(run.instance)
        if terms is None or terms.allocation is None or plan.violation[0] == np.inf:
            return 0.0
        time_left = run.objective.time_left(run.instance, plan.tours)[0]
        if time_left < 0:
            return np.inf
        if terms.stay_value is not None and not run.instance.rules.names:
            return float(terms.stay_value.price(time_left))
        return float(terms.allocation.share(np.array([time_left]), plan.tours.visited)[1][0])


def _as_rows(tour: Tours) -> IntArray:
    """One tour in the form that `draw_neighbours` changes."""
    rows = np.empty((3, tour.order.shape[1]), dtype=np.int64)
    rows[0] = tour.order[0]
    rows[1, rows[0]], rows[2, rows[0]] = tour.options[0], tour.following[0]
    return rows
