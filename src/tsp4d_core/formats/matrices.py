"""Legs from square matrices: one for each vehicle and measure."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats.legs import UNNAMED, LegList, Provenance
from tsp4d_core.formats.limits import check_leg_arrays
from tsp4d_core.formats.messages import PlacedError, quoted, warn
from tsp4d_core.formats.titles import (
    LEG_TITLES,
    WAYS_TO_TRAVEL,
    assign_titles,
    read_title,
    rivalry,
    stated_unit,
)
from tsp4d_core.formats.units import LEG_TIMES, Column, in_one_unit
from tsp4d_core.load_options import Reading
from tsp4d_core.model import FloatArray

LABEL_ADVICE = "name each by its vehicle and measure, as in 'bus cost' and 'bus time'"
_MEASURES = {key: LEG_TITLES[key] for key in ("cost", "time")}
_FURTHER = ("co2", "cost_low", "cost_high", *LEG_TIMES[1:])
_PLAIN_WORDS = ("cost", "time", "price", "fare", "duration", "distance")
_FILLERS = ("by", "of", "for", "per", "matrix", "table")


@attrs.frozen(eq=False)
class Matrix:
    """Values from each city to each, NaN where there is none. `place` says where one stands."""

    source: str
    names: Sequence[str]
    column: Column
    place: Callable[[int, int], str]
    is_named: bool = True

    def in_order(self, names: Sequence[str], source: str) -> Matrix:
        """This matrix over the cities of `source`. One with no names of its own takes theirs."""
        if not self.is_named and sorted(names) != sorted(self.names):
            if len(names) != len(self.names):
                raise PlacedError(
                    f"{self.source}: the matrix has {len(self.names)} cities, but {source} has "
                    f"{len(names)}"
                )
            return attrs.evolve(self, names=names)
        if list(names) == list(self.names):
            return self
        position = {name: at for at, name in enumerate(names)}
        for name in self.names:
            if name not in position:
                cause = unknown_name("city", name, names)
                raise PlacedError(
                    f"{self.source}: a city is not in the city table ({source}): {cause}"
                )
        order = [position[name] for name in self.names]
        values = np.full((len(names), len(names)), np.nan)
        values[np.ix_(order, order)] = self.column.values

        def place(*ends: int) -> str:
            lacking = [names[end] for end in ends if end not in order]
            return f"city {quoted(lacking[0])}" if lacking else self.place(*map(order.index, ends))

        return Matrix(self.source, names, attrs.evolve(self.column, values=values), place)


@attrs.frozen
class Label:
    """What the name of a sheet, a file or a field says that its matrix holds."""

    vehicle: str
    measure: str
    unit: str = ""


UNLABELLED = Label(UNNAMED, "")


def read_labels(names: Sequence[str], how: Reading) -> dict[str, Label]:
    """The labels among `names`: "Bus fares", "time_train (min)" and "costbus" all are."""
    parts = {name: found for name in names if (found := _split(name, how))}
    others = [{word.lower() for word in words} for _, words in parts.values()]
    shared = set.intersection(*others) if parts else set()
    shared = shared if all(words - shared for words in others) else set()  # such as "2024"
    spelling: dict[str, str] = {}
    vehicles: dict[str, dict[str, str]] = {}
    for name, (measure, words) in parts.items():
        # Beside "cost", the "driving" of "driving time" is no vehicle.
        plain = [word for word in words if word.lower() not in WAYS_TO_TRAVEL]
        kept = plain if set(map(str.lower, plain)) in others else words
        vehicle = " ".join(word for word in kept if word.lower() not in shared) or UNNAMED
        vehicles.setdefault(spelling.setdefault(vehicle.lower(), vehicle), {})[name] = measure
    labels = {}
    for vehicle, measures in vehicles.items():
        titles = list(measures.values())
        for key, positions in assign_titles(titles, _MEASURES, how).items():
            first, *rivals = (list(measures)[at] for at in positions)
            if rivals:
                raise InputError(rivalry(key, [first, *rivals]))
            unit = stated_unit(key, read_title(titles[positions[0]]), how)
            labels[first] = Label(vehicle, key, unit)
    return labels


def _split(name: str, how: Reading) -> tuple[str, list[str]] | None:
    """The longest run of words that is a measure, as a title, and the other words."""
    title = read_title(name)
    whole = [word for word in title.words if word.lower() not in _FILLERS]
    whole = [
        word[:-1] if word.lower()[:-1] in _PLAIN_WORDS and word[-1] in "sS" else word
        for word in whole
    ]
    known = {*_MEASURES, *_FURTHER, *(read_title(key).key for key in how.column)}
    chosen = {" ".join(read_title(title).words).lower() for title in how.column.values()}
    for words in (whole, [part for word in whole for part in _cut(word)]):
        for length in range(min(len(words), 4), 0, -1):
            for start in range(len(words) - length + 1):
                run = " ".join(words[start : start + length])
                found = known.intersection(assign_titles([run], _MEASURES, how))
                if found and (words[start].lower() not in WAYS_TO_TRAVEL or run.lower() in chosen):
                    rest = words[:start] + words[start + length :]
                    return f"{run} ({' '.join(title.remarks)})", rest
    return None


def _cut(word: str) -> list[str]:
    """A plain measure is cut from a vehicle that is joined to it."""
    for measure in _PLAIN_WORDS:
        before, found, after = word.lower().partition(measure)
        if found and after in ("", "s"):
            return [*[word[: len(before)]] * bool(before), measure]
        if found and not before:
            return [measure, word[len(measure) :]]
    return [word]


def legs_of(
    labelled: Mapping[Label, Matrix], on_cities: Mapping[str, Column], source: str, how: Reading
) -> tuple[LegList, Provenance, dict[str, FloatArray]]:
    """The legs in matrices over the same cities, and the cities' values in the same unit."""
    matrices = {(label.vehicle, label.measure): matrix for label, matrix in labelled.items()}
    vehicles, measures = (list(dict.fromkeys(side)) for side in zip(*matrices, strict=True))
    if not (needed := [key for key in _MEASURES if key in measures]):
        raise InputError(f"no matrix holds costs or times; {LABEL_ADVICE}")
    for vehicle, key in ((vehicle, key) for vehicle in vehicles for key in needed):
        if (vehicle, key) not in matrices:
            raise InputError(f"the vehicle {quoted(vehicle)} has no {key} matrix; {LABEL_ADVICE}")
    names = next(iter(matrices.values())).names
    shape = (len(vehicles), len(names), len(names))
    check_leg_arrays(len(measures), len(names), 1, len(vehicles))
    groups = [{k: matrices[v, k].column for k in measures if (v, k) in matrices} for v in vehicles]
    *by_vehicle, city_values = in_one_unit([*groups, on_cities], source, how)
    absent = np.broadcast_to(np.nan, shape[1:])
    stacks = {key: np.stack([own.get(key, absent) for own in by_vehicle]) for key in measures}

    def place(row: int, key: str) -> str:
        vehicle, origin, target = map(int, np.unravel_index(row, shape))
        matrix = matrices[vehicles[vehicle], key if key in measures else needed[0]]
        return f"{matrix.source}: " * (matrix.source != source) + matrix.place(origin, target)

    provenance = Provenance(source, place)
    given = ~np.isnan(stacks[needed[0]])
    if len(needed) > 1:
        has_cost, has_time = (stacks[key] < np.inf for key in needed)
        given = has_cost & has_time
        if len(halves := np.flatnonzero(has_cost != has_time)):
            lacking = "time" if has_cost.flat[halves[0]] else "cost"
            cause = f"no {lacking}; legs with only a cost or only a time are left out"
            warn(provenance.message(halves[0], lacking, f"{cause} ({len(halves)} in all)"))
    vehicle_at, origin, target = np.nonzero(given)
    values = {key: stack[given] for key, stack in stacks.items()}
    codes = (origin, target, np.zeros_like(origin), vehicle_at)
    legs = LegList(names, [UNNAMED], vehicles, *codes, values, np.flatnonzero(given))
    return legs, provenance, city_values


def point_out_diagonal(rows: str, diagonal: FloatArray) -> None:
    """A matrix has one filler on its diagonal, or 0. Two points, as x and y, rarely do."""
    numbers = diagonal[np.isfinite(diagonal) & ((diagonal != 0) | (len(diagonal) == 2))]
    if len(np.unique(numbers)) > 1:
        warn(
            f"{rows} are read as a matrix, and the numbers on its diagonal are ignored "
            "(a leg table needs a header with from, to and cost, and points one with x and y)"
        )
