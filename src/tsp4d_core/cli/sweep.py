"""`tsp4d sweep`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from tsp4d_core.cli import options
from tsp4d_core.cli.console import note, stdout_to_stderr, write
from tsp4d_core.cli.paths import check_outputs, input_files
from tsp4d_core.cli.progress import step_progress
from tsp4d_core.cli.status import Status
from tsp4d_core.errors import InputError, Interrupted

if TYPE_CHECKING:
    from tsp4d_core.experiments import Sweep
    from tsp4d_core.model import Instance


def sweep(
    instance: options.Instance = options.DEFAULT_INSTANCE,
    first: Annotated[str | None, Option("--from", metavar="H", help="The first horizon.")] = None,
    last: Annotated[str | None, Option("--to", metavar="H", help="The last horizon.")] = None,
    steps: Annotated[
        int | None, Option(metavar="N", help="The number of horizons; 11 by default.")
    ] = None,
    horizons: Annotated[
        str | None, Option(metavar="H,H,...", help="The horizons, in place of a range.")
    ] = None,
    preset: options.Preset = "fast",
    objective: options.Objective = None,
    iterations: options.Iterations = None,
    seconds: options.Seconds = None,
    seed: options.Seed = 0,
    threads: options.Threads = 1,
    route: options.Route = None,
    vehicle: options.Vehicle = None,
    start: options.Start = None,
    end: options.End = None,
    open: options.Open = False,
    change_cost: options.ChangeCost = None,
    change_time: options.ChangeTime = None,
    one_vehicle: options.OneVehicle = False,
    cap: options.Cap = None,
    windows: options.Windows = False,
    daily: options.Daily = False,
    ignore: options.Ignore = None,
    cities: options.Cities = None,
    both_ways: options.BothWays = False,
    column: options.Column = None,
    encoding: options.Encoding = None,
    matrix: options.Matrix = None,
    modes: options.Modes = None,
    use: options.Use = None,
    as_json: options.Json = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save the table as .csv, .tsv or .json.")
    ] = None,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", help="A .png, .pdf or .svg; NAME-sweep.png unless --json is given."),
    ] = None,
    no_plot: Annotated[bool, Option("--no-plot", help="Draw nothing.")] = False,
) -> None:
    """Plot profit against the horizon.

    Each horizon H is solved twice: using at most H, and using all of it, as --spend-all does.
    --iterations and --seconds limit each of these runs. The default range includes the instance's
    horizon, and the point beyond which more time earns nothing.
    """
    from tsp4d_core import experiments
    from tsp4d_core.formats.time_text import read_time
    from tsp4d_core.solving.sources import load_with

    if no_plot and plot is not None:
        raise InputError("give either --plot or --no-plot")
    if plot is None and not (no_plot or as_json):
        plot = _default_plot(instance)
    check_outputs(out, plot, input_files(instance, cities, matrix, modes))
    reading = options.loading(cities, both_ways, column, encoding, matrix, modes, use)
    data, others = load_with(instance, reading)
    if objective is None and not (data.has_returns or windows or data.windows):
        raise InputError(f"{instance}: the cities have no returns, so there is no profit to sweep")
    status = Status.OK
    try:
        with stdout_to_stderr(), step_progress() as advance:
            found = experiments.sweep(
                data,
                None if horizons is None else _read(horizons, data),
                first=None if first is None else read_time("--from", first, data),
                last=None if last is None else read_time("--to", last, data),
                steps=steps,
                seed=seed,
                threads=threads,
                progress=advance,
                preset=preset,
                use=others["use"],
                objective=objective,
                iterations=iterations,
                seconds=seconds,
                route=route,
                vehicle=vehicle,
                start=start,
                end=end,
                open=open,
                change_cost=change_cost,
                change_time=change_time,
                one_vehicle=one_vehicle,
                cap=cap,
                windows=windows,
                daily=daily,
                ignore=ignore,
            )
    except Interrupted as interrupted:
        found, status = interrupted.result, Status.INTERRUPTED
    _deliver(found, as_json, out, plot)
    if status == Status.INTERRUPTED:
        note("Interrupted: these are the horizons that were finished.")
    elif all(point.at_most.plan is None for point in found.points):
        status = Status.NO_PLAN
        note(f"no plan at any horizon; at the greatest, {found.points[-1].at_most.message}")
    raise typer.Exit(status)


def _read(horizons: str, instance: Instance) -> list[float]:
    """The horizons between the commas. The comma in "day 2, 10:30" separates none."""
    from tsp4d_core.formats.time_text import read_time

    joined = re.sub(r"(day\s*[0-9]+),(?=\s*[0-9]+\s*[:ap])", r"\1 ", horizons, flags=re.IGNORECASE)
    return [read_time("--horizons", part, instance) for part in joined.split(",")]


def _default_plot(instance: str) -> Path | None:
    """The user did not ask for this file, so failing to write it is only a warning."""
    from tsp4d_core.plots import check_plot_path

    path = Path(f"{Path(instance).stem}-sweep.png")
    try:
        check_plot_path(path)
    except InputError as error:
        note(f"warning: {error}; choose another place with --plot")
        return None
    return path


def _deliver(found: Sweep, as_json: bool, out: Path | None, plot: Path | None) -> None:
    from tsp4d_core.cli.sweep_table import print_sweep

    try:
        if out is not None:
            found.save(out)
    finally:
        if as_json:
            write(found.to_json() + "\n")
        else:
            print_sweep(found)
    if plot is not None:
        found.plot(plot)
        note(f"Wrote {plot}")
