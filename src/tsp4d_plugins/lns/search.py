"""The arrays that the compiled search works on.

A plan is a path from home to one further node, the *finish*. That stands for the return home,
for the fixed end, or for nothing where the end is open. Each leg, visit and change of vehicle
adds to several *sums*: the cost, the time, and one per limit.

What stays earn is split into *levels* of the price of time. At a level, each city wants the stay
that is best at that price. The value lost is the time that these stays lack, summed over the
levels, each by its width. This holds for any concave curves, with or without opening hours.
"""

from typing import Any

import numpy as np

from tsp4d_core import BoolArray, FloatArray, IntArray
from tsp4d_core.kernels.native import Arrays, address_of, member, part, step
from tsp4d_core.stepper import Stepper
from tsp4d_plugins.toolkit.random_draws import uniform

COST, TIME = 0, 1
# The rows of `Search.copies`.
CURRENT, UNDO, BEST = 0, 1, 2
# The last two rows of `Search.penalties`, after one for each sum of the legs.
VIOLATION, LATENESS = -2, -1
NONE = -1
# The large members of `Search` that no move changes.
_READ_ONLY = ("candidates", "after", "before", "usual_options", "unlikely", "relatives")


def _record(ints: str = "", floats: str = "") -> np.dtype[Any]:
    fields = [(name, "i8") for name in ints.split()] + [(name, "f8") for name in floats.split()]
    return np.dtype(fields, align=True)


# What the problem is like, and what one move or one cycle has drawn.
STATE = _record(
    # The problem
    "home end is_closed has_windows has_spells has_changes has_optional has_gaps delay_is_cost "
    "rules_see_visits reverses most_cuts ranks_per_visit norm rounding "
    # The cycle, and the move
    "improves reports_all rechooses gives_up_early seeks_savings "
    # Counters
    "seed draws stamp queued touched work cuts",
    # The problem
    "horizon level_horizon period change_time distance_scale "
    # The cycle
    "time_cost rate stiffness bar best_value thoroughness earliness rule_discount "
    # The move
    "stay_price leg_price clock_price fee least_fee aim walks descent_walks",
)
# The addresses of the kernels that others call. One that the problem does not need has 0.
KERNELS = _record(
    "relink remove_queued compute_pair fill_leg best_place visit_cost descend choose_vehicles "
    "better_option retime lateness_after retime_levels leg_loss visit_loss "
    "walk_rules rule_change exchange_change check_structure keeps_precedence queue_partners "
    "queue_misplaced queue_near_fault best_member choose_members "
    "measure edit_plan make_move choose_legs try_out follow_clock price_rules score "
    "sum_up_ends sum_up_block join_pieces renew_states walk_plan best_place_by_walks"
)
CITY = _record(
    "optional next_in_group group_size first_spell last_spell is_queued is_touched stamp",
    "least opens closes key",
)
PENALTY = _record("", "limit tolerance weight least most width trend change price mean_price")
PLAN = _record("mark is_stale", "late loss rule_cost violation")
STOP = _record("position successor option changes")
CLOCK = _record("", "travel leave latest late aim opens closes")
MOVE = _record("destroy repair work accepted new_best", "margin level gain cost")
# The best place for a city and its legs' options there, and the range of places that it may take.
INSERTION = _record("city place there on first last")
WALK = _record("city option chooses steps", "surcharge violation")
CUT = _record("place rank", "gain")
PROPOSAL = _record(
    "pieces added dropped moves_left is_symmetric held_pieces held_added held_dropped",
    "detour most_detour usual_detour",
)
PIECE = _record("first last first_city last_city option")
JOINS = _record("mark legs")
NEIGHBOURHOOD = _record("address variants")
FIND = _record("mark count", "value")


class Search(Arrays):
    """A problem, the plan under change, and work space. Plugins may read only a part of it.

    Attributes:
        legs: what each (pair of nodes, option) adds to each sum. See `pair_of`.
        visits: what each city adds to each sum, and then its stay beyond the least at each level.
        points, distance_line, leg_lines, rule_lines: for computed legs; see `PointLegs`.
        candidates: per city, the only cities that may enter its lists; no rows for all.
        unlikely, relatives, relative_bounds: see `GroupsAndPairs`.
        rule_states: per city, the stepper's state after its stay.
        usual_options: per pair, its best option at the usual prices, per vehicle under changes.
        after, before: per city, the cities most likely to follow it and to precede it.
        order: the plan's cities from home on, and then the finish.
        stops: per city, its `position` in the order, or -1, and the leg that leaves it.
    """

    state: Any = member(STATE, 0)
    kernels: Any = member(KERNELS, 0)
    legs: FloatArray = member("f8", 3)
    points: FloatArray = member("f8", 2)
    distance_line: FloatArray = member("f8", 2)
    leg_lines: FloatArray = member("f8", 3)
    rule_lines: FloatArray = member("f8", 3)
    visits: FloatArray = member("f8", 2)
    level_widths: FloatArray = member("f8")
    usual_lacks: FloatArray = member("f8")
    vehicles: IntArray = member("i8")
    options: IntArray = member("i8")
    cities: Any = member(CITY)
    spells: FloatArray = member("f8", 2)
    penalties: Any = member(PENALTY)
    prices: FloatArray = member("f8")
    usual_options: Any = member("i4", 2)
    candidates: IntArray = member("i8", 2)
    after: IntArray = member("i8", 2)
    before: IntArray = member("i8", 2)
    unlikely: BoolArray = member("?", 2)
    relatives: IntArray = member("i8")
    relative_bounds: IntArray = member("i8", 2)
    stepper: Stepper = part(Stepper)

    # The members from `plan` to `rule_states` are parts of `memory`, so one copy saves them all.
    memory: IntArray = member("i8")
    plan: Any = member(PLAN, 0)
    sums: FloatArray = member("f8")
    order: IntArray = member("i8")
    stops: Any = member(STOP)
    clocks: Any = member(CLOCK)
    level_leave: FloatArray = member("f8", 2)
    level_latest: FloatArray = member("f8", 2)
    rule_states: FloatArray = member("f8", 2)
    copies: IntArray = member("i8", 2)
    current_stops: Any = member(STOP)
    current_plan: Any = member(PLAN, 0)

    list_weights: FloatArray = member("f8", 3)
    trial_sums: FloatArray = member("f8")
    queue: IntArray = member("i8")
    touched: IntArray = member("i8")
    scratch: IntArray = member("i8")
    insertion: Any = member(INSERTION, 0)
    estimates: FloatArray = member("f8")
    partner_costs: FloatArray = member("f8")
    parents: IntArray = member("i8")
    walk: Any = member(WALK, 0)
    walk_state: FloatArray = member("f8")
    option_state: FloatArray = member("f8")
    cuts: Any = member(CUT)
    path_costs: FloatArray = member("f8", 2)
    path_options: IntArray = member("i8", 2)

    elites: IntArray = member("i8", 2)
    elite_counts: IntArray = member("i8")
    addresses: IntArray = member("i8")
    settings: FloatArray = member("f8", 2)
    moves: Any = member(MOVE)
    finds: Any = member(FIND)
    found: IntArray = member("i8", 3)
    reported: IntArray = member("i8")

    # These serve the package `moves`.
    proposal: Any = member(PROPOSAL, 0)
    pieces: Any = member(PIECE)
    held_pieces: Any = member(PIECE)
    trial_path: IntArray = member("i8", 2)
    neighbourhoods: Any = member(NEIGHBOURHOOD)
    move_settings: FloatArray = member("f8", 2)
    joins: Any = member(JOINS)
    segment_marks: IntArray = member("i8", 2)

    def copy(self) -> "Search":
        """A search for another thread. The caller must make the parts of its `memory` anew."""
        twin = Search()
        for name in vars(self).keys() & Search.members:
            own = getattr(self, name)
            own = np.atleast_1d(own) if isinstance(own, np.record) else own
            is_shared = name in _READ_ONLY or (name == "legs" and not self.kernels.compute_pair)
            setattr(twin, name, own if is_shared else own.copy())
        return twin

    def link(self, kernel: Any, *examples: Any, name: str = "") -> None:
        """Compile a kernel for arguments like these, and let the others call it."""
        self.kernels[name or kernel.__name__] = address_of(kernel, self, *examples)


@step
def draw(search: Search) -> float:
    """A random number from [0, 1)."""
    search.state.draws += 1
    return uniform(np.uint64(search.state.seed), search.state.draws)


@step
def draw_below(search: Search, bound: int) -> int:
    """A random number from range(bound)."""
    return int(draw(search) * bound)


@step
def leg_count(search: Search) -> int:
    """The position of the finish. The cities at the positions from 1 up to it can be moved."""
    return int(search.stops[len(search.stops) - 1].position)


@step
def save(search: Search, row: int) -> None:
    for word in range(len(search.memory)):
        search.copies[row, word] = search.memory[word]


@step
def restore(search: Search, row: int) -> None:
    for word in range(len(search.memory)):
        search.memory[word] = search.copies[row, word]


@step
def enqueue(search: Search, city: int) -> None:
    """Hand a city to the repair. After a destroy operator, the queue's cities leave the plan."""
    state, entry = search.state, search.cities[city]
    if not entry.is_queued and state.queued < len(search.queue):
        entry.is_queued = 1
        search.queue[state.queued] = city
        state.queued += 1


@step
def touch(search: Search, city: int) -> None:
    """Ask the local search to look at a city."""
    if not search.cities[city].is_touched:
        search.cities[city].is_touched = 1
        search.touched[search.state.touched] = city
        search.state.touched += 1
