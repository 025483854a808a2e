"""A population whose members carry their options, and give way to their best children."""

import numpy as np

from tsp4d_core import BoolArray, FloatArray, IntArray, Run
from tsp4d_plugins.eax.ab_cycles import new_cycles
from tsp4d_plugins.eax.best_child import (
    HAS_CHILD,
    QUOTA,
    SCORED,
    SEED,
    Merit,
    keep_best_children,
    rate,
    sum_links,
)
from tsp4d_plugins.eax.child import new_child
from tsp4d_plugins.eax.pool import MatingPool
from tsp4d_plugins.toolkit.arrays import read_only
from tsp4d_plugins.toolkit.graph import Graph
from tsp4d_plugins.toolkit.neighbours import WIDTH
from tsp4d_plugins.toolkit.pricing import PricedProblem
from tsp4d_plugins.toolkit.term_arrays import SLOPE, TIME, TermArrays


def merit_of(priced: PricedProblem, problem: TermArrays, graph: Graph, severity: float) -> Merit:
    """Gains only, with `severity` times the least sensible charge for each unit over a limit."""
    penalties = np.maximum(problem.prices, 0.1 * priced.units)
    if len(penalties) > 1:
        penalties[TIME] = max(penalties[TIME], priced.chooser.curve[0, SLOPE])
    penalties[1:] *= severity
    # Children that are further behind hardly ever recover.
    spans = graph.near_weights[:, -1] - graph.near_weights[:, 0]
    slack = float(np.median(spans)) * (0.1 + 90 / len(graph.weights))
    return Merit(problem, penalties, slack, 0.0)


class ScoredPool(MatingPool):
    """Members with their sums over legs, by which a `Merit` judges them."""

    def __init__(self, graph: Graph, merit: Merit, size: int) -> None:
        near, near_weights = graph.near[:, :WIDTH].copy(), graph.near_weights[:, :WIDTH].copy()
        graph = graph._replace(near=near, near_weights=near_weights)  # joins try no more
        super().__init__(graph, size, has_options=True)
        self.merit, self.sums = merit, np.zeros((size, 2, len(merit.penalties)))

    def put(self, row: int, order: IntArray, options: IntArray) -> None:
        """Replace one member."""
        self.link(row, order, options)
        links, sums = self.members.links[row], self.sums[row, 0]
        sum_links(self.merit.problem, self.graph.symmetric, links, sums)

    def fitness(self) -> FloatArray:
        """By member, the loss with penalties."""
        fitness = np.empty(len(self.sums))
        rate(self.merit, self.sums, fitness)
        return fitness

    def is_over_limits(self) -> BoolArray:
        return np.asarray((self.sums[:, 0] > self.merit.problem.limits).any(axis=1))

    def cross(self, run: Run, couples: IntArray, children: int, prepaid: int = 0) -> int:
        """Replace each first parent by the best of so many children. Return how many were.

        Every child that is scored counts as an evaluation, and the budget is never exceeded. With
        `prepaid` = 1, one per couple is left out of the count, as the caller will score it again.
        """
        count = len(couples)
        share, extra = divmod(int(min(run.evaluations_left, count * children)), count)
        jobs = np.zeros((count, 6), np.int64)
        jobs[:, :SEED], jobs[:, SEED] = couples, run.seeds(count).view(np.int64)
        jobs[:extra, QUOTA] = min(share + prepaid + 1, children)
        jobs[extra:, QUOTA] = min(share + prepaid, children)
        self.breed(run, keep_best_children, jobs, self.merit, self.sums)
        run.count("evaluations", np.maximum(jobs[:, SCORED] - prepaid, 0).sum())
        return int(jobs[:, HAS_CHILD].sum())


def compile_crossover() -> None:
    """For `compile_ahead`: cross no couples, on made-up data of the types that a run has."""
    ones, lists = np.ones(2), (np.zeros((4, 1), np.uint32), np.ones((4, 1)))
    graph = Graph(read_only(np.ones((2, 2))), 1.0, None, *lists, ones, False)
    problem = TermArrays(read_only(np.ones((2, 2, 1, 2))), ones, np.ones((1, 4)), ones, ones)
    pool = ScoredPool(graph, Merit(problem, ones, 1.0, 0.0), 2)
    scratch = new_cycles(2), new_child(2)
    keep_best_children(pool.generation, *scratch, np.zeros((0, 6), np.int64), pool.merit, pool.sums)
