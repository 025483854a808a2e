import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import CASES, brute_force
from support.instances import small_instances
from tsp4d_core import InputError, evaluate, load, solve, verify

TRIANGLE = CASES / "stay-triangle.json"


@given(small_instances(), st.booleans())
def test_evaluate_fills_in_the_best_legs_and_stays(instance, spend_all):
    for order, legs in list(brute_force.orders(instance))[:2]:
        sums = (array.take(legs).sum(axis=1) for array in (instance.cost, instance.time))
        best = brute_force.best_profit(instance, *sums, spend_all)
        value = evaluate(instance, order, spend_all=spend_all).value
        assert value == (None if best is None else pytest.approx(best, abs=1e-6))


@given(small_instances(), st.sampled_from([0, 0.3, 0.6]))
def test_evaluate_fills_in_the_cheapest_legs_that_leave_time_for_given_stays(instance, share):
    stay = share * instance.horizon / instance.size
    a, b, c, e = (instance.city_attributes[key] for key in "abce")
    earned = (a + (b - e) * stay - c * stay**2).sum()
    for order, legs in list(brute_force.orders(instance))[:2]:
        costs, times = (array.take(legs).sum(axis=1) for array in (instance.cost, instance.time))
        costs = costs[times <= (1 - share) * instance.horizon + 1e-9]
        value = evaluate(instance, order, stays=[stay] * instance.size).value
        assert value == (pytest.approx(earned - costs.min()) if len(costs) else None)


@pytest.mark.parametrize(
    "options",
    [{}, {"spend_all": True}, *({"objective": name} for name in ("fuzzy", "random", "windows"))],
)
def test_evaluate_finds_the_legs_of_a_good_plan_from_its_stays(options):
    instance = load("paper-20-s1-fuzzy-random-windows")
    if options.get("objective") != "windows":
        options = options | {"ignore": "hours"}
    solved = solve(instance, preset="fast", iterations=5, **options)
    order, stays = zip(*((stop.city, stop.stay) for stop in solved.plan), strict=True)
    assert evaluate(instance, order, stays=stays, **options).value >= solved.value - 1e-6


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"legs": ["ab"] * 3}, "a leg is a pair"),
        ({"legs": [("1", "bus", "x")] * 3}, "a leg is a pair"),
        ({"stays": [1, "2", 3]}, "the stay in 'B'"),
        ({"stays": [1, 2, 3], "objective": "cost"}, "has no stays"),
    ],
)
def test_evaluate_refuses_what_is_no_plan(given, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(TRIANGLE, "ABC", **given)


def test_evaluate_scores_given_legs_and_stays_as_they_are():
    result = evaluate(TRIANGLE, ["B", "C", "A", "B"], [("1", "bus")] * 3, stays=[1, 2, 3])
    assert result.value == 7 + 12 + 15 - 30
    assert [(stop.city, stop.stay) for stop in result.plan] == [("A", 3), ("B", 1), ("C", 2)]


def test_evaluate_says_why_a_plan_is_infeasible():
    assert "ends 6 after the horizon" in evaluate(TRIANGLE, "ABC", stays=[4, 4, 4]).message
    assert "does not exist" in evaluate(CASES / "dead-end.json", "ACBD").message


@pytest.fixture(scope="module")
def solved():
    instance = load("paper-6-s1")
    return instance, solve(instance, iterations=5, horizon=90, spend_all=True, vehicle="2")


def test_verify_applies_the_recorded_problem(solved):
    assert verify(*solved).value == pytest.approx(solved[1].value)


def first_stop(**changes):
    return lambda r: attrs.evolve(r, plan=(attrs.evolve(r.plan[0], **changes), *r.plan[1:]))


@pytest.mark.parametrize(
    ("tamper", "cause"),
    [
        (lambda r: attrs.evolve(r, value=r.value + 1e-3), "value is reported as"),
        (lambda r: attrs.evolve(r, travel_time=1.0), "travel_time is reported as"),
        (lambda r: attrs.evolve(r, bound=r.value - 1), "beats its bound"),
        (lambda r: attrs.evolve(r, plan=r.plan[:-1]), "which is required"),
        (lambda r: attrs.evolve(r, plan=None), "no plan"),
        (lambda r: attrs.evolve(r, problem=r.problem | {"hash": "0"}), "other data"),
        (lambda r: attrs.evolve(r, objective="os:system"), "unknown objective"),
        (first_stop(stay=0.0), "infeasible"),
        (first_stop(stay=-1.0), "not 0 or more"),
        (first_stop(stay=np.nan), "not 0 or more"),
        (first_stop(vehicle="1"), "unknown vehicle"),
        (first_stop(city="2"), "twice"),
    ],
)
def test_verify_catches_a_wrong_result(solved, tamper, cause):
    instance, result = solved
    with pytest.raises(InputError, match=cause):
        verify(instance, tamper(result))
