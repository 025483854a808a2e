"""A table of modes, in the units of its cities."""

from __future__ import annotations

import attrs
import numpy as np

from tsp4d_core.errors import unknown_name
from tsp4d_core.formats.messages import reading, warn
from tsp4d_core.formats.quantities import ABSENT
from tsp4d_core.formats.tables.city_table import CityTable
from tsp4d_core.formats.tables.grid import Grid
from tsp4d_core.formats.tables.headers import mode_header
from tsp4d_core.formats.tables.table import Table
from tsp4d_core.formats.titles import BESIDE_UNITS, LEG_TITLES, as_name
from tsp4d_core.formats.units import METRES, Column, in_one_unit, unit_named
from tsp4d_core.load_options import Reading
from tsp4d_core.model import FloatArray
from tsp4d_core.model.hours import SECONDS
from tsp4d_core.model.modes import MODE_NAMES, MODE_NUMBERS, Modes

_MODE_TITLES = {
    **{key: LEG_TITLES[key] for key in MODE_NAMES},
    **{key: {key.replace("_", "")} for key in MODE_NUMBERS},
}
_SPEED_WORDS = {"kmh": ("km", "h"), "kph": ("km", "h"), "mph": ("mi", "h")}


def read_modes(
    grid: Grid, cities: CityTable, how: Reading, length: str
) -> tuple[Modes, dict[str, FloatArray]]:
    """The modes and the cities' values, with all times in one unit.

    `length` is the unit of the distances, or "" if the cities do not state it.
    """
    if (header := mode_header(grid)) is None:
        raise grid.error(f"a table of modes needs a header with some of {', '.join(MODE_NUMBERS)}")
    table = Table(grid, header, _MODE_TITLES, attrs.evolve(how))
    table.keep_records([next(key for key in MODE_NUMBERS if key in table)])
    names = {key: table.names(key).to_pylist() for key in MODE_NAMES if key in table}
    numbers = table.numbers(dict.fromkeys(MODE_NUMBERS, ABSENT))
    # A misspelt fixed cost would otherwise be 0 with no warning.
    for key in numbers.keys() - MODE_NUMBERS.keys():
        raise grid.error(str(unknown_name("column", key, MODE_NUMBERS)))
    table.record_unread("a mode has no such field")
    how.unread |= table.how.unread
    if "%" in table.title("detour").text:
        raise table.title_error("detour", "give it as a factor, such as 1.2, and not in percent")
    reach, per = _speed_units(table, length)
    per = per or "hours" * (length in ("km", "miles") and "speed" in table)
    fixed_unit = numbers["fixed_time"].unit if "fixed_time" in numbers else ""
    units = [per, "minutes" if fixed_unit == "metres" else fixed_unit]  # among times, m is minutes
    scales = [{"time": Column(np.ones(1), unit if unit in SECONDS else "")} for unit in units]
    on_cities, pace, fixed = in_one_unit([cities.columns, *scales], cities.source, how)
    if "speed" in table and not per and how.time_unit not in (None, "hours"):
        warn(f"{grid.source}: the speed has no unit, so its time is taken in {how.time_unit}")
    factors: dict[str, FloatArray | float] = {
        "speed": reach / pace["time"],
        "fixed_time": fixed["time"],
        "cost_per_distance": 1 / _priced_distance(table, length),
    }
    columns = {key: list(map(as_name, cells)) for key, cells in names.items()}
    columns |= {key: (one.values * factors.get(key, 1)).tolist() for key, one in numbers.items()}
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def place(row: int, key: str) -> str:
        return table.place(row, key) if key in table else f"row {table.grid.rows[row]}"

    with reading(grid.source):
        return Modes.of(rows, place), on_cities


def _speed_units(table: Table, length: str) -> tuple[float, str]:
    """A speed's unit of length in that of the distances, and its unit of time if that is known."""
    remarks = [word for word in table.title("speed").remarks if word not in BESIDE_UNITS]
    words = [word for remark in remarks for word in _SPEED_WORDS.get(remark, (remark,))]
    own, time = unit_named("".join(words[:1])), unit_named("".join(words[-1:]), of_time=True)
    if length and words and not (own in METRES and time in SECONDS):
        raise table.title_error("speed", "its unit is unknown; use one like km/h, mph or m/s")
    return _in_unit(own, length), time if time in SECONDS else ""


def _priced_distance(table: Table, length: str) -> float:
    """The distance that a title such as "cost_per_distance (EUR/100 km)" gives the cost of."""
    *_, count, last = ("", "", *table.title("cost_per_distance").remarks)
    word = last.lstrip("0123456789")
    count = last.removesuffix(word) or count
    if (own := unit_named(word)) not in METRES:
        return 1.0
    return _in_unit(own, length) * (int(count) or 1 if count.isdecimal() else 1)


def _in_unit(own: str, length: str) -> float:
    return METRES[own] / METRES[length] if own in METRES and length else 1.0
