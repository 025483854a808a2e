"""Figures with one row per effect, level or arm."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tsp4d_core.display import counted, signed
from tsp4d_core.model import FloatArray
from tsp4d_core.plots.canvas import FAINT, INK, MUTED
from tsp4d_core.report import figures
from tsp4d_core.report.analysis import Analysis, Comparison
from tsp4d_core.report.figures import BETTER, ROW_HEIGHT, WORSE, Picture, annotate_row, label
from tsp4d_core.report.groups import Group, Ranking
from tsp4d_core.report.inference import ALPHA

_MOST_ROWS, _MOST_DOTS = 60, 100


def effect_figure(analysis: Analysis, comparison: Comparison) -> Picture | None:
    """The main effects or, without crossed factors, each arm against the baseline."""
    effects = comparison.choices
    if all(effect.size is None for effect in effects):
        return None
    figure = figures.new_figure(0.95 + 1.2 * ROW_HEIGHT * max(len(effects), 2))
    axes = figure.subplots()
    axes.axvline(0, color=MUTED, linewidth=0.8)
    for row, effect in enumerate(effects):
        colour = {"better": BETTER, "worse": WORSE}.get(analysis.verdict(effect), MUTED)
        size = "no plan" if effect.size is None else signed(effect.size)
        annotate_row(axes, row, f"{size} (unequal effort)" if effect.ratios else size, colour)
        if effect.interval is not None:
            axes.plot(effect.interval, [row, row], color=colour, linewidth=1.6)
        if effect.size is not None:
            face = "white" if colour == MUTED else colour
            axes.plot(effect.size, row, "o", color=colour, markerfacecolor=face, markersize=5.5)
    changes = [effect.change for effect in effects]
    figures.name_rows(axes, [str(each) if each.factor else each.treated for each in changes])
    axes.set_xlabel(f"Change in {comparison.group.gap_name}\n(points; left is better)")
    caption = (
        "The mean change that each choice made as it was run, with its 95% bootstrap interval. "
        "Filled marks are significant after Holm's correction: blue for better, orange for worse."
    )
    return Picture("effects", caption, figure)


def interaction_figure(group: Group) -> Picture | None:
    """For each two factors, the mean gap at every pair of their levels."""
    panels = []
    most_levels_first = sorted(group.factors, key=lambda name: -len(group.factors[name]))
    for rows, marks in itertools.combinations(most_levels_first, 2):
        cells = itertools.product(group.factors[rows], group.factors[marks])
        arms = group.matched_arms([{rows: row, marks: mark} for row, mark in cells])
        gaps = group.medians[:, arms].reshape(-1, arms.shape[1])
        if (complete := gaps[np.isfinite(gaps).all(axis=1)]).size:
            panels.append(
                (rows, marks, complete.mean(axis=0).reshape(len(group.factors[rows]), -1))
            )
    if not panels:
        return None
    heights = [0.6 + ROW_HEIGHT * len(means) for _, _, means in panels]
    figure = figures.new_figure(0.3 + sum(heights))
    grid = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, (rows, marks, means) in zip(grid, panels, strict=True):
        styles = zip(itertools.cycle(figures.COLOURS), itertools.cycle("osD^vPX"))
        for column, (colour, marker) in zip(means.T, styles, strict=False):
            axes.plot(column, range(len(means)), color=colour, marker=marker, markersize=4, lw=1)
        levels = [label(level) for level in group.factors[marks]]
        axes.legend(
            axes.lines, levels, title=label(marks), loc="upper left", bbox_to_anchor=(1, 1.1)
        )
        axes.tick_params(labelbottom=True)
        figures.name_rows(axes, group.factors[rows])
        axes.set_title(f"{label(rows)} by {label(marks)}")
    grid[-1].set_xlabel(figures.gap_title(group))
    caption = (
        "The mean gap at each pair of levels, where all of a panel's arms have a plan. "
        "Parallel lines mean that two factors do not interact."
    )
    return Picture("interactions", caption, figure)


def distribution_figure(group: Group) -> Picture | None:
    """One box per arm over all its runs, with each instance's median as a dot."""
    if not np.isfinite(group.gaps).any():
        return None
    order = group.best_first[:_MOST_ROWS]
    figure = figures.new_figure(0.9 + ROW_HEIGHT * max(len(order), 3))
    axes = figure.subplots()
    for row, arm in enumerate(order):
        _draw_box(axes, row, group.gaps[:, arm].ravel(), group.medians[:, arm])
    figures.gap_axis(axes, "x", group.gaps)
    axes.set_xlabel(figures.gap_title(group))
    caption = "The gaps of all runs with a plan: median, quartiles and full range."
    if len(group.medians) <= _MOST_DOTS:
        caption += " Each dot is the median on one instance."
    return Picture("distributions", caption + _name_arms(axes, group, order), figure)


def _draw_box(axes: Axes, row: int, gaps: FloatArray, medians: FloatArray) -> None:
    if without_plan := int(np.isinf(gaps).sum()):
        annotate_row(axes, row, f"no plan: {without_plan}", WORSE)
    if not np.isfinite(gaps).any():
        return
    least, lower, median, upper, most = np.quantile(gaps[np.isfinite(gaps)], np.linspace(0, 1, 5))
    axes.plot([least, most], [row, row], color=MUTED, linewidth=0.7, zorder=1)
    axes.barh(row, upper - lower, height=0.62, left=lower, color="#cfe3f1", zorder=2)
    axes.plot([median] * 2, [row - 0.31, row + 0.31], color=INK, linewidth=1.4, zorder=4)
    if medians.size <= _MOST_DOTS:
        heights = row + 0.4 * ((np.arange(medians.size) * 0.618 + 0.5) % 1 - 0.5)
        axes.plot(medians, heights, ".", color=BETTER, markersize=3, alpha=0.8, zorder=3)


def cliques(ranking: Ranking) -> list[tuple[int, int]]:
    """First and last place of each longest run of arms that Nemenyi's test does not separate."""
    ranks = np.sort(ranking.ranks)
    # Nemenyi's test follows Friedman's, and is made only if that finds a difference.
    if ranking.p is not None and ranking.p > ALPHA:
        return [(0, ranks.size - 1)]
    reach = np.searchsorted(ranks, ranks + ranking.critical_difference, side="left") - 1
    return [
        (first, int(last))
        for first, last in enumerate(reach)
        if last > first and (first == 0 or last > reach[first - 1])
    ]


def rank_figure(group: Group) -> Picture | None:
    """The critical-difference plot, with one row per arm so that it holds many long names."""
    ranking, order = group.ranking, group.best_first[:_MOST_ROWS]
    if ranking is None:
        return None
    arms, ranks, rows = ranking.ranks.size, ranking.ranks[order], range(len(order))
    joined = [(first, min(last, len(order))) for first, last in cliques(ranking) if first in rows]
    figure = figures.new_figure(1.1 + ROW_HEIGHT * len(order))
    axes, bars = figure.subplots(1, 2, width_ratios=[40, min(20, 1 + len(joined))])
    axes.hlines(rows, 1, ranks, color=FAINT, linewidth=0.8)
    axes.plot(ranks, rows, "o", color=BETTER, markersize=5)
    for row in rows:
        annotate_row(axes, row, f"{ranks[row]:.2f}")
    left_out = _name_arms(axes, group, order)
    axes.plot([1, 1 + ranking.critical_difference], [-1, -1], color=INK, marker="|", linewidth=1.2)
    axes.set_title(f"Critical difference {ranking.critical_difference:.2f}", pad=0)
    axes.set(xlabel="Mean rank (1 is best)", ylim=(len(order) - 0.4, -1.6))
    axes.set_xlim(1 - min(0.03 * arms, 0.8), 1.02 * arms)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    for column, (first, last) in enumerate(joined):
        bars.plot([column] * 2, [first, last], color=INK, lw=2.5, solid_capstyle="round")
    bars.set(xlim=(-0.7, max(len(joined), 1) - 0.3), ylim=axes.get_ylim())
    bars.set_axis_off()
    caption = (
        f"Critical-difference plot: mean ranks over {counted(ranking.instances, 'instance')}. A "
        "bar on the right joins arms that Nemenyi's test cannot tell apart at 5%. It weighs all "
        "pairs of arms by rank alone, so it may disagree with the findings, which do not use it."
    )
    return Picture("critical-difference", caption + left_out, figure)


def _name_arms(axes: Axes, group: Group, order: Sequence[int]) -> str:
    """Put one arm on each row. Return what the caption must add if some have none."""
    figures.name_rows(axes, [group.arm_labels[arm] for arm in order])
    if len(group.factors) > 1:
        heading = label(group.arm_heading)
        axes.text(-0.03, 1, heading, transform=axes.transAxes, ha="right", va="bottom", color=MUTED)
    if len(order) == len(group.arms):
        return ""
    return f" These are the {len(order)} best-ranked of {len(group.arms)} arms; the table has all."
