"""The dynamic programs for windows and the elimination of legs, against enumeration."""

import functools
import math

import numpy as np
import pytest

from support import soundness
from support.enumeration import Case, optimum
from support.rules import Problem as PlainProblem
from support.soundness import forcing_everything
from tsp4d_core import Instance, solve
from tsp4d_plugins.exact.graph import LegGraph
from tsp4d_plugins.exact.ng_paths import NgPaths
from tsp4d_plugins.exact.stay_labelling import StayLabelling
from tsp4d_plugins.exact.transitions import Transitions

ENDS = [{}, {"open": True}, {"end": "3"}]


def windowed(seed, size, objective, vehicles=1, breaks=None):
    """Wide windows round a hidden tour. Some legs take no time, and some pay."""
    rng = np.random.default_rng(seed)
    shape = (size, size, 1, vehicles)
    cost = rng.uniform(-5, 40, shape).round(seed % 3)
    time = rng.uniform(-0.3, 3, shape).clip(min=0).round(1)
    middles = 3.0 * np.append(0, 1 + rng.permutation(size - 1))
    middles[2] = 3 * size if seed % 3 == 2 else middles[2]
    before, after = rng.uniform(2, 1.5 * size, (2, size)).round(1)
    columns = {"opens": (middles - before).clip(min=0), "closes": middles + after}
    columns |= {"min_stay": rng.uniform(-1, 1, size).clip(min=0).round(1)}
    columns |= {"b": rng.uniform(10, 60, size), "c": rng.uniform(0.3, 3, size)}
    options = {"windows": True, "daily": breaks == "daily"} | ENDS[seed % 3]
    if breaks:
        lengths = rng.uniform((0, 0.5, 2, 2), (6, 4, 5, 9), (size, 4))
        names = "opens", "closes", "opens_2", "closes_2"
        columns |= zip(names, lengths.cumsum(axis=1).round(1).T, strict=True)
    instance = Instance(cost, time, horizon=(9 if breaks else 4) * size, city_attributes=columns)
    curve = ["quadratic", "log"][seed % 2]
    return PlainProblem(instance, objective, curve, options)


def model_of(problem):
    return soundness.model_of(problem.instance, **problem.keywords)


def plain_value(problem, graph, cycle):
    travel = cycle[cycle.options >= 0]
    order = [0, *(head for head in travel.heads.tolist() if head)]
    legs = zip(travel.tails, travel.heads, 0 * travel.options, travel.options, strict=True)
    assert len(cycle) == graph.problem.size
    assert problem.is_allowed(order)
    return problem.value(order, list(legs))


@pytest.mark.parametrize("objective", ["cost", "makespan"])
@pytest.mark.parametrize("breaks", [None, "spells", "daily"])
@pytest.mark.parametrize("seed", range(6))
def test_labelling_finds_the_best_plan(seed, objective, breaks):
    problem = windowed(seed, 8 - seed % 2 * 2, objective, vehicles=1 + seed % 2, breaks=breaks)
    best, bounds = optimum(Case(problem)), []
    with forcing_everything():
        result = solve(
            problem.instance,
            preset="exact",
            solver="exact:warm_start=false,branching=none",
            callback=lambda run: bounds.append(run.bound),
            **problem.keywords,
        )
    assert (result.status, result.value) == ("optimal", pytest.approx(best, abs=1e-9))
    assert max(bound for bound in bounds if bound is not None) <= best + 1e-12


@pytest.mark.parametrize("seed", range(6))
def test_no_ng_path_bounds_away_the_best_plan(seed):
    problem = windowed(seed, 7, "cost")
    best, model = optimum(Case(problem)), model_of(problem)
    for cutoff in (best + 1e-6, best + 20):
        paths = NgPaths(Transitions(model.graph, cutoff), cutoff, np.zeros(7), 1 << 16)
        assert best - 5 < max(paths.ascend(40, 10**6, 3)) <= best + 1e-12


def test_labelling_remembers_more_cities_than_one_word_holds():
    size, rng = 70, np.random.default_rng(0)
    cost, places = rng.integers(1, 50, (size, size)), np.arange(size)
    hours = {"opens": (places - 1).clip(min=0), "closes": places + 1}
    instance = Instance(cost, np.ones((size, size)), horizon=size, city_attributes=hours)

    @functools.cache
    def rest(last, city):
        """Each city is at most one step from its place, so only neighbours can swap."""
        if city == size:
            return cost[last, 0]
        swapped = np.inf
        if city + 1 < size:
            swapped = cost[last, city + 1] + cost[city + 1, city] + rest(city, city + 2)
        return min(cost[last, city] + rest(city, city + 1), swapped)

    with forcing_everything():
        result = solve(instance, preset="exact", objective="cost", solver="exact:warm_start=false")
    assert (result.status, result.value) == ("optimal", rest(0, 1))


@pytest.mark.parametrize("seed", range(9))
def test_no_plan_with_free_stays_beats_the_bound_of_one_of_its_legs(seed):
    problem = windowed(seed, 5 - seed % 2, "profit", vehicles=1 + seed % 2)
    model = model_of(problem)
    transitions = Transitions(model.graph, math.inf)
    legs, program = transitions.legs, StayLabelling(transitions, model.stays)
    bounds, cycle = program.leg_bounds(np.zeros(len(legs)), math.inf)
    by_leg = dict(zip(zip(legs.tails, legs.heads, legs.options, strict=True), bounds, strict=True))
    losses = []
    for order in problem.orders():
        for taken in problem.leg_choices(order):
            if (value := problem.value(order, taken)) is not None:
                losses.append(-value)
                # A leg that a parallel one beats is not in the graph.
                assert all(by_leg.get((i, j, v), -np.inf) <= 1e-9 - value for i, j, _, v in taken)
    assert bounds.min() == pytest.approx(min(losses), rel=0.02)
    assert -plain_value(problem, model.graph, cycle) == pytest.approx(min(losses), rel=0.02)


@pytest.mark.parametrize("objective", ["cost", "profit"])
@pytest.mark.parametrize("seed", range(5))
def test_dropping_legs_against_a_poor_first_plan_keeps_the_best(monkeypatch, seed, objective):
    problem = windowed(seed, 8 if objective == "cost" else 5, objective)
    options = {"preset": "exact", "solver": "exact:warm_start=false", "windows": True}
    options |= ENDS[seed % 3]
    first = solve(problem.instance, objective="time", **options)
    dropped, drop = [], LegGraph.drop
    monkeypatch.setattr(
        LegGraph, "drop", lambda *given: (dropped.append(given[1].sum()), drop(*given))
    )
    with forcing_everything():
        result = solve(problem.instance, warm_start=first, **options | problem.keywords)
    assert result.status == "optimal"
    assert result.value == pytest.approx(optimum(Case(problem)), abs=1e-4)
    assert objective == "cost" or sum(dropped)
