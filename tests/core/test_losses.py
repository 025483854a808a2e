"""A plan's loss orders it against any plan of its run."""

import numpy as np
import pytest
from scipy.stats import rankdata

from tsp4d_core import Instance, Objective, Scores, Sense, Tours, solve


def objective_of(sense, scale):
    class Late(Objective):
        """Its value is unrelated to the legs' scale, and its violations often tie."""

        def evaluate(self, instance, tours, stays):
            places = tours.order.argsort(axis=1)
            return Scores(scale * tours.total(instance.cost), np.maximum(places[:, 0] - 3, 0))

    Late.sense = sense
    return Late()


@pytest.mark.parametrize("sense", Sense)
@pytest.mark.parametrize("scale", [1e-2, 1, 300, -1])
def test_losses_of_separate_calls_order_by_missing_legs_then_violation_then_value(sense, scale):
    rng = np.random.default_rng(1)
    cost = np.where(rng.random((8, 8)) < 0.15, np.inf, rng.integers(1, 50, (8, 8)))
    orders = [rng.permutation(8) for _ in range(150)]
    alone, together = [], []

    def score_all(run):
        alone.extend(run.score(Tours(order)) for order in orders)
        together.extend(run.score(Tours(orders)).loss)

    instance = Instance(cost)
    solve(instance, objective=objective_of(sense, scale), ants=1, iterations=1, callback=score_all)
    missing = (Tours(orders).along(instance.cost) == np.inf).sum(axis=1)
    keys = [
        (lacks, plan.violation[0], -sense.sign * plan.value[0])
        for lacks, plan in zip(missing, alone, strict=True)
    ]
    losses = [plan.loss[0] for plan in alone]
    assert len({key[:2] for key in keys}) > 6
    assert rankdata(losses, "min").tolist() == [1 + sorted(keys).index(key) for key in keys]
    assert 0 < min(losses) < max(losses) < np.inf
    assert together == sorted(losses)
