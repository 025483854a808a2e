"""Making the stepper of a problem, and naming a rule that broke its contract."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numba.core.errors import NumbaError

from tsp4d_core.kernels.native import Packed, address_of
from tsp4d_core.model import Instance, Rules
from tsp4d_core.model.rules import Rule, Step
from tsp4d_core.model.rules.in_force import blaming, failure
from tsp4d_core.stepper import steps
from tsp4d_core.stepper.adapters import ARGUMENTS, adapter
from tsp4d_core.stepper.arrays import (
    BAD_AMOUNT,
    BAD_JOIN,
    MEMORY,
    RAISED,
    SEGMENT,
    TOO_EARLY,
    VEHICLE,
    Stepper,
)

_BREACHES = {
    RAISED: "it raised an error, or returned nothing",
    BAD_AMOUNT: "it must return a finite cost and a violation, both 0 or more",
    TOO_EARLY: "a delay must not make anything start earlier, or a leg quicker than its time",
    BAD_JOIN: "join raised an error, or returned no cost and violation (is segment_size enough?)",
}


def link(instance: Instance, rules: Rules, horizon: float, counts_money: bool) -> Stepper:
    """Compile the rules' kernels, or load them. The stepper has no legs yet."""
    stepper = Stepper()
    memories = [each.memory for each in rules.kernel_rules]
    stepper.allocate(len(memories), instance.size, MEMORY + sum(map(len, memories)))
    stepper.first_state[:] = np.concatenate([np.zeros(MEMORY), *memories])
    stepper.first_state[VEHICLE] = -1
    stepper.opens, stepper.closes, stepper.spell_counts, stepper.trip.period = rules.hours
    trip, state = stepper.trip, stepper.first_state
    trip.home, trip.vehicles = rules.home, len(instance.vehicles)
    trip.change_time, trip.horizon = rules.change_time, horizon
    if rules.timed:
        trip.begin_clock = address_of(steps.begin_clock, stepper, state, 0.0)
        trip.advance_clock = address_of(steps.advance_clock, stepper, state, 0.0)
    stepper.stays, start, segment_start, owned = rules.min_stay, MEMORY, SEGMENT, []
    for row, (rule, tables, memory, _) in zip(stepper.rules, rules.kernel_rules, strict=True):
        row.start, row.stop, row.uses_clock = start, start + len(memory), rule.uses_clock
        row.weight, start = counts_money or not rule.cost_is_money, row.stop
        row.segment_start, row.segment_stop = segment_start, segment_start + rule.segment_size
        segment_start = row.segment_stop
        with blaming(rule):
            packed = Packed(tables)
            row.tables = packed.address
            kernels = {name: adapter(name, function) for name, function in _kernels(rule).items()}
        for name, compiled in kernels.items():
            rest = (0, 0, 0) if name == "join" else (state,)
            row[name] = _compiled(rule, name, compiled, (stepper, 0, packed, *rest))
        owned.append((packed, kernels))
    stepper.owned = owned
    stepper.segment_width = int(segment_start) if _can_join(rules, horizon) else 0
    return stepper


def _can_join(rules: Rules, horizon: float) -> bool:
    """A stretch can be summed up only if its times do not depend on what came before it."""
    if rules.timed and (rules.windows or rules.change_time or horizon < np.inf):
        return False
    return all(
        type(each.rule).join is not None and not each.rule.delays for each in rules.kernel_rules
    )


def _kernels(rule: Rule) -> dict[str, Any]:
    functions = {name: getattr(type(rule), name) for name in ARGUMENTS}
    return {name: function for name, function in functions.items() if function is not None}


def _compiled(rule: Rule, name: str, function: Any, examples: tuple[Any, ...]) -> int:
    try:
        return address_of(function, *examples)
    except NumbaError as error:
        lines = re.sub(r"\x1b\[[0-9;]*m", "", str(error)).splitlines()
        lines = [line.strip(" :") for line in lines if line.strip() and "Failed in" not in line]
        causes = [line for line in lines[:2] if not line.startswith("File ")]
        places = [line for line in lines if line.startswith("File ") and "adapters.py" not in line]
        raise failure(
            rule,
            f"numba cannot compile {name}({ARGUMENTS[name]}): {'; '.join(causes + places[:1])}. "
            "Use only numbers, arrays and helpers with @kernel, and check what it returns",
        ) from error


def check(instance: Instance, rules: Rules, stepper: Stepper) -> None:
    """Raise `PluginError` if a rule has broken its contract on this stepper or a copy."""
    if not stepper.breach.kind:
        return
    rule, leg = rules.kernel_rules[stepper.breach.rule].rule, stepper.breach_leg[0]
    if stepper.breach.kind == RAISED:
        with blaming(rule):
            _replay(stepper, rule)
    where = f"{instance.cities[leg.tail]!r} -> {instance.cities[leg.head]!r}"
    raise failure(rule, f"at {where}, {_BREACHES[stepper.breach.kind]}")


def _replay(stepper: Stepper, rule: Rule) -> None:
    """Call the rule's kernels as plain Python, which raises the error with its message."""
    row, leg = stepper.rules[stepper.breach.rule], stepper.breach_leg[0]
    tables = stepper.owned[stepper.breach.rule][0].value
    shared = {"home": stepper.trip.home, "visited": stepper.breach_visited}
    step = Step(**{name: shared[name] if name in shared else leg[name] for name in Step._fields})
    memory = stepper.breach_state[row.start : row.stop].copy()
    arguments = {
        "finish" if leg.tail == leg.head else "extend": (memory, step),
        "delay_leg": (leg.tail, leg.head, leg.option, leg.leaves, leg.arrival),
        "delay_stay": (leg.head, leg.begins, leg.ends),
    }
    for name, function in _kernels(rule).items():
        if name in arguments:
            getattr(function, "py_func", function)(tables, *arguments[name])
