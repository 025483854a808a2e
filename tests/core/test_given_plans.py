"""Plans from elsewhere: `evaluate`, warm starts and `verify`, under rules that have kernels."""

import itertools

import attrs
import numpy as np
import pytest

from support import clocked
from tsp4d_core import InputError, InputWarning, Instance, evaluate, load, solve, verify
from tsp4d_core.model.departures import PLAIN, Departures
from tsp4d_plugins.legs import choice, labels


@pytest.mark.parametrize("all_scored", [4096, 0], ids=["enumeration", "dynamic program"])
def test_open_legs_are_the_best_under_any_rules(monkeypatch, all_scored):
    monkeypatch.setattr(choice, "_ALL_SCORED", all_scored)
    monkeypatch.setattr(choice, "_PROMISING", 2)
    feasible = 0
    for seed in range(60):
        case = clocked.random_case(seed)
        order = max((order for order, _ in clocked.plans(case)), key=len, default=None)
        if order is None:
            continue
        choices = itertools.product((0, 1), repeat=len(clocked.steps_of(case, order)))
        values = {clocked.true_value(case, order, vehicles) for vehicles in choices} - {None}
        best = (max if case.options["objective"] == "profit" else min)(values, default=None)
        result = evaluate(case.instance, order, **case.options)
        assert result.value == (None if best is None else pytest.approx(best)), seed
        assert result.plan or result.details["faults"], seed
        feasible += best is not None
    assert feasible >= 20


@pytest.mark.parametrize("rules", [{"change_cost": 3, "change_time": 0.2}, {"open": True}])
def test_few_labels_at_the_lagrangian_prices_come_close_to_all(monkeypatch, rules):
    instance = load("road-80-s1")
    order = [stop.city for stop in solve(instance, preset="fast", iterations=3).plan]
    monkeypatch.setattr(labels, "_SORTED", 10**9)
    best = evaluate(instance, order, **rules)
    monkeypatch.setattr(labels, "_SORTED", 0)
    shortfall = best.value - evaluate(instance, order, **rules).value
    assert -1e-9 <= shortfall <= 1e-3 * (best.ideal - best.value)


def test_given_legs_and_stays_are_kept_and_only_the_others_chosen():
    instance = load("paper-5-s1")
    free = evaluate(instance, range(5))
    other = next(name for name in instance.vehicles if name != free.plan[1].vehicle)
    legs, stays = [None, (None, other), None, None, None], [None, None, 1.5, None, None]
    kept = evaluate(instance, range(5), legs, stays)
    assert (kept.plan[1].vehicle, kept.plan[2].stay) == (other, 1.5)
    assert min(stop.stay for stop in kept.plan) > 0
    assert verify(instance, kept).value == pytest.approx(kept.value)
    assert kept.value < free.value


@pytest.fixture
def trains():
    """A to B takes an hour, at 8 or at 10 o'clock. The way back is open at any time."""
    legs = np.array([[np.inf, 1], [1, np.inf]])
    rows = Departures.of(4, [1, 1], [8, 10], [PLAIN] * 2, [0, 1])
    index = np.full((2, 2, 1), 2)
    names = {"cities": ["A", "B"], "routes": ["early", "late", "walk"], "route_index": index}
    return Instance(legs, legs, horizon=20, departures=rows, **names)


def test_a_plan_boards_the_train_that_it_names_and_names_the_one_that_it_boards(trains):
    first = evaluate(trains, "AB", objective="makespan")
    assert (first.plan[0].route, first.value) == ("early", 10)
    named = evaluate(trains, "AB", [("late", None), None], objective="makespan")
    assert (named.plan[0].route, named.value, verify(trains, named).value) == ("late", 12, 12)
    slept = attrs.evolve(first.plan[0], stay=9, route=None)
    later = evaluate(trains, attrs.evolve(first, plan=(slept, first.plan[1])), objective="makespan")
    assert (later.plan[0].route, later.plan[0].details["leaves"], later.value) == ("late", 10, 12)
    missed = attrs.evolve(first, plan=(attrs.evolve(slept, route="early"), first.plan[1]))
    assert "no departure from 'A'" in evaluate(trains, missed, objective="makespan").message


def test_a_warm_start_passes_over_cities_that_are_gone_and_adds_new_ones():
    points = np.array([0.0, 1, 2, 3, 4, 5])
    costs = np.abs(points - points[:, None])
    earlier = evaluate(Instance(costs, cities=list("ABCDEF")), "ABCDEF")
    now = Instance(costs[1:, 1:], cities=list("BCDEG"))
    seen = []
    options = {"preset": "ga", "start": "C", "callback": lambda run: seen.append(run.improvements)}
    solve(now, warm_start=earlier, iterations=1, **options)
    assert (seen[0][0].tours, seen[0][0].value) == (0, 8)


def test_a_result_verifies_under_the_rules_that_it_records():
    legs = np.ones((3, 3))
    open_late = Instance(legs, legs, city_attributes={"opens": [0, 0, 0], "closes": [99, 0.5, 99]})
    result = evaluate(open_late, range(3), ignore=["hours", "horizon"])
    assert verify(open_late, result).value == 3
    unrecorded = {key: value for key, value in result.problem.items() if key != "ignore"}
    with pytest.warns(InputWarning, match="without the rules of the columns closes, opens"):
        assert verify(open_late, attrs.evolve(result, problem=unrecorded)).value == 3
    with pytest.raises(InputError, match="infeasible"):  # another program's result records nothing
        verify(open_late, attrs.evolve(result, problem={}))


@pytest.mark.parametrize("preset", ["fast", "exact"])
def test_a_tour_with_no_home_may_use_any_city_of_each_group(preset):
    costs = np.random.default_rng(3).integers(5, 50, (6, 6)).astype(float)
    costs[0] += 100
    instance = Instance(costs, city_texts={"one_of": list("xxyyzz")}, has_home=False)
    trips = (
        p for c in itertools.product((0, 1), (2, 3), (4, 5)) for p in itertools.permutations(c)
    )
    best = min(costs[trip, np.roll(trip, -1)].sum() for trip in trips)
    result = solve(instance, preset=preset)
    assert (result.value, result.status == "optimal") == (best, preset == "exact")
    assert verify(instance, result).value == evaluate(instance, result).value == best
