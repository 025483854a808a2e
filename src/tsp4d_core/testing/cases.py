"""The instances that the checks use. Each is made from one base, so all carry its attributes."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from tsp4d_core.formats import generate
from tsp4d_core.interfaces import StayCurves
from tsp4d_core.model import BoolArray, FloatArray, Instance
from tsp4d_core.model.departures import Departures
from tsp4d_core.model.rules import Rule

# A case's key finishes the sentence "It failed on ...".
Cases: TypeAlias = dict[str, Instance]
Maker: TypeAlias = Callable[[Instance], Cases]

_MOST_CITIES = 7


def default_instance() -> Instance:
    """Seven cities, two routes and two vehicles, with the data of every built-in objective."""
    name = f"paper-{_MOST_CITIES}-s1-capped-fuzzy-rough-random"
    return generate(name, routes=2, vehicles=2)


def ordinary(base: Instance) -> Cases:
    return {"an ordinary instance": base.replace()}  # a copy, in case a plugin writes to it


def two_cities(base: Instance) -> Cases:
    return {"an instance of two cities": first_cities(base, 2)}


def three_cities(base: Instance) -> Cases:
    return {"an instance of three cities": first_cities(base, 3)}


def half_the_legs(base: Instance) -> Cases:
    small = first_cities(base)
    closed = np.random.default_rng(1).random(small.cost.shape) < 0.5
    # Sparing one leg of each pair keeps every order of the cities possible.
    largest = small.cost.max((2, 3), keepdims=True, where=small.cost < np.inf, initial=-np.inf)
    closed &= small.cost < largest
    return {"an instance with half its legs missing": _without(small, closed)}


def one_way_ring(base: Instance) -> Cases:
    small = first_cities(base)
    ring = np.roll(np.eye(small.size, dtype=bool), 1, axis=1)
    return {"a one-way ring, with all other legs missing": _without(small, ~ring[..., None, None])}


def no_tour(base: Instance) -> Cases:
    small = first_cities(base)
    closed = np.zeros(small.cost.shape, dtype=bool)
    closed[-1] = True
    return {"an instance in which no leg leaves the last city": _without(small, closed)}


def no_time(base: Instance) -> Cases:
    return {"a horizon that no tour meets": first_cities(base).posed(horizon=1e-3)}


def spend_all(base: Instance) -> Cases:
    small = first_cities(base)
    horizon = None if small.horizon is None else 3 * small.horizon
    return {"a long horizon with --spend-all": small.posed(horizon=horizon, spend_all=True)}


def negative_profit(base: Instance) -> Cases:
    """A small deficit exposes a rule that divides by the profit; a large one, most others."""
    small = first_cities(base)
    a, b, c, e = (small.city_attributes.get(key, np.zeros(small.size)) for key in "abce")
    break_even = a - StayCurves(a, b - e, c).ceiling(small.horizon or 0.0) / small.size
    return {
        f"an instance whose profits are {how} negative": small.replace(
            city_attributes={**small.city_attributes, "a": break_even - deficit}
        )
        for how, deficit in (("just", 0.0), ("hugely", 1e6))
    }


def free_legs(base: Instance) -> Cases:
    small = first_cities(base)
    costs = np.sort(small.cost[small.cost < np.inf])
    subsidy = float(costs[len(costs) // 2]) if len(costs) else 0.0
    exists = small.cost < np.inf
    return {
        "legs of negative cost": _with_costs(small, lambda cost: cost - subsidy),
        "legs that all cost 0": _with_costs(small, lambda cost: np.where(exists, 0.0, cost)),
    }


def plain_tsp(base: Instance) -> Cases:
    """One route, one vehicle, and the same leg in both directions."""
    small = first_cities(base).posed(route=base.routes[0], vehicle=base.vehicles[0])
    upper = np.triu(np.ones((small.size, small.size), dtype=bool))[..., None, None]
    arrays = {
        name: np.where(upper, array, array.swapaxes(0, 1))
        for name, array in small.leg_arrays().items()
    }
    return {"a symmetric instance with one route and one vehicle": _with_legs(small, arrays)}


def with_optional_cities(base: Instance) -> Instance:
    columns = {"optional": np.arange(base.size) > 0, **base.city_attributes}
    return base.replace(city_attributes=columns)


def first_cities(base: Instance, count: int = _MOST_CITIES) -> Instance:
    return _with_legs(
        base.posed(start=base.cities[0]),
        {name: array[:count, :count] for name, array in base.leg_arrays().items()},
        cities=base.cities[:count],
        route_index=None if base.route_index is None else base.route_index[:count, :count],
        city_attributes={name: array[:count] for name, array in base.city_attributes.items()},
        city_texts={name: texts[:count] for name, texts in base.city_texts.items()},
        leg_texts={name: texts[:count, :count] for name, texts in base.leg_texts.items()},
        spell_kinds=None if base.spell_kinds is None else base.spell_kinds[:count],
        departures=_first_departures(base, count),
        end=base.end if base.end in base.cities[:count] else None,
    )


def _first_departures(base: Instance, count: int) -> Departures | None:
    if base.departures is None:
        return None
    shape = base.size, base.size, base.option_count
    kept = base.departures.only(
        np.max(np.unravel_index(base.departures.legs, shape)[:2], 0) < count
    )
    small = min(count, base.size), min(count, base.size), base.option_count
    legs = np.ravel_multi_index(np.unravel_index(kept.legs, shape), small)
    return Departures.of(int(np.prod(small)), legs, kept.times, kept.kinds, kept.routes)


def for_rule(rule: Rule) -> Instance:
    """The default instance with the rule's columns: from its `example`, or else small numbers."""
    base, rng = default_instance(), np.random.default_rng(1)
    cities, legs, texts = dict(base.city_attributes), dict(base.leg_attributes), {}
    for name in rule.columns:
        if name == "departs":
            listed = np.repeat(np.flatnonzero(base.cost < np.inf), 40)
            times = rng.uniform(0, 2 * (base.horizon or 0), len(listed))
            base = base.replace(
                departures=Departures.of(base.cost.size, listed, times, 0 * listed, 0 * listed)
            )
        elif name not in rule.example:
            cities.setdefault(name, rng.integers(1, 5, base.size).astype(float))
            legs.setdefault(name, rng.integers(1, 5, base.cost.shape).astype(float))
        elif isinstance((given := rule.example[name])[0], str):
            texts[name] = [*given, *[""] * base.size][: base.size]
        else:
            cities[name] = np.resize(given, base.size)
    return base.replace(city_attributes=cities, leg_attributes=legs, city_texts=texts)


def _without(instance: Instance, closed: BoolArray) -> Instance:
    return instance.replace(cost=np.where(closed, np.inf, instance.cost))


def _with_costs(instance: Instance, change: Callable[[FloatArray], FloatArray]) -> Instance:
    """Attributes such as `cost_low` change with the cost, so that they stay consistent."""
    arrays = {
        name: change(array) if name.partition("_")[0] == "cost" else array
        for name, array in instance.leg_arrays().items()
    }
    return _with_legs(instance, arrays)


def _with_legs(instance: Instance, arrays: dict[str, FloatArray], **changes: object) -> Instance:
    cost, time = arrays.pop("cost"), arrays.pop("time", None)
    return instance.replace(cost=cost, time=time, leg_attributes=arrays, **changes)
