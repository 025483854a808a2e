"""The public steps for kernels: those of the moves, and some to remember a move or a plan."""

from tsp4d_core import IntArray
from tsp4d_core.kernels import copy_into
from tsp4d_core.kernels.native import step
from tsp4d_plugins.lns.moves.built_in import Leg, Reverse, Shift, Swap, Visit
from tsp4d_plugins.lns.moves.changes import apply, change, loss, moves_left
from tsp4d_plugins.lns.moves.neighbourhoods import descend, propose, propose_at
from tsp4d_plugins.lns.moves.proposals import (
    propose_option,
    propose_reversal,
    propose_shift,
    propose_swap,
    propose_vehicle,
    propose_visit,
    withdraw,
)
from tsp4d_plugins.lns.moves.role import Move
from tsp4d_plugins.lns.search import UNDO, Search, draw, draw_below, leg_count, restore, save

__all__ = [
    "Leg",
    "Move",
    "Reverse",
    "Shift",
    "Swap",
    "Visit",
    "apply",
    "change",
    "descend",
    "draw",
    "draw_below",
    "hold",
    "leg_count",
    "loss",
    "moves_left",
    "propose",
    "propose_at",
    "propose_held",
    "propose_option",
    "propose_reversal",
    "propose_shift",
    "propose_swap",
    "propose_vehicle",
    "propose_visit",
    "recall",
    "shake",
    "store",
    "stored_loss",
]


@step
def hold(search: Search) -> None:
    """Remember the proposed move, in place of the one held before."""
    proposal = search.proposal
    proposal.held_pieces = proposal.pieces
    proposal.held_added, proposal.held_dropped = proposal.added, proposal.dropped
    copy_into(search.pieces, search.held_pieces[: proposal.pieces])


@step
def propose_held(search: Search) -> bool:
    """Propose the held move again, unless the plan has changed since. Return whether it did."""
    proposal = search.proposal
    proposal.pieces = proposal.held_pieces
    proposal.added, proposal.dropped = proposal.held_added, proposal.held_dropped
    copy_into(search.held_pieces, search.pieces[: proposal.pieces])
    return bool(proposal.pieces)


@step
def store(search: Search, shelf: IntArray, row: int) -> None:
    """Copy the plan to a row of `Trajectory.shelf`."""
    copy_into(search.memory, shelf[row])


@step
def recall(search: Search, shelf: IntArray, row: int) -> None:
    """Make a stored plan the present one."""
    copy_into(shelf[row], search.memory)
    withdraw(search)
    search.proposal.held_pieces = 0


@step
def stored_loss(search: Search, shelf: IntArray, row: int) -> float:
    """The loss of a stored plan, at the penalties of this batch."""
    save(search, UNDO)
    copy_into(shelf[row], search.memory)
    found = loss(search)
    restore(search, UNDO)
    return found


@step
def shake(search: Search, moves: int) -> None:
    """Make random moves, each at a city whose legs have changed, so that few are undone alone."""
    for _ in range(moves):
        place = draw_below(search, leg_count(search))
        if search.state.touched:
            place = search.stops[search.touched[draw_below(search, search.state.touched)]].position
        propose_at(search, place)
        apply(search)
    change(search, 0.0)  # the shaken plan counts as an evaluation
