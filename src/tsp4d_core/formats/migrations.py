"""All that is known of the files that earlier releases stored."""

from __future__ import annotations

import contextlib
import csv
import hashlib
import io
import json
import os
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tsp4d_core.formats.file_names import city_file_beside, delimiter_of
from tsp4d_core.formats.messages import warn
from tsp4d_core.formats.output import cell_text, csv_bytes
from tsp4d_core.formats.titles import COORDINATES, column_key
from tsp4d_core.model import Instance, Result
from tsp4d_core.model.departures import ONCE

_REPORT_FILE = re.compile(
    r"runs\.csv|report\.html"
    r"|tables/(all|arms|baseline|outside-baselines|pairs|effort|main-effects|interactions|groups"
    r"|group-effects|metric-.*|summary|instances|targets|outcomes|failures"
    r"|machines)(-\d+)?\.tex"
    r"|figures/(effects|sensitivity|interactions|critical-difference|distributions|recorded"
    r"|attainment|anytime-(tours|seconds)|time-to-target-ecdf"
    r"|performance-profiles)(-\d+)?\.pdf"
)
_TUNING_FILE = re.compile(r"(tables/(importance|ablation)|figures/(progress|ablation))(-\d+)?\.\w+")
_TUNED_HEADING = b"# Tuned by tsp4d"
# No release marks the tables that it saves, so they are known by their form.
_SAVED_HEADERS = re.compile(
    r"from,to,route,vehicle,cost\b.*\n(city|name)\b.*|(city|name),.*\nroute,vehicle\b.*"
)
_SAVED_SHEET = re.compile(rb'<pane ySplit="1" topLeftCell="A2".*<c r="A1" s="[12]" t="s">')
_TEXT_TITLE = re.compile(r"from|to|route|vehicle|city|name|after|one_of|end_city|.* \(text\)")


def unrecorded_outputs(folder: Path) -> list[str]:
    """The files that release 1 wrote beside its store in `folder`, of which it kept no record."""
    found: list[str] = []
    with contextlib.suppress(OSError):
        if _is_store(folder / "study.sqlite"):
            for pattern in ("*.*", "tables/*.tex", "figures/*.pdf"):
                names = [file.relative_to(folder).as_posix() for file in folder.glob(pattern)]
                found += filter(_REPORT_FILE.fullmatch, names)
                if _holds_a_tuning(folder / "study.sqlite"):
                    found += filter(_TUNING_FILE.fullmatch, names)
            for file in folder.glob("best*.toml"):
                is_named_so = re.fullmatch("best(-.*)?", file.stem)
                if is_named_so and file.read_bytes().startswith(_TUNED_HEADING):
                    found.append(file.name)
    return found


def _is_store(file: Path) -> bool:
    with file.open("rb") as content:
        return content.read(72)[68:] == b"tsp4"  # SQLite's application id


def _holds_a_tuning(store: Path) -> bool:
    import sqlite3

    query = "SELECT 1 FROM study WHERE json_array_length(description, '$.tunings')"
    with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(store)) as sql:
        return bool(sql.execute(query).fetchall())
    return False


def current_description(stored: dict[str, Any], hashes: dict[str, str]) -> dict[str, Any]:
    """What a store says of its study, with the keys that came later. `hashes` are by instance."""
    lacking: dict[str, Any] = {"labels": {}, "group_by": [], "all_pairs": False, "target_gap": 0.0}
    return lacking | {"metrics": {}, "known": {}, "tunings": [], "digests": hashes} | stored


def current_manifest(stored: Any) -> Any:
    """A store's list of its files, for an export. Release 1.0 kept none."""
    if stored is None:
        return {"obstacle": "its store does not list its files; run it again"}
    if "files" not in stored:
        return stored
    text, modules, hashes = json.dumps(stored["table"]), {}, dict(stored["files"].values())
    for inner, (source, _) in stored["files"].items():
        if inner.startswith("packages/"):
            module = inner.removeprefix("packages/")
            modules[re.split("[./]", module)[0]] = source.removesuffix(module)
        elif inner.startswith("outside/"):
            text = text.replace(inner, json.dumps(source)[1:-1])
        modes = Path(source).with_suffix(f".modes{Path(source).suffix}")  # 1.1 left it out
        if modes.is_file():
            hashes[str(modes)] = hashlib.sha256(modes.read_bytes()).hexdigest()
    return {
        "table": json.loads(text),
        "folders": [os.path.abspath(stored["folder"])],  # noqa: PTH100
        "hashes": hashes,
        "modules": modules,
        "named": [source for name, (source, _) in stored["files"].items() if "outside/" in name],
        "presets": re.findall(r'"([\w-]+)"', text),
    }


def is_saved_workbook(path: Path, headers: Sequence[Sequence[str]]) -> bool:
    """Whether `save` wrote this workbook, and no spreadsheet program has saved it since."""
    if not _are_saved_headers(headers):
        return False
    with contextlib.suppress(KeyError), zipfile.ZipFile(path) as book:

        def start(member: str) -> bytes:
            with book.open(member) as stream:
                return stream.read(100_000)

        sheets = (start(f"xl/worksheets/sheet{number}.xml") for number in (1, 2))
        has_no_author = b"<cp:lastModifiedBy></cp:lastModifiedBy>" in start("docProps/core.xml")
        is_by_xlsxwriter = has_no_author and b">12.0000</AppVersion>" in start("docProps/app.xml")
        return is_by_xlsxwriter and all(map(_SAVED_SHEET.search, sheets))
    return False


def is_saved_text(path: Path) -> bool:
    """Whether `save` could have written this file and the one beside it, byte for byte."""
    for table in ("cities", "modes"):
        beside = city_file_beside(path, table)
        if beside is not None and beside.is_file() and path.is_file():
            with contextlib.suppress(OSError, ValueError, LookupError, csv.Error):
                first, second = _saved_rows(path), _saved_rows(beside)
                has_headers = _are_saved_headers([first[0], second[0]])
                return has_headers and (table == "modes" or _are_saved_legs(first, second))
    return False


def _are_saved_headers(headers: Sequence[Sequence[str]]) -> bool:
    return bool(_SAVED_HEADERS.fullmatch("\n".join(map(",".join, headers))))


def _saved_rows(file: Path) -> list[list[str]]:
    """The rows, or a `ValueError` if `save` would spell anything in them another way."""
    content, delimiter = file.read_bytes(), delimiter_of(file)
    text = io.StringIO(content.decode("utf-8-sig"), newline="")
    rows = list(csv.reader(text, delimiter=delimiter))
    for title, *cells in zip(*rows, strict=True):
        key = title.partition(" (")[0]
        if key != key.lower() or " " in key:
            raise ValueError(title)
        numbers = (cell for cell in set(cells) if re.fullmatch(r"-?[0-9.,]+", cell))
        if not _TEXT_TITLE.fullmatch(title) and any(cell_text(float(n)) != n for n in numbers):
            raise ValueError(title)
    if csv_bytes(rows, delimiter) != content:
        raise ValueError(file)
    return rows


def _are_saved_legs(legs: list[list[str]], cities: list[list[str]]) -> bool:
    """Saved legs are whole, and those of one route and vehicle are in the order of the cities."""
    position = {row[0]: at for at, row in enumerate(cities[1:])}
    measures = [at for at, title in enumerate(legs[0]) if column_key(title) in ("cost", "time")]
    has_timetable = "departs" in map(column_key, legs[0])
    last: dict[tuple[str, str], tuple[int, int]] = {}
    for row in legs[1:]:
        pair, way = (position[row[0]], position[row[1]]), (row[2], row[3])
        is_in_order = has_timetable or pair > last.get(way, (0, 0))
        is_whole = all(row[:5]) and all(float(row[at]) >= 0 for at in measures[1:])
        if row[0] == row[1] or not (is_in_order and is_whole):
            return False
        last[way] = pair
    return True


# What release 1 assumed where a file is now refused as ambiguous.
FORMER_ASSUMPTIONS = {"missing": "none", "decimal": "."}
MENDED_READING = (
    "If the file has not changed, the result comes from a release that misread a title, a unit or "
    "a cell in it; solve again"
)


def has_hash(instance: Instance, recorded: object) -> bool:
    """Whether a result was made for these data. Release 1 hashed only names and numbers."""
    if recorded in (instance.digest, instance.digest_of_numbers):
        return True
    # Beside legs, it also kept a title such as `lat` or `XCOORD` as the name of its attribute.
    titles = instance.origin.titles if instance.origin else {}
    renamed = {
        column_key(titles.get(key, key)) if key in COORDINATES else key: values
        for key, values in instance.city_attributes.items()
    }
    is_same = renamed.keys() == instance.city_attributes.keys()
    return not is_same and recorded == instance.replace(city_attributes=renamed).digest_of_numbers


def with_former_hours(instance: Instance, result: Result) -> Instance:
    """Under `--daily`, release 1 repeated all hours, also those from 24:00 on."""
    kinds, problem = instance.spell_kinds, result.problem
    is_old = problem.get("hash") not in (None, instance.digest)
    if kinds is None or not (is_old and problem.get("daily") and (kinds >= ONCE).any()):
        return instance
    warn(
        "the result comes from a release that misread hours from 24:00 on as daily ones, and is "
        "checked so; they now happen once, so solve again"
    )
    return instance.replace(spell_kinds=None)


def recorded_rules(result: Result) -> set[str] | None:
    """The names of the rules that a result was made under; None if another program wrote it.

    Opening hours are recorded as "windows", which release 1 left out under that objective.
    """
    if "spend_all" not in result.problem:
        return None
    listed = result.problem.get("rules")
    names = set(map(str, listed)) if isinstance(listed, list) else set()
    return names | {"hours"} if "windows" in {*names, result.objective} else names
