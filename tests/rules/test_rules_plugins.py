"""Plugins under rules: what they get, what is refused, and what is never proven."""

import attrs
import numpy as np
import pytest
from scipy.optimize import minimize

from support.rules import random_problem
from tsp4d_core import (
    AdditiveObjective,
    InputError,
    Instance,
    Objective,
    PluginError,
    RefusalError,
    Scores,
    Sense,
    Solver,
    StayCurves,
    StayValue,
    Terms,
    Tours,
    evaluate,
    load,
    solve,
    verify,
)
from tsp4d_core.rules import ALL_RULES, Allocation, ConcaveCurves
from tsp4d_plugins import Profit, RandomTimes

SMALL = load("paper-4-s1")
OPTIONAL = load("paper-4-s1-optional")
FREE_TRAVEL = Instance(np.zeros((2, 2)), horizon=10, city_attributes={"b": [3, 4], "c": [1, 1]})


class Roots(ConcaveCurves):
    def __init__(self, b):
        self.b = b

    def earned(self, stays):
        return self.b * np.sqrt(stays)

    def stays_at(self, price):
        return np.where(price > 0, (self.b / (2 * price)) ** 2, np.inf)


class RootTotal(StayCurves):
    def total(self, stays):
        return (self.slope * np.sqrt(stays)).sum(axis=-1)


class SolvedRootTotal(RootTotal):
    def stays_at(self, price):
        return (self.slope / (2 * price)) ** 2


def with_curves(make):
    class Own(Profit):
        def describe(self, instance):
            terms = super().describe(instance)
            return attrs.evolve(terms, curves=make(terms.curves))

    return Own()


OWN_CURVES = [
    lambda old: Roots(old.slope),
    lambda old: SolvedRootTotal(old.base, old.slope, old.curvature),
]


@pytest.mark.parametrize("make", OWN_CURVES)
@pytest.mark.parametrize("windows", [False, True])
def test_a_plugins_curve_gets_exact_stays(make, windows):
    hours = {"closes": [10, 10]} if windows else {}
    instance = FREE_TRAVEL.replace(city_attributes={**FREE_TRAVEL.city_attributes, **hours})
    result = evaluate(instance, [0, 1], objective=with_curves(make))
    # The stays are as 3² to 4², and earn √10 · √(3² + 4²).
    assert [stop.stay for stop in result.plan] == pytest.approx([3.6, 6.4], rel=1e-4)
    assert result.value == pytest.approx(5 * np.sqrt(10), rel=1e-9)
    assert sum(stop.details["returns"] for stop in result.plan) == pytest.approx(result.value)


@pytest.mark.parametrize("options", [{"preset": "exact"}, {"stay": "kkt"}, {"bound": True}])
def test_an_overridden_total_is_never_taken_for_the_quadratic(options):
    objective = with_curves(lambda old: RootTotal(old.base, old.slope, old.curvature))
    with pytest.raises(RefusalError, match="RootTotal"):
        solve(FREE_TRAVEL, objective=objective, **options)


@pytest.mark.parametrize("preset", ["paper", "mmas"])
def test_an_overridden_total_is_searched_by_its_own_values(preset):
    objective = with_curves(lambda old: RootTotal(old.base, old.slope, old.curvature))
    result = solve(FREE_TRAVEL, objective=objective, preset=preset, iterations=1)
    assert result.value == pytest.approx(5 * np.sqrt(10), rel=1e-6)
    assert (result.status, result.ideal) == ("feasible", None)


def test_terms_with_their_own_stay_value_prove_nothing():
    class Halved(Terms):
        @property
        def stay_value(self):
            return StayValue(attrs.evolve(self.curves, slope=self.curves.slope / 2))

    class Own(Profit):
        def describe(self, instance):
            terms = super().describe(instance)
            return Halved(terms.costs, terms.durations, terms.curves, terms.horizon)

    with pytest.raises(RefusalError, match="roughly"):
        solve(SMALL, objective=Own(), preset="exact")


def test_a_method_replaced_on_one_object_proves_nothing():
    objective = Profit()
    objective.time_left = lambda instance, tours: np.full(len(tours), 99.0)
    with pytest.raises(RefusalError, match="roughly"):
        solve(SMALL, objective=objective, preset="exact")


@pytest.mark.parametrize("c", [1e-9, 1e-13, 1e-17, 1e-200, 1e-320])
@pytest.mark.parametrize("objective", ["windows", "profit"])
@pytest.mark.parametrize("limits", [{}, {"max_stay": [11, 11]}])
def test_nearly_straight_curves(c, objective, limits):
    columns = {"b": [5, 8], "c": [c, 1], "opens": [0, 0], "closes": [12, 12], **limits}
    instance = Instance(np.ones((2, 2)), np.ones((2, 2)), horizon=12, city_attributes=columns)
    result = evaluate(instance, [0, 1], objective=objective)
    assert [stop.stay for stop in result.plan] == pytest.approx([8.5, 1.5])
    assert result.value == pytest.approx(50.25)
    assert result.value < result.ideal < 100


def test_windowed_serves_any_objective_with_windows():
    class Own(AdditiveObjective):
        sense, has_stays = Sense.MAX, True

        def describe(self, instance):
            return Profit().describe(instance)

    instance = load("paper-4-s1-windows")
    own = solve(instance, objective=Own(), windows=True, stay="windowed", iterations=2)
    plan = [stop.city for stop in own.plan], [(stop.route, stop.vehicle) for stop in own.plan]
    assert own.value == pytest.approx(evaluate(instance, *plan, objective="windows").value)


def test_the_curve_table_holds_the_best_stays():
    rng = np.random.default_rng(1)
    b, least = rng.uniform(1, 9, 6), rng.uniform(0, 1, 6)
    for curves in (Roots(b), StayCurves(b, b, rng.uniform(0, 2, 6).round())):
        allocation = Allocation(curves, least, least + 3)
        table = allocation.table
        for time in np.linspace(least.sum(), least.sum() + 18, 7):
            best = minimize(
                lambda stays, curves=curves: -curves.total(stays),
                least,
                bounds=list(zip(least, least + 3, strict=True)),
                constraints={"type": "ineq", "fun": lambda stays, time=time: time - stays.sum()},
                tol=1e-12,
            )
            exact = allocation.share(np.array([time]), np.ones((1, 6), bool))[0]
            listed = np.array([np.interp(time, table.stays.sum(axis=0), s) for s in table.stays])
            assert curves.total(exact)[0] == pytest.approx(-best.fun, abs=1e-7)
            assert curves.total(listed) == pytest.approx(-best.fun, abs=1e-6)


class Released(Solver):
    """It scores one tour, and knows of no rule."""

    def solve(self, run):
        run.score(Tours(np.arange(run.instance.size)))
        run.end_iteration()


class Longest(Objective):
    def evaluate(self, instance, tours, stays):
        return Scores(tours.along(instance.cost).max(axis=1))


class Bonus(RandomTimes):
    def evaluate(self, instance, tours, stays):
        return super().evaluate(instance, tours, stays)


@pytest.mark.parametrize(
    ("options", "name"),
    [({"solver": Released()}, "Released"), ({"objective": Longest()}, "Longest")],
)
def test_a_released_plugin_is_refused_a_flag_and_a_column(options, name):
    with pytest.raises(RefusalError, match=f"{name}.*cannot serve .*--open"):
        solve(OPTIONAL, open=True, **options)
    with pytest.raises(RefusalError, match=f"{name}.*--ignore optional"):
        solve(OPTIONAL, **options)
    result = solve(OPTIONAL, ignore="optional", iterations=1, **options)
    assert result.problem["ignore"] == ["optional"]
    assert "rules" not in result.problem


def test_a_built_in_that_cannot_serve_a_column_is_refused():
    with pytest.raises(RefusalError, match=r"'legs'.*--ignore optional"):
        solve(OPTIONAL, local_search="legs")


def test_an_objective_without_terms_is_refused_a_horizon_that_binds():
    instance = Instance(np.ones((3, 3)), np.ones((3, 3)), horizon=2)
    with pytest.raises(InputError, match=r"Longest.*--ignore horizon"):
        solve(instance, objective=Longest())


def test_a_subclass_that_scores_for_itself_must_declare_again():
    instance = load("paper-4-s1-random")
    assert solve(instance, objective="random", open=True, iterations=1).plan[-1].route is None
    with pytest.raises(RefusalError, match="--open"):
        solve(instance, objective=Bonus(), open=True)
    with pytest.raises(RefusalError, match=r"'random' cannot serve.*opening hours"):
        solve("paper-4-s1-random-windows", objective="random")


def test_an_objective_that_reads_a_column_itself_does_not_count_it_twice():
    class WithService(Profit):
        def describe(self, instance):
            terms = super().describe(instance)
            service = instance.city_attributes["service"][:, None, None, None]
            return attrs.evolve(terms, durations=terms.durations + service)

    class Aware(WithService):
        supports = ALL_RULES

    instance = FREE_TRAVEL.replace(city_attributes={"b": [3, 4], "service": [1, 2]})
    with pytest.raises(RefusalError, match=r"WithService.*--ignore service"):
        evaluate(instance, [0, 1], objective=WithService())
    assert evaluate(instance, [0, 1], objective=WithService(), ignore="service").value == 28
    assert evaluate(instance, [0, 1], objective=Aware()).value == 3 * 1 + 4 * 2


def test_the_objective_windows_hides_no_newer_rule_from_a_released_plugin():
    instance = load("paper-4-s1-daily")
    with pytest.raises(RefusalError, match=r"Released.*cannot serve.*--daily"):
        solve(instance, objective="windows", daily=True, solver=Released())
    result = evaluate(instance, range(4), objective="windows", daily=True)
    assert "daily" in result.problem["rules"]


def test_a_solver_that_knows_of_rules_is_refused_a_column():
    class Aware(Released):
        supports = frozenset({"open"})

    with pytest.raises(RefusalError, match=r"Aware.*--ignore optional"):
        solve(OPTIONAL, solver=Aware())


def test_a_plan_that_leaves_out_a_required_city_is_the_solvers_fault():
    class Lazy(Solver):
        supports = ALL_RULES

        def solve(self, run):
            run.score(Tours([0, 1, 2, 3], counts=2, closed=False))

    with pytest.raises(PluginError, match=r"Lazy.*leaves out '3'"):
        solve(SMALL, solver=Lazy(), open=True)


def test_terms_in_an_unknown_unit_must_say_what_a_change_costs():
    class Doubled(AdditiveObjective):
        fee = None

        def describe(self, instance):
            return Terms(2 * instance.cost, change_cost=self.fee)

    class Told(Doubled):
        fee = 14

    with pytest.raises(RefusalError, match="change_cost"):
        solve(SMALL, objective=Doubled(), change_cost=7)
    results = [evaluate(SMALL, range(4), objective=o, change_cost=7) for o in (Told(), "cost")]
    assert results[0].value == pytest.approx(2 * results[1].value)


@pytest.mark.parametrize("objective", ["fuzzy", "random"])
def test_certain_data_make_uncertain_objectives_plain_profit(objective):
    for seed in range(12):
        problem = random_problem(seed, objective="profit", windows=None)
        data, problem.curve = problem.instance, "log"
        same = {
            f"{key}_{end}": data.leg_arrays()[key]
            for key in ("cost", "time")
            for end in ("low", "high")
        }
        data = data.replace(
            leg_attributes={**data.leg_attributes, **same, "time_sd": np.zeros(data.cost.shape)}
        )
        options = problem.keywords | {"objective": f"{objective}:curve=log"}
        result = solve(data, preset="mmas", iterations=3, **options)
        if result.plan is not None:
            assert problem.rescore(result) == pytest.approx(result.value), seed
            assert verify(data, result).value == result.value
