"""Which dynamic program runs beside the tree, and when."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tsp4d_plugins.exact.bounding import Bounder
from tsp4d_plugins.exact.incumbent import Incumbent
from tsp4d_plugins.exact.model import Model
from tsp4d_plugins.exact.stay_labelling import MOST_NODES, StayLabelling
from tsp4d_plugins.exact.windows import MOST_CITIES_FOR_TRIPLES


class Stage(NamedTuple):
    """One try at the proof.

    Attributes:
        nodes: it runs before this node of the tree.
        labels: the width of the beam, times the cities.
        steps, work: the most subgradient steps for ng-paths, and the most labels in all of them.
        memory, backward_memory: how many cities the ng-paths remember there, and backwards.
    """

    nodes: int
    labels: int
    steps: int = 0
    work: int = 0
    memory: int = 0
    backward_memory: int = 12


STAGES = (
    Stage(1, 1 << 16, backward_memory=2),
    Stage(4, 1 << 19, 100, 5_000_000, 3, 6),
    Stage(10, 1 << 21, backward_memory=6),
    Stage(30, 1 << 23, 120, 40_000_000, 7),
    Stage(201, 1 << 25),
    Stage(501, 1 << 26),
)
MOST_NG_LABELS = 1 << 22
# Under windows alone, the first nodes often end the proof.
FIRST_NODE_FOR_WINDOWS = 4
# Where the LP does not see all that the rules do, each of its nodes counts as so many.
BLIND_NODE = 8


class Labelling:
    """Runs each stage once it is due."""

    def __init__(self, model: Model, incumbent: Incumbent) -> None:
        self._model, self._problem, self._incumbent = model, model.problem, incumbent
        problem, graph = model.problem, model.graph
        self._is_simple = graph.windows is not None and not problem.rules.optional.any()
        if problem.scorer_finds_stays:
            self._is_simple &= problem.size <= MOST_CITIES_FOR_TRIPLES
            suits = self._is_simple or bool(problem.rules.kernel_rules)
        else:
            suits = self._is_simple and graph.size <= MOST_NODES and not graph.is_layered
        self._stages = list(STAGES) if suits and problem.settings.labelling else []
        self._penalties = np.zeros(0)
        self._tried_cutoff = -math.inf

    def bounds(self, nodes: float, bounder: Bounder) -> Iterator[float]:
        """Bounds on all plans of the model, from the stages that are due before this node."""
        rules = self._problem.rules
        if not rules.kernel_rules and nodes < FIRST_NODE_FOR_WINDOWS:
            return
        while self._stages and self._stages[0].nodes <= nodes * (
            1 if rules.complete else BLIND_NODE
        ):
            stage = self._stages.pop(0)
            if self._problem.scorer_finds_stays:
                yield from self._search(stage, bounder)
            elif bounder.cutoff != self._tried_cutoff:
                self._tried_cutoff = bounder.cutoff
                yield from self._drop_legs(bounder)

    def _search(self, stage: Stage, bounder: Bounder) -> Iterator[float]:
        # These load the kernels of the clock and the stepper, which most problems never need.
        from tsp4d_plugins.exact.beam import Beam, Estimate
        from tsp4d_plugins.exact.ng_paths import NgPaths
        from tsp4d_plugins.exact.transitions import Transitions

        graph, root, estimate = self._model.graph, bounder.root, None
        transitions = Transitions(graph, bounder.cutoff)
        if self._is_simple:
            if not len(self._penalties):
                cheapest = np.full(self._problem.size, np.inf)
                np.minimum.at(cheapest, transitions.legs.tails, transitions.legs.costs)
                self._penalties = np.nan_to_num(cheapest, posinf=0.0)
            most_labels = min(stage.labels, MOST_NG_LABELS)
            paths = NgPaths(transitions, bounder.cutoff, self._penalties, most_labels)
            yield from paths.ascend(stage.steps, stage.work, stage.memory)
            self._penalties, estimate = paths.penalties, paths.estimate(stage.backward_memory)
        if estimate is None:
            reduced = root.reduced[transitions.places].clip(min=0)
            estimate = Estimate(max(root.bound, -1e300), reduced, np.zeros(1))
        beam = Beam(transitions, estimate, self._incumbent, self._model.step)
        yield beam.search(1 + stage.labels // self._problem.size)

    def _drop_legs(self, bounder: Bounder) -> Iterator[float]:
        """With free stays under windows, the tree must end the proof."""
        graph, root, cutoff = self._model.graph, bounder.root, bounder.cutoff
        found = StayLabelling(self._model).leg_bounds(root.reduced.clip(min=0), cutoff - root.bound)
        if found is not None:
            bounds, cycle = found
            if len(cycle):
                self._incumbent.offer(graph.plan(cycle))
            bounder.drop(bounds >= bounder.cutoff)
            yield float(bounds.min(initial=cutoff))
