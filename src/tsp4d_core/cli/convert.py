"""`tsp4d convert`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tsp4d_core.cli import options
from tsp4d_core.cli.console import note
from tsp4d_core.cli.paths import input_files, protect_inputs


def convert(
    source: Annotated[str, Argument(metavar="IN", help="A file, or a generated instance's name.")],
    out: Annotated[
        Path,
        Argument(metavar="OUT", help="A .json, .npz, .tsp, .atsp, .csv, .tsv or .xlsx file."),
    ],
    cities: options.Cities = None,
    both_ways: options.BothWays = False,
    column: options.Column = None,
    encoding: options.Encoding = None,
    matrix: options.Matrix = None,
    modes: options.Modes = None,
    reader: options.UseReader = None,
    horizon: Annotated[str | None, Option(metavar="H", help="Store this horizon.")] = None,
) -> None:
    """Save an instance in another format.

    A warning says what that format cannot hold.
    """
    from tsp4d_core import formats
    from tsp4d_core.formats.time_text import read_time
    from tsp4d_core.solving.sources import only_load_options

    formats.check_saveable(out, "instance")
    protect_inputs(formats.paths_written(out), input_files(source, cities, matrix, modes))
    reading = options.loading(cities, both_ways, column, encoding, matrix, modes, reader)
    instance = formats.load(source, **only_load_options(reading))
    if horizon is not None:
        instance = instance.posed(horizon=read_time("--horizon", horizon, instance))
    for path in formats.save(instance, out):
        note(f"Wrote {path}")
