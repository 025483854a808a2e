"""`fast` against brute force, published optima and planted tours."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import CASES, EXPECTED, brute_force, case_options
from support.instances import random_instance, small_instances
from support.variants import capped_optimum, with_variant_data
from tsp4d_core import Instance, load, solve


def assert_optimal(result, optimum):
    assert result.value == (None if optimum is None else pytest.approx(optimum, abs=1e-6))


@pytest.mark.parametrize("preset", ["fast", "ils"])
@pytest.mark.parametrize("case", [case for case in EXPECTED if case["exit"] != 2], ids=str)
def test_cases(case, preset):
    result = solve(CASES / case["file"], preset=preset, iterations=3, **case_options(case))
    assert_optimal(result, case.get("value"))


@given(small_instances(), st.sampled_from(["cost", "time", "profit", "spend_all"]))
def test_few_cities_equal_brute_force(instance, goal):
    objective, spend_all = ("profit", True) if goal == "spend_all" else (goal, False)
    result = solve(instance, preset="fast", objective=objective, spend_all=spend_all, iterations=1)
    assert_optimal(result, brute_force.optimum(instance, objective, spend_all))


@given(small_instances(), st.sampled_from([6, 8, 10]))
def test_few_cities_under_a_cap_equal_brute_force(instance, cap_a_city):
    instance, cap = with_variant_data(instance, 1), cap_a_city * instance.size
    result = solve(instance, preset="fast", objective=f"capped:limit={cap}", iterations=1)
    assert_optimal(result, capped_optimum(instance, cap))


@pytest.mark.parametrize("seed", range(8))
def test_breeding_equals_brute_force(seed):
    """Seven cities are too many for `eax` to try every order."""
    slack, spend_all = [(0.25, False), (0.4, False), (1.0, False), (3.0, True)][seed % 4]
    instance = random_instance(seed, size=7, missing=0.4, slack=slack)
    result = solve(instance, preset="fast", spend_all=spend_all, iterations=8)
    assert_optimal(result, brute_force.optimum(instance, spend_all=spend_all))


@pytest.mark.parametrize("name", ["paper-40-s1", "road-50-s1", "road-50-s1-tight", "road-100-s1"])
def test_proven_profits(reference, name):
    with (reference / "optima.csv").open() as file:
        best = next(float(row["best"]) for row in csv.DictReader(file) if row["name"] == name)
    result = solve(name, preset="fast", iterations=200, target=best - 1e-4)
    assert result.value == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize(
    ("file", "optimum"),
    [("tsp/d198.tsp", 15780), ("tsp/brg180.tsp", 1950), ("atsp/ftv170.atsp", 2755),
     ("atsp/rbg323.atsp", 1326)],
)  # fmt: skip
def test_published_optima(tsplib, file, optimum):
    assert solve(tsplib / file, preset="fast", iterations=100, target=optimum).value == optimum


def test_ils_reaches_a_published_optimum(tsplib):
    for file, optimum in (("tsp/kroA100.tsp", 21282), ("atsp/ftv70.atsp", 1950)):
        result = solve(tsplib / file, preset="ils", iterations=100_000, target=optimum)
        assert result.value == optimum


@pytest.mark.parametrize("symmetric", [False, True])
def test_finds_the_tour_hidden_in_a_sparse_graph(symmetric):
    rng, size = np.random.default_rng(1), 120
    cost = np.where(rng.random((size, size)) < 1 / size, 1.0, np.inf)
    ring = rng.permutation(size)
    cost[ring, np.roll(ring, 1)] = 50.0
    instance = Instance(np.minimum(cost, cost.T) if symmetric else cost)
    assert solve(instance, preset="fast", iterations=40, target=50 * size).value <= 50 * size


def test_joins_clusters_whose_candidates_are_all_their_own():
    """Points on a circle: the best tour follows it."""
    rng = np.random.default_rng(2)
    angles = np.sort((rng.uniform(0, 0.01, (5, 30)) + np.arange(5)[:, None]).ravel())
    points = np.exp(1j * angles)
    perimeter = np.abs(points - np.roll(points, 1)).sum()
    points = rng.permutation(points)
    result = solve(Instance(np.abs(points[:, None] - points)), preset="fast", iterations=5)
    assert result.value == pytest.approx(perimeter)


@pytest.mark.parametrize(("scale", "shift"), [(1e-12, 0), (1e12, 0), (1, -500), (1, 1e7), (0, 0)])
@pytest.mark.parametrize(("file", "optimum"), [("tsp/eil51.tsp", 426), ("atsp/ftv35.atsp", 1473)])
def test_scale_and_sign_of_weights_do_not_matter(tsplib, file, optimum, scale, shift):
    cost = load(tsplib / file).cost
    instance = Instance(np.nan_to_num(cost, posinf=0) * scale + shift)
    least = optimum * scale + shift * len(cost)
    result = solve(instance, preset="fast", iterations=100, target=least)
    assert result.value == pytest.approx(least, rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", range(4))
def test_a_horizon_that_only_huge_costs_can_keep(seed):
    instance = random_instance(seed, size=7, missing=0.0)
    is_quick = instance.time < np.quantile(instance.time, 0.3)
    horizon = 1.05 * brute_force.optimum(instance, "time")
    instance = instance.replace(cost=instance.cost + 1e9 * is_quick, horizon=horizon)
    result = solve(instance, preset="fast")
    assert result.value == pytest.approx(brute_force.optimum(instance), rel=0, abs=1e-3)
