"""When the visits and legs of a result take place, and how those times read on a clock."""

from __future__ import annotations

import math
from datetime import datetime, timedelta
from typing import NamedTuple

import attrs

from tsp4d_core.display import clock_time
from tsp4d_core.model import Result
from tsp4d_core.model.hours import SECONDS

# Not those of the locale, so that a result gives the same file everywhere.
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_ROUNDING = 1e-9


class Times(NamedTuple):
    """A stop's arrival, the start and end of its stay, and those of the leg that leaves it."""

    arrival: float
    begins: float
    ends: float
    leaves: float
    arrives: float


def times_of(result: Result) -> list[Times]:
    """For each stop. Empty if there is no plan, or if it was made under no rule of the clock."""
    plan, times = result.plan or (), []
    if not all("arrival" in stop.details for stop in plan):
        return []
    for at, stop in enumerate(plan):
        own = stop.details
        begins = own.get("begins", own.get("departure", own["arrival"] + stop.stay) - stop.stay)
        leaves = own.get("leaves", begins + stop.stay)
        arrives = plan[at + 1].details["arrival"] if at + 1 < len(plan) else leaves + stop.time
        times.append(
            Times(own["arrival"], begins, begins + stop.stay, leaves, own.get("arrives", arrives))
        )
    return times


@attrs.frozen
class TripClock:
    """The length of a day in the result's unit, and the date at clock 0 if the trip has one."""

    day: float
    midnight: datetime | None

    @classmethod
    def of(cls, result: Result) -> TripClock | None:
        """None if the result's times are plain numbers, with no time of day."""
        problem = result.problem
        on_clock = any(
            problem.get(key) for key in ("clock_times", "begin", "workday", "night_cost")
        )
        if not on_clock or (result.plan and "arrival" not in result.plan[0].details):
            return None
        midnight = None
        if begin := problem.get("begin"):
            midnight = datetime.combine(datetime.fromisoformat(begin), datetime.min.time())
        return cls(SECONDS["days"] / SECONDS[problem.get("time_unit") or "hours"], midnight)

    def hours(self, time: float) -> float:
        return time * 24 / self.day

    def date(self, time: float) -> datetime:
        """To the nearest minute."""
        assert self.midnight is not None
        return self.midnight + timedelta(minutes=round(60 * self.hours(time)))

    def text(self, time: float, *, is_short: bool = False) -> str:
        """As in "Mon 2027-03-01 07:30", or "Mon 07:30" if short. With no date, "day 1, 07:30"."""
        if not math.isfinite(time):
            return "never"
        if self.midnight is None:
            return clock_time(self.hours(time))
        date = self.date(time)
        return f"{_WEEKDAYS[date.weekday()]} {date:{'%H:%M' if is_short else '%Y-%m-%d %H:%M'}}"

    def nights(self, times: Times) -> int:
        """The midnights at a stop, and on the leg that leaves it."""
        if not math.isfinite(times.arrives):
            return 0
        first, last = (
            math.ceil(at / self.day - _ROUNDING) for at in (times.arrival, times.arrives)
        )
        return max(last, 1) - max(first, 1)
