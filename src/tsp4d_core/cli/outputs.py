"""Output paths are checked before the work, and no command writes over what it reads."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from tsp4d_core.load_options import LoadOptions
from tsp4d_core.options import files_of, read_options


def input_files(instance: str, options: Mapping[str, Any]) -> list[Path]:
    """The files that loading may read. A table's cities or modes may lie in a file beside it."""
    from tsp4d_core.formats.file_names import file_read_beside

    named = [Path(instance), *files_of(read_options(LoadOptions, options))]
    beside = [file_read_beside(file, part) for file in named for part in ("cities", "modes")]
    return [*named, *filter(None, beside)]


def check_outputs(
    out: Sequence[Path],
    plot: Path | None,
    inputs: Iterable[Path],
    kind: Literal["plan", "result"] = "result",
) -> None:
    from tsp4d_core.formats import check_saveable
    from tsp4d_core.formats.output_folder import protect_inputs

    protect_inputs(filter(None, [*out, plot]), inputs)
    for path in out:
        check_saveable(path, kind)
    if plot is not None:
        from tsp4d_core.plots import check_plot_path

        check_plot_path(plot)


def save_and_print(
    out: Sequence[Path], save: Callable[[Path], object], show: Callable[[], object]
) -> None:
    """Save first, since printing may wait on a pager. A file that fails stops nothing else."""
    if not out:
        show()
        return
    try:
        save(out[0])
    finally:
        save_and_print(out[1:], save, show)
