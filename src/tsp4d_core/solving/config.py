"""A configuration file, such as a tuning's best.toml: options of `solve` in the keys of a study."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import attrs

from tsp4d_core.errors import InputError, unknown_name
from tsp4d_core.formats.messages import quoted
from tsp4d_core.formats.toml_file import read_toml
from tsp4d_core.interfaces import Budget
from tsp4d_core.interfaces.team import role_of
from tsp4d_core.registry import catalog, parse_spec
from tsp4d_core.registry.spec import split_specs
from tsp4d_core.solving.assembly import DEFAULT_PRESET

_LIMITS = frozenset(attrs.fields_dict(Budget))


def with_config(given: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    """The options of the file that `given` names as "config", and over them the others in `given`.

    A role that is given drops the file's parameters for it, and a limit drops the file's budget.
    """
    options = dict(given)
    file = options.pop("config")
    if not isinstance(file, str | os.PathLike) or "\0" in str(file):
        raise InputError(f"config must be a file's name, not {quoted(file)}")
    stored = _read(Path(file), known)
    preset = stored.get("preset", DEFAULT_PRESET)
    if options.get("preset", preset) != preset:
        raise InputError(f"{file} is for the preset {preset!r}, so it takes no other preset")
    replaced = options.keys() | (_LIMITS if options.keys() & {"stop", *_LIMITS} else set())
    if "solver.ants" in options:
        stored.pop("ants", None)
    owners = {key: "solver" if key == "ants" else role_of(key.partition(".")[0]) for key in stored}
    return {key: stored[key] for key in stored if owners[key] not in replaced} | options


def with_files_moved(role: str, choice: Any, move: Callable[[Path], object]) -> Any:
    """A role's SPECs, with `move` applied to each file that they name."""
    if isinstance(choice, list):
        return [with_files_moved(role, each, move) for each in choice]
    if not isinstance(choice, str):
        return choice
    texts = split_specs(choice) if catalog().role(role).several else [choice.strip()]
    return "+".join(
        text
        if (spec := parse_spec(text)).file is None
        else f"{move(spec.file)}:{spec.name}{text.removeprefix(spec.target)}"
        for text in texts
    )


def _read(file: Path, known: Collection[str]) -> dict[str, Any]:
    roles = catalog().team_roles
    options: dict[str, Any] = {}
    for written, value in read_toml(file, "a configuration").items():
        key = written.replace("-", "_")
        if isinstance(value, Mapping) and (key == "budget" or role_of(key) in roles):
            prefix = "" if key == "budget" else f"{key}."
            options |= {prefix + name.replace("-", "_"): item for name, item in value.items()}
        else:
            options[key] = value
    allowed = {*known, *roles} - {"config", "parameters", "components", "use"}
    for key, value in options.items():
        if role_of(key.partition(".")[0]) not in (roles if "." in key else allowed):
            raise InputError(f"{file}: {unknown_name('key', key, sorted(allowed))}")
        if key == "preset" and not isinstance(value, str):
            raise InputError(f"{file}: preset must be a name, not {quoted(value)}")
        if key in roles:
            options[key] = with_files_moved(key, value, file.absolute().parent.joinpath)
    if not options:
        raise InputError(f"{file}: this configuration sets nothing")
    return options
