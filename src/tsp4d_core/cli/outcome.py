"""Where the result of `solve` goes, and what the exit status is."""

import warnings
from pathlib import Path
from typing import Any

from tsp4d_core.cli.console import note, write
from tsp4d_core.cli.itinerary import print_result
from tsp4d_core.cli.status import Status
from tsp4d_core.errors import InputError, InputWarning
from tsp4d_core.formats import result_json, save
from tsp4d_core.model import Result
from tsp4d_core.registry import catalog
from tsp4d_core.solving import Setup, prepare
from tsp4d_core.solving.assembly import flag_of
from tsp4d_core.solving.interrupts import INTERRUPT
from tsp4d_core.solving.setup import ProblemOptions


def deliver(
    setup: Setup, result: Result, *, as_json: bool, full: bool, out: Path | None, plot: Path | None
) -> None:
    """Save the result, then print it even if saving failed. Printing may wait on a pager."""
    if result.stopped_by == INTERRUPT and result.plan is None:
        out = plot = None  # an interrupted run with no plan must not overwrite an old one
    try:
        if out is not None:
            save(result, out)
    finally:
        if as_json:
            write(result_json(result) + "\n")
        else:
            print_result(setup, result, full=full)
    if plot is not None:
        from tsp4d_core.plots import plot_result

        plot_result(setup.instance, result, plot)


def conclude(setup: Setup, result: Result, *, as_json: bool) -> Status:
    """Say on standard error what the user may want to do next."""
    if result.stopped_by == INTERRUPT:
        note("Interrupted: " + ("this is the best plan so far." if result.plan else "no plan yet."))
        return Status.INTERRUPTED
    if result.plan is None:
        note(f"{result.message}{'' if result.status == 'infeasible' else _advice(setup)}")
        return Status.NO_PLAN
    is_improvable = setup.preset == "paper" and result.status != "optimal"
    if is_improvable and not as_json and (fast := _switch_to("fast", setup)):
        note(f"{fast} usually finds a better plan.")
    return Status.OK


def _advice(setup: Setup) -> str:
    if setup.preset not in ("fast", "exact") and (fast := _switch_to("fast", setup)):
        return f"; try {fast}"
    exact = setup.preset != "exact" and _switch_to("exact", setup)
    proof = f", or {exact}, which can prove that there is none" if exact else ""
    return f"; try more --seconds{proof}"


def _switch_to(preset: str, setup: Setup) -> str | None:
    """What to change in this command so that `preset` runs; None if it refuses the problem."""
    kept = {
        key: setup.options[key] for key in ProblemOptions.__annotations__ if key in setup.options
    }
    others = {key: value for key, value in setup.options.items() if key not in {*kept, "preset"}}
    if not _accepts(setup, preset=preset, **kept):
        return None
    refused = [
        flag_of(key) if key in catalog().roles else f"--{key}"
        for key, value in others.items()
        if key == "solver" or not _accepts(setup, preset=preset, **kept, **{key: value})
    ]
    return f"--preset {preset}" + f" without {' and '.join(refused)}" * bool(refused)


def _accepts(setup: Setup, **options: Any) -> bool:
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            prepare(setup.source, **options)
    except InputError:
        return False
    return True
