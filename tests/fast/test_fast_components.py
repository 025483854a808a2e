"""How `eax`, `priced`, `legs` and `ils` work with the framework and with other components."""

import gc
import weakref

import numpy as np
import pytest

from tsp4d_core import LocalSearch, Objective, RefusalError, Scores, Tours, solve, verify
from tsp4d_plugins.local_search.priced import Priced
from tsp4d_plugins.toolkit import priced_problem


class LongestLeg(Objective):
    """Not a sum over legs, so it has no terms."""

    def evaluate(self, instance, tours, stays):
        return Scores(tours.along(instance.cost).max(axis=1))


def trajectory(result):
    return [(row["iteration"], row["best"], row["evaluations"]) for row in result.history]


@pytest.mark.parametrize(
    "options",
    [{"preset": "fast"}, {"preset": "mmas", "local_search": "priced", "ants": 6}],
    ids=["fast", "ants"],
)
def test_threads_change_nothing(options):
    one, two = (solve("road-90-s2", iterations=6, threads=n, **options) for n in (1, 2))
    assert trajectory(one) == trajectory(two)


@pytest.mark.parametrize(
    "options",
    [
        {"local_search": "none"},
        {"local_search": "legs"},
        {"local_search": "direct"},
        {"constructor": "paper"},
        {"constructor": "acs", "pheromone": "acs"},
        {"constructor": "candidates", "pheromone": "mmas", "ants": 5},
        {"solver": "eax:population=2,largest=2,children=1"},
        {"pheromone": "mmas"},
        {"pheromone": "paper", "stay": "pso"},
    ],
    ids=str,
)
def test_each_part_of_fast_can_be_swapped(options):
    assert solve("road-20-s1-tight", preset="fast", iterations=3, **options).value is not None


@pytest.mark.parametrize("preset", ["fast", "ils"])
def test_presets_fall_back_for_objectives_without_exact_terms(preset):
    for name, objective in (("road-12-s1", LongestLeg()), ("road-12-s1-random", "random")):
        assert solve(name, preset=preset, objective=objective, iterations=3).value is not None


@pytest.mark.parametrize("local_search", ["priced", "legs"])
def test_searches_refuse_rough_terms(local_search):
    with pytest.raises(RefusalError, match="only roughly"):
        solve("road-12-s1-random", preset="fast", objective="random", local_search=local_search)


def test_priced_never_makes_a_tour_worse():
    gains = []

    class Watched(Priced):
        def improve(self, run, tours):
            improved = super().improve(run, tours)
            before, after = (run.score(batch) for batch in (tours, improved))
            was, now = (
                np.where(c.feasible, c.value, -1e18)[np.argsort(c.origin)] for c in (before, after)
            )
            gains.extend(now - was)
            return improved

    solve("paper-15-s3-tight", preset="mmas", local_search=Watched(), ants=30, iterations=3)
    assert len(gains) == 90
    assert min(gains) >= -1e-9


@pytest.mark.parametrize("preset", ["fast", "ils"])
def test_a_deadline_during_set_up_still_gives_a_plan(preset):
    assert solve("road-60-s1", preset=preset, seconds=1e-9).value is not None


def test_a_finished_run_frees_its_arrays_without_the_garbage_collector():
    seen = []
    gc.disable()
    try:
        watch = lambda run: seen.append(weakref.ref(priced_problem(run)))  # noqa: E731
        solve("road-20-s1", preset="fast", iterations=2, callback=watch)
        assert seen[0]() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("local_search", ["priced", "legs", "none"])
@pytest.mark.parametrize("limit", ["iterations", "tours"])
def test_ils_counts_a_kick_as_an_iteration_and_a_tour(local_search, limit):
    result = solve("road-15-s1", preset="ils", local_search=local_search, **{limit: 333})
    assert result.iterations == result.history[-1]["tours"] == 333


def test_ils_blames_a_local_search_that_returns_too_many_tours():
    class Doubling(LocalSearch):
        def improve(self, run, tours):
            return Tours.join([tours, tours])

    with pytest.raises(Exception, match=r"local search .* given 1 tour, but gave 2"):
        solve("road-15-s1", preset="ils", local_search=Doubling())


class Kicks:
    def kick(self, run, tour, kicks):
        run.count("kicks", kicks)
        return tour


class Improves:
    def improve(self, run, tours):
        run.count("improved")
        return tours


class OwnKick(Improves, Kicks, LocalSearch):
    pass


@pytest.mark.parametrize(
    ("bases", "improved", "kicks"),
    [
        ((Improves, Priced), 20, 0),
        ((Kicks, Improves, Priced), 1, 19),
        ((OwnKick,), 1, 19),
    ],
)
def test_ils_takes_a_kick_only_if_it_was_written_for_that_improve(bases, improved, kicks):
    search = type("Search", bases, {})
    counts = solve("road-15-s1", preset="ils", local_search=search, iterations=20).counts
    assert (counts["improved"], counts.get("kicks", 0)) == (improved, kicks)


@pytest.mark.parametrize(
    ("part", "name", "iterations"),
    [
        ("blocks", "road-60-s1", 8),
        ("immigrants", "paper-60-s1", 8),
        ("many_cities", "map-400-s1", 3),
    ],
)
def test_each_part_of_the_solver_can_be_switched_off(part, name, iterations):
    options = {"preset": "fast", "iterations": iterations}
    whole, without = (
        solve(name, **options),
        solve(name, parameters={f"solver.{part}": False}, **options),
    )
    assert trajectory(whole) != trajectory(without)
    verify(name, without)


def test_the_toolkit_serves_an_objective_without_terms_and_a_run_without_time():
    class Looking(LocalSearch):
        def improve(self, run, tours):
            priced = priced_problem(run)
            cities = np.arange(run.instance.size)[:, None]
            lightest = run.instance.cost.min(axis=(2, 3))[cities, priced.neighbours]
            assert priced.weight(cities, priced.neighbours) == pytest.approx(lightest)
            assert (priced.neighbours != cities).all()
            return priced.with_best_legs(tours.order)

    for limit in ({"iterations": 1}, {"seconds": 1e-9}):
        solve("road-30-s1", preset="ils", objective=LongestLeg(), local_search=Looking(), **limit)
