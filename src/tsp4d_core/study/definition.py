"""What a study is, and its TOML file."""

from __future__ import annotations

import importlib.metadata
import math
import numbers
import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats.toml_file import read_toml
from tsp4d_core.interfaces import Budget, Component
from tsp4d_core.interfaces.budget import whole_number
from tsp4d_core.options import listed
from tsp4d_core.registry.spec import members
from tsp4d_core.report.records import TuningRecord
from tsp4d_core.study.arms import arm_tables, label, make_arms, read_factors
from tsp4d_core.study.instances import located, located_choice, read_instances
from tsp4d_core.study.keys import (
    LIMITS,
    LOAD_KEYS,
    STUDY_KEYS,
    at,
    canonical,
    check_option,
    expect,
    expect_list,
    flattened,
    read_options,
    read_table,
)
from tsp4d_core.tabular import html_table

MAX_RUNS = 1_000_000
MAX_ARMS_FOR_PAIRS = 50
_LARGEST_SEED = 2**63 - 1  # SQLite's largest integer
_TOP_KEYS = (*STUDY_KEYS, *LIMITS)


class Study:
    """Instances × seeds × arms. The keywords are the keys of a study file.

    Args:
        instances: files, folders, patterns, generated names and `Instance` objects, or mappings
            with one of these as `path`, and `name`, `horizon`, labels or keywords of `load`.
        seeds: a count, for the seeds 0, 1, …, or a list.
        budget: the limits that all arms share.
        factors: the levels of each option or "role.parameter". Each combination is an arm.
        arms: each arm's options by its name. The first arm is the baseline. Beside factors, they
            are further baselines.
        reference: gaps are to the "best" value seen, to what the "exact" preset proves within
            `reference_seconds` on each instance, or to the known values in a CSV file. With
            [FILE, "exact"], the file need not have every instance.
        group_by: "family", "size" or other labels of the instances, to show results by.
        metrics: SPECs or components, each of which turns a run into a number.
        all_pairs: test every pair of arms, and not only each arm against the baseline.
        target_gap: the gap, in percent, at which a run counts as a success.
        time_limit: the seconds after which a run counts as hung.
        plugins: the plugin packages that must be installed.
        folder: where relative paths begin.
        options: options of `solve` for all arms, and keywords of `load` for all files.
    """

    def __init__(
        self,
        instances: Any,
        *,
        seeds: int | Collection[int] = 1,
        budget: Budget | Mapping[str, float] | None = None,
        factors: Mapping[str, Any] | None = None,
        arms: Mapping[str, Mapping[str, Any]] | Sequence[Mapping[str, Any]] | None = None,
        title: str = "Study",
        reference: Any = "best",
        reference_seconds: float = 60,
        time_limit: float | None = None,
        group_by: str | Sequence[str] = (),
        metrics: Any = (),
        all_pairs: bool = False,
        target_gap: float = 0.0,
        plugins: str | Sequence[str] = (),
        folder: str | os.PathLike[str] = ".",
        **options: Any,
    ) -> None:
        self.folder = located(folder, Path.cwd())
        _require_installed(_one_or_more("plugins", plugins, str, "a list of packages"))
        tables = [] if arms is None else arm_tables(arms)
        rules = _rules_named([options, factors, *tables], self.folder)
        shared = read_options(options, _TOP_KEYS, rules)
        loading = {key: shared.pop(key) for key in LOAD_KEYS if key in shared}
        limits = {key: shared.pop(key) for key in LIMITS if key in shared}
        for key, value in shared.items():
            check_option(key, value, rules)
        self.options = shared
        self.tunings: Sequence[TuningRecord] = ()  # set by the tuner that made the arms
        self.title: str = expect("title", title, str, "text")
        self.seeds = _read_seeds(seeds)
        self.budget = _read_budget(budget, limits)
        self.time_limit = None if time_limit is None else _read_time_limit(time_limit, self.budget)
        self.known_file, self.proves_optima = _read_reference(reference, self.folder)
        with at("reference_seconds"):
            self.reference_budget = Budget(seconds=reference_seconds)
        self.factors = read_factors({} if factors is None else factors, rules)
        self.arms = make_arms(self.factors, tables, shared, rules)
        self.group_by: list[str] = _one_or_more("group_by", group_by, str, "a list of names")
        self.metrics = _one_or_more("metrics", metrics, str | Component | type, "a list of SPECs")
        self.all_pairs: bool = expect("all_pairs", all_pairs, bool, "true or false")
        self.target_gap = _read_target_gap(target_gap, self.budget)
        self.instances = read_instances(
            instances, self.folder, loading, self.group_by, self.known_file
        )
        if all_pairs and len(self.arms) > MAX_ARMS_FOR_PAIRS:
            raise InputError(f"all_pairs takes {MAX_ARMS_FOR_PAIRS} arms at most")
        _check_size(len(self.instances) * len(self.arms) * len(self.seeds))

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
    file = Path(path)
    written = read_toml(file, "a study file")
    with at(str(file)):
        if is_tuning(written):
            raise InputError("it has test_instances, so it is a tuning: pass it to `tune`")
        table = top_keys(written)
        if "instances" not in table:
            raise InputError('it names no instances, as in instances = ["paper-20-s1"]')
        return Study(**{"title": file.stem, **table}, folder=file.parent)


def top_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    """The top of a file as keywords. Its paths begin at the file, so it has no `folder`."""
    if "folder" in table:
        raise unknown_name("key", "folder", STUDY_KEYS)
    return flattened(table)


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


def _read_reference(reference: Any, folder: Path) -> tuple[Path | None, bool]:
    """The file of known values, and whether the exact solver serves what that lacks."""
    given = _one_or_more("reference", reference, str | os.PathLike, "a name or a file")
    files = [located(one, folder) for one in given if one not in ("best", "exact")]
    for file in files:
        if not (file.suffix or os.path.lexists(file)):
            raise unknown_name("reference", file.name, ["best", "exact", "FILE.csv"])
    if len(given) != 1 and (len(given), len(files), "exact" in given) != (2, 1, True):
        raise InputError('reference: a list must have one file and "exact"')
    return next(iter(files), None), "exact" in given


def _one_or_more(key: str, given: Any, kind: Any, words: str) -> list[Any]:
    return [expect(key, each, kind, words) for each in listed(given)]


def _read_target_gap(gap: Any, budget: Budget) -> float:
    if not 0 <= expect("target_gap", gap, numbers.Real, "a percentage") < 1e300:
        raise InputError(f"target_gap must be a finite percentage from 0 up, not {gap}")
    if gap and budget.target is not None:
        raise InputError("target_gap does not apply: the budget's target decides what a success is")
    return float(gap)


def _read_seeds(seeds: Any) -> Sequence[int]:
    if isinstance(seeds, str | Mapping) or not isinstance(seeds, Collection):
        count = whole_number("seeds", seeds)
        _check_size(count)
        return range(count)
    _check_size(len(expect_list("seeds", seeds)))
    chosen = [whole_number("a seed", seed, least=0) for seed in seeds]
    if max(chosen) > _LARGEST_SEED:
        raise InputError(f"a seed must be at most {_LARGEST_SEED}")
    if len(set(chosen)) < len(chosen):
        raise InputError("seeds: a seed is listed twice")
    return chosen


def _read_budget(budget: Any, loose_limits: Mapping[str, Any]) -> Budget:
    with at("budget"):
        given = budget.limits if isinstance(budget, Budget) else budget
        limits = read_table({} if given is None else given, LIMITS)
        for key in loose_limits.keys() & limits:
            raise InputError(f"{key} is given twice")
        return Budget(**limits, **loose_limits)


def _read_time_limit(value: Any, budget: Budget) -> float:
    least = budget.seconds or 0
    if not expect("time_limit", value, numbers.Real, "a number of seconds") > least:
        raise InputError(f"time_limit must be above {least:g} seconds, not {value}")
    return math.inf if value > 1e300 else float(value)


def _check_size(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(f"the study is too large: the limit is {MAX_RUNS:,} runs")
