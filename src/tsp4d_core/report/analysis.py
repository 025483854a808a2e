"""Every test of a report, on all instances and on subsets of them, and its verdict."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

import attrs
import numpy as np

from tsp4d_core.report import effects, inference
from tsp4d_core.report.effects import Effect
from tsp4d_core.report.groups import Group, make_groups
from tsp4d_core.report.identical import identical_arms
from tsp4d_core.report.records import StudyData, labels_from_name

_MOST_SIZES, _SIZE_RANGES = 6, 3


@attrs.frozen
class Subset:
    """The instances, by their indexes, that have one `label` of a `grouping` such as family."""

    grouping: str
    label: str
    instances: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.grouping} {self.label}"


@attrs.frozen(eq=False)
class SubsetEffect:
    """An effect on one subset alone, at equal effort. `whole` is the same on all instances."""

    subset: Subset
    effect: Effect
    whole: Effect


class Comparison:
    """One group of arms, with its effects.

    `arm_effects` are against the first arm, `outside_effects` against the baselines outside a
    grid, and `pair_effects` between all other pairs, if the study asks for them.
    """

    def __init__(self, group: Group, subsets: Sequence[Subset]) -> None:
        self.group, self.subsets = group, subsets
        sides = (group.inside[1:], group.outside) if group.study.all_pairs else ()
        pairs = (pair for arms in sides for pair in itertools.combinations(arms, 2))
        outside = itertools.product(group.outside, group.inside)
        self.arm_effects = effects.baseline_effects(group)
        self.outside_effects = effects.pair_effects(group, outside)
        self.pair_effects = effects.pair_effects(group, pairs)
        self.main_effects = effects.main_effects(group)
        self.interactions = effects.interactions(group)
        self.choices = self.main_effects or self.arm_effects
        self.between_arms = [*self.arm_effects, *self.outside_effects, *self.pair_effects]
        self.effects = [*self.between_arms, *self.main_effects, *self.interactions]
        self.identical_sets = identical_arms(group, group.study.is_timed)

    @cached_property
    def by_subset(self) -> list[SubsetEffect]:
        """The choices and the comparisons with baselines, on each subset that has their runs."""
        parts = []
        for whole, subset in itertools.product(self.choices + self.outside_effects, self.subsets):
            effect = attrs.evolve(whole.fair, gaps=whole.fair.gaps[[*subset.instances]])
            if effect.differences.size:
                parts.append(SubsetEffect(subset, effect, whole))
        return parts

    def changes_nothing(self, effect: Effect) -> bool:
        """Whether the change left every run as it was."""
        return all(any({*arms} <= {*same} for same in self.identical_sets) for arms in effect.arms)


@attrs.frozen(eq=False)
class Analysis:
    """A study's comparisons.

    Attributes:
        study: without its `copies`, each of which is given with the instance that it repeats.
        family: the tests on which the findings rest, which Holm's correction spans.
        adjusted_p: Holm's p of every effect that is tested, in that family or another.
    """

    study: StudyData
    copies: Mapping[str, str]
    comparisons: Sequence[Comparison]
    family: Sequence[Effect]
    adjusted_p: Mapping[Effect, float]

    def significant(self, effect: Effect) -> bool:
        """The one test of whether the report may call a difference."""
        return self.adjusted_p.get(effect, 1.0) <= inference.ALPHA

    def verdict(self, effect: Effect) -> str:
        """The outcome of the test in a word or two."""
        if self.significant(effect):
            return "better" if effect.improves else "worse"
        if effect not in self.adjusted_p:
            return "not tested"
        needed = inference.instances_needed(len(self.family))
        return "too few" if effect.differences.size < needed else "undecided"

    def headline(self, effect: Effect) -> str:
        """The verdict at equal effort, or "unequal" if there is none.

        Runs with no curve cannot be cut, but a side that wins with less effort wins at equal too.
        """
        fair = effect.fair
        wins_with_less = all((ratio < 1) == fair.improves for ratio in fair.ratios.values())
        if fair.ratios and (fair.under or not (wins_with_less and self.significant(fair))):
            return "unequal"
        return self.verdict(fair)

    def reversals(self, comparison: Comparison) -> list[tuple[SubsetEffect, SubsetEffect]]:
        """The effects that are better on one subset and worse on another of the same grouping."""
        found = []
        parts = itertools.groupby(comparison.by_subset, lambda at: (at.whole, at.subset.grouping))
        for _, alike in parts:
            by_verdict = {self.headline(part.effect): part for part in alike}
            if by_verdict.keys() >= {"better", "worse"}:
                found.append((by_verdict["better"], by_verdict["worse"]))
        return found

    def shown_groupings(self, comparison: Comparison) -> set[str]:
        """Those that were asked for, and those in which an effect changes sign."""
        reversed_in = (better.subset.grouping for better, _ in self.reversals(comparison))
        return {*self.study.group_by, *reversed_in}


def analyse(study: StudyData) -> Analysis:
    """Compare the study's arms."""
    study, copies = _without_copies(study)
    subsets = make_subsets(study)
    comparisons = [Comparison(group, subsets) for group in make_groups(study)]
    as_run = [effect for each in comparisons for effect in each.effects]
    asked: list[Effect] = []
    unasked: list[Effect] = []
    for part in (part for each in comparisons for part in each.by_subset):
        if part.effect.differences.size < part.whole.differences.size:
            (asked if part.subset.grouping in study.group_by else unasked).append(part.effect)
    family = [effect.fair for effect in as_run] + _large_enough(asked, len(as_run))
    # The other two families only add to a finding, or need two rejections to make one.
    adjusted_p = _holm(as_run) | _holm(_large_enough(unasked, 0)) | _holm(family)
    return Analysis(study, copies, comparisons, family, adjusted_p)


def _without_copies(study: StudyData) -> tuple[StudyData, dict[str, str]]:
    originals: dict[str, str] = {}
    copies = {}
    for name in filter(study.digests.__contains__, study.instances):
        if (original := originals.setdefault(study.digests[name], name)) != name:
            copies[name] = original
    instances = [name for name in study.instances if name not in copies]
    runs = [run for run in study.runs if run.instance not in copies]
    return attrs.evolve(study, instances=instances, runs=runs), copies


def _holm(tests: Sequence[Effect]) -> dict[Effect, float]:
    return dict(zip(tests, inference.holm([effect.p for effect in tests]), strict=True))


def _large_enough(tests: Sequence[Effect], others: int) -> list[Effect]:
    """Those that have the instances to pass. Any other would only weaken the rest of the family."""
    for least in sorted({each.differences.size for each in tests}):
        kept = [each for each in tests if each.differences.size >= least]
        if least >= inference.instances_needed(others + len(kept)):
            return kept
    return []


def make_subsets(study: StudyData) -> list[Subset]:
    """Those of every grouping that was asked for, or that divides the instances."""
    labels = [labels_from_name(name) | dict(study.labels.get(name, {})) for name in study.instances]
    subsets = []
    for grouping in dict.fromkeys(itertools.chain(study.group_by, *labels)):
        own = {at: str(each[grouping]) for at, each in enumerate(labels) if grouping in each}
        members = defaultdict(list)
        for instance, label in (_size_ranges(own) if grouping == "size" else own).items():
            members[label].append(instance)
        if len(members) > 1 or grouping in study.group_by:
            subsets += [Subset(grouping, label, tuple(found)) for label, found in members.items()]
    return subsets


def _size_ranges(sizes: Mapping[int, str]) -> Mapping[int, str]:
    """By rising size. Many different sizes are gathered into ranges."""
    if not all(size.isdecimal() for size in sizes.values()):
        return sizes
    distinct = sorted(set(map(int, sizes.values())))
    parts = _SIZE_RANGES if len(distinct) > _MOST_SIZES else max(len(distinct), 1)
    return {
        instance: f"{part[0]} to {part[-1]}" if part.size > 1 else str(part[0])
        for part in np.array_split(distinct, parts)
        for instance, size in sizes.items()
        if part[0] <= int(size) <= part[-1]
    }
