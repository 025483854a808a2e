"""A tour as an array, which a move of any depth rewrites in one pass."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tsp4d_core import IntArray
from tsp4d_plugins.toolkit.arrays import bare_kernel, small_kernel

# Unsigned, which spares each look-up the check for a negative index.
Cities: TypeAlias = NDArray[np.uint32]
# Arithmetic on an entry of `Cities` must be signed.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]

# The columns of a piece of a tour: the position of its first city, its cities, and 1 or -1.
START, LENGTH, STEP = range(3)


class ArrayTour(NamedTuple):
    """The cities in order, and the position of each."""

    order: Cities
    position: Cities


def array_tour(order: IntArray | Cities) -> ArrayTour:
    """A new tour with this order."""
    position = np.empty(len(order), np.uint32)
    position[order] = np.arange(len(order))
    return ArrayTour(order.astype(np.uint32), position)


@small_kernel
def wrapped(position: int, size: int) -> int:
    """A position that is at most one lap out of range, brought into range."""
    position += size if position < 0 else 0
    return position - size if position >= size else position


@small_kernel
def city_at(order: Cities, position: int) -> int:
    """The city at a position that may be one lap out of range."""
    return signed(order[np.uint64(wrapped(position, len(order)))])


@bare_kernel
def rearrange(tour: ArrayTour, pieces: IntArray, count: int, spare: Cities) -> tuple[int, int]:
    """Make the tour that visits these pieces in turn. The longest one stays where it is.

    Returns the first position that was written, and their number.
    """
    order, size = tour.order, len(tour.order)
    longest = 0
    for piece in range(count):
        if pieces[piece, LENGTH] > pieces[longest, LENGTH]:
            longest = piece
    ahead, written = pieces[longest, STEP], 0
    for offset in range(1, count):
        piece = wrapped(longest + ahead * offset, count)
        first, length, step = pieces[piece, START], pieces[piece, LENGTH], pieces[piece, STEP]
        if ahead < 0:
            first, step = wrapped(first + step * (length - 1), size), -step
        before_lap = min(length, size - first if step > 0 else first + 1)
        copy_run(order, first, step, spare, written, before_lap)
        lapped = 0 if step > 0 else size - 1
        copy_run(order, lapped, step, spare, written + before_lap, length - before_lap)
        written += length
    start = wrapped(pieces[longest, START] + (pieces[longest, LENGTH] if ahead > 0 else 1), size)
    before_lap = min(written, size - start)
    write_run(tour, start, spare, 0, before_lap)
    write_run(tour, 0, spare, before_lap, written - before_lap)
    return start, written


@bare_kernel
def copy_run(order: Cities, first: int, step: int, target: Cities, start: int, count: int) -> None:
    """Copy so many cities into the target from `start` on. They must not lap."""
    if step > 0:  # two loops, since only a fixed step is vectorised
        for index in range(count):
            target[np.uint64(start + index)] = order[np.uint64(first + index)]
    else:
        for index in range(count):
            target[np.uint64(start + index)] = order[np.uint64(first - index)]


@bare_kernel
def write_run(tour: ArrayTour, start: int, source: Cities, first: int, count: int) -> None:
    """Put so many cities of the source, from its `first` on, into the tour from `start` on."""
    copy_run(source, first, 1, tour.order, start, count)
    for place in range(np.uint64(start), np.uint64(start + count)):
        tour.position[tour.order[place]] = place
