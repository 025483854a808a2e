"""The Delaunay triangulation, by inserting points and flipping edges (Lawson, 1977).

SciPy's takes ten times as long, and cannot be interrupted. Triangle t has the half-edges 3t, 3t + 1
and 3t + 2, counterclockwise. Rounding can only make the triangles worse, which costs candidates.
"""

from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray
from tsp4d_plugins.toolkit.arrays import bare_kernel

_OUTER_CORNERS = ((-20.0, -20.0), (40.0, -20.0), (-20.0, 40.0))
_MOST_STEPS = 10_000


class _Mesh(NamedTuple):
    points: FloatArray
    tails: IntArray  # by half-edge: the point where it begins
    twins: IntArray  # by half-edge: its reverse, or -1. The last entry takes writes to -1.
    suspects: IntArray  # a stack of the half-edges that may need a flip


def delaunay_pairs(points: FloatArray) -> IntArray:
    """(2, pairs) for distinct points in the unit square. It is quickest if they follow a curve."""
    size = len(points)
    tails, twins = np.full((2, 6 * size + 4), -1)
    tails[:3] = range(size, size + 3)
    mesh = _Mesh(
        np.vstack((points, _OUTER_CORNERS)), tails, twins, np.empty(2 * size + 3, np.int64)
    )
    # Ever finer samples, since a point far from all earlier ones needs many flips.
    numbers = np.arange(size)
    fineness = sum(numbers % stride > 0 for stride in (8, 64, 512))
    _insert_all(mesh, np.argsort(fineness, kind="stable"))
    edges = np.flatnonzero(twins[:-1] > np.arange(len(twins) - 1))
    pairs = np.stack((tails[edges], tails[twins[edges]]))
    return pairs[:, pairs.max(axis=0) < size]


@bare_kernel
def _insert_all(mesh: _Mesh, turns: IntArray) -> None:
    first = 0
    for count in range(len(turns)):
        first = _locate(mesh, first, turns[count])
        _split(mesh, first, 6 * count + 3, turns[count])
        height = 3
        while height:
            height -= 1
            edge = mesh.suspects[height]
            if mesh.twins[edge] >= 0 and _is_illegal(mesh, edge):
                mesh.suspects[height + 1] = _flip(mesh, edge)
                height += 2


@bare_kernel
def _next(edge: int) -> int:
    return edge - 2 if edge % 3 == 2 else edge + 1


@bare_kernel
def _locate(mesh: _Mesh, edge: int, point: int) -> int:
    """Walk from a half-edge to the triangle that holds a point. Return its first half-edge."""
    points, passed = mesh.points, 0
    for _ in range(_MOST_STEPS):
        tail, head = mesh.tails[edge], mesh.tails[_next(edge)]
        left = (points[tail, 0] - points[point, 0]) * (points[head, 1] - points[point, 1])
        right = (points[tail, 1] - points[point, 1]) * (points[head, 0] - points[point, 0])
        if left < right and mesh.twins[edge] >= 0:
            edge, passed = mesh.twins[edge], 0
        edge, passed = _next(edge), passed + 1
        if passed == 3:
            break
    return edge - edge % 3


@bare_kernel
def _link(mesh: _Mesh, edge: int, twin: int) -> None:
    mesh.twins[edge], mesh.twins[twin] = twin, edge


@bare_kernel
def _split(mesh: _Mesh, first: int, free: int, point: int) -> None:
    """Cut a triangle into three that each have the point as their last corner."""
    tails, parts = mesh.tails, (first, free, free + 3)
    corners = tails[first], tails[first + 1], tails[first + 2]
    outer = mesh.twins[first], mesh.twins[first + 1], mesh.twins[first + 2]
    for side in range(3):
        edge = mesh.suspects[side] = parts[side]
        tails[edge], tails[edge + 1], tails[edge + 2] = corners[side], corners[_next(side)], point
        _link(mesh, edge, outer[side])
        _link(mesh, edge + 1, parts[_next(side)] + 2)


@bare_kernel
def _is_illegal(mesh: _Mesh, edge: int) -> bool:
    """Whether the corner beyond a triangle's first edge lies inside its circumcircle."""
    points, beyond, determinant = mesh.points, mesh.tails[_next(_next(mesh.twins[edge]))], 0.0
    x, y = points[beyond, 0], points[beyond, 1]
    for side in range(edge, edge + 3):
        a, b, c = mesh.tails[side], mesh.tails[_next(side)], mesh.tails[_next(_next(side))]
        area = (points[b, 0] - x) * (points[c, 1] - y) - (points[b, 1] - y) * (points[c, 0] - x)
        determinant += area * ((points[a, 0] - x) ** 2 + (points[a, 1] - y) ** 2)
    return determinant > 0


@bare_kernel
def _flip(mesh: _Mesh, edge: int) -> int:
    """Replace a triangle's first edge by the other diagonal. Return the other triangle's first."""
    tails, twins, twin = mesh.tails, mesh.twins, mesh.twins[edge]
    other, head, beyond = twin - twin % 3, tails[edge + 1], tails[_next(_next(twin))]
    outer = twins[_next(twin)], twins[_next(_next(twin))], twins[edge + 1]
    tails[edge + 1] = beyond
    tails[other], tails[other + 1], tails[other + 2] = beyond, head, tails[edge + 2]
    _link(mesh, edge, outer[0])
    _link(mesh, other, outer[1])
    _link(mesh, other + 1, outer[2])
    _link(mesh, edge + 1, other + 2)
    return int(other)
