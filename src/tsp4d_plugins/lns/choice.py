"""The built-in ways to choose operators."""

import attrs
import numpy as np

from tsp4d_core import FloatArray, IntArray, Range, Run, parameter
from tsp4d_plugins.lns.roles import Batch, Choice, Feedback

# Before its first use, an operator counts as having earned 1 for about the work of one move.
_FIRST_WORK = 20.0


class _Totals:
    """The recent moves, work and reward of each of some operators."""

    def __init__(self, count: int) -> None:
        self.moves, self.reward = np.ones(count), np.ones(count)
        self.work = np.full(count, _FIRST_WORK)

    def add(self, chosen: IntArray, feedback: Feedback) -> None:
        count, rewards = len(self.moves), feedback.gain.clip(0, 3) ** 0.5
        uses = np.bincount(chosen, minlength=count)
        kept = np.exp(-uses / feedback.memory)
        self.moves = kept * self.moves + uses
        self.work = kept * self.work + np.bincount(chosen, feedback.work, count)
        self.reward = kept * self.reward + np.bincount(chosen, rewards, count)


@attrs.define
class AdaptiveChoice(Choice):
    """Give each operator a share of the work that follows its recent gains per unit of work.

    It is the roulette wheel of Ropke and Pisinger (2006), with one wheel for each role.
    """

    equal_share: float = parameter(
        0.3,
        "the share of the work that is divided equally",
        above=0,
        at_most=1,
        tune=Range(0.05, 1),
    )

    def start(self, run: Run) -> None:
        self._destroys, self._repairs = map(_Totals, self.operator_counts(run))

    def choose(self, run: Run, batch: Batch) -> tuple[IntArray, IntArray]:
        draws = run.rng.random((2, batch.size))
        return self._spin(self._destroys, draws[0]), self._spin(self._repairs, draws[1])

    def _spin(self, totals: _Totals, draws: FloatArray) -> IntArray:
        rates = (totals.reward + 1e-9) / totals.work
        shares = self.equal_share / len(rates) + (1 - self.equal_share) * rates / rates.sum()
        wheel = np.cumsum(shares * totals.moves / totals.work)
        chosen: IntArray = wheel[:-1].searchsorted(draws * wheel[-1], side="right")
        return chosen

    def learn(self, run: Run, feedback: Feedback) -> None:
        self._destroys.add(feedback.destroy, feedback)
        self._repairs.add(feedback.repair, feedback)


class UniformChoice(Choice):
    """Take each operator equally often."""

    def choose(self, run: Run, batch: Batch) -> tuple[IntArray, IntArray]:
        destroys, repairs = self.operator_counts(run)
        draw = run.rng.integers
        return draw(destroys, size=batch.size), draw(repairs, size=batch.size)


class BanditChoice(Choice):
    """Thompson sampling, with one arm for each pair of a destroy and a repair operator.

    The belief about an arm's recent gain per unit of work is a gamma distribution. Each move
    draws from all beliefs, and takes the arm with the highest draw.
    """

    def start(self, run: Run) -> None:
        destroys, self._repairs = self.operator_counts(run)
        self._arms = _Totals(destroys * self._repairs)

    def choose(self, run: Run, batch: Batch) -> tuple[IntArray, IntArray]:
        reward, work = self._arms.reward, self._arms.work
        rates = run.rng.gamma(1 + reward, 1 / work, (batch.size, len(work)))
        destroys, repairs = np.divmod(rates.argmax(axis=1), self._repairs)
        return destroys, repairs

    def learn(self, run: Run, feedback: Feedback) -> None:
        self._arms.add(feedback.destroy * self._repairs + feedback.repair, feedback)
