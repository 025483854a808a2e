"""`tsp4d generate` and `tsp4d convert`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from tsp4d_core.cli.console import note
from tsp4d_core.cli.options import Loading, outputs
from tsp4d_core.cli.outputs import input_files
from tsp4d_core.options import Option


def generate(
    name: Annotated[str, Option("The family, size and seed, such as road-50-s1-tight.", "NAME")],
    *,
    out: Annotated[Sequence[Path], outputs("Where to save it: .json, .npz, .csv, .tsv or .xlsx.")],
) -> None:
    """Save a generated instance."""
    from tsp4d_core import formats

    for file in out:
        formats.check_saveable(file, "instance")
    instance = formats.generate(name)
    for file in out:
        for path in formats.save(instance, file):
            note(f"Wrote {path}")


def convert(
    source: Annotated[str, Option("A file, or a generated instance's name.", "IN")],
    out: Annotated[Path, Option("A .json, .npz, .tsp, .atsp, .csv, .tsv or .xlsx file.", "OUT")],
    *,
    horizon: Annotated[str | None, Option("Store this horizon.", "H")] = None,
    **options: Loading,
) -> None:
    """Save an instance in another format.

    A warning says what that format cannot hold.
    """
    from tsp4d_core import formats
    from tsp4d_core.formats.output_folder import protect_inputs
    from tsp4d_core.formats.time_text import read_time
    from tsp4d_core.solving.options import spread

    formats.check_saveable(out, "instance")
    protect_inputs(formats.paths_written(out), input_files(source, options))
    instance = formats.load(source, **spread(options))
    if horizon is not None:
        instance = instance.posed(
            horizon=read_time("--horizon", horizon, instance, is_horizon=True)
        )
    for path in formats.save(instance, out):
        note(f"Wrote {path}")
