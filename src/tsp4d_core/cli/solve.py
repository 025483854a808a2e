"""`tsp4d solve`, `evaluate` and `tsp4d verify`."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from tsp4d_core.cli.console import note, say, stdout_to_stderr, write
from tsp4d_core.cli.options import DEFAULT_INSTANCE, Full, Instance, Json, Out, Plot
from tsp4d_core.cli.outputs import check_outputs, input_files, save_and_print
from tsp4d_core.cli.parsing import SolveOptions
from tsp4d_core.cli.progress import search_progress
from tsp4d_core.cli.status import Status
from tsp4d_core.display import counted, number
from tsp4d_core.errors import InputError, InputWarning, Interrupted
from tsp4d_core.options import Option

if TYPE_CHECKING:
    from tsp4d_core.model import Result
    from tsp4d_core.solving import Setup


def solve(
    instance: Instance = DEFAULT_INSTANCE,
    *,
    json: Json = False,
    full: Full = False,
    out: Out = (),
    plot: Plot = None,
    **options: Annotated[Any, SolveOptions()],
) -> Status:
    """Plan a tour.

    A SPEC is name, name:key=value,key=value or file.py:Class; `tsp4d plugins list` shows the names.
    Exit status: 0 with a plan, 1 if a plugin fails, 2 for bad input, 3 with no plan, 130 on Ctrl-C.
    """
    from tsp4d_core import solving
    from tsp4d_core.cli.itinerary import print_result
    from tsp4d_core.formats.itinerary import check_exportable
    from tsp4d_core.solving.interrupts import INTERRUPT

    check_outputs(out, plot, input_files(instance, options), "plan")
    with stdout_to_stderr():
        setup = solving.prepare(instance, **options)
        for path in out:
            check_exportable(path, setup.instance)
        try:
            with search_progress(setup.run_options.bound) as watch:
                result = solving.solve(setup, callback=watch)
        except Interrupted as interrupted:
            result = interrupted.result
    is_interrupted = result.stopped_by == INTERRUPT
    if is_interrupted and result.plan is None:
        out, plot = (), None  # an old plan must not be replaced with nothing
    show = None if json else lambda: print_result(setup, result, full=full)
    _deliver(setup, result, show, out, plot)
    if is_interrupted:
        note(f"Interrupted: {'this is the best plan so far' if result.plan else 'no plan yet'}.")
        return Status.INTERRUPTED
    if advice := _advice(setup, result, is_for_a_person=not json):
        note(advice)
    return Status.NO_PLAN if result.plan is None else Status.OK


def _deliver(
    setup: Setup,
    result: Result,
    show: Callable[[], None] | None,
    out: Sequence[Path],
    plot: Path | None,
) -> None:
    """Save, print and draw. Without `show`, JSON is printed."""
    from tsp4d_core.formats import result_json, save

    show = show or (lambda: write(result_json(result) + "\n"))
    save_and_print(out, lambda path: save(result, path, setup.instance), show)
    if plot is not None:
        from tsp4d_core.plots import plot_result

        plot_result(setup.instance, result, plot)


def _advice(setup: Setup, result: Result, *, is_for_a_person: bool) -> str | None:
    """Why there is no plan, and what the user may want to try next."""
    from tsp4d_core.registry import default_preset

    quality, proof = default_preset("quality"), default_preset("proof")
    if result.plan is not None:
        is_improvable = setup.preset == default_preset("solve") and result.status != "optimal"
        better = is_improvable and is_for_a_person and _switch_to(quality, setup)
        if better:
            return f"{better} usually finds a better plan."
        return None if result.status == "optimal" else result.details.get("proof_limit")
    if result.status == "infeasible":
        return result.message
    if setup.preset not in (quality, proof) and (better := _switch_to(quality, setup)):
        return f"{result.message}; try {better}"
    if setup.preset != proof and (prover := _switch_to(proof, setup)):
        return (
            f"{result.message}; try more --seconds, or {prover}, which can prove that there is none"
        )
    return f"{result.message}; try more --seconds"


def _switch_to(preset: str, setup: Setup) -> str | None:
    """What to change in this command so that `preset` runs; None if it refuses the problem."""
    from tsp4d_core.solving.options import flag_for, option_groups, problem_options
    from tsp4d_core.solving.setup import prepare

    def accepts(options: dict[str, Any]) -> bool:
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                prepare(setup.source, preset=preset, **problem, **options)
        except InputError:
            return False
        return True

    problem, groups = problem_options(setup.options), option_groups()
    if not accepts({}):
        return None
    harmless = {"preset", *problem, *groups["run"], *groups["reading"]}
    refused = [
        flag_for(key)
        for key, value in setup.options.items()
        if key == "solver" or not (key in harmless or accepts({key: value}))
    ]
    if any("." in flag for flag in refused):  # only a configuration sets single parameters
        refused = ["--config"]
    return f"--preset {preset}" + (f" without {' and '.join(refused)}" if refused else "")


def evaluate(
    instance: Instance,
    plan: Annotated[Path, Option("A result, an itinerary (.csv, .xlsx) or a .tour.", "PLAN")],
    *,
    json: Json = False,
    full: Full = False,
    out: Out = (),
    plot: Plot = None,
    **options: Annotated[Any, SolveOptions(without=["warm_start"])],
) -> Status:
    """Score a given plan, and show each rule that it breaks.

    The legs and stays that it leaves out are chosen as well as possible. The rules are those of the
    instance and of these options. Of those for the algorithm, only --stay, --seed, --seconds and
    --bound matter. Exit status: 0 if the plan keeps every rule, and 3 if it does not.
    """
    import attrs

    from tsp4d_core.cli.itinerary import print_result
    from tsp4d_core.formats.itinerary import check_exportable
    from tsp4d_core.model import Stop
    from tsp4d_core.solving.evaluation import prepare_plan, score_stops
    from tsp4d_core.solving.origins import point_out_unused

    check_outputs(out, plot, [*input_files(instance, options), plan], "plan")
    with stdout_to_stderr():
        setup, stops = prepare_plan(instance, plan, **options)
        for path in out:
            check_exportable(path, setup.instance)
        try:
            result = score_stops(setup, stops)
        except InputError as error:
            raise InputError(f"{plan}: {error}") from error
    point_out_unused(result)

    def show() -> None:
        schedule = tuple(Stop(**stop) for stop in result.details.get("schedule", ()))
        print_result(setup, attrs.evolve(result, plan=result.plan or schedule or None), full=full)
        for fault in result.details.get("faults", ()):
            say(f"Fault: {fault['message']}")

    _deliver(setup, result, None if json else show, out, plot)
    if result.plan is None:
        note(f"the plan breaks the rules: {result.message}")
        return Status.NO_PLAN
    return Status.OK


def verify(
    instance: Instance,
    result: Annotated[Path, Option("A result or a front saved as JSON.", "RESULT")],
    **options: Annotated[Any, SolveOptions(["reading", "use", "objective"])],
) -> None:
    """Check a saved plan and its value, or all those of a front.

    The plan is scored again under the options that the result records. Name its objective and its
    rules again if they are not installed. Exit status: 0 if it holds, and 2 if it does not.
    """
    from tsp4d_core import solving
    from tsp4d_core.formats.messages import FileError
    from tsp4d_core.formats.results import load_result_or_front
    from tsp4d_core.model import Front

    claimed = load_result_or_front(result)
    try:
        with stdout_to_stderr():
            scored = solving.verify(instance, claimed, **options)
    except FileError:
        raise
    except InputError as error:
        raise InputError(f"{result}: {error}") from error
    if isinstance(scored, Front):
        points = counted(len(scored.points), "point")
        say(f"The front holds: {points}, all feasible and as reported, and none dominates another.")
    else:
        say(f"The plan holds: it is feasible, with {scored.objective} {number(scored.value)}.")
