"""Reading the TOML file of a study, a tuning or a configuration."""

from __future__ import annotations

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from tsp4d_core.display import quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.text import read_text

_MAX_BYTES = 5_000_000


def read_toml(file: Path, kind: str) -> dict[str, Any]:
    """The file's table. `kind` names it in messages, as "a study file"."""
    if os.path.isfile(file) and file.stat().st_size > _MAX_BYTES:  # noqa: PTH113
        raise InputError(f"{file}: too large: {kind} has at most {_MAX_BYTES:,} bytes")
    text = read_text(file)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{file}: not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        is_clash = "overwrite" in str(error) or "mutate" in str(error)
        hint = '; a key is set twice, or a parameter needs quotes, as in "pheromone.rho"'
        # Quoting the line shows what an editor hides, such as a no-break space.
        place = re.search(r"at line (\d+)", str(error))
        line = " in " + quoted(text.split("\n")[int(place[1]) - 1]) if place else ""
        raise InputError(f"{file}: not valid TOML: {error}{line}{hint * is_clash}") from None
