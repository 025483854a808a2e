"""`fast` under rules that have kernels."""

import numpy as np
import pytest

from support import clocked
from tsp4d_core import Instance, solve
from tsp4d_core.rules import Rule
from tsp4d_plugins.lns import Repair


def solved(case, best, **options):
    """The result of a search that ends once it has reached `best`."""
    limits = {"iterations": 1}
    if best is not None:
        slack = -1e-7 if case.options["objective"] == "profit" else 1e-7
        limits = {"iterations": 25, "target": best + slack}
    return solve(case.instance, preset="fast", **limits, **case.options, **options)


@pytest.mark.parametrize("seed", range(30))
def test_fixed_stays_equal_enumeration(seed):
    case = clocked.random_case(seed)
    best = clocked.optimum(case)
    assert solved(case, best).value == (best and pytest.approx(best))


@pytest.mark.parametrize("seed", range(6))
def test_free_stays_are_no_worse_than_a_grid(seed):
    case = clocked.random_case(
        seed, 3, {"timetable", "windows", "nights"}, "profit", free_stays=True
    )
    best = clocked.optimum(case, grid=0.5)
    result = solved(case, best)
    assert best is None or clocked.value_of_result(case, result) >= best - 1e-6


@pytest.mark.parametrize("rule", ["after", "one_of"])
@pytest.mark.parametrize("others", [(), ("optional", "end")])
def test_a_complete_structure_alone_equals_enumeration(rule, others):
    for seed in range(5):
        case = clocked.random_case(seed, 6, {rule, *others}, "profit")
        best = clocked.optimum(case)
        assert solved(case, best).value == (best and pytest.approx(best)), seed


class Load(Rule):
    """Each city adds its column `q` to a load that must stay from 0 to 10."""

    def tables(self, instance):
        return instance.city_attributes["q"]

    def memory(self, instance):
        return (5.0,)

    @staticmethod
    def extend(added, memory, step):
        load = memory[0] + added[step.head]
        memory[0] = min(max(load, 0.0), 10.0)
        return 0.0, abs(load - memory[0])


def test_a_tight_rule_without_structure_gets_a_plan():
    rng = np.random.default_rng(0)
    added = np.diff([5, 5, *rng.integers(0, 11, 39)])
    points = rng.random((40, 2))
    cost = np.linalg.norm(points[:, None] - points, axis=2)
    instance = Instance(cost, city_attributes={"q": added})
    result = solve(instance, preset="fast", rule=Load(), target=1e9, iterations=10)
    loads = 5 + added[[instance.city_index(stop.city) for stop in result.plan]].cumsum()
    assert 0 <= loads.min() <= loads.max() <= 10


def test_threads_do_not_change_a_run_under_a_plugin_rule():
    rng = np.random.default_rng(0)
    instance = Instance(rng.random((12, 12)), city_attributes={"q": np.resize([3, -3], 12)})
    one, two = (
        solve(instance, preset="fast", rule=Load(), iterations=8, threads=count) for count in (1, 2)
    )
    assert (one.plan, one.details) == (two.plan, two.details)


def test_a_repair_in_python_that_knows_no_rule_cannot_break_one():
    class Anywhere(Repair):
        def repair(self, run, order, removed):
            return run.rng.permutation(np.append(order, removed))

    for rule in ("after", "one_of"):
        case = clocked.random_case(1, 6, {rule}, "cost")
        best = clocked.optimum(case)
        assert solved(case, best, repair=[Anywhere(), "greedy"]).value == best
