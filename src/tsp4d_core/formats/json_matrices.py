"""Matrices in JSON: a list of lists, or an object of them such as OSRM's table service returns."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.formats.file_names import instance_name
from tsp4d_core.formats.legs import UNNAMED, assemble
from tsp4d_core.formats.matrices import Label, Matrix, legs_of, point_out_diagonal, read_labels
from tsp4d_core.formats.messages import listed, quoted
from tsp4d_core.formats.quantities import NO_LINK
from tsp4d_core.formats.units import Column
from tsp4d_core.load_options import Reading
from tsp4d_core.model import FloatArray, Instance, check_size
from tsp4d_core.model.validation import names as checked_names

_NAME_FIELDS = ("cities", "names", "labels", "locations")
_SAYS_NOTHING = ("code", "sources", "destinations", "metadata", "data_version")


def holds_matrices(parsed: Any) -> bool:
    if not isinstance(parsed, dict):
        return _is_matrix(parsed)
    is_ours = "legs" in parsed or "format" in parsed
    return not is_ours and ("code" in parsed or any(map(_is_matrix, parsed.values())))


def _is_matrix(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, list) for row in value)


def _is_pairs(rows: list[list[Any]]) -> bool:
    return len(rows) != 2 and all(len(row) == 2 for row in rows)


def read_json_matrices(parsed: Any, path: Path, how: Reading) -> Instance:
    """null is no link. The fields are named as sheets are: "durations", "bus_cost"."""
    document = parsed if isinstance(parsed, dict) else {"matrix": parsed}
    if str(document.get("code", "Ok")).strip().lower() != "ok":
        raise InputError(f"the routing service answered {quoted(document['code'])}, not 'Ok'")
    fields = [key for key, value in document.items() if _is_matrix(value)]
    # Beside a square, a list of pairs holds such things as time windows.
    fields = [key for key in fields if not _is_pairs(document[key])] or fields
    for title in how.column.values():
        if not any(title.lower() in field.lower() for field in fields):
            raise InputError(f"--column: there is no matrix {title!r}, only {listed(fields)}")
    labels = read_labels(fields, how)
    if not labels and (len(fields) == 1 or "matrix" in fields):
        labels = {"matrix" if "matrix" in fields else fields[0]: Label(UNNAMED, "cost")}
        how.measure = "any"
    if not labels:
        raise InputError(
            "no matrix is called durations or distances; --column cost=FIELD names one"
        )
    size = len(document[next(iter(labels))])
    naming = next((key for key in _NAME_FIELDS if _is_names(document.get(key))), "")
    names = checked_names(naming, document.get(naming) if naming else None, size)
    matrices = {}
    for key, label in labels.items():
        if len(values := _square(document[key], key)) != size:
            raise InputError(f"{key} has {len(values)} rows, but another has {size}")
        is_routed = key == "durations" and not document.keys().isdisjoint(("code", "sources"))
        place = f"{key}[{{}}][{{}}]".format if key.isidentifier() else "[{}][{}]".format
        column = Column(values, label.unit or "seconds" * is_routed)
        matrices[label] = Matrix(str(path), names, column, place)
        how.titles[label.measure] = key
    for key in document:
        if key not in {*labels, naming, *_SAYS_NOTHING}:
            how.unread[f"field {quoted(key)}"] = "--column cost|time=FIELD, if it is a matrix"
    legs, provenance, _ = legs_of(matrices, {}, str(path), how)
    return assemble(
        legs, provenance, how, city_attributes=_places(document, size), name=instance_name(path)
    )


def _is_names(value: Any) -> bool:
    return (
        isinstance(value, list) and bool(value) and all(type(name) in (str, int) for name in value)
    )


def _square(rows: list[list[Any]], key: str) -> FloatArray:
    check_size(len(rows))
    for at, row in enumerate(rows):
        if str in set(map(type, row)):
            row[:] = [
                None if isinstance(one, str) and one.lower() in NO_LINK else one for one in row
            ]
        if len(row) != len(rows):
            raise InputError(
                f"{key} is not square: {len(rows)} rows, but {len(row)} values in [{at}]"
            )
        if not set(map(type, row)) <= {int, float, type(None)}:
            column = next(
                c for c, one in enumerate(row) if type(one) not in (int, float, type(None))
            )
            raise InputError(
                f"{key}[{at}][{column}] is {quoted(row[column])}, not a number or null"
            )
    try:
        values = np.array(rows, dtype=np.float64)
    except OverflowError:
        raise InputError(f"{key}: a number is too large") from None
    point_out_diagonal(f"the rows of {key}", values.diagonal())
    np.fill_diagonal(values, np.nan)
    return values


def _places(document: dict[str, Any], size: int) -> dict[str, FloatArray]:
    """OSRM's longitudes and latitudes. Its rows and columns need not be the same places."""
    try:
        rows, columns = (
            np.array([point["location"] for point in document[key]], np.float64).reshape(size, 2)
            for key in ("sources", "destinations")
        )
    except (KeyError, TypeError, ValueError, OverflowError):
        return {}
    if not np.array_equal(rows, columns):
        raise InputError(
            "sources and destinations differ, but a tour needs the same places in both"
        )
    return {"x": rows[:, 0], "y": rows[:, 1]}
