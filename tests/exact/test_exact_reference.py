"""The exact preset against the shared reference, on files that mix old and new rules."""

import importlib.util
import itertools
import json

import numpy as np
import pytest

from tsp4d_core import InputError, solve

SEEDS = 25


def random_legs(rng, names, has_trains):
    legs = []
    for pair, vehicle in itertools.product(itertools.permutations(names, 2), ("car", "train")):
        leg = dict(zip(("from", "to"), pair, strict=True)) | {"vehicle": vehicle}
        leg |= {"cost": int(rng.integers(1, 30)), "time": rng.integers(1, 14) / 4}
        if has_trains and vehicle == "train":
            legs += [leg | {"departs": hour} for hour in {*(rng.integers(48, size=2) / 2).tolist()}]
        else:
            legs.append(leg)
    return legs


def random_file(rng):
    """The data of an instance with fixed stays, and the reference's settings."""

    def often(share=0.3):
        return bool(rng.random() < share)

    names = list("ABCDE"[: rng.integers(3, 6)])
    objective = str(rng.choice(["profit", "cost", "time", "makespan", "latency"]))
    has_hours, has_trains, has_groups, has_order, may_skip = (often() for _ in range(5))
    cities = [{"name": name, "stay": rng.integers(4) / 2} for name in names]
    for at, city in enumerate(cities):
        if objective == "profit":
            city |= {"a": int(rng.integers(40)), "b": int(rng.integers(9)), "c": 1}
        if has_hours:
            city |= {"opens": int(rng.integers(10)), "closes": int(rng.integers(13, 24))}
        if has_groups and often(0.6):
            city["one_of"] = str(rng.choice(["x", "y"]))
        if has_order and at > 1:
            city["after"] = [name for name in names[1:at] if often(0.5)]
        if may_skip and at:
            city["optional"] = often(0.6)
    drawn = {"own": "car", "change_cost": 4, "change_time": 0.75, "night_cost": 12}
    drawn |= {"workday": (7, 19), "one_vehicle": True, "open": True}
    settings = {key: value for key, value in drawn.items() if often(0.25)}
    settings |= {"objective": objective, "windows": has_hours}
    settings["daily"] = (has_hours or has_trains) and often(0.6)
    data = {"cities": cities, "legs": random_legs(rng, names, has_trains)}
    if objective == "profit" or often(0.6):
        data["horizon"] = int(rng.integers(8, 70))
    return data, settings


def test_it_equals_the_shared_reference_under_new_rules(reference, tmp_path):
    spec = importlib.util.spec_from_file_location("brute", reference / "brute.py")
    brute = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(brute)
    for seed in range(SEEDS):
        data, settings = random_file(np.random.default_rng(seed))
        optimum = brute.optimum(data, brute.Rules(**settings))
        (tmp_path / "trip.json").write_text(json.dumps(data))
        if "workday" in settings:
            settings["workday"] = "7:00-19:00"
        try:
            result = solve(tmp_path / "trip.json", preset="exact", **settings)
        except InputError:
            assert optimum is None, seed
            continue
        assert result.status == ("infeasible" if optimum is None else "optimal"), seed
        assert result.value == pytest.approx(optimum, abs=1e-6), seed
