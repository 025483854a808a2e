"""`tsp4d tune`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from tsp4d_core.cli import options
from tsp4d_core.cli.console import note, say, stdout_to_stderr
from tsp4d_core.cli.progress import step_progress
from tsp4d_core.cli.study_output import show_failures, show_report
from tsp4d_core.display import counted
from tsp4d_core.options import Option

if TYPE_CHECKING:
    from tsp4d_core.tuning import TuningStatus


def tune(
    file: Annotated[Path, Option("The tuning, in TOML.", "FILE")],
    *,
    out: options.RunsFolder,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    retry_failed: options.RetryFailed = False,
) -> None:
    """Tune parameters and components, and test the result.

    It writes DIR/best.toml, for `solve --config`, and DIR/report.html. Each run is stored as it
    ends, so the same command resumes a tuning that was stopped.
    """
    from tsp4d_core import tuning
    from tsp4d_core.tuning.space import short

    latest: list[TuningStatus] = []
    with stdout_to_stderr(), step_progress() as advance:

        def show(status: TuningStatus) -> None:
            if not latest:
                note(
                    f"Tuning with up to {counted(status.total or 0, 'run')}; then the test follows."
                )
            latest[:] = [status]
            advance(status.done, status.total, f"runs of the {status.stage}")

        try:
            result = tuning.tune(
                file, out, jobs=jobs, scheduler=scheduler, retry_failed=retry_failed, progress=show
            )
        except KeyboardInterrupt:
            for last in latest:
                stored = counted(last.made + last.reused, "run")
                note(f"Interrupted with {stored} stored. The same command resumes.")
            raise
    status = result.status
    note(f"{counted(status.made, 'run')} made, and {status.reused} reused.")
    show_report(result.findings, out)
    changes = ", ".join(f"{key} = {short(value)}" for key, value in result.changes.items())
    say(f"Best: {result.config} ({changes or 'the default'})")
    show_failures(status.errors, status.made + status.reused)
