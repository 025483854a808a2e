"""What an instance's file means for a run: its default objective, its notes, its unused data."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from tsp4d_core.errors import InputWarning
from tsp4d_core.formats.messages import quoted
from tsp4d_core.formats.titles import CITY_COLUMN_ADVICE
from tsp4d_core.load_options import REPEATED_OPTIONS
from tsp4d_core.model import Instance, Result
from tsp4d_core.model.hours import is_hours_column
from tsp4d_core.model.rule_options import RULE_COLUMNS

_OBJECTIVES_OF_TIME = ("time", "makespan")
_FOR_MAPS = ("x", "y", "z", "latitude", "longitude", "lat", "lon", "lng", "long")
_ADVICE = {
    **dict.fromkeys("abce", "--objective profit"),
    **dict.fromkeys(("opens", "closes"), "--windows"),
    **dict.fromkeys(("cost_low", "cost_high", "time_low", "time_high"), "--objective fuzzy"),
    "time_sd": "--objective random",
    "horizon": "--objective profit, or --windows",
}
_ROUGH_ENDS = ("_sure_low", "_sure_high", "_left", "_right")
_MOST_NAMED = 12


class UnusedDataWarning(InputWarning):
    """A run did not use some of its file's columns or sheets."""


def default_objective(instance: Instance) -> str:
    lacks_costs = instance.origin is not None and instance.origin.measure == "time"
    lacks_costs = (
        lacks_costs and instance.time is not None and (instance.cost == instance.time).all()
    )
    return "profit" if instance.has_returns else "time" if lacks_costs else "cost"


def measured_for(objective: object, instance: Instance) -> Instance:
    """A matrix that does not say what it measures holds times under an objective of time."""
    name = objective.partition(":")[0] if isinstance(objective, str) else type(objective).__name__
    is_bare = instance.origin is not None and instance.origin.measure == "any"
    if is_bare and instance.time_legs is None and name.strip().lower() in _OBJECTIVES_OF_TIME:
        return instance.replace(time=instance.cost)
    return instance


def reading_record(posed: Instance, *, has_windows: bool, has_horizon: bool) -> dict[str, Any]:
    """What a result's `problem` says about the file, once the run has ended."""
    if (origin := posed.origin) is None:
        return {}
    used = {*posed.attributes_read, *_FOR_MAPS, *dict(posed.rule_options.cap)}
    used |= {key for key in RULE_COLUMNS if has_windows or not is_hours_column(key)}
    used |= {*posed.rule_options.ignore, *["horizon"] * has_horizon}
    present = {*posed.leg_attributes, *posed.city_attributes, "horizon"}
    unused = {
        f"column {quoted(title)}": _advice(key, posed)
        for key, title in origin.titles.items()
        if key in present - used and (key in RULE_COLUMNS or not is_hours_column(key))
    }
    record = {
        "reading": {key: origin.options[key] for key in REPEATED_OPTIONS if key in origin.options},
        "time_unit": posed.time_unit,
        "notes": list(origin.notes),
        "unused": unused | dict(origin.unread),
    }
    return {key: value for key, value in record.items() if value}


def _advice(key: str, posed: Instance) -> str:
    if key in posed.leg_attributes and key not in _ADVICE:
        if key.endswith(_ROUGH_ENDS):
            return "--objective rough or fuzzy-rough"
        lacking = ["time"] * (posed.time_legs is None)
        lacking += ["cost"] * (posed.origin is not None and posed.origin.measure == "time")
        return " or ".join([*(f"--column {one}=TITLE" for one in lacking), f"--cap {key}=LIMIT"])
    return _ADVICE.get(key, CITY_COLUMN_ADVICE)


def point_out_unused(result: Result) -> None:
    """One warning for all the columns and sheets that a run did not use."""
    if unused := result.problem.get("unused"):
        message = f"{result.problem['name']}: {describe_unused(unused)}"
        warnings.warn(message, UnusedDataWarning, stacklevel=2)


def describe_unused(unused: Mapping[str, str]) -> str:
    by_advice: dict[str, list[str]] = {}
    for name, advice in list(unused.items())[:_MOST_NAMED]:
        by_advice.setdefault(advice, []).append(name)
    parts = [f"{', '.join(names)} ({advice})" for advice, names in by_advice.items()]
    parts += [f"and {len(unused) - _MOST_NAMED} more"] * (len(unused) > _MOST_NAMED)
    return f"not used: {'; '.join(parts)}".replace(", column '", ", '").replace(", sheet '", ", '")
