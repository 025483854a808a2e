"""All that is known of the files that earlier releases stored."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import re
from pathlib import Path
from typing import Any

from tsp4d_core.formats.messages import warn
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
