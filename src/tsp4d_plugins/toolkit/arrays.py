"""What kernels share: their decorators, and read-only arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsp4d_core import FloatArray
from tsp4d_core.kernels import kernel

# Kernels that allocate nothing need no reference counts, which would take half of their time.
bare_kernel = kernel(_nrt=False)
# For a step of an inner loop, where a real call would copy every array of its arguments.
small_kernel = kernel(_nrt=False, forceinline=True)


@small_kernel
def insert_sorted(items: NDArray[Any], keys: FloatArray, item: int, key: float) -> None:
    """Put an item in its place among those with the least keys. The last one drops out."""
    rank = len(keys) - 1
    while rank > 0 and keys[rank - 1] > key:
        items[rank], keys[rank] = items[rank - 1], keys[rank - 1]
        rank -= 1
    items[rank], keys[rank] = item, key


def read_only(array: FloatArray) -> FloatArray:
    """A read-only, contiguous view: kernels then compile for one kind of large array."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def are_rows_symmetric(array: FloatArray, rows: slice) -> bool:
    """Whether these rows equal their columns, from the diagonal on. NaN equals NaN."""
    one, other = array[rows, rows.start :], array[rows.start :, rows].swapaxes(0, 1)
    differs = one != other
    return not differs.any() or bool(np.isnan(one[differs]).all() & np.isnan(other[differs]).all())


def by_option(leg_array: FloatArray) -> FloatArray:
    """A leg array as a read-only view (from, to, option)."""
    return read_only(leg_array).reshape(len(leg_array), len(leg_array), -1)
