"""Paired comparisons: arm against arm, main effects and two-way interactions."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import ArrayLike

from tsp4d_core.model import FloatArray, IntArray
from tsp4d_core.report import inference
from tsp4d_core.report.gaps import GAP_DECIMALS
from tsp4d_core.report.groups import Group

FAIR_RATIO = 2.0
# A busy machine alone can add so many seconds to the runs of one arm.
_NOISE = {"seconds": 0.05, "evaluations": 0.0}


@attrs.frozen
class Change:
    """A switch from `control` to `treated`: two levels of a factor, or with none two arms."""

    factor: str | None
    control: str
    treated: str

    def __str__(self) -> str:
        step = f"{self.control} → {self.treated}"
        return f"{self.factor}: {step}" if self.factor else step


@attrs.frozen(eq=False)
class Effect:
    """What a change does to the gap or, with `under`, what a second change does to that effect.

    Attributes:
        arms: (matches, sides). The sides are control and treated; an interaction has both twice.
        gaps: (instances, matches, sides, seeds), on the seeds that all sides of a match share.
        ratios: for seconds or evaluations, if they differ more than twofold: treated over control.
        cut: under such ratios, the same effect at equal seconds, if the runs' curves give it.
        is_cut: this is such an effect.
    """

    change: Change
    under: Change | None
    arms: IntArray
    gaps: FloatArray
    ratios: Mapping[str, float] = attrs.field(factory=dict)
    cut: Effect | None = None
    is_cut: bool = False

    @property
    def fair(self) -> Effect:
        """The effect at equal effort, as far as that is known."""
        return self.cut or self

    @cached_property
    def _sides(self) -> tuple[FloatArray, FloatArray]:
        """The control and the treated side, as (instances, matches)."""
        medians = inference.median_of_known(self.gaps, axis=3)
        if self.under is None:
            return medians[..., 0], medians[..., 1]
        corners = np.where(np.isfinite(medians), medians, np.nan)  # it takes four plans
        return corners[..., 1] - corners[..., 0], corners[..., 3] - corners[..., 2]

    @cached_property
    def means(self) -> FloatArray:
        """The gaps before and after the change, as (2, instances where both sides have a plan)."""
        planned = np.isfinite(self._sides[0]) & np.isfinite(self._sides[1])
        means = inference.mean_of_known(np.where(planned, self._sides, np.nan), axis=2)
        return np.asarray(means[:, planned.any(axis=1)])

    @cached_property
    def differences(self) -> FloatArray:
        """One for each instance that is tested. A negative one favours the change."""
        control, treated = self._sides
        planned = np.isfinite(control) & np.isfinite(treated)
        by_match = np.subtract(treated, control, where=planned, out=np.zeros_like(control))
        # A plan lost counts as just more than the largest difference between two plans. So it
        # outranks them all, yet one pair that loses a plan by chance cannot drown the other pairs.
        plan_lost = 1.01 * np.abs(by_match).max(initial=0.0) or 1.0
        by_match += plan_lost * np.isinf(treated) - plan_lost * np.isinf(control)
        by_match[np.isnan(control) | np.isnan(treated)] = np.nan
        differences = inference.mean_of_known(by_match, axis=1)
        return np.round(differences[~np.isnan(differences)], GAP_DECIMALS)

    @cached_property
    def p(self) -> float:
        """Wilcoxon's p, before any correction."""
        return inference.wilcoxon_p(self.differences)

    @property
    def improves(self) -> bool:
        """Whether the test leans towards the change."""
        return inference.signed_rank_sum(self.differences) < 0

    @property
    def tally(self) -> tuple[int, int, int]:
        """The instances on which the change wins, ties and loses."""
        signs = np.sign(self.differences).tolist()
        return signs.count(-1), signs.count(0), signs.count(1)

    @property
    def size(self) -> float | None:
        """The mean change of the gap, in percentage points."""
        return float(np.mean(self.means[1] - self.means[0])) if self.means.size else None

    @cached_property
    def interval(self) -> tuple[float, float] | None:
        """The bootstrap interval of `size`, over instances."""
        return inference.bootstrap_interval(self.means[1] - self.means[0])

    @cached_property
    def a12(self) -> float:
        """A12 within each instance, then averaged."""
        by_match = [[inference.a12(runs[1], runs[0]) for runs in each] for each in self.gaps]
        return float(np.nanmean(inference.mean_of_known(np.array(by_match), axis=1)))


def baseline_effects(group: Group) -> list[Effect]:
    """Each arm against the group's baseline."""
    factor, names = None, group.arm_labels
    if len(group.factors) == 1:
        (factor,) = group.factors
        names = [group.arms[arm].levels[factor] for arm in group.inside]
    changes = [(Change(factor, names[0], names[arm]), None, [(0, arm)]) for arm in group.inside[1:]]
    return _effects(group, changes)


def pair_effects(group: Group, pairs: Iterable[tuple[int, int]]) -> list[Effect]:
    """The second arm of each pair against the first."""
    names = group.arm_settings
    return _effects(group, [(Change(None, names[a], names[b]), None, [(a, b)]) for a, b in pairs])


def main_effects(group: Group) -> list[Effect]:
    """Each level against its factor's first, over all pairs of arms that differ in nothing else."""
    if len(group.factors) <= 1:  # they would be the `baseline_effects`, tested twice
        return []
    changes = [(each, None, group.matched_arms(_settings(each))) for each in _changes(group)]
    return _effects(group, changes)


def interactions(group: Group) -> list[Effect]:
    """For two changes of different factors: how much the second alters the effect of the first."""
    changes = []
    for change, under in itertools.combinations(_changes(group), 2):
        if change.factor != under.factor:
            corners = [own | other for other in _settings(under) for own in _settings(change)]
            changes.append((change, under, group.matched_arms(corners)))
    return _effects(group, changes)


def _changes(group: Group) -> list[Change]:
    factors = group.factors.items()
    return [Change(name, levels[0], level) for name, levels in factors for level in levels[1:]]


def _settings(change: Change) -> list[dict[str, str]]:
    return [{str(change.factor): level} for level in (change.control, change.treated)]


def _effects(
    group: Group, changes: Iterable[tuple[Change, Change | None, ArrayLike]]
) -> list[Effect]:
    """The effects of these changes, each between its arms, where they have runs to compare."""
    effects = []
    for change, under, arms in changes:
        gaps = group.gaps[:, np.array(arms)]
        # Medians of unequal numbers of runs differ in distribution even when the arms do not.
        shared = np.where(np.isnan(gaps).any(axis=2, keepdims=True), np.nan, gaps)
        effect = Effect(change, under, np.array(arms), shared)
        if effect.differences.size:
            effects.append(_with_effort(group, effect))
    return effects


def _with_effort(group: Group, effect: Effect) -> Effect:
    spent = {name: group.spent[name][:, effect.arms] for name in ("seconds", "evaluations")}
    first, *others = (
        group.study.budget_of(group.arms[arm]) for arm in effect.arms.ravel().tolist()
    )
    if first.keys() == {"seconds"} and all(other == first for other in others):
        # All were given the same time. Ending early or scoring few plans was an arm's own choice.
        spent = {"seconds": np.maximum(spent["seconds"], first["seconds"])}
    found = {name: _unfair_ratio(each, _NOISE[name]) for name, each in spent.items()}
    ratios = {name: ratio for name, ratio in found.items() if ratio}
    if not ratios:
        return effect
    return attrs.evolve(effect, ratios=ratios, cut=_cut(group, effect, spent["seconds"]))


def _unfair_ratio(spent: FloatArray, noise: float) -> float | None:
    """The geometric mean over instances and matches. An arm that counts nothing has no ratio."""
    medians = inference.median_of_known(spent, axis=3).reshape(-1, spent.shape[2])
    logs = np.log(medians[(medians > 0).all(axis=1)])
    if not logs.size:
        return None
    sides = np.exp(logs.mean(axis=0))
    ratio = float(sides.max() / sides.min())
    if ratio <= FAIR_RATIO * (1 + 1e-9) or np.ptp(sides) <= noise:
        return None
    return ratio if sides.argmax() else 1 / ratio


def _cut(group: Group, effect: Effect, seconds: FloatArray) -> Effect | None:
    """The effect with the runs of each seed and match cut where the shortest ended."""
    if not (seconds > 0).any():
        return None
    gaps, shortest = effect.gaps.copy(), np.fmin.reduce(seconds, axis=2)
    too_long = np.isfinite(gaps) & (seconds > shortest[:, :, None])
    for instance, match, side, seed in np.argwhere(too_long).tolist():
        run = group.runs[instance, effect.arms[match, side], seed]
        if not run.curve:  # what it had found by then is unknown
            return None
        basis, end = group.gap_bases[run.instance], shortest[instance, match, seed]
        gaps[instance, match, side, seed] = basis.gaps_after(run, "seconds", end)
    return attrs.evolve(effect, gaps=gaps, is_cut=True)
