"""The ants' η: how good a leg looks before anything is learned."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from tsp4d_core import Component, FloatArray, InputError, Run, Trails, positive_weights
from tsp4d_core.coordinates import Legs
from tsp4d_plugins.ants.candidate_lists import row_blocks


class Heuristic(Component, ABC):
    """Gives η for the candidate legs. The candidates and the first trails do not depend on it."""

    role: ClassVar[str] = "heuristic"

    @abstractmethod
    def desirability(self, run: Run, trails: Trails) -> FloatArray:
        """Return η ≥ 0, higher being better, in the layout of `trails.levels`, once per iteration.

        `trails.take` picks the candidates' entries from a leg array. Where `trails.exists` is
        False, η may be anything.
        """


class _FromWeights(Heuristic):
    """An η that changes only when the run's weights or the trails are replaced."""

    _known: tuple[Legs, Trails, FloatArray] | None = None

    def desirability(self, run: Run, trails: Trails) -> FloatArray:
        if (
            self._known is None
            or self._known[0] is not run.weight_legs
            or self._known[1] is not trails
        ):
            self._known = run.weight_legs, trails, self._compute(run, trails)
        return self._known[2].copy()

    @abstractmethod
    def _compute(self, run: Run, trails: Trails) -> FloatArray: ...


class InverseWeight(_FromWeights):
    """η = 1 / the leg's weight, the textbook's choice."""

    def _compute(self, run: Run, trails: Trails) -> FloatArray:
        inverse: FloatArray = 1 / positive_weights(_weights(run, trails)).clip(min=1e-300)
        return inverse


class Savings(_FromWeights):
    """η = w(i, home) + w(home, j) − w(i, j): what the leg saves over a detour through home.

    These are the savings of Clarke and Wright (1964). If any is negative, all are raised by as
    much, and a saving of 0 counts as a tenth of the least positive one.
    """

    def _compute(self, run: Run, trails: Trails) -> FloatArray:
        size, home, exists = run.instance.size, run.instance.home, trails.exists
        weights, cities = run.weight_legs.reshape(size, size, -1), np.arange(size)
        ways = np.stack((weights[cities, home], weights[home, cities])).min(axis=2)
        ways[:, home] = 0.0
        to_home, from_home = np.minimum(ways, ways.max(where=ways < np.inf, initial=0.0))
        legs = np.arange(exists.shape[1]) if trails.legs is None else trails.legs
        detours = to_home[:, None] + from_home[legs // run.instance.option_count]
        return positive_weights(np.where(exists, detours - _weights(run, trails), np.inf))


class ConstantHeuristic(Heuristic):
    """η = 1 on every leg: a control in which only the trails guide the ants."""

    def desirability(self, run: Run, trails: Trails) -> FloatArray:
        return np.ones(trails.levels.shape)


def _weights(run: Run, trails: Trails) -> FloatArray:
    blocks = row_blocks(run, trails.levels.shape[1])
    return np.concatenate([trails.take(run.weight_legs, rows) for rows in blocks])


def checked_desirability(desirability: object, trails: Trails) -> FloatArray:
    """η with 0 where there is no leg, or an `InputError` that says what is wrong with it."""
    values = np.asarray(desirability, dtype=np.float64)
    if values.shape != trails.levels.shape:
        raise InputError(f"desirability has the shape {values.shape}, not {trails.levels.shape}")
    values = np.where(trails.exists, values, 0.0)
    if not (values.min() >= 0 and values.max() < np.inf):
        raise InputError("desirability must be finite and not negative on every candidate leg")
    return values
