"""The paper's experiments as figures, and as one page that needs no other file."""

import statistics
from collections.abc import Callable, Sequence
from pathlib import Path

import attrs
from matplotlib.figure import Figure

from tsp4d_core.display import counted
from tsp4d_core.experiments.paper_cases import Experiment, Trial
from tsp4d_core.formats.output import csv_bytes
from tsp4d_core.plots import Curve, plot_curves, plot_result
from tsp4d_core.plots.canvas import figure_bytes
from tsp4d_core.report.writing import page_environment

# A smaller gap than this counts as the optimum: a swarm never finds stays to the last digit.
_NEAR_ENOUGH = 1e-4

_SHOWN_SIZE, _SHOWN_HORIZON = 10, 180
_HYBRID = "the paper's hybrid, median seed"


@attrs.frozen
class Section:
    """An experiment that has been run, and its figure as a PNG."""

    experiment: Experiment
    trials: Sequence[Trial]
    image: bytes | None


def file_names(experiment: Experiment) -> list[str]:
    """Its table, and its figure in two formats if it has one."""
    suffixes = (".csv", ".png", ".pdf") if experiment.name in _FIGURES else (".csv",)
    return [experiment.name + suffix for suffix in suffixes]


def experiment_files(experiment: Experiment, trials: Sequence[Trial]) -> dict[str, bytes]:
    table, *pictures = file_names(experiment)
    rows = [trial.row() for trial in trials]
    contents = {table: csv_bytes([rows[0], *(row.values() for row in rows)])}
    if pictures:
        figure = _FIGURES[experiment.name](trials)
        contents |= {name: figure_bytes(figure, Path(name).suffix) for name in pictures}
    return contents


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


def _is_shown(trial: Trial) -> bool:
    return (trial.case.cities, trial.case.horizon) == (_SHOWN_SIZE, _SHOWN_HORIZON)


def _optimal_plan(trials: Sequence[Trial]) -> Figure:
    trial = next(filter(_is_shown, trials))
    return plot_result(trial.case.instance, trial.exact)


def _gaps_by_size(trials: Sequence[Trial]) -> Figure:
    sizes = list(dict.fromkeys(trial.case.cities for trial in trials))

    def mean_gap(model: str, size: int) -> float | None:
        alike = [t for t in trials if (t.case.model, t.case.cities) == (model, size)]
        gaps = [gap for trial in alike if (gap := trial.gap(trial.median)) is not None]
        return 100 * statistics.fmean(gaps) if gaps else None

    models = dict.fromkeys(trial.case.model for trial in trials)
    return plot_curves(
        [str(size) for size in sizes],
        [Curve(f"Model {model}", [mean_gap(model, size) for size in sizes]) for model in models],
        title="The hybrid's gap to the optimum (median seed; mean over horizons with a plan)",
        x_label="Cities",
        y_label="Gap (%)",
    )


def _loss_by_dimensions(trials: Sequence[Trial]) -> Figure:
    shown = list(filter(_is_shown, trials))
    series = {"optimum": [t.exact for t in shown], _HYBRID: [t.median for t in shown]}
    losses = [
        Curve(name, [None if r.value is None else (r.ideal or 0.0) - r.value for r in results])
        for name, results in series.items()
    ]
    return plot_curves(
        [trial.case.dimensions for trial in shown],
        losses,
        title=f"Profit lost to travel, for {_SHOWN_SIZE} cities and H = {_SHOWN_HORIZON}",
        x_label="",
        y_label="Ceiling − profit (less is better)",
    )


def _profit_by_horizon(trials: Sequence[Trial]) -> Figure:
    at_most = [trial for trial in trials if not trial.case.spend_all]
    curves = [
        Curve("optimum, at most H", [trial.exact.value for trial in at_most]),
        Curve("optimum, exactly H", [t.exact.value for t in trials if t.case.spend_all]),
        Curve(_HYBRID, [trial.median.value for trial in at_most]),
    ]
    return plot_curves(
        [trial.case.horizon or 0.0 for trial in at_most],
        curves,
        title="Profit against the horizon, for ten cities",
        x_label="Horizon H",
        y_label="Profit",
    )


_FIGURES: dict[str, Callable[[Sequence[Trial]], Figure]] = {
    "ten_cities": _optimal_plan,
    "sizes": _gaps_by_size,
    "dimensions": _loss_by_dimensions,
    "figure_5": _profit_by_horizon,
}
