"""Scoring and ranking tours, with checks on what the plugins return."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.interfaces.colony import Colony
from tsp4d_core.interfaces.decoding import DECODED_RULES, decode
from tsp4d_core.interfaces.losses import LossScale
from tsp4d_core.interfaces.team import Team
from tsp4d_core.model import ComputedLegs, FloatArray, Instance, Legs, Scores, Tours, read_only
from tsp4d_core.model.arrays import shared_zeros
from tsp4d_core.model.greedy import nearest_neighbour_tour
from tsp4d_core.scoring.schedule import from_home

FindStays = Callable[[Tours], FloatArray]
# Where a plan stands among all plans; lower is better: missing legs, violation, −gain.
Standing = tuple[float, float, float]
# So many cities of plans are scored in about a twentieth of a second; with decoding; with repairs.
_SCORED_CITIES, _DECODED_CITIES, _REPAIRED_CITIES = 500_000, 8000, 1000


class Ranker:
    """Turns tours into a ranked `Colony`."""

    def __init__(self, instance: Instance, team: Team) -> None:
        self._instance, self._team = instance, team
        self._sign = team.objective.sense.sign

    def rank(
        self, tours: Tours, stays: FloatArray | FindStays, must_end: Callable[[], bool]
    ) -> tuple[Colony, Standing]:
        """The colony, and the standing of its first plan."""
        if callable(stays):
            tours, scored = self._decode_and_score(tours, stays, must_end)
        else:
            tours = self._as_given(tours)
            scored = self._score(tours, stays)
        missing, stays, value, violation = scored
        gain = self._sign * value
        loss = self._scale.losses(tours, missing, violation, gain)
        # Rounding may give different plans the same loss.
        rows = np.lexsort((-gain, violation, loss))
        standing = (float(missing[rows[0]]), float(violation[rows[0]]), -float(gain[rows[0]]))
        stays = stays if stays is shared_zeros(stays.shape, np.float64) else stays[rows]
        return Colony(tours[rows], stays, value[rows], violation[rows], loss[rows], rows), standing

    def scores(self, tours: Tours, stays: FloatArray) -> Scores:
        """What the objective says, checked."""
        with self._team.acting("objective"):
            scores = self._team.objective.evaluate(self._instance, tours, stays)
            if not isinstance(scores, Scores):
                raise InputError(f"evaluate must return Scores, not {type(scores).__name__}")
            if not scores.value.shape == scores.violation.shape == (len(tours),):
                raise InputError("evaluate must return one value and one violation per tour")
            if not (np.isfinite(scores.value).all() and scores.violation.min() >= 0):
                raise InputError("evaluate must return finite values, and violations of 0 or more")
        return scores

    def greedy_loss(self, weights: Legs, find_stays: FindStays) -> float:
        """The loss of the nearest-neighbour tour from the first city, feasible or not."""
        tour = self._decoded(nearest_neighbour_tour(weights))
        missing, _, value, _ = self._score(tour, find_stays)
        if missing[0]:
            return self._scale.typical
        return float(self._scale.distances(tour, self._sign * value)[0])

    def _decode_and_score(
        self, tours: Tours, find_stays: FindStays, must_end: Callable[[], bool]
    ) -> tuple[Tours, tuple[FloatArray, ...]]:
        """This can be slow, so it goes in parts. Once time is up, the rest repeat the last plan."""
        rules, cities = self._instance.rules, _SCORED_CITIES
        if rules.names & DECODED_RULES:
            cities = _REPAIRED_CITIES if rules.kernel_rules else _DECODED_CITIES
        step = 1 + cities // self._instance.size
        plans = [self._decoded(tours if len(tours) <= step else tours[:step])]
        scores = [self._score(plans[0], find_stays)]
        if len(tours) <= step:
            return plans[0], scores[0]
        for start in range(step, len(tours), step):
            if not must_end():
                plans.append(self._decoded(tours[start : start + step]))
                scores.append(self._score(plans[-1], find_stays))
        rows = np.arange(len(tours)).clip(max=sum(map(len, plans)) - 1)
        columns = (np.concatenate(column)[rows] for column in zip(*scores, strict=True))
        joined = Tours.join(plans)
        return joined if len(joined) == len(tours) else joined[rows], tuple(columns)

    def _as_given(self, tours: Tours) -> Tours:
        rules = self._instance.rules
        if not rules.names & DECODED_RULES:
            return tours
        plans = from_home(tours, rules)
        plans.check(self._instance)
        return plans

    def _decoded(self, tours: Tours) -> Tours:
        instance, objective = self._instance, self._team.objective
        if not instance.rules.names & DECODED_RULES:
            return tours
        with self._team.acting("objective"):
            if instance.rules.windows and not tours.counted.all():
                tours = checked_fit(objective.fit_tours(instance, tours), tours, instance)
            return decode(instance, objective, tours)

    def _score(self, tours: Tours, stays: FloatArray | FindStays) -> tuple[FloatArray, ...]:
        """How many legs each tour lacks; and its stays, value and violation."""
        missing = np.zeros(len(tours))
        if not self._instance.is_complete:
            missing += (tours.along(self._instance.cost_legs) == np.inf).sum(axis=1)
        if not missing.any():
            return missing, *self._score_whole(tours, stays)
        all_stays, whole = np.zeros(tours.order.shape), missing == 0
        value, violation = np.full(len(tours), -self._sign * np.inf), np.full(len(tours), np.inf)
        if whole.any():
            scored = self._score_whole(tours[whole], stays if callable(stays) else stays[whole])
            all_stays[whole], value[whole], violation[whole] = scored
        return missing, all_stays, value, violation

    def _score_whole(self, tours: Tours, stays: FloatArray | FindStays) -> tuple[FloatArray, ...]:
        stays = stays(tours) if callable(stays) else stays
        if (rules := self._instance.rules).names:
            stays = stays if self._team.objective.has_stays else rules.min_stay
            stays = read_only(tours.visited * stays)
        scores = self.scores(tours, stays)
        return stays, scores.value, scores.violation

    @functools.cached_property
    def ideal(self) -> float | None:
        with self._team.acting("objective"):
            ideal = self._team.objective.ideal(self._instance)
            return None if ideal is None else float(ideal)

    @functools.cached_property
    def leg_weights(self) -> Legs:
        with self._team.acting("objective"):
            return checked_weights(self._team.objective.weight_legs(self._instance), self._instance)

    @functools.cached_property
    def _scale(self) -> LossScale:
        return LossScale(self.leg_weights, None if self.ideal is None else self._sign * self.ideal)


def checked_weights(weights: object, instance: Instance) -> Legs:
    if isinstance(weights, ComputedLegs):
        weights.check_like(instance.cost_legs, "leg weights")
        return weights
    if weights is instance.cost:
        return instance.cost
    array = np.ascontiguousarray(weights, dtype=np.float64)
    if array.shape != instance.cost.shape:
        raise InputError(f"leg weights have the shape {array.shape}, not {instance.cost.shape}")
    for row, costs in zip(array, instance.cost, strict=True):  # a row stays in the cache
        if not row.min() > -np.inf or not np.array_equal(row == np.inf, costs == np.inf):
            raise InputError("leg weights must be inf on missing legs, and finite elsewhere")
    return read_only(array.view())


def checked_fit(fitted: object, tours: Tours, instance: Instance) -> Tours:
    if not isinstance(fitted, Tours) or len(fitted) != len(tours):
        given = len(fitted) if isinstance(fitted, Tours) else "no"
        raise InputError(f"fit_tours gave {given} tours for {len(tours)}")
    fitted.check(instance)
    return fitted


def checked_stays(stays: Any, tours: Tours) -> FloatArray:
    array = np.asarray(stays, dtype=np.float64)
    if array.shape != tours.order.shape:
        raise InputError(f"stays have the shape {array.shape}, not {tours.order.shape}")
    if not (array.min() >= 0 and array.max() < np.inf):
        raise InputError("stays must be finite and not negative")
    return read_only(array.view())
