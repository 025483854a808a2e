"""The one parser of cells: 1234.5, "1.234,5", "€ 12", "4.2 km", 1:30, "8:00 AM", "1 h 20 min".

Each cell is read twice, with a decimal point and with a decimal comma. Where both readings work
and differ, as in "1,234", other cells have to decide.
"""

from __future__ import annotations

import functools
import math
import re
from typing import NamedTuple

from tsp4d_core.formats.units import CURRENCY_CODES, unit_named
from tsp4d_core.model.hours import SECONDS

# Begins a cell that a workbook stores as a number, so that its point is surely a decimal point.
STORED_NUMBER = "\0"
# A workbook's formula that has no saved value, and any cell that shows an error.
UNCALCULATED = "=(never calculated)"
FAULT = re.compile(rf"(#[A-Z/0_]+[!?]|#N/A|{re.escape(UNCALCULATED)})$")
NO_LINK = ("", "na", "n/a", "null", "none", "-", "--", "–", "—")
ABSENT = (*NO_LINK, "nan")
YES_OR_NO = {
    **dict.fromkeys(("1", "1.0", "yes", "y", "true", "t", "x", "✓", "✔", "ja", "wahr"), 1.0),
    **dict.fromkeys(("0", "0.0", "no", "n", "false", "f", "nein", "falsch"), 0.0),
}
# The words of a column `required`, as values of `optional`.
NOT_REQUIRED = {word: 1 - value for word, value in YES_OR_NO.items()}
NOT_REQUIRED |= {"optional": 1.0, "required": 0.0, "mandatory": 0.0}

_WELL_KNOWN_TEXT = re.compile(r"(?i)(?:SRID=4326;)?POINT ?Z? ?\(\s*([^\s)]+)\s+([^\s)]+)[^)]*\)")
# The first number has a decimal comma, ends in a hemisphere, or has no comma.
_PAIR = re.compile(
    r"\(?\s*(?!\[)([^\s;]+?,\d+(?=;|,? )|.*?\d[^a-z]*?[NS]|[^,;]*?\d°?)(?:\s*,\s*|;?\s+)"
    r"([-+−EW]?\s*\d[^a-z]*?)\s*\)?"
)
_CURRENCY = re.compile(rf"[$€£¥₹¢]|(?<![A-Z])(?:{CURRENCY_CODES.replace(' ', '|')})(?![A-Z])")
_DEGREES = re.compile(
    r"([NSEW-]?)\s*([0-9]+(?:[.,][0-9]+)?)(?:\s*[°º˚:D]\s*|\s+|(?![0-9]))"
    r"(?:([0-5]?[0-9](?:[.,][0-9]+)?)(?:\s*['′’:M]\s*|\s+|(?![0-9])))?"
    r"(?:([0-5]?[0-9](?:[.,][0-9]+)?)\s*(?:[\"″”]|''|′′|S(?=\s*[NSEW]))?\s*)?([NSEW]?)"
)
_CLOCK = re.compile(r"([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?")
_HALF_DAY = re.compile(r"(1[0-2]|0?[0-9])(?:[:.]([0-5][0-9](?::[0-5][0-9])?))?\s*([ap])\.?\s?m\.?")
_ISO_DURATION = re.compile(r"p([0-9]+d)?(?:t((?:[0-9.]+[hms])+))?")
_PART = re.compile(r"([0-9][0-9.,:]*)\s*([^\W\d]*)\.?(?:[,:]|\s+and\b)?\s*")
_NAMED_TIMES = {"noon": "12 pm", "midday": "12 pm", "midnight": "12 am"}
_O_CLOCK = re.compile(r"([0-9]{1,2})(?:[:.]([0-5][0-9]))?\s*(?:uhr|o['’]clock)")
_MINUTE_SIGN = re.compile(r"(?<=[0-9])['’′]$")
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_SPACING = " \u00a0\u202f\u2009'’"
_AS_ASCII = str.maketrans("−－０１２３４５６７８９．，：", "--0123456789.,:")
_DECIMAL = re.compile(r"[0-9]+(?:[.,][0-9]{1,2})?")  # 1,234 has two readings
_LONGEST = 1000


class Quantity(NamedTuple):
    """A cell's value with a decimal point and with a decimal comma; NaN where it has none.

    `word` is its unit as written, and `is_clock` says that it is hours written like 8:30.
    """

    with_point: float = math.nan
    with_comma: float = math.nan
    word: str = ""
    is_clock: bool = False

    @property
    def is_number(self) -> bool:
        return not (math.isnan(self.with_point) and math.isnan(self.with_comma))


@functools.lru_cache(maxsize=4096)
def quantity(cell: str) -> Quantity:
    """What a cell says, in the first spelling that fits it."""
    if cell.startswith(STORED_NUMBER):
        number, _, word = cell[1:].partition(" ")
        is_known = not word or unit_named(word)
        return Quantity(float(number), float(number), word) if is_known else Quantity()
    text = (cell if cell.isascii() else cell.translate(_AS_ASCII)).removeprefix("'")
    for spelling in (_number, _clock, _time_of_day, _with_units):
        if len(text) < _LONGEST and (found := spelling(text)).is_number:
            return found
    return Quantity()


def is_number(cell: str) -> bool:
    return quantity(cell).is_number


def degrees(cell: str, hemispheres: str) -> Quantity:
    """A latitude or a longitude: 48.137, 48.137° N or 48°8'13"N. `hemispheres` is "NS" or "EW"."""
    if (plain := quantity(cell)).is_number and not (plain.word or plain.is_clock):
        value = min(plain.with_point, plain.with_comma, key=lambda x: (math.isnan(x), abs(x)))
        return Quantity(value, value)  # 48.137 cannot be 48137
    found = _DEGREES.fullmatch(cell.upper().translate(_AS_ASCII))
    if not found or (sign := found[1] + found[5]) not in ("", "-", *hemispheres):
        return Quantity()
    whole, minutes, seconds = (float((n or "0").replace(",", ".")) for n in found.group(2, 3, 4))
    value = (whole + minutes / 60 + seconds / 3600) * (-1 if sign in ("-", "S", "W") else 1)
    return Quantity(value, value)


def split_point(cell: str, longitude_first: bool = False) -> tuple[str, str] | None:
    """The latitude and the longitude in "48.1, 11.6" or "POINT (11.6 48.1)"."""
    if found := _WELL_KNOWN_TEXT.fullmatch(cell):
        return found[2], found[1]
    if len(cell) < 100 and (found := _PAIR.fullmatch(cell)):
        return (found[2], found[1]) if longitude_first else (found[1], found[2])
    return None


def _digits(decimal: str, thousands: str) -> re.Pattern[str]:
    group = f"[{thousands}{_SPACING}]"
    # Groups of two before the last three are how India writes large numbers.
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    digits = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


_WITH_POINT, _WITH_COMMA = _digits(".", ","), _digits(",", ".")
_POINT_ONLY = str.maketrans("", "", "," + _SPACING)
_COMMA_TO_POINT = str.maketrans(",", ".", "." + _SPACING)


def _number(text: str) -> Quantity:
    if _INFINITY.fullmatch(text):
        infinity = -math.inf if text.startswith("-") else math.inf
        return Quantity(infinity, infinity)
    if symbol := _CURRENCY.search(text):
        before, after = text[: symbol.start()].strip(), text[symbol.end() :].strip()
        text = before + after if before in ("", "-") or not after else text
    return Quantity(
        float(text.translate(_POINT_ONLY)) if _WITH_POINT.fullmatch(text) else math.nan,
        float(text.translate(_COMMA_TO_POINT)) if _WITH_COMMA.fullmatch(text) else math.nan,
        symbol[0] if symbol else "",
    )


def _clock_seconds(text: str) -> float:
    if not (time := _CLOCK.fullmatch(text)):
        return math.nan
    return 3600 * int(time[1]) + 60 * int(time[2]) + float((time[3] or "0").replace(",", "."))


def _clock(text: str) -> Quantity:
    hours = _clock_seconds(text) / 3600
    return Quantity(hours, hours, is_clock=True)


def _time_of_day(text: str) -> Quantity:
    text = _NAMED_TIMES.get(text.lower(), text.lower())
    if time := _HALF_DAY.fullmatch(text):
        hour = int(time[1]) % 12 + 12 * (time[3] == "p")
    elif time := _O_CLOCK.fullmatch(text):
        hour = int(time[1])
    else:
        return Quantity()
    return _clock(f"{hour}:{time[2] or '00'}")._replace(word="h")


def _with_units(text: str) -> Quantity:
    """A number with its unit, or a duration in several parts."""
    if iso := _ISO_DURATION.fullmatch(text.lower()):
        text = "".join(iso.groups(""))
    text = _MINUTE_SIGN.sub("min", text) if "h" in text else text  # alone, it may be feet
    number = text.removesuffix(".").rstrip("".join(filter(str.isalpha, text)))
    word = text.removesuffix(".")[len(number) :]
    if unit_named(word) and (single := _number(number.strip())).is_number:
        return single._replace(word=word)
    return Quantity() if _PART.sub("", text) else _duration(_PART.findall(text))


def _duration(parts: list[tuple[str, str]]) -> Quantity:
    """From ever smaller units. The last may go unnamed, as in 1h55 and "2 days 01:20:00"."""
    sizes, total = [math.inf], 0.0
    for number, word in parts:
        size: float = SECONDS.get(unit_named(word, of_time=True), math.nan)
        if ":" in number and sizes[-1] > 3600 and (size == 3600 or not word):
            size, total = 3600, total + _clock_seconds(number)
        elif _DECIMAL.fullmatch(number) and (word or (number.isdigit() and int(number) < 60)):
            size = sizes[-1] / 60 if not word and sizes[-1] in (3600, 60) else size
            total += float(number.replace(",", ".")) * size
        else:
            return Quantity()
        if not size < sizes[-1]:
            return Quantity()
        sizes.append(size)
    word = "min" if sizes[1:2] == [60] else "h"
    value = total / SECONDS[unit_named(word)] if parts else math.nan
    return Quantity(value, value, word)
