"""The built-in file formats. They are registered as any package's readers are."""

from __future__ import annotations

import re
from collections.abc import Collection
from pathlib import Path
from typing import ClassVar

from tsp4d_core.formats.file_names import TABLE_EXTENSIONS, extension
from tsp4d_core.formats.npz import read_npz
from tsp4d_core.formats.text import read_text
from tsp4d_core.formats.tsplib import is_only_numbers, looks_like_tsplib, read_tsplib
from tsp4d_core.formats.window_suites import (
    looks_like_optw,
    looks_like_tsptw,
    read_optw,
    read_tsptw,
)
from tsp4d_core.load_options import LoadOptions, Reading
from tsp4d_core.model import Instance
from tsp4d_core.options import options_of
from tsp4d_core.roles import Reader


class JsonReader(Reader):
    """Legs and cities as JSON, matrices as lists of lists, or the points of GeoJSON."""

    extensions: ClassVar[Collection[str]] = (".json", ".geojson")
    options: ClassVar[Collection[str]] = ("both_ways", "column", "missing", "decimal", "encoding")

    def recognises(self, start: str) -> bool:
        return re.match(r'\s*(\{\s*"|\[\s*[\[{])', start) is not None

    def read(self, path: Path, how: Reading) -> Instance:
        from tsp4d_core.formats.tables import read_json  # this loads pyarrow

        return read_json(path, how)


class NpzReader(Reader):
    """NumPy arrays in one archive."""

    extensions: ClassVar[Collection[str]] = (".npz",)
    options: ClassVar[Collection[str]] = ()

    def read(self, path: Path, how: Reading) -> Instance:
        instance, how.is_exact = read_npz(path), True
        how.titles |= {key: key for key in (*instance.leg_attributes, *instance.city_attributes)}
        return instance


class TsplibReader(Reader):
    """TSPLIB's files, and OPLib's."""

    extensions: ClassVar[Collection[str]] = (".tsp", ".atsp", ".sop", ".gtsp", ".agtsp", ".oplib")
    options: ClassVar[Collection[str]] = ("missing", "encoding")
    example: ClassVar[str | None] = (
        "TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\n"
        "NODE_COORD_SECTION\n1 0 0\n2 3 0\n3 0 4\nEOF\n"
    )

    def recognises(self, start: str) -> bool:
        return looks_like_tsplib(start)

    def read(self, path: Path, how: Reading) -> Instance:
        text = read_text(path, how.encoding)
        if is_only_numbers(text) and extension(path) != ".sop":
            return TableReader().read(path, how)
        return read_tsplib(text, path, how)


class TsptwReader(Reader):
    """The collection of TSPs with time windows by López-Ibáñez and Blum."""

    example: ClassVar[str | None] = "3\n0 3 4\n3 0 5\n4 5 0\n0 20\n2 6\n8 12\n"

    def recognises(self, start: str) -> bool:
        return looks_like_tsptw(start)

    def read(self, path: Path, how: Reading) -> Instance:
        return read_tsptw(path, how)


class OptwReader(Reader):
    """Orienteering with time windows, on the instances of Solomon and of Cordeau."""

    example: ClassVar[str | None] = (
        "4 1 2 1\n0 200\n0 0 0 0 0 0 0 0 20\n1 3 0 1 10 1 1 1 2 6\n2 0 4 1 20 1 1 1 8 12\n"
    )

    def recognises(self, start: str) -> bool:
        return looks_like_optw(start)

    def read(self, path: Path, how: Reading) -> Instance:
        return read_optw(path, how)


class TableReader(Reader):
    """Tables of legs and cities, and matrices, as delimited text or a workbook."""

    extensions: ClassVar[Collection[str]] = TABLE_EXTENSIONS
    options: ClassVar[Collection[str]] = tuple(options_of(LoadOptions))

    def recognises(self, start: str) -> bool:
        return re.fullmatch(r"[-+.eE0-9\s]*[0-9] +[-+.eE0-9\s]*", start[:1000]) is not None

    def read(self, path: Path, how: Reading) -> Instance:
        from tsp4d_core.formats.tables import read_tables  # this loads pyarrow

        return read_tables(path, how)
