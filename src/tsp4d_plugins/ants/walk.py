"""The kernels that walk an ant over candidate lists."""

from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray
from tsp4d_core.kernels import kernel
from tsp4d_plugins.ants.candidate_lists import Lists, Pairs, lightest_option
from tsp4d_plugins.toolkit.random_draws import LEAST_TOTAL, Seeds, roulette, uniform, uniform_pair

# Ants walk in step, so that the processor overlaps their waits. Each has its own draws.
_GROUP_SIZE = 8


class AntGroup(NamedTuple):
    """Ants that walk in step, one per row.

    Attributes:
        places, is_open: by city, where it stands in `order`, and 1 if the ant may go there.
        wheels: the running totals of the weights of the ant's candidates.
    """

    greedy_shares: FloatArray
    seeds: Seeds
    order: IntArray
    options: IntArray
    places: IntArray
    is_open: FloatArray
    wheels: FloatArray


@kernel
def weigh(levels: FloatArray, heuristic: FloatArray, alpha: float, choice_info: FloatArray) -> None:
    """τ^α·η^β, scaled so that no power overflows. `_fill_wheel_in_logs` handles underflow."""
    for city in range(len(levels)):
        if alpha == 1.0:
            for slot in range(levels.shape[1]):
                choice_info[city, slot] = levels[city, slot] * heuristic[city, slot]
            continue
        strongest = 1e-300
        for level in levels[city]:
            strongest = max(strongest, level)
        for slot in range(levels.shape[1]):
            trail = (levels[city, slot] / strongest) ** alpha
            choice_info[city, slot] = trail * heuristic[city, slot]


@kernel
def walk(
    lists: Lists,
    pairs: Pairs,
    levels: FloatArray,
    alpha: float,
    choice_info: FloatArray,
    greedy_shares: FloatArray,
    seeds: Seeds,
    order: IntArray,
    options: IntArray,
) -> None:
    """Fill `order` and `options`. An ant takes the best leg with its own greedy probability."""
    size, width = levels.shape
    group_size = min(_GROUP_SIZE, len(seeds))
    wheels, is_open = np.empty((group_size, width)), np.empty((group_size, size))
    places = np.empty((group_size, size), dtype=np.int64)
    for first in range(0, len(seeds), group_size):
        last = first + group_size
        own = greedy_shares[first:last], seeds[first:last], order[first:last], options[first:last]
        ants = AntGroup(*own, places, is_open, wheels)
        _walk_group(lists, pairs, levels, alpha, choice_info, ants)


@kernel(_nrt=False)  # no reference counts: they would cost more than the steps
def _walk_group(
    lists: Lists,
    pairs: Pairs,
    levels: FloatArray,
    alpha: float,
    choice_info: FloatArray,
    ants: AntGroup,
) -> None:
    count, size = ants.order.shape
    for ant in range(count):
        _set_out(ants, ant)
    for step in range(size):
        for ant in range(count):
            ants.is_open[ant, ants.order[ant, 0]] = step == size - 1
            city = ants.order[ant, step]
            fill_wheel(choice_info[city], lists.target[city], ants.is_open[ant], ants.wheels[ant])
        for ant in range(count):
            city, is_open, wheel = ants.order[ant, step], ants.is_open[ant], ants.wheels[ant]
            if not LEAST_TOTAL < wheel[-1] < np.inf and _any_open(lists.target[city], is_open):
                _fill_wheel_in_logs(lists, levels, alpha, city, is_open, wheel)
            if wheel[-1] > 0:
                chance, draw = uniform_pair(ants.seeds[ant], step)
                slot = (
                    widest_slot(wheel)
                    if chance < ants.greedy_shares[ant]
                    else roulette(wheel, draw)
                )
                target, option = lists.target[city, slot], lists.option[city, slot]
            else:
                target = _nearest_open(pairs, ants.order[ant], step, is_open)
                option = lightest_option(pairs.legs, city, target)
            ants.options[ant, step] = option
            if step < size - 1:
                _visit(ants, ant, step + 1, target)


@kernel(inline="always")
def _set_out(ants: AntGroup, ant: int) -> None:
    size = ants.order.shape[1]
    for city in range(size):
        ants.order[ant, city], ants.places[ant, city], ants.is_open[ant, city] = city, city, 1.0
    _visit(ants, ant, 0, int(uniform(ants.seeds[ant], size) * size))


@kernel(inline="always")
def _visit(ants: AntGroup, ant: int, step: int, city: int) -> None:
    """Swap `city` into place, so that the unvisited cities stay the tour's tail."""
    displaced, place = ants.order[ant, step], ants.places[ant, city]
    ants.order[ant, place], ants.places[ant, displaced] = displaced, place
    ants.order[ant, step], ants.is_open[ant, city] = city, 0.0


@kernel(inline="always")
def fill_wheel(
    choice_info: FloatArray, targets: IntArray, is_open: FloatArray, wheel: FloatArray
) -> None:
    total = 0.0
    for slot in range(len(wheel)):  # an unsigned index avoids the check for a negative one
        total += choice_info[slot] * is_open[np.uint64(targets[slot])]
        wheel[slot] = total


@kernel(inline="always")
def _any_open(targets: IntArray, is_open: FloatArray) -> bool:
    count = 0.0
    for slot in range(len(targets)):
        count += is_open[np.uint64(targets[slot])]
    return count > 0


@kernel
def _fill_wheel_in_logs(
    lists: Lists,
    levels: FloatArray,
    alpha: float,
    city: int,
    is_open: FloatArray,
    wheel: FloatArray,
) -> None:
    """Fill the roulette wheel relative to the best leg that is still open."""
    best = -np.inf
    for slot in range(len(wheel)):
        wheel[slot] = -np.inf
        if is_open[lists.target[city, slot]]:
            log_trail = np.log(max(levels[city, slot], 1e-320))
            wheel[slot] = alpha * log_trail + lists.log_heuristic[city, slot]
            best = max(best, wheel[slot])
    total = 0.0
    for slot in range(len(wheel)):
        total += np.exp(wheel[slot] - best)
        wheel[slot] = total


@kernel
def widest_slot(running_totals: FloatArray) -> int:
    widest, most = 0, running_totals[0]
    for slot in range(1, len(running_totals)):
        weight = running_totals[slot] - running_totals[slot - 1]
        if weight > most:
            widest, most = slot, weight
    return widest


@kernel
def _nearest_open(pairs: Pairs, tour: IntArray, step: int, is_open: FloatArray) -> int:
    """The nearest unvisited city, or any if no leg leads to one; the first city at the end."""
    city = tour[step]
    for rank in range(pairs.near.shape[1]):
        if is_open[pairs.near[city, rank]]:
            return int(pairs.near[city, rank])
    nearest, least = tour[(step + 1) % len(tour)], np.inf
    for place in range(step + 1, len(tour)):
        weight = 0.0 if len(pairs.points) else pairs.weight[city, tour[place]]
        for axis in range(3 if len(pairs.points) else 0):
            weight += (pairs.points[city, axis] - pairs.points[tour[place], axis]) ** 2
        if weight < least:
            nearest, least = tour[place], weight
    return int(nearest)


@kernel
def wear_trails(
    lists: Lists,
    levels: FloatArray,
    first: FloatArray,
    xi: float,
    mirrored: bool,
    tour: IntArray,
    options: IntArray,
) -> None:
    """The local update of ACS. An ant uses no leg twice, so this can follow its whole tour."""
    for step in range(len(tour)):
        city, target = tour[step - 1], tour[step]
        for _ in range(1 + mirrored):
            for slot in range(levels.shape[1]):
                is_target = lists.target[city, slot] == target
                if is_target and lists.option[city, slot] == options[step - 1]:
                    levels[city, slot] += xi * (first[city, slot] - levels[city, slot])
                    break
            city, target = target, city
