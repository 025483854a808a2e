"""The tour as a map: a leg's colour is its vehicle, and its line is its route."""

import contextlib
import io
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from tsp4d_core.display import shortened
from tsp4d_core.formats.itinerary import degrees_of
from tsp4d_core.formats.legs import UNNAMED
from tsp4d_core.model import FloatArray, Instance, Stop
from tsp4d_core.plots.canvas import COLOURS, INK, MUTED

_LINES = ("solid", (0, (4, 1.6)), (0, (1, 1.3)), (0, (5, 1.3, 1, 1.3)), (0, (9, 4)))
_MOST_NAMED_CITIES, _MOST_LARGE_NAMES, _MOST_STYLED_LEGS = 60, 25, 2000
_LEG_POINTS = 17
_CLEARANCE = 7  # pixels between any name and any city, so that none looks like another's
_STEEPEST_LATITUDE = 80.0
_LETTERS_ACROSS, _LETTERS_OF_A_SAMPLE = 150, 10

_Entries = list[tuple[str, Artist]]


def draw_tour(axes: Axes, instance: Instance, plan: Sequence[Stop]) -> None:
    """Draw the tour, or only the cities if there is no plan.

    Call this last, since the names are placed for the size that the map has in the whole figure.
    """
    visited = [instance.city_index(stop.city) for stop in plan] or list(range(instance.size))
    skipped = sorted(set(range(instance.size)) - set(visited))
    points = _frame(axes, instance, "Tour" if plan else "Cities")
    most_dots = _MOST_NAMED_CITIES if points is None else _MOST_STYLED_LEGS
    if points is None:
        angles, skipped = 2 * np.pi * np.arange(len(visited)) / len(visited), []
        points = np.zeros((instance.size, 2))
        points[visited] = np.column_stack([np.sin(angles), np.cos(angles)])
    (x, y), shown, entries = points.T, visited + skipped, []
    dot = float(np.clip(1000 / len(shown), 1.5, 30))
    axes.margins(0.12 if len(shown) <= _MOST_NAMED_CITIES else 0.05)
    if len(plan) <= most_dots:
        axes.scatter(x[visited], y[visited], dot, color=INK, linewidths=0, zorder=3)
    if plan:
        entries = _mark_ends(axes, plan, points[visited])
        entries += _draw_legs(axes, instance, plan, points[visited])
    if skipped:
        circles = axes.scatter(x[skipped], y[skipped], dot, facecolors="white", edgecolors=MUTED)
        entries.append(("skipped", circles))
    if entries:
        titles, samples = zip(*entries, strict=True)
        columns = _LETTERS_ACROSS // (max(map(len, titles)) + _LETTERS_OF_A_SAMPLE)
        axes.figure.legend(
            samples, titles, loc="outside lower left", ncols=columns, handlelength=2.6
        )
    named = shown if len(shown) <= _MOST_NAMED_CITIES else visited
    if len(named) <= _MOST_NAMED_CITIES:
        names = [shortened(instance.cities[city], 20) for city in named]
        _name_cities(axes, names, points[shown], len(visited))


def _frame(axes: Axes, instance: Instance, title: str) -> FloatArray | None:
    """Set up the axes for the cities' places, and return those. None if they have none."""
    given, points, aspect = instance.city_attributes, degrees_of(instance), 1.0
    if points is not None:
        latitude = min(abs(points[:, 1].min() + points[:, 1].max()) / 2, _STEEPEST_LATITUDE)
        aspect = 1 / math.cos(math.radians(latitude))
        axes.set(xlabel="Longitude", ylabel="Latitude")
        axes.grid()
    elif "x" in given and "y" in given:
        points = np.column_stack([given["x"], given["y"]])
    axes.set_aspect(aspect, adjustable="datalim")
    if points is None or not (np.isfinite(points).all() and np.ptp(points, axis=0).any()):
        axes.set_title(f"{title}, clockwise in order (not a map)")
        axes.set_axis_off()
        return None
    axes.set_title(title)
    return points


def _mark_ends(axes: Axes, plan: Sequence[Stop], points: FloatArray) -> _Entries:
    ends = [("start", 0, "o")]
    if len(plan) > 1 and plan[-1].vehicle is None:
        ends.append(("end", -1, "s"))
    style: dict[str, Any] = {"s": 130, "facecolors": "none", "edgecolors": INK, "zorder": 4}
    return [
        (f"{word}: {shortened(plan[at].city, 20)}", axes.scatter(*points[at], marker=mark, **style))
        for word, at, mark in ends
    ]


def _draw_legs(
    axes: Axes, instance: Instance, plan: Sequence[Stop], points: FloatArray
) -> _Entries:
    legs = [stop for stop in plan if stop.vehicle is not None]  # a path's last stop has none
    vehicles, routes = [str(leg.vehicle) for leg in legs], [str(leg.route) for leg in legs]
    colours, key = _styles("vehicle", vehicles, instance.vehicles, COLOURS)
    entries: _Entries = [(name, Line2D([], [], color=colour, lw=3)) for name, colour in key]
    if len(legs) > _MOST_STYLED_LEGS:
        # One broken line per colour is far quicker. The legs are too short to show dashes.
        gaps = np.full_like(points, np.nan)
        broken = np.stack([points, np.roll(points, -1, axis=0), gaps], axis=1)[: len(legs)]
        for colour in dict.fromkeys(colours):
            own = broken[np.equal(colours, colour)].reshape(-1, 2)
            axes.plot(*own.T, color=colour, lw=np.clip(70 / math.sqrt(len(legs)), 0.2, 0.9))
        return entries
    lines, key = _styles("route", routes, instance.routes, _LINES)
    if instance.departures is not None:  # every train is a route of its own
        lines, key = ["solid"] * len(legs), []
    paths, width = _leg_paths(points)[: len(legs)], np.clip(12 / math.sqrt(len(plan)), 0.9, 2.0)
    if legs:
        axes.add_collection(LineCollection([*paths], colors=colours, linestyles=lines, lw=width))
    for path, colour in zip(paths, colours, strict=True):
        tail, tip = path[_LEG_POINTS // 2 + 1 : _LEG_POINTS // 2 + 3]
        if len(legs) <= _MOST_NAMED_CITIES and (tail != tip).any():
            arrow = FancyArrowPatch(tail, tip, arrowstyle="-|>", shrinkA=0, shrinkB=0)
            arrow.set(color=colour, linewidth=0, mutation_scale=7 * width)
            axes.add_artist(arrow)
    return entries + [(name, Line2D([], [], color=INK, ls=line)) for name, line in key]


def _styles(
    kind: str, used: list[str], known: Sequence[str], styles: Sequence[Any]
) -> tuple[list[Any], list[tuple[str, Any]]]:
    """Each leg's style, and the legend. If there are too many names, the rarest share the last."""
    names = list(known) if len(known) <= len(styles) else []  # then all plans share one legend
    names = names or [name for name, _ in Counter(used).most_common()]
    own = dict(zip(names, styles if len(names) <= len(styles) else styles[:-1], strict=False))
    key = [(f"{kind}: {shortened(name, 18)}", style) for name, style in own.items() if name in used]
    if len(own) < len(names):
        key.append((f"other {kind}s", styles[-1]))
    return [own.get(name, styles[-1]) for name in used], [] if known == (UNNAMED,) else key


def _leg_paths(points: FloatArray) -> FloatArray:
    """(legs, points, 2). The two legs between two cities bend, or they would hide each other."""
    steps = (np.roll(points, -1, axis=0) - points)[:, None]
    along = np.linspace(0, 1, _LEG_POINTS)[:, None]
    paths: FloatArray = points[:, None] + along * steps
    if len(points) == 2:
        paths += along * (1 - along) * steps[..., ::-1] * (-1, 1)
    return paths


def _name_cities(axes: Axes, names: list[str], points: FloatArray, visited: int) -> None:
    """Name the first points. A line ties each name to its city; one with no room is left out."""
    import textalloc
    from scipy.spatial import KDTree

    figure = axes.get_figure(root=True)
    assert figure is not None
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim(), adjustable="box")
    # The most crowded cities choose first.
    pixels = axes.transData.transform(points)
    order = np.argsort(KDTree(pixels).query(pixels[: len(names)], k=[2, 3])[0].sum(axis=1))
    with contextlib.redirect_stdout(io.StringIO()):  # it prints if no name fits
        textalloc.allocate(
            axes,
            *points[order].T,
            [names[at] for at in order],
            x_scatter=points[:, 0],
            y_scatter=points[:, 1],
            textsize=8.5 if len(names) <= _MOST_LARGE_NAMES else 7,
            textcolor=[INK if at < visited else MUTED for at in order],
            scatter_sizes=[_CLEARANCE] * len(points),
            linecolor=MUTED,
            linewidth=0.6,
            margin=0.005,
            min_distance=0.018,
            max_distance=0.3,
            nbr_candidates=600,
            draw_all=False,
            avoid_label_lines_overlap=True,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.3},
            zorder=5,
        )
