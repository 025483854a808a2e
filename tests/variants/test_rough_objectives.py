import numpy as np
import pytest

from support.rough import rough_columns, rough_optimum
from tsp4d_core import InputError, Instance, load, solve, verify

TRUSTS = [0.1, 0.25, 0.5, 0.6, 0.9, 1]


def rough_instance(seed):
    rng = np.random.default_rng(seed)
    size = 6 if seed == 3 else 3 + seed % 3
    shape = (size, size, 1 + (size < 4), 2)
    cost = rng.uniform(1, 40, shape)
    arrays = {"cost": cost, "time": rng.uniform(0, 2, shape) + 20 / (cost + 5)}
    curves = {"b": rng.uniform(5, 40, size), "c": rng.uniform(0.5, 3, size)}
    return Instance(
        **arrays,
        horizon=size * rng.uniform(1, 4),
        leg_attributes=rough_columns(rng, arrays),
        city_attributes=curves,
    )


@pytest.mark.parametrize("seed", range(18))
def test_both_presets_equal_brute_force(seed):
    instance, trust = rough_instance(seed), TRUSTS[seed // 3]
    credibility = [None, 0.2, 0.9][(seed + seed // 3) % 3]
    objective = f"rough:trust={trust}"
    objective = f"fuzzy-{objective},credibility={credibility}" if credibility else objective
    optimum = rough_optimum(instance, trust, credibility)
    for preset in ("fast", "exact"):
        result = solve(instance, objective=objective, preset=preset)
        assert result.value == (optimum and pytest.approx(optimum, abs=1e-6))
        assert optimum is None or verify(instance, result).value == pytest.approx(optimum)
    assert result.status == ("infeasible" if optimum is None else "optimal")


@pytest.mark.parametrize("family", ["paper", "road"])
@pytest.mark.parametrize("objective", ["rough", "fuzzy-rough"])
def test_a_suffix_adds_the_data_and_more_trust_earns_less(family, objective):
    instance, plain = load(f"{family}-6-s1-{objective}"), load(f"{family}-6-s1")
    assert np.array_equal(instance.cost, plain.cost)
    bold, careful = (
        solve(instance, objective=f"{objective}:trust={trust}", preset="exact").value
        for trust in (0.1, 1)
    )
    assert bold > careful


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("cost_low", 999, r"cost_low \(999\) is above its cost_sure_low"),
        ("time_sure_low", 999, "is above its time_sure_high"),
        ("time_high", 0, "is above its time_high"),
        ("time_low", -1, "is negative"),
        ("cost_left", -1, r"cost_left \(-1\) is negative"),
        ("time_right", np.nan, "time_right is missing"),
    ],
)
def test_bad_ends_name_the_leg(name, value, cause):
    instance = rough_instance(0)
    array = instance.leg_attributes[name].copy()
    array[1, 2, 0, 0] = value
    instance = instance.replace(leg_attributes={**instance.leg_attributes, name: array})
    with pytest.raises(InputError, match=f"leg '2' -> '3' .*{cause}"):
        solve(instance, objective="fuzzy-rough")


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("paper-5-s1-rough", {"objective": "rough:trust=0"}, "trust must be above 0"),
        ("paper-5-s1-rough", {"objective": "rough:trust=1.1"}, "trust must be at most 1"),
        ("paper-5-s1-rough", {"objective": "fuzzy-rough"}, "no 'cost_left'"),
        ("paper-5-s1-fuzzy", {"objective": "rough"}, "no 'cost_sure_low'"),
        (
            "paper-5-s1-rough-windows",
            {"objective": "rough", "windows": True},
            "'rough'.*opening hours",
        ),
    ],
)
def test_what_cannot_work_is_refused(name, options, cause):
    with pytest.raises(InputError, match=cause):
        solve(name, **options)
