"""What a report is made from: plain records, independent of any store."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import attrs
import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.model import FloatArray

RunStatus = Literal["optimal", "feasible", "infeasible", "unknown", "failed"]


class CurvePoint(NamedTuple):
    """A new best feasible value, and what had been spent when it was found. 0 is unknown."""

    tours: int
    seconds: float
    value: float
    evaluations: int = 0


@attrs.frozen(kw_only=True)
class Goal:
    """What a run's value measures. Arms are ranked together only where their goals are equal.

    `label` names the objective with its parameters and whatever else changes the meaning of a
    value, as in "profit" or "profit, horizon 140, spend all".
    """

    label: str
    maximize: bool


@attrs.frozen(kw_only=True)
class RunRecord:
    """One arm on one instance with one seed.

    `value` is None for a run with no feasible plan. `goal` may be None only in a failed run.
    `ceiling` is the objective's ideal value on this instance, from which loss is measured: the
    stay value with unlimited time and free travel for profit, 0 for cost and time.
    `only` says how the run's choice was narrowed, as in `{"route": "coast"}`.
    `metrics` are further numbers by name, and `recorded` further curves as (tours, value) pairs.
    `machine` names the processor and the operating system, and `finished` is a date in ISO 8601.
    `front` has the values of a front's points on the two `axes`.
    """

    instance: str
    arm: str
    seed: int
    status: RunStatus
    goal: Goal | None
    value: float | None = None
    bound: float | None = None
    ceiling: float | None = None
    seconds: float = 0.0
    tours: int = 0
    evaluations: int = 0
    curve: Sequence[CurvePoint] = ()
    error: str = ""
    only: Mapping[str, str] = attrs.field(factory=dict, hash=False)
    metrics: Mapping[str, float | None] = attrs.field(factory=dict, hash=False)
    recorded: Mapping[str, Sequence[Sequence[float]]] = attrs.field(factory=dict, hash=False)
    machine: str = ""
    finished: str = ""
    axes: tuple[str, ...] = ()
    front: FloatArray = attrs.field(factory=lambda: np.empty((0, 2)), eq=False)

    @property
    def plan_value(self) -> float | None:
        """The value of the run's feasible plan, if it has one."""
        if self.status not in ("optimal", "feasible") or self.value is None:
            return None
        return self.value if math.isfinite(self.value) else None


@attrs.frozen(kw_only=True)
class ArmRecord:
    """One configuration: its level of each factor (none if named), and all it resolved to."""

    name: str
    levels: Mapping[str, str] = attrs.field(factory=dict)
    config: Mapping[str, object] = attrs.field(factory=dict)


@attrs.frozen(kw_only=True)
class Reference:
    """The proven optimum of an instance under a goal or, if not `optimal`, a proven bound on it.

    If not `proven`, it is only the best value that is known. `rounding` is how far a printed
    value may be from the true one.
    `only` is as in a `RunRecord`: the proof holds for runs that were narrowed at least as much.
    """

    instance: str
    goal: Goal
    value: float
    optimal: bool
    proven: bool = True
    rounding: float = 0.0
    only: Mapping[str, str] = attrs.field(factory=dict, hash=False)


@attrs.frozen(kw_only=True)
class AblationStep:
    """One change on the way from the default to the tuned configuration.

    `gap` is the mean over the runs with a plan, after this change and all before it.
    """

    key: str
    before: str
    after: str
    gap: float | None
    without_plan: int = 0


@attrs.frozen(kw_only=True)
class TuningRecord:
    """The tuning of one arm. Gaps are in percent, and None means no plan.

    Attributes:
        ranges, importance: by dimension, what was tried, and its share of the variation.
        tuned: the chosen value of each active dimension.
        run_gaps: the gap of each run, in order, to the best value on its training instance.
        leaders: after each race, the runs spent and the mean gap of the best candidate.
        ablation: the default first, as a step with no key. It is empty if none was made.
        evaluations: the limit that the tuner put on every run, if the budget left work open.
    """

    arm: str
    instances: Sequence[str]
    seed: int
    candidates: int
    ranges: Mapping[str, str]
    tuned: Mapping[str, str]
    importance: Mapping[str, float]
    run_gaps: Sequence[float | None]
    leaders: Sequence[tuple[int, float | None]]
    default_gap: float | None
    is_default: bool
    ablation: Sequence[AblationStep] = ()
    ablation_runs: int = 0
    evaluations: int | None = None


@attrs.frozen(kw_only=True)
class StudyData:
    """A whole study. The first arm is the baseline, as is the first level of each factor.

    Names of instances and of arms are unique. A combination of instance, arm and seed that has no
    run is reported as still to run. Beside `factors`, an arm with no levels is a further baseline.

    Attributes:
        labels: by instance, its label in each grouping, such as `{"family": "road"}`.
        digests: by instance, any text that is equal for equal data. Copies count once.
        group_by: the groupings by which results are shown and tested.
        all_pairs: whether to test every pair of arms.
        tunings: how the arms that were tuned came about.
        target_gap: the gap, in percent, at which a run counts as a success.
        cautions: further warnings to open the report with, each as a claim and its evidence.
    """

    title: str
    instances: Sequence[str]
    seeds: Sequence[int]
    arms: Sequence[ArmRecord]
    runs: Sequence[RunRecord]
    factors: Mapping[str, Sequence[str]] = attrs.field(factory=dict)
    budget: Mapping[str, float] = attrs.field(factory=dict)
    versions: Mapping[str, str] = attrs.field(factory=dict)
    references: Sequence[Reference] = ()
    labels: Mapping[str, Mapping[str, str]] = attrs.field(factory=dict)
    digests: Mapping[str, str] = attrs.field(factory=dict)
    group_by: Sequence[str] = ()
    all_pairs: bool = False
    target_gap: float = 0.0
    cautions: Sequence[tuple[str, str]] = ()
    tunings: Sequence[TuningRecord] = ()

    @property
    def metrics(self) -> list[str]:
        """The names of the runs' metrics."""
        return list(dict.fromkeys(name for run in self.runs for name in run.metrics))

    @property
    def is_timed(self) -> bool:
        """Whether seconds limit the runs of any arm."""
        return any("seconds" in self.budget_of(arm) for arm in self.arms)

    def budget_of(self, arm: ArmRecord) -> Mapping[str, Any]:
        """The limits of an arm's runs."""
        own = arm.config.get("budget")
        return own if own and isinstance(own, Mapping) else self.budget

    def __attrs_post_init__(self) -> None:
        planned: dict[str, Sequence[object]] = {
            "instance": self.instances,
            "arm": [arm.name for arm in self.arms],
            "seed": self.seeds,
        }
        for field, listed in planned.items():
            _refuse_repeats(field, listed)
            if strays := {getattr(run, field) for run in self.runs} - set(listed):
                raise InputError(f"report: a run has the unlisted {field} {min(strays)!r}")
        _refuse_repeats("run", [(run.instance, run.arm, run.seed) for run in self.runs])
        for run in self.runs:
            if run.goal is None and run.value is not None:
                raise InputError(f"report: a run of {run.arm!r} has a value but no goal")


def labels_from_name(name: str) -> dict[str, str]:
    """The family and size in a generated name. Any other name's family is its first letters."""
    if generated := re.fullmatch(r"(?P<family>.+?)-(?P<size>[0-9]+)-s[0-9]+(-[a-z]+)*", name):
        return generated.groupdict()
    letters = re.match(r"[a-z]+|[^\W\d_]+", name.rpartition("/")[2])
    return {"family": letters[0]} if letters else {}


def _refuse_repeats(noun: str, keys: Sequence[object]) -> None:
    for key, times in Counter(keys).items():
        if times > 1:
            raise InputError(f"report: the {noun} {key!r} is listed {times} times")
