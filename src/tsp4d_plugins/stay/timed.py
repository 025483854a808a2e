"""Stays under rules that see or delay the clock, such as a timetable."""

import numpy as np

from tsp4d_core import (
    FloatArray,
    Instance,
    Objective,
    RefusalError,
    Run,
    StayTimeOptimizer,
    Terms,
    Tours,
    require_terms,
)
from tsp4d_core.rules import EVERY_RULE, from_home

# Of a larger batch, only the best plan gets the fine search.
_MOST_TOURS_FOR_FINE = 4
_FINE_LABELS_BY_CITIES = 1500


class Timed(StayTimeOptimizer):
    """Stays that are chosen with the departures: a longer one may take a later train.

    A dynamic program along the order tries a grid of stays in each city, and each stay that just
    meets a departure, a closing time or the end of a working day. It keeps those ways of reaching
    a city that no other beats in both time and profit. Ever finer grids around the best stays
    follow. The result is no proof.
    If a rule may charge for being early, a second search also tries stays that earn nothing.
    """

    supports = EVERY_RULE

    def check(self, instance: Instance, objective: Objective) -> None:
        require_terms(instance, objective, general=True)
        if not instance.rules.timed:
            raise RefusalError("it serves only rules that see or delay the clock")

    def optimize(self, run: Run, tours: Tours) -> FloatArray:
        return timed_stays(run.instance, run.objective, tours)


def timed_stays(instance: Instance, objective: Objective, tours: Tours) -> FloatArray:
    """The stays of each tour, by city. One that is infeasible with any stays gets the least."""
    terms = require_terms(instance, objective, general=True)
    tours = from_home(tours, instance.rules)
    if (instance.rules.max_stay <= instance.rules.min_stay).all():
        return tours.visited * instance.rules.min_stay
    labels = int(np.clip(_FINE_LABELS_BY_CITIES // tours.counts.max(), 32, 256))
    if len(tours) <= _MOST_TOURS_FOR_FINE:
        effort = {"points": 48, "labels": labels, "rounds": 9}
    else:
        effort = {"points": 6, "labels": 8, "rounds": 1}
    stays = _search(instance, terms, tours, pauses=False, **effort)
    rules = (each.rule for each in instance.rules.kernel_rules)
    later_may_pay = any(rule.uses_clock and not rule.less_is_better for rule in rules)
    if later_may_pay and terms.horizon < np.inf:
        paused = _search(instance, terms, tours, pauses=True, **effort)
        old, new = (objective.evaluate(instance, tours, each) for each in (stays, paused))
        gains = (new.violation == 0) & ((old.violation > 0) | (new.value > old.value))
        stays[gains] = paused[gains]
    if len(tours) > _MOST_TOURS_FOR_FINE:
        scores = objective.evaluate(instance, tours, stays)
        best = np.lexsort((-scores.value, scores.violation))[:1]
        stays[best] = timed_stays(instance, objective, tours[best])
    return stays


def _search(
    instance: Instance,
    terms: Terms,
    tours: Tours,
    points: int,
    labels: int,
    rounds: int,
    pauses: bool,
) -> FloatArray:
    from tsp4d_plugins.stay.timed_labels import pick_stays  # loads numba

    allocation, stepper = terms.allocation, terms.stepper(instance)
    assert allocation is not None
    least, most = allocation.least, allocation.stays_at(np.zeros(1))
    if pauses:
        most = np.maximum(np.minimum(allocation.most, terms.horizon), least)
    stays = np.tile(least, (len(tours), 1))
    plans = np.array(tours.order), np.array(tours.options), np.array(tours.counts), tours.closed
    table = np.empty((tours.counts.max(), labels + 2, 4 + stepper.width))

    def pick(choices: FloatArray) -> None:
        """`choices` is (tours or 1, choices, cities), and rises along its middle axis."""
        choices = np.clip(choices, least, most)
        earned = allocation.curves.earned(choices.reshape(-1, instance.size)).reshape(choices.shape)
        pick_stays(stepper, *plans, choices, np.ascontiguousarray(earned), table, stays, pauses)

    if (most > least).any():
        # Steps of an hour, a half, a quarter and so on meet the round times that people write.
        hour = instance.day / 24
        steps = hour * 2.0 ** np.ceil(np.log2(np.maximum((most - least) / points / hour, 1e-9)))
        pick((least + np.arange(points + 1)[:, None] * steps)[None])
        for finer in range(1, rounds + 1):
            pick(stays[:, None] + np.arange(-4, 5)[:, None] * steps.max() / 4**finer)
        minute = hour / 60
        pick(np.sort(np.stack((stays, np.round(stays / minute) * minute), axis=1), axis=1))
    terms.check_rules(instance)
    return stays * tours.visited
