"""A control for the stay optimizers."""

import numpy as np

from tsp4d_core import FloatArray, Run, StayTimeOptimizer, Tours
from tsp4d_core.rules import EVERY_RULE


class Equal(StayTimeOptimizer):
    """Equal stays, as a control: tᵢ = time left / N in every city."""

    supports = EVERY_RULE

    def optimize(self, run: Run, tours: Tours) -> FloatArray:
        instance, objective = run.instance, run.objective
        share = objective.time_left(instance, tours).clip(min=0) / tours.counts
        return objective.fit_stays(instance, tours, np.repeat(share[:, None], instance.size, 1))
