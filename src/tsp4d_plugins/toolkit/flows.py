"""Minimum cuts in small networks, for those who look for violated cuts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tsp4d_core import BoolArray, FloatArray, IntArray
from tsp4d_plugins.toolkit.arrays import bare_kernel


class FlowNetwork(NamedTuple):
    """Each edge as two arcs, sorted by tail. `edges` has each arc's edge."""

    starts: IntArray
    heads: IntArray
    reverse: IntArray
    edges: IntArray
    is_forward: BoolArray

    @staticmethod
    def of(size: int, tails: IntArray, heads: IntArray) -> FlowNetwork:
        """The network of these edges between `size` nodes."""
        count, both = len(tails), np.concatenate([tails, heads])
        order = np.argsort(both, kind="stable")
        starts = both[order].searchsorted(np.arange(size + 1))
        ends, reverse = np.roll(both, count)[order], np.roll(np.argsort(order), count)[order]
        return FlowNetwork(starts, ends, reverse, order % max(count, 1), order < count)


@bare_kernel
def minimum_cut(
    net: FlowNetwork,
    room: FloatArray,
    start: int,
    is_target: BoolArray,
    wanted: float,
    work: IntArray,
) -> int:
    """Push up to `wanted` from `start` to the targets, along shortest paths with `room` by arc.

    If less gets through, give the number of nodes on the start's side of a minimum cut, and leave
    them first in `work[0]`. Otherwise give 0. `work[1]` must be -1 throughout, and is left so.
    """
    while wanted > 0:
        queued, reached = breadth_first(net, room, start, is_target, work)
        push, node = wanted, reached
        while node >= 0 and node != start:
            push = room[work[1, node]] if room[work[1, node]] < push else push
            node = net.heads[net.reverse[work[1, node]]]
        node = reached
        while node >= 0 and node != start:
            room[work[1, node]] -= push
            room[net.reverse[work[1, node]]] += push
            node = net.heads[net.reverse[work[1, node]]]
        for place in range(queued):
            work[1, work[0, place]] = -1
        if reached < 0:
            return queued
        wanted -= push
    return 0


@bare_kernel
def breadth_first(
    net: FlowNetwork, room: FloatArray, start: int, is_target: BoolArray, work: IntArray
) -> tuple[int, int]:
    """Search along arcs with room. Give the number of nodes found, and a target among them or -1.

    `work[0]` gets those nodes in order, and `work[1]` by node the arc that led there.
    """
    work[0, 0], work[1, start] = start, 0
    done, queued, reached = 0, 1, -1
    while done < queued and reached < 0:
        for arc in range(net.starts[work[0, done]], net.starts[work[0, done] + 1]):
            head = net.heads[arc]
            if room[arc] > 1e-9 and work[1, head] < 0:
                work[0, queued], work[1, head] = head, arc
                queued += 1
                reached = head if is_target[head] else reached
        done += 1
    return queued, reached
