"""Branch and cut: one tree, in which every node is closed by a certificate or by the scorer."""

from __future__ import annotations

import functools
import heapq
import itertools
import math
from collections.abc import Callable

from tsp4d_core import FloatArray
from tsp4d_plugins.exact.bounding import Bounder
from tsp4d_plugins.exact.branching import Brancher
from tsp4d_plugins.exact.incumbent import Incumbent
from tsp4d_plugins.exact.labelling import Labelling
from tsp4d_plugins.exact.model import Model
from tsp4d_plugins.exact.rows import Branch, Node, Point

# A dive goes on while its bound is within this share of the gap above the least.
# It saves less if the nodes keep a basis.
DIVE_SHARE, DIVE_SHARE_WITH_BASES = 0.5, 0.05
# The cases of an uncertain time are split first if its floors hide this share of the gap.
HIDDEN_SHARE = 0.2
# So many waiting nodes of a long tour keep their parent's basis, and with it its cuts.
MOST_BASES = 300


class Tree:
    """The search of one model. It dives, and then goes on at the node of least bound."""

    def __init__(self, model: Model, incumbent: Incumbent, on_bound: Callable[[], None]) -> None:
        self._model, self._incumbent, self._on_bound = model, incumbent, on_bound
        self._settings = model.problem.settings
        self._labelling = Labelling(model, incumbent)
        self._current: Node | None = Node(model.floor) if model.floor < math.inf else None
        self._waiting: list[tuple[float, int, Node]] = []
        self._ages = itertools.count()
        # The least bound of all that was set aside: at the cutoff, or because the LP failed.
        self._closed = math.inf
        # A bound that holds for all nodes.
        self._floor = -math.inf
        self.nodes = 0

    @functools.cached_property
    def _bounder(self) -> Bounder:
        return Bounder(self._model, self._incumbent, self._on_root_bound)

    @functools.cached_property
    def _brancher(self) -> Brancher:
        return Brancher(self._model, self._bounder.lp)

    @property
    def _cutoff(self) -> float:
        return self._incumbent.cutoff(self._model.step)

    @property
    def is_done(self) -> bool:
        return self._current is None

    @property
    def bound(self) -> float:
        """No plan of this model loses less, unless it loses more than the incumbent."""
        bound = min(self._closed, self._waiting[0][0] if self._waiting else math.inf)
        bound = min(bound, math.inf if self._current is None else self._current.bound)
        bound = min(max(bound, self._floor), self._cutoff)  # legs were dropped at the cutoff
        if (step := self._model.step) and math.isfinite(bound):
            bound = max(bound, step * math.ceil(bound / step - 1e-3))
        return bound

    @property
    def work(self) -> float:
        return self._bounder.lp.work if self.nodes else 0.0

    def guide(self) -> FloatArray | None:
        return self._bounder.guide() if self.nodes else None

    def advance(self) -> None:
        """Bound the next node, and split it unless that closes it."""
        node, branches = self._current, None
        assert node is not None
        self.nodes += 1
        self._label(self.nodes, self._bounder.lp.work)
        if self._floor >= self._cutoff:
            self._current, self._waiting = None, []
            return
        point = self._bounder.bound(node)
        if point is not None and self._settings.branching != "none":
            branches = self._split(node, point)
        elif point is not None:
            self._label(math.inf, math.inf)
        self._closed = min(self._closed, self._cutoff, node.bound if branches is None else math.inf)
        children = [node.child(branch) for branch in branches or []]
        if children and self._bounder.is_long_tour and len(self._waiting) < MOST_BASES:
            basis = self._bounder.lp.basis()
            for child in children:
                child.start = basis
        self._choose_next(children, self._cutoff)

    def _on_root_bound(self) -> None:
        """The root can take long, so the beam gets its turns there too."""
        self._on_bound()
        self._label(0, self._bounder.lp.work)
        assert self._current is not None
        self._current.bound = max(self._current.bound, self._floor)

    def _label(self, nodes: float, work: float) -> None:
        for bound in self._labelling.bounds(self._bounder, nodes, work):
            self._floor = max(self._floor, bound)
            if self._floor >= self._cutoff:
                return
            self._on_bound()

    def _split(self, node: Node, point: Point) -> list[Branch] | None:
        """The node's parts; none if it holds just one plan, or None if it can only be left."""
        model, bounder, brancher = self._model, self._bounder, self._brancher
        if model.uncertainty is not None:
            price = abs(bounder.price_of_time(bounder.lp.prices()))
            hidden = price * model.uncertainty.shortfall(node, point)
            is_worth_it = point.is_integral or hidden > HIDDEN_SHARE * bounder.gap(point)
            if is_worth_it and (cases := model.uncertainty.split(node, point)):
                return cases
        # Under changes of vehicle, whole flows can still visit a city's nodes by halves.
        cycle = model.graph.cycle(point) if point.is_integral else None
        if cycle is None:
            return brancher.split(node, point, bounder.gap(point)) or None
        tours = model.graph.plan(cycle)
        if model.time_cuts is not None:
            spells = model.time_cuts.split(point, tours.order[0, : tours.counts[0]])
            if spells and all(
                node.child(s).range_of(s.row) != node.range_of(s.row) for s in spells if s.row
            ):
                return spells
        if branches := brancher.exclude(node, cycle):
            return branches
        # One plan is left, and it was scored. Only stays that the LP chose can still be in doubt.
        problem = model.problem
        if problem.scorer_finds_stays:
            return []
        stays = problem.least * tours.visited
        node.bound += problem.rule_cost(tours, stays)
        return [] if self._incumbent.offer(tours, stays) is None else None

    def _choose_next(self, children: list[Node], cutoff: float) -> None:
        children = [c for c in children if all(low <= high for low, high in c.limits.values())]
        least = self._waiting[0][0] if self._waiting else math.inf
        share = DIVE_SHARE_WITH_BASES if children and children[0].start else DIVE_SHARE
        dives = bool(children) and not children[0].bound > least + share * (cutoff - least)
        for child in children[dives:]:
            heapq.heappush(self._waiting, (child.bound, -next(self._ages), child))
        if self._waiting and self._waiting[0][0] >= cutoff:
            self._waiting = []
        if dives:
            self._current = children[0]
            self._current.start = None  # the LP is still there
        else:
            self._current = heapq.heappop(self._waiting)[2] if self._waiting else None
