"""Limits on the size of files. The limit on cells is the model's `check_size`."""

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError
from tsp4d_core.model import MAX_CELLS, check_size

FORMAT_VERSION = 1
MAX_VALUES = 4 * MAX_CELLS
MAX_FILE_BYTES = 4_000_000_000
MAX_NAME_BYTES = 500_000_000
MAX_WORKBOOK_BYTES = 500_000_000
MAX_SHEET_CELLS = 20_000_000
MAX_COLUMNS = 16_384


def check_leg_arrays(count: int, cities: int, routes: int = 1, vehicles: int = 1) -> None:
    """Refuse `count` leg arrays of this size before any is allocated."""
    check_size(cities, routes, vehicles)
    cells = cities * cities * routes * vehicles
    if count * cells > MAX_VALUES:
        raise InputError(
            f"too large: {count} leg arrays of {cells:,} cells exceed the limit of "
            f"{MAX_VALUES:,} values"
        )


def check_version(version: object) -> None:
    if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1:
        raise InputError(f"version is {quoted(version)}, but it must be a number from 1")
    if version > FORMAT_VERSION:
        raise InputError(
            f"the file has format version {quoted(version)}, but this tsp4d reads only version "
            f"{FORMAT_VERSION}; upgrade tsp4d"
        )
