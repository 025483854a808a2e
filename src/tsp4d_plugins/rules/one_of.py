"""One city of each group."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from tsp4d_core import BoolArray, FloatArray, InputError, Instance, IntArray
from tsp4d_core.rules import Cut, Fault, Rule, Step, Structure, Trip

# Each city's group or -1; the cities of group g as members[bounds[g]:bounds[g + 1]]; and which
# groups must be visited.
_Tables = tuple[IntArray, IntArray, IntArray, BoolArray]


class OneOf(Rule):
    """Exactly one city of each group in the column `one_of` is visited.

    If all cities of a group are optional, at most one is.
    """

    columns = ("one_of",)
    example: ClassVar = {"one_of": ["", "x", "", "x"]}

    def tables(self, instance: Instance) -> _Tables:
        groups = _groups(instance)
        group_of = np.full(instance.size, -1)
        for index, cities in enumerate(groups.values()):
            group_of[cities] = index
        bounds = np.cumsum([0, *map(len, groups.values())])
        members = np.array([city for cities in groups.values() for city in cities], dtype=np.int64)
        required = np.array([_is_required(instance, cities) for cities in groups.values()], bool)
        return group_of, bounds, members, required

    @staticmethod
    def extend(tables: _Tables, memory: FloatArray, step: Step) -> tuple[float, float]:
        group_of, bounds, members, _ = tables
        group = group_of[step.head]
        if group >= 0 and step.head != step.home:
            for at in range(bounds[group], bounds[group + 1]):
                if step.visited[members[at]]:
                    return 0.0, 1.0
        return 0.0, 0.0

    @staticmethod
    def finish(tables: _Tables, memory: FloatArray, step: Step) -> tuple[float, float]:
        _, bounds, members, required = tables
        left_out = 0
        for group in range(len(required)):
            is_missing = required[group]
            for at in range(bounds[group], bounds[group + 1]):
                is_missing &= not step.visited[members[at]]
            left_out += is_missing
        return 0.0, left_out

    def structure(self, instance: Instance) -> Structure:
        groups = list(_groups(instance).values())
        return Structure(
            optional=np.array([bool(name) for name in instance.city_text("one_of")]),
            groups=[cities for cities in groups if not _is_required(instance, cities)],
            required_groups=[cities for cities in groups if _is_required(instance, cities)],
            complete=True,
        )

    def cuts(self, instance: Instance, flows: FloatArray) -> Iterator[Cut]:
        from tsp4d_plugins.toolkit.rule_cuts import group_cuts  # loads numba

        return group_cuts(instance, flows)

    def describe(self, instance: Instance) -> str:
        return "one city of each group"

    def faults(self, instance: Instance, trip: Trip) -> Iterator[Fault]:
        for group, cities in _groups(instance).items():
            names = [instance.cities[city] for city in trip.cities if city in cities]
            if not names and _is_required(instance, cities):
                yield Fault(self.name, None, 1, f"no city of the group {group!r} is visited")
            for name in names[1:]:
                words = f"{name!r} is 1 city too many of the group {group!r}, after {names[0]!r}"
                yield Fault(self.name, name, 1, words)


def _groups(instance: Instance) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for city, name in enumerate(instance.city_text("one_of")):
        if name:
            groups.setdefault(name, []).append(city)
    spellings: dict[str, str] = {}
    for name in groups:
        if (other := spellings.setdefault(name.casefold(), name)) != name:
            raise InputError(f"column one_of: {other!r} and {name!r} may be one group or two")
    return groups


def _is_required(instance: Instance, cities: list[int]) -> bool:
    marks = instance.city_attributes.get("optional")
    if marks is None or "optional" in instance.rule_options.ignore:
        return True
    return not (marks[cities] == 1).all()
