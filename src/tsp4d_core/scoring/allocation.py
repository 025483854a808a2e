"""Sharing time between the cities, for any concave curves and limits on the stays."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tsp4d_core.model import BoolArray, FloatArray, IntArray, read_only
from tsp4d_core.scoring.curves import ConcaveCurves

_HIGHEST_PRICE = 1e150
# A search tries several prices at once while that costs less than NumPy's overhead per call.
_CELLS_PER_STEP = 4000
_MOST_TABLE_CELLS = 2_000_000
_TABLE_TOLERANCE = 1e-7
_TOLERANCE = 1e-12
_MOST_HALVINGS = 100


class CurveTable(NamedTuple):
    """Any curves as arrays for a kernel: each city's best stay at a falling series of prices.

    Column 0 has the least stays, and the last column those at the lowest price. Between two
    columns, stays and price are linear in each other, so the earnings are `earned[i, k]` + the
    added time × the mean of the two prices. That is exact for quadratics, and otherwise good to
    about 1e-7. Beyond some 700 cities with curves of their own, the table is coarser.

    Attributes:
        prices: (columns,), falling. A straight curve gives two columns nearly the same price.
        stays, earned: (cities, columns). `earned` includes what the visit itself earns.
    """

    prices: FloatArray
    stays: FloatArray
    earned: FloatArray


class Allocation:
    """The best stays from `least` to `most` per city, which follow from the price of time."""

    def __init__(
        self, curves: ConcaveCurves, least: FloatArray, most: FloatArray, spend_all: bool = False
    ) -> None:
        self.curves, self.least, self.most = curves, least, np.maximum(least, most)
        self._lowest_price = -_HIGHEST_PRICE if spend_all else 0.0

    @functools.cached_property
    def _at_lowest_price(self) -> FloatArray:
        return self.most if self._lowest_price else self.stays_at(np.zeros(1))

    def stays_at(self, price: FloatArray) -> FloatArray:
        """The best stays within the limits. `price` broadcasts against the cities."""
        shape = np.broadcast_shapes(np.shape(price), self.least.shape)
        with np.errstate(all="ignore"):
            wanted = self.curves.stays_at(np.broadcast_to(price, shape))
        stays: FloatArray = np.maximum(np.fmin(wanted, self.most), self.least)
        return stays

    def share(self, time: FloatArray, visited: BoolArray) -> tuple[FloatArray, FloatArray]:
        """Share each row's `time` among its `visited` cities. Return the stays and the price.

        If a row's least stays do not fit, they are returned all the same.
        """
        stays, price = self._at_lowest_price * visited, np.full(len(time), self._lowest_price)
        least = self.least * visited
        is_short = least.sum(axis=1) >= time
        binds = stays.sum(axis=1) > time
        stays[is_short], price[is_short & binds] = least[is_short], np.inf
        rows = np.flatnonzero(binds & ~is_short)
        if rows.size:
            stays[rows], price[rows] = self._fill(time[rows], visited[rows])
        return stays, price

    def _fill(self, time: FloatArray, visited: BoolArray) -> tuple[FloatArray, FloatArray]:
        """Find the two columns of the table that `time` lies between, and narrow that range."""
        prices, columns = self.table.prices, self._stays_by_column
        first, last = np.zeros(len(time), np.int64), np.full(len(time), len(prices) - 1)
        for _ in range((len(prices) - 2).bit_length()):
            middle = (first + last) // 2
            fits = np.einsum("ij,ij->i", columns[middle], visited) <= time
            first, last = np.where(fits, middle, first), np.where(fits, last, middle)
        high, low = prices[first], prices[last]
        less, more = columns[first] * visited, columns[last] * visited
        is_linear = self.curves.is_quadratic and len(self._corner_prices) == len(prices)
        for _ in range(0 if is_linear else _MOST_HALVINGS):
            # An upper bound on what further bisection can gain.
            gain = (high - low) * (more - less).sum(axis=1)
            if (gain <= _TOLERANCE * np.maximum(np.abs(high), np.abs(low)) * time).all():
                break
            middle = (high + low) / 2
            stays = self.stays_at(middle[:, None]) * visited
            fits = stays.sum(axis=1) <= time
            high, low = np.where(fits, middle, high), np.where(fits, low, middle)
            less, more = np.where(fits[:, None], stays, less), np.where(fits[:, None], more, stays)
        # Straight curves jump between the two prices, and share what the others leave.
        room = (more - less).sum(axis=1)
        part = ((time - less.sum(axis=1)) / np.where(room > 0, room, np.inf)).clip(0, 1)
        return less + part[:, None] * (more - less), high + part * (low - high)

    @functools.cached_property
    def _stays_by_column(self) -> FloatArray:
        return np.ascontiguousarray(self.table.stays.T)

    @functools.cached_property
    def ceilings(self) -> FloatArray:
        """The most that each city can earn."""
        candidates = np.stack((self.least, self.most, self.stays_at(np.zeros(1))))
        most: FloatArray = self.curves.earned(candidates).max(axis=0)
        return most

    @functools.cached_property
    def table(self) -> CurveTable:
        """The curves within the limits, for kernels. It has at least two columns."""
        prices, most_columns = self._corner_prices, self._most_columns
        if len(prices) > most_columns:
            prices = prices[np.linspace(0, len(prices) - 1, most_columns).round().astype(int)]
        prices = self._refined(prices, most_columns)[::-1]
        stays = np.maximum.accumulate(self.stays_at(prices[:, None]))
        stays[0], stays[-1] = self.least, np.maximum(stays[-1], self._at_lowest_price)
        arrays = (prices, stays.T, self.curves.earned(stays).T)
        return CurveTable(*(read_only(np.array(array, order="C")) for array in arrays))

    @property
    def _most_columns(self) -> int:
        return max(64, _MOST_TABLE_CELLS // len(self.least))

    @functools.cached_property
    def _corner_prices(self) -> FloatArray:
        """The prices just below and above those at which a stay meets a limit, in rising order."""
        size, top = len(self.least), self._at_lowest_price
        is_free = top > self.least
        if not is_free.any():
            return np.zeros(2)
        # A curve like √t has a stay of 0 only at an infinite price, so stop just above 0.
        bottom = self.least + (0.0 if self.curves.is_quadratic else 1e-12 * (top - self.least))
        sides = (
            *_bracket(lambda prices: self.stays_at(prices) >= top, self._lowest_price, size),
            *_bracket(lambda prices: self.stays_at(prices) > bottom, self._lowest_price, size),
        )
        prices: FloatArray = np.unique(np.stack(sides)[:, is_free])
        if len(prices) > 4 * self._most_columns:  # the table samples them, and the rest takes long
            return prices
        sums = np.concatenate(
            [self.stays_at(part[:, None]).sum(axis=1) for part in _parts(prices, size)]
        )
        differs = np.append(True, sums[:-1] - sums[1:] > 1e-13 * sums[0])
        differs[1:] |= np.diff(prices) > 1e-13 * np.abs(prices[1:])
        differs[-1] = True
        kept: FloatArray = prices[differs]
        return kept

    def _refined(self, prices: FloatArray, most_columns: int) -> FloatArray:
        """`prices` with more between them, wherever the stays are not linear in the price."""
        earned = self.curves.earned(np.stack((self.least, self._at_lowest_price)))
        spans = np.abs(earned[1] - earned[0])
        tolerance = _TABLE_TOLERANCE * (np.median(spans[spans > 0]) if spans.any() else 1.0)
        while not self.curves.is_quadratic and len(prices) < most_columns:
            middles = (prices[:-1] + prices[1:]) / 2
            at_ends, at_middles = self.stays_at(prices[:, None]), self.stays_at(middles[:, None])
            errors = np.abs((at_ends[:-1] + at_ends[1:]) / 2 - at_middles).max(axis=1)
            errors *= np.diff(prices) * ((prices[:-1] < middles) & (middles < prices[1:]))
            worst = np.argsort(-errors)[: most_columns - len(prices)]
            if not errors[worst[0]] > tolerance:
                break
            prices = np.sort(np.append(prices, middles[worst[errors[worst] > tolerance]]))
        return prices


def _parts(prices: FloatArray, size: int) -> list[FloatArray]:
    return np.array_split(prices, 1 + len(prices) * size // _MOST_TABLE_CELLS)


def _bracket(
    is_too_low: Callable[[FloatArray], BoolArray], lowest: float, count: int
) -> tuple[FloatArray, FloatArray]:
    """Find the two adjacent floats between which `is_too_low` turns False, `count` times at once.

    It searches over the ranks of the floats, so it takes the same few steps at any scale.
    """
    low, high = (np.full(count, _ranks(np.array([end]))[0]) for end in (lowest, _HIGHEST_PRICE))
    parts = int(np.clip(_CELLS_PER_STEP // count, 2, 64))
    cuts, searches = np.arange(parts + 1)[:, None], np.arange(count)
    while (high > low + 1).any():
        step = np.maximum(high // parts - low // parts, 1)
        ranks = np.minimum(low + cuts * step, high)
        ranks[-1] = high
        below = (is_too_low(_floats(ranks[1:-1])) & (ranks[1:-1] < high)).sum(axis=0)
        low, high = ranks[below, searches], ranks[below + 1, searches]
    return _floats(low), _floats(high)


def _ranks(values: FloatArray) -> IntArray:
    ranks: IntArray = np.abs(values).view(np.int64) * np.sign(values).astype(np.int64)
    return ranks


def _floats(ranks: IntArray) -> FloatArray:
    values: FloatArray = np.copysign(np.abs(ranks).view(np.float64), ranks)
    return values
