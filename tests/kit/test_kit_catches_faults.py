"""Each check fails for a component that has its fault, and says what to change."""

import random
from typing import ClassVar

import attrs
import numpy as np
import pytest

from tsp4d_core import (
    AdditiveObjective,
    Budget,
    Limit,
    LocalSearch,
    Objective,
    PheromonePolicy,
    Preset,
    RefusalError,
    Scores,
    Solver,
    StayTimeOptimizer,
    Terms,
    TourConstructor,
    Tours,
)
from tsp4d_core.roles import LegChoice
from tsp4d_core.testing import checks_for, trials
from tsp4d_core.testing.stand_ins import random_tours

BROKEN = []


def fails(check, words, *, also=()):
    """Declare that a class fails `check` with these words, and no other check but `also`."""

    def declare(plugin):
        name = getattr(plugin, "__name__", words)
        BROKEN.append(pytest.param(plugin, check, words, set(also), id=name))
        return plugin

    return declare


@fails("valid_output", "every city once")
class RepeatsACity(TourConstructor):
    def construct(self, run, trails, count):
        return Tours(np.zeros((count, run.instance.size), dtype=int))


@fails("valid_output", "ZeroDivisionError: division by zero (test_kit_catches_faults.py:")
class Crashes(LocalSearch):
    def improve(self, run, tours):
        return 1 / 0


@fails("valid_output", "accepts none of the kit's problems")
class RefusesAll(LocalSearch):
    def check(self, instance, objective):
        raise RefusalError("never")

    def improve(self, run, tours):
        return tours


@fails("valid_output", "accepts none of the kit's problems")
class RefusesAllAtTheStart(LocalSearch):
    def start(self, run):
        raise RefusalError("never")

    def improve(self, run, tours):
        return tours


@fails("valid_output", "KeyError")
class CrashesInCheck(LocalSearch):
    def check(self, instance, objective):
        instance.leg_attributes["tolls"]

    def improve(self, run, tours):
        return tours


@fails("valid_output", "scored no plan")
class Idle(Solver):
    def solve(self, run):
        pass


@fails("parameters_are_fields", "__init__ takes tries")
class OwnInit(LocalSearch):
    def __init__(self, tries=3):
        self.tries = tries

    def improve(self, run, tours):
        return tours


@fails("same_seed_same_result", "another course")
class UnseededGenerator(PheromonePolicy):
    def update(self, run, trails, colony):
        trails.deposit(colony.tours, np.random.default_rng().random())


@fails("same_seed_same_result", "another course")
class StateOnTheClass(PheromonePolicy):
    seen: ClassVar[list] = []

    def update(self, run, trails, colony):
        self.seen.append(colony)
        trails.fill(len(self.seen))


@fails("any_thread_count", "3 threads")
class OneStreamAThread(TourConstructor):
    def construct(self, run, trails, count):
        batches, seed = {}, run.seeds(1)[0]

        def build(start, stop):
            rng = np.random.default_rng([seed, start])
            batches[start] = random_tours(run.instance, rng, stop - start)

        run.parallel(build, count)
        return Tours.join(batches[start] for start in sorted(batches))


@fails("no_global_random_state", "numpy.random")
class SeedsNumpy(PheromonePolicy):
    def update(self, run, trails, colony):
        np.random.seed(run.seed)  # noqa: NPY002


@fails("no_global_random_state", "state of random", also=["same_seed_same_result"])
class DrawsFromRandom(PheromonePolicy):
    def update(self, run, trails, colony):
        trails.fill(random.random())


@fails("inputs_unchanged", "read-only", also=["valid_output"])
class WritesToTours(LocalSearch):
    def improve(self, run, tours):
        tours.options[:] = 0
        return tours


@fails("inputs_unchanged", "has no setter", also=["valid_output"])
class RebindsTheOrder(LocalSearch):
    def improve(self, run, tours):
        tours.order = tours.order[:, ::-1]
        return tours


@fails("inputs_unchanged", "update changed colony.loss")
class UnlocksTheColony(PheromonePolicy):
    def update(self, run, trails, colony):
        colony.loss.setflags(write=True)
        colony.loss[:] = 1


@fails("inputs_unchanged", "optimize changed tours.order", also=["missing_legs"])
class UnlocksTheTours(StayTimeOptimizer):
    def check(self, instance, objective):
        if instance.spend_all:
            raise RefusalError("it stays nowhere")

    def optimize(self, run, tours):
        tours.order.setflags(write=True)
        tours.order[:] = np.roll(tours.order, 1, axis=1)
        return np.zeros(tours.order.shape)


@fails("inputs_unchanged", "start changed instance.x")
class UnlocksTheInstance(LocalSearch):
    def start(self, run):
        vars(run.instance)["x"] = "left behind"

    def improve(self, run, tours):
        return tours


@fails("inputs_unchanged", "improve changed instance.a", also=["same_seed_same_result"])
class RewritesTheInstance(LocalSearch):
    def improve(self, run, tours):
        run.instance.city_attributes["a"].setflags(write=True)
        run.instance.city_attributes["a"][0] = 0
        return tours


@fails("missing_legs", "put a missing leg into a tour")
class ReversesBlindly(LocalSearch):
    def improve(self, run, tours):
        return Tours(tours.order[:, ::-1], tours.options)


@fails("missing_legs", "every tour that construct built")
class AlwaysOptionZero(TourConstructor):
    def construct(self, run, trails, count):
        return Tours(np.tile(np.arange(run.instance.size), (count, 1)))


@fails("no_feasible_plan", "TypeError")
class NeedsABestValue(PheromonePolicy):
    def update(self, run, trails, colony):
        if run.instance.horizon < 1:
            trails.fill(abs(run.best_value))


@fails("two_cities", "an instance of two cities")
class PicksThreeCities(LocalSearch):
    def improve(self, run, tours):
        run.rng.choice(run.instance.size, 3, replace=False)
        return tours


@fails("negative_profit", "not negative", also=["free_legs"])
class DepositsItsValue(PheromonePolicy):
    def update(self, run, trails, colony):
        feasible = colony[colony.feasible]
        if run.objective.terms(run.instance) is not None:
            trails.deposit(feasible.tours, feasible.value)


@fails("negative_profit", "just negative", also=["free_legs", "any_objective"])
class DividesByItsValue(PheromonePolicy):
    def update(self, run, trails, colony):
        trails.evaporate(0.1)
        trails.deposit(colony.tours, 1 / colony.value)


@fails("free_legs", "RuntimeWarning")
class DividesByWeights(PheromonePolicy):
    def update(self, run, trails, colony):
        trails.fill(1 / trails.take(run.weights))


@fails("plain_tsp", "one route and one vehicle")
class Squeezes(LocalSearch):
    def improve(self, run, tours):
        run.weights.squeeze().min(axis=(2, 3))
        return tours


@fails("any_objective", "objective 'without terms'")
class AssumesTerms(LocalSearch):
    def improve(self, run, tours):
        run.objective.terms(run.instance).priced(1.0)
        return tours


@fails("survives_pickling", "pickling raised")
@attrs.define
class HoldsALambda(PheromonePolicy):
    shape: object = attrs.field(default=lambda loss: 1 / loss, kw_only=True)

    def update(self, run, trails, colony):
        trails.deposit(colony.tours, self.shape(colony.loss))


@fails("any_trails", "trails on candidates")
class IndexesLevelsByLeg(PheromonePolicy):
    def update(self, run, trails, colony):
        trails.levels.reshape(run.instance.cost.shape)[0, 1] += 1


@fails("stays_fit_the_horizon", "is left")
class ForgetsTheTravel(StayTimeOptimizer):
    def optimize(self, run, tours):
        return np.full(tours.order.shape, run.instance.horizon / run.instance.size)


@fails("stays_fit_the_horizon", "--spend-all")
class NeverStays(StayTimeOptimizer):
    def optimize(self, run, tours):
        return np.zeros(tours.order.shape)


@fails("any_rotation", "written from another city")
class MindsTheFirstRow(Objective):
    def evaluate(self, instance, tours, stays):
        return Scores(tours.total(instance.cost), tours.order[:, 0] != instance.home)


@fails("any_batch", "scored alone")
class ScalesByTheBatch(Objective):
    def evaluate(self, instance, tours, stays):
        costs = tours.total(instance.cost)
        return Scores(costs, costs - costs.min())


@fails("terms_agree", "by its terms")
class HidesALimit(Objective):
    def terms(self, instance):
        return Terms(instance.cost, limits=(Limit("time", instance.time, 10.0),))

    def evaluate(self, instance, tours, stays):
        return Scores(tours.total(instance.cost))


@fails("ideal_is_unbeaten", "beats the ideal 1000")
class ModestIdeal(AdditiveObjective):
    def describe(self, instance):
        return Terms(instance.cost)

    def ideal(self, instance):
        return 1000.0


@fails("good_tours_are_kept", "changes a tour that can be feasible")
class MendsWhatIsSound(AdditiveObjective):
    def describe(self, instance):
        return Terms(instance.cost)

    def fit_tours(self, instance, tours):
        return Tours(tours.order[:, ::-1])


@fails("good_tours_are_kept", "one tour for each")
class DropsBadTours(MendsWhatIsSound):
    def fit_tours(self, instance, tours):
        return tours[tours.total(instance.cost) < np.inf]


class Sampler(Solver):
    """Sound, until a subclass changes it."""

    def solve(self, run):
        while True:
            run.score(random_tours(run.instance, run.rng, self.batch(run)))
            run.end_iteration()
            if self.is_done(run):
                return

    def batch(self, run):
        return run.affordable(4)

    def is_done(self, run):
        return run.finished


@fails("keeps_to_limits", "12 tours where the limit was 11")
class WholeBatchesOnly(Sampler):
    def batch(self, run):
        return 4


@fails("keeps_to_limits", "did not stop at the limit tours=11")
class CountsIterationsOnly(Sampler):
    def batch(self, run):
        return 1

    def is_done(self, run):
        return run.iteration >= run.budget.iterations


@fails("keeps_to_limits", "did not stop at the limit iterations=3")
class NeverEndsAnIteration(Solver):
    def solve(self, run):
        while not run.finished:
            run.score(random_tours(run.instance, run.rng, 1))


@fails("keeps_to_limits", "did not stop")
class SpinsWithoutScoring(Sampler):
    def solve(self, run):
        run.score(random_tours(run.instance, run.rng, 1))
        while not run.finished:
            pass


@fails("proofs_are_true", "offers the bound")
class TakesItsBestForABound(Sampler):
    def solve(self, run):
        super().solve(run)
        if run.best_value is not None:
            run.offer_bound(run.best_value)


@fails("proofs_are_true", "says that no plan exists")
class GivesUpWhenAskedForABound(Sampler):
    def bound(self, run):
        run.prove_infeasible("it looks hard")


fails("valid_output", "unknown pheromone 'mmsa'")(Preset(pheromone="mmsa"))
fails("valid_output", "AttributeError")(Preset(budget=lambda instance, _: Budget(instance.sise)))
fails("two_cities", "PicksThreeCities")(Preset(local_search=PicksThreeCities(), stay="kkt"))


@pytest.fixture(autouse=True)
def _little_patience(monkeypatch):
    monkeypatch.setattr(trials, "MOST_CALLS", 60)
    monkeypatch.setattr(trials, "MOST_LATE_CALLS", 10)
    monkeypatch.setattr(trials, "MOST_POLLS", 500)


@fails("serves_declared_rules", "no violation")
class BlindToChanges(Objective):
    supports = frozenset({"one_vehicle"})

    def evaluate(self, instance, tours, stays):
        return Scores(tours.total(instance.cost))


@fails("serves_declared_rules", "stays break")
class BlindToLimits(StayTimeOptimizer):
    supports = frozenset({"stay_limits"})

    def optimize(self, run, tours):
        share = run.objective.time_left(run.instance, tours).clip(min=0) / run.instance.size
        return np.repeat(share[:, None], run.instance.size, axis=1)


@fails("serves_declared_rules", "the bound")
class BoundsAsIfAllWereVisited(Solver):
    supports = frozenset({"optional"})

    def solve(self, run):
        while not run.finished:
            run.score(Tours(np.arange(run.instance.size), counts=run.instance.size))
            if run.team.names["objective"] == "cost":
                run.offer_bound(run.instance.cost.min(axis=(1, 2, 3)).sum())
            run.end_iteration()


@fails("keeps_to_allowed_legs", "not allowed")
class AlwaysTheFirstLeg(LegChoice):
    def choose(self, run, tour, allowed, stays):
        return tour.with_options(0 * tour.options)


@pytest.mark.parametrize(("plugin", "check", "words", "also"), BROKEN)
def test_a_fault_fails_its_own_check(plugin, check, words, also):
    outcomes = [one.run() for one in checks_for(plugin)]
    failures = {outcome.check: outcome for outcome in outcomes if outcome.status == "failed"}
    assert set(failures) == {check, *also}, "\n".join(map(str, failures.values()))
    assert words in failures[check].detail
    assert failures[check].advice in str(failures[check])
    assert len(failures[check].advice) > 40


def test_every_check_has_a_broken_component():
    one_of_each_role = ("cost", "kkt", "frozen", "candidates", "direct", "hybrid", "fast")
    names = {check.name for plugin in one_of_each_role for check in checks_for(plugin)}
    names |= {check.name for check in checks_for("best", role="leg_choice")}
    assert names == {case.values[1] for case in BROKEN}
