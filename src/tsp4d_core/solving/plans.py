"""Converting between plans, which use names, and tours, which use indices."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats.legs import UNNAMED
from tsp4d_core.model import FloatArray, Instance, Result, Stop, Tours

Leg: TypeAlias = tuple[str | None, str | None] | None
# A tour, and its stays by city if they are known.
Plan: TypeAlias = tuple[Tours, FloatArray | None]


def read_order(instance: Instance, cities: Sequence[str | int]) -> Tours:
    """A tour from city names or positions, each leg on option 0. It may repeat its first city.

    Under rules it has a count, and a round trip is rotated to begin at home.
    """
    rules, order = instance.rules, _positions(instance, cities)
    if "optional" not in rules.names and len(order) != instance.size:
        raise InputError(f"the tour lists {len(order)} cities, but there are {instance.size}")
    if not rules.names:
        tour = Tours(order)
        tour.check(instance)
        return tour
    for at, city in enumerate(order):
        if not (isinstance(city, numbers.Integral) and 0 <= city < instance.size):
            raise InputError(f"order holds {city!r}, not a city from 0 to {instance.size - 1}")
        if city in order[:at]:
            raise InputError(f"the tour lists {instance.cities[city]!r} twice")
    if rules.home not in order:
        raise InputError(f"the tour leaves out the home city {instance.cities[rules.home]!r}")
    first = order.index(rules.home) if rules.closed else 0
    skipped = sorted(set(range(instance.size)) - set(order))
    tour = Tours([*order[first:], *order[:first], *skipped], None, len(order), rules.closed)
    tour.check(instance)
    return tour


def _positions(instance: Instance, cities: Sequence[str | int]) -> list[int]:
    order = [instance.city_index(city) if isinstance(city, str) else city for city in cities]
    may_repeat = len(order) == instance.size + 1 or "optional" in instance.rules.names
    if instance.rules.closed and may_repeat and len(order) > 1 and order[0] == order[-1]:
        order.pop()
    return order


def read_tour(
    instance: Instance,
    cities: Sequence[str | int],
    legs: Sequence[Leg] | None,
    stays: Sequence[float] | None,
) -> tuple[Tours, FloatArray | None]:
    """The tour over the named (route, vehicle) of each leg, and its stays as one row by city."""
    tour, order = read_order(instance, cities), _positions(instance, cities)
    if legs is not None:
        tour = _with_legs(instance, tour, order, legs)
    return tour, None if stays is None else _by_city(instance, order, stays)


def _with_legs(instance: Instance, tour: Tours, order: list[int], legs: Sequence[Leg]) -> Tours:
    count = int(tour.has_leg.sum())
    if len(legs) not in (count, len(order)):
        raise InputError(f"{len(legs)} legs are given, but the tour has {count}")
    if len(legs) > count and legs[-1] is not None and any(legs[-1]):
        raise InputError(f"no leg leaves {instance.cities[order[-1]]!r}, where the trip ends")
    by_city = np.zeros(instance.size, dtype=np.int64)
    for origin, target, leg in zip(order[:count], np.roll(order, -1), legs, strict=False):
        if leg is None or isinstance(leg, str) or np.shape(np.asarray(leg)) != (2,):
            raise InputError(f"a leg is a pair (route, vehicle), not {leg!r}")
        route, vehicle = (UNNAMED if name is None else str(name) for name in leg)
        by_city[origin] = _option(instance, origin, target, route, vehicle)
    return tour.with_options(by_city[tour.order])


def _option(instance: Instance, origin: int, target: int, route: str, vehicle: str) -> int:
    for option in np.flatnonzero(instance.cost_legs[origin, target] < np.inf):
        if instance.option_names(origin, target, int(option)) == (route, vehicle):
            return int(option)
    if route not in instance.routes:
        raise unknown_name("route", route, instance.routes)
    if vehicle not in instance.vehicles:
        raise unknown_name("vehicle", vehicle, instance.vehicles)
    raise InputError(
        f"there is no leg {instance.cities[origin]!r} -> {instance.cities[target]!r} "
        f"on route {route!r} by vehicle {vehicle!r}"
    )


def _by_city(instance: Instance, order: list[int], stays: Sequence[float]) -> FloatArray:
    if len(stays) != len(order):
        raise InputError(f"{len(stays)} stays are given, but there are {len(order)} cities")
    row = np.zeros((1, instance.size))
    for city, stay in zip(order, stays, strict=True):
        if not (isinstance(stay, numbers.Real) and 0 <= float(stay) < np.inf):
            raise InputError(f"the stay in {instance.cities[city]!r} is {stay}, not 0 or more")
        row[0, city] = stay
    return row


def read_plan(instance: Instance, plan: Sequence[Stop]) -> tuple[Tours, FloatArray]:
    legs: list[Leg] = [(stop.route, stop.vehicle) for stop in plan]
    if legs[-1:] == [(UNNAMED, UNNAMED)] and (len(plan) == 1 or not instance.rules.closed):
        legs.pop()  # a file may leave out what is null
    cities, stays = [stop.city for stop in plan], [stop.stay for stop in plan]
    tour, row = read_tour(instance, cities, legs, stays)
    assert row is not None
    return tour, row


def read_first_plan(instance: Instance, earlier: Result) -> tuple[Tours, FloatArray | None]:
    """An earlier result's plan. If other rules made it, it is a cycle for `Run.score` to decode."""
    if earlier.plan is None:
        raise InputError("that result has no plan")
    try:
        return read_plan(instance, earlier.plan)
    except InputError:
        cities = [*(stop.city for stop in earlier.plan), *earlier.skipped]
        has_rules = instance.rules.names or earlier.problem.get("rules")
        if not has_rules or sorted(cities) != sorted(instance.cities):
            raise
    cycle = Tours([instance.city_index(city) for city in cities])
    options = (
        instance.cost_legs[cycle.order, cycle.following].reshape(instance.size, -1).argmin(axis=1)
    )
    for at, stop in enumerate(earlier.plan[:-1]):
        origin, target = cycle.order[0, at : at + 2]
        options[at] = _option(instance, origin, target, str(stop.route), str(stop.vehicle))
    return cycle.with_options(options), None


def _leg_names(
    instance: Instance, city: int, target: int, option: int
) -> tuple[str | None, str | None]:
    return (None, None) if city == target else instance.option_names(city, target, option)


def write_plan(
    instance: Instance,
    tour: Tours,
    stays: FloatArray,
    columns: dict[str, FloatArray],
    known: dict[Any, Stop] | None = None,
) -> tuple[Stop, ...]:
    """The plan of one tour. Plans that are written with the same `known` share equal stops."""
    known, visited = {} if known is None else known, tour.order[0, : tour.counts[0]]
    times = instance.time_legs
    by_step = [visited, tour.following[0], tour.options[0], tour.along(instance.cost_legs)[0]]
    by_step.append(np.zeros(instance.size) if times is None else tour.along(times)[0])
    by_step += [np.asarray(row[0, visited], dtype=np.float64) for row in (stays, *columns.values())]
    steps = list(zip(*(array.tolist() for array in by_step), strict=False))
    for step in set(steps).difference(known):
        city, target, option, cost, time, stay, *others = step
        names, details = (
            _leg_names(instance, city, target, option),
            zip(columns, others, strict=True),
        )
        known[step] = Stop(instance.cities[city], stay, *names, cost, time, dict(details))
    return tuple(known[step] for step in steps)
