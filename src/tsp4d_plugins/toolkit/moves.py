"""Finding one Lin–Kernighan move, without changing the tour.

Taking the leg (t1, t2) out leaves a path from t2, at index 0, to t1. A move is a list of
reversals of that path, which the search only keeps note of: an index is passed through the list
to see where its city now stands. So a failed move costs the same at any size of tour.

Every sequential 3-opt move is tried, or-opt included. The most promising ones are then deepened
by 2-opt steps, as in Lin and Kernighan (1973). On directed weights only the move that reverses
nothing is tried: the swap of two neighbouring segments.
"""

from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray
from tsp4d_plugins.toolkit.array_tour import ArrayTour, city_at, signed, wrapped
from tsp4d_plugins.toolkit.arrays import bare_kernel, small_kernel
from tsp4d_plugins.toolkit.graph import Graph, weight_at

# A gain counts only above this share of the weights involved, or rounding would loop for ever.
_TOLERANCE = 1e-11
# The share of the closing leg that counts against the deepest step.
_LAST_PULL = 0.6
# How a 3-opt move goes on from t3: back towards t2; or onwards, with t6 after or before t5.
_BACK, _SWAP, _TURN_BOTH = range(3)


class Openings(NamedTuple):
    """The most promising 3-opt moves that gain nothing by themselves, best first."""

    moves: IntArray  # (breadth, 3): the kind, and the indices of t3 and t5
    gains: FloatArray  # before the tour is closed


class Path(NamedTuple):
    """Where the path's index 0 is in the tour, and which way the path runs."""

    origin: int
    ahead: int
    side: int  # of the cities t2, t4 and t6: the node 2 * city + side gets a new leg


@small_kernel
def _index_of(tour: ArrayTour, path: Path, city: int) -> int:
    index = (signed(tour.position[city]) - path.origin) * path.ahead
    return index + len(tour.order) if index < 0 else index


@small_kernel
def _city_of(tour: ArrayTour, path: Path, index: int) -> int:
    return city_at(tour.order, path.origin + path.ahead * index)


@small_kernel
def _node_of(tour: ArrayTour, path: Path, index: int) -> int:
    return 2 * _city_of(tour, path, index) + path.side


@small_kernel
def _index_after(reversals: IntArray, count: int, index: int) -> int:
    for step in range(count):
        first, last = reversals[step, 0], reversals[step, 1]
        index = first + last - index if (first <= index) & (index <= last) else index
    return index


@small_kernel
def _index_before(reversals: IntArray, count: int, index: int) -> int:
    for step in range(count):
        row = np.uint64(count - 1 - step)
        first, last = reversals[row, 0], reversals[row, 1]
        index = first + last - index if (first <= index) & (index <= last) else index
    return index


@small_kernel
def find_move(
    graph: Graph, tour: ArrayTour, path: Path, reversals: IntArray, openings: Openings | None
) -> tuple[float, int]:
    """The gain of an improving move and its number of reversals, or (0, 0).

    A row of `reversals` is the first and the last index of one. Without `openings` it is 3-opt.
    """
    if openings is not None:
        for slot in range(len(openings.gains)):
            openings.gains[slot] = 0.0
    gain, count = _three_opt(graph, tour, path, reversals, openings)
    if openings is not None:
        for slot in range(len(openings.gains)):
            if count or openings.gains[slot] <= 0:
                break
            move = openings.moves[slot]
            opened = _note_opening(reversals, move[0], move[1], move[2])
            gain, count = _deepen(graph, tour, path, reversals, opened, openings.gains[slot])
    return gain, count


@small_kernel
def _three_opt(
    graph: Graph, tour: ArrayTour, path: Path, reversals: IntArray, openings: Openings | None
) -> tuple[float, int]:
    """The first improving 2-opt or 3-opt move. The best of the others become the openings."""
    last, may_turn = len(tour.order) - 1, int(graph.symmetric)
    t1, node2 = _city_of(tour, path, last), _node_of(tour, path, 0)
    removed = weight_at(graph, node2, t1)
    for rank in range(graph.near.shape[1]):
        t3, first_gain = signed(graph.near[node2, rank]), removed - graph.near_weights[node2, rank]
        if first_gain <= 0:
            break
        third = _index_of(tour, path, t3)
        for onwards in range(1 - may_turn, 2 if may_turn < third < last else 0):
            node4 = _node_of(tour, path, third + 2 * onwards - 1)
            gain = first_gain + weight_at(graph, node4, t3)
            if not onwards:
                closed = gain - weight_at(graph, node4, t1)
                if closed > _TOLERANCE * (abs(gain) + abs(removed)):
                    reversals[0, 0], reversals[0, 1] = 0, third - 1
                    return closed, 1
            closed, kind, fifth = _third_exchange(
                graph, tour, path, openings, t1, node4, third, onwards, gain
            )
            if closed > 0:
                return closed, _note_opening(reversals, kind, third, fifth)
    return 0.0, 0


@small_kernel
def _third_exchange(
    graph: Graph,
    tour: ArrayTour,
    path: Path,
    openings: Openings | None,
    t1: int,
    node4: int,
    third: int,
    onwards: int,
    gain: float,
) -> tuple[float, int, int]:
    """Try every t5 and t6. Return the first gain, with its kind of move and the index of t5.

    If t4 is `onwards` from t3, t5 must open the ring from t2 to t3.
    """
    for rank in range(graph.near.shape[1]):
        t5, open_gain = signed(graph.near[node4, rank]), gain - graph.near_weights[node4, rank]
        if open_gain <= 0:
            break
        fifth = _index_of(tour, path, t5)
        if onwards:
            first_kind, is_valid = _SWAP, fifth < third
        else:
            first_kind, is_valid = (
                _BACK,
                fifth < len(tour.order) - 1 and abs(fifth - third + 1) != 1,
            )
        last_kind = _TURN_BOTH if onwards and fifth and graph.symmetric else first_kind
        for kind in range(first_kind, last_kind + 1 if is_valid else 0):
            is_after = kind == _SWAP or (kind == _BACK and fifth < third)
            node6 = _node_of(tour, path, fifth + 1 if is_after else fifth - 1)
            total = open_gain + weight_at(graph, node6, t5)
            closed = total - weight_at(graph, node6, t1) if node6 >> 1 != t1 else 0.0
            if closed > _TOLERANCE * (abs(total) + abs(gain)):
                return closed, kind, fifth
            if openings is not None and total > openings.gains[-1]:
                _keep_opening(openings, total, kind, third, fifth)
    return 0.0, 0, 0


@small_kernel
def _keep_opening(openings: Openings, gain: float, kind: int, third: int, fifth: int) -> None:
    moves, gains, slot = openings.moves, openings.gains, len(openings.gains) - 1
    while slot > 0 and gains[slot - 1] < gain:
        gains[slot] = gains[slot - 1]
        for column in range(3):
            moves[slot, column] = moves[slot - 1, column]
        slot -= 1
    gains[slot], moves[slot, 0], moves[slot, 1], moves[slot, 2] = gain, kind, third, fifth


@bare_kernel
def _note_opening(reversals: IntArray, kind: int, third: int, fifth: int) -> int:
    """Write a 3-opt move as reversals, and return their number."""
    reversals[0, 0] = 0
    if kind == _BACK:
        reversals[0, 1] = third - 1
        reversals[1, 0], reversals[1, 1] = 0, third - fifth - 2 if fifth < third else fifth - 1
        return 2
    border = fifth if kind == _SWAP else fifth - 1
    reversals[0, 1] = border
    reversals[1, 0], reversals[1, 1] = border + 1, third
    reversals[2, 0], reversals[2, 1] = 0, third
    return 3 if kind == _SWAP else 2


@small_kernel
def _deepen(
    graph: Graph, tour: ArrayTour, path: Path, reversals: IntArray, count: int, gain: float
) -> tuple[float, int]:
    """Add the best 2-opt step while the gain lasts. No leg that was changed is changed again.

    The deeper the move, the more a step is judged by the leg that would close the tour. That
    leads the path's end back to t1, where on a grid it would wander off.
    """
    last = len(tour.order) - 1
    t1, end_index = _city_of(tour, path, last), _index_before(reversals, count, 0)
    end, best_gain, best_count = _node_of(tour, path, end_index), 0.0, 0
    while count < len(reversals):
        pull = _LAST_PULL * count / len(reversals)
        most, cut, next_index, next_gain, next_closing = -np.inf, 0, 0, 0.0, 0.0
        for rank in range(graph.near.shape[1]):
            open_gain = gain - graph.near_weights[end, rank]
            if open_gain <= best_gain:
                break
            city = signed(graph.near[end, rank])
            index = _index_of(tour, path, city)
            if abs(index - end_index) == 1 or index == last:
                continue
            now = _index_after(reversals, count, index)
            before = _index_before(reversals, count, now - 1)
            if now > 1 and abs(before - index) == 1:
                node = _node_of(tour, path, before)
                total, closing = (
                    open_gain + weight_at(graph, node, city),
                    weight_at(graph, node, t1),
                )
                if total - pull * closing > most:
                    most, cut, next_index = total - pull * closing, now - 1, before
                    next_gain, next_closing = total, closing
        if not cut:
            break
        reversals[count, 0], reversals[count, 1] = 0, cut
        count, gain, end_index = count + 1, next_gain, next_index
        end = _node_of(tour, path, end_index)
        if gain - next_closing > best_gain + _TOLERANCE * (abs(gain) + abs(next_closing)):
            best_gain, best_count = gain - next_closing, count
    return best_gain, best_count


@bare_kernel
def list_pieces(reversals: IntArray, count: int, path: Path, size: int, pieces: IntArray) -> int:
    """Write the pieces of the tour in the order that a move gives them, and return their number."""
    covered = listed = 0
    while covered < size:
        index, length, step = covered, size - covered, 1
        for row in range(count - 1, -1, -1):
            first, last = reversals[row, 0], reversals[row, 1]
            if first <= index <= last:
                length = min(length, last - index + 1 if step > 0 else index - first + 1)
                index, step = first + last - index, -step
            elif (index < first) == (step > 0):
                length = min(length, first - index if step > 0 else index - last)
        pieces[listed, 0] = wrapped(path.origin + path.ahead * index, size)
        pieces[listed, 1], pieces[listed, 2] = length, step * path.ahead
        covered, listed = covered + length, listed + 1
    return listed
