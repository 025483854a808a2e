"""What the report's figures share. They are built inside `house_style`."""

import math
from collections.abc import Sequence

import attrs
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from tsp4d_core.display import MINUS, shortened
from tsp4d_core.model import FloatArray
from tsp4d_core.plots.canvas import HUES, INK, MUTED
from tsp4d_core.report.groups import Group

BETTER, WORSE = HUES[:2]
COLOURS = (INK, *HUES)
ROW_HEIGHT = 0.22
_WIDE_RANGE = 30
_FEW_DECADES, _UNDER_A_DECADE = 300, 4


@attrs.frozen(eq=False)
class Picture:
    """A figure, with the name of its file."""

    name: str
    caption: str
    figure: Figure


def new_figure(height: float) -> Figure:
    return Figure(figsize=(7.2, height), layout="constrained")


def label(name: str) -> str:
    return shortened(name, 44)


def gap_title(group: Group) -> str:
    return f"{group.gap_name.capitalize()} (%)"


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Put one name on each row, from the top."""
    axes.set_yticks(range(len(names)), [label(name) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")


def annotate_row(axes: Axes, row: int, text: str, colour: str = MUTED) -> None:
    """Write in the margin to the right of a row."""
    axes.text(1.02, row, text, transform=axes.get_yaxis_transform(), va="center", color=colour)


def gap_axis(axes: Axes, name: str, gaps: FloatArray) -> None:
    """Fit the axis "x" or "y" to gaps. It is logarithmic where that shows small ones."""
    positive = gaps[np.isfinite(gaps) & (gaps > 0)]
    small, largest = np.quantile(positive, [0.15, 1]) if positive.size else (1.0, 1.0)
    limits = -0.02 * largest, 1.05 * largest
    if largest >= _WIDE_RANGE * small:
        linear = 10.0 ** math.floor(math.log10(max(small, largest / 1e4)))
        getattr(axes, f"set_{name}scale")("symlog", linthresh=linear, linscale=0.5)
        limits = -0.15 * linear, 1.3 * largest
    axes.set(**{f"{name}lim": limits})
    plain_ticks(getattr(axes, f"{name}axis"))


def ratio_axis(axes: Axes, left: float, right: float) -> None:
    """A logarithmic x axis, with enough plain ticks however narrow it is."""
    axes.set(xscale="log", xlim=(left, right))
    if right < _UNDER_A_DECADE * left:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif right < _FEW_DECADES * left:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    plain_ticks(axes.xaxis)


def plain_ticks(axis: Axis) -> None:
    """Ordinary numbers at the major ticks, where a logarithmic axis would write formulas."""
    axis.set_major_formatter(FuncFormatter(lambda at, _: f"{at:,.10g}".replace("-", MINUS)))
    axis.set_minor_locator(NullLocator())
