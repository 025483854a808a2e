"""The ants' η, and parameters that change during a run."""

import numpy as np
import pytest

import tsp4d_plugins as plugins
from tsp4d_core import InputError, Instance, PluginError, TourConstructor, solve

COST = [[0, 4, 5, 6], [3, 0, 2, 7], [5, 1, 0, 2], [8, 9, 3, 0]]


def history(name="paper-20-s1", **options):
    result = solve(name, **{"preset": "mmas", "iterations": 12, **options})
    return [(row["best"], row.get("entropy")) for row in result.history]


def desirability(heuristic):
    """η as a matrix."""
    matrix = np.zeros((4, 4))

    def read(run):
        values = run.team["heuristic"].desirability(run, run.trails)
        np.put_along_axis(matrix, run.trails.legs, values, axis=1)

    solve(Instance(np.array(COST)), preset="as", heuristic=heuristic, iterations=1, callback=read)
    return matrix


def test_the_heuristics_on_a_worked_example():
    assert desirability("inverse")[1] == pytest.approx([1 / 3, 0, 1 / 2, 1 / 7])
    assert desirability("constant")[1].tolist() == [1, 0, 1, 1]
    # From city 1: 3 + 5 − 2 to city 2, and 3 + 6 − 7 to city 3. A leg home saves nothing.
    assert desirability("savings")[1] == pytest.approx([0.2, 0, 6, 2])


def test_a_constant_heuristic_is_a_beta_of_zero():
    assert history(heuristic="constant") == history(constructor="candidates:beta=0") != history()


def test_the_heuristic_changes_neither_candidates_nor_first_trails():
    seen = []
    for heuristic in ("inverse", "savings", "constant"):
        keep = lambda run: seen.append((run.trails.legs.tolist(), run.trails.first.tolist()))  # noqa: E731
        history("road-30-s1", heuristic=heuristic, pheromone="paper", iterations=1, callback=keep)
    assert seen[0] == seen[1] == seen[2]


def test_a_heuristic_may_change_during_a_run():
    class Fading(plugins.InverseWeight):
        def desirability(self, run, trails):
            return super().desirability(run, trails) ** (run.iteration < 1)

    faded, steady = history(heuristic=Fading()), history()
    assert faded[0] == steady[0]
    assert faded != steady


@pytest.mark.parametrize("value", [-1.0, np.nan, np.inf])
def test_a_faulty_heuristic_is_named(value):
    class Faulty(plugins.Heuristic):
        def desirability(self, run, trails):
            return np.full(trails.levels.shape, value)

    with pytest.raises(PluginError, match=r"heuristic .*Faulty.* finite and not negative"):
        history(heuristic=Faulty())


def test_the_papers_ants_take_no_heuristic():
    with pytest.raises(InputError, match="heuristic does not apply"):
        history(preset="paper", heuristic="savings")


def test_a_constructor_that_wraps_ours_needs_no_heuristic():
    class Wrapper(TourConstructor):
        def start(self, run):
            self.inner = plugins.CandidateAnts()
            self.inner.start(run)

        def make_trails(self, run):
            return self.inner.make_trails(run)

        def construct(self, run, trails, count):
            return self.inner.construct(run, trails, count)

    assert history(constructor=Wrapper()) == history()


def changing(role, name, value):
    return lambda run: setattr(run.team[role], name, value)


@pytest.mark.parametrize(
    ("options", "role", "name", "value"),
    [
        ({}, "constructor", "beta", 0),
        ({"preset": "acs"}, "constructor", "beta", 0),
        ({"pheromone": "mmas:rho=0.5"}, "pheromone", "p_best", 1e-30),
        ({}, "solver", "ants", 1),
    ],
)
def test_a_parameter_that_changes_during_a_run_takes_effect(options, role, name, value):
    assert history(callback=changing(role, name, value), **options) != history(**options)


@pytest.mark.parametrize(("name", "value"), [("neighbours", 3), ("options", 1), ("pricing", False)])
def test_one_that_can_no_longer_take_effect_is_an_error(name, value):
    with pytest.raises(PluginError, match=f"{name}.* cannot change during a run"):
        history(callback=changing("constructor", name, value))
