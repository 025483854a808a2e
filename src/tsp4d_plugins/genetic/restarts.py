"""When a population restarts, and at what size."""

from typing import Any

from tsp4d_core import Instance, RefusalError, Run

# The most members × cities of a population.
_MOST_CELLS = 30_000_000
_GROWTH = 3


class Stagnation:
    """Counts the generations since a population's best member improved. Lower is better."""

    def __init__(self, best: Any) -> None:
        self._best, self._age, self._idle = best, 0.0, 0.0

    def note(self, best: Any, generations: float = 1.0) -> None:
        """End a generation, or a part of one, whose best member is this good."""
        self._age += generations
        self._idle += generations
        if best < self._best:
            self._best, self._idle = best, 0.0

    def exceeds(self, patience: int | None) -> bool:
        """Whether they are more than `patience` plus a sixth of the population's age."""
        return patience is not None and self._idle > patience + self._age // 6


def check_population(instance: Instance, first: int, largest: int) -> None:
    """Refuse populations that would not fit in memory."""
    if max(first, min(largest, instance.size)) * instance.size > _MOST_CELLS:
        most = _MOST_CELLS // instance.size
        raise RefusalError(f"a population for {instance.size} cities can be at most {most:,}")


def next_size(run: Run, size: int, began: float, least: int, most: int) -> int:
    """A larger size than that of the population which `began` then, or one that fits the time."""
    affordable = 0.65 * size * run.seconds_left / max(run.seconds - began, 1e-9)
    wanted = affordable if affordable < _GROWTH * (1 + _GROWTH) * size else _GROWTH * size
    # On few cities, many small populations find more than a few large ones.
    return int(max(least, min(wanted, most, run.instance.size)))
