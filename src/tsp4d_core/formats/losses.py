"""What a saved file has lost of its instance. That is found by reading the file back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from tsp4d_core.display import listed
from tsp4d_core.formats.places import saved_as_places
from tsp4d_core.model import Instance


def options_lost(instance: Instance) -> list[str]:
    """The options of `posed`, which no format holds."""
    lost = [f"the option {key}" for key in instance.rule_options.keywords()]
    if instance.home and instance.has_home:
        lost.append("the start city")
    if instance.spend_all:
        lost.append("the spend-all rule")
    return lost


def data_lost(saved: Instance, again: Instance) -> list[str]:
    """What the instance that was read back lacks."""
    units = [key for key, unit in saved.units.items() if again.units.get(key) != unit]
    lost = [f"the units of {listed(units)}"] if units else []
    if saved.digest == again.digest:
        return lost
    for owner in ("leg", "city"):
        columns, kept = (
            {**getattr(one, f"{owner}_attributes"), **getattr(one, f"{owner}_texts")}
            for one in (saved, again)
        )
        if keys := _changed(columns, kept):
            lost.append(f"the {owner} columns {listed(keys)}")
    odd_names = sorted(set(saved.cities) - set(again.cities))
    are_places = saved_as_places(saved) is not None
    candidates = {
        "the times": saved.time_legs is not None and again.time_legs is None,
        "the horizon": saved.horizon != again.horizon,
        "the timetable": saved.departures is not None and again.departures is None,
        "the date of the start": saved.begin != again.begin,
        "the end city": saved.end != again.end,
        "that the tour has no home": saved.has_home != again.has_home,
        f"the cities' names, such as {listed(odd_names[:1])}": saved.cities != again.cities,
        "the routes' and vehicles' names or order, and any that no leg uses": (
            (saved.routes, saved.vehicles) != (again.routes, again.vehicles)
        ),
        "all but the cheapest leg between two cities": saved.option_count > again.option_count == 1,
        "that legs are missing (they now cost more than any tour)": (
            again.is_complete and not saved.is_complete
        ),
        "that the legs come from coordinates": are_places and saved_as_places(again) is None,
    }
    lost += [what for what, is_lost in candidates.items() if is_lost]
    return lost or ["the exact form of the data, so the hash changes"]


def _changed(columns: Mapping[str, Any], kept: Mapping[str, Any]) -> list[str]:
    def is_same(one: Any, other: Any) -> bool:
        is_numeric = np.asarray(one).dtype.kind == np.asarray(other).dtype.kind == "f"
        return np.shape(one) != np.shape(other) or np.array_equal(one, other, equal_nan=is_numeric)

    return [key for key in columns if key not in kept or not is_same(columns[key], kept[key])]
