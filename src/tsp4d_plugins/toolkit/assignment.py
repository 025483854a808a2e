"""The assignment problem by shortest augmenting paths.

SciPy's solver will not do: it returns no duals, takes no warm start and cannot be paused.
"""

from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray, Run
from tsp4d_plugins.toolkit.arrays import bare_kernel
from tsp4d_plugins.toolkit.chunks import check_time

_CELLS_PER_CALL = 4_000_000
_FREE = -1


class _Matching(NamedTuple):
    column_of: IntArray
    row_of: IntArray
    duals: FloatArray  # by column
    distance: FloatArray
    reached_from: IntArray
    columns: IntArray  # those not yet settled come first


def reduce_by_assignment(run: Run, weights: FloatArray, duals: FloatArray) -> None:
    """Turn the weights into reduced costs in place. It starts from `duals`, and sets them.

    Each assigned leg becomes the lightest of its row and its column, by a hair.
    """
    size = len(weights)
    column_of, row_of, reached_from, columns = np.full((4, size), _FREE)
    matching = _Matching(column_of, row_of, duals, np.empty(size), reached_from, columns)
    row = 0
    while row < size:
        row = _assign_rows(weights, matching, row)
        check_time(run)
    weights -= duals
    weights -= weights[np.arange(size), column_of][:, None]
    np.maximum(weights, 0.0, out=weights)
    weights[np.arange(size), column_of] = -1e-300


@bare_kernel
def _assign_rows(weights: FloatArray, matching: _Matching, row: int) -> int:
    """Assign rows from this one on for a short while, and return the next."""
    size, cells = len(weights), 0
    while row < size and cells < _CELLS_PER_CALL:
        unsettled = _find_path(weights, matching, row)
        _augment(matching, unsettled)
        cells += (size - unsettled) * size
        row += 1
    return row


@bare_kernel
def _find_path(weights: FloatArray, matching: _Matching, row: int) -> int:
    """Dijkstra's search from a row to a free column, which ends up at the returned index."""
    _, row_of, duals, distance, reached_from, columns = matching
    unsettled = len(weights)
    for column in range(unsettled):
        columns[column] = column
        distance[column] = np.inf
    offset = 0.0
    while True:
        nearest, least = 0, np.inf
        for index in range(unsettled):
            column = columns[index]
            through = offset + weights[row, column] - duals[column]
            if through < distance[column]:
                distance[column], reached_from[column] = through, row
            if distance[column] <= least and (distance[column] < least or row_of[column] == _FREE):
                nearest, least = index, distance[column]
        unsettled -= 1
        column = columns[nearest]
        columns[nearest], columns[unsettled] = columns[unsettled], column
        row = row_of[column]
        if row == _FREE:
            return unsettled
        offset = least - weights[row, column] + duals[column]


@bare_kernel
def _augment(matching: _Matching, unsettled: int) -> None:
    column_of, row_of, duals, distance, reached_from, columns = matching
    column = columns[unsettled]
    for index in range(unsettled + 1, len(columns)):
        duals[columns[index]] += distance[columns[index]] - distance[column]
    while column != _FREE:
        row = reached_from[column]
        row_of[column] = row
        column, column_of[row] = column_of[row], column
