"""Reading a study back from its folder alone. No code that the store names is loaded."""

from __future__ import annotations

import contextlib
import functools
import json
import os
import sqlite3
import tempfile
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import cattrs
import numpy as np

from tsp4d_core.display import counted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.messages import reading, unpacking
from tsp4d_core.formats.migrations import current_description
from tsp4d_core.formats.results import result_from_document
from tsp4d_core.model import Result
from tsp4d_core.report import (
    ArmRecord,
    CurvePoint,
    Goal,
    Reference,
    RunRecord,
    StudyData,
    write_report,
)
from tsp4d_core.report.fronts import with_hypervolumes
from tsp4d_core.report.proofs import proof_of
from tsp4d_core.report.records import TuningRecord
from tsp4d_core.study.programs import OUTSIDE
from tsp4d_core.study.store import STORE_NAME, select_runs, snapshot
from tsp4d_core.study.tasks import NARROWING_OPTIONS
from tsp4d_core.tabular import Library, frame, html_table

_SHOWN = ("instance", "arm", "seed", "status", "value", "seconds", "tours")
_COLUMNS = (*_SHOWN, "bound", "evaluations", "error", "traceback", "finished")
_DESCRIBED = (
    *("title", "instances", "seeds", "factors", "budget"),
    *("labels", "digests", "group_by", "all_pairs", "target_gap"),
)


@attrs.frozen(kw_only=True, repr=False)
class StoredRun(RunRecord):
    """One run of a study, with all that the store has of it. The `arm` of a reference is None.

    Attributes:
        levels: the arm's level of each factor.
        traceback: that of the `error`, if the status is "failed".
        problem, config: as in a `Result`.
        sources: the hash of each component's source, by role.
        versions: those of Python and the packages in the process that made the run.
    """

    traceback: str
    levels: Mapping[str, str] = attrs.field(hash=False)
    problem: Mapping[str, Any] = attrs.field(hash=False)
    config: Mapping[str, Any] = attrs.field(hash=False)
    sources: Mapping[str, str] = attrs.field(hash=False)
    versions: Mapping[str, str] = attrs.field(hash=False)
    _document: str | None

    @functools.cached_property
    def result(self) -> Result | None:
        """The plan, the anytime curve and the rest, but no history. None if the run failed."""
        return None if self._document is None else result_from_document(json.loads(self._document))

    def __repr__(self) -> str:
        return f"StoredRun({', '.join(f'{key}={getattr(self, key)!r}' for key in _SHOWN)})"


class _Runs(list[StoredRun]):
    """A list that a notebook shows as a table."""

    def _repr_html_(self) -> str:
        rows = [{key: getattr(run, key) for key in _SHOWN} | dict(run.metrics) for run in self]
        return html_table(counted(len(self), "run"), rows)


def load_runs(folder: str | os.PathLike[str], *, everything: bool = False) -> list[StoredRun]:
    """The runs that the report shows, by instance, arm and seed.

    With `everything`: all that were ever stored, oldest first, references too.
    """
    with opened(Path(folder)) as sql:
        if everything:
            return _Runs(_stored_runs(sql, "runs"))
        study = description(sql)
        instance_at = {name: at for at, name in enumerate(study["instances"])}
        arm_at = {arm["name"]: at for at, arm in enumerate(study["arms"])}
        runs = _Runs(run for run in _stored_runs(sql, "current_runs") if run.arm in arm_at)
        runs.sort(key=lambda run: (instance_at[run.instance], arm_at[run.arm], run.seed))
        return runs


def runs_frame(folder: str | os.PathLike[str], library: Library | None = None) -> Any:
    """The rows of `runs.csv`, gaps and metrics included, as a pandas or polars `DataFrame`."""
    from tsp4d_core.report.runs_csv import run_rows  # loads scipy

    header, *rows = run_rows(study_data(Path(folder)))
    columns = list(map(str, header))
    return frame([dict(zip(columns, row, strict=True)) for row in rows], library, columns)


def report_study(
    folder: str | os.PathLike[str], out: str | os.PathLike[str] | None = None
) -> list[str]:
    """Write report.html, runs.csv, tables and figures; return the opening sentences.

    `folder` may be an exported archive. `out` is by default `report_folder(folder)`.
    """
    data = study_data(Path(folder))
    return write_report(data, report_folder(Path(folder)) if out is None else Path(out))


def report_folder(source: Path) -> Path:
    """A study's own folder or, for an archive, one beside it."""
    return source.with_name(f"{source.stem}-report") if _is_archive(source) else source


def study_data(source: Path) -> StudyData:
    """The runs that the report shows, and all that it says about them."""
    with opened(source) as sql:
        study, runs = description(sql), list(_stored_runs(sql, "current_runs"))
        arms = [ArmRecord(**arm) for arm in study["arms"]]
        names = {arm.name for arm in arms}
        rows = sql.execute("SELECT * FROM cells WHERE arm IS NOT NULL ORDER BY rowid DESC")
        first_goals = {row["instance"]: _goal(row) for row in rows}
        known = [
            Reference(instance=name, goal=first_goals[name], optimal=True, **fields)
            for name, fields in study["known"].items()
        ]
        proofs = (proof_of(run) for run in runs if run.arm not in names)
        return StudyData(
            **{key: study[key] for key in _DESCRIBED},
            arms=arms,
            runs=with_hypervolumes([run for run in runs if run.arm in names]),
            references=[*known, *filter(None, proofs)],
            versions={
                name: " and ".join(sorted(used)) for name, used in versions_used(sql).items()
            },
            tunings=cattrs.structure(study["tunings"], list[TuningRecord]),
            cautions=list(_failed_metrics(sql, study)),
        )


@contextlib.contextmanager
def opened(source: Path) -> Iterator[sqlite3.Connection]:
    """A copy of the store in a folder or an archive. Nothing else in an archive is unpacked."""
    with contextlib.ExitStack() as stack:
        folder = source
        if _is_archive(source):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            with reading(source), unpacking("an exported .zip"), zipfile.ZipFile(source) as packed:
                if STORE_NAME not in packed.namelist():
                    raise InputError(f"this archive holds no {STORE_NAME}")
                packed.extract(STORE_NAME, folder)
        try:
            yield stack.enter_context(snapshot(folder))
        except InputError as error:
            if folder == source:
                raise
            raise InputError(str(error).replace(str(folder), str(source))) from error
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(f"{source / STORE_NAME}: the store is damaged ({error!r})") from error


def _is_archive(source: Path) -> bool:
    return source.suffix.lower() == ".zip" and not source.is_dir()


def description(sql: sqlite3.Connection) -> Any:
    """The study as it was last run."""
    stored = json.loads(sql.execute("SELECT description FROM study").fetchone()[0])
    hashes = sql.execute("SELECT instance, instance_hash FROM cells JOIN setups ON key = setup")
    return current_description(stored, dict(map(tuple, hashes)))


def versions_used(sql: sqlite3.Connection) -> dict[str, list[str]]:
    """The versions of each package that made the report's runs, in the order of first use."""
    found: dict[str, dict[str, None]] = defaultdict(dict)
    used = "SELECT versions FROM environments WHERE id IN (SELECT environment FROM current_runs)"
    for (versions,) in sql.execute(f"{used} ORDER BY id"):
        for package, version in dict(json.loads(versions)).items():
            found[package][version] = None
    return {package: list(versions) for package, versions in found.items()}


def _stored_runs(sql: sqlite3.Connection, table: str) -> Iterator[StoredRun]:
    study = description(sql)
    levels = {arm["name"]: arm["levels"] for arm in study["arms"]}
    goals = {row["setup"]: _goal(row) for row in sql.execute("SELECT * FROM cells")}
    metrics: dict[int, dict[str, float | None]] = defaultdict(dict)
    for name, key in study["metrics"].items():
        for run, value in sql.execute("SELECT run, value FROM metrics WHERE metric = ?", [key]):
            metrics[run][name] = value
    for row in sql.execute(f"{select_runs(table)} ORDER BY run.id"):
        goal = _goal(row) if table == "current_runs" else goals.get(row["setup"])
        yield stored_run(row, goal, levels.get(row["arm"]), metrics[row["id"]])


def stored_run(
    row: sqlite3.Row,
    goal: Goal | None,
    levels: Mapping[str, str] | None = None,
    metrics: Mapping[str, float | None] | None = None,
) -> StoredRun:
    """From a row that `select_runs` gives."""
    result, problem = json.loads(row["result"] or "{}"), json.loads(row["problem"])
    details = result.get("details", {})
    points = () if OUTSIDE in details else result.get("improvements", ())
    front = details.get("front", {})
    return StoredRun(
        **{key: row[key] for key in _COLUMNS},
        **{key: json.loads(row[key]) for key in ("config", "sources", "versions")},
        problem=problem,
        goal=goal,
        ceiling=result.get("ideal"),
        curve=[CurvePoint(*(at.get(key) or 0 for key in CurvePoint._fields)) for at in points],
        only={key: problem[key] for key in NARROWING_OPTIONS if problem.get(key) is not None},
        levels=levels or {},
        metrics=metrics or {},
        recorded=json.loads(row["recorded"] or "{}"),
        machine=row["machine"] or "",
        axes=tuple(front.get("axes", ())),
        front=np.array(front.get("values", ()), dtype=np.float64).reshape(-1, 2),
        document=row["result"],
    )


def _goal(row: sqlite3.Row) -> Goal:
    return Goal(label=row["goal"], maximize=bool(row["maximize"]))


def _failed_metrics(sql: sqlite3.Connection, study: Any) -> Iterator[tuple[str, str]]:
    failed = "SELECT error FROM metrics WHERE metric = ? AND error != ''"
    for name, key in study["metrics"].items():
        rows = sql.execute(f"{failed} AND run IN (SELECT id FROM current_runs)", [key])
        if errors := Counter(error for (error,) in rows):
            claim = f"The metric “{name}” failed on {errors.total():,} of the runs."
            yield claim, f"Its table leaves them out. For example: {errors.most_common(1)[0][0]}"
