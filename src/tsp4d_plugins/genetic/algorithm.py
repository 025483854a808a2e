"""The loop of the genetic algorithm."""

from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from tsp4d_core import (
    Instance,
    IntArray,
    Objective,
    Range,
    Run,
    Solver,
    Tours,
    parameter,
)
from tsp4d_core.rules import EVERY_RULE
from tsp4d_plugins.genetic import steps
from tsp4d_plugins.genetic.first_tours import greedy_tours, random_tours
from tsp4d_plugins.genetic.population import Population
from tsp4d_plugins.genetic.restarts import Stagnation, check_population, next_size

_CELLS_PER_BATCH = 500_000


@attrs.define
class GeneticAlgorithm(Solver):
    """Select parents, cross them, mutate and improve the children, and choose who survives.

    The first population and each generation count as an iteration, and each child as a tour.
    """

    uses: ClassVar[frozenset[str]] = frozenset(
        {"selection", "crossover", "mutation", "survival", "local_search", "stay"}
    )
    preset: ClassVar[str | None] = "ga"
    # Operators breed cycles through all cities, which `run.score` fits to the rules.
    supports: ClassVar[frozenset[str]] = EVERY_RULE

    population: int = parameter(
        100, "members", at_least=2, at_most=10_000, tune=Range(10, 300, log=True)
    )
    first_tours: str = parameter(
        "random",
        "random: any order and legs; greedy: randomised nearest-neighbour tours",
        choices=("random", "greedy"),
        tune=("random", "greedy"),
    )
    crossover_rate: float = parameter(
        1.0,
        "the share of children that are crossed; the others copy their first parent",
        at_least=0,
        at_most=1,
        tune=Range(0.2, 1),
    )
    search_rate: float = parameter(
        1.0,
        "the share of children that the local search improves; it improves all first tours",
        at_least=0,
        at_most=1,
    )
    patience: int | None = parameter(
        30,
        "children per member without a better best member, plus a sixth of all so far, before a "
        "restart; none for never",
        at_least=1,
        tune=Range(5, 200, log=True),
    )
    largest: int | None = parameter(
        None,
        "each restart triples the population, up to this or the number of cities; none keeps it",
        at_least=2,
        at_most=10_000,
    )

    def check(self, instance: Instance, objective: Objective) -> None:
        check_population(instance, self.population, self.largest or self.population)

    def solve(self, run: Run) -> None:
        size, warm_start = self.population, None if run.best is None else run.best.tours
        while run.best is None or not run.finished:
            began = run.seconds
            self._evolve(run, self._first_population(run, size, warm_start))
            run.count("restarts", not run.finished)
            size = next_size(run, size, began, self.population, self.largest or self.population)
            warm_start = None

    def _evolve(self, run: Run, population: Population) -> None:
        stagnation = Stagnation(tuple(population.standing[0]))
        while not run.finished and not stagnation.exceeds(self.patience):
            count = steps.child_count(run, population)
            with run.reserving(count):  # the evaluations that score the children
                couples = steps.select(run, population, count)
            children = [
                self._children(run, population, couples[rows]) for rows in _batches(run, count)
            ]
            if not run.out_of_time:
                population = steps.survive(run, population, Population.join(children))
                stagnation.note(tuple(population.standing[0]), count / len(population))
            run.end_iteration()

    def _first_population(self, run: Run, size: int, warm_start: Tours | None) -> Population:
        make, parts = greedy_tours if self.first_tours == "greedy" else random_tours, []
        for rows in _batches(run, run.affordable(size)):
            tours = make(run, rows.stop - rows.start)
            if warm_start is not None and not rows.start:
                tours = Tours.join([warm_start, tours[1:]])
            if run.out_of_time:
                tours = tours[:1]
            parts.append(Population.score(run, run.improve(tours)))
        run.end_iteration()
        return parts[0] if run.out_of_time else Population.join(parts)

    def _children(self, run: Run, population: Population, couples: IntArray) -> Population:
        with run.reserving(len(couples)):
            tours = steps.mutate(run, self._crossed(run, population, couples))
        return Population.score(run, self._improved(run, tours), couples[:, 0])

    def _crossed(self, run: Run, population: Population, couples: IntArray) -> Tours:
        if self.crossover_rate == 1:
            return steps.cross(run, population, couples)
        rows = np.flatnonzero(run.rng.random(len(couples)) < self.crossover_rate)
        copies = population.tours[couples[:, 0]]
        if not len(rows):
            return copies
        return _replaced(copies, rows, steps.cross(run, population, couples[rows]))

    def _improved(self, run: Run, tours: Tours) -> Tours:
        if self.search_rate == 1:
            return run.improve(tours)
        rows = np.flatnonzero(run.rng.random(len(tours)) < self.search_rate)
        with run.reserving(len(tours) - len(rows)):
            return _replaced(tours, rows, run.improve(tours[rows])) if len(rows) else tours


def _batches(run: Run, count: int) -> Iterator[slice]:
    """Short batches of tours, while there is time. Evaluations are kept for the later ones."""
    step = max(1, _CELLS_PER_BATCH // run.instance.size)
    for first in range(0, count, step):
        last = min(first + step, count)
        with run.reserving(count - last):
            yield slice(first, last)
        if run.out_of_time:
            return


def _replaced(tours: Tours, rows: IntArray, others: Tours) -> Tours:
    sources = np.arange(len(tours))
    sources[rows] = len(tours) + np.arange(len(rows))
    return Tours.join([tours, others])[sources]
