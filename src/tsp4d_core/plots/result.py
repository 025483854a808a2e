"""One figure for one result."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tsp4d_core.display import number, percent_at_most, shortened, value_title, visible
from tsp4d_core.formats import Source, load
from tsp4d_core.formats.schedule import TripClock, times_of
from tsp4d_core.model import Instance, Result, Stop
from tsp4d_core.plots.canvas import (
    COLOURS,
    INK,
    MUTED,
    PlotPath,
    house_style,
    save_figure,
    say_instead,
)
from tsp4d_core.plots.timeline import MOST_NAMED_ROWS, draw_timeline
from tsp4d_core.plots.tour import draw_tour

_MOST_NAMED_BARS = 30
_MOST_LETTERS_IN_A_ROW = 45
_MOST_MARKED_POINTS = 60
_FEWEST_TOURS_ON_AN_AXIS = 10
_BAR_COLOUR = "#7d8da3"


def plot_result(instance: Source, result: Result, path: PlotPath | None = None) -> Figure:
    """Draw the tour, the stays and the convergence. `path` may end in .png, .pdf or .svg.

    The tour lies on the cities' coordinates if all have them, or else on a circle.
    A leg's colour shows its vehicle, and its line style its route. A plan with arrival times gets
    a timeline in place of the stays.
    """
    begin = None if isinstance(instance, Instance) else result.problem.get("begin")
    data, plan = load(instance, begin=begin), result.plan or ()
    could_stay = result.problem.get("horizon") is not None and result.sense != "min"
    has_stays = bool(plan) and (could_stay or any(stop.stay for stop in plan))
    grid: Any = [["tour", "convergence"]]
    if has_stays:
        grid.insert(0, ["tour", "stays"])
    heights = [6.2 / len(grid)] * len(grid)
    if times_of(result):
        grid = [["tour", "convergence"], ["timeline", "timeline"]]
        heights = [5.0, 1.0 + 0.17 * min(len(plan), MOST_NAMED_ROWS)]
    with house_style():
        figure = Figure(figsize=(11, sum(heights)), layout="constrained")
        figure.suptitle(_headline(data.name, result), x=0.009, ha="left", size=12, weight="bold")
        panels = figure.subplot_mosaic(grid, width_ratios=(3, 2), height_ratios=heights)
        if "timeline" in panels:
            draw_timeline(panels["timeline"], data, result)
        if "stays" in panels:
            _draw_stays(panels["stays"], plan)
        _draw_convergence(panels["convergence"], result)
        draw_tour(panels["tour"], data, plan)
    if path is not None:
        save_figure(figure, path)
    return figure


def _headline(name: str, result: Result) -> str:
    if result.plan is None:
        return textwrap.fill(f"{shortened(name, 40)}: {visible(result.message or 'no plan')}", 95)
    facts = [f"{shortened(value_title(result.objective).lower(), 32)} {number(result.value)}"]
    if result.status == "optimal":
        facts.append("proven optimal")
    elif result.gap is not None:
        facts.append(f"gap at most {percent_at_most(result.gap)}")
    clock = TripClock.of(result)
    if (horizon := result.problem.get("horizon")) is not None:
        facts.append(f"horizon {clock.text(horizon) if clock else number(horizon)}")
    if result.skipped:
        facts.append(f"{len(result.skipped)} skipped")
    return f"{shortened(name, 40)}: {', '.join(facts)}"


def _draw_stays(axes: Axes, plan: Sequence[Stop]) -> None:
    stays, places = [stop.stay for stop in plan], np.arange(1, len(plan) + 1)
    axes.set(title="Stays, in visiting order", ylabel="Stay")
    axes.grid(axis="y")
    if len(plan) > _MOST_NAMED_BARS:
        axes.stairs(stays, np.arange(len(plan) + 1) + 0.5, fill=True, color=_BAR_COLOUR)
        axes.set(xlabel="Stop", xlim=(0.5, len(plan) + 0.5))
    else:
        names = [shortened(stop.city, 16) for stop in plan]
        axes.bar(places, stays, color=_BAR_COLOUR)
        axes.set_xticks(places, names, size=8, parse_math=False)
        axes.tick_params(axis="x", length=0)
        if max(map(len, names)) * len(names) > _MOST_LETTERS_IN_A_ROW:
            angle = 45 if len(names) <= _MOST_NAMED_BARS // 2 else 90
            for text in axes.get_xticklabels():
                text.set(rotation=angle, ha="right", va="center", rotation_mode="anchor")
    axes.set_ylim(bottom=0)


def _draw_convergence(axes: Axes, result: Result) -> None:
    axes.set_title("Best plan so far")
    found = result.improvements
    if not found:
        say_instead(axes, "No plan was found" if result.plan is None else "No search is recorded")
        return
    # A solver that scores hardly any tours can be followed only by the clock.
    if result.tours >= _FEWEST_TOURS_ON_AN_AXIS:
        unit, moments = "Tours", [float(point.tours) for point in found] + [result.tours]
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=(1, 2, 5, 10)))
    else:
        unit, moments = "Seconds", [point.seconds for point in found] + [result.seconds]
        axes.update_datalim([(0.0, found[0].value)])
    values = [point.value for point in found]
    axes.step(moments, [*values, values[-1]], where="post", color=COLOURS[0], linewidth=1.6)
    if len(found) <= _MOST_MARKED_POINTS:
        axes.plot(moments[:-1], values, "o", color=COLOURS[0], markersize=3)
    if result.bound is not None:
        line = axes.axhline(result.bound, color=MUTED, linestyle="--", linewidth=1)
        corner: Any = "lower right" if result.sense == "max" else "upper right"
        axes.legend([line], [f"proven bound {number(result.bound)}"], loc=corner, labelcolor=INK)
    axes.set(xlabel=unit, ylabel=shortened(value_title(result.objective)))
    axes.grid(axis="y")
