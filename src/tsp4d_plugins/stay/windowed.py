"""Exact stays under opening hours."""

from tsp4d_core import FloatArray, Instance, Objective, Run, StayTimeOptimizer, Tours
from tsp4d_core.rules import EVERY_RULE
from tsp4d_plugins.stay.optimal import optimal_stays
from tsp4d_plugins.toolkit.schedule.window_stays import require_windows


class Windowed(StayTimeOptimizer):
    """The best stays under windows.

    They follow the price of time λ as with `kkt`, but λ changes wherever an opening or closing
    time binds. With one spell per city and quadratic curves, those places are found by splitting
    the tour at the most violated one, as for resource allocation with nested bounds (van der
    Klauw, Gerards and Hurink, 2017). Otherwise a dynamic program over the opening and closing
    times finds them, and chooses the spells. It needs concave curves.
    """

    supports = EVERY_RULE - {"clock"}

    def check(self, instance: Instance, objective: Objective) -> None:
        require_windows(instance, objective)

    def optimize(self, run: Run, tours: Tours) -> FloatArray:
        return optimal_stays(run.instance, run.objective, tours)
