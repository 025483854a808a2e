"""Moves, their public machinery, and the four solvers on them."""

import numpy as np
import pytest

from support import clocked
from tsp4d_core import (
    Instance,
    Objective,
    PluginError,
    RefusalError,
    Scores,
    Sense,
    load,
    solve,
    verify,
)
from tsp4d_core.rules import EVERY_RULE
from tsp4d_plugins.lns.moves.joins import renew_states
from tsp4d_plugins.trajectory import Move, TrajectorySolver, apply, change, loss, propose

PRESETS = ["sa", "tabu", "vns", "swarm"]


class Audit(TrajectorySolver):
    """A random walk in plain Python, which compares each change with the loss of a fresh load."""

    supports = EVERY_RULE

    def follow(self, run, trajectory, batches):
        search, workspace = trajectory.search, trajectory._workspace
        for batch in batches:
            for _ in range(batch.size):
                before = loss(search)
                while not propose(search):
                    pass
                most = run.rng.choice([0.0, np.inf])
                added = change(search, most)
                apply(search)
                workspace.load(*workspace.plan())
                if search.kernels.join_pieces:  # the truth is what the plain kernels say
                    renew_states(search)
                true = (loss(search) - before) if most else min(loss(search) - before, 1e-6)
                assert (added if most else min(added, 1e-6)) == pytest.approx(true, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("map-9-s1", {"objective": "cost", "route": "1", "vehicle": "1"}),
        ("map-9-s1", {"change_cost": 30, "change_time": 0.5}),
        ("road-9-s1-optional-capped", {"change_cost": 30, "cap": {"co2": 90}, "open": True}),
        ("road-9-s2-optional-stays-windows", {"change_time": 0.5, "end": "4"}),
        ("map-19-s1", {"objective": "latency", "route": "1", "vehicle": "1"}),
        ("road-11-s1-optional-stays", {"objective": "latency", "open": True}),
        ("paper-9-s1-stays", {"objective": "latency", "end": "4"}),
        ("paper-9-s1-spells", {"objective": "makespan", "one_vehicle": True}),
    ],
)
def test_the_change_of_a_move_is_that_of_the_whole_plan(name, options):
    assert solve(name, solver=Audit, evaluations=600, **options).evaluations == 600


@pytest.mark.parametrize("seed", range(10))
def test_and_so_it_is_under_rules_that_have_kernels(seed):
    case = clocked.random_case(seed, size=8)
    assert solve(case.instance, solver=Audit, evaluations=300, **case.options).evaluations == 300


@pytest.mark.parametrize("preset", PRESETS)
def test_tiny_problems_reach_the_optimum_of_brute_force(preset):
    for seed in range(15):
        case = clocked.random_case(
            seed, rules=None if seed % 3 else clocked.OLD_RULES[seed % 2 :: 2]
        )
        best = clocked.optimum(case)
        result = solve(
            case.instance, preset=preset, evaluations=30_000, target=best, **case.options
        )
        assert result.value == (best if best is None else pytest.approx(best)), seed


@pytest.mark.parametrize("preset", PRESETS)
def test_a_tight_instance_gets_a_plan_which_the_seed_repeats(preset):
    instance = load("road-30-s1-tight")
    first, second = (solve(instance, preset=preset, iterations=10, seed=3) for _ in range(2))
    assert verify(instance, first).value == pytest.approx(first.value)
    assert (first.plan, first.evaluations, first.iterations) == (second.plan, 100_000, 10)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("limit", [1, 7, 1234])
def test_a_limit_on_evaluations_is_met_exactly(preset, limit):
    result = solve("paper-12-s1", preset=preset, evaluations=limit)
    assert (result.evaluations, result.tours) == (limit, limit)


class Longest(Objective):
    """The opposite of what its leg weights say, so a search must ask it."""

    sense = Sense.MAX

    def evaluate(self, instance, tours, stays):
        return Scores(tours.total(instance.cost))


@pytest.mark.parametrize("preset", PRESETS)
def test_an_objective_without_terms_scores_the_moves_itself(preset):
    cost = np.random.default_rng(1).integers(1, 100, (7, 7))
    best = 7 * 100 - solve(Instance(100 - cost), preset="exact").value
    result = solve(Instance(cost), objective=Longest, preset=preset, evaluations=4000)
    assert (result.value, result.evaluations) == (best, 4000)


def test_a_fault_in_such_an_objective_is_blamed_on_it():
    class Fails(Longest):
        calls = 0

        def evaluate(self, instance, tours, stays):
            self.calls += 1
            return super().evaluate(instance, tours, stays) if self.calls < 9 else 1 / 0

    with pytest.raises(PluginError, match=r"objective .*ZeroDivisionError"):
        solve("paper-7-s1", objective=Fails, preset="sa")


@pytest.mark.parametrize("acceptance", ["better", "late", "record"])
def test_annealing_takes_every_acceptance_rule(acceptance):
    options = {"objective": "cost", "iterations": 5}
    result = solve("map-12-s1", preset="sa", acceptance=acceptance, **options)
    assert result.value <= 1.1 * solve("map-12-s1", preset="vns", **options).value


def test_moves_that_cannot_serve_are_named():
    with pytest.raises(RefusalError, match="none of its moves"):
        solve("paper-7-s1", preset="sa", move="visit")
    with pytest.raises(PluginError, match=r"move .*needs the function propose"):
        solve("paper-7-s1", preset="sa", move=type("Empty", (Move,), {}))
