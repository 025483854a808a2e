"""Raise a node's bound: solve the LP, add violated rows and missing legs, and repeat."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from tsp4d_core import BoolArray, FloatArray
from tsp4d_plugins.exact.certificate import Certificate, Duals, certify
from tsp4d_plugins.exact.guide import guide_weights
from tsp4d_plugins.exact.highs import Status
from tsp4d_plugins.exact.incumbent import Incumbent
from tsp4d_plugins.exact.legs import Legs, least_per_node
from tsp4d_plugins.exact.lp import Lp
from tsp4d_plugins.exact.model import Model
from tsp4d_plugins.exact.problem import typical
from tsp4d_plugins.exact.rows import Node, Point, Row
from tsp4d_plugins.exact.separation import CutPool, Separation

FIRST_LEGS, PRICED_LEGS = 4, 2
ROUNDS_PER_POOL, ROUNDS_PER_PRICING, LARGE_ROUNDS_PER_PRICING = 3, 6, 2
# Per node: the legs that stay in a large LP, and how many it may have before the others go.
KEPT_LEGS, MOST_LEGS = 6, 8
IDLE_ROUNDS, TOUR_IDLE_ROUNDS = 5, 2
# The rounds stop when so many of them close less than this share of the gap.
ROOT_PATIENCE, ROOT_GAIN = 12, 0.03
NODE_PATIENCE, NODE_GAIN = 2, 0.15
TOUR_NODE_PATIENCE, TOUR_NODE_GAIN = 1, 0.1
INTEGRAL_PATIENCE = 40


class Bounder:
    """Holds the LP of one model, and offers the plans that it meets to the incumbent."""

    def __init__(self, model: Model, incumbent: Incumbent, on_bound: Callable[[], None]) -> None:
        self._model, self._graph, self._incumbent = model, model.graph, incumbent
        self._deadline, self._on_bound = model.problem.deadline, on_bound
        self._pool = CutPool(model.graph.size)
        self.root = Certificate(-math.inf, np.zeros(len(model.graph.legs)))
        self._eliminated_at, self._last_plan = math.inf, b""
        self._time_price = self._first_time_price()
        self._last_point: Point | None = None
        legs = self._first_legs()
        costs = np.append(legs.costs, model.columns.costs * model.columns.scales)
        self._usual_unit = typical(costs)
        self.lp = Lp(model, self._usual_unit)
        self.lp.add_legs(legs)
        # Many cities, all required, suit quick nodes in order of bound. Others need dives.
        self.is_long_tour = self.lp.is_large and not model.graph.is_optional.any()
        self._separation, self._spare_ids = Separation(model, self.lp, incumbent), legs.ids[:0]
        # False while many legs still enter. Dominoes found before that are wasted.
        self._is_settled = not self.lp.is_large

    def _first_time_price(self) -> float:
        problem, stays, plan = self._model.problem, self._model.stays, self._incumbent.plan
        if stays is None:
            return 0.0
        if plan is None:
            return stays.price_at(problem.terms.horizon / 2)
        return stays.price_at(float((plan.stays - problem.least * plan.tours.visited).sum()))

    def _first_legs(self) -> Legs:
        """Each node's shortest legs, and those between the neighbours in the best plan."""
        graph, plan = self._graph, self._incumbent.plan
        lengths = self._model.lengths(graph.legs, self._time_price)
        shape = (graph.size, FIRST_LEGS)
        places = [least_per_node(graph.legs, lengths, np.inf, shape, self._deadline)]
        if plan is not None:
            for tail, head in zip(plan.tours.order[0], plan.tours.following[0], strict=True):
                ends = sorted((tail, head)) if graph.undirected else (tail, head)
                places.append(graph.between(*ends))
        chosen = np.unique(np.concatenate(places))
        if graph.is_optional.any():
            near = least_per_node(graph.legs, lengths, np.inf, (graph.size, 16), self._deadline)
            self._model.note_neighbours(graph.legs[near], lengths[near])
        return graph.legs[chosen]

    @property
    def cutoff(self) -> float:
        return self._incumbent.cutoff(self._model.step)

    def gap(self, point: Point) -> float:
        """What is left to close, or without a good plan a fair guess at it."""
        usual = 0.05 * self._usual_unit * self._graph.size
        usual = math.inf if self._graph.is_optional.any() and self.cutoff < math.inf else usual
        gap = min(self.cutoff - point.loss, usual)
        return max(gap, self._incumbent.tolerance, 1e-9 * self._usual_unit)

    def price_of_time(self, duals: Duals | None) -> float:
        """What one unit of time is worth in the LP."""
        if duals is None or self._model.clock is None:
            return 0.0
        return -float(duals.duals[duals.rows.index(self._model.clock)])

    def guide(self) -> FloatArray | None:
        point = self._last_point
        return None if point is None else guide_weights(self._graph, point, self._time_price)

    def bound(self, node: Node) -> Point | None:
        """Raise the node's bound, and give the last point.

        There is none if the bound has reached the cutoff, or if HiGHS fails in every way.
        """
        self._eliminate()
        if node.start is not None:
            self.lp.restore(node.start)
        for attempt in range(4):
            # The last resort leaves out all rows in which rounding could mislead the LP.
            point = self._rounds(node, afresh=attempt % 2 == 1, structure_only=attempt >= 2)
            if point is not None or node.bound >= self.cutoff:
                break
        return point if node.bound < self.cutoff else None

    def _rounds(self, node: Node, *, afresh: bool, structure_only: bool) -> Point | None:
        lp, losses, stops_early = self.lp, list[float](), node.depth > 0
        rounds_per_pricing = LARGE_ROUNDS_PER_PRICING if lp.is_large else ROUNDS_PER_PRICING
        ignored = [row for row in lp.rows if not row.is_structural] if structure_only else []
        while node.bound < self.cutoff:
            self._refine_unit()
            lp.impose(node.limits | dict.fromkeys(ignored, (-math.inf, math.inf)))
            status = lp.solve(self.cutoff if stops_early else math.inf, afresh=afresh)
            afresh = afresh and structure_only  # the last resort trusts no basis
            if status != Status.kOptimal:
                has_prices = status in (Status.kInfeasible, Status.kObjectiveBound)
                if has_prices and (legs := self._price(node, status)):
                    lp.add_legs(legs)
                elif status == Status.kObjectiveBound:
                    stops_early = False
                else:
                    return None
                continue
            point = self._last_point = lp.point()
            losses.append(point.loss)
            is_due = not node.depth and len(losses) % rounds_per_pricing == 1
            is_priced = is_due or point.loss >= self.cutoff
            legs = self._price(node, status) if is_priced else None
            if node.bound >= self.cutoff:
                break
            if is_priced and not self._is_settled and len(legs or ()) <= self._graph.size // 10:
                self._is_settled, losses = True, losses[-1:]
            rows = self._violated_rows(node, point, losses, structure_only)
            if not (rows or is_priced):
                legs = self._price(node, status)
            if not (legs or rows) and self._is_settled:
                return point
            self._update_lp(legs, rows)
            if not node.depth:
                self._eliminate()
        return None

    def _update_lp(self, legs: Legs | None, rows: list[Row]) -> None:
        idle_rounds = TOUR_IDLE_ROUNDS if self.is_long_tour else IDLE_ROUNDS
        self._pool.add(self.lp.drop_idle_rows(idle_rounds))
        if len(self._spare_ids):
            self.lp.drop_legs(np.isin(self.lp.legs.ids, self._spare_ids))
            self._spare_ids = self._spare_ids[:0]
        if legs:
            self.lp.add_legs(legs)
        self.lp.add_rows(rows)

    def _refine_unit(self) -> None:
        """Make the LP's own tolerance finer than that of the proof."""
        resolution = max(self._incumbent.tolerance, self._model.step / 100)
        wanted = min(self._usual_unit, 1e6 * resolution) if resolution else self._usual_unit
        if not 0.1 < wanted / self.lp.unit < 10:
            self.lp.set_unit(wanted)

    # Pricing

    def _price(self, node: Node, status: Status) -> Legs | None:
        """Bound the node over all legs, and give those that the LP should have."""
        graph, prices = self._graph, self.lp.prices(status)
        if prices is None:
            return None
        found = certify(self._model, prices, self.cutoff)
        if prices.ignore_costs:
            node.bound = math.inf if found.bound > 0 else node.bound
        else:
            node.bound = max(node.bound, found.bound)
            if not node.depth and found.bound > self.root.bound:
                self.root, self._eliminated_at = found, math.inf
                self._time_price = self.price_of_time(prices)
                self._on_bound()
        if node.bound >= self.cutoff:
            return None
        threshold = -1e-9 if prices.ignore_costs else -1e-8 * self.lp.unit
        is_wanted = found.reduced < threshold
        held = graph.legs.find(self.lp.legs.ids)[1]
        is_wanted[held] = False
        if status == Status.kOptimal:
            self._note_spare_legs(found.reduced[held])
        if not is_wanted.any():
            return None
        legs, keys = graph.legs.without(~is_wanted, self._deadline), found.reduced[is_wanted]
        keys = self._model.lengths(legs, self._time_price) if prices.ignore_costs else keys
        return legs[least_per_node(legs, keys, np.inf, (graph.size, PRICED_LEGS), self._deadline)]

    def _note_spare_legs(self, reduced: FloatArray) -> None:
        """Mark the legs of a large LP that are far from use. Pricing can bring them back."""
        if self.lp.is_large and self._is_settled and len(reduced) > MOST_LEGS * self._graph.size:
            last = KEPT_LEGS * self._graph.size
            enough = max(np.partition(reduced, last)[last], 1e-6 * self.lp.unit)
            self._spare_ids = self.lp.legs.ids[reduced > enough]

    def _eliminate(self) -> None:
        """Drop for good each leg that the root's prices show to be in no better plan."""
        if self.cutoff >= self._eliminated_at:
            return
        self._eliminated_at = self.cutoff
        useless = self.root.reduced >= self.cutoff - self.root.bound
        if self.cutoff > self.root.bound:
            self.drop(useless)

    def drop(self, useless: BoolArray) -> None:
        if useless.any():
            self._graph.drop(useless)
            self.root = Certificate(self.root.bound, self.root.reduced[~useless])
            self.lp.drop_legs(~self._graph.legs.find(self.lp.legs.ids)[0])

    # Rows

    def _violated_rows(
        self, node: Node, point: Point, losses: list[float], structure_only: bool
    ) -> list[Row]:
        """Rows that are worth another round. An integral point with subtours always gets some."""
        model, settings, is_integral = self._model, self._model.problem.settings, point.is_integral
        has_stalled = self._has_stalled(node, point, losses)
        if has_stalled and not is_integral and (node.depth or len(losses) > 300):
            return []
        with_dominoes = self._is_settled and not (is_integral or has_stalled)
        rows = self._separation.violated(point, with_dominoes=with_dominoes, at_root=not node.depth)
        stays = self._offer_plan(point) if is_integral and not rows else None
        if settings.cut_pool and not is_integral and len(losses) % ROUNDS_PER_POOL == 1:
            rows += self._pool.take_violated(point)
        if structure_only or (has_stalled and not rows):
            return rows
        if model.stays is not None and (is_integral or settings.stay_cuts):
            violation = max(self._incumbent.tolerance / 8, 1e-8 * model.stays.scale)
            violation = violation if is_integral else max(violation, 1e-3 * self.gap(point))
            exact = [] if stays is None else model.stays.violated(point, violation, stays)
            rows += exact or model.stays.violated(point, violation)
        if model.uncertainty is not None:
            rows += model.uncertainty.violated(node, point)
        if model.time_cuts is not None and (is_integral or settings.time_cuts):
            rows += model.time_cuts.violated(point)
        return rows

    def _has_stalled(self, node: Node, point: Point, losses: list[float]) -> bool:
        patience, share = (NODE_PATIENCE, NODE_GAIN) if node.depth else (ROOT_PATIENCE, ROOT_GAIN)
        if node.depth and self.is_long_tour:
            patience, share = TOUR_NODE_PATIENCE, TOUR_NODE_GAIN
        if point.is_integral:
            patience = 3 if self._model.problem.scorer_finds_stays else INTEGRAL_PATIENCE
        if node.depth and point.loss < node.bound and len(losses) < 10:
            return False  # the LP lacks rows that the parent had
        earlier, recent = losses[: -1 - patience], losses[-1 - patience :]
        if len(losses) > 2 * patience and max(recent) <= max(earlier) <= min(recent):
            return True
        return len(recent) > patience and recent[-1] - min(recent) < share * self.gap(point)

    def _offer_plan(self, point: Point) -> FloatArray | None:
        """Score the plan of an integral point. Give its best stays if it is new and feasible."""
        problem, cycle = self._model.problem, self._graph.cycle(point)
        if cycle is None:
            return None
        tours = self._graph.plan(cycle)
        if not problem.scorer_finds_stays and self._model.stays is not None:
            stays = self._model.stays.of(point) * tours.visited
            if point.loss < self.cutoff:
                fitted = problem.objective.fit_stays(problem.instance, tours, stays)
                self._incumbent.offer(tours, fitted)
        if cycle.ids.tobytes() == self._last_plan:
            return None
        self._last_plan = cycle.ids.tobytes()
        return self._incumbent.offer(tours)
