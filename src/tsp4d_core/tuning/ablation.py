"""The path from the default to the tuned configuration, the most valuable change first.

This is the ablation analysis of Fawcett and Hoos, with a race for each step.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.interfaces.team import role_of
from tsp4d_core.model import FloatArray
from tsp4d_core.report.records import AblationStep
from tsp4d_core.solving import Setup
from tsp4d_core.tuning.space import short
from tsp4d_core.tuning.standings import RaceBlock, gaps_of, mean_percent, with_no_plan_last

Changes: TypeAlias = Mapping[str, Any]

_RACE_BLOCKS = (2, 4, 8)
# Once so little of the gain is left, further races would only sort noise.
_NEGLIGIBLE = 0.05


class Ablation:
    """Walks towards `tuned`, the changes that the tuner has made.

    Args:
        set_up: resolves the default with some changes.
        evaluate: gives the loss of each pair of changes and block.
        race_runs: no race begins after this many runs; the last one's order then holds.
    """

    def __init__(
        self,
        tuned: Changes,
        set_up: Callable[[Changes], Setup],
        evaluate: Callable[[Sequence[tuple[Changes, RaceBlock]]], Sequence[float]],
        race_runs: int,
    ) -> None:
        self._runs_left = race_runs
        self._tuned, self._set_up, self._evaluate = tuned, set_up, evaluate
        self._names = set_up(tuned).team.names

    def steps(
        self, racing: Iterator[RaceBlock], measuring: Sequence[RaceBlock]
    ) -> list[AblationStep]:
        """The steps. Their order comes from other runs than their gaps, which would be biased."""
        path = self._path(list(itertools.islice(racing, _RACE_BLOCKS[-1])))
        gaps = self._gaps(path, measuring)
        steps = []
        for before, after, own in zip([{}, *path], path, gaps, strict=False):
            keys = [key for key in after if key not in before]
            steps.append(
                AblationStep(
                    key=", ".join(keys),
                    before=", ".join(_present(self._set_up(before), key) for key in keys),
                    after=", ".join(short(after[key]) for key in keys),
                    gap=mean_percent(own),
                    without_plan=int(np.isinf(own).sum()),
                )
            )
        return steps

    def _path(self, blocks: Sequence[RaceBlock]) -> list[Changes]:
        path: list[Changes] = [{}]
        left = list(self._tuned)
        while left:
            ready = [key for key in left if self._can_change(path[-1], key)]
            if not ready:  # these only work together
                return [*path, self._tuned]
            if len(ready) > 1 and (len(path) == 1 or self._is_worth_a_race(path[-1], blocks)):
                ready = self._race(path[-1], ready, blocks)
            path.append({**path[-1], ready[0]: self._tuned[ready[0]]})
            left = [*ready[1:], *(key for key in left if key not in ready)]
        return path

    def _can_change(self, made: Changes, key: str) -> bool:
        """Whether the change can be made now: a parameter must come after its component."""
        role, dot, _ = ("solver.ants" if key == "ants" else key).partition(".")
        with contextlib.suppress(InputError):
            names = self._set_up({**made, key: self._tuned[key]}).team.names
            is_chosen = role_of(role) not in self._tuned or role_of(role) in made
            return not dot or (is_chosen and names.get(role) == self._names[role])
        return False

    def _is_worth_a_race(self, made: Changes, blocks: Sequence[RaceBlock]) -> bool:
        if self._runs_left <= 0:
            return False
        first, now, last = self._means([{}, made, self._tuned], blocks)
        return bool(first > last and now - last > _NEGLIGIBLE * (first - last))

    def _race(self, made: Changes, keys: list[str], blocks: Sequence[RaceBlock]) -> list[str]:
        """The keys, best first, by successive halving."""
        alive, dropped = keys, list[str]()
        for before, count in itertools.pairwise((0, *_RACE_BLOCKS)):
            self._runs_left -= len(alive) * (count - before)
            means = self._means([{**made, key: self._tuned[key]} for key in alive], blocks[:count])
            ranked = [alive[place] for place in np.argsort(means, kind="stable")]
            kept = max(math.ceil(len(alive) / 2), 2)
            alive, dropped = ranked[:kept], ranked[kept:] + dropped
        return alive + dropped

    def _means(self, compared: Sequence[Changes], blocks: Sequence[RaceBlock]) -> FloatArray:
        return np.asarray(with_no_plan_last(self._gaps(compared, blocks)).mean(axis=1))

    def _gaps(self, compared: Sequence[Changes], blocks: Sequence[RaceBlock]) -> FloatArray:
        """The gaps, as (configurations, blocks)."""
        pairs = [(changes, block) for block in blocks for changes in compared]
        instances = np.array([block.instance for _, block in pairs])
        return gaps_of(np.array(self._evaluate(pairs)), instances).reshape(len(blocks), -1).T


def real_changes(changes: Changes, set_up: Callable[[Changes], Setup]) -> Changes:
    """The changes without those that only repeat the default."""
    kept, whole = dict(changes), _identity(set_up(changes))
    for key in changes:
        fewer = {other: value for other, value in kept.items() if other != key}
        with contextlib.suppress(InputError):
            kept = fewer if _identity(set_up(fewer)) == whole else kept
    return kept


def _identity(setup: Setup) -> object:
    return setup.config(), [type(part) for part in setup.team.components.values()]


def _present(setup: Setup, key: str) -> str:
    role, _, name = ("solver.ants" if key == "ants" else key).partition(".")
    if key == "preset":
        return setup.preset or ""
    if not name:
        return "+".join(setup.team.names[member] for member in setup.team.members(role))
    component = setup.team.components.get(role)
    return short(component.parameters.get(name, "")) if component else ""
