"""CP-SAT or didppy on one file of sequential ordering, on one thread. It prints one JSON object.

    python benchmarks/sop_peers.py cpsat ESC47.sop --seconds 30

It needs `pip install ortools didppy`, and a process of its own, since ortools and highspy cannot
be loaded together. Both models get only the legs that the precedences leave. The time to build a
model does not count.
"""

import argparse
import json
from pathlib import Path

import numpy as np


def read(path):
    """The costs, which node must come before which, and the legs that a path can use."""
    words = path.read_text().split("EDGE_WEIGHT_SECTION")[-1].replace("EOF", "").split()
    size = int(len(words) ** 0.5)
    costs = np.array(words[-size * size :], dtype=np.int64).reshape(size, size)
    before = costs.T == -1
    before[0, 1:] = before[:-1, -1] = True
    for via in range(size):
        before[before[:, via]] |= before[via]
    has_one_between = before.astype(float) @ before > 0
    return costs, before, ~(before.T | has_one_between | np.eye(size, dtype=bool))


def cpsat(costs, before, usable, seconds):
    """A circuit with a position for each node."""
    from ortools.sat.python import cp_model

    model, size = cp_model.CpModel(), len(costs)
    places = [
        model.new_int_var(int(before[:, node].sum()), size - 1 - int(before[node].sum()), "")
        for node in range(size)
    ]
    arcs = [(tail, head, model.new_bool_var("")) for tail, head in np.argwhere(usable).tolist()]
    model.add_circuit([*arcs, (size - 1, 0, True)])
    for tail, head, is_used in arcs:
        model.add(places[head] == places[tail] + 1).only_enforce_if(is_used)
    for first, second in np.argwhere(before & usable).tolist():
        model.add(places[first] < places[second])
    model.minimize(sum(int(costs[tail, head]) * is_used for tail, head, is_used in arcs))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 1
    solver.parameters.linearization_level = 2
    status = solver.solve(model)
    value = solver.objective_value if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
    return status == cp_model.OPTIMAL, value, solver.best_objective_bound, solver.wall_time


def didp(costs, before, usable, seconds):
    """CABS on the unvisited set and the last node, bounded by the cheapest legs in and out."""
    import didppy

    model, size = didppy.Model(), len(costs)
    nodes = model.add_object_type(number=size)
    unvisited = model.add_set_var(object_type=nodes, target=list(range(1, size)))
    last = model.add_element_var(object_type=nodes, target=0)
    cost_table, is_usable = (
        model.add_int_table(costs.tolist()),
        model.add_bool_table(usable.tolist()),
    )
    for node in range(1, size):
        earlier = model.create_set_const(nodes, np.flatnonzero(before[:, node]).tolist())
        visit = didppy.Transition(
            name=str(node),
            cost=cost_table[last, node] + didppy.IntExpr.state_cost(),
            effects=[(unvisited, unvisited.remove(node)), (last, node)],
            preconditions=[
                unvisited.contains(node),
                is_usable[last, node],
                (unvisited & earlier).is_empty(),
            ],
        )
        model.add_transition(visit)
    model.add_base_case([unvisited.is_empty()])
    legs = np.ma.masked_array(costs, ~usable)
    least_in, least_out = (
        model.add_int_table(legs.min(axis).filled(0).tolist()) for axis in (0, 1)
    )
    model.add_dual_bound(least_in[unvisited])
    model.add_dual_bound(least_out[unvisited] + least_out[last])
    found = didppy.CABS(model, time_limit=seconds, quiet=True).search()
    return found.is_optimal, found.cost, found.best_bound, found.time


PEERS = {"cpsat": cpsat, "didppy": didp}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("file", type=Path)
    parser.add_argument("--seconds", type=float, default=30.0)
    given = parser.parse_args()
    answer = PEERS[given.peer](*read(given.file), given.seconds)
    print(json.dumps(dict(zip(("is_optimal", "value", "bound", "seconds"), answer, strict=True))))
