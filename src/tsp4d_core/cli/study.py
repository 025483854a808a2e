"""`tsp4d study run`, `report` and `export`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from tsp4d_core.cli import options
from tsp4d_core.cli.console import note, say, stdout_to_stderr
from tsp4d_core.cli.progress import step_progress
from tsp4d_core.cli.study_output import show_failures, show_report
from tsp4d_core.cli.tune import tune
from tsp4d_core.display import counted
from tsp4d_core.options import Option

if TYPE_CHECKING:
    from tsp4d_core.study import StudyStatus


def run(
    file: Annotated[Path, Option("The study, in TOML.", "FILE")],
    *,
    out: options.RunsFolder,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    retry_failed: options.RetryFailed = False,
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
    show_report(status.findings, out)
    show_failures(status.errors, status.total)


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

    show_report(report_study(folder, out), out or report_folder(folder))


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
