"""`tsp4d solve`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from tsp4d_core.cli import options
from tsp4d_core.cli.console import stdout_to_stderr
from tsp4d_core.cli.paths import check_outputs, input_files
from tsp4d_core.errors import Interrupted


def solve(
    instance: options.Instance = options.DEFAULT_INSTANCE,
    preset: Annotated[
        str | None,
        Option(metavar="NAME", help="paper (the default), fast, exact or another."),
    ] = None,
    config: options.Config = None,
    objective: options.Objective = None,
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
    stagnation: Annotated[
        int | None, Option(metavar="N", help="Stop after N iterations without a better plan.")
    ] = None,
    target: Annotated[
        float | None, Option(metavar="VALUE", help="Stop at a plan that is at least this good.")
    ] = None,
    seed: options.Seed = 0,
    threads: options.Threads = 1,
    warm_start: Annotated[
        Path | None, Option(metavar="FILE", help="Start from the plan of an earlier result.")
    ] = None,
    bound: Annotated[bool, Option("--bound", help="Also prove a bound on the optimum.")] = False,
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
    full: Annotated[bool, Option("--full", help="Print every stop of a long plan.")] = False,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save the result as .json, .csv or .xlsx."),
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the result as .png, .pdf or .svg.")
    ] = None,
) -> None:
    """Plan a tour.

    A SPEC is name, name:key=value,key=value or file.py:Class; `tsp4d plugins list` shows the names.
    Exit status: 0 with a plan, 1 if a plugin fails, 2 for bad input, 3 with no plan, 130 on Ctrl-C.
    """
    from tsp4d_core import solving
    from tsp4d_core.cli import outcome
    from tsp4d_core.cli.progress import search_progress
    from tsp4d_core.solving.sources import load_with

    check_outputs(out, plot, input_files(instance, cities, matrix, modes))
    reading = options.loading(cities, both_ways, column, encoding, matrix, modes, use)
    with stdout_to_stderr():
        data, others = load_with(instance, reading)
        setup = solving.prepare(
            data,
            preset=preset,
            config=config,
            objective=objective,
            constructor=constructor,
            stay=stay,
            pheromone=pheromone,
            local_search=local_search,
            solver=solver,
            use=others["use"],
            ants=ants,
            iterations=iterations,
            tours=tours,
            evaluations=evaluations,
            seconds=seconds,
            stagnation=stagnation,
            target=target,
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
        )
        try:
            with search_progress(bound) as watch:
                result = solving.execute(
                    setup,
                    seed=seed,
                    threads=threads,
                    callback=watch,
                    warm_start=warm_start,
                    bound=bound,
                )
        except Interrupted as interrupted:
            result = interrupted.result
    outcome.deliver(setup, result, as_json=as_json, full=full, out=out, plot=plot)
    raise typer.Exit(outcome.conclude(setup, result, as_json=as_json))
