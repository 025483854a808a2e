"""Which dynamic program runs beside the tree, and when."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tsp4d_plugins.exact.bounding import Bounder
from tsp4d_plugins.exact.incumbent import Incumbent
from tsp4d_plugins.exact.model import Model
from tsp4d_plugins.exact.stay_labelling import MOST_CITIES, StayLabelling
from tsp4d_plugins.exact.transitions import Transitions
from tsp4d_plugins.exact.windows import MOST_CITIES_FOR_TRIPLES


class Stage(NamedTuple):
    """One try at the proof.

    Attributes:
        labels: the most that are all kept.
        nodes: it waits for this node of the tree, or if 0 until the LP has done as much work.
        steps, work: the most subgradient steps for ng-paths, and the most labels in all of them.
        memory, backward_memory: how many cities the ng-paths remember there, and backwards.
    """

    labels: int
    nodes: int = 0
    steps: int = 0
    work: int = 0
    memory: int = 0
    backward_memory: int = 6


# Under windows the first nodes often end the proof. The last two stages follow warm starts.
STAGES_FOR_WINDOWS = (
    Stage(1 << 15, 4, backward_memory=2),
    Stage(1 << 18, 4, 100, 5_000_000, 3, 6),
    Stage(1 << 24, 30, 120, 40_000_000, 7, 12),
    Stage(1 << 26, 201, backward_memory=12),
    Stage(1 << 26, 501, backward_memory=12),
)
STAGES_FOR_RULES = (Stage(1 << 16, 1), *(Stage(1 << power) for power in (18, 20, 22, 24, 26)))
MOST_NG_LABELS = 1 << 22
# The labels for each unit of the LP's work. They are more if the LP does not see all of the rules.
SHARE, SHARE_IF_INCOMPLETE = 1, 50


class Labelling:
    """Runs each stage once it is due."""

    def __init__(self, model: Model, incumbent: Incumbent) -> None:
        self._model, self._problem, self._incumbent = model, model.problem, incumbent
        problem, graph = model.problem, model.graph
        has_all_windows = graph.windows is not None and not problem.rules.optional.any()
        self._has_beam = problem.scorer_finds_stays
        self._has_ng_paths = has_all_windows and problem.size <= MOST_CITIES_FOR_TRIPLES
        self._stages: list[Stage] = []
        if not self._has_beam:
            if has_all_windows and problem.size <= MOST_CITIES:
                self._stages += STAGES_FOR_WINDOWS
        elif self._has_ng_paths and not problem.rules.timed:
            self._stages += STAGES_FOR_WINDOWS
        elif problem.rules.kernel_rules:
            self._stages += STAGES_FOR_RULES
        self._penalties = np.zeros(0)
        self._last_try = -math.inf, 0

    def bounds(self, bounder: Bounder, nodes: float, work: float) -> Iterator[float]:
        """Bounds on all plans of the model, from the stages that are due."""
        affordable = work * (SHARE if self._problem.rules.complete else SHARE_IF_INCOMPLETE)
        while self._stages and self._problem.settings.labelling:
            stage = self._stages[0]
            if not (nodes >= stage.nodes if stage.nodes else affordable >= stage.labels):
                return
            del self._stages[0]
            attempt = bounder.cutoff, stage.labels if self._has_beam else 0
            if attempt != self._last_try:
                self._last_try = attempt
                yield from (
                    self._search(stage, bounder) if self._has_beam else self._drop_legs(bounder)
                )

    def _search(self, stage: Stage, bounder: Bounder) -> Iterator[float]:
        # These load the kernels of the clock and the stepper, which most problems never need.
        from tsp4d_plugins.exact.beam import Beam, Estimate
        from tsp4d_plugins.exact.ng_paths import NgPaths

        transitions, estimate = Transitions(self._model.graph, bounder.cutoff), None
        if self._has_ng_paths:
            if not len(self._penalties):
                cheapest = np.full(self._problem.size, np.inf)
                np.minimum.at(cheapest, transitions.legs.tails, transitions.legs.costs)
                self._penalties = np.nan_to_num(cheapest, posinf=0.0)
            most_labels = min(stage.labels, MOST_NG_LABELS)
            paths = NgPaths(transitions, bounder.cutoff, self._penalties, most_labels)
            yield from paths.ascend(stage.steps, stage.work, stage.memory)
            self._penalties, estimate = paths.penalties, paths.estimate(stage.backward_memory)
        if estimate is None:
            root = bounder.root
            reduced = root.reduced[transitions.places].clip(min=0)
            estimate = Estimate(max(root.bound, -1e300), reduced, np.zeros(1))
        beam = Beam(transitions, estimate, self._incumbent, self._model.step)
        yield beam.search(stage.labels)

    def _drop_legs(self, bounder: Bounder) -> Iterator[float]:
        """With free stays under windows, the tree must end the proof."""
        assert self._model.stays is not None
        root, cutoff = bounder.root, bounder.cutoff
        transitions = Transitions(self._model.graph, cutoff)
        program, places = StayLabelling(transitions, self._model.stays), transitions.places
        if found := program.leg_bounds(root.reduced[places].clip(min=0), cutoff - root.bound):
            bounds, cycle = found
            if len(cycle):
                self._incumbent.offer(self._problem.tours(cycle.tails[None], cycle.options[None]))
            bounder.drop(np.isin(np.arange(len(root.reduced)), places[bounds >= bounder.cutoff]))
            yield float(bounds.min(initial=cutoff))
