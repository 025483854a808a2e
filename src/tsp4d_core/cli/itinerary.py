"""Printing a result as an itinerary."""

import math
from collections.abc import Iterator, Sequence

import attrs
from rich.cells import cell_len

from tsp4d_core.cli.console import say, say_beside, say_table, terminal_width
from tsp4d_core.display import (
    column,
    counted,
    heading,
    hours_and_minutes,
    number,
    percent_at_most,
    value_title,
)
from tsp4d_core.formats.legs import UNNAMED
from tsp4d_core.formats.schedule import TripClock, times_of
from tsp4d_core.interfaces.team import role_of
from tsp4d_core.model import Instance, Result, Stop
from tsp4d_core.solving import Setup

_MOST_STOPS = 100
_STOPS_AT_EACH_END = 15
_GUTTER = 2
_ROUNDING = 1e-6
# Other details may be clock times, whose sum means nothing.
_SUMMED = ("stay", "cost", "time", "returns", "expenditure", "waiting")
_VISIT_MOMENTS = ("arrival", "waiting", "begins", "departure")
_LEG_MOMENTS = ("leaves", "arrives")


@attrs.frozen
class _Column:
    title: str
    cells: Sequence[str]
    total: str = ""
    is_text: bool = False

    @property
    def width(self) -> int:
        return max(map(cell_len, (self.title, self.total, *self.cells))) + _GUTTER


def print_result(setup: Setup, result: Result, *, full: bool) -> None:
    instance, clock = setup.instance, TripClock.of(result)
    sizes = counted(instance.size, "city", "cities"), counted(len(instance.routes), "route")
    title = f"{setup.source.name}: {', '.join(sizes)}, {counted(len(instance.vehicles), 'vehicle')}"
    if (horizon := result.problem.get("horizon")) is not None:
        title += f"; horizon {clock.text(horizon) if clock else number(horizon)}"
    say(f"{title}, all of it spent" if result.problem.get("spend_all") else title)
    if result.plan is not None:
        _print_plan(setup, result, result.plan, full)
    say()
    facts = [*_rule_facts(instance, result, full), *_findings(result)]
    facts += [("Note", note) for note in result.problem.get("notes", ())]
    facts += [("Search", _effort(result)), ("Method", _method(result))]
    width = max(len(title) for title, _ in facts)
    for title, text in (fact for fact in facts if fact[1]):
        say_beside(f"{title:<{width}}  ", text)


def _rule_facts(instance: Instance, result: Result, full: bool) -> Iterator[tuple[str, str]]:
    if words := instance.rules.describe(instance):
        yield "Rules", ", ".join(words)
    if (clock := TripClock.of(result)) and (times := times_of(result)):
        yield "Begins", clock.text(times[0].begins)
        yield "Ends", clock.text(times[-1].arrives)
    shown = result.skipped if full else result.skipped[:_STOPS_AT_EACH_END]
    if more := len(result.skipped) - len(shown):
        yield "Skipped", f"{', '.join(shown)} and {more} more"
    elif shown:
        yield "Skipped", ", ".join(shown)


def _print_plan(setup: Setup, result: Result, plan: Sequence[Stop], full: bool) -> None:
    """One table if the terminal is wide enough, or else one of visits and one of legs."""
    numbers = _Column("#", [str(at + 1) for at in range(len(plan))])
    cities = _Column("City", [stop.city for stop in plan], "Total", is_text=True)
    last = "" if plan[-1].vehicle is None else plan[0].city
    target = _Column("To", [*(stop.city for stop in plan[1:]), last], is_text=True)
    visits, legs = _visit_columns(setup, result, plan), _leg_columns(setup.source, result, plan)
    if not _fits([numbers, cities, *visits]):
        visits = [each for each in visits if each.title != "Arrival"]
    whole, short = [numbers, cities, *visits, target, *legs], [numbers, cities, *visits, *legs]
    if _fits(whole):
        tables = [whole]
    elif _fits(short) or not visits:
        tables = [short]
    elif _fits(both_ends := [numbers, cities, target, *legs]):
        tables = [[numbers, cities, *visits], both_ends]
    else:
        tables = [[numbers, cities, *visits], [numbers, target, *legs]]
    is_cut = len(plan) > _MOST_STOPS and not full
    for columns in tables:
        say()
        _print_table(columns, is_cut)
    if is_cut:
        hidden = len(plan) - 2 * _STOPS_AT_EACH_END
        say(f"({hidden} stops are not shown: --full prints all, and --out plan.csv saves them)")


def _fits(columns: Sequence[_Column]) -> bool:
    return sum(each.width for each in columns) - _GUTTER <= terminal_width()


def _visit_columns(setup: Setup, result: Result, plan: Sequence[Stop]) -> list[_Column]:
    clock, times, columns = TripClock.of(result), times_of(result), []
    if clock:
        columns = _moments(result, "arrival", "begins", "ends")
    if setup.team.objective.has_stays or any(stop.stay for stop in plan):
        columns.append(_numbers("stay", [stop.stay for stop in plan], clock))
    if clock and any(nights := list(map(clock.nights, times))):
        columns.append(_Column("Nights", [str(each or "") for each in nights], str(sum(nights))))
    hidden = _LEG_MOMENTS + _VISIT_MOMENTS if clock else _LEG_MOMENTS
    keys = [key for key in plan[0].details if key not in hidden]
    return columns + [_numbers(key, [stop.details[key] for stop in plan], clock) for key in keys]


def _leg_columns(source: Instance, result: Result, plan: Sequence[Stop]) -> list[_Column]:
    """The columns for the legs. Data that the instance lacks get no column."""
    clock, columns = TripClock.of(result), []
    if source.routes != (UNNAMED,):
        columns.append(_Column("Route", [stop.route or "" for stop in plan], is_text=True))
    if source.vehicles != (UNNAMED,):
        columns.append(_Column("Vehicle", [stop.vehicle or "" for stop in plan], is_text=True))
    if any(times.leaves > times.ends + _ROUNDING for times in times_of(result)):
        columns += _moments(result, "leaves")
    columns.append(_numbers("cost", [stop.cost for stop in plan], clock))
    if source.time_legs is not None:
        columns.append(_numbers("time", [stop.time for stop in plan], clock))
    if plan[-1].vehicle is None:
        return [attrs.evolve(each, cells=[*each.cells[:-1], ""]) for each in columns]
    return columns


def _moments(result: Result, *names: str) -> list[_Column]:
    """Within one week a weekday says the date."""
    clock, times, columns = TripClock.of(result), times_of(result), []
    for name in names:
        values = [getattr(each, name) for each in times]
        if clock is None:
            columns.append(_Column(heading(name), column(values)))
        else:
            is_short = times[-1].arrives <= 7 * clock.day
            cells = [clock.text(value, is_short=is_short) for value in values]
            columns.append(_Column(heading(name), cells))
    return columns


def _numbers(key: str, values: list[float], clock: TripClock | None) -> _Column:
    if key not in _SUMMED:
        return _Column(heading(key), column(values))
    values = [*values, math.fsum(values)]
    *cells, total = column(values)
    if clock and key in ("stay", "time"):
        *cells, total = (hours_and_minutes(clock.hours(value)) for value in values)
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
    facts = [(heading(key), number(value)) for key, value in result.parts.items() if value]
    if result.plan is None:
        verdict = "none exists (proven)" if result.status == "infeasible" else "none found"
        facts.append(("Plan", verdict))
    elif result.value is None:
        facts.append(("Plan", "breaks the rules"))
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
    return ", ".join(names) if preset is None else f"preset {preset}: {', '.join(names)}"
