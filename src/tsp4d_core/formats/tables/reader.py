"""From a file of tables to an instance, or to one plain table."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from tsp4d_core.errors import InputError
from tsp4d_core.formats.file_names import instance_name
from tsp4d_core.formats.messages import reading
from tsp4d_core.formats.tables.building import Builder
from tsp4d_core.formats.tables.city_table import Cities
from tsp4d_core.formats.tables.files import Files, find_table, only, read_grids
from tsp4d_core.formats.tables.leg_table import LegTable
from tsp4d_core.formats.tables.matrix import read_matrix
from tsp4d_core.formats.tables.table import Table
from tsp4d_core.formats.titles import vocabulary
from tsp4d_core.load_options import Reading
from tsp4d_core.model import Instance


def read_tables(path: Path, how: Reading) -> Instance:
    files, name = Files(path, how), instance_name(path)
    leg_table = files.legs()
    places = files.places() if leg_table is None else None
    if places is not None:
        instance = Builder(places, [], how, name=name).from_places(files.modes())
    elif how.modes is not None:
        raise InputError("--modes goes with a table of cities that has coordinates, and no legs")
    elif leg_table is not None:
        if how.matrix:
            raise InputError("--matrix goes with a city table or a matrix, not with a leg table")
        legs = LegTable(leg_table)
        cities = files.cities(legs.cities) or Cities(leg_table.grid.source, legs.cities)
        instance = Builder(cities, [leg_table], how, name=name).from_legs(legs)
    else:
        matrices = {
            label: read_matrix(grid, label, how) for label, grid in files.matrices().items()
        }
        names = list(
            dict.fromkeys(n for one in matrices.values() if one.is_named for n in one.names)
        )
        first = next(iter(matrices.values()))
        cities = files.cities(names) or Cities(str(path), names or first.names)
        instance = Builder(cities, [], how, name=name).from_matrices(matrices)
    files.record_unread()
    return instance


def read_table(
    path: str | Path,
    titles: Mapping[str, str],
    required: Sequence[str],
    sheet: str = "",
    names: Collection[str] = (),
) -> Table:
    """One table of a text file or a workbook, which is read as an instance's tables are.

    Args:
        titles: for each column's key, its other titles, with spaces between them.
        required: the keys that the table must have.
        sheet: among several sheets that have those, the name of the right one.
        names: texts that make a row a record, even if they stand alone in it.
    """
    how, known = Reading(), vocabulary(titles)
    with reading(path):
        grids = read_grids(Path(path), how).items()
        found = {name: find_table(grid, known, how) for name, grid in grids}
        tables = {name: table for name, table in found.items() if table is not None}
        if not tables:
            raise InputError(f"it needs a header with {' and '.join(required)}")
        whole = {name: one for name, one in tables.items() if all(key in one for key in required)}
        table = only(whole, sheet or "table") if whole else next(iter(tables.values()))
        table.keep_records(required, names)
    return table
