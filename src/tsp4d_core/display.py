"""Names and numbers as a person reads them, on a terminal, in a plot or on a page."""

import math
import re
from collections.abc import Iterable, Sequence

MINUS, NOTHING = "\N{MINUS SIGN}", "\N{EN DASH}"

# Control characters, line separators, marks that reorder text, and halves of surrogate pairs.
_UNSHOWABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_MOST_DECIMALS = 9
_SMALLEST_IN_FULL, _LARGEST_IN_FULL = 1e-4, 1e15
_LONGEST_QUOTE = 60
_MOST_LISTED = 8


def visible(text: str) -> str:
    """`text` with an escape in place of each character that could disturb a display."""
    return _UNSHOWABLE.sub(lambda found: ascii(found.group())[1:-1], text)


def shortened(text: str, longest: int = 24) -> str:
    """Visible text, cut in the middle: names that share a start often differ at the end."""
    text, half = visible(text), (longest - 1) // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[-half:]}"


def quoted(value: object) -> str:
    """A value as a message cites it."""
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."


def in_quotes(name: str) -> str:
    """A name set off from the sentence around it, for print."""
    return f"“{name}”"


def listed(values: Iterable[object]) -> str:
    """The first few values, as a message cites them."""
    every = list(values)
    text = ", ".join(map(quoted, every[:_MOST_LISTED]))
    return text if len(every) <= _MOST_LISTED else f"{text}, ..."


def joined(items: Iterable[str]) -> str:
    """As in "a, b and c". A long list ends in how many more there are."""
    every = list(items)
    if len(every) > _MOST_LISTED:
        every[_MOST_LISTED - 1 :] = [f"{len(every) - _MOST_LISTED + 1} more"]
    return every[0] if len(every) == 1 else f"{', '.join(every[:-1])} and {every[-1]}"


def significant(value: float | None, digits: int = 3) -> str:
    """For print: at least so many significant digits, and all those before the point."""
    if value is None or math.isnan(value):
        return NOTHING
    if value == 0:
        return "0"
    form = f".{digits - 1}e"
    if _SMALLEST_IN_FULL <= abs(value) < _LARGEST_IN_FULL:
        form = f".{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f"
    return format(value, form).replace("-", MINUS)


def signed(value: float | None) -> str:
    """A change, with its sign."""
    if value is None:
        return NOTHING
    text = significant(round(value, _MOST_DECIMALS))
    return f"+{text}" if value > 0 and text != "0" else text


def number(value: float | None) -> str:
    """Three decimals, or four significant digits if that is more; no trailing zeros."""
    if value is None:
        return "-"
    text = column([value], decimals=3, digits=4)[0]
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def column(values: Sequence[float | None], decimals: int = 2, digits: int = 3) -> list[str]:
    """Numbers with the same decimals: enough to give the largest `digits` significant digits."""
    finite = [value for value in values if value is not None and math.isfinite(value)]
    largest = max(map(abs, finite), default=0.0)
    if all(value == round(value) for value in finite):
        decimals = 0
    else:
        decimals = max(decimals, digits - 1 - math.floor(math.log10(largest)))
    is_extreme = decimals > _MOST_DECIMALS or largest >= _LARGEST_IN_FULL
    form = ".6g" if is_extreme else f"z.{decimals}f"
    return ["-" if value is None else format(value, form) for value in values]


def hours_and_minutes(hours: float) -> str:
    """A length of time as "1:05"."""
    return "{}:{:02}".format(*divmod(round(60 * hours), 60))


def clock_time(hours: float, *, with_day: bool = True) -> str:
    """A time on the trip's clock, as "day 2, 10:30". The clock starts at 0:00 on day 1."""
    days, minutes = divmod(round(60 * hours), 24 * 60)
    time = hours_and_minutes(minutes / 60).zfill(5)
    return f"day {days + 1}, {time}" if with_day or days else time


def percent_at_most(share: float) -> str:
    """A share that is an upper limit, so that a tiny one may be rounded up."""
    return f"{share:.0%}" if share >= 1 else f"{max(100 * share, 0.001):.3g}%"


def share(part: float, whole: float) -> str:
    """A percentage in which 100% means all, and 0% none."""
    percent = 100 * part / whole
    return f"{min(max(round(percent, 1), 0.1), 99.9) if 0 < part < whole else percent:g}%"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def value_title(objective: str) -> str:
    """What to call a plan's value. Most objectives are not named after theirs."""
    return (
        heading(objective)
        if objective in ("profit", "cost", "time", "makespan")
        else f"Value ({objective})"
    )


def heading(key: str) -> str:
    """A key such as `stay_value` as a title."""
    return key[:1].upper() + key[1:].replace("_", " ")
