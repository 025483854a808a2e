"""The search on made-up losses, where it is known what matters."""

import math
import types

import numpy as np
import pytest

from tsp4d_core import Range
from tsp4d_core.tuning.dimensions import Dimension
from tsp4d_core.tuning.importance import importance
from tsp4d_core.tuning.racing import Search

DIMENSIONS = [
    Dimension("width", "solver.width", Range(0.001, 1, log=True), default=0.5),
    Dimension("mode", "solver.mode", ("a", "b"), default=0),
    *(Dimension(name, f"solver.{name}", Range(0, 1), default=0.5) for name in "xyz"),
]
SPACE = types.SimpleNamespace(
    dimensions={one.name: one for one in DIMENSIONS},
    default={one.name: one.default for one in DIMENSIONS},
    draw=lambda pick: {one.name: pick(one) for one in DIMENSIONS},
)


@pytest.mark.parametrize(
    ("name", "loss"),
    [
        ("width", lambda setting: 50 * abs(math.log(setting["width"] / 0.03))),
        ("mode", lambda setting: 100 * (setting["mode"] == 0) + 20 * setting["x"]),
    ],
)
def test_the_planted_number_or_choice_matters_most(name, loss):
    rng = np.random.default_rng(0)

    def evaluate(pairs):
        return [100 + loss(candidate.setting) + rng.uniform(0, 12) for candidate, _ in pairs]

    search = Search(SPACE, evaluate, instances=3, runs=100, seed=0)
    assert loss(search.find_best().setting) < 20
    assert importance(DIMENSIONS, search.standings.candidates)[name] > 0.7
