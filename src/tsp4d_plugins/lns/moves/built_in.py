"""The built-in moves. Each puts a city next to one of its near cities, or to a random one."""

from typing import Any

import attrs

from tsp4d_core import FloatArray, Range, Run, parameter
from tsp4d_core.kernels.native import step
from tsp4d_plugins.lns.moves.proposals import (
    propose_option,
    propose_reversal,
    propose_shift,
    propose_swap,
    propose_vehicle,
    propose_visit,
)
from tsp4d_plugins.lns.moves.role import Move
from tsp4d_plugins.lns.search import NONE, Search, draw_below, leg_count
from tsp4d_plugins.toolkit.arrays import small_kernel

BEFORE, AFTER = 0, 1
# On one-way legs a longer reversal seldom pays, and takes long to measure.
_LONGEST_ONE_WAY_REVERSAL = 4


def _neighbours(default: int) -> Any:
    return parameter(default, "near cities to try", at_least=1, at_most=20, tune=Range(3, 20))


@small_kernel
def _near_city(search: Search, city: int, side: int, rank: int, neighbours: float) -> int:
    """A likely predecessor or successor. The rank after the last stands for a random city."""
    if rank >= min(neighbours, search.after.shape[1]):
        return draw_below(search, len(search.stops))
    return int(search.after[city, rank] if side == AFTER else search.before[city, rank])


@small_kernel
def _near_place(search: Search, place: int, side: int, rank: int, neighbours: float) -> int:
    city = _near_city(search, search.order[place], side, rank, neighbours)
    return int(search.stops[city].position)


@step
def _reverse(search: Search, settings: FloatArray, place: int, variant: int) -> None:
    rank, side = divmod(variant, 2)
    other = _near_place(search, place, side, rank, settings[0])
    if other != NONE and (search.state.reverses or abs(other - place) <= _LONGEST_ONE_WAY_REVERSAL):
        propose_reversal(search, min(place, other) + side, max(place, other) + side - 1)


@attrs.define
class Reverse(Move):
    """Reverse a stretch of the plan: 2-opt."""

    neighbours: int = _neighbours(8)
    propose = _reverse

    def variants(self, run: Run) -> int:
        return 2 * (self.neighbours + 1)


@step
def _shift(search: Search, settings: FloatArray, place: int, variant: int) -> None:
    neighbours, length, ends = settings[0], int(settings[1]), settings[2]
    variant, side = divmod(variant, 2)
    extent = int(variant / (neighbours + 1))  # quicker than a division of whole numbers
    rank = variant - extent * (int(neighbours) + 1)
    other = _near_place(search, place, side, rank, neighbours)
    after = other - side
    if other == NONE or not 0 <= after < leg_count(search):
        return
    if extent < 2 * length - 1:
        end = place + extent - (length - 1)
    else:  # the far end of the stretch suits the other city of the leg that it goes into
        end = _near_place(search, after + 1 - side, side, extent - (2 * length - 1), ends)
    reverse = (end < place) == (side == BEFORE) and end != place
    if search.state.reverses or not reverse or abs(end - place) < _LONGEST_ONE_WAY_REVERSAL:
        propose_shift(search, min(place, end), max(place, end), after, reverse)


@attrs.define
class Shift(Move):
    """Move a stretch elsewhere, in either direction: Or-opt, and 3-opt for long stretches."""

    neighbours: int = _neighbours(5)
    length: int = parameter(
        3, "try every stretch of up to so many cities", at_least=1, at_most=100, tune=Range(1, 5)
    )
    ends: int = parameter(
        3, "near cities to try as a long stretch's end", at_least=0, at_most=20, tune=Range(0, 8)
    )
    propose = _shift

    def variants(self, run: Run) -> int:
        return 2 * (self.neighbours + 1) * (2 * self.length - 1 + self.ends)


@step
def _swap(search: Search, settings: FloatArray, place: int, variant: int) -> None:
    rank, side = divmod(variant, 2)
    near = _near_place(search, place, side, rank, settings[0])
    other = near - 1 if side == AFTER else near + 1
    propose_swap(search, place, place, other, other)


@attrs.define
class Swap(Move):
    """Let two cities change places."""

    neighbours: int = _neighbours(5)
    propose = _swap

    def variants(self, run: Run) -> int:
        return 2 * (self.neighbours + 1)


@step
def _leg(search: Search, settings: FloatArray, place: int, variant: int) -> None:
    if variant < len(search.vehicles):
        propose_option(search, place, variant)
        return
    vehicle, kind = divmod(variant - len(search.vehicles), 3)
    count = leg_count(search)
    other = (0, count, draw_below(search, count + 1))[kind]
    propose_vehicle(search, min(place, other), max(place, other), vehicle)


class Leg(Move):
    """Take another route or vehicle on a leg; where rules see vehicles, on a whole stretch too."""

    propose = _leg

    def variants(self, run: Run) -> int:
        instance, rules = run.instance, run.instance.rules
        options = len(instance.routes) if rules.one_vehicle else instance.option_count
        sees_vehicles = bool({"changes", "extend"} & rules.names)
        if sees_vehicles and options > len(instance.routes):
            return options + 3 * len(instance.vehicles)
        return options if options > 1 else 0


@step
def _visit(search: Search, settings: FloatArray, place: int, variant: int) -> None:
    own = search.order[place]
    if variant == 0:
        propose_visit(search, NONE, NONE, place)
    elif variant == 1:
        member = own
        for _ in range(1 + draw_below(search, 16)):
            member = search.cities[member].next_in_group
        propose_visit(search, member, place, NONE)
    else:
        rank, replaces = divmod(variant - 2, 2)
        city = _near_city(search, own, AFTER, rank, settings[0])
        propose_visit(search, city, place, place if replaces else NONE)


@attrs.define
class Visit(Move):
    """Add an optional city, drop one, or replace a city by another, such as one of its group."""

    neighbours: int = _neighbours(12)
    propose = _visit

    def variants(self, run: Run) -> int:
        return 2 * (self.neighbours + 2) if run.instance.rules.optional.any() else 0
