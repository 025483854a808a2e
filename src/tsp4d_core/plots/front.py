"""One figure for one front."""

from collections import Counter
from itertools import compress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from tsp4d_core.display import counted, heading, number, shortened
from tsp4d_core.model import Front
from tsp4d_core.model.front import PROFIT, scaled, spread
from tsp4d_core.plots.canvas import (
    COLOURS,
    INK,
    MUTED,
    PlotPath,
    house_style,
    save_figure,
    say_instead,
)

_MOST_MIXES = 150


def plot_front(front: Front, path: PlotPath | None = None) -> Figure:
    """Draw the points with the ends and the knee, and below them the mix of vehicles.

    `path` may end in .png, .pdf or .svg.
    """
    legs = Counter(stop.vehicle for point in front.points for stop in point.plan)
    vehicles = [name for name, _ in legs.most_common() if name is not None]
    has_mix = len(vehicles) > 1 and len(front.points) > 1
    with house_style():
        figure = Figure(figsize=(8, 6.4 if has_mix else 5), layout="constrained")
        heights = (3, 1) if has_mix else (1,)
        panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
        facts = [counted(len(front.points), "point")]
        facts += compress(["proven complete", "thinned"], [front.complete, front.thinned])
        title = f"{shortened(str(front.problem.get('name', 'Front')), 40)}: {', '.join(facts)}"
        panels[0, 0].set(title=title, ylabel=shortened(heading(front.axes[1])))
        panels[-1, 0].set(xlabel=shortened(heading(front.axes[0])))
        _draw_points(panels[0, 0], front)
        if has_mix:
            _draw_mix(panels[1, 0], front, vehicles)
    if path is not None:
        save_figure(figure, path)
    return figure


def _draw_points(axes: Axes, front: Front) -> None:
    if not front.points:
        say_instead(axes, "No plan was found")
        return
    values = front.values
    # A point's level holds towards the worse side of the first axis, up to the next point.
    axes.step(*values.T, where="pre" if front.axes[0] == PROFIT else "post", color=MUTED, lw=0.6)
    proven = np.array([front.is_proven(point) for point in front.points])
    size = 4.5 if len(values) < 150 else 2
    for rows, name, colour in ((~proven, "not proven", MUTED), (proven, "proven", INK)):
        axes.plot(*values[rows].T, "o", ms=size, color=colour, mew=0, label=name)
    if 0 < proven.sum() < len(proven):
        axes.legend(loc="best", markerscale=6 / size)
    axes.margins(0.06, 0.1)
    axes.grid()
    for index, words in front.marks.items():
        across, up = scaled(values)[index]
        is_right = across > 0.7
        axes.plot(*values[index], "o", ms=9, mfc="none", mec=INK)
        axes.annotate(
            f"{shortened(words, 30)}: {number(values[index, 0])}, {number(values[index, 1])}",
            values[index],
            (-6 if is_right else 8, -15 if up == 0 else 8),
            textcoords="offset points",
            ha="right" if is_right else "left",
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
        )


def _draw_mix(axes: Axes, front: Front, vehicles: list[str]) -> None:
    """Each vehicle's share of the legs. If there are too many, the rarest share a colour."""
    rows, own = spread(front.values, _MOST_MIXES), len(COLOURS) - (len(vehicles) > len(COLOURS))
    vehicles = [*sorted(vehicles[:own]), *vehicles[own:]]
    mixes = [front.points[row].vehicles for row in rows]
    counts = np.array([[mix[name] for mix in mixes] for name in vehicles])
    names = [*map(shortened, vehicles[:own]), "other"][: len(vehicles)]
    shares = np.add.reduceat(counts, range(len(names))) / counts.sum(axis=0).clip(min=1)
    bands = axes.stackplot(front.values[rows, 0], shares, colors=COLOURS, step="mid")
    axes.set(ylim=(0, 1), ylabel="Share of legs")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.figure.legend(bands, names, loc="outside lower center", ncols=4, title="Vehicle")
