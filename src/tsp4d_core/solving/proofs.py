"""Checking that a run's best plan does not refute its proof."""

from __future__ import annotations

from tsp4d_core.errors import PluginError
from tsp4d_core.interfaces import Run

# What rounding may explain: a share of the plan's sums, and a small part of a stated tolerance.
_RELATIVE_ROUNDING = 1e-7
_MOST_TOLERANCE = 1e-4


def check_proof(run: Run) -> None:
    """Raise `PluginError` if the best plan refutes the bound or the claim of infeasibility."""
    value = run.best_value
    if value is None or run.best is None:
        return
    if run.message is not None:
        claim = "said that no feasible plan exists"
    elif run.bound is not None and _passes_bound(run, value, run.bound):
        claim = f"offered the bound {run.bound:.10g}"
    else:
        return
    prover = run.proven_by or "a hook or a callback"
    raise PluginError(f"{prover} {claim}, but the run found a plan of value {value:.10g}")


def _passes_bound(run: Run, value: float, bound: float) -> bool:
    beyond = run.objective.sense.sign * (value - bound) - min(run.proof_tolerance, _MOST_TOLERANCE)
    if beyond <= 0 or run.best is None:
        return False
    # A value near 0 may be the difference of large sums.
    size = max(abs(value), float(abs(run.best.tours.along(run.instance.cost_legs)).sum()))
    return beyond > _RELATIVE_ROUNDING * size
