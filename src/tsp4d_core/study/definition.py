"""What a study is, and its TOML file."""

from __future__ import annotations

import importlib.metadata
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats.toml_file import read_toml
from tsp4d_core.interfaces import Budget
from tsp4d_core.options import listed
from tsp4d_core.registry.spec import members
from tsp4d_core.report.records import TuningRecord
from tsp4d_core.study.arms import Arm, Factors, arm_tables, label, make_arms, read_factors
from tsp4d_core.study.instances import InstanceEntry, located, located_choice, read_instances
from tsp4d_core.study.keys import (
    LIMITS,
    STUDY_KEYS,
    StudyOptions,
    at,
    canonical,
    check_option,
    check_size,
    flattened,
    read_keys,
    solve_options,
)
from tsp4d_core.tabular import html_table

MAX_ARMS_FOR_PAIRS = 50


class Study(StudyOptions):
    """Instances × seeds × arms.

    Args:
        instances: as in a study file, or `Instance` objects.
        folder: where relative paths begin.
        keys: the other keys of a study file, such as `seeds`, `budget`, `factors` and `arms`.
            Options of `solve` hold for all arms, and keywords of `load` for all files.
    """

    instances: list[InstanceEntry]
    factors: Factors
    arms: list[Arm]

    def __init__(
        self, instances: Any, *, folder: str | os.PathLike[str] = ".", **keys: Any
    ) -> None:
        own = read_keys(StudyOptions, keys)
        super().__init__(**own)
        self.folder = located(folder, Path.cwd())
        self.tunings: Sequence[TuningRecord] = ()  # set by the tuner that made the arms
        _require_installed(self.plugins)
        self.reference = _located_reference(self.reference, self.folder)
        tables = [] if self.arms is None else arm_tables(self.arms)
        rules = _rules_named([keys, self.factors, *tables], self.folder)
        given = solve_options(keys, (*STUDY_KEYS, *LIMITS), rules)
        for key in given.keys() & self.budget.limits:
            raise InputError(f"budget: {key} is given twice")
        self.budget = Budget(**self.budget.limits, **{k: given[k] for k in given if k in LIMITS})
        self.options = {key: given[key] for key in given if key not in (*STUDY_KEYS, *LIMITS)}
        for key, value in self.options.items():
            check_option(key, value, rules)
        self.factors = read_factors(self.factors, rules)
        self.arms = make_arms(self.factors, tables, self.options, rules)
        self.instances = read_instances(
            instances, self.folder, given, self.group_by, self.known_file
        )
        self._check()

    @property
    def known_file(self) -> Path | None:
        """The file of known values."""
        return next((one for one in self.reference if isinstance(one, Path)), None)

    @property
    def proves_optima(self) -> bool:
        """Whether the exact solver gives the references that no file has."""
        return "exact" in self.reference

    def _check(self) -> None:
        with at("reference_seconds"):
            Budget(seconds=self.reference_seconds)
        least = self.budget.seconds or 0
        if self.time_limit is not None and self.time_limit <= least:
            raise InputError(f"time_limit must be above {least:g} seconds, not {self.time_limit:g}")
        if not 0 <= self.target_gap < math.inf:
            raise InputError("target_gap must be a finite percentage from 0 up")
        if self.target_gap and self.budget.target is not None:
            raise InputError("target_gap does not apply: the budget's target defines a success")
        if self.all_pairs and len(self.arms) > MAX_ARMS_FOR_PAIRS:
            raise InputError(f"all_pairs takes {MAX_ARMS_FOR_PAIRS} arms at most")
        check_size(len(self.instances) * len(self.arms) * len(self.seeds))

    def __repr__(self) -> str:
        size = f"{len(self.instances)} instances, {len(self.arms)} arms, {len(self.seeds)} seeds"
        return f"<Study {self.title!r}: {size}>"

    def _repr_html_(self) -> str:
        facts = {"instances": len(self.instances), "seeds": len(self.seeds), **self.budget.limits}
        rows = [
            {"arm": arm.name, **{key: label(value) for key, value in arm.options.items()}}
            for arm in self.arms
        ]
        return html_table(self.title, rows, facts)


def load_study(path: str | os.PathLike[str]) -> Study:
    """The study in a TOML file. Paths in it are relative to the file."""
    table = read_toml(Path(path), "a study file")
    with at(str(path)):
        if is_tuning(table):
            raise InputError("it has test_instances, so it is a tuning: pass it to `tune`")
        if "instances" not in table:
            raise InputError('it names no instances, as in instances = ["paper-20-s1"]')
        return Study(**file_keywords(table, Path(path)))


def file_keywords(table: Mapping[str, Any], file: Path) -> dict[str, Any]:
    """The top of a file as keywords. Its paths begin at the file, so it has no key `folder`."""
    if "folder" in table:
        raise unknown_name("key", "folder", STUDY_KEYS)
    return {"title": file.stem, **flattened(table), "folder": file.parent}


def is_tuning(table: Mapping[str, Any]) -> bool:
    return "test_instances" in map(canonical, table)


def _require_installed(packages: Sequence[str]) -> None:
    for name in packages:
        if not any(importlib.metadata.distributions(name=name)):
            raise InputError(
                f"the plugin package {name} is not installed; an archive has it in its own "
                "folder wheels, and its README.txt says how to install that"
            )


def _rules_named(tables: Sequence[Any], folder: Path) -> list[Any]:
    """Every rule in these tables or their levels, since a rule brings its own keys."""
    given = [flattened(table).get("rule") for table in tables if isinstance(table, Mapping)]
    levels = [level for each in given for level in listed(each) if level]
    rules = [rule for level in levels for rule in members(level) if rule != "none"]
    return [located_choice("rule", rule, folder) for rule in rules]


def _located_reference(given: Sequence[Any], folder: Path) -> list[str | Path]:
    found = [one if one in ("best", "exact") else located(one, folder) for one in given]
    files = [one for one in found if isinstance(one, Path)]
    for file in files:
        if not (file.suffix or os.path.lexists(file)):
            raise unknown_name("reference", file.name, ["best", "exact", "FILE.csv"])
    if len(given) != 1 and (len(given), len(files), "exact" in given) != (2, 1, True):
        raise InputError('reference: a list must have one file and "exact"')
    return found
