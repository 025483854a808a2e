"""The rules in plain Python, with nothing of the product's scoring: a check for tiny instances."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import minimize

from tsp4d_core import Instance

CURVES = {
    "quadratic": lambda b, c, t: b * t - c * t * t,
    "saturating": lambda b, c, t: b * (1 - np.exp(-c * t)),
    "log": lambda b, c, t: b * np.log(1 + c * t),
}
SLACK = 1e-8


@dataclass
class Problem:
    """An instance as plain data, and the keywords of `solve`. Cities are their positions."""

    instance: Instance
    objective: str = "profit"
    curve: str = "quadratic"
    options: dict = field(default_factory=dict)

    def __post_init__(self):
        size, columns = self.instance.size, self.instance.city_attributes

        def column(name, absent):
            values = columns.get(name, np.full(size, np.nan))
            return np.where(np.isnan(values), absent, values)

        self.a, self.b, self.c, self.e = (column(name, 0.0) for name in "abce")
        self.least, self.most = column("min_stay", 0.0), column("max_stay", math.inf)
        self.end = self.instance.city_index(self.options["end"]) if "end" in self.options else None
        self.required = {0, self.end, *np.flatnonzero(column("optional", 0) == 0).tolist()} - {None}
        self.is_profit = self.objective == "profit"
        self.has_windows = self.options.get("windows", False)
        self.horizon = self.instance.horizon if self.is_profit or self.has_windows else None
        self.horizon = math.inf if self.horizon is None else self.horizon
        first = zip(column("opens", 0.0), column("closes", math.inf), strict=True)
        second = zip(column("opens_2", np.nan), column("closes_2", np.nan), strict=True)
        days = range(12) if self.options.get("daily") else [0]
        self.spells = [
            sorted(
                (o + 24 * day, c + 24 * day) for o, c in both if not math.isnan(o) for day in days
            )
            if self.has_windows
            else [(0.0, math.inf)]
            for both in zip(first, second, strict=True)
        ]

    @property
    def keywords(self):
        curve = f":curve={self.curve}" * self.is_profit
        ignored = {} if self.has_windows else {"ignore": "hours"}
        return {"objective": self.objective + curve, **ignored, **self.options}

    def steps(self, order):
        is_round = len(order) > 1 and not (self.options.get("open") or self.end is not None)
        return list(itertools.pairwise([*order, 0] if is_round else order))

    def orders(self):
        others = range(1, self.instance.size)
        for count in range(self.instance.size):
            for rest in itertools.permutations(others, count):
                if self.is_allowed([0, *rest]):
                    yield [0, *rest]

    def is_allowed(self, order):
        is_whole = order[0] == 0 and self.required <= set(order) and len(set(order)) == len(order)
        return is_whole and self.end in (None, order[-1])

    def leg_choices(self, order):
        """Every way to travel in this order, as indices into a leg array."""
        exists = self.instance.cost < math.inf
        ways = [[(*s, *way) for way in np.argwhere(exists[s]).tolist()] for s in self.steps(order)]
        return itertools.product(*ways)

    def travel(self, order, legs):
        """The cost, and the time after each stay; None if the legs break a rule."""
        changes = [k > 0 and leg[3] != legs[k - 1][3] for k, leg in enumerate(legs)]
        arrays = self.instance.leg_arrays()
        for name, limit in self.options.get("cap", {}).items():
            if sum(arrays[name][leg] for leg in legs) > limit + SLACK:
                return None
        if self.options.get("one_vehicle") and any(changes):
            return None
        fee, delay = (self.options.get(key, 0) for key in ("change_cost", "change_time"))
        times = [
            arrays["time"][leg] + delay * is_new for leg, is_new in zip(legs, changes, strict=True)
        ]
        cost = sum(arrays["cost"][leg] for leg in legs) + fee * sum(changes)
        return cost, times + [0.0] * (len(order) - len(legs))

    def earnings(self, order, stays):
        stays = np.asarray(stays)
        returns = CURVES[self.curve](self.b[order], self.c[order], stays)
        return float(np.sum(self.a[order] + returns - self.e[order] * stays))

    def finish(self, order, times, stays):
        clock = 0.0
        for city, time, stay in zip(order, times, stays, strict=True):
            starts = [
                max(clock, o) for o, c in self.spells[city] if max(clock, o) + stay <= c + SLACK
            ]
            clock = min(starts, default=math.inf) + stay + time
        return clock

    def value(self, order, legs, stays=None):
        """The plan's value, or None if it breaks a rule. Without stays, it takes the best."""
        travel = self.travel(order, legs)
        if travel is None:
            return None
        cost, times = travel
        if stays is None:
            stays = self.best_stays(order, times) if self.is_profit else self.least[order]
        clock = self.finish(order, times, stays)
        outside = (stays < self.least[order] - SLACK) | (stays > self.most[order] + SLACK)
        unspent = self.options.get("spend_all") and clock < self.horizon - SLACK
        if clock == math.inf or clock > self.horizon + SLACK or outside.any() or unspent:
            return None
        if self.is_profit:
            return self.earnings(order, stays) - cost
        return {"cost": cost, "time": sum(times), "makespan": clock}[self.objective]

    def best_stays(self, order, times):
        """From SciPy, for every choice of spells."""
        least, most = self.least[order], np.minimum(self.most[order], self.horizon)
        if (least >= most).all() or self.finish(order, times, least) > self.horizon + SLACK:
            return least
        found = (self._within(order, times, spells) for spells in self._spell_choices(order, times))
        fitting = [x for x in found if self.finish(order, times, x) <= self.horizon + SLACK]
        return max(fitting, key=lambda stays: self.earnings(order, stays), default=least)

    def _spell_choices(self, order, times, clock=0.0):
        if not order:
            yield from [[]] * bool(clock <= self.horizon + SLACK)
            return
        for opens, closes in self.spells[order[0]]:
            leaves = max(clock, opens) + self.least[order[0]]
            if leaves <= min(closes, self.horizon) + SLACK:
                for rest in self._spell_choices(order[1:], times[1:], leaves + times[0]):
                    yield [(opens, closes), *rest]

    def _within(self, order, times, spells):
        """The best stays in these spells: a run of stays must fit between its two outer limits."""
        count, rows, limits = len(order), [], []
        for first, last in itertools.combinations_with_replacement(range(count), 2):
            latest = min(spells[last][1], self.horizon - sum(times[last:]))
            rows.append([first <= k <= last for k in range(count)])
            limits.append(
                latest - max(spells[first][0], sum(times[:first])) - sum(times[first:last])
            )
        rows, limits = np.array(rows, dtype=float), np.array(limits)
        constraints = [{"type": "ineq", "fun": lambda x: limits - rows @ x, "jac": lambda _: -rows}]
        if self.options.get("spend_all"):
            constraints = [{"type": "eq", "fun": lambda x: x.sum() + sum(times) - self.horizon}]
        least, most = self.least[order], np.minimum(self.most[order], self.horizon)
        return minimize(
            lambda x: -self.earnings(order, x) / 10,
            least,
            method="SLSQP",
            bounds=list(zip(least, most, strict=True)),
            constraints=constraints,
            options={"ftol": 1e-12, "maxiter": 300},
        ).x

    def best(self, order):
        """The best value in this order, or None."""
        return self._best_of(self.value(order, legs) for legs in self.leg_choices(order))

    def optimum(self):
        return self._best_of(map(self.best, self.orders()))

    def _best_of(self, values):
        return (max if self.is_profit else min)((v for v in values if v is not None), default=None)

    def rescore(self, result):
        """The true value of a result's plan, or None if it is no valid plan."""
        data = self.instance
        order = [data.city_index(stop.city) for stop in result.plan]
        legs = [
            (*step, data.routes.index(stop.route), data.vehicles.index(stop.vehicle))
            for step, stop in zip(self.steps(order), result.plan, strict=False)
        ]
        if not self.is_allowed(order) or any(data.cost[leg] == math.inf for leg in legs):
            return None
        return self.value(order, legs, np.array([stop.stay for stop in result.plan]))


def random_problem(seed, size=4, layout=(1, 2), fixed_stays=False, **forced):
    """A random mix of rules and an objective. `forced` sets or, with None, removes an option."""
    rng = np.random.default_rng(seed)
    shape = (size, size, *layout)
    cost = rng.uniform(1, 40, shape).round(1)
    time = (rng.uniform(0, 2, shape) + 20 / (cost + 5)).round(1)
    cost[rng.random(shape) < rng.choice([0, 0, 0.2])] = np.inf
    objective = forced.pop("objective", rng.choice(["profit"] * 3 + ["cost", "time", "makespan"]))
    drawn = {
        "open": True,
        "end": str(rng.integers(2, size + 1)),
        "change_cost": float(rng.integers(1, 20)),
        "change_time": float(rng.integers(1, 20) / 10),
        "one_vehicle": True,
        "cap": {"co2": 4.5 * size},
        "windows": True,
        "daily": True,
        "spend_all": True,
    }
    options = {key: value for key, value in drawn.items() if rng.random() < 0.35} | forced
    for key, is_out in (
        ("open", options.get("end")),
        ("daily", not options.get("windows")),
        ("spend_all", options.get("windows") or objective != "profit" or fixed_stays),
    ):
        options[key] = None if is_out else options.get(key)
    options = {key: value for key, value in options.items() if value is not None}
    horizon = round(size * rng.uniform(3, 7) * (2.5 if "daily" in options else 1), 1)
    columns = _random_columns(rng, size, 12 if "daily" in options else horizon / 2, fixed_stays)
    co2 = rng.uniform(0, 9, shape).round(1)
    data = Instance(
        cost, time, horizon=horizon, leg_attributes={"co2": co2}, city_attributes=columns
    )
    return Problem(data, str(objective), str(rng.choice(list(CURVES))), options)


def _random_columns(rng, size, span, fixed_stays):
    def some(values, share=0.6):
        return np.where(rng.random(size) < share, values.round(1), np.nan)

    columns = {
        "a": rng.uniform(0, 50, size).round(),
        "b": rng.uniform(0, 40, size).round(),
        "c": rng.uniform(0.3, 3, size).round(1) * (rng.random(size) > 0.15),
        "e": rng.uniform(0, 8, size).round(),
    }
    if rng.random() < 0.5:
        columns["optional"] = rng.random(size) < 0.7
    if fixed_stays:
        columns["min_stay"] = columns["max_stay"] = rng.uniform(0, 2, size).round(1)
    elif rng.random() < 0.5:
        columns["min_stay"] = some(rng.uniform(0, 1.5, size))
        columns["max_stay"] = some(rng.uniform(1.5, 4, size))
    lengths = rng.uniform((0, 0.25, 0.02, 0.2), (0.5, 0.7, 0.2, 0.5), (size, 4))
    opens, closes, opens_2, closes_2 = (span * lengths.cumsum(axis=1)).round(1).T
    if rng.random() < 0.5:
        return columns | {"opens": opens, "closes": closes_2}
    return columns | {"opens": opens, "closes": closes, "opens_2": opens_2, "closes_2": closes_2}
