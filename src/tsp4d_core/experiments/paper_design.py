"""Which runs make up the experiments of Khanra et al. (2018)."""

from collections.abc import Sequence
from typing import Any

import attrs

_MODEL_NAMES = {"cost": "1A", "time": "1B", "profit": "2"}
# The route and the vehicle that each special case keeps.
DIMENSIONS = {
    "4D": (None, None),
    "3D, one route": ("1", None),
    "3D, one vehicle": (None, "1"),
    "2D": ("1", "1"),
}
_TABLE_3_HORIZONS = (140, 160, 180, 183, 186, 200, 220)
_TABLE_4_HORIZONS = {
    20: (300, 350, 400),
    40: (750, 800, 850),
    60: (1000, 1100, 1200),
    100: (1800, 1900, 2000),
}


@attrs.frozen
class Case:
    """One problem."""

    cities: int
    objective: str
    horizon: float | None = None
    dimensions: str = "4D"
    spend_all: bool = False

    @property
    def instance(self) -> str:
        return f"paper-{self.cities}-s1"

    @property
    def model(self) -> str:
        return f"{_MODEL_NAMES[self.objective]} ({self.objective})"

    @property
    def options(self) -> dict[str, Any]:
        route, vehicle = DIMENSIONS[self.dimensions]
        return {
            "objective": self.objective,
            "horizon": self.horizon,
            "spend_all": self.spend_all,
            "route": route,
            "vehicle": vehicle,
        }


@attrs.frozen
class Experiment:
    """The cases of one table. `name` is that of its files."""

    name: str
    title: str
    about: str
    cases: Sequence[Case]


def experiments(quick: bool) -> list[Experiment]:
    sizes = {20: (350,)} if quick else _TABLE_4_HORIZONS
    horizons = range(100, 501, 200 if quick else 20)
    return [
        Experiment(
            "three_cities",
            "Three cities",
            "The three models on the smallest instance, as in the paper's Table 1.",
            _three_models(3, (50,) if quick else (30, 50)),
        ),
        Experiment(
            "ten_cities",
            "Ten cities",
            "The three models, with the horizons of the paper's Table 3.",
            _three_models(10, (180,) if quick else _TABLE_3_HORIZONS),
        ),
        Experiment(
            "sizes",
            "Larger instances",
            "The horizons of the paper's Table 4, and the two models without stays at each size.",
            [case for size, at in sizes.items() for case in _three_models(size, at)],
        ),
        Experiment(
            "dimensions",
            "4D against 3D and 2D",
            "Each model on all legs, on route 1 alone, on vehicle 1 alone and on both, as in the "
            "paper's Tables 5 and 6. Fewer legs can never give a better optimum.",
            [
                attrs.evolve(case, dimensions=dimensions)
                for size, at in ({10: (180,)} if quick else {3: (37,), 10: (160, 180, 200)}).items()
                for case in _three_models(size, at)
                for dimensions in DIMENSIONS
            ],
        ),
        Experiment(
            "figure_5",
            "Profit against the horizon",
            "The paper's Figure 5 shows profit that peaks and then falls. It can fall only if all "
            "of H must be spent, which the paper's swarm always does. Under the model's own rule, "
            "at most H, the optimum never falls.",
            [Case(10, "profit", h, spend_all=rule) for rule in (False, True) for h in horizons],
        ),
    ]


def _three_models(cities: int, horizons: Sequence[float]) -> list[Case]:
    profits = [Case(cities, "profit", horizon) for horizon in horizons]
    return [Case(cities, "cost"), Case(cities, "time"), *profits]
