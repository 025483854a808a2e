"""The table of cities: their order, their columns, and what holds for the whole trip."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from tsp4d_core.display import quoted
from tsp4d_core.formats.quantities import ABSENT, NOT_REQUIRED, YES_OR_NO, is_number, split_point
from tsp4d_core.formats.tables.cells import distinct, sample
from tsp4d_core.formats.tables.opening_hours import read_opening_hours
from tsp4d_core.formats.tables.table import Table
from tsp4d_core.formats.time_text import Calendar
from tsp4d_core.formats.titles import COORDINATES, NAME_TITLES, as_name
from tsp4d_core.formats.units import STAYS, Column
from tsp4d_core.model import FloatArray, IntArray
from tsp4d_core.model.validation import MAX_MAGNITUDE, RETURN_COEFFICIENTS


@attrs.frozen(eq=False)
class Cities:
    """Cities, and their columns with one value each. `rows` has each one's first row."""

    source: str
    names: Sequence[str]
    columns: Mapping[str, Column] = attrs.field(factory=dict)
    texts: Mapping[str, Sequence[str]] = attrs.field(factory=dict)
    spell_kinds: IntArray | None = None
    rows: Sequence[int] = ()


def choose_names(table: Table, served: Collection[str]) -> None:
    """Let one column stand for `city`: that with the names of the legs, or else the likeliest."""
    if "city" in table.how.column and "city" in table:
        return
    own = [table.positions[key][0] for key in ("name", "city") if key in table]
    others = list(table.others().values())
    titled = [at for at in others if "".join(table.titles[at].words).lower() in NAME_TITLES]
    untitled = [at for at, title in enumerate(table.titles[:1]) if not title.key]
    with_text = [at for at in others if _holds_text(table, at)]
    candidates = [*own, *sorted(titled, key=lambda at: at not in with_text), *with_text, *untitled]
    if served:
        wanted = set(served)
        counts = {at: len(names_in(table, at) & wanted) for at in (*candidates, *others)}
        fitting = [at for at in counts if 2 * counts[at] > len(wanted)]
        fitting.sort(key=lambda at: -counts[at])
    else:
        fitting = [at for at in candidates if _tells_apart(table, at)]
    if chosen := fitting or own:
        table.rename(chosen[0], "city")


def names_in(table: Table, position: int) -> set[str]:
    return set(map(as_name, distinct(table.grid.columns[position])[0])) - {""}


def _holds_text(table: Table, position: int) -> bool:
    return not all(map(is_number, sample(table.grid.columns[position])))


def _tells_apart(table: Table, position: int) -> bool:
    """Whether each place has a name in this column, and no name has two places."""
    axes = [table.positions[key][0] for key in (*COORDINATES, "point") if key in table]
    columns = (table.grid.columns[at].to_pylist() for at in (position, *axes))
    rows = {row for row in zip(*columns, strict=True) if not axes or any(map(_has_digit, row[1:]))}
    return all(row[0] for row in rows) and len({row[0] for row in rows}) == len(rows)


def _has_digit(cell: str) -> bool:
    return re.search("[0-9]", cell) is not None


def read_cities(table: Table, calendar: Calendar) -> Cities:
    """Cities without a column of names are numbered. One with several spells has several rows."""
    if "city" in table:
        names, codes = table.names("city")
    else:
        names, codes = [str(row + 1) for row in range(len(table))], np.arange(len(table))
    _split_points(table)
    hours, kinds, weekly = read_opening_hours(table, codes, calendar)
    by_row = _optional(table)
    by_row |= table.columns(RETURN_COEFFICIENTS, absent=("", "-", "–", "—"))
    by_row |= table.columns((*STAYS, *COORDINATES))
    texts = {key: table.texts(key) for key in ("after", "one_of") if key in table}
    for key in texts:
        texts[key] = ["" if text in ("-", "–", "—") else text for text in texts[key]]
        table.note_title(key, key)
    further, further_texts = table.further_columns()
    columns = {
        key: attrs.evolve(column, values=_by_city(table, key, column.values, names, codes))
        for key, column in (by_row | further).items()
    }
    rows = np.unique(codes, return_index=True)[1].tolist()
    _complete_returns(table, columns, names, rows)
    texts = {key: _joined(one, codes) for key, one in (texts | further_texts).items() if any(one)}
    return Cities(table.grid.source, names, columns | hours, texts | weekly, kinds, rows)


def _split_points(table: Table) -> None:
    """Make two columns of cells such as "48.1, 11.6" and "POINT (11.6 48.1)"."""
    if "point" not in table or "latitude" in table or "x" in table:
        return
    title = table.title("point")
    longitude_first = bool(re.match(r"(?i)lo?ng?", title.remark or title.text))
    points = []
    for row, cell in enumerate(table.texts("point")):
        if (point := split_point(cell, longitude_first) if cell else ("", "")) is None:
            raise table.error(row, "point", f"{quoted(cell)} is not a point such as 48.14, 11.58")
        points.append(point)
    positions = {"latitude": table.position("point"), "longitude": len(table.titles)}
    table.titles.append(title)
    for (key, at), cells in zip(positions.items(), zip(*points, strict=True), strict=True):
        table.replace(at, cells)
        table.rename(at, key)


def _optional(table: Table) -> dict[str, Column]:
    """The column `optional`, from itself or from its opposite."""
    key = "optional" if "optional" in table else "required"
    if key not in table or (all(map(is_number, table.sample(key))) and key == "optional"):
        return table.columns(["optional"])
    truths = NOT_REQUIRED if key == "required" else NOT_REQUIRED | YES_OR_NO
    cells = [text.lower() for text in table.texts(key)]
    for row, cell in enumerate(cells):
        if cell not in truths and cell not in ABSENT:
            raise table.error(row, key, f"{quoted(table.texts(key)[row])} is neither yes nor no")
    values = np.array([truths.get(cell, np.nan) for cell in cells])
    if key == "required" and 1 not in values:  # only the required ones are marked
        firsts = np.unique(table.written("city"), return_index=True)[1]
        marked = firsts if "city" in table else np.arange(len(values))
        values[marked] = np.nan_to_num(values[marked], nan=1.0)
    table.note_title(key, "optional")
    return {"optional": Column(values)} if any(cells) else {}


def _by_city(
    table: Table, key: str, values: FloatArray, names: Sequence[str], codes: IntArray
) -> FloatArray:
    """Each city's value. Its further rows may repeat that, or leave it out."""
    rows = np.unique(codes, return_index=True)[1]
    given = np.flatnonzero(~np.isnan(values))
    cities, first = np.unique(codes[given], return_index=True)
    rows[cities] = given[first]
    if len(differing := given[values[given] != values[rows[codes[given]]]]):
        row = int(differing[0])
        cause = f"{quoted(names[codes[row]])} is listed twice, with another value in row"
        column = key if key in table or key != "optional" else "required"
        raise table.error(row, column, f"{cause} {table.grid.rows[rows[codes[row]]]}")
    return values[rows]


def _joined(texts: list[str], codes: IntArray) -> list[str]:
    """Each city's text. Those of its several rows are joined, as a list is."""
    by_city: list[dict[str, None]] = [{} for _ in range(codes.max() + 1)]
    for city, text in zip(codes.tolist(), texts, strict=True):
        by_city[city][text] = None
    return [";".join(filter(None, own)) for own in by_city]


def _complete_returns(
    table: Table, columns: dict[str, Column], names: Sequence[str], rows: Sequence[int]
) -> None:
    """An empty coefficient is 0. But a city whose c is forgotten would take all the time."""
    absent = Column(np.full(len(names), np.nan))
    b, c = (columns.get(key, absent).values for key in "bc")
    lacks_c = (b > 0) & np.isnan(c)
    if "c" not in columns:  # then returns may be linear up to a limit on the stay
        for key in ("stay", "service", "max_stay"):
            lacks_c &= np.isnan(columns.get(key, absent).values)
    if "c" in table and lacks_c.any() and not table.how.is_exact:
        at = int(lacks_c.argmax())
        cause = f"{quoted(names[at])} has b but no c; write 0 for c if its returns never slow down"
        raise table.error(rows[at], "c", cause)
    for key in columns.keys() & RETURN_COEFFICIENTS:
        values = columns[key].values
        if (huge := np.abs(values) > MAX_MAGNITUDE).any():
            raise table.error(
                rows[int(huge.argmax())], key, f"it must be within +-{MAX_MAGNITUDE:g}"
            )
        columns[key] = attrs.evolve(columns[key], values=np.nan_to_num(values))


def trip_cell(table: Table, key: str) -> tuple[int, str]:
    """The row and the cell of a column that holds one value for the trip; "" if there is none."""
    cells = table.written(key) if key in table else []
    given = [(row, cell) for row, cell in enumerate(cells) if cell.lower() not in ABSENT]
    for row, cell in given:
        if as_name(cell) != as_name(given[0][1]):
            raise table.error(row, key, f"a trip has one, and it is {as_name(given[0][1])} above")
    return given[0] if given else (0, "")


def trip_fields(table: Table) -> dict[str, Any]:
    """The arguments of `Instance` that a table gives for the whole trip, but for its times."""
    fields: dict[str, Any] = {}
    for key, field in (("has_home", "has_home"), ("keep_hours", "windows")):
        row, cell = trip_cell(table, key)
        if cell and as_name(cell).lower() not in YES_OR_NO:
            raise table.error(row, key, f"{quoted(as_name(cell))} is neither yes nor no")
        if cell:
            fields[field] = bool(YES_OR_NO[as_name(cell).lower()])
    if end := trip_cell(table, "end_city")[1]:
        fields["end"] = as_name(end)
    return fields
