"""What a tuning is, and its TOML file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from tsp4d_core.errors import InputError
from tsp4d_core.formats.toml_file import read_toml
from tsp4d_core.options import as_given, option
from tsp4d_core.study import Study
from tsp4d_core.study.arms import arm_tables
from tsp4d_core.study.definition import file_keywords
from tsp4d_core.study.keys import LOAD_KEYS, MAX_RUNS, at, canonical, expect, read_keys

FEWEST_RUNS = 20
_REQUIRED = {
    "instances": '["road-30-s1", "road-30-s2"]',
    "test_instances": '["road-30-s3", "road-30-s4"]',
    "runs": "600",
}
_ARM_KEYS = ("space", "tune")


@attrs.define(slots=False, eq=False)
class TuningOptions:
    """The keys that a tuning has beside those of a study."""

    test_instances: Any = option(None, "Instances that only the report sees.", read=as_given)
    runs: int = option(0, "The most runs for tuning one arm, at least 20. The test needs more.")
    space: Any = option(None, "What may vary. By default, the declared ranges.", read=as_given)
    seed: int = option(0, "The seed of the search.", at_least=0)
    seeds: Any = option(5, "The seeds of the test.", read=as_given)
    ablation: bool = option(True, "Walk from the default to the tuned configuration.")


class Tuning(TuningOptions):
    """A search for each arm's best configuration, and a study that then tests it.

    Args:
        instances, test_instances: those to tune on, and those to test on, as for a `Study`.
        folder: where relative paths begin.
        keys: the other keys of a tuning file, such as `runs`, `space`, `preset` and `budget`.
    """

    def __init__(
        self,
        instances: Any,
        test_instances: Any,
        *,
        folder: str | os.PathLike[str] = ".",
        **keys: Any,
    ) -> None:
        own = read_keys(TuningOptions, keys | {"test_instances": test_instances})
        super().__init__(**own)
        if self.runs < FEWEST_RUNS:
            raise InputError(f"runs = {self.runs} is too few to race; give at least {FEWEST_RUNS}")
        if self.runs > MAX_RUNS:
            raise InputError(f"runs must be at most {MAX_RUNS:,}")
        options = {"title": "Tuning"} | {key: keys[key] for key in keys if key not in own}
        tables = []
        if options.get("arms") is not None:
            tables = [expect("an arm", t, Mapping, "a table") for t in arm_tables(options["arms"])]
            options["arms"] = [{key: t[key] for key in t if key not in _ARM_KEYS} for t in tables]
        reading = {
            key: options[key] for key in options if canonical(key) in (*LOAD_KEYS, "plugins")
        }
        self.instances = Study(instances, folder=folder, **reading).instances
        with at("test_instances"):
            Study(test_instances, folder=folder, group_by=options.get("group_by", ()), **reading)
        self.test = Study(test_instances, seeds=self.seeds, folder=folder, **options)
        if any("axes" in arm.options for arm in self.test.arms):
            raise InputError("axes does not apply: a tuning compares single plans, not fronts")
        self.spaces: dict[str, Any] = {arm.name: self.space for arm in self.test.arms}
        for table in tables:
            with at(f"arm {table['name']!r}"):
                if expect("tune", table.get("tune", True), bool, "true or false"):
                    self.spaces[table["name"]] = table.get("space", self.space)
                elif "space" in table:
                    raise InputError("space does not apply with tune = false")
                else:
                    del self.spaces[table["name"]]
        if not self.spaces:
            raise InputError("every arm has tune = false, so there is nothing to tune")

    def __repr__(self) -> str:
        sizes = f"{len(self.instances)} + {len(self.test.instances)} instances, {self.runs} runs"
        return f"<Tuning {self.test.title!r}: {sizes}>"


def load_tuning(path: str | os.PathLike[str]) -> Tuning:
    """The tuning in a TOML file. Paths in it are relative to the file."""
    table = read_toml(Path(path), "a tuning file")
    with at(str(path)):
        table = file_keywords(table, Path(path))
        for key, example in _REQUIRED.items():
            if key not in table:
                raise InputError(f"it needs {key} above the first [table], as in {key} = {example}")
        return Tuning(**table)
