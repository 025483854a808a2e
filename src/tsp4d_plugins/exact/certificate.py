"""A lower bound over all legs from any prices at all, so that it owes nothing to the LP solver."""

from __future__ import annotations

import math

import attrs
import numpy as np

from tsp4d_core import FloatArray
from tsp4d_plugins.exact.cuts import charge_cuts, stacked
from tsp4d_plugins.exact.model import Model
from tsp4d_plugins.exact.problem import ROUNDING
from tsp4d_plugins.exact.rows import Range, Row, entries, leg_entries

# Each product and sum is taken to be wrong by this share of its size.
ERROR = 4 * ROUNDING


@attrs.frozen(eq=False)
class Duals:
    """Multipliers for leaving and entering each node, and for rows, some with other `limits`.

    With `ignore_costs`, a bound above 0 shows that no plan keeps the limits (Farkas's lemma).
    """

    leaving: FloatArray
    entering: FloatArray
    rows: list[Row]
    duals: FloatArray
    limits: dict[Row, Range]
    ignore_costs: bool = False


@attrs.frozen(eq=False)
class Certificate:
    """A plan loses at least `bound` + Σ its legs' `reduced` costs that are above 0.

    That holds for all plans within the prices' limits that lose less than the cutoff.
    """

    bound: float
    reduced: FloatArray


def certify(model: Model, prices: Duals, cutoff: float) -> Certificate:
    """The Lagrangian bound, less what rounding may have added (Neumaier and Shcherbina, 2004)."""
    priced = np.flatnonzero(prices.duals)
    rows, duals = [prices.rows[index] for index in priced], prices.duals[priced]
    limits = np.array([prices.limits.get(row, (row.lower, row.upper)) for row in rows])
    sides = np.where(duals > 0, *limits.reshape(-1, 2).T)
    duals, sides = np.where(np.isfinite(sides), (duals, sides), 0.0)
    weight = 0.0 if prices.ignore_costs else 1.0
    reduced, node_sizes = _reduced_costs(model, prices, rows, duals)
    columns, legs = _column_parts(model, prices, rows, duals, cutoff), _leg_parts(model, reduced)
    parts = np.concatenate([duals * sides, columns, legs, [weight * model.problem.constant]])
    bound = math.fsum(parts.tolist()) - ERROR * float(np.abs(parts).sum() + node_sizes.sum())
    return Certificate(bound if math.isfinite(bound) else -math.inf, reduced)


def _column_parts(
    model: Model, prices: Duals, rows: list[Row], duals: FloatArray, cutoff: float
) -> FloatArray:
    """The least that each column adds, within its bounds."""
    columns = model.columns
    owners, indices, weights = entries(rows)
    indices = np.concatenate([indices, model.node_visits, model.node_visits])
    charges = np.concatenate([-duals[owners] * weights, prices.leaving, prices.entering])
    costs = columns.costs * (not prices.ignore_costs)
    reduced = costs + np.bincount(indices, charges, len(costs))
    errors = ERROR * (np.abs(costs) + np.bincount(indices, np.abs(charges), len(costs)))
    # A column that would use up the whole gap by itself is of no interest.
    affordable = 2 * max(cutoff - model.floor, 0.0) + 1.0
    is_dear = (columns.costs == 1.0) & (columns.upper - columns.lower > affordable)
    upper = np.where(is_dear, columns.lower + affordable, columns.upper)
    corners = [reduced * end - errors * np.abs(end) for end in (columns.lower, upper)]
    return np.asarray(np.minimum(*corners))


def _reduced_costs(
    model: Model, prices: Duals, rows: list[Row], duals: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each leg's reduced cost, and the size of the numbers that each node puts into its two."""
    graph, legs, deadline = model.graph, model.graph.legs, model.problem.deadline
    reduced, potentials = np.zeros(len(legs)), np.zeros((3, graph.size))
    cuts = np.flatnonzero([row.labels is not None for row in rows])
    for block in deadline.blocks(len(cuts), len(legs) // 50 + graph.size) if len(cuts) else ():
        table = stacked([rows[index] for index in cuts[block]])
        charge_cuts(*table, duals[cuts[block]], graph.starts, legs.heads, potentials, reduced)
    for owners, places, weights in leg_entries(rows, legs, deadline):
        charges = duals[owners] * weights
        np.subtract.at(reduced, places, charges + ERROR * np.abs(charges))
    by_pair = [(row, dual) for row, dual in zip(rows, duals, strict=True) if row.pairs is not None]
    if by_pair:
        charged = np.zeros((graph.size, graph.size))
        for index in deadline.steps(len(by_pair), charged.size):
            charged += by_pair[index][1] * by_pair[index][0].pairs
        sizes = sum(abs(dual) * row.scale for row, dual in by_pair)
        reduced -= charged[legs.tails, legs.heads] + ERROR * math.sqrt(len(by_pair)) * sizes
    totals = [(row, dual) for row, dual in zip(rows, duals, strict=True) if row.use is not None]
    leaving, entering = prices.leaving + potentials[0], prices.entering + potentials[1]
    for block in deadline.blocks(len(legs)):
        part = reduced[block]
        part -= leaving[legs.tails[block]] + entering[legs.heads[block]]
        terms = [-dual * (legs.uses[block, row.use] - row.shared) for row, dual in totals]
        for term in terms if prices.ignore_costs else [*terms, legs.costs[block]]:
            part += term - ERROR * np.abs(term)
    return reduced, np.abs(prices.leaving) + np.abs(prices.entering) + 2 * np.abs(potentials[2])


def _leg_parts(model: Model, reduced: FloatArray) -> FloatArray:
    """The most that each node's legs can take off. One has it as tail, or undirected two."""
    graph = model.graph
    gaining = np.flatnonzero(reduced < 0)
    tails, gains = graph.legs.tails[gaining], reduced[gaining]
    best = np.zeros(graph.size)
    np.minimum.at(best, tails, gains * (1 + graph.undirected))
    return np.maximum(best, np.bincount(tails, gains * graph.legs.most[gaining], graph.size))
