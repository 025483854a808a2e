"""The paper's ants."""

import attrs
import numpy as np

from tsp4d_core import (
    BoolArray,
    FloatArray,
    IntArray,
    Range,
    Run,
    TourConstructor,
    Tours,
    Trails,
    parameter,
)
from tsp4d_core.kernels import kernel
from tsp4d_core.rules import EVERY_RULE
from tsp4d_plugins.toolkit.chunks import in_chunks
from tsp4d_plugins.toolkit.random_draws import LEAST_TOTAL, Seeds, roulette, uniform

_WORK_PER_POWER = 20


@attrs.define
class PaperAnts(TourConstructor):
    """The ants of Khanra et al. (2018), section 3.1 (c), which follow the trails alone.

    From a random first city, an ant draws one of all legs (unvisited city, route, vehicle) with
    a probability proportional to τ^α, and likewise the closing leg's route and vehicle. There is
    no heuristic term. Trails are directed and cover all legs.
    """

    supports = EVERY_RULE

    alpha: float = parameter(1.0, "α, the power of the trail", at_least=0, tune=Range(0.25, 5))

    def construct(self, run: Run, trails: Trails, count: int) -> Tours:
        size, alpha = run.instance.size, float(self.alpha)
        levels = trails.levels.reshape(size, size, -1)
        exists = trails.exists.reshape(levels.shape)
        choice_info = np.zeros((size, size))
        order, options = np.empty((2, count, size), dtype=np.int64)
        seeds = run.seeds(count)

        def weigh(start: int, stop: int) -> None:
            _weigh_pairs(levels[start:stop], exists[start:stop], alpha, choice_info[start:stop])

        def walk(start: int, stop: int) -> None:
            ants = seeds[start:stop], order[start:stop], options[start:stop]
            _walk(levels, exists, alpha, choice_info, *ants, np.empty(levels[0].size))

        row_work = levels[0].size * (1 if alpha == 1 else _WORK_PER_POWER)
        if not in_chunks(run, weigh, size, row_work).all():
            # Time is up, but one tour must be returned. That ant chooses its cities without α.
            if run.iteration and run.best is not None:
                return run.best.tours
            for rows in run.in_blocks(size, levels[0].size):
                _weigh_pairs(levels[rows], exists[rows], 1.0, choice_info[rows])
            walk(0, 1)
            return Tours(order[0], options[0])
        done = in_chunks(run, walk, count, size * size)
        return Tours(order[done], options[done])


@kernel
def _weigh_pairs(
    levels: FloatArray, exists: BoolArray, alpha: float, choice_info: FloatArray
) -> None:
    """Σ τ^α over each pair's options. Drawing a city and then an option equals one draw of both."""
    for city in range(len(levels)):
        if alpha == 1.0:  # the usual case needs no scale and no branch
            for target in range(levels.shape[1]):
                total = 0.0
                for option in range(levels.shape[2]):
                    total += levels[city, target, option] * exists[city, target, option]
                choice_info[city, target] = total
            continue
        strongest = 1e-300
        for target in range(levels.shape[1]):
            strongest = max(strongest, _strongest(levels[city, target], exists[city, target]))
        for target in range(levels.shape[1]):
            for option in range(levels.shape[2]):
                if exists[city, target, option]:
                    choice_info[city, target] += (levels[city, target, option] / strongest) ** alpha


@kernel
def _strongest(levels: FloatArray, exists: BoolArray) -> float:
    """The highest level on a leg that exists; -1 if none does."""
    strongest = -1.0
    for leg in range(len(levels)):
        strongest = max(strongest, levels[leg] if exists[leg] else -1.0)
    return strongest


@kernel(_nrt=False)  # no reference counts: they would cost more than the steps
def _walk(
    levels: FloatArray,
    exists: BoolArray,
    alpha: float,
    choice_info: FloatArray,
    seeds: Seeds,
    order: IntArray,
    options: IntArray,
    wheel: FloatArray,
) -> None:
    size, _, width = levels.shape
    for ant in range(len(seeds)):
        seed, tour = seeds[ant], order[ant]
        for city in range(size):  # the unvisited cities are the tour's tail
            tour[city] = city
        pick = int(uniform(seed, 2 * size) * size)
        for step in range(size):
            tour[step], tour[pick] = tour[pick], tour[step]
            city, unvisited = tour[step], tour[step + 1 :]
            pick, row = 0, (levels[city], exists[city])
            if len(unvisited):
                draw = uniform(seed, step)
                if LEAST_TOTAL < _fill_wheel(choice_info[city], unvisited, wheel) < np.inf:
                    pick = step + 1 + roulette(wheel[: len(unvisited)], draw)
                else:
                    pick = step + 1 + _draw_leg(*row, alpha, unvisited, wheel, draw) // width
            options[ant, step] = 0
            if width > 1:
                draw = uniform(seed, size + step)
                options[ant, step] = _draw_leg(*row, alpha, tour[pick : pick + 1], wheel, draw)


@kernel
def _fill_wheel(choice_info: FloatArray, targets: IntArray, wheel: FloatArray) -> float:
    total = 0.0
    for slot in range(len(targets)):
        total += choice_info[np.uint64(targets[slot])]
        wheel[slot] = total
    return total


@kernel(_nrt=False)
def _draw_leg(
    levels: FloatArray,
    exists: BoolArray,
    alpha: float,
    targets: IntArray,
    wheel: FloatArray,
    draw: float,
) -> int:
    """One of the legs to `targets`, by its number among them. If none exists, any of them."""
    strongest = -1.0
    for target in targets:
        strongest = max(strongest, _strongest(levels[target], exists[target]))
    total, count = 0.0, 0
    for target in targets:
        for option in range(levels.shape[1]):
            if exists[target, option] or strongest < 0:
                # Relative to the strongest trail, so that no power overflows.
                share = levels[target, option] / strongest if strongest > 0 else 1.0
                total += share if alpha == 1.0 else share**alpha
            wheel[count], count = total, count + 1
    return roulette(wheel[:count], draw)
