"""Leg arrays whose entries are computed when they are asked for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from tsp4d_core.errors import InputError, RefusalError
from tsp4d_core.model.arrays import FloatArray, read_only
from tsp4d_core.model.geometry import Geometry
from tsp4d_core.model.validation import MAX_CELLS

_BLOCK_CELLS = 50_000


@attrs.frozen(eq=False, slots=False)
class ComputedLegs:
    """A leg array that stores no legs: each is `fixed + rate × distance`, and `inf` to itself.

    It answers `legs[tails, heads]`, `legs[tails, heads, options]`, `take` and `reshape` as the
    array would. `np.asarray` builds that array, or raises `RefusalError` if it is too large.

    Attributes:
        fixed, rate: (routes, vehicles), or by option. `fixed` is `inf` for an absent option.
    """

    geometry: Geometry
    fixed: FloatArray
    rate: FloatArray

    def __len__(self) -> int:
        return len(self.geometry.points)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array that this stands for."""
        return len(self), len(self), *self.fixed.shape

    @property
    def size(self) -> int:
        """The number of entries of that array."""
        return math.prod(self.shape)

    def __getitem__(self, index: tuple[ArrayLike, ...]) -> FloatArray:
        tails, heads, *rest = map(np.asarray, index)
        picked, axes = tuple(rest), (..., *[None] * (self.fixed.ndim - len(rest)))
        values = self.fixed[picked] + self.rate[picked] * self.geometry.between(tails, heads)[axes]
        return np.where(np.asarray(tails == heads)[axes], np.inf, values)

    def take(self, positions: ArrayLike) -> FloatArray:
        """The entries at these positions of the flattened array."""
        pairs, options = np.divmod(positions, self.fixed.size)
        return self.reshape(len(self), len(self), -1)[(*np.divmod(pairs, len(self)), options)]

    def reshape(self, tails: int, heads: int, *options: int) -> ComputedLegs:
        """The same legs with the axes of routes and vehicles in another shape."""
        if not tails == heads == len(self):
            raise ValueError("computed legs keep their two axes of cities")
        legs = ComputedLegs(self.geometry, self.fixed.reshape(options), self.rate.reshape(options))
        if "_array" in vars(self):  # or it would be built a second time
            vars(legs)["_array"] = self.build().reshape(legs.shape)
        return legs

    def min(self, initial: float = np.inf) -> float:
        """A lower bound on the entries."""
        return min(initial, float(self.fixed.min())) if self.rate.min() >= 0 else -np.inf

    def plus(self, price: float, other: ComputedLegs) -> ComputedLegs:
        """The sum of these legs and `price` × the other legs."""
        fixed = self.fixed + price * np.where(self.fixed < np.inf, other.fixed, 0.0)
        return ComputedLegs(self.geometry, fixed, self.rate + price * other.rate)

    def blocks(self) -> Iterator[FloatArray]:
        """The array in order, a few rows at a time."""
        cities, step = np.arange(len(self)), max(1, _BLOCK_CELLS * len(self) // self.size)
        is_distance = self.fixed.size == 1 and (self.fixed.item(), self.rate.item()) == (0, 1)
        for first in range(0, len(self), step):
            rows = cities[first : first + step]
            block = self.geometry.between(rows[:, None], cities)[..., None]
            block = block if is_distance else self.fixed.ravel() + self.rate.ravel() * block
            block[rows - first, rows] = np.inf
            yield block.reshape(len(rows), *self.shape[1:])

    def check_like(self, costs: Legs, label: str) -> None:
        """Raise `InputError` unless these are finite on exactly the legs that an instance has."""
        if not (
            isinstance(costs, ComputedLegs)
            and self.shape == costs.shape
            and np.array_equal(np.isfinite(self.fixed), costs.fixed < np.inf)
            and (self.fixed > -np.inf).all()
            and np.isfinite(self.rate).all()
        ):
            raise InputError(f"{label} must be inf on missing legs, and finite elsewhere")

    def check_fits(self) -> None:
        """Raise `RefusalError` if the array would be too large."""
        if self.size > MAX_CELLS:
            raise RefusalError(
                f"this needs a matrix of all legs, and {len(self):,} cities have too many "
                f"({self.size:,}; the limit is {MAX_CELLS:,}). Without one, the presets fast, "
                "ils, mmas, acs, as, elitist and rank find closed tours of all cities for cost, "
                "time and profit; fast also serves most rules"
            )

    def build(self, pause: Callable[[], object] = lambda: None) -> FloatArray:
        """The array, made once. `pause` is called between its blocks, and may raise."""
        if "_array" not in vars(self):
            vars(self)["_array"] = self._new_array(pause)
        array: FloatArray = vars(self)["_array"]
        return array

    def _new_array(self, pause: Callable[[], object]) -> FloatArray:
        self.check_fits()
        array, first = np.empty(self.shape), 0
        for block in self.blocks():
            array[first : first + len(block)] = block
            first += len(block)
            pause()
        return read_only(array)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> FloatArray:
        return np.array(self.build(), dtype=dtype, copy=copy)

    def __reduce__(self) -> tuple[Any, ...]:
        return ComputedLegs, (self.geometry, self.fixed, self.rate)


# A leg array, stored or computed.
Legs: TypeAlias = FloatArray | ComputedLegs
