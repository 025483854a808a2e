"""A destroy operator that recombines the plan with the best plans of earlier cycles."""

import attrs

from tsp4d_core import FloatArray, Range, parameter
from tsp4d_core.kernels.native import call, step
from tsp4d_plugins.lns.compiled import CompiledDestroy
from tsp4d_plugins.lns.costs import best_leg
from tsp4d_plugins.lns.edits import insert
from tsp4d_plugins.lns.search import NONE, Search, draw, draw_below, enqueue, leg_count


@step
def _graft(search: Search, settings: FloatArray) -> None:
    elite = draw_below(search, len(search.elite_counts))
    first, last = _find_stretch(search, elite, int(settings[0]))
    if first == last:
        enqueue(search, search.order[draw_below(search, leg_count(search))])
        return
    path, stops = search.elites[elite], search.stops
    search.state.work += (last - first) // 4
    begin, end = stops[path[first]].position, stops[path[last]].position
    for place in range(min(begin, end) + 1, max(begin, end)):
        enqueue(search, search.order[place])
    for place in range(first + 1, last):
        city = path[place]
        for _ in range(search.cities[city].group_size):
            city = search.cities[city].next_in_group
            if search.stops[city].position != NONE:
                enqueue(search, city)
    call(search.kernels.remove_queued, search)
    tail, head = path[first if begin < end else last], path[last if begin < end else first]
    for rank in range(1, last - first):
        city = path[first + rank if begin < end else last - rank]
        there = best_leg(search, tail, city, NONE, NONE)[1]
        on = best_leg(search, city, head, NONE, NONE)[1]
        insert(search, city, stops[tail].position, there, on)
        tail = city
    _keep_only_skipped_in_queue(search)
    if search.kernels.queue_misplaced:
        begin, end = stops[path[first]].position, stops[path[last]].position
        call(search.kernels.queue_misplaced, search, begin + 1, end - 1)


@step
def _keep_only_skipped_in_queue(search: Search) -> None:
    """Otherwise the move would take the grafted cities out again."""
    queued, search.state.queued = search.state.queued, 0
    for slot in range(queued):
        city = search.queue[slot]
        search.cities[city].is_queued = 0
        if search.stops[city].position == NONE:
            enqueue(search, city)


@step
def _find_stretch(search: Search, elite: int, longest: int) -> tuple[int, int]:
    """Where an elite path leaves the plan, and where it meets it again; or 0 and 0."""
    if not len(search.elite_counts):
        return 0, 0
    path, count, stops = search.elites[elite], search.elite_counts[elite], search.stops
    first = draw_below(search, count)
    while first < count and (
        stops[path[first]].position == NONE or _is_shared(search, elite, first)
    ):
        first += 1
    may_reverse = search.state.reverses and not (search.state.has_windows or len(search.relatives))
    for last in range(first + 1, min(first + longest, count) + 1):
        span = stops[path[last]].position - stops[path[first]].position
        span = abs(span) if may_reverse else span
        fits = stops[path[last]].position != NONE and 0 < span <= 2 * (last - first) + longest // 4
        if fits and (
            last == count or draw(search) < (0.6 if _is_shared(search, elite, last) else 0.02)
        ):
            return first, last
    return 0, 0


@step
def _is_shared(search: Search, elite: int, place: int) -> bool:
    """Whether the plan has the leg that leaves this place of an elite path, either way round."""
    city, head = search.elites[elite, place], search.elites[elite, place + 1]
    return bool(search.stops[city].successor == head or search.stops[head].successor == city)


@attrs.define
class Graft(CompiledDestroy):
    """Replace a stretch of the plan by the way that an earlier cycle's best plan takes there.

    The cities that this leaves out go to the repair. While there is no such plan, it removes one.
    """

    compiled = _graft

    length: int = parameter(120, "the most cities", at_least=1, tune=Range(10, 500, log=True))
