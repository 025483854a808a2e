"""Plain components for the roles that are not being checked. Only the rules compile."""

from __future__ import annotations

from typing import ClassVar

import attrs
import numpy as np

from tsp4d_core.interfaces import (
    AdditiveObjective,
    Colony,
    LocalSearch,
    Objective,
    PheromonePolicy,
    Run,
    Sense,
    StayCurves,
    StayTimeOptimizer,
    Terms,
    TourConstructor,
    Trails,
)
from tsp4d_core.model import FloatArray, Instance, Scores, Tours
from tsp4d_core.model.component import EVERY_RULE
from tsp4d_core.model.rules import Rule, Step

_CANDIDATES = 3


def random_tours(instance: Instance, rng: np.random.Generator, count: int) -> Tours:
    """Random walks that take a missing leg only where they are stuck."""
    size, ants = instance.size, np.arange(count)
    exists = instance.cost.reshape(size, size, -1) < np.inf
    linked = np.asarray(exists.any(axis=2))
    order = np.empty((count, size), dtype=np.int64)
    visited = np.zeros((count, size), dtype=bool)
    for step in range(size):
        appeal = rng.random((count, size)) + (linked[order[:, step - 1]] if step else 0)
        order[:, step] = np.where(visited, -1.0, appeal).argmax(axis=1)
        visited[ants, order[:, step]] = True
    usable = exists[order, np.roll(order, -1, axis=1)]
    return Tours(order, (rng.random(usable.shape) + usable).argmax(axis=2))


def plain_stays(instance: Instance, objective: Objective, tours: Tours) -> FloatArray:
    """The best stays where the objective's terms settle them, and equal ones elsewhere."""
    if not objective.has_stays:
        return tours.visited * instance.rules.min_stay
    time_left, terms = objective.time_left(instance, tours), objective.terms(instance)
    curves = None if terms is None else terms.curves
    is_concave = isinstance(curves, StayCurves) and curves.curvature.min() >= 0
    if terms is not None and terms.exact and terms.pooled_time and is_concave:
        assert terms.allocation is not None
        return terms.allocation.share(time_left, tours.visited)[0]
    share = time_left.clip(min=0) / instance.size
    return objective.fit_stays(instance, tours, np.repeat(share[:, None], instance.size, axis=1))


class RandomTours(TourConstructor):
    supports = EVERY_RULE

    def construct(self, run: Run, trails: Trails, count: int) -> Tours:
        return random_tours(run.instance, run.rng, count)


@attrs.define
class RandomToursOnCandidates(RandomTours):
    """Its trails cover a few legs of each city, and one column stands for no leg."""

    supports = EVERY_RULE

    mirrored: bool = False

    def make_trails(self, run: Run) -> Trails:
        rows = run.weights.reshape(run.instance.size, -1)
        legs = rows.argsort(axis=1)[:, :_CANDIDATES]
        legs[np.take_along_axis(rows, legs, axis=1) == np.inf] = -1
        padded = np.pad(legs, ((0, 0), (0, 1)), constant_values=-1)
        return Trails(run.instance, padded, mirrored=self.mirrored)


class PlainStays(StayTimeOptimizer):
    supports = EVERY_RULE

    def optimize(self, run: Run, tours: Tours) -> FloatArray:
        return plain_stays(run.instance, run.objective, tours)


class PlainDeposits(PheromonePolicy):
    def update(self, run: Run, trails: Trails, colony: Colony) -> None:
        trails.evaporate(0.1)
        trails.deposit(colony.tours, 1 / colony.loss)


class NoSearch(LocalSearch):
    supports = EVERY_RULE

    def improve(self, run: Run, tours: Tours) -> Tours:
        return tours


class Unstructured(Objective):
    """An objective with stays that offers no terms and no ideal."""

    sense: ClassVar[Sense] = Sense.MAX
    has_stays: ClassVar[bool] = True

    def check(self, instance: Instance, objective: Objective) -> None:
        self.time_left(instance, Tours(np.arange(instance.size)))

    def evaluate(self, instance: Instance, tours: Tours, stays: FloatArray) -> Scores:
        overrun = stays.sum(axis=1) - self.time_left(instance, tours)
        value = np.sqrt(stays).sum(axis=1) - tours.along(instance.cost).max(axis=1)
        return Scores(value, np.where(overrun > 1e-9 * stays.sum(axis=1), overrun, 0.0))


class Uphill(Rule):
    """It sees the direction, the option and the order, so no shortcut that ignores them holds."""

    @staticmethod
    def extend(tables: tuple[()], memory: FloatArray, step: Step) -> tuple[float, float]:
        surcharge = abs(step.cost) * step.position * (step.head > step.tail and step.option == 0)
        return surcharge, step.head == 1 and step.visited[-1]


class OnTheHour(Rule):
    """Every leg leaves at a whole time."""

    @staticmethod
    def delay_leg(
        tables: tuple[()], tail: int, head: int, option: int, leaves: float, arrival: float
    ) -> tuple[float, float]:
        return np.ceil(leaves), arrival + np.ceil(leaves) - leaves


def as_described(objective: Objective, terms: Terms) -> Objective:
    """The objective that `terms` describe."""

    class Described(AdditiveObjective):
        sense = objective.sense
        has_stays = objective.has_stays

        def describe(self, instance: Instance) -> Terms:
            return terms

    return Described()
