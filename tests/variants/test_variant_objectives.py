import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import brute_force, variants
from support.instances import random_instance, small_instances
from tsp4d_core import InputError, Instance, Tours, evaluate, load, solve, verify

SPECS = ["capped:attribute=co2,limit=60", "fuzzy", "random", "windows"]
seeds = st.integers(0, 1000)


def assert_finds(optimum, instance, objective, preset="fast"):
    limits = {"iterations": 8} if preset == "fast" else {}
    result = solve(instance, objective=objective, preset=preset, **limits)
    if optimum is None:
        assert result.status in (
            ("infeasible",) if preset == "exact" else ("infeasible", "unknown")
        )
    else:
        assert result.value == pytest.approx(optimum, abs=1e-5)
        assert verify(instance, result).value == pytest.approx(optimum, abs=1e-5)
        assert preset != "exact" or result.status == "optimal"


@pytest.mark.parametrize("preset", ["fast", "exact"])
@settings(max_examples=20)
@given(small_instances(), seeds, st.sampled_from([6, 9, 12]))
def test_capped_equals_brute_force(preset, plain, seed, limit_a_leg):
    instance, limit = variants.with_variant_data(plain, seed), limit_a_leg * plain.size
    assert_finds(
        variants.capped_optimum(instance, limit), instance, f"capped:limit={limit}", preset
    )


@pytest.mark.parametrize("preset", ["fast", "exact"])
@settings(max_examples=20)
@given(small_instances(), seeds, st.sampled_from([0, 0.3, 0.5, 0.9, 1]))
def test_fuzzy_equals_brute_force(preset, plain, seed, credibility):
    instance = variants.with_variant_data(plain, seed)
    optimum = variants.fuzzy_optimum(instance, credibility)
    assert_finds(optimum, instance, f"fuzzy:credibility={credibility}", preset)


@settings(max_examples=20)
@given(small_instances(), seeds, st.sampled_from([0.3, 0.5, 0.95, 0.999]))
def test_random_equals_brute_force(plain, seed, confidence):
    instance = variants.with_variant_data(plain, seed)
    optimum = variants.random_optimum(instance, confidence)
    assert_finds(optimum, instance, f"random:confidence={confidence}")


@settings(max_examples=20)
@given(small_instances(), seeds)
def test_windows_equals_brute_force_from_any_home(plain, seed):
    instance = variants.with_variant_data(plain, seed, hours=True).posed(start=str(1 + seed % 2))
    assert_finds(variants.windows_optimum(instance), instance, "windows")


@pytest.mark.parametrize("objective", ["capped:limit=1e9", "fuzzy", "random", "windows"])
@pytest.mark.parametrize("seed", range(3))
def test_without_spread_cap_or_window_a_variant_is_profit(objective, seed):
    instance = variants.with_variant_data(random_instance(seed, 6), seed, spread=0)
    assert_finds(brute_force.optimum(instance), instance, objective)


@settings(max_examples=150)
@given(seeds, st.integers(2, 10), st.sampled_from([0.8, 1.5, 3]), st.sampled_from([0, 0.4, 1]))
def test_windowed_stays_equal_a_general_solver(seed, size, slack, flat):
    plain = random_instance(seed, size, routes=1, missing=0, slack=slack, flat=flat)
    instance = variants.with_variant_data(plain, seed, hours=True)
    opens = np.nan_to_num(instance.city_attributes["opens"], nan=instance.horizon / 3)
    order = [0, *(1 + np.argsort(opens[1:]))]
    expected = variants.windowed_stay_value(instance, order, Tours(order).along(instance.time)[0])
    found = evaluate(instance, order, objective="windows").parts.get("stay_value")
    assert found == (None if expected is None else pytest.approx(expected, abs=1e-5))


def test_windows_plan_shows_the_clock_from_the_home_city():
    hours = {"opens": [1, 6, np.nan], "closes": [3, 8, np.nan], "b": [10] * 3, "c": [1] * 3}
    instance = Instance(np.ones((3, 3)), np.ones((3, 3)), horizon=12, city_attributes=hours)
    plan = evaluate(instance, ["2", "3", "1"], objective="windows").plan
    clock = [[stop.details[key] for key in ("arrival", "waiting", "departure")] for stop in plan]
    assert [stop.city for stop in plan] == ["1", "2", "3"]
    assert np.allclose(clock, [[0, 1, 3], [4, 2, 8], [9, 0, 11]])


def test_a_stay_of_zero_must_still_end_by_closing_time():
    hours = {"closes": [np.nan, 0.5], "a": [1, 1]}
    instance = Instance(np.ones((2, 2)), np.ones((2, 2)), horizon=9, city_attributes=hours)
    assert evaluate(instance, [0, 1], objective="windows").status == "unknown"
    assert evaluate(instance, [0, 1], objective="windows", start="2").value == 0


@pytest.mark.parametrize(("horizon", "binds"), [(150, True), (2000, False)])
def test_a_random_plan_ends_in_time_as_often_as_promised(horizon, binds):
    instance = load("paper-12-s3-random")
    plan = solve(instance, objective="random:confidence=0.9", preset="fast", horizon=horizon).plan
    names = [
        (s.city, t.city, s.route, s.vehicle) for s, t in zip(plan, plan[1:] + plan[:1], strict=True)
    ]
    legs = tuple(np.array(names, dtype=int).T - 1)
    rng = np.random.default_rng(0)
    travel = rng.normal(instance.time[legs], instance.leg_attributes["time_sd"][legs], (10**5, 12))
    in_time = np.mean(travel.sum(axis=1) + sum(stop.stay for stop in plan) <= horizon)
    assert in_time == pytest.approx(0.9 if binds else 1, abs=0.004)


@pytest.mark.parametrize("preset", ["paper", "mmas", "fast", "ils"])
@pytest.mark.parametrize("objective", SPECS)
def test_each_variant_runs_with_each_kind_of_preset(objective, preset):
    instance = variants.with_variant_data(
        random_instance(4, 5, slack=2), 4, hours=objective == "windows"
    )
    result = solve(instance, objective=objective, preset=preset, iterations=20)
    exact_stays = "windowed" if objective == "windows" else "kkt"
    assert result.config["stay"]["name"] == ("pso" if preset == "paper" else exact_stays)
    assert verify(instance, result).value == pytest.approx(result.value)


def with_leg_value(instance, name, value):
    array = instance.leg_attributes[name].copy()
    array[1, 2, 0, 0] = value
    return instance.replace(leg_attributes={**instance.leg_attributes, name: array})


@pytest.mark.parametrize(
    ("objective", "name", "value", "cause"),
    [
        ("fuzzy", "cost_low", 999, r"cost_low \(999\) is above its cost"),
        ("fuzzy", "time_high", 0, r"time_high \(0\) is below its time"),
        ("fuzzy", "time_low", -1, r"time_low \(-1\) is negative"),
        ("random", "time_sd", -1, r"time_sd \(-1\) is negative"),
        ("capped:limit=1", "co2", np.nan, "co2 is missing"),
    ],
)
def test_bad_leg_data_names_the_leg(objective, name, value, cause):
    instance = variants.with_variant_data(random_instance(0, missing=0), 0)
    with pytest.raises(InputError, match=f"leg '2' -> '3' .*{cause}"):
        solve(with_leg_value(instance, name, value), objective=objective)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"objective": "capped"}, "limit is required"),
        ({"objective": "capped:limit=3"}, "no 'co2'"),
        ({"objective": "fuzzy"}, "no 'cost_low'"),
        ({"objective": "random"}, "no 'time_sd'"),
        ({"objective": "random:confidence=1"}, "below 1"),
        ({"objective": "windows", "spend_all": True}, "--spend-all"),
        ({"objective": "windows", "stay": "kkt"}, "'kkt' cannot serve objective 'windows'"),
        ({"stay": "windowed"}, "time windows only"),
    ],
)
def test_what_cannot_work_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        solve("paper-5-s1", **options)


@pytest.mark.parametrize(
    ("opens", "closes", "cause"),
    [
        (5, 4, "4, before it opens at 5"),
        (np.nan, -1, "-1, before the clock starts at 0"),
        (np.nan, -np.inf, "-inf, before the clock starts at 0"),
    ],
)
def test_closing_too_early_names_the_city(opens, closes, cause):
    hours = {"opens": [0, opens, 0], "closes": [9, closes, 9]}
    with pytest.raises(InputError, match=f"city '2' closes at {cause}"):
        solve(random_instance(0, 3).replace(city_attributes=hours), objective="windows")
