"""Finding and making exchanges of legs: 2-opt, and sequential k-opt without reversal.

An exchange changes the order between two places, `first` and `last`. A reversal has no more to it.
A swap of segments is a list of places, `search.cuts`, each of which goes on to what followed the
next. The search for one extends it while the gain so far is positive, as Lin and Kernighan's does.
"""

from tsp4d_core.kernels.native import ask, step
from tsp4d_plugins.lns.costs import (
    arriving,
    best_leg,
    leaving,
    leg_price,
    leg_sum,
    possible_saving,
    usual_leg,
)
from tsp4d_plugins.lns.search import LATENESS, NONE, TIME, Search, leg_count
from tsp4d_plugins.lns.timeline import spell_at
from tsp4d_plugins.toolkit.arrays import small_kernel

_NEIGHBOURS = 8
# An exchange takes time for each place in it, so very long plans get no longer ones.
_LONGEST_COMPUTED = 1000
# A smaller share of a cost may be a rounding error.
LEAST_GAIN = 1e-11


@small_kernel
def _link(search: Search, start: int, end: int) -> float:
    """The price of a leg from one place to another."""
    tail, head = search.order[start], search.order[end]
    return usual_leg(search, tail, head, arriving(search, start), leaving(search, head))[0]


@step
def _is_ranked_by_price(search: Search) -> bool:
    """Whether the neighbours' order is that of `_link`: hours and vehicles do not count too."""
    return not (search.state.has_windows or search.state.has_changes)


@step
def find_reversal(search: Search, one: int) -> tuple[int, int]:
    """The ends of a reversal with a gain that replaces the leg at a place; or -1s."""
    order, removed = search.order, leg_price(search, search.order[one])
    search.state.cuts = 0
    for side in range(2 if search.state.reverses else 0):
        for rank in range(_ranks(search, _NEIGHBOURS)):
            two = search.stops[search.after[order[one + side], rank]].position - side
            first, last = min(one, two), max(one, two)
            if first >= 0 and first + 1 < last < leg_count(search):
                gain = removed - _link(search, first + side, last + side)
                if gain > 0:
                    gain += leg_price(search, order[two])
                    gain -= _link(search, first + 1 - side, last + 1 - side)
                    if _may_pay(search, first, last, gain - LEAST_GAIN * abs(removed)):
                        return first, last
                elif _is_ranked_by_price(search):
                    break
    return NONE, NONE


@step
def find_swap(search: Search, one: int, most: int) -> tuple[int, int]:
    """The ends of a swap with a gain, of the leg at a place and up to `most` in all; or -1s."""
    cuts, depth = search.cuts, 0
    cuts[0].place, cuts[0].rank, cuts[0].gain = one, 0, leg_price(search, search.order[one])
    while depth >= 0:
        cut = cuts[depth]
        if depth == most - 1 or cut.rank >= _ranks(search, _breadth(depth, most)):
            depth -= 1
            continue
        place = search.stops[search.after[search.order[cut.place], cut.rank]].position - 1
        cut.rank += 1
        if place < 0 or _is_cut(search, depth + 1, place):
            continue
        gain = cut.gain - _link(search, cut.place, place + 1)
        if gain <= 0:
            depth -= _is_ranked_by_price(search)
            continue
        depth += 1
        gain += leg_price(search, search.order[place])
        cuts[depth].place, cuts[depth].rank, cuts[depth].gain = place, 0, gain
        search.state.cuts = depth + 1
        first, last = _ends_of_cuts(search) if depth % 2 == 0 else (NONE, NONE)
        if first != NONE:
            gain -= _link(search, place, one + 1)
            if _may_pay(search, first, last, gain - LEAST_GAIN * abs(cuts[0].gain)):
                return first, last
    return NONE, NONE


@step
def _ranks(search: Search, breadth: int) -> int:
    """How far to read a list of neighbours, to meet about so many of the plan's cities."""
    return int(min(breadth * search.state.ranks_per_visit, search.after.shape[1]))


@step
def _breadth(depth: int, most: int) -> int:
    return _NEIGHBOURS if most == 3 else 5 if depth < 2 else 3 if depth < 4 else 2


@step
def _is_cut(search: Search, count: int, place: int) -> bool:
    while count and search.cuts[count - 1].place != place:
        count -= 1
    return count > 0


@step
def _ends_of_cuts(search: Search) -> tuple[int, int]:
    """The first and the last of the cuts, or -1s if they would leave a loop off the path."""
    cuts, count = search.cuts, search.state.cuts
    first, last, passed = NONE, NONE, 0
    while True:
        # The next cut on the way from the place `last` on.
        nearest, index = NONE, 0
        while index < count:
            place = cuts[index].place
            if place > last and (nearest == NONE or place < cuts[nearest].place):
                nearest = index
            index += 1
        if nearest == NONE:
            return (first, last) if passed == count else (NONE, NONE)
        first = cuts[nearest].place if first == NONE else first
        last, passed = cuts[nearest + 1 if nearest + 1 < count else 0].place, passed + 1


@step
def following(search: Search, first: int, last: int, place: int) -> int:
    """The place whose city follows that of `place` after the exchange."""
    count = search.state.cuts
    if not count:
        return last if place == first else last + 1 if place == first + 1 else place - 1
    index = 0
    while index < count:
        if search.cuts[index].place == place:
            return int(search.cuts[index + 1 if index + 1 < count else 0].place + 1)
        index += 1
    return place + 1


@step
def _may_pay(search: Search, first: int, last: int, gain: float) -> bool:
    """Whether the gain on the legs outweighs what the exchange does to the rules."""
    kernels, at_most = search.kernels, gain + search.state.seeks_savings * possible_saving(search)
    if at_most <= 0 or (kernels.compute_pair and last - first > _LONGEST_COMPUTED):
        return False
    if kernels.keeps_precedence and not ask(kernels.keeps_precedence, search, first, last):
        return False
    if kernels.lateness_after:
        late = _lateness_of(search, first, last) if kernels.compute_pair else search.plan.late
        allowed = late + at_most / search.penalties[LATENESS].weight
        if ask(kernels.lateness_after, search, first, last, allowed) > allowed:
            return False
    if kernels.exchange_change:
        return bool(ask(kernels.exchange_change, search, first, last, gain) < gain)
    return True


@step
def _lateness_of(search: Search, first: int, last: int) -> float:
    """What `lateness_after` would count without the exchange. The plan's whole is a quick bound."""
    clock, late = search.clocks[search.order[last]], 0.0
    for place in range(first + 1, last + 1):
        late += search.clocks[search.order[place]].late
    arrival = clock.leave + clock.travel
    return float(late + max(arrival - search.clocks[search.order[last + 1]].latest, 0.0))


@step
def lateness_after(search: Search, first: int, last: int, allowed: float) -> float:
    """The lateness that an exchange brings, counted until it passes `allowed`, as most soon do."""
    place, clock, late = first, search.clocks[search.order[first]].leave, 0.0
    while late <= allowed:
        tail, place = search.order[place], following(search, first, last, place)
        city = search.order[place]
        clock += leg_sum(search, tail, city, best_leg(search, tail, city, NONE, NONE)[1], TIME)
        if place > last:
            return float(late + max(clock - search.clocks[city].latest, 0.0))
        opens, closes = spell_at(search, city, clock)
        end = max(clock, opens) + search.cities[city].least
        clock = min(end, closes)
        late += end - clock
    return late


@step
def exchange(search: Search, first: int, last: int) -> None:
    """Change the order as the exchange that was found last says. `relink` must follow."""
    old = first
    for place in range(first + 1, last + 1):
        old = following(search, first, last, old)
        search.scratch[place] = search.order[old]
    for place in range(first + 1, last + 1):
        search.order[place] = search.scratch[place]
