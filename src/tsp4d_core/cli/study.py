"""`tsp4d study run`, `report` and `export`, and `tsp4d tune`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from tsp4d_core.cli.console import note, say, stdout_to_stderr
from tsp4d_core.cli.progress import step_progress
from tsp4d_core.display import counted
from tsp4d_core.options import Option

if TYPE_CHECKING:
    from tsp4d_core.study import StudyStatus
    from tsp4d_core.tuning import TuningStatus


RunsFolder = Annotated[Path, Option("The folder for runs and report.", "DIR")]
Jobs = Annotated[int | None, Option("The number of parallel runs; 1 by default.", "N")]
Scheduler = Annotated[str | None, Option("Run on this Dask scheduler's workers.", "ADDRESS")]
RetryFailed = Annotated[bool, Option("Also repeat the runs that failed.")]

_MOST_ERRORS_SHOWN = 5


def run(
    file: Annotated[Path, Option("The study, in TOML.", "FILE")],
    *,
    out: RunsFolder,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    retry_failed: RetryFailed = False,
) -> None:
    """Run or resume a study, and write its report.

    Each run is stored as it ends, so the same command resumes a study that was stopped.
    """
    from tsp4d_core.formats.toml_file import read_toml
    from tsp4d_core.study import run_study
    from tsp4d_core.study.definition import is_tuning

    if file.is_file() and is_tuning(read_toml(file, "a study file")):
        tune(file, out=out, jobs=jobs, scheduler=scheduler, retry_failed=retry_failed)
        return
    latest: list[StudyStatus] = []
    with stdout_to_stderr(), step_progress() as advance:

        def show(status: StudyStatus) -> None:
            if not latest:
                note(_announcement(status))
            latest[:] = [status]
            words = f"runs, {status.failed} failed" if status.failed else "runs"
            advance(status.total - status.left, status.total, words)

        try:
            status = run_study(
                file, out, jobs=jobs, scheduler=scheduler, retry_failed=retry_failed, progress=show
            )
        except KeyboardInterrupt:
            for last in latest:
                stored = f"{last.total - last.left} of {counted(last.total, 'run')}"
                note(f"Interrupted with {stored} stored. The same command resumes.")
            raise
    _show_report(status.findings, out)
    _show_failures(status.errors, status.total)


def report(
    folder: Annotated[Path, Option("The folder of a study, or its archive.", "DIR")],
    *,
    out: Annotated[Path | None, Option("Another folder to write the report in.", "DIR")] = None,
) -> None:
    """Write the report again from the stored runs.

    It needs neither the study's file nor its instances, and it runs no plugin.
    """
    from tsp4d_core.study import report_study
    from tsp4d_core.study.reading import report_folder

    _show_report(report_study(folder, out), out or report_folder(folder))


def export(
    folder: Annotated[Path, Option("The folder of a study.", "DIR")],
    *,
    out: Annotated[Path, Option("The archive to write.", "FILE.zip")],
) -> None:
    """Write an archive from which others can repeat the study.

    It holds the study's file, every file that the runs read, the packages, store and report.
    """
    from tsp4d_core.study import export_study

    say(f"Archive: {export_study(folder, out)}")


def _announcement(status: StudyStatus) -> str:
    size = counted(status.total, "run")
    if status.references:
        size += f", {status.references} of them for references"
    return f"The study has {size}: {status.reused} already stored, {status.left} to make."


def tune(
    file: Annotated[Path, Option("The tuning, in TOML.", "FILE")],
    *,
    out: RunsFolder,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    retry_failed: RetryFailed = False,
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
                most = counted(status.total or 0, "run")
                note(f"Tuning with up to {most}; then the test follows.")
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
    _show_report(result.findings, out)
    changes = ", ".join(f"{key} = {short(value)}" for key, value in result.changes.items())
    say(f"Best: {result.config} ({changes or 'the default'})")
    _show_failures(status.errors, status.made + status.reused)


def _show_report(findings: Sequence[str], folder: Path) -> None:
    for sentence in findings:
        say(sentence)
    say(f"Report: {folder / 'report.html'}")


def _show_failures(errors: Mapping[str, int], runs: int) -> None:
    if not errors:
        return
    share = f"{sum(errors.values())} of {counted(runs, 'run')}"
    note(f"warning: {share} failed; --retry-failed makes them again")
    for error, count in Counter(errors).most_common(_MOST_ERRORS_SHOWN):
        note(f"  {counted(count, 'run')}: {error}")
