"""The paper's experiments as one page that needs no other file."""

import statistics
from collections.abc import Sequence

import attrs

from tsp4d_core.display import counted
from tsp4d_core.experiments.paper_design import Experiment
from tsp4d_core.experiments.paper_trials import Trial
from tsp4d_core.report.writing import page_environment

# A smaller gap than this counts as the optimum: a swarm never finds stays to the last digit.
_NEAR_ENOUGH = 1e-4


@attrs.frozen
class Section:
    """An experiment that has been run, and its figure as a PNG."""

    experiment: Experiment
    trials: Sequence[Trial]
    image: bytes | None


def render_page(sections: Sequence[Section], *, seeds: int, quick: bool) -> str:
    environment = page_environment("tsp4d_core.experiments")
    environment.filters.update(
        amount=lambda value: "–" if value is None else f"{value:,.2f}".replace("-", "−"),
        gap=lambda share: "–" if share is None else f"{share:.2%}",
    )
    trials = list({trial.case: trial for section in sections for trial in section.trials}.values())
    return environment.get_template("paper.html").render(
        sections=sections, findings=_findings(trials), seeds=counted(seeds, "seed"), quick=quick
    )


def _findings(trials: Sequence[Trial]) -> list[str]:
    proven = sum(trial.exact.status in ("optimal", "infeasible") for trial in trials)
    sizes = sorted({trial.case.cities for trial in trials})
    by_size = [_at_size([trial for trial in trials if trial.case.cities == n]) for n in sizes]
    return [f"The exact solver settled {proven} of {len(trials)} problems with a proof.", *by_size]


def _at_size(trials: Sequence[Trial]) -> str:
    solvable = [trial for trial in trials if trial.exact.plan is not None]
    gaps = [gap for trial in solvable if (gap := trial.gap(trial.median)) is not None]
    lead = f"At {trials[0].case.cities} cities, the hybrid's median run"
    if not gaps:
        return f"{lead} found no plan."
    reached = sum(gap <= _NEAR_ENOUGH for gap in gaps)
    missed = len(solvable) - len(gaps)
    lost = f", and found no plan in {missed}" if missed else ""
    return (
        f"{lead} came within {_NEAR_ENOUGH:.2%} of the optimum in {reached} of "
        f"{counted(len(solvable), 'problem')}{lost}. Its median gap was "
        f"{statistics.median(gaps):.1%}."
    )
