"""The stays and the convergence of a result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tsp4d_core.display import number, shortened, value_title
from tsp4d_core.model import Result, Stop
from tsp4d_core.plots.canvas import COLOURS, INK, MUTED, say_instead

_MOST_NAMED_BARS = 30
_MOST_LETTERS_IN_A_ROW = 45
_MOST_MARKED_POINTS = 60
_FEWEST_TOURS_ON_AN_AXIS = 10
_BAR_COLOUR = "#7d8da3"


def draw_stays(axes: Axes, plan: Sequence[Stop]) -> None:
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


def draw_convergence(axes: Axes, result: Result) -> None:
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
