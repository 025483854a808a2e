"""What a result says of its file: the notes on reading it, and the data that went unused."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputWarning
from tsp4d_core.formats.titles import CITY_COLUMN_ADVICE
from tsp4d_core.load_options import REPEATED_OPTIONS
from tsp4d_core.model import Instance, Result
from tsp4d_core.model.hours import is_hours_column
from tsp4d_core.model.rules import CORE_RULES
from tsp4d_core.solving.problem import Problem, installed_rules

_FOR_MAPS = ("x", "y", "z", "latitude", "longitude", "lat", "lon", "lng", "long")
_ADVICE = {
    **dict.fromkeys("abce", "--objective profit"),
    **dict.fromkeys(("cost_low", "cost_high", "time_low", "time_high"), "--objective fuzzy"),
    "time_sd": "--objective random",
    "horizon": "--objective profit, or --horizon",
}
_ROUGH_ENDS = ("_sure_low", "_sure_high", "_left", "_right")
_MOST_NAMED = 12


class UnusedDataWarning(InputWarning):
    """A run did not use some of its file's columns or sheets."""


def reading_record(problem: Problem) -> dict[str, Any]:
    """What a result's `problem` says about the file, once the run has ended."""
    posed = problem.instance
    if (origin := posed.origin) is None:
        return {"reading": {"begin": begin}} if (begin := problem.options.get("begin")) else {}
    used = {*posed.attributes_read, *_FOR_MAPS, *posed.rule_options.ignore}
    used |= {name for name, _ in posed.rules.caps}
    used |= {column for rule, _ in posed.rules.in_force for column in rule.columns}
    for kind in (*CORE_RULES, *installed_rules()):
        if kind.name in posed.rule_options.ignore:
            used |= {*kind.columns}
    if problem.has_horizon:
        used.add("horizon")
    present = {*posed.leg_attributes, *posed.city_attributes, "horizon"}
    present |= {*posed.leg_texts, *posed.city_texts} - {"hours"}
    unused = {
        f"column {quoted(title)}": _advice(key, posed)
        for key, title in origin.titles.items()
        if key in present - used and not is_hours_column(key)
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
        lacking = ["time"] if posed.time_legs is None else []
        if posed.origin is not None and posed.origin.measure == "time":
            lacking.append("cost")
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
    if len(unused) > _MOST_NAMED:
        parts.append(f"and {len(unused) - _MOST_NAMED} more")
    return f"not used: {'; '.join(parts)}".replace(", column '", ", '").replace(", sheet '", ", '")
