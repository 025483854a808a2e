"""The legs of one order as a table, and the Lagrangian prices of time and of each cap."""

import functools

import numpy as np

from tsp4d_core import BoolArray, FloatArray, Instance, IntArray, Terms, Tours, excess
from tsp4d_core.kernels import kernel

MONEY, TIME, CAPS = range(3)
_HALVINGS = 24
_PRICE_RANGE = 1e6  # a price lies within this factor of the ratio of cost to amount


class LegTable:
    """What each choice adds to the sums: the cost, the time, and then each limited amount.

    Attributes:
        amounts: (steps, options, sums); 0 where `allowed`, which is (steps, options), is False.
        per_change: what a change of vehicle adds to each sum.
        least: by city, the given stay, or else the least.
    """

    def __init__(
        self,
        instance: Instance,
        terms: Terms,
        tour: Tours,
        allowed: BoolArray,
        stays: FloatArray | None,
    ) -> None:
        rules, has_leg = instance.rules, tour.has_leg[0]
        self._terms, self._rules, self._visited, self._stays = terms, rules, tour.visited, stays
        self.least = rules.min_stay if stays is None else stays[0]
        self._least_stays = float(self.least.sum(where=tour.visited[0]))
        self.tails, self.heads = tour.order[0, has_leg], tour.following[0, has_leg]
        self.allowed, self.vehicles = allowed[has_leg], len(instance.vehicles)
        arrays = [terms.cost_legs, terms.duration_legs, *(limit.amounts for limit in terms.limits)]
        self.amounts = np.zeros((*self.allowed.shape, len(arrays)))
        for at, array in enumerate(arrays):
            if array is not None:
                self.amounts[:, :, at] = array[self.tails, self.heads].reshape(self.allowed.shape)
        self.amounts[~self.allowed] = 0.0
        by_limit = (limit.per_change for limit in terms.limits)
        self.per_change = np.array([terms.change_cost or 0.0, rules.change_time, *by_limit])
        self.has_changes = bool(self.per_change.any() or rules.one_vehicle or rules.kernel_rules)

    def loss_and_violation(self, sums: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Of whole trips with these sums, leaving any waiting aside."""
        terms, loss, violation = self._terms, sums[:, MONEY].copy(), np.zeros(len(sums))
        for at, limit in enumerate(terms.limits, CAPS):
            violation += excess(sums[:, at], limit.at_most)
        if terms.allocation is None:
            return loss, violation
        violation += excess(sums[:, TIME] + self._least_stays, terms.horizon)
        if terms.spend_all:
            most = terms.allocation.most if self._stays is None else self._stays[0]
            spare = terms.horizon - sums[:, TIME] - most.sum(where=self._visited[0])
            violation += excess(terms.horizon + spare, terms.horizon)
        if self._stays is None:
            left = terms.horizon - sums[:, TIME]
            grid = np.linspace(left.min(), left.max(), 257)
            best, _ = terms.allocation.share(grid, self._visited.repeat(len(grid), axis=0))
            loss -= np.interp(left, grid, terms.allocation.curves.total(best))
        return loss, violation

    def promise(self, step: int, sums: FloatArray, vehicles: FloatArray) -> FloatArray:
        """The least priced cost of a whole trip that has these sums after `step`."""
        prices, to_go = self._prices
        promise: FloatArray = sums @ prices + to_go[step + 1, vehicles.astype(np.int64)]
        return promise

    @functools.cached_property
    def _prices(self) -> tuple[FloatArray, FloatArray]:
        """Each sum's price, found in turn by bisection, and the cost to go at those prices."""
        sizes = np.maximum(np.abs(self.amounts).sum(axis=(0, 1)), 1e-300)
        prices = np.zeros(len(sizes))
        prices[MONEY] = 1.0
        priced = range(TIME if self._terms.horizon < np.inf else CAPS, len(sizes))
        for at in [*priced, *priced[:-1]]:
            low, high = sizes[MONEY] / sizes[at] * np.array([1 / _PRICE_RANGE, _PRICE_RANGE])
            for _ in range(_HALVINGS):
                prices[at] = low * np.sqrt(high / low)
                if self._is_too_cheap(at, prices[at], self._cheapest(prices)[0]):
                    low = prices[at]
                else:
                    high = prices[at]
            prices[at] = high
        return prices, self._cheapest(prices)[1]

    def _is_too_cheap(self, at: int, price: float, sums: FloatArray) -> bool:
        terms = self._terms
        if at >= CAPS:
            return bool(sums[at] > terms.limits[at - CAPS].at_most)
        left = terms.horizon - sums[TIME]
        if terms.allocation is None or self._stays is not None or left < self._least_stays:
            return bool(left < self._least_stays)
        return bool(terms.allocation.share(np.array([left]), self._visited)[1][0] > price)

    def _cheapest(self, prices: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The sums of the cheapest choice, and the priced cost to go by step and vehicle."""
        weights = self.amounts @ prices
        change = self.per_change @ prices + self._rules.one_vehicle * (np.abs(weights).sum() + 1)
        weights[~self.allowed] = np.inf
        to_go, options = (
            np.zeros((len(weights) + 1, self.vehicles)),
            np.empty(len(weights), np.int64),
        )
        _shortest_path(weights, float(change), to_go, options)
        changes = np.count_nonzero(np.diff(options % self.vehicles))
        sums = self.amounts[np.arange(len(options)), options].sum(axis=0)
        return sums + changes * self.per_change, to_go


@kernel(_nrt=False)
def _shortest_path(
    weights: FloatArray, change: float, to_go: FloatArray, options: IntArray
) -> None:
    vehicles = to_go.shape[1]
    for step in range(len(weights) - 1, -1, -1):
        for arriving in range(vehicles):
            to_go[step, arriving] = _best_leg(weights, change, to_go, step, arriving)[1]
    for step in range(len(weights)):
        arriving = options[step - 1] % vehicles if step else -1
        options[step] = _best_leg(weights, change, to_go, step, arriving)[0]


@kernel(_nrt=False)
def _best_leg(
    weights: FloatArray, change: float, to_go: FloatArray, step: int, arriving: int
) -> tuple[int, float]:
    best, least = 0, np.inf
    for option in range(weights.shape[1]):
        vehicle = option % to_go.shape[1]
        total = weights[step, option] + to_go[step + 1, vehicle]
        if arriving >= 0 and vehicle != arriving:
            total += change
        if total < least:
            best, least = option, total
    return best, least
