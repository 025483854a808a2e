"""Results and fronts as JSON, and their rows as a table."""

from __future__ import annotations

import enum
import functools
import math
import sys
import typing
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import attrs
import numpy as np

from tsp4d_core.display import listed, quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.file_names import delimiter_of, is_workbook
from tsp4d_core.formats.json_document import checked_document, document_text, parse_json
from tsp4d_core.formats.legs import UNNAMED
from tsp4d_core.formats.messages import reading
from tsp4d_core.formats.output import as_text_cell, csv_bytes, write_bytes
from tsp4d_core.formats.text import read_text
from tsp4d_core.formats.workbook_writer import write_workbook
from tsp4d_core.model import Front, Result, Stop
from tsp4d_core.model.front import own_objective
from tsp4d_core.tabular import Rows

if TYPE_CHECKING:
    from cattrs import Converter

_Record = TypeVar("_Record")

_RESULT, _FRONT = "tsp4d-result", "tsp4d-front"
_MOST_HISTORY_ROWS = 500
_DEEPEST_NESTING = 50
_STOP_FIELDS = ("city", "stay", "route", "vehicle", "cost", "time")


def result_json(result: Result) -> str:
    """The result as strict JSON in ASCII. A long history is thinned evenly."""
    fields = attrs.asdict(result, recurse=False)
    fields["plan"] = None if result.plan is None else [_flat_stop(stop) for stop in result.plan]
    fields["improvements"] = [attrs.asdict(point) for point in result.improvements]
    kept = np.linspace(0, len(result.history) - 1, min(len(result.history), _MOST_HISTORY_ROWS))
    fields["history"] = [result.history[round(at)] for at in kept]
    head = {key: fields.pop(key) for key in ("objective", "status", "value", "bound")}
    return document_text(_RESULT, json_ready({**head, "gap": result.gap, **fields}))


def front_json(front: Front) -> str:
    """The front as strict JSON in ASCII, with one line per point."""
    fields = attrs.asdict(front, recurse=False)
    points = [
        {
            "values": point.values,
            "plan": list(map(_flat_stop, point.plan)),
            "skipped": point.skipped,
            **({"rule_cost": point.rule_cost} if point.rule_cost else {}),
        }
        for point in fields.pop("points")
    ]
    return document_text(_FRONT, {**json_ready(fields), "knee": front.knee, "points": points})


def load_result(path: str | Path) -> Result:
    """The result in a JSON file, which may come from another program."""
    with reading(path):
        return result_from_document(checked_document(_parsed(path), _RESULT))


def load_front(path: str | Path) -> Front:
    """The front in a JSON file, which may come from another program."""
    with reading(path):
        fields = _without_nulls(checked_document(_parsed(path), _FRONT))
        if not isinstance(fields.get("axes"), list) or not isinstance(fields.get("points"), list):
            raise InputError("a front needs the lists axes and points")
        for point in fields["points"]:
            if isinstance(point, dict) and isinstance(point.get("plan"), list):
                point["plan"] = list(map(_nested_stop, point["plan"]))
        return _structured({"objective": own_objective(fields["axes"]), **fields}, Front)


def load_result_or_front(path: str | Path) -> Result | Front:
    with reading(path):
        is_front = isinstance(parsed := _parsed(path), dict) and parsed.get("format") == _FRONT
    return load_front(path) if is_front else load_result(path)


def _parsed(path: str | Path) -> object:
    if Path(path).suffix.lower() in (".csv", ".tsv", ".xlsx", ".tour"):
        raise InputError("this is not a whole result; give one that was saved as .json")
    return parse_json(read_text(path))


def result_from_document(document: Mapping[str, Any]) -> Result:
    """The result in JSON that is already parsed."""
    fields: dict[str, Any] = {"value": None} | _without_nulls(document)
    if isinstance(fields.get("plan"), list):
        fields["plan"] = [_nested_stop(entry) for entry in fields["plan"]]
    for key in ("parts", "counts"):
        if isinstance(fields.get(key), dict):
            fields[key] = _without_nulls(fields[key])
    result = _structured(fields, Result)
    if result.plan and result.status in ("infeasible", "unknown"):
        raise InputError(f"status: it is {result.status!r}, but the result has a plan")
    return result


def _structured(fields: Mapping[str, Any], kind: type[_Record]) -> _Record:
    """Parsed JSON as an object of this kind, or an `InputError` that names the faulty place."""
    import cattrs

    _check_depth(fields)
    try:
        return _converter().structure(fields, kind)
    except cattrs.BaseValidationError as error:
        cause, _, place = cattrs.transform_error(error, "", _cause)[0].rpartition(" @ ")
        raise InputError(f"{place.lstrip('.')}: {cause}") from None


def write_rows(
    sheet: str, rows: Rows, first: Sequence[str], facts: Sequence[tuple[str, Any]], path: Path
) -> None:
    """A column for every key, those in `first` first. A workbook gets a sheet of `facts` too."""
    header = list(dict.fromkeys([*first, *(key for row in rows for key in row)]))
    if is_workbook(path):
        columns = {key: [row.get(key) for row in rows] for key in header}
        names, values = zip(*facts, strict=True)
        write_workbook({sheet: columns, "summary": {"item": names, "value": values}}, path)
        return
    table = [header, *([json_ready(row.get(key)) for key in header] for row in rows)]
    cells = [[as_text_cell(c) if isinstance(c, str) else c for c in row] for row in table]
    write_bytes(path, csv_bytes(cells, delimiter_of(path)))


def _flat_stop(stop: Stop) -> dict[str, Any]:
    own = {key: getattr(stop, key) for key in _STOP_FIELDS}
    return own | {key: value for key, value in stop.details.items() if key not in own}


def _nested_stop(entry: object) -> object:
    if not isinstance(entry, dict):
        return entry
    own = {key: entry[key] for key in _STOP_FIELDS if entry.get(key) is not None}
    own |= {key: entry[key] for key in ("route", "vehicle") if key in entry}
    details = {k: v for k, v in entry.items() if k not in own and type(v) in (int, float)}
    return {"stay": 0.0, "route": UNNAMED, "vehicle": UNNAMED, **own, "details": details}


def json_ready(value: Any) -> Any:
    """`value` in JSON's own types. A plugin's parameter may be anything, so the rest is text."""
    if isinstance(value, enum.Enum):
        return json_ready(value.value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): json_ready(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(entry) for entry in value]
    return str(value)


def _check_depth(value: object, depth: int = 0) -> None:
    if depth > _DEEPEST_NESTING:
        raise InputError("the JSON is nested too deeply")
    if isinstance(value, dict | list):
        for entry in value.values() if isinstance(value, dict) else value:
            _check_depth(entry, depth + 1)


def _without_nulls(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


@functools.cache
def _converter() -> Converter:
    import cattrs

    converter = cattrs.Converter()
    converter.register_structure_hook(float, _only("a finite number", float, _is_number))
    converter.register_structure_hook(int, _only("a whole number", int, _is_whole))
    converter.register_structure_hook(str, _only("text", str, lambda v: type(v) in (str, int)))
    converter.register_structure_hook(bool, _only("true or false", bool, lambda v: type(v) is bool))
    return converter


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def _is_whole(value: Any) -> bool:
    return _is_number(value) and value == int(value)


def _only(kind: str, convert: type, fits: Callable[[Any], bool]) -> Callable[[Any, Any], Any]:
    """A hook that converts nothing silently: by default cattrs would take "3" for a number."""

    def hook(value: Any, _: Any) -> Any:
        if not fits(value):
            raise InputError(f"expected {kind}, but found {quoted(value)}")
        return convert(value)

    return hook


def _cause(error: BaseException, expected: Any) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, KeyError):
        return "this is missing"
    if choices := typing.get_origin(expected) is typing.Literal and typing.get_args(expected):
        return f"it must be one of {listed(choices)}"
    return "this is not of the kind that a result has here"
