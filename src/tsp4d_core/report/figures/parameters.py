"""How the gap depends on parameters: in a study's numeric factors, and in a tuning."""

import re
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from tsp4d_core.display import counted, significant
from tsp4d_core.model import FloatArray
from tsp4d_core.plots.canvas import FAINT, INK, MUTED
from tsp4d_core.report import figures
from tsp4d_core.report.figures import BETTER, Picture, label
from tsp4d_core.report.groups import Group
from tsp4d_core.report.inference import bootstrap_interval, mean_of_known
from tsp4d_core.report.records import TuningRecord

# A number alone, or as the value of a parameter in a SPEC.
_NUMBER = re.compile(r"(?:^|(?<==))([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?=,|$)")
_NAMES = ("route", "vehicle", "start")
_MOST_LINES, _MOST_TICKS, _MOST_DOTS = 50, 9, 2_000
_WIDE_RANGE = 20


def numeric_levels(factor: str, levels: Sequence[str]) -> tuple[str, FloatArray] | None:
    """The axis's name and the numbers, if the levels differ in one number and nothing else."""
    pieces = [_NUMBER.split(level) for level in levels]
    if factor in _NAMES or len(set(map(len, pieces))) > 1:
        return None
    differing = [at for at, column in enumerate(zip(*pieces, strict=True)) if len({*column}) > 1]
    if len(differing) != 1 or differing[0] % 2 == 0:
        return None
    (at,) = differing
    parameter = re.split("[:,]", pieces[0][at - 1])[-1].removesuffix("=")
    name = f"{factor}.{parameter}" if parameter else factor
    return name, np.array([float(each[at]) for each in pieces])


def sensitivity_figure(group: Group) -> Picture | None:
    """One panel per numeric factor."""
    panels = [
        (*numeric, gaps)
        for factor, levels in group.factors.items()
        if (numeric := numeric_levels(factor, levels)) and (gaps := _gaps(group, factor)).size
    ]
    if not panels:
        return None
    figure = figures.new_figure(0.3 + 2.7 * len(panels))
    grid = figure.subplots(len(panels), squeeze=False)[:, 0]
    for axes, (name, numbers, gaps) in zip(grid, panels, strict=True):
        _draw_levels(axes, np.sort(numbers), gaps[:, np.argsort(numbers)])
        axes.set(xlabel=label(name), title=f"Sensitivity to {label(name)}")
    figure.supylabel(figures.gap_title(group), fontsize="medium")
    caption = (
        "Sensitivity plot: the mean gap at each level with its 95% bootstrap interval, over the "
        "other factors and the instances on which every level has a plan. Grey lines are instances."
    )
    return Picture("sensitivity", caption, figure)


def _gaps(group: Group, factor: str) -> FloatArray:
    """(instances, levels): means over the settings of the other factors that always have a plan."""
    gaps = group.medians[:, group.matched_arms([{factor: one} for one in group.factors[factor]])]
    complete = np.isfinite(gaps).all(axis=2, keepdims=True)
    means = mean_of_known(np.where(complete, gaps, np.nan), axis=1)
    return np.asarray(means[~np.isnan(means[:, 0])])


def _draw_levels(axes: Axes, numbers: FloatArray, gaps: FloatArray) -> None:
    axes.plot(numbers, gaps[:_MOST_LINES].T, color=FAINT, linewidth=0.7)
    if intervals := [each for column in gaps.T if (each := bootstrap_interval(column))]:
        axes.fill_between(numbers, *np.transpose(intervals), color=BETTER, alpha=0.15, lw=0)
    axes.plot(numbers, gaps.mean(axis=0), "o-", color=BETTER, markersize=4)
    if 0 < _WIDE_RANGE * numbers[0] <= numbers[-1]:
        axes.set_xscale("log")
    if numbers.size <= _MOST_TICKS:
        axes.set_xticks(numbers)
    figures.plain_ticks(axes.xaxis)
    axes.grid()


def progress_figure(tuning: TuningRecord) -> Picture | None:
    """Every run of the tuning, and the best candidate so far."""
    gaps = np.array(tuning.run_gaps, dtype=float)
    if np.isnan(gaps).all():
        return None
    shown = np.arange(0, len(gaps), 1 + len(gaps) // _MOST_DOTS)
    spent, leading = np.array(tuning.leaders, dtype=float).T
    figure = figures.new_figure(2.9)
    axes = figure.subplots()
    axes.plot(shown + 1, gaps[shown], ".", color=MUTED, markersize=2.5, alpha=0.5, label="run")
    if tuning.default_gap is not None:
        axes.axhline(tuning.default_gap, color=INK, linestyle="--", linewidth=1, label="default")
    axes.step(spent, leading, where="post", color=BETTER, label="best candidate")
    figures.gap_axis(axes, "y", gaps)
    axes.set(xlabel="Runs spent", ylabel="Gap to the best seen (%)")
    axes.grid(axis="y")
    figure.legend(loc="outside upper center", ncols=3)
    caption = (
        "The tuning's progress on the training instances. A line is a candidate's mean over "
        "all its runs. It flatters the best one, which was chosen for those runs."
    )
    if without_plan := int(np.isnan(gaps).sum()):
        caption += f" Not shown: {counted(without_plan, 'run')} with no plan."
    return Picture("progress", caption, figure)


def ablation_figure(tuning: TuningRecord) -> Picture | None:
    """The mean gap after each change."""
    steps = tuning.ablation
    if not any(step.gap for step in steps):
        return None
    figure = figures.new_figure(0.8 + figures.ROW_HEIGHT * max(len(steps), 3))
    axes = figure.subplots()
    for row, step in enumerate(steps):
        axes.barh(row, step.gap or 0, 0.62, color=BETTER if row else MUTED, zorder=2)
        gap = "no plan" if step.gap is None else f"{significant(step.gap)}%"
        figures.annotate_row(axes, row, gap)
    figures.name_rows(axes, ["default", *(f"{one.key} → {one.after}" for one in steps[1:])])
    axes.set_xlabel("Mean gap to the best on this path (%)")
    return Picture("ablation", "Each bar has its own change and all those above it.", figure)
