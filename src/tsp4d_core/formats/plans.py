"""Reading a plan: from a result, a TSPLIB tour, or an itinerary that a person may have edited."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterable
from pathlib import Path

import attrs
import numpy as np

from tsp4d_core.errors import InputError
from tsp4d_core.formats.file_names import TABLE_EXTENSIONS
from tsp4d_core.formats.messages import reading
from tsp4d_core.formats.results import load_result
from tsp4d_core.formats.tsplib import load_tour
from tsp4d_core.model import Instance

# A workbook's hidden column, which holds each stay as it was shown, and before it was rounded.
EXACT_STAY = "exact_stay"
_TITLES = {"city": "name town place", "stay": "", "to": "", "route": "train", "vehicle": "mode"}


@attrs.frozen
class PlannedStop:
    """A visit, and the leg that leaves it. None is what the plan leaves open."""

    city: str
    stay: float | None = None
    route: str | None = None
    vehicle: str | None = None


def read_plan_file(path: str | Path, instance: Instance) -> list[PlannedStop]:
    """The stops in the file's order. A name that the instance lacks is left as it is."""
    suffix = Path(path).suffix.lower()
    if suffix == ".tour":
        cities = {number: city for city, number in tour_numbers(instance).items()}
        stops = [PlannedStop(cities.get(number, number)) for number in load_tour(path)]
    elif suffix in TABLE_EXTENSIONS:
        with reading(path):
            stops = _read_itinerary(Path(path), instance)
    else:
        plan = load_result(path).plan or ()
        stops = [PlannedStop(stop.city, stop.stay, stop.route, stop.vehicle) for stop in plan]
    if not stops:
        raise InputError(f"{path}: it has no plan")
    return stops[:-1] if len(stops) > 1 and stops[-1].city == stops[0].city else stops


def tour_numbers(instance: Instance) -> dict[str, str]:
    """Each city's number in a .tour file: its name if all are such numbers, or else its place."""
    if all(re.fullmatch("[1-9][0-9]*", city) for city in instance.cities):
        return {city: city for city in instance.cities}
    return {city: str(place) for place, city in enumerate(instance.cities, 1)}


def _read_itinerary(path: Path, instance: Instance) -> list[PlannedStop]:
    """Only the order of the rows, the stays and the legs count. The rest follows from them."""
    from tsp4d_core.formats.tables import read_table  # this loads pyarrow

    table = read_table(
        path, _TITLES | {EXACT_STAY: ""}, ["city"], "itinerary", set(instance.cities)
    )

    def texts(key: str, known: Iterable[str] = ()) -> list[str]:
        return _spelled(table.texts(key), known) if key in table else [""] * len(table)

    unit = instance.time_unit or "hours"
    stays = table.times("stay", unit) if "stay" in table else [math.nan] * len(table)
    rows = zip(
        texts("city", instance.cities),
        map(_unrounded, stays, texts(EXACT_STAY)),
        texts("route", instance.routes),
        texts("vehicle", instance.vehicles),
        texts("to", instance.cities),
        strict=True,
    )
    stops, targets = [], []
    for city, stay, route, vehicle, target in rows:
        if city:
            stops.append(PlannedStop(city, stay, route or None, vehicle or None))
            targets.append(target)
    following = [stop.city for stop in stops[1:] + stops[:1]]
    for at, (stop, head) in enumerate(zip(stops, following, strict=True)):
        is_moved = targets[at] not in ("", head)
        if at == len(stops) - 1 and not instance.rules.closed:
            stops[at] = PlannedStop(stop.city, stop.stay)
        elif is_moved or instance.departures is not None:
            stops[at] = _without_stale_leg(instance, stop, head, is_moved)
    return stops


def _spelled(cells: list[str], known: Iterable[str]) -> list[str]:
    """Names in the instance's own letter case."""
    names = set(known)
    by_folded = {name.casefold(): name for name in sorted(names)}
    return [cell if cell in names else by_folded.get(cell.casefold(), cell) for cell in cells]


def _unrounded(stay: float, exact_text: str) -> float | None:
    """The exact stay if the cell still shows its rounding, and else what the cell says."""
    with contextlib.suppress(ValueError, OverflowError):
        shown, exact = map(float.fromhex, exact_text.split())
        if math.isclose(stay, shown, rel_tol=1e-9):
            return exact
    return None if math.isnan(stay) else float(stay)


def _without_stale_leg(
    instance: Instance, stop: PlannedStop, head: str, is_moved: bool
) -> PlannedStop:
    """Keep as much of the leg as exists towards `head`.

    A row that moved still names its old leg, and a new vehicle leaves the old train's name behind.
    """
    try:
        tail_at, head_at = instance.city_index(stop.city), instance.city_index(head)
    except InputError:  # whoever uses the plan refuses that city, or passes over it
        return PlannedStop(stop.city, stop.stay)
    legs = _legs_between(instance, tail_at, head_at)
    is_old_train = is_moved and instance.departures is not None
    if not is_old_train and any(
        stop.route in (None, route) and stop.vehicle in (None, vehicle) for route, vehicle in legs
    ):
        return stop
    if stop.vehicle in {vehicle for _, vehicle in legs}:
        # Any other route was typed for this leg, so it stays and is refused.
        old_routes = instance.routes if is_moved else {route for route, _ in legs}
        return attrs.evolve(stop, route=None) if stop.route in old_routes else stop
    is_known = stop.vehicle is None or stop.vehicle in instance.vehicles
    return PlannedStop(stop.city, stop.stay) if is_moved and is_known else stop


def _legs_between(instance: Instance, tail: int, head: int) -> set[tuple[str, str]]:
    """The route and the vehicle of each leg, and of each of its departures."""
    legs, departures = set(), instance.departures
    for option in np.flatnonzero(instance.cost_legs[tail, head] < np.inf).tolist():
        route, vehicle = instance.option_names(tail, head, option)
        legs.add((route, vehicle))
        if departures is not None:
            leg = (tail * instance.size + head) * instance.option_count + option
            legs |= {
                (instance.routes[at], vehicle) for at in departures.routes[departures.legs == leg]
            }
    return legs
