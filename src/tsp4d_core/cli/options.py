"""Arguments and flags that several commands share. Those of `solve` come from its records."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from tsp4d_core.cli.parsing import SolveOptions
from tsp4d_core.options import Option

DEFAULT_INSTANCE = "paper-10-s1"


def outputs(help: str) -> Option:
    """The flag --out, which may be repeated."""
    return Option(help, "FILE", repeat=True, read=lambda names: list(map(Path, names)))


Instance = Annotated[str, Option("A file, or a name such as road-50-s1.", "INSTANCE")]
Json = Annotated[bool, Option("Print JSON, and nothing else.")]
Full = Annotated[bool, Option("Print every row of a long table.")]
Out = Annotated[Sequence[Path], outputs("Save as .json, .csv, .xlsx, .tour, .ics or .geojson.")]
Plot = Annotated[Path | None, Option("Draw the result as .png, .pdf or .svg.", "FILE")]
Loading = Annotated[Any, SolveOptions(["reading", "use"])]
