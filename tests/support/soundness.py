"""What the exact solver claims about a tiny case, held against enumeration."""

import contextlib
from unittest import mock

import numpy as np

from support.enumeration import mixed_case, optimum
from tsp4d_core import Budget, Run, solve
from tsp4d_core.solving import prepare
from tsp4d_plugins.exact import bounding, cuts, labelling, lp, separation
from tsp4d_plugins.exact.deadline import Deadline
from tsp4d_plugins.exact.graph import LegGraph
from tsp4d_plugins.exact.model import Model
from tsp4d_plugins.exact.problem import LossProblem
from tsp4d_plugins.exact.settings import Settings
from tsp4d_plugins.exact.windows import Windows


def model_of(instance, **options):
    setup = prepare(instance, preset="exact", **options)
    problem = LossProblem(Deadline(Run(setup.instance, setup.team, Budget())), Settings())
    return Model(LegGraph(problem, None, Windows(problem) if problem.rules.windows else None))


@contextlib.contextmanager
def forcing_everything():
    """Use at once what only larger instances reach: dominoes, a lean LP, and labelling."""
    stages = labelling.Stage(8, 1, 5, 10**6, 0, 3), labelling.Stage(1 << 14, 2, 5, 10**6, 0, 3)
    with (
        mock.patch.object(separation, "FEWEST_FOR_DOMINOES", 4),
        mock.patch.object(cuts, "SMALL_SET", (2, 2)),
        mock.patch.object(lp, "MANY_NODES", 4),
        mock.patch.multiple(bounding, KEPT_LEGS=2, MOST_LEGS=3),
        mock.patch.object(labelling, "STAGES_FOR_WINDOWS", stages),
    ):
        yield


def false_claims(seed, seconds=None, settings=""):
    """The status of a mixed case, and all that its run said on the way that is not so."""
    case, bounds = mixed_case(seed), []
    instance, keywords = case.posed()
    keywords |= {"solver": f"exact:warm_start=false{settings}"}
    keywords |= {"callback": lambda run: bounds.append(run.bound)}
    with forcing_everything() if seed % 2 else contextlib.nullcontext():
        result = solve(instance, preset="exact", seconds=seconds, **keywords)
    sign, best = 1 if result.sense == "max" else -1, optimum(case)
    claims = [] if best is None or result.status != "infeasible" else ["infeasible"]
    if best is not None:
        close = _tolerance(case, best)
        bounds += [result.bound] + [result.value] * (result.status == "optimal")
        claims += [f"bound {b}" for b in bounds if b is not None and sign * (best - b) > close]
    if result.value is not None and (best is None or sign * (result.value - best) > close):
        # A plan may pass a limit by 1e-10 of it.
        most = optimum(case, slack=1.01e-10)
        if most is None or sign * (result.value - most) > _tolerance(case, most):
            claims.append(f"plan {result.value}")
    return result.status, [f"{claim}, but the optimum is {best}" for claim in claims]


def _tolerance(case, value):
    """That of the manual, and what enumeration itself loses to rounding or to SciPy."""
    problem = case.problem
    size = abs(value) + case.unit * 50 * problem.instance.size * problem.is_profit
    promised = max(min(1e-9 * size, 1e-4), 1e-14 * size)
    if problem.has_windows and problem.is_profit:
        return max(promised, 1e-7 * size)
    rounding = 1e-15 * size + (case.unit * 1e-13 * problem.horizon if problem.is_profit else 0)
    return promised + rounding + 1e-13 * case.unit * (np.min(problem.instance.cost) < 0)
