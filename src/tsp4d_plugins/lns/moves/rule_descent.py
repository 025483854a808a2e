"""The insertion and the descent of `lns` where rules have a cost, which the legs' prices miss.

Asking the rules is slow. So the descent learns how much a move that gains usually adds to the legs'
prices, and passes over the moves that add more.
"""

import numpy as np

from tsp4d_core import Run
from tsp4d_core.kernels.native import step
from tsp4d_plugins.lns.moves.built_in import Leg, Reverse, Shift, Visit
from tsp4d_plugins.lns.moves.changes import apply
from tsp4d_plugins.lns.moves.joins import best_place_by_joins
from tsp4d_plugins.lns.moves.neighbourhoods import improve_next_city, set_up_moves
from tsp4d_plugins.lns.moves.proposals import propose_reversal, propose_shift
from tsp4d_plugins.lns.problem import Problem
from tsp4d_plugins.lns.search import Search, draw, draw_below, leg_count

_MOST_MOVES_PER_CITY = 2000
# At this share of the cities no move is passed over.
_LEARNING_SHARE = 0.05
# With these two factors, the usual detour settles where it covers about four gains in five.
_RISE, _FALL = 1.2, 0.96
_KICK_SHARE = 0.15
# On a longer plan a kick or a whole descent takes a second, which would delay the deadline.
_LONG_PLAN, _MOST_MOVES_ON_LONG_PLAN = 600, 2000


def link_rule_descent(run: Run, problem: Problem, search: Search) -> None:
    """Let a search that has all the kernels of `lns` use these in place of its own."""
    moves = Reverse(neighbours=6), Shift(neighbours=3, length=2, ends=2), Leg(), Visit()
    set_up_moves(run, problem, search, {type(move).__name__: move for move in moves})
    search.link(descend_by_moves, name="descend")
    if search.kernels.join_pieces:
        search.kernels.best_place_by_walks = search.kernels.best_place
        search.link(best_place_by_joins, 0, 0.0, name="best_place")


@step
def descend_by_moves(search: Search) -> None:
    state, proposal = search.state, search.proposal
    state.rechooses = False
    is_long = leg_count(search) > _LONG_PLAN
    if draw(search) < _KICK_SHARE and not is_long:
        _kick(search)
    proposal.moves_left = (
        _MOST_MOVES_ON_LONG_PLAN if is_long else _MOST_MOVES_PER_CITY * state.touched
    )
    while state.touched:
        is_learning = not proposal.usual_detour or draw(search) < _LEARNING_SHARE
        proposal.most_detour = np.inf if is_learning else proposal.usual_detour
        state.work += 1
        if improve_next_city(search) and is_learning:
            usual = proposal.usual_detour or abs(proposal.detour)
            proposal.usual_detour = usual * (_RISE if proposal.detour > usual else _FALL)


@step
def _kick(search: Search) -> None:
    """Move or reverse a random stretch, which removing and inserting cities seldom does."""
    count = leg_count(search)
    first, last = draw_below(search, count), draw_below(search, count)
    first, last = min(first, last), max(first, last)
    if draw(search) < 0.5:
        propose_reversal(search, first, last)
    else:
        propose_shift(search, first, last, draw_below(search, count), draw(search) < 0.5)
    apply(search)
