"""Sort arms into groups that may be ranked together, and lay their runs out as arrays."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from operator import attrgetter

import attrs
import numpy as np

from tsp4d_core.display import number
from tsp4d_core.model import FloatArray, IntArray
from tsp4d_core.report import inference
from tsp4d_core.report.gaps import GapBasis, Target, beats, gap_basis, improvements
from tsp4d_core.report.records import ArmRecord, Goal, RunRecord, StudyData


@attrs.frozen(eq=False)
class Ranking:
    """Friedman's mean ranks, over the instances on which every arm has been run."""

    ranks: FloatArray
    instances: int
    p: float | None
    critical_difference: float


@attrs.frozen(eq=False)
class Group:
    """Arms whose values measure the same thing on each instance, which `goals` names.

    The first arm is their baseline. Baselines that stand outside the grid of factors come last.
    Arrays have the axes (instances, arms, seeds), with NaN for a run that is not yet made.
    """

    study: StudyData
    arms: Sequence[ArmRecord]
    goals: Mapping[str, Goal]

    @property
    def label(self) -> str:
        return " and ".join(sorted({goal.label for goal in self.goals.values()}))

    @cached_property
    def runs(self) -> dict[tuple[int, int, int], RunRecord]:
        """By their place in the arrays."""
        instance_at = {name: index for index, name in enumerate(self.study.instances)}
        arm_at = {arm.name: index for index, arm in enumerate(self.arms)}
        seed_at = {seed: index for index, seed in enumerate(self.study.seeds)}
        keyed = {
            (instance_at[run.instance], arm_at[run.arm], seed_at[run.seed]): run
            for run in self.study.runs
            if run.arm in arm_at
        }
        return dict(sorted(keyed.items()))

    @cached_property
    def gap_bases(self) -> dict[str, GapBasis]:
        """For each instance that has a plan or a reference."""
        runs, references = defaultdict(list), defaultdict(list)
        for run in self.runs.values():
            runs[run.instance].append(run)
        for reference in self.study.references:
            references[reference.instance].append(reference)
        names = filter(self.goals.__contains__, self.study.instances)
        bases = {name: gap_basis(self.goals[name], runs[name], references[name]) for name in names}
        return {name: basis for name, basis in bases.items() if basis is not None}

    def array(self, measure: Callable[[RunRecord], float | None]) -> FloatArray:
        """A measure of each run, with NaN for None."""
        values = np.full((len(self.study.instances), len(self.arms), len(self.study.seeds)), np.nan)
        for key, run in self.runs.items():
            values[key] = measure(run)
        return values

    @cached_property
    def gaps(self) -> FloatArray:
        """Infinite for a run with no plan."""
        return self.array(self._gap)

    def _gap(self, run: RunRecord) -> float:
        value = run.plan_value
        return math.inf if value is None else float(self.gap_bases[run.instance].gaps(value))

    @cached_property
    def medians(self) -> FloatArray:
        """(instances, arms): the median gap over all the runs of an arm."""
        return inference.median_of_known(self.gaps, axis=2)

    @cached_property
    def spent(self) -> dict[str, FloatArray]:
        """The seconds, the tours and the evaluations. NaN for a run that failed."""
        failed = self.array(lambda run: run.status == "failed") == 1
        efforts = ("seconds", "tours", "evaluations")
        return {name: np.where(failed, np.nan, self.array(attrgetter(name))) for name in efforts}

    @cached_property
    def times_to_target(self) -> FloatArray:
        """In seconds; infinite for a run that missed the target."""
        return self.array(self._time_to_target)

    def _time_to_target(self, run: RunRecord) -> float:
        if run.plan_value is None:
            return math.inf
        basis, found = self.gap_bases[run.instance], math.inf
        target = self.study.budget.get("target", basis.value_at(self.study.target_gap))
        for seconds, value in np.transpose(improvements(run, "seconds"))[::-1].tolist():
            if beats(basis.goal, target, value, basis.rounding):
                break
            found = seconds
        return found

    @cached_property
    def expected_times(self) -> FloatArray:
        """(instances, arms): the seconds that all runs spent on the target, per success."""
        times = self.times_to_target
        reached = np.isfinite(times)
        spent = np.nansum(np.where(reached, times, self.spent["seconds"]), axis=2)
        expected = np.where(reached.any(axis=2), spent / reached.sum(axis=2).clip(min=1), math.inf)
        return np.where(np.isnan(times).all(axis=2), np.nan, expected)

    @property
    def success_definition(self) -> str:
        if "target" in self.study.budget:
            return f"A run succeeds when it reaches {number(self.study.budget['target'])}."
        return f"A run succeeds when its gap is at most {self.study.target_gap:g}%."

    @cached_property
    def ranking(self) -> Ranking | None:
        """None with one arm, with no plan at all, or before all arms have run on an instance."""
        table = self.medians[~np.isnan(self.medians).any(axis=1)]
        instances, arms = table.shape
        if arms == 1 or not np.isfinite(table).any():
            return None
        least = inference.critical_difference(arms, instances)
        return Ranking(inference.mean_ranks(table), instances, inference.friedman_p(table), least)

    @property
    def best_first(self) -> list[int]:
        """The arms' indexes by mean rank, or in the study's order if there is no ranking."""
        if self.ranking is None:
            return list(range(len(self.arms)))
        return [int(arm) for arm in np.argsort(self.ranking.ranks, kind="stable")]

    @cached_property
    def factors(self) -> dict[str, list[str]]:
        """Those that vary within the group, with their levels."""
        used = {setting for arm in self.arms for setting in arm.levels.items()}
        present = {
            name: [level for level in levels if (name, level) in used]
            for name, levels in self.study.factors.items()
        }
        return {name: levels for name, levels in present.items() if len(levels) > 1}

    @cached_property
    def outside(self) -> list[int]:
        """The baselines that stand outside the grid of factors."""
        return [at for at, arm in enumerate(self.arms) if self.arms[0].levels and not arm.levels]

    @property
    def inside(self) -> range:
        """All other arms."""
        return range(len(self.arms) - len(self.outside))

    def matched_arms(self, settings: Sequence[Mapping[str, str]]) -> IntArray:
        """(matches, settings): arms that have these settings, and agree on all other factors."""
        others = [factor for factor in self.factors if factor not in settings[0]]
        matches: dict[tuple[str | None, ...], list[int]] = defaultdict(list)
        for setting in settings:
            for index, arm in enumerate(self.arms):
                if setting.items() <= arm.levels.items():
                    matches[tuple(map(arm.levels.get, others))].append(index)
        complete = [arms for arms in matches.values() if len(arms) == len(settings)]
        return np.array(complete, dtype=np.int64).reshape(-1, len(settings))

    @cached_property
    def arm_labels(self) -> list[str]:
        """Short names: an arm's levels where several factors are crossed, else its own name."""
        if len(self.factors) <= 1:
            return [arm.name for arm in self.arms]
        return [
            " · ".join(arm.levels[name] for name in self.factors if name in arm.levels) or arm.name
            for arm in self.arms
        ]

    @cached_property
    def arm_settings(self) -> list[str]:
        """Longer names, which say which factor each level belongs to."""
        return [
            ", ".join(f"{name}={arm.levels[name]}" for name in self.factors if name in arm.levels)
            or arm.name
            for arm in self.arms
        ]

    @property
    def arm_heading(self) -> str:
        """What `arm_labels` are made of."""
        return " · ".join(self.factors) if len(self.factors) > 1 else "Arm"

    @cached_property
    def gap_name(self) -> str:
        """What the gaps are, as in "loss gap to the proven optimum"."""
        used = {basis.target for basis in self.gap_bases.values()} or {Target.BEST_SEEN}
        noun = "loss gap" if any(basis.has_ceiling for basis in self.gap_bases.values()) else "gap"
        return f"{noun} to the {' or '.join(target for target in Target if target in used)}"


def make_groups(study: StudyData) -> list[Group]:
    """The study's groups. An arm none of whose runs says what it measures belongs to none."""
    goals_of: dict[str, dict[str, Goal]] = defaultdict(dict)
    for run in study.runs:
        if run.goal is not None:
            goals_of[run.arm][run.instance] = run.goal
    members: list[tuple[list[ArmRecord], dict[str, Goal]]] = []
    for arm in sorted(study.arms, key=lambda arm: not arm.levels):
        if not (own := goals_of[arm.name]):
            continue
        match = next((member for member in members if _agree(member[1], own)), None)
        if match is None:
            members.append(([arm], dict(own)))
        else:
            match[0].append(arm)
            match[1].update(own)
    return [Group(study, arms, goals) for arms, goals in members]


def _agree(first: Mapping[str, Goal], second: Mapping[str, Goal]) -> bool:
    clash = any(first.get(instance, goal) != goal for instance, goal in second.items())
    return not clash and not set(first.values()).isdisjoint(second.values())
