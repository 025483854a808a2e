"""The moves of a run together: setting them up, drawing one, and descending over them."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numba.extending import is_jitted

from tsp4d_core import InputError, RefusalError, Run
from tsp4d_core.coordinates import ComputedLegs
from tsp4d_core.kernels import kernel
from tsp4d_core.kernels.native import address_of, call, step
from tsp4d_plugins.lns.moves.changes import (
    apply,
    change,
    edit_plan,
    follow_clock,
    loss,
    make_move,
    measure,
    measure_costs,
    price_rules,
    try_out,
)
from tsp4d_plugins.lns.moves.joins import set_up_joins
from tsp4d_plugins.lns.moves.proposals import choose_legs, withdraw
from tsp4d_plugins.lns.moves.role import Move
from tsp4d_plugins.lns.problem import Problem
from tsp4d_plugins.lns.search import (
    NEIGHBOURHOOD,
    NONE,
    PIECE,
    PROPOSAL,
    VIOLATION,
    Search,
    draw,
    draw_below,
    leg_count,
)
from tsp4d_plugins.toolkit.arrays import small_kernel
from tsp4d_plugins.toolkit.random_draws import uniform_pair

_DRAWS_PER_PROPOSAL, _DRAWS_PER_VARIANT = 128, 16
# A smaller share of a loss may be a rounding error.
LEAST_GAIN = 1e-11


def set_up_moves(run: Run, problem: Problem, search: Search, moves: Mapping[str, Move]) -> None:
    """Make a search ready for these moves. One under a key of the team is blamed for faults."""
    nodes, rows, settings = problem.size + 1, [], []
    search.proposal = np.zeros(1, PROPOSAL)
    search.proposal.most_detour = np.inf
    search.proposal.is_symmetric = _is_symmetric(run, problem)
    search.pieces, search.held_pieces = np.zeros((2, nodes + 1), PIECE)
    search.trial_path = np.zeros((2, nodes), dtype=np.int64)
    for key, move in moves.items():
        with run.team.acting(key) if key in run.team.components else contextlib.nullcontext():
            if variants := checked_variants(run, move):
                proposer = _compiled(getattr(type(move), "propose", None))
                address = address_of(proposer, search, np.zeros(1), 0, 0)
                rows.append((address, variants))
                settings.append(np.array(move.settings(), dtype=np.float64))
    if not rows:
        raise RefusalError("none of its moves can change a plan of this problem")
    search.neighbourhoods = np.array(rows, NEIGHBOURHOOD)
    width = max(map(len, settings))
    search.move_settings = np.array([np.pad(own, (0, width - len(own))) for own in settings])
    has_limits = (search.penalties.limit[:VIOLATION] < np.inf).any()
    has_more = has_limits or problem.rules.names or problem.is_guide or len(search.usual_lacks)
    search.link(measure if has_more else measure_costs, 0.0, name="measure")
    search.link(edit_plan)
    search.link(make_move)
    if len(search.vehicles) > 1:
        search.link(choose_legs)
    replaces = search.kernels.walk_rules and problem.rules.optional.any()
    if search.state.has_windows or problem.is_guide or replaces:
        search.link(try_out)
    if search.state.has_windows:
        search.link(follow_clock, 0.0, 0.0)
    elif search.kernels.walk_rules:
        search.link(price_rules, 0.0)
        set_up_joins(search)


def checked_variants(run: Run, move: Move) -> int:
    variants = move.variants(run)
    if not isinstance(variants, int | np.integer) or variants < 0:
        raise InputError(f"variants must return a whole number of 0 or more, not {variants!r}")
    return int(variants)


@functools.cache
def _compiled(propose: Any) -> Any:
    if not callable(propose):
        raise InputError("a move needs the function propose(search, settings, place, variant)")
    return propose if is_jitted(propose) else kernel(propose)


def _is_symmetric(run: Run, problem: Problem) -> bool:
    """Whether each leg adds exactly as much to each sum as its reverse does."""
    arrays = problem.terms.cost_legs, *(limit.legs for limit in problem.terms.limits)
    if all(isinstance(legs, ComputedLegs) for legs in arrays):
        return True
    cities, between = np.arange(problem.size), problem.legs.between
    return all(
        np.array_equal(between(cities[rows, None], cities), between(cities, cities[rows, None]))
        for rows in run.in_blocks(problem.size, 8 * problem.size * len(problem.options))
    )


@small_kernel
def propose_variant(search: Search, kind: int, place: int, variant: int) -> bool:
    """Propose one move of the run's `kind`-th neighbourhood. Return whether there is one."""
    withdraw(search)
    call(search.neighbourhoods[kind].address, search, search.move_settings[kind], place, variant)
    return bool(search.proposal.pieces)


@small_kernel
def _propose_drawn(search: Search, place: int, draws: tuple[float, float]) -> bool:
    kind = int(draws[0] * len(search.neighbourhoods))
    variant = int(draws[1] * search.neighbourhoods[np.uint64(kind)].variants)
    return propose_variant(search, kind, place, variant)


@step
def propose_at(search: Search, place: int) -> bool:
    """Propose a random move at a place. Return whether one was found."""
    withdraw(search)
    for _ in range(_DRAWS_PER_PROPOSAL if 0 <= place < leg_count(search) else 0):
        if _propose_drawn(search, place, (draw(search), draw(search))):
            return True
    return False


@step
def propose(search: Search) -> bool:
    """Propose a random move. Return whether one was found."""
    for _ in range(_DRAWS_PER_PROPOSAL):
        place = draw_below(search, leg_count(search))
        # The variant lasts for some draws, so that the processor can foresee its branches.
        streak = search.state.draws // _DRAWS_PER_VARIANT
        if _propose_drawn(search, place, uniform_pair(np.uint64(search.state.seed), -streak)):
            return True
    return False


@step
def descend(search: Search) -> bool:
    """Make moves that gain, at the cities whose legs have changed, until none is left.

    It is a variable neighbourhood descent. Return False if the batch ran out first.
    """
    while search.state.touched and search.proposal.moves_left > 0:
        improve_next_city(search)
    return bool(search.proposal.moves_left > 0)


@step
def improve_next_city(search: Search) -> bool:
    """Take a touched city, and make the first move there that gains. Return whether one did."""
    search.state.touched -= 1
    city = search.touched[search.state.touched]
    search.cities[city].is_touched = 0
    if search.stops[city].successor == NONE or search.proposal.moves_left <= 0:
        return False
    place, most = search.stops[city].position, -LEAST_GAIN * abs(loss(search))
    for kind in range(len(search.neighbourhoods)):
        for variant in range(search.neighbourhoods[kind].variants):
            if propose_variant(search, kind, place, variant) and change(search, most) < most:
                apply(search)
                return True
    return False
