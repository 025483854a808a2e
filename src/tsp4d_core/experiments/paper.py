"""Rerunning the experiments of Khanra et al. (2018), each beside the exact optimum."""

from __future__ import annotations

import os
from pathlib import Path

from tsp4d_core.experiments.horizons import Progress
from tsp4d_core.experiments.paper_cases import Case, Trial, experiments, run_trial
from tsp4d_core.formats.output import check_writable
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
    from tsp4d_core.experiments.paper_page import Section, experiment_files, file_names, render_page

    seeds = (1 if quick else _SEEDS) if seeds is None else whole_number("seeds", seeds)
    threads, iterations = whole_number("threads", threads), _QUICK_ITERATIONS if quick else None
    planned, out = experiments(quick), OutputFolder(Path(folder))
    out.check([_PAGE, *(name for experiment in planned for name in file_names(experiment))])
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
        files = experiment_files(experiment, trials)
        out.write(files)
        sections.append(Section(experiment, trials, files.get(f"{experiment.name}.png")))
    out.write({_PAGE: render_page(sections, seeds=seeds, quick=quick).encode()})
    return out.path / _PAGE
