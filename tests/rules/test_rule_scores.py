"""Given plans under the rules with kernels, against the manual's formulas in plain Python."""

import itertools

import numpy as np
import pytest

from support import clocked
from tsp4d_core import evaluate


def evaluated(case, order, vehicles, **more):
    legs = [("1", clocked.VEHICLES[vehicle]) for vehicle in vehicles]
    return evaluate(case.instance, order, legs, **case.options, **more)


def existing_plans(case, count):
    """Plans over existing legs, whether or not they keep the rules of order."""
    rng, size = np.random.default_rng(0), case.instance.size
    skippable = case.column("optional", 0) + np.isin(range(size), [*itertools.chain(*case.groups)])
    for _ in range(count):
        others = [
            c for c in rng.permutation(size).tolist() if c and rng.random() > skippable[c] / 3
        ]
        if "end" in case.rules:
            others = [city for city in others if city != size - 1] + [size - 1]
        steps = clocked.steps_of(case, order := [0, *others])
        vehicles = rng.integers(0, 2, len(steps)) * (rng.random() < 0.7)
        if all(
            case.instance.cost[(*s, 0, v)] < np.inf for s, v in zip(steps, vehicles, strict=True)
        ):
            yield order, vehicles.tolist()


def test_a_plan_has_its_true_value_or_is_said_to_break_a_rule():
    valid = broken = 0
    for seed in range(60):
        case = clocked.random_case(seed)
        for order, vehicles in existing_plans(case, 8):
            true, result = (
                clocked.true_value(case, order, vehicles),
                evaluated(case, order, vehicles),
            )
            assert result.value == (true and pytest.approx(true)), (seed, order, vehicles)
            assert true is not None or "closest plan" not in result.message, (seed, result.message)
            valid, broken = valid + (true is not None), broken + (true is None)
    assert min(valid, broken) > 50


def test_free_stays_are_valid_and_never_below_a_grid():
    compared = 0
    for seed in range(40):
        case = clocked.random_case(seed, size=3, objective="profit", free_stays=True)
        for order, vehicles in itertools.islice(clocked.plans(case), 0, None, 5):
            if clocked.true_value(case, order, vehicles) is not None:
                result = evaluated(case, order, vehicles)
                assert clocked.value_of_result(case, result) == pytest.approx(result.value), seed
                assert result.value >= clocked.best_on_grid(case, order, vehicles, 0.5) - 1e-7, seed
                compared += 1
    assert compared > 30
