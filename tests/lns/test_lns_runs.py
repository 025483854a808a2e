"""Budgets, repeatability, and operators from outside."""

import threading

import attrs
import numpy as np
import pytest

from tsp4d_core import InputError, InputWarning, PluginError, load, require_terms, solve, verify
from tsp4d_core.coordinates import CoordinateInstance
from tsp4d_core.kernels import kernel
from tsp4d_core.solving.setup import prepare
from tsp4d_plugins.lns import (
    Acceptance,
    Choice,
    CompiledDestroy,
    Destroy,
    Repair,
    StringRemoval,
    Thresholds,
    draw_below,
    enqueue,
    leg_count,
    operators,
    problem,
)
from tsp4d_plugins.lns.cycles import Cycles
from tsp4d_plugins.lns.workspace import Workspace

INSTANCE = load("road-20-s1-optional-stays-capped-spells")
RULES = {"end": "5", "change_cost": 9, "change_time": 0.2, "cap": {"co2": 900}}
MODES = [
    {"vehicle": "bus", "cost_per_distance": 0.5, "speed": 20},
    {"vehicle": "taxi", "cost_per_distance": 1, "fixed_cost": 2, "speed": 60},
]


def lns(**options):
    return solve(INSTANCE, preset="lns", **RULES | options)


class Stretch(Destroy):
    def destroy(self, run, order):
        first = run.rng.integers(len(order))
        return order[first : first + 3]


class Anywhere(Repair):
    def repair(self, run, order, removed):
        return np.insert(order, run.rng.integers(len(order) + 1, size=len(removed)), removed)


@kernel
def remove_one(search, settings):
    enqueue(search, search.order[draw_below(search, leg_count(search))])


@kernel
def remove_nothing(search, settings):
    search.state.work += 30


class Nothing(CompiledDestroy):
    compiled = remove_nothing


class One(CompiledDestroy):
    compiled = remove_one


@pytest.mark.parametrize(
    ("options", "solver"),
    [
        ({}, "eax"),
        ({"open": True}, "lns"),
        ({"open": True, "local_search": "direct"}, "hybrid"),
        ({"objective": "profit:curve=log"}, "lns"),
        ({"objective": "random"}, "lns"),
        ({"objective": "capped:limit=1e6"}, "eax"),
        ({"objective": "capped:limit=1"}, "lns"),
    ],
)
def test_fast_takes_lns_under_rules_and_hard_limits(options, solver):
    result = solve("road-20-s1-capped-random", preset="fast", iterations=1, **options)
    assert result.config["solver"]["name"] == solver


def test_the_kernels_compiled_ahead_are_those_that_a_run_calls():
    operators.compile_late_kernels()
    lns(tours=5)
    for compiled in (operators.insert_queued, operators.make_moves, operators.load):
        assert len(compiled.signatures) == 1


def test_a_long_plan_is_built_in_parts_with_every_city(monkeypatch):
    monkeypatch.setattr("tsp4d_core.interfaces.run._CELLS_PER_BLOCK", 50)
    result = solve("paper-30-s1", preset="lns", objective="cost", tours=1)
    assert len(result.plan) == 30


def test_a_seed_and_an_iteration_limit_fix_the_plan():
    first = lns(iterations=4, seed=3)
    for threads in (2, 5):
        again = lns(iterations=4, seed=3, seconds=1000, threads=threads)
        assert (again.plan, again.details) == (first.plan, first.details)
    assert [row["tours"] for row in again.history] == [500, 1000, 1500, 2000]
    assert lns(iterations=4, seed=4).details != first.details


def test_each_chain_has_its_own_choice_and_python_stays_on_the_calling_thread():
    threads, choices = set(), set()

    class Remembers(Choice):
        def choose(self, run, batch):
            self.chosen = run.rng.integers(2, size=batch.size)
            return self.chosen, 0 * self.chosen

        def learn(self, run, feedback):
            assert feedback.destroy.tolist() == self.chosen.tolist()
            threads.add(threading.get_ident())
            choices.add(id(self))

    lns(iterations=4, threads=2, choice=Remembers())
    assert (threads, len(choices)) == ({threading.get_ident()}, 3)


@pytest.mark.parametrize("limit", [1, 2, 61, 777, 1777])
@pytest.mark.parametrize("name", ["tours", "evaluations"])
def test_counted_limits_are_met_exactly(name, limit):
    result = lns(**{name: limit})
    assert (getattr(result, name), result.stopped_by) == (limit, name)


def test_a_callback_stops_it():
    result = lns(iterations=1000, callback=lambda run: run.stop())
    assert (result.iterations, result.tours) == (1, 500)


def test_a_warm_start_is_never_lost():
    first = lns(iterations=4)
    assert lns(tours=5, warm_start=first, seed=1).value >= first.value


@pytest.mark.parametrize("windows", [False, True])
def test_sums_and_clocks_kept_move_by_move_equal_those_from_scratch(monkeypatch, windows):
    account, checked = Cycles._account, []

    def compare(cycles, workspace, moves):
        search = workspace.search
        kept = np.append(search.sums, (search.plan.late, search.plan.loss))
        workspace.load(*workspace.plan())
        checked.append(
            np.allclose(kept, np.append(search.sums, (search.plan.late, search.plan.loss)))
        )
        return account(cycles, workspace, moves)

    monkeypatch.setattr(Cycles, "_account", compare)
    lns(iterations=3, windows=windows)
    assert len(checked) > 10
    assert all(checked)


@pytest.mark.parametrize(
    "parts",
    [
        {"destroy": Stretch()},
        {"repair": Anywhere()},
        {"destroy": [Stretch(), One(), "strings"], "repair": ["greedy", Anywhere()]},
    ],
)
def test_outside_operators_improve_the_first_plan(parts):
    result = lns(iterations=2, **parts)
    assert verify(INSTANCE, result).value == result.value > (lns(tours=1).value or -np.inf)
    assert min(result.details["operators"].values()) > 0


def test_an_operator_in_python_gets_few_of_the_moves():
    python, compiled, *_ = (
        lns(iterations=6, destroy=[Stretch(), "strings"]).details["operators"].values()
    )
    assert 0 < python < compiled / 2


def test_overriding_a_compiled_operator_takes_effect():
    calls = []

    class Counted(StringRemoval):
        def destroy(self, run, order):
            calls.append(len(super().destroy(run, order)))
            return order[1:3]

    lns(tours=30, destroy=Counted())
    assert len(calls) == 29
    assert max(calls) > 1


@pytest.mark.parametrize("acceptance", ["annealing", "better", "late:length=7", "record"])
def test_each_acceptance_rule_comes_near_the_others(acceptance):
    best = lns(iterations=6).value
    assert lns(iterations=6, acceptance=acceptance).value >= best - 0.02 * abs(best)


def test_only_accepted_moves_change_the_plan():
    costs = []

    class Never(Acceptance):
        def thresholds(self, run, batch):
            costs.append(batch.recent)
            return Thresholds(margin=-np.inf)

    solve("road-20-s1", preset="lns", objective="cost", acceptance=Never(), tours=140)
    assert sum(map(len, costs)) > 0
    assert len(set(np.concatenate(costs))) == 1


@pytest.mark.parametrize("choice", ["adaptive", "bandit"])
def test_a_learning_choice_passes_over_a_useless_operator(choice):
    options = {"preset": "lns", "objective": "cost"}
    uses = solve(
        "road-60-s1", **options, iterations=10, choice=choice, destroy=[Nothing(), "strings"]
    ).details["operators"]
    useless, useful, *_ = uses.values()
    assert useless < useful / 3


def test_a_choice_is_told_what_each_of_its_moves_did():
    told = []

    class OneAtATime(Choice):
        def choose(self, run, batch):
            return [len(told) % 2], [0]

        def learn(self, run, feedback):
            told.append((*feedback.destroy, *feedback.gain, *feedback.accepted, *feedback.work))

    result = solve(
        "road-20-s1",
        preset="lns",
        objective="cost",
        choice=OneAtATime(),
        acceptance="better",
        tours=41,
    )
    destroys, gains, accepted, work = np.array(told).T
    assert destroys.tolist() == [0, 1] * 20
    assert list(result.details["operators"].values()) == [20, 20, 0, 0, 0, 40, 0]
    assert accepted[gains > 1e-9].all()
    assert not accepted[gains < -1e-9].any()
    assert gains.min() < 0 < work.min()


@attrs.define
class Answers(Destroy):
    answer: object

    def destroy(self, run, order):
        return self.answer


class Forgets(Repair):
    def repair(self, run, order, removed):
        return order


class Sixth(Choice):
    def choose(self, run, batch):
        return [5], [0]


class Undecided(Acceptance):
    def thresholds(self, run, batch):
        return Thresholds(margin=np.nan)


@pytest.mark.parametrize(
    ("part", "fault"),
    [
        ({"destroy": Answers([20])}, "destroy .* a city outside 0 to 19"),
        ({"destroy": Answers([-1])}, "destroy .* a city outside 0 to 19"),
        ({"destroy": Answers([0.5])}, "destroy .* whole numbers"),
        ({"repair": Forgets()}, "repair .* leaves out the required city"),
        ({"choice": Sixth()}, "choice .* destroy operator outside 0 to 4"),
        ({"acceptance": Undecided()}, "acceptance .* must be a number"),
    ],
)
def test_a_faulty_plugin_is_named(part, fault):
    with pytest.raises(PluginError, match=fault):
        lns(iterations=1, **part)


def test_a_role_of_another_solver_is_refused():
    with pytest.raises(InputError, match="pheromone"):
        lns(pheromone="mmas")


def test_a_run_that_ends_in_its_set_up_keeps_the_rules():
    instance, rules = load("map-3000-s1"), {"end": "7", "one_vehicle": True, "objective": "cost"}
    with pytest.warns(InputWarning, match="set-up"):
        result = solve(instance, preset="fast", seconds=1e-6, **rules)
    assert (len(result.plan), result.plan[-1].city) == (3000, "7")
    assert len({stop.vehicle for stop in result.plan[:-1]}) == 1


@pytest.mark.parametrize(
    "rule",
    [
        {},
        {"open": True},
        {"end": "7"},
        {"windows": True},
        {"cap": {"cost": 110}},
        {"objective": "cost", "horizon": 7, "change_cost": 1, "ignore": "optional"},
        {"workday": "0:00-3:00", "horizon": 80},
        {"own": "taxi", "open": True},
        {"objective": "latency", "ignore": "horizon"},
        {"after": ["", "", "5", "", "", "", "3;9", *[""] * 7]},
        {"one_of": ["", "a", "", "a", "", "a", *[""] * 8]},
    ],
)
def test_computed_legs_give_the_value_that_stored_ones_give(monkeypatch, rule):
    rng = np.random.default_rng(0)
    opens = rng.uniform(0, 3, 14)
    columns = {"optional": np.arange(14) % 2, "a": np.full(14, 15.0), "stay": np.full(14, 0.1)}
    columns |= {"opens": opens, "closes": opens + 9} if "windows" in rule else {}
    texts = {key: rule[key] for key in rule.keys() & {"after", "one_of"}}
    options = {key: rule[key] for key in rule.keys() - texts.keys()}
    trip = {"horizon": 12, "city_attributes": columns, "city_texts": texts}
    instance = CoordinateInstance(rng.uniform(0, 50, (14, 2)), modes=MODES, **trip)
    stored = solve(instance, preset="lns", iterations=6, **options)
    monkeypatch.setattr(CoordinateInstance, "_is_small", False)
    monkeypatch.setattr("tsp4d_plugins.lns.problem._MOST_STORED", 0)
    monkeypatch.setattr("tsp4d_plugins.lns.structure._MOST_CITIES", 0)
    monkeypatch.setattr("tsp4d_plugins.lns.cycles._CITIES_TO_WALK", 0)
    monkeypatch.setattr("tsp4d_plugins.rules.workday._MOST_LEGS", 0)
    monkeypatch.setattr("tsp4d_core.coordinates.ComputedLegs.build", None)
    computed = solve(instance.replace(), preset="lns", iterations=6, **options)
    assert verify(instance.replace(), stored).value == pytest.approx(stored.value)
    assert computed.value == pytest.approx(stored.value)
    assert stored.value is not None
    assert (computed.iterations, computed.tours) == (6, 3000)


def test_steppers_that_store_no_legs_write_to_rows_of_their_own():
    setup = prepare("road-8-s1", workday="9:00-17:00")
    terms = require_terms(setup.instance, setup.team.objective, general=True)
    stepper = terms.stepper(setup.instance, stored=False)
    twin = stepper.copy()
    twin.costs[:] = twin.times[:] = 1
    assert (stepper.costs.max(), stepper.times.max()) == (0, 0)


def test_a_run_may_end_between_two_batches_that_the_objective_scores(monkeypatch):
    runs, terms_of, keep = [], problem._terms, Workspace.keep

    def as_a_guide(run):
        runs.append(run)
        return terms_of(run)[0], True

    def keep_and_stop(workspace, *plan):
        if workspace.search.state.reports_all:
            runs[0].stop()
        return keep(workspace, *plan)

    monkeypatch.setattr(problem, "_terms", as_a_guide)
    monkeypatch.setattr(Workspace, "keep", keep_and_stop)
    assert solve("road-20-s1", preset="lns", iterations=5).stopped_by == "request"
