"""Choosing the candidate legs, and the tables that ants read."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray, Run, Tours, Trails
from tsp4d_core.coordinates import ComputedLegs, Legs
from tsp4d_core.kernels import kernel
from tsp4d_plugins.toolkit.arrays import are_rows_symmetric, by_option, read_only
from tsp4d_plugins.toolkit.graph import list_near
from tsp4d_plugins.toolkit.neighbours import nearest_cities

# Sorting this many more cities spares most ants that run out of candidates a scan of all.
_FURTHER, _FURTHER_POINTS = 80, 20
_WORK_PER_CANDIDATE = 20
_HEAVIEST = float(np.finfo(np.float64).max)
_LEAST_DESIRABILITY = float(np.finfo(np.float64).tiny)


class Pairs(NamedTuple):
    """The lightest leg between each two cities.

    Attributes:
        legs: the run's weights as (from, to, option).
        weight: the least of those; `inf` where there is no leg.
        near: each city's nearest cities in order, reaching well beyond its candidates.
        points: for computed legs, where `legs` and `weight` are empty: (city, 3).
    """

    legs: FloatArray
    weight: FloatArray
    near: IntArray
    points: FloatArray


class Lists(NamedTuple):
    """The candidate legs in the layout of `Trails.levels`.

    Attributes:
        target: for an empty slot, the row's own city, which an ant there has always visited.
        log_heuristic: β·log η, relative to the best of its row. `heuristic` is that η^β.
    """

    target: IntArray
    option: IntArray
    log_heuristic: FloatArray
    heuristic: FloatArray


def row_blocks(run: Run, width: int) -> Iterator[slice]:
    """The cities in blocks, for work on `width` candidates of each that the deadline may end."""
    return run.in_blocks(run.instance.size, _WORK_PER_CANDIDATE * width)


def lightest_pairs(run: Run, neighbours: int) -> Pairs:
    if isinstance(run.weight_legs, ComputedLegs):
        points = run.weight_legs.geometry.in_space
        count = min(neighbours + _FURTHER_POINTS, len(points) - 1)
        no_legs, no_weights = read_only(np.empty((0, 0, 0))), read_only(np.empty((0, 0)))
        near = nearest_cities(points, count, row_blocks(run, count))
        return Pairs(no_legs, no_weights, near, points)
    legs, size = by_option(run.weights), run.instance.size
    weight = legs[:, :, 0]
    if legs.shape[2] > 1:
        weight = np.empty((size, size))
        for rows in run.in_blocks(size, legs[0].size):
            _find_lightest(legs[rows], weight[rows])
    weight = read_only(weight)
    near = np.zeros((2 * size, min(neighbours + _FURTHER, size - 1)), np.int64)
    near_weights = np.full(near.shape, np.inf)
    for rows in run.in_blocks(size, size):
        list_near(weight, _HEAVIEST, True, rows.start, rows.stop, near, near_weights)
    return Pairs(legs, weight, near[1::2].copy(), read_only(np.empty((0, 3))))


def with_open_options_chosen(weights: Legs, tours: Tours) -> Tours:
    """The tours with the lightest option on each leg whose option is -1."""
    is_open, options = tours.options < 0, tours.options.copy()
    legs = weights.reshape(len(weights), len(weights), -1)
    options[is_open] = legs[tours.order[is_open], tours.following[is_open]].argmin(axis=1)
    return Tours(tours.order, options)


@kernel
def _find_lightest(legs: FloatArray, lightest: FloatArray) -> None:
    for city in range(len(legs)):
        for target in range(legs.shape[1]):
            lightest[city, target] = legs[city, target, lightest_option(legs, city, target)]


@kernel(inline="always")
def lightest_option(legs: FloatArray, city: int, target: int) -> int:
    least, best = np.inf, 0 if len(legs) else -1
    for option in range(legs.shape[2]):
        if legs[city, target, option] < least:
            least, best = legs[city, target, option], option
    return best


def is_symmetric(run: Run, pairs: Pairs) -> bool:
    """Whether the pairs' weights and all of the instance's legs are the same in both directions."""
    if isinstance(run.weight_legs, ComputedLegs):
        return True
    arrays = list(run.instance.leg_arrays().values())
    if not np.may_share_memory(pairs.weight, run.instance.cost):
        arrays.insert(0, pairs.weight)
    return all(
        are_rows_symmetric(array, rows)
        for array in arrays
        for rows in run.in_blocks(len(array), array[0].size)
    )


def candidate_legs(run: Run, pairs: Pairs, neighbours: int, options: int) -> IntArray:
    """`Trails.legs`: to each near city its lightest options, and the extreme ones."""
    near = pairs.near[:, :neighbours]
    blocks = row_blocks(run, near.shape[1] * run.instance.option_count)
    legs = np.concatenate([_legs_towards(run, rows, near[rows], options) for rows in blocks])
    return legs[:, : max(1, int((legs >= 0).sum(axis=1).max()))]


def _legs_towards(run: Run, rows: slice, near: IntArray, options: int) -> IntArray:
    """The candidates of some cities, with the empty slots last."""
    size, option_count = run.instance.size, run.instance.option_count
    cities = np.arange(size)[rows, None]

    def towards_near(leg_array: Legs) -> FloatArray:
        return leg_array.reshape(size, size, -1)[cities, near]

    weights = towards_near(run.weight_legs)
    exists = weights < np.inf
    kept = weights.argsort(axis=2, kind="stable").argsort(axis=2) < options
    if options < option_count:
        for sign, leg_array in _criteria(run):
            values = sign * towards_near(leg_array)
            best = np.where(exists & ~np.isnan(values), values, np.inf).argmin(axis=2)
            np.put_along_axis(kept, best[..., None], True, axis=2)
    legs = np.where(kept & exists, near[..., None] * option_count + np.arange(option_count), -1)
    legs = legs.reshape(len(near), -1)
    return np.take_along_axis(legs, (legs < 0).argsort(axis=1, kind="stable"), axis=1)


def _criteria(run: Run) -> list[tuple[float, Legs]]:
    """Signed leg arrays, each of whose least option a good plan may need."""
    instance, terms = run.instance, run.objective.terms(run.instance)
    arrays: list[Legs]
    if terms is None or not terms.exact:
        arrays = [legs for legs in (instance.cost_legs, instance.time_legs) if legs is not None]
        arrays += instance.leg_attributes.values()
    else:
        arrays = [] if terms.duration_legs is None and not terms.limits else [terms.cost_legs]
    if terms is not None:
        arrays += [limit.amounts for limit in terms.limits]
        arrays += [] if terms.duration_legs is None else [terms.duration_legs]
    criteria = [(1.0, array) for array in arrays]
    durations = instance.time_legs if terms is None else terms.duration_legs
    if instance.spend_all and durations is not None:
        criteria.append((-1.0, durations))
    return criteria


def make_lists(run: Run, trails: Trails, desirability: FloatArray, beta: float) -> Lists:
    assert trails.legs is not None
    shape, cities = trails.legs.shape, np.arange(len(trails.legs))[:, None]
    lists = Lists(*np.empty((2, *shape), np.int64), *np.empty((2, *shape)))
    for rows in row_blocks(run, shape[1]):
        real = trails.legs[rows] >= 0
        target, lists.option[rows] = np.divmod(trails.legs[rows], run.instance.option_count)
        lists.target[rows] = np.where(real, target, cities[rows])
        logs = np.log(np.maximum(desirability[rows], _LEAST_DESIRABILITY))
        lists.log_heuristic[rows] = np.where(real, beta * (logs - logs.max(axis=1)[:, None]), 0.0)
        lists.heuristic[rows] = np.exp(lists.log_heuristic[rows])
    return lists
