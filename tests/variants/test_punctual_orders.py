import numpy as np
import pytest

from support import variants
from support.instances import random_instance
from tsp4d_core import Tours, load, solve, verify
from tsp4d_core.rules import decode
from tsp4d_plugins.objectives.named import Windows


def is_punctual(instance, tour):
    tour = tour.starting_at(instance.home)
    return variants.is_punctual(instance, tour.order[0], tour.along(instance.time)[0])


@pytest.mark.parametrize("keys", [("opens", "closes"), ("opens",), ("closes",)])
@pytest.mark.parametrize("width", [0.2, 3, 20])
@pytest.mark.parametrize("family", ["paper", "road"])
def test_fast_finds_a_plan_round_a_hidden_tour_of_fifty_cities(family, width, keys):
    instance = variants.round_a_hidden_tour(load(f"{family}-50-s1"), 1, width, keys)
    result = solve(instance, objective="windows", preset="fast", iterations=5, target=-1e18)
    assert result.plan[0].city == instance.cities[instance.home]
    assert verify(instance, result).value == pytest.approx(result.value)


@pytest.mark.parametrize("seed", range(5))
def test_fitting_keeps_punctual_tours_and_mends_late_ones(seed):
    plain = random_instance(seed, 7, missing=0)
    instance = variants.round_a_hidden_tour(plain, seed, width=6, idle=1)
    rng = np.random.default_rng(seed)
    order = rng.permuted(np.tile(np.arange(7), (300, 1)), axis=1)
    tours = Tours(order, rng.integers(2, size=order.shape))
    fitted = Windows().fit_tours(instance, tours)
    fitted.check(instance)
    before, after = (
        np.array([is_punctual(instance, batch[row]) for row in range(300)])
        for batch in (tours, decode(instance, Windows(), fitted))
    )
    assert np.array_equal(fitted[before].legs(2), tours[before].legs(2))
    assert 0 < before.mean() < 0.9 < after.mean()


@pytest.mark.parametrize("preset", ["paper", "mmas", "acs"])
def test_the_objective_windows_is_profit_under_the_hours(preset):
    options = {"preset": preset, "tours": 100, "stay": "windowed"}
    named = solve("road-40-s1-windows", objective="windows", **options)
    assert named.plan is not None
    assert named.plan == solve("road-40-s1-windows", **options).plan
