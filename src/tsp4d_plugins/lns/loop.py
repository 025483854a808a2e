"""The compiled loop: destroy, repair, improve, and accept or undo."""

import numpy as np

from tsp4d_core import IntArray
from tsp4d_core.kernels.native import ask, call, step
from tsp4d_plugins.lns.costs import adapt_penalties, is_feasible, plan_cost, set_prices, value
from tsp4d_plugins.lns.edits import count_visit, set_leg
from tsp4d_plugins.lns.search import (
    BEST,
    CURRENT,
    LATENESS,
    NONE,
    TIME,
    VIOLATION,
    Search,
    draw,
    draw_below,
    leg_count,
    restore,
    save,
    touch,
)


@step
def load(search: Search, order: IntArray, options: IntArray) -> float:
    """Make a path from home to the finish the plan, and return its cost.

    An option of -1 asks for the best leg.
    """
    search.plan.mark, search.plan.late = 0, 0.0
    search.state.rechooses = search.state.gives_up_early = False
    for index in range(len(search.sums)):
        search.sums[index] = 0.0
    for city in range(len(search.stops)):
        stop = search.stops[city]
        stop.position, stop.successor, stop.option, stop.changes = NONE, NONE, 0, 0
        if search.state.has_windows:
            search.clocks[city].late = 0.0
    for place in range(len(order)):
        city = search.order[place] = order[place]
        search.stops[city].position = place
        count_visit(search, city, 1.0)
        if place < len(options) and options[place] != NONE:
            set_leg(search, city, order[place + 1], options[place])
    call(search.kernels.relink, search, 0, len(order) - 1)
    _check_structure(search)
    set_prices(search, 0.0)
    return plan_cost(search)


@step
def make_moves(search: Search, start: int, stop: int, cost: float) -> float:
    """Make some of `search.moves` from a plan of this cost, and return the cost after them.

    An operator whose address is 0 has done its work already.
    """
    state = search.state
    for index in range(start, stop):
        move = search.moves[index]
        state.work, mark, best = 0, search.current_plan.mark, state.best_value
        if search.kernels.walk_rules:
            _draw_walks(search)
        stay_price = draw_prices(search)
        if state.has_spells and len(search.level_widths) > 1 and draw(search) < 0.2:
            place = draw_below(search, leg_count(search) + 1)
            clock = search.clocks[search.order[place]]
            clock.aim = clock.leave + (2 * draw(search) - 1) * (state.period or state.horizon)
            call(search.kernels.relink, search, place, place)
        _destroy(search, move.destroy)
        if search.addresses[move.repair]:
            call(search.addresses[move.repair], search, search.settings[move.repair])
        for slot in range(state.queued):
            search.cities[search.queue[slot]].is_queued = 0
        state.queued = 0
        if len(search.relatives) or search.plan.violation:  # no move spoils a group
            _check_structure(search)
        report(search)
        _improve(search, stay_price)
        report(search)
        trial = plan_cost(search)
        move.gain, move.work = cost - trial if search.plan.mark != mark else 0.0, state.work
        move.new_best = state.best_value < best
        move.accepted = trial <= cost + move.margin or trial <= move.level
        if move.accepted:
            save(search, CURRENT)
        else:
            restore(search, CURRENT)
        adapt_penalties(search)
        cost = move.cost = plan_cost(search)
    return cost


@step
def _destroy(search: Search, operator: int) -> None:
    has_no_plan = search.state.best_value == np.inf
    mends = search.kernels.queue_near_fault != 0 and has_no_plan and draw(search) < 0.7
    # On a very long plan, a second change far away would only spoil the mending.
    if search.addresses[operator] and not (mends and search.kernels.compute_pair):
        call(search.addresses[operator], search, search.settings[operator])
    if mends:
        call(search.kernels.queue_near_fault, search)
    if search.kernels.queue_partners and draw(search) < 0.8:
        call(search.kernels.queue_partners, search)
    call(search.kernels.remove_queued, search)


@step
def _check_structure(search: Search) -> None:
    """Where no walk follows the rules, count how the plan breaks their structure."""
    if search.kernels.check_structure:
        call(search.kernels.check_structure, search)


@step
def _draw_walks(search: Search) -> None:
    """Moves differ in how they ask the rules, since nothing is known of what suits them."""
    state, weight = search.state, search.penalties[VIOLATION].weight
    state.walks, state.gives_up_early = state.thoroughness * 8 ** draw(search), draw(search) < 0.9
    state.descent_walks = min(state.thoroughness, 1.0) * 1.5 * 64 ** draw(search)
    state.seeks_savings = draw(search) < 0.3
    if len(search.vehicles) > 1:
        state.rechooses = draw(search) < 0.5
        # Options are chosen one leg at a time, so these stand for what a choice does later on.
        state.least_fee = weight if draw(search) < 0.5 else 0.0
        state.clock_price = draw(search) * (search.prices[TIME] + weight * draw(search) ** 4)


@step
def draw_prices(search: Search) -> float:
    """Set the prices for one move, and return the price of time to the stays near one leg."""
    stay_price, has_choice = 0.0, len(search.vehicles) > 1
    if search.kernels.leg_loss:
        city = search.order[draw_below(search, leg_count(search))]
        head, travel = search.stops[city].successor, search.clocks[city].travel
        ask(search.kernels.leg_loss, search, city, head, travel)
        stay_price = search.state.leg_price
    set_prices(search, stay_price)
    for index in range(1, len(search.prices)):
        penalty = search.penalties[index]
        penalty.mean_price += (search.prices[index] - penalty.mean_price) / 512
    if has_choice and search.state.has_windows:
        share = draw(search)
        set_prices(
            search, stay_price + search.penalties[LATENESS].weight * share * share * share * share
        )
    for index in range(TIME + search.state.has_windows, len(search.prices) if has_choice else 0):
        search.prices[index] *= (0.5 + draw(search)) / (0.5 + draw(search))
    return stay_price


@step
def _improve(search: Search, stay_price: float) -> None:
    state, touched = search.state, search.state.touched
    state.touched = 0
    for slot in range(touched):
        city = search.touched[slot]
        now, before = search.stops[city], search.current_stops[city]
        search.cities[city].is_touched = 0
        if state.improves and (now.successor != before.successor or now.option != before.option):
            touch(search, city)
    if state.improves:
        set_prices(search, stay_price)
        if search.kernels.choose_members:
            call(search.kernels.choose_members, search)
        if search.kernels.choose_vehicles and draw(search) * (10 + leg_count(search)) < 3:
            call(search.kernels.choose_vehicles, search)
        # Prices move, so an old choice may have become wrong anywhere.
        touch(search, search.order[draw_below(search, leg_count(search))])
        call(search.kernels.descend, search)
        if search.plan.violation:
            _check_structure(search)


@step
def report(search: Search) -> None:
    """Keep the plan if it is this cycle's best, and among the finds if it may beat the run's."""
    state, mark = search.state, search.plan.mark
    if state.reports_all:
        worth = plan_cost(search)
    elif is_feasible(search):
        worth = value(search)
        if worth < state.best_value:
            state.best_value = worth
            save(search, BEST)
    else:
        return
    if worth >= state.bar or search.reported[mark & (len(search.reported) - 1)] == mark:
        return
    worst = 0
    for slot in range(len(search.finds)):
        if search.finds[slot].mark == mark:
            return
        worst = slot if search.finds[slot].value > search.finds[worst].value else worst
    find = search.finds[worst]
    if worth < find.value:
        find.mark, find.count, find.value = mark, leg_count(search), worth
        for place in range(find.count):
            city = search.order[place]
            search.found[worst, 0, place] = city
            search.found[worst, 1, place] = search.stops[city].option
