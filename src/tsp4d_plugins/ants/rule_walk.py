"""The ants' walk under rules that have kernels: from home, on legs that add no violation."""

from typing import NamedTuple

import numpy as np

from tsp4d_core import FloatArray, IntArray, Run
from tsp4d_core.kernels import copy_into, kernel
from tsp4d_core.stepper import VIOLATION, Stepper, advance, begin
from tsp4d_plugins.ants.candidate_lists import Lists, lightest_option
from tsp4d_plugins.ants.walk import fill_wheel, widest_slot
from tsp4d_plugins.toolkit.arrays import by_option
from tsp4d_plugins.toolkit.random_draws import LEAST_TOTAL, Seeds, roulette, uniform_pair


class RuleTables(NamedTuple):
    """`later[bounds[i]:bounds[i + 1]]` must wait for city i, by the rules' structure."""

    weights: FloatArray
    stays: FloatArray
    bounds: IntArray
    later: IntArray


class _Ant(NamedTuple):
    """By city, `waits` counts those that it waits for, and `is_open` is 1 if it may come next."""

    state: FloatArray
    trial: FloatArray
    waits: IntArray
    is_open: FloatArray
    chances: FloatArray
    wheel: FloatArray


def rule_tables(run: Run) -> tuple[Stepper, RuleTables] | None:
    """What the walk needs, or None if there are no such rules."""
    instance, rules, terms = run.instance, run.instance.rules, run.objective.terms(run.instance)
    if not rules.kernel_rules or terms is None:
        return None
    pairs = rules.before[~rules.optional[rules.before[:, 0]]]
    if rules.end is not None:
        others = np.delete(np.arange(instance.size), rules.end)
        pairs = np.vstack((pairs, np.column_stack((others, np.full_like(others, rules.end)))))
    earlier, later = pairs[pairs[:, 0].argsort()].T
    bounds = earlier.searchsorted(np.arange(instance.size + 1))
    tables = RuleTables(by_option(run.weights), rules.min_stay, bounds, later.copy())
    return terms.under(instance, rules).stepper(instance), tables


@kernel
def walk_by_rules(
    stepper: Stepper,
    tables: RuleTables,
    lists: Lists,
    choice_info: FloatArray,
    greedy_shares: FloatArray,
    seeds: Seeds,
    order: IntArray,
    options: IntArray,
) -> None:
    """Fill `order` and `options` with cycles. The decoder repairs what an ant could not avoid."""
    size, width = choice_info.shape
    states = np.empty(len(stepper.first_state)), np.empty(len(stepper.first_state))
    ant = _Ant(*states, np.empty(size, np.int64), np.empty(size), np.empty(width), np.empty(width))
    for row in range(len(seeds)):
        city = home = stepper.trip.home
        _set_out(stepper, tables, ant)
        for place in range(size):
            order[row, place], ant.is_open[city] = city, 0.0
            for other in tables.later[tables.bounds[city] : tables.bounds[city + 1]]:
                ant.waits[other] -= 1
                ant.is_open[other] = ant.waits[other] == 0 and not stepper.visited[other]
            ant.is_open[home] = place == size - 1
            chance, draw = uniform_pair(seeds[row], place)
            draw = -1.0 if chance < greedy_shares[row] else draw
            copy_into(choice_info[city], ant.chances)
            head, option = _draw_leg(stepper, tables, lists, ant, city, draw)
            if head < 0:
                head, option = _lightest_leg(stepper, tables, ant, city)
            if tables.weights[city, head, option] < np.inf:
                advance(stepper, ant.state, city, head, option, tables.stays[head])
            options[row, place], city, stepper.visited[head] = option, head, True


@kernel(_nrt=False)
def _set_out(stepper: Stepper, tables: RuleTables, ant: _Ant) -> None:
    begin(stepper, ant.state, tables.stays[stepper.trip.home])
    for city in range(len(ant.waits)):
        ant.waits[city], ant.is_open[city] = 0, 1.0
    for city in tables.later:
        ant.waits[city], ant.is_open[city] = ant.waits[city] + 1, 0.0


@kernel(_nrt=False)
def _draw_leg(
    stepper: Stepper, tables: RuleTables, lists: Lists, ant: _Ant, city: int, draw: float
) -> tuple[int, int]:
    """A candidate that breaks no rule, or -1s. A negative draw asks for the best one."""
    while True:
        fill_wheel(ant.chances, lists.target[city], ant.is_open, ant.wheel)
        if not LEAST_TOTAL < ant.wheel[-1] < np.inf:
            return -1, -1
        slot = widest_slot(ant.wheel) if draw < 0 else roulette(ant.wheel, draw)
        head, option = lists.target[city, slot], lists.option[city, slot]
        if _is_allowed(stepper, tables, ant, city, head, option):
            return head, option
        ant.chances[slot] = 0.0
        if draw >= 0:  # where the draw fell within its slot is a new draw
            start = ant.wheel[slot - 1] if slot else 0.0
            draw = min((draw * ant.wheel[-1] - start) / (ant.wheel[slot] - start), 1 - 1e-9)


@kernel(_nrt=False)
def _lightest_leg(stepper: Stepper, tables: RuleTables, ant: _Ant, city: int) -> tuple[int, int]:
    """The lightest leg to an open city, of those that break no rule if there are any."""
    best, least = (-1, 0), (3, np.inf)
    for head in range(len(ant.waits)):
        if ant.is_open[head]:
            for option in range(tables.weights.shape[2]):
                weight = tables.weights[city, head, option]
                if (0, weight) < least:
                    is_allowed = _is_allowed(stepper, tables, ant, city, head, option)
                    if (1 - is_allowed, weight) < least:
                        best, least = (head, option), (1 - is_allowed, weight)
        elif best[0] < 0 and not stepper.visited[head]:  # in case the rules leave none open
            best = head, lightest_option(tables.weights, city, head)
    return best


@kernel(_nrt=False)
def _is_allowed(
    stepper: Stepper, tables: RuleTables, ant: _Ant, city: int, head: int, option: int
) -> bool:
    if tables.weights[city, head, option] == np.inf:
        return False
    copy_into(ant.state, ant.trial)
    advance(stepper, ant.trial, city, head, option, tables.stays[head])
    stepper.visited[head] = head == stepper.trip.home
    return bool(ant.trial[VIOLATION] == ant.state[VIOLATION])
