"""Bounds, early stops, refusals and the reasons for infeasibility."""

import itertools
import signal

import attrs
import highspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import CASES, brute_force
from support.instances import small_instances
from tsp4d_core import (
    Hybrid,
    InputError,
    InputWarning,
    Instance,
    Interrupted,
    Objective,
    PluginError,
    Run,
    load,
    solve,
    verify,
)
from tsp4d_core.interfaces.run import SetUpTooLong
from tsp4d_core.rules import ConcaveCurves
from tsp4d_plugins import Profit
from tsp4d_plugins.exact import warm_start
from tsp4d_plugins.exact.highs import Highs, Status
from tsp4d_plugins.exact.lp import Lp
from tsp4d_plugins.exact.warm_start import WarmStarts

ROAD_20_OPTIMUM = 4765.2348
ROAD_50_TIGHT_OPTIMUM = 4438.0014


@given(small_instances(), st.booleans())
def test_the_root_bound_of_another_preset_holds(instance, spend_all):
    optimum = brute_force.optimum(instance, spend_all=spend_all)
    options = {"iterations": 1, "ants": 2, "stay": "equal", "spend_all": spend_all}
    result = solve(instance, bound=True, **options)
    if optimum is None:
        assert result.plan is None
    else:
        assert result.bound >= optimum - 1e-6
        assert result.status != "optimal" or result.value == pytest.approx(optimum)


def test_the_root_bound_is_tight():
    result = solve("road-20-s1", iterations=1, stay="equal", bound=True)
    assert ROAD_20_OPTIMUM <= result.bound + 1e-4 <= 1.005 * ROAD_20_OPTIMUM


@pytest.mark.parametrize("polls", [0, 2, 5, 10, 20, 40, 60, 80, 90, 100, 120])
def test_a_run_stopped_at_any_point_has_a_valid_bound(monkeypatch, polls):
    first = solve("road-20-s1", preset="mmas", iterations=3)
    counter = itertools.count()
    monkeypatch.setattr(Run, "finished", property(lambda _: next(counter) >= polls))
    result = solve("road-20-s1", solver="exact:warm_start=false", preset="exact", warm_start=first)
    assert first.value <= result.value <= ROAD_20_OPTIMUM + 1e-4 <= result.bound + 2e-4


@pytest.mark.parametrize("moment", ["warm start", "proof"])
def test_ctrl_c_gives_the_best_plan_and_a_bound(moment):
    sent = []

    def interrupt(run):
        if not sent and run.best_value is not None and (run.bound or moment == "warm start"):
            sent.append(signal.raise_signal(signal.SIGINT))

    with pytest.raises(Interrupted) as caught:
        solve("road-50-s1-tight", preset="exact", callback=interrupt)
    result = caught.value.result
    assert result.status == "feasible"
    assert result.value <= ROAD_50_TIGHT_OPTIMUM + 1e-3 < result.bound


def test_a_warm_start_that_ends_in_its_set_up_still_gives_its_plan(monkeypatch):
    def too_slow(solver, run):
        raise SetUpTooLong

    monkeypatch.setattr(Hybrid, "solve", too_slow)
    monkeypatch.setattr(warm_start, "PRESET", "mmas")
    with pytest.warns(InputWarning, match="nearest-neighbour"):
        result = solve("road-50-s1", preset="exact", objective="cost", callback=Run.stop)
    assert result.status == "feasible"
    verify("road-50-s1", result)


def test_a_search_on_the_weights_of_the_lp_gives_a_good_plan(monkeypatch):
    values, follow = [], WarmStarts.follow_guide

    def watched(searches, *guide):
        follow(searches, *guide)
        values.append(searches._run.best_value)

    monkeypatch.setattr(warm_start, "GUIDED_EFFORT", 0.5)
    monkeypatch.setattr(warm_start, "MANY_CITIES", 50)
    monkeypatch.setattr(WarmStarts, "catch_up", lambda *_: None)
    monkeypatch.setattr(WarmStarts, "follow_guide", watched)
    result = solve("road-100-s1", preset="exact", solver="exact:domino_cuts=false")
    assert result.status == "optimal"
    assert result.value == pytest.approx(24275.5747, abs=1e-3)
    assert values[0] == pytest.approx(result.value, rel=0.001)


def test_nodes_that_go_back_to_their_basis_give_the_same_proof(monkeypatch):
    restored, restore = [], Lp.restore
    monkeypatch.setattr("tsp4d_plugins.exact.lp.MANY_NODES", 0)
    monkeypatch.setattr(Lp, "restore", lambda *given: restored.append(restore(*given)))
    solver = "exact:warm_start=false,domino_cuts=false"
    result = solve("road-50-s1-tight", preset="exact", solver=solver)
    assert restored
    assert result.status == "optimal"
    assert result.value == pytest.approx(ROAD_50_TIGHT_OPTIMUM, abs=1e-3)


@pytest.mark.parametrize("spend_all", [False, True])
def test_an_infeasible_horizon_reports_the_least_one(spend_all):
    result = solve("road-20-s1", preset="exact", horizon=10, spend_all=spend_all)
    least = result.details["least_horizon"]
    assert result.status == "infeasible"
    assert f"least horizon that has one is {least:.12g}" in result.message
    assert solve("road-20-s1", preset="exact", horizon=least).status == "optimal"
    assert solve("road-20-s1", preset="exact", horizon=least - 1e-3).status == "infeasible"


def test_a_graph_with_no_tour_is_proven_so_even_where_the_lp_has_a_solution():
    cost = np.full((10, 10), np.inf)
    for k in range(5):  # the Petersen graph
        for i, j in [(k, (k + 1) % 5), (k, k + 5), (k + 5, (k + 2) % 5 + 5)]:
            cost[i, j] = cost[j, i] = 1.0
    result = solve(Instance(cost[:, :, None, None]), preset="exact")
    assert result.status == "infeasible"
    assert result.message == "no tour visits every city with the legs that exist"


class Rounded(Profit):
    """Profit in whole numbers, which the terms do not tell."""

    def evaluate(self, instance, tours, stays):
        scores = super().evaluate(instance, tours, stays)
        return attrs.evolve(scores, value=scores.value.round())


@pytest.mark.parametrize("options", [{"preset": "exact"}, {"bound": True}])
def test_it_refuses_an_objective_that_its_terms_describe_only_roughly(options):
    with pytest.raises(InputError, match=r"exact.*Rounded.*only roughly"):
        solve("paper-10-s1", objective=Rounded(), **options)


class Taxed(Objective):
    """It passes on the terms of profit, but not its scores."""

    sense, has_stays = "max", True

    def terms(self, instance):
        return Profit().terms(instance)

    def evaluate(self, instance, tours, stays):
        scores = Profit().evaluate(instance, tours, stays)
        return attrs.evolve(scores, value=scores.value - 0.1 * tours.total(instance.cost))


def test_terms_that_contradict_the_scores_prove_nothing():
    with pytest.raises(PluginError, match="its terms give"):
        solve("road-6-s1", preset="exact", objective=Taxed())


@attrs.define
class Rooted(ConcaveCurves):
    """A stay earns its square root. Only the factor 4 gives the right stays."""

    factor: float

    def earned(self, stays):
        return 50 * np.sqrt(stays)

    def stays_at(self, price):
        return 50**2 / (self.factor * price**2)


@attrs.define
class RootedProfit(Profit):
    factor: float = 4.0

    def describe(self, instance):
        return attrs.evolve(super().describe(instance), curves=Rooted(self.factor))


def test_a_plugins_own_curve_is_proven_only_if_its_stays_fit_its_earnings():
    instance = load("road-4-s1")
    legs = brute_force.all_legs(instance)
    left = instance.horizon - instance.time.take(legs).sum(axis=1)
    profits = 4 * 50 * np.sqrt(left.clip(min=0) / 4) - instance.cost.take(legs).sum(axis=1)
    result = solve(instance, preset="exact", objective=RootedProfit())
    assert (result.status, result.value) == ("optimal", pytest.approx(profits[left >= 0].max()))
    with pytest.raises(InputError, match="Rooted are not concave, or stays_at does not fit"):
        solve(instance, preset="exact", objective=RootedProfit(factor=2.0))


@pytest.mark.parametrize("least_stay", [0, 14])
@pytest.mark.parametrize("size", [5e-6, 5, 5e6])
def test_a_curve_that_levels_off_at_zero_is_concave(size, least_stay):
    cities = {"a": [-size, 0], "b": [size, 9], "c": [2.5, 1], "min_stay": [least_stay, 0]}
    instance = Instance(np.ones((2, 2)), np.ones((2, 2)), horizon=100, city_attributes=cities)
    result = solve(instance, preset="exact", objective="profit:curve=saturating")
    assert (result.status, result.value) == ("optimal", pytest.approx(9 - 2))


@pytest.mark.parametrize("method", ["run", "duals", "ray", "basic_variables"])
@pytest.mark.parametrize("fault", ["none", "noise"])
def test_no_claim_relies_on_highs(monkeypatch, method, fault):
    instance, rng = load("road-5-s1-tight"), np.random.default_rng(0)
    optimum, right = brute_force.optimum(instance), getattr(Highs, method)

    def faulty(highs, *arguments):
        answer = right(highs, *arguments)
        if rng.random() < 0.5:
            return answer
        if method == "run":
            return Status.kSolveError if fault == "none" else Status.kInfeasible
        if fault == "none" or answer is None:
            return None
        return answer[:1] if method == "basic_variables" else rng.normal(answer, 10)

    monkeypatch.setattr(Highs, method, faulty)
    result = solve(instance, preset="exact", solver="exact:warm_start=false")
    assert result.bound >= optimum - 1e-6
    assert result.status != "optimal" or result.value == pytest.approx(optimum)


@pytest.mark.parametrize("objective", ["random", "windows", "rough", "fuzzy-rough"])
def test_other_presets_get_a_bound_for_every_objective(objective):
    name = f"road-8-s1-{objective}"
    result = solve(name, objective=objective, iterations=1, ants=2, bound=True)
    optimum = solve(name, objective=objective, preset="exact")
    assert optimum.status == "optimal"
    assert optimum.value - 1e-6 <= result.bound <= 1.05 * optimum.value


def test_required_stays_that_cannot_fit_are_named():
    instance = load("road-8-s1")
    stays = {**instance.city_attributes, "min_stay": np.full(8, 2.0)}
    instance = instance.replace(city_attributes=stays)
    least = solve(instance, preset="exact", objective="makespan").value
    for horizon in (15.0, least - 1e-3):
        result = solve(instance, preset="exact", horizon=horizon)
        assert result.status == "infeasible"
        assert "the required stays take 16" in result.message
    assert result.details["least_horizon"] == pytest.approx(least)
    assert solve(instance, preset="exact", horizon=least).status == "optimal"


def test_a_horizon_that_the_longest_stays_cannot_fill_is_named():
    instance = load("road-5-s1")
    instance = instance.replace(city_attributes={**instance.city_attributes, "max_stay": [1] * 5})
    result = solve(instance, preset="exact", horizon=1e4, spend_all=True)
    assert result.status == "infeasible"
    assert "the stays cannot fill" in result.message


def test_it_has_no_limit_but_seconds():
    with pytest.raises(InputError, match="--iterations does not apply"):
        solve("paper-10-s1", preset="exact", iterations=5)


def test_the_thread_count_changes_nothing_and_other_users_of_highs_are_left_alone():
    def use_highs():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 3)
        highs.maximize(highs.addBinary())
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    use_highs()
    plans = [solve("road-20-s1", preset="exact", threads=count).plan for count in (1, 2)]
    assert solve(CASES / "near-ties.json", preset="exact").status == "optimal"
    use_highs()
    assert plans[0] == plans[1]
