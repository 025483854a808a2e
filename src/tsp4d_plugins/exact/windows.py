"""When each city can be visited, and which legs the opening hours rule out."""

from __future__ import annotations

import numpy as np

from tsp4d_core import BoolArray, FloatArray
from tsp4d_plugins.exact.deadline import Deadline
from tsp4d_plugins.exact.problem import LossProblem

# Ruling out errs on the safe side by this share of a time.
LENIENCE = 1e-9
# The reasoning about three cities at once takes cubic time.
MOST_CITIES_FOR_TRIPLES = 400


class Windows:
    """One window per city that holds all its spells, narrowed by the travel before and after.

    Attributes:
        earliest, latest: the first start and the last end of each stay.
        least_end: no trip ends sooner.
        end: no trip that waits only when it must ends later.
        longest: for each two cities, no leg that takes longer is of use; -1 if none is.
    """

    def __init__(self, problem: LossProblem) -> None:
        self._problem, deadline = problem, problem.deadline
        rules, hours, stays = problem.rules, problem.rules.hours, problem.least
        durations = problem.amounts[0]
        self._quickest, slowest = np.empty(durations.shape[:2]), np.empty(problem.size)
        for rows in deadline.blocks(problem.size, durations[0].size):
            times = durations[rows]
            self._quickest[rows] = times.min(axis=2)
            slowest[rows] = times.max(axis=(1, 2), where=times < np.inf, initial=0.0)
        np.fill_diagonal(self._quickest, np.inf)
        busy = float((slowest + problem.most + rules.change_time + hours.period).sum())
        busy += np.inf if rules.timed else max(float(hours.opens.max()), 0.0)
        self.end = min(problem.terms.horizon, busy)
        self.end *= 1 + problem.time_allowance
        closes = np.inf if hours.period else hours.closes.max(axis=1) * (1 + problem.time_allowance)
        self.earliest: FloatArray = np.maximum(hours.opens.min(axis=1), 0.0)
        self.latest: FloatArray = np.minimum(np.full(problem.size, closes), self.end)
        self._narrow()
        last_starts = self.latest * (1 + LENIENCE) - stays
        is_closed = self.earliest > last_starts
        arrive_by = np.where(is_closed, -np.inf, last_starts)
        arrive_by[rules.home] = -np.inf if is_closed[rules.home] else self.end * (1 + LENIENCE)
        self.longest = arrive_by - np.where(is_closed, np.inf, self.earliest + stays)[:, None]
        self._quickest[self._quickest > self.longest] = np.inf
        first_ends = self.earliest + stays
        if problem.size <= MOST_CITIES_FOR_TRIPLES:
            paths = self._paths()
            self.longest[self._strands_a_city(paths, last_starts)] = -1.0
            if rules.closed:
                back = stays + self._quickest[:, rules.home]
                first_ends = self.earliest + np.minimum(back, (paths + back).min(axis=1))
        self.least_end = min(float(first_ends[~rules.optional].max()) * (1 - 1e-14), self.end)
        self.earliest = np.where(is_closed, 0.0, self.earliest)
        self.latest = np.where(is_closed, 0.0, np.maximum(self.latest, self.earliest + stays))

    def _narrow(self) -> None:
        """A stay begins after some arrival, and ends in time for some next city."""
        rules, stays = self._problem.rules, self._problem.least
        cities = np.arange(len(stays))
        can_end = (
            np.full(len(stays), not rules.closed) if rules.end is None else cities == rules.end
        )
        can_end[rules.home] = True
        opens, closes = self.earliest, self.latest
        earliest = np.where(cities == rules.home, opens, np.inf)
        latest = np.where(can_end & (cities != rules.home), closes, -np.inf)
        for _ in self._problem.deadline.steps(len(cities), self._quickest.size):
            arrivals = ((earliest + stays)[:, None] + self._quickest).min(axis=0)
            arrive_by = latest - stays
            arrive_by[rules.home] = self.end if rules.closed else -np.inf
            departures = np.minimum((arrive_by - self._quickest).max(axis=1), closes)
            sooner = np.minimum(earliest, np.maximum(arrivals, opens))
            later = np.maximum(latest, departures)
            if np.array_equal(sooner, earliest) and np.array_equal(later, latest):
                break
            earliest, latest = sooner, later
        margin = (
            4 * self._problem.time_allowance * np.minimum(self.end, np.maximum(closes, earliest))
        )
        self.earliest = np.maximum(opens, np.minimum(earliest, 2 * self.end + 1) * (1 - 1e-15))
        self.latest = np.minimum(closes, np.maximum(latest, -1.0) + margin)

    def _paths(self) -> FloatArray:
        """The least time from the start of each stay to each other city, not by way of home."""
        paths: FloatArray = self._problem.least[:, None] + self._quickest
        paths[:, self._problem.rules.home] = np.inf
        return shortest_paths(paths, self._problem.deadline)

    def _strands_a_city(self, paths: FloatArray, last_starts: FloatArray) -> BoolArray:
        """The pairs before and after which some required city fits neither."""
        rules, stays, quickest = self._problem.rules, self._problem.least, self._quickest
        starts = np.maximum((self.earliest + stays)[:, None] + quickest, self.earliest)
        starts[:, rules.home] = np.inf
        arrive_by = last_starts.copy()
        arrive_by[rules.home] = self.end * (1 + LENIENCE)
        strands = np.zeros(quickest.shape, dtype=np.bool_)
        required = np.flatnonzero(~rules.optional)
        for step in self._problem.deadline.steps(len(required), quickest.size):
            city = required[step]
            first = np.maximum(self.earliest[city] + paths[city], self.earliest)
            fits = (first <= last_starts)[:, None] & (
                (first + stays)[:, None] + quickest <= arrive_by
            )
            fits |= starts + paths[:, city] <= last_starts[city]
            fits[city] = fits[:, city] = True
            strands |= ~fits & (city != rules.home)
        return strands


def shortest_paths(lengths: FloatArray, deadline: Deadline) -> FloatArray:
    """The distance between each two nodes, by the method of Floyd and Warshall."""
    for node in deadline.steps(len(lengths), lengths.size):
        lengths = np.minimum(lengths, lengths[:, node, None] + lengths[node])
    return lengths
