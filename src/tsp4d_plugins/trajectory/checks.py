"""What the conformance kit asks of a move."""

import numpy as np

from tsp4d_core import Run
from tsp4d_plugins.lns.moves.neighbourhoods import checked_variants, propose_variant, set_up_moves
from tsp4d_plugins.lns.moves.role import Move
from tsp4d_plugins.lns.workspace import Workspace


def proposes_and_changes_nothing(move: Move, run: Run) -> None:
    """Call one of the propose_ functions at some place, and leave the plan itself as it is."""
    variants, workspace = checked_variants(run, move), Workspace(run)
    search, problem = workspace.search, workspace.problem
    if not variants:
        return
    set_up_moves(run, problem, search, {"checked": move})
    proposed = 0
    for _ in range(10):
        order = run.rng.permutation(problem.size)
        order = order[(run.rng.random(problem.size) < 0.7) | ~problem.optional[order]]
        workspace.load(problem.path(np.append(order, problem.home)))
        plan = search.memory.copy()
        for place in range(len(workspace.plan()[0]) - 1):
            for variant in run.rng.permutation(variants)[:50].tolist():
                proposed += propose_variant(search, 0, place, variant)
        assert np.array_equal(search.memory, plan), "propose changed the plan"
    assert proposed or problem.size < 6, "it proposed no move at any place of ten plans"


MOVE = (proposes_and_changes_nothing,)
