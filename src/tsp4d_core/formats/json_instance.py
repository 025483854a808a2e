"""Instances as JSON."""

from __future__ import annotations

import difflib
import functools
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats.file_names import instance_name
from tsp4d_core.formats.json_cities import read_city_words
from tsp4d_core.formats.json_document import checked_document, document_text, parse_json
from tsp4d_core.formats.json_matrices import holds_matrices, read_json_matrices
from tsp4d_core.formats.legs import LEG_KEYS, UNNAMED, LegList, Provenance, assemble, list_legs
from tsp4d_core.formats.losses import storable_attributes
from tsp4d_core.formats.messages import quoted, warn
from tsp4d_core.formats.output import write_text
from tsp4d_core.formats.places import coordinate_keys, from_places, mode_rows, saved_as_places
from tsp4d_core.formats.quantities import quantity
from tsp4d_core.formats.spells import as_spells, with_midnight_as_end
from tsp4d_core.formats.text import read_text
from tsp4d_core.formats.titles import (
    CITY_TITLES,
    LEG_TITLES,
    Vocabulary,
    assign_titles,
    column_key,
    read_title,
    rivalry,
    stated_unit,
)
from tsp4d_core.formats.units import Column, in_one_unit, is_time
from tsp4d_core.load_options import Reading
from tsp4d_core.model import FloatArray, Instance, IntArray, check_size
from tsp4d_core.model.hours import is_hours_column
from tsp4d_core.model.modes import Modes
from tsp4d_core.model.validation import RETURN_COEFFICIENTS, names

_FORMAT = "tsp4d-instance"
_FLAGS = ("windows", "clock_times")
_KEYS = (
    "format",
    "version",
    "horizon",
    *_FLAGS,
    "cities",
    "routes",
    "vehicles",
    "legs",
    "modes",
    "distance",
)
_ALWAYS_NUMBERS = {"cities": (*RETURN_COEFFICIENTS, "opens", "closes"), "legs": ("cost", "time")}
_MOST_FIELDS = 1000

Records = list[dict[str, Any]]


def looks_like_json(start: str) -> bool:
    return re.match(r'\s*(\{\s*"|\[\s*[\[{])', start) is not None


def read_json(path: Path, how: Reading) -> Instance:
    parsed = parse_json(read_text(path, how.encoding))
    if holds_matrices(parsed):
        return read_json_matrices(parsed, path, how)
    document = checked_document(parsed, _FORMAT)
    for key in document.keys() - _KEYS:
        if meant := difflib.get_close_matches(key.lower(), set(_KEYS) - set(document), 1, 0.8):
            raise unknown_name("key", key, meant)
        if not isinstance(document[key], str):  # text is a remark
            how.unread[f"field {quoted(key)}"] = "only cities and legs have attributes"
    cities = _records(document, "cities")
    has_legs = "legs" in document or not coordinate_keys(_fields(cities))
    legs = _records(document, "legs") if has_legs else []
    for key in document.keys() & {"modes", "distance"} if has_legs else ():
        how.unread[f"field {quoted(key)}"] = "it applies where there are no legs"
    # A file that names its format follows our spelling, so its other fields are attributes.
    how.is_exact = "format" in document
    spelling = attrs.evolve(how, literal=how.literal or "format" in document)
    cities, city_titles = _renamed(cities, CITY_TITLES, spelling)
    legs, leg_titles = _renamed(legs, LEG_TITLES, spelling)
    for title in set(how.column.values()) - {*city_titles.values(), *leg_titles.values()}:
        raise InputError(f"--column: no city or leg has the field {title!r}")
    hours = {} if how.literal else read_city_words(cities, how)
    how.titles |= dict.fromkeys(hours, city_titles.get("hours", city_titles.get("opens", "hours")))
    of_legs = _columns(path, legs, "legs", leg_titles, how)
    of_cities = with_midnight_as_end(_columns(path, cities, "cities", city_titles, how) | hours)
    groups = [of_legs, of_cities, _horizon(document.get("horizon"), path, how)]
    values, on_cities, of_trip = in_one_unit(groups, str(path), how)
    how.clock_times |= document.get("clock_times") is True
    how.windows = document.get("windows") is True
    fields: dict[str, Any] = {key: value.item() for key, value in of_trip.items()}
    fields["name"] = instance_name(path)
    if has_legs:
        _point_out_unnamed_vehicle(legs, path)
        provenance = Provenance(str(path), lambda row, key: f"legs[{row}].{key}")
        listed = _leg_list(document, cities, legs, values)
        return assemble(listed, provenance, how, city_attributes=on_cities, **fields)
    is_named = any("name" in city for city in cities)
    return from_places(
        on_cities,
        None if document.get("modes") is None else Modes.of(_records(document, "modes")),
        lambda row, key: f"cities[{row}].{key}",
        document.get("distance"),
        cities=_texts(cities, "cities", "name", None) if is_named else None,
        windows=how.windows,
        clock_times=how.clock_times,
        **fields,
    )


def _leg_list(
    document: Mapping[str, Any], cities: Records, legs: Records, values: dict[str, FloatArray]
) -> LegList:
    check_size(len(cities))
    city_names = names("cities", _texts(cities, "cities", "name", None), None)
    routes, route = _coded(legs, "route", _declared(document, "routes"))
    vehicles, vehicle = _coded(legs, "vehicle", _declared(document, "vehicles"))
    origin, target = (_coded(legs, key, city_names)[1] for key in ("from", "to"))
    if "time" not in values:
        values = {"cost": np.full(len(legs), np.nan)} | values
    codes, shared = (origin, target, route, vehicle), document.get("routes") is not None
    return LegList(city_names, routes, vehicles, *codes, values, shared_routes=shared)


def _renamed(
    records: Records, vocabulary: Vocabulary, how: Reading
) -> tuple[Records, dict[str, str]]:
    """The records with our names for the fields that have other titles, and those titles."""
    fields = _fields(records)
    known, titles = {*vocabulary, *map(column_key, how.column)} - {"city"}, {}

    def suits(key: str, at: int) -> bool:
        values = (record.get(fields[at]) for record in records)
        return key in LEG_KEYS or any(re.search(r"[0-9]", str(value)) for value in values)

    for key, positions in assign_titles(fields, vocabulary, how, suits).items():
        found = [fields[at] for at in positions]
        has_unit = not how.literal and key not in found and bool(read_title(found[0]).remarks)
        is_other = column_key(found[0]) != key or has_unit or found[0] in how.column.values()
        if key in known and is_other:
            if len(found) > 1:
                raise InputError(rivalry(key, found))
            titles[key] = found[0]
    for record in records if titles else ():
        record |= {key: record.pop(title, None) for key, title in titles.items()}
    return records, titles


def _fields(records: Records) -> list[str]:
    return list(dict.fromkeys(itertools.chain.from_iterable(records)))


def _point_out_unnamed_vehicle(legs: Records, path: Path) -> None:
    lacking = [row for row, leg in enumerate(legs) if leg.get("vehicle") is None]
    if 0 < len(lacking) < len(legs):
        warn(f"{path}: legs[{lacking[0]}] has no vehicle, unlike others, so it gets {UNNAMED!r}")


def write_json(instance: Instance, path: Path, losses: list[str]) -> None:
    on_legs, on_cities = storable_attributes(
        instance,
        losses,
        on_legs=lambda key: key not in {*LEG_KEYS, "cost", "time"},
        on_cities=lambda key: key != "name",
    )
    if (places := saved_as_places(instance)) is None:
        legs = list_legs(instance, on_legs, losses, declared=True)
        routes = list(instance.routes) if legs.shared_routes else None
        ways: dict[str, Any] = {"routes": routes, "vehicles": instance.vehicles}
        leg_records = list(_as_records(legs.labels(), legs.values, losses))
    else:
        ways, leg_records = {"distance": places.geometry.kind, "modes": mode_rows(places)}, None
    labels: dict[str, Sequence[Any]] = {"name": instance.cities}
    if "hours" not in on_cities and (spells := as_spells(on_cities, instance.size)):
        on_cities = {key: values for key, values in on_cities.items() if not is_hours_column(key)}
        labels["hours"] = [own or None for own in spells]
    fields = {
        "horizon": instance.horizon,
        **{key: True for key in _FLAGS if getattr(instance, key)},
        **ways,
        "cities": list(_as_records(labels, on_cities, losses)),
        "legs": leg_records,
    }
    given = {key: value for key, value in fields.items() if value is not None}
    write_text(path, document_text(_FORMAT, given) + "\n")


def _as_records(
    labels: Mapping[str, Sequence[Any]], numbers: Mapping[str, FloatArray], losses: list[str]
) -> Iterator[dict[str, Any]]:
    columns = dict(labels)
    for key, values in numbers.items():
        if np.isinf(values).any():
            losses.append(f"the infinite values of {quoted(key)}")
        columns[key] = np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()
    for row in zip(*columns.values(), strict=True):
        yield dict(zip(columns, row, strict=True))


def _records(document: Mapping[str, Any], field: str) -> Records:
    records = document.get(field)
    if not isinstance(records, list):
        raise InputError(f"{field!r} must be a list, but it is {_described(records)}")
    for row, record in enumerate(records):
        if not isinstance(record, dict):
            raise InputError(f"{field}[{row}] must be an object, but it is {_described(record)}")
    return records


def _described(value: object) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    return "missing" if value is None else quoted(value)


def _text(value: object, place: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{place} must be a name, but it is {_described(value)}")
    return str(value)


def _texts(records: Records, field: str, key: str, default: str | None) -> list[str]:
    texts = [record.get(key, default) for record in records]
    return [
        text
        if isinstance(text, str)
        else _text(default if text is None else text, f"{field}[{row}].{key}")
        for row, text in enumerate(texts)
    ]


def _declared(document: Mapping[str, Any], field: str) -> Sequence[str] | None:
    given = document.get(field)
    if given is None:
        return None
    if not isinstance(given, list) or not given:
        raise InputError(f"{field!r} must be a list of one name or more")
    return names(field, [_text(name, f"{field}[{at}]") for at, name in enumerate(given)], None)


def _coded(legs: Records, key: str, known: Sequence[str] | None) -> tuple[Sequence[str], IntArray]:
    """The names in this field, and each leg's position among them."""
    is_city = key in ("from", "to")
    texts = _texts(legs, "legs", key, None if is_city else UNNAMED)
    known = known or list(dict.fromkeys(texts)) or [UNNAMED]
    position = {name: at for at, name in enumerate(known)}
    codes = np.array([position.get(text, -1) for text in texts], dtype=np.int64)
    if (codes < 0).any():
        row = codes.argmin()
        unknown = unknown_name("city" if is_city else key, texts[row], known)
        raise InputError(f"legs[{row}].{key}: {unknown}")
    return known, codes


def _number(value: object, place: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{place} must be a number, but it is {_described(value)}")
    try:
        number = float(value)
    except OverflowError:
        raise InputError(f"{place} is too large") from None
    if math.isnan(number):
        raise InputError(f"{place} must be a number, but it is NaN")
    return number


def _columns(
    path: Path, records: Records, field: str, titles: Mapping[str, str], how: Reading
) -> dict[str, Column]:
    """A column for every field that holds numbers. Fields that hold only text are left out."""
    labels = LEG_KEYS if field == "legs" else ("name",)
    keys = [key for key in _fields(records) if key not in labels]
    if len(keys) > _MOST_FIELDS:
        raise InputError(f"too large: the {field} have more than {_MOST_FIELDS} different fields")
    columns = {}
    for key in keys:
        if key != (meant := key.strip().lower()) and meant in (*labels, *_ALWAYS_NUMBERS[field]):
            warn(f"{path}: the {field} have a field {key!r}, which is not read as {meant!r}")
        values = [record.get(key) for record in records]
        kinds = set(map(type, values)) - {type(None)}
        unit = stated_unit(key, read_title(titles[key]), how) if key in titles else ""
        if str in kinds and (key == "cost" or is_time(key)) and _have_units(values, how):
            place = functools.partial("{0}: {1}[{3}].{2}".format, path, field, key)
            columns[key] = _with_units(values, place, key, unit)
        elif (kinds or key not in ("cost", "time")) and (
            key in _ALWAYS_NUMBERS[field] or kinds & {int, float} or not kinds
        ):
            absent = 0.0 if field == "cities" and key in RETURN_COEFFICIENTS else math.nan
            numbers = [
                absent if value is None else _number(value, f"{field}[{row}].{key}")
                for row, value in enumerate(values)
            ]
            columns[key] = Column(np.array(numbers), unit)
        elif kinds:
            how.unread[f"field {quoted(key)}"] = "an attribute needs numbers"
    how.titles |= {key: titles.get(key, key) for key in columns}
    return columns


def _horizon(value: Any, path: Path, how: Reading) -> dict[str, Column]:
    if isinstance(value, str) and _have_units([value], how):
        return {"horizon": _with_units([value], lambda _: f"{path}: horizon", "horizon", "")}
    return {} if value is None else {"horizon": Column(np.array([_number(value, "horizon")]))}


def _have_units(values: list[Any], how: Reading) -> bool:
    found = (quantity(value.strip()) for value in values if isinstance(value, str))
    return not how.literal and all(one.word or one.is_clock for one in found)


def _with_units(values: list[Any], place: Callable[[int], str], key: str, unit: str) -> Column:
    """Values such as "1h30" and "4.2 km" are read as a table's cells are."""
    from tsp4d_core.formats.tables.cells import text_cells  # this loads pyarrow
    from tsp4d_core.formats.tables.numbers import Numbers

    cells = text_cells(["" if value is None else str(value).strip() for value in values])
    return Numbers.read(cells, place, key, unit).column(set(), ",", absent=[""])
