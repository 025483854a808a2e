"""What the runs so far say about each candidate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from tsp4d_core.model import FloatArray, IntArray
from tsp4d_core.model.gap import SAME_VALUE, gap_unit
from tsp4d_core.tuning.dimensions import Setting

_FLOOR_QUANTILE = 0.15


class RaceBlock(NamedTuple):
    """An instance, by its position, and a seed. The candidates in a race share these."""

    instance: int
    seed: int


@attrs.define(eq=False)
class Candidate:
    """A setting and its runs.

    Attributes:
        losses: by block, how far a run fell short of the objective's ideal; inf with no plan.
        mean, variance: the mean of its log gaps, and the variance of that mean.
        score: `mean`, drawn towards that of all candidates if it rests on few runs. Low is good.
    """

    setting: Setting
    is_default: bool = False
    losses: dict[RaceBlock, float] = attrs.field(factory=dict)
    mean: float = math.inf
    variance: float = math.inf
    score: float = math.inf


class Standings:
    """All candidates, and all their runs in the order in which they were asked for."""

    def __init__(self) -> None:
        self._numbers: dict[Candidate, int] = {}
        self._owners: list[int] = []
        self._instances: list[int] = []
        self._losses: list[float] = []

    @property
    def candidates(self) -> list[Candidate]:
        return list(self._numbers)

    @property
    def runs(self) -> int:
        return len(self._losses)

    def add(self, candidate: Candidate, block: RaceBlock, loss: float) -> None:
        candidate.losses[block] = loss
        self._owners.append(self._numbers.setdefault(candidate, len(self._numbers)))
        self._instances.append(block.instance)
        self._losses.append(loss)

    def gaps(self, candidate: Candidate | None = None) -> FloatArray:
        """The gap of every run, or of one candidate's runs."""
        gaps = gaps_of(np.array(self._losses), np.array(self._instances))
        return gaps if candidate is None else gaps[np.equal(self._owners, self._numbers[candidate])]

    def update(self) -> None:
        """Score every candidate anew, with the instances' difficulty taken out."""
        owners, gaps = np.array(self._owners), self.gaps()
        counts = np.bincount(owners)
        logs = _without_instance_effects(_log_gaps(gaps), owners, np.array(self._instances))
        means = np.bincount(owners, logs) / counts
        repeats = len(logs) - len(counts)
        noise = ((logs - means[owners]) ** 2).sum() / repeats if repeats else logs.var() / 4
        weights = means.var() / (means.var() + noise / counts + SAME_VALUE)
        scores = means.mean() + weights * (means - means.mean())
        scores[np.bincount(owners, np.isfinite(gaps)) == 0] = logs.max() + 1
        for candidate, number in self._numbers.items():
            candidate.mean, candidate.variance = means[number], noise / counts[number]
            candidate.score = round(float(scores[number]), 9)


def best_first(candidates: Sequence[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda candidate: candidate.score)


def gaps_of(losses: FloatArray, instances: IntArray) -> FloatArray:
    """Each loss as a share above the least on its instance, as in a study's report."""
    gaps = np.full(len(losses), np.inf)
    for instance in np.unique(instances[np.isfinite(losses)]):
        own = (instances == instance) & np.isfinite(losses)
        least = losses[own].min()
        gaps[own] = (losses[own] - least) / (gap_unit(least, 0.0, losses[own]) or 1.0)
    return np.where(gaps < SAME_VALUE, 0.0, gaps)


def mean_percent(gaps: FloatArray) -> float | None:
    """The mean gap of the runs with a plan, in percent."""
    planned = gaps[np.isfinite(gaps)]
    return 100 * float(planned.mean()) if planned.size else None


def with_no_plan_last(values: FloatArray) -> FloatArray:
    """Numbers that can be averaged: a run with no plan counts as well behind the worst plan."""
    worst = values[np.isfinite(values)].max(initial=0)
    return np.where(np.isfinite(values), values, 2 * worst + 1)


def _log_gaps(gaps: FloatArray) -> FloatArray:
    """The gaps on a log scale, where good candidates differ as much as poor ones."""
    positive = gaps[np.isfinite(gaps) & (gaps > 0)]
    floor = np.quantile(positive, _FLOOR_QUANTILE) if positive.size else 1.0
    return np.asarray(np.log1p(with_no_plan_last(gaps / floor)))


def _without_instance_effects(
    logs: FloatArray, owners: IntArray, instances: IntArray
) -> FloatArray:
    """The logs less each instance's effect, which is fitted on candidates with several runs."""
    counts = np.bincount(owners)
    effects, is_repeated = np.zeros(instances.max() + 1), counts[owners] > 1
    for _ in range(10):
        means = np.bincount(owners, logs - effects[instances]) / counts
        sums = np.bincount(instances, (logs - means[owners]) * is_repeated)
        effects = sums / (np.bincount(instances, is_repeated) + 2)  # little evidence, little effect
    return np.asarray(logs - effects[instances])
