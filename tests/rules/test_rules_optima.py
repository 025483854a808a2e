"""Scores, stays, legs and plans under random mixes of rules, against enumeration and SciPy."""

import importlib.util
import json
import os

import numpy as np
import pytest

from support.rules import random_problem
from tsp4d_core import evaluate, load_result, save, solve, verify
from tsp4d_core.formats import result_json
from tsp4d_core.rules import given_spells
from tsp4d_plugins.legs import choice as leg_choice

# Set TSP4D_MORE_SEEDS=20 for a long check.
MORE = int(os.environ.get("TSP4D_MORE_SEEDS", "1"))
BUDGETS = {
    "paper": {"iterations": 2},
    "mmas": {"iterations": 25},
    "acs": {"iterations": 10},
    "ga": {"iterations": 3},
    "ils": {"iterations": 2},
}


def some_order(problem, seed):
    orders = list(problem.orders())
    return orders[np.random.default_rng(seed).integers(len(orders))]


def named(problem, legs):
    return [(problem.instance.routes[r], problem.instance.vehicles[v]) for *_, r, v in legs]


@pytest.mark.parametrize("windows", [None, True])
def test_stays_are_the_best_for_a_given_tour(windows):
    feasible = 0
    for seed in range(70 * MORE):
        problem = random_problem(seed, 4, objective="profit", windows=windows, one_vehicle=None)
        order = some_order(problem, seed)
        legs = next(problem.leg_choices(order), None)
        if legs is None:
            continue
        best = problem.value(order, legs)
        result = evaluate(problem.instance, order, named(problem, legs), **problem.keywords)
        assert (result.value is None) == (best is None), seed
        if best is not None:
            feasible += 1
            assert problem.rescore(result) == pytest.approx(result.value, abs=1e-8), seed
            assert result.value >= best - 1e-6, seed
    assert feasible >= 20


@pytest.mark.parametrize("all_scored", [4096, 0], ids=["enumeration", "dynamic program"])
def test_legs_are_the_best_for_a_given_order(monkeypatch, all_scored):
    monkeypatch.setattr(leg_choice, "_ALL_SCORED", all_scored)
    monkeypatch.setattr(leg_choice, "_PROMISING", 2)
    for seed in range(50 * MORE):
        problem = random_problem(seed, 4, (2, 2), fixed_stays=True)
        order = some_order(problem, seed)
        result = evaluate(problem.instance, order, **problem.keywords)
        assert result.value == pytest.approx(problem.best(order)), seed


@pytest.mark.parametrize("preset", BUDGETS)
def test_plans_are_valid_and_verify(preset, tmp_path):
    found = 0
    for seed in range(20 * MORE):
        problem = random_problem(seed, 5)
        options = {"preset": preset, **BUDGETS[preset], **problem.keywords}
        if preset == "paper" and problem.is_profit:
            options["stay"] = "pso:steps=3"
        result = solve(problem.instance, **options)
        if result.plan is not None:
            found += 1
            assert problem.rescore(result) == pytest.approx(result.value, abs=1e-8), seed
            assert {*result.skipped} == {*problem.instance.cities} - {s.city for s in result.plan}
            save(result, tmp_path / "result.json")
            assert load_result(tmp_path / "result.json").plan == result.plan
            assert verify(problem.instance, tmp_path / "result.json").value == result.value
    assert found >= 12


def test_the_decoder_reaches_nearly_every_optimum():
    misses = []
    for seed in range(30 * MORE):
        problem = random_problem(seed, 4, fixed_stays=True)
        best = problem.optimum()
        result = solve(
            problem.instance,
            iterations=1,
            ants=2000,
            stay=(problem.is_profit and "equal") or None,
            **problem.keywords,
        )
        assert (result.value is None) == (best is None), seed
        if result.value != pytest.approx(best):
            misses.append(seed)
    assert len(misses) <= MORE, misses


def test_scores_equal_the_shared_reference(reference, tmp_path):
    spec = importlib.util.spec_from_file_location("brute", reference / "brute.py")
    brute = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(brute)
    for seed in range(40 * MORE):
        problem = random_problem(seed, 4, spend_all=None)
        save(problem.instance, tmp_path / "instance.json")
        data = json.loads((tmp_path / "instance.json").read_text())
        spells = given_spells(problem.instance.city_attributes, 4)
        data["cities"] = [
            {key: value for key, value in city.items() if value is not None} | {"hours": hours}
            for city, hours in zip(data["cities"], spells, strict=True)
        ]
        options = dict(problem.options)
        rules = brute.Rules(
            problem.objective, problem.curve, caps=options.pop("cap", {}), **options
        )
        result = solve(problem.instance, preset="mmas", iterations=5, **problem.keywords)
        if result.plan is not None:
            true = brute.rescore(data, json.loads(result_json(result)), rules)
            assert true == pytest.approx(result.value), seed
