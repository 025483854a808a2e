"""The tuning of one arm, from its space to its part of the report."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.interfaces import Team
from tsp4d_core.registry import catalog, parse_spec
from tsp4d_core.registry.spec import split_specs
from tsp4d_core.report.records import AblationStep, RunRecord, TuningRecord
from tsp4d_core.solving import Setup
from tsp4d_core.study.arms import Arm
from tsp4d_core.study.instances import InstanceEntry
from tsp4d_core.study.keys import LIMITS, at, canonical, without_input_warnings
from tsp4d_core.study.tasks import Planner, with_files
from tsp4d_core.tuning.ablation import Ablation, Changes, real_changes
from tsp4d_core.tuning.best_file import write_config
from tsp4d_core.tuning.definition import Tuning
from tsp4d_core.tuning.dimensions import Dimension
from tsp4d_core.tuning.importance import importance
from tsp4d_core.tuning.racing import Search, blocks
from tsp4d_core.tuning.runs import Evaluator
from tsp4d_core.tuning.space import Space, short
from tsp4d_core.tuning.space_table import read_space
from tsp4d_core.tuning.standings import Candidate, RaceBlock, mean_percent

_INSTANCES_CHECKED = 8
_INSTANCES_MEASURED = 3
_RUNS_PER_STEP = 10


class ArmTuner:
    """Checks an arm's space when it is created. `search` then finds `best` and its `changes`."""

    def __init__(self, arm: Arm, tuning: Tuning, planner: Planner) -> None:
        self.name, self._tuning, self._planner = arm.name, tuning, planner
        self._base = with_files(arm, tuning.test).options
        self.goal = planner.task(self._base, tuning.instances[0], self.name).goal
        self.changes: Changes = {}
        self._measured: list[RunRecord | None] = []
        with at(f"arm {arm.name!r}: space" if len(tuning.test.arms) > 1 else "space"):
            if "command" in arm.options:
                raise InputError("an outside program has no parameters; give it tune = false")
            table = read_space(tuning.spaces[arm.name], tuning.test.folder)
            if table.choices.keys() & {"preset", "solver"} and not tuning.test.budget.limits:
                raise InputError("a choice of presets or solvers needs a [budget] that all share")
            self.space = Space(self._base, table, self._teams_for)

    @property
    def options(self) -> dict[str, Any]:
        """The tuned arm's. A parameter that was tuned leaves the SPEC that gave its default."""
        options = {**self._base, **self.changes}
        for role in catalog().team_roles:
            if isinstance(options.get(role), str) and len(split_specs(options[role])) == 1:
                spec = parse_spec(options[role])
                own = [key for key in spec.parameters if canonical(f"{role}.{key}") not in options]
                settings = ",".join(f"{key}={spec.parameters[key]}" for key in own)
                options[role] = f"{spec.target}:{settings}" if own else spec.target
        return options

    def search(self, evaluator: Evaluator) -> None:
        tuning = self._tuning
        runs = tuning.runs - len(self._measured)
        if self._planner.study.budget.limits:  # it replaces that of a config
            self._base = {key: value for key, value in self._base.items() if key not in LIMITS}

        def evaluate(pairs: Iterable[tuple[Candidate, RaceBlock]]) -> list[float]:
            changed = ((self._changes_of(one), block) for one, block in pairs)
            return self._losses(evaluator, tuning.instances, "tuning", changed)

        self._search = Search(
            self.space, evaluate, instances=len(tuning.instances), runs=runs, seed=tuning.seed
        )
        self.best = self._search.find_best()
        self.changes = real_changes(self._changes_of(self.best), self.set_up)

    def default_evaluations(self, evaluator: Evaluator) -> int:
        """The most that the default makes on a few instances. These runs count for the tuning."""
        entries = self._some_instances(_INSTANCES_MEASURED)
        requests = [(self._base, entry, self._tuning.seed) for entry in entries]
        self._measured = evaluator.runs(requests, f"{self.name} (tuning)")
        return max((run.evaluations for run in self._measured if run is not None), default=0)

    def _losses(
        self,
        evaluator: Evaluator,
        entries: Sequence[InstanceEntry],
        stage: str,
        pairs: Iterable[tuple[Changes, RaceBlock]],
    ) -> list[float]:
        requests = (({**self._base, **own}, entries[at], seed) for own, (at, seed) in pairs)
        return list(map(_loss, evaluator.runs(requests, f"{self.name} ({stage})")))

    def write(self, file: Path) -> None:
        about = f"Tuned by tsp4d, with {self._search.standings.runs} runs."
        write_config(file, self.options, self.set_up(self.changes), about)

    def record(self, evaluator: Evaluator) -> TuningRecord:
        """The report's record. This makes the ablation's runs, on the test instances."""
        standings, dimensions = self._search.standings, self.space.dimensions
        measuring = self._measuring_blocks()
        return TuningRecord(
            arm=self.name,
            instances=[entry.name for entry in self._tuning.instances],
            seed=self._tuning.seed,
            candidates=len(standings.candidates),
            ranges={name: _in_words(dimension) for name, dimension in dimensions.items()},
            tuned={key: short(dimensions[key].option(at)) for key, at in self.best.setting.items()},
            importance=importance(list(dimensions.values()), standings.candidates),
            run_gaps=[round(100 * gap, 7) if gap < math.inf else None for gap in standings.gaps()],
            leaders=[(at, mean_percent(standings.gaps(one))) for at, one in self._search.leaders],
            default_gap=mean_percent(standings.gaps(self._search.default)),
            is_default=not self.changes,
            ablation=self._ablation(evaluator, measuring),
            ablation_runs=len(measuring),
            evaluations=self._planner.study.budget.evaluations if self._measured else None,
        )

    def _ablation(self, evaluator: Evaluator, measuring: Sequence[RaceBlock]) -> list[AblationStep]:
        entries = self._tuning.test.instances
        if not (self._tuning.ablation and self.changes):
            return []
        evaluate = functools.partial(self._losses, evaluator, entries, "ablation")
        rng = np.random.default_rng(self._tuning.seed)
        racing = blocks(rng.permutation(len(entries)), rng)
        ablation = Ablation(self.changes, self.set_up, evaluate, self._tuning.runs // 3)
        return ablation.steps(racing, measuring)

    def _measuring_blocks(self) -> list[RaceBlock]:
        """Each test instance, with as many of the test's seeds as it takes to have enough runs."""
        test = self._tuning.test
        seeds = test.seeds[: math.ceil(_RUNS_PER_STEP / len(test.instances))]
        return list(
            itertools.starmap(RaceBlock, itertools.product(range(len(test.instances)), seeds))
        )

    def _changes_of(self, candidate: Candidate) -> Changes:
        return {} if candidate.is_default else self.space.changes(candidate.setting)

    def set_up(self, changes: Changes) -> Setup:
        """The setup with these changes, on the first training instance that takes them."""
        *others, last = self._tuning.instances
        with without_input_warnings():
            for entry in others:
                with contextlib.suppress(InputError):
                    return self._planner.setup({**self._base, **changes}, entry)
            return self._planner.setup({**self._base, **changes}, last)

    def _teams_for(self, options: Mapping[str, Any]) -> list[Team]:
        entries = self._some_instances(_INSTANCES_CHECKED)
        with without_input_warnings():
            return [self._planner.setup(options, entry).team for entry in entries]

    def _some_instances(self, most: int) -> Sequence[InstanceEntry]:
        return self._tuning.instances[:: math.ceil(len(self._tuning.instances) / most)]


def _loss(run: RunRecord | None) -> float:
    """How far the run fell short of the ideal; inf with no plan, or if it was refused."""
    if run is None or run.plan_value is None or run.goal is None:
        return math.inf
    excess = run.plan_value - (run.ceiling or 0.0)
    return -excess if run.goal.maximize else excess


def _in_words(dimension: Dimension) -> str:
    values = dimension.values
    if isinstance(values, tuple):
        return ", ".join(map(short, values))
    return f"{values.low:g} to {values.high:g}{', log' if values.log else ''}"
