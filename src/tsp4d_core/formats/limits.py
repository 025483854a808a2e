"""Limits on the size of files. Those on cells are the model's, in `validation`."""

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError

FORMAT_VERSION = 1
MAX_FILE_BYTES = 4_000_000_000
MAX_NAME_BYTES = 500_000_000
MAX_WORKBOOK_BYTES = 500_000_000
MAX_SHEET_CELLS = 20_000_000
MAX_COLUMNS = 16_384


def check_version(version: object) -> None:
    if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1:
        raise InputError(f"version is {quoted(version)}, but it must be a number from 1")
    if version > FORMAT_VERSION:
        raise InputError(
            f"the file has format version {quoted(version)}, but this tsp4d reads only version "
            f"{FORMAT_VERSION}; upgrade tsp4d"
        )
