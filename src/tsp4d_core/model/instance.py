"""A problem's data."""

from __future__ import annotations

import copy
import datetime
import functools
import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, TypedDict, Unpack

import attrs
import numpy as np
from numpy.typing import ArrayLike

from tsp4d_core.errors import InputError
from tsp4d_core.model import validation
from tsp4d_core.model.arrays import BoolArray, FloatArray, IntArray
from tsp4d_core.model.calendar import unrolled_weeks
from tsp4d_core.model.computed_legs import Legs
from tsp4d_core.model.departures import Departures
from tsp4d_core.model.hours import SECONDS
from tsp4d_core.model.origin import NotedColumns, Origin
from tsp4d_core.model.packed_names import PackedNames
from tsp4d_core.model.rules import RuleOptions, Rules, rules_of
from tsp4d_core.model.validation import TextArray

# What `posed` and `load` set, and the constructor does not take.
POSED_FIELDS = ("spend_all", "home", "rule_options", "origin")
_COLUMN_FIELDS = ("leg_attributes", "city_attributes", "leg_texts", "city_texts")


class TripData(TypedDict, total=False):
    """The arguments of an `Instance` that do not describe its legs."""

    city_attributes: Mapping[str, ArrayLike] | None
    city_texts: Mapping[str, Iterable[object]] | None
    units: Mapping[str, str] | None
    spell_kinds: ArrayLike | None
    horizon: float | None
    begin: datetime.datetime | None
    end: str | None
    has_home: bool
    name: str
    windows: bool
    clock_times: bool


@attrs.frozen(init=False, eq=False, repr=False, slots=False)
class Instance:
    """Cities, the legs between them, and the rules of the trip. Nothing in it can be changed.

    Leg arrays have the shape (N, N, routes, vehicles) and hold `inf` where no leg exists, the
    diagonal included. An *option* is a route and a vehicle as one number, route × vehicles +
    vehicle: the last axis of `cost.reshape(N, N, -1)`.

    Attributes:
        cost, time: leg arrays; `time` is None where the data have no times.
        cities, routes, vehicles: names, as tuples. Very many routes are a tuple-like sequence.
        route_index: None where position r on the route axis is `routes[r]` for all pairs of
            cities. Otherwise (N, N, routes) positions in `routes`, so that a timetable which
            names every train does not widen the axis.
        leg_attributes, city_attributes: further named arrays, NaN where a value is absent.
            The return curves are the city attributes `a`, `b`, `c` and `e`.
        horizon, spend_all: the time limit, and whether all of it must be used.
        home: the index of the city where plans begin.
        rule_options: the rules that `posed` was asked for. `rules` has all that are in force.
        city_texts, leg_texts: columns of text, with "" where a value is absent: a tuple by city,
            and a leg array of `str` objects. A list of names is joined by ";".
        units: the unit of each column that has one, such as {"time": "minutes", "cost": "EUR"}.
            That of `time` holds for all times, and the rates `b`, `c` and `e` are per that unit.
        spell_kinds: (cities, spells), how each spell was written; see `model.departures`. The
            spells are the city attributes `opens` and `closes`, `opens_2` and `closes_2` and so
            on. None if all are plain numbers.
        departures: the timetable, if any leg has one.
        begin: when the trip starts. Clock 0 is that day's 0:00.
        end: the city where the data say that the trip ends, unless an option says otherwise.
        has_home: False if the tour may leave out any city, so long as it keeps the rules. Then
            `home` is only the first city of the smallest `one_of` group.
        windows: the data insist on their opening hours, as `--windows` does.
        clock_times: the input gave clock times, so times are in hours and shown as clock times.
        origin: how it was read from a file, if it was.
    """

    cost: FloatArray
    time: FloatArray | None
    cities: tuple[str, ...]
    routes: Sequence[str]
    vehicles: tuple[str, ...]
    route_index: IntArray | None
    leg_attributes: Mapping[str, FloatArray]
    city_attributes: Mapping[str, FloatArray]
    leg_texts: Mapping[str, TextArray]
    city_texts: Mapping[str, tuple[str, ...]]
    units: Mapping[str, str]
    spell_kinds: IntArray | None
    departures: Departures | None
    horizon: float | None
    begin: datetime.datetime | None
    end: str | None
    has_home: bool
    spend_all: bool
    home: int
    name: str
    rule_options: RuleOptions
    windows: bool
    clock_times: bool
    origin: Origin | None

    def __init__(
        self,
        cost: ArrayLike,
        time: ArrayLike | None = None,
        *,
        cities: Iterable[object] | None = None,
        routes: Iterable[object] | None = None,
        vehicles: Iterable[object] | None = None,
        route_index: ArrayLike | None = None,
        leg_attributes: Mapping[str, ArrayLike] | None = None,
        leg_texts: Mapping[str, ArrayLike] | None = None,
        departures: Departures | None = None,
        **trip: Unpack[TripData],
    ) -> None:
        costs = validation.leg_array("cost", cost)
        size, _, route_count, vehicle_count = costs.shape
        self._set_trip(validation.names("cities", cities, size), trip)
        self._set(
            routes=validation.names("routes", routes, route_count if route_index is None else None),
            vehicles=tuple(validation.names("vehicles", vehicles, vehicle_count)),
        )
        if route_index is not None:
            shape = costs.shape[:3]
            route_index = validation.checked_route_index(route_index, shape, len(self.routes))
        self._set(route_index=route_index)
        self._set(cost=validation.checked_costs(costs, self.leg_label))
        missing = self.cost == np.inf
        if time is not None:
            time = validation.leg_array("time", time, self.cost)
            time = validation.checked_times(time, missing, self.leg_label)
        self._set(
            time=time,
            leg_attributes={
                key: validation.masked(validation.leg_array(key, values, self.cost), missing)
                for key, values in (leg_attributes or {}).items()
            },
            leg_texts={
                key: validation.leg_text(key, texts, missing)
                for key, texts in (leg_texts or {}).items()
            },
            departures=validation.checked_departures(departures, missing, len(self.routes)),
        )
        self._note_reads_in(set())

    def _set_trip(self, cities: Sequence[str], trip: TripData) -> None:
        """Set all that does not describe the legs."""
        for key in trip.keys() - TripData.__annotations__.keys():
            raise TypeError(f"an Instance has no argument {key!r}")
        cities, end = tuple(cities), trip.get("end")
        on_cities, texts = trip.get("city_attributes") or {}, trip.get("city_texts") or {}
        self._set(
            cities=cities,
            city_attributes={k: validation.city_array(k, v, cities) for k, v in on_cities.items()},
            city_texts={k: validation.city_text(k, v, len(cities)) for k, v in texts.items()},
            units=validation.checked_units(trip.get("units") or {}),
            spell_kinds=validation.checked_spell_kinds(trip.get("spell_kinds"), len(cities)),
            horizon=validation.checked_horizon(trip.get("horizon")),
            begin=trip.get("begin"),
            end=None if end is None else validation.known_name("city", str(end), cities),
            has_home=bool(trip.get("has_home", True)),
            name=trip.get("name", "instance"),
            windows=bool(trip.get("windows")),
            clock_times=bool(trip.get("clock_times")),
            departures=None,
            spend_all=False,
            rule_options=RuleOptions(),
            origin=None,
        )
        groups = () if self.has_home else self.city_texts.get("one_of", ())
        sizes = Counter(filter(None, groups))
        self._set(home=groups.index(min(sizes, key=sizes.__getitem__)) if sizes else 0)

    def _note_reads_in(self, read: set[str]) -> None:
        for key in _COLUMN_FIELDS:
            self._set(**{key: MappingProxyType(NotedColumns(getattr(self, key), read))})
        self._set(_read=read)

    @property
    def attributes_read(self) -> frozenset[str]:
        """The columns that were asked for by name since this instance was made or posed."""
        return frozenset(vars(self)["_read"])

    def _set(self, **fields: Any) -> None:
        vars(self).update(fields)

    @property
    def cost_legs(self) -> Legs:
        """`cost`, or `ComputedLegs` in its place on a large instance from coordinates."""
        return self.cost

    @property
    def time_legs(self) -> Legs | None:
        """`time`, or `ComputedLegs` in its place on a large instance from coordinates."""
        return self.time

    @property
    def size(self) -> int:
        """The number of cities."""
        return len(self.cities)

    @property
    def option_count(self) -> int:
        """Routes × vehicles: the most legs between two cities."""
        return int(self.cost.shape[2] * self.cost.shape[3])

    @property
    def time_unit(self) -> str | None:
        """The unit of all times, such as "minutes", if the data name one."""
        return self.units.get("time", "hours" if self.clock_times else None)

    @property
    def day(self) -> float:
        """The length of a day in the unit of time. With no unit, times are in hours."""
        return SECONDS["days"] / SECONDS[self.time_unit or "hours"]

    def city_text(self, name: str) -> tuple[str, ...]:
        """A city column as text, even if all its cells are numbers; all "" if there is none."""
        if name in self.city_texts:
            return self.city_texts[name]
        numbers = self.city_attributes.get(name, np.full(self.size, np.nan))
        return tuple("" if np.isnan(number) else f"{number:.15g}" for number in numbers)

    @property
    def has_returns(self) -> bool:
        """Whether any of `a`, `b`, `c` and `e` is given."""
        return any(key in self.city_attributes for key in validation.RETURN_COEFFICIENTS)

    @functools.cached_property
    def rules(self) -> Rules:
        """The rules that the city columns and the options of `posed` put in force."""
        return rules_of(self)

    @functools.cached_property
    def is_complete(self) -> bool:
        """Whether every leg between two different cities exists."""
        return all(np.count_nonzero(row == np.inf) == self.option_count for row in self.cost)

    @functools.cached_property
    def is_symmetric(self) -> bool:
        """Whether every leg has the same cost, time and attributes in both directions."""
        return all(
            np.array_equal(array[city], array[:, city], equal_nan=True)
            for array in self.leg_arrays().values()
            for city in range(self.size)
        )

    @functools.cached_property
    def digest(self) -> str:
        """A SHA-256 of the data and the horizon. The instance's own name is no part of it."""
        if not (further := self._further_data()):
            return self.digest_of_numbers
        return hashlib.sha256(json.dumps([self.digest_of_numbers, further]).encode()).hexdigest()

    def _further_data(self) -> dict[str, Any]:
        further = {
            "city_texts": sorted(self.city_texts.items()),
            "leg_texts": sorted((key, texts.tolist()) for key, texts in self.leg_texts.items()),
            "spell_kinds": self.spell_kinds is not None and self.spell_kinds.tolist(),
            "departures": self.departures and self.departures.table().tolist(),
            "begin": self.begin and self.begin.isoformat(),
            "end": self.end,
            "no_home": not self.has_home,
        }
        return {key: value for key, value in further.items() if value}

    @functools.cached_property
    def digest_of_numbers(self) -> str:
        """The part of the digest that covers the names, the arrays of numbers and the horizon."""
        return self._digest_of({key: [array] for key, array in self.leg_arrays().items()})

    def _digest_of(self, on_legs: Mapping[str, Iterable[FloatArray]]) -> str:
        """The digest, given each leg array in parts."""
        on_cities = [(key, [array]) for key, array in sorted(self.city_attributes.items())]
        arrays = [*sorted(on_legs.items()), *on_cities]
        routes = PackedNames.of(self.routes)
        header = [self.cities, len(routes), self.vehicles, self.horizon, [k for k, _ in arrays]]
        digest = hashlib.sha256(json.dumps(header).encode())
        digest.update(routes.bounds.astype("<i8", copy=False).data)
        digest.update(routes.utf8)
        for _, parts in arrays:
            for part in parts:
                digest.update(part.astype("<f8", copy=False).data)
        if self.route_index is not None:
            digest.update(self.route_index.astype("<i8", copy=False).data)
        return digest.hexdigest()

    def leg_arrays(self) -> dict[str, FloatArray]:
        """Every leg array by name: `cost`, `time` if there is one, and the attributes."""
        times = {} if self.time is None else {"time": self.time}
        arrays = {"cost": self.cost, **times, **dict(self.leg_attributes.items())}
        return NotedColumns(arrays, vars(self)["_read"])

    def city_index(self, name: str) -> int:
        """The position of the city of this name."""
        return self._city_positions[validation.known_name("city", name, self._city_positions)]

    @functools.cached_property
    def _city_positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.cities)}

    def option_names(self, origin: int, target: int, option: int) -> tuple[str, str]:
        """The names of a leg's route, or of its first departure's, and of its vehicle."""
        route, vehicle = divmod(option, len(self.vehicles))
        if self.route_index is not None:
            route = int(self.route_index[origin, target, route])
        if self.departures is not None:
            leg = (origin * self.size + target) * self.option_count + option
            first, stop = self.departures.bounds[leg : leg + 2]
            route = int(self.departures.routes[first]) if first < stop else route
        return self.routes[route], self.vehicles[vehicle]

    def leg_label(self, origin: int, target: int, route: int, vehicle: int) -> str:
        """The leg at this index of a leg array, in words for a message."""
        names = self.option_names(origin, target, route * len(self.vehicles) + vehicle)
        ends = f"leg {self.cities[origin]!r} -> {self.cities[target]!r}"
        return f"{ends} (route {names[0]!r}, vehicle {names[1]!r})"

    def replace(self, **changes: Any) -> Instance:
        """A new instance with some of the constructor's arguments changed."""
        arguments = attrs.asdict(
            self, recurse=False, filter=lambda f, _: f.name not in POSED_FIELDS
        )
        return self._posed_alike(Instance(**{**arguments, **changes}))

    def _posed_alike(self, changed: Instance) -> Instance:
        rules = {key: getattr(self, key) for key in POSED_FIELDS}
        if not changed.has_home and self.has_home:
            del rules["home"]
        elif self.home and changed.size != self.size:  # the position would be another city's
            rules["home"] = changed.city_index(self.cities[self.home])
        changed._set(**rules)
        changed._note_reads_in(vars(self)["_read"])
        return changed

    def posed(
        self,
        *,
        horizon: float | None = None,
        spend_all: bool = False,
        route: str | None = None,
        vehicle: str | None = None,
        start: str | None = None,
        **rules: Any,
    ) -> Instance:
        """This instance with the problem options of `solve` applied. Others stay as they are."""
        posed = self if route is None else self._on_route(str(route))
        posed = copy.copy(posed if vehicle is None else posed._by_vehicle(str(vehicle)))
        if horizon is not None:
            posed._set(horizon=validation.checked_horizon(horizon))
            vars(posed).pop("digest", None)
            vars(posed).pop("digest_of_numbers", None)
        if start is not None:
            posed._set(home=self.city_index(str(start)))
        posed._set(spend_all=bool(spend_all) or self.spend_all)
        posed._set(rule_options=self.rule_options.updated(rules))
        vars(posed).pop("rules", None)
        if weeks := unrolled_weeks(posed):
            posed = posed.replace(**weeks)
        posed._note_reads_in(set())
        return posed

    def read_from(self, origin: Origin) -> Instance:
        """This instance, with the record of how it was read."""
        read = copy.copy(self)
        read._set(origin=origin)
        return read

    def _on_route(self, name: str) -> Instance:
        route = tuple(self.routes).index(validation.known_name("route", name, self.routes))
        index = np.arange(len(self.routes)) if self.route_index is None else self.route_index
        # Unused positions of a route index may repeat a name, so only real legs count.
        chosen = (index == route)[..., None] & (self.cost < np.inf)
        if self.departures is not None:  # the route may run at several fares, so the axis stays
            boarded = self.departures.only(self.departures.routes == route)
            chosen.flat[self.departures.legs] = False
            chosen.flat[boarded.legs] = True
            return self.replace(cost=np.where(chosen, self.cost, np.inf), departures=boarded)
        position = chosen.argmax(axis=2, keepdims=True)
        return self._with_legs(
            lambda array: np.take_along_axis(array, position, axis=2),
            cost=np.min(self.cost, axis=2, keepdims=True, where=chosen, initial=np.inf),
            routes=[self.routes[route]],
            route_index=None,
        )

    def _by_vehicle(self, name: str) -> Instance:
        at = self.vehicles.index(validation.known_name("vehicle", name, self.vehicles))
        return self._with_legs(
            lambda array: array[..., [at]],
            vehicles=[self.vehicles[at]],
            departures=self.departures and self.departures.by_vehicle(at, len(self.vehicles)),
        )

    def _with_legs(self, pick: Callable[[Any], Any], **changes: Any) -> Instance:
        """A new instance with `pick` of each leg array."""
        picked = {
            "cost": pick(self.cost),
            "time": None if self.time is None else pick(self.time),
            "leg_attributes": {key: pick(array) for key, array in self.leg_attributes.items()},
            "leg_texts": {key: pick(array) for key, array in self.leg_texts.items()},
        }
        return self.replace(**picked | changes)

    def require_leg_array(self, name: str) -> FloatArray:
        """The leg array of this name; an error if any existing leg lacks a finite value."""
        arrays = self.leg_arrays()
        if name not in arrays:
            raise InputError(f"the legs have no {name!r}, only {', '.join(arrays)}")
        self.refuse_legs(name, ~np.isfinite(arrays[name]), "is missing")
        return arrays[name]

    def refuse_legs(self, name: str, wrong: BoolArray, complaint: str) -> None:
        """Raise `InputError` for the first existing leg that `wrong` marks, if there is one."""
        wrong = wrong & (self.cost < np.inf)
        if wrong.any():
            at = tuple(map(int, np.unravel_index(wrong.argmax(), wrong.shape)))
            value = self.leg_arrays()[name][at]
            shown = f" ({value:g})" if np.isfinite(value) else ""
            raise InputError(f"{self.leg_label(*at)}: {name}{shown} {complaint}")

    def __repr__(self) -> str:
        routes = self.option_count // len(self.vehicles)
        size = f"{self.size} cities, {routes} routes, {len(self.vehicles)} vehicles"
        return f"<Instance {self.name!r}: {size}, horizon {self.horizon}>"

    def __copy__(self) -> Instance:
        twin = object.__new__(type(self))
        twin._set(**vars(self))
        return twin

    def __deepcopy__(self, memo: object) -> Instance:
        return self

    def __getstate__(self) -> dict[str, Any]:
        state = attrs.asdict(self, recurse=False)
        return state | {key: dict(state[key].items()) for key in (*_COLUMN_FIELDS, "units")}

    @staticmethod
    def _rebuilt(arguments: dict[str, Any]) -> Instance:
        return Instance(**arguments)

    def __setstate__(self, state: dict[str, Any]) -> None:
        rules = {key: state.pop(key) for key in POSED_FIELDS}
        self._set(**vars(self._rebuilt(state)) | rules)
