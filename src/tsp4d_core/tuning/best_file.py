"""Writing a tuned configuration as a file that `solve --config` and a study's arm can read."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from tsp4d_core.formats.output_folder import OutputFolder
from tsp4d_core.interfaces import Component
from tsp4d_core.interfaces.team import role_of
from tsp4d_core.options import options_of, plain
from tsp4d_core.registry import catalog
from tsp4d_core.solving import RunOptions, Setup
from tsp4d_core.solving.options import with_files_moved
from tsp4d_core.study.instances import path_from
from tsp4d_core.study.keys import LIMITS, canonical
from tsp4d_core.study.sources import is_from_spec


def write_config(file: Path, options: Mapping[str, Any], setup: Setup, about: str) -> None:
    """`setup` is what `options` resolve to, with the budget that they were tuned for."""
    document = tomlkit.document()
    document.add(tomlkit.comment(about))
    for key, value in _as_text(options, setup).items():
        if key in catalog().team_roles:
            value = with_files_moved(key, value, lambda own: _relative(own, file.parent))
        document[key] = _without_none(plain(value))
    if setup.budget.limits:
        document["budget"] = setup.budget.limits
    OutputFolder(file.parent).write({file.name: tomlkit.dumps(document).encode(errors="replace")})


def _as_text(options: Mapping[str, Any], setup: Setup) -> dict[str, Any]:
    """The options, with each Python object replaced by a SPEC and its parameters."""
    kept = {
        key: value
        for key, value in options.items()
        if key not in (*options_of(RunOptions), *LIMITS)
    }
    is_object_preset = not isinstance(kept.get("preset", ""), str)
    if is_object_preset:
        del kept["preset"]
    for role in dict.fromkeys(map(role_of, setup.team.components)):
        if not isinstance(options.get(role, None if is_object_preset else ""), str):
            members = setup.team.members(role)
            kept[role] = "+".join(_spec(setup.team.components[key]) for key in members)
            for key in members:
                own = setup.team.components[key].parameters
                kept |= {canonical(f"{key}.{name}"): value for name, value in own.items()}
    return dict(sorted(kept.items(), key=lambda item: (item[0] != "preset", item[0])))


def _spec(component: Component) -> str:
    kind, name = type(component), catalog().name_of(component)
    if name in catalog().names(component.role):
        return name
    module = sys.modules.get(kind.__module__)
    source = module.__file__ if module is not None and is_from_spec(module) else kind.__module__
    return f"{source}:{kind.__name__}"


def _relative(file: Path, folder: Path) -> str:
    """Real paths, since ".." leads elsewhere from a linked folder."""
    return path_from(folder.resolve(), Path(os.path.realpath(file)))


def _without_none(value: Any) -> Any:
    """TOML has no null, and a parameter reads "none" as one."""
    if isinstance(value, list):
        return list(map(_without_none, value))
    return "none" if value is None else value
