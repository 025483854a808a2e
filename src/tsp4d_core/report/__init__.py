"""From a study's runs to a report: statistics, figures, tables and one page."""

import re
from collections.abc import Iterable
from pathlib import Path

from tsp4d_core.formats.output_folder import OutputFolder
from tsp4d_core.report.records import (
    ArmRecord,
    CurvePoint,
    Goal,
    Reference,
    RunRecord,
    RunStatus,
    StudyData,
)

__all__ = [
    "ArmRecord",
    "CurvePoint",
    "Goal",
    "Reference",
    "RunRecord",
    "RunStatus",
    "StudyData",
    "check_report_folder",
    "write_report",
]

# Which of these a report has is known only after the runs.
_POSSIBLE_FILE = re.compile(
    r"runs\.csv|report\.html"
    r"|tables/(all|arms|baseline|outside-baselines|pairs|effort|main-effects|interactions|groups"
    r"|group-effects|metric-.*|summary|instances(-part\d+)?|ranks|targets|outcomes|failures"
    r"|machines)(-\d+)?\.tex"
    r"|figures/(effects|sensitivity|interactions|critical-difference|distributions|recorded(-part\d+)?"
    r"|attainment(-part\d+)?|anytime-.*|convergence(-part\d+)?|time-to-target-ecdf|performance-profiles)"
    r"(-\d+)?\.pdf"
)
_TUNING_FILE = re.compile(r"(tables/(importance|ablation)|figures/(progress|ablation))(-\d+)?\.\w+")


def check_report_folder(folder: Path, inputs: Iterable[Path], *, is_tuning: bool = False) -> None:
    """Before the runs: raise `InputError` if their report could overwrite a file of the user's."""
    output = OutputFolder(folder)
    present = output.matching("runs.csv", "report.html", "tables/*.tex", "figures/*.pdf")
    patterns = [_POSSIBLE_FILE, _TUNING_FILE] if is_tuning else [_POSSIBLE_FILE]
    output.check((name for name in present if any(p.fullmatch(name) for p in patterns)), inputs)


def write_report(study: StudyData, folder: str | Path) -> list[str]:
    """Write report.html, runs.csv, tables/*.tex and figures/*.pdf; return the opening sentences."""
    from tsp4d_core.report.writing import write_files  # loads scipy, matplotlib and jinja2

    return write_files(study, Path(folder))
