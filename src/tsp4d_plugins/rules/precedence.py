"""Cities that must come after others."""

from __future__ import annotations

import graphlib
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from tsp4d_core import FloatArray, InputError, Instance, IntArray
from tsp4d_core.rules import Cut, Fault, Rule, Step, Structure, Trip


class Precedence(Rule):
    """Each city that the column `after` names, if it is visited, comes earlier than that row's."""

    columns = ("after",)
    example: ClassVar = {"after": ["", "3", "", "2;3"]}

    def tables(self, instance: Instance) -> tuple[IntArray, IntArray]:
        """The cities that come after city i are `later[bounds[i]:bounds[i + 1]]`."""
        earlier, later = _pairs(instance).T
        return np.searchsorted(earlier, np.arange(instance.size + 1)), later

    @staticmethod
    def extend(
        tables: tuple[IntArray, IntArray], memory: FloatArray, step: Step
    ) -> tuple[float, float]:
        bounds, later = tables
        too_early = 0
        if step.head != step.home:
            for at in range(bounds[step.head], bounds[step.head + 1]):
                too_early += step.visited[later[at]]
        return 0.0, too_early

    def structure(self, instance: Instance) -> Structure:
        return Structure(before=_pairs(instance), complete=True)

    def cuts(self, instance: Instance, flows: FloatArray) -> Iterator[Cut]:
        from tsp4d_plugins.toolkit.rule_cuts import precedence_cuts  # loads numba

        return precedence_cuts(instance, flows)

    def describe(self, instance: Instance) -> str:
        return "precedences"

    def faults(self, instance: Instance, trip: Trip) -> Iterator[Fault]:
        place = {city: at for at, city in enumerate(trip.cities.tolist())}
        for city, earlier in _listed(instance).items():
            for other in earlier:
                if (early := place.get(other, -1) - place.get(city, len(place))) > 0:
                    name, first = instance.cities[city], instance.cities[other]
                    words = f"{name!r} must come after {first!r}, but its stop is {early} too early"
                    yield Fault(self.name, name, early, words)


def _listed(instance: Instance) -> dict[int, list[int]]:
    """By city, those that its cell names."""
    listed, known = {}, set(instance.cities)
    for city, cell in enumerate(instance.city_text("after")):
        try:
            names = [cell] if cell in known else cell.split(";")
            listed[city] = [instance.city_index(name.strip()) for name in names if name.strip()]
        except InputError as error:
            raise InputError(f"city {instance.cities[city]!r}, column after: {error}") from None
    if listed[instance.home]:
        raise InputError(
            f"city {instance.cities[instance.home]!r} is home, so it cannot come after "
            f"{instance.cities[listed[instance.home][0]]!r}"
        )
    return listed


def _pairs(instance: Instance) -> IntArray:
    """Each (earlier, later) that the column lists, once and in sorted order."""
    listed = _listed(instance)
    try:
        graphlib.TopologicalSorter(listed).prepare()
    except graphlib.CycleError as error:
        cycle = " before ".join(repr(instance.cities[city]) for city in error.args[1])
        raise InputError(f"the column after has a cycle: {cycle}") from None
    pairs = {(other, city) for city, earlier in listed.items() for other in earlier}
    return np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2)
