"""Opening hours, and the city attributes that hold them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.model.arrays import FloatArray, IntArray, read_only

DAY = 24.0
SECONDS = {
    "milliseconds": 0.001,
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86400,
    "weeks": 604800,
}
_MOST_SPELLS = 10_000
_SPELL_COLUMN = re.compile(r"(?:opens|closes)(?:_([2-9]|[1-9][0-9]+))?")

Spell = tuple[float, float]


class Hours(NamedTuple):
    """When each city is open. A kernel can take it as one argument.

    Attributes:
        opens, closes: (cities, most spells), each row in time order. A city with no hours has
            the one spell from 0 to inf. Past a city's count, its last spell is repeated.
        counts: the number of spells of each city.
        period: the time after which every spell repeats; 0 if none does.
    """

    opens: FloatArray
    closes: FloatArray
    counts: IntArray
    period: float


def is_hours_column(name: str) -> bool:
    """Whether this city attribute is `opens`, `closes`, or a later spell's, such as `opens_2`."""
    return _SPELL_COLUMN.fullmatch(name) is not None


def hours_columns(spells: Sequence[Sequence[Sequence[float]]]) -> dict[str, FloatArray]:
    """The city attributes for each city's list of (opens, closes). NaN is an absent time."""
    table = np.full((max([1, *map(len, spells)]), 2, len(spells)), np.nan)
    for city, own in enumerate(spells):
        table[: len(own), :, city] = np.reshape(own, (-1, 2))
    return {
        name + (f"_{spell + 1}" if spell else ""): table[spell, side]
        for spell in range(len(table))
        for side, name in enumerate(("opens", "closes"))
    }


def spell_table(columns: Mapping[str, FloatArray], size: int) -> FloatArray:
    """The attributes that hold hours, as (cities, spells, 2). NaN is an absent time."""
    matches = list(filter(None, map(_SPELL_COLUMN.fullmatch, columns)))
    spells = max((int(match[1] or 1) for match in matches), default=0)
    if spells > _MOST_SPELLS:
        raise InputError(f"a city may have at most {_MOST_SPELLS} spells of opening hours")
    table = np.full((size, spells, 2), np.nan)
    for match in matches:
        table[:, int(match[1] or 1) - 1, int(match[0].startswith("closes"))] = columns[match[0]]
    return table


def given_spells(columns: Mapping[str, FloatArray], size: int) -> list[list[Spell]]:
    """Each city's list of (opens, closes), read from its attributes. See `hours_columns`."""
    return [
        [(opens, closes) for opens, closes in own[~np.isnan(own).all(axis=1)].tolist()]
        for own in spell_table(columns, size)
    ]


def always_open(size: int) -> Hours:
    """The hours of cities that never close."""
    arrays = np.zeros((size, 1)), np.full((size, 1), np.inf), np.ones(size, dtype=np.int64)
    return Hours(read_only(arrays[0]), read_only(arrays[1]), read_only(arrays[2]), 0.0)


def hours_of_spells(spells: Sequence[list[Spell]], period: float) -> Hours:
    """The hours for each city's spells in order. They repeat after `period`, unless that is 0."""
    counts = np.array([len(own) or 1 for own in spells], dtype=np.int64)
    shape = len(spells), counts.max()
    opens, closes = np.zeros(shape), np.full(shape, np.inf)
    for city, own in enumerate(spells):
        if own:
            opens[city], closes[city] = zip(*own, *own[-1:] * (shape[1] - len(own)), strict=True)
    return Hours(read_only(opens), read_only(closes), read_only(counts), period)


def checked_spells(given: list[Spell], city: str, day: float) -> list[Spell]:
    """The spells in order, or an `InputError`. They repeat each `day`, unless that is 0."""
    spells = sorted(given)
    rounding = 1e-10 * day
    for opens, closes in spells:
        if closes < max(opens, 0) or opens == np.inf:
            first = f"it opens at {opens:g}" if opens > 0 else "the clock starts at 0"
            is_overnight = 0 <= closes < opens < day
            hint = f"; for the next day, write {closes + day:g}" if is_overnight else ""
            raise InputError(f"{city} closes at {closes:g}, before {first}{hint}")
        if day and day + rounding < closes - opens < np.inf:
            raise InputError(
                f"{city} is open from {opens:g} to {closes:g}, "
                "but a spell that repeats daily lasts at most 24 hours"
            )
    for at, (opens, closes) in enumerate(spells):
        for later_opens, later_closes in spells[at + 1 :] if day else spells[at + 1 : at + 2]:
            gap = (later_opens - opens) % day if day else later_opens - opens
            wraps = day and gap + later_closes - later_opens > day + rounding and closes > opens
            if gap < closes - opens - rounding or (wraps and later_closes < np.inf):
                raise InputError(
                    f"{city} has spells that overlap: {opens:g} to {closes:g}, "
                    f"and {later_opens:g} to {later_closes:g}"
                )
    return spells
