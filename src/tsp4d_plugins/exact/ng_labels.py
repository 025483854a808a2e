"""Label setting for cheapest ng-paths with time windows (Desrochers and Soumis, 1988).

A *label* is a path from home with its clock and its cost. Its *state* is its last city and the
cities that it remembers, which it may not enter again. Labels are extended in the order of their
clocks, so one is dominated exactly if an earlier one in the same state cost no more.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsp4d_core import FloatArray, IntArray
from tsp4d_plugins.exact.transitions import Moves, bucket_of, mixed
from tsp4d_plugins.toolkit import bare_kernel

Indices = NDArray[np.int32]
# The entries of `Labels.counts`.
LABELS, WAITING, STATES, BEST = range(4)
LABELS_PER_CALL = 20_000


class Task(NamedTuple):
    """Which paths are wanted.

    Attributes:
        memories: by city, the visits that a path still remembers there.
        required: the cities that a path must visit. They are in every memory.
        allowed: by city and bucket, a label must cost less than this.
    """

    costs: FloatArray
    memories: IntArray
    required: IntArray
    allowed: FloatArray


class Labels(NamedTuple):
    """The work arrays. Label 0 is the path without legs, and state 0 is its state.

    Attributes:
        heap, heap_clocks: the labels that wait, with the earliest first.
        slots: a hash table of states, with 0 for none.
        keys: by state, its city and then its memory.
        least: by state, the least cost that was extended; and that of any label, with its clock.
        reached: by city and bucket, the least cost so far.
    """

    counts: IntArray
    clocks: FloatArray
    costs: FloatArray
    states: Indices
    parents: Indices
    legs: Indices
    heap: Indices
    heap_clocks: FloatArray
    slots: Indices
    keys: IntArray
    least: FloatArray
    reached: FloatArray

    @staticmethod
    def at_home(moves: Moves, room: int) -> Labels:
        """Arrays for `room` labels, a power of 2."""
        size, buckets, words = moves.stranded.shape
        clocks, costs, heap_clocks = np.zeros((3, room))
        least = np.zeros((room, 3))
        states, parents, legs, heap = np.zeros((4, room), dtype=np.int32)
        slots, keys = np.zeros(2 * room, dtype=np.int32), np.zeros((room, 1 + words), np.int64)
        clocks[0], keys[0, 0], least[0] = moves.first[moves.home], moves.home, np.inf
        by_label = clocks, costs, states, parents, legs, heap, heap_clocks
        reached = np.full((size, buckets), np.inf)
        return Labels(np.array([1, 1, 1, 0]), *by_label, slots, keys, least, reached)

    def best_path(self) -> IntArray:
        """The legs of the best path that came home."""
        path, label = [], self.counts[BEST]
        while label:
            path.append(self.legs[label])
            label = self.parents[label]
        return np.array(path[::-1], dtype=np.int64)


@bare_kernel
def extend_labels(moves: Moves, task: Task, labels: Labels) -> bool:
    """Extend some of the labels that wait. Give False if there is no room for more."""
    counts = labels.counts
    pause_at = counts[LABELS] + LABELS_PER_CALL
    while counts[WAITING] and counts[LABELS] < pause_at:
        label = _pop(labels.heap, labels.heap_clocks, counts)
        state, clock, cost = labels.states[label], labels.clocks[label], labels.costs[label]
        if cost >= labels.least[state, 0]:
            continue
        labels.least[state, 0], city = cost, labels.keys[state, 0]
        if counts[LABELS] + moves.starts[city + 1] - moves.starts[city] >= len(labels.clocks):
            return False
        bucket = bucket_of(moves, city, clock)
        labels.reached[city, bucket] = min(cost, labels.reached[city, bucket])
        for leg in range(moves.starts[city], moves.starts[city + 1]):
            head = moves.heads[leg]
            if labels.keys[state, 1 + head // 63] >> head % 63 & 1:
                continue
            next_clock, next_cost = clock + moves.durations[leg], cost + task.costs[leg]
            next_clock = next_clock if next_clock > moves.first[head] else moves.first[head]
            bucket = bucket_of(moves, head, next_clock)
            if next_clock > moves.last[head] or next_cost >= task.allowed[head, bucket]:
                continue
            new, target = counts[LABELS], _next_state(moves, task, labels, state, head, bucket)
            if target < 0 or _is_dominated(labels.least, target, next_cost, next_clock):
                continue
            labels.states[new], labels.clocks[new] = target, next_clock
            labels.costs[new], labels.parents[new], labels.legs[new] = next_cost, label, leg
            counts[LABELS] += 1
            if head != moves.home:
                _push(labels.heap, labels.heap_clocks, counts, new, next_clock)
            elif not counts[BEST] or next_cost < labels.costs[counts[BEST]]:
                counts[BEST] = new
    return True


@bare_kernel
def _next_state(
    moves: Moves, task: Task, labels: Labels, state: int, head: int, bucket: int
) -> int:
    """The state after a leg to `head`, which is added if new; -1 if that strands a city."""
    keys, new, hashed = labels.keys, labels.counts[STATES], mixed(0, head)
    keys[new, 0] = head
    for word in range(len(task.required)):
        memory = keys[state, 1 + word] | (word == head // 63) << head % 63
        if moves.stranded[head, bucket, word] & task.required[word] & ~memory:
            return -1
        keys[new, 1 + word] = memory & task.memories[head, word]
        hashed = mixed(hashed, keys[new, 1 + word])
    slot = hashed & len(labels.slots) - 1
    while labels.slots[slot]:
        known, difference = labels.slots[slot], 0
        for word in range(keys.shape[1]):
            difference |= keys[known, word] ^ keys[new, word]
        if not difference:
            return int(known)
        slot = slot + 1 & len(labels.slots) - 1
    labels.slots[slot], labels.least[new, 0], labels.least[new, 1] = new, np.inf, np.inf
    labels.counts[STATES] += 1
    return int(new)


@bare_kernel
def _is_dominated(least: FloatArray, state: int, cost: float, clock: float) -> bool:
    """Test a new label, and note it if it is the cheapest of its state."""
    if cost < least[state, 1]:
        least[state, 1], least[state, 2] = cost, clock
        return False
    return bool(cost >= least[state, 0] or clock >= least[state, 2])


@bare_kernel
def _push(heap: Indices, clocks: FloatArray, counts: IntArray, label: int, clock: float) -> None:
    place = counts[WAITING]
    counts[WAITING] += 1
    while place and clock < clocks[(place - 1) // 2]:
        parent = (place - 1) // 2
        heap[place], clocks[place], place = heap[parent], clocks[parent], parent
    heap[place], clocks[place] = label, clock


@bare_kernel
def _pop(heap: Indices, clocks: FloatArray, counts: IntArray) -> int:
    counts[WAITING] -= 1
    earliest, end, place = heap[0], counts[WAITING], 0
    while 2 * place + 1 < end:
        left = 2 * place + 1
        child = left + (clocks[left + 1] < clocks[left])
        if clocks[end] <= clocks[child]:
            break
        heap[place], clocks[place], place = heap[child], clocks[child], child
    heap[place], clocks[place] = heap[end], clocks[end]
    return int(earliest)
