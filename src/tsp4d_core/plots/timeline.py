"""A plan against the clock: travel, waiting and stays, over each city's opening hours."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import FuncFormatter, MultipleLocator

from tsp4d_core.display import clock_time, shortened
from tsp4d_core.model import Instance, Result, Stop
from tsp4d_core.model.hours import DAY, Hours
from tsp4d_core.plots.canvas import INK, MUTED

MOST_NAMED_ROWS = 30
_MOST_TICKS = 10
_MOST_SPELLS = 20_000
_HOURS_BETWEEN_TICKS = (0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168)
# Each kind of bar: its colour and its height.
_BARS = {
    "open": ("#dcebdc", 0.9),
    "travel": (MUTED, 0.22),
    "waiting": ("#e6c98a", 0.22),
    "stay": (INK, 0.55),
}

Bar = tuple[int, float, float]


def has_timeline(result: Result) -> bool:
    return bool(result.plan) and all(
        {"arrival", "departure"} <= stop.details.keys() for stop in result.plan or ()
    )


def draw_timeline(axes: Axes, instance: Instance, result: Result) -> None:
    """Draw one row per stop, in visiting order, with the leg that leaves it."""
    plan = result.plan or ()
    arrivals, ends = ([stop.details[key] for stop in plan] for key in ("arrival", "departure"))
    begins = [end - stop.stay for end, stop in zip(ends, plan, strict=True)]
    reached = [*arrivals[1:], ends[-1] + plan[-1].time]
    horizon = result.problem.get("horizon") or math.inf
    # A distant horizon would squeeze the trip into a corner.
    shows_horizon = horizon <= 1.5 * reached[-1]
    right = 1.01 * max(reached[-1], horizon if shows_horizon else 0.0) or 1.0
    rows = range(len(plan))
    bars: dict[str, Iterable[Bar]] = {
        "open": _open_spells(instance, result, right),
        "travel": zip(rows, ends, reached, strict=True),
        "waiting": zip(rows, arrivals, begins, strict=True),
        "stay": zip(rows, begins, ends, strict=True),
    }
    for kind, spans in bars.items():
        _draw_bars(axes, kind, list(spans))
    if shows_horizon:
        axes.axvline(horizon, color=MUTED, linestyle="--", linewidth=1, label="horizon")
    # The axis starts near the first stay, which may be hours after clock 0.
    left = max(0.0, begins[0] - 0.02 * right)
    axes.set(title="Timeline", xlim=(left, right), ylim=(len(plan) - 0.4, -0.6))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, borderaxespad=0.1)
    axes.grid(axis="x")
    _name_rows(axes, plan)
    _mark_times(axes, right - left, on_clock=bool(result.problem.get("clock_times")))


def _open_spells(instance: Instance, result: Result, until: float) -> list[Bar]:
    if result.objective != "windows" and "windows" not in result.problem.get("rules", ()):
        return []
    problem = result.problem
    recorded = {key: problem.get(key) for key in ("horizon", "daily", "ignore")}
    hours = instance.posed(**recorded).rules.hours
    cities = [instance.city_index(stop.city) for stop in result.plan or ()]
    days = math.ceil(until / hours.period) if hours.period else 1
    shifts = hours.period * np.arange(min(days, _MOST_SPELLS // len(cities) + 1))
    return [
        (row, opens + shift, min(closes + shift, until))
        for row, city in enumerate(cities)
        for opens, closes in _spells(hours, city)
        for shift in shifts
    ]


def _spells(hours: Hours, city: int) -> Iterable[tuple[float, float]]:
    count = hours.counts[city]
    return zip(hours.opens[city, :count], hours.closes[city, :count], strict=True)


def _draw_bars(axes: Axes, kind: str, bars: Sequence[Bar]) -> None:
    colour, height = _BARS[kind]
    # An edge keeps a stay of zero visible.
    is_stay = kind == "stay"
    corners = [
        [(x, row + y * height / 2) for x, y in ((start, -1), (end, -1), (end, 1), (start, 1))]
        for row, start, end in bars
        if is_stay or end > start + 1e-9 * abs(end)
    ]
    if corners:
        style: dict[str, Any] = {"color": colour, "linewidth": 0.8 * is_stay, "label": kind}
        axes.add_collection(PolyCollection(corners, **style))


def _name_rows(axes: Axes, plan: Sequence[Stop]) -> None:
    if len(plan) > MOST_NAMED_ROWS:
        axes.set_ylabel("Stop")
        return
    axes.set_yticks(range(len(plan)), [shortened(stop.city) for stop in plan], size=8)
    axes.tick_params(axis="y", length=0)


def _mark_times(axes: Axes, span: float, *, on_clock: bool) -> None:
    steps = [step for step in _HOURS_BETWEEN_TICKS if span / step <= _MOST_TICKS]
    if not (on_clock and steps):
        axes.set_xlabel("Time")
        return
    with_day = axes.get_xlim()[1] > DAY
    axes.xaxis.set_major_locator(MultipleLocator(steps[0]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda at, _: clock_time(at, with_day=with_day)))
