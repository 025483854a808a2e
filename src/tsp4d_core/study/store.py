"""The SQLite file in a study's folder. `schema.sql` describes its tables."""

from __future__ import annotations

import contextlib
import datetime
import importlib.resources
import json
import logging
import os
import sqlite3
import urllib.parse
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.formats.output_folder import OutputFolder
from tsp4d_core.study.cells import Cell
from tsp4d_core.study.jobs import Measurement, Outcome
from tsp4d_core.study.locks import ClaimedError, claimed, has_locks
from tsp4d_core.study.planning import Design

STORE_NAME = "study.sqlite"
SCHEMA_VERSION = 1
_LOCK_NAME = "study.lock"
_OWNER_NAME = "study.owner"
_APPLICATION_ID = int.from_bytes(b"tsp4")
_BUSY_SECONDS = 60
_WRITER_PATIENCE_SECONDS = 2  # after this it says that it waits, and tries again


@contextlib.contextmanager
def snapshot(folder: Path) -> Iterator[sqlite3.Connection]:
    """A copy of the store at one moment, so that a slow reader does not hold up a running study."""
    file = folder / STORE_NAME
    with (
        _explaining_errors(file, "read"),
        contextlib.closing(_configured(sqlite3.connect(""))) as copy,
    ):
        if not file.is_file():
            raise InputError(f"{folder}: no study has been run here, as there is no {STORE_NAME}")
        # Not read-only, since a write that kill -9 cut short may have to be rolled back.
        database = _Database(file, "rw", _BUSY_SECONDS)
        with contextlib.closing(database.sql) as sql, database.claim():
            sql.execute("PRAGMA query_only = ON")
            sql.execute("BEGIN")
            if _is_blank(sql, file) or not sql.execute("SELECT 1 FROM study").fetchone():
                raise InputError(f"{file}: the store holds no study yet")
            sql.backup(copy)
        _run_script(copy, "additions.sql")
        yield copy


@contextlib.contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """The store for writing, made if need be. Only one process at a time can have it."""
    file = folder / STORE_NAME
    with contextlib.ExitStack() as stack:
        with _explaining_errors(file, "write"):
            if folder.exists() and not folder.is_dir():
                raise InputError(f"{folder}: this is a file, but a study needs a folder")
            OutputFolder(folder).note_store()
            stack.enter_context(_locked(folder))
            database = _Database(file, "rwc", _WRITER_PATIENCE_SECONDS)
            stack.callback(database.sql.close)
            with database.transaction() as sql:
                if _is_blank(sql, file):
                    _create_tables(sql)
                _run_script(sql, "additions.sql")
            stack.enter_context(database.keeping_journal())
        yield Store(database)


class _Database:
    """A connection, guarded by SQLite's locks or, where there are none, by a claim."""

    def __init__(self, file: Path, mode: str, timeout: float) -> None:
        self.file, self._timeout, self._has_locks = file, timeout, has_locks(file.parent)
        query = f"mode={mode}" if self._has_locks else f"mode={mode}&vfs=unix-none"
        self.sql = _connect(file, query, timeout)

    def claim(self) -> contextlib.AbstractContextManager[None]:
        if self._has_locks:
            return contextlib.nullcontext()
        return claimed(self.file.with_suffix(".busy"), self._timeout)

    @contextlib.contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """A transaction. It waits for readers without a limit, since giving up would lose runs."""
        has_warned = False
        while True:
            with contextlib.ExitStack() as stack:
                try:
                    stack.enter_context(self.claim())
                    self.sql.execute("BEGIN EXCLUSIVE")
                except (sqlite3.OperationalError, ClaimedError) as error:
                    if not _is_busy(error):
                        raise
                    if not has_warned:
                        message = "Waiting for another process to release %s (%s)."
                        logging.getLogger("tsp4d").warning(message, self.file, error)
                    has_warned = True
                    continue
                with self.sql:
                    yield self.sql
                return

    @contextlib.contextmanager
    def keeping_journal(self) -> Iterator[None]:
        """Keep the journal's file, since making it for each run takes longer than a short run."""
        self._set_journal("PERSIST")
        try:
            yield
        finally:
            self._set_journal("DELETE")

    def _set_journal(self, mode: str) -> None:
        with contextlib.suppress(sqlite3.Error, OSError, ClaimedError), self.claim():
            self.sql.execute(f"PRAGMA journal_mode = {mode}")  # either mode is safe


class Store:
    """The open store. Each method is one transaction, which is on disk when it returns."""

    def __init__(self, database: _Database) -> None:
        self._database = database

    def statuses(self) -> dict[tuple[str, int], tuple[str, str]]:
        """The status and error of each stored run of the study, by its key and seed."""
        with self._transaction("read") as sql:
            rows = sql.execute("SELECT setup, seed, status, error FROM current_runs")
            return {(key, seed): (status, error) for key, seed, status, error in rows}

    def last_run(self, key: str, seed: int) -> Outcome | None:
        """How the run ended if it is stored, whatever study it is of."""
        query = "SELECT seed, status, value, result, error FROM runs WHERE setup = ? AND seed = ?"
        with self._transaction("read") as sql:
            row = sql.execute(f"{query} ORDER BY id DESC LIMIT 1", (key, seed)).fetchone()
            return None if row is None else Outcome(key=key, **row)

    def describe(self, design: Design) -> None:
        """Make this the study that the report is about."""
        cells = design.cells
        places = ((cell.instance, cell.arm, cell.key, cell.goal, cell.maximize) for cell in cells)
        with self._transaction() as sql:
            for table in ("study", "seeds", "cells"):
                sql.execute(f"DELETE FROM {table}")
            sql.execute("INSERT INTO study VALUES (?)", [_json(_description(design))])
            sql.executemany("INSERT INTO seeds VALUES (?)", zip(design.study.seeds))
            _insert_setups(sql, cells)
            sql.executemany("INSERT INTO cells VALUES (?, ?, ?, ?, ?)", places)

    def add(self, outcomes: Sequence[Outcome], cells: Mapping[str, Cell]) -> None:
        """Store runs. `cells` has their cells by key."""
        finished = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        with self._transaction() as sql:
            _insert_setups(sql, (cells[run.key] for run in outcomes))
            for run in outcomes:
                cell, versions = cells[run.key], _json(run.versions)
                sql.execute("INSERT OR IGNORE INTO environments (versions) VALUES (?)", [versions])
                number = sql.execute(
                    "INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?,"
                    " (SELECT id FROM environments WHERE versions = ?), ?, ?, ?)",
                    (
                        *(run.key, run.seed, cell.instance, cell.arm, run.status, run.value),
                        *(run.bound, run.seconds, run.tours, run.evaluations, finished, versions),
                        *(_storable(run.error), _storable(run.traceback), run.result),
                    ),
                ).lastrowid
                notes = number, run.machine, _json(run.recorded)
                sql.execute("INSERT INTO run_notes VALUES (?, ?, ?)", notes)
                _insert_metrics(sql, number, run.metrics)

    def unused_data(self) -> list[tuple[str, dict[str, str]]]:
        """Each instance with each different set of columns and sheets that its runs left unused."""
        with self._transaction("read") as sql:
            rows = sql.execute(
                "SELECT DISTINCT instance, json_extract(result, '$.problem.unused')"
                " FROM current_runs WHERE arm IS NOT NULL AND json_valid(result)"
            )
            return [(instance, json.loads(unused or "{}")) for instance, unused in rows]

    def unmeasured(self, instance: str, metrics: Collection[str]) -> list[sqlite3.Row]:
        """The `id`, `setup`, `seed`, `result` and `measured` keys of runs that lack a metric."""
        with self._transaction("read") as sql:
            return sql.execute(
                "SELECT DISTINCT id, setup, seed, result, (SELECT json_group_array(metric)"
                "  FROM metrics WHERE run = current_runs.id) AS measured FROM current_runs"
                " WHERE instance = ? AND arm IS NOT NULL AND result IS NOT NULL AND ? > ("
                "  SELECT count(*) FROM metrics WHERE run = current_runs.id"
                f" AND metric IN ({', '.join('?' * len(metrics))}))",
                (instance, len(metrics), *metrics),
            ).fetchall()

    def add_metrics(self, by_run: Mapping[int, Mapping[str, Measurement]]) -> None:
        """Store metrics of runs that are stored already."""
        with self._transaction() as sql:
            for number, metrics in by_run.items():
                _insert_metrics(sql, number, metrics)

    @contextlib.contextmanager
    def _transaction(self, verb: str = "write") -> Iterator[sqlite3.Connection]:
        with _explaining_errors(self._database.file, verb), self._database.transaction() as sql:
            yield sql


def _insert_setups(sql: sqlite3.Connection, cells: Iterable[Cell]) -> None:
    rows = (
        (cell.key, cell.problem["hash"], *map(_json, (cell.problem, cell.config, cell.sources)))
        for cell in cells
    )
    sql.executemany("INSERT OR IGNORE INTO setups VALUES (?, ?, ?, ?, ?)", rows)


def _insert_metrics(
    sql: sqlite3.Connection, run: int | None, metrics: Mapping[str, Measurement]
) -> None:
    rows = ((run, key, value, _storable(error)) for key, (value, error) in metrics.items())
    sql.executemany("INSERT OR IGNORE INTO metrics VALUES (?, ?, ?, ?)", rows)


def _description(design: Design) -> dict[str, Any]:
    study = design.study
    configs = {cell.arm: cell.config for cell in reversed(design.cells)}
    return {
        "title": study.title,
        "instances": [entry.name for entry in study.instances],
        "seeds": list(study.seeds),
        "arms": [
            {"name": arm.name, "levels": arm.levels, "config": configs[arm.name]}
            for arm in study.arms
        ],
        "factors": {name: list(levels) for name, levels in study.factors.items()},
        "budget": study.budget.limits,
        "labels": design.labels,
        "group_by": study.group_by,
        "all_pairs": study.all_pairs,
        "target_gap": study.target_gap,
        "metrics": design.metrics,
        "known": {name: attrs.asdict(value) for name, value in design.known.items()},
        "tunings": [attrs.asdict(tuning) for tuning in study.tunings],
        "manifest": design.manifest,
    }


def _connect(file: Path, query: str, timeout: float) -> sqlite3.Connection:
    # SQLite's default journal, unlike its write-ahead log, also works on a network disk.
    address = f"{sqlite_uri(file.absolute())}?{query}"
    return _configured(sqlite3.connect(address, timeout=timeout, isolation_level=None, uri=True))


def sqlite_uri(file: PurePath) -> str:
    """SQLite refuses a host in a URI, so the server of a UNC path must be part of the path."""
    path = file.as_posix()
    escaped = urllib.parse.quote(os.fsencode(path), safe="/:")
    return f"file://{'' if path.startswith('/') else '/'}{escaped}"


def _is_busy(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", None)
    return code == sqlite3.SQLITE_BUSY or isinstance(error, ClaimedError)


def _configured(connection: sqlite3.Connection) -> sqlite3.Connection:
    connection.row_factory = sqlite3.Row
    connection.execute("PRAGMA trusted_schema = OFF")
    return connection


def _is_blank(connection: sqlite3.Connection, file: Path) -> bool:
    """Whether the file has no tables yet. Any but a store that we understand is refused."""
    if not connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        return True
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise InputError(f"{file}: this database is not the store of a study")
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version != SCHEMA_VERSION:
        raise InputError(
            f"{file}: the store has schema version {version}, but this tsp4d reads only version "
            f"{SCHEMA_VERSION}; upgrade tsp4d"
        )
    return False


def _create_tables(connection: sqlite3.Connection) -> None:
    connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")
    _run_script(connection, "schema.sql")


def _run_script(connection: sqlite3.Connection, name: str) -> None:
    script = importlib.resources.files(__package__).joinpath(name).read_text("utf-8")
    for statement in script.split(";\n"):  # `executescript` would end the transaction
        connection.execute(statement)


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """A lock on an empty database: it is portable, and ends with its process however that dies."""
    with contextlib.ExitStack() as stack:
        try:
            if has_locks(folder):
                lock = _connect(folder / _LOCK_NAME, "mode=rwc", timeout=0.5)
                stack.callback(lock.close)
                lock.execute("PRAGMA journal_mode = OFF")
                lock.execute("BEGIN IMMEDIATE")
            else:
                stack.enter_context(claimed(folder / _OWNER_NAME, timeout=0.5))
        except (sqlite3.OperationalError, ClaimedError) as error:
            if not _is_busy(error):
                raise
            who = f": {error}" if isinstance(error, ClaimedError) else ""
            raise InputError(f"{folder}: another process is running a study here{who}") from None
        yield


@contextlib.contextmanager
def _explaining_errors(file: Path, verb: str) -> Iterator[None]:
    try:
        yield
    except ClaimedError as error:
        raise InputError(f"{file}: cannot {verb}: it is held by {error}") from None
    except (sqlite3.Error, OSError) as error:
        cause = getattr(error, "strerror", None) or error
        advice = ""
        if "LOCK" in getattr(error, "sqlite_errorname", ""):
            cause = "the file system refused a lock; use a folder on another one"
        elif verb == "write" and "disk" in str(cause) and "malformed" not in str(cause):
            advice = "; the stored runs are safe, so make room and run the same command again"
        raise InputError(f"{file}: cannot {verb}: {cause}{advice}") from error


def _json(value: object) -> str:
    return json.dumps(value, default=str)


def _storable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
