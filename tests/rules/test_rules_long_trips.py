"""Stays on trips that are too long to try every choice of spells."""

import os

import numpy as np
import pytest

from tsp4d_core import InputError, Instance, evaluate
from tsp4d_core.rules import hours_columns

MORE = int(os.environ.get("TSP4D_MORE_SEEDS", "1"))
CITIES, TICKS_PER_HOUR = 14, 4


def best_on_a_grid(columns, spells, travel, horizon):
    """The most that stays earn if all times are whole ticks."""
    ticks = np.arange(horizon * TICKS_PER_HOUR + 1) / TICKS_PER_HOUR
    by_arrival = np.zeros(len(ticks))
    begin, end = ticks[:, None], ticks[None, :]
    for city in range(CITIES):
        b, c, least, most = (columns[key][city] for key in ("b", "c", "min_stay", "max_stay"))
        fits = np.zeros((len(ticks), len(ticks)), dtype=bool)
        for opens, closes in spells[city]:
            for day in range(0, horizon + 1, 24):
                fits |= (begin >= opens + day) & (end <= closes + day)
        stay = end - begin
        fits &= (stay >= least) & (stay <= most)
        by_end = np.where(fits, by_arrival[:, None] + b * stay - c * stay**2, -np.inf).max(axis=0)
        by_arrival = np.append(np.full(travel[city] * TICKS_PER_HOUR, -np.inf), by_end)
        by_arrival = np.maximum.accumulate(by_arrival[: len(ticks)])
    return by_arrival[-1]


@pytest.mark.parametrize("is_straight", [True, False])
def test_a_week_of_daily_hours_is_no_worse_than_a_grid(is_straight):
    feasible = 0
    for seed in range(6 * MORE):
        rng = np.random.default_rng(seed)
        travel, horizon = rng.integers(0, 3, CITIES), int(rng.integers(70, 130))
        spells = [[(rng.integers(7, 10), 12), (13, rng.integers(15, 19))] for _ in range(CITIES)]
        columns = {
            "b": rng.integers(0, 9, CITIES),
            "c": rng.integers(0, 3, CITIES) / 2 * (not is_straight),
            "min_stay": rng.integers(0, 2, CITIES),
            "max_stay": rng.integers(1, 6, CITIES),
        }
        times = travel[:, None].repeat(CITIES, axis=1)
        attributes = columns | hours_columns(spells)
        instance = Instance(0 * times, times, horizon=horizon, city_attributes=attributes)
        value = evaluate(instance, range(CITIES), windows=True, daily=True).value
        grid = best_on_a_grid(columns, spells, travel, horizon)
        assert (value is None) == (grid == -np.inf), seed
        if value is not None:
            feasible += 1
            # Straight curves have a best plan on the grid, and bent ones one that is near.
            assert grid - 1e-8 <= value <= grid + (1e-8 if is_straight else 0.5), seed
    assert feasible >= 4


def mostly_open(horizon):
    """Cities 1, 3 and 5 never close, and the others are open from 9 to 17."""
    hours = hours_columns([[(9, 17)], []] * 3)
    columns = {"b": [18, 11, 14, 15, 19, 15], "c": [0] * 6} | hours
    return Instance(np.zeros((6, 6)), np.ones((6, 6)), horizon=horizon, city_attributes=columns)


@pytest.mark.parametrize("days", [5, 4000])
def test_the_days_beyond_those_needed_go_to_the_best_city_that_never_closes(days):
    short, long = (
        evaluate(mostly_open(24 * count), range(6), windows=True, daily=True).value
        for count in (4, days)
    )
    assert long - short == pytest.approx(15 * 24 * (days - 4))


def test_stays_of_more_than_ten_thousand_days_are_refused():
    with pytest.raises(InputError, match="10,000 days"):
        evaluate(mostly_open(1e9), range(6), windows=True, daily=True)
