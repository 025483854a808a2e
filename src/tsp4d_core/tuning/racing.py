"""The search: one race after another, each of which drops most candidates after a single run.

Every draw comes from the seed and every decision from finished runs, so a tuning that is started
again asks for the same runs, and finds them in the store.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from tsp4d_core.tuning.proposals import Proposer
from tsp4d_core.tuning.space import Space
from tsp4d_core.tuning.standings import Candidate, RaceBlock, Standings, best_first

Evaluate: TypeAlias = Callable[[Iterable[tuple[Candidate, RaceBlock]]], Sequence[float]]

_SURVIVING, _ELITES = 1 / 3, 2
_FINAL_SHARE, _FINALISTS = 0.17, 8
# Races begin on a few instances only, so that the best value seen on each soon means something.
_FIRST_INSTANCES = 5


class Search:
    """Call `find_best`. `leaders` holds the runs spent and the best candidate after each race."""

    def __init__(
        self, space: Space, evaluate: Evaluate, *, instances: int, runs: int, seed: int
    ) -> None:
        self.standings, self.default = Standings(), Candidate(space.default, is_default=True)
        self.leaders: list[tuple[int, Candidate]] = []
        self._evaluate, self._runs = evaluate, runs
        draws, firsts, laters, finals = np.random.default_rng(seed).spawn(4)
        self._proposer = Proposer(space, draws)
        order = firsts.permutation(instances)
        self._first_blocks = blocks(order[:_FIRST_INSTANCES], firsts)
        self._later_blocks = blocks(order[::-1], laters)
        self._final_blocks = blocks(order, finals)

    def find_best(self) -> Candidate:
        size = max(4, round(0.6 * math.sqrt(self._runs)))
        limit = int(self._runs * (1 - _FINAL_SHARE))
        self._race([self.default, *map(Candidate, self._proposer.first(2 * size))], limit)
        while limit - (spent := self.standings.runs) >= 2 * size:
            self._race(
                map(Candidate, self._proposer.further(size, self.standings.candidates)), limit
            )
            if self.standings.runs == spent:  # the space has no new setting
                break
        best = self._final_race()
        self.leaders.append((self.standings.runs, best))
        return best

    def _race(self, new: Iterable[Candidate], limit: int) -> None:
        """New candidates share a block. The best third go on, and the elites join them."""
        elites, block = best_first(self.standings.candidates)[:_ELITES], next(self._first_blocks)
        alive = self._run((one, block) for one in new)  # the first run while the rest are drawn
        if not alive:
            return
        for joining in (elites, []):
            alive = best_first(alive)[: max(int(len(alive) * _SURVIVING), 2)] + joining
            if self.standings.runs + len(alive) > limit:
                break
            self._run(itertools.product(alive, [next(self._later_blocks)]))
        self.leaders.append((self.standings.runs, best_first(self.standings.candidates)[0]))

    def _final_race(self) -> Candidate:
        """Successive halving spends the rest on the leaders, their centre and the default."""
        ranked, left = best_first(self.standings.candidates), self._runs - self.standings.runs
        count = min(max(left // 6, 2), _FINALISTS)
        centre = list(map(Candidate, self._proposer.centre(ranked))) if count > 2 else []
        others = [one for one in ranked if not one.is_default]
        alive = [self.default, *[*centre, *others][: count - 1]]
        for stages in range(max(math.ceil(math.log2(len(alive))), 1), 0, -1):
            left = self._runs - self.standings.runs
            shared = itertools.islice(self._final_blocks, max(left // stages // len(alive), 1))
            self._run((one, block) for block in shared for one in alive)
            alive = best_first(alive)[: math.ceil(len(alive) / 2)]
        # A change needs a reason: at least one shared run in which it beat the default.
        best, usual = alive[0], self.default.losses
        is_better = any(best.losses.get(block, math.inf) < usual[block] for block in usual)
        return best if is_better else self.default

    def _run(self, pairs: Iterable[tuple[Candidate, RaceBlock]]) -> list[Candidate]:
        """Make and score the runs, and return their candidates."""
        asked, copy = itertools.tee(pairs)
        losses, made = self._evaluate(asked), list(copy)
        for pair, loss in zip(made, losses, strict=True):
            self.standings.add(*pair, loss)
        self.standings.update()
        return [candidate for candidate, _ in made]


def blocks(instances: Sequence[int] | np.ndarray, rng: np.random.Generator) -> Iterator[RaceBlock]:
    """The instances in turn, each time with a new seed that is far from a study's 0, 1, 2, …"""
    for instance in itertools.cycle(instances):
        yield RaceBlock(int(instance), int(rng.integers(10**6, 2**31)))
