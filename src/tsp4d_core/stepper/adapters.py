"""Kernels that call a rule's own, and hold it to its contract."""

from __future__ import annotations

import functools
import inspect
from typing import Any

import numpy as np
from numba.extending import is_jitted

from tsp4d_core.kernels import copy_into, kernel
from tsp4d_core.kernels.native import read_only_view, unpack
from tsp4d_core.model import FloatArray
from tsp4d_core.model.rules import Step
from tsp4d_core.stepper.arrays import (
    BAD_AMOUNT,
    BAD_JOIN,
    COST,
    RAISED,
    TOO_EARLY,
    VIOLATION,
    Stepper,
)

ARGUMENTS = {
    "extend": "tables, memory, step",
    "finish": "tables, memory, step",
    "delay_leg": "tables, tail, head, option, leaves, arrival",
    "delay_stay": "tables, city, begins, stay",
    "join": "tables, left, step, right, joined",
}
_ROUNDING = 1e-9


@functools.lru_cache(maxsize=256)
def adapter(name: str, function: Any) -> Any:
    """The adapter for the rule's kernel `name`. A plain function gets checks on its indices."""
    arguments = inspect.signature(getattr(function, "py_func", function)).parameters
    if "self" in arguments or len(arguments) != len(ARGUMENTS[name].split(",")):
        raise TypeError(f"write it without self, as {name}({ARGUMENTS[name]})")
    if not is_jitted(function):
        function = kernel(boundscheck=True, _nrt=True)(function)
    makers = {"delay_leg": _delaying_legs, "delay_stay": _delaying_stays, "join": _joining}
    return kernel(_nrt=False)(makers.get(name, _adding)(function))


def _adding(function: Any) -> Any:
    def add(stepper: Stepper, index: int, tables: int, state: FloatArray) -> None:
        rule = stepper.rules[index]
        memory, step = state[rule.start : rule.stop], step_of(stepper, rule.uses_clock)
        try:
            cost, violation = function(unpack(tables), memory, step)
        except Exception:
            _note_breach(stepper, index, state, RAISED)
            return
        if not (-_ROUNDING <= cost < np.inf and violation >= -_ROUNDING):
            _note_breach(stepper, index, state, BAD_AMOUNT)
            return
        amount = 1.0 if violation == np.inf else _beyond_rounding(violation)
        state[COST] += rule.weight * cost
        state[VIOLATION] += amount
        rule.violation += amount

    return add


def _joining(function: Any) -> Any:
    def join(stepper: Stepper, index: int, tables: int, left: int, right: int, joined: int) -> None:
        rule, rows = stepper.rules[index], stepper.segments
        own, step = slice(rule.segment_start, rule.segment_stop), step_of(stepper, rule.uses_clock)
        try:
            cost, violation = function(
                unpack(tables), rows[left][own], step, rows[right][own], rows[joined][own]
            )
        except Exception:
            cost, violation = np.nan, 0.0
        if cost > -np.inf and violation >= -_ROUNDING:  # a part of a trip may cost less than 0
            rows[joined, COST] += rule.weight * cost
            rows[joined, VIOLATION] += _beyond_rounding(violation)
        else:
            _note_breach(stepper, index, stepper.breach_state, BAD_JOIN)

    return join


def _delaying_legs(function: Any) -> Any:
    def delay_leg(stepper: Stepper, index: int, tables: int, state: FloatArray) -> None:
        leg = stepper.leg
        try:
            leaves, arrival = function(
                unpack(tables), leg.tail, leg.head, leg.option, leg.leaves, leg.arrival
            )
        except Exception:
            _note_breach(stepper, index, state, RAISED)
            return
        if _is_earlier(leaves, leg.leaves) or _is_earlier(arrival, leaves + leg.time):
            _note_breach(stepper, index, state, TOO_EARLY)
        elif arrival == np.inf:
            leg.leaves = np.inf
        else:
            leg.leaves, leg.arrival = max(leg.leaves, leaves), max(leg.arrival, arrival)

    return delay_leg


def _delaying_stays(function: Any) -> Any:
    def delay_stay(stepper: Stepper, index: int, tables: int, state: FloatArray) -> None:
        leg = stepper.leg
        try:
            begins = function(unpack(tables), leg.head, leg.begins, leg.ends)
        except Exception:
            _note_breach(stepper, index, state, RAISED)
            return
        if _is_earlier(begins, leg.begins):
            _note_breach(stepper, index, state, TOO_EARLY)
        else:
            leg.begins = max(leg.begins, begins)

    return delay_stay


@kernel(_nrt=False, forceinline=True)
def step_of(stepper: Stepper, uses_clock: bool) -> Step:
    """A rule that has not declared the clock cannot see it, so no proof can rest on that."""
    leg, hidden = stepper.leg, 0.0 if uses_clock else np.nan
    return Step(
        leg.tail,
        leg.head,
        leg.option,
        leg.vehicle,
        leg.cost,
        leg.time,
        leg.position,
        stepper.trip.home,
        read_only_view(stepper.visited),
        leg.leaves + hidden,
        leg.arrival + hidden,
        leg.begins + hidden,
        leg.ends + hidden,
    )


@kernel(_nrt=False, forceinline=True)
def _beyond_rounding(violation: float) -> float:
    """Loads of 0.1 and 0.2 must fit a limit of 0.3."""
    return 1.0 * violation if violation > _ROUNDING else 0.0


@kernel(_nrt=False, forceinline=True)
def _is_earlier(moment: float, earliest: float) -> bool:
    return not moment >= earliest * (1 - _ROUNDING) - _ROUNDING


@kernel(_nrt=False)
def _note_breach(stepper: Stepper, index: int, state: FloatArray, kind: int) -> None:
    """A kernel that is called by its address cannot raise, so `check` does that later."""
    state[VIOLATION] += 1.0
    if not stepper.breach.kind:
        stepper.breach.kind, stepper.breach.rule = kind, index
        stepper.breach_leg[0] = stepper.leg
        copy_into(state, stepper.breach_state)
        copy_into(stepper.visited, stepper.breach_visited)
