"""The graph of a fractional cycle, and the subtour cuts that it violates."""

from __future__ import annotations

import numpy as np

from tsp4d_core import BoolArray, FloatArray, IntArray
from tsp4d_plugins.exact.cuts import HANDLE, HANDLE_BIT, MOST_DOMINOES, SIDE
from tsp4d_plugins.exact.model import Model
from tsp4d_plugins.exact.rows import Point, Row
from tsp4d_plugins.toolkit import bare_kernel
from tsp4d_plugins.toolkit.flows import FlowNetwork, minimum_cut

LEAST_VIOLATION = 1e-3
MOST_SUBTOURS = 200
# Up to this size, a set has fewer legs inside than leaving it.
SMALL_SET = 14
_SET_BITS = 1 << np.append(np.arange(MOST_DOMINOES), HANDLE_BIT)


class Support:
    """An undirected graph on the visited groups of nodes: either cities, or single nodes.

    Attributes:
        visits, visit_columns: how much each vertex is visited, and the column that says so.
        flows: by edge.
    """

    def __init__(self, model: Model, point: Point, *, by_node: bool = False) -> None:
        self._model, home = model, model.graph.home
        groups = np.arange(model.graph.size) if by_node else model.graph.city
        group_columns = model.node_visits if by_node else model.visits
        tails, heads = groups[point.legs.tails], groups[point.legs.heads]
        is_visited = np.zeros(len(group_columns), dtype=np.bool_)
        is_visited[tails] = is_visited[heads] = is_visited[groups[home]] = True
        self.size = int(is_visited.sum())
        vertices = np.where(is_visited, np.cumsum(is_visited) - 1, -1)
        self._vertex = vertices[groups]
        self.home = int(self._vertex[home])
        if len(idle := np.flatnonzero(self._vertex < 0)):
            near = self._vertex[model.neighbours[idle]]  # an idle node sides with the nearest
            nearest = near[np.arange(len(idle)), (near >= 0).argmax(axis=1)]
            vertices[groups[idle]] = np.where(nearest >= 0, nearest, self.home)
            self._vertex = vertices[groups]
        self.visit_columns = group_columns[is_visited]
        self.visits = point.values[self.visit_columns]
        tails, heads = vertices[tails], vertices[heads]
        keys = (np.minimum(tails, heads) * self.size + np.maximum(tails, heads))[tails != heads]
        pairs, edges = np.unique(keys, return_inverse=True)
        self.flows = np.bincount(edges, point.flows[tails != heads]).astype(np.float64)
        self.net = FlowNetwork.of(self.size, pairs // self.size, pairs % self.size)

    def cut(self, labels: IntArray, constant: float, picked: IntArray, weight: float = 2.0) -> Row:
        """The cut Σ legs ≥ constant + weight × Σ visits of `picked`, with labels by vertex."""
        labels, columns = labels[self._vertex], self._model.columns
        if 2 * np.count_nonzero(labels >> HANDLE_BIT) > len(labels):
            labels = labels ^ HANDLE
        nodes = np.flatnonzero(labels)
        sets = labels[nodes] & (SIDE | HANDLE) | (labels[nodes] >> MOST_DOMINOES) & SIDE
        members = (sets[:, None] & _SET_BITS) != 0
        is_small, count = members.sum(axis=0) <= SMALL_SET, len(columns.costs)
        weights = -weight * np.bincount(self.visit_columns[picked], minlength=count)
        weights += np.bincount(self._model.node_visits[nodes], members @ (2.0 * is_small), count)
        is_free = columns.lower < columns.upper
        constant -= float((weights * ~is_free) @ columns.lower)
        row = Row(constant, labels=labels, inside=int(_SET_BITS @ is_small), is_structural=True)
        used = np.flatnonzero(weights * is_free)
        return row.plus(used, weights[used])

    def by_visits(self, rng: np.random.Generator) -> IntArray:
        """The vertices, most visited first, and otherwise in random order."""
        return np.lexsort((rng.random(self.size), -self.visits.round(6)))

    def violated_subtours(self, rng: np.random.Generator) -> list[Row]:
        """Cuts that say: a set without home is left twice if any node of it is visited.

        There are none only if none is violated (Dantzig, Fulkerson and Johnson, 1954).
        """
        is_done = np.arange(self.size) == self.home
        sets = np.zeros((MOST_SUBTOURS, self.size), dtype=np.bool_)
        picked, work = np.empty(MOST_SUBTOURS, dtype=np.int64), np.full((2, self.size), -1)
        room, wanted = self.flows[self.net.edges], 2 * self.visits - LEAST_VIOLATION
        count = _subtour_sets(
            self.net, room, wanted, self.by_visits(rng), is_done, work, sets, picked
        )
        cuts = [self.cut(sets[k] * HANDLE, 0.0, picked[k : k + 1]) for k in range(count)]
        is_optional = self._model.columns.lower[self.visit_columns] == 0
        for members, vertex in zip(sets, picked[:count], strict=False):
            # The mean over all such nodes keeps the LP from giving up one at a time.
            alike = np.flatnonzero(
                members & (self.visits > self.visits[vertex] - LEAST_VIOLATION / 4)
            )
            if len(alike) > 2 and is_optional[alike].all():
                cuts.append(self.cut(members * HANDLE, 0.0, alike, 2 / len(alike)))
        return cuts


@bare_kernel
def _subtour_sets(
    net: FlowNetwork,
    room: FloatArray,
    wanted: FloatArray,
    order: IntArray,
    is_done: BoolArray,
    work: IntArray,
    sets: BoolArray,
    picked: IntArray,
) -> int:
    """Cut each vertex off from home and all before it, which keeps the paths short."""
    count = 0
    for vertex in order:
        if is_done[vertex] or count == len(picked):
            continue
        size = minimum_cut(net, room, vertex, is_done, wanted[vertex], work)
        is_done[vertex], picked[count] = True, vertex
        for place in range(size):
            sets[count, work[0, place]] = True
        count += size > 0
    return count
