"""From cycles through all cities to plans that keep the rules."""

from __future__ import annotations

import weakref
from typing import TYPE_CHECKING

import numpy as np

from tsp4d_core.interfaces.objective import Objective
from tsp4d_core.model import BoolArray, FloatArray, Instance, Tours, read_only
from tsp4d_core.scoring.terms import Terms

if TYPE_CHECKING:
    from tsp4d_core.scoring.decoder import Tables

# Under the other rules, a cycle is a plan as it stands.
DECODED_RULES = frozenset(
    {"optional", "end", "open", "changes", "one_vehicle", "windows", "extend"}
)
_RETRIES = 3
_DECODERS: weakref.WeakKeyDictionary[Terms, _Decoder] = weakref.WeakKeyDictionary()


def decode(instance: Instance, objective: Objective, tours: Tours) -> Tours:
    """The plans that the rows without a count stand for. The others stay as they are.

    A cycle is read from home, with a fixed end moved last. Optional cities are visited in its
    order while they fit and pay. Its routes and vehicles are kept, unless a single vehicle is
    required or better, or only the quickest legs are in time. An objective without terms has
    every city visited. Where the plan then breaks a rule that has kernels, it is repaired.
    """
    if not instance.rules.names & DECODED_RULES or tours.counted.all():
        return tours
    rows = np.flatnonzero(~tours.counted)
    plans = _decode_cycles(instance, objective, tours[rows])
    order, options, counts = tours.order.copy(), tours.options.copy(), tours.counts
    order[rows], options[rows], counts[rows] = plans.order, plans.options, plans.counts
    return Tours(order, options, counts, plans.closed)


def _decode_cycles(instance: Instance, objective: Objective, cycles: Tours) -> Tours:
    own = objective.terms(instance)
    terms = own or Terms(objective.leg_weights(instance), change_cost=instance.rules.change_cost)
    terms = terms.under(instance, instance.rules)
    if terms not in _DECODERS:
        _DECODERS[terms] = _Decoder(instance, terms, chooses_cities=own is not None)
    decoder, horizons = _DECODERS[terms], np.full(len(cycles), float(terms.horizon))
    plans = decoder.run(cycles, horizons)
    # Rough durations may promise more time than there is. Then plan for a shorter horizon.
    for _ in range(_RETRIES if terms.guides_only and objective.has_stays else 0):
        whole = np.flatnonzero(plans.total(instance.cost) < np.inf)
        if not whole.size:
            break
        needed = plans[whole].visited @ instance.rules.min_stay
        short = np.maximum(needed - objective.time_left(instance, plans[whole]), 0.0)
        if not short.any():
            break
        planned = plans[whole].total(decoder.tables.durations) + needed
        horizons[whole] = np.where(short > 0, planned - short, horizons[whole])
        plans = decoder.run(cycles, horizons)
    return plans


class _Decoder:
    """The kernels' data for some terms. A reference to those would keep them for ever."""

    def __init__(self, instance: Instance, terms: Terms, *, chooses_cities: bool) -> None:
        self._rules = rules = terms.rules or instance.rules
        self.tables = _tables(instance, terms, rules.optional & chooses_cities)
        self._stepper = terms.stepper(instance) if rules.kernel_rules else None

    def run(self, cycles: Tours, horizons: FloatArray) -> Tours:
        from tsp4d_core.scoring.decoder import ANY_VEHICLE, decode_tours, new_work

        rules, tables, places = self._rules, self.tables, cycles.order.argsort(axis=1)
        own = [np.take_along_axis(legs, places, 1) for legs in (cycles.following, cycles.options)]
        sequences = cycles.starting_at(rules.home).order.copy()
        if rules.end is not None:
            sequences[:, :-1] = sequences[sequences != rules.end].reshape(len(cycles), -1)
            sequences[:, -1] = rules.end
        vehicles = [] if rules.one_vehicle else [ANY_VEHICLE]
        if rules.one_vehicle or "changes" in rules.names:
            vehicles += range(tables.vehicles)
        size = sequences.shape[1]
        plans = sequences.copy(), np.zeros_like(sequences), np.full(len(cycles), size)
        work = new_work(size, len(tables.limits))
        decode_tours(tables, work, np.array(vehicles), horizons, own[0], own[1], *plans)
        if self._stepper is not None:
            from tsp4d_core.scoring.repair import Repair, repair_plans

            stepper = self._stepper.copy()
            repair_plans(Repair(tables, rules, stepper.width), stepper, sequences, *plans)
        return Tours(*plans, rules.closed)


def _tables(instance: Instance, terms: Terms, optional: BoolArray) -> Tables:
    from tsp4d_core.scoring.decoder import Tables

    rules, shape = terms.rules or instance.rules, (instance.size, instance.size, -1)
    costs = terms.costs.reshape(shape)
    amounts = np.array([limit.amounts for limit in terms.limits]).reshape(-1, *costs.shape)
    if terms.allocation is None:
        table = np.zeros(1), rules.min_stay[:, None], -rules.min_stay[:, None] * terms.makespan
    else:
        table = terms.allocation.table
    return Tables(
        costs,
        costs if terms.durations is None else terms.durations.reshape(shape),
        amounts,
        np.array([limit.at_most for limit in terms.limits], dtype=np.float64),
        len(instance.vehicles),
        read_only(optional),
        rules.closed,
        rules.hours,
        float(terms.change_cost or 0.0),
        rules.change_time,
        bool(terms.makespan),
        bool(terms.spend_all),
        *(read_only(np.array(array, order="C")) for array in table),
    )
