"""Iterated local search: the baseline without ants."""

import contextlib
from collections.abc import Callable
from typing import ClassVar

import attrs

from tsp4d_core import Colony, InputError, LocalSearch, Range, Run, Solver, Tours, parameter
from tsp4d_core.coordinates import ComputedLegs
from tsp4d_core.rules import EVERY_RULE
from tsp4d_plugins.toolkit.chunks import OutOfTimeError
from tsp4d_plugins.toolkit.nearest_merger import merged_order
from tsp4d_plugins.toolkit.orders import double_bridge, on_least_legs
from tsp4d_plugins.toolkit.sparse_problem import graph_of_points
from tsp4d_plugins.toolkit.starts import nearest_neighbour_tour

# Scoring a batch takes time in proportion to the cities, so large tours get larger batches.
_KICKS_PER_BATCH, _CITIES_PER_KICK = 200, 25


@attrs.define
class IteratedLocalSearch(Solver):
    """Kick a tour with a double bridge, improve it, and keep the result unless it is worse.

    A kick counts as an iteration and as a tour. Any local search will do; one that has a method
    `kick(run, tour, kicks)` is left to make a batch of kicks by itself. A subclass that replaces
    `improve` does not inherit that shortcut.
    """

    supports = EVERY_RULE

    uses: ClassVar[frozenset[str]] = frozenset({"local_search", "stay"})
    preset: ClassVar[str | None] = "ils"

    patience: int = parameter(
        30, "failed kicks per city before a restart", at_least=1, tune=Range(3, 300, log=True)
    )

    def solve(self, run: Run) -> None:
        start = run.best.tours if run.best is not None else _fresh_tour(run)
        while True:
            self._follow(run, start)
            if run.finished:
                return
            run.count("restarts")
            start = _fresh_tour(run, at_random=True)

    def _follow(self, run: Run, start: Tours) -> None:
        """Kick one tour until that stops paying."""
        current = best = run.score(run.improve(start))
        run.end_iteration()
        give_up_in = run.iteration + self.patience * run.instance.size
        while not run.finished and run.iteration < give_up_in:
            current, kicks = _kicked(run, current)
            run.end_iteration(kicks)
            if current.loss[0] < best.loss[0]:
                best, give_up_in = current, run.iteration + self.patience * run.instance.size


def _kicked(run: Run, current: Colony) -> tuple[Colony, int]:
    """The next plan to kick, and the number of kicks that led to it."""
    kick = _batch_kicks(run.team.local_search)
    if kick is None:
        trial = run.score(run.improve(double_bridge(run, current.tours)))
        return trial if trial.loss[0] <= current.loss[0] else current, 1
    batch = max(_KICKS_PER_BATCH, run.instance.size // _CITIES_PER_KICK)
    kicks = run.affordable(min(batch, run.budget.stagnation or batch))
    if run.budget.iterations is not None:
        kicks = min(kicks, run.budget.iterations - run.iteration)
    with run.reserving(kicks), run.team.acting("local_search"):
        tour = kick(run, current.tours, kicks)
        run.check(tour)
        if len(tour) != 1:
            raise InputError(f"kick was given 1 tour, but gave {len(tour)}")
    run.count("tours", kicks - 1)
    run.count("evaluations", kicks - 1)
    return run.score(tour), kicks


def _batch_kicks(search: LocalSearch) -> Callable[[Run, Tours, int], Tours] | None:
    """The search's `kick`, unless that belongs to a base class whose `improve` was replaced."""
    owner = next((base for base in type(search).__mro__ if "kick" in vars(base)), None)
    own_improve = getattr(owner, "improve", LocalSearch.improve)
    if own_improve not in (LocalSearch.improve, getattr(search.improve, "__func__", None)):
        return None
    return getattr(search, "kick", None)


def _fresh_tour(run: Run, *, at_random: bool = False) -> Tours:
    weights = run.weight_legs
    if isinstance(weights, ComputedLegs):
        order = weights.geometry.curve_order
        with contextlib.suppress(OutOfTimeError):
            order = order[merged_order(graph_of_points(run, weights), int(run.rng.integers(2**62)))]
        return on_least_legs(weights, order)
    if at_random:
        return on_least_legs(weights, run.rng.permutation(run.instance.size))
    return nearest_neighbour_tour(weights, int(run.rng.integers(run.instance.size)))
