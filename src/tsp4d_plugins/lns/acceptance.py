"""The built-in acceptance rules."""

import attrs
import numpy as np

from tsp4d_core import Range, Run, parameter
from tsp4d_plugins.lns.roles import Acceptance, Batch, Thresholds


@attrs.define
class Annealing(Acceptance):
    """Simulated annealing: accept a move that costs d more with the probability exp(−d / T).

    In each cycle T falls geometrically. It is measured in typical costs of changing one leg.
    """

    first: float = parameter(3.0, "the first temperature", above=0, tune=Range(0.2, 10, log=True))
    last: float = parameter(0.1, "the last temperature", above=0, tune=Range(0.01, 1, log=True))

    def thresholds(self, run: Run, batch: Batch) -> Thresholds:
        temperature = batch.scale * self.first * (self.last / self.first) ** batch.progress
        return Thresholds(margin=temperature * run.rng.standard_exponential(batch.size))


class Better(Acceptance):
    """Accept only moves that cost no more."""

    def thresholds(self, run: Run, batch: Batch) -> Thresholds:
        return Thresholds()


@attrs.define
class LateAcceptance(Acceptance):
    """Accept a move that costs no more than the plan did `length` moves ago, or does now."""

    length: int = parameter(
        200, "how far back it tries", at_least=1, at_most=10**7, tune=Range(10, 5000, log=True)
    )

    def thresholds(self, run: Run, batch: Batch) -> Thresholds:
        if not len(batch.recent):
            self._costs = np.full(self.length, batch.cost + batch.scale)
        self._costs = np.append(self._costs, batch.recent)[-self.length :]
        return Thresholds(level=self._costs[: batch.size])


@attrs.define
class RecordToRecord(Acceptance):
    """Accept a move that costs no more than now, or little more than the cycle's least cost.

    The deviation allowed falls to 0 in each cycle. The least cost is read between batches.
    """

    deviation: float = parameter(
        5.0,
        "the first deviation, in typical costs of changing one leg",
        at_least=0,
        tune=Range(0.5, 50, log=True),
    )

    def thresholds(self, run: Run, batch: Batch) -> Thresholds:
        self._record: float = (
            min(self._record, batch.recent.min()) if len(batch.recent) else batch.cost
        )
        return Thresholds(level=self._record + self.deviation * batch.scale * (1 - batch.progress))
