"""The tour as a map: a leg's colour is its vehicle, and its line is its route."""

from collections.abc import Sequence

import attrs
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from tsp4d_core.display import shortened
from tsp4d_core.model import FloatArray, Instance, Stop
from tsp4d_core.plots.canvas import COLOURS, FAINT, INK, MUTED
from tsp4d_core.plots.layout import Layout, lay_out, on_circle
from tsp4d_core.plots.legend import Key, add_legend

_LINES = ("solid", (0, (4, 1.6)), (0, (1, 1.3)), (0, (5, 1.3, 1, 1.3)), (0, (9, 4)))
_GREYS = (INK, "#8a93a1", FAINT, "#4d5766", "#b3bac4")
_MOST_NAMED_CITIES = 60
_MOST_NAMED_LEGS = 25
_MOST_STYLED_LEGS = 2000
_LEG_POINTS = 17
_BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5}


def draw_tour(axes: Axes, instance: Instance, plan: Sequence[Stop]) -> None:
    """Draw the tour, or only the cities if there is no plan."""
    names = [stop.city for stop in plan] or list(instance.cities)
    visited = [instance.city_index(name) for name in names]
    skipped = sorted(set(range(instance.size)) - set(visited))
    whole = lay_out(instance, visited + skipped)
    if whole.kind == "circle":
        layout, skipped = on_circle(len(visited)), []
    else:
        layout = attrs.evolve(whole, points=whole.points[: len(visited)])
    _frame(axes, layout, has_plan=bool(plan))
    is_large = len(names) > _MOST_NAMED_CITIES
    if plan and is_large and layout.kind == "circle":
        _draw_rings(axes, instance, layout, plan)
        return
    dot = float(np.clip(1000 / (len(names) + len(skipped)), 1.5, 30))
    marks: list[tuple[str, Artist]] = []
    if skipped:
        x, y = whole.points[len(visited) :].T
        marks = [("skipped", axes.scatter(x, y, s=dot, facecolors="white", edgecolors=MUTED))]
    if instance.size <= _MOST_NAMED_LEGS:
        for city, point in zip(skipped, whole.points[len(visited) :], strict=False):
            name = shortened(instance.cities[city], 18)
            text = axes.annotate(name, point, (0, -12), textcoords="offset points")
            text.set(size=8, color=MUTED, ha="center")
    x, y = layout.points.T
    if len(plan) <= _MOST_STYLED_LEGS:
        axes.scatter(x, y, s=dot, color=INK, linewidths=0, zorder=3)
    if not is_large:
        _name_cities(axes, layout, names)
    if plan:
        _draw_legs(axes, instance, layout, plan, marks)


def _frame(axes: Axes, layout: Layout, *, has_plan: bool) -> None:
    title = "Tour" if has_plan else "Cities"
    axes.set_aspect(layout.aspect, adjustable="datalim")
    axes.margins(*((0.16, 0.11) if len(layout.points) <= _MOST_NAMED_CITIES else (0.05, 0.05)))
    if layout.kind == "circle":
        axes.set_title(title + ", clockwise in visiting order (not a map)" * has_plan)
        axes.set_axis_off()
        return
    axes.set_title(title)
    if layout.kind == "globe":
        axes.set(xlabel="Longitude", ylabel="Latitude")
        axes.grid()


def _legs(plan: Sequence[Stop]) -> tuple[list[str], list[str]]:
    """The vehicle and the route of each leg. The last stop of a path has none."""
    legs = [stop for stop in plan if stop.vehicle is not None]
    return [str(stop.vehicle) for stop in legs], [str(stop.route) for stop in legs]


def _draw_legs(
    axes: Axes,
    instance: Instance,
    layout: Layout,
    plan: Sequence[Stop],
    marks: Sequence[tuple[str, Artist]],
) -> None:
    by_vehicle, by_route = _legs(plan)
    vehicles = Key.of("vehicle", by_vehicle, instance.vehicles, COLOURS)
    routes = Key.of("route", by_route, instance.routes, _LINES)
    is_crowded = len(plan) > _MOST_STYLED_LEGS
    paths = _leg_paths(layout, 2 if is_crowded else _LEG_POINTS)[: len(by_route)]
    colours, lines = list(map(vehicles.style, by_vehicle)), list(map(routes.style, by_route))
    width = float(np.clip(12 / np.sqrt(len(plan)), 0.9, 2.0))
    if is_crowded:
        _draw_many_legs(axes, paths, colours)
    elif by_route:
        legs = LineCollection(list(paths), colors=colours, linestyles=lines, linewidths=width)
        axes.add_collection(legs)
    if len(plan) <= _MOST_NAMED_CITIES:
        _draw_arrows(axes, paths, colours)
    if routes.shared is not None and len(plan) <= _MOST_NAMED_LEGS:
        for route, path in zip(by_route, paths, strict=True):
            x, y = path[_LEG_POINTS // 3]
            axes.text(x, y, shortened(route, 12), size=7, color=MUTED, ha="center", bbox=_BACKING)
    x, y = layout.points[0]
    start = axes.scatter(x, y, s=130, facecolors="none", edgecolors=INK, zorder=4)
    if 0 < len(by_route) < len(plan):
        x, y = layout.points[-1]
        end = axes.scatter(x, y, s=130, marker="s", facecolors="none", edgecolors=INK, zorder=4)
        marks = [(f"end: {shortened(plan[-1].city, 18)}", end), *marks]
    shown_routes = [] if is_crowded else routes.entries(instance.routes)
    add_legend(
        axes,
        [
            (f"start: {shortened(plan[0].city, 18)}", start),
            *marks,
            *((n, Line2D([], [], color=c, lw=3)) for n, c in vehicles.entries(instance.vehicles)),
            *((n, Line2D([], [], color=INK, ls=s)) for n, s in shown_routes),
        ],
    )


def _draw_many_legs(axes: Axes, paths: FloatArray, colours: Sequence[str]) -> None:
    """One broken line per colour, which is far quicker. The legs are too short to show dashes."""
    width = float(np.clip(70 / np.sqrt(len(paths)), 0.2, 0.9))
    broken, by_leg = (
        np.pad(paths, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan),
        np.array(colours),
    )
    for colour in dict.fromkeys(colours):
        axes.plot(*broken[by_leg == colour].reshape(-1, 2).T, color=colour, linewidth=width)


def _draw_rings(axes: Axes, instance: Instance, layout: Layout, plan: Sequence[Stop]) -> None:
    """Draw a ring of vehicles and one of routes, for legs too short to show a line style."""
    entries, (by_vehicle, by_route) = [], _legs(plan)
    for kind, used, known, colours, radius in (
        ("vehicle", by_vehicle, instance.vehicles, COLOURS, 1.0),
        ("route", by_route, instance.routes, _GREYS, 0.88),
    ):
        key = Key.of(kind, used, known, colours)
        if kind == "vehicle" or len(known) > 1:
            paths, shades = (
                list(radius * _leg_paths(layout)[: len(used)]),
                list(map(key.style, used)),
            )
            axes.add_collection(LineCollection(paths, colors=shades, linewidths=14))
        entries += [(name, Line2D([], [], color=c, lw=6)) for name, c in key.entries(known)]
    axes.autoscale_view()
    start = f"{len(by_route)} legs, from {shortened(plan[0].city)} at the top"
    axes.text(0, 0, start, ha="center", va="center", color=MUTED)
    if entries:
        add_legend(axes, entries)


def _leg_paths(layout: Layout, points: int = _LEG_POINTS) -> FloatArray:
    """(legs, points, 2). The two legs between two cities bend, or they would hide each other."""
    starts = layout.points[:, None]
    steps = np.roll(starts, -1, axis=0) - starts
    along = np.linspace(0, 1, points)[:, None]
    sideways = steps[..., ::-1] * (-layout.aspect, 1 / layout.aspect)
    bend = (len(starts) == 2) * along * (1 - along)
    paths: FloatArray = starts + along * steps + bend * sideways
    return paths


def _draw_arrows(axes: Axes, paths: FloatArray, colours: Sequence[str]) -> None:
    size = 14 if len(paths) <= _MOST_NAMED_LEGS else 9
    for path, colour in zip(paths, colours, strict=True):
        tail, tip = path[_LEG_POINTS // 2 + 1 : _LEG_POINTS // 2 + 3]
        if (tail != tip).any():
            arrow = FancyArrowPatch(tail, tip, arrowstyle="-|>", shrinkA=0, shrinkB=0)
            arrow.set(color=colour, linewidth=0, mutation_scale=size)
            axes.add_artist(arrow)


def _name_cities(axes: Axes, layout: Layout, names: Sequence[str]) -> None:
    size = 9 if len(names) <= _MOST_NAMED_LEGS else 7
    sides = _free_sides(layout)
    for at in _with_room(layout) if len(names) > _MOST_NAMED_LEGS else range(len(names)):
        x, y = sides[at]
        axes.annotate(
            shortened(names[at], 18),
            tuple(layout.points[at]),
            xytext=(size * x, size * y),
            textcoords="offset points",
            ha=("right", "center", "left")[int(x > -0.35) + int(x > 0.35)],
            va=("top", "center", "bottom")[int(y > -0.35) + int(y > 0.35)],
            size=size,
            bbox=_BACKING,
            zorder=5,
            in_layout=False,
        )


def _with_room(layout: Layout) -> list[int]:
    """The cities to label, chosen so that no two of them lie close together."""
    points = layout.points * (1, layout.aspect)
    room, kept = 0.05 * np.ptp(points, axis=0).max(), [0]
    for at in range(1, len(points)):
        if np.hypot(*(points[kept] - points[at]).T).min() >= room:
            kept.append(at)
    return kept


def _free_sides(layout: Layout) -> FloatArray:
    """For each city, the direction that leads away from both of its legs."""
    if layout.kind == "circle":
        return layout.points
    points = layout.points * (1, layout.aspect)
    leaving, arriving = (_unit(points - np.roll(points, shift, axis=0)) for shift in (-1, 1))
    # Where the legs are in line they cancel, and the small turn to one side decides.
    return _unit(leaving + arriving + 1e-3 * leaving[:, ::-1] * (1, -1) + (0, 1e-6))


def _unit(vectors: FloatArray) -> FloatArray:
    lengths = np.hypot(*vectors.T)[:, None]
    return vectors / np.where(lengths > 0, lengths, 1.0)
