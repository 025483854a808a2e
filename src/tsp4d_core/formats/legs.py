"""Legs as a list, one row per leg: the form that JSON files and tables share."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from tsp4d_core.formats.limits import check_leg_arrays
from tsp4d_core.formats.messages import PlacedError, quoted, warn
from tsp4d_core.load_options import Reading
from tsp4d_core.model import BoolArray, FloatArray, Instance, IntArray
from tsp4d_core.model.validation import MAX_MAGNITUDE, RETURN_COEFFICIENTS, Handed

LEG_KEYS = ("from", "to", "route", "vehicle")
UNNAMED = "1"
_MOST_NAMES_COMPARED = 5000
_INVISIBLE = str.maketrans("", "", "\u00ad\u200b\u200e\u200f\u2060\ufeff")


@attrs.frozen
class Provenance:
    """The file that legs came from. `place` names the place of a row's field in it."""

    source: str
    place: Callable[[int, str], str]

    def message(self, row: int, key: str, cause: str) -> str:
        return f"{self.source}: {self.place(int(row), key)}: {cause}"


@attrs.frozen(eq=False)
class LegList:
    """Each row's positions in the lists of names, and its `values`, NaN where one is absent.

    `rows` numbers the rows as their source does. With `shared_routes`, every pair of cities has
    a position for every route; otherwise only as many as the busiest pair needs.
    """

    cities: Sequence[str]
    routes: Sequence[str]
    vehicles: Sequence[str]
    origin: IntArray
    target: IntArray
    route: IntArray
    vehicle: IntArray
    values: Mapping[str, FloatArray]
    rows: IntArray = attrs.field(
        default=attrs.Factory(lambda self: np.arange(len(self.origin)), takes_self=True)
    )
    shared_routes: bool = False

    def take(self, picked: IntArray | BoolArray) -> LegList:
        columns = ("origin", "target", "route", "vehicle", "rows")
        values = {key: column[picked] for key, column in self.values.items()}
        return attrs.evolve(
            self, values=values, **{key: getattr(self, key)[picked] for key in columns}
        )

    def both_ways(self) -> LegList:
        """These legs, and each of them reversed."""
        return attrs.evolve(
            self.take(np.repeat(np.arange(len(self.rows)), 2)),
            origin=np.column_stack((self.origin, self.target)).ravel(),
            target=np.column_stack((self.target, self.origin)).ravel(),
        )

    def labels(self) -> dict[str, list[str]]:
        """Each row's names, under `LEG_KEYS`."""
        names = map(tuple, (self.cities, self.cities, self.routes, self.vehicles))
        codes = (self.origin, self.target, self.route, self.vehicle)
        return {
            key: [known[at] for at in positions.tolist()]
            for key, known, positions in zip(LEG_KEYS, names, codes, strict=True)
        }

    def route_positions(self) -> tuple[IntArray, int]:
        """Each row's position on the route axis, and the length of that axis."""
        count, size = len(self.routes), len(self.cities)
        if self.shared_routes or count == 1 or not len(self.rows):
            return self.route, count
        pair = self.origin * size + self.target
        rows_of_pair = np.bincount(pair)
        if rows_of_pair.max() == 1:
            return np.zeros_like(pair), 1
        if len(np.unique(self.route[pair == rows_of_pair.argmax()])) == count:
            return self.route, count
        ranks = _ranks_in_pair(pair, self.route, count)
        width = int(ranks.max()) + 1
        return (self.route if width == count else ranks), width


def _ranks_in_pair(pair: IntArray, route: IntArray, routes: int) -> IntArray:
    """For each row, how many routes of its pair of cities come before its own."""
    keys = pair * routes + route
    if not (keys[1:] >= keys[:-1]).all():
        order = keys.argsort()
        keys[order] = _ranks_in_pair(pair[order], route[order], routes)
        return keys
    met = keys  # fresh memory costs more than the arithmetic
    met[1:], met[0] = keys[1:] != keys[:-1], 0
    np.cumsum(met, out=met)
    starts = np.flatnonzero(np.concatenate(([True], pair[1:] != pair[:-1], [True])))
    met -= np.repeat(met[starts[:-1]], np.diff(starts))
    return met


def assemble(
    legs: LegList,
    provenance: Provenance,
    how: Reading,
    *,
    city_attributes: Mapping[str, FloatArray],
    **fields: Any,
) -> Instance:
    """The instance that has exactly these legs. `fields` are further arguments of `Instance`."""
    if "cost" not in legs.values:
        legs = _with_stand_in_costs(legs, city_attributes, how)
    size, vehicles = len(legs.cities), len(legs.vehicles)
    check_leg_arrays(len(legs.values), size, 1, vehicles)
    legs = _without_loops(legs, provenance)
    _check_values(legs, provenance)
    for names in (legs.cities, legs.routes, legs.vehicles):
        _point_out_twins(names, provenance.source)
    position, width = legs.route_positions()
    check_leg_arrays(len(legs.values), size, width, vehicles)
    slot = (legs.origin * size + legs.target) * width + position
    cell = slot * vehicles + legs.vehicle
    used = np.zeros(size * size * width * vehicles, dtype=bool)
    used[cell] = True
    repeats = np.count_nonzero(used) < len(cell)
    arrays = {}
    for key, column in legs.values.items():
        array = np.full(len(used), np.inf)
        array[cell] = column
        if repeats:
            _check_repeats(legs, key, cell, array[cell], provenance)
        arrays[key] = array.reshape(size, size, width, vehicles).view(Handed)
    route_index = None
    if width < len(legs.routes):
        route_index = np.zeros((size, size, width), dtype=np.int64)
        route_index.reshape(-1)[slot] = legs.route
    return Instance(
        arrays.pop("cost"),
        arrays.pop("time", None),
        cities=legs.cities,
        routes=legs.routes,
        vehicles=legs.vehicles,
        route_index=route_index,
        leg_attributes=arrays,
        city_attributes=city_attributes,
        clock_times=how.clock_times,
        windows=how.windows,
        **fields,
    )


def _with_stand_in_costs(legs: LegList, on_cities: Collection[str], how: Reading) -> LegList:
    """Times stand for costs, but not against returns, from which they would be subtracted."""
    time, is_free = legs.values["time"], any(key in on_cities for key in RETURN_COEFFICIENTS)
    how.measure = "time"
    how.notes.append(
        f"no costs are given, so {'travel is free' if is_free else 'each is its time'}"
    )
    cost = np.where((time == np.inf) | (not is_free and time <= MAX_MAGNITUDE), time, 0.0)
    return attrs.evolve(legs, values={"cost": cost, **legs.values})


def _without_loops(legs: LegList, provenance: Provenance) -> LegList:
    loops = legs.origin == legs.target
    if not loops.any():
        return legs
    priced = loops & np.isfinite(legs.values["cost"]) & (legs.values["cost"] != 0)
    if priced.any():
        cause = "legs from a city to itself are ignored"
        warn(provenance.message(legs.rows[priced.argmax()], "to", cause))
    return legs.take(~loops)


def _point_out_twins(names: Sequence[str], source: str) -> None:
    first: dict[str, str] = {}
    for name in names[:_MOST_NAMES_COMPARED]:
        look = name if name.isascii() else unicodedata.normalize("NFKC", name).translate(_INVISIBLE)
        twin = first.setdefault(look.casefold().strip(" ."), name)
        if twin != name:
            warn(f"{source}: {quoted(twin)} and {quoted(name)} look alike, but are two names")
            return


def _check_values(legs: LegList, provenance: Provenance) -> None:
    exists = legs.values["cost"] != np.inf
    for key, least in (("cost", -MAX_MAGNITUDE), ("time", 0)):
        if key not in legs.values:
            continue
        column = legs.values[key]
        wrong = exists & ~((column >= least) & (column <= MAX_MAGNITUDE))
        if wrong.any():
            at = int(wrong.argmax())
            cause = (
                f"{_label(legs, at)} has no {key}"
                if np.isnan(column[at])
                else f"the {key} of {_label(legs, at)} is {column[at]:g}, "
                f"but it must be from {least:g} to {MAX_MAGNITUDE:g}"
            )
            raise PlacedError(provenance.message(legs.rows[at], key, cause))


def _check_repeats(
    legs: LegList, key: str, cell: IntArray, stored: FloatArray, provenance: Provenance
) -> None:
    column = legs.values[key]
    overwritten = (stored != column) & ~(np.isnan(stored) & np.isnan(column))
    if overwritten.any():
        first = int(overwritten.argmax())
        last = np.flatnonzero(cell == cell[first])[-1]
        cause = (
            f"{_label(legs, first)} is listed twice, with the {key} {column[last]:.15g} here and "
            f"{column[first]:.15g} in {provenance.place(int(legs.rows[first]), key)}"
        )
        raise PlacedError(provenance.message(legs.rows[last], key, cause))


def _label(legs: LegList, at: int) -> str:
    origin, target = legs.cities[legs.origin[at]], legs.cities[legs.target[at]]
    return f"the leg {quoted(origin)} -> {quoted(target)}"


def list_legs(
    instance: Instance, attributes: Mapping[str, FloatArray], losses: list[str], *, declared: bool
) -> LegList:
    """The legs of `instance`, in an order from which `assemble` builds the same arrays.

    `declared` says that the file also lists the vehicles, and the routes if all pairs share them.
    """
    where = np.nonzero(instance.cost < np.inf)
    origin, target, position, vehicle = where
    index = instance.route_index
    times = {} if instance.time is None else {"time": instance.time}
    arrays = {"cost": instance.cost, **times, **attributes}
    legs = LegList(
        instance.cities,
        instance.routes,
        instance.vehicles,
        origin,
        target,
        position if index is None else index[origin, target, position],
        vehicle,
        {key: array[where] for key, array in arrays.items()},
        shared_routes=declared and index is None,
    )
    if not len(origin) and (lost := list(arrays)[1:]):
        losses.append(f"the empty arrays {', '.join(lost)}")
    found, width = legs.route_positions()
    same_axis = width == instance.cost.shape[2] and np.array_equal(found, position)
    same_axis &= (index is None) == (width == len(legs.routes))
    same_axis &= index is None or not index[~(instance.cost < np.inf).any(axis=3)].any()
    if not _names_follow(legs, declared):
        legs = legs.take(_order_of_names(legs, declared))
    if not (same_axis and _names_follow(legs, declared)):
        losses.append(
            "the order of the routes and vehicles, and any that no leg uses (so the hash changes)"
        )
    return legs


def _names_follow(legs: LegList, declared: bool) -> bool:
    """Whether a reader that meets the names in this order gets the instance's lists."""
    return (legs.shared_routes or _first_seen_in_order(legs.route, len(legs.routes))) and (
        declared or _first_seen_in_order(legs.vehicle, len(legs.vehicles))
    )


def _first_seen_in_order(codes: IntArray, count: int) -> bool:
    highest = np.maximum.accumulate(np.concatenate(([-1], codes)))
    return bool(highest[-1] == count - 1 and (np.diff(highest) <= 1).all())


def _order_of_names(legs: LegList, declared: bool) -> IntArray:
    """By route, but a vehicle waits until all vehicles before it have had a row."""
    if declared:
        return np.argsort(legs.route, kind="stable")
    first_route = np.full(len(legs.vehicles), len(legs.routes))
    np.minimum.at(first_route, legs.vehicle, legs.route)
    turn = np.maximum(legs.route, np.maximum.accumulate(first_route)[legs.vehicle])
    return np.lexsort((legs.vehicle, turn))
