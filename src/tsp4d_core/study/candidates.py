"""A study that stays open, for a program that tries one component after another."""

from __future__ import annotations

import itertools
import math
import os
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Self

import attrs

from tsp4d_core.code_hash import digest_of
from tsp4d_core.errors import InputError
from tsp4d_core.interfaces import Component
from tsp4d_core.report.gaps import GapBasis, gap_basis
from tsp4d_core.study.arms import label
from tsp4d_core.study.definition import Study
from tsp4d_core.study.reading import StoredRun, stored_run, study_data
from tsp4d_core.study.running import checked_design, run_design
from tsp4d_core.study.runs import Runs
from tsp4d_core.study.tasks import Task


@attrs.frozen(kw_only=True)
class Verdict:
    """How a candidate did.

    Attributes:
        mean_gap: in percent, over all instances and seeds. It is negative if the candidate beats
            the reference, and infinite if a run failed or found no plan.
        error, traceback: of the run that failed; empty if none did.
        runs: those that were made or reused. None is begun after one has failed.
    """

    mean_gap: float
    error: str = ""
    traceback: str = attrs.field(default="", repr=False)
    runs: Sequence[StoredRun] = attrs.field(default=(), repr=False)


class OpenStudy:
    """Runs a study, and keeps its store and processes until `close` or the end of a `with` block.

    The arguments are those of `run_study`. Gaps are to the study's reference or, without one, to
    the best value of its own arms, so they do not move as candidates are tried.

    Attributes:
        baseline: the verdict on the study's first arm.
    """

    def __init__(
        self,
        study: Study | str | os.PathLike[str],
        out: str | os.PathLike[str],
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        retry_failed: bool = False,
    ) -> None:
        design = checked_design(study, keeps_all=True)
        self._planner, first = design.planner, design.study.arms[0]
        if first.options.keys() & {"axes", "command"}:
            raise InputError(f"candidates cannot vary the arm {first.name!r}: a front or a program")
        self._seeds = design.study.seeds
        self._tasks = [task for task in design.tasks if task.arm == first.name]
        self._runs = Runs(design.planner, Path(out), jobs, scheduler, retry_failed)
        self._is_open = True
        try:
            run_design(design, self._runs)
            self._bases = dict(self._gap_bases(Path(out)))
            self.baseline = self._verdict(self._tasks)
        except BaseException:
            self.close()
            raise

    def evaluate(self, candidate: Component | type[Component] | str, name: str = "") -> Verdict:
        """Run the first arm with `candidate` in its role, on every instance with every seed.

        Args:
            candidate: a component, its class, or source code, of which the last component class
                counts. Source code runs only in the child processes.
            name: the arm's name in the store.
        """
        if not self._is_open:
            raise InputError("the study is closed")
        hasher = self._planner.hasher
        hasher.used.clear()
        hasher.take_from_memory(candidate if isinstance(candidate, type) else type(candidate))
        digest = hasher.fingerprint(candidate, "the candidate")
        sent, code = hasher.pickled(candidate), self._planner.code_used()
        described = candidate if isinstance(candidate, str) else label(candidate)
        tasks = [
            attrs.evolve(
                task,
                arm=name or f"candidate {digest[:8]}",
                key=digest_of((task.key, digest)),
                config={**task.config, "candidate": described},
                sources={**task.sources, "candidate": digest},
                code=[*task.code, *code],
                candidate=sent,
            )
            for task in self._tasks
        ]
        verdict = self._verdict(tasks)
        if error := verdict.error or _overspending(verdict.runs, self.baseline.runs):
            return attrs.evolve(verdict, mean_gap=math.inf, error=error)
        return verdict

    def close(self) -> None:
        self._is_open = False
        self._runs.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _gap_bases(self, out: Path) -> Iterator[tuple[str, GapBasis]]:
        data = study_data(out)
        for task in self._tasks:
            name = task.entry.name
            runs = [run for run in data.runs if (run.instance, run.goal) == (name, task.goal)]
            references = [one for one in data.references if one.instance == name]
            if (basis := gap_basis(task.goal, runs, references)) is None:
                cause = next((run.error for run in runs if run.error), "no arm found a plan")
                raise InputError(f"gaps on {name} need a reference: {cause}")
            yield name, basis

    def _verdict(self, tasks: Sequence[Task]) -> Verdict:
        runs = self._runs
        begun: dict[tuple[str, int, str], Task] = {}

        def until_one_fails() -> Iterator[tuple[Task, int]]:
            keys: set[tuple[str, int]] = set()
            for task, seed in itertools.product(map(runs.up_to_date, tasks), self._seeds):
                if keys & runs.failed:
                    return
                keys.add((task.key, seed))
                begun[task.key, seed, task.entry.name] = task
                if runs.is_missing(task, seed):
                    yield task, seed

        runs.make(until_one_fails())
        stored = [
            attrs.evolve(stored_run(runs.store.last_run(key, seed), task.goal), instance=name)
            for (key, seed, name), task in begun.items()
        ]
        if failed := next((run for run in stored if run.error), None):
            return Verdict(
                mean_gap=math.inf, error=failed.error, traceback=failed.traceback, runs=stored
            )
        return Verdict(mean_gap=statistics.fmean(map(self._gap, stored)), runs=stored)

    def _gap(self, run: StoredRun) -> float:
        if run.plan_value is None:
            return math.inf
        return float(self._bases[run.instance].signed_gaps(run.plan_value))


def _overspending(runs: Sequence[StoredRun], baseline: Sequence[StoredRun]) -> str:
    """A search would breed candidates that ignore the budget. A last step may go a little over."""
    for run, key in itertools.product(runs, ("evaluations", "seconds")):
        spent, limit = getattr(run, key), run.config["budget"].get(key, math.inf)
        if spent > 2 * limit + 1:
            return f"it used {spent:g} {key}, but the budget is {limit:g}; stop at run.finished"
    # These two limits leave open how much work an iteration or a tour takes.
    for run in (run for run in runs if run.config["budget"].keys() <= {"iterations", "tours"}):
        usual = max(
            (one.evaluations for one in baseline if one.instance == run.instance), default=0
        )
        if usual and run.evaluations > 2 * usual + 1:
            cause = f"it used {run.evaluations} evaluations, but the first arm {usual}"
            return f"{cause}; to allow that, give the study a budget of evaluations or seconds"
    return ""
