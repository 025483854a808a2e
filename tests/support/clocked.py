"""Seeded tiny problems that mix the rules with kernels and the others, with their true values.

`true_value` and `optimum` follow the manual in plain Python, and use nothing of the product.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from tsp4d_core import Instance
from tsp4d_core.model.departures import PLAIN, Departures

ORDER_RULES = ("after", "one_of", "own")
CLOCK_RULES = ("timetable", "workday", "nights")
OLD_RULES = ("optional", "open", "end", "changes", "windows", "cap")
OBJECTIVES = ("cost", "profit", "makespan", "latency", "time")
VEHICLES = ("car", "train")
SHIFT = (7, 19)


@dataclass
class Case:
    """`solve(case.instance, **case.options)` poses it. Stays are fixed unless `free_stays`."""

    instance: Instance
    options: dict
    rules: set
    after: dict
    groups: list
    trains: dict  # the daily departures of the train from one city to another

    def column(self, name, default):
        values = self.instance.city_attributes.get(name)
        return np.full(self.instance.size, default) if values is None else values

    @property
    def is_timed(self):
        return bool(self.rules & {*CLOCK_RULES, "windows"})

    @property
    def is_closed(self):
        return not self.rules & {"open", "end"}


def random_case(seed, size=5, rules=None, objective=None, free_stays=False):
    rng = np.random.default_rng(seed)
    if rules is None:
        rules = {name for name in (*ORDER_RULES, *CLOCK_RULES, *OLD_RULES) if rng.random() < 0.3}
        rules.add(str(rng.choice([*ORDER_RULES, *CLOCK_RULES])))
    rules = set(rules) - ({"open"} if "end" in rules else set())
    objective = objective or OBJECTIVES[seed % len(OBJECTIVES)]
    shape, names = (size, size, 1, 2), [chr(ord("A") + city) for city in range(size)]
    cost, time = rng.integers(1, 30, shape) * 1.0, rng.integers(2, 26, shape) / 4
    cost[rng.random(shape) < 0.1] = np.inf
    cost[np.arange(size), np.arange(size)] = np.inf
    least = rng.integers(0, 5, size) / 2
    columns = {"min_stay": least, "max_stay": least + 3 * free_stays}
    if objective == "profit":
        columns |= {
            key: rng.integers(1, top, size) for key, top in zip("abc", (40, 15, 3), strict=True)
        }
    if "optional" in rules:
        columns["optional"] = rng.random(size) < 0.5
    if "windows" in rules:
        columns["opens"] = rng.integers(6, 12, size)
        columns["closes"] = columns["opens"] + rng.integers(3, 10, size)
    after, groups, texts = {}, [], {}
    if "after" in rules:
        ranks = rng.permutation(np.arange(1, size - ("end" in rules))).tolist()
        after = {b: [a for a in ranks[:k] if rng.random() < 0.5] for k, b in enumerate(ranks)}
        texts["after"] = [";".join(names[a] for a in after.get(b, ())) for b in range(size)]
    if "one_of" in rules:
        labels = rng.choice(["", "x", "y"], size, p=[0.3, 0.4, 0.3]).tolist()
        groups = [[c for c in range(size) if labels[c] == g] for g in "xy" if g in labels]
        texts["one_of"] = labels
    trains, departures = {}, None
    if "timetable" in rules:
        pairs = np.argwhere(cost[:, :, 0, 1] < np.inf).tolist()
        trains = {(a, b): (rng.integers(0, 96, 3) / 4).tolist() for a, b in pairs}
        rows = [((a * size + b) * 2 + 1, t, PLAIN, 0) for (a, b), ts in trains.items() for t in ts]
        departures = Departures.of(cost.size, *zip(*rows, strict=True))
    instance = Instance(
        cost,
        time,
        horizon=float(rng.integers(6, 20) * size * (1 + bool(rules & {*CLOCK_RULES, "windows"}))),
        cities=names,
        vehicles=VEHICLES,
        leg_attributes={"co2": rng.integers(0, 10, shape)},
        city_attributes=columns,
        city_texts=texts,
        departures=departures,
    )
    flags = {
        "own": {"own": "car"},
        "timetable": {"daily": True},
        "windows": {"daily": True},
        "workday": {"workday": "{}:00-{}:00".format(*SHIFT)},
        "nights": {"night_cost": 12},
        "open": {"open": True},
        "end": {"end": names[-1]},
        "changes": {"change_cost": 4, "change_time": 0.75},
        "cap": {"cap": {"co2": 4 * size}},
    }
    options = {key: value for name in sorted(rules) for key, value in flags.get(name, {}).items()}
    return Case(instance, {"objective": objective, **options}, rules, after, groups, trains)


def _first_start(case, ready, length, daily):
    """The first start from `ready` on, within one of the daily intervals and the working day."""
    starts = []
    for day in range(int(ready // 24) - 1, int(ready // 24) + 3):
        spans = [(a + 24 * day, b + 24 * day) for a, b in daily] if daily else [(0, math.inf)]
        if "workday" in case.rules and length:
            shifts = [(SHIFT[0] + 24 * d, SHIFT[1] + 24 * d) for d in (day, day + 1)]
            spans = [(max(a, c), min(b, d)) for a, b in spans for c, d in shifts]
        starts += [
            max(a, ready) for a, b in spans if day >= 0 and max(a, ready) + length <= b + 1e-9
        ]
    return min(starts, default=math.inf)


def _clock(case, order, legs, stays):
    """The arrivals after home, and the end."""
    clock, arrivals = 0.0, []
    for at, (city, stay) in enumerate(zip(order, stays, strict=True)):
        hours = [(case.column("opens", 0)[city], case.column("closes", 0)[city])]
        clock = _first_start(case, clock, stay, hours if "windows" in case.rules else None) + stay
        if at < len(legs) and clock < math.inf:
            tail, head, vehicle = legs[at]
            if "changes" in case.rules and at and vehicle != legs[at - 1][2]:
                clock += case.options["change_time"]
            length = case.instance.time[tail, head, 0, vehicle]
            trains = [(t, t + length) for t in case.trains.get((tail, head), ()) if vehicle]
            clock = _first_start(case, clock, length, trains) + length
            arrivals.append(clock)
        if clock == math.inf:
            break
    return arrivals, clock


def is_allowed_order(case, order):
    optional, place = case.column("optional", 0), {city: at for at, city in enumerate(order)}
    alone = [
        [city] for city in range(case.instance.size) if not any(city in g for g in case.groups)
    ]
    for group in [*case.groups, *alone]:
        if not (not all(optional[group])) <= sum(city in place for city in group) <= 1:
            return False
    if "end" in case.rules and order[-1] != case.instance.size - 1:
        return False
    return all(place.get(a, -1) < place[b] for b in order for a in case.after.get(b, ()))


def steps_of(case, order):
    is_closed = case.is_closed and len(order) > 1
    return list(itertools.pairwise([*order, order[0]] if is_closed else order))


def true_value(case, order, vehicles, stays=None):
    """The value of a plan, by default with the least stays; None if it breaks a rule."""
    instance, objective = case.instance, case.options["objective"]
    legs = [(*step, vehicle) for step, vehicle in zip(steps_of(case, order), vehicles, strict=True)]
    stays = [case.column("min_stay", 0)[city] for city in order] if stays is None else stays
    arrays = instance.cost, instance.time, instance.leg_attributes["co2"]
    cost, time, co2 = (sum(array[a, b, 0, v] for a, b, v in legs) for array in arrays)
    own = [vehicle == 0 for vehicle in vehicles]
    keeps_own = len(set(own)) < 2 if case.is_closed else own == sorted(own, reverse=True)
    if cost == math.inf or not is_allowed_order(case, order):
        return None
    if ("own" in case.rules and not keeps_own) or co2 > case.options.get("cap", {}).get("co2", co2):
        return None
    arrivals, end = _clock(case, order, legs, stays)
    if end > instance.horizon + 1e-9:
        return None
    changes = sum(a != b for a, b in itertools.pairwise(vehicles)) * ("changes" in case.rules)
    cost += 4 * changes + case.options.get("night_cost", 0) * max(math.ceil(end / 24 - 1e-9) - 1, 0)
    a, b, c = (case.column(key, 0) for key in "abc")
    earned = sum(a[i] + b[i] * t - c[i] * t * t for i, t in zip(order, stays, strict=True))
    values = cost, earned - cost, end, sum(arrivals), time + 0.75 * changes
    return values[OBJECTIVES.index(objective)]


def value_of_result(case, result):
    """The true value of a result's plan."""
    order = [case.instance.cities.index(stop.city) for stop in result.plan]
    vehicles = [VEHICLES.index(stop.vehicle) for stop in result.plan if stop.vehicle]
    return true_value(case, order, vehicles, [stop.stay for stop in result.plan])


def plans(case):
    """Every allowed order, with every choice of vehicles."""
    size = case.instance.size
    for others in (p for n in range(size) for p in itertools.permutations(range(1, size), n)):
        if is_allowed_order(case, order := (0, *others)):
            for vehicles in itertools.product((0, 1), repeat=len(steps_of(case, order))):
                yield order, vehicles


def best_on_grid(case, order, vehicles, grid):
    """The best profit of one plan, of the stays that are its least plus a multiple of `grid`."""
    least, most = case.column("min_stay", 0), case.column("max_stay", 0)
    choices = (np.arange(least[city], most[city] + grid / 2, grid) for city in order)
    values = (true_value(case, order, vehicles, stays) for stays in itertools.product(*choices))
    return max((value for value in values if value is not None), default=None)


def optimum(case, grid=None):
    """The best value, or None. With free stays, give a `grid`: the true optimum is no worse."""
    values = (best_on_grid(case, *p, grid) if grid else true_value(case, *p) for p in plans(case))
    best = max if case.options["objective"] == "profit" else min
    return best((value for value in values if value is not None), default=None)
