"""Find the domino-parity cuts that a fractional cycle violates. `cuts` defines them.

Clusters that the cycle leaves about twice are grown at random, and each two neighbours give a
domino. Its weight is the room in its own inequality; an edge's weight is its flow. An odd number of
dominoes and some edges give a violated cut if they weigh less than 1 and, added modulo 2, are the
edges that leave some set. Gaussian elimination from the lightest up finds such sums, as for the
mod-2 cuts of Caprara, Fischetti and Letchford (2000).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray
from tsp4d_plugins.exact.cuts import HANDLE, MOST_DOMINOES, joined_dominoes
from tsp4d_plugins.exact.rows import Row
from tsp4d_plugins.exact.subtours import Support
from tsp4d_plugins.toolkit import bare_kernel
from tsp4d_plugins.toolkit.flows import FlowNetwork, breadth_first

HEAVIEST = 0.97
DOMINOES_PER_VERTEX = 5
# The columns of `Dominoes.sets`.
RUN, FIRST_A, SIZE_A, FIRST_B, SIZE_B, PICKED = range(6)


class Dominoes(NamedTuple):
    """Dominoes, each with the sum of the signatures of the edges from its A to its B.

    A set is a first vertex and a size, in its run's row of `following`. From `PICKED` on, `sets`
    has the most visited vertex of A, of B and of the rest.
    """

    weights: FloatArray
    signatures: IntArray
    sets: IntArray
    following: IntArray

    def only(self, kept: IntArray | slice) -> Dominoes:
        return Dominoes(self.weights[kept], self.signatures[kept], self.sets[kept], self.following)


class Edges(NamedTuple):
    """The support for a kernel: flows by arc, signatures by edge, and visits by vertex."""

    net: FlowNetwork
    flows: FloatArray
    signatures: IntArray
    visits: FloatArray
    by_visits: IntArray


class Clusters(NamedTuple):
    """The work arrays of one run, by vertex. A cluster goes by the name of its first vertex."""

    owner: IntArray
    last: IntArray
    size: IntArray
    best: IntArray
    is_new: IntArray
    touched: IntArray
    border: FloatArray
    ties: FloatArray
    signatures: IntArray


def violated_dominoes(
    support: Support, runs: int, most: int, rng: np.random.Generator
) -> list[Row]:
    """At most `most` violated cuts with little in common, from `runs` ways to grow clusters."""
    net, tree = support.net, np.full((2, support.size), -1)
    no_targets = np.zeros(support.size, dtype=np.bool_)
    if breadth_first(net, np.ones(len(net.heads)), 0, no_targets, tree)[0] < support.size:
        return []  # subtour cuts come first
    signatures = _signatures(net, tree)
    dominoes = _distinct(_grown(support, signatures, runs, rng), rng)
    count = len(dominoes.weights)
    weights = np.concatenate([dominoes.weights, support.flows])
    sizes = np.pad(dominoes.sets[:, SIZE_A] + dominoes.sets[:, SIZE_B], (0, len(support.flows)))
    vectors = np.concatenate([dominoes.signatures, signatures])
    keys = weights * rng.uniform(0.8, 1.2, len(weights)) + 1e-6 * sizes
    order = np.argsort(keys)[: np.count_nonzero(keys < HEAVIEST)]
    support.deadline.check()
    cuts, uses = [], np.zeros(len(weights), dtype=np.int64)
    for items in _odd_sums(vectors, weights, order, count):
        if uses[items].min() > 0 and uses[items].mean() > 2:
            continue
        uses[items] += 1
        chosen = dominoes.sets[items[items < count]]
        is_extra = np.zeros(len(support.flows), dtype=np.int64)
        is_extra[items[items >= count] - count] = 1
        labels = np.zeros(support.size, dtype=np.int64)
        _label(chosen, dominoes.following, net, tree, is_extra, labels)
        cuts.append(support.cut(labels, 1 - 3 * len(chosen), chosen[:, PICKED:].ravel()))
        if len(cuts) == most:
            break
    return cuts


def _signatures(net: FlowNetwork, tree: IntArray) -> IntArray:
    """By edge, a bit for each cycle through it that an edge outside the spanning tree closes.

    Edges are those that leave a set exactly if they meet each cycle evenly, and so if their
    signatures add up to 0. `tree` has the vertices from the root down, and the arc to each.
    """
    count = len(net.edges) // 2
    chords = np.setdiff1d(np.arange(count), net.edges[tree[1, 1:]], assume_unique=True)
    signatures = np.zeros((count, len(chords) // 63 + 1), dtype=np.int64)
    word, bit = np.divmod(np.arange(len(chords)), 63)
    signatures[chords, word] = 1 << bit
    _sign_tree(net, tree, signatures)
    return signatures


@bare_kernel
def _sign_tree(net: FlowNetwork, tree: IntArray, signatures: IntArray) -> None:
    """From the leaves up, make the signatures at each vertex add up to 0."""
    for place in range(tree.shape[1] - 1, 0, -1):
        vertex = tree[0, place]
        edge = net.edges[tree[1, vertex]]
        for arc in range(net.starts[vertex], net.starts[vertex + 1]):
            if net.edges[arc] != edge:
                _add(signatures, edge, signatures, net.edges[arc])


@bare_kernel
def _add(sums: IntArray, row: int, vectors: IntArray, added: int) -> None:
    for word in range(sums.shape[1]):
        sums[row, word] ^= vectors[added, word]


def _grown(support: Support, signatures: IntArray, runs: int, rng: np.random.Generator) -> Dominoes:
    size, words = support.size, signatures.shape[1]
    room = runs * size * DOMINOES_PER_VERTEX
    tables = (np.zeros(shape, dtype=np.int64) for shape in ((room, words), (room, 8), (runs, size)))
    found = Dominoes(np.empty(room), *tables)
    flows, count = support.flows[support.net.edges], 0
    edges = Edges(support.net, flows, signatures, support.visits, support.by_visits(rng))
    for run in range(runs):
        support.deadline.check()
        owner, last, best = np.tile(np.arange(size), (3, 1))
        sizes, is_new, touched = np.ones((3, size), dtype=np.int64)
        sums = np.zeros((size, words), dtype=np.int64)
        work = (2 * support.visits, np.zeros(size), sums)
        clusters = Clusters(owner, last, sizes, best, is_new, touched, *work)
        slack = 1e-6 + 0.6 * rng.random() * (run % 2)
        count = _grow(edges, rng.permutation(size), slack, clusters, found, run, count)
    return found.only(slice(count))


@bare_kernel
def _grow(
    edges: Edges,
    order: IntArray,
    slack: float,
    clusters: Clusters,
    found: Dominoes,
    run: int,
    count: int,
) -> int:
    """Merge neighbours whose union is left at most `slack` more than needed; then allow more."""
    owner, sizes, best, border = clusters.owner, clusters.size, clusters.best, clusters.border
    visits = edges.visits
    while slack < 1.3:
        merges = 0
        for one in order:
            if owner[one] != one:
                continue
            partner, least, merged_border = -1, slack, 0.0
            for place in range(_scan(edges, clusters, found.following[run], one)):
                other = clusters.touched[place]
                tie, clusters.ties[other] = clusters.ties[other], 0.0
                if clusters.is_new[one] and count < len(found.weights):
                    count += _note(edges, clusters, found, run, count, (one, other), tie)
                both = border[one] + border[other] - 2 * tie
                top = best[one] if visits[best[one]] >= visits[best[other]] else best[other]
                is_ready = not clusters.is_new[other] and sizes[one] + sizes[other] < len(order) - 1
                if is_ready and both - 2 * visits[top] < least:
                    partner, least, merged_border = other, both - 2 * visits[top], both
            merges += clusters.is_new[one] + (partner >= 0)
            clusters.is_new[one] = partner >= 0
            if partner >= 0:
                _merge(visits, clusters, found.following[run], one, partner)
                border[one] = merged_border
        slack += 0.0 if merges else 0.15
    return count


@bare_kernel
def _scan(edges: Edges, clusters: Clusters, following: IntArray, one: int) -> int:
    """List the cluster's neighbours in `touched`, with the flow and the signature towards each."""
    net, count, vertex = edges.net, 0, one
    for _ in range(clusters.size[one]):
        for arc in range(net.starts[vertex], net.starts[vertex + 1]):
            other = clusters.owner[net.heads[arc]]
            if other == one:
                continue
            if clusters.ties[other] == 0:
                clusters.touched[count] = other
                count += 1
                _add(clusters.signatures, other, clusters.signatures, other)
            clusters.ties[other] += edges.flows[arc]
            _add(clusters.signatures, other, edges.signatures, net.edges[arc])
        vertex = following[vertex]
    return count


@bare_kernel
def _note(
    edges: Edges,
    clusters: Clusters,
    found: Dominoes,
    run: int,
    count: int,
    pair: tuple[int, int],
    tie: float,
) -> int:
    """Store the domino of two clusters if it is light, and give how many were stored."""
    (one, other), visits = pair, edges.visits
    for rest in edges.by_visits:
        if clusters.owner[rest] != one and clusters.owner[rest] != other:
            a, b = clusters.best[one], clusters.best[other]
            weight = clusters.border[one] + clusters.border[other] - tie + 3
            weight -= 2 * (visits[a] + visits[b] + visits[rest])
            if weight >= HEAVIEST:
                return 0
            found.weights[count] = weight if weight > 0 else 0.0
            _add(found.signatures, count, clusters.signatures, other)
            sets = (run, one, clusters.size[one], other, clusters.size[other], a, b, rest)
            for column in range(len(sets)):
                found.sets[count, column] = sets[column]
            return 1
    return 0


@bare_kernel
def _merge(
    visits: FloatArray, clusters: Clusters, following: IntArray, one: int, other: int
) -> None:
    following[clusters.last[one]], clusters.last[one] = other, clusters.last[other]
    clusters.size[one] += clusters.size[other]
    if visits[clusters.best[other]] > visits[clusters.best[one]]:
        clusters.best[one] = clusters.best[other]
    vertex = other
    for _ in range(clusters.size[other]):
        clusters.owner[vertex], vertex = one, following[vertex]


def _distinct(found: Dominoes, rng: np.random.Generator) -> Dominoes:
    """Of the dominoes with one signature, the lightest and then the smallest."""
    folded = found.signatures ^ found.signatures >> 31
    hashes = folded @ (rng.integers(1 << 62, size=folded.shape[1]) | 1)
    order = np.argsort(found.weights + 1e-6 * (found.sets[:, SIZE_A] + found.sets[:, SIZE_B]))
    return found.only(order[np.unique(hashes[order], return_index=True)[1]])


def _odd_sums(
    vectors: IntArray, weights: FloatArray, order: IntArray, dominoes: int
) -> list[IntArray]:
    """Light sets of items whose vectors add up to 0, with an odd number of dominoes; best first."""
    words = vectors.shape[1]
    table = np.zeros((len(order), 2 * words), dtype=np.int64)
    table[:, :words] = vectors[order]
    basis = np.empty((63 * words, 3), dtype=np.int64)
    totals = np.column_stack([weights[order], order < dominoes])
    rank = _eliminate(table, basis, totals)
    totals[basis[:rank, 0]] = np.inf, 0
    weight, count = totals.T
    good = np.flatnonzero((weight < HEAVIEST) & (count % 2 == 1) & (count <= MOST_DOMINOES))
    good = good[np.argsort((weight[good] - 1) / np.sqrt(count[good]))][:500]
    word, bit = np.divmod(np.arange(rank), 63)
    members = (table[good][:, words + word] >> bit & 1).astype(np.bool_)
    items = order[basis[:rank, 0]]
    return [np.append(items[row], order[last]) for row, last in zip(members, good, strict=True)]


@bare_kernel
def _eliminate(table: IntArray, basis: IntArray, totals: FloatArray) -> int:
    """Reduce each row's left half by those before it, and note them in its right half.

    `basis` gets (row, word, bit) for each row that is left over. Each other row adds the `totals`
    of the rows that cancel it to its own. Gives the rank.
    """
    words, rank = table.shape[1] // 2, 0
    for row in range(len(table)):
        for place in range(rank):
            if table[row, basis[place, 1]] & basis[place, 2]:
                _add(table, row, table, basis[place, 0])
        word = 0
        while word < words and table[row, word] == 0:
            word += 1
        if word < words:
            basis[rank, 0], basis[rank, 1] = row, word
            basis[rank, 2] = table[row, word] & -table[row, word]
            table[row, words + rank // 63] ^= 1 << rank % 63
            rank += 1
            continue
        for place in range(rank):
            if table[row, words + place // 63] >> place % 63 & 1:
                totals[row, 0] += totals[basis[place, 0], 0]
                totals[row, 1] += totals[basis[place, 0], 1]
    return rank


@bare_kernel
def _label(
    sets: IntArray,
    following: IntArray,
    net: FlowNetwork,
    tree: IntArray,
    is_extra: IntArray,
    labels: IntArray,
) -> None:
    """Mark the dominoes, then walk down the tree and switch sides of the handle at odd edges."""
    for domino in range(len(sets)):
        for side in range(2):
            vertex = sets[domino, FIRST_A + 2 * side]
            for _ in range(sets[domino, SIZE_A + 2 * side]):
                labels[vertex] |= 1 << (domino + MOST_DOMINOES * side)
                vertex = following[sets[domino, RUN], vertex]
    for vertex in tree[0, 1:]:
        parent, edge = net.heads[net.reverse[tree[1, vertex]]], net.edges[tree[1, vertex]]
        is_odd = (joined_dominoes(labels[vertex], labels[parent]) + is_extra[edge]) & 1
        labels[vertex] |= labels[parent] & HANDLE ^ is_odd * HANDLE
