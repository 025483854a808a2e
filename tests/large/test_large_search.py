"""The searches and the bound for many cities, against known optima and plain algorithms."""

import itertools

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

from tsp4d_core import Budget, Instance, RefusalError, Run, evaluate, load, solve, verify
from tsp4d_core.coordinates import ComputedLegs, CoordinateInstance, Geometry
from tsp4d_core.model.geometry import DISTANCES
from tsp4d_core.solving.setup import prepare
from tsp4d_plugins.exact.held_karp import offer_held_karp_bound
from tsp4d_plugins.toolkit.delaunay import delaunay_pairs
from tsp4d_plugins.toolkit.metric import point_metric, weights_between
from tsp4d_plugins.toolkit.nearest_merger import merged_order
from tsp4d_plugins.toolkit.neighbours import point_graph, promising_pairs
from tsp4d_plugins.toolkit.spanning_trees import lightest_tree


@pytest.fixture
def no_matrix(monkeypatch):
    monkeypatch.setattr("tsp4d_core.model.computed_legs.MAX_CELLS", 0)


def grid(side):
    """With an even side, the shortest tour has legs of length 1 only."""
    points = np.array(list(itertools.product(range(side), repeat=2)))
    return CoordinateInstance(np.random.default_rng(0).permutation(points))


def clustered(kind, size, seed):
    random, axes = np.random.default_rng(seed), DISTANCES[kind].axes
    centres = random.uniform(-70, 70, (6, axes))
    return Geometry(
        centres[random.integers(6, size=size)] + random.normal(0, 3, (size, axes)), kind
    )


@pytest.mark.usefixtures("no_matrix")
def test_fast_finds_the_optimum_of_a_grid():
    assert solve(grid(34), preset="fast", iterations=20).value == 34 * 34


def test_fast_finds_a_published_optimum(tsplib):
    assert solve(tsplib / "tsp" / "rat783.tsp", preset="fast", iterations=70).value == 8806


@pytest.mark.usefixtures("no_matrix")
@pytest.mark.parametrize("objective", ["cost", "time", "profit"])
@pytest.mark.parametrize("preset", ["fast", "ils", "mmas", "acs"])
def test_a_plan_needs_no_matrix_and_scores_as_on_one(preset, objective, monkeypatch):
    instance, ants = load("map-350-s1"), {"ants": 3} if preset == "mmas" else {}
    result = solve(instance, preset=preset, objective=objective, iterations=3, **ants)
    verify(instance, result)
    monkeypatch.undo()
    dense = instance.replace(cost=instance.cost)
    assert not isinstance(dense.cost_legs, ComputedLegs)
    plan = result.plan
    legs, stays = [(stop.route, stop.vehicle) for stop in plan], [stop.stay for stop in plan]
    again = evaluate(dense, [stop.city for stop in plan], legs, stays, objective=objective)
    assert again.value == pytest.approx(result.value, rel=1e-12)


@pytest.mark.usefixtures("no_matrix")
def test_what_needs_a_matrix_says_what_works():
    with pytest.raises(RefusalError, match=r"'paper'.*presets fast, ils"):
        solve("map-350-s1", preset="paper")


def test_a_run_that_ends_before_any_breeding_has_merged_its_first_tours(tsplib):
    """One local optimum is about 2% above the optimum, and so is the best of many."""
    result = solve(tsplib / "tsp" / "pr2392.tsp", preset="fast", iterations=5)
    assert result.value < 1.008 * 378032


def test_a_merged_tour_crosses_each_gap_between_clusters_twice():
    random = np.random.default_rng(0)
    points = random.random((600, 2)) * (1, 30) + np.outer(random.integers(5, size=600), (4, 0))
    legs = ComputedLegs(Geometry(points, "plane"), np.zeros((1, 1)), np.ones((1, 1)))
    metric = point_metric(legs, np.arange(600))
    order = merged_order(point_graph(metric, promising_pairs(metric)), seed=1)
    assert sorted(order) == list(range(600))
    cluster = points[order, 0] // 4
    assert np.abs(cluster - np.roll(cluster, 1)).sum() == 2 * 4


def test_threads_do_not_change_the_plan():
    one, two = (solve("map-500-s2", preset="fast", iterations=12, threads=n) for n in (1, 2))
    assert one.plan == two.plan


@pytest.mark.parametrize("limit", [3, 40, 200, 1500])
def test_many_cities_keep_the_limit_on_evaluations(limit):
    assert solve("map-500-s2", preset="fast", evaluations=limit).evaluations == limit


def test_a_callback_that_stops_the_run_loses_no_gain():
    def stop(run):
        if run.iteration == 5:
            run.stop()

    stopped = solve("map-500-s2", preset="fast", iterations=99, callback=stop)
    assert stopped.value == pytest.approx(solve("map-500-s2", preset="fast", iterations=5).value)


@pytest.mark.parametrize(
    ("points", "optimum"),
    [
        (np.zeros((1100, 2)), 0),
        (np.column_stack((np.arange(1100), np.zeros(1100))), 2 * 1099),
        (np.repeat([[0, 0], [0, 5], [5, 5], [5, 0]], 275, axis=0), 20),
    ],
    ids=["one place", "a line", "four places"],
)
def test_degenerate_points(points, optimum):
    assert solve(CoordinateInstance(points), preset="fast", iterations=8).value == optimum


@pytest.mark.parametrize("size", range(2, 9))
def test_chained_lin_kernighan_matches_enumeration(size):
    cost = np.random.default_rng(size).uniform(-5, 20, (size, size))
    cost += cost.T
    tours = ((0, *rest) for rest in itertools.permutations(range(1, size)))
    least = min(cost[tour, np.roll(tour, -1)].sum() for tour in tours)
    found = solve(Instance(cost), preset="ils", local_search="lk", iterations=2000)
    assert found.value == pytest.approx(least)


@pytest.mark.parametrize("preset", [{"preset": "mmas", "ants": 4}, {"preset": "ga"}], ids=str)
def test_ants_and_the_genetic_algorithm_can_use_lin_kernighan(preset):
    assert solve(grid(10), local_search="lk", iterations=5, **preset).value == 100


@pytest.mark.parametrize("kind", DISTANCES)
def test_the_tree_over_all_legs_is_that_of_the_matrix(kind):
    geometry, cities = clustered(kind, 300, 1), np.arange(300)
    legs = ComputedLegs(geometry, np.array([[3.0, 9.0]]), np.array([[2.0, 1.0]]))
    order = geometry.curve_order
    matrix = np.asarray(legs).min(axis=(2, 3))[np.ix_(order, order)]
    penalties = np.random.default_rng(2).uniform(0, np.median(matrix) / 5, 300)
    metric = point_metric(legs, order)
    rounds = lightest_tree(metric, penalties, np.stack((cities, np.roll(cities, 1))))
    with pytest.raises(StopIteration) as ended:
        [next(rounds) for _ in cities]
    tree = ended.value.value
    expected = minimum_spanning_tree(np.triu(matrix + penalties + penalties[:, None], 1)).sum()
    assert weights_between(metric, *tree).sum() + penalties[tree].sum() == pytest.approx(expected)


@pytest.mark.parametrize("size", [1, 2, 3, 40, 2000])
def test_the_triangulation_is_scipys(size):
    points = np.random.default_rng(size).random((size, 2))
    triangles = Delaunay(np.vstack((points, [(-20, -20), (40, -20), (-20, 40)]))).simplices
    edges = {pair for corners in triangles for pair in itertools.combinations(sorted(corners), 2)}
    found = sorted(map(tuple, np.sort(delaunay_pairs(points).T)))
    assert found == sorted(pair for pair in edges if pair[1] < size)


def held_karp(instance, **options):
    setup = prepare(instance, preset="exact", **options)
    run = Run(setup.instance, setup.team, Budget())
    offer_held_karp_bound(run)
    return run.bound


@pytest.mark.usefixtures("no_matrix")
def test_the_bound_of_a_grid_is_close_and_not_above_its_optimum():
    assert 0.998 * 34 * 34 < held_karp(grid(34)) <= 34 * 34


@pytest.mark.parametrize(
    "options", [{}, {"objective": "time"}, {"horizon": 700}, {"horizon": 3500, "spend_all": True}]
)
def test_no_plan_beats_the_bound(options):
    instance = load("map-350-s1")
    found = solve(instance, preset="fast", iterations=10, **options)
    bound = held_karp(instance, **options)
    travel = found.travel_time if options.get("objective") else found.travel_cost
    slack = (bound - found.value) * (1 if found.sense == "max" else -1)
    assert 0 <= slack < 0.25 * travel


@pytest.mark.parametrize(("clusters", "preset"), [(12, "eax"), (24, "fast")])
def test_a_matrix_of_remote_clusters_is_toured_round_its_circle(clusters, preset):
    """No city has a near neighbour in another cluster, so those alone would never link them."""
    angles = np.random.default_rng(0).permutation(np.arange(clusters).repeat(20)) / clusters
    points = np.exp(2j * np.pi * angles)
    instance = Instance(np.abs(points[:, None] - points))
    perimeter = 2 * clusters * np.sin(np.pi / clusters)
    assert solve(instance, preset=preset, iterations=15).value == pytest.approx(perimeter)
