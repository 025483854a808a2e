"""Data perturbation, as in Cornu, Cazenave and Vanderpooten (2017).

The tours of a front come in families, and no small exchange leads from one to another. A search on
noisy weights often ends in another family, with a tour that is nearly as light.
"""

from collections.abc import Iterator

import numpy as np

from tsp4d_core import FloatArray, IntArray, Run
from tsp4d_plugins.toolkit.lin_kernighan import kick, new_search, settle, three_opt
from tsp4d_plugins.toolkit.neighbours import matrix_graph

# As shares of a tour's mean leg. Tours with many ties need the least, and points on a map the most.
_LEAST_NOISE, _MOST_NOISE = 0.02, 0.4
_STEPS, _KICKS = 8, 30


def noisy_walk(run: Run, weights: FloatArray, order: IntArray, turns: bool) -> Iterator[IntArray]:
    """Local optima on a walk from `order`. It raises `OutOfTimeError` if the time ends first.

    Each step searches on new noisy weights, and its tour then descends on the true ones. With
    `turns`, the search treats directed legs as symmetric, and both directions of its tour descend.
    """
    missing = 2 * len(weights) * np.abs(weights[weights < np.inf]).max() + 1.0
    symmetric = np.array_equal(weights, weights.T)
    true_graph = matrix_graph(run, weights, missing, symmetric)
    share = _LEAST_NOISE * (_MOST_NOISE / _LEAST_NOISE) ** run.rng.random()
    most_noise = share * np.abs(weights[order, np.roll(order, -1)]).mean()
    searched = either_way(weights) if turns else weights
    search = new_search(order, breadth=0)
    for _ in range(_STEPS):
        noise = most_noise * run.rng.random(weights.shape)
        graph = matrix_graph(run, searched + (noise + noise.T), missing, symmetric or turns)
        settle(run, graph, search, search.tour.order)
        kick(run, graph, search, _KICKS)
        for direction in (1, -1) if turns else (1,):
            found = search.tour.order[::direction].astype(np.int64)
            three_opt(true_graph, found)
            yield found


def either_way(legs: FloatArray) -> FloatArray:
    """The mean of each leg's two directions, or the only one that exists."""
    back = legs.swapaxes(0, 1)
    return np.where(np.maximum(legs, back) < np.inf, (legs + back) / 2, np.minimum(legs, back))
