"""Cuts that a rule can offer to `exact`: for precedences, for groups, and a way to find others."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from tsp4d_core import BoolArray, FloatArray, Instance
from tsp4d_core.rules import Cut
from tsp4d_plugins.toolkit.flows import FlowNetwork, minimum_cut

LEAST_VIOLATION = 0.01
ENOUGH_CUTS = 20


class Bottlenecks:
    """Minimum cuts in the `flows` that `Rule.cuts` is given."""

    def __init__(self, flows: FloatArray) -> None:
        tails, heads = np.nonzero(flows)
        self._size, self._net = len(flows), FlowNetwork.of(len(flows), tails, heads)
        self._room = flows[tails, heads][self._net.edges] * self._net.is_forward
        self._work = np.full((2, self._size), -1)

    def between(
        self, start: int, targets: ArrayLike, wanted: float = 1.0, avoiding: BoolArray | None = None
    ) -> BoolArray | None:
        """The cities on the side of `start`, if less than `wanted` gets from there to the targets.

        `targets` is a city, a list of them or a mask. No flow passes the cities of `avoiding`.
        """
        is_target = np.zeros(self._size, dtype=np.bool_)
        is_target[np.asarray(targets)] = True
        room = self._room.copy() if avoiding is None else self._room * ~avoiding[self._net.heads]
        count = minimum_cut(self._net, room, start, is_target, wanted - LEAST_VIOLATION, self._work)
        return np.bincount(self._work[0, :count], minlength=self._size) > 0 if count else None


def precedence_cuts(instance: Instance, flows: FloatArray) -> Iterator[Cut]:
    """For `rules.before`: the π-, σ- and (π, σ)-cuts of Balas, Fischetti and Pulleyblank (1995)."""
    rules, before = instance.rules, np.zeros(flows.shape, dtype=np.bool_)
    before[*rules.before.T] = True
    before[rules.home] = before[:, rules.home] = False
    is_required = ~rules.optional
    last_exits = list(_last_exits(flows, before, is_required, rules.home))
    first_entries = [legs.T for legs in _last_exits(flows.T, before.T, is_required, rules.home)]
    yield from (Cut(legs, 1.0) for legs in last_exits + first_entries)
    if len(last_exits) + len(first_entries) < ENOUGH_CUTS:  # the pairs take far longer
        yield from (Cut(legs, 1.0) for legs in _links(flows, before, is_required, rules.home))


def _links(
    flows: FloatArray, before: BoolArray, is_required: BoolArray, home: int
) -> Iterator[BoolArray]:
    """On the way from one city to a later one lies none that must come before or after both."""
    ordered, bottlenecks = before & is_required & is_required[:, None], Bottlenecks(flows)
    for first in np.flatnonzero(ordered.any(axis=1)).tolist():
        is_implied = ordered[ordered[first]].any(axis=0)
        for second in np.flatnonzero(ordered[first] & ~is_implied).tolist():
            outside = before[:, first] | before[second]
            outside[home] = True
            if (side := bottlenecks.between(first, second, avoiding=outside)) is not None:
                yield np.outer(side & ~outside, ~side & ~outside)


def _last_exits(
    flows: FloatArray, before: BoolArray, is_required: BoolArray, home: int
) -> Iterator[BoolArray]:
    """The leg that leaves a set for the last time touches no city that must come before the set."""
    bottlenecks = Bottlenecks(flows)
    for city in np.flatnonzero(is_required & before.any(axis=0)).tolist():
        if (side := bottlenecks.between(city, home, avoiding=before[:, city])) is not None:
            may_be_last = ~before[:, side & is_required].any(axis=1)
            yield np.outer(side & may_be_last, ~side & may_be_last)


def group_cuts(instance: Instance, flows: FloatArray) -> Iterator[Cut]:
    """A set with a whole group in it is entered if that is (Fischetti, Salazar and Toth, 1997)."""
    rules, bottlenecks, visits = instance.rules, Bottlenecks(flows), flows.sum(axis=0)
    for group in (*rules.groups, *rules.required_groups):
        if rules.home in group:
            continue
        if (side := bottlenecks.between(rules.home, group, visits[group].sum())) is not None:
            weights = np.outer(side, ~side).astype(np.int8)
            weights[:, group] -= 1
            yield Cut(weights, 0.0)
