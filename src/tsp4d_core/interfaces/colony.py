"""Scored plans in rank order."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from tsp4d_core.model import BoolArray, FloatArray, IntArray, Tours, read_only


@attrs.frozen(eq=False)
class Colony:
    """Plans ranked best first, infeasible ones included and last. All arrays are read-only.

    Indexing picks plans and always gives a colony: `colony[0]`, `colony[:5]`,
    `colony[colony.feasible]`.

    Attributes:
        stays: (plans, cities), indexed by city.
        value: the objective's value; the worst possible (±inf) for a tour over missing legs.
        violation: 0 for a feasible plan; inf for a tour over missing legs.
        loss: positive, finite, and lower is better. It orders all plans of a run, whichever call
            scored them: by missing legs, then violation, then value.
        origin: each plan's row in the tours that were scored.
    """

    tours: Tours
    stays: FloatArray
    value: FloatArray
    violation: FloatArray
    loss: FloatArray
    origin: IntArray

    def __attrs_post_init__(self) -> None:
        for array in (self.stays, self.value, self.violation, self.loss, self.origin):
            read_only(array)

    @property
    def feasible(self) -> BoolArray:
        """Which plans keep all rules."""
        return self.violation <= 0

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, rows: Any) -> Colony:
        if isinstance(rows, int | np.integer):
            row = range(len(self))[rows]
            rows = slice(row, row + 1)
        return Colony(
            self.tours[rows],
            self.stays[rows],
            self.value[rows],
            self.violation[rows],
            self.loss[rows],
            self.origin[rows],
        )
