"""`tsp4d verify`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tsp4d_core.cli import options
from tsp4d_core.cli.console import say, stdout_to_stderr
from tsp4d_core.display import counted, number
from tsp4d_core.errors import InputError


def verify(
    instance: options.Instance,
    result: Annotated[Path, Argument(metavar="RESULT", help="A result or a front saved as JSON.")],
    cities: options.Cities = None,
    both_ways: options.BothWays = False,
    column: options.Column = None,
    encoding: options.Encoding = None,
    matrix: options.Matrix = None,
    modes: options.Modes = None,
    reader: options.UseReader = None,
    objective: Annotated[
        str | None,
        Option(metavar="SPEC", help="The result's objective, if that is not an installed one."),
    ] = None,
) -> None:
    """Check a saved plan and its value, or all those of a front.

    The plan is scored again under the options that the result records. Exit status: 0 if it
    holds, and 2, with the cause, if it does not.
    """
    from tsp4d_core import solving
    from tsp4d_core.formats.fronts import load_result_or_front
    from tsp4d_core.formats.messages import PlacedError
    from tsp4d_core.model import Front
    from tsp4d_core.solving.sources import only_load_options

    reading = options.loading(cities, both_ways, column, encoding, matrix, modes, reader)
    loading = only_load_options(reading)
    claimed = load_result_or_front(result)
    try:
        with stdout_to_stderr():
            scored = solving.verify(instance, claimed, objective=objective, **loading)
    except PlacedError:
        raise
    except InputError as error:
        raise InputError(f"{result}: {error}") from error
    if isinstance(scored, Front):
        points = counted(len(scored.points), "point")
        say(f"The front holds: {points}, all feasible and as reported, and none dominates another.")
    else:
        say(f"The plan holds: it is feasible, with {scored.objective} {number(scored.value)}.")
