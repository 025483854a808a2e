"""The built-in destroy operators."""

from collections.abc import Sequence

import attrs

from tsp4d_core import FloatArray, Range, parameter
from tsp4d_core.kernels.native import step
from tsp4d_plugins.lns.compiled import CompiledDestroy
from tsp4d_plugins.lns.search import Search, draw, draw_below, enqueue, leg_count


@step
def _remove_strings(search: Search, settings: FloatArray) -> None:
    count = leg_count(search)
    seed = search.order[draw_below(search, count + 1)]
    strings = 1 + draw_below(search, int(settings[0]))
    for rank in range(-1, search.after.shape[1]):
        city = search.after[seed, rank] if rank >= 0 else seed
        place = search.stops[city].position
        if strings and place >= 0 and (rank < 0 or not search.cities[city].is_queued):
            strings -= 1
            length = int(min(settings[1] + 1, count) ** draw(search) + 0.5)
            kept = draw_below(search, 4) if length > 1 and draw(search) < settings[2] else 0
            first = place - draw_below(search, length + kept)
            gap = first + 1 + draw_below(search, length - 1)
            for taken in range(max(first, 1), min(first + length + kept, count)):
                if not gap <= taken < gap + kept:
                    enqueue(search, search.order[taken])


@step
def _remove_nearby(search: Search, settings: FloatArray) -> None:
    seed = search.order[draw_below(search, leg_count(search) + 1)]
    enqueue(search, seed)
    ranks = (1 + draw_below(search, int(settings[0]) - 1)) * search.state.ranks_per_visit
    for rank in range(min(ranks, search.after.shape[1])):
        enqueue(search, search.after[seed, rank])


@step
def _remove_at_random(search: Search, settings: FloatArray) -> None:
    for _ in range(1 + draw_below(search, int(settings[0]))):
        enqueue(search, search.order[1 + draw_below(search, leg_count(search) - 1)])


@attrs.define
class StringRemoval(CompiledDestroy):
    """Remove a few strings of consecutive cities that lie near each other.

    It follows Christiaens and Vanden Berghe's slack induction by string removals, on one tour.
    """

    compiled = _remove_strings

    strings: int = parameter(3, "the most strings", at_least=1, tune=Range(1, 6))
    length: int = parameter(8, "the most cities in a string", at_least=1, tune=Range(2, 30))
    split: float = parameter(
        0.5, "the chance to leave a string's middle in", at_least=0, at_most=1, tune=Range(0, 1)
    )


@attrs.define
class SegmentRemoval(CompiledDestroy):
    """Remove one stretch of consecutive cities, which may be a whole cluster."""

    compiled = _remove_strings

    length: int = parameter(40, "the most cities", at_least=1, tune=Range(5, 200, log=True))

    def settings(self) -> Sequence[float]:
        return [1, self.length, 0]


@attrs.define
class NearbyRemoval(CompiledDestroy):
    """Remove a random city and its nearest neighbours, in cost and in opening hours."""

    compiled = _remove_nearby

    cities: int = parameter(12, "the most cities", at_least=2, at_most=21, tune=Range(3, 21))


@attrs.define
class RandomRemoval(CompiledDestroy):
    """Remove cities at random."""

    compiled = _remove_at_random

    cities: int = parameter(5, "the most cities", at_least=1, at_most=10**6, tune=Range(1, 20))
