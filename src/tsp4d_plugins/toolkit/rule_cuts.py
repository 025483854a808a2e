"""Cuts that a rule can offer to `exact`: for precedences, for groups, and a way to find others."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tsp4d_core import BoolArray, FloatArray, Instance
from tsp4d_core.rules import Cut
from tsp4d_plugins.toolkit.flows import FlowNetwork, minimum_cut

LEAST_VIOLATION = 0.01


class Bottlenecks:
    """Minimum cuts in the `flows` that `Rule.cuts` is given."""

    def __init__(self, flows: FloatArray) -> None:
        tails, heads = np.nonzero(flows)
        self._size, self._net = len(flows), FlowNetwork.of(len(flows), tails, heads)
        self._room = flows[tails, heads][self._net.edges] * self._net.is_forward
        self._work = np.full((2, self._size), -1)

    def between(
        self, start: int, targets: object, wanted: float = 1.0, avoiding: BoolArray | None = None
    ) -> BoolArray | None:
        """The cities on the side of `start`, if less than `wanted` gets from there to the targets.

        `targets` is a city, a list of them or a mask. No flow passes the cities of `avoiding`.
        """
        is_target, side = np.zeros((2, self._size), dtype=np.bool_)
        is_target[np.asarray(targets)] = True
        room = self._room.copy() if avoiding is None else self._room * ~avoiding[self._net.heads]
        count = minimum_cut(self._net, room, start, is_target, wanted - LEAST_VIOLATION, self._work)
        side[self._work[0, :count]] = True
        return side if count else None


def precedence_cuts(instance: Instance, flows: FloatArray) -> Iterator[Cut]:
    """For `rules.before`: the π-, σ- and (π, σ)-cuts of Balas, Fischetti and Pulleyblank (1995)."""
    rules, before = instance.rules, np.zeros(flows.shape, dtype=np.bool_)
    before[*rules.before.T] = True
    before[rules.home] = before[:, rules.home] = False
    is_required = ~rules.optional
    for legs in _last_exits(flows, before, is_required, rules.home):
        yield Cut(legs, 1.0)
    for legs in _last_exits(flows.T, before.T, is_required, rules.home):
        yield Cut(legs.T, 1.0)
    # On the way from one city to a later one lies no city that must come before or after both.
    ordered, bottlenecks = before & is_required & is_required[:, None], Bottlenecks(flows)
    is_implied = ordered.astype(np.float32) @ ordered > 0
    for first, second in np.argwhere(ordered & ~is_implied).tolist():
        outside = before[:, first] | before[second]
        outside[rules.home] = True
        if (side := bottlenecks.between(first, second, avoiding=outside)) is not None:
            yield Cut(np.outer(side & ~outside, ~side & ~outside), 1.0)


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
