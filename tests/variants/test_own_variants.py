"""Objectives that a user derives from the built-in ones."""

import attrs
import numpy as np
import pytest

from support import variants
from support.instances import random_instance
from tsp4d_core import Instance, Limit, PluginError, RefusalError, evaluate, load, solve
from tsp4d_plugins.objectives.named import Windows
from tsp4d_plugins.objectives.profit import Profit

# Each city earns 8t − t², so without further rules both stays are 4.
FREE_TRAVEL = Instance(np.zeros((2, 2)), horizon=8, city_attributes={"b": [8, 8], "c": [1, 1]})


class ShortStays(Profit):
    def fit_stays(self, instance, tours, stays):
        return np.minimum(stays, 3)


class Bonus(Profit):
    """The first city earns 4 more an hour, which the terms do not tell."""

    def evaluate(self, instance, tours, stays):
        scores = super().evaluate(instance, tours, stays)
        return attrs.evolve(scores, value=scores.value + 4 * stays[:, 0])


@pytest.mark.parametrize("preset", ["paper", "mmas", "fast"])
def test_rules_in_fit_stays_are_kept(preset):
    result = solve(FREE_TRAVEL, objective=ShortStays(), preset=preset, iterations=2)
    assert [stop.stay for stop in result.plan] == [3, 3]


@pytest.mark.parametrize("options", [{"preset": "exact"}, {"stay": "kkt"}])
def test_what_would_ignore_fit_stays_refuses(options):
    with pytest.raises(RefusalError):
        solve(FREE_TRAVEL, objective=ShortStays(), **options)


def test_the_swarm_follows_an_overridden_evaluate():
    result = solve(FREE_TRAVEL, objective=Bonus(), stay="pso", iterations=1)
    assert [stop.stay for stop in result.plan] == pytest.approx([5, 3], abs=1e-3)


def test_terms_that_ignore_spend_all_refuse_it():
    class Forgetful(Profit):
        def describe(self, instance):
            return attrs.evolve(super().describe(instance), spend_all=False)

    with pytest.raises(RefusalError, match="--spend-all"):
        solve(FREE_TRAVEL, objective=Forgetful(), spend_all=True)


def test_a_limit_that_is_added_to_windows_holds():
    class CappedWindows(Windows):
        def describe(self, instance):
            cap = Limit("co2", instance.require_leg_array("co2"), 35)
            return attrs.evolve(super().describe(instance), limits=(cap,))

    instance = variants.with_variant_data(random_instance(3, 5, missing=0), 3, spread=0)
    free = solve(instance, objective="capped:limit=1e9", preset="fast")
    legs = [(stop.route, stop.vehicle) for stop in free.plan]
    order = [stop.city for stop in free.plan]
    assert free.parts["co2"] > 35
    assert evaluate(instance, order, legs, objective=CappedWindows()).plan is None
    result = solve(instance, objective=CappedWindows(), preset="fast")
    assert result.value == pytest.approx(variants.capped_optimum(instance, 35))


def test_a_faulty_fit_tours_is_blamed_on_the_objective():
    class Loses(Profit):
        def fit_tours(self, instance, tours):
            return tours[:1]

    with pytest.raises(PluginError, match=r"objective .*fit_tours gave 1 tours for 5"):
        solve(load("paper-5-s1"), objective=Loses(), preset="mmas")
