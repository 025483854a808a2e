"""Output paths are checked before the work, and no command writes over what it reads."""

import contextlib
from collections.abc import Iterable
from pathlib import Path

from tsp4d_core.errors import InputError


def input_files(
    instance: str, cities: Path | None, matrix: list[str] | None, modes: Path | None = None
) -> list[str | Path]:
    from tsp4d_core.load_options import labelled_files

    return [instance, *filter(None, [cities, modes]), *(file for _, file in labelled_files(matrix))]


def check_outputs(out: Path | None, plot: Path | None, inputs: Iterable[str | Path | None]) -> None:
    from tsp4d_core.formats import check_saveable

    protect_inputs([out, plot], inputs)
    if out is not None:
        check_saveable(out, "result")
    if plot is not None:
        from tsp4d_core.plots import check_plot_path

        check_plot_path(plot)


def protect_inputs(outputs: Iterable[Path | None], inputs: Iterable[str | Path | None]) -> None:
    from tsp4d_core.formats import paths_written
    from tsp4d_core.formats.file_names import city_file_beside

    # A leg table's cities may lie in a second file, which is an input too.
    files = [Path(given) for given in inputs if given]
    sources = [path for file in files for path in paths_written(file)]
    sources += filter(None, (city_file_beside(file, "modes") for file in files))
    for output in filter(None, outputs):
        for source in sources:
            if _is_same_file(output, source):
                raise InputError(f"{output}: this would overwrite the input; choose another name")


def _is_same_file(first: Path, second: str | Path) -> bool:
    with contextlib.suppress(OSError):
        return first.samefile(second)
    return False
