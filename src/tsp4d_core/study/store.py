"""The SQLite file in a study's folder. `schema.sql` describes its tables."""

from __future__ import annotations

import contextlib
import datetime
import errno
import importlib.resources
import itertools
import json
import logging
import os
import sqlite3
import sys
import tempfile
import urllib.parse
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

import attrs
import filelock

from tsp4d_core.errors import InputError
from tsp4d_core.formats.output_folder import OutputFolder
from tsp4d_core.study.jobs import Answer, Measurement
from tsp4d_core.study.tasks import Task

STORE_NAME = "study.sqlite"
SCHEMA_VERSION = 1
_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL}
_APPLICATION_ID = int.from_bytes(b"tsp4")
_BUSY_SECONDS = 60
_WRITER_PATIENCE_SECONDS = 2  # after this it says that it waits, and tries again


@contextlib.contextmanager
def snapshot(folder: Path) -> Iterator[sqlite3.Connection]:
    """A copy of the store at one moment, so that a slow reader does not hold up a running study."""
    file = folder / STORE_NAME
    with _explaining_errors(file, "read"), contextlib.closing(_connect("", 0)) as copy:
        if not file.is_file():
            raise InputError(f"{folder}: no study has been run here, as there is no {STORE_NAME}")
        # Not read-only, since a write that kill -9 cut short may have to be rolled back.
        store = Store(file, "rw", _BUSY_SECONDS)
        with contextlib.closing(store.sql) as sql, store.guard:
            sql.execute("PRAGMA query_only = ON")
            sql.execute("BEGIN")
            if _is_blank(sql, file) or not sql.execute("SELECT 1 FROM study").fetchone():
                raise InputError(f"{file}: the store holds no study yet")
            sql.backup(copy)
        _add_missing_tables(copy)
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
            stack.enter_context(_only_writer(folder))
            store = Store(file, "rwc", _WRITER_PATIENCE_SECONDS)
        stack.callback(store.sql.close)
        with store.transaction() as sql:
            if _is_blank(sql, file):
                sql.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                sql.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")
            _add_missing_tables(sql)
        store.set_journal("PERSIST")  # making its file for each run takes longer than a short run
        stack.callback(store.set_journal, "DELETE")
        yield store


class Store:
    """An open store. Each method is one transaction, which is on disk when it returns.

    Attributes:
        guard: a lock file in place of SQLite's locks, where the file system has none.
    """

    def __init__(self, file: Path, mode: str, timeout: float) -> None:
        # SQLite's default journal, unlike its write-ahead log, also works on a network disk.
        address = f"{sqlite_uri(file.absolute())}?mode={mode}"
        self.guard: contextlib.AbstractContextManager[object] = contextlib.nullcontext()
        if not _has_locks(file.parent):
            address += "&vfs=unix-none"
            self.guard = filelock.SoftFileLock(file.with_suffix(".busy"), timeout)
        self._file, self.sql = file, _connect(address, timeout)

    @contextlib.contextmanager
    def transaction(self, verb: str = "write") -> Iterator[sqlite3.Connection]:
        """It waits for readers without a limit, since giving up would lose runs."""
        for attempt in itertools.count():
            with _explaining_errors(self._file, verb), contextlib.ExitStack() as stack:
                try:
                    stack.enter_context(self.guard)
                    self.sql.execute("BEGIN EXCLUSIVE")
                except (sqlite3.OperationalError, filelock.Timeout) as error:
                    if (
                        getattr(error, "sqlite_errorcode", sqlite3.SQLITE_BUSY)
                        != sqlite3.SQLITE_BUSY
                    ):
                        raise
                    if attempt == 0:
                        message = "Waiting for another process to release %s (%s)."
                        logging.getLogger("tsp4d").warning(message, self._file, error)
                    continue
                with self.sql:
                    yield self.sql
                return

    def set_journal(self, mode: str) -> None:
        with contextlib.suppress(sqlite3.Error, OSError), self.guard:
            self.sql.execute(f"PRAGMA journal_mode = {mode}")  # either mode is safe

    def errors(self, key: str) -> dict[int, str]:
        """By seed, the error of each stored run of a setup. It is empty unless the run failed."""
        return dict(
            map(tuple, self._rows("SELECT seed, error FROM runs WHERE setup = ? ORDER BY id", key))
        )

    def last_run(self, key: str, seed: int) -> sqlite3.Row:
        query = f"{select_runs('runs')} WHERE setup = ? AND seed = ? ORDER BY run.id DESC LIMIT 1"
        return self._rows(query, key, seed)[0]

    def files_read(self) -> dict[str, list[tuple[str, str]]]:
        """By setup, the path and the hash of each file that its runs have read."""
        found = defaultdict(list)
        for key, path, digest in self._rows("SELECT * FROM files_read"):
            found[key].append((path, digest))
        return found

    def describe(self, description: Mapping[str, Any], tasks: Sequence[Task]) -> None:
        """Make this the study that the report is about."""
        rows = ((one.entry.name, one.arm, one.key, *attrs.astuple(one.goal)) for one in tasks)
        with self.transaction() as sql:
            for table in ("study", "seeds", "cells"):
                sql.execute(f"DELETE FROM {table}")
            sql.execute("INSERT INTO study VALUES (?)", [_json(description)])
            sql.executemany("INSERT INTO seeds VALUES (?)", zip(description["seeds"]))
            _insert_setups(sql, tasks)
            sql.executemany("INSERT INTO cells VALUES (?, ?, ?, ?, ?)", rows)

    def add(self, runs: Sequence[tuple[Task, Answer, Mapping[str, str]]]) -> None:
        """Store runs, each with the files that it has read."""
        with self.transaction() as sql:
            _insert_setups(sql, (task for task, _, _ in runs))
            for task, answer, files in runs:
                number = _insert_run(sql, task, answer)
                notes = number, answer.machine, _json(answer.recorded)
                sql.execute("INSERT INTO run_notes VALUES (?, ?, ?)", notes)
                _insert_metrics(sql, number, answer.metrics)
                rows = ((task.key, _storable(path), digest) for path, digest in files.items())
                sql.executemany("INSERT OR IGNORE INTO files_read VALUES (?, ?, ?)", rows)

    def unused_data(self) -> list[tuple[str, dict[str, str]]]:
        """Each instance with each different set of columns and sheets that its runs left unused."""
        rows = self._rows(
            "SELECT DISTINCT instance, json_extract(result, '$.problem.unused')"
            " FROM current_runs WHERE arm IS NOT NULL AND json_valid(result)"
        )
        return [(instance, json.loads(unused or "{}")) for instance, unused in rows]

    def unmeasured(self, key: str, metrics: Collection[str]) -> list[sqlite3.Row]:
        """The `id`, `seed` and `result` of runs that lack a metric, and what each `has`."""
        rows = self._rows(
            "SELECT DISTINCT id, seed, result, (SELECT json_group_array(metric) FROM metrics"
            " WHERE run = current_runs.id) AS has FROM current_runs WHERE setup = ?",
            key,
        )
        return [row for row in rows if row["result"] and {*metrics} - {*json.loads(row["has"])}]

    def add_metrics(self, by_run: Mapping[int, Mapping[str, Measurement]]) -> None:
        """Store metrics of runs that are stored already."""
        with self.transaction() as sql:
            for number, metrics in by_run.items():
                _insert_metrics(sql, number, metrics)

    def _rows(self, query: str, *values: object) -> list[sqlite3.Row]:
        with self.transaction("read") as sql:
            return sql.execute(query, values).fetchall()


def select_runs(table: str) -> str:
    """A query for all that is known of each run in a table or a view."""
    return (
        f"SELECT run.*, problem, config, sources, versions, machine, recorded FROM {table} AS run"
        " JOIN setups ON setups.key = run.setup"
        " JOIN environments ON environments.id = run.environment"
        " LEFT JOIN run_notes ON run_notes.run = run.id"
    )


def _insert_setups(sql: sqlite3.Connection, tasks: Iterable[Task]) -> None:
    rows = (
        (task.key, task.problem["hash"], *map(_json, (task.problem, task.config, task.sources)))
        for task in tasks
    )
    sql.executemany("INSERT OR IGNORE INTO setups VALUES (?, ?, ?, ?, ?)", rows)


def _insert_run(sql: sqlite3.Connection, task: Task, answer: Answer) -> int | None:
    versions = [_json(answer.versions)]
    sql.execute("INSERT OR IGNORE INTO environments (versions) VALUES (?)", versions)
    [environment] = sql.execute("SELECT id FROM environments WHERE versions = ?", versions)
    row = {
        "setup": task.key,
        "seed": answer.seed,
        "instance": task.entry.name,
        "arm": task.arm,
        "status": "failed",
        "seconds": 0.0,
        "tours": 0,
        "evaluations": 0,
        **answer.columns,
        "finished": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "environment": environment["id"],
        "error": _storable(answer.error),
        "traceback": _storable(answer.traceback),
        "result": answer.result,
    }
    query = f"INSERT INTO runs ({', '.join(row)}) VALUES (:{', :'.join(row)})"
    return sql.execute(query, row).lastrowid


def _insert_metrics(
    sql: sqlite3.Connection, run: int | None, metrics: Mapping[str, Measurement]
) -> None:
    rows = ((run, key, value, _storable(error)) for key, (value, error) in metrics.items())
    sql.executemany("INSERT OR IGNORE INTO metrics VALUES (?, ?, ?, ?)", rows)


def _connect(address: str, timeout: float) -> sqlite3.Connection:
    connection = sqlite3.connect(address, timeout=timeout, isolation_level=None, uri=True)
    connection.row_factory = sqlite3.Row
    connection.execute("PRAGMA trusted_schema = OFF")
    return connection


def sqlite_uri(file: PurePath) -> str:
    """SQLite refuses a host in a URI, so the server of a UNC path must be part of the path."""
    path = file.as_posix()
    escaped = urllib.parse.quote(os.fsencode(path), safe="/:")
    return f"file://{'' if path.startswith('/') else '/'}{escaped}"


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


def _add_missing_tables(connection: sqlite3.Connection) -> None:
    script = importlib.resources.files(__package__).joinpath("schema.sql").read_text("utf-8")
    for statement in script.split(";\n"):  # `executescript` would end the transaction
        connection.execute(statement)


def _has_locks(folder: Path) -> bool:
    """Some NFS and Lustre mounts grant none. A folder that cannot be written is assumed to."""
    if sys.platform == "win32":
        return True
    import fcntl

    # A file of its own, since closing a file drops every lock that the process has on it.
    with contextlib.suppress(OSError), tempfile.TemporaryFile(dir=folder) as trial:
        try:
            fcntl.lockf(trial, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_LOCKS
    return True


def _only_writer(folder: Path) -> contextlib.AbstractContextManager[object]:
    """A lock that ends with its process. Without one, a file names the process that has it."""
    if (folder / "study.lock").is_file() and (folder / "study.lock").stat().st_size:
        raise InputError(f"{folder}: this would overwrite 'study.lock'; move that away")
    is_soft = not _has_locks(folder)
    lock = (
        filelock.SoftFileLock(folder / "study.owner")
        if is_soft
        else filelock.FileLock(folder / "study.lock")
    )
    try:
        return lock.acquire(timeout=0.5)
    except filelock.Timeout:
        advice = f"; if that has ended, delete {lock.lock_file}" if is_soft else ""
        raise InputError(f"{folder}: another process is running a study here{advice}") from None


@contextlib.contextmanager
def _explaining_errors(file: Path, verb: str) -> Iterator[None]:
    try:
        yield
    except filelock.Timeout as error:
        advice = f"if that has ended, delete {error.lock_file}"
        raise InputError(f"{file}: cannot {verb}: another process holds it; {advice}") from None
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
