"""The pheromone trails."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tsp4d_core.errors import InputError
from tsp4d_core.model import (
    BoolArray,
    ComputedLegs,
    FloatArray,
    Instance,
    IntArray,
    Legs,
    Tours,
    read_only,
)

_SAMPLED_LEVELS = 20_000
# A larger table of slots takes too long to fill, for a run that has a deadline.
_MOST_TABLE_CELLS = 16_000_000
# So many levels stay in the processor's cache between two passes, and so many pay for a thread.
_LEVELS_PER_BLOCK, _LEVELS_TO_SHARE = 80_000, 400_000


class Trails:
    """Pheromone on all legs, or on a constructor's candidate legs. A policy need not care which.

    Row i of `levels` belongs to the legs that leave city i. Column k is the leg `legs[i, k]`,
    written as target city × options + option; where `legs` is None, k itself is that number.
    A change to a leg that is not covered is ignored.

    Attributes:
        legs: None, or (cities, width) with -1 where a city has fewer candidates than the width.
        mirrored: `deposit` and `blend` also change each leg's reverse.
        first: the levels just after the policy's `initialize`.
        FLOOR: `fill` and `evaporate` keep levels at or above this, so that none underflows.
    """

    FLOOR: ClassVar[float] = 1e-300
    _parallel: Callable[[Callable[[int, int], None], int], None] | None = None

    def __init__(
        self,
        instance: Instance,
        legs: ArrayLike | None = None,
        *,
        mirrored: bool = False,
        blocks: Callable[[int, int], Iterable[slice]] = lambda rows, width: [slice(None)],
    ) -> None:
        """All levels start at 1. With `run.in_blocks` as `blocks`, a run can end meanwhile."""
        self._size, self._option_count = instance.size, instance.option_count
        self._cost = instance.cost if legs is None else instance.cost_legs
        self.mirrored = mirrored
        self.legs = None if legs is None else read_only(np.array(legs, dtype=np.int64))
        row_length = self._size * self._option_count
        self._slots: NDArray[Any] | _SlotSearch | None = None
        if self.legs is not None:
            _check_candidates(self.legs, self._size, row_length)
            is_large = isinstance(self._cost, ComputedLegs) or self._cost.size > _MOST_TABLE_CELLS
            table = _SlotSearch if is_large else _slot_table
            self._slots = table(self.legs, self._size, row_length)
        self._levels = np.empty((self._size, row_length) if self.legs is None else self.legs.shape)
        for rows in blocks(self._size, self._levels[0].size):
            self._levels[rows] = 1.0
        self.first: FloatArray = np.broadcast_to(1.0, self._levels.shape)

    @property
    def levels(self) -> FloatArray:
        """A plain writable array. It stays the same array for the whole run."""
        return self._levels

    @levels.setter
    def levels(self, levels: ArrayLike) -> None:
        self._levels[...] = levels

    @functools.cached_property
    def exists(self) -> BoolArray:
        """Which entries of `levels` stand for a real leg."""
        if isinstance(self._cost, ComputedLegs) and self.legs is not None:  # it needs no distance
            targets, options = np.divmod(self.legs, self._option_count)
            exists: BoolArray = (self._cost.fixed < np.inf).take(options)
            exists &= (self.legs >= 0) & (targets != np.arange(self._size)[:, None])
            return read_only(exists)
        return read_only(self.take(self._cost) < np.inf)

    def take(self, leg_array: Legs, rows: slice = slice(None)) -> FloatArray:
        """`leg_array` in the layout of `levels[rows]`, with `inf` where there is no leg."""
        if self.legs is None:
            return np.asarray(leg_array).reshape(self._size, -1)[rows]
        legs, tails = self.legs[rows], np.arange(self._size)[rows, None]
        by_option = leg_array if isinstance(leg_array, ComputedLegs) else np.asarray(leg_array)
        by_option = by_option.reshape(self._size, self._size, -1)
        values = by_option[tails, *np.divmod(legs, self._option_count)]
        return np.where(legs >= 0, values, np.inf)

    def fill(self, level: ArrayLike) -> None:
        """Set all levels to a number, or to an array such as `first`."""
        np.maximum(level, self.FLOOR, out=self._levels)

    def evaporate(self, share: float) -> None:
        """τ ← (1 − share)·τ on every leg."""

        def evaporate(levels: FloatArray) -> None:
            levels *= 1.0 - share
            if not levels.min() >= self.FLOOR:  # looking is quicker than writing
                np.maximum(levels, self.FLOOR, out=levels)

        self._in_blocks(evaporate)

    def clip(self, low: float, high: float) -> None:
        """Keep every level from `low` to `high`."""
        np.maximum(self._levels, low, out=self._levels)
        np.minimum(self._levels, high, out=self._levels)

    def deposit(self, tours: Tours, amounts: ArrayLike) -> None:
        """τ ← τ + amount on each tour's legs. Give one amount in all, per tour or per leg."""
        np.add.at(self._levels.reshape(-1), *self._entries(tours, amounts))

    def blend(self, tours: Tours, share: float, towards: ArrayLike) -> None:
        """τ ← (1 − share)·τ + share·towards on the tours' legs, once however many use a leg."""
        slots, targets = self._entries(tours, towards)
        flat = self._levels.reshape(-1)
        flat[slots] = (1.0 - share) * flat[slots] + share * targets

    def check(self) -> None:
        """Raise `InputError` unless every level is finite and not negative."""

        def check(levels: FloatArray) -> None:
            if not (levels.min() >= 0 and levels.max() < np.inf):
                raise InputError("trail levels must be finite and not negative")

        self._in_blocks(check)

    def _in_blocks(self, task: Callable[[FloatArray], None]) -> None:
        """Call `task` on parts of the levels; on the run's threads once a solver has lent them."""
        flat = self._levels.reshape(-1)

        def cover(start: int, stop: int) -> None:
            for first in range(start, stop, _LEVELS_PER_BLOCK):
                task(flat[first : min(first + _LEVELS_PER_BLOCK, stop)])

        if self._parallel is None or len(flat) < _LEVELS_TO_SHARE:
            cover(0, len(flat))
        else:
            self._parallel(cover, len(flat))

    def branching(self, share: float = 0.05) -> float:
        """The λ-branching factor, with λ = `share`: 1 when the trails hold a single tour.

        It is the mean number of a city's legs whose level is at least λ of the way from its
        lowest to its highest, halved for mirrored trails. Large trails are sampled by city.
        """
        levels, exists = self._sample()
        low = levels.min(axis=1, where=exists, initial=levels.max(), keepdims=True)
        high = levels.max(axis=1, where=exists, initial=0.0, keepdims=True)
        strong = np.count_nonzero(exists & (levels >= low + share * (high - low)))
        return float(strong / len(levels) / (2 if self.mirrored else 1))

    def entropy(self) -> float:
        """The mean entropy in bits of a city's levels, as shares. Large trails are sampled."""
        levels, exists = self._sample()
        shares = np.where(exists, levels, 0.0) / levels.shape[1]  # so that no sum overflows
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), self.FLOOR)
        return float(abs((shares * np.log2(np.maximum(shares, self.FLOOR))).sum()) / len(levels))

    def _sample(self) -> tuple[FloatArray, BoolArray]:
        stride = 1 + self._levels.size // _SAMPLED_LEVELS
        return self._levels[::stride], self.exists[::stride]

    def _entries(self, tours: Tours, amounts: ArrayLike) -> tuple[IntArray, FloatArray]:
        """The flat positions in `levels` of the tours' covered legs, and an amount for each."""
        legs = tours.legs(self._option_count)[None]
        if self.mirrored:
            back = (tours.following * self._size + tours.order) * self._option_count + tours.options
            legs = np.concatenate((legs, back[None]))
        given = np.asarray(amounts, dtype=np.float64)
        spread = np.empty(legs.shape)
        spread[...] = given[:, None] if given.ndim == 1 else given
        if tours.has_counts:
            legs, spread = legs[:, tours.has_leg], spread[:, tours.has_leg]
        if self._slots is None:
            return legs.reshape(-1), spread.reshape(-1)
        slots = self._slots.take(legs)
        covered = slots > 0
        return slots[covered] - 1, spread[covered]


def _check_candidates(legs: IntArray, size: int, row_length: int) -> None:
    if legs.ndim != 2 or len(legs) != size or legs.size == 0 or legs.max() >= row_length:
        raise InputError(f"candidate legs need one row per city and entries below {row_length}")


def _slot_table(legs: IntArray, size: int, row_length: int) -> NDArray[Any]:
    """For each leg of the instance, one more than its flat position in `levels`, or 0."""
    table = np.zeros(size * row_length, dtype=np.int32)
    real = legs >= 0
    table[(legs + row_length * np.arange(size)[:, None])[real]] = np.flatnonzero(real) + 1
    return table


class _SlotSearch:
    """Answers as the slot table does, where that would be too large."""

    def __init__(self, legs: IntArray, size: int, row_length: int) -> None:
        positions = np.where(legs >= 0, legs + row_length * np.arange(size)[:, None], -1).ravel()
        self._slots = np.argsort(positions, kind="stable")
        self._positions = positions[self._slots]

    def take(self, positions: IntArray) -> IntArray:
        found = self._positions.searchsorted(positions, side="right") - 1
        return np.where(self._positions[found] == positions, self._slots[found] + 1, 0)
