"""What the built-in objectives share."""

import functools

import numpy as np

from tsp4d_core import AdditiveObjective, BoolArray, Instance, Tours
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
