"""The table of optima or best-known values that a study's `reference` names."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

from tsp4d_core.display import listed, quoted
from tsp4d_core.errors import InputError
from tsp4d_core.formats.file_names import instance_name
from tsp4d_core.formats.quantities import is_number
from tsp4d_core.formats.titles import as_name
from tsp4d_core.study.definition import Study
from tsp4d_core.study.instances import InstanceEntry

_TITLES = {"name": "instance problem", "value": "optimum best", "proven": ""}
_TRUTHS = {
    **dict.fromkeys(("yes", "y", "true", "1", "proven", "optimal"), True),
    **dict.fromkeys(("no", "n", "false", "0", ""), False),
}


def read_known_values(study: Study) -> dict[str, dict[str, Any]]:
    """By instance, the `value`, `proven` and `rounding` of its `Reference`."""
    if (path := study.known_file) is None:
        return {}
    from tsp4d_core.formats.tables import read_table  # loads pyarrow

    table = read_table(path, _TITLES, ["name", "value"])
    names, cells = table.texts("name"), table.written("value")
    values = table.column("value", {cell.lower() for cell in cells if not is_number(cell)}).values
    by_default = "yes" if table.title("value").key == "optimum" else "no"
    proven = table.texts("proven") if "proven" in table else [by_default] * len(table)
    known: dict[str, dict[str, Any]] = {}
    for entry in study.instances:
        name = next((name for name in _names(entry) if name in names), None)
        for row in (row for row in range(len(table)) if names[row] == name):
            if not math.isfinite(value := float(values[row])):
                raise table.error(row, "value", f"{quoted(cells[row])} is not a plain number")
            if proven[row].lower() not in _TRUTHS:
                raise table.error(row, "proven", f"write yes or no, not {quoted(proven[row])}")
            fields = {
                "proven": _TRUTHS[proven[row].lower()],
                "rounding": _rounding(value, cells[row]),
            }
            if known.setdefault(entry.name, {"value": value, **fields})["value"] != value:
                raise table.error(row, "name", f"{name!r} is listed with different values")
    missing = [entry.name for entry in study.instances if entry.name not in known]
    if missing and not study.proves_optima:
        advice = f'to solve those exactly, write reference = ["{path.name}", "exact"]'
        raise InputError(f"{path}: it has no row for {listed(missing)}; {advice}")
    return known


def _names(entry: InstanceEntry) -> list[str]:
    """The file may call an instance by its name or its file's."""
    names = [entry.name]
    if isinstance(entry.source, Path):
        names += [entry.source.name, instance_name(entry.source)]
    return list(map(as_name, names))


def _rounding(value: float, cell: str) -> float:
    """Half a unit of the last decimal that is printed, or 0 for a whole number."""
    decimals = re.search(r"[.,]([0-9]+)(?:[eE]([-+]?[0-9]+))?$", cell.strip())
    if value.is_integer() or decimals is None:
        return 0.0
    return 0.5 * 10.0 ** (int(decimals[2] or 0) - len(decimals[1]))
