"""How a file is to be read, and what its reader finds out on the way."""

from __future__ import annotations

import datetime
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.options import listed, option, options_of, read_value


def _pairs(flag: str, given: Any) -> list[tuple[str, str]]:
    """From a mapping, pairs, or texts such as KEY=VALUE. The key is empty where there is none."""
    pairs = []
    for item in given.items() if isinstance(given, Mapping) else listed(given):
        if isinstance(item, str) and "=" in item:
            item = item.split("=", 1)
        key, value = item if isinstance(item, list | tuple) and len(item) == 2 else ("", item)
        if not (isinstance(key, str) and isinstance(value, str | os.PathLike)):
            raise InputError(f"{flag} takes text, not {value!r}")
        pairs.append((key.strip(), os.fspath(value).strip()))
    return pairs


def _read_columns(given: Any) -> dict[str, str]:
    columns: dict[str, str] = {}
    for key, title in _pairs("--column", given):
        if not key or not title:
            raise InputError(f"--column needs NAME=TITLE, as in time=Fahrzeit, not {key + title!r}")
        if columns.setdefault(key, title) != title:
            raise InputError(f"--column gives {key} two titles: {columns[key]!r} and {title!r}")
    return columns


def labelled_files(given: Any) -> tuple[tuple[str, Path], ...]:
    """The labels and files in any form of the option `matrix`."""
    return tuple((label, Path(file)) for label, file in _pairs("--matrix", given or ()))


def _read_encoding(name: Any) -> str:
    try:
        "a".encode(name)
    except (LookupError, TypeError, ValueError):
        advice = "use a name such as utf-8, cp1250 or shift_jis"
        raise InputError(f"unknown encoding {name!r}; {advice}") from None
    return str(name)


def _read_missing(given: Any) -> Any:
    return read_value("--missing", float | Literal["none"], str(given).lower())


def read_begin(given: Any) -> str:
    """A date and a time of day, in the one spelling that is stored."""
    try:
        day, _, time = str(given).strip().replace("T", " ").partition(" ")
        padded = time.strip().zfill(5) if time else "00:00"  # 7:30
        moment = datetime.datetime.fromisoformat(f"{day} {padded}")
    except ValueError:
        raise InputError(f"--begin must be like '2027-03-01 07:30', not {given!r}") from None
    if moment.tzinfo is not None:
        raise InputError(f"--begin is in local time, so leave the zone out of {given!r}")
    return moment.isoformat(" ", "seconds").removesuffix(":00")


@attrs.define
class LoadOptions:
    """The keywords of `load`, which `solve` and studies take too."""

    cities: Path | None = option(None, "The city table that goes with the legs.", metavar="FILE")
    modes: Path | None = option(None, "Speeds and rates, for a list of places.", metavar="FILE")
    matrix: tuple[tuple[str, Path], ...] = option(
        (),
        "Add a matrix, such as bus_time=hours.csv.",
        metavar="LABEL=FILE",
        repeat=True,
        read=labelled_files,
    )
    both_ways: bool = option(False, "Each leg without a departure stands for both directions.")
    column: Mapping[str, str] = option(
        {},
        "Name a column, such as time=Fahrzeit.",
        metavar="NAME=TITLE",
        repeat=True,
        read=_read_columns,
    )
    missing: float | Literal["none"] | None = option(
        None, "The cost that means no leg, such as -1; or none.", metavar="N", read=_read_missing
    )
    decimal: Literal[",", "."] | None = option(None, "The decimal mark: , or .", metavar="MARK")
    encoding: str | None = option(
        None, "The text encoding, such as cp1250.", metavar="NAME", read=_read_encoding
    )
    begin: str | None = option(
        None, "When the trip starts, such as '2027-03-01 07:30'.", metavar="DATE", read=read_begin
    )
    reader: Any = option(
        None, "Read the file with this reader.", metavar="SPEC", read=lambda wanted: wanted
    )


# A result repeats the options that name no further file or code, so that `verify` can apply them.
REPEATED_OPTIONS = tuple(
    name
    for name, one in options_of(LoadOptions).items()
    if not one.metavar.endswith(("FILE", "SPEC"))
)


@attrs.define
class Reading(LoadOptions):
    """One reading of one file: the caller's options, and what the reader records.

    Attributes:
        notes, unread, titles, measure, is_exact, mixes_times: as in `Origin`.
        is_own_workbook: `save` wrote it, so no title and no number stands for something else.
        looks_saved: whether `save` could have written these very tables. It may take long.
    """

    notes: list[str] = attrs.field(factory=list, init=False)
    unread: dict[str, str] = attrs.field(factory=dict, init=False)
    titles: dict[str, str | None] = attrs.field(factory=dict, init=False)
    measure: str | None = attrs.field(default=None, init=False)
    is_exact: bool = attrs.field(default=False, init=False)
    mixes_times: bool = attrs.field(default=False, init=False)
    is_own_workbook: bool = attrs.field(default=False, init=False)
    looks_saved: Callable[[], bool] = attrs.field(default=lambda: False, init=False)

    def note_no_costs(self, *, is_free: bool) -> None:
        """Record that the file has only times."""
        self.measure = "time"
        self.notes.append(
            f"no costs are given, so {'travel is free' if is_free else 'each is its time'}"
        )
