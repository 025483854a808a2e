"""Rules as a user meets them: options, bad input, results, warm starts, sweeps and plots."""

import json

import attrs
import numpy as np
import pytest

from tsp4d_core import (
    InputError,
    InputWarning,
    Instance,
    evaluate,
    load,
    plot_result,
    save,
    solve,
    sweep,
    verify,
)
from tsp4d_core.rules import hours_columns

NONE = np.nan


def line(**columns):
    """Four cities in a row. A step costs 1 and takes 1."""
    distances = np.abs(np.arange(4.0) - np.arange(4.0)[:, None])
    return Instance(distances, distances, horizon=20, cities="ABCD", city_attributes=columns)


def hours(*spells):
    return line(**hours_columns([[], spells, [], []]))


@pytest.mark.parametrize(
    ("instance", "options", "words"),
    [
        (line(min_stay=[0, 3, 0, 0], max_stay=[9, 2, 9, 9]), {}, "'B': min_stay .3. is above"),
        (line(stay=[0, -1, 0, 0]), {}, "'B': stay is -1"),
        (line(optional=[0, 2, 0, 0]), {}, "'B': optional is 2"),
        (line(), {"end": "E"}, "--end: unknown city 'E'"),
        (line(), {"end": "A"}, "home city"),
        (line(), {"end": "B", "start": "B"}, "home city"),
        (line(), {"end": "B", "open": True}, "--open .* --end"),
        (line(), {"change_cost": -1}, "--change-cost must be at least 0"),
        (line(), {"change_time": NONE}, "--change-time must be a finite"),
        (line(), {"open": "perhaps"}, "--open must be true or false"),
        (line(), {"cap": "co2=5"}, "--cap: the legs have no 'co2'"),
        (line(), {"cap": "cost"}, "ATTRIBUTE=LIMIT"),
        (line(), {"cap": ["cost=5", "cost=6"]}, "two limits"),
        (line(), {"ignore": "optionl"}, "did you mean 'optional'"),
        (line(), {"daily": True}, "--daily repeats opening hours and departures, but"),
        (line(), {"windows": True}, "no city has opening hours"),
        (line(min_stay=[1] * 4), {"ignore": "stay"}, "no such column, only min_stay"),
        (line(b=[1] * 4, opens=[1] * 4), {"spend_all": True}, "--spend-all"),
        (line(c=[0, -1, 0, 0]), {"objective": "profit:curve=log"}, "'B' has c = -1"),
        (hours((8, 12), (11, 14)), {"windows": True}, "'B' has spells that overlap"),
        (hours((8, 12), (16, 14)), {"windows": True}, "'B' closes at 14"),
        (hours((22, 2)), {"windows": True, "daily": True}, "'B' closes at 2, .* write 26"),
        (hours((8, 33)), {"windows": True, "daily": True}, "'B' .* at most 24"),
        (hours((2, 6), (22, 27)), {"windows": True, "daily": True}, "'B' has spells that overlap"),
        (hours((8, 12), (33, 37)), {"windows": True, "daily": True}, "'B' has spells that overlap"),
    ],
)
def test_bad_rules_name_their_cause(instance, options, words):
    with pytest.raises(InputError, match=words):
        solve(instance, **options)


@pytest.mark.parametrize(
    ("columns", "options", "value"),
    [
        ({}, {"open": True}, 3),
        ({}, {"end": "B"}, 5),
        ({"optional": [1, 1, 1, 1]}, {}, 0),
        ({"optional": [1, 1, 1, 1]}, {"end": "C"}, 2),
        ({"optional": [1, 1, 1, 1]}, {"ignore": "optional"}, 6),
        ({"optional": [1, 0, 1, 1]}, {"start": "D"}, 4),
        ({"service": [1, 2, NONE, 4]}, {"objective": "makespan"}, 13),
        ({"opens": [0, 0, 0, 9]}, {"objective": "makespan", "windows": True}, 12),
        (
            {"opens": [5, 1, 0, 0], "closes": [9, 2, 24, 24]},
            {"objective": "makespan", "windows": True, "daily": True, "horizon": 48},
            26,
        ),
    ],
)
def test_worked_examples(columns, options, value):
    assert solve(line(**columns), iterations=5, **options).value == value


@pytest.mark.parametrize("preset", ["paper", "fast"])
@pytest.mark.parametrize(("stay", "words"), [(6, "take 24, which"), (4.5, "travel takes")])
def test_required_stays_that_cannot_fit_are_infeasible(preset, stay, words):
    result = solve(line(b=[1] * 4, min_stay=[stay] * 4), preset=preset)
    assert result.status == "infeasible"
    assert words in result.message


def test_a_horizon_that_does_not_bind_proves_nothing():
    assert solve(line(min_stay=[6] * 4), iterations=2).status == "infeasible"
    result = solve(line(min_stay=[6] * 4), iterations=2, ignore="horizon")
    assert (result.value, [stop.stay for stop in result.plan]) == (6, [6] * 4)


def test_a_result_lists_the_skipped_cities_and_no_last_leg(tmp_path):
    result = evaluate(line(optional=[0, 1, 0, 1]), "AC", open=True)
    save(result, tmp_path / "result.json")
    saved = json.loads((tmp_path / "result.json").read_text())
    assert saved["skipped"] == ["B", "D"]
    assert [(stop["route"], stop["vehicle"]) for stop in saved["plan"]] == [
        ("1", "1"),
        (None, None),
    ]
    assert (saved["problem"]["open"], saved["problem"]["rules"]) == (True, ["open", "optional"])
    save(result, tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text().splitlines()[2].startswith("2,C,0.0,,,,")


@pytest.mark.parametrize(
    ("order", "options", "words"),
    [
        ("AB", {}, "leaves out 'C'"),
        ("CB", {}, "home city"),
        ("ACBC", {}, "'C' twice"),
        ("CA", {"open": True}, "begin at the home"),
        ("ADC", {"end": "D"}, "must end at 'D'"),
    ],
)
def test_an_order_that_breaks_a_rule_is_refused(order, options, words):
    with pytest.raises(InputError, match=words):
        evaluate(line(optional=[0, 1, 0, 1]), order, **options)


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({}, {"cap": "time=5"}, "time sums to 6, above its cap of 5"),
        (
            {"b": [1] * 4, "max_stay": [9, 2, 9, 9]},
            {"stays": [3] * 4},
            "'B' is 1 too long: it is 3,",
        ),
        ({"closes": [9, 9, 1, 1]}, {"windows": True}, "the stay in 'C' ends 1 after closing time"),
    ],
)
def test_an_infeasible_plan_names_the_rule_that_it_breaks(columns, options, words):
    assert words in evaluate(line(**columns), "ABCD", **options).message


def test_verify_holds_a_plan_to_the_recorded_rules():
    instance = line(b=[1] * 4, max_stay=[2] * 4)
    result = evaluate(instance, "ABCD")
    longer = attrs.evolve(result.plan[0], stay=3.0)
    with pytest.raises(InputError, match="infeasible"):
        verify(instance, attrs.evolve(result, plan=(longer, *result.plan[1:])))
    with pytest.raises(InputError, match="infeasible"):
        verify(instance, attrs.evolve(result, problem=result.problem | {"cap": {"time": 5}}))


def test_a_result_from_before_the_rules_verifies_without_them():
    read_then = line(b=[1] * 4, max_stay=[2] * 4)
    result = evaluate(read_then, "ABCD", ignore="max_stay")
    del result.problem["ignore"]
    assert max(stop.stay for stop in result.plan) > 2
    with pytest.warns(InputWarning, match="without the rules of the columns max_stay"):
        assert verify(read_then, result).value == result.value


def test_verify_keeps_windows_that_the_file_switched_on():
    plain = line(opens=[0, 0, 0, 9])
    result = evaluate(plain.replace(windows=True), "ABCD", objective="makespan")
    assert verify(plain, result).value == 12


def test_saving_an_instance_says_that_its_options_are_lost(tmp_path):
    with pytest.warns(InputWarning, match="loses the option end"):
        save(line().posed(end="C"), tmp_path / "line.json")


def test_a_warm_start_may_come_from_other_rules():
    instance = load("road-12-s1-optional")
    order = [0, *np.flatnonzero(~instance.rules.optional)[1:].tolist()]
    earlier = solve(instance, preset="mmas", iterations=20, open=True)
    assert solve(instance, iterations=1, open=True, warm_start=earlier).value >= earlier.value
    for options in ({}, {"ignore": "optional"}, {"end": instance.cities[order[-1]]}):
        assert solve(instance, preset="mmas", iterations=1, warm_start=earlier, **options).plan


def test_a_sweep_visits_more_cities_as_the_horizon_grows():
    instance = line(a=[0, 10, 10, 10], optional=[0, 1, 1, 1], stay=[0, 1, 1, 1])
    found = sweep(instance, [1, 2, 4, 6], preset="mmas", iterations=10, open=True)
    assert [point.at_most.value for point in found.points] == [0, 9, 18, 27]


@pytest.mark.parametrize("order", ["A", "AC"])
@pytest.mark.parametrize("places", [{}, {"x": [0, 1, 2, 3], "y": [0, 1, 0, 1]}])
def test_a_plot_draws_only_the_legs_that_are_taken(order, places):
    instance = line(optional=[0, 1, 1, 1], **places)
    figure = plot_result(instance, evaluate(instance, order, open=True))
    drawn = [c for c in figure.axes[0].collections if hasattr(c, "get_segments")]
    assert sum(len(lines.get_segments()) for lines in drawn) == len(order) - 1
    assert f"{4 - len(order)} skipped" in figure.get_suptitle()


@pytest.mark.parametrize("suffixes", ["optional-stays", "stays-windows", "stays-spells"])
def test_generated_rules_leave_a_plan(suffixes):
    instance = load(f"paper-8-s2-{suffixes}")
    np.testing.assert_array_equal(instance.cost, load("paper-8-s2").cost)
    result = solve(instance, preset="mmas", iterations=20, windows="optional" not in suffixes)
    assert result.plan is not None
    assert len(result.problem["rules"]) >= 2


@pytest.mark.parametrize("options", [{}, {"night_cost": 1}])
def test_the_clock_runs_on_after_a_late_stay(options):
    late = line(stay=[0, 10, 1, 4], closes=[NONE, 4, 12, NONE])
    details = evaluate(late, "ABCD", **options).details
    found = [(fault["city"], fault["amount"]) for fault in details["faults"]]
    assert found == [("B", 7), ("C", 1), (None, 1)]
    assert [stop["details"]["arrival"] for stop in details["schedule"]] == [0, 1, 12, 14]


def test_a_stay_longer_than_daily_hours_is_a_fault_of_the_hours():
    columns = {"stay": [0, 10, 0, 0], "opens": [NONE, 9, NONE, NONE], "closes": [NONE, 17, 9, 9]}
    result = evaluate(line(**columns), "ABCD", daily=True, night_cost=1, ignore="horizon")
    assert result.message == "the stay in 'B' ends 2 after closing time"


def test_ants_pass_over_missing_legs_under_hours_and_a_rule_of_the_clock():
    times = np.array([[0, 1, 5, np.inf], [np.inf, 0, 1, 1], [1, np.inf, 0, 1], [1, 1, np.inf, 0]])
    gaps = Instance(times, times, city_attributes={"closes": [NONE, 9, 2, 9]})
    assert solve(gaps, objective="latency", iterations=2).value == 1 + 2 + 3 + 4
