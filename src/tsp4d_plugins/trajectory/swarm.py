"""A particle swarm on swap sequences."""

from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import attrs
import numpy as np

from tsp4d_core import IntArray, Range, Run, parameter
from tsp4d_core.kernels import copy_into
from tsp4d_core.kernels.native import step
from tsp4d_core.rules import EVERY_RULE
from tsp4d_plugins.lns import Batch
from tsp4d_plugins.lns.search import NONE, Search
from tsp4d_plugins.toolkit.orders import on_least_legs
from tsp4d_plugins.trajectory.moves import (
    apply,
    change,
    descend,
    draw,
    leg_count,
    loss,
    moves_left,
    propose,
    propose_swap,
    propose_visit,
    recall,
    store,
    stored_loss,
)
from tsp4d_plugins.trajectory.solver import TrajectorySolver
from tsp4d_plugins.trajectory.trajectory import Trajectory


class _Swarm(NamedTuple):
    """`bests` ends with the swarm's. A velocity holds, by place, the city to swap there, or -1."""

    positions: IntArray
    bests: IntArray
    velocities: IntArray
    guide: IntArray
    inertia: float
    own: float
    social: float
    turbulence: float
    descent: bool


def _share(default: float, help: str) -> Any:
    return parameter(default, help, at_least=0, at_most=1, tune=Range(0, 1))


@attrs.define
class ParticleSwarm(TrajectorySolver):
    """A particle swarm in which a position is a plan, and a velocity is a sequence of swaps.

    V ← w·V ⊕ α·(own best − X) ⊕ β·(swarm's best − X), where a factor is the probability of keeping
    each swap. Wang, Huang, Zhou and Pang, "Particle swarm optimization for traveling salesman
    problem" (2003). The descent is from Clerc, "Discrete particle swarm optimization" (2004).
    """

    supports: ClassVar[frozenset[str]] = EVERY_RULE
    preset: ClassVar[str] = "swarm"

    cycle: float = parameter(
        50_000.0, "moves per city of the first swarm", above=0, tune=Range(1000, 1e6, log=True)
    )
    particles: int = parameter(
        10, "the size of the swarm", at_least=1, at_most=1000, tune=Range(4, 100, log=True)
    )
    inertia: float = _share(0.3, "w, the share of its swaps that a velocity keeps")
    own: float = _share(0.5, "α, the share of the swaps towards a particle's own best plan")
    social: float = _share(0.5, "β, the share of the swaps towards the swarm's best plan")
    turbulence: float = parameter(
        0.7,
        "the probability of one more random move in a flight, which keeps the swarm from stalling",
        at_least=0,
        at_most=0.99,
        tune=Range(0, 0.9),
    )
    descent: bool = parameter(True, "a descent by the moves after each flight", tune=(True, False))

    def follow(self, run: Run, trajectory: Trajectory, batches: Iterator[Batch]) -> None:
        search, size = trajectory.search, run.instance.size
        positions, bests = trajectory.shelf(self.particles), trajectory.shelf(self.particles + 1)
        for particle in range(1, self.particles):
            if run.finished:
                return
            cycle = on_least_legs(run.weight_legs, run.rng.permutation(size))
            trajectory.load(run.score(cycle).tours)
            positions[particle] = bests[particle] = search.memory
        recall(search, positions, 0)
        velocities, guide = np.full((self.particles, size), NONE), np.empty(size, dtype=np.int64)
        shares = float(self.inertia), float(self.own), float(self.social), float(self.turbulence)
        swarm, particle = _Swarm(positions, bests, velocities, guide, *shares, self.descent), 0
        for _ in batches:
            particle = _search(search, swarm, particle)


@step
def _search(search: Search, swarm: _Swarm, particle: int) -> int:
    leader = len(swarm.positions)
    while descend(search) if swarm.descent else moves_left(search) > 0:
        store(search, swarm.positions, particle)
        for row in (particle, leader):
            if loss(search) < stored_loss(search, swarm.bests, row):
                store(search, swarm.bests, row)
        particle = (particle + 1) % leader
        _fly(search, swarm, particle)
    return particle


@step
def _fly(search: Search, swarm: _Swarm, particle: int) -> None:
    velocity = swarm.velocities[particle]
    for place in range(len(velocity)):
        if draw(search) >= swarm.inertia:
            velocity[place] = NONE
    recall(search, swarm.positions, particle)
    count = leg_count(search)
    copy_into(search.order, swarm.guide[:count])
    for row, share in ((particle, swarm.own), (len(swarm.positions), swarm.social)):
        recall(search, swarm.bests, row)
        for place in range(1, min(count, leg_count(search))):
            if search.order[place] != swarm.guide[place] and draw(search) < share:
                velocity[place] = search.order[place]
    recall(search, swarm.positions, particle)
    for place in range(1, count):
        if velocity[place] != NONE:
            _bring(search, velocity[place], place)
    while draw(search) < swarm.turbulence:
        propose(search)
        apply(search)
    change(search, 0.0)  # the new position counts as an evaluation


@step
def _bring(search: Search, city: int, place: int) -> None:
    """Swap a city to a place. One that the plan skips replaces the city there."""
    other = search.stops[city].position
    if other == NONE:
        propose_visit(search, city, place, place)
    else:
        propose_swap(search, place, place, other, other)
    apply(search)
