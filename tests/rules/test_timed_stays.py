"""The stays of a fixed order under timetables and workdays, against a search of every minute."""

import numpy as np
import pytest

from tsp4d_core import Instance, evaluate, solve
from tsp4d_core.model.departures import PLAIN, Departures

DAY, WORK, NIGHT = 1440, (450, 1140), 40


class Ring:
    """Cities with one leg to the next. All times are whole minutes, and repeat daily."""

    def __init__(self, seed, size=5, trains=1.0):
        rng = np.random.default_rng(seed)
        self.size, self.end = size, int(rng.integers(2, 5)) * DAY - 300
        self.travel = rng.integers(20, 150, size)
        self.opens, self.closes = rng.integers(420, 620, size), rng.integers(800, 1200, size)
        self.least = rng.integers(0, 50, size)
        self.most = self.least + rng.integers(60, 240, size)
        self.b, self.c = rng.integers(60, 200, size), rng.integers(0, 20, size)
        self.trains = [
            rng.integers(WORK[0], WORK[1] - time, 8 if rng.random() < trains else 0)
            for time in self.travel
        ]

    def problem(self):
        size, cities = self.size, np.arange(self.size)
        cost, time = np.full((2, size, size, 1, 1), np.inf)
        legs = cities * size + (cities + 1) % size
        cost.flat[legs], time.flat[legs] = 0, self.travel / 60
        rows = [(legs[city], t / 60, PLAIN, 0) for city in cities for t in self.trains[city]]
        minutes = self.opens, self.closes, self.least, self.most
        names = "opens", "closes", "min_stay", "max_stay"
        columns = {name: column / 60 for name, column in zip(names, minutes, strict=True)}
        instance = Instance(
            cost,
            time,
            horizon=self.end / 60,
            city_attributes=columns | {"a": np.zeros(size), "b": self.b, "c": self.c},
            departures=Departures.of(cost.size, *zip(*rows, strict=True)) if rows else None,
        )
        return instance, {"daily": True, "workday": "7:30-19:00", "night_cost": NIGHT}

    def best_profit(self):
        """A dynamic program over the minute of each arrival; None if no stays are valid."""
        clocks, profits = np.zeros(1, int), np.zeros(1)
        for city in range(self.size):
            stays = np.arange(self.least[city], self.most[city] + 1)
            opens = np.where(stays, max(self.opens[city], WORK[0]), self.opens[city])
            closes = np.where(stays, min(self.closes[city], WORK[1]), self.closes[city])
            ready, time = (
                first_start(clocks[:, None], stays, opens, closes) + stays,
                self.travel[city],
            )
            spans = [(t, t + time) for t in self.trains[city]] or [WORK]
            arrivals = np.min([first_start(ready, time, *span) for span in spans], axis=0) + time
            earned = profits[:, None] + self.b[city] * stays / 60 - self.c[city] * (stays / 60) ** 2
            best, is_valid = np.full(self.end + 1, -np.inf), arrivals <= self.end
            np.maximum.at(best, arrivals[is_valid], earned[is_valid])
            clocks = np.flatnonzero(best > np.maximum.accumulate(np.r_[-np.inf, best[:-1]]))
            profits = best[clocks]
        return max(profits - NIGHT * (clocks // DAY), default=None)


def first_start(ready, length, opens, closes):
    days = np.maximum(-((closes - ready - length) // DAY), 0)
    return np.where(opens + length <= closes, np.maximum(ready, opens + days * DAY), 99 * DAY)


@pytest.mark.parametrize("trains", [1.0, 0.5, 0.0])
def test_no_choice_of_whole_minutes_is_better(trains):
    for seed in (0, 1, 2, 3, 5, 22, 23, 48, 49, 88, 93):
        ring = Ring(seed, 6, trains)
        instance, options = ring.problem()
        found, best = evaluate(instance, range(6), **options).value, ring.best_profit()
        # Between two whole minutes, the curves can earn only a little more.
        assert found is None if best is None else best - 1e-6 <= found < best + 0.1, seed


def test_a_warm_start_keeps_its_stays_if_the_search_finds_worse():
    instance, options = Ring(48, 6, 0.5).problem()
    given = evaluate(instance, range(6), **options)
    options |= {"stay": "equal", "iterations": 1}
    assert solve(instance, **options).value < given.value - 1
    assert solve(instance, warm_start=given, **options).value == pytest.approx(given.value)


@pytest.mark.parametrize("stay", ["equal", "pso:particles=5,steps=3"])
def test_other_stays_are_shortened_until_they_are_valid(stay):
    for seed in (1, 2, 3):
        ring = Ring(seed, 6, 0.5)
        ring.end = 3 * DAY - 300
        instance, options = ring.problem()
        result = evaluate(instance, range(6), stay=stay, **options)
        least = ring.least / 60
        ring.least = ring.most = np.array([int(stop.stay * 60 + 1e-6) for stop in result.plan])
        assert ring.best_profit() is not None, seed
        assert result.value > evaluate(instance, range(6), None, least, **options).value
