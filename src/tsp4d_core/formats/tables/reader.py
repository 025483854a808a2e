"""From a file of tables to an instance."""

from __future__ import annotations

import difflib
from pathlib import Path

import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.formats.file_names import (
    instance_name,
)
from tsp4d_core.formats.legs import UNNAMED, LegList, Provenance, assemble
from tsp4d_core.formats.matrices import UNLABELLED, Label, legs_of
from tsp4d_core.formats.messages import quoted, warn
from tsp4d_core.formats.tables.files import Files
from tsp4d_core.formats.tables.headers import leg_header
from tsp4d_core.formats.tables.leg_table import read_leg_table
from tsp4d_core.formats.tables.matrix import read_matrix
from tsp4d_core.formats.tables.place_table import read_places
from tsp4d_core.formats.tables.sheets import (
    leg_table_sheet,
    matrix_sheets,
)
from tsp4d_core.load_options import Reading
from tsp4d_core.model import FloatArray, Instance
from tsp4d_core.model.hours import SECONDS
from tsp4d_core.model.validation import RETURN_COEFFICIENTS


def read_tables(path: Path, how: Reading) -> Instance:
    files = Files(path, how)
    if (places := files.places()) is not None:
        instance = read_places(*places, files.modes(), how, instance_name(path))
        files.record_unread()
        return instance
    if how.modes is not None:
        raise InputError("--modes goes with a table of cities that has coordinates, and no legs")
    if (grid := leg_table_sheet(files.sheets, how)) is not None:
        if how.matrix:
            raise InputError("--matrix goes with a city table or a matrix, not with a leg table")
        header = leg_header(files.use(grid).head(), how) or 0
        legs, provenance, on_cities = read_leg_table(grid, header, files.cities_for, how)
    else:
        legs, provenance, on_cities = _read_matrices(path, files, how)
    files.record_unread()
    legs = legs.both_ways() if how.both_ways else legs
    horizon = on_cities.pop("horizon", None)
    instance = assemble(
        legs, provenance, how, city_attributes=on_cities, horizon=horizon, name=instance_name(path)
    )
    _give_hints(legs, provenance.source)
    return instance


def _read_matrices(
    path: Path, files: Files, how: Reading
) -> tuple[LegList, Provenance, dict[str, FloatArray]]:
    grids = files.further_matrices() if how.matrix else matrix_sheets(files.sheets, how)
    matrices = {label: read_matrix(files.use(grid), label, how) for label, grid in grids.items()}
    first, *others = matrices.values()
    names = [name for matrix in matrices.values() if matrix.is_named for name in matrix.names]
    cities = files.cities_for(list(dict.fromkeys(names or first.names)), are_own=bool(names))
    if UNLABELLED in matrices:
        # It holds costs, unless its cells are durations and something speaks for times.
        needs_times = cities.columns.keys() & {*RETURN_COEFFICIENTS, "opens", "closes", "hours"}
        is_time = first.column.unit in SECONDS and (first.column.has_words or needs_times)
        measure = "time" if is_time and not how.literal else "cost"
        matrices, how.measure = {Label(UNNAMED, measure): first}, "any"
    how.titles |= {label.measure: label.measure for label in matrices}
    matrices = {key: one.in_order(cities.names, cities.source) for key, one in matrices.items()}
    return legs_of(matrices, cities.columns, str(path) if others else first.source, how)


def _give_hints(legs: LegList, source: str) -> None:
    size = len(legs.cities)
    linked = np.zeros((size, size), dtype=bool)
    linked.reshape(-1)[legs.origin * size + legs.target] = True
    np.fill_diagonal(linked, False)
    if linked.any() and not (linked & linked.T).any():
        warn(f"{source}: no leg has one back; if each stands for both directions, use --both-ways")
        return
    left, reached = (np.count_nonzero(linked, axis=axis) > 0 for axis in (1, 0))
    if not (left & reached).all():
        at = int((left & reached).argmin())
        city, others = legs.cities[at], [*legs.cities[:at], *legs.cities[at + 1 :]]
        alike = difflib.get_close_matches(city, others, n=1)
        warn(
            f"{source}: no leg {'reaches' if left[at] else 'leaves'} {quoted(city)}, so no round "
            "trip can visit it" + (f"; is it the same city as {quoted(alike[0])}?" if alike else "")
        )
