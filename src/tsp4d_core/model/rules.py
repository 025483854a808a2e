"""The rules of a trip: which plans are allowed, and what adds to their cost and time."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING

import attrs
import numpy as np

from tsp4d_core.display import number
from tsp4d_core.errors import InputError
from tsp4d_core.model.arrays import BoolArray, FloatArray, read_only
from tsp4d_core.model.hours import Hours, is_hours_column, read_hours
from tsp4d_core.model.validation import MAX_MAGNITUDE

if TYPE_CHECKING:
    from tsp4d_core.model.instance import Instance

# Each rule's name, and what asks for it.
RULE_SOURCES = {
    "optional": "the column optional",
    "end": "--end",
    "open": "--open",
    "stay_limits": "the columns of least and most stays",
    "changes": "--change-cost or --change-time",
    "one_vehicle": "--one-vehicle",
    "caps": "--cap",
    "windows": "--windows",
    "spells": "--windows with several spells",
    "daily": "--daily",
}
ALL_RULES = frozenset(RULE_SOURCES)


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Rules:
    """The rules in force. All arrays are read-only, and exist even if their rule is off.

    Attributes:
        home: the city where the clock starts at 0. Its stay comes first.
        optional: by city, whether it may be skipped. False for `home` and `end`.
        closed: whether a leg leads back home. Home alone has no legs either way.
        end: the city where a path must end; None for a closed tour or an open end.
        min_stay, max_stay: by city; 0 and inf where there is no limit.
        change_cost, change_time: added at each stop but home where the vehicle changes. The time
            follows the stay, and may pass closing time.
        one_vehicle: whether changes are forbidden.
        caps: (leg attribute, the most that its sum may be).
        windows: whether each stay must lie within one spell of `hours`, and the horizon binds.
        hours: the opening hours; always open without `windows`.
    """

    home: int
    optional: BoolArray
    closed: bool
    end: int | None
    min_stay: FloatArray
    max_stay: FloatArray
    change_cost: float
    change_time: float
    one_vehicle: bool
    caps: tuple[tuple[str, float], ...]
    windows: bool
    hours: Hours

    @functools.cached_property
    def names(self) -> frozenset[str]:
        """The names of the rules in force, out of `ALL_RULES`. Empty for the paper's problem."""
        in_force = {
            "optional": self.optional.any(),
            "end": self.end is not None,
            "open": not self.closed and self.end is None,
            "stay_limits": self.min_stay.any() or self.max_stay.min() < np.inf,
            "changes": self.change_cost or self.change_time,
            "one_vehicle": self.one_vehicle,
            "caps": self.caps,
            "windows": self.windows,
            "spells": self.hours.opens.shape[1] > 1,
            "daily": self.hours.period,
        }
        return frozenset(name for name, holds in in_force.items() if holds)


def rule_words(instance: Instance) -> list[str]:
    """Each rule in force, in a few words."""
    rules = instance.rules
    words = {
        "optional": ["optional cities"],
        "end": [f"end at {instance.rule_options.end}"],
        "open": ["open end"],
        "stay_limits": ["limits on stays"],
        "changes": [
            f"change {name} {number(amount)}"
            for name, amount in (("cost", rules.change_cost), ("time", rules.change_time))
            if amount
        ],
        "one_vehicle": ["one vehicle"],
        "caps": [f"{name} at most {limit:.12g}" for name, limit in rules.caps],
        "windows": ["daily hours" if rules.hours.period else "opening hours"],
    }
    return [phrase for name in words if name in rules.names for phrase in words[name]]


def rules_of(instance: Instance) -> Rules:
    """The rules that the instance's columns and options ask for, or an `InputError`."""
    options = instance.rule_options
    columns = _columns_in_use(instance)
    end = _end(instance)
    for name, _ in options.cap:
        try:
            instance.require_leg_array(name)
        except InputError as error:
            raise InputError(f"--cap: {error}") from None
    windows = options.windows or (instance.windows and any(map(is_hours_column, columns)))
    has_choice = len(instance.vehicles) > 1
    min_stay, max_stay = _stay_limits(columns, instance.cities)
    return Rules(
        home=instance.home,
        optional=_optional(columns, instance, end),
        closed=end is None and not options.open,
        end=end,
        min_stay=min_stay,
        max_stay=max_stay,
        change_cost=options.change_cost * has_choice,
        change_time=options.change_time * has_choice,
        one_vehicle=options.one_vehicle and has_choice,
        caps=options.cap,
        windows=windows,
        hours=hours_of(instance) if windows else read_hours({}, instance.cities, 0.0),
    )


def hours_of(instance: Instance) -> Hours:
    """The opening hours that hold under windows."""
    day = instance.day
    return read_hours(_columns_in_use(instance), instance.cities, day * instance.rule_options.daily)


def _columns_in_use(instance: Instance) -> dict[str, FloatArray]:
    """The city attributes that are not ignored. To ignore `opens` is to ignore `opens_2` too."""
    ignored = instance.rule_options.ignore
    return {
        key: values
        for key, values in instance.city_attributes.items()
        if (key.partition("_")[0] if is_hours_column(key) else key) not in ignored
    }


def _end(instance: Instance) -> int | None:
    options = instance.rule_options
    if options.end is None:
        return None
    if options.open:
        raise InputError("--open lets the trip end anywhere, and --end fixes its end: give one")
    try:
        end = instance.city_index(options.end)
    except InputError as error:
        raise InputError(f"--end: {error}") from None
    if end == instance.home:
        raise InputError(f"--end {options.end!r} is the home city; leave it out for a round trip")
    return end


def _optional(columns: Mapping[str, FloatArray], instance: Instance, end: int | None) -> BoolArray:
    marks = np.nan_to_num(columns.get("optional", np.zeros(instance.size)))
    wrong = (marks != 0) & (marks != 1)
    if wrong.any():
        city = wrong.argmax()
        raise InputError(
            f"city {instance.cities[city]!r}: optional is {columns['optional'][city]:g}, "
            "but it must be 0 or 1; --ignore optional switches the column off"
        )
    optional: BoolArray = marks == 1
    optional[[instance.home, instance.home if end is None else end]] = False
    return read_only(optional)


def _stay_limits(
    columns: Mapping[str, FloatArray], cities: tuple[str, ...]
) -> tuple[FloatArray, FloatArray]:
    least, most = np.zeros(len(cities)), np.full(len(cities), np.inf)
    both = (least, most)
    sets = {"min_stay": (least,), "max_stay": (most,), "service": both, "stay": both}
    for key in (key for key in sets if key in columns):
        values = columns[key]
        wrong = (values < 0) | ((values > MAX_MAGNITUDE) & (key != "max_stay"))
        if wrong.any():
            raise InputError(
                f"city {cities[wrong.argmax()]!r}: {key} is {values[wrong.argmax()]:g}, but it "
                f"must be from 0 to {MAX_MAGNITUDE:g}; --ignore {key} switches the column off"
            )
        for limits in sets[key]:
            np.copyto(limits, values, where=~np.isnan(values))
    if (least > most).any():
        city = (least > most).argmax()
        raise InputError(
            f"city {cities[city]!r}: min_stay ({least[city]:g}) is above max_stay ({most[city]:g})"
        )
    return read_only(least), read_only(most)
