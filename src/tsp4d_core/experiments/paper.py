"""Rerunning the experiments of Khanra et al. (2018), each beside the exact optimum."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from tsp4d_core.experiments.horizons import Progress
from tsp4d_core.experiments.paper_design import Case, Experiment, experiments
from tsp4d_core.experiments.paper_trials import Trial, run_trial
from tsp4d_core.formats.output import check_writable, csv_bytes
from tsp4d_core.formats.output_folder import OutputFolder
from tsp4d_core.interfaces.budget import whole_number

_SEEDS = 5
_QUICK_ITERATIONS = 5
_PAGE = "report.html"


def rerun_paper(
    folder: str | os.PathLike[str],
    *,
    seeds: int | None = None,
    threads: int = 1,
    quick: bool = False,
    progress: Progress | None = None,
) -> Path:
    """Rerun the paper's experiments, write their tables and figures, and return the page's path.

    Args:
        seeds: runs of the hybrid on each problem: by default 5, or 1 if `quick`.
        quick: few cases and short runs, to try the command.
        progress: called before each problem with the number done, the number in all, and a label.
    """
    from tsp4d_core.experiments.paper_page import Section, render_page

    seeds = (1 if quick else _SEEDS) if seeds is None else whole_number("seeds", seeds)
    threads, iterations = whole_number("threads", threads), _QUICK_ITERATIONS if quick else None
    planned, out = experiments(quick), OutputFolder(Path(folder))
    out.check([_PAGE, *(name for experiment in planned for name in _file_names(experiment))])
    out.write({})  # makes the folder
    check_writable(out.path / _PAGE)
    total = len({case for experiment in planned for case in experiment.cases})
    done: dict[Case, Trial] = {}
    sections = []
    for experiment in planned:
        for case in (case for case in experiment.cases if case not in done):
            if progress is not None:
                progress(len(done), total, f"{case.instance}, Model {case.model}")
            done[case] = run_trial(case, seeds=seeds, threads=threads, iterations=iterations)
        trials = [done[case] for case in experiment.cases]
        sections.append(Section(experiment, trials, _save(experiment, trials, out)))
    out.write({_PAGE: render_page(sections, seeds=seeds, quick=quick).encode()})
    return out.path / _PAGE


def _file_names(experiment: Experiment) -> list[str]:
    """Its table, and its figure in two formats if it has one."""
    from tsp4d_core.experiments.paper_figures import FIGURES

    suffixes = (".csv", ".png", ".pdf") if experiment.name in FIGURES else (".csv",)
    return [experiment.name + suffix for suffix in suffixes]


def _save(experiment: Experiment, trials: Sequence[Trial], out: OutputFolder) -> bytes | None:
    """Write the table and any figure, and return that as a PNG."""
    from tsp4d_core.experiments.paper_figures import FIGURES
    from tsp4d_core.plots.canvas import figure_bytes

    table, *pictures = _file_names(experiment)
    rows = [trial.row() for trial in trials]
    contents = {table: csv_bytes([rows[0], *(row.values() for row in rows)])}
    if pictures:
        figure = FIGURES[experiment.name](trials)
        contents |= {name: figure_bytes(figure, Path(name).suffix) for name in pictures}
    out.write(contents)
    return contents.get(f"{experiment.name}.png")
