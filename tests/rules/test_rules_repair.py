"""Solvers that build cycles find plans under rules that have kernels."""

import numpy as np
import pytest

from support import clocked
from tsp4d_core import Instance, Tours, solve
from tsp4d_core.rules import Rule, decode
from tsp4d_core.solving import prepare

SIZE = 51
_rng = np.random.default_rng(1)
_points = _rng.random((SIZE, 2))
TOWNS = Instance(np.linalg.norm(_points[:, None] - _points, axis=2).round(3))
_ranks = _rng.permutation(np.arange(1, SIZE))
PAIRS = _ranks[np.sort([_rng.choice(SIZE - 1, 2, replace=False) for _ in range(36)], axis=1)]
LIMITS = np.where(_rng.random(SIZE) < 0.4, _rng.integers(1, SIZE - 15, SIZE), 0)


class Pairs(Rule):
    """Precedence with no structure: it objects only when the earlier city comes too late."""

    def tables(self, instance):
        return PAIRS

    @staticmethod
    def extend(pairs, memory, step):
        late = 0
        for pair in range(len(pairs)):
            late += pairs[pair, 0] == step.head and step.visited[pairs[pair, 1]]
        return 0.0, late


class NotBefore(Rule):
    """Like a draft limit: some cities cannot be among the first so many."""

    def tables(self, instance):
        return LIMITS * (np.arange(SIZE) > 0)

    @staticmethod
    def extend(limits, memory, step):
        return 0.0, max(limits[step.head] - step.position, 0)


class Quota(Rule):
    def tables(self, instance):
        return 20

    @staticmethod
    def finish(least, memory, step):
        return 0.0, max(least - step.position, 0)


def decoded(instance, **options):
    setup, rng = prepare(instance, **options), np.random.default_rng(2)
    cycles = Tours([rng.permutation(SIZE) for _ in range(50)])
    return decode(setup.instance, setup.team.objective, cycles)


def test_random_cycles_are_repaired_by_violations_alone():
    places = decoded(TOWNS, rule=Pairs()).order.argsort(axis=1)
    assert (places[:, PAIRS[:, 0]] < places[:, PAIRS[:, 1]]).all()
    places = decoded(TOWNS, rule=NotBefore()).order.argsort(axis=1)
    assert (places[:, 1:] > LIMITS[1:]).all()
    optional = TOWNS.replace(city_attributes={"optional": np.ones(SIZE)})
    assert (decoded(optional, rule=Quota()).counts >= 20).all()


def test_ants_keep_a_rule_as_they_build():
    runs = []
    solve(TOWNS, rule=NotBefore(), preset="mmas", iterations=1, callback=runs.append)
    built = runs[0].team.constructor.construct(runs[0], runs[0].trails, 30)
    assert (built.order.argsort(axis=1)[:, 1:] > LIMITS[1:]).all()
    assert len(np.unique(built.order, axis=0)) == 30


@pytest.mark.parametrize("preset", ["paper", "mmas", "acs", "ga", "ils"])
def test_presets_find_valid_plans_under_mixed_rules(preset):
    for seed in range(15):
        case = clocked.random_case(seed)
        result = solve(
            case.instance, preset=preset, iterations=10 if preset == "acs" else 3, **case.options
        )
        if clocked.optimum(case) is None:
            assert result.plan is None
        else:
            assert clocked.value_of_result(case, result) == pytest.approx(result.value), seed


def test_an_optional_city_is_added_where_the_own_vehicle_needs_it():
    cost = np.full((3, 3, 1, 2), np.inf)
    cost[[0, 2, 1], [2, 1, 0], 0, 0], cost[2, 0, 0, 1] = 5, 1
    trip = Instance(cost, vehicles=["car", "train"], city_attributes={"optional": [0, 1, 0]})
    assert solve(trip, own="car", preset="ga", iterations=1).value == 15
