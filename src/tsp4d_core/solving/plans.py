"""Converting between plans, which use names, and tours, which use indices."""

from __future__ import annotations

import contextlib
import gc
import numbers
import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats.legs import UNNAMED
from tsp4d_core.formats.plans import PlannedStop, read_plan_file
from tsp4d_core.model import BoolArray, FloatArray, Instance, IntArray, Result, Stop, Tours
from tsp4d_core.model.departures import WEEKLY
from tsp4d_core.model.rules.opening_hours import repeats

# A tour, and its stays by city if they are known.
Plan: TypeAlias = tuple[Tours, FloatArray | None]


class Draft(NamedTuple):
    """A plan that may leave legs and stays open, and that may break the rules.

    Attributes:
        tour: from home, on the cheapest of the allowed legs.
        allowed: by position and option, the legs that fit what the plan says.
        stays: one row by city; NaN where the plan gives none.
        passed_over: the departures on its legs that are not those it names.
    """

    tour: Tours
    allowed: BoolArray
    stays: FloatArray
    passed_over: list[int]


def stops_in(plan: Any, instance: Instance) -> list[PlannedStop]:
    """The stops of a `Result`, or of any file with a plan."""
    if isinstance(plan, str | os.PathLike):
        return read_plan_file(os.fspath(plan), instance)
    if not isinstance(plan, Result):
        raise InputError(f"expected a Result or a plan's file, not {type(plan).__name__}")
    if plan.plan is None:
        raise InputError("that result has no plan")
    return planned(plan.plan)


def planned(plan: Sequence[Stop]) -> list[PlannedStop]:
    return [PlannedStop(stop.city, stop.stay, stop.route, stop.vehicle) for stop in plan]


def read_draft(
    instance: Instance, stops: Sequence[PlannedStop], *, drops_stale_legs: bool = False
) -> Draft:
    """Raise `InputError` for a name or a leg that does not exist, and for what is no trip."""
    rules, stops = instance.rules, _from_home(instance, stops)
    cities = [instance.city_index(stop.city) for stop in stops]
    skipped = sorted(set(range(instance.size)) - set(cities))
    count = len(cities) if rules.names or skipped else None
    tour = Tours([*cities, *skipped], None, count, rules.closed)
    costs = instance.cost_legs[tour.order[0], tour.following[0]].reshape(instance.size, -1)
    allowed, stays = costs < np.inf, np.full((1, instance.size), np.nan)
    passed_over: list[int] = []
    for at, (stop, tail, head) in enumerate(zip(stops, cities, tour.following[0], strict=False)):
        stays[0, tail] = _checked_stay(stop)
        try:
            passed_over += _keep_named(instance, tail, head, stop, allowed[at])
        except InputError:
            if not drops_stale_legs:
                raise
            allowed[at] = costs[at] < np.inf
    allowed &= tour.has_leg.T
    allowed[~allowed.any(axis=1), 0] = True  # no leg is needed there, or none exists
    cheapest = np.where(allowed, costs, np.inf).argmin(axis=1)
    return Draft(tour.with_options(cheapest), allowed, stays, passed_over)


def _from_home(instance: Instance, stops: Sequence[PlannedStop]) -> list[PlannedStop]:
    """A round trip may be written from any of its cities."""
    places: dict[int, int] = {}
    for at, stop in enumerate(stops):
        if places.setdefault(instance.city_index(stop.city), at) != at:
            raise InputError(f"the plan lists {stop.city!r} twice")
    first, home = places.get(instance.home), instance.cities[instance.home]
    if first is None:
        raise InputError(f"the plan leaves out the home city {home!r}; --start names another")
    if first and not instance.rules.closed:
        raise InputError(f"the plan must begin at the home city {home!r}; --start names another")
    return [*stops[first:], *stops[:first]]


def _checked_stay(stop: PlannedStop) -> float:
    if stop.stay is None:
        return np.nan
    if not (isinstance(stop.stay, numbers.Real) and 0 <= stop.stay < np.inf):
        raise InputError(f"the stay in {stop.city!r} is {stop.stay}, not 0 or more")
    return stop.stay


def _keep_named(
    instance: Instance, tail: int, head: int, stop: PlannedStop, allowed: BoolArray
) -> list[int]:
    """Leave in `allowed` the options that the stop names. Return their other departures."""
    if tail == head and {stop.route, stop.vehicle} - {None, UNNAMED}:
        raise InputError(f"no leg leaves {stop.city!r}, where the trip ends")
    if tail == head or (stop.route, stop.vehicle) == (None, None):
        return []
    others = []
    for option in np.flatnonzero(allowed).tolist():
        route, vehicle = instance.option_names(tail, head, option)
        rows, routes = _departures(instance, tail, head, option)
        allowed[option] = stop.vehicle in (None, vehicle) and stop.route in (None, route, *routes)
        if allowed[option] and stop.route is not None:
            others += [row for row, name in zip(rows, routes, strict=True) if name != stop.route]
    if allowed.any():
        return others
    if stop.route not in (None, *instance.routes):
        raise unknown_name("route", stop.route, instance.routes)
    if stop.vehicle not in (None, *instance.vehicles):
        raise unknown_name("vehicle", stop.vehicle, instance.vehicles)
    named = {"on route": stop.route, "by vehicle": stop.vehicle}
    words = " ".join(f"{key} {name!r}" for key, name in named.items() if name is not None)
    raise InputError(f"there is no leg {stop.city!r} -> {instance.cities[head]!r} {words}")


def _departures(
    instance: Instance, tail: int, head: int, option: int
) -> tuple[IntArray, list[str]]:
    """A leg's rows in the timetable, and the name of each one's route."""
    if instance.departures is None:
        return np.arange(0), []
    leg = (tail * instance.size + head) * instance.option_count + option
    rows = np.arange(*instance.departures.bounds[leg : leg + 2])
    return rows, [instance.routes[route] for route in instance.departures.routes[rows]]


def fitted_stops(instance: Instance, stops: Sequence[PlannedStop]) -> list[PlannedStop]:
    """A trip from home: without the cities that are gone, and with the required ones it lacks."""
    rules, known = instance.rules, set(instance.cities)
    by_name = {stop.city: stop for stop in stops if stop.city in known}
    if not by_name:
        raise InputError("none of its cities is in this instance")
    for city in np.flatnonzero(~rules.optional):
        by_name.setdefault(instance.cities[city], PlannedStop(instance.cities[city]))
    names = list(by_name)
    first = names.index(instance.cities[rules.home])
    names = [*names[first:], *names[:first]]
    if rules.end is not None:
        names.sort(key=instance.cities[rules.end].__eq__)
    return [by_name[name] for name in names]


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Making 100,000 objects sets off several searches of the whole heap, which find nothing."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


@_without_garbage_collection()
def write_plans(
    instance: Instance, tours: Tours, stays: FloatArray, columns: dict[str, FloatArray]
) -> list[tuple[Stop, ...]]:
    """The plan of each tour. They share equal stops, as a front may have half a million."""
    times = instance.time_legs
    by_step = [tours.order, tours.following, tours.options, tours.along(instance.cost_legs)]
    by_step.append(np.zeros(tours.order.shape) if times is None else tours.along(times))
    of_visits = [
        np.take_along_axis(np.asarray(by_city, dtype=np.float64), tours.order, axis=1)
        for by_city in (stays, *columns.values())
    ]
    firsts, kinds = _kinds([tours.legs(instance.option_count), *of_visits])
    stops = np.empty(len(firsts), dtype=object)
    steps = zip(*(array.take(firsts).tolist() for array in by_step + of_visits), strict=True)
    for kind, (city, target, option, cost, time, stay, *others) in enumerate(steps):
        details = dict(zip(columns, others, strict=True))
        names = _leg_names(instance, city, target, option, details.get("leaves"))
        stops[kind] = Stop(instance.cities[city], stay, *names, cost, time, details)
    plans = stops[kinds].reshape(tours.order.shape).tolist()
    return [tuple(plan[:count]) for plan, count in zip(plans, tours.counts, strict=True)]


def _kinds(arrays: Sequence[FloatArray | IntArray]) -> tuple[IntArray, IntArray]:
    """Places are of one kind if they are equal in every array: each kind's first, and all kinds."""
    order = np.lexsort([array.ravel() for array in arrays])
    is_first = np.arange(len(order)) == 0
    for array in arrays:
        entries = array.take(order)
        is_first[1:] |= entries[1:] != entries[:-1]
    kinds = np.empty_like(order)
    kinds[order] = is_first.cumsum() - 1
    return order[is_first], kinds


def _leg_names(
    instance: Instance, tail: int, head: int, option: int, leaves: float | None
) -> tuple[str | None, str | None]:
    """The route and the vehicle. Under a timetable the route is that of the row boarded."""
    if tail == head:
        return None, None
    route, vehicle = instance.option_names(tail, head, option)
    if instance.departures is None or leaves is None:
        return route, vehicle
    rows, routes = _departures(instance, tail, head, option)
    if not routes:
        return route, vehicle
    apart, kinds = instance.departures.times[rows] - leaves, instance.departures.kinds[rows]
    period = np.where(kinds == WEEKLY, 7, 1) * instance.day
    periods = np.round(apart / period) * (repeats(instance, kinds) | (kinds == WEEKLY))
    return routes[np.abs(apart - periods * period).argmin()], vehicle
