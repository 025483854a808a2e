"""Leading a move to where the plan is late or breaks a rule, while it has not been feasible."""

from tsp4d_core.kernels.native import step
from tsp4d_core.stepper import VIOLATION
from tsp4d_plugins.lns.search import Search, draw, draw_below, enqueue, leg_count

_MOST_CITIES_BEFORE = 6
# Where legs are computed, no other city is removed.
_MOST_CITIES_AROUND = 30


@step
def queue_near_fault(search: Search) -> None:
    """Queue the next city at fault after a random place, and a few of those before it."""
    count = leg_count(search)
    start = draw_below(search, count)
    for offset in range(count):
        place = 1 + (start + offset) % count
        if _is_at_fault(search, search.order[place - 1], search.order[place]):
            first = max(place - draw_below(search, _MOST_CITIES_BEFORE + 1), 0)
            last = place
            if search.kernels.compute_pair:
                first = max(place - int(_MOST_CITIES_AROUND ** draw(search)), 0)
                last = min(place + int(_MOST_CITIES_AROUND ** draw(search)) - 1, count)
            for taken in range(first, last + 1):
                enqueue(search, search.order[taken])
            return


@step
def _is_at_fault(search: Search, tail: int, head: int) -> bool:
    if search.state.has_windows and search.clocks[head].late > 0:
        return True
    states = search.rule_states
    return bool(states.shape[1] and states[head, VIOLATION] > states[tail, VIOLATION])
