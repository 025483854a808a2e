"""The solver `ga` with its operators, the framework and other components."""

import itertools
import os

import numpy as np
import pytest

import tsp4d_plugins as plugins
from support import clocked
from support.rules import random_problem
from tsp4d_core import Instance, LocalSearch, PluginError, Preset, Tours, load, solve, verify
from tsp4d_core.testing import check_plugin, checks_for

OPERATORS = {
    "selection": ("tournament", "roulette", "rank", "ring"),
    "crossover": ("order", "pmx", "cycle", "edge", "eax"),
    "mutation": ("swap", "inversion", "insertion", "none"),
    "survival": ("generational", "steady", "entropy"),
}
COMBINATIONS = [
    dict(zip(OPERATORS, names, strict=True)) for names in itertools.product(*OPERATORS.values())
]
# The kit takes a second for each, and also runs on every operator alone.
FOR_THE_KIT = COMBINATIONS if os.environ.get("TSP4D_ALL_COMBINATIONS") else COMBINATIONS[56::103]


def test_every_combination_gives_a_true_plan_on_exactly_its_budget():
    instance = load("road-9-s1")
    for combination in COMBINATIONS:
        result = solve(instance, solver="ga:population=6", evaluations=37, **combination)
        assert result.evaluations == 37, combination
        verify(instance, result)


@pytest.mark.parametrize("combination", FOR_THE_KIT, ids=lambda c: "-".join(c.values()))
def test_combinations_pass_the_kit(combination):
    check_plugin(Preset(solver="ga:population=6", local_search="none", components=combination))


@pytest.mark.parametrize("preset", ["ga", "eax"])
@pytest.mark.parametrize("name", ["paper-4-s1", "road-5-s2-tight"])
def test_small_instances_get_the_optimal_order_routes_and_vehicles(preset, name):
    found = solve(name, preset=preset, iterations=200).value
    assert found == pytest.approx(solve(name, preset="exact").value)


@pytest.mark.parametrize("preset", ["ga", "eax"])
@pytest.mark.parametrize("seed", range(6))
def test_plans_under_random_rules_are_true(preset, seed):
    problem = random_problem(seed, 5)
    result = solve(problem.instance, preset=preset, iterations=8, **problem.keywords)
    assert result.value is None or problem.rescore(result) == pytest.approx(result.value)


def test_eax_finds_a_published_optimum(tsplib):
    assert solve(tsplib / "tsp/kroA100.tsp", preset="eax").value == 21282


def test_selection_leads_over_missing_legs_to_the_only_tour():
    cost = np.full((9, 9), np.inf)
    cost[np.arange(9), np.roll(np.arange(9), -1)] = 1
    assert solve(Instance(cost), preset="ga", mutation="insertion", iterations=60).value == 9


@pytest.mark.parametrize("preset", ["ga", "eax"])
def test_threads_change_nothing(preset):
    one, two = (solve("road-110-s2", preset=preset, iterations=4, threads=n) for n in (1, 2))
    assert (one.plan, one.evaluations) == (two.plan, two.evaluations)


def test_a_warm_start_joins_the_first_population():
    seen = []

    class Watched(plugins.Tournament):
        def select(self, run, population, count):
            seen.append(-population.standing[0, 2])
            return super().select(run, population, count)

    best = solve("road-20-s1", preset="fast", iterations=3)
    solve("road-20-s1", preset="ga", selection=Watched(), iterations=2, warm_start=best)
    assert seen == [pytest.approx(best.value)]


def test_restarts_grow_the_population_up_to_the_largest():
    solver = "ga:population=2,largest=10,patience=1"
    result = solve("paper-12-s1", solver=solver, survival="entropy", iterations=150)
    assert set(np.diff([row["tours"] for row in result.history])) == {2, 6, 10}


def test_the_rates_say_how_many_children_are_crossed_and_improved():
    counts = {"crossed": 0, "improved": 0}

    class Crossed(plugins.OrderCrossover):
        def cross(self, run, population, couples):
            counts["crossed"] += len(couples)
            return super().cross(run, population, couples)

    class Improved(LocalSearch):
        def improve(self, run, tours):
            counts["improved"] += len(tours)
            return tours

    solver = "ga:crossover_rate=0.6,search_rate=0.1"
    solve("paper-8-s1", solver=solver, crossover=Crossed(), local_search=Improved(), tours=2100)
    assert counts == pytest.approx({"crossed": 1200, "improved": 100 + 200}, abs=60)


@pytest.mark.parametrize(
    ("base", "method", "answer", "words"),
    [
        ("Selection", "select", lambda *_: [[0, 1]], r"shape \(98, 2\)"),
        ("Selection", "select", lambda *given: np.full((given[-1], 2), -1), "outside 0 to 99"),
        ("Crossover", "cross", lambda *_: Tours(np.zeros((98, 5), int)), "every city once"),
        ("Crossover", "cross", lambda *given: given[2].tours, "98 tours, not 100"),
        ("Mutation", "mutate", lambda *given: given[-1].order, "expected Tours"),
        ("Survival", "survive", lambda *given: given[-1][:3], "100 members, not 3"),
    ],
)
def test_a_faulty_operator_is_named(base, method, answer, words):
    faulty = type("Faulty", (getattr(plugins, base),), {method: answer})
    with pytest.raises(PluginError, match=f"{faulty.role} .*Faulty.* {words}"):
        solve("paper-5-s1", preset="ga", components={faulty.role: faulty})


def test_the_kit_catches_a_crossover_that_forgets_routes_and_vehicles():
    class Forgetful(plugins.Crossover):
        """Copy the first parent's order."""

        def cross(self, run, population, couples):
            return Tours(population.tours.order[couples[:, 0]])

    [check] = (check for check in checks_for(Forgetful) if "routes" in check.name)
    outcome = check.run()
    assert (outcome.status, "inherit_legs" in outcome.advice) == ("failed", True)


def test_a_warm_start_keeps_to_a_budget_of_one_evaluation():
    earlier = solve("road-10-s1", preset="ga", evaluations=200)
    result = solve("road-10-s1", preset="ga", evaluations=1, warm_start=earlier)
    assert (result.evaluations, result.value) == (1, pytest.approx(earlier.value))


@pytest.mark.parametrize("seed", range(10))
def test_the_searches_on_whole_plans_equal_brute_force_under_any_rules(seed):
    case, preset = clocked.random_case(seed, size=4), ("ga", "eax", "ils")[seed % 3]
    result = solve(case.instance, preset=preset, iterations=15, **case.options)
    assert result.value == pytest.approx(clocked.optimum(case))


def test_batches_keep_the_limit_on_evaluations(monkeypatch):
    monkeypatch.setattr("tsp4d_plugins.genetic.algorithm._CELLS_PER_BATCH", 70)
    result = solve("road-10-s1", preset="ga", local_search="direct", evaluations=1500)
    assert result.evaluations == 1500
