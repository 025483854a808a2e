"""A column of cells as numbers: its decimal mark, its unit and its empty cells."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable

import attrs
import numpy as np

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.messages import FileError
from tsp4d_core.formats.quantities import ABSENT, STORED_NUMBER, Quantity, degrees, quantity
from tsp4d_core.formats.tables.cells import Cells, distinct, has_character, plain_numbers, sample
from tsp4d_core.formats.titles import as_name
from tsp4d_core.formats.units import (
    DURATIONS,
    MANY_HOURS,
    METRES,
    Column,
    Unit,
    common_unit,
    converted,
    dimension,
    is_time,
    suits,
    unit_named,
)
from tsp4d_core.model import FloatArray
from tsp4d_core.model.hours import SECONDS

_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}


@attrs.frozen
class Notation:
    """What speaks for a decimal mark, apart from the column itself.

    Attributes:
        given: that of --decimal.
        elsewhere: gives those that the table's other columns surely use.
    """

    given: str | None
    delimiter: str | None
    elsewhere: Callable[[], set[str]] = set


class _CellError(Exception):
    """A fault, and the position of its cell among the different cells of a column."""


def read_numbers(
    cells: Cells,
    key: str,
    unit: Unit,
    place: Callable[[int], str],
    notation: Notation,
    absent: Collection[str] = ABSENT,
) -> Column:
    """The cells of the measure `key`, whose title gives `unit`. Those in `absent` are NaN."""
    if (values := _plain_numbers(cells, notation)) is not None:
        return Column(values, unit)
    texts, codes = distinct(cells)
    try:
        found = [_read_cell(at, text, key, unit.name, absent) for at, text in enumerate(texts)]
        column = _in_one_unit(_decided(found, texts, notation), found, texts, key, unit)
    except _CellError as error:
        at, cause = error.args
        raise FileError(f"{place(int((codes == at).argmax()))}: {cause}") from None
    return attrs.evolve(column, values=column.values[codes])


def decimal_marks(found: Iterable[Quantity]) -> set[str]:
    """The marks that some cell can only be using as its decimal mark."""
    unread = {(math.isnan(point), math.isnan(comma)) for point, comma, _, _ in found}
    return {mark for mark, only in ((".", (False, True)), (",", (True, False))) if only in unread}


def _plain_numbers(cells: Cells, notation: Notation) -> FloatArray | None:
    """The quick way, for bare numbers with at most one kind of mark, which is surely decimal."""
    marks = {mark for mark in ".," if has_character(cells, mark)}
    if has_character(cells, STORED_NUMBER):
        is_sure = all(text.startswith(STORED_NUMBER) for text in distinct(cells)[0] if text)
    else:
        is_sure = len(marks) < 2 and decimal_marks(map(quantity, sample(cells))) == marks
    is_overruled = notation.given is not None and marks - {notation.given}
    return plain_numbers(cells) if is_sure and not is_overruled else None


def _unit_of(found: Quantity, key: str) -> str:
    return "hours" if found.is_clock else unit_named(found.word, of_time=is_time(key))


def _read_cell(at: int, text: str, key: str, titled: str, absent: Collection[str]) -> Quantity:
    found = degrees(text, _HEMISPHERES[key]) if key in _HEMISPHERES else quantity(text)
    unit, cause = _unit_of(found, key), "is not a number"
    if found.is_clock and found.word and key in DURATIONS:
        cause += "; it is a time of day"
    elif found.is_clock and not found.word and titled in SECONDS.keys() - {"hours"}:
        cause += f"; a value like this is in hours, but the column is in {titled}"
    elif found.is_number and unit and not suits(unit, key):
        cause += f"; a value like this is in {unit}, but the column is not"
    elif found.is_number:
        return found
    elif text.lower() in absent:
        return Quantity()
    raise _CellError(at, f"{quoted(as_name(text))} {cause}" if text else "the cell is empty")


def _decided(found: list[Quantity], texts: list[str], notation: Notation) -> FloatArray:
    """Each cell's value. Other cells decide whether 1,234 and 1.234 are above a thousand."""
    both = np.array([one[:2] for one in found], np.float64).reshape(-1, 2)
    both = np.where(np.isnan(both), both[:, ::-1], both)
    doubtful = np.flatnonzero(np.isfinite(both[:, 0]) & (both[:, 0] != both[:, 1]))
    marks = {notation.given} if notation.given else decimal_marks(found)
    if len(doubtful) and not marks:
        written = {mark for at in doubtful for mark in ".," if mark in texts[at]}
        marks = notation.elsewhere()
        if not marks and written == {"."} and notation.delimiter in (",", "\t"):
            marks = {"."}  # plain notation
        sized = np.flatnonzero(np.isfinite(both[:, 0]) & (both[:, 0] != 0))
        if marks & written and len(doubtful) < len(sized):
            marks = set()  # nobody writes 1.200 beside 950 for a number near one
    if len(doubtful) and len(marks) != 1:
        small, large = sorted(both[doubtful[0]], key=abs)
        raise _CellError(
            doubtful[0],
            f"{quoted(texts[doubtful[0]])} is ambiguous: it could be {large:.0f} or {small:.4f}; "
            "give the decimal mark, as --decimal , or --decimal .",
        )
    return both[:, int(marks == {","})]


def _in_one_unit(
    values: FloatArray, found: list[Quantity], texts: list[str], key: str, titled: Unit
) -> Column:
    # Zero and infinity are the same in every unit.
    has_size = np.isfinite(values) & (values != 0)
    own = [_unit_of(one, key) for one in found]
    units = {at: unit or titled.name for at, unit in enumerate(own) if unit or has_size[at]}
    first = {unit: at for at, unit in reversed(units.items())}
    try:
        unit = common_unit(first.keys() - {""}) or titled.name
        common_unit({unit, titled.name} - {""})  # "$5" under "cost (EUR)"
    except InputError as error:
        raise _CellError(max(at for name, at in first.items() if name), str(error)) from None
    if unit in METRES and titled.name in first:
        unit = titled.name
    # A bare number is taken for hours beside 1:30, and for the one currency beside €12.
    named = first.keys() - {""}
    allows_bare = named <= {"hours"} or (len(named) == 1 and dimension(unit) == "money")
    for at, name in units.items():
        if name:
            values[at] = converted(values[at], name, unit)
        elif named and not (allows_bare and (key not in DURATIONS or values[at] < MANY_HOURS)):
            other = quoted(texts[first[min(named)]])
            raise _CellError(at, f"{quoted(as_name(texts[at]))} needs a unit, as {other} has one")
    return Column(
        values,
        titled._replace(name=unit),
        is_clock=any(one.is_clock for one in found),
        has_words=any(one.word for one in found),
        is_mixed=len(named) > 1,
    )
