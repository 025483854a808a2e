"""The solver that `fast` runs on problems without rules."""

from typing import ClassVar

import attrs

from tsp4d_core import (
    Instance,
    Objective,
    Range,
    RefusalError,
    Run,
    Solver,
    parameter,
    require_terms,
)
from tsp4d_core.kernels import compile_ahead
from tsp4d_plugins.eax.annealed_evolution import AnnealedEvolution
from tsp4d_plugins.eax.scored_evolution import ScoredEvolution
from tsp4d_plugins.eax.scored_pool import compile_crossover
from tsp4d_plugins.genetic.restarts import check_population
from tsp4d_plugins.toolkit.neighbours import load_libraries
from tsp4d_plugins.toolkit.sparse_problem import MANY_CITIES, is_computed, is_large


@attrs.define
class EdgeAssembly(Solver):
    """Breed populations by edge assembly crossover (Nagata and Kobayashi, 2013).

    Tours carry their routes and vehicles, and are judged by the objective's terms. A population
    that stalls is followed by a larger one. An iteration is a fixed amount of breeding. Now and
    then the local search improves the best member, which counts as a tour.
    """

    uses: ClassVar[frozenset[str]] = frozenset({"local_search", "stay"})
    supports: ClassVar[frozenset[str]] = frozenset({"caps"})
    preset: ClassVar[str | None] = "fast"

    population: int = parameter(
        30, "members of the first population", at_least=2, at_most=10_000, tune=Range(10, 100, True)
    )
    largest: int = parameter(
        300, "the largest population", at_least=2, at_most=10_000, tune=Range(100, 1000, log=True)
    )
    children: int = parameter(
        30, "the most children of one couple", at_least=1, at_most=10_000, tune=Range(5, 50, True)
    )
    blocks: bool = parameter(True, "children take several AB-cycles once single ones stall")
    immigrants: bool = parameter(True, "strong tours from outside join a mature population")
    many_cities: bool = parameter(
        True, "from 400 cities on symmetric legs, a parent takes many children at once"
    )

    def check(self, instance: Instance, objective: Objective) -> None:
        terms = require_terms(instance, objective)
        if not terms.pooled_time:
            raise RefusalError("its stays depend on the order of the cities, not only on sums")
        sizes_itself = self.many_cities and is_computed(terms)
        check_population(
            instance, self.population, self.population if sizes_itself else self.largest
        )
        load_libraries(terms.cost_legs)
        if instance.size < MANY_CITIES:
            compile_ahead(compile_crossover)  # now, as the local search compiles in its `start`

    def solve(self, run: Run) -> None:
        kind = AnnealedEvolution if self.many_cities and is_large(run) else ScoredEvolution
        kind(run, self).search()
