"""Leg weights that take account of the horizon and of limits, by Lagrangian pricing.

A leg weighs cost + λ·duration + Σ μ·amount. Each price is the least at which a nearest-neighbour
tour keeps its limit; λ must also be what the last hour of that tour's stays earns.
"""

from collections.abc import Callable

import numpy as np

from tsp4d_core import FloatArray, Run, Terms, Tours
from tsp4d_core.coordinates import Legs
from tsp4d_plugins.toolkit.sparse_problem import first_prices, is_computed, priced_legs
from tsp4d_plugins.toolkit.starts import nearest_neighbour_tour
from tsp4d_plugins.toolkit.term_arrays import bisect_price

_ROUNDS = 8
_SETTLED = 0.05
_MOST_TRIALS = 22
_TOLERANCE = 0.005
# If even the greedy tour for this sum alone breaks its limit, come within this share of that tour.
_NEAR_ENOUGH = 0.02


def priced_weights(run: Run, terms: Terms) -> Legs:
    """The costs of `terms`, with time and limits priced in."""
    if is_computed(terms):
        return priced_legs(terms, first_prices(terms))
    constraints = [] if terms.durations is None else [(0, terms.durations, _time_for_travel(terms))]
    constraints += [(k, cap.amounts, cap.at_most) for k, cap in enumerate(terms.limits, start=1)]
    prices = np.zeros(1 + len(terms.limits))
    for _ in range(_ROUNDS if len(constraints) > 1 else 1):
        before = prices.copy()
        for index, amounts, at_most in constraints:
            if _has_used_its_time(run) and prices.any():
                break
            prices[index] = 0.0
            others = _priced(run, terms, prices)
            worth = _worth_of_time(terms) if index == 0 else lambda _: 0.0
            prices[index] = _price(run, others, amounts, at_most, worth)
        if np.allclose(prices, before, rtol=_SETTLED, atol=0):
            break
    return _priced(run, terms, prices)


def _priced(run: Run, terms: Terms, prices: FloatArray) -> FloatArray:
    """As `Terms.priced`, but the deadline is heard on the way."""
    if not prices.any():
        return terms.costs
    arrays = [terms.durations, *(limit.amounts for limit in terms.limits)]
    weights = np.empty(terms.costs.shape)
    for rows in run.in_blocks(len(weights), weights[0].size):
        block = weights[rows]
        block[...] = terms.costs[rows]
        for price, array in zip(prices, arrays, strict=True):
            if price and array is not None:
                np.add(block, price * array[rows], out=block, where=block < np.inf)
    return weights


def _time_for_travel(terms: Terms) -> float:
    """What the least stays leave of the horizon. With optional cities, no full tour need fit."""
    if terms.rules is None:
        return terms.horizon
    if "optional" in terms.rules.names:
        return np.inf
    return terms.horizon - float(terms.rules.min_stay.sum())


def _worth_of_time(terms: Terms) -> Callable[[float], float]:
    """What one more unit of time earns after so much travel."""
    curves, allocation = terms.curves, terms.allocation
    if curves is None or allocation is None or not curves.is_solvable:
        return lambda _: 0.0
    totals, prices = allocation.table.stays.sum(axis=0), allocation.table.prices
    return lambda travel: float(
        np.interp(terms.horizon - travel, totals, prices, right=prices[-1] * terms.spend_all)
    )


def _price(
    run: Run, base: FloatArray, amounts: FloatArray, at_most: float, worth: Callable[[float], float]
) -> float:
    """The least price that keeps a greedy tour within `at_most`, and covers its `worth`."""
    least = _total(amounts, nearest_neighbour_tour(amounts))
    goal = at_most if least <= at_most else least + _NEAR_ENOUGH * abs(least)
    if run.out_of_time:
        return worth(0.0)
    tour = nearest_neighbour_tour(base)
    unit = (abs(_total(base, tour)) or 1.0) / (abs(_total(amounts, tour)) or 1.0) / 4
    price, bracket = worth(0.0), np.array([-np.inf, np.inf])
    for _ in range(_MOST_TRIALS):
        if run.out_of_time or (bracket[1] < np.inf and _has_used_its_time(run)):
            break
        total = _total(amounts, nearest_neighbour_tour(base, 0, amounts, price))
        price = bisect_price(bracket, price, worth(total) if total <= goal else np.inf, unit)
        if bracket[1] - bracket[0] <= _TOLERANCE * abs(price):
            break
    return float(bracket[1]) if bracket[1] < np.inf else price


def _has_used_its_time(run: Run) -> bool:
    """Whether refining the prices has used its quarter of the time limit."""
    return run.out_of_time or run.seconds_left < 3 * run.seconds


def _total(leg_array: FloatArray, tour: Tours) -> float:
    """The sum over a tour, in which a missing leg counts as the mean leg."""
    legs = tour.along(leg_array)[0]
    found = legs[legs < np.inf]
    return float(found.mean()) * len(legs) if len(found) else 0.0
