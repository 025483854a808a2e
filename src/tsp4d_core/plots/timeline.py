"""A plan against the clock: travel, waiting and stays, over each city's opening hours."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import FuncFormatter, MultipleLocator

from tsp4d_core.display import shortened
from tsp4d_core.formats.migrations import recorded_rules
from tsp4d_core.formats.schedule import TripClock, times_of
from tsp4d_core.model import Instance, Result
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


def draw_timeline(axes: Axes, instance: Instance, result: Result) -> None:
    """Draw one row per stop, in visiting order, with the leg that leaves it."""
    plan = result.plan or ()
    arrivals, begins, ends, leaves, reached = np.transpose(times_of(result))
    horizon = result.problem.get("horizon") or math.inf
    # A distant horizon would squeeze the trip into a corner.
    shows_horizon = horizon <= 1.5 * reached[-1]
    right = 1.01 * max(reached[-1], horizon if shows_horizon else 0.0) or 1.0
    rows = range(len(plan))
    bars: dict[str, Iterable[Bar]] = {
        "open": _open_spells(instance, result, right),
        "travel": zip(rows, leaves, reached, strict=True),
        "waiting": zip([*rows, *rows], [*arrivals, *ends], [*begins, *leaves], strict=True),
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
    if len(plan) <= MOST_NAMED_ROWS:
        axes.set_yticks(rows, [shortened(stop.city) for stop in plan], size=8)
        axes.tick_params(axis="y", length=0)
    _mark_times(axes, right - left, TripClock.of(result))


def _open_spells(instance: Instance, result: Result, until: float) -> list[Bar]:
    if "hours" not in (recorded_rules(result) or ()):
        return []
    problem = result.problem
    recorded: dict[str, Any] = {key: problem.get(key) for key in ("horizon", "daily", "ignore")}
    hours = instance.posed(**recorded).rules.hours
    cities = [instance.city_index(stop.city) for stop in result.plan or ()]
    days = math.ceil(until / hours.period) if hours.period else 1
    shifts = hours.period * np.arange(min(days, _MOST_SPELLS // len(cities) + 1))
    return [
        (row, opens + shift, min(closes + shift, until))
        for row, city in enumerate(cities)
        for opens, closes in np.transpose([hours.opens[city], hours.closes[city]])[
            : hours.counts[city]
        ]
        for shift in shifts
    ]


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
        style: dict[str, Any] = {"color": colour, "linewidth": 0.8 if is_stay else 0, "label": kind}
        axes.add_collection(PolyCollection(corners, **style))


def _mark_times(axes: Axes, span: float, clock: TripClock | None) -> None:
    steps = [h * clock.day / 24 for h in _HOURS_BETWEEN_TICKS] if clock else []
    if clock is None or span > _MOST_TICKS * steps[-1]:
        axes.set_xlabel("Time")
        return
    is_short = span < 7 * clock.day
    axes.xaxis.set_major_locator(MultipleLocator(min(s for s in steps if span <= _MOST_TICKS * s)))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda at, _: "\n".join(clock.text(at, is_short=is_short).rsplit(" ", 1)))
    )
