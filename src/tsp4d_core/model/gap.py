"""The one definition of a gap: a value's shortfall from a target, over `gap_unit`."""

import math
from collections.abc import Iterable

# Sums taken in another order differ by about this much.
SAME_VALUE = 1e-9


def gap_unit(target: float, ideal: float | None, values: Iterable[float] = ()) -> float:
    """The shortfall that counts as 100%: what `target` itself loses against `ideal`, or against 0.

    If it loses nothing, this is the largest shortfall among `values`, and 0 if there is none.
    """
    if ideal is None or not math.isfinite(ideal):
        ideal = 0.0
    if not math.isclose(ideal, target, rel_tol=SAME_VALUE, abs_tol=SAME_VALUE):
        return abs(ideal - target)
    spread = max((abs(value - target) for value in values), default=0.0)
    return spread if spread > SAME_VALUE * max(abs(target), 1.0) else 0.0
