"""An instance as a leg table and a city table, or as a city table and its modes."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from tsp4d_core.formats.file_names import city_file_beside, delimiter_of
from tsp4d_core.formats.legs import LEG_KEYS, list_legs
from tsp4d_core.formats.losses import storable_attributes
from tsp4d_core.formats.messages import listed
from tsp4d_core.formats.output import (
    as_text_cell,
    atomic_write,
    csv_bytes,
)
from tsp4d_core.formats.output_folder import OutputFolder
from tsp4d_core.formats.places import saved_as_places
from tsp4d_core.formats.quantities import quantity
from tsp4d_core.formats.spells import as_spells
from tsp4d_core.formats.titles import (
    CITY_TITLES,
    LEG_TITLES,
    assign_titles,
    column_key,
    regular_spelling,
)
from tsp4d_core.formats.units import TIMES_OF_DAY
from tsp4d_core.formats.workbook_writer import write_workbook
from tsp4d_core.load_options import Reading
from tsp4d_core.model import FloatArray, Instance
from tsp4d_core.model.coordinates import CoordinateInstance
from tsp4d_core.model.geometry import GREAT_CIRCLE, PLANE
from tsp4d_core.model.hours import is_hours_column
from tsp4d_core.model.modes import MODE_NAMES, MODE_NUMBERS

_LONGEST_CELL = 32_767
_DOUBTFUL = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_UNSTORABLE = re.compile(r"^\s|\s$|^$|[\0\r\ud800-\udfff\ufffe\uffff]")
_LEG_TITLES = {*LEG_KEYS, "cost", "time", "horizon"}

Columns = Mapping[str, Sequence[str] | FloatArray]


def write_tables(instance: Instance, path: Path, losses: list[str]) -> None:
    if (places := saved_as_places(instance)) is None:
        sheets = dict(zip(("legs", "cities"), _columns(instance, losses), strict=True))
    else:
        sheets = _place_columns(places, losses)
    first, second = sheets.values()
    beside = city_file_beside(path, list(sheets)[1])
    if beside is None:
        write_workbook(sheets, path)
        return
    delimiter = delimiter_of(path)
    # Neither file takes its place before both are written.
    with atomic_write(path) as file:
        file.write(csv_bytes(_text_rows(first), delimiter))
        file.flush()
        OutputFolder(beside.parent).write({beside.name: csv_bytes(_text_rows(second), delimiter)})


def _place_columns(instance: CoordinateInstance, losses: list[str]) -> dict[str, Columns]:
    """The cities with their coordinates, and the modes."""
    on_cities = storable_attributes(
        instance, losses, on_legs=lambda _: False, on_cities=lambda key: _keeps_on(instance, key)
    )[1]
    if (kind := instance.geometry.kind) not in (PLANE, GREAT_CIRCLE):
        losses.append(f"the distance {kind} (x and y now give straight lines)")
    _note_odd_names(instance, losses)
    rows = instance.modes.rows
    modes: dict[str, Sequence[str] | FloatArray] = {k: [r[k] for r in rows] for k in MODE_NAMES}
    for key in MODE_NUMBERS:
        if any(key in row for row in rows):
            modes[key] = np.array([row.get(key, np.nan) for row in rows])
    return {"cities": _city_columns(instance, on_cities), "modes": modes}


def _keeps_on(instance: Instance, key: str) -> bool:
    return key not in {*_LEG_TITLES, "city"} and _keeps(key, instance.city_attributes[key])


def _note_odd_names(instance: Instance, losses: list[str]) -> None:
    names = [*instance.cities, *instance.routes, *instance.vehicles]
    if odd := [name for name in names if not _comes_back(name)]:
        losses.append(f"the exact spelling of {listed(odd)}")


def _columns(instance: Instance, losses: list[str]) -> tuple[Columns, Columns]:
    exists = instance.cost < np.inf

    def on_leg(key: str) -> bool:
        return key not in _LEG_TITLES and _keeps(key, instance.leg_attributes[key][exists])

    on_legs, on_cities = storable_attributes(
        instance, losses, on_legs=on_leg, on_cities=lambda key: _keeps_on(instance, key)
    )
    legs = list_legs(instance, on_legs, losses, declared=False)
    _note_odd_names(instance, losses)
    leg_columns: Columns = {**legs.labels(), **legs.values}
    tables = leg_columns, _city_columns(instance, on_cities)
    for columns, vocabulary in zip(tables, (LEG_TITLES, CITY_TITLES), strict=True):
        for key, (at, *_) in assign_titles(list(columns), vocabulary, Reading()).items():
            if (title := list(columns)[at]) != key:
                losses.append(f"the meaning of {title!r}, which is read back as {key!r}")
    return tables


def _city_columns(instance: Instance, attributes: dict[str, FloatArray]) -> Columns:
    """One row per city, or per spell where a city has several."""
    rows = np.arange(instance.size)
    if spells := as_spells(attributes, instance.size):
        rows = np.repeat(rows, [len(own) or 1 for own in spells])
        ends = np.array([spell for own in spells for spell in own or [(np.nan, np.nan)]])
        attributes = {k: values[rows] for k, values in attributes.items() if not is_hours_column(k)}
        attributes |= {"opens": ends[:, 0], "closes": ends[:, 1]}
    if instance.horizon is not None:
        attributes["horizon"] = np.array([instance.horizon] + [np.nan] * (len(rows) - 1))
    columns: dict[str, Sequence[str] | FloatArray] = {"city": [instance.cities[at] for at in rows]}
    for key, values in attributes.items():
        columns[key] = _on_clock(values) if instance.clock_times and key in TIMES_OF_DAY else values
    if instance.windows:
        columns["keep_hours"] = ["yes"] + [""] * (len(rows) - 1)
    return columns


def _on_clock(hours: FloatArray) -> Sequence[str] | FloatArray:
    """As clock times, if they come back exactly."""
    minutes = (np.nan_to_num(hours, posinf=0, neginf=0).clip(-1e9, 1e9) * 60).round().tolist()
    texts = [f"{count // 60:.0f}:{count % 60:02.0f}" for count in minutes]
    texts = ["" if np.isnan(time) else text for time, text in zip(hours, texts, strict=True)]
    again = [quantity(text).with_point for text in texts]
    return texts if np.array_equal(again, hours, equal_nan=True) else hours


def _comes_back(name: str) -> bool:
    return (
        len(name) < _LONGEST_CELL
        and not _UNSTORABLE.search(name)
        and regular_spelling(name) == name
    )


def _keeps(key: str, values: FloatArray) -> bool:
    """Whether a reader would find this column again, under the same name."""
    plain = column_key(key) == key and _comes_back(key)
    return plain and not np.isnan(values).all()


def _text_rows(columns: Columns) -> Iterator[Sequence[str]]:
    yield [as_text_cell(title) for title in columns]
    cells = (
        map(_number_text, column.tolist())
        if isinstance(column, np.ndarray)
        else map(as_text_cell, column)
        for column in columns.values()
    )
    yield from zip(*cells, strict=True)


def _number_text(number: float) -> str:
    """1.234 is written as 1.2340, which nobody takes for a thousand."""
    text = "" if math.isnan(number) else repr(number).removesuffix(".0")
    return f"{text}0" if _DOUBTFUL.fullmatch(text) else text
