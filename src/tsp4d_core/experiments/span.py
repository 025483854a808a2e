"""Which horizons a sweep covers."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.interfaces.budget import whole_number
from tsp4d_core.model import Instance
from tsp4d_core.model.validation import checked_horizon
from tsp4d_core.solving import Options, solve
from tsp4d_core.solving.setup import PROBLEM_OPTIONS

_DEFAULT_STEPS = 11
_MOST_STEPS = 10_000
_AMPLE_HORIZON = 1e9
_PAST_THE_PEAK = 1.15


def listed_horizons(horizons: Iterable[float]) -> list[float]:
    """The given horizons, checked, sorted and without repeats."""
    ordered = sorted({each for each in map(checked_horizon, horizons) if each is not None})
    if not ordered:
        raise InputError("a sweep needs at least one horizon")
    return ordered


def spaced_horizons(
    instance: Instance, first: float | None, last: float | None, steps: int | None, options: Options
) -> list[float]:
    """Evenly spaced horizons. The default range includes the instance's horizon and the peak."""
    steps = _DEFAULT_STEPS if steps is None else whole_number("steps", steps, least=2)
    if steps > _MOST_STEPS:
        raise InputError(f"steps must be at most {_MOST_STEPS}, not {steps}")
    first, last = checked_horizon(first), checked_horizon(last)
    if first is None or last is None:
        low, high = _telling_range(instance, options)
        if first is None:
            first = low if last is None else min(low, last / 2)
        if last is None:
            last = max(high, 1.5 * first)
    if first > last:
        raise InputError(f"the first horizon, {first:g}, is above the last, {last:g}")
    return listed_horizons(float(f"{each:.12g}") for each in np.linspace(first, last, steps))


def _telling_range(instance: Instance, options: Options) -> tuple[float, float]:
    marks = [mark for mark in (instance.horizon, _peak(instance, options)) if mark]
    if not marks:
        raise InputError(f"{instance.name} suggests no range of horizons; give --from and --to")
    return float(f"{min(marks) / 2:.2g}"), float(f"{_PAST_THE_PEAK * max(marks):.2g}")


def _peak(instance: Instance, options: Options) -> float | None:
    """The time that the best plan takes when time is ample. Beyond it, exactly H earns less."""
    ample = min(100 * instance.horizon, _AMPLE_HORIZON) if instance.horizon else _AMPLE_HORIZON
    posed: Any = {key: options.get(key) for key in ("objective", *PROBLEM_OPTIONS)}
    del posed["horizon"]
    plan = solve(
        instance,
        preset="fast",
        horizon=ample,
        iterations=1,
        **posed,
    ).plan
    used = math.fsum(stop.stay + stop.time + stop.details.get("waiting", 0) for stop in plan or ())
    return used if used < ample / 2 else None  # stays that pay for ever have no peak
