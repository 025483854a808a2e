"""A thin face on the simplex solver of HiGHS, which checks every status."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import highspy
import numpy as np

from tsp4d_core import FloatArray, IntArray

Status: TypeAlias = highspy.HighsModelStatus
OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "solver": "simplex",
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-8,
}
BASIC, AT_LOWER = highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kLower
_ERROR = highspy.HighsStatus.kError


class Highs:
    """One LP to minimise. About every 100 pivots, it asks whether it `must_stop`."""

    def __init__(self, must_stop: Callable[[], bool]) -> None:
        def ask(_kind: Any, _message: str, _output: Any, answer: Any, _data: Any) -> None:
            answer.user_interrupt = must_stop()

        self._highs: Any = highspy.Highs()
        for name, value in OPTIONS.items():
            self.call("setOptionValue", name, value)
        self.call("setCallback", ask, None)
        self.call("startCallback", highspy.cb.HighsCallbackType.kCallbackSimplexInterrupt)

    def call(self, method: str, *arguments: Any) -> Any:
        """Call a method of `highspy.Highs`. A warning only says that tiny entries were dropped."""
        answer = getattr(self._highs, method)(*arguments)
        if isinstance(answer, highspy.HighsStatus) and answer == _ERROR:
            raise RuntimeError(f"HiGHS refused {method}")
        return answer

    def run(self, pivots: int, seconds: float, enough: float) -> Status:
        """Go on from the last basis, within these limits or until the objective is `enough`."""
        self.call("setOptionValue", "objective_bound", enough)
        self.call("setOptionValue", "simplex_iteration_limit", pivots)
        seconds = self._highs.getRunTime() + max(min(seconds, 1e9), 0.0)
        self.call("setOptionValue", "time_limit", seconds)
        # HiGHS keeps one pool of threads for all its users, who may want other sizes.
        highspy.Highs.resetGlobalScheduler(False)
        result = self._highs.run()
        highspy.Highs.resetGlobalScheduler(False)
        return Status.kSolveError if result == _ERROR else self._highs.getModelStatus()

    def set_basis(self, columns: list[Any], rows: list[Any]) -> None:
        """Start from these statuses. HiGHS repairs them if they are no basis."""
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status, basis.alien = columns, rows, True
        self.call("setBasis", basis)

    def basic_variables(self) -> IntArray | None:
        """The columns in the basis, and its rows as −1 − row."""
        status, basic = self._highs.getBasicVariables()
        return None if status == _ERROR else basic

    def duals(self, unit: float) -> FloatArray | None:
        solution = self._highs.getSolution()
        return np.array(solution.row_dual) * unit if solution.dual_valid else None

    def ray(self) -> FloatArray | None:
        """Multipliers for the rows that show the LP to be infeasible."""
        status, has_ray, ray = self._highs.getDualRay()
        return ray / np.abs(ray).max() if status != _ERROR and has_ray and ray.any() else None
