"""The default preset, against the paper's Table 3, the small cases and brute force."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.brute_force import optimum
from support.instances import small_instances
from tsp4d_core import InputError, Instance, load, solve, verify

CASES = Path(__file__).parents[1] / "cases"
# Time left, and the exact stay value when all of it is spent.
TABLE_3 = {
    67: 3260.425,
    80: 3321.863,
    82: 3325.151,
    85: 3327.000,
    83: 3326.178,
    97: 3297.411,
    112: 3177.205,
}


@pytest.mark.parametrize(("time_left", "exact"), TABLE_3.items())
def test_table_3(time_left, exact):
    free_travel = Instance(
        np.zeros((10, 10)), horizon=time_left, city_attributes=load("paper-10-s1").city_attributes
    )
    kkt, pso = (
        solve(free_travel, stay=stay, spend_all=True, iterations=2).value for stay in ("kkt", "pso")
    )
    assert kkt == pytest.approx(exact, abs=0.001)
    assert exact - 1 < pso <= kkt + 1e-9


def case_options(args):
    options = {"spend_all": "--spend-all" in args}
    for flag, kind in (("--objective", str), ("--horizon", float)):
        if flag in args:
            options[flag[2:]] = kind(args[args.index(flag) + 1])
    return options


@pytest.mark.parametrize("preset", ["paper", "mmas", "acs"])
@pytest.mark.parametrize(
    "case",
    json.loads((CASES / "expected.json").read_text()),
    ids=lambda case: " ".join([case["file"], *case["args"]]),
)
def test_cases(case, preset):
    if case["exit"] == 2:
        with pytest.raises(InputError):
            solve(CASES / case["file"], preset=preset)
        return
    instance, options = load(CASES / case["file"]), case_options(case["args"])
    if instance.has_returns and "objective" not in options:
        options["stay"] = "kkt"
    value = solve(instance, preset=preset, iterations=100, **options).value
    assert value == (None if case["exit"] == 3 else pytest.approx(case["value"], abs=1e-6))


def test_the_printed_swarm_spends_the_whole_horizon_and_idle_does_not():
    def profit(stay):
        return solve(CASES / "stay-triangle.json", horizon=100, stay=stay, iterations=10).value

    assert profit("pso") == pytest.approx(-2390.333, abs=0.001)
    assert profit("pso:idle=true") == pytest.approx(18, abs=0.001)


@pytest.mark.parametrize(
    ("preset", "stay"), [("paper", "pso"), ("paper", "kkt"), ("mmas", "pso"), ("acs", "kkt")]
)
@given(instance=small_instances(max_size=5), spend_all=st.booleans())
def test_plans_are_valid_and_never_beat_brute_force(preset, stay, instance, spend_all):
    result = solve(instance, preset=preset, stay=stay, spend_all=spend_all, iterations=5)
    best = optimum(instance, spend_all=spend_all)
    if result.plan is None:
        assert result.status == "unknown" or (result.status, best) == ("infeasible", None)
        return
    assert sorted(stop.city for stop in result.plan) == sorted(instance.cities)
    assert min(stop.stay for stop in result.plan) >= 0
    assert sum(stop.stay + stop.time for stop in result.plan) <= instance.horizon * (1 + 1e-9)
    assert verify(instance, result).value == pytest.approx(result.value)
    assert result.value <= best + 1e-6


def test_the_print_learns_nothing_where_no_ant_is_in_time():
    result = solve("paper-100-s1-tight", iterations=5)
    assert result.plan is None
    assert result.counts["infeasible"] == result.evaluations == 100
