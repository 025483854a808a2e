"""Making a tuning's runs with the keys, the store and the processes of a study."""

from __future__ import annotations

import contextlib
import functools
import itertools
import json
import math
import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.model import Instance
from tsp4d_core.solving import Setup
from tsp4d_core.study import Study
from tsp4d_core.study.arms import Arm
from tsp4d_core.study.cells import Cell, make_cell
from tsp4d_core.study.fingerprints import Fingerprinter
from tsp4d_core.study.instances import InstanceEntry
from tsp4d_core.study.jobs import Job, Outcome
from tsp4d_core.study.keys import without_input_warnings
from tsp4d_core.study.planning import set_up
from tsp4d_core.study.pool import Pool
from tsp4d_core.study.running import closing_pool, open_pool, run_jobs, time_limit
from tsp4d_core.study.sources import refuse_clashing_helpers
from tsp4d_core.study.store import Store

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


class Planner:
    """Turns options into setups and cells. It keeps the instances, so that none can change."""

    def __init__(self, study: Study) -> None:
        self.study, self.hasher = study, Fingerprinter()
        self.instance: Callable[[InstanceEntry], Instance] = functools.cache(self._load)

    @staticmethod
    def _load(entry: InstanceEntry) -> Instance:
        with without_input_warnings():
            return entry.load()

    def setup(self, options: Mapping[str, Any], entry: InstanceEntry) -> Setup:
        return self._set_up(options, entry)[0]

    def cell(self, options: Mapping[str, Any], entry: InstanceEntry, arm: str) -> Cell:
        return make_cell(entry.name, arm, *self._set_up(options, entry), self.hasher)

    def _set_up(self, options: Mapping[str, Any], entry: InstanceEntry) -> tuple[Setup, Any]:
        if "axes" in options:
            raise InputError("axes does not apply: a tuning compares single plans, not fronts")
        instance = self.instance(entry)
        with without_input_warnings():
            setup, how = set_up(Arm("", options), instance, self.study.budget)
        return setup, how


class Evaluator(contextlib.ExitStack):
    """Gives the loss of each run that is asked for, from the store if it is there."""

    def __init__(
        self,
        planner: Planner,
        store: Store,
        *,
        jobs: int,
        scheduler: str | None,
        retry_failed: bool,
        progress: Callable[[TuningStatus], object],
    ) -> None:
        super().__init__()
        self.status = TuningStatus()
        self._planner, self._store, self._progress = planner, store, progress
        self._jobs, self._scheduler, self._retry_failed = jobs, scheduler, retry_failed
        self._pool: Pool | None = None
        self._modules = 0
        self._cells: dict[str, Cell] = {}
        self._losses: dict[tuple[str, int], float] = {}
        self._pickled = functools.lru_cache(1)(lambda entry: pickle.dumps(planner.instance(entry)))

    def begin(self, stage: str, total: int | None) -> None:
        self.status = attrs.evolve(self.status, stage=stage, done=0, total=total)
        self._progress(self.status)

    def losses(self, requests: Iterable[Request], arm: str) -> list[float]:
        """The loss of each run: inf with no plan, or if the instance refuses the options."""
        runs: list[tuple[str, int] | None] = []
        self._cells = {}

        def missing() -> Iterator[Job]:
            for options, entry, seed in requests:
                try:
                    cell = self._planner.cell(options, entry, arm)
                except InputError as refusal:
                    runs.append(None)
                    self._count(done=1, errors=[str(refusal)])
                    continue
                run = cell.key, seed
                is_new = run not in self._losses and run not in runs
                runs.append(run)
                self._cells[cell.key] = cell
                if is_new and not self._reuse(run):
                    limit = time_limit(cell, self._planner.study)
                    # By its hash, since a training and a test instance may share a name.
                    yield Job(*run, limit, cell.problem["hash"], self._pickled(entry), cell.recipe)

        for _, jobs in itertools.groupby(missing(), lambda _: len(self._planner.hasher.code)):
            run_jobs(jobs, self._current_pool(), self._keep, _RUNS_AHEAD)
        return [math.inf if run is None else self._losses[run] for run in runs]

    def _reuse(self, run: tuple[str, int]) -> bool:
        """Take the run from the store, if it is there."""
        stored = self._store.last_run(*run)
        if stored is None or (self._retry_failed and stored.error):
            return False
        self._losses[run] = _loss(stored, self._cells[stored.key])
        self._count(done=1, reused=1, errors=[stored.error])
        return True

    def _current_pool(self) -> Pool:
        """The pool. Children load their code at the start, so a new component needs a new pool."""
        code = list(self._planner.hasher.code.values())
        if self._pool is None or len(code) > self._modules:
            self.close()
            refuse_clashing_helpers(code)
            self._pool, self._modules = open_pool(code, self._jobs, self._scheduler), len(code)
            self.enter_context(closing_pool(self._pool, self._keep))
        return self._pool

    def _keep(self, outcomes: Sequence[Outcome]) -> None:
        self._store.add(outcomes, self._cells)
        self._losses |= {(run.key, run.seed): _loss(run, self._cells[run.key]) for run in outcomes}
        self._count(done=len(outcomes), made=len(outcomes), errors=[run.error for run in outcomes])

    def _count(self, *, done: int, errors: Sequence[str], reused: int = 0, made: int = 0) -> None:
        status = self.status
        self.status = attrs.evolve(
            status,
            done=status.done + done,
            reused=status.reused + reused,
            made=status.made + made,
            errors=dict(Counter(status.errors) + Counter(filter(None, errors))),
        )
        self._progress(self.status)


def _loss(run: Outcome, cell: Cell) -> float:
    if run.status not in ("optimal", "feasible") or run.value is None or run.result is None:
        return math.inf
    excess = float(run.value - (json.loads(run.result)["ideal"] or 0.0))
    return -excess if cell.maximize else excess
