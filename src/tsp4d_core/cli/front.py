"""`tsp4d front` and `tsp4d pick`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from tsp4d_core.cli.console import note, stdout_to_stderr, write
from tsp4d_core.cli.options import DEFAULT_INSTANCE, Full, Instance, Json, Out, Plot, outputs
from tsp4d_core.cli.outputs import check_outputs, input_files, save_and_print
from tsp4d_core.cli.parsing import SolveOptions
from tsp4d_core.cli.progress import search_progress
from tsp4d_core.cli.status import Status
from tsp4d_core.errors import InputError, Interrupted
from tsp4d_core.options import Option


def front(
    instance: Instance = DEFAULT_INSTANCE,
    *,
    axes: Annotated[
        str, Option("Any two of cost, time, profit and the leg attributes.", "A,B")
    ] = "cost,time",
    points: Annotated[
        int | None, Option("Keep K points, spread evenly from end to end.", "K")
    ] = None,
    json: Json = False,
    full: Full = False,
    out: Annotated[Sequence[Path], outputs("Save as .json, or the table as .csv or .xlsx.")] = (),
    plot: Plot = None,
    **options: Annotated[Any, SolveOptions(without=["bound", "stagnation", "target"])],
) -> Status:
    """Show the trade-off between cost and time, or other axes.

    The front holds the plans that no other beats on both axes. The preset is fast by default;
    exact proves the front complete, or says which ranges are proven. Without a limit, the search
    ends by itself. --objective is that of the axis profit, and --warm-start may be a front.

    Exit status: as for solve. Ctrl-C still prints and saves the front so far.
    """
    from tsp4d_core import formats, solving
    from tsp4d_core.cli.tables import print_front

    check_outputs(out, plot, input_files(instance, options))
    try:
        with stdout_to_stderr(), search_progress() as watch:
            found = solving.front(instance, axes, points=points, callback=watch, **options)
        status = Status.OK if found.points else Status.NO_PLAN
    except Interrupted as interrupted:
        found, status = interrupted.result, Status.INTERRUPTED
        if not found.points:
            out, plot = (), None  # an old front must not be replaced with nothing
    save_and_print(
        out,
        lambda path: formats.save(found, path),
        lambda: write(formats.front_json(found) + "\n") if json else print_front(found, full=full),
    )
    if plot is not None:
        from tsp4d_core.plots import plot_front

        plot_front(found, plot)
    if status == Status.INTERRUPTED:
        note(f"Interrupted: {'this is the front so far' if found.points else 'no plan yet'}.")
    elif status == Status.NO_PLAN:
        note(str(found.message))
    return status


def pick(
    file: Annotated[Path, Option("A front saved as JSON.", "FRONT")],
    point: Annotated[str, Option("Its number, or first, knee or last.", "POINT")] = "knee",
    *,
    out: Out = (),
) -> None:
    """Take one point of a front as an ordinary result.

    Without --out, the result is printed as JSON.
    """
    from tsp4d_core import formats

    check_outputs(out, None, [file])
    found = formats.load_front(file)
    count = len(found.points)
    indices = {str(index + 1): index for index in range(count)}
    if count:
        indices |= {"first": 0, "last": count - 1}
    if found.knee is not None:
        indices["knee"] = found.knee
    if point not in indices:
        choices = f"a number from 1 to {count}, first or last" if count else "another front"
        raise InputError(f"{file}: this front has no point {point!r}; choose {choices}")
    result = found.result(indices[point])
    for path in out:
        formats.save(result, path)
    if not out:
        write(formats.result_json(result) + "\n")
