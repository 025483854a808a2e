"""The readers of JSON and of tables, apart from their code: most files need no pyarrow."""

from __future__ import annotations

import re
from collections.abc import Collection
from pathlib import Path
from typing import ClassVar

from tsp4d_core.formats.file_names import TABLE_EXTENSIONS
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


class TableReader(Reader):
    """Tables of legs and cities, and matrices, as delimited text or a workbook."""

    extensions: ClassVar[Collection[str]] = TABLE_EXTENSIONS
    options: ClassVar[Collection[str]] = tuple(options_of(LoadOptions))

    def recognises(self, start: str) -> bool:
        return re.fullmatch(r"[-+.eE0-9\s]*[0-9] +[-+.eE0-9\s]*", start[:1000]) is not None

    def read(self, path: Path, how: Reading) -> Instance:
        from tsp4d_core.formats.tables import read_tables  # this loads pyarrow

        return read_tables(path, how)
