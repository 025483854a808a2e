"""One figure for one result."""

import textwrap
from typing import Any

from matplotlib.figure import Figure

from tsp4d_core.display import clock_time, number, percent_at_most, shortened, value_title, visible
from tsp4d_core.formats import Source, load
from tsp4d_core.model import Result
from tsp4d_core.plots.canvas import PlotPath, house_style, save_figure
from tsp4d_core.plots.panels import draw_convergence, draw_stays
from tsp4d_core.plots.timeline import MOST_NAMED_ROWS, draw_timeline, has_timeline
from tsp4d_core.plots.tour import draw_tour


def plot_result(instance: Source, result: Result, path: PlotPath | None = None) -> Figure:
    """Draw the tour, the stays and the convergence. `path` may end in .png, .pdf or .svg.

    The tour lies on the city attributes `x` and `y` if all cities have them, or else on a circle.
    A leg's colour shows its vehicle, and its line style its route. A plan with arrival times gets
    a timeline in place of the stays.
    """
    data, plan = load(instance), result.plan or ()
    could_stay = result.problem.get("horizon") is not None and result.sense != "min"
    has_stays = bool(plan) and (could_stay or any(stop.stay for stop in plan))
    grid: Any = [["tour", "stays"]] * has_stays + [["tour", "convergence"]]
    heights = [6.2 / len(grid)] * len(grid)
    if has_timeline(result):
        grid = [["tour", "convergence"], ["timeline", "timeline"]]
        heights = [5.0, 1.0 + 0.17 * min(len(plan), MOST_NAMED_ROWS)]
    with house_style():
        figure = Figure(figsize=(11, sum(heights)), layout="constrained")
        figure.suptitle(_headline(data.name, result), x=0.009, ha="left", size=12, weight="bold")
        panels = figure.subplot_mosaic(grid, width_ratios=(3, 2), height_ratios=heights)
        draw_tour(panels["tour"], data, plan)
        if "timeline" in panels:
            draw_timeline(panels["timeline"], data, result)
        if "stays" in panels:
            draw_stays(panels["stays"], plan)
        draw_convergence(panels["convergence"], result)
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
    on_clock = result.problem.get("clock_times") and has_timeline(result)
    if (horizon := result.problem.get("horizon")) is not None:
        facts.append(f"horizon {(clock_time if on_clock else number)(horizon)}")
    if result.skipped:
        facts.append(f"{len(result.skipped)} skipped")
    return f"{shortened(name, 40)}: {', '.join(facts)}"
