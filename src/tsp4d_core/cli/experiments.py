"""`tsp4d sweep` and `tsp4d paper`."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from tsp4d_core.cli.console import note, say, stdout_to_stderr, write
from tsp4d_core.cli.options import DEFAULT_INSTANCE, Instance, Json, Plot, outputs
from tsp4d_core.cli.outputs import check_outputs, input_files, save_and_print
from tsp4d_core.cli.parsing import SolveOptions
from tsp4d_core.cli.progress import step_progress
from tsp4d_core.cli.status import Status
from tsp4d_core.errors import InputError, Interrupted
from tsp4d_core.options import Option

_THREADS = min(2, os.cpu_count() or 1)


def _split_horizons(text: str) -> list[str]:
    """The horizons between the commas. The comma in "day 2, 10:30" separates none."""
    joined = re.sub(r"(day\s*[0-9]+),(?=\s*[0-9]+\s*[:ap])", r"\1 ", text, flags=re.IGNORECASE)
    return joined.split(",")


def sweep(
    instance: Instance = DEFAULT_INSTANCE,
    *,
    from_: Annotated[str | None, Option("The first horizon.", "H")] = None,
    to: Annotated[str | None, Option("The last horizon.", "H")] = None,
    steps: Annotated[int | None, Option("The number of horizons; 11 by default.", "N")] = None,
    horizons: Annotated[
        list[str] | None,
        Option("The horizons, in place of a range.", "H,H,...", read=_split_horizons),
    ] = None,
    json: Json = False,
    out: Annotated[Sequence[Path], outputs("Save the table as .csv, .xlsx or .json.")] = (),
    plot: Plot = None,
    no_plot: Annotated[bool, Option("Draw nothing.")] = False,
    **options: Annotated[Any, SolveOptions(without=["horizon", "spend_all", "warm_start"])],
) -> Status:
    """Plot the best value against the horizon.

    Each horizon H is solved twice: using at most H, and using all of it, as --spend-all does. The
    limits hold for each run, and the preset is fast by default. The default range includes the
    instance's horizon, and the point beyond which more time earns nothing. The plot is
    NAME-sweep.png, unless --plot, --no-plot or --json is given.
    """
    from tsp4d_core import experiments
    from tsp4d_core.cli.tables import print_sweep
    from tsp4d_core.formats.output_folder import OutputFolder

    if no_plot and plot is not None:
        raise InputError("give either --plot or --no-plot")
    check_outputs(out, plot, input_files(instance, options))
    own_plot = None if plot or no_plot or json else _default_plot(instance)
    status = Status.OK
    try:
        with stdout_to_stderr(), step_progress() as advance:
            found = experiments.sweep(
                instance, horizons, first=from_, last=to, steps=steps, progress=advance, **options
            )
    except Interrupted as interrupted:
        found, status = interrupted.result, Status.INTERRUPTED
    save_and_print(
        out, found.save, lambda: write(found.to_json() + "\n") if json else print_sweep(found)
    )
    if plot is not None:
        found.plot(plot)
    elif own_plot is not None:
        from tsp4d_core.plots.canvas import figure_bytes

        OutputFolder(Path()).write({own_plot: figure_bytes(found.plot(), ".png")})
    if plot or own_plot:
        note(f"Wrote {plot or own_plot}")
    if status == Status.INTERRUPTED:
        note("Interrupted: these are the horizons that were finished.")
    elif all(point.at_most.plan is None for point in found.points):
        note(f"no plan at any horizon; at the greatest, {found.points[-1].at_most.message}")
        return Status.NO_PLAN
    return status


def _default_plot(instance: str) -> str:
    """The user did not name this file, so it replaces only an earlier one of ours."""
    from tsp4d_core.formats.output import check_writable
    from tsp4d_core.formats.output_folder import OutputFolder

    name = f"{Path(instance).stem}-sweep.png"
    try:
        check_writable(Path(name))
        OutputFolder(Path()).check([name])
    except InputError as error:
        raise InputError(f"{error}; give --plot FILE or --no-plot") from error
    return name


def paper(
    *,
    out: Annotated[Path, Option("The folder for tables, figures and page.", "DIR")],
    seeds: Annotated[
        int | None, Option("Runs of the hybrid per problem; 5 by default.", "N")
    ] = None,
    threads: Annotated[int, Option("The number of threads.", "N")] = _THREADS,
    quick: Annotated[bool, Option("Few cases and short runs, to try the command.")] = False,
) -> None:
    """Rerun the paper's experiments beside the exact optima.

    These are the experiments of Khanra et al. (2018), on generated legs: Models 1A, 1B and 2; 4D
    against 3D and 2D; 3 to 100 cities; and Figure 5. It takes some minutes.
    """
    from tsp4d_core.experiments import rerun_paper

    with step_progress() as advance:
        page = rerun_paper(out, seeds=seeds, threads=threads, quick=quick, progress=advance)
    say(f"Wrote {page}, with its tables and figures beside it.")
