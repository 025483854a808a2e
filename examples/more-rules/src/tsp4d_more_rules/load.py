"""A cost that grows with the load."""

import attrs
import numpy as np
from tsp4d_core import FloatArray, InputError, Instance, option
from tsp4d_core.rules import Rule, Step


@attrs.define
class Load(Rule):
    """The traveller collects each city's `pickup`, and every unit on board makes a leg dearer."""

    columns = ("pickup",)
    less_is_better = True
    segment_size = 3

    load_rate: float = option(0.01, "The share of a leg's cost that a unit adds.", at_least=0)

    def tables(self, instance: Instance) -> tuple[FloatArray, float]:
        pickups = np.nan_to_num(instance.city_attributes.get("pickup", np.nan))
        if pickups.ndim == 0 or pickups.min() < 0 or instance.cost.min() < 0:
            raise InputError(
                "the rule load needs the column pickup, and no negative pickup or cost"
            )
        return pickups, self.load_rate

    def memory(self, instance: Instance) -> list[float]:
        return [0.0]  # the load on board

    @staticmethod
    def extend(
        tables: tuple[FloatArray, float], memory: FloatArray, step: Step
    ) -> tuple[float, float]:
        pickups, rate = tables
        memory[0] += pickups[step.tail]
        return rate * memory[0] * step.cost, 0.0

    @staticmethod
    def join(
        tables: tuple[FloatArray, float],
        left: FloatArray,
        step: Step,
        right: FloatArray,
        joined: FloatArray,
    ) -> tuple[float, float]:
        """For speed. A stretch is its pickups, its legs' cost, and load × cost from empty."""
        pickups, rate = tables
        load = left[0] + pickups[step.tail]
        joined[0] = load + right[0]
        joined[1] = left[1] + step.cost + right[1]
        joined[2] = left[2] + load * (step.cost + right[1]) + right[2]
        return rate * joined[2], 0.0
