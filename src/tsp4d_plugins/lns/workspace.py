"""The Python side of `Search`: setting it up, and passing plans in and out."""

from __future__ import annotations

import contextlib
import copy
import math
from collections.abc import Iterator

import numpy as np

from tsp4d_core import Colony, FloatArray, IntArray, Run
from tsp4d_plugins.lns.legs import StoredLegs
from tsp4d_plugins.lns.linking import link_edits
from tsp4d_plugins.lns.loop import load
from tsp4d_plugins.lns.neighbours import Neighbours
from tsp4d_plugins.lns.point_legs import link_computed_steps
from tsp4d_plugins.lns.problem import Problem
from tsp4d_plugins.lns.rule_walk import walk_rules
from tsp4d_plugins.lns.scales import Scales
from tsp4d_plugins.lns.search import (
    CLOCK,
    COST,
    CURRENT,
    CUT,
    FIND,
    INSERTION,
    KERNELS,
    NONE,
    PLAN,
    STATE,
    STOP,
    TIME,
    VIOLATION,
    WALK,
    Search,
)

MOST_FINDS = 32
# On fewer cities, a new plan walks the rules more than a move does. On more, both walk less.
THOROUGH_CITIES = 3000
# Only one city of a group is in the plan, so the lists of neighbours are up to this much longer.
_MOST_RANKS_PER_VISIT = 3
# The most legs that a swap of segments replaces.
_MOST_CUTS = 7
# Stands for a horizon of inf, since the clock's sums must stay finite.
_FAR = 1e18
_MOST_TENSION = 30
# About this share of what the rules add to a leg's cost changes with the leg.
_RULE_COST_SHARE = 0.3
# A move takes about so much longer where it walks the rules.
_SLOWDOWN_BY_WALKS = 10
_WALKING_KERNELS = ("walk_rules", "rule_change", "exchange_change", "queue_near_fault")


class Workspace:
    """One `Search` for a problem. It has plain views of the records that Python reads most.

    Attributes:
        walks: whether it follows the rules' kernels along the plan.
        effort: how long a move takes, in words of memory copied.
        tension: see `_measure_tension`; as of the latest `follow_prices`.
    """

    def __init__(self, run: Run, vehicle: int | None = None, *, shortcuts: bool = False) -> None:
        """With `shortcuts`, it does not walk rules whose structure says all."""
        self.problem = problem = Problem(run, vehicle)
        self.search = search = Search()
        structure, search.kernels = problem.structure, np.zeros(1, KERNELS)
        self.walks = bool(problem.rules.kernel_rules) and not (shortcuts and structure.says_all)
        if self.walks:
            stored = isinstance(problem.legs, StoredLegs)
            search.stepper = problem.terms.stepper(run.instance, stored=stored)
            if not stored:
                link_computed_steps(search, problem.terms.stepped_legs(run.instance))
        search.relatives, search.relative_bounds = structure.relatives, structure.relative_bounds
        search.unlikely = structure.unlikely
        search.vehicles, search.options = problem.vehicles, problem.options.copy()
        search.cities, search.spells = problem.cities, problem.spells
        search.visits, search.level_widths = problem.visits(0.0)
        search.usual_lacks = np.zeros(0 if problem.rules.windows else len(search.level_widths))
        self.scales = Scales(problem, search.visits, search.level_widths)
        search.penalties = self.penalties = self.scales.first_penalties()
        self._set_state(int(run.rng.integers(2**62)))
        if not self.walks:  # the operators keep to the structure, so no plan needs to break it
            violation = self.penalties[VIOLATION]
            violation["weight"] = violation["least"] = violation["most"]
        problem.legs.hand_to(search)
        link_edits(search, self.walks, structure.has_groups)
        self._allocate_plan()
        self._allocate_work_space()
        self.effort = len(search.memory) * (_SLOWDOWN_BY_WALKS if self.walks else 1)
        self._neighbours, self._level_price = Neighbours(search, len(problem.movable)), 0.0
        self.tension = 1.0
        self._list_neighbours(run)

    def twin(self, run: Run) -> Workspace:
        """A copy for another thread, which shares the legs and the lists of neighbours."""
        twin = copy.copy(self)
        twin.search = self.search.copy()
        twin.search.state.seed = run.rng.integers(2**62)
        twin.penalties = twin.search.penalties.view(np.ndarray)
        twin._allocate_plan()
        twin.search.memory[:] = self.search.memory
        return twin

    def _set_state(self, seed: int) -> None:
        problem, self.search.state = self.problem, np.zeros(1, STATE)
        state, rules = self.search.state, problem.rules
        state.seed, state.reverses = seed, problem.is_symmetric
        state.home, state.end = problem.home, NONE if rules.end is None else rules.end
        state.has_gaps, state.is_closed = problem.legs.has_gaps, rules.closed
        state.delay_is_cost, state.walks = problem.delay_is_cost, np.inf
        state.rules_see_visits = problem.has_extend
        cities_per_visit = problem.size / (1 / problem.structure.group_sizes[:-1]).sum()
        state.ranks_per_visit = min(round(cities_per_visit), _MOST_RANKS_PER_VISIT)
        state.has_windows, state.has_optional = rules.windows, problem.optional.any()
        # Where legs are one-way or few, insertions lead astray, and the descent must do more.
        is_sparse, unlikely = self.scales.gap_share > 0.5, problem.structure.unlikely
        state.most_cuts = 3 if (state.reverses or rules.windows) and not is_sparse else _MOST_CUTS
        if len(problem.structure.relatives) and unlikely.sum() > unlikely.size / 2:
            state.most_cuts = 3  # nearly every deeper swap would break a precedence
        state.stiffness = state.thoroughness = 1.0
        state.has_spells = bool({"spells", "daily"} & rules.names)
        changes_matter = self.walks or any(each.per_change for each in problem.sums)
        state.has_changes = problem.vehicles.any() and changes_matter
        state.horizon = min(problem.terms.horizon, _FAR)
        state.level_horizon = 0.0 if problem.times_the_end else state.horizon
        state.period, state.change_time = rules.hours.period, rules.change_time * state.has_changes

    def _allocate_plan(self) -> None:
        search, nodes = self.search, self.problem.size + 1
        timed = nodes * int(search.state.has_windows)
        by_level = np.dtype("f8"), (timed, len(search.level_widths))
        parts = {
            "stops": (STOP, (nodes,)),
            "plan": (PLAN, (1,)),
            "sums": (np.dtype("f8"), search.visits.shape[1:]),
            "order": (np.dtype("i8"), (nodes,)),
            "clocks": (CLOCK, (timed,)),
            "level_leave": by_level,
            "level_latest": by_level,
            "rule_states": (np.dtype("f8"), (nodes, search.stepper.width if self.walks else 0)),
        }
        words = [dtype.itemsize // 8 * math.prod(shape) for dtype, shape in parts.values()]
        search.memory = np.zeros(sum(words), dtype=np.int64)
        pieces = np.split(search.memory, np.cumsum(words)[:-1])
        for (name, (dtype, shape)), piece in zip(parts.items(), pieces, strict=True):
            setattr(search, name, piece.view(dtype).reshape(shape))
        search.copies = np.zeros((3, len(search.memory)), dtype=np.int64)
        search.current_stops = search.copies[CURRENT, : words[0]].view(STOP)
        search.current_plan = search.copies[CURRENT, words[0] : sum(words[:2])].view(PLAN)
        self._stops, self._finds = search.stops.view(np.ndarray), np.zeros(0, FIND)

    def _allocate_work_space(self) -> None:
        search, nodes = self.search, self.problem.size + 1
        search.prices = np.ones(len(self.problem.sums))
        search.trial_sums = np.zeros(len(search.sums))
        search.queue, search.touched, search.scratch = np.zeros((3, 2 * nodes + 64), dtype=np.int64)
        search.path_costs = np.zeros((nodes, self.problem.vehicles.max() + 1))
        search.path_options = np.zeros(search.path_costs.shape, dtype=np.int64)
        search.insertion, search.walk = np.zeros(1, INSERTION), np.zeros(1, WALK)
        search.estimates, search.partner_costs = np.zeros((2, nodes))
        search.parents = np.zeros(nodes, dtype=np.int64)
        search.walk_state, search.option_state = np.zeros((2, search.rule_states.shape[1]))
        search.cuts = np.zeros(search.state.most_cuts, CUT)
        search.found = np.zeros((MOST_FINDS, 2, nodes), dtype=np.int64)
        search.reported = np.zeros(1 << 14, dtype=np.int64)
        self.show_elites([])

    # Prices

    def _usual_prices(self) -> FloatArray:
        prices = self.penalties["mean_price"][:VIOLATION].copy()
        prices[COST] = 1.0
        return prices

    def _list_neighbours(self, run: Run) -> None:
        """Rank each city's neighbours at the usual prices, unless the last ones were similar."""
        search, prices, scales = self.search, self._usual_prices(), self.scales
        shares = prices * scales.spreads + 1e-300
        shares /= shares.sum()
        if np.abs(shares - self._neighbours.shares).max() > 0.05 / self.tension:
            search.prices[:] = prices
            misfit_price = (prices @ scales.spreads or 1.0) / scales.units[TIME]
            self._neighbours.rank(run, search, shares, misfit_price)
        self._neighbours.hand_to(search)

    def follow_prices(self, run: Run) -> None:
        """Fit the neighbours and the levels to the prices of the latest moves."""
        search = self.search
        if search.state.draws:
            self.tension = self._measure_tension()
            self._list_neighbours(run)
            price = self._usual_prices()[TIME]
            if len(search.level_widths) > 1 and abs(price - self._level_price) > 0.02 * price:
                self._level_price = price
                self._move_levels(*self.problem.visits(price))

    def _move_levels(self, visits: FloatArray, widths: FloatArray) -> None:
        search, visited = self.search, self._stops["position"] != NONE
        if len(search.usual_lacks):
            search.usual_lacks += (visited @ (visits - search.visits))[-len(widths) :]
        search.visits, search.level_widths = visits, widths

    def _near_legs(self) -> FloatArray:
        """For a sample of the plan's cities, the sums of the best legs to their next few."""
        search, count = self.search, self._stops["position"][-1]
        cities = search.order[: count : 1 + count // 128]
        heads = search.after[cities, :6]
        if len(search.unlikely):
            heads = np.where(search.unlikely[cities[:, None], heads], heads[:, :1], heads)
        legs = self.problem.legs.between(cities[:, None], heads)
        if len(search.vehicles) > 1:
            best = (legs @ self._usual_prices()).argmin(axis=2)
            legs = np.take_along_axis(legs, best[..., None, None], axis=2)
        legs = legs[:, :, 0]
        return np.where(legs[..., -1:] > 0, legs[:, :1], legs) if search.state.has_gaps else legs

    def _measure_tension(self) -> float:
        """How much more good legs differ in one priced sum than in all together; at least 1.

        It is high where the sums trade against each other, so that a small error in a price
        changes which legs are good.
        """
        priced = self._near_legs() * self._usual_prices()
        if not priced.size or not (apart := priced[..., 1:].std(axis=1).mean(axis=0).max()):
            return 1.0
        together = priced.sum(axis=2).std(axis=1).mean()
        return max(1.0, float(apart / (2 * together + apart / _MOST_TENSION)))

    def scale(self) -> float:
        """How much more than its best leg the next few cost a city of the plan, rules included."""
        weights = self._near_legs() @ self._usual_prices()
        scale = 0.0
        if weights.size:
            extras = np.sort(weights.mean(axis=1) - weights.min(axis=1))
            # A few cities may have huge weights, which stand for missing legs.
            scale = float(np.minimum(extras, extras[int(0.97 * (len(extras) - 1))]).mean())
        rule_cost = (1 - self.search.state.rule_discount) * self.search.plan.rule_cost
        scale += _RULE_COST_SHARE * rule_cost / self._stops["position"][-1]
        if self.problem.rules.windows and self.scales.prize:
            # An optional city gives way to another of about its worth.
            scale = max(scale, 0.1 * self.scales.prize)
        elif self.problem.rules.windows:
            # Neighbours rank by their hours too, so they differ more than the legs in question.
            scale /= 4
        return scale if scale > 1e-9 * self.scales.worth else self.scales.worth

    @property
    def strictness(self) -> float:
        """The weight of the rules' violation."""
        return float(self.penalties["weight"][VIOLATION])

    @strictness.setter
    def strictness(self, weight: float) -> None:
        self.penalties["weight"][VIOLATION] = weight

    def set_widths(self, legs: float) -> None:
        """Let the slope of each limit's penalty double within about so many legs."""
        self.penalties["width"][:VIOLATION] = self.scales.units * legs
        self.search.state.stiffness = min(1.0, 1 / legs)

    def correct_horizon(self, run: Run, plan: Colony) -> None:
        """Move the horizon so that rough terms leave a plan as much time as the objective does."""
        search, problem = self.search, self.problem
        if problem.terms.curves is None or problem.rules.has_clock or plan.violation[0] == np.inf:
            return
        self.load(*problem.from_tour(plan.tours))
        travel = search.sums[TIME] - problem.least[self.plan()[0]].sum()
        horizon = travel + run.objective.time_left(run.instance, plan.tours)[0]
        search.state.horizon = self.penalties["limit"][TIME] = horizon

    # Plans

    def first_cities(self, rng: np.random.Generator) -> IntArray:
        """Cities for a new plan: all, or the required ones and those near a few random centres."""
        cities = self.problem.movable
        is_optional = self.problem.optional[cities]
        if not is_optional.any() or rng.random() < 0.2:
            return cities
        centres = rng.choice(cities, (rng.integers(1, 9), 1))
        legs = self.problem.legs.between(centres, cities)
        distances = (legs @ self._usual_prices()).min(axis=(0, 2))
        reach = np.sort(distances)[int(len(cities) * rng.uniform(0.2, 0.9))]
        near: IntArray = cities[~is_optional | (distances <= reach)]
        return near

    @contextlib.contextmanager
    def without_walks(self) -> Iterator[None]:
        """Build a first plan as if no rule had kernels. They then choose its options."""
        kernels = self.search.kernels
        linked = {name: kernels[name] for name in _WALKING_KERNELS}
        for name in linked:
            kernels[name] = 0
        yield
        for name, address in linked.items():
            kernels[name] = address
        self.search.state.rechooses = True
        walk_rules(self.search, 0, len(self.plan()[0]) - 1)
        self.keep(*self.plan())

    def load(self, path: IntArray, options: IntArray | None = None) -> float:
        """Make a path the plan under change, and return its cost."""
        return load(self.search, path, np.empty(0, dtype=np.int64) if options is None else options)

    def keep(self, path: IntArray, options: IntArray | None = None) -> float:
        """Make a path the current plan, and return its cost."""
        cost = self.load(path, options)
        self.search.copies[CURRENT] = self.search.memory
        return cost

    def plan(self) -> tuple[IntArray, IntArray]:
        """The plan's path and options."""
        path = self.search.order[: self._stops["position"][-1] + 1].copy()
        return path, self._stops["option"][path[:-1]]

    def visiting_order(self) -> IntArray:
        """The plan's cities, from home on."""
        path = self.plan()[0]
        return path[:-1] if self.problem.rules.end is None else self.problem.nodes[path]

    def options_kept(self, path: IntArray) -> IntArray:
        """The plan's options on the legs that it shares with a path, and -1 on the others."""
        stops = self._stops[path[:-1]]
        return np.where(stops["successor"] == path[1:], stops["option"], NONE)

    def show_elites(self, paths: list[IntArray]) -> None:
        """Let operators draw on these paths."""
        search = self.search
        search.elites = np.zeros((len(paths), self.problem.size + 1), dtype=np.int64)
        search.elite_counts = np.array([len(path) - 1 for path in paths], dtype=np.int64)
        for row, path in enumerate(paths):
            search.elites[row, : len(path)] = path

    def fill_queue(self, cities: IntArray) -> None:
        """Queue different cities, but for home and the end."""
        is_queued = self.search.cities["is_queued"]
        cities = cities[is_queued[cities] == 0]
        is_queued[cities] = 1
        self.search.queue[: len(cities)], self.search.state.queued = cities, len(cities)

    def take_queue(self) -> IntArray:
        cities = self.search.queue[: self.search.state.queued].copy()
        self.search.cities["is_queued"][cities], self.search.state.queued = 0, 0
        return cities

    def make_room(self, count: int, bar: float) -> None:
        """Let the next moves report this many plans whose value is below the bar."""
        if len(self._finds) != min(count, MOST_FINDS):
            self.search.finds = self._finds = np.zeros(min(count, MOST_FINDS), FIND)
        self._finds[:], self.search.state.bar = (0, 0, np.inf), bar

    def take_finds(self) -> list[tuple[IntArray, IntArray]]:
        """The plans reported, best first and without their finish. None is reported again."""
        search, plans = self.search, []
        for slot in self._finds["value"].argsort().tolist():
            mark, count, _ = self._finds.item(slot)
            if count:
                search.reported[mark & (len(search.reported) - 1)] = mark
                plans.append((search.found[slot, 0, :count], search.found[slot, 1, :count]))
        return plans
