"""The exact preset under rules with kernels, also those of which it knows nothing."""

import itertools
from unittest import mock

import attrs
import numpy as np
import pytest

from support import clocked
from support.enumeration import mirrored
from tsp4d_core import AdditiveObjective, Instance, PluginError, Terms, solve
from tsp4d_core.rules import Cut, Rule
from tsp4d_core.solving import prepare
from tsp4d_plugins.exact import labelling
from tsp4d_plugins.toolkit.rule_cuts import group_cuts, precedence_cuts

# The tree alone; and beams that start too narrow and get their bounds from the root.
METHODS = ("labelling=false", "branching=none")
NARROW_FIRST = [
    labelling.Stage(*sizes, 3, 10**5, 1, 2) for sizes in ((4, 1), (12, 0), (10**6, 10**5))
]


def assert_proves(instance, optimum, method, **options):
    bounds = []
    solver = f"exact:warm_start=false,{method}"
    with mock.patch.multiple(
        labelling, STAGES_FOR_RULES=NARROW_FIRST, STAGES_FOR_WINDOWS=NARROW_FIRST
    ):
        result = solve(
            instance,
            preset="exact",
            solver=solver,
            callback=lambda r: bounds.append(r.bound),
            **options,
        )
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.value == pytest.approx(optimum, abs=1e-6)
    sign = 1 if result.sense == "max" else -1
    assert optimum is None or all(sign * (b - optimum) > -1e-6 for b in bounds if b is not None)


@pytest.mark.parametrize("seed", range(25))
def test_it_equals_enumeration_under_old_and_new_rules(seed):
    case = clocked.random_case(seed, size=4 + seed % 2)
    optimum = clocked.optimum(case)
    for method in METHODS[seed % 2 :]:
        assert_proves(case.instance, optimum, method, **case.options)


@pytest.mark.parametrize("seed", range(6))
def test_free_stays_under_a_rule_of_the_clock_get_a_bound(seed):
    case = clocked.random_case(seed, 3, {"timetable", "windows"}, "profit", free_stays=True)
    result = solve(case.instance, preset="exact", solver="exact:warm_start=false", **case.options)
    if (on_grid := clocked.optimum(case, grid=1.0)) is not None:
        assert result.bound >= on_grid - 1e-6
        assert result.status != "optimal" or result.value >= on_grid - 1e-6
        assert "stays are free" in result.details["proof_limit"]


class Moody(Rule):
    """It sees the option, the direction and the last vehicle, and more memory can be better."""

    def tables(self, instance):
        return np.random.default_rng(0).integers(0, 12, (3, instance.size, instance.size, 2)) * 1.0

    def memory(self, instance):
        return (0.0,)

    @staticmethod
    def extend(tables, memory, step):
        toll = tables[int(memory[0]), step.tail, step.head, step.option]
        memory[0] = (memory[0] + step.head + step.option) % 3
        return 0.37 * toll, toll == 11

    @staticmethod
    def finish(tables, memory, step):
        return 5.0 * (step.vehicle == 0), 0.0


class OffPeak(Rule):
    """A later arrival can cost less."""

    uses_clock, cost_is_money = True, False

    @staticmethod
    def extend(tables, memory, step):
        return 2 * (-step.arrival % 7), 0.0


def with_moody(case, order, vehicles):
    tables, mood, cost = Moody().tables(case.instance), 0, 5.0 * (vehicles[-1:] == (0,))
    for (tail, head), vehicle in zip(clocked.steps_of(case, order), vehicles, strict=True):
        toll, mood = tables[mood, tail, head, vehicle], (mood + head + vehicle) % 3
        cost += np.inf if toll == 11 else 0.37 * toll
    return cost


def with_off_peak(case, order, vehicles):
    legs = [(*step, v) for step, v in zip(clocked.steps_of(case, order), vehicles, strict=True)]
    arrivals, _ = clocked._clock(case, order, legs, case.column("min_stay", 0)[list(order)])
    return sum(2 * (-arrival % 7) for arrival in arrivals)


@pytest.mark.parametrize("seed", range(24))
def test_an_unknown_rule_never_causes_a_false_proof(seed):
    rule, extra = [(Moody, with_moody), (OffPeak, with_off_peak)][seed % 2]
    others = [set(), {"open"}, {"optional"}, {"windows"}, {"changes", "end"}, {"windows", "open"}]
    objective = ["cost", "makespan" if rule is OffPeak else "profit"][seed // 12]
    case = clocked.random_case(seed, 5, others[seed // 2 % 6], objective)
    case.instance = mirrored(case.instance)
    sign, losses = -1 if objective == "profit" else 1, [np.inf]
    for plan in clocked.plans(case):
        if (value := clocked.true_value(case, *plan)) is not None:
            losses.append(sign * value + extra(case, *plan))
    optimum = sign * min(losses) if min(losses) < np.inf else None
    for method in METHODS[seed % 3 > 0 :]:
        assert_proves(case.instance, optimum, method, rule=rule(), **case.options)


@pytest.mark.parametrize("others", [set(), {"optional"}, {"windows"}])
def test_free_stays_are_proven_under_a_rule_with_a_cost(others):
    case = clocked.random_case(3, 3, others, "profit", free_stays=True)
    result = solve(case.instance, preset="exact", rule=Moody(), **case.options)
    values = (
        (clocked.best_on_grid(case, *p, 0.5), with_moody(case, *p)) for p in clocked.plans(case)
    )
    on_grid = max(value - cost for value, cost in values if value is not None)
    assert result.status == "optimal"
    assert on_grid - 1e-6 <= result.value <= on_grid + 0.5


def test_a_stay_that_earns_nothing_may_still_avoid_a_rules_cost():
    cities = {"a": [0, 20], "b": [0, 0], "c": [1e-3, 1e-3], "max_stay": [6, 6]}
    instance = Instance(np.ones((2, 2)), np.ones((2, 2)), horizon=20, city_attributes=cities)
    result = solve(instance, preset="exact", rule=OffPeak())
    assert result.bound >= 20 - 2 - 2e-3 * 6**2  # both arrivals at a multiple of 7


class Tolled(AdditiveObjective):
    """It has a price for changes, which counts only under the rule of changes."""

    def describe(self, instance):
        return Terms(instance.cost, change_cost=50.0)


def test_changes_are_free_without_their_rule():
    case = clocked.random_case(1, 5, {"after"}, "cost")
    assert_proves(case.instance, clocked.optimum(case), "labelling=true", objective=Tolled())


@pytest.mark.parametrize("rules", [{"after"}, {"after", "optional"}, {"one_of", "optional"}])
def test_the_cuts_of_rules_cut_off_their_point_and_no_plan(rules):
    rng, count = np.random.default_rng(0), 0
    for seed in range(8):
        case = clocked.random_case(seed, 7, rules, "cost")
        instance = prepare(case.instance, preset="exact", **case.options).instance
        orders = [(0, *p) for n in range(1, 7) for p in itertools.permutations(range(1, 7), n)]
        orders = [np.array(order) for order in orders if clocked.is_allowed_order(case, order)]
        flows = np.zeros((7, 7))
        for _ in range(2):
            cycles = (
                np.split(rng.permutation(7), [2 + rng.integers(4)])
                if "one_of" in rules
                else [rng.permutation(7)]
            )
            for cycle in cycles:
                flows[cycle, np.roll(cycle, -1)] += 0.5
        for cut in [*precedence_cuts(instance, flows), *group_cuts(instance, flows)]:
            assert (cut.weights * flows).sum() < cut.at_least
            assert all(
                cut.weights[o, np.append(o[1:], 0)].sum() >= cut.at_least for o in orders[::7]
            )
            count += 1
    assert count


def test_precedence_cuts_raise_the_root_bound():
    rng, names = np.random.default_rng(0), [str(city) for city in range(14)]
    after = ["" if city < 5 else str(city - 4) for city in range(14)]
    instance = Instance(rng.integers(1, 99, (14, 14)), cities=names, city_texts={"after": after})
    root = "exact:warm_start=false,labelling=false,branching=none,rule_cuts="
    without, raised = (
        solve(instance, preset="exact", solver=root + on).bound for on in ("false", "true")
    )
    assert without < raised <= solve(instance, preset="exact").value


def test_a_tour_of_groups_with_no_home_is_proven():
    rng = np.random.default_rng(0)
    cost, groups = rng.integers(1, 99, (27, 27)), np.arange(27).reshape(3, 9)
    names = {"one_of": [str(city // 9) for city in range(27)]}
    result = solve(Instance(cost, city_texts=names, has_home=False), preset="exact")
    tours = (tour for a, b, c in itertools.product(*groups) for tour in ([a, b, c], [a, c, b]))
    optimum = min(cost[tour, np.roll(tour, -1)].sum() for tour in tours)
    assert (result.status, result.value) == ("optimal", optimum)


@attrs.define
class Overcutting(Rule):
    def cuts(self, instance, flows):
        yield Cut(np.ones(flows.shape), instance.size + 1)


def test_a_cut_that_rules_out_a_valid_plan_is_blamed_on_its_rule():
    with pytest.raises(PluginError, match=r"overcutting.*rules out a plan"):
        solve("road-20-s1", preset="mmas", iterations=1, bound=True, rule=Overcutting())
