"""Say why no plan exists, and find the least horizon that has one."""

from __future__ import annotations

import contextlib
import math

import attrs

from tsp4d_core import AdditiveObjective, Budget, InputError, Instance, Run, Team, Terms
from tsp4d_core.rules import EVERY_RULE, longest_trip
from tsp4d_plugins.exact.deadline import Deadline
from tsp4d_plugins.exact.problem import provable_terms
from tsp4d_plugins.exact.proof import Proof
from tsp4d_plugins.exact.settings import Settings
from tsp4d_plugins.exact.warm_start import WarmStarts


def explain_infeasibility(run: Run, settings: Settings) -> None:
    """Call it once infeasibility is proven. That stands, even if the time runs out here."""
    terms = provable_terms(run.instance, run.objective)
    rules = run.instance.rules
    demands = _demands(run.instance, terms)
    cities = "every required city" if rules.optional.any() else "every city"
    no_tour = f"no tour visits {cities} with {demands or 'the legs that exist'}"
    if terms.durations is None or terms.horizon == math.inf:
        run.prove_infeasible(no_tour)
        return
    too_short = f"no tour fits the horizon {terms.horizon:.12g}" + (demands and f" with {demands}")
    if stays := float(rules.min_stay[~rules.optional].sum()):
        too_short += f", as the required stays take {stays:.12g}"
    run.prove_infeasible(too_short)
    # A cost that is no money would add to the makespan.
    adds_time = any(not each.rule.cost_is_money for each in rules.kernel_rules)
    if not (run.finished or adds_time) and terms.uncertain_time is None:
        with contextlib.suppress(InputError):  # the horizon may be too long for the hours
            _explain_horizon(run, terms, settings, no_tour, too_short)


def _explain_horizon(
    run: Run, terms: Terms, settings: Settings, no_tour: str, too_short: str
) -> None:
    side, has_none = _earliest_end(run, terms, settings)
    least = side.best_value
    if has_none:
        run.prove_infeasible(f"{no_tour}, whatever the horizon")
    elif least is not None and least <= terms.horizon:
        reason = "the stays cannot fill the time that travel leaves"
        run.prove_infeasible(f"no tour spends all of the horizon {terms.horizon:.12g}: {reason}")
    elif side.proof == "optimal":
        run.details["least_horizon"] = least
        run.prove_infeasible(f"{too_short}; the least horizon that has one is {least:.12g}")
    elif least is not None:
        span = f"{max(side.bound or 0.0, terms.horizon):.12g} and {least:.12g}"
        run.prove_infeasible(f"{too_short}; the least horizon that has one lies between {span}")


def _demands(instance: Instance, terms: Terms) -> str:
    rules = instance.rules
    demands = [f"{limit.name} at most {limit.at_most:.12g}" for limit in terms.limits]
    if rules.one_vehicle:
        demands.append("one vehicle")
    if rules.windows:
        demands.append("each stay within opening hours")
    if names := [each.rule.name for each in rules.kernel_rules if each.rule.describe(instance)]:
        demands.append(f"the rules in force ({', '.join(names)})")
    return " and ".join(demands)


@attrs.define
class _EarliestEnd(AdditiveObjective):
    """The makespan under another objective's times, limits and rules, with no horizon."""

    supports = EVERY_RULE

    given: Terms

    def describe(self, instance: Instance) -> Terms:
        times, rules = self.given.durations, instance.rules
        assert times is not None
        limits, change = self.given.limits, rules.change_time
        clock = times if rules.names else None
        terms = Terms(times, clock, limits=limits, change_cost=change, makespan=True, rules=rules)
        return attrs.evolve(terms, counts_money=False)


def _earliest_end(run: Run, terms: Terms, settings: Settings) -> tuple[Run, bool]:
    """A run that looks for the shortest trip, and whether it shows that there is none."""

    def follow(side: Run) -> None:
        if run.finished:
            side.stop()

    team = Team({"objective": _EarliestEnd(terms)}, {"objective": "makespan"})
    budget = Budget(seconds=None if run.budget.seconds is None else max(run.seconds_left, 1e-9))
    instance = run.instance
    if instance.rules.has_clock:  # hours and departures repeat only as far as the horizon reaches
        instance = instance.posed(horizon=longest_trip(instance) + 2 * instance.size * instance.day)
    side = Run(instance, team, budget, seed=run.seed, threads=run.threads, on_iteration=[follow])
    warm_starts = WarmStarts(side, settings.warm_start and not run.instance.spend_all)
    return side, Proof(Deadline(side, run), settings, warm_starts).search()
