"""Find arms that gave identical runs, which is the sign of a setting that does nothing."""

from collections.abc import Mapping

from tsp4d_core.report.effects import FAIR_RATIO
from tsp4d_core.report.gaps import beats
from tsp4d_core.report.groups import Group
from tsp4d_core.report.records import RunRecord

_Runs = Mapping[tuple[int, int], RunRecord]


def identical_arms(group: Group, is_timed: bool) -> list[list[int]]:
    """Sets of arms that found the same values after the same tours, in each run that they share."""
    runs: list[dict[tuple[int, int], RunRecord]] = [{} for _ in group.arms]
    for (instance, arm, seed), run in group.runs.items():
        runs[arm][instance, seed] = run
    sets: list[list[int]] = []
    for arm, own in enumerate(runs):
        match = next((arms for arms in sets if _agree(runs[arms[0]], own, is_timed)), None)
        if match is None:
            sets.append([arm])
        else:
            match.append(arm)
    return [arms for arms in sets if len(arms) > 1]


def _agree(first: _Runs, second: _Runs, is_timed: bool) -> bool:
    shared, evidence, is_cut = [], 0, False
    for key, run in first.items():
        if (other := second.get(key)) is None:
            continue
        shared.append((run, other))
        if run.bound != other.bound:
            return False
        is_same_work = is_timed or run.evaluations == other.evaluations
        if is_same_work and run.plan_value == other.plan_value and _steps(run) == _steps(other):
            evidence += run.status == "feasible"  # any two proofs agree, however they were found
        elif is_timed and (start := _common_start(run, other)) is not None:
            evidence, is_cut = evidence + bool(start), True
        else:
            return False
    if not is_cut:
        return evidence > 0
    # Much slower runs, or very short ones, show too little of their search to be called the same.
    fewer, more = sorted(sum(pair[side].tours for pair in shared) for side in (0, 1))
    return more <= FAIR_RATIO * fewer and 2 * evidence >= len(shared)


def _common_start(*runs: RunRecord) -> list[tuple[int, float]] | None:
    """The shorter run's steps before its last iteration, if the longer run only continues it."""
    short, long = sorted(runs, key=lambda run: run.tours)
    start, other = ([step for step in _steps(run) if step[0] < short.tours] for run in runs)
    if start != other or not short.tours or short.goal is None:
        return None
    if short.tours == long.tours:  # the time limit may have cut the last iteration short
        return start or None
    early, late = short.plan_value, long.plan_value
    is_ahead = early is not None and (late is None or beats(short.goal, early, late))
    return None if is_ahead else start


def _steps(run: RunRecord) -> list[tuple[int, float]]:
    return [(point.tours, point.value) for point in run.curve]
