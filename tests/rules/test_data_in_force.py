"""What the data state holds with no flag: hours, their repeats and the horizon."""

import datetime
import itertools

import numpy as np
import pytest

from tsp4d_core import Instance, evaluate, solve
from tsp4d_core.model.departures import ONCE, PLAIN, TIME_OF_DAY


def there_and_back(kinds, spells=((6, 9), (6, 9)), **trip):
    """Each leg takes 12 hours, so the first day's hours are always missed."""
    opens, closes = np.transpose([(np.nan, np.nan), *spells])
    times = np.full((3, 3), 12.0)
    columns = {"opens": opens, "closes": closes}
    kinds = np.transpose([[PLAIN, *kinds]])
    return Instance(times, times, cities="HAB", city_attributes=columns, spell_kinds=kinds, **trip)


@pytest.mark.parametrize(
    ("instance", "options", "end"),
    [
        (there_and_back([TIME_OF_DAY] * 2), {"horizon": 99}, 66),
        (there_and_back([TIME_OF_DAY] * 2), {}, None),
        (there_and_back([TIME_OF_DAY] * 2), {"daily": True}, 66),
        (there_and_back([PLAIN] * 2), {"horizon": 99}, None),
        (there_and_back([PLAIN] * 2), {"ignore": "hours"}, 36),
        (there_and_back([TIME_OF_DAY, ONCE], [(6, 9), (58, 60)]), {"horizon": 99}, 70),
        (there_and_back([TIME_OF_DAY, ONCE], [(6, 9), (58, 60)]), {"daily": True}, 70),
        (there_and_back([TIME_OF_DAY, ONCE], [(6, 9), (34, 36)]), {"daily": True}, None),
    ],
)
def test_which_hours_repeat(instance, options, end):
    assert evaluate(instance, "HAB", objective="makespan", **options).value == end


def test_the_trip_starts_at_the_time_of_day_of_its_beginning():
    begin = datetime.datetime(2027, 3, 1, 19, 30)
    instance = there_and_back([TIME_OF_DAY] * 2, begin=begin, horizon=99)
    first, second, _ = (stop.details for stop in evaluate(instance, "HAB").plan)
    assert (first["arrival"], first["leaves"], second["begins"]) == (19.5, 19.5, 31.5)


@pytest.mark.parametrize("preset", ["fast", "exact"])
def test_a_horizon_binds_the_cheapest_tour(preset):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        cost, time = rng.integers(1, 20, (2, 4, 4, 1, 2))
        stays, optional = rng.integers(0, 5, 4), [0, 0, 0, seed % 2]
        cost[:, 3] -= 15
        values = []
        for count in range(3 - seed % 2, 4):
            for rest in itertools.permutations(range(1, count + 1)):
                for vehicles in itertools.product((0, 1), repeat=count + 1):
                    legs = (0, *rest), (*rest, 0), 0, vehicles
                    changes = np.count_nonzero(np.diff(vehicles))
                    if time[legs].sum() + stays[: count + 1].sum() + 3 * changes <= 36:
                        values.append(cost[legs].sum())
        columns = {"stay": stays, "optional": optional}
        instance = Instance(cost, time, horizon=36, city_attributes=columns)
        assert solve(instance, preset=preset, change_time=3).value == min(values, default=None), (
            seed
        )
