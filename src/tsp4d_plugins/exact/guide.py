"""Weights under which a search finds good plans near a solution of the LP."""

from __future__ import annotations

import numpy as np

from tsp4d_core import FloatArray
from tsp4d_plugins.exact.graph import LegGraph
from tsp4d_plugins.exact.rows import Point

# What a full flow takes off a weight, as a random share of the spread of the weights in use.
FLOW_BONUS = 0.15, 0.6
# If this share of the flow has an equal flow against it, direction matters little.
TWO_WAY_SHARE = 0.2


def guide_weights(graph: LegGraph, point: Point, time_price: float) -> FloatArray:
    """By pair of cities, the least priced cost, less a bonus for the point's flow.

    Where direction matters little the weights are symmetric, which makes a search far quicker.
    """
    problem, flows = graph.problem, graph.flows_by_pair(point)
    weights = np.empty(flows.shape)
    for rows in problem.deadline.blocks(problem.size, problem.costs[0].size):
        costs = problem.costs[rows]
        if time_price > 0:
            costs = costs + time_price * problem.amounts[0][rows]
        weights[rows] = costs.min(axis=2)
    low, high = np.quantile(weights[flows > 0], (0.25, 0.75))
    if np.minimum(flows, flows.T).sum() > TWO_WAY_SHARE * flows.sum():
        shares = (flows + 0.01) / (flows + flows.T + 0.02)  # a half each where there is no flow
        weights, flows = shares * weights + (shares * weights).T, flows + flows.T
    weights -= problem.run.rng.uniform(*FLOW_BONUS) * (high - low) * np.sqrt(flows)
    weights -= weights.min()
    return np.asarray(np.minimum(weights, 2 * weights[weights < np.inf].max()))
