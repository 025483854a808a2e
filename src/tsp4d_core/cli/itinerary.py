"""Printing a result as an itinerary."""

import math
from collections.abc import Sequence

import attrs
from rich.cells import cell_len

from tsp4d_core.cli.console import say, say_beside, say_table, terminal_width
from tsp4d_core.display import (
    clock_time,
    column,
    counted,
    heading,
    hours_and_minutes,
    number,
    percent_at_most,
    value_title,
)
from tsp4d_core.formats.legs import UNNAMED
from tsp4d_core.interfaces.team import role_of
from tsp4d_core.model import Instance, Result, Stop
from tsp4d_core.solving import Setup

_MOST_STOPS = 100
_STOPS_AT_EACH_END = 15
_GUTTER = 2
# Other details may be clock times, whose sum means nothing.
_SUMMED = ("stay", "cost", "time", "returns", "expenditure", "waiting")
_MOMENTS = ("arrival", "departure")
_DURATIONS = ("stay", "waiting", "time")


@attrs.frozen
class _Column:
    title: str
    cells: Sequence[str]
    total: str = ""
    is_text: bool = False

    @property
    def width(self) -> int:
        return max(map(cell_len, (self.title, self.total, *self.cells))) + _GUTTER


def _sizes(instance: Instance) -> str:
    sizes = [
        counted(instance.size, "city", "cities"),
        counted(len(instance.routes), "route"),
        counted(len(instance.vehicles), "vehicle"),
    ]
    return ", ".join(sizes)


def print_result(setup: Setup, result: Result, *, full: bool) -> None:
    say(f"{setup.source.name}: {_sizes(setup.instance)}{_rule(result)}")
    if result.plan is not None:
        _print_plan(setup, result.plan, full, _is_on_clock(result))
    say()
    facts = [*_rule_facts(setup, result, full), *_findings(result)]
    facts += [("Note", note) for note in result.problem.get("notes", ())]
    facts += [("Search", _effort(result)), ("Method", _method(result))]
    width = max(len(title) for title, _ in facts)
    for title, text in facts:
        say_beside(f"{title:<{width}}  ", text)


def _is_on_clock(result: Result) -> bool:
    """Whether the data had clock times, and the plan has times of day to show."""
    has_moments = result.plan is None or "arrival" in result.plan[0].details
    return has_moments and bool(result.problem.get("clock_times"))


def _rule(result: Result) -> str:
    horizon = result.problem.get("horizon")
    if horizon is None:
        return ""
    shown = clock_time(horizon) if _is_on_clock(result) else number(horizon)
    return f"; horizon {shown}" + ", all of it spent" * bool(result.problem["spend_all"])


def _rule_facts(setup: Setup, result: Result, full: bool) -> list[tuple[str, str]]:
    facts = (
        [("Rules", words)]
        if (words := ", ".join(setup.instance.rules.describe(setup.instance)))
        else []
    )
    if result.plan and _is_on_clock(result):
        last = result.plan[-1]
        is_change = len(result.plan) > 1 and last.vehicle not in (None, result.plan[-2].vehicle)
        end = last.details["departure"] + last.time + is_change * setup.instance.rules.change_time
        facts.append(("Ends", clock_time(end)))
    if result.skipped:
        shown = result.skipped if full else result.skipped[:_STOPS_AT_EACH_END]
        more = len(result.skipped) - len(shown)
        facts.append(("Skipped", ", ".join(shown) + f" and {more} more" * bool(more)))
    return facts


def _print_plan(setup: Setup, plan: Sequence[Stop], full: bool, on_clock: bool) -> None:
    """One table if the terminal is wide enough, or else one of visits and one of legs."""
    places = [
        _Column("#", [str(at + 1) for at in range(len(plan))]),
        _Column("City", [stop.city for stop in plan], "Total", is_text=True),
    ]
    last = "" if plan[-1].vehicle is None else plan[0].city
    target = _Column("To", [*(stop.city for stop in plan[1:]), last], is_text=True)
    visits, legs = _visit_columns(setup, plan, on_clock), _leg_columns(setup.source, plan, on_clock)
    whole, short = [*places, *visits, target, *legs], [*places, *visits, *legs]
    if _fits(whole):
        tables = [whole]
    elif _fits(short) or not visits:
        tables = [short]
    else:
        tables = [[*places, *visits], [*places, target, *legs]]
    is_cut = len(plan) > _MOST_STOPS and not full
    for columns in tables:
        say()
        _print_table(columns, is_cut)
    if is_cut:
        hidden = len(plan) - 2 * _STOPS_AT_EACH_END
        say(f"({hidden} stops are not shown: --full prints all, and --out plan.csv saves them)")


def _fits(columns: Sequence[_Column]) -> bool:
    return sum(each.width for each in columns) - _GUTTER <= terminal_width()


def _visit_columns(setup: Setup, plan: Sequence[Stop], on_clock: bool) -> list[_Column]:
    has_stays = setup.team.objective.has_stays or any(stop.stay for stop in plan)
    values = {"stay": [stop.stay for stop in plan]} if has_stays else {}
    values |= {key: [stop.details[key] for stop in plan] for key in plan[0].details}
    if not on_clock:
        return [_numbers(key, each, on_clock) for key, each in values.items()]
    with_day = max(values["departure"]) >= 24
    return [
        _Column(heading(key), [clock_time(value, with_day=with_day) for value in each])
        if key in _MOMENTS
        else _numbers(key, each, on_clock)
        for key, each in values.items()
    ]


def _leg_columns(source: Instance, plan: Sequence[Stop], on_clock: bool) -> list[_Column]:
    """The columns for the legs. Data that the instance lacks get no column."""
    columns = []
    if source.routes != (UNNAMED,):
        columns.append(_Column("Route", [stop.route or "" for stop in plan], is_text=True))
    if source.vehicles != (UNNAMED,):
        columns.append(_Column("Vehicle", [stop.vehicle or "" for stop in plan], is_text=True))
    columns.append(_numbers("cost", [stop.cost for stop in plan], on_clock))
    if source.time_legs is not None:
        columns.append(_numbers("time", [stop.time for stop in plan], on_clock))
    if plan[-1].vehicle is None:
        return [attrs.evolve(each, cells=[*each.cells[:-1], ""]) for each in columns]
    return columns


def _numbers(key: str, values: list[float], on_clock: bool) -> _Column:
    if key not in _SUMMED:
        return _Column(heading(key), column(values))
    values = [*values, math.fsum(values)]
    is_duration = on_clock and key in _DURATIONS
    *cells, total = map(hours_and_minutes, values) if is_duration else column(values)
    return _Column(heading(key), cells, total)


def _print_table(columns: Sequence[_Column], is_cut: bool) -> None:
    rows = list(zip(*(each.cells for each in columns), strict=True))
    if is_cut:
        rows[_STOPS_AT_EACH_END:-_STOPS_AT_EACH_END] = [("...",) * len(columns)]
    say_table(
        [each.title for each in columns],
        rows,
        left=[at for at, each in enumerate(columns) if each.is_text],
        footer=[each.total for each in columns],
    )


def _findings(result: Result) -> list[tuple[str, str]]:
    facts = [(heading(key), number(value)) for key, value in result.parts.items()]
    if result.plan is None:
        verdict = "none exists (proven)" if result.status == "infeasible" else "none found"
        facts.append(("Plan", verdict))
    else:
        if result.objective != "cost":
            facts.append(("Travel cost", number(result.travel_cost)))
        proof = "proven optimal" if result.status == "optimal" else "feasible"
        facts.append((value_title(result.objective), f"{number(result.value)} ({proof})"))
    if result.bound is not None:
        side = "above" if result.sense == "max" else "below"
        facts.append(("Bound", f"{number(result.bound)} (no plan is {side} this)"))
        if result.value is not None:
            facts.append(("Gap", _gap(result, abs(result.value - result.bound))))
    return facts


def _gap(result: Result, distance: float) -> str:
    if result.gap is None:
        return f"at most {number(distance)}"
    if not result.gap:
        return "0%"
    basis = "the least possible loss" if result.ideal else "the bound"
    return f"at most {number(distance)}, or {percent_at_most(result.gap)} of {basis}"


def _effort(result: Result) -> str:
    done = {"iteration": result.iterations, "tour": result.tours}
    facts = [f"seed {result.seed}", *(counted(n, name) for name, n in done.items() if n)]
    ending = "" if result.stopped_by in (None, "solver") else f"; stopped by {result.stopped_by}"
    return ", ".join([*facts, f"{result.seconds:.2f} s"]) + ending


def _method(result: Result) -> str:
    used: dict[str, list[str]] = {}
    for key, part in result.config.items():
        if isinstance(part, dict) and part.get("name", "none") != "none" and key != "objective":
            used.setdefault(role_of(key), []).append(part["name"])
    names = [f"{role.replace('_', '-')} {'+'.join(parts)}" for role, parts in used.items()]
    preset = result.config["preset"]
    return f"preset {preset}: " * (preset is not None) + ", ".join(names)
