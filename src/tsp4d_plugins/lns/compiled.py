"""Operators that are written as kernels."""

import numpy as np

from tsp4d_core import IntArray, Run
from tsp4d_plugins.lns.linking import link_repair
from tsp4d_plugins.lns.roles import Destroy, Operator, Repair
from tsp4d_plugins.lns.workspace import Workspace


class CompiledDestroy(Destroy):
    """A destroy operator whose kernel `compiled(search, settings)` enqueues its cities."""

    def destroy(self, run: Run, order: IntArray) -> IntArray:
        return _apply(self, run, order, np.empty(0, dtype=np.int64)).take_queue()


class CompiledRepair(Repair):
    """A repair operator whose kernel `compiled(search, settings)` inserts the queue's cities."""

    def repair(self, run: Run, order: IntArray, removed: IntArray) -> IntArray:
        workspace = _apply(self, run, order, removed)
        workspace.take_queue()
        return workspace.visiting_order()


def _apply(operator: Operator, run: Run, order: IntArray, queue: IntArray) -> Workspace:
    """Run the kernel on a plan of its own, for a caller in Python."""
    workspace = run.shared(CompiledDestroy, lambda: Workspace(run))
    link_repair(workspace.search)
    workspace.search.state.draws = run.rng.integers(2**62)
    workspace.load(workspace.problem.path(order))
    workspace.fill_queue(queue)
    kernel = next(filter(None, (vars(kind).get("compiled") for kind in type(operator).__mro__)))
    kernel(workspace.search, np.array(operator.settings(), dtype=np.float64))
    return workspace
