"""Making a whole plan of a draft: the role `leg_choice` and a stay optimizer fill in the rest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.formats.plans import PlannedStop
from tsp4d_core.interfaces import Budget, Run
from tsp4d_core.model import FloatArray, Instance, Tours
from tsp4d_core.model.rules import Rule, Structure
from tsp4d_core.registry import catalog
from tsp4d_core.solving.plans import Draft, Plan, fitted_stops, read_draft, stops_in
from tsp4d_core.solving.problem import Problem
from tsp4d_core.solving.support import check_role, fill_role, parameters_for


@attrs.define(eq=False)
class GivenStays(Rule):
    """The stays that a plan gives, by city. Where it has NaN, the stay is free."""

    stays: FloatArray

    def structure(self, instance: Instance) -> Structure:
        most = np.where(np.isnan(self.stays), np.inf, self.stays)
        return Structure(min_stay=np.nan_to_num(self.stays), max_stay=most)


def keeping_stays(problem: Problem, stays: FloatArray) -> Instance:
    """The instance on which every stay is the given one, as far as its limits allow."""
    rules = problem.instance.rules
    kept = np.clip(stays[0], rules.min_stay, rules.max_stay)
    if problem.team.objective.has_stays:
        is_needed = not np.isnan(kept).all()
    else:
        is_needed = bool((kept > rules.min_stay * (1 + 1e-9)).any())
    if not is_needed:
        return problem.instance
    instance = problem.instance.posed(rule=GivenStays(kept))
    check_role(problem.team, instance, "objective")
    return instance


def is_scorable(instance: Instance, tour: Tours) -> bool:
    """Whether it has every required city, the right end, and legs that exist."""
    try:
        tour.check(instance)
    except InputError:
        return False
    return bool(tour.total(instance.cost_legs)[0] < np.inf)


def complete(
    problem: Problem, draft: Draft, seed: int = 0, seconds: float | None = None
) -> tuple[Tours, FloatArray]:
    """The best legs and stays. A plan that cannot be scored gets the cheapest and the least."""
    instance, team, tour = problem.instance, problem.team.copy(), draft.tour
    has_stays, is_open = team.objective.has_stays, np.isnan(draft.stays) & tour.visited
    stays = np.where(is_open, instance.rules.min_stay, np.nan_to_num(draft.stays))
    needs_stays, needs_legs = has_stays and is_open.any(), (draft.allowed.sum(axis=1) > 1).any()
    if not (needs_stays or needs_legs) or not is_scorable(instance, tour):
        return tour, stays
    if needs_stays or not has_stays:
        instance = keeping_stays(problem, draft.stays)
    team = team.only("objective", *team.members("rule"))
    for role in ("stay", "leg_choice") if has_stays else ("leg_choice",):
        wanted = problem.options.get(role, catalog().role(role).default)
        fill_role(team, instance, role, wanted, parameters_for(role, problem.options))
    run = Run(instance, team, Budget(seconds=seconds), seed=seed)
    run.start()
    if needs_legs:
        fixed = stays if has_stays and not needs_stays else None
        with team.acting("leg_choice"):
            tour = team["leg_choice"].choose(run, tour, draft.allowed, fixed)
            run.check(tour)
    return tour, np.where(is_open, run.score(tour).stays, stays) if needs_stays else stays


def complete_tour(run: Run, stops: Sequence[PlannedStop]) -> Tours:
    """For a solver that finds an order elsewhere: a valid tour, with the best of the open legs."""
    draft = read_draft(run.instance, stops)
    draft.tour.check(run.instance)
    return complete(Problem(run.instance, run.instance, run.team), draft)[0]


def read_warm_start(problem: Problem, source: Any) -> Plan:
    """An earlier plan, fitted to this problem, whose cities and rules may be others."""
    instance = problem.instance
    try:
        stops = fitted_stops(instance, stops_in(source, instance))
        draft = read_draft(instance, stops, drops_stale_legs=True)
    except InputError as error:
        raise InputError(f"warm start: {error}") from error
    if not problem.team.objective.has_stays:
        draft = draft._replace(stays=np.full_like(draft.stays, np.nan))
    return complete(problem, draft)
