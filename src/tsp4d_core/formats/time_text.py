"""An option that is written as a time: "18:00", "day 5, 6 PM" or "2 days"."""

from __future__ import annotations

import contextlib
import math
import re

from tsp4d_core.errors import InputError
from tsp4d_core.formats.messages import quoted, warn
from tsp4d_core.formats.quantities import quantity
from tsp4d_core.formats.units import unit_named
from tsp4d_core.model import Instance
from tsp4d_core.model.hours import SECONDS

_DAY = re.compile(r"day\s*([0-9]{1,9})(?:\s*,\s*|\s+|$)(.*)", re.IGNORECASE)


def read_time(flag: str, given: float | str, instance: Instance) -> float:
    """The value of `flag` in the instance's unit of time. "day 5" alone is the end of that day."""
    if not isinstance(given, str):
        return given
    with contextlib.suppress(ValueError):
        return float(given)
    seconds = _seconds(given.strip())
    if math.isnan(seconds):
        raise InputError(
            f"{flag}: expected a number, or a time such as 18:00, 2h30 or 'day 5, 18:00' "
            f"(the trip starts on day 1), not {quoted(given)}"
        )
    unit = instance.time_unit
    if not (unit or instance.clock_times):
        warn(f"{flag}: the data name no unit of time, so they are taken to be in hours")
    return seconds / SECONDS[unit or "hours"]


def _seconds(text: str) -> float:
    """NaN if the text is no time."""
    day = _DAY.fullmatch(text)
    time = quantity((day[2] or "24:00") if day else text)
    unit = "hours" if time.is_clock else unit_named(time.word, of_time=True)
    seconds = time.with_point * SECONDS.get(unit, math.nan)
    if day is None:
        return seconds
    is_valid = int(day[1]) >= 1 and time.is_clock and seconds <= SECONDS["days"]
    return (int(day[1]) - 1) * SECONDS["days"] + seconds if is_valid else math.nan
