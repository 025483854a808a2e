"""The sum of the arrival times."""

from typing import Any

from tsp4d_core import FloatArray, Instance, Terms
from tsp4d_core.rules import Rule, Step
from tsp4d_plugins.objectives.travel import Time


class TimeSoFar(Rule):
    """Each arrival costs the time that has passed before its leg, and any delay on the way."""

    name = "latency"
    less_is_better = True
    cost_is_money = False
    segment_size = 3

    @staticmethod
    def extend(tables: Any, memory: FloatArray, step: Step) -> tuple[float, float]:
        return step.arrival - step.time, 0.0

    @staticmethod
    def join(
        tables: Any, left: FloatArray, step: Step, right: FloatArray, joined: FloatArray
    ) -> tuple[float, float]:
        """A stretch is its duration, its number of legs, and its cost if it began at time 0."""
        reached = left[0] + step.arrival
        joined[0] = reached + right[0]
        joined[1] = left[1] + 1 + right[1]
        joined[2] = left[2] + left[0] + step.leaves + right[1] * reached + right[2]
        return joined[2], 0.0

    def describe(self, instance: Instance) -> str:
        return ""


class Latency(Time):
    """Least sum of the arrival times: at each city after home, and home again on a closed trip.

    This is the travelling repairman problem. Each stay is as short as allowed. Where the legs
    have only costs, those are their times.
    """

    def pose(self, instance: Instance) -> Instance:
        if instance.time_legs is None:
            instance = instance.replace(time=instance.cost)
        has_rule = any(isinstance(rule, TimeSoFar) for rule, _ in instance.rules.in_force)
        return instance if has_rule else instance.posed(rule=TimeSoFar())

    def describe(self, instance: Instance) -> Terms:
        # The legs' own times are the part of the sum that can guide a search.
        return Terms(super().describe(instance).cost_legs, change_cost=0.0, counts_money=False)
