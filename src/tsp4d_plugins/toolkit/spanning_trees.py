"""Minimum spanning trees, where each city adds a penalty to the weight of its legs."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray
from tsp4d_plugins.toolkit.arrays import bare_kernel, small_kernel
from tsp4d_plugins.toolkit.metric import Metric, weight_across, weight_between

_BLOCK = 48


class _Blocks(NamedTuple):
    """Runs of cities with consecutive numbers, which lie close together."""

    lows: FloatArray  # (block, axis): the corners of its box
    highs: FloatArray
    least_penalty: FloatArray
    label: IntArray  # the tree that all its cities are in, or -1


def lightest_forest(size: int, pairs: IntArray, weights: FloatArray) -> IntArray:
    """Kruskal's algorithm: which of these pairs (2, count) make a minimum spanning forest."""
    return _without_cycles(np.arange(size), pairs, np.argsort(weights))


def _without_cycles(parents: IntArray, pairs: IntArray, turns: IntArray) -> IntArray:
    chosen = np.empty(len(parents), np.int64)
    return chosen[: _unite(parents, np.ascontiguousarray(pairs), turns, chosen)]


@bare_kernel
def _unite(parents: IntArray, pairs: IntArray, turns: IntArray, chosen: IntArray) -> int:
    count = 0
    for pair in turns:
        one, other = _root(parents, pairs[0, pair]), _root(parents, pairs[1, pair])
        if one != other:
            parents[max(one, other)], chosen[count] = min(one, other), pair
            count += 1
    for city in range(len(parents)):
        parents[city] = parents[parents[city]]
    return count


@small_kernel
def _root(parents: IntArray, city: int) -> int:
    while parents[city] != city:
        parents[city] = parents[parents[city]]
        city = parents[city]
    return city


def lightest_tree(
    metric: Metric, penalties: FloatArray, hints: IntArray
) -> Generator[None, None, IntArray]:
    """Borůvka's algorithm over all pairs of points: the tree's pairs, as (2, cities - 1).

    The pairs `hints` must connect the cities. The nearer they are to the tree, the sooner boxes
    of cities are ruled out. It pauses after each round.
    """
    size, points = len(penalties), metric.points
    starts, labels, found = np.arange(0, size, _BLOCK), np.arange(size), []
    boxes = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
    while labels.any():
        low, high = np.minimum.reduceat(labels, starts), np.maximum.reduceat(labels, starts)
        blocks = _Blocks(
            *boxes, np.minimum.reduceat(penalties, starts), np.where(low == high, low, -1)
        )
        least, exits = np.full(size, np.inf), np.zeros((2, size), np.int64)
        _find_exits(metric, penalties, labels, blocks, np.ascontiguousarray(hints), least, exits)
        found.append(exits[:, _without_cycles(labels, exits, np.flatnonzero(least < np.inf))])
        yield
    return np.concatenate(found, axis=1)


@bare_kernel
def _find_exits(
    metric: Metric,
    penalties: FloatArray,
    labels: IntArray,
    blocks: _Blocks,
    hints: IntArray,
    least: FloatArray,
    exits: IntArray,
) -> None:
    """For each tree, by its label: its lightest leg to another tree."""
    for index in range(2 * hints.shape[1]):
        city, other = hints[index & 1, index >> 1], hints[1 - (index & 1), index >> 1]
        _offer(metric, penalties, labels, city, other, least, exits)
    points, size = metric.points, len(labels)
    for block in range(len(blocks.label)):
        first, last, reach = block * _BLOCK, min(block * _BLOCK + _BLOCK, size), -np.inf
        for city in range(first, last):
            reach = max(reach, least[labels[city]] - penalties[city])
        for far in range(len(blocks.label)):
            is_same_tree = blocks.label[far] >= 0 and blocks.label[far] == blocks.label[block]
            if (
                is_same_tree
                or _floor(metric, blocks, far, blocks.lows[block], blocks.highs[block]) >= reach
            ):
                continue
            for city in range(first, last):
                floor = _floor(metric, blocks, far, points[city], points[city]) + penalties[city]
                stop = min(far * _BLOCK + _BLOCK, size) if floor < least[labels[city]] else 0
                for other in range(far * _BLOCK, stop):
                    _offer(metric, penalties, labels, city, other, least, exits)


@small_kernel
def _floor(metric: Metric, blocks: _Blocks, block: int, low: FloatArray, high: FloatArray) -> float:
    """A weight, with the block's penalty, that no leg from a box to a block is below."""
    lows, highs = blocks.lows, blocks.highs
    x = max(0.0, lows[block, 0] - high[0], low[0] - highs[block, 0])
    y = max(0.0, lows[block, 1] - high[1], low[1] - highs[block, 1])
    z = max(0.0, lows[block, 2] - high[2], low[2] - highs[block, 2])
    return float(weight_across(metric, x, y, z) + blocks.least_penalty[block])


@small_kernel
def _offer(
    metric: Metric,
    penalties: FloatArray,
    labels: IntArray,
    city: int,
    other: int,
    least: FloatArray,
    exits: IntArray,
) -> None:
    label = labels[city]
    if label != labels[other]:
        value = weight_between(metric, city, other) + (penalties[city] + penalties[other])
        if value < least[label]:
            least[label], exits[0, label], exits[1, label] = value, city, other
