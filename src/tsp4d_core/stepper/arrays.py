"""The data that a solver's kernels and the rules' kernels share."""

from __future__ import annotations

import copy
from typing import Any, Self

import numpy as np

from tsp4d_core.kernels.native import Arrays, member

# The entries of a state. The rules' memories follow from MEMORY on.
COST = 0  # what the rules have added to the objective's costs
VIOLATION = 1
CLOCK = 2  # when the latest stay ends; 0 unless `rules.timed`
VEHICLE = 3  # that of the latest leg; -1 at home
POSITION = 4  # the number of legs so far
MEMORY = 5
# A segment has COST and VIOLATION too, and then the rules' own numbers.
SEGMENT = 2

# How a rule has broken its contract.
RAISED, BAD_AMOUNT, TOO_EARLY, BAD_JOIN = 1, 2, 3, 4


def _record(whole: str, real: str) -> np.dtype[np.void]:
    fields = [(name, np.int64) for name in whole.split()]
    return np.dtype(fields + [(name, np.float64) for name in real.split()])


# The first five fields are addresses; 0 where the rule has no such kernel.
_RULE = _record(
    "extend finish delay_leg delay_stay join tables start stop segment_start segment_stop "
    "uses_clock",
    "weight violation",
)
_TRIP = _record("home vehicles begin_clock advance_clock", "change_time horizon period")
_LEG = _record("tail head option vehicle position", "cost time leaves arrival begins ends overrun")
_BREACH = _record("kind rule", "")


class Stepper(Arrays):
    """Get one from `Terms.stepper`. Under `rules.timed` it also keeps the hours and the horizon.

    Attributes:
        width: the length of a state.
        visited: by city. `begin` and `advance` keep it up to date.
        leg: the latest step, with its times and the `overrun` of its closing time.
        segment_width: the length of a row of `segments`; 0 unless `join` can replace the steps.
        segments: for a solver that calls `join` to set. A row sums up a stretch of a plan.
    """

    rules = member(_RULE)
    trip = member(_TRIP, 0)
    leg = member(_LEG, 0)
    visited = member(bool)
    first_state = member(float)
    costs = member(float, 3)
    times = member(float, 3)
    opens = member(float, 2)
    closes = member(float, 2)
    spell_counts = member(np.int64)
    stays = member(float)
    segments = member(float, 2)
    # The first breach of a contract, and where it happened. All copies share these.
    breach = member(_BREACH, 0)
    breach_leg = member(_LEG)
    breach_state = member(float)
    breach_visited = member(bool)

    width: int
    segment_width: int
    owned: list[Any]  # what the addresses point to

    def copy(self) -> Self:
        """A stepper for another thread."""
        twin = copy.copy(self)
        twin.table = self.table.copy()
        twin.address = twin.table.ctypes.data
        twin.rules, twin.visited = self.rules.copy(), self.visited.copy()
        twin.leg, twin.segments = np.zeros(1, _LEG), self.segments.copy()
        if len(self.costs) == 1:  # it stores no legs, so each step writes to this row
            twin.costs, twin.times = self.costs.copy(), self.times.copy()
        return twin

    def allocate(self, rules: int, cities: int, width: int) -> None:
        self.width, self.rules = width, np.zeros(rules, _RULE)
        self.trip, self.leg = np.zeros(1, _TRIP), np.zeros(1, _LEG)
        self.segments = np.zeros((0, 0))
        self.costs = self.times = np.zeros((0, 0, 0))
        self.visited, self.breach_visited = np.zeros(cities, bool), np.zeros(cities, bool)
        self.first_state, self.breach_state = np.zeros(width), np.zeros(width)
        self.breach, self.breach_leg = np.zeros(1, _BREACH), np.zeros(1, _LEG)
