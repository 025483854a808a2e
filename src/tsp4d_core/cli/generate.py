"""`tsp4d generate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from tsp4d_core.cli.console import note
from tsp4d_core.cli.options import outputs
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
