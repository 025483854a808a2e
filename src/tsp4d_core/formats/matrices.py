"""Legs from square matrices: one for each vehicle and measure."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.legs import UNNAMED, LegList, positions_among, with_missing_legs
from tsp4d_core.formats.messages import FileError
from tsp4d_core.formats.titles import (
    LEG_TITLES,
    WAYS_TO_TRAVEL,
    assign_titles,
    read_title,
    rivalry,
    with_stated_unit,
)
from tsp4d_core.formats.units import LEG_COSTS, LEG_TIMES, Column, Unit
from tsp4d_core.load_options import Reading
from tsp4d_core.model import FloatArray
from tsp4d_core.model.validation import check_leg_arrays

LABEL_ADVICE = "name each by its vehicle and measure, as in 'bus cost' and 'bus time'"
_MEASURES = {key: LEG_TITLES[key] for key in (*LEG_COSTS, *LEG_TIMES, "co2")}
_MOST_FREE_LEGS = 0.2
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
    is_in_order: bool = False  # even if its cities are numbered in another order

    def in_order(self, names: Sequence[str], source: str) -> Matrix:
        """This matrix over the cities of `source`. One with no names of its own takes theirs."""
        if not self.is_named and (self.is_in_order or sorted(names) != sorted(self.names)):
            if len(names) != len(self.names):
                cause = f"the matrix has {len(self.names)} cities, but {source} has {len(names)}"
                raise FileError(f"{self.source}: {cause}")
            return attrs.evolve(self, names=names)
        if list(names) == list(self.names):
            return self
        order = positions_among(names, self.names, "city", lambda _: self.source, source).tolist()
        values = np.full((len(names), len(names)), np.nan)
        values[np.ix_(order, order)] = self.column.values

        def place(*ends: int) -> str:
            lacking = [names[end] for end in ends if end not in order]
            return f"city {quoted(lacking[0])}" if lacking else self.place(*map(order.index, ends))

        return Matrix(self.source, names, attrs.evolve(self.column, values=values), place)

    def place_of_cell(self, cell: int) -> str:
        return f"{self.source}: {self.place(*divmod(cell, len(self.names)))}"


@attrs.frozen
class Label:
    """What the name of a sheet, a file or a field says that its matrix holds."""

    vehicle: str
    measure: str
    unit: Unit = attrs.field(default=Unit(), eq=False)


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
        titles = list(map(read_title, measures.values()))
        for key, positions in assign_titles(titles, _MEASURES, how.column).items():
            first, *rivals = (list(measures)[at] for at in positions)
            if rivals:
                raise InputError(rivalry(key, [first, *rivals]))
            unit = with_stated_unit(key, titles[positions[0]], how.column).unit(key)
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
    chosen = {" ".join(read_title(title).words).lower() for title in how.column.values()}
    for words in (whole, [part for word in whole for part in _cut(word)]):
        for length in range(min(len(words), 5), 0, -1):
            for start in range(len(words) - length + 1):
                run = " ".join(words[start : start + length])
                found = assign_titles([read_title(run)], _MEASURES, how.column)
                if found and (words[start].lower() not in WAYS_TO_TRAVEL or run.lower() in chosen):
                    rest = words[:start] + words[start + length :]
                    return f"{run} ({title.remark})", rest
    return None


def _cut(word: str) -> list[str]:
    """A plain measure is cut from a vehicle that is joined to it."""
    for measure in _PLAIN_WORDS:
        before, found, after = word.lower().partition(measure)
        if found and after in ("", "s"):
            return [word[: len(before)], measure] if before else [measure]
        if found and not before:
            return [measure, word[len(measure) :]]
    return [word]


def columns_of(matrices: Mapping[Label, Matrix], how: Reading) -> dict[str, dict[str, Column]]:
    """Each vehicle's matrices over the same cities, with inf where a number means "no leg"."""
    vehicles: dict[str, dict[str, Matrix]] = {}
    for label, matrix in matrices.items():
        vehicles.setdefault(label.vehicle, {})[label.measure] = matrix
    measures = {label.measure for label in matrices}
    needed: list[str] = [key for key in ("cost", "time") if key in measures]
    if not needed:
        raise InputError(f"no matrix holds costs or times; {LABEL_ADVICE}")
    check_leg_arrays(len(measures), len(next(iter(matrices.values())).names), 1, len(vehicles))
    columns = {}
    for vehicle, own in vehicles.items():
        if lacking := [key for key in needed if key not in own]:
            raise InputError(f"{quoted(vehicle)} has no {lacking[0]} matrix; {LABEL_ADVICE}")
        values = {
            key: with_missing_legs(
                own[key].column.values, key == needed[0], how, own[key].place_of_cell
            )
            for key in needed
        }
        _judge_zeros(list(values.values()), own[needed[0]].source, how)
        columns[vehicle] = {
            key: attrs.evolve(matrix.column, values=values.get(key, matrix.column.values))
            for key, matrix in own.items()
        }
    return columns


def _judge_zeros(measures: list[FloatArray], source: str, how: Reading) -> None:
    """Many legs of no cost and no time are missing ones, or the unused half of a triangle."""
    main = measures[0]
    given = np.isfinite(main)
    free = given & np.all([np.nan_to_num(values) == 0 for values in measures], axis=0)
    below = np.tri(len(main), k=-1, dtype=bool)
    for half in (below, below.T):
        if how.both_ways and not (given & ~free)[half].any() and (given & ~free).any():
            main[half], given[half], free[half] = np.nan, False, False
    if how.missing is None and not how.is_exact and free.sum() > _MOST_FREE_LEGS * given.sum():
        raise FileError(
            f"{source}: {free.sum()} of {given.sum()} legs are 0, so free or missing; "
            "give --missing 0 or --missing none, or --both-ways for a triangle filled with zeros"
        )


def legs_of(
    matrices: Mapping[Label, Matrix], by_vehicle: Mapping[str, Mapping[str, FloatArray]]
) -> LegList:
    """The legs in each vehicle's values. A leg exists where it has a cost, or else a time."""
    vehicles, names = list(by_vehicle), next(iter(matrices.values())).names
    absent = np.broadcast_to(np.nan, (len(names), len(names)))
    stacks = {
        key: np.stack([own.get(key, absent) for own in by_vehicle.values()])
        for key in dict.fromkeys(label.measure for label in matrices)
    }
    main = "cost" if "cost" in stacks else "time"

    def place(row: int, key: str) -> str:
        vehicle, cell = divmod(row, len(names) ** 2)
        main_matrix = matrices[Label(vehicles[vehicle], main)]
        return matrices.get(Label(vehicles[vehicle], key), main_matrix).place_of_cell(cell)

    given = stacks[main] < np.inf
    vehicle, origin, target = np.nonzero(given)
    values = {key: stack[given] for key, stack in stacks.items()}
    codes = (origin, target, np.zeros_like(origin), vehicle)
    return LegList(names, [UNNAMED], vehicles, *codes, values, place, rows=np.flatnonzero(given))


def check_diagonal(rows: str, diagonal: FloatArray) -> None:
    """A matrix has one filler on its diagonal, or 0. A few points or legs with no header do not."""
    numbers = diagonal[np.isfinite(diagonal) & ((diagonal != 0) | (len(diagonal) == 2))]
    if len(diagonal) <= 3 and len(np.unique(numbers)) > 1:
        raise FileError(
            f"{rows} could be a matrix, points or legs; put zeros on the diagonal, or give a "
            "header with x and y, or with from, to and cost"
        )
