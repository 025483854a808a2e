"""Moments and opening hours as text: "day 5, 6 PM", "2027-03-01 07:30", "Mo-Fr 9-5pm"."""

from __future__ import annotations

import contextlib
import datetime
import functools
import math
import re
from collections.abc import Iterable

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.quantities import ABSENT, quantity
from tsp4d_core.formats.units import unit_named
from tsp4d_core.model import Instance
from tsp4d_core.model.calendar import check_weekly_hours
from tsp4d_core.model.hours import DAY, SECONDS

WEEKDAYS = ("Mo", "Tu", "We", "Th", "Fr", "Sa", "Su")
_WEEKDAY = (
    r"\b(?:(?:mon|tues|wednes|thurs|fri|satur|sun)days?|mon?|tue?s?|wed?|thu?r?s?|fri?|sat?|sun?)\b"
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY_AND_MONTH = r"(\d\d?)([-/.])(\d\d?)[-/.]"
_DATE = (
    r"(?<![\d:.])(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?-\d\d?-\d{4}|\d\d?[/.]\d\d?[/.](?:\d{4}|\d\d)"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[ -]{_MONTH},?[ -]\d{{4}}"
    rf"|{_MONTH} \d\d?(?:st|nd|rd|th)?,? \d{{4}})"
)
_DAY = rf"(?:{_WEEKDAY}\.?,?\s*)?{_DATE}|day\s*\d{{1,6}}(?![\d:])|{_WEEKDAY}"
_AFTER_DAY = r"\.?(?:\s*[,:t]\s*|\s+at\s+|\s*)"
_TIME = r"(?:\d[\d:.]*(?:\s?h(?:\d\d)?)?(?:\s?(?:[ap]\.?\s?m\b\.?|uhr))?|noon|midday|midnight)"
_DASH = r"\s*(?:[-‐‑–—−－~～〜]|\b(?:to|until|till)\b)\s*"
_MOMENT = re.compile(rf"({_DAY}){_AFTER_DAY}(.*)", re.IGNORECASE)
_SPELL = re.compile(
    rf"(?:({_DAY}){_AFTER_DAY})?({_TIME}){_DASH}((?:(?:{_DAY}){_AFTER_DAY})?{_TIME})", re.IGNORECASE
)
_PLAIN_NUMBER = re.compile(r"(?i)[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity|nan)")
_ALWAYS = (*ABSENT, "24/7", "24h", "24 h", "24 hours", "open 24 hours", "always", "all day")
_NEEDS_BEGIN = "needs the date on which the trip starts, as in --begin '2027-03-01 07:30'"


@functools.lru_cache(maxsize=4096)
def split_day(cell: str) -> tuple[str, str]:
    """The day that a cell begins with, or "", and the rest."""
    found = _MOMENT.fullmatch(cell)
    return (found[1], found[2]) if found else ("", cell)


def for_each_weekday(cell: str) -> list[str]:
    """From "Mo-We,Sa 8:00", one cell for each of the days. Any other cell stays as it is."""
    one = rf"{_WEEKDAY}(?:{_DASH}{_WEEKDAY})?"
    if not (found := re.fullmatch(rf"(?i)({one}(?:\s*,\s*{one})*)\s+(\S+(?: ?[ap]m)?)", cell)):
        return [cell]
    days = []
    for part in found[1].split(","):
        ends = [WEEKDAYS.index(day[:2].title()) for day in re.findall(f"(?i){_WEEKDAY}", part)]
        days += [WEEKDAYS[(ends[0] + step) % 7] for step in range((ends[-1] - ends[0]) % 7 + 1)]
    return [f"{day} {found[2]}" for day in days]


def is_weekday(day: str) -> bool:
    return day.isalpha()


def is_on_clock(cell: str) -> bool:
    """Whether a cell is a clock time, a day, or both."""
    return quantity(split_day(cell)[1] or "0:00").is_clock


def has_date(cell: str) -> bool:
    return re.search(_DATE, cell, re.IGNORECASE) is not None


class Calendar:
    """Counts days from `begin`, or else from the earliest date in `cells`."""

    def __init__(self, begin: str | datetime.datetime | None, cells: Iterable[str] = ()) -> None:
        self.begin = datetime.datetime.fromisoformat(begin) if isinstance(begin, str) else begin
        self._is_given = begin is not None
        dates = set(re.findall(_DATE, "\n".join(cells), re.IGNORECASE))
        found = filter(None, (re.match(_DAY_AND_MONTH, date) for date in dates))
        # Whether the day comes first, as far as some date shows it.
        self._orders = {int(one[1]) > 12 for one in found if max(int(one[1]), int(one[3])) > 12}
        if self._is_given:
            return
        for text in dates:
            with contextlib.suppress(InputError):  # `day` reports it, with its place
                date = self.date(text)
                self.begin = min(date, self.begin or date)

    def day(self, text: str) -> int:
        """The day that `split_day` found, counted from 0. A weekday is the first of its name."""
        if is_weekday(text):
            self.check_begin(text)
            assert self.begin is not None
            return (WEEKDAYS.index(text[:2].title()) - self.begin.weekday()) % 7
        if date := re.search(_DATE, text, re.IGNORECASE):
            found = self.date(date[0])
            return (found.date() - (self.begin or found).date()).days
        if (number := int(text[3:])) < 1:
            raise InputError(f"{quoted(text)}: the trip starts on day 1")
        return number - 1

    def horizon_offset(self, day: str, hours: float, is_clock: bool) -> float:
        """The hours to add to a horizon that is a length of time, or a weekday's time gone by."""
        if self.begin is None:
            return 0.0
        start = self.begin.hour + self.begin.minute / 60 + self.begin.second / 3600
        if not is_clock:
            return start
        return 7 * DAY if is_weekday(day) and hours <= start else 0.0

    def check_begin(self, text: str) -> None:
        if not self._is_given:
            raise InputError(f"{quoted(text)} {_NEEDS_BEGIN}")

    def date(self, text: str) -> datetime.datetime:
        from dateutil import parser

        day_first = False
        if found := re.match(_DAY_AND_MONTH, text):
            if found[2] != "." and len(self._orders) != 1 and int(found[1]) != int(found[3]):
                cause = "could have the day or the month first; write it like 2027-03-01"
                raise InputError(f"{quoted(text)} {cause}")
            day_first = found[2] == "." or True in self._orders
        try:
            date: datetime.datetime = parser.parse(text, dayfirst=day_first)
        except (ValueError, OverflowError):
            raise InputError(f"{quoted(text)} is not a date") from None
        return date


def is_range(cell: str) -> bool:
    """Whether a cell seems to run from one time to another."""
    return not quantity(cell).is_number and _SPELL.search(re.sub(_DATE, "", cell[:200])) is not None


def split_spells(cell: str) -> list[tuple[str, str]]:
    """The two ends of each spell in a cell, as text. A city with none is always open."""
    if cell.lower() in _ALWAYS:
        return []
    if split_day(cell) == (cell, ""):
        return [(cell, cell)]
    spells, day = [], ""
    for found in _SPELL.finditer(cell):
        day = found[1] or day
        spells.append((f"{day} {_with_half_day(found[2], found[3])}".strip(), found[3]))
    if not spells or re.sub(r"(?i)[\s,;/&+|、，]|and|daily", "", _SPELL.sub("", cell)):
        raise InputError(f"{quoted(cell)} is not opening hours such as 9:00-12:00, 14:00-18:00")
    return spells


def _with_half_day(start: str, end: str) -> str:
    """The start of "1-5pm" is in the afternoon, and that of "9-5pm" is not."""
    half = re.search(r"(?i)[ap]\.?\s?m\.?$", end)
    is_later = half and quantity(start + half[0]).with_point < quantity(end).with_point
    return start + half[0] if half and is_later else start


def is_weekly(cell: str) -> bool:
    """Whether these are opening hours in the way of OpenStreetMap."""
    signs = rf"{_WEEKDAY}|\b(?:PH|SH|off)\b|\b{_MONTH}\b"
    return re.search(signs, cell, re.IGNORECASE) is not None and not has_date(cell)


def weekly_hours(cell: str) -> str:
    """Hours such as "Mon - Fri 9am-5pm", checked and in the spelling of OpenStreetMap."""

    def on_clock(found: re.Match[str]) -> str:
        ends = (_with_half_day(found[1], found[2]), found[2])
        hours = [quantity(end).with_point for end in ends]
        is_backwards = ends[1].isdigit() and hours[1] < hours[0]  # 9-5
        if is_backwards or not all(0 <= one <= 2 * DAY for one in hours) or "." in found[0]:
            return found[0]
        return "-".join(clock_text(one).zfill(5) for one in hours)

    text = re.sub(rf"(?i){_WEEKDAY}\.?:?", lambda day: day[0][:2].title(), cell)
    text = re.sub(rf"(?i)({_TIME}){_DASH}({_TIME})", on_clock, text)
    text = re.sub(r"(?<=[a-z]),\s+(?=[A-Z])|(?<=\d),\s+(?=\d)", ",", re.sub(_DASH, "-", text))
    check_weekly_hours(text)
    return text


def clock_text(hours: float) -> str:
    """As 8:30 or 58:00, with seconds if there are any."""
    minutes, seconds = divmod(round(hours * 3600, 3), 60)
    text = f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
    return f"{text}:{seconds:06.3f}".removesuffix(".000") if seconds else text


def read_time(
    flag: str, given: float | str, instance: Instance, *, is_horizon: bool = False
) -> float:
    """The value of `flag` in the instance's unit of time. A day alone means the end of that day.

    A horizon such as "8h" counts from the start of the trip. Any other is on the clock.
    """
    if not isinstance(given, str):
        return given
    try:
        return _time_in(given.strip(), instance, is_horizon)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def _time_in(text: str, instance: Instance, is_horizon: bool) -> float:
    origin = instance.origin
    from_table = origin if origin is not None and not origin.is_exact else None
    if _PLAIN_NUMBER.fullmatch(text):
        if from_table and from_table.mixes_times and float(text) > 0:
            raise InputError(f"the file mixes units of time, so write '{text} h' or '{text} min'")
        return float(text)
    day, rest = split_day(text)
    time = quantity(rest or ("24:00" if day else ""))
    unit = "hours" if time.is_clock else unit_named(time.word, of_time=True)
    seconds = time.with_point * SECONDS.get(unit, math.nan)
    if math.isnan(seconds) or (day and not (time.is_clock and seconds <= SECONDS["days"])):
        raise InputError(
            "expected a number, or a time such as 18:00, 2h30 or 'day 5, 18:00' "
            f"(the trip starts on day 1), not {quoted(text)}"
        )
    if from_table and not (instance.time_unit or instance.begin):
        raise InputError(
            f"{text} has a unit of time, but the file names none; give a plain number in the "
            "file's unit, or name that unit in a title, as in 'time (min)'"
        )
    calendar = Calendar(instance.begin, [day])
    if has_date(day):
        calendar.check_begin(day)
    if day:
        seconds += calendar.day(day) * SECONDS["days"]
    if is_horizon:
        seconds += 3600 * calendar.horizon_offset(day, seconds / 3600, time.is_clock)
    return seconds / SECONDS[instance.time_unit or "hours"]
