"""Choose the cuts that the LP gets. Each entry slows its pivots, so a large LP is kept sparse."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsp4d_core.rules import Cut, blaming
from tsp4d_plugins.exact.cuts import coefficients
from tsp4d_plugins.exact.dominoes import violated_dominoes
from tsp4d_plugins.exact.incumbent import Incumbent
from tsp4d_plugins.exact.lp import Lp
from tsp4d_plugins.exact.model import Model
from tsp4d_plugins.exact.rows import Point, Row, entries
from tsp4d_plugins.exact.subtours import Support

# Below this size the tree is quicker without them, and a first run need not compile them.
FEWEST_FOR_DOMINOES = 26
# A cut that more than this share and this number of the LP's legs cross costs more than it gains.
DENSE_SHARE, DENSE_LEGS = 0.2, 500
DOMINOES_TO_JUDGE = 50
CUTS_TO_ASK, MOST_RULE_CUTS, RULE_VIOLATION = 200, 50, 0.005
POOL_LABELS, POOL_CUTS = 1_000_000, 2000
MOST_FROM_POOL, POOL_VIOLATION = 50, 0.02


class Separation:
    """Finds the cuts that only say which cycles are allowed."""

    def __init__(self, model: Model, lp: Lp, incumbent: Incumbent) -> None:
        self._model, self._lp, self._settings = model, lp, model.problem.settings
        self._incumbent = incumbent
        # Data without geometry have few sparse dominoes, so the search for them then ends.
        self._dense_lead = 0

    def violated(self, point: Point, *, with_dominoes: bool, at_root: bool) -> list[Row]:
        """An integral point with subtours always gets some."""
        model, rng = self._model, self._model.problem.run.rng
        supports, rows = [Support(model, point)], []
        if model.graph.is_layered:
            supports.append(Support(model, point, "node"))
        if point.is_integral or self._settings.subtour_cuts:
            rows += [row for support in supports for row in support.violated_subtours(rng)]
        if self._settings.rule_cuts and len(rows) < 5 + model.graph.size // 10:
            rows += self._rule_cuts(point)
        supports = [support for support in supports if support.size >= FEWEST_FOR_DOMINOES]
        with_dominoes = with_dominoes and bool(supports)
        if with_dominoes and self._settings.domino_cuts and len(rows) < 5 + model.graph.size // 50:
            if not model.graph.undirected:
                supports.append(Support(model, point, "end"))
            rows += [row for support in supports for row in self._dominoes(support, at_root)]
        return rows

    def _rule_cuts(self, point: Point) -> list[Row]:
        """Those of the rules' own cuts that the point violates most."""
        if not self._model.problem.cutting_rules:
            return []
        graph, problem = self._model.graph, self._model.problem
        flows, found = graph.flows_by_pair(point), {}
        legs = np.nonzero(flows)
        for rule in self._model.problem.cutting_rules:
            with blaming(rule):
                for cut in itertools.islice(rule.cuts(problem.instance, flows.copy()), CUTS_TO_ASK):
                    weights = self._checked(cut)
                    violation = cut.at_least - float(weights[legs] @ flows[legs])
                    if violation > RULE_VIOLATION * np.abs(weights[legs]).max(initial=1):
                        found[weights.tobytes()] = violation, cut.at_least, weights
        worst = sorted(found.values(), key=lambda each: -each[0])[:MOST_RULE_CUTS]
        return [self._row(weights, at_least) for _, at_least, weights in worst]

    def _checked(self, cut: Cut) -> NDArray[Any]:
        """A cut that the best plan breaks is false, and would give a false proof."""
        weights, size = np.array(cut.weights), self._model.problem.size
        if weights.shape != (size, size) or not np.isfinite(weights).all():
            raise ValueError(f"the weights of a cut must be {size} by {size} finite numbers")
        if (plan := self._incumbent.plan) is not None and plan.tours.counts[0] > 1:
            order = plan.tours.order[0, : plan.tours.counts[0]]
            along = 1.0 * weights[order, np.roll(order, -1)]
            if along.sum() < cut.at_least - 1e-9 * np.abs(along).sum():
                raise ValueError("one of its cuts rules out a plan that its kernels accept")
        return weights

    def _row(self, weights: NDArray[Any], at_least: float) -> Row:
        pairs = self._model.graph.by_pair_of_nodes(weights)
        scale = float(np.abs(pairs).max()) or 1.0
        return Row(float(at_least), pairs=pairs, scale=scale, is_structural=True)

    def _dominoes(self, support: Support, at_root: bool) -> list[Row]:
        if self._dense_lead > DOMINOES_TO_JUDGE:
            return []
        runs, most = (10, 30 + support.size // 10) if at_root else (4, 15)
        found = violated_dominoes(support, runs, most, self._model.problem.run.rng)
        sparse = list(filter(self._is_sparse, found)) if self._lp.is_large else found
        self._dense_lead += len(found) - 2 * len(sparse)
        return sparse

    def _is_sparse(self, cut: Row) -> bool:
        legs, labels = self._lp.legs, cut.labels
        assert labels is not None
        crossing = np.count_nonzero(labels[0, legs.tails] != labels[1, legs.heads])
        return bool(crossing <= max(DENSE_SHARE * len(legs), DENSE_LEGS))


class CutPool:
    """The latest cuts that had a price and then left the LP, for the nodes that need them again."""

    def __init__(self, nodes: int) -> None:
        self._capacity = min(POOL_CUTS, POOL_LABELS // nodes)
        self._cuts: list[Row] = []

    def add(self, rows: list[Row]) -> None:
        cuts = (row for row in rows if row.labels is not None and row.upper == np.inf)
        self._cuts += [cut for cut in cuts if cut.was_priced]
        del self._cuts[: -self._capacity]

    def take_violated(self, point: Point) -> list[Row]:
        """Remove and give the cuts that the point violates most."""
        cuts = self._cuts
        if not cuts:
            return []
        owners, columns, weights = entries(cuts)
        sums = coefficients(cuts, point.legs) @ point.flows
        sums += np.bincount(owners, weights * point.values[columns], len(cuts))
        violations = np.array([cut.lower for cut in cuts]) - sums
        worst = np.argsort(-violations)[: min(MOST_FROM_POOL, (violations > POOL_VIOLATION).sum())]
        return [cuts.pop(index) for index in sorted(worst.tolist(), reverse=True)]
