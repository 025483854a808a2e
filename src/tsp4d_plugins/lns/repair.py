"""The built-in repair operators."""

from collections.abc import Sequence

import attrs
import numpy as np

from tsp4d_core import FloatArray, Range, parameter
from tsp4d_core.kernels.native import ask, call, step
from tsp4d_plugins.lns.compiled import CompiledRepair
from tsp4d_plugins.lns.costs import leg_sum
from tsp4d_plugins.lns.edits import insert, set_leg
from tsp4d_plugins.lns.search import COST, NONE, Search, draw, draw_below, enqueue, leg_count

# A visit that pays brings the skipped ones among so many of its neighbours into the queue.
_FOLLOWERS = 4


@step
def insert_queued(search: Search, settings: FloatArray) -> None:
    """Insert the queue's cities. The settings are the chance of a blink, and the random cities."""
    state, found = search.state, search.insertion
    most = _queue_skipped(search) if state.has_optional else 0
    _sort_queue(search)
    random_share = settings[1] / state.queued
    # A cluster may pay although its first city does not. The descent drops what never pays.
    share = min(1.0, 0.2 + 1.6 * draw(search))
    slot = 0
    while slot < state.queued:
        city = search.queue[slot]
        slot, state.work, search.cities[city].is_queued = slot + 1, state.work + 1, 0
        if search.stops[city].position != NONE:
            continue
        is_random = random_share > 0 and draw(search) < random_share
        is_alone = search.cities[city].group_size == 1
        find = search.kernels.best_place if is_alone else search.kernels.best_member
        call(find, search, city, 0.7 if is_random else settings[0])
        city, place, there, on = found.city, found.place, found.there, found.on
        if is_random and found.first <= found.last and draw(search) < 0.5:
            place = found.first + draw_below(search, found.last + 1 - found.first)
        if place == NONE:
            continue
        tail, head = search.order[place], search.order[place + 1]
        if is_random:
            there, on = _any_option(search, tail, city), _any_option(search, city, head)
        if search.cities[city].optional:
            direct = search.stops[tail].option
            cost = ask(search.kernels.visit_cost, search, place, city, there, on, direct, share)
            if draw(search) < 0.3 if is_random else cost >= 0:
                continue
            if state.queued < most:
                _queue_neighbours(search, city, _FOLLOWERS)
        insert(search, city, place, there, on)
    if settings[1] and len(search.vehicles) > 1 and draw(search) < 0.2:
        place = draw_below(search, leg_count(search))
        tail, head = search.order[place], search.order[place + 1]
        set_leg(search, tail, head, _any_option(search, tail, head))
        call(search.kernels.relink, search, place, place + 1)


@step
def _any_option(search: Search, tail: int, head: int) -> int:
    option = draw_below(search, len(search.vehicles))
    while leg_sum(search, tail, head, option, COST) == np.inf:
        option = option - 1 if option else len(search.vehicles) - 1
    return option


@step
def _queue_neighbours(search: Search, city: int, width: int) -> None:
    for rank in range(min(width, search.after.shape[1])):
        if search.stops[search.after[city, rank]].position == NONE:
            enqueue(search, search.after[city, rank])


@step
def _queue_skipped(search: Search) -> int:
    """Offer skipped cities near the removed ones and anywhere; return the queue's most length."""
    removed = search.state.queued
    for _ in range(min(removed, 2)):
        _queue_neighbours(search, search.queue[draw_below(search, removed)], draw_below(search, 12))
    for _ in range(draw_below(search, 8)):
        city = draw_below(search, len(search.stops) - 1)
        if search.stops[city].position == NONE:
            enqueue(search, city)
    return int(search.state.queued + removed + 3 / (0.03 + draw(search)))


@step
def _sort_queue(search: Search) -> None:
    """Required cities come first. Then it is by chance, by earnings, or by the shortest hours."""
    rule = draw(search)
    for slot in range(search.state.queued):
        city = search.queue[slot]
        entry = search.cities[city]
        entry.key = draw(search)
        if entry.optional:
            entry.key = (0.5 + entry.key) * search.visits[city, COST] if rule < 0.5 else entry.key
        elif rule < 0.3 and entry.closes < np.inf:
            entry.key = (0.5 + entry.key) * (entry.closes - entry.opens)
        while slot:
            other = search.cities[search.queue[slot - 1]]
            if other.optional < entry.optional or (
                other.optional == entry.optional and other.key <= entry.key
            ):
                break
            search.queue[slot] = search.queue[slot - 1]
            slot -= 1
        search.queue[slot] = city


@attrs.define
class GreedyInsertion(CompiledRepair):
    """Put each city where it costs least, with the best routes and vehicles.

    An optional city goes in if it pays, and then its skipped neighbours are tried.
    """

    compiled = insert_queued

    blink: float = parameter(
        0.05, "the chance to overlook a place", at_least=0, at_most=1, tune=Range(0, 0.3)
    )

    def settings(self) -> Sequence[float]:
        return [self.blink, 0]


@attrs.define
class RandomInsertion(CompiledRepair):
    """Put a few cities at random places, on random legs, and the others where they cost least."""

    compiled = insert_queued

    cities: float = parameter(
        2.0, "the mean number of cities placed at random", above=0, tune=Range(0.5, 6, log=True)
    )

    def settings(self) -> Sequence[float]:
        return [0, self.cities]
