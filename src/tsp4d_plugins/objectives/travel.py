"""The models without a choice of stays, and the base of all built-in objectives."""

import functools

import attrs
import numpy as np

from tsp4d_core import AdditiveObjective, BoolArray, InputError, Instance, Terms, Tours
from tsp4d_core.rules import decode, schedule


class RepairingObjective(AdditiveObjective):
    """An additive objective that repairs late tours under windows."""

    def fit_tours(self, instance: Instance, tours: Tours) -> Tours:
        """Reorder the cycles that are late even with the least stays, on quicker legs if needed."""
        terms = self.terms(instance)
        if terms.rules is None or not terms.rules.windows or terms.durations is None:
            return tours
        from tsp4d_plugins.toolkit.schedule.mending import mend  # loads numba

        is_late = functools.partial(self._is_late, instance)
        late = is_late(tours) & ~tours.counted
        if not late.any():
            return tours
        mended = mend(tours[late], terms, is_late)
        rows = np.where(late, len(tours) + late.cumsum() - 1, np.arange(len(tours)))
        return Tours.join([tours, mended])[rows]

    def _is_late(self, instance: Instance, tours: Tours) -> BoolArray:
        plans = decode(instance, self, tours)
        least = plans.visited * instance.rules.min_stay
        return ~(schedule(instance, self.terms(instance), plans, least).lateness <= 0)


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
