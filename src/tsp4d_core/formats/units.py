"""The one home of units: their names, which suit a column, and bringing a file to common ones."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.formats.messages import FileError, doubt, warn
from tsp4d_core.load_options import Reading
from tsp4d_core.model import FloatArray
from tsp4d_core.model.hours import DAY, SECONDS, is_hours_column
from tsp4d_core.model.validation import RETURN_COEFFICIENTS

METRES = {"feet": 0.3048, "yards": 0.9144, "metres": 1, "km": 1000, "miles": 1609.344, "nmi": 1852}
_SIZES = {**SECONDS, **METRES, "cents": 0.01, "pence": 0.01, "paise": 0.01}
CURRENCY_CODES = (
    "EUR USD GBP CHF JPY CNY INR CAD AUD NZD SGD HKD MXN BRL ARS CLP SEK NOK DKK PLN CZK HUF RON "
    "TRY RUB UAH ILS AED SAR ZAR NGN KRW IDR THB MYR VND PKR BDT"
)
_DOLLARS = ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN")
# Signs and coins that several currencies share.
_MAY_MEAN = {
    "$": _DOLLARS,
    "¥": ("JPY", "CNY"),
    "kr": ("SEK", "NOK", "DKK"),
    "cents": ("EUR", "$", *_DOLLARS),
    "pence": ("GBP",),
    "paise": ("INR",),
}
_SPELLINGS = {
    "milliseconds": "ms",
    "seconds": "s sec secs second sek sekunden 秒",
    "minutes": "min mins mn minute minuten minuto minutos minuti 分 分钟 分鐘 мин",
    "hours": "h hh hr hrs hour std stunde stunden heure heures hora horas ora ore 時間 小时 小時 ч",
    "days": "d day tage jours 日 天",
    "weeks": "week wk wks",
    "feet": "ft",
    "yards": "yd yds yard",
    "metres": "m metre meter meters",
    "km": "kms kilometre kilometres kilometer kilometers",
    "miles": "mi mile",
    "nmi": "nm",
    **dict.fromkeys(CURRENCY_CODES.split(), ""),
    "EUR": "€ euro euros",
    "GBP": "£ pounds",
    "INR": "₹ rupees",
    "$": "dollar dollars",
    "¥": "yen",
    "kr": "",
    "cents": "cent ct cts ¢",
    "pence": "gbx",
    "paise": "paisa",
    **{f"thousand {code}": f"k{code}" for code in ("EUR", "USD", "GBP", "CHF")},
}
_UNITS = {word.lower(): unit for unit, all_ in _SPELLINGS.items() for word in (unit, *all_.split())}

_ENDS = ("low", "high", "sure_low", "sure_high", "left", "right")
LEG_COSTS = ("cost", *(f"cost_{end}" for end in _ENDS))
LEG_TIMES = ("time", "time_sd", *(f"time_{end}" for end in _ENDS))
STAYS = ("stay", "service", "min_stay", "max_stay")
DURATIONS = (*LEG_TIMES, *STAYS, "fixed_time")
MONEY = (*LEG_COSTS, *RETURN_COEFFICIENTS, "fixed_cost", "cost_per_distance")
# What each rate is per.
RATES = {"b": "time", "c": "time", "e": "time", "speed": "time", "cost_per_distance": "length"}
_AXES = ("x", "y", "z")
MANY_HOURS = 10  # for one leg or stay; a bare number so large may well be minutes


class Unit(NamedTuple):
    """`name` per `amount` × `per` to the `power`. A part that is not stated is ""."""

    name: str = ""
    per: str = ""
    amount: float = 1
    power: int = 1


@attrs.frozen(eq=False)
class Column:
    """Numbers, and how they were written.

    Attributes:
        source: the file and the title, for a message.
        is_clock: whether some were written like 8:30.
        has_words: whether some named their own unit.
        is_mixed: whether the cells were in several units.
        unknown_unit: the one word in brackets after its title, if that is no unit for it.
    """

    values: FloatArray
    unit: Unit = attrs.field(factory=Unit)
    source: str = ""
    is_clock: bool = False
    has_words: bool = False
    is_mixed: bool = False
    unknown_unit: str = ""

    @property
    def sizes(self) -> FloatArray:
        """The values that depend on the unit, as zero and infinity do not."""
        sizes: FloatArray = np.abs(self.values[np.isfinite(self.values) & (self.values != 0)])
        return sizes


def is_moment(key: str) -> bool:
    return key in ("horizon", "departs", "arrives") or is_hours_column(key)


def is_time(key: str) -> bool:
    return key in DURATIONS or is_moment(key)


def unit_named(word: str, *, of_time: bool = False) -> str:
    """The unit that a word stands for, or "". Among times, "m" is minutes."""
    return "minutes" if of_time and word.lower() == "m" else _UNITS.get(word.lower(), "")


def dimension(unit: str) -> str:
    if unit in SECONDS:
        return "time"
    if unit in METRES:
        return "length"
    return "money" if unit else ""


def suits(unit: str, key: str) -> bool:
    """Whether a column of this key can be in this unit. A cost may be a length."""
    if is_time(key):
        return unit in SECONDS
    if key in MONEY:
        return dimension(unit) == "money" or (unit in METRES and key in LEG_COSTS)
    if key in (*_AXES, "speed"):
        return unit in METRES
    return bool(unit) and key not in ("latitude", "longitude", "optional", "detour")


def common_unit(units: Collection[str]) -> str:
    """The only one of these units; or hours for times, and else the largest."""
    ordered = sorted(
        set(units), key=lambda unit: (_SIZES.get(unit, 1), unit not in _MAY_MEAN, unit)
    )
    for unit in ordered[:-1]:
        is_coin = dimension(unit) == "money" and ordered[-1] not in _MAY_MEAN.get(unit, ())
        if is_coin or dimension(unit) != dimension(ordered[-1]):
            raise InputError(f"the amounts mix {unit} and {ordered[-1]}; give them in one")
    return "hours" if len(ordered) > 1 and ordered[0] in SECONDS else "".join(ordered[-1:])


def converted(values: FloatArray, old: str, new: str) -> FloatArray:
    if not (old and new) or old == new:
        return values
    return values * _SIZES.get(old, 1) / _SIZES.get(new, 1)


def in_common_units(
    groups: Sequence[Mapping[str, Column]], how: Reading
) -> tuple[list[dict[str, FloatArray]], dict[str, str]]:
    """The values of each group of columns, and the instance's `units`."""
    groups = [_with_unit_of_legs(group) for group in groups]
    columns = [pair for group in groups for pair in group.items()]
    time = _unit_of_time(columns, how)
    units = _other_units(columns, how)
    length = "km" if "latitude" in dict(columns) else units.get("x", "")
    of_legs = {_stated_time(key, column) for key, column in columns if key in ("time", "speed")}
    bare_rate = common_unit(of_legs - {""}) or time
    # In a saturating or logarithmic curve, c is per time, and b is a sum of money.
    rates = {key: column.unit for key, column in columns if key in ("b", "c") and column.unit.per}
    is_quadratic = "c" not in rates or rates["c"].power == 2
    scales_b = "b" in rates and rates["b"].per != time
    if scales_b and not is_quadratic:
        raise InputError("beside c (1/time), b is a sum of money; give it no rate, or c per time²")

    def in_units(key: str, column: Column) -> FloatArray:
        name, per, amount, power = column.unit
        values = converted(column.values, name, time if is_time(key) else units.get(key, ""))
        if key == "speed":
            values = converted(column.values, name, length)
        if not per and RATES.get(key) == "time" and (is_quadratic or key != "b"):
            per, power = bare_rate, 2 if key == "c" else 1
        if key == "c" and (column.unit.per or per != time or scales_b):
            units["c"] = f"{units.get('c', '')} per {time}²".strip() if power == 2 else f"1/{time}"
        for _ in range(power):
            values = converted(values, time if per in SECONDS else length, per)
        return values if amount == 1 else values / amount

    found = [{key: in_units(key, column) for key, column in group.items()} for group in groups]
    return found, units | ({"time": time} if time else {})


def _with_unit_of_legs(group: Mapping[str, Column]) -> dict[str, Column]:
    """A bare `time_sd` or `cost_low` is in the unit of its table's `time` or `cost`."""
    columns = dict(group)
    for main, *others in (LEG_TIMES, LEG_COSTS):
        for key in group.keys() & others:
            if main in group and not group[key].unit.name:
                columns[key] = attrs.evolve(group[key], unit=group[main].unit)
    return columns


def _stated_time(key: str, column: Column) -> str:
    return column.unit.name if is_time(key) else column.unit.per if key == "speed" else ""


def _unit_of_time(columns: Sequence[tuple[str, Column]], how: Reading) -> str:
    stated = {key: unit for key, column in columns if (unit := _stated_time(key, column))}
    units = {_stated_time(key, column) for key, column in columns} - {""}
    unit = common_unit(units or {column.unit.per for _, column in columns} & SECONDS.keys())
    is_mixed = len(units) > 1 or any(is_time(key) and column.is_mixed for key, column in columns)
    has_clock = any(is_time(key) and column.is_clock for key, column in columns)
    for key, column in columns:
        if not unit or how.is_exact or not is_time(key) or column.unit.name:
            continue
        _refuse_unknown_unit(column, unit)
        legs = [np.median(one.sizes) for name, one in columns if name == "time" and len(one.sizes)]
        sizes, usual_leg = column.sizes, float(min(legs)) if legs else 0.0
        if len(sizes) and _is_doubtful(key, sizes, unit, is_mixed, has_clock, usual_leg):
            other = "hours" if unit != "hours" else "minutes"
            error = FileError(
                f"{column.source}: {key!r} has no unit, and {sizes.max():g} could be {unit} or "
                f"{other}; give it in the title, as in '{key} (min)' or '{key} (h)', or with "
                f'--column "{key} (min)=TITLE"'
            )
            doubt(error, how, f"it is read in {unit}")
    how.mixes_times = is_mixed
    if len(units) > 1:
        changed = ", ".join(f"{key} from {old}" for key, old in stated.items() if old != unit)
        how.notes.append(f"all times are in hours: converted {changed or 'some of the matrices'}")
        warn(how.notes[-1])
    return unit


def _refuse_unknown_unit(column: Column, unit: str) -> None:
    if column.unknown_unit and len(column.sizes):
        raise FileError(
            f"{column.source}: {column.unknown_unit!r} is no unit that tsp4d knows for it, and "
            f"other columns are in {unit}; give the numbers and the title such a unit"
        )


def _is_doubtful(
    key: str, sizes: FloatArray, unit: str, is_mixed: bool, has_clock: bool, usual_leg: float
) -> bool:
    """Whether bare numbers may well be in another unit than the rest of the file."""
    is_short, fits_a_day = SECONDS[unit] < SECONDS["hours"], bool(sizes.max() <= DAY)
    # A limit that a day in hours would fit, and that a few legs already pass.
    is_tight = is_short and fits_a_day and bool(sizes.max() < usual_leg * max(2, len(sizes)))
    if key == "horizon":
        return is_mixed or is_tight
    if is_moment(key):
        return not fits_a_day if is_mixed else is_tight and key == "closes"
    if key in STAYS:
        return (
            is_mixed
            or SECONDS[unit] >= SECONDS["days"]
            or (has_clock and bool(sizes.max() >= MANY_HOURS))
        )
    is_long = unit == "hours" and bool(np.median(sizes) >= MANY_HOURS)
    return is_long or SECONDS[unit] >= SECONDS["days"] or (is_mixed and not (sizes % 1).any())


def _other_units(columns: Sequence[tuple[str, Column]], how: Reading) -> dict[str, str]:
    """The common unit of each column that is no time. All money shares one, as all distances do."""
    families: dict[str, list[tuple[str, Column]]] = {}
    costs_are_lengths = any(key == "cost" and one.unit.name in METRES for key, one in columns)
    for key, column in columns:
        if key in MONEY:
            family = "cost" if costs_are_lengths and key in LEG_COSTS else "money"
        else:
            family = "distance" if key in _AXES else key
        if not is_time(key) and key != "speed":
            families.setdefault(family, []).append((key, column))
    units = {}
    for members in families.values():
        stated = {column.unit.name: column.source for _, column in members if column.unit.name}
        try:
            unit = common_unit(stated)
        except InputError as error:
            raise FileError(f"{' and '.join(stated.values())}: {error}") from None
        is_converted = len({_SIZES.get(name, 1) for name in stated}) > 1
        for key, column in members:
            if unit and not column.unit.name and not how.is_exact:
                _refuse_unknown_unit(column, unit)
            if is_converted and not column.unit.name and len(column.sizes) and not how.is_exact:
                cause = f"it has no unit, and could be in {' or '.join(stated)}"
                raise FileError(f"{column.source}: {cause}; give one in its title")
            if column.is_mixed or (is_converted and column.unit.name not in ("", unit)):
                how.notes.append(f"converted {key} to {unit}")
            units[key] = unit
    return {key: unit for key, unit in units.items() if unit}
