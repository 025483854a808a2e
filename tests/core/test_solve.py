"""The orchestrator and the assembly, tried with plain components."""

import pickle
import signal

import attrs
import numpy as np
import pytest

from support import CASES
from support.instances import random_instance
from tsp4d_core import (
    AdditiveObjective,
    InputError,
    Interrupted,
    LocalSearch,
    Objective,
    PheromonePolicy,
    PluginError,
    Scores,
    Sense,
    StayTimeOptimizer,
    Terms,
    TourConstructor,
    Tours,
    load,
    parameter,
    solve,
)


class Shuffle(TourConstructor):
    def construct(self, run, trails, count):
        shape = (count, run.instance.size)
        options = run.rng.integers(run.instance.option_count, size=shape)
        return Tours(run.rng.random(shape).argsort(axis=1), options)


@attrs.define
class Counting(PheromonePolicy):
    step: int = parameter(1, "added each iteration", at_least=1)

    def start(self, run):
        self.total = 0

    def update(self, run, trails, colony):
        self.total += self.step
        run.record("total", self.total)


def plain_solve(instance=None, **options):
    defaults = {"constructor": Shuffle(), "pheromone": Counting(), "stay": "kkt"}
    return solve(instance or random_instance(3, 7), **defaults | options)


@pytest.mark.parametrize(
    ("limits", "stopped_by", "tours"),
    [
        ({}, "iterations", 2000),
        ({"iterations": 3, "ants": 4}, "iterations", 12),
        ({"tours": 2050}, "tours", 2050),
        ({"tours": 50, "iterations": 2}, "iterations", 40),
        ({"seconds": 1e-9}, "seconds", 20),
        ({"target": -1e9}, "target", 20),
    ],
)
def test_the_first_limit_ends_the_run_and_a_named_one_drops_the_presets(limits, stopped_by, tours):
    result = plain_solve(**limits)
    assert (result.stopped_by, result.tours) == (stopped_by, tours)


def test_stagnation_counts_iterations_since_the_last_gain():
    result = plain_solve(stagnation=7)
    assert result.iterations == result.improvements[-1].iteration + 1 + 7


def test_a_component_is_copied_for_each_run_and_its_parameters_are_recorded():
    policy = Counting(step=2)
    for _ in range(2):
        result = plain_solve(pheromone=policy, iterations=3, parameters={"pheromone.step": "5"})
        assert [row["total"] for row in result.history] == [5, 10, 15]
    assert (policy.step, vars(policy).get("total")) == (2, None)
    assert result.config["pheromone"]["parameters"] == {"first_trail": "uniform", "step": 5}


class OwnInit(PheromonePolicy):
    def __init__(self, rho=0.5):
        self.rho = rho

    def update(self, run, trails, colony):
        run.record("rho", self.rho)


@attrs.define
class LateField(OwnInit):
    state: list = attrs.field(init=False)

    def __attrs_post_init__(self):
        self.rho = 0.25


@pytest.mark.parametrize("policy", [OwnInit(0.25), LateField()])
def test_state_survives_copies_however_the_class_is_written(policy):
    result = plain_solve(pheromone=pickle.loads(pickle.dumps(policy)), iterations=1)
    assert result.history[0]["rho"] == 0.25


def test_an_objective_that_scores_beyond_its_terms_gets_no_proof():
    class Tolled(AdditiveObjective):
        sense = "min"

        def describe(self, instance):
            return Terms(instance.cost)

        def evaluate(self, instance, tours, stays):
            return Scores(tours.along(instance.cost).max(axis=1))

    with pytest.raises(InputError, match="only roughly"):
        solve("paper-5-s1", objective=Tolled(), preset="exact")


def test_swapping_one_role_does_not_move_the_draws_of_another():
    class Noisy(StayTimeOptimizer):
        def optimize(self, run, tours):
            return run.rng.random(tours.order.shape) * 1e-3

    def orders_built(stay):
        seen = []
        plain_solve(stay=stay, iterations=3, callback=lambda run: seen.append(run.colony))
        return [colony.tours.order[colony.origin.argsort()].tolist() for colony in seen]

    assert orders_built(Noisy()) == orders_built("kkt")


def test_a_colony_is_ranked_with_feasible_plans_first_and_positive_losses():
    def inspect(run):
        colony = run.colony
        feasible = colony[colony.feasible]
        assert colony.feasible[: len(feasible)].all()
        assert feasible.loss == pytest.approx(run.ideal - feasible.value)
        assert (np.diff(colony.loss) >= 0).all()
        assert 0 < colony.loss[0] <= colony.loss[-1] < np.inf
        assert run.trails.levels.shape == (7, 14)

    result = plain_solve(random_instance(3, 7, slack=0.5), iterations=20, callback=inspect)
    assert 0 < result.counts["infeasible"] < result.tours


def test_a_callback_can_stop_the_run_and_its_errors_are_its_own():
    assert plain_solve(callback=lambda run: run.stop()).iterations == 1
    with pytest.raises(ZeroDivisionError):
        plain_solve(callback=lambda run: 1 / 0)


def test_a_warm_start_is_never_lost_and_adapts_to_a_new_horizon():
    earlier = plain_solve(iterations=200)
    assert plain_solve(warm_start=earlier, tours=1, seed=9).value == pytest.approx(earlier.value)
    assert plain_solve(warm_start=earlier, tours=1, horizon=earlier.travel_time).plan is not None
    renamed = random_instance(0, 3).replace(cities=["x", "y", "z"])
    with pytest.raises(InputError, match="warm start: none of its cities"):
        plain_solve(renamed, warm_start=earlier)


def test_ctrl_c_keeps_the_best_plan_and_restores_the_handler():
    def press(run):
        if run.iteration == 5:
            signal.raise_signal(signal.SIGINT)

    before = signal.getsignal(signal.SIGINT)
    with pytest.raises(Interrupted) as caught:
        plain_solve(callback=press)
    assert (caught.value.result.iterations, caught.value.result.status) == (5, "feasible")
    assert signal.getsignal(signal.SIGINT) is before


def test_an_objective_needs_nothing_but_evaluate():
    class Bottleneck(Objective):
        sense = Sense.MAX

        def evaluate(self, instance, tours, stays):
            return Scores(-tours.along(instance.cost).max(axis=1))

    for preset in ("paper", "mmas", "fast"):
        assert solve(CASES / "one-way-ring.json", objective=Bottleneck(), preset=preset).value == -1


def faulty(base, method, function):
    return {base.role: type("Faulty", (base,), {method: function})()}


@pytest.mark.parametrize(
    ("role", "cause"),
    [
        (faulty(TourConstructor, "construct", lambda *_: None), "expected Tours"),
        (faulty(TourConstructor, "construct", lambda *_: Tours([0] * 7)), "every city once"),
        (faulty(TourConstructor, "construct", lambda *_: Tours(range(7))), "asked for 20"),
        (faulty(LocalSearch, "improve", lambda _, run, tours: tours[0]), "given 20"),
        (faulty(StayTimeOptimizer, "optimize", lambda _, run, t: -t.order), "not negative"),
        (faulty(StayTimeOptimizer, "optimize", lambda *_: [1.0]), "shape"),
        (faulty(PheromonePolicy, "update", lambda _, r, t, c: t.fill(np.nan)), "finite"),
        (faulty(PheromonePolicy, "update", lambda _, r, t, c: t.levels * 2), "in place"),
        (faulty(PheromonePolicy, "update", lambda *_: 1 / 0), r"ZeroDivision.*test_solve.py:\d+"),
    ],
)
def test_a_fault_is_blamed_on_its_component(role, cause):
    label = next(iter(role)).replace("_", " ")
    with pytest.raises(PluginError, match=f"^{label} 'Faulty' failed: .*{cause}"):
        plain_solve(**role)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pheromone": "mmsa"}, "did you mean 'mmas'"),
        ({"pheromone": "mmas:rh0=0.1"}, "did you mean 'rho'"),
        ({"pheromone": "mmas:rho"}, "expected key=value"),
        ({"pheromone": "mmas:rho=much"}, "rho must be a number"),
        ({"pheromone": "mmas:rho=nan"}, "finite"),
        ({"pheromone": "mmas:rho=0.1,rho=0.2"}, "twice"),
        ({"pheromone": ""}, "unknown pheromone"),
        ({"pheromone": Shuffle()}, "expected a SPEC or a PheromonePolicy"),
        ({"iteration": 5}, "did you mean 'iterations'"),
        ({"iterations": 0}, "from 1 up"),
        ({"seconds": float("nan")}, "finite"),
        ({"seed": -1}, "seed"),
        ({"ants": 0}, "at least 1"),
        ({"ants": 10**12}, "too many"),
        ({"objective": "cost", "stay": "kkt"}, "--stay does not apply"),
        ({"preset": "ils", "pheromone": "mmas"}, "--pheromone does not apply"),
        ({"preset": "exact", "iterations": 5}, "--iterations does not apply"),
        ({"preset": "exact", "ants": 5}, "ants"),
        ({"route": "4"}, "unknown route"),
        ({"start": "Rome"}, "unknown city"),
    ],
)
def test_an_option_that_cannot_be_used_is_an_error(options, cause):
    with pytest.raises(InputError, match=cause):
        solve("paper-5-s1", **options)


def test_an_objective_without_its_data_is_an_error():
    with pytest.raises(InputError, match="no times"):
        solve(CASES / "two-cities.json", objective="time")


def test_the_special_cases_keep_one_route_or_vehicle_and_the_plan_starts_where_asked():
    result = plain_solve(load("paper-6-s1"), route="2", vehicle="3", start="4")
    assert {(stop.route, stop.vehicle) for stop in result.plan} == {("2", "3")}
    assert result.plan[0].city == result.problem["start"] == "4"
