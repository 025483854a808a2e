"""The files of one instance, and which of their sheets are in use."""

from __future__ import annotations

import glob
from collections.abc import Sequence
from pathlib import Path

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats.file_names import (
    TABLE_EXTENSIONS,
    city_file_beside,
    instance_name,
    is_table,
    is_workbook,
)
from tsp4d_core.formats.legs import UNNAMED
from tsp4d_core.formats.matrices import LABEL_ADVICE, Label, read_labels
from tsp4d_core.formats.messages import listed, quoted, reading, warn
from tsp4d_core.formats.tables.city_table import CityTable, read_city_table
from tsp4d_core.formats.tables.delimited import read_delimited
from tsp4d_core.formats.tables.grid import Grid
from tsp4d_core.formats.tables.headers import city_header, mode_header, place_header
from tsp4d_core.formats.tables.matrix import looks_like_matrix
from tsp4d_core.formats.tables.sheets import (
    Sheets,
    header_over,
    holds_legs,
    lists_cities,
    only,
    place_sheets,
)
from tsp4d_core.formats.tables.workbook import read_sheets
from tsp4d_core.formats.titles import as_name, column_key, read_title
from tsp4d_core.load_options import Reading


class Files:
    """The instance's own file and those that go with it. A text file is one sheet."""

    def __init__(self, path: Path, how: Reading) -> None:
        self._path, self._how = path, how
        self._used: list[Grid] = []
        self.sheets = self._read(path)
        self._city_file, self._city_sheets = self._further("cities", how.cities)
        self._check_chosen_titles()

    def use(self, grid: Grid) -> Grid:
        self._used.append(grid)
        return grid

    def places(self) -> tuple[Grid, int] | None:
        """The sheet with coordinates and its header's row, if the files hold no legs."""
        how = self._how
        headers = {name: place_header(grid, how) for name, grid in self.sheets.items()}
        found = {name: self.sheets[name] for name, row in headers.items() if row is not None}
        others = [grid for name, grid in self.sheets.items() if name not in found]
        if not found or how.matrix or any(holds_legs(grid, how) for grid in others):
            return None
        if how.cities or how.both_ways:
            flag = "--cities" if how.cities else "--both-ways"
            raise InputError(f"{flag} goes with legs, but this is a table of cities")
        grid = self.use(only(found, "cities"))
        return grid, place_header(grid, how) or 0

    def modes(self) -> Grid | None:
        """The table of modes: that of --modes, a sheet, or the file beside the cities'."""
        file, sheets = self._further("modes", self._how.modes)
        found = {
            name: grid
            for name, grid in sheets.items()
            if grid not in self._used
            and (column_key(name) == "modes" or mode_header(grid) is not None)
        }
        with reading(file or self._path):
            return self.use(only(found or sheets, "modes")) if found or file else None

    def further_matrices(self) -> dict[Label, Grid]:
        """Those of --matrix, and the instance's own file if that is a matrix too."""
        grids: dict[str, Grid] = {}
        for given, file in self._how.matrix:
            with reading(file):
                if (name := given or instance_name(file)) in grids:
                    raise InputError(f"--matrix gives {name!r} twice")
                grids[name] = only(self._read(file), "legs")
        own = [grid for grid in self.sheets.values() if not lists_cities(grid, self._how)]
        own = [grid for grid in own if looks_like_matrix(grid)]
        if any(self._path.samefile(file) for _, file in self._how.matrix):
            self._used += own
        elif own:
            labels = list(read_labels(list(grids), self._how).values())
            name = instance_name(self._path)
            if all(label.vehicle == UNNAMED for label in labels):
                name = "time" if any(label.measure == "cost" for label in labels) else "cost"
            named = {sheet: grid for sheet, grid in self.sheets.items() if grid in own}
            grids = ({name: own[0]} if len(own) == 1 else named) | grids
        found = read_labels(list(grids), self._how)
        if unknown := [name for name in grids if name not in found]:
            raise InputError(
                f"what does the matrix {listed(unknown)} hold? With --matrix, {LABEL_ADVICE}"
            )
        return {label: grids[name] for name, label in found.items()}

    def cities_for(self, names: Sequence[str], *, are_own: bool = True) -> CityTable:
        """The city table, which is known by its name, its header, or the legs' names in it."""
        how, file = self._how, self._city_file
        by_names = are_own and not how.literal
        sheets = {n: grid for n, grid in self._city_sheets.items() if grid not in self._used}
        found: Sheets = {
            name: grid
            for name, grid in sheets.items()
            if column_key(name) == "cities"
            or lists_cities(grid, how)
            or (file and len(sheets) == 1)
        }
        found = found or (place_sheets(sheets, names, how) if by_names else {})
        with reading(file or self._path):
            if not found and file:
                raise InputError("no sheet has the legs' names, or the column 'city'")
            if not found:
                _point_out_city_file(self._path)
                return CityTable(str(self._path), names)
            grid = self.use(only(found, "cities"))
        head = grid.head()
        header = (by_names and header_over(grid, names, how)) or city_header(head, how)
        if not header:
            titles = listed(filter(None, head[0])) if head else "nothing"
            raise grid.error(
                f"a city table needs a header with the column 'city', but found {titles}; "
                "--column city=TITLE names it"
            )
        return read_city_table(grid, header, names, how)

    def record_unread(self) -> None:
        for name, grid in (*self.sheets.items(), *self._city_sheets.items()):
            if len(grid) and grid not in self._used and "optional" not in read_title(name).remarks:
                advice = "name it 'legs', 'cities' or, for a matrix, like 'bus time'"
                self._how.unread[f"sheet {quoted(name or grid.source)}"] = advice

    def _further(self, table: str, given: Path | None) -> tuple[Path | None, Sheets]:
        """The file with the cities or the modes, and its sheets; else the instance's own sheets."""
        beside = city_file_beside(self._path, table)
        if (file := given or (beside if beside and beside.is_file() else None)) is None:
            return None, self.sheets
        with reading(file):
            if not is_table(file):
                what = "a city table" if table == "cities" else "a table of modes"
                raise InputError(f"{what} must be one of {', '.join(TABLE_EXTENSIONS)}")
            return file, self._read(file)

    def _read(self, file: Path) -> Sheets:
        if is_workbook(file):
            return read_sheets(file, self._how)
        return {"": read_delimited(file, self._how)}

    def _check_chosen_titles(self) -> None:
        """A mistyped --column would otherwise do nothing."""
        labels = [*self.sheets, *(label or file.name for label, file in self._how.matrix)]
        grids = [*self.sheets.values(), *self._city_sheets.values()] if self._how.column else []
        cells = {as_name(cell) for grid in grids for row in grid.head() for cell in row}
        for title in self._how.column.values():
            is_label = any(title.lower() in label.lower() for label in labels)
            if not is_label and column_key(title) not in map(column_key, cells):
                first = [cell for grid in grids for row in grid.head()[:1] for cell in row if cell]
                raise InputError(f"--column: {unknown_name('title', title, first)}")


def _point_out_city_file(path: Path) -> None:
    """Without its returns, the trip would be planned for cost instead of profit."""
    name = instance_name(path)
    pattern = "cities.*" if name == "legs" else f"{glob.escape(name)}.cities.*"
    beside = min(filter(is_table, path.parent.glob(pattern)), default=None)
    if beside is not None and not is_workbook(path):
        warn(f"{beside} is not read; if it goes with these legs, give it as --cities")
