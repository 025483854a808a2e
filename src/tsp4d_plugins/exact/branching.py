"""Choose the whole-number sum on which to split a node."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from tsp4d_core import FloatArray, IntArray
from tsp4d_plugins.exact.cuts import HANDLE
from tsp4d_plugins.exact.legs import Legs
from tsp4d_plugins.exact.lp import Lp
from tsp4d_plugins.exact.model import Model
from tsp4d_plugins.exact.rows import Branch, Node, Point, Row

# A sum is a visit, a pair of cities both ways, a pair one way, one leg, or the legs whose cost or
# other amount is far above that of all the rest. Or it is how often a set is entered.
VISIT, LINK, ARC, LEG, HEAVY, ENTRIES = range(6)
Key = tuple[int, int]
MOST_CANDIDATES = 100
MOST_SETS = 3
MOST_STRONG_BRANCHES = 8
STRONG_PIVOTS = 40
RELIABLE_AFTER = 2


class Brancher:
    """Reliability branching (Achterberg, Koch and Martin, 2005)."""

    def __init__(self, model: Model, lp: Lp) -> None:
        self._model, self._graph, self._lp = model, model.graph, lp
        self._cities = len(model.visits)
        self._sets: dict[bytes, int] = {}
        self._rows: dict[Key, Row] = {}
        # For each sum: the gains per unit of change, down and up, and how many were added.
        self._pseudocosts: dict[Key, FloatArray] = defaultdict(lambda: np.zeros(3))
        self._add_heavy_sums(self._graph.legs)
        self._heavy = list(self._rows)

    def _add_heavy_sums(self, legs: Legs) -> None:
        for index, amounts in enumerate([legs.costs, *legs.uses.T] if len(legs) else []):
            is_heavy = amounts > (amounts.min() + amounts.max()) / 2
            gap = amounts.min(where=is_heavy, initial=np.inf) - amounts[~is_heavy].max()
            if is_heavy.any() and gap > 0.9 * np.ptp(amounts):
                row = Row(0.0, self._graph.size + 1.0, is_structural=True)
                self._rows[HEAVY, index] = row.on_legs(legs.ids[is_heavy])

    def split(self, node: Node, point: Point, gap: float) -> list[Branch]:
        """Both sides of the best fractional sum, the more promising first; none without one."""
        values = dict(self._candidates(point))
        if not values:
            return []
        ranked = sorted(values, key=lambda key: -self._score(key, values[key], gap))
        ranked.sort(key=lambda key: key[0] < HEAVY)
        unknown = [key for key in ranked if self._pseudocosts[key][2] < RELIABLE_AFTER]
        del unknown[MOST_STRONG_BRANCHES:]
        if len(values) > 1 and unknown and self._model.problem.settings.branching == "strong":
            self._strong_branch(node, point, {key: values[key] for key in unknown}, gap)
        known = [key for key in ranked if self._pseudocosts[key][2]] or ranked
        best = max(known, key=lambda key: self._score(key, values[key], gap))
        down, up = self._estimates(best, values[best], gap)
        sides = self._sides(best, values[best])
        return sides if down < up else sides[::-1]

    def _candidates(self, point: Point) -> list[tuple[Key, float]]:
        graph, legs = self._graph, point.legs
        tails, heads = graph.city[legs.tails], graph.city[legs.heads]
        links = np.minimum(tails, heads) * self._cities + np.maximum(tails, heads)
        columns = np.union1d(self._model.visits, self._model.node_visits)
        coarse = _fractional(VISIT, columns, point.values[columns])
        # Under windows, the direction is what matters most.
        if not graph.problem.rules.windows:
            coarse += _fractional(LINK, links, point.flows)
        for key in self._heavy:
            if 1e-6 < (count := point.sum(self._rows[key])) % 1 < 1 - 1e-6:
                coarse.insert(0, (key, count))
        coarse = self._half_entered_sets(point) + coarse
        if sum(0.1 < value % 1 < 0.9 for _, value in coarse) >= 3:
            return coarse
        pairs = tails * self._cities + heads
        arcs = [] if graph.undirected else _fractional(ARC, pairs, point.flows)
        if sum(0.1 < value % 1 < 0.9 for _, value in arcs) >= 3:
            return coarse + arcs
        return coarse + arcs + _fractional(LEG, legs.ids.astype(np.int64), point.flows)

    def _half_entered_sets(self, point: Point) -> list[tuple[Key, float]]:
        """The dearest sets of subtour cuts that are entered less than once."""
        prices = self._lp.prices() if self._graph.is_optional.any() else None
        worth, found = defaultdict[bytes, float](float), list[tuple[Key, float]]()
        for row, dual in zip(prices.rows, prices.duals, strict=True) if prices else ():
            if dual > 0 and row.labels is not None and not (row.labels & ~HANDLE).any():
                worth[row.labels.tobytes()] += dual
        for name in sorted(worth, key=lambda name: -worth[name]):
            labels = np.frombuffer(name, dtype=np.int64).reshape(2, -1)
            crosses = labels[0, point.legs.tails] != labels[1, point.legs.heads]
            entries = point.flows[crosses].sum() / 2
            if 0.02 < entries < 0.98 and np.count_nonzero(labels[0]) > 3 and len(found) < MOST_SETS:
                key = ENTRIES, self._sets.setdefault(name, len(self._sets))
                if key not in self._rows:
                    most = float(self._graph.size + 1)
                    self._rows[key] = Row(0.0, most, labels=labels.copy(), is_structural=True)
                found.append((key, entries))
        return found

    def _row(self, key: Key) -> Row:
        if key not in self._rows:
            (kind, name), graph = key, self._graph
            row = self._rows[key] = Row(0.0, 1.0 if kind == VISIT else 2.0, is_structural=True)
            tail, head = divmod(name, self._cities)
            if kind == VISIT:
                row.plus(name)
            elif kind == LEG:
                row.on_legs(np.array([name], dtype=np.int32))
            else:
                back = graph.between(head, tail) if kind == LINK else np.empty(0, dtype=np.int64)
                row.on_legs(graph.legs.ids[np.union1d(graph.between(tail, head), back)])
                row.upper = 2.0 + graph.problem.vehicles * (tail == head)
        return self._rows[key]

    def _sides(self, key: Key, value: float) -> list[Branch]:
        row, floor = self._row(key), math.floor(value)
        step = 2 if key[0] == ENTRIES else 1
        return [Branch(row, (-math.inf, step * floor)), Branch(row, (step * (floor + 1), math.inf))]

    def _strong_branch(
        self, node: Node, point: Point, values: dict[Key, float], gap: float
    ) -> None:
        sides = [side for key, value in values.items() for side in self._sides(key, value)]
        losses = self._lp.strong_branch([node.child(side) for side in sides], STRONG_PIVOTS)
        gains = np.clip(np.array(losses) - point.loss, 0.0, gap)
        for (key, value), (down, up) in zip(values.items(), gains.reshape(-1, 2), strict=True):
            if math.isfinite(down + up):
                self._pseudocosts[key] += down / (value % 1), up / (1 - value % 1), 1

    def _estimates(self, key: Key, value: float, gap: float) -> tuple[float, float]:
        down, up, count = self._pseudocosts[key].tolist()
        down, up = (down / count, up / count) if count else (gap, gap)
        return down * (value % 1), up * (1 - value % 1)

    def _score(self, key: Key, value: float, gap: float) -> float:
        down, up = self._estimates(key, value, gap)
        return max(down, 1e-3 * gap) * max(up, 1e-3 * gap)

    def exclude(self, node: Node, cycle: Legs) -> list[Branch]:
        """Both sides of the first leg of this cycle that is not fixed yet; none if all are."""
        for leg in cycle.ids.tolist():
            count = int(np.count_nonzero(cycle.ids == leg))
            if node.range_of(self._row((LEG, leg)))[0] < count:
                return self._sides((LEG, leg), count - 0.5)[::-1]
        return []


def _fractional(kind: int, names: IntArray, flows: FloatArray) -> list[tuple[Key, float]]:
    """The sums by name that are farthest from a whole number."""
    names, places = np.unique(names, return_inverse=True)
    sums = np.bincount(places, flows, len(names))
    fractions = np.abs(sums - np.rint(sums))
    count = min(MOST_CANDIDATES, (fractions >= 1e-6).sum())
    chosen = np.argsort(-fractions, kind="stable")[:count]
    return [((kind, int(names[place])), float(sums[place])) for place in chosen]
