"""The graph of a fractional cycle, and the subtour cuts that it violates."""

from __future__ import annotations

from typing import Literal

import numpy as np

from tsp4d_core import BoolArray, FloatArray, IntArray
from tsp4d_plugins.exact.cuts import HANDLE, HANDLE_BIT, sparse_form
from tsp4d_plugins.exact.model import Model
from tsp4d_plugins.exact.rows import Point, Row
from tsp4d_plugins.toolkit import bare_kernel
from tsp4d_plugins.toolkit.flows import FlowNetwork, minimum_cut

LEAST_VIOLATION = 1e-3
MOST_SUBTOURS = 200


class Support:
    """An undirected graph whose vertices are the visited cities, nodes, or ends of nodes.

    Attributes:
        visits, visit_columns: how much each vertex is visited, and the column that says so.
        flows: by edge.
    """

    def __init__(
        self, model: Model, point: Point, by: Literal["city", "node", "end"] = "city"
    ) -> None:
        self._model, graph, self.deadline = model, model.graph, model.problem.deadline
        groups = np.tile(graph.city if by == "city" else np.arange(graph.size), (2, 1))
        group_columns = model.visits if by == "city" else model.node_visits
        tails, heads, flows = point.legs.tails, point.legs.heads, point.flows
        if by == "end":
            groups[1] += graph.size
            group_columns = np.tile(group_columns, 2)
            visits = point.values[model.node_visits]
            nodes = np.flatnonzero(visits > 1e-9)
            tails, heads = np.append(tails, nodes), np.append(heads, nodes)
            flows = np.append(flows, visits[nodes])
        tails, heads, home = groups[0, tails], groups[1, heads], groups[0, graph.home]
        is_visited = np.zeros(len(group_columns), dtype=np.bool_)
        is_visited[tails] = is_visited[heads] = is_visited[home] = True
        self.size = int(is_visited.sum())
        vertices = np.where(is_visited, np.cumsum(is_visited) - 1, -1)
        self.home = int(vertices[home])
        ends, idle = np.nonzero(vertices[groups] < 0)
        if len(idle):
            near = vertices[groups[0, model.neighbours[idle]]]  # it sides with the nearest
            nearest = near[np.arange(len(idle)), (near >= 0).argmax(axis=1)]
            vertices[groups[ends, idle]] = np.where(nearest >= 0, nearest, self.home)
        self._vertex = vertices[groups]
        self.visit_columns = group_columns[is_visited]
        self.visits = point.values[self.visit_columns]
        tails, heads = vertices[tails], vertices[heads]
        keys = (np.minimum(tails, heads) * self.size + np.maximum(tails, heads))[tails != heads]
        pairs, edges = np.unique(keys, return_inverse=True)
        self.flows = np.bincount(edges, flows[tails != heads]).astype(np.float64)
        self.net = FlowNetwork.of(self.size, pairs // self.size, pairs % self.size)

    def cut(self, labels: IntArray, constant: float, picked: IntArray, weight: float = 2.0) -> Row:
        """The cut Σ legs ≥ constant + weight × Σ visits of `picked`, with labels by vertex."""
        self.deadline.check()
        labels, columns = labels[self._vertex], self._model.columns
        if 2 * np.count_nonzero(labels >> HANDLE_BIT) > labels.size:
            labels = labels ^ HANDLE
        form, by_node = sparse_form(labels, undirected=self._model.graph.undirected)
        count = len(columns.costs)
        weights = -weight * np.bincount(self.visit_columns[picked], minlength=count)
        weights += np.bincount(self._model.node_visits, by_node, count)
        is_free = columns.lower < columns.upper
        constant -= float((weights * ~is_free) @ columns.lower)
        row = Row(constant, labels=labels, form=form, is_structural=True)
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
