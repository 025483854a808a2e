"""The moves of a run together: setting them up, drawing one, and descending over them."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Mapping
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
    Search,
    draw_below,
    leg_count,
)

_DRAWS_PER_PROPOSAL = 20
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
                address = address_of(compiled_proposer(type(move)), search, np.zeros(1), 0, 0)
                rows.append((address, variants))
                settings.append(np.array(move.settings(), dtype=np.float64))
    if not rows:
        raise RefusalError("none of its moves can change a plan of this problem")
    search.neighbourhoods = np.array(rows, NEIGHBOURHOOD)
    width = max(map(len, settings))
    search.move_settings = np.array([np.pad(own, (0, width - len(own))) for own in settings])
    for function, examples in ((measure, [0.0]), (edit_plan, []), (make_move, [])):
        search.link(function, *examples)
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
def compiled_proposer(kind: type[Move]) -> Callable[..., Any]:
    if not callable(getattr(kind, "propose", None)):
        raise InputError("a move needs the function propose(search, settings, place, variant)")
    return kind.propose if is_jitted(kind.propose) else kernel(kind.propose)


def _is_symmetric(run: Run, problem: Problem) -> bool:
    """Whether each leg adds exactly as much to each sum as its reverse does."""
    if isinstance(problem.terms.cost_legs, ComputedLegs) and not problem.terms.limits:
        return True
    cities, between = np.arange(problem.size), problem.legs.between
    return all(
        np.array_equal(between(cities[rows, None], cities), between(cities, cities[rows, None]))
        for rows in run.in_blocks(problem.size, 8 * problem.size * len(problem.options))
    )


@step
def propose_variant(search: Search, kind: int, place: int, variant: int) -> bool:
    """Propose one move of the run's `kind`-th neighbourhood. Return whether there is one."""
    withdraw(search)
    call(search.neighbourhoods[kind].address, search, search.move_settings[kind], place, variant)
    return bool(search.proposal.pieces)


@step
def propose_at(search: Search, place: int) -> bool:
    """Propose a random move at a place, or anywhere for -1. Return whether one was found."""
    withdraw(search)
    for _ in range(_DRAWS_PER_PROPOSAL):
        at = place if 0 <= place < leg_count(search) else draw_below(search, leg_count(search))
        kind = draw_below(search, len(search.neighbourhoods))
        variant = draw_below(search, search.neighbourhoods[kind].variants)
        if propose_variant(search, kind, at, variant):
            return True
    return False


@step
def propose(search: Search) -> bool:
    """Propose a random move. Return whether one was found."""
    return propose_at(search, NONE)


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
    if search.stops[city].successor == NONE:
        return False
    place, most = search.stops[city].position, -LEAST_GAIN * abs(loss(search))
    for kind in range(len(search.neighbourhoods)):
        for variant in range(search.neighbourhoods[kind].variants):
            if propose_variant(search, kind, place, variant) and change(search, most) < most:
                apply(search)
                return True
    return False
