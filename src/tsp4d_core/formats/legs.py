"""Legs as a list, one row per leg: the form that JSON files and tables share."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from tsp4d_core.display import quoted
from tsp4d_core.errors import unknown_name
from tsp4d_core.formats.messages import FileError, doubt, warn
from tsp4d_core.load_options import Reading
from tsp4d_core.model import BoolArray, FloatArray, Instance, IntArray
from tsp4d_core.model.departures import Departures
from tsp4d_core.model.validation import (
    MAX_MAGNITUDE,
    RETURN_COEFFICIENTS,
    Unshared,
    check_leg_arrays,
)

UNNAMED = "1"
KIND = "kind of departure"
# The largest numbers of 32 and 64 bits, which programs write where there is no leg.
_LARGEST = (2**31 - 1, 2**32 - 1, 2.0**63, 2.0**64, 3.4028235e38, 1.7976931348623157e308)


@attrs.frozen(eq=False)
class LegList:
    """Each row's positions in the lists of names, and its `values`, NaN where one is absent.

    `values` may hold text, and a timetable as `departs` and `KIND`. `rows` numbers the rows as
    their source does, and `place` says where a field of such a row is. With `shared_routes`, every
    pair of cities has a position for every route; otherwise only as many as the busiest needs.
    """

    cities: Sequence[str]
    routes: Sequence[str]
    vehicles: Sequence[str]
    origin: IntArray
    target: IntArray
    route: IntArray
    vehicle: IntArray
    values: Mapping[str, NDArray[Any]]
    place: Callable[[int, str], str] = lambda row, key: key
    shared_routes: bool = False
    rows: IntArray = attrs.Factory(lambda self: np.arange(len(self.origin)), takes_self=True)

    def take(self, picked: IntArray | BoolArray) -> LegList:
        columns = ("origin", "target", "route", "vehicle", "rows")
        values = {key: column[picked] for key, column in self.values.items()}
        return attrs.evolve(
            self, values=values, **{key: getattr(self, key)[picked] for key in columns}
        )

    def both_ways(self) -> LegList:
        """These legs, and each of them reversed. A departure is for its own direction only."""
        doubled = attrs.evolve(
            self.take(np.repeat(np.arange(len(self.rows)), 2)),
            origin=np.column_stack((self.origin, self.target)).ravel(),
            target=np.column_stack((self.target, self.origin)).ravel(),
        )
        if KIND not in self.values:
            return doubled
        is_given = np.arange(len(doubled.rows)) % 2 == 0
        return doubled.take(is_given | np.isnan(doubled.values["departs"]))

    def error(self, at: int, key: str, cause: str) -> FileError:
        origin, target = self.cities[self.origin[at]], self.cities[self.target[at]]
        leg = f"the leg {quoted(origin)} -> {quoted(target)}"
        return FileError(f"{self.place(int(self.rows[at]), key)}: {leg} {cause}")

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


def with_missing_legs(
    values: FloatArray, is_main: bool, how: Reading, place: Callable[[int], str]
) -> FloatArray:
    """Costs or times, with inf for each number that stands for a missing leg.

    --missing applies to the costs, or to the times if they are the main measure or negative.
    """
    if how.is_exact or (how.is_own_workbook and how.missing is None):
        return values
    missing = values >= _LARGEST[0]
    large = values[missing, None]
    is_rounded = np.isclose(large, _LARGEST[2:], rtol=1e-5)  # spreadsheets keep few digits
    missing[missing] = np.isin(large[:, 0], _LARGEST) | is_rounded.any(axis=1)
    negative = values < 0
    if how.missing is None and negative.any() and (values[negative] == -1).all():
        error = FileError(
            f"{place(int(negative.argmax()))}: -1 could be a subsidy or mean that there is no leg; "
            "give --missing -1, or --missing none"
        )
        doubt(error, how, "-1 is read as a cost")
    if isinstance(how.missing, float) and (is_main or how.missing != 0):
        missing |= values == how.missing
    return np.where(missing, np.inf, values) if missing.any() else values


def positions_among(
    known: Sequence[str], names: Sequence[str], kind: str, place: Callable[[int], str], source: str
) -> IntArray:
    """Where each name is among those of `source`. `place` says where a name was found."""
    position = {name: at for at, name in enumerate(known)}
    for at, name in enumerate(names):
        if name not in position:
            cause = unknown_name(kind, name, known)
            raise FileError(f"{place(at)}: {cause} (the names are in {source})")
    return np.array([position[name] for name in names], dtype=np.int64)


def check_twins(names: Sequence[str], source: str, how: Reading) -> None:
    """Refuse two names that differ only in letter case, width or a final point."""
    if how.is_exact:
        return
    first: dict[str, str] = {}
    for name in names:
        twin = first.setdefault(unicodedata.normalize("NFKC", name).casefold().strip(" ."), name)
        if twin != name:
            cause = "could be one name or two; spell them alike, or tell them apart"
            doubt(FileError(f"{source}: {quoted(twin)} and {quoted(name)} {cause}"), how)


def assemble(legs: LegList, how: Reading, fields: Mapping[str, Any]) -> Instance:
    """The instance that has exactly these legs. `fields` are further arguments of `Instance`."""
    has_returns = any(key in fields["city_attributes"] for key in RETURN_COEFFICIENTS)
    legs = _with_costs(legs.both_ways() if how.both_ways else legs, has_returns, how)
    size, vehicles = len(legs.cities), len(legs.vehicles)
    check_leg_arrays(len(legs.values), size, 1, vehicles)
    if (loops := legs.origin == legs.target).any():
        legs = legs.take(~loops)
    _check_values(legs)
    if len(legs.rows):
        check_twins(legs.vehicles, legs.place(int(legs.rows[0]), "vehicle"), how)
    values = {key: one for key, one in legs.values.items() if key not in ("departs", KIND)}
    timed = ~np.isnan(legs.values["departs"]) if KIND in legs.values else None
    position, width = legs.route_positions() if timed is None else _options(legs, values, timed)
    check_leg_arrays(len(values), size, width, vehicles)
    slot = (legs.origin * size + legs.target) * width + position
    cell, shape = slot * vehicles + legs.vehicle, (size, size, width, vehicles)
    arrays = _leg_arrays(attrs.evolve(legs, values=values), cell, shape)
    route_index, departures = None, None
    if width < len(legs.routes) or timed is not None:
        route_index = np.zeros(shape[:3], dtype=np.int64)
        # A timetable has several routes in one position, and the first of them names it.
        order = slice(None) if timed is None else np.lexsort((-legs.route, ~timed))
        route_index.reshape(-1)[slot[order]] = legs.route[order]
    if timed is not None:
        columns = (cell, legs.values["departs"], legs.values[KIND], legs.route)
        departures = Departures.of(int(np.prod(shape)), *(column[timed] for column in columns))
    instance = Instance(
        arrays.pop("cost"),
        arrays.pop("time", None),
        cities=legs.cities,
        routes=legs.routes,
        vehicles=legs.vehicles,
        route_index=route_index,
        leg_attributes={key: one for key, one in arrays.items() if one.dtype != object},
        leg_texts={key: one for key, one in arrays.items() if one.dtype == object},
        departures=departures,
        **fields,
    )
    if not how.is_exact:
        _point_out_dead_ends(legs, instance.name)
    return instance


def _with_costs(legs: LegList, has_returns: bool, how: Reading) -> LegList:
    """Times stand for costs, but not against returns, from which they would be subtracted."""
    if (time := legs.values.get("time")) is None:
        return legs
    if (cost := legs.values.get("cost")) is None:
        how.note_no_costs(is_free=has_returns)
        cost = np.zeros(len(time)) if has_returns else np.where(time <= MAX_MAGNITUDE, time, 0.0)
    return attrs.evolve(legs, values={**legs.values, "cost": np.where(time == np.inf, time, cost)})


def _check_values(legs: LegList) -> None:
    exists = legs.values["cost"] != np.inf
    for key, least in (("cost", -MAX_MAGNITUDE), ("time", 0)):
        column = legs.values.get(key, np.zeros(1))
        if (wrong := exists & ~((column >= least) & (column <= MAX_MAGNITUDE))).any():
            at = int(wrong.argmax())
            if np.isnan(column[at]):
                raise legs.error(at, key, f"has no {key}")
            limits = f"from {least:g} to {MAX_MAGNITUDE:g}"
            raise legs.error(at, key, f"has the {key} {column[at]:g}, but it must be {limits}")


def _options(
    legs: LegList, values: Mapping[str, NDArray[Any]], timed: BoolArray
) -> tuple[IntArray, int]:
    """Positions on the route axis for a timetable, and the length of that axis.

    Rows that differ only in their departure and route share one. They follow the other legs.
    """
    position, width = np.zeros(len(timed), np.int64), 0
    if not timed.all():
        position[~timed], width = legs.take(~timed).route_positions()
    if not timed.any():
        return position, width
    way = (legs.origin * len(legs.cities) + legs.target) * len(legs.vehicles) + legs.vehicle
    ranks = [np.unique(values[key][timed], return_inverse=True)[1] for key in sorted(values)]
    options, option = np.unique(np.column_stack((way[timed], *ranks)), axis=0, return_inverse=True)
    position[timed] = width + option.ravel() - np.searchsorted(options[:, 0], way[timed])
    return position, int(position.max()) + 1


def _leg_arrays(legs: LegList, cell: IntArray, shape: tuple[int, ...]) -> dict[str, NDArray[Any]]:
    """Each column as a leg array. A leg may be listed twice only with the same values."""
    used = np.zeros(int(np.prod(shape)), dtype=bool)
    used[cell] = True
    has_repeats = np.count_nonzero(used) < len(cell)
    arrays: dict[str, NDArray[Any]] = {}
    for key, column in legs.values.items():
        array = np.full(len(used), np.inf, column.dtype)
        array[cell] = column
        arrays[key] = array.reshape(shape).view(Unshared)
        if not has_repeats:
            continue
        stored = array[cell]
        are_absent = (stored != stored) & (column != column)
        if (differs := (stored != column) & ~are_absent).any():
            first = int(differs.argmax())
            last = np.flatnonzero(cell == cell[first])[-1]
            earlier = legs.place(int(legs.rows[first]), key).rpartition(": ")[2]
            here, there = (str(column[at]).removesuffix(".0") for at in (last, first))
            cause = f"is listed twice, with the {key} {here} here and {there} in {earlier}"
            raise legs.error(last, key, cause)
    return arrays


def _point_out_dead_ends(legs: LegList, source: str) -> None:
    size = len(legs.cities)
    linked = np.zeros((size, size), dtype=bool)
    linked.reshape(-1)[legs.origin * size + legs.target] = True
    if KIND not in legs.values and linked.any() and not (linked & linked.T).any():
        warn(f"{source}: no leg has one back; if each stands for both directions, use --both-ways")
        return
    faults = {
        "no leg leaves": ~linked.any(axis=1),
        "no leg reaches": ~linked.any(axis=0),
    }
    for fault, where in faults.items():
        if where.any():
            city = legs.cities[int(where.argmax())]
            alike = difflib.get_close_matches(city, set(legs.cities) - {city}, 1, 0.8)
            hint = f"; is it the same city as {quoted(alike[0])}?" if alike else ""
            warn(f"{source}: {fault} {quoted(city)}, so no round trip can visit it{hint}")
            return
