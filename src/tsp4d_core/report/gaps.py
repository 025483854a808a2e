"""Turn values into gaps, which mean the same on every instance."""

import enum
import math
from collections.abc import Sequence
from typing import Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from tsp4d_core.model import FloatArray
from tsp4d_core.model.gap import SAME_VALUE, gap_unit
from tsp4d_core.report.records import Goal, Reference, RunRecord

Effort = Literal["tours", "seconds", "evaluations"]

# Sums taken in another order differ in their last bits, which must not count as a win.
GAP_DECIMALS = 7
_PROOF_TOLERANCE = 1e-6


class Target(enum.StrEnum):
    """What a gap is measured to."""

    OPTIMUM = "proven optimum"
    BOUND = "proven bound"
    BEST_KNOWN = "best known"
    BEST_SEEN = "best seen"


@attrs.frozen
class GapBasis:
    """How values on one instance become gaps: gap = 100 * (shortfall from `value`) / `unit`."""

    goal: Goal
    target: Target
    value: float
    unit: float
    has_ceiling: bool
    rounding: float

    def signed_gaps(self, values: ArrayLike) -> FloatArray:
        """Gaps in percent, negative for values that beat the target."""
        pair = (self.value, values) if self.goal.maximize else (values, self.value)
        return np.asarray(100 * np.subtract(*pair) / self.unit)

    def gaps(self, values: ArrayLike) -> FloatArray:
        """Gaps in percent, never negative."""
        return np.asarray(np.maximum(self.signed_gaps(values), 0.0)).round(GAP_DECIMALS)

    def value_at(self, gap: float) -> float:
        """The value that has this gap."""
        shortfall = gap * self.unit / 100
        return self.value - shortfall if self.goal.maximize else self.value + shortfall

    def gaps_after(self, run: RunRecord, effort: Effort, amounts: ArrayLike) -> FloatArray:
        """A run's gap after these amounts: infinite before its first plan, level after its end."""
        spent, values = improvements(run, effort)
        reached = np.searchsorted(spent, np.multiply(amounts, 1 + 1e-12), "right")
        return np.asarray(np.append(np.inf, self.gaps(values))[reached])


def improvements(run: RunRecord, effort: Effort) -> tuple[FloatArray, FloatArray]:
    """What the run had spent at each better plan and at its end, and the values. Empty if none."""
    if run.plan_value is None:
        return np.empty(0), np.empty(0)
    points = [(getattr(point, effort), point.value) for point in run.curve]
    if effort == "evaluations":
        points = [point for point in points if point[0]]
    spent, values = np.array([*points, (getattr(run, effort), run.plan_value)], dtype=float).T
    return np.maximum.accumulate(spent), values


def beats(goal: Goal, value: float, other: float, rounding: float = 0.0) -> bool:
    """Whether `value` is better than `other` by more than rounding. Whole numbers have none."""
    lead = value - other if goal.maximize else other - value
    is_whole = float(value).is_integer() and float(other).is_integer()
    return lead > rounding + (0.0 if is_whole else max(_PROOF_TOLERANCE * abs(value), SAME_VALUE))


def refutes(value: float, reference: Reference) -> bool:
    """Whether a plan of this value beats the reference."""
    return beats(reference.goal, value, reference.value, reference.rounding)


def gap_basis(
    goal: Goal, runs: Sequence[RunRecord], references: Sequence[Reference]
) -> GapBasis | None:
    """The basis of the gaps on one instance; None if it has no plan and no reference."""
    values = [value for run in runs if (value := run.plan_value) is not None]
    sign = 1 if goal.maximize else -1
    best = max(values, key=lambda value: sign * value, default=None)
    # Arms that keep one route or vehicle have optima of their own; only the best holds for all.
    reference = max(
        (each for each in references if each.goal == goal and math.isfinite(each.value)),
        key=lambda each: (sign * each.value, each.optimal),
        default=None,
    )
    target, rounding = Target.BEST_SEEN, 0.0
    if reference is not None and (best is None or not refutes(best, reference)):
        proven = Target.OPTIMUM if reference.optimal else Target.BOUND
        target = proven if reference.proven else Target.BEST_KNOWN
        best, rounding = reference.value, reference.rounding
    if best is None:
        return None
    ceiling = next((run.ceiling for run in runs if run.ceiling is not None), None)
    has_ceiling = bool(ceiling and math.isfinite(ceiling))
    unit = gap_unit(best, ceiling, values) or 1.0
    return GapBasis(goal, target, best, unit, has_ceiling, rounding)
