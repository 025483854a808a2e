"""The paper's pheromone rule, its correction, and two controls."""

from abc import ABC

import attrs
import numpy as np

from tsp4d_core import Colony, FloatArray, PheromonePolicy, Range, Run, Sense, Trails, parameter

# Far above any useful deposit, yet no run is long enough to sum it to an overflow.
_LARGEST_DEPOSIT = 1e200


@attrs.define
class PaperFirstTrail(PheromonePolicy, ABC):
    """The base of the rules that start from the paper's first trail."""

    first_trail: str = parameter(
        "paper",
        "paper: 1 / weight^1.5; uniform: the mean of that on every leg",
        choices=("uniform", "paper"),
        tune=("uniform", "paper"),
    )

    def uniform_level(self, run: Run, trails: Trails) -> float:
        """The mean of the paper's trail, so that an ablation changes its shape, not its scale."""
        exists = trails.exists
        return float(self.paper_levels(run, trails).mean(where=exists)) if exists.any() else 1.0


@attrs.define
class Corrected(PaperFirstTrail):
    """The paper's rule, corrected so that better tours deposit more.

    τ ← (1 − ρ)·τ, then each feasible ant adds 1 / loss^β to its legs. For profit the loss is the
    ceiling minus the profit. After Khanra et al. (2018), section 3.1 (e) and (f).
    """

    rho: float = parameter(
        0.1, "ρ, the share that evaporates", at_least=0, at_most=1, tune=Range(0.01, 0.9, log=True)
    )
    beta: float = parameter(1.0, "β, the power in the deposit", at_least=0, tune=Range(0.25, 4))

    def update(self, run: Run, trails: Trails, colony: Colony) -> None:
        trails.evaporate(self.rho)
        if colony.feasible[0]:
            ants = colony[colony.feasible]
            trails.deposit(ants.tours, self.deposits(run, ants))

    def deposits(self, run: Run, ants: Colony) -> FloatArray:
        """What each of the feasible `ants` adds to its legs."""
        return _inverse_power(ants.loss, self.beta)


@attrs.define
class Paper(Corrected):
    """The rule of Khanra et al. (2018), section 3.1 (b), (e) and (f), as printed.

    τ starts at 1 / weight^1.5. Then τ ← (1 − ρ)·τ, and each feasible ant adds 1 / P^β to its
    legs, P being its profit, so better tours deposit less. An ant with P ≤ 0 adds nothing, and
    counts in `skipped_deposits`. When minimising, P is the loss: the tour's cost or time.
    """

    def start(self, run: Run) -> None:
        run.count("skipped_deposits", 0)

    def deposits(self, run: Run, ants: Colony) -> FloatArray:
        if run.objective.sense is Sense.MIN:
            return super().deposits(run, ants)
        gainful = ants.value > 0
        run.count("skipped_deposits", len(ants) - int(gainful.sum()))
        amounts = np.zeros(len(ants))
        amounts[gainful] = _inverse_power(ants.value[gainful], self.beta)
        return amounts


@attrs.define
class Constant(Corrected):
    """A control in which all ants deposit equally, whatever their quality.

    τ ← (1 − ρ)·τ, then each feasible ant adds the colony's mean of 1 / loss^β to its legs. So it
    lays as much pheromone as `corrected`, the corrected rule of Khanra et al. (2018).
    """

    def deposits(self, run: Run, ants: Colony) -> FloatArray:
        return np.full(len(ants), super().deposits(run, ants).mean())


@attrs.define
class Frozen(PaperFirstTrail):
    """A control that learns nothing: τ stays the first trail of Khanra et al. (2018).

    That is τ = 1 / weight^1.5. It also undoes what a constructor writes to the trails.
    """

    def update(self, run: Run, trails: Trails, colony: Colony) -> None:
        trails.fill(trails.first)


def _inverse_power(values: FloatArray, power: float) -> FloatArray:
    with np.errstate(over="ignore", under="ignore"):
        return np.minimum(values ** -float(power), _LARGEST_DEPOSIT)
