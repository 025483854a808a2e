"""From files of tables to an instance: which sheet holds what."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias, TypeVar

import attrs

from tsp4d_core.display import listed, quoted
from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats.file_names import (
    TABLE_EXTENSIONS,
    file_read_beside,
    instance_name,
    is_table,
    is_workbook,
)
from tsp4d_core.formats.legs import UNNAMED
from tsp4d_core.formats.matrices import LABEL_ADVICE, UNLABELLED, Label, read_labels
from tsp4d_core.formats.messages import reading
from tsp4d_core.formats.migrations import is_saved_text, is_saved_workbook
from tsp4d_core.formats.quantities import is_number
from tsp4d_core.formats.tables.building import Builder
from tsp4d_core.formats.tables.cells import filled
from tsp4d_core.formats.tables.city_table import Cities, choose_names, names_in
from tsp4d_core.formats.tables.delimited import read_delimited
from tsp4d_core.formats.tables.grid import Grid
from tsp4d_core.formats.tables.leg_table import LegTable
from tsp4d_core.formats.tables.matrix import NO_TABLE, has_numbers, looks_like_matrix, read_matrix
from tsp4d_core.formats.tables.place_table import bare_points, has_places
from tsp4d_core.formats.tables.table import Table
from tsp4d_core.formats.tables.workbook import read_sheets
from tsp4d_core.formats.titles import (
    CITY_TITLES,
    LEG_TITLES,
    MODE_TITLES,
    Vocabulary,
    as_name,
    assign_titles,
    column_key,
    read_title,
    vocabulary,
    words_in,
)
from tsp4d_core.load_options import Reading
from tsp4d_core.model import Instance
from tsp4d_core.model.modes import MODE_NUMBERS

_Sheets: TypeAlias = Mapping[str, Grid]
_Found = TypeVar("_Found")
_WIDE = 50
_MOST_NOTES = 20  # rows with numbers above a header


def read_tables(path: Path, how: Reading) -> Instance:
    files, name = _Files(path, how), instance_name(path)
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
        matrices = {key: read_matrix(grid, key, how) for key, grid in files.matrices().items()}
        named = (name for one in matrices.values() if one.is_named for name in one.names)
        names = list(dict.fromkeys(named))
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
        grids = _read_grids(Path(path), how).items()
        found = {name: _find_table(grid, known, how) for name, grid in grids}
        tables = {name: table for name, table in found.items() if table is not None}
        if not tables:
            raise InputError(f"it needs a header with {' and '.join(required)}")
        whole = {name: one for name, one in tables.items() if all(key in one for key in required)}
        table = _only(whole, sheet or "table") if whole else next(iter(tables.values()))
        table.keep_records(required, names)
    return table


def _read_grids(file: Path, how: Reading) -> _Sheets:
    """A text file is one sheet, with no name."""
    return read_sheets(file, how) if is_workbook(file) else {"": read_delimited(file, how.encoding)}


def _find_table(
    grid: Grid, known: Vocabulary, how: Reading, above: int | None = None
) -> Table | None:
    """The table below the first row with the most titles that we know."""
    head = grid.head()[:above]
    with_numbers = (at for at, row in enumerate(head) if any(map(is_number, row[:_WIDE])))
    head = head[: next(itertools.islice(with_numbers, _MOST_NOTES, None), None)]

    def likeness(at: int) -> tuple[int, int]:
        texts = [cell for cell in head[at][:_WIDE] if cell and not is_number(cell)]
        count = len(assign_titles(list(map(read_title, texts)), known, how.column))
        has_numbers = len(texts) < len(list(filter(None, head[at][:_WIDE])))
        return count - has_numbers, 0 if above is None else len(texts)

    header = max(range(len(head)), key=likeness, default=None)
    if header is None or (above is None and likeness(header)[0] < 1):
        return None
    return Table.below(grid, header, known, how)


def _only(found: Mapping[str, _Found], role: str, advice: str = "") -> _Found:
    """The one sheet for a role. Among several, that with the role's name wins."""
    named = [one for name, one in found.items() if column_key(name) == role]
    if len(found) > 1 and not named:
        cause = f"the sheets {listed(found)} could all hold the {role}"
        raise InputError(f"{cause}; name the right one {role!r}{advice}")
    return (named or list(found.values()))[0]


class _Files:
    """The instance's own file, and those that go with it."""

    def __init__(self, path: Path, how: Reading) -> None:
        self._path, self._how = path, how
        self._used: set[str] = set()
        self._sheets = _read_grids(path, how)
        self._city_file, self._city_sheets = self._further("cities", how.cities)
        self._check_chosen_titles()
        if not (how.cities or how.modes):
            headers = [grid.row(0) for grid in self._sheets.values() if len(grid)]
            how.is_own_workbook = is_workbook(path) and is_saved_workbook(path, headers)
            how.looks_saved = functools.cache(lambda: is_saved_text(path))

    def legs(self) -> Table | None:
        """The table of legs. One with our own titles is preferred."""
        found = self._tables(self._sheets, LEG_TITLES, self._holds_legs)
        own = {n: one for n, one in found.items() if one.title("from").key == "from"}
        named = {n: one for n, one in found.items() if column_key(n) == "legs"}
        return self._use(_only(named or own or found, "legs")) if found else None

    def places(self) -> Table | None:
        """The table with coordinates, if the files hold no legs."""
        found = self._tables(self._sheets, CITY_TITLES, has_places)
        if not found:
            bare = {name: bare_points(grid, self._how) for name, grid in self._sheets.items()}
            found = {name: table for name, table in bare.items() if table is not None}
        if not found or self._how.matrix or self._matrix_sheets(but=found):
            return None
        if self._how.cities or self._how.both_ways:
            flag = "--cities" if self._how.cities else "--both-ways"
            raise InputError(f"{flag} goes with legs, but this is a table of cities")
        table = self._use(_only(found, "cities"))
        choose_names(table, ())
        table.keep_records([next(k for k in ("city", "latitude", "x", "point") if k in table)])
        return table

    def modes(self) -> Table | None:
        """The table of modes: that of --modes, a sheet, or the file beside the cities'."""
        file, sheets = self._further("modes", self._how.modes)
        found = self._tables(sheets, MODE_TITLES, _holds_modes)
        with reading(file or self._path):
            if not found and (file or "modes" in map(column_key, sheets)):
                raise InputError(f"a table of modes needs some of {', '.join(MODE_NUMBERS)}")
            return self._use(_only(found, "modes")) if found else None

    def matrices(self) -> dict[Label, Grid]:
        """The sheets and files with one matrix each, by what their names say that they hold."""
        found = self._further_matrices() if self._how.matrix else self._own_matrices()
        self._used |= {grid.source for grid in found.values()}
        return found

    def cities(self, served: Sequence[str]) -> Table | None:
        """The city table, which is known by its name, its header, or the `served` names in it."""
        file, wanted = self._city_file, set(served)
        sheets = {n: one for n, one in self._city_sheets.items() if one.source not in self._used}
        tables = {name: self._city_table(grid, wanted) for name, grid in sheets.items()}
        named = [n for n in sheets if column_key(n) == "cities" or (file and len(sheets) == 1)]
        ranks = {n: _rank_as_cities(one, wanted) for n, one in tables.items() if one is not None}
        best = [name for name, rank in ranks.items() if rank == max(ranks.values()) > 0]
        with reading(file or self._path):
            if not (named or best or file) or (not named and len(best) > 1 and ranks[best[0]] == 1):
                return None
            name = _only({name: name for name in named or best or sheets}, "cities")
        if (table := tables[name]) is None or "city" not in table:
            raise sheets[name].error(
                "a city table needs a header with the column 'city'; --column city=TITLE names it"
            )
        self._use(table).keep_records(["city"], wanted)
        return table

    def record_unread(self) -> None:
        for name, grid in (*self._sheets.items(), *self._city_sheets.items()):
            is_spared = not len(grid) or "optional" in read_title(name).remarks
            if grid.source not in self._used and not is_spared:
                advice = "name it 'legs', 'cities' or, for a matrix, like 'bus time'"
                self._how.unread[f"sheet {quoted(name or grid.source)}"] = advice

    def _use(self, table: Table) -> Table:
        self._used.add(table.grid.source)
        return table

    def _tables(
        self, sheets: _Sheets, known: Vocabulary, accepts: Callable[[Table], bool]
    ) -> dict[str, Table]:
        unused = {name: grid for name, grid in sheets.items() if grid.source not in self._used}
        found = {name: _find_table(grid, known, self._how) for name, grid in unused.items()}
        return {
            name: table
            for name, table in found.items()
            if table is not None and accepts(table) and not _is_matrix(table)
        }

    def _holds_legs(self, table: Table) -> bool:
        has_measure = any(key in table for key in ("cost", "time", "arrives"))
        if "from" not in table or "to" not in table or not (has_measure or len(self._sheets) == 1):
            return False
        as_cities = Table(table.header, table.titles, CITY_TITLES, self._how)
        if "city" not in as_cities and "name" not in as_cities:
            return True
        # A list of places may call its opening hours "from" and "to".
        origins, targets = (names_in(table, table.positions[key][0]) for key in ("from", "to"))
        return bool(origins & targets) or (has_measure and not has_places(as_cities))

    def _city_table(self, grid: Grid, served: Collection[str]) -> Table | None:
        """The header stands above the first of the names."""
        rows = (at for at, row in enumerate(grid.head()) if any(as_name(c) in served for c in row))
        table = _find_table(grid, CITY_TITLES, self._how)
        if table is None or not ("city" in table or "name" in table):
            table = _find_table(grid, CITY_TITLES, self._how, next(rows, None))
        if table is not None:
            choose_names(table, served)
        return table

    def _matrix_sheets(self, but: Collection[str] = ()) -> dict[str, Grid]:
        modes = self._tables(self._sheets, MODE_TITLES, _holds_modes)
        others = {n: grid for n, grid in self._sheets.items() if n not in but and n not in modes}
        return {name: grid for name, grid in others.items() if looks_like_matrix(grid)}

    def _not_cities(self) -> dict[str, Grid]:
        lists = self._tables(self._sheets, CITY_TITLES, lambda one: _rank_as_cities(one, ()) > 0)
        return {name: grid for name, grid in self._sheets.items() if name not in lists}

    def _own_matrices(self) -> dict[Label, Grid]:
        others = self._not_cities()
        found = {name: grid for name, grid in others.items() if has_numbers(grid)}
        if not found and len(others) < len(self._sheets):
            raise InputError(
                "this is only a city table; give it as --cities, with the table of legs, or add "
                "x and y, or latitude and longitude. A matrix has its names in the first column"
            )
        if not found:
            raise InputError(NO_TABLE if any(map(len, others.values())) else "the file is empty")
        if "legs" in map(column_key, found):
            return {UNLABELLED: _only(found, "legs")}
        found = {name: grid for name, grid in found.items() if looks_like_matrix(grid)} or found
        labels = read_labels(list(found), self._how)
        if len(labels) > 1:
            return {label: found[name] for name, label in labels.items()}
        for name, label in labels.items():
            # A single matrix needs no vehicle, and "Maritime" does not say that it holds times.
            is_plain = {*words_in(label.vehicle)} <= {*words_in(name), UNNAMED}
            is_known = is_plain and label.measure in ("cost", "time")
            return {attrs.evolve(label, vehicle=UNNAMED) if is_known else UNLABELLED: found[name]}
        return {UNLABELLED: _only(found, "legs", f", or {LABEL_ADVICE}")}

    def _further_matrices(self) -> dict[Label, Grid]:
        """Those of --matrix, and the instance's own file if that is a matrix too."""
        grids: dict[str, Grid] = {}
        for given, file in self._how.matrix:
            with reading(file):
                if (name := given or instance_name(file)) in grids:
                    raise InputError(f"--matrix gives {name!r} twice")
                grids[name] = _only(_read_grids(file, self._how), "legs")
        own = {name: grid for name, grid in self._not_cities().items() if looks_like_matrix(grid)}
        if any(self._path.samefile(file) for _, file in self._how.matrix):
            self._used |= {grid.source for grid in own.values()}
        elif len(own) == 1:
            labels, name = read_labels(list(grids), self._how).values(), instance_name(self._path)
            if all(label.vehicle == UNNAMED for label in labels):
                name = "time" if any(label.measure == "cost" for label in labels) else "cost"
            grids = {name: _only(own, "legs")} | grids
        else:
            grids = own | grids
        found = read_labels(list(grids), self._how)
        if unknown := [name for name in grids if name not in found]:
            raise InputError(f"what does the matrix {listed(unknown)} hold? {LABEL_ADVICE}")
        return {label: grids[name] for name, label in found.items()}

    def _further(self, table: str, given: Path | None) -> tuple[Path | None, _Sheets]:
        """The file with the cities or the modes, and its sheets; else the instance's own sheets."""
        if (file := given or file_read_beside(self._path, table)) is None:
            return None, self._sheets
        with reading(file):
            if not is_table(file):
                what = "a city table" if table == "cities" else "a table of modes"
                raise InputError(f"{what} must be one of {', '.join(TABLE_EXTENSIONS)}")
            if given is None:
                self._how.notes.append(f"the {table} are those of {file.name}")
            return file, _read_grids(file, self._how)

    def _check_chosen_titles(self) -> None:
        """A mistyped --column would otherwise do nothing."""
        if not self._how.column:
            return
        labels = [*self._sheets, *(label or file.name for label, file in self._how.matrix)]
        grids = [*self._sheets.values(), *self._city_sheets.values()]
        grids += self._further("modes", self._how.modes)[1].values()
        cells = {as_name(cell) for grid in grids for row in grid.head() for cell in row}
        for title in self._how.column.values():
            is_label = any(title.lower() in label.lower() for label in labels)
            if not is_label and column_key(title) not in map(column_key, cells):
                first = [cell for grid in grids for row in grid.head()[:1] for cell in row if cell]
                raise InputError(f"--column: {unknown_name('title', title, first)}")


def _holds_modes(table: Table) -> bool:
    return any(key in table for key in MODE_NUMBERS)


def _rank_as_cities(table: Table, served: Collection[str]) -> int:
    """3 for the title `city`, 2 for names with known values, 1 for just the legs' names."""
    if _is_matrix(table) or not ("city" in table or "name" in table):
        return 0
    has_values = bool(table.positions.keys() - {"city", "name", "day"})
    if table.title("city").key == "city":
        return 3
    names = names_in(table, table.positions["city" if "city" in table else "name"][0])
    return 2 if has_values else int(bool(served) and names == set(served))


def _is_matrix(table: Table) -> bool:
    """Whether the titles are the names in the first column. Cities A and B may have a and b."""
    first = next((at for at, column in enumerate(table.grid.columns) if filled(column).any()), 0)
    across = {title.text for title in table.titles[first + 1 :]} - {""}
    down = names_in(table, first)
    folded = {name.casefold() for name in across if len(name) > 1}
    shared = {name for name in down if name in across or name.casefold() in folded}
    is_square = len(across) == len(table) and not table.positions.keys() - {"city", "name"}
    is_whole = bool(shared) and (shared == down or is_square)
    return is_whole or len(shared - set("abcexy")) > 1
