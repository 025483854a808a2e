"""Figures with one line per arm."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from tsp4d_core.display import shortened
from tsp4d_core.model import FloatArray
from tsp4d_core.model.front import signs, spread
from tsp4d_core.plots.canvas import FAINT
from tsp4d_core.report import figures
from tsp4d_core.report.figures import Picture, label
from tsp4d_core.report.gaps import Effort, improvements
from tsp4d_core.report.groups import Group
from tsp4d_core.report.inference import ecdf, median_of_known, performance_ratios

_DASHES = ("-", "-", "--", "-.", "-", "--", "-.", (0, (5, 1)))
_STEPS, _MOST_FRONT_STEPS = 120, 300
_PANELS_ON_A_PAGE, _MOST_PAGES = 8, 4


def _named_arms(group: Group) -> list[int]:
    """With many arms, the baselines and the best-ranked ones are picked out, and the rest grey."""
    return list(dict.fromkeys([0, *group.outside[:3], *group.best_first]))[: len(figures.COLOURS)]


def _styles(group: Group) -> list[dict[str, Any]]:
    """Each arm's keywords for `plot` or `step`."""
    styles: list[dict[str, Any]] = [{"color": FAINT, "lw": 0.8, "zorder": 1.5}] * len(group.arms)
    for arm, colour, dashes in zip(_named_arms(group), figures.COLOURS, _DASHES, strict=False):
        styles[arm] = {"color": colour, "ls": dashes, "lw": 1.4}
    return styles


def _panels(
    group: Group, name: str, caption: str, titles: Sequence[str], draw: Callable[[Axes, str], None]
) -> Iterator[Picture]:
    """A panel for each title, on as many pages as that takes, with the legend of the arms."""
    named, styles, most = _named_arms(group), _styles(group), _PANELS_ON_A_PAGE * _MOST_PAGES
    names, heading = group.arm_settings, None
    if len(group.factors) > 1 and any(label(names[arm]) != names[arm] for arm in named):
        names, heading = group.arm_labels, shortened(group.arm_heading, 100)
    if len(named) < len(group.arms):
        caption += " The baseline and the best-ranked arms are named, and the others are grey."
    if len(titles) > most:
        caption += f" Only the first {most} of {len(titles)} are drawn."
    for page, first in enumerate(range(0, min(len(titles), most), _PANELS_ON_A_PAGE), 1):
        shown, columns = titles[first : first + _PANELS_ON_A_PAGE], min(len(titles), 2)
        rows = math.ceil(len(shown) / columns)
        figure = figures.new_figure(1.3 + 1.9 * rows + 0.1 * len(named))
        for place, title in enumerate(shown, 1):
            axes = figure.add_subplot(rows, columns, place, title=label(title))
            axes.grid()
            draw(axes, title)
        lines = [Line2D([], [], **styles[arm]) for arm in named]
        texts = [label(names[arm]) for arm in named]
        figure.legend(lines, texts, title=heading, loc="outside lower center", ncols=2)
        yield Picture(name if page == 1 else f"{name}-part{page}", caption, figure)


def anytime_curves(
    group: Group, effort: Effort, instance: str | None = None
) -> tuple[FloatArray, FloatArray]:
    """Amounts of effort, and (arms, amounts): the median gap by then, on one instance or on all.

    Before its first plan a run's gap is infinite, and after its end it keeps its last.
    An arm that does not count this effort, as an outside program its tours, has NaN throughout.
    """
    counts = np.nansum(group.spent[effort], axis=(0, 2)) > 0
    runs = {at: run for at, run in group.runs.items() if instance in (None, run.instance)}
    runs = {at: run for at, run in runs.items() if counts[at[1]]}
    spent = np.concatenate([[], *(improvements(run, effort)[0] for run in runs.values())])
    spent = spent[spent > 0]
    amounts = np.geomspace(spent.min(), spent.max(), _STEPS) if spent.size else np.ones(_STEPS)
    rows = {index: row for row, index in enumerate({at[0] for at in runs})}
    gaps = np.full((len(rows) or 1, *group.gaps.shape[1:], _STEPS), np.nan)
    for (index, arm, seed), run in runs.items():
        basis = group.gap_bases.get(run.instance)
        gaps[rows[index], arm, seed] = basis.gaps_after(run, effort, amounts) if basis else np.inf
    return amounts, median_of_known(median_of_known(gaps, axis=2), axis=0)


def anytime_figures(group: Group) -> Iterator[Picture]:
    """The gap against each kind of effort, and on each instance against that of the budget."""
    limits = {limit for arm in group.arms for limit in group.study.budget_of(arm)}
    efforts: list[Effort] = ["seconds", "tours"] if "seconds" in limits else ["tours", "seconds"]
    is_recorded = any(point.evaluations for run in group.runs.values() for point in run.curve)
    if "evaluations" in limits and is_recorded:
        efforts.insert(0, "evaluations")
    efforts = [each for each in efforts if (group.spent[each][np.isfinite(group.gaps)] > 0).any()]
    key = (
        "A curve begins once the median run has a plan. A dot marks where half of an arm's runs "
        "had ended, and a bar where all had; the dotted line only extends the last value."
    )
    for effort in efforts:
        caption = f"The best plan so far against {effort}: the median over seeds, then instances."
        draw = functools.partial(_draw_anytime, group, effort)
        yield from _panels(group, f"anytime-{effort}", f"{caption} {key}", [""], draw)
    if efforts and len(group.gap_bases) > 1 and any(run.curve for run in group.runs.values()):
        caption = f"Convergence on each instance: the median over seeds of the {group.gap_name}."
        draw = functools.partial(_draw_anytime, group, efforts[0])
        yield from _panels(group, "convergence", f"{caption} {key}", [*group.gap_bases], draw)


def _draw_anytime(group: Group, effort: Effort, axes: Axes, instance: str) -> None:
    amounts, gaps = anytime_curves(group, effort, instance or None)
    spent = group.spent[effort]
    if instance:
        spent = spent[[group.study.instances.index(instance)]]
    for arm, style in enumerate(_styles(group)):
        curve, ends = np.where(np.isfinite(gaps[arm]), gaps[arm], np.nan), spent[:, arm].ravel()
        marks = np.array([median_of_known(ends, axis=0), np.fmax.reduce(ends)]) * (1 - 1e-9)
        middle, last = np.searchsorted(amounts, marks).clip(max=_STEPS - 1)
        axes.step(amounts[: last + 1], curve[: last + 1], where="post", **style)
        if (colour := style["color"]) != FAINT:
            axes.plot(amounts[last:], curve[last:], ":|", color=colour, lw=0.7, ms=9, markevery=[0])
            axes.plot(amounts[middle], curve[middle], "o", color=colour, markersize=4.5)
    figures.ratio_axis(axes, amounts[0] / 1.15, amounts[-1] * 1.15)
    figures.gap_axis(axes, "y", gaps)
    axes.set(xlabel=effort.capitalize(), ylabel="Gap (%)" if instance else figures.gap_title(group))


def ecdf_figures(group: Group) -> Iterator[Picture]:
    """The share of each arm's runs that has reached the target, against seconds."""
    times = group.times_to_target
    reached = times[np.isfinite(times) & (times > 0)]

    def draw(axes: Axes, _: str) -> None:
        last = np.nanmax(group.spent["seconds"], initial=reached.max())
        _draw_shares(axes, group, times, reached.min() / 1.3, 1.15 * last)
        axes.set(xlabel="Seconds", ylabel="Runs that have reached the target")

    caption = (
        "Time-to-target ECDF: the empirical cumulative distribution over all runs of an arm. "
        + group.success_definition
    )
    if reached.size:
        yield from _panels(group, "time-to-target-ecdf", caption, ["Time-to-target ECDF"], draw)


def profile_figures(group: Group) -> Iterator[Picture]:
    """Dolan and Moré's profiles of the final quality and, where runs have times, of the time."""
    quality = performance_ratios(1 + group.medians / 100)
    ratios = {"Final quality": quality}
    if (np.isfinite(group.times_to_target) & (group.times_to_target > 0)).any():
        ratios["Expected time to target"] = performance_ratios(group.expected_times)

    def draw(axes: Axes, title: str) -> None:
        worst = ratios[title][np.isfinite(ratios[title])].max(initial=1.0)
        worst = max(worst, 1.001) if worst > 1 else 2.0  # with no ratio above 1, any width will do
        _draw_shares(axes, group, ratios[title], worst**-0.02, worst**1.08)
        axes.set(xlabel="Ratio to the best arm", ylabel="Instances within that ratio")

    caption = (
        "Performance profiles, after Dolan and Moré: the share of instances on which an arm is "
        "within a ratio of the best arm there. Higher is better. Quality is 100% plus the "
        "median gap, which for cost is the ratio of the costs."
    )
    if min(quality.shape) > 1 and np.isfinite(quality).any():
        yield from _panels(group, "performance-profiles", caption, list(ratios), draw)


def _draw_shares(axes: Axes, group: Group, samples: FloatArray, left: float, right: float) -> None:
    for arm, style in enumerate(_styles(group)):
        values, shares = ecdf(samples[:, arm].ravel())
        levels = np.append(0.0, shares)
        at = [left, *np.maximum(values, left), right]
        axes.step(at, [*levels, levels[-1]], where="post", **style)
    figures.ratio_axis(axes, left, right)
    axes.set_ylim(-0.02, 1.03)
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))


def recorded_curves(group: Group) -> dict[str, dict[int, tuple[FloatArray, FloatArray]]]:
    """By name and arm: tours, and the median over runs. What is zero throughout is left out."""
    series: dict[str, dict[int, list[FloatArray]]] = defaultdict(lambda: defaultdict(list))
    for (_, arm, _), run in group.runs.items():
        for name, points in run.recorded.items():
            if len(points):
                series[name][arm].append(np.array(points, dtype=np.float64).T)
    return {
        name: {arm: _median_curve(runs) for arm, runs in by_arm.items()}
        for name, by_arm in series.items()
        if any(values.any() for runs in by_arm.values() for _, values in runs)
    }


def _median_curve(runs: list[FloatArray]) -> tuple[FloatArray, FloatArray]:
    first, last = np.median([(tours[0], tours[-1]) for tours, _ in runs], axis=0)
    at = np.linspace(first, last, _STEPS // 2)
    values = np.array([np.interp(at, run[0], run[1], np.nan, np.nan) for run in runs])
    return at, median_of_known(values, axis=0)


def recorded_figures(group: Group) -> Iterator[Picture]:
    """One panel for each quantity that components `record`, such as diversity."""
    curves, styles = recorded_curves(group), _styles(group)

    def draw(axes: Axes, name: str) -> None:
        for arm, (tours, values) in curves[name].items():
            axes.plot(tours, values, marker=".", markevery=[-1], **styles[arm])
        axes.set_xlabel("Tours")
        axes.locator_params(axis="x", nbins=5)

    caption = (
        "What the components recorded during the runs: the median over all runs of an arm, "
        "until half of them have ended."
    )
    return _panels(group, "recorded", caption, sorted(curves), draw)


def attainment_figures(group: Group) -> Iterator[Picture]:
    """Where the arms' fronts lie, on each instance."""
    axes_of = {run.instance: run.axes for run in group.runs.values() if len(run.front)}

    def draw(axes: Axes, instance: str) -> None:
        runs, sign = (
            [r for r in group.runs.values() if r.instance == instance],
            signs(axes_of[instance]),
        )
        for arm, style in zip(group.arms, _styles(group), strict=True):
            _draw_surfaces(axes, [run.front for run in runs if run.arm == arm.name], sign, style)
        axes.set(xlabel=label(axes_of[instance][0]), ylabel=label(axes_of[instance][1]))
        axes.locator_params(axis="x", nbins=5)

    caption = (
        "Attainment surfaces. At least half of an arm's runs reached each point of its thick "
        "line, and at least one run each point of its thin line."
    )
    return _panels(group, "attainment", caption, list(axes_of), draw)


def _draw_surfaces(
    axes: Axes, fronts: list[FloatArray], sign: FloatArray, style: dict[str, Any]
) -> None:
    import moocore

    # A run with no plan counts among the runs, and attains nothing.
    found = [front * sign for front in fronts if len(front)]
    sets = np.repeat(np.arange(len(found)), list(map(len, found)))
    for needed, line in ((1, style | {"lw": 0.5, "ls": "-"}), (math.ceil(len(fronts) / 2), style)):
        if 0 < needed <= len(found):
            level = 100 * needed / len(found)
            surface = moocore.eaf(np.vstack(found), sets, percentiles=[level])[:, :2]
            surface = surface[spread(surface, _MOST_FRONT_STEPS)] * sign
            axes.step(*surface.T, where="post", marker=".", markevery=[0, -1], **line)
