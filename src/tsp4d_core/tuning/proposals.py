"""New settings to race: at random, from Optuna's TPE sampler, and near the best so far."""

from __future__ import annotations

import contextlib
import functools
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from tsp4d_core.interfaces import Range
from tsp4d_core.tuning.dimensions import Dimension, Setting
from tsp4d_core.tuning.space import RefusedError, Space
from tsp4d_core.tuning.standings import Candidate, best_first

_Pick: TypeAlias = Callable[[Dimension], float]

_TRIES = 10
_LEADERS = 8
_LEADER_WEIGHTS = np.log(_LEADERS + 0.5) - np.log(np.arange(1, _LEADERS + 1))  # as in CMA-ES
# Deviations, as shares of a range, and the chance that a choice is drawn at random.
_LEAST_DEVIATION, _FIRST_DEVIATION, _WIDENING = 0.03, 0.2, 1.2
_OTHER_CHOICE = 0.15
_TPE_MEMORY = 400  # its time per proposal grows with the candidates that it knows


class Proposer:
    """Never gives the same setting twice, so a small space may yield fewer than were asked for."""

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        self._seen: set[frozenset[tuple[str, float]]] = set()

    def first(self, count: int) -> list[Setting]:
        """Two thirds at random, and the rest near the default."""
        near = list(self._new(count // 3, lambda: functools.partial(self._near, (), 1.0)))
        return [*near, *self._new(count - len(near), lambda: self._random)]

    def further(self, count: int, candidates: Sequence[Candidate]) -> Iterator[Setting]:
        """The centre of the leaders, a third from TPE, and the rest near the leaders."""
        ranked, wanted = best_first(candidates), len(self._seen) + count
        yield from self.centre(ranked)
        with _tpe(candidates, self._space, int(self._rng.integers(2**31))) as ask:
            yield from self._new(math.ceil(count / 3), ask, tries=2)
        near = functools.partial(self._near, ranked, 1.0)
        yield from self._new(wanted - len(self._seen), lambda: near)
        yield from self._new(wanted - len(self._seen), lambda: self._random)

    def centre(self, ranked: Sequence[Candidate]) -> Iterator[Setting]:
        """The leaders' weighted mean. It averages out their noise, so it often beats them all."""
        return self._new(1, lambda: functools.partial(self._near, ranked, 0.0), tries=1)

    def _new(
        self, count: int, begin: Callable[[], _Pick], tries: int = _TRIES
    ) -> Iterator[Setting]:
        wanted = len(self._seen) + count
        for _ in range(count * tries):
            try:
                setting = self._space.draw(begin())
            except RefusedError:
                continue
            if frozenset(setting.items()) not in self._seen:
                self._seen.add(frozenset(setting.items()))
                yield setting
            if len(self._seen) == wanted:
                return

    def _random(self, dimension: Dimension) -> float:
        return dimension.at(self._rng.random())

    def _near(self, ranked: Sequence[Candidate], spread: float, dimension: Dimension) -> float:
        """A value near the leaders' values, or else near the default. `spread` 0 gives the mean."""
        places = [at for at, one in enumerate(ranked[:_LEADERS]) if dimension.name in one.setting]
        values = [ranked[at].setting[dimension.name] for at in places]
        weights = _LEADER_WEIGHTS[places or [0]] / _LEADER_WEIGHTS[places or [0]].sum()
        if not values and dimension.default is None:
            return self._random(dimension)
        known = np.array(values if values else [dimension.default])
        if not isinstance(dimension.values, Range):
            if self._rng.random() < spread * _OTHER_CHOICE * (1 if values else 3):
                return self._random(dimension)
            if spread:
                return int(self._rng.choice(known, p=weights))
            return int(np.bincount(known, weights).argmax())
        positions = np.array([dimension.position(value) for value in known])
        centre = weights @ positions
        observed = math.sqrt(weights @ (positions - centre) ** 2) + _LEAST_DEVIATION
        deviation = _WIDENING * observed if len(values) > 1 else _FIRST_DEVIATION
        return dimension.at(float(np.clip(centre + spread * deviation * self._rng.normal(), 0, 1)))


@contextlib.contextmanager
def _tpe(candidates: Sequence[Candidate], space: Space, seed: int) -> Iterator[Callable[[], _Pick]]:
    """A new study each time, since further runs change the scores of old candidates."""
    import optuna

    sample = optuna.trial.FixedTrial({name: one.at(0) for name, one in space.dimensions.items()})
    for dimension in space.dimensions.values():
        suggest(sample, dimension)  # so that it notes each one's distribution
    known = sample.distributions
    kept = {*best_first(candidates)[: _TPE_MEMORY // 4], *candidates[-3 * _TPE_MEMORY // 4 :]}
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True)
        study = optuna.create_study(sampler=sampler)
        for one in filter(kept.__contains__, candidates):
            own = {name: known[name] for name in one.setting}
            done = optuna.trial.create_trial(
                params=dict(one.setting), distributions=own, value=one.score
            )
            study.add_trial(done)
        yield lambda: functools.partial(suggest, study.ask())
    finally:
        optuna.logging.set_verbosity(verbosity)


def suggest(trial: Any, dimension: Dimension) -> float:
    """The value that an Optuna trial picks."""
    name, values = dimension.name, dimension.values
    if not isinstance(values, Range):
        return int(trial.suggest_categorical(name, range(len(values))))
    if dimension.is_whole:
        return int(trial.suggest_int(name, int(values.low), int(values.high), log=values.log))
    return dimension.rounded(trial.suggest_float(name, values.low, values.high, log=values.log))
