import itertools

import numpy as np
import pytest
from tsp4d_core import Instance, evaluate, solve

from tsp4d_more_rules.load import Load
from tsp4d_more_rules.rush_hours import RushHours
from tsp4d_more_rules.salesmen import LongestRoute

COSTS = np.random.default_rng(1).integers(1, 30, (6, 6))
ORDERS = [(0, *rest) for rest in itertools.permutations(range(1, 6))]
PRESETS = ["fast", "exact"]


def legs(order):
    return COSTS[order, np.roll(order, -1)]


@pytest.mark.parametrize("preset", PRESETS)
def test_the_load_makes_later_legs_dearer(preset):
    pickups = np.array([0, 9, 1, 7, 2, 5])
    best = min(legs(order) @ (1 + 0.2 * pickups[[*order]].cumsum()) for order in ORDERS)
    instance = Instance(COSTS, city_attributes={"pickup": pickups})
    assert solve(instance, rule=Load(load_rate=0.2), preset=preset).value == pytest.approx(best)


@pytest.mark.parametrize("preset", PRESETS)
def test_two_salesmen_share_the_cities(preset):
    splits = ((order[:at], (0, *order[at:])) for order in ORDERS for at in range(2, 6))
    best = min(max(legs(route).sum() for route in routes) for routes in splits)
    result = solve(Instance(COSTS), objective=LongestRoute(salesmen=2), preset=preset)
    assert result.value == pytest.approx(best)


def test_the_speed_changes_on_the_way():
    times = np.full((2, 2), 4.0)
    shares = {"speed_from_0": np.ones((2, 2)), "speed_from_3": np.full((2, 2), 0.5)}
    instance = Instance(times, times, leg_attributes=shares)
    # Three quarters of the way take 3, the last quarter takes 2, and the way back takes 8.
    assert evaluate(instance, [0, 1], objective="makespan", rule=RushHours()).value == 13


def test_many_salesmen_come_near_the_way_to_the_farthest_city():
    points = np.random.default_rng(2).random((40, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    result = solve(
        Instance(distances), objective=LongestRoute(salesmen=15), preset="fast", iterations=6
    )
    assert 1 - 1e-9 <= result.value / (2 * distances[0].max()) < 1.01
