"""A few named series on one pair of axes."""

import itertools
from collections.abc import Sequence

import attrs
import numpy as np
from matplotlib.figure import Figure

from tsp4d_core.display import shortened
from tsp4d_core.plots.canvas import COLOURS, house_style, say_instead

# Series often coincide, so each is drawn thinner and with smaller marks than the one below it.
_LINES = (("-o", 2.4, 7.0), ("--s", 1.5, 3.5), (":^", 1.5, 5.0))


@attrs.frozen
class Curve:
    """A series. None leaves a gap."""

    name: str
    values: Sequence[float | None]


def plot_curves(
    places: Sequence[float] | Sequence[str],
    curves: Sequence[Curve],
    *,
    title: str,
    x_label: str,
    y_label: str,
) -> Figure:
    """Draw lines over a numeric axis, or groups of bars over names."""
    with house_style():
        figure = Figure(figsize=(7.2, 4.2), layout="constrained")
        axes = figure.subplots()
        axes.set(title=shortened(title, 80), xlabel=x_label, ylabel=shortened(y_label, 50))
        axes.grid(axis="y")
        if all(value is None for curve in curves for value in curve.values):
            say_instead(axes, "No plan was found")
            return figure
        width = 0.8 / len(curves)
        for at, (curve, line) in enumerate(zip(curves, itertools.cycle(_LINES))):
            values, colour = np.array(curve.values, dtype=float), COLOURS[at % len(COLOURS)]
            if isinstance(places[0], str):
                middles = np.arange(len(places)) + (at + 0.5) * width - 0.4
                axes.bar(middles, values, width, color=colour, label=curve.name)
                axes.set_xticks(range(len(places)), map(str, places))
            else:
                form, thick, large = line
                axes.plot(places, values, form, color=colour, label=curve.name, lw=thick, ms=large)
                axes.update_datalim([(float(x), 0) for x in places], updatey=False)
        figure.legend(loc="outside lower center", ncols=len(curves), handlelength=3)
    return figure
