"""The cost of nights away."""

from __future__ import annotations

from typing import ClassVar

import attrs
import numpy as np

from tsp4d_core import FloatArray, Instance, option
from tsp4d_core.rules import Rule, Step, Structure


@attrs.define
class Nights(Rule):
    """Each midnight before the end of the trip adds to its cost."""

    less_is_better = True
    example: ClassVar = {"night_cost": 10}

    night_cost: float = option(0.0, "The cost of each night away.", metavar="C", at_least=0)

    def tables(self, instance: Instance) -> tuple[float, float]:
        return float(self.night_cost), instance.day

    @staticmethod
    def finish(tables: tuple[float, float], memory: FloatArray, step: Step) -> tuple[float, float]:
        cost, day = tables
        return cost * max(np.ceil(step.ends / day - 1e-9) - 1, 0.0), 0.0

    def structure(self, instance: Instance) -> Structure:
        return Structure(binds_horizon=True)

    def describe(self, instance: Instance) -> str:
        return f"{self.night_cost:g} a night"
