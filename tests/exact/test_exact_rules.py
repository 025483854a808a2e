"""The exact preset under random mixes of objectives, rules and scales."""

import importlib.util
import json
import math
from statistics import NormalDist

import numpy as np
import pytest

from support.rules import random_problem
from support.soundness import false_claims
from tsp4d_core import Instance, save, solve
from tsp4d_core.rules import given_spells
from tsp4d_plugins import Exact

BATCH = 40


@pytest.mark.parametrize("first", range(0, 3 * BATCH, BATCH))
def test_no_optimum_bound_or_infeasibility_is_false(first):
    """A share of benchmarks/soundness.py."""
    for seed in range(first, first + BATCH):
        status, claims = false_claims(seed)
        assert not claims, seed
        assert status in ("optimal", "infeasible"), seed


@pytest.mark.parametrize("part", [name for name in Exact().parameters if name != "warm_start"])
def test_answers_are_right_without_each_part(part):
    for value in ("fractional", "none") if part == "branching" else ("false",):
        for seed in range(1, 10, 2):
            status, claims = false_claims(seed, settings=f",{part}={value}")
            assert not claims, seed
            assert value == "none" or status in ("optimal", "infeasible"), seed


@pytest.mark.parametrize("part", ["subtour_cuts", "domino_cuts", "stay_cuts"])
def test_a_family_of_cuts_that_is_off_weakens_the_root_bound(part):
    root_only = "exact:warm_start=false,branching=none"
    full, weaker = (
        solve("road-40-s2", preset="exact", solver=root_only + off).bound
        for off in ("", f",{part}=false")
    )
    assert full < weaker


def test_a_stay_may_pass_the_horizon_where_travel_counts_as_negative():
    legs, cities = np.ones((2, 2)), {"b": [1, 0], "max_stay": [np.nan, 1]}
    instance = Instance(
        legs, legs, horizon=10, leg_attributes={"time_sd": 5 * legs}, city_attributes=cities
    )
    result = solve(instance, preset="exact", objective="random:confidence=0.1")
    travel = 2 + NormalDist().inv_cdf(0.1) * math.sqrt(50)
    assert (result.status, result.value) == ("optimal", pytest.approx(10 - travel - 2))


@pytest.mark.parametrize("vehicles", [[0, 1], [1, 0]])
def test_whole_costs_of_one_vehicle_can_beat_decimal_ones_of_another(vehicles):
    whole = np.array([[0, 1, 1, 9], [1, 0, 9, 1], [9, 9, 0, 1], [9, 9, 1, 0]], dtype=float)
    decimal = np.where(np.eye(4, k=1), 0.25, 50.0)
    decimal[3, [0, 2]] = 11.5, 0.25  # its tree has the lower first bound, and so comes first
    instance = Instance(np.stack([whole, decimal], axis=-1)[:, :, None, vehicles])
    result = solve(instance, preset="exact", one_vehicle=True)
    assert (result.status, result.value) == ("optimal", 12)


def test_it_equals_the_shared_reference(reference, tmp_path):
    spec = importlib.util.spec_from_file_location("brute", reference / "brute.py")
    brute = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(brute)
    for seed in range(20):
        size, has_windows = 3 + seed % 3, seed % 2 == 0
        forced = {"spend_all": None, "windows": has_windows or None}
        problem = random_problem(seed, size, fixed_stays=has_windows, **forced)
        columns = dict(problem.instance.city_attributes)
        columns["c"] = columns["c"].clip(min=0.1)  # the reference needs c > 0
        instance = problem.instance.replace(city_attributes=columns)
        save(instance, tmp_path / "instance.json")
        data = json.loads((tmp_path / "instance.json").read_text())
        data["cities"] = [
            {key: value for key, value in city.items() if value is not None} | {"hours": hours}
            for city, hours in zip(data["cities"], given_spells(columns, size), strict=True)
        ]
        options = dict(problem.options)
        caps = options.pop("cap", {})
        optimum = brute.optimum(
            data, brute.Rules(problem.objective, problem.curve, caps=caps, **options)
        )
        result = solve(instance, preset="exact", **problem.keywords)
        assert result.status == ("infeasible" if optimum is None else "optimal"), seed
        assert result.value == pytest.approx(optimum, abs=1e-5), seed
