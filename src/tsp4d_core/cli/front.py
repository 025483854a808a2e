"""`tsp4d front` and `tsp4d pick`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from tsp4d_core.cli import options
from tsp4d_core.cli.console import note, stdout_to_stderr, write
from tsp4d_core.cli.paths import check_outputs, input_files
from tsp4d_core.cli.status import Status
from tsp4d_core.errors import InputError, Interrupted


def front(
    instance: options.Instance = options.DEFAULT_INSTANCE,
    axes: Annotated[
        str, Option(metavar="A,B", help="Any two of cost, time, profit and the leg attributes.")
    ] = "cost,time",
    points: Annotated[
        int | None, Option(metavar="K", help="Keep K points, evenly spread and with both ends.")
    ] = None,
    preset: Annotated[
        str | None,
        Option(metavar="NAME", help="fast (the default), exact or another."),
    ] = None,
    config: options.Config = None,
    objective: Annotated[
        str | None, Option(metavar="SPEC", help="The objective behind the axis profit.")
    ] = None,
    constructor: options.Constructor = None,
    stay: options.Stay = None,
    pheromone: options.Pheromone = None,
    local_search: options.LocalSearch = None,
    solver: options.Solver = None,
    use: options.Use = None,
    ants: options.Ants = None,
    iterations: options.Iterations = None,
    tours: options.Tours = None,
    evaluations: options.Evaluations = None,
    seconds: options.Seconds = None,
    seed: options.Seed = 0,
    threads: options.Threads = 1,
    warm_start: Annotated[
        Path | None, Option(metavar="FILE", help="Start from an earlier front or result.")
    ] = None,
    horizon: options.Horizon = None,
    spend_all: options.SpendAll = False,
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
    as_json: options.Json = False,
    full: Annotated[bool, Option("--full", help="Print every point of a long front.")] = False,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save the front as .json, or its table as .csv or .xlsx."),
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the front as .png, .pdf or .svg.")
    ] = None,
) -> None:
    """Show the trade-off between cost and time, or other axes.

    The front holds the plans that no other beats on both axes. --preset exact proves it complete,
    or says which ranges are proven. Without a limit, the search ends by itself.

    Exit status: as for solve. Ctrl-C still prints and saves the front so far.
    """
    from tsp4d_core import formats, solving
    from tsp4d_core.cli.front_table import print_front
    from tsp4d_core.cli.progress import front_progress

    check_outputs(out, plot, input_files(instance, cities, matrix, modes))
    try:
        with stdout_to_stderr(), front_progress() as watch:
            found = solving.front(
                instance,
                axes,
                points=points,
                seed=seed,
                threads=threads,
                callback=watch,
                warm_start=warm_start,
                preset=preset,
                config=config,
                objective=objective,
                constructor=constructor,
                stay=stay,
                pheromone=pheromone,
                local_search=local_search,
                solver=solver,
                ants=ants,
                iterations=iterations,
                tours=tours,
                evaluations=evaluations,
                seconds=seconds,
                horizon=horizon,
                spend_all=spend_all,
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
                **options.loading(cities, both_ways, column, encoding, matrix, modes, use),
            )
        status = Status.OK if found.points else Status.NO_PLAN
    except Interrupted as interrupted:
        found, status = interrupted.result, Status.INTERRUPTED
    if status == Status.INTERRUPTED and not found.points:
        out = plot = None  # a run that was called off must not replace an old front with nothing
    try:
        if out is not None:
            formats.save(found, out)
    finally:
        if as_json:
            write(formats.front_json(found) + "\n")
        else:
            print_front(found, full=full)
    if plot is not None:
        from tsp4d_core.plots import plot_front

        plot_front(found, plot)
    if status == Status.INTERRUPTED:
        note("Interrupted: " + ("this is the front so far." if found.points else "no plan yet."))
    elif status == Status.NO_PLAN:
        note(str(found.message))
    raise typer.Exit(status)


def pick(
    file: Annotated[Path, Argument(metavar="FRONT", help="A front saved as JSON.")],
    point: Annotated[
        str, Argument(metavar="POINT", help="Its number in the table, or first, knee or last.")
    ] = "knee",
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save the result as .json, or the itinerary as .csv or .xlsx."),
    ] = None,
) -> None:
    """Take one point of a front as an ordinary result.

    Without --out, the result is printed as JSON.
    """
    from tsp4d_core import formats

    check_outputs(out, None, [file])
    found = formats.load_front(file)
    count = len(found.points)
    indices = {str(index + 1): index for index in range(count)}
    indices |= {"first": 0, "last": count - 1} if count else {}
    indices |= {} if found.knee is None else {"knee": found.knee}
    if point not in indices:
        choices = f"a number from 1 to {count}, first or last" if count else "another front"
        raise InputError(f"{file}: this front has no point {point!r}; choose {choices}")
    result = found.result(indices[point])
    if out is None:
        write(formats.result_json(result) + "\n")
    else:
        formats.save(result, out)
