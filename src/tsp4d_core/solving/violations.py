"""Saying which rule a plan breaks."""

from __future__ import annotations

import math

from tsp4d_core.interfaces import Colony, Run
from tsp4d_core.scoring.faults import faults


def why_infeasible(run: Run, plans: Colony | None, subject: str = "the plan") -> str:
    """By how much the first of `plans` is infeasible, and the first rule that it breaks."""
    if plans is None:
        return "no tour was built"
    if math.isinf(plans.violation[0]):
        return f"{subject} needs a leg that does not exist"
    message = f"{subject} misses the horizon or another limit by {plans.violation[0]:.6g}"
    terms = run.objective.terms(run.instance)
    if terms is None or not terms.is_complete:
        return message
    found = faults(run.instance, terms, plans.tours[0], plans.stays[:1])
    return f"{message} ({found[0].message})" if found else message
