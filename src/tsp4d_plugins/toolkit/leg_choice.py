"""Choosing routes and vehicles for a given order of cities."""

from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray, Terms
from tsp4d_plugins.toolkit.knapsack import Knapsack, close_gap, relax
from tsp4d_plugins.toolkit.term_arrays import COST, amount_arrays, curve_of, limits_of, loss

_NODES_PER_STATE = 256
_OUTSIZED = 1e3
_STEPS_FOR_UNITS = 5_000


class Standing(NamedTuple):
    """Compares as the framework ranks plans; lower is better."""

    missing: int
    violation: float
    loss: float

    @property
    def to_beat(self) -> float:
        """The loss, if the plan is feasible."""
        return np.inf if self.missing or self.violation else self.loss


class LegChooser:
    """Finds the best options for an order, exactly if `width` states per step are enough."""

    def __init__(self, terms: Terms, width: int | None = None) -> None:
        self._arrays = amount_arrays(terms)
        self.limits, self.curve = limits_of(terms), curve_of(terms)
        self._width = width or max(128, 20_000 // len(terms.cost_legs))

    def standing(self, order: IntArray, options: IntArray) -> Standing:
        """A key that ranks this order with these options; lower is better."""
        heads = _following(order)
        amounts = np.array([array[order, heads, options] for array in self._arrays])
        exists = amounts[COST] < np.inf
        sums = amounts.sum(axis=1, where=exists)
        violation = float(np.maximum(sums - self.limits, 0.0).sum())
        missing = len(order) - np.count_nonzero(exists)
        return Standing(int(missing), violation, loss(self.limits, self.curve, sums))

    def choose(self, order: IntArray, to_beat: float = np.inf) -> IntArray:
        """The best options if they lose less than `to_beat`; else good or nearly feasible ones."""
        if self._arrays[COST].shape[2] == 1:
            return np.zeros_like(order)
        table = self._table(order)
        knapsack, bound = self._relaxed(table)
        if table.shape[2] > 1 and bound < to_beat and self._may_fit(knapsack):
            steps = np.argsort(knapsack.regrets.min(axis=1), kind="stable")
            states = np.empty((3, 2 * self._width + 2, table.shape[2] + 2))
            nodes = np.empty((_NODES_PER_STATE * self._width, 2), np.int64)
            close_gap(knapsack, steps, bound, to_beat, states, nodes)
        return knapsack.options

    def improve(self, order: IntArray, options: IntArray) -> tuple[Standing, IntArray]:
        """The better of these options and the chosen ones."""
        given = self.standing(order, options)
        if self._arrays[COST].shape[2] == 1:
            return given, options
        chosen = self.choose(order, given.to_beat)
        standing = self.standing(order, chosen)
        return (standing, chosen) if standing < given else (given, options)

    def prices(self, order: IntArray) -> tuple[FloatArray, FloatArray]:
        """By amount: the price that suits this order, and the order of magnitude of any price."""
        table = self._table(order)
        prices, units = self._relaxed(table)[0].prices, _units(_usual_legs(table))
        # No price makes a poor order fit, which says little of the price for a good one.
        return np.where(prices > 1e3 * units, units, prices), units

    def widest_units(self, order: IntArray) -> FloatArray:
        """The same magnitudes, for when a limit forces outsized legs on a tour."""
        return _units(self._table(order))

    def _table(self, order: IntArray) -> FloatArray:
        heads = _following(order)
        table = np.stack([array[order, heads] for array in self._arrays], axis=2)
        missing = table[:, :, COST] == np.inf
        table[missing, 1:] = 0.0
        table[missing.all(axis=1), 0, COST] = 0.0
        return table

    def _relaxed(self, table: FloatArray) -> tuple[Knapsack, float]:
        steps, options, amounts = table.shape
        prices = np.zeros(amounts)
        prices[COST] = 1.0
        chosen, regrets = np.empty(steps, np.int64), np.empty((steps, options))
        knapsack = Knapsack(
            table, self.limits, self.curve, prices, chosen, np.empty(amounts), regrets
        )
        return knapsack, relax(
            knapsack, _units(table[:: 1 + steps // _STEPS_FOR_UNITS]), np.empty(2)
        )

    def _may_fit(self, knapsack: Knapsack) -> bool:
        table = knapsack.table
        if (knapsack.sums <= self.limits).all():
            return True
        least = table.min(axis=1, where=table[:, :, :1] < np.inf, initial=np.inf)
        return bool((least.sum(axis=0) <= self.limits).all())


def _following(order: IntArray) -> IntArray:
    return np.concatenate((order[1:], order[:1]))


def _usual_legs(table: FloatArray) -> FloatArray:
    """A table of one step, without the legs that a huge cost or time is meant to forbid."""
    sizes = np.where(table[:, :, :1] < np.inf, np.abs(table), np.inf)
    usual = np.median(sizes.min(axis=1), axis=0)
    usual[usual == 0] = np.inf
    legs: FloatArray = table[(sizes <= _OUTSIZED * usual).all(axis=2)]
    return legs[None]


def _units(table: FloatArray) -> FloatArray:
    sizes = np.abs(table[table[:, :, COST] < np.inf]).sum(axis=0)
    sizes[sizes == 0] = 1.0
    units: FloatArray = sizes[COST] / sizes
    return units
