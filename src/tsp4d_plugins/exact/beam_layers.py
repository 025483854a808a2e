"""One layer of the dynamic program: all labels with equally many legs.

A *label* is a path from home. Its *key* is its last city and the set of cities that it visited.
Its *values* are a row of sums, which ends with the state of the stepper.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsp4d_core import FloatArray, IntArray
from tsp4d_core.rules import Hours
from tsp4d_core.stepper import CLOCK, COST, VEHICLE, VIOLATION, Stepper, advance, finish
from tsp4d_core.timeline import begin_stay
from tsp4d_plugins.exact.deadline import Deadline
from tsp4d_plugins.exact.transitions import Moves, bucket_of, mixed
from tsp4d_plugins.toolkit.arrays import bare_kernel, small_kernel

# The first values. LOSS and TIME are those so far. FLOOR and PRICED bound the whole trip's loss,
# and END its time. Bounds on its other sums follow.
LOSS, TIME, FLOOR, PRICED, END = range(5)
# How a value counts when two labels with one key are compared.
IGNORED, LESS, EQUAL = range(3)
MOVES_PER_CALL = 100_000


class Program(NamedTuple):
    """The problem for the kernels.

    Attributes:
        adds, per_change: what each move adds to the sums, and what a change of vehicle does.
        limits: the most that each sum may be.
        rest: by city and bucket, what the rest of the trip adds to PRICED at least.
        needs: likewise, the cities that must have been visited.
        waiting_cost: the loss of a unit of time spent in waiting.
        has_breaks, has_kernels, is_timed: whether `hours`, the stepper and its clock are needed.
    """

    moves: Moves
    options: IntArray
    adds: FloatArray
    per_change: FloatArray
    limits: FloatArray
    comparisons: IntArray
    rest: FloatArray
    needs: IntArray
    stays: FloatArray
    hours: Hours
    vehicles: int
    waiting_cost: float
    has_breaks: bool
    has_kernels: bool
    is_timed: bool


class Layer(NamedTuple):
    """Arrays by label, of which `filled[0]` are in use.

    Attributes:
        bounds: no plan that starts with the label loses less. It is inf once that is dominated.
        origins: the label in the layer before, and the move from there.
        slots, chain: a hash table, with the first label of each slot and the next of each label.
    """

    keys: IntArray
    values: FloatArray
    bounds: FloatArray
    origins: NDArray[np.int32]
    filled: IntArray
    slots: NDArray[np.int32]
    chain: NDArray[np.int32]

    def only(self, kept: IntArray, room: int, deadline: Deadline) -> Layer:
        """These labels, in arrays that hold `room` more. `link` fills the hash table."""
        size = len(kept) + int(room)
        olds: list[NDArray[Any]] = [self.keys, self.values, self.bounds, self.origins]
        keys, values, bounds, origins = news = [
            np.empty((size, *a.shape[1:]), a.dtype) for a in olds
        ]
        for block in deadline.blocks(len(kept), self.values.shape[1]):
            for old, new in zip(olds, news, strict=True):
                old.take(kept[block], axis=0, out=new[block], mode="clip")
        slots = np.full(1 << size.bit_length() if room else 0, -1, dtype=np.int32)
        filled, chain = np.array([len(kept)]), np.empty(size, dtype=np.int32)
        return Layer(keys, values, bounds, origins, filled, slots, chain)


@bare_kernel
def expand(
    program: Program, stepper: Stepper, parents: Layer, first: int, children: Layer, limit: float
) -> int:
    """Add the children that are bounded below `limit`, of some parents from `first` on.

    Give the next parent. It stops early if the children fill their room.
    """
    moves, work = program.moves, 0
    for parent in range(first, parents.filled[0]):
        if parents.bounds[parent] >= limit:
            continue
        city = parents.keys[parent, 0]
        exits = moves.starts[city + 1] - moves.starts[city]
        if work > MOVES_PER_CALL or children.filled[0] + exits >= len(children.bounds):
            return parent
        work += exits
        for other in range(len(program.stays) if program.has_kernels else 0):
            stepper.visited[other] = other == moves.home or _has(parents.keys, parent, other)
        for move in range(moves.starts[city], moves.starts[city + 1]):
            if _may_move(program, parents, parent, move, limit):
                child = children.filled[0]
                bound = _move(program, stepper, parents, parent, move, children.values[child])
                if bound < limit:
                    children.bounds[child] = bound
                    children.origins[child, 0], children.origins[child, 1] = parent, move
                    _set_key(parents.keys, parent, moves.heads[move], children.keys, child)
                    children.filled[0] += _enter(program.comparisons, children, child)
    return int(parents.filled[0])


@small_kernel
def _has(keys: IntArray, label: int, city: int) -> bool:
    return bool(keys[label, 1 + city // 63] >> city % 63 & 1)


@small_kernel
def _set_key(keys: IntArray, parent: int, head: int, new_keys: IntArray, child: int) -> None:
    for word in range(keys.shape[1]):
        new_keys[child, word] = keys[parent, word]
    new_keys[child, 0] = head
    new_keys[child, 1 + head // 63] |= 1 << head % 63


@small_kernel
def _may_move(program: Program, parents: Layer, parent: int, move: int, limit: float) -> bool:
    """The quick tests, which most moves fail."""
    moves, values, head = program.moves, parents.values, program.moves.heads[move]
    clock = max(values[parent, TIME] + moves.durations[move], moves.first[head])
    if _has(parents.keys, parent, head) or clock > moves.last[head]:
        return False
    bucket = bucket_of(moves, head, clock)
    if values[parent, PRICED] + program.adds[move, PRICED] + program.rest[head, bucket] >= limit:
        return False
    for word in range(program.needs.shape[2]):
        if program.needs[head, bucket, word] & ~parents.keys[parent, 1 + word]:
            return False
    return True


@small_kernel
def _move(
    program: Program, stepper: Stepper, parents: Layer, parent: int, move: int, row: FloatArray
) -> float:
    """Fill `row` with the values after a move, and give its bound; inf if it breaks a rule."""
    moves, sums, option = program.moves, len(program.limits), program.options[move]
    head, state = moves.heads[move], row[sums:]
    for column in range(len(row)):
        row[column] = parents.values[parent, column]
    vehicle = option % program.vehicles if option >= 0 else state[VEHICLE]
    changes = 0 <= state[VEHICLE] != vehicle
    for column in range(sums):
        row[column] += program.adds[move, column] + changes * program.per_change[column]
    clock, stay = max(row[TIME], moves.first[head]), program.stays[head]
    if program.has_kernels:
        _apply_rules(stepper, state, parents.keys[parent, 0], head, option, stay)
        clock = state[CLOCK] if program.is_timed else clock
    if program.has_breaks and head != moves.home:
        begins, overrun = begin_stay(program.hours, head, clock - stay, stay)
        clock = np.inf if overrun else max(clock, begins + stay)
    waiting, cost = max(clock - row[TIME], 0.0), state[COST]
    row[TIME], state[VEHICLE], state[COST] = clock, vehicle, 0.0
    row[LOSS] += cost
    row[FLOOR] += cost + program.waiting_cost * waiting
    row[PRICED] += cost
    row[END] += waiting
    for column in range(END, sums):
        if row[column] > program.limits[column]:
            return np.inf
    if state[VIOLATION] > 0 or clock > moves.last[head]:
        return np.inf
    rest = program.rest[head, bucket_of(moves, head, max(clock, moves.first[head]))]
    return float(max(row[FLOOR], row[PRICED] + rest))


@small_kernel
def _apply_rules(
    stepper: Stepper, state: FloatArray, tail: int, head: int, option: int, stay: float
) -> None:
    if option >= 0:
        advance(stepper, state, tail, head, option, stay)
    if head == stepper.trip.home:
        finish(stepper, state, head if option >= 0 else tail)
    else:
        stepper.visited[head] = False


@small_kernel
def _slot(comparisons: IntArray, layer: Layer, label: int) -> int:
    hashed = 0
    for word in range(layer.keys.shape[1]):
        hashed = mixed(hashed, layer.keys[label, word])
    for column in range(len(comparisons)):
        if comparisons[column] == EQUAL:
            hashed = mixed(hashed, int(np.float64(layer.values[label, column]).view(np.int64)))
    return int(mixed(hashed, 0) & len(layer.slots) - 1)


@small_kernel
def _dominates(comparisons: IntArray, layer: Layer, one: int, other: int) -> bool:
    for word in range(layer.keys.shape[1]):
        if layer.keys[one, word] != layer.keys[other, word]:
            return False
    for column in range(len(comparisons)):
        own, others = layer.values[one, column], layer.values[other, column]
        if comparisons[column] == LESS and not own <= others:
            return False
        if comparisons[column] == EQUAL and own != others:
            return False
    return True


@bare_kernel
def _enter(comparisons: IntArray, layer: Layer, label: int) -> bool:
    """Put a label into the hash table in place of those that it dominates, unless one does it."""
    slot = _slot(comparisons, layer, label)
    before, other = -1, layer.slots[slot]
    while other >= 0:
        if _dominates(comparisons, layer, other, label):
            return False
        if not _dominates(comparisons, layer, label, other):
            before = other
        elif before < 0:
            layer.bounds[other], layer.slots[slot] = np.inf, layer.chain[other]
        else:
            layer.bounds[other], layer.chain[before] = np.inf, layer.chain[other]
        other = layer.chain[other]
    layer.chain[label], layer.slots[slot] = layer.slots[slot], label
    return True


@bare_kernel
def link(comparisons: IntArray, layer: Layer, first: int, stop: int) -> None:
    """Put labels into the hash table, of which none dominates another."""
    for label in range(first, stop):
        slot = _slot(comparisons, layer, label)
        layer.chain[label], layer.slots[slot] = layer.slots[slot], label
