"""Descent by 3-opt or Lin–Kernighan moves with a queue of cities, and its form with kicks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsp4d_core import FloatArray, IntArray, Run
from tsp4d_plugins.toolkit.array_tour import (
    LENGTH,
    START,
    STEP,
    ArrayTour,
    Cities,
    array_tour,
    city_at,
    copy_run,
    rearrange,
    signed,
    wrapped,
    write_run,
)
from tsp4d_plugins.toolkit.arrays import bare_kernel, small_kernel
from tsp4d_plugins.toolkit.graph import Graph, leg_weights, weight_at
from tsp4d_plugins.toolkit.moves import Openings, Path, find_move, list_pieces
from tsp4d_plugins.toolkit.random_draws import draw_below

BREADTH, DEPTH = 3, 30
_WALK_STEPS, _LONGEST_SEGMENT = 25, 50
_MOST_SPANS = 64
# Kicks that go to any leg alike, for each that goes to a heavy one.
_EVEN_SHARE = 0.2
_CITIES_PER_CALL, _CITY_KICKS_PER_CALL = 2_000, 1_000_000
# The entries of `Search.counters`.
_HEAD, _QUEUED, _SPANS = range(3)


class Search(NamedTuple):
    """A tour under change, and the cities round which a move may still be found."""

    tour: ArrayTour
    reversals: IntArray
    openings: Openings | None
    queue: Cities
    is_queued: NDArray[np.bool_]
    counters: IntArray
    pieces: IntArray
    spans: IntArray  # (span, 2): the stretches of the order that were written since a kick
    spare: Cities


def new_search(order: IntArray | Cities, breadth: int = BREADTH, depth: int = DEPTH) -> Search:
    """A search on a copy of this order. It deepens `breadth` moves to `depth` reversals at most.

    A directed graph needs a breadth of 0, which is 3-opt.
    """
    size = len(order)
    return Search(
        array_tour(order),
        np.zeros((depth, 2), np.int64),
        Openings(np.zeros((breadth, 3), np.int64), np.zeros(breadth)) if breadth else None,
        np.zeros(size, np.uint32),
        np.zeros(size, np.bool_),
        np.zeros(3, np.int64),
        np.zeros((2 * depth + 1, 3), np.int64),
        np.zeros((_MOST_SPANS, 2), np.int64),
        np.zeros(size, np.uint32),
    )


def three_opt(graph: Graph, order: IntArray) -> float:
    """Take `order` to a local optimum in place, and return the weight saved."""
    search = new_search(order, breadth=0)
    saved = settle(None, graph, search, search.tour.order)
    order[:] = search.tour.order
    return saved


def settle(run: Run | None, graph: Graph, search: Search, cities: Cities) -> float:
    """Descend from these distinct cities while there is time, and return the weight saved."""
    search.queue[: len(cities)], search.is_queued[cities] = cities, True
    search.counters[_HEAD], search.counters[_QUEUED], saved = 0, len(cities), 0.0
    while search.counters[_QUEUED] and not (run and run.out_of_time):
        saved += _descend(graph, search, _CITIES_PER_CALL)
    return saved


def kick(run: Run, graph: Graph, search: Search, kicks: int) -> None:
    """So many times, while there is time: kick, descend, and go back if the tour got heavier."""
    kept, random = search.tour.order.copy(), run.seeds(1).view(np.int64)
    cities = _cities_to_kick(graph, kept, run.rng.random(kicks))
    step = max(10, _CITY_KICKS_PER_CALL // len(kept))
    for done in range(0, kicks, step):
        if not run.out_of_time:
            _kick_and_descend(graph, search, kept, random, cities[done : done + step])


def _cities_to_kick(graph: Graph, order: Cities, draws: FloatArray) -> Cities:
    """A city for each draw: the likelier, the heavier its leg in is beside its candidates."""
    tails, second = np.roll(order, 1), graph.near_weights[:, :2].max(axis=1)
    usual = (second[2 * tails + 1] + second[2 * order]) / 2
    excess = np.maximum(leg_weights(graph, tails, order) - usual, 0.0)
    totals = np.cumsum(excess + (_EVEN_SHARE * excess.mean() or 1.0))
    cities: Cities = order.take(np.searchsorted(totals, draws * totals[-1]))
    return cities


@bare_kernel
def _descend(graph: Graph, search: Search, most_cities: int) -> float:
    """Make improving moves from at most so many cities of the queue. Return the weight saved."""
    tour, counters, size, saved = search.tour, search.counters, len(search.queue), 0.0
    for _ in range(most_cities):
        if not counters[_QUEUED]:
            break
        city = search.queue[counters[_HEAD]]
        counters[_HEAD] = wrapped(counters[_HEAD] + 1, size)
        counters[_QUEUED] -= 1
        search.is_queued[city] = False
        for side in range(2):
            path = Path(signed(tour.position[city]), 1 - 2 * side, side | graph.symmetric)
            gain, count = find_move(graph, tour, path, search.reversals, search.openings)
            if count:
                _commit(search, list_pieces(search.reversals, count, path, size, search.pieces))
                saved += gain
                break
    return saved


@bare_kernel
def _commit(search: Search, count: int) -> None:
    """Rearrange the tour as its pieces say, and queue their ends."""
    pieces, counters, size = search.pieces, search.counters, len(search.queue)
    for end in range(2 * count):
        piece = end >> 1
        along = (end & 1) * pieces[piece, STEP] * (pieces[piece, LENGTH] - 1)
        city = city_at(search.tour.order, pieces[piece, START] + along)
        if not search.is_queued[city]:
            search.is_queued[city] = True
            search.queue[wrapped(counters[_HEAD] + counters[_QUEUED], size)] = city
            counters[_QUEUED] += 1
    start, length = rearrange(search.tour, pieces, count, search.spare)
    if counters[_SPANS] == len(search.spans):
        counters[_SPANS], start, length = 0, 0, size
    search.spans[counters[_SPANS], 0], search.spans[counters[_SPANS], 1] = start, length
    counters[_SPANS] += 1


@bare_kernel
def _kick_and_descend(
    graph: Graph, search: Search, kept: Cities, random: IntArray, cities: Cities
) -> None:
    size = len(kept)
    for city in cities:
        search.counters[_SPANS] = 0
        gain = -_double_bridge(graph, search, signed(city), random)
        gain += _descend(graph, search, 100 * size)
        for span in range(search.counters[_SPANS]):
            start, length = search.spans[span, 0], search.spans[span, 1]
            before_lap = min(length, size - start)
            for first, count in ((start, before_lap), (0, length - before_lap)):
                if gain >= 0:
                    copy_run(search.tour.order, first, 1, kept, first, count)
                else:
                    write_run(search.tour, first, kept, first, count)


@small_kernel
def _next_cut(
    graph: Graph, tour: ArrayTour, city: int, random: IntArray, openings: Openings | None
) -> int:
    """A city a little further along the tour, for 3-opt.

    Deeper moves would undo such a kick, so for them it is the end of a random walk over the
    candidates, as in Applegate, Cook and Rohe (2003).
    """
    if openings is None:
        steps = 1 + draw_below(random, min(_LONGEST_SEGMENT, (len(tour.order) - 1) // 3))
        return city_at(tour.order, signed(tour.position[city]) + steps)
    for _ in range(_WALK_STEPS):
        city = signed(graph.near[2 * city + 1, draw_below(random, graph.near.shape[1])])
    return city


@small_kernel
def _double_bridge(graph: Graph, search: Search, city: int, random: IntArray) -> float:
    """Cut the tour at four cities, join the pieces in the opposite order, and return the cost."""
    order, pieces, size = search.tour.order, search.pieces, len(search.queue)
    for piece in range(4):
        start, slot = signed(search.tour.position[city]), piece
        while slot > 0 and pieces[slot - 1, START] <= start:
            if pieces[slot - 1, START] == start:
                return 0.0
            pieces[slot, START] = pieces[slot - 1, START]
            slot -= 1
        pieces[slot, START] = start
        city = _next_cut(graph, search.tour, city, random, search.openings)
    added = 0.0
    for piece in range(4):
        start, stop = pieces[piece, START], pieces[(piece + 3) % 4, START]
        pieces[piece, LENGTH], pieces[piece, STEP] = wrapped(stop - start, size), 1
        end = 2 * city_at(order, stop - 1) + 1
        added += weight_at(graph, end, city_at(order, pieces[(piece + 1) % 4, START]))
        added -= weight_at(graph, end, city_at(order, stop))
    _commit(search, 4)
    return added
