"""What a tuning is, and its TOML file."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from tsp4d_core.errors import InputError
from tsp4d_core.formats.toml_file import read_toml
from tsp4d_core.interfaces.budget import whole_number
from tsp4d_core.study import Study
from tsp4d_core.study.definition import MAX_RUNS, top_keys
from tsp4d_core.study.keys import LOAD_KEYS, at, canonical, expect
from tsp4d_core.tuning.racing import FEWEST_RUNS

_REQUIRED = {
    "instances": '["road-30-s1", "road-30-s2"]',
    "test_instances": '["road-30-s3", "road-30-s4"]',
    "runs": "600",
}


class Tuning:
    """A search for each arm's best configuration, and a study that then tests it.

    Args:
        instances: those to tune on, as for a `Study`.
        test_instances: those that only the report sees.
        runs: the most runs that the tuning of each arm may spend.
        space: what may vary, by option or "role.parameter": a `Range`, a mapping with `low`, `high`
            and `log`, or a list of choices. By default, the ranges that the components declare.
        seed: decides the candidates, and the seeds of their runs.
        seeds: those of the test, as for a `Study`.
        ablation: whether to walk from the default to the tuned configuration.
        arms: as for a `Study`. An arm may have its own `space`, or `tune=False`.
        options: further keywords of `Study`, such as `preset` and `budget`.
    """

    def __init__(
        self,
        instances: Any,
        test_instances: Any,
        *,
        runs: int,
        space: Mapping[str, Any] | None = None,
        seed: int = 0,
        seeds: int | Collection[int] = 5,
        ablation: bool = True,
        arms: Mapping[str, Mapping[str, Any]] | Sequence[Mapping[str, Any]] | None = None,
        title: str = "Tuning",
        folder: str | os.PathLike[str] = ".",
        **options: Any,
    ) -> None:
        self.runs = whole_number("runs", runs)
        if self.runs < FEWEST_RUNS:
            raise InputError(f"runs = {runs} is too few to race; give at least {FEWEST_RUNS}")
        if self.runs > MAX_RUNS:
            raise InputError(f"runs must be at most {MAX_RUNS:,}")
        self.seed = whole_number("seed", seed, least=0)
        self.ablation: bool = expect("ablation", ablation, bool, "true or false")
        tables, own = _without_tuning_keys(arms)
        reading = {
            key: options[key] for key in options if canonical(key) in (*LOAD_KEYS, "plugins")
        }
        self.instances = Study(instances, folder=folder, **reading).instances
        with at("test_instances"):
            Study(test_instances, folder=folder, group_by=options.get("group_by", ()), **reading)
        self.test = Study(
            test_instances, seeds=seeds, arms=tables, title=title, folder=folder, **options
        )
        if any("axes" in arm.options for arm in self.test.arms):
            raise InputError("axes does not apply: a tuning compares single plans, not fronts")
        self.spaces: dict[str, Mapping[str, Any] | None] = {}
        for arm in self.test.arms:
            keys = own.get(arm.name, {})
            with at(f"arm {arm.name!r}"):
                if expect("tune", keys.get("tune", True), bool, "true or false"):
                    self.spaces[arm.name] = keys.get("space", space)
                elif "space" in keys:
                    raise InputError("space does not apply with tune = false")
        if not self.spaces:
            raise InputError("every arm has tune = false, so there is nothing to tune")

    def __repr__(self) -> str:
        sizes = f"{len(self.instances)} + {len(self.test.instances)} instances, {self.runs} runs"
        return f"<Tuning {self.test.title!r}: {sizes}>"


def load_tuning(path: str | os.PathLike[str]) -> Tuning:
    """The tuning in a TOML file. Paths in it are relative to the file."""
    file = Path(path)
    table = read_toml(file, "a tuning file")
    with at(str(file)):
        table = top_keys(table)
        for key, example in _REQUIRED.items():
            if key not in table:
                raise InputError(f"it needs {key} above the first [table], as in {key} = {example}")
        return Tuning(**{"title": file.stem, **table}, folder=file.parent)


def _without_tuning_keys(arms: Any) -> tuple[Any, dict[str, dict[str, Any]]]:
    """The arms as a study takes them, and by name what each says about its tuning."""
    own: dict[str, dict[str, Any]] = {}

    def split(name: object, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table  # the study says what is wrong with it
        rest = dict(table)
        own[str(name or table.get("name"))] = {
            key: rest.pop(key) for key in ("space", "tune") if key in rest
        }
        return rest

    if isinstance(arms, Mapping):
        return {name: split(name, table) for name, table in arms.items()}, own
    return [split(None, table) for table in arms] if isinstance(arms, list | tuple) else arms, own
