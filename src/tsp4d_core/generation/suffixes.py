"""The data that a suffix adds to a generated instance."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.random import RandomState

from tsp4d_core.errors import InputError
from tsp4d_core.model import FloatArray, IntArray
from tsp4d_core.model.greedy import nearest_neighbour_tour

Arrays: TypeAlias = dict[str, FloatArray]

# Noise keeps the hidden tour from being the one that any greedy search finds first.
_NOISE_LEVELS = (1.0, 1.0, 0.5, 0.5, 0.25, 0.25, 0.1, 0.1, 0.0)
_MOST_TRAVEL_SHARE = 0.85
_ABSENT_SHARE = 0.1
_OPTIONAL_SHARE = 0.7


class Variant(NamedTuple):
    draw: Callable[[RandomState, Arrays], Arrays]
    leg_arrays: int


def _capped(random: RandomState, arrays: Arrays) -> Arrays:
    """Emissions grow with a pair's fares, and of its legs the cheap ones are the dirty ones."""
    cost = arrays["cost"]
    exists = np.isfinite(cost)
    fares = np.where(exists, cost, 0).sum(axis=(2, 3), keepdims=True)
    typical = fares / np.maximum(exists.sum(axis=(2, 3), keepdims=True), 1)
    co2 = 0.3 * typical * np.sqrt(typical / cost) * random.uniform(0.5, 1.5, cost.shape)
    return {"co2": co2.round(2)}


def _fuzzy(random: RandomState, arrays: Arrays) -> Arrays:
    """Triangles that lean upwards: overruns are larger than savings."""
    added = {}
    for key in ("cost", "time"):
        mid = arrays[key]
        added[f"{key}_low"] = (mid * random.uniform(0.8, 1.0, mid.shape)).round(2)
        added[f"{key}_high"] = (mid * random.uniform(1.0, 1.5, mid.shape)).round(2)
    return added


def _random(random: RandomState, arrays: Arrays) -> Arrays:
    time = arrays["time"]
    return {"time_sd": (time * random.uniform(0.05, 0.3, time.shape)).round(2)}


def _rough(random: RandomState, arrays: Arrays) -> Arrays:
    """A sure range between each value and the ends of its possible range."""
    added = {}
    for key in ("cost", "time"):
        mid = np.where(arrays[key] < np.inf, arrays[key], 0.0)
        for end in ("low", "high"):
            outer = np.where(mid != 0, arrays[f"{key}_{end}"], 0.0)
            sure = (mid + (outer - mid) * random.uniform(0.0, 0.6, mid.shape)).round(2)
            added[f"{key}_sure_{end}"] = sure.clip(np.minimum(mid, outer), np.maximum(mid, outer))
    return added


def _fuzzy_rough(random: RandomState, arrays: Arrays) -> Arrays:
    return {
        f"{key}_{side}": (arrays[key] * random.uniform(0.01, most, arrays[key].shape)).round(2)
        for key in ("cost", "time")
        for side, most in (("left", 0.1), ("right", 0.25))
    }


def _windows(random: RandomState, arrays: Arrays) -> Arrays:
    """Windows around the stays of a hidden tour that leaves the first city at clock 0."""
    horizon = float(arrays["horizon"])
    quickest = arrays["time"].min(axis=(2, 3))
    least = np.nan_to_num(arrays.get("min_stay", np.zeros(len(quickest))))
    order = _hidden_tour(random, quickest, horizon - least.sum())
    travel = quickest[order, np.roll(order, -1)]
    size = len(order)
    shares = random.uniform(0.5, 1.5, size)
    spare = max(horizon - least.sum() - travel.sum(), 0.0)
    stays = least[order] + 0.9 * spare * shares / shares.sum()
    arrivals = np.cumsum(stays + travel) - stays - travel
    before, after = random.uniform(0.25, 2.5, (2, size)) * horizon / size
    opens, closes = np.empty((2, size))
    opens[order] = np.maximum(np.floor(100 * (arrivals - before)) / 100, 0.0)
    closes[order] = np.ceil(100 * (arrivals + stays + after)) / 100
    opens[random.random_sample(size) < _ABSENT_SHARE] = np.nan
    closes[random.random_sample(size) < _ABSENT_SHARE] = np.nan
    return {"opens": opens, "closes": closes}


def _spells(random: RandomState, arrays: Arrays) -> Arrays:
    """The hours of `-windows`, and for most cities a second spell earlier or later in the trip."""
    hours = arrays if "opens" in arrays else _windows(random, arrays)
    opens, closes, horizon = hours["opens"], hours["closes"], float(arrays["horizon"])
    gap, length = (random.uniform(0.5, 3.0, (2, len(opens))) * horizon / len(opens)).round(2) + 0.01
    is_later = (random.random_sample(len(opens)) < 0.5) | (opens < gap + length)
    second = np.where(is_later, closes + gap, opens - gap - length).round(2)
    second[np.isnan(opens + closes) | (random.random_sample(len(opens)) < 0.2)] = np.nan
    return {
        "opens": opens,
        "closes": closes,
        "opens_2": second,
        "closes_2": (second + length).round(2),
    }


def _daily(random: RandomState, arrays: Arrays) -> Arrays:
    """Office hours for --daily, in half the cities with a break at noon. A plan may not exist."""
    if "opens" in arrays:
        raise InputError(
            "-daily has hours of its own, so it goes with neither -windows nor -spells"
        )
    size = len(arrays["cost"])
    opens, closes = random.randint(12, 21, size) / 2, random.randint(32, 43, size) / 2
    least = np.nan_to_num(arrays.get("min_stay", np.zeros(size)))
    closes = np.maximum(closes, opens + np.ceil(least).clip(max=24))
    has_break = (random.random_sample(size) < 0.5) & (least <= closes - 13)
    return {
        "opens": opens,
        "closes": np.where(has_break, 12.0, closes),
        "opens_2": np.where(has_break, 13.0, np.nan),
        "closes_2": np.where(has_break, closes, np.nan),
    }


def _optional(random: RandomState, arrays: Arrays) -> Arrays:
    optional = random.random_sample(len(arrays["cost"])) < _OPTIONAL_SHARE
    optional[0] = False
    return {"optional": optional.astype(np.float64)}


def _stays(random: RandomState, arrays: Arrays) -> Arrays:
    """Limits around an equal share of the time a quick tour leaves, each in half the cities."""
    quickest, horizon = arrays["time"].min(axis=(2, 3)), float(arrays["horizon"])
    travel = min(float(nearest_neighbour_tour(quickest).total(quickest)[0]), 0.9 * horizon)
    size = len(quickest)
    least = random.uniform(0.2, 1.2, size) * (horizon - travel) / size
    most = least + random.uniform(0.0, 1.0, size) * (horizon - travel) / size
    has_least, has_most = random.random_sample((2, size)) < 0.5
    return {
        "min_stay": np.where(has_least, least.round(2), np.nan),
        "max_stay": np.where(has_most, most.round(2), np.nan),
    }


def _hidden_tour(random: RandomState, times: FloatArray, horizon: float) -> IntArray:
    """The first noisy greedy tour that leaves time to stay, or else the quickest that was tried."""
    best, least = None, np.inf
    for noise in _NOISE_LEVELS:
        noisy = times * (1 + noise * random.random_sample(times.shape))
        order: IntArray = nearest_neighbour_tour(noisy).order[0]
        travel = times[order, np.roll(order, -1)].sum()
        if travel < least:
            best, least = order, travel
        if least <= _MOST_TRAVEL_SHARE * horizon:
            break
    if best is None:
        raise InputError("too many legs are closed to build windows for a tour; try another seed")
    return best


VARIANTS = {
    "capped": Variant(_capped, leg_arrays=1),
    "fuzzy": Variant(_fuzzy, leg_arrays=4),
    "random": Variant(_random, leg_arrays=1),
    "rough": Variant(_rough, leg_arrays=4),
    "fuzzy-rough": Variant(_fuzzy_rough, leg_arrays=4),
    "optional": Variant(_optional, leg_arrays=0),
    "stays": Variant(_stays, leg_arrays=0),
    "windows": Variant(_windows, leg_arrays=0),
    "spells": Variant(_spells, leg_arrays=0),
    "daily": Variant(_daily, leg_arrays=0),
}
