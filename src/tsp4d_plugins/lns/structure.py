"""What the search takes from the structure of the rules: groups, and pairs in a fixed order."""

from __future__ import annotations

import graphlib

import numpy as np

from tsp4d_core import IntArray
from tsp4d_core.rules import Rules

# On more cities, no table of the pairs of nodes is made.
_MOST_CITIES = 5000


class GroupsAndPairs:
    """Each array has an entry for each city, and one for the finish.

    Attributes:
        optional: whether the plan may do without the city and its whole group.
        next_in_group, group_sizes: each group as a ring. A city of no group is one by itself.
        relatives, relative_bounds: a city's three bounds enclose the cities that must come before
            it, and then those that must follow. With `unlikely`, what others imply is left out.
        unlikely: the pairs of nodes that no valid plan joins; empty if none is known.
        says_all: a plan that keeps these keeps every rule that has kernels, at no cost.
    """

    def __init__(self, rules: Rules) -> None:
        nodes = len(rules.optional) + 1
        self.optional = np.append(rules.optional, False)
        self.next_in_group, self.group_sizes = np.arange(nodes), np.ones(nodes, dtype=np.int64)
        self.relatives = np.empty(0, dtype=np.int64)
        self.relative_bounds = np.zeros((nodes, 3), dtype=np.int64)
        has_groups, has_pairs = bool(rules.groups or rules.required_groups), len(rules.before) > 0
        rows = nodes if (has_groups or has_pairs) and nodes <= _MOST_CITIES else 0
        self.has_groups, self.unlikely = has_groups, np.zeros((rows, rows), dtype=bool)
        took_groups = not has_groups or self._take_groups(rules)
        took_pairs = not has_pairs or self._take_pairs(rules)
        # The choice of a group's city does not look at the pairs.
        has_both = has_groups and has_pairs
        self.says_all = rules.complete and took_groups and took_pairs and not has_both

    def _take_groups(self, rules: Rules) -> bool:
        """Return False, and take none, if they overlap or hold cities that cannot be skipped."""
        groups = (*rules.groups, *rules.required_groups)
        members, fixed = (
            np.concatenate(groups),
            [rules.home, rules.home if rules.end is None else rules.end],
        )
        is_free = np.isin(members, fixed) | self.optional[members]
        if len(np.unique(members)) < len(members) or not is_free.all():
            return False
        for group in rules.required_groups:
            self.optional[group] = False
        for group in groups:
            self.next_in_group[group], self.group_sizes[group] = np.roll(group, 1), len(group)
        for group in groups if len(self.unlikely) else ():
            self.unlikely[np.ix_(group, group)] = True
            if np.isin(fixed, group).any():
                unused = np.setdiff1d(group, fixed)
                self.unlikely[unused] = self.unlikely[:, unused] = True
        return all(len(group) and len({*fixed} & {*group}) < 2 for group in groups)

    def _take_pairs(self, rules: Rules) -> bool:
        """Return False if the pairs form a cycle, or concern the wrong side of home or the end."""
        earlier, later = rules.before.T
        is_odd = (later == rules.home) | (earlier == rules.end)
        is_useful = (earlier != rules.home) & (later != rules.end) & ~is_odd
        earlier, later = earlier[is_useful], later[is_useful]
        listed: dict[int, list[int]] = {}
        for city, other in zip(later.tolist(), earlier.tolist(), strict=True):
            listed.setdefault(city, []).append(other)
        try:
            order = list(graphlib.TopologicalSorter(listed).static_order())
        except graphlib.CycleError:
            return False
        if len(self.unlikely):
            later, earlier = self._direct_pairs(rules.home, later, earlier, order)
        lists, relatives = np.append(2 * later, 2 * earlier + 1), np.append(earlier, later)
        self.relatives = relatives[np.lexsort((relatives, lists))]
        stops = np.bincount(lists, minlength=2 * len(self.optional)).cumsum().reshape(-1, 2)
        self.relative_bounds = np.column_stack((np.append(0, stops[:-1, 1]), stops))
        return not is_odd.any()

    def _direct_pairs(
        self, home: int, later: IntArray, earlier: IntArray, order: list[int]
    ) -> tuple[IntArray, ...]:
        """Fill `unlikely`; return the pairs with no city between that is certain to be visited."""
        comes_after, implied = np.zeros((2, *self.unlikely.shape), dtype=bool)
        comes_after[later, earlier] = True
        is_certain = ~self.optional & (self.group_sizes == 1)
        for city in order:
            between = np.flatnonzero(comes_after[city] & is_certain)
            implied[city] = (implied[between] | comes_after[between]).any(axis=0)
        self.unlikely |= comes_after | implied | implied.T
        self.unlikely[home, :-1] |= comes_after[:-1, is_certain].any(axis=1)
        self.unlikely[:, -1] |= comes_after[is_certain].any(axis=0)
        return np.nonzero(comes_after & ~implied)
