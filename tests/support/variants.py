"""Data for the variant objectives, and their optima by enumeration."""

import itertools

import numpy as np
from scipy.optimize import minimize
from scipy.stats import norm

from support import brute_force


def with_variant_data(instance, seed, spread=1.0, hours=False):
    rng = np.random.default_rng(seed)
    cost, time, size = instance.cost, instance.time, instance.size

    def scaled(values, low, high):
        return np.nan_to_num(values, posinf=0) * (1 + spread * rng.uniform(low, high, cost.shape))

    opens = rng.uniform(0, 0.6 * instance.horizon, size)
    closes = opens + rng.uniform(0.1, 0.7, size) * instance.horizon
    opens[0] *= 0.1
    times = {
        key: np.where(rng.random(size) < 0.75 * spread, values, np.nan)
        for key, values in (("opens", opens), ("closes", closes))
    }
    on_legs = {
        "co2": rng.uniform(1, 20, cost.shape).round(1),
        "cost_low": scaled(cost, -0.5, 0),
        "cost_high": scaled(cost, 0, 1),
        "time_low": scaled(time, -0.5, 0),
        "time_high": scaled(time, 0, 1),
        "time_sd": scaled(time, 0, 0.6) - np.nan_to_num(time, posinf=0),
    }
    return instance.replace(
        leg_attributes=on_legs,
        city_attributes={**instance.city_attributes, **(times if hours else {})},
    )


def _totals(instance):
    legs = brute_force.all_legs(instance)
    return {name: values.take(legs) for name, values in instance.leg_arrays().items()}


def capped_optimum(instance, limit):
    sums = {name: values.sum(axis=1) for name, values in _totals(instance).items()}
    kept = sums["co2"] <= limit + 1e-9
    return brute_force.best_profit(instance, sums["cost"][kept], sums["time"][kept])


def fuzzy_optimum(instance, credibility):
    sums = {name: values.sum(axis=1) for name, values in _totals(instance).items()}
    cost = (sums["cost_low"] + 2 * sums["cost"] + sums["cost_high"]) / 4
    if credibility >= 0.5:
        time = (2 - 2 * credibility) * sums["time"] + (2 * credibility - 1) * sums["time_high"]
    else:
        time = (1 - 2 * credibility) * sums["time_low"] + 2 * credibility * sums["time"]
    return brute_force.best_profit(instance, cost, time)


def random_optimum(instance, confidence):
    legs = _totals(instance)
    margin = norm.ppf(confidence) * np.linalg.norm(legs["time_sd"], axis=1)
    return brute_force.best_profit(
        instance, legs["cost"].sum(axis=1), legs["time"].sum(axis=1) + margin
    )


def windowed_stay_value(instance, order, travel):
    """The best stay value by SLSQP, or None. Stays fit between each opening and closing."""
    size = instance.size
    a, b, c, e = (instance.city_attributes[key][order] for key in "abce")
    opens = np.nan_to_num(instance.city_attributes["opens"][order], nan=0).clip(min=0)
    closes = np.nan_to_num(instance.city_attributes["closes"][order], nan=instance.horizon)
    closes[-1] = min(closes[-1], instance.horizon - travel[-1])
    spans = list(itertools.combinations_with_replacement(range(size), 2))
    rows = np.array([[i <= k <= j for k in range(size)] for i, j in spans], dtype=float)
    room = np.array([closes[j] - opens[i] - travel[i:j].sum() for i, j in spans])
    if room.min() < -1e-9:
        return None
    found = minimize(
        lambda t: (t @ (c * t - b + e), 2 * c * t - b + e),
        np.zeros(size),
        jac=True,
        method="SLSQP",
        bounds=[(0, None)] * size,
        constraints={"type": "ineq", "fun": lambda t: room - rows @ t, "jac": lambda _: -rows},
        options={"ftol": 1e-12, "maxiter": 500},
    )
    return a.sum() - found.fun


def windows_optimum(instance):
    """Plans are tried by falling profit without windows, which bounds their profit with them."""
    plans = []
    for order, legs in brute_force.orders(instance):
        costs, travel = instance.cost.take(legs).sum(axis=1), instance.time.take(legs)
        bounds = brute_force.stay_value(instance, instance.horizon - travel.sum(axis=1)) - costs
        plans += zip(bounds, costs, [order] * len(legs), travel, strict=True)
    best = -np.inf
    for bound, cost, order, travel in sorted(plans, key=lambda plan: -plan[0]):
        if bound > best and (value := windowed_stay_value(instance, order, travel)) is not None:
            best = max(best, value - cost)
    return None if best == -np.inf else best


def round_a_hidden_tour(instance, seed, width, keys=("opens", "closes"), idle=0.1):
    """Windows up to `width` legs wide round a random tour from a random home, and a horizon that
    leaves it the share `idle` of its travel time."""
    rng = np.random.default_rng(seed)
    order = rng.permutation(instance.size)
    travel = instance.time.min(axis=(2, 3))[order, np.roll(order, -1)] * (1 + idle)
    arrivals = np.empty(instance.size)
    arrivals[order] = np.cumsum(travel) - travel
    before, after = rng.uniform(0, width * travel.mean(), (2, instance.size))
    hours = {"opens": arrivals - before, "closes": arrivals + after}
    attributes = {**instance.city_attributes, **{key: hours[key] for key in keys}}
    timed = instance.replace(horizon=travel.sum(), city_attributes=attributes)
    return timed.posed(start=instance.cities[order[0]])


def is_punctual(instance, order, travel):
    """Whether a tour from the home city is on time without stays."""
    absent = np.full(instance.size, np.nan)
    opens, closes = (instance.city_attributes.get(key, absent) for key in ("opens", "closes"))
    clock = 0.0
    for city, time in zip(order, travel, strict=True):
        clock = np.fmax(clock, opens[city])
        if clock > closes[city] + 1e-9:
            return False
        clock += time
    return clock <= instance.horizon + 1e-9
