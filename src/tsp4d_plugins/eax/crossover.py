"""Edge assembly as a crossover of the solver `ga`."""

import copy

import attrs
import numpy as np

from tsp4d_core import Instance, IntArray, Objective, Range, Run, Tours, parameter
from tsp4d_core.kernels import compile_ahead
from tsp4d_plugins.eax.members import Member
from tsp4d_plugins.eax.scored_pool import ScoredPool, compile_crossover, merit_of
from tsp4d_plugins.genetic.population import Population
from tsp4d_plugins.genetic.roles import Crossover
from tsp4d_plugins.toolkit.pricing import priced_problem

# The solver ranks any infeasible child behind a feasible parent, so few should be handed over.
_PENALTY_FACTOR = 10


@attrs.define
class EdgeAssemblyCrossover(Crossover):
    """Edge assembly crossover, EAX, with single AB-cycles (Nagata and Kobayashi, 2013).

    A couple has up to `children` children, each of which counts as an evaluation. The one that
    gains most on its first parent is handed over; with the survival `entropy`, the one that gains
    most per unit of entropy lost. If none gains, the first parent is. Where sums over legs do not
    tell a plan's worth, as under any rule but caps, one random child is handed over.
    """

    children: int = parameter(
        30, "the most children of one couple", at_least=1, at_most=10_000, tune=Range(5, 50, True)
    )

    def check(self, instance: Instance, objective: Objective) -> None:
        compile_ahead(compile_crossover)  # not in `start`, as other components compile before that

    def cross(self, run: Run, population: Population, couples: IntArray) -> Tours:
        priced, tours = priced_problem(run), population.tours
        first, second = couples.T
        if not priced.is_ready or run.instance.size < 3:
            return tours[first]
        pool = run.shared((ScoredPool, len(tours)), lambda: _new_pool(run, len(tours)))
        for row in range(len(tours)):
            pool.put(row, tours.order[row], tours.options[row])
        pool.begin_generation(run)
        # A member may be the first parent of several couples, so each gets a copy.
        copies = copy.copy(pool)
        copies.members = Member(*(array[first] for array in pool.members))
        copies.sums, rows = pool.sums[first], np.arange(len(couples))
        children = self.children if pool.merit.least == 0 else 1
        copies.cross(run, np.column_stack((rows, second)), children, prepaid=1)
        return Tours.trusted(run.instance, *copies.tours(rows))


def _new_pool(run: Run, size: int) -> ScoredPool:
    priced = priced_problem(run)
    merit = merit_of(priced, priced.problem, priced.graph, _PENALTY_FACTOR)
    if not (priced.terms.pooled_time and run.instance.rules.names <= {"caps"}):
        merit = merit._replace(slack=np.inf, least=-1.0)
    pool = ScoredPool(priced.graph, merit, size)
    if not run.team["survival"].values_entropy:
        pool.frequencies.terms[:] = 0.0
    return pool
