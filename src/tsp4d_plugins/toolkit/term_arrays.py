"""An objective's terms as plain arrays, and how a tour stands by its sums over legs."""

from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray, Terms
from tsp4d_core.coordinates import Legs
from tsp4d_plugins.toolkit.arrays import bare_kernel, small_kernel

COST = 0
TIME = 1
KNOT, VALUE, SLOPE, BEND = range(4)


class TermArrays(NamedTuple):
    """Least cost - G(time left), with every other sum within its limit.

    A leg's *amounts* are its cost, its duration if there is a horizon, and what else is limited.
    """

    amounts: FloatArray  # (from, to, option, amount), read-only; the cost of a missing leg is inf
    limits: FloatArray  # by amount; inf for the cost
    curve: FloatArray  # (piece, 4): from KNOT on, G = VALUE + SLOPE * d - BEND * d**2 / 2
    absent: FloatArray  # the amounts charged for a missing leg: worse than any detour
    prices: FloatArray  # by amount; 1 for the cost


def amount_arrays(terms: Terms) -> list[Legs]:
    """Each amount as legs (from, to, option)."""
    arrays = [terms.cost_legs, terms.duration_legs, *(limit.amounts for limit in terms.limits)]
    return [array.reshape(len(array), len(array), -1) for array in arrays if array is not None]


def limits_of(terms: Terms) -> FloatArray:
    """By amount, the most that a tour may have, with half of the tolerance for rounding."""
    horizon = [] if terms.duration_legs is None else [terms.horizon]
    limits = np.array([np.inf, *horizon, *(limit.at_most for limit in terms.limits)])
    limits += np.abs(limits) * Terms.TOLERANCE / 2
    return limits


def curve_of(terms: Terms) -> FloatArray:
    """The table of G - G(0). Without stays it is flat, so that any limit may stand in for time."""
    stays = terms.stay_value
    if stays is None:
        return np.zeros((1, 4))
    return np.stack([stays.starts, stays.values - stays.values[0], stays.prices, stays.bends], 1)


@bare_kernel
def bisect_price(bracket: FloatArray, price: float, marginal: float, unit: float) -> float:
    """Tighten (low, high) round the right price, and return the next to try.

    A tour that is best at `price` has this marginal price, and the right one lies between the two.
    """
    if marginal > price:
        bracket[0], bracket[1] = price, min(bracket[1], marginal)
    else:
        bracket[0], bracket[1] = max(bracket[0], marginal), price
    return float(min((bracket[0] + bracket[1]) / 2, price + max(3 * abs(price), unit)))


@bare_kernel
def _piece(curve: FloatArray, left: float) -> int:
    low, high = 0, len(curve)
    while high - low > 1:
        middle = (low + high) >> 1
        if curve[middle, KNOT] <= left:
            low = middle
        else:
            high = middle
    return low


@bare_kernel
def loss(limits: FloatArray, curve: FloatArray, sums: FloatArray) -> float:
    """Cost less the value of the stays, whether or not the limits are kept."""
    if len(sums) == 1:
        return float(sums[COST])
    left = max(limits[TIME] - sums[TIME], 0.0)
    piece = _piece(curve, left)
    past = left - curve[piece, KNOT]
    stays = curve[piece, VALUE] + past * (curve[piece, SLOPE] - 0.5 * curve[piece, BEND] * past)
    return float(sums[COST] - stays)


@bare_kernel
def excess(limits: FloatArray, sums: FloatArray, penalties: FloatArray) -> float:
    """The weighted amounts by which the limits are exceeded."""
    total = 0.0
    for amount in range(1, len(sums)):
        if sums[amount] > limits[amount]:
            total += penalties[amount] * (sums[amount] - limits[amount])
    return total


@bare_kernel
def marginal_price(limits: FloatArray, curve: FloatArray, sums: FloatArray, amount: int) -> float:
    """What a unit less of this amount is worth to a tour with these sums."""
    left = limits[amount] - sums[amount]
    if left < 0:
        return np.inf
    if amount != TIME:
        return 0.0
    piece = _piece(curve, left)
    return float(curve[piece, SLOPE] - curve[piece, BEND] * (left - curve[piece, KNOT]))


@bare_kernel
def best_surplus(curve: FloatArray, price: float) -> float:
    """The most that G(T) - price * T can be."""
    for piece in range(len(curve)):
        if piece + 1 == len(curve) or curve[piece + 1, SLOPE] <= price:
            break
    surplus = curve[piece, VALUE] - price * curve[piece, KNOT]
    margin = curve[piece, SLOPE] - price
    if margin <= 0:
        return float(surplus)
    past = margin / curve[piece, BEND] if curve[piece, BEND] > 0 else np.inf
    if piece + 1 < len(curve):
        past = min(past, curve[piece + 1, KNOT] - curve[piece, KNOT])
    if past == np.inf:
        return np.inf
    return float(surplus + past * (margin - 0.5 * curve[piece, BEND] * past))


@small_kernel
def lightest_option(problem: TermArrays, tail: int, head: int) -> tuple[int, float]:
    """The option of least priced weight between two cities, and that weight; (0, inf) if none."""
    amounts, best, least = problem.amounts, 0, np.inf
    for option in range(amounts.shape[2]):
        weight = amounts[tail, head, option, COST]
        for amount in range(1, len(problem.prices)):
            weight += problem.prices[amount] * amounts[tail, head, option, amount]
        if weight < least:  # false for the NaN that a missing leg may give
            best, least = option, weight
    return best, least


@bare_kernel
def choose_lightest(problem: TermArrays, order: IntArray, options: IntArray) -> None:
    """Give every step of the tour its option of least priced weight."""
    for step in range(len(order)):
        options[step - 1] = lightest_option(problem, order[step - 1], order[step])[0]
