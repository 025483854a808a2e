"""Units of time and length, and bringing a file's times to one unit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from tsp4d_core.formats.messages import listed, warn
from tsp4d_core.load_options import Reading
from tsp4d_core.model import FloatArray
from tsp4d_core.model.hours import DAY, SECONDS, is_hours_column

METRES = {"feet": 0.3048, "metres": 1, "km": 1000, "miles": 1609.344}
_SPELLINGS = {
    "milliseconds": "ms",
    "seconds": "s sec secs second sek sekunden 秒",
    "minutes": "min mins mn minute minuten minuto minutos minuti 分 分钟 分鐘 мин",
    "hours": "h hh hr hrs hour std stunde stunden heure heures hora horas ora ore 時間 小时 小時 ч",
    "days": "d day tage jours 日 天",
    "feet": "ft",
    "metres": "m metre meter meters",
    "km": "kms kilometre kilometres kilometer kilometers",
    "miles": "mi mile",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}

LEG_TIMES = (
    "time",
    *(f"time_{end}" for end in ("low", "high", "sd", "sure_low", "sure_high", "left", "right")),
)
STAYS = ("stay", "service", "min_stay", "max_stay")
TIMES_OF_DAY = ("opens", "closes", "hours", "horizon")
MANY_HOURS = 10  # for one leg or stay; a bare number so large may well be minutes


def is_time(key: str) -> bool:
    return key in (*LEG_TIMES, *STAYS, *TIMES_OF_DAY) or is_hours_column(key)


def unit_named(word: str, *, of_time: bool = False) -> str:
    """The unit that a word stands for, or "". Among times, "m" is minutes."""
    return "minutes" if of_time and word.lower() == "m" else _UNITS.get(word.lower(), "")


@attrs.frozen(eq=False)
class Column:
    """Numbers, and how they were written.

    Attributes:
        unit: that of all the values, if the file says it.
        is_clock: whether some were written like 8:30.
        has_words: whether some named their own unit.
        converted: the other units in which some were written.
    """

    values: FloatArray
    unit: str = ""
    is_clock: bool = False
    has_words: bool = False
    converted: Sequence[str] = ()


def in_one_unit(
    groups: Sequence[Mapping[str, Column]], source: str, how: Reading
) -> list[dict[str, FloatArray]]:
    """The values of each group of columns. Times that differ in their units all become hours."""
    found = [{key: column.values for key, column in group.items()} for group in groups]
    times = []
    for group, values in zip(groups, found, strict=True):
        of_legs = group["time"].unit if "time" in group else ""
        for key, column in group.items():
            how.notes += [
                f"converted {key} from {old} to {column.unit}" for old in column.converted
            ]
            if is_time(key):
                times.append((key, column.unit or of_legs * (key in LEG_TIMES), values))
    units = {unit for _, unit, _ in times if unit}
    how.clock_times = any(g[key].is_clock for g in groups for key in TIMES_OF_DAY if key in g)
    how.time_unit = common = "hours" if len(units) > 1 else next(iter(units), None)
    if common is None or how.literal:
        return found
    converted: dict[str, None] = {}
    assumed: dict[str, None] = {}
    for key, unit, values in times:
        if unit not in ("", common):
            values[key] = values[key] * SECONDS[unit] / SECONDS[common]
            converted[f"{key} from {unit}"] = None
        elif not unit and (len(units) > 1 or _is_unlikely(key, values[key], common)):
            assumed[key] = None
    remarks = [f"all times are in hours: converted {', '.join(converted)}"] * bool(converted)
    remarks += [f"no unit is given for {listed(assumed)}, so {common} are assumed"] * bool(assumed)
    if remarks:
        how.notes.append("; ".join(remarks))
        warn(f"{source}: {how.notes[-1]}")
    return found


def _is_unlikely(key: str, values: FloatArray, unit: str) -> bool:
    """Whether bare numbers look as if they were in another unit than the rest of the file."""
    if not len(sizes := values[np.isfinite(values) & (values > 0)]):
        return False
    if key in ("closes", "horizon"):
        is_short = SECONDS[unit] < SECONDS["hours"]
        return bool(sizes.max() <= DAY if is_short else sizes.min() > MANY_HOURS * DAY)
    return unit == "hours" and key in ("time", *STAYS) and bool(np.median(sizes) >= MANY_HOURS)
