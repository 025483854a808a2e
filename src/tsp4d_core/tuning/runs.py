"""The runs that a tuner asks for, made by the loop of a study."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.report import RunRecord
from tsp4d_core.study.instances import InstanceEntry
from tsp4d_core.study.keys import without_input_warnings
from tsp4d_core.study.reading import stored_run
from tsp4d_core.study.runs import Runs
from tsp4d_core.study.tasks import Planner, Task

# The options of an arm, an instance and a seed.
Request = tuple[Mapping[str, Any], InstanceEntry, int]
# Runs that wait in the queue, so that the children work while the tuner plans and stores.
_RUNS_AHEAD = 2


@attrs.frozen(kw_only=True)
class TuningStatus:
    """How far a tuning has come.

    Attributes:
        stage: "tuning", "ablation" or "test"; `done` of its `total` runs are in, if that is known.
        reused, made: the runs of all stages that were found in the store, or made by this call.
        errors: how many of either failed, by their error.
    """

    stage: str = "tuning"
    done: int = 0
    total: int | None = None
    reused: int = 0
    made: int = 0
    errors: Mapping[str, int] = attrs.field(factory=dict)


class Evaluator:
    """Gives each run that is asked for, from the store if it is there."""

    def __init__(
        self, planner: Planner, runs: Runs, progress: Callable[[TuningStatus], object]
    ) -> None:
        self._planner, self._runs, self._progress = planner, runs, progress
        self._stage, self._done_before = "tuning", 0
        self._total: int | None = None
        self._refusals: Counter[str] = Counter()
        runs.progress = lambda _: progress(self.status)

    @property
    def status(self) -> TuningStatus:
        runs = self._runs.status
        done = runs.reused + runs.made + self._refusals.total() - self._done_before
        return TuningStatus(
            stage=self._stage,
            done=done,
            total=done + runs.left if self._stage == "test" else self._total,
            reused=runs.reused,
            made=runs.made,
            errors=dict(Counter(runs.errors) + self._refusals),
        )

    def begin(self, stage: str, total: int | None) -> None:
        self._done_before += self.status.done
        self._stage, self._total = stage, total
        self._progress(self.status)

    def runs(self, requests: Iterable[Request], arm: str) -> list[RunRecord | None]:
        """The run for each request, or None if the instance refuses the options."""
        asked: list[tuple[Task, int] | None] = []

        def missing() -> Iterator[tuple[Task, int]]:
            for options, entry, seed in requests:
                try:
                    with without_input_warnings():
                        task = self._runs.up_to_date(self._planner.task(options, entry, arm))
                except InputError as refusal:
                    self._refusals[str(refusal)] += 1
                    asked.append(None)
                    continue
                asked.append((task, seed))
                if self._runs.is_missing(task, seed):
                    yield task, seed

        self._runs.make(missing(), _RUNS_AHEAD)
        self._progress(self.status)
        last_run = self._runs.store.last_run
        return [run and stored_run(last_run(run[0].key, run[1]), run[0].goal) for run in asked]
