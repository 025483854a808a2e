"""One cycle of the search: many moves from one plan, while the acceptance rule grows stricter."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tsp4d_core import Colony, IntArray, Run, Tours
from tsp4d_core.kernels import compile_ahead
from tsp4d_plugins.lns.curve_plan import plan_along_curve
from tsp4d_plugins.lns.linking import link_descent, link_repair
from tsp4d_plugins.lns.operators import Operators, compile_late_kernels
from tsp4d_plugins.lns.point_legs import PointLegs
from tsp4d_plugins.lns.problem import Problem
from tsp4d_plugins.lns.roles import Batch
from tsp4d_plugins.lns.search import BEST
from tsp4d_plugins.lns.settings import CycleSettings, set_up_building
from tsp4d_plugins.lns.tally import Tally
from tsp4d_plugins.lns.turns import Steps
from tsp4d_plugins.lns.workspace import MOST_FINDS, THOROUGH_CITIES, Workspace
from tsp4d_plugins.toolkit import on_least_legs

# So many moves pay for a call of the compiled loop.
_LEAST_BATCH = 60
# A move takes longer on a long plan, so a batch is also limited to this over the plan's words.
_WORDS_PER_BATCH = 30_000_000
# Under spells the search can undervalue a plan. On few cities it is cheap to score more of them.
_FEW_CITIES = 12
_MOVES_PER_SCALING = 200
_LONG_PLAN = 100
# On more cities it takes seconds to build a plan by walks, so the first is tried without.
_CITIES_TO_WALK = 1000
# On more, insertion takes seconds even without.
_CITIES_TO_INSERT = 20_000
# A violation on the first leg counts this much more than on the last. The search can then push it
# along and out of the plan, even where the rule itself gives no slope.
_EARLINESS = 4.0


class Plan(NamedTuple):
    """A path and its options. `value` is the search's own, and inf if the plan is infeasible.

    `strictness` is the weight of the rules' violation with which its cycle ended.
    """

    value: float
    problem: Problem
    path: IntArray
    options: IntArray
    strictness: float


class Cycles:
    """Runs one chain of cycles with the team's operators and acceptance rule.

    Attributes:
        vehicles: under --one-vehicle the vehicles, each with a workspace; else only None.
        set_up_seconds: about how long a workspace takes to make, or to fit to new prices.
        moves: those that led to this chain's present state. `tally` counts those of all chains.
    """

    def __init__(
        self,
        run: Run,
        *,
        is_solver: bool = False,
        memory: float = 2000.0,
        descent: bool = True,
        heat: float = 1.0,
    ) -> None:
        """In a solver's cycles, the moves count as the run's tours and end its iterations."""
        compile_ahead(compile_late_kernels)
        self._run, self.tally, began = run, Tally(run, is_solver=is_solver), run.seconds
        self._descent, self._heat = descent, heat
        one_vehicle = run.instance.rules.one_vehicle
        self.vehicles: Sequence[int | None]
        self.vehicles = range(len(run.instance.vehicles)) if one_vehicle else [None]
        self._workspaces: dict[int | None, Workspace] = {}
        self._workspace(self.vehicles[0])
        self.operators = Operators(run, self.tally, memory)
        self.set_up_seconds = run.seconds - began
        self.moves = 0

    def twin(self) -> Cycles:
        """Another chain, which goes on from the state of this one."""
        twin = copy.copy(self)
        twin._workspaces = {key: each.twin(self._run) for key, each in self._workspaces.items()}
        twin.operators = self.operators.twin()
        return twin

    def _workspace(self, vehicle: int | None) -> Workspace:
        if vehicle not in self._workspaces:
            workspace = self._workspaces[vehicle] = Workspace(self._run, vehicle, shortcuts=True)
            workspace.search.state.earliness = _EARLINESS * workspace.search.state.rules_see_visits
            link_descent(workspace.search)
            link_repair(workspace.search)
        return self._workspaces[vehicle]

    def plan_of(self, tour: Tours) -> Plan:
        """The first row of some tours as a plan, whose value is not known."""
        first = tour.starting_at(self._run.instance.home).options[0, 0]
        workspace = self._workspace(self.vehicles[first % len(self.vehicles)])
        problem = workspace.problem
        return Plan(np.inf, problem, *problem.from_tour(tour), workspace.strictness)

    def new_plan(self, vehicle: int | None, leader: Plan | None = None) -> Steps[Plan]:
        """A plan from inserting the cities in random order, whose value is not known.

        It may lack cities if the run is out of time. Some rules are best kept strictly, and others
        loosely, so it takes the strictness of the best plan so far, with a random change.
        """
        workspace = self._workspace(vehicle)
        self._begin(workspace)
        set_up_building(self._run, workspace, self.moves)
        if leader is not None and workspace.walks:
            workspace.strictness = leader.strictness * 10 ** self._run.rng.uniform(-2, 1)
        size, is_done = workspace.problem.size, False
        if workspace.walks and size > _CITIES_TO_WALK and not workspace.search.state.draws:
            with workspace.without_walks():
                is_built = yield from self._build(workspace, -np.inf)
            self._account(workspace, int(is_built and self.tally.room() > 0))
            is_done = self._run.best_value is not None or size > THOROUGH_CITIES
        if not is_done and self.tally.room():
            is_built = yield from self._build(workspace, self._bar(workspace))
            self._account(workspace, int(is_built))
        plan = Plan(np.inf, workspace.problem, *workspace.plan(), workspace.strictness)
        # The second try may have to compile, so a short plan first gets a cycle to find its way.
        needs_help = self._run.best_value is None and (leader or len(plan.path) > _LONG_PLAN)
        return self._second_try(plan) if needs_help and self.tally.room() else plan

    def _build(self, workspace: Workspace, bar: float) -> Steps[bool]:
        """Make a new current plan. Return False if the run ended first."""
        run, problem, legs = self._run, workspace.problem, workspace.problem.legs
        if not isinstance(legs, PointLegs):
            cities = workspace.first_cities(run.rng)
            return (yield from self.operators.build(workspace, cities, bar))
        structure = problem.structure
        has_order = problem.rules.windows or len(structure.relatives) or structure.has_groups
        if has_order or not (problem.optional.any() or problem.size > _CITIES_TO_INSERT):
            return (yield from self.operators.build(workspace, problem.movable, bar))
        workspace.make_room(1, bar)
        plan_along_curve(run, workspace, legs.geometry.curve_order)
        return True

    def _second_try(self, plan: Plan) -> Plan:
        """A plan from another method than insertion, if none has less violation; or `plan`."""
        run, problem = self._run, plan.problem
        may_store = problem.size <= THOROUGH_CITIES or not isinstance(problem.legs, PointLegs)
        if self._workspace(problem.vehicle).walks and may_store:
            # The framework repairs a cycle to keep the rules.
            order = problem.to_tours([(plan.path[:-1], plan.options)]).order
            scored = run.score(on_least_legs(run.weight_legs, order))
        elif problem.rules.windows:
            scored = run.score(problem.to_tours([problem.by_opening_hours()]))
        else:
            return plan
        is_best = run.best is not None and scored.violation[0] == run.best.violation[0] < np.inf
        return self.plan_of(scored.tours) if is_best else plan

    def improve(
        self,
        start: Plan,
        progress_of: Callable[[int], float],
        length: float,
        elites: Sequence[Plan] = (),
    ) -> Steps[Plan]:
        """The best plan of a cycle on the search's own costs, or its last if none is feasible.

        `progress_of` gives the cycle's progress after so many moves, and 1 ends it. A batch has
        about a fifth of `length`.
        """
        workspace = self._workspace(start.problem.vehicle)
        search = workspace.search
        self._begin(workspace, elites)
        if not self._run.out_of_time and self._run.seconds_left > self.set_up_seconds:
            workspace.follow_prices(self._run)
        workspace.strictness = start.strictness
        settings = CycleSettings(self._run, workspace, self.moves)
        # Where the search's values are rough, several plans per batch are scored, if that is quick.
        is_rough = workspace.problem.is_guide or len(search.level_widths) > 1
        room = min(8, 1 + 2000 // workspace.problem.size) if is_rough else 1
        plan, began, recent = (start.path, start.options), self.moves, np.empty(0)
        scale, next_scaling = 0.0, began
        while (left := self.tally.room()) and (progress := progress_of(self.moves - began)) < 1:
            settings.apply(progress, self.moves)
            cost = workspace.keep(*plan)  # anew, so that no rounding errors pile up
            most = min(max(length / 5, _LEAST_BATCH), 2 * self.moves + 30)
            count = int(min(most, 1 + _WORDS_PER_BATCH / workspace.effort, left))
            if self.moves >= next_scaling:
                scale = self._heat * settings.heat * workspace.scale()
                next_scaling = self.moves + _MOVES_PER_SCALING
            batch = Batch(count, progress, scale, cost, recent)
            workspace.make_room(min(room, count), self._bar(workspace))
            recent = yield from self.operators.move(
                workspace, batch, *self.operators.thresholds(batch)
            )
            self._account(workspace, len(recent))
            plan = workspace.plan()
        if search.state.best_value < np.inf:
            search.memory[:] = search.copies[BEST]
            plan = workspace.plan()
        return Plan(float(search.state.best_value), start.problem, *plan, workspace.strictness)

    def follow_scores(self, current: Colony, length: float) -> Steps[None]:
        """A cycle in which the objective scores each move, for terms that are only a guide."""
        run, sign = self._run, self._run.objective.sense.sign
        workspace = self._workspace(self.plan_of(current.tours).problem.vehicle)
        self.operators.hand_to(workspace.search)
        workspace.correct_horizon(run, current)
        state = workspace.search.state
        state.reports_all = True
        began, recent = self.moves, np.empty(0)
        while (left := self.tally.room()) and (progress := (self.moves - began) / length) < 1:
            state.improves = self._descent and run.rng.random() < 0.5
            cost = workspace.keep(*workspace.problem.from_tour(current.tours))
            batch = Batch(min(MOST_FINDS, left), 1, workspace.scale(), cost, recent)
            workspace.make_room(batch.size, np.inf)
            never = np.full(batch.size, -np.inf)
            made = yield from self.operators.move(workspace, batch, never, never)
            scored = self._account(workspace, len(made))
            if scored is None:
                continue
            if scored.feasible[0] and current.feasible[0]:
                # The terms have led to the plan, so only the cooler half of a cycle is needed.
                now = -sign * float(current.value[0])
                batch = Batch(1, (1 + progress) / 2, batch.scale, now, recent)
                (margin,), (level,) = self.operators.thresholds(batch)
                current = (
                    scored[0] if -sign * scored.value[0] <= max(now + margin, level) else current
                )
                recent = -sign * current.value
            elif scored.violation[0] <= current.violation[0]:
                current = scored[0]

    def _begin(self, workspace: Workspace, elites: Sequence[Plan] = ()) -> None:
        state = workspace.search.state
        state.best_value, state.reports_all, state.improves = np.inf, False, self._descent
        self.operators.hand_to(workspace.search)
        workspace.show_elites([elite.path for elite in elites])

    def _bar(self, workspace: Workspace) -> float:
        """The value that a plan must beat to be worth scoring."""
        best, search = self._run.best_value, workspace.search
        guesses_spells = search.state.has_spells and len(search.level_widths) > 1
        is_unsure = guesses_spells and workspace.problem.size <= _FEW_CITIES
        if best is None or workspace.problem.is_guide or is_unsure:
            return np.inf
        return -self._run.objective.sense.sign * best - 1e-13 * abs(best)

    def _account(self, workspace: Workspace, moves: int) -> Colony | None:
        """Count some moves, and score the plans that they found."""
        run, plans = self._run, workspace.take_finds()[:moves]
        if not plans and moves and run.best_value is None:
            path, options = workspace.plan()
            plans = [(path[:-1], options)]
        self.tally.count(moves - len(plans))
        scored = run.score(workspace.problem.to_tours(plans)) if plans else None
        self.moves += moves
        self.tally.add(moves)
        return scored
