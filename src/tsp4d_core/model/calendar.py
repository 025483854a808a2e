"""What depends on the date on which a trip begins: weekly hours and departures, and dates."""

from __future__ import annotations

import datetime
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.model.arrays import FloatArray, IntArray
from tsp4d_core.model.departures import ONCE, WEEKLY, Departures
from tsp4d_core.model.hours import hours_columns, is_hours_column

if TYPE_CHECKING:
    from tsp4d_core.model.instance import Instance

_DAYS_WITHOUT_HORIZON = 56
_MOST_DAYS = 400


def spell_keys(number: int) -> tuple[str, str]:
    """The city attributes of a spell. The first has the number 0."""
    return ("opens", "closes") if number == 0 else (f"opens_{number + 1}", f"closes_{number + 1}")


def spell_number(key: str) -> int:
    return int(key.partition("_")[2] or 1) - 1


def kinds_of(instance: Instance, key: str) -> IntArray:
    """How each city's value in this column of opening hours was written."""
    kinds, number = instance.spell_kinds, spell_number(key)
    if kinds is None or number >= kinds.shape[1]:
        return np.zeros(instance.size, np.int64)
    return kinds[:, number]


def spell_columns(
    spells: list[list[tuple[float, float, int]]],
) -> tuple[dict[str, FloatArray], IntArray]:
    """The city attributes and the `spell_kinds` for each city's (opens, closes, kind)."""
    columns = hours_columns([[spell[:2] for spell in own] for own in spells])
    kinds = np.zeros((len(spells), len(columns) // 2), np.int64)
    for city, own in enumerate(spells):
        kinds[city, : len(own)] = [spell[2] for spell in own]
    return columns, kinds


def has_dates(instance: Instance) -> bool:
    """Whether some times are fixed in the calendar. If so, the horizon is too."""
    kinds = (instance.spell_kinds, instance.departures and instance.departures.kinds)
    return instance.begin is not None and any(np.any(one == ONCE) for one in kinds)


def beginning_at(instance: Instance, begin: datetime.datetime) -> Instance:
    """The instance for a trip that starts then. What is fixed in the calendar stays there."""
    if instance.begin is None or instance.begin.date() == begin.date():
        return instance if instance.begin == begin else instance.replace(begin=begin)
    later = (begin.date() - instance.begin.date()).days * instance.day
    columns = {
        key: np.where(kinds_of(instance, key) == ONCE, np.maximum(values - later, 0), values)
        for key, values in instance.city_attributes.items()
        if is_hours_column(key)
    }
    changes: dict[str, Any] = {"city_attributes": dict(instance.city_attributes.items()) | columns}
    if (old := instance.departures) is not None:
        times = np.where(old.kinds >= ONCE, old.times - later, old.times)
        times = np.where(old.kinds == WEEKLY, times % (7 * instance.day), times)
        changes["departures"] = Departures.of(old.leg_count, old.legs, times, old.kinds, old.routes)
    if has_dates(instance) and instance.horizon is not None:
        changes["horizon"] = instance.horizon - later
    return instance.replace(begin=begin, **changes)


def unrolled_weeks(instance: Instance) -> dict[str, Any]:
    """The changed fields once all that repeats weekly is listed up to the horizon."""
    changes: dict[str, Any] = {}
    if any(dict(instance.city_texts.items()).get("hours", ())) and instance.begin is not None:
        columns, changes["spell_kinds"] = spell_columns(_spells(instance, instance.begin))
        others = {k: v for k, v in instance.city_attributes.items() if not is_hours_column(k)}
        changes["city_attributes"] = others | columns
    if (old := instance.departures) is not None and (old.kinds == WEEKLY).any():
        weekly = old.table()[old.kinds == WEEKLY]
        later = [
            weekly + np.array([0, 7 * week * instance.day, ONCE - WEEKLY, 0])
            for week in range(1, _days(instance) // 7 + 1)
        ]
        changes["departures"] = Departures.of(old.leg_count, *np.vstack([old.table(), *later]).T)
    return changes


def horizon_to_follow(instance: Instance, end: float) -> float | None:
    """What repeats is listed only up to the horizon's day. For a trip that ends on a later day,
    a horizon that lists enough: each stay and each leg may wait for a week."""
    if instance.horizon is None or end // instance.day <= instance.horizon // instance.day:
        return None
    far = min(end + 14 * instance.day * instance.size, _MOST_DAYS * instance.day)
    return far if far > instance.horizon else None


def check_weekly_hours(text: str) -> None:
    import opening_hours

    if not opening_hours.validate(text):
        raise InputError(f"{text!r} is not opening hours such as 'Mo-Fr 09:00-13:00; Sa off'")


def _days(instance: Instance) -> int:
    if instance.horizon is None:
        return _DAYS_WITHOUT_HORIZON
    if instance.horizon > _MOST_DAYS * instance.day:
        raise InputError(f"too large: with weekdays, the horizon may be {_MOST_DAYS} days at most")
    return math.floor(instance.horizon / instance.day) + 1


def _spells(instance: Instance, begin: datetime.datetime) -> list[list[tuple[float, float, int]]]:
    """Each city's spells: those of its weekly hours, or else those of its attributes."""
    import opening_hours

    columns = dict(instance.city_attributes.items())
    absent = np.full(instance.size, np.nan)
    spells: list[list[tuple[float, float, int]]] = [[] for _ in instance.cities]
    for number in sorted({spell_number(key) for key in columns if is_hours_column(key)}):
        opens, closes = (columns.get(key, absent) for key in spell_keys(number))
        kinds = kinds_of(instance, spell_keys(number)[0])
        for city in np.flatnonzero(~(np.isnan(opens) & np.isnan(closes))).tolist():
            spells[city].append((opens[city], closes[city], kinds[city]))
    zero = datetime.datetime.combine(begin.date(), datetime.time.min)
    end = zero + datetime.timedelta(days=_days(instance))

    def on_clock(moment: datetime.datetime) -> float:
        return (moment - zero).total_seconds() / (86400 / instance.day)

    for city, text in enumerate(instance.city_texts["hours"]):
        if text:
            check_weekly_hours(text)
            spells[city] = [
                (on_clock(start), on_clock(stop or end), ONCE)
                for start, stop, state, _ in opening_hours.OpeningHours(text).intervals(zero, end)
                if state == opening_hours.State.OPEN
            ]
            if not spells[city] and instance.horizon is None:
                cause = f"it is closed for the first {_DAYS_WITHOUT_HORIZON} days; give --horizon"
                raise InputError(f"city {instance.cities[city]!r}: {cause}")
            spells[city] = spells[city] or [(0.0, 0.0, ONCE)]
    return spells
