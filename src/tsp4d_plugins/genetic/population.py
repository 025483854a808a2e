"""Scored tours in rank order."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from tsp4d_core import BoolArray, FloatArray, IntArray, Run, Tours


@attrs.frozen(eq=False)
class Population:
    """Members ranked best first. Indexing picks members, which stay in rank order.

    Attributes:
        standing: (members, 3): missing legs, violation, and the value with the sign that makes
            lower better. Members rank by the first of these in which they differ.
        loss: positive, and lower is better, for rules that need a length.
        parent: for children, the row of the first parent in the population that bred them.
    """

    tours: Tours
    standing: FloatArray
    loss: FloatArray
    parent: IntArray

    @classmethod
    def score(cls, run: Run, tours: Tours, parent: IntArray | None = None) -> Population:
        """Score `tours` with `run.score`, and rank them."""
        plans = run.score(tours)
        standing = np.zeros((len(plans), 3))
        standing[:, 1], standing[:, 2] = plans.violation, -run.objective.sense.sign * plans.value
        if plans.violation[-1] == np.inf:
            standing[:, 0] = (plans.tours.along(run.instance.cost_legs) == np.inf).sum(axis=1)
        parents = np.full(len(plans), -1) if parent is None else parent[plans.origin]
        return cls(plans.tours, standing, plans.loss, parents)

    @classmethod
    def join(cls, parts: Iterable[Population]) -> Population:
        """Several populations ranked as one. Of equal members, the earlier part's comes first."""
        parts = list(parts)
        if len(parts) == 1:
            return parts[0]
        standing = np.concatenate([part.standing for part in parts])
        rows = np.lexsort(standing.T[::-1])
        loss = np.concatenate([part.loss for part in parts])
        parent = np.concatenate([part.parent for part in parts])
        tours = Tours.join([part.tours for part in parts])
        return cls(tours[rows], standing[rows], loss[rows], parent[rows])

    def __len__(self) -> int:
        return len(self.loss)

    def __getitem__(self, rows: Any) -> Population:
        if not isinstance(rows, slice) or rows.step is not None:
            rows = np.sort(np.arange(len(self))[rows], axis=None)
        return Population(self.tours[rows], self.standing[rows], self.loss[rows], self.parent[rows])

    def beats(self, standing: FloatArray) -> BoolArray:
        """Whether each member ranks strictly before a row of `standing`: its own, or the only."""
        better, differs = self.standing < standing, self.standing != standing
        beats: BoolArray = better[np.arange(len(self)), differs.argmax(axis=1)]
        return beats
