"""The models without a choice of stays."""

import attrs

from tsp4d_core import InputError, Instance, Terms
from tsp4d_plugins.objectives.repairing import RepairingObjective


class Cost(RepairingObjective):
    """Least travel cost: Σ cost over the tour's legs. Model 1A of Khanra et al. (2018)."""

    def describe(self, instance: Instance) -> Terms:
        return Terms(instance.cost_legs)


class Time(RepairingObjective):
    """Least travel time: Σ time over the tour's legs. Model 1B of Khanra et al. (2018)."""

    def pose(self, instance: Instance) -> Instance:
        """A matrix that does not say what it measures holds times."""
        is_bare = instance.origin is not None and instance.origin.measure == "any"
        if is_bare and instance.time_legs is None:
            return instance.replace(time=instance.cost)
        return instance

    def describe(self, instance: Instance) -> Terms:
        if instance.time_legs is None:
            raise InputError("the instance's legs have no times")
        return Terms(instance.time_legs, change_cost=instance.rules.change_time, counts_money=False)


class Makespan(Time):
    """Earliest end of the trip: travel, least stays, changes of vehicle and waiting together."""

    def describe(self, instance: Instance) -> Terms:
        return attrs.evolve(super().describe(instance), makespan=True)
