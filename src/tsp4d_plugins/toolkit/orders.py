"""Small steps on an order of the cities, which several components take."""

import numpy as np

from tsp4d_core import FloatArray, IntArray, Run, Tours
from tsp4d_core.coordinates import Legs
from tsp4d_core.kernels import kernel

# Up to here `eax` tries every order, so `fast` need not hand a capped problem to `lns`.
CITIES_TO_ENUMERATE = 6
_LONGEST_KICKED_SEGMENT = 50


def on_least_legs(leg_array: Legs, order: IntArray) -> Tours:
    """One order or several, each step on its option with the least entry."""
    tours = Tours(order)
    by_option = leg_array[tours.order, tours.following].reshape(*tours.order.shape, -1)
    return Tours(order, by_option.argmin(axis=2))


def double_bridge(run: Run, tour: Tours) -> Tours:
    """Put three neighbouring segments in the opposite order. Legs that stay keep their options."""
    size = run.instance.size
    longest = max(1, min(_LONGEST_KICKED_SEGMENT, (size - 1) // 3))
    cuts = np.minimum(run.rng.integers(1, longest + 1, 3).cumsum(), size - 1)
    first, second, third, rest = np.split(np.roll(np.arange(size), run.rng.integers(size)), cuts)
    steps = np.concatenate((third, second, first, rest))
    kicked = on_least_legs(run.weight_legs, tour.order[0, steps])
    stays = np.roll(steps, -1) == (steps + 1) % size
    return Tours(kicked.order, np.where(stays, tour.options[0, steps], kicked.options[0]))


def random_segments(run: Run, count: int) -> IntArray:
    """Rows (start, stop) of positions in a tour. Each segment holds two cities or more."""
    return _segments(run.rng.random((count, 2)), run.instance.size)


@kernel
def _segments(draws: FloatArray, size: int) -> IntArray:
    segments = np.empty(draws.shape, np.int64)
    for row in range(len(draws)):
        one = int(draws[row, 0] * size)
        other = (one + 1 + int(draws[row, 1] * (size - 1))) % size
        segments[row, 0], segments[row, 1] = min(one, other), max(one, other) + 1
    return segments


@kernel
def reverse(order: IntArray, start: int, stop: int) -> None:
    """Reverse order[start:stop] in place."""
    for offset in range((stop - start) // 2):
        left, right = start + offset, stop - 1 - offset
        order[left], order[right] = order[right], order[left]
