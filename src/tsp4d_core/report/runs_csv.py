"""Every run as a row of runs.csv."""

import csv
import io
from collections.abc import Iterator, Sequence

from tsp4d_core.formats.output import as_text_cell
from tsp4d_core.report.groups import make_groups
from tsp4d_core.report.records import StudyData

_COLUMNS = (
    *("instance", "arm", "seed", "status", "value", "seconds", "tours", "evaluations", "bound"),
    *("objective", "gap_percent", "gap_to", "target"),
)
_LAST_COLUMNS = ("error", "machine", "finished")
Cell = str | float | None


def runs_csv(study: StudyData) -> str:
    """`run_rows` as text in which a spreadsheet finds no formula."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [as_text_cell(cell) if isinstance(cell, str) else cell for cell in row]
        for row in run_rows(study)
    )
    return text.getvalue()


def run_rows(study: StudyData) -> Iterator[Sequence[Cell]]:
    """A header, then the runs in the study's order, with their gaps, levels and metrics."""
    instance_at = {name: index for index, name in enumerate(study.instances)}
    arm_at = {arm.name: index for index, arm in enumerate(study.arms)}
    gap_cells, metrics = _gap_cells(study), study.metrics
    yield [
        *_COLUMNS,
        *(f"factor:{name}" for name in study.factors),
        *_LAST_COLUMNS,
        *(f"metric:{name}" if name in (*_COLUMNS, *_LAST_COLUMNS) else name for name in metrics),
    ]
    for run in sorted(study.runs, key=lambda r: (instance_at[r.instance], arm_at[r.arm], r.seed)):
        levels = study.arms[arm_at[run.arm]].levels
        yield [
            *(run.instance, run.arm, run.seed, run.status, run.value, run.seconds, run.tours),
            *(run.evaluations, run.bound, run.goal.label if run.goal else None),
            *gap_cells.get((run.instance, run.arm, run.seed), (None, None, None)),
            *(levels.get(name) for name in study.factors),
            *(run.error, run.machine, run.finished),
            *(run.metrics.get(name) for name in metrics),
        ]


def _gap_cells(study: StudyData) -> dict[tuple[str, str, int], tuple[Cell, Cell, Cell]]:
    cells: dict[tuple[str, str, int], tuple[Cell, Cell, Cell]] = {}
    for group in make_groups(study):
        for index, run in group.runs.items():
            if basis := group.gap_bases.get(run.instance):
                gap = None if run.plan_value is None else float(group.gaps[index])
                cells[run.instance, run.arm, run.seed] = gap, basis.target.value, basis.value
    return cells
