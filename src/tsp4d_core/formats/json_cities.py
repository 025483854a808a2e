"""The fields of a city in JSON that are not single numbers: yes or no, and spells."""

from __future__ import annotations

import math
from typing import Any

from tsp4d_core.errors import InputError
from tsp4d_core.formats.messages import quoted
from tsp4d_core.formats.quantities import YES_OR_NO, quantity
from tsp4d_core.formats.spells import Spells, is_range, read_spells
from tsp4d_core.formats.units import Column
from tsp4d_core.load_options import Reading
from tsp4d_core.model.hours import hours_columns
from tsp4d_core.model.validation import MAX_MAGNITUDE


def read_city_words(cities: list[dict[str, Any]], how: Reading) -> dict[str, Column]:
    """Turn yes and no into numbers, in place. Take out any spells, and return their columns."""
    for city in cities:
        if isinstance(mark := city.get("optional"), bool | str):
            city["optional"] = YES_OR_NO.get(str(mark).strip().lower(), mark)
    keys = [key for key in ("hours", "opens") if any(_has_spells(one.get(key)) for one in cities)]
    if not keys:
        return {}
    spells = []
    for row, city in enumerate(cities):
        hours, *ends = (city.pop(key, None) for key in (keys[0], "opens", "closes"))
        try:
            if hours and ends != [None, None]:
                raise InputError("give either hours, or opens and closes")
            spells.append(_spells(hours or [ends] * (ends != [None, None]), how))
        except InputError as error:
            raise InputError(f"cities[{row}].hours: {error}") from None
    unit = "hours" if how.clock_times else ""
    return {key: Column(ends, unit, how.clock_times) for key, ends in hours_columns(spells).items()}


def _has_spells(value: Any) -> bool:
    return isinstance(value, list) or (isinstance(value, str) and is_range(value))


def _from_clock(value: Any, how: Reading) -> Any:
    """The hours in a text such as "8:30". Any other value stays as it is."""
    if not isinstance(value, str) or not (time := quantity(value.strip())).is_clock:
        return value
    how.clock_times = True
    return time.with_point


def _spells(hours: Any, how: Reading) -> Spells:
    """From [[8, 12], [14, 18]], from one such pair, or from ranges as text."""
    if isinstance(hours, str):
        spells, is_clock = read_spells(hours)
        how.clock_times |= is_clock
        return spells
    if isinstance(hours, list):
        if all(map(_has_spells, hours)):
            return [spell for one in hours for spell in _spells(_flat(one), how)]
        ends = [math.nan if end is None else _from_clock(end, how) for end in hours]
        if len(ends) == 2 and all(map(_is_time, ends)):
            return [(float(ends[0]), float(ends[1]))]
    raise InputError(f"expected spells such as [[8, 12], [14, 18]], but found {quoted(hours)}")


def _flat(spell: Any) -> Any:
    if isinstance(spell, list) and (not spell or any(isinstance(end, list) for end in spell)):
        raise InputError(f"a spell is [opens, closes], not {quoted(spell)}")
    return spell


def _is_time(value: Any) -> bool:
    return type(value) is float or (type(value) is int and abs(value) <= MAX_MAGNITUDE)
