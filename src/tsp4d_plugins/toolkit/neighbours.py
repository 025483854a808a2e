"""Choosing each city's candidate neighbours."""

import importlib
from collections.abc import Iterable

import numpy as np

from tsp4d_core import FloatArray, IntArray, Run
from tsp4d_core.coordinates import ComputedLegs, Legs
from tsp4d_plugins.toolkit.array_tour import Cities
from tsp4d_plugins.toolkit.arrays import bare_kernel, insert_sorted, read_only
from tsp4d_plugins.toolkit.chunks import check_time, chunk_size, in_chunks
from tsp4d_plugins.toolkit.delaunay import delaunay_pairs
from tsp4d_plugins.toolkit.graph import Graph, leg_weights, list_near
from tsp4d_plugins.toolkit.metric import SPHERE, Metric, weights_between

WIDTH, _DIRECTED_WIDTH = 10, 16
# A pair serves both its cities, and a row must have room left for a leg to another cluster.
_NEAREST, _NEAREST_IN_MATRIX, _DIRECTIONS = 6, 4, 5
_JITTER = 1e-7
_SPACING_RANK = 4
_WORK_PER_QUERY = 20 * _NEAREST


def load_libraries(legs: Legs) -> None:
    """For `check`: import what computed legs need now, before the solving clock starts."""
    if isinstance(legs, ComputedLegs):
        importlib.import_module("scipy.spatial")


def nearest_cities(
    points: FloatArray, count: int, blocks: Iterable[slice] = (slice(None),)
) -> IntArray:
    """(city, count): the nearest other cities in a straight line, nearest first.

    With `blocks` from `run.in_blocks`, the deadline is heard on the way.
    """
    from scipy.spatial import KDTree

    # Shaken, as a k-d tree cannot split many cities that are in one place.
    points = _shaken(points, 1e-12)
    tree = KDTree(points, balanced_tree=False)
    found = np.concatenate([tree.query(points[rows], count + 1)[1] for rows in blocks])
    itself = found == np.arange(len(points))[:, None]
    itself[~itself.any(axis=1), -1] = True
    nearest: IntArray = found[~itself].reshape(len(points), count)
    return nearest


def _pairs_of(near: IntArray | Cities) -> IntArray:
    """(2, pairs): each city with each entry of its row."""
    return np.stack((np.repeat(np.arange(len(near)), near.shape[1]), near.ravel()))


def matrix_graph(run: Run, weights: FloatArray, missing: float, symmetric: bool) -> Graph:
    """The graph of a matrix, with each node's lightest legs for candidates."""
    size, weights = len(weights), read_only(weights)
    shape = 2 * size, min(WIDTH if symmetric else _DIRECTED_WIDTH, size - 1)
    near, near_weights, rows = np.zeros(shape, np.uint32), np.full(shape, np.inf), chunk_size(size)
    for first in range(0, size, rows):  # on one thread, as a row's legs enter other rows' lists
        list_near(weights, missing, symmetric, first, min(first + rows, size), near, near_weights)
        check_time(run)
    if symmetric:
        near[::2], near_weights[::2] = near[1::2], near_weights[1::2]
    return Graph(weights, missing, None, near, near_weights, np.zeros(size), symmetric)


def promising_pairs(metric: Metric, run: Run | None = None) -> IntArray:
    """(2, pairs): each city with its nearest cities, and with its Delaunay neighbours.

    The nearest alone would leave clusters and rows of cities without legs between them.
    With a run, its deadline is heard on the way.
    """
    pairs = delaunay_pairs(_shaken(_flattened(metric), _JITTER))
    blocks = (slice(None),) if run is None else run.in_blocks(len(metric.points), _WORK_PER_QUERY)
    return np.hstack((_pairs_of(nearest_cities(metric.points, _NEAREST, blocks)), pairs))


def point_graph(metric: Metric, pairs: IntArray) -> Graph:
    """The graph of a metric, with each city's lightest few of these pairs for candidates."""
    lists = _candidates(len(metric.points), pairs, weights_between(metric, *pairs))
    return Graph(np.empty((0, 0)), np.inf, metric, *lists, True)


def with_spread_candidates(run: Run, graph: Graph) -> Graph:
    """A symmetric matrix's graph, with the nearest cities and the nearest in other directions."""
    size = len(graph.weights)
    spread = np.repeat(graph.near[1::2, :1], _DIRECTIONS, axis=1)

    def spread_out(first: int, last: int) -> None:
        _spread_out(graph.weights, spread, np.empty(size), first, last)

    in_chunks(run, spread_out, size, _DIRECTIONS * size)
    check_time(run)
    pairs = _pairs_of(np.hstack((graph.near[1::2, :_NEAREST_IN_MATRIX], spread)))
    lists = _candidates(size, pairs, leg_weights(graph, *pairs))
    return Graph(graph.weights, graph.missing, None, *lists, True)


@bare_kernel
def _spread_out(
    weights: FloatArray, spread: Cities, left: FloatArray, first: int, last: int
) -> None:
    """Take the nearest city, rule out those that are nearer to it than to this one, and repeat."""
    for city in range(first, last):
        for other in range(len(weights)):
            left[other] = weights[city, other]
        for rank in range(1, spread.shape[1]):
            taken, nearest, least = spread[city, rank - 1], spread[city, rank - 1], np.inf
            for other in range(len(weights)):
                beyond = weights[taken, other]
                is_twin = max(beyond, left[other]) <= weights[city, taken]
                if other == taken or beyond < left[other] or is_twin:
                    left[other] = np.inf
                if left[other] < least:
                    nearest, least = other, left[other]
            spread[city, rank] = nearest


def _flattened(metric: Metric) -> FloatArray:
    """The points in a plane: by stereographic projection, or along their two widest axes."""
    points = metric.points
    if metric.kind == SPHERE:
        centre = points.mean(axis=0)
        centre /= np.linalg.norm(centre) or 1.0
        height = points @ centre
        points = (points - height[:, None] * centre) / np.maximum(1 + height, 1e-3)[:, None]
    points = points - points.mean(axis=0)
    flat: FloatArray = points @ np.linalg.eigh(points.T @ points)[1][:, 1:]
    return flat


def _shaken(points: FloatArray, share: float) -> FloatArray:
    """The points, scaled to a unit box and moved a little, which breaks every tie."""
    points = points - points.min(axis=0)
    noise = np.random.default_rng(0).random(points.shape)
    shaken: FloatArray = points / (points.max() or 1.0) + share * noise
    return shaken


def _candidates(
    size: int, pairs: IntArray, weights: FloatArray
) -> tuple[Cities, FloatArray, FloatArray]:
    """A graph's `near`, `near_weights` and `spacing`. Each pair serves both its cities."""
    near = np.repeat(np.arange(size, dtype=np.uint32)[:, None], min(WIDTH, size - 1), axis=1)
    near_weights = np.full(near.shape, np.inf)
    _keep_lightest(np.ascontiguousarray(pairs), weights, near, near_weights)
    return near.repeat(2, axis=0), near_weights.repeat(2, axis=0), _spacing(near_weights)


@bare_kernel
def _keep_lightest(
    pairs: IntArray, weights: FloatArray, near: Cities, near_weights: FloatArray
) -> None:
    for index in range(2 * len(weights)):
        pair, end = index >> 1, index & 1
        city, other = pairs[end, pair], pairs[1 - end, pair]
        is_wanted = weights[pair] < near_weights[city, -1]
        for listed in range(near.shape[1]):
            is_wanted &= near[city, listed] != other
        if is_wanted:
            insert_sorted(near[city], near_weights[city], other, weights[pair])


def _spacing(near_weights: FloatArray) -> FloatArray:
    """How much more a city's fifth candidate weighs than the lightest legs of the whole graph."""
    floor = np.quantile(near_weights[:, 0], 0.01)
    spans = near_weights[:, min(_SPACING_RANK, near_weights.shape[1] - 1)] - floor
    usable = spans[(spans > 0) & (spans < np.inf)]
    usual = float(np.median(usable)) if len(usable) else 1.0
    clipped: FloatArray = spans.clip(usual / 100, usual * 100)
    return clipped
