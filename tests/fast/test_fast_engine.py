"""The engine's kernels, each against a plain recomputation."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from tsp4d_core import Budget, Instance, Run, load
from tsp4d_core.solving import prepare
from tsp4d_plugins.eax.branching import lightest_tours
from tsp4d_plugins.toolkit import priced_problem, three_opt
from tsp4d_plugins.toolkit.assignment import reduce_by_assignment
from tsp4d_plugins.toolkit.lin_kernighan import kick, new_search


def run_on(instance):
    setup = prepare(instance, preset="fast")
    return Run(setup.instance, setup.team, Budget())


def random_run(rng, size, symmetric):
    weights = rng.integers(-5, 30, (size, size)).astype(float)
    weights = weights + weights.T if symmetric else weights
    return weights, run_on(Instance(weights))


def length(weights, order):
    return weights[order, np.roll(order, -1)].sum()


@pytest.mark.parametrize("seed", range(10))
def test_assignment_equals_scipys_from_any_duals(seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(-20, 20 + 100 * seed, (40, 40)).astype(float)
    reduced = weights.copy()
    reduce_by_assignment(run_on(load("road-4-s1")), reduced, rng.normal(0, 10 * seed, 40))
    rows, columns = linear_sum_assignment(weights)
    assigned = reduced.argmin(axis=1)
    assert sorted(assigned) == list(rows)
    assert weights[rows, assigned].sum() == weights[rows, columns].sum()
    assert reduced[rows, columns].sum() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("size", [2, 3, 4, 5, 6, 9, 40])
def test_descent_saves_what_it_says_and_kicks_never_lose(size, symmetric):
    rng = np.random.default_rng(size)
    for _ in range(20):
        weights, run = random_run(rng, size, symmetric)
        graph, order = priced_problem(run).graph, rng.permutation(size)
        expected = length(weights, order) - three_opt(graph, order)
        assert length(weights, order) == pytest.approx(expected)
        search = new_search(order, breadth=0)
        kick(run, graph, search, 5)
        assert sorted(search.tour.order) == list(range(size))
        assert length(weights, search.tour.order) <= expected + 1e-9


def test_legs_forbidden_by_a_huge_cost_are_priced_like_missing_ones():
    instance = load("paper-40-s7")
    forbidden = (np.random.default_rng(1).random(instance.cost.shape) < 0.25) & (
        instance.cost < np.inf
    )
    prices = []
    for cost in (1e9, np.inf):
        changed = instance.replace(cost=np.where(forbidden, cost, instance.cost))
        priced = priced_problem(run_on(changed))
        prices.append([*priced.units, *priced.prices])
    assert prices[0] == pytest.approx(prices[1], rel=0.02)


@pytest.mark.parametrize("seed", range(10))
def test_branching_finds_the_lightest_tours(seed):
    weights, run = random_run(np.random.default_rng(seed), 7, symmetric=False)
    orders = [np.array((0, *rest)) for rest in itertools.permutations(range(1, 7))]
    orders.sort(key=lambda order: length(weights, order))
    lightest = lightest_tours(run, priced_problem(run).graph, orders[40], 12)
    assert len({tuple(order) for order in lightest}) == 12
    lengths = sorted(length(weights, order) for order in lightest)
    assert lengths == [length(weights, order) for order in orders[:12]]
