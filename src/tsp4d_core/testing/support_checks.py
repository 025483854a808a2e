"""The check that a component serves the rules that it declares in `supports`."""

from __future__ import annotations

import contextlib
import itertools
from typing import Any

import attrs
import numpy as np

from tsp4d_core.interfaces import Component, Terms
from tsp4d_core.model import FloatArray, Instance, Tours
from tsp4d_core.model.component import EVERY_RULE
from tsp4d_core.model.hours import hours_columns, is_hours_column
from tsp4d_core.model.rules import CORE_RULES
from tsp4d_core.scoring.plans import score_terms
from tsp4d_core.scoring.terms import time_legs
from tsp4d_core.testing import cases, stand_ins
from tsp4d_core.testing.definitions import check
from tsp4d_core.testing.harness import FaultError, Harness, Scenario, SkipError, blaming
from tsp4d_core.testing.trials import Trial

_CITIES = 4
_MOST_LEG_CHOICES = 300
# These clash with `open`, `changes` and the hours of `spells`.
_LEFT_OUT = frozenset({"end", "one_vehicle", "daily", "clock"})


def declared_names(target: object) -> frozenset[str]:
    """The rules to try a component or a preset under. With none, the check does not apply."""
    if not isinstance(target, Component):
        return EVERY_RULE
    return target.served_rules() if target.sees_rules else frozenset()


@check(
    advice="Serve each rule that `supports` names, or take the name out. The rules are in "
    "run.instance.rules; tours.visited, tours.has_leg and tours.total take account of skipped "
    "cities and open ends, and objective.fit_stays repairs stays."
)
def serves_declared_rules(harness: Harness) -> None:
    target, names = harness.subject.target, declared_names(harness.subject.target)
    if isinstance(target, Component) and (unknown := sorted(set(target.supports) - EVERY_RULE)):
        raise FaultError(f"`supports` names {unknown[0]!r}, which is no rule")
    problems = harness.problems(lambda base: _rule_cases(base, names), iterations=2)
    for problem in problems:
        with contextlib.suppress(SkipError), blaming(problem):
            trial = harness.play(problem)
            if harness.subject.role == "objective":
                _check_scores(problem, trial)
            _check_stays(problem, trial)
            if has_proof(trial):
                refute(problem, trial)


def _rule_cases(base: Instance, names: frozenset[str]) -> cases.Cases:
    """Each rule alone, and then as many together as can be."""
    small = cases.first_cities(base, _CITIES)
    kept = {
        key: values
        for key, values in small.city_attributes.items()
        if not any(key in rule.columns for rule in CORE_RULES) and not is_hours_column(key)
    }
    small = small.replace(city_attributes=kept, windows=False)
    settings = _settings(small)
    groups = {f"the rule {name}": [name] for name in settings if name in names}
    groups["several rules together"] = [n for n in settings if n in names - _LEFT_OUT]
    found = {}
    for case, group in groups.items():
        columns = {key: value for name in group for key, value in settings[name][0].items()}
        options = {key: value for name in group for key, value in settings[name][1].items()}
        posed = small.replace(city_attributes=kept | columns).posed(**options)
        if posed.rules.names <= names:
            found[f"an instance under {case}"] = posed
    return found


def _settings(small: Instance) -> dict[str, tuple[dict[str, Any], dict[str, Any]]]:
    """For each rule, city columns and options under which it binds."""
    exists, cities = small.cost < np.inf, np.arange(small.size)
    cost = float(np.abs(small.cost).mean(where=exists)) if exists.any() else 1.0
    slowest = float(np.asarray(time_legs(small)).max(where=exists, initial=1.0))
    span = small.horizon or small.size * slowest
    unit = span / small.size / 10
    one = [[(city * unit, span - city * unit)] for city in range(small.size)]
    two = [[(0.0, (city + 2) * unit), ((city + 5) * unit, span)] for city in range(small.size)]
    limits = {"min_stay": unit * (cities % 2), "max_stay": unit * (1.0 + cities)}
    return {
        "optional": ({"optional": cities > 0}, {}),
        "end": ({}, {"end": small.cities[1]}),
        "open": ({}, {"open": True}),
        "stay_limits": (limits, {}),
        "changes": ({}, {"change_cost": cost / 2, "change_time": unit}),
        "one_vehicle": ({}, {"one_vehicle": True}),
        "caps": ({}, {"cap": {"cost": small.size * cost}}),
        "windows": (hours_columns(one), {"windows": True}),
        "daily": (hours_columns([[(1.0, 20.0)]] * small.size), {"windows": True, "daily": True}),
        "spells": (hours_columns(two), {"windows": True}),
        "clock": ({}, {"rule": stand_ins.OnTheHour()}),
        "extend": ({}, {"rule": stand_ins.Uphill()}),
    }


def all_plans(instance: Instance, leg_choices: int = _MOST_LEG_CHOICES) -> Tours:
    """Every order of visits over existing legs, with all choices of legs or a sample of them."""
    rules, cities = instance.rules, set(range(instance.size))
    required = set(np.flatnonzero(~rules.optional).tolist())
    rng = np.random.default_rng(1)
    options = rng.integers(instance.option_count, size=(leg_choices, instance.size))
    if instance.option_count**instance.size <= leg_choices:
        options = np.array([*itertools.product(range(instance.option_count), repeat=instance.size)])
    batches = []
    for count in range(instance.size):
        for rest in itertools.permutations(sorted(cities - {rules.home}), count):
            order = [rules.home, *rest]
            if required <= set(order) and rules.end in (None, order[-1]):
                plan = Tours([*order, *(cities - set(order))], None, len(order), rules.closed)
                batches.append(plan.with_options(options))
    plans = Tours.join(batches)
    return plans[plans.total(instance.cost) < np.inf]


def has_proof(trial: Trial) -> bool:
    return trial.bound is not None or trial.message is not None


def refute(problem: Scenario, trial: Trial, leg_choices: int = _MOST_LEG_CHOICES) -> None:
    """Raise if one of `all_plans` contradicts what the run claims to have proven."""
    instance, objective = trial.instance, trial.objective
    plans, sign = all_plans(instance, leg_choices), objective.sense.sign
    if not len(plans):
        return
    scores = objective.evaluate(instance, plans, stand_ins.plain_stays(instance, objective, plans))
    if not scores.feasible.any():
        return
    best = sign * float((sign * scores.value[scores.feasible]).max())
    slack = 1e-6 * max(abs(best), 1.0)
    if trial.proof == "infeasible":
        claim = "says that no plan exists"
    elif trial.bound is not None and sign * (best - trial.bound) > slack:
        claim = f"offers the bound {trial.bound:.10g}"
    elif trial.proof == "optimal" and sign * (best - (trial.best_value or 0.0)) > slack:
        claim = f"calls {trial.best_value:.10g} optimal"
    else:
        return
    raise FaultError(f"{problem}, it {claim}, but there is a plan of value {best:.10g}")


def _check_scores(problem: Scenario, trial: Trial) -> None:
    """An objective must refuse the plans that break a rule, and ignore the legs not taken."""
    instance, objective = trial.instance, trial.objective
    plans = all_plans(instance)
    if not len(plans):
        return
    stays = stand_ins.plain_stays(instance, objective, plans)
    if objective.has_stays:
        stays = stays * np.random.default_rng(1).uniform(0, 1.5, (len(plans), 1))
    scores = objective.evaluate(instance, plans, stays)
    if (scores.feasible & (_violation(trial, plans, stays) > 0)).any():
        raise FaultError(f"{problem}, evaluate gives no violation to a plan that breaks the rule")
    unused = plans.with_options(np.where(plans.has_leg, plans.options, 0))
    if not np.allclose(objective.evaluate(instance, unused, stays).value, scores.value):
        raise FaultError(f"{problem}, evaluate counts a leg that the plan does not take")


def _violation(trial: Trial, plans: Tours, stays: FloatArray) -> FloatArray:
    """How far the plans break the instance's rules, by the objective's own times if it has any."""
    instance, own = trial.instance, trial.objective.terms(trial.instance)
    terms = Terms(instance.cost).under(instance, instance.rules)
    if instance.rules.has_clock and own is not None and own.durations is not None:
        terms = attrs.evolve(terms, durations=own.durations)
    return score_terms(instance, terms, plans, stays, np.zeros(len(plans))).violation


def _check_stays(problem: Scenario, trial: Trial) -> None:
    """Where the least stays are feasible, those of a stay optimizer must be."""
    instance, objective = trial.instance, trial.objective
    for (_, tours), stays in trial.calls.get("optimize", []):
        least = tours.visited * instance.rules.min_stay
        could = objective.evaluate(instance, tours, least).feasible
        if (could & ~objective.evaluate(instance, tours, tours.visited * stays).feasible).any():
            raise FaultError(f"{problem}, its stays break a rule that shorter or longer ones keep")
