"""From a store to the plain records that a report is made of."""

from __future__ import annotations

import json
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import cattrs
import numpy as np

from tsp4d_core.report import ArmRecord, CurvePoint, Goal, Reference, RunRecord, StudyData
from tsp4d_core.report.fronts import with_hypervolumes
from tsp4d_core.report.proofs import proof_of
from tsp4d_core.report.records import TuningRecord
from tsp4d_core.study.cells import NARROWING_OPTIONS
from tsp4d_core.study.programs import OUTSIDE

SHARED_COLUMNS = (
    *("instance", "arm", "seed", "status", "value", "bound"),
    *("seconds", "tours", "evaluations", "error", "finished"),
)
_DESCRIBED = (
    *("title", "instances", "seeds", "factors", "budget"),
    *("labels", "group_by", "all_pairs", "target_gap"),
)


def description(sql: sqlite3.Connection) -> Any:
    """The study as it was last run."""
    return json.loads(sql.execute("SELECT description FROM study").fetchone()[0])


def metrics_by_run(sql: sqlite3.Connection, study: Any) -> dict[int, dict[str, float | None]]:
    """The values of the study's present metrics, by the run's number and their name."""
    found: dict[int, dict[str, float | None]] = defaultdict(dict)
    for name, key in study.get("metrics", {}).items():
        for run, value in sql.execute("SELECT run, value FROM metrics WHERE metric = ?", [key]):
            found[run][name] = value
    return found


def study_data(sql: sqlite3.Connection) -> StudyData:
    """The runs that the report shows, and all that it says about them."""
    study = description(sql)
    metrics = metrics_by_run(sql, study)
    runs, references = [], list(_known_values(sql, study.get("known", {})))
    for row in sql.execute(
        "SELECT * FROM current_runs JOIN setups ON setups.key = setup"
        " LEFT JOIN run_notes ON run_notes.run = current_runs.id"
    ):
        record = _run_record(row, metrics[row["id"]])
        if row["arm"] is not None:
            runs.append(record)
        elif proof := proof_of(record):
            references.append(proof)
    return StudyData(
        **{key: study[key] for key in _DESCRIBED if key in study},
        arms=[ArmRecord(**arm) for arm in study["arms"]],
        runs=with_hypervolumes(runs),
        references=references,
        versions={name: " and ".join(sorted(used)) for name, used in versions_used(sql).items()},
        tunings=cattrs.structure(study.get("tunings", []), list[TuningRecord]),
        cautions=list(_failed_metrics(sql, study)),
    )


def versions_used(sql: sqlite3.Connection) -> dict[str, list[str]]:
    """The versions of each package that made the report's runs, in the order of first use."""
    found: dict[str, dict[str, None]] = defaultdict(dict)
    used = "SELECT versions FROM environments WHERE id IN (SELECT environment FROM current_runs)"
    for (versions,) in sql.execute(f"{used} ORDER BY id"):
        for package, version in dict(json.loads(versions)).items():
            found[package][version] = None
    return {package: list(versions) for package, versions in found.items()}


def _goal(row: sqlite3.Row) -> Goal:
    return Goal(label=row["goal"], maximize=bool(row["maximize"]))


def _run_record(row: sqlite3.Row, metrics: Mapping[str, float | None]) -> RunRecord:
    result, problem = json.loads(row["result"] or "{}"), json.loads(row["problem"])
    points = () if OUTSIDE in result.get("details", ()) else result.get("improvements", ())
    front = result.get("details", {}).get("front", {})
    return RunRecord(
        **{key: row[key] for key in SHARED_COLUMNS},
        goal=_goal(row),
        ceiling=result.get("ideal"),
        curve=[CurvePoint(at["tours"], at["seconds"], at["value"]) for at in points],
        only={key: problem[key] for key in NARROWING_OPTIONS if problem.get(key) is not None},
        metrics=metrics,
        recorded=json.loads(row["recorded"] or "{}"),
        machine=row["machine"] or "",
        axes=tuple(front.get("axes", ())),
        front=np.array(front.get("values", ()), dtype=np.float64).reshape(-1, 2),
    )


def _known_values(sql: sqlite3.Connection, known: Mapping[str, Any]) -> Iterator[Reference]:
    """The known values, as references for the problem that the first arm poses."""
    cells = sql.execute("SELECT * FROM cells WHERE arm IS NOT NULL ORDER BY rowid DESC")
    goals = {row["instance"]: _goal(row) for row in cells}
    for instance, fields in known.items():
        yield Reference(instance=instance, goal=goals[instance], optimal=True, **fields)


def _failed_metrics(sql: sqlite3.Connection, study: Any) -> Iterator[tuple[str, str]]:
    failed = "SELECT error FROM metrics WHERE metric = ? AND error != ''"
    for name, key in study.get("metrics", {}).items():
        rows = sql.execute(f"{failed} AND run IN (SELECT id FROM current_runs)", [key])
        if errors := Counter(error for (error,) in rows):
            claim = f"The metric “{name}” failed on {errors.total():,} of the runs."
            yield claim, f"Its table leaves them out. For example: {errors.most_common(1)[0][0]}"
