"""What is known of an instance's file, and which of its columns a run has read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

import attrs

_Column = TypeVar("_Column")


@attrs.frozen(kw_only=True)
class Origin:
    """How an instance was read from a file. None of this is part of its hash.

    Attributes:
        path, options: the file, and the keywords of `load` in the types of JSON.
        notes: what was converted or assumed.
        unread: the columns and sheets that are no part of the instance, and what would use each.
        titles: the file's title of each column that it expects a run to use.
        measure: "time" if the file has times and no costs, and "any" if it is one matrix that does
            not say what it measures.
        is_exact: whether the file means just what it says, as an .npz and our own JSON do.
        mixes_times: whether its times were in several units, and so became hours.
    """

    path: str
    options: Mapping[str, Any]
    notes: tuple[str, ...]
    unread: Mapping[str, str]
    titles: Mapping[str, str]
    measure: str | None
    is_exact: bool = False
    mixes_times: bool = False


class NotedColumns(dict[str, _Column]):
    """Columns by name. Each name that is asked for is added to `read`; a loop adds none."""

    def __init__(self, columns: Mapping[str, _Column], read: set[str]) -> None:
        super().__init__(columns.items())
        self._read = read

    def __getitem__(self, name: str) -> _Column:
        self._read.add(name)
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        self._read.add(name)
        return super().get(name, default)
