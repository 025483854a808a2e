import dataclasses
import itertools

import moocore
import numpy as np
import pytest

from support import clocked
from support.fronts import nondominated, true_front
from support.rules import random_problem
from tsp4d_core import Instance, front, load, solve, verify
from tsp4d_plugins.fronts import exchanges

AXES = [
    ("cost", "time"),
    ("profit", "co2"),
    ("time", "co2"),
    ("time", "profit"),
    ("co2", "cost"),
    ("profit", "cost"),
]
NO_PROOFS = "two-phase:patience=2,sums=8,probes=0"


def plain_front(instance):
    """Every order, with the undominated choices of legs kept step by step."""
    legs = np.stack([instance.cost, instance.time], axis=-1).reshape(
        *instance.cost.shape[:2], -1, 2
    )
    found = []
    for rest in itertools.permutations(range(1, instance.size)):
        sums = np.zeros((1, 2))
        for step in itertools.pairwise((0, *rest, 0)):
            sums = nondominated((sums[:, None] + legs[step]).reshape(-1, 2))
        found.append(sums)
    return nondominated(np.vstack(found))


@pytest.mark.parametrize("seed", range(12))
def test_fronts_under_rules_equal_brute_force(seed):
    axes, preset = AXES[seed % 6], ("fast", "exact")[seed // 6 % 2]
    objective = "profit" if "profit" in axes else "cost"
    problem = random_problem(
        seed, 4 + (objective == "cost"), objective=objective, fixed_stays=seed % 4 > 1
    )
    options = problem.keywords | ({} if objective == "profit" else {"objective": None})
    found = front(problem.instance, axes, preset=preset, **options)
    assert found.values == pytest.approx(true_front(problem, axes), abs=1e-4)
    assert found.complete
    if found.points:
        verify(problem.instance, found)
        point = found.result(len(found.points) // 2)
        assert verify(problem.instance, point).value == pytest.approx(point.value)


@pytest.mark.parametrize("seed", range(8))
def test_fronts_under_rules_with_kernels_equal_brute_force(seed):
    """A front of profit and cost has no proof under a rule that may add to the cost."""
    axes = [("cost", "time"), ("time", "cost"), ("profit", "time"), ("profit", "cost")][seed % 4]
    case = clocked.random_case(seed, 4, objective="profit" if "profit" in axes else "cost")
    by_axis = [dataclasses.replace(case, options=case.options | {"objective": a}) for a in axes]
    values = [[clocked.true_value(each, *plan) for each in by_axis] for plan in clocked.plans(case)]
    signs = [-1 if axis == "profit" else 1 for axis in axes]
    losses = np.reshape([pair for pair in values if None not in pair], (-1, 2)) * signs
    found = front(case.instance, axes, **case.options)
    assert sorted(found.values.tolist()) == sorted((nondominated(losses) * signs).tolist())
    assert found.complete == (axes != ("profit", "cost") or not case.rules & {"nights", "own"})
    if found.points:
        verify(case.instance, found)


@pytest.mark.parametrize("preset", ["fast", "exact"])
def test_changes_that_count_on_both_axes(preset):
    fees = {"change_cost": 6.0, "change_time": 0.7, "one_vehicle": None, "windows": None}
    problem = random_problem(1, 5, objective="cost", cap=None, **fees)
    found = front(problem.instance, preset=preset, **problem.keywords)
    assert found.values == pytest.approx(true_front(problem, ("cost", "time")))


def test_the_local_search_finds_the_points_that_no_weighted_sum_reaches():
    instance = load("paper-6-s1")
    found, true = front(instance, front=NO_PROOFS), plain_front(instance)
    assert found.values == pytest.approx(true, abs=1e-6)
    assert not found.complete
    assert found.proven == ()
    sums_only = front(instance, front=f"{NO_PROOFS},levels=0")
    assert len(sums_only.points) < len(true)


def test_fast_equals_brute_force_with_many_options():
    instance = load("road-4-s2")
    assert front(instance).values == pytest.approx(plain_front(instance), abs=1e-6)


def test_symmetric_fronts_equal_brute_force_at_any_thread_count():
    places = np.random.default_rng(0).uniform(0, 100, (2, 8, 1, 2))
    instance = Instance(*np.linalg.norm(places - places.swapaxes(1, 2), axis=-1).round())
    one, two = (front(instance, front=NO_PROOFS, threads=threads) for threads in (1, 2))
    assert one.points == two.points
    assert np.array_equal(one.values, plain_front(instance))


def test_a_proof_that_is_cut_short_names_only_true_stretches():
    instance = load("paper-6-s2")
    true = plain_front(instance)
    found = front(instance, preset="exact", front="two-phase:sums=2,levels=0", iterations=12)
    assert found.proven
    assert not found.complete
    for low, high in found.proven:
        inside = [
            v[(low - 1e-6 <= v[:, 0]) & (v[:, 0] <= high + 1e-6)] for v in (found.values, true)
        ]
        assert inside[0] == pytest.approx(inside[1])


def test_points_keeps_an_even_spread_with_both_ends():
    search = f"{NO_PROOFS},levels=1"
    whole, few = (front("road-8-s1", front=search, points=k) for k in (None, 7))
    assert (whole.thinned, few.thinned, len(few.points)) == (False, True, 7)
    assert np.array_equal(few.values[[0, -1]], whole.values[[0, -1]])
    steps = np.hypot(*(np.diff(few.values, axis=0) / np.ptp(few.values, axis=0)).T)
    assert steps.max() < 1.5 * steps.min()
    for column, objective in enumerate(("cost", "time")):
        least = solve("road-8-s1", objective=objective, preset="exact").value
        assert few.values[:, column].min() == pytest.approx(least)


def test_a_full_archive_is_thinned_and_says_so(monkeypatch):
    monkeypatch.setattr("tsp4d_core.interfaces.archive._MOST_POINTS", 30)
    found = front("road-7-s1", preset="exact", front="two-phase:sums=4,probes=2")
    assert found.thinned
    assert not found.complete
    assert 20 <= len(found.points) <= 30
    verify("road-7-s1", found)


def test_the_second_process_compiles_what_a_search_needs():
    exchanges.compile_exchanges()
    front("paper-4-s1-optional", "profit,time", front=NO_PROOFS, open=True)
    assert len(exchanges.explore.signatures) == 1


def test_two_cities():
    cost = np.ones((2, 2, 1, 2)) * [1, 3]
    found = front(Instance(cost, cost[..., ::-1]))
    assert found.values.tolist() == [[2, 6], [4, 4], [6, 2]]


def test_an_objective_without_sums_can_be_the_profit():
    found = front("paper-2-s1-rough", "profit,cost", objective="rough:trust=0.7", preset="exact")
    best = solve("paper-2-s1-rough", objective="rough:trust=0.7", preset="exact")
    assert found.complete
    assert found.values[-1, 0] == pytest.approx(best.value)


def test_the_local_search_turns_stretches_of_nearly_symmetric_legs_round():
    rng = np.random.default_rng(2)
    places = rng.uniform(0, 100, (2, 8, 1, 2))
    lengths = np.linalg.norm(places - places.swapaxes(1, 2), axis=-1)
    instance = Instance(*lengths * rng.uniform(0.99, 1.01, lengths.shape))
    directed, turned = (
        front(instance, front=f"two-phase:sums=2,probes=0,levels={n}") for n in (3, 4)
    )
    assert turned.values == pytest.approx(plain_front(instance))
    assert len(directed.points) < len(turned.points)


@pytest.mark.parametrize("is_open", [False, True])
def test_noisy_walks_find_true_points_that_small_exchanges_miss(is_open):
    legs = np.random.default_rng(0).integers(1, 1000, (2, 10, 10)).astype(float)
    legs[:, 3, 4:7] = np.inf
    rests = np.array(list(itertools.permutations(range(1, 10))), dtype=np.int8)
    orders = np.pad(rests, ((0, 0), (1, int(not is_open))))
    sums = legs[:, orders[:, :-1], orders[:, 1:]].sum(axis=2).T
    true = set(map(tuple, moocore.filter_dominated(sums[np.isfinite(sums[:, 0])])))
    searches = (f"two-phase:sums=2,patience=2,probes=0,levels={n}" for n in (2, 3))
    plain, walked = (front(Instance(*legs), front=each, open=is_open).values for each in searches)
    assert true & set(map(tuple, plain)) < true & set(map(tuple, walked))
