"""A tour that needs no particular city has no home. It is solved from each city of one group."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import attrs

from tsp4d_core.interfaces import Budget
from tsp4d_core.model import Improvement, Result
from tsp4d_core.model.result import best_first
from tsp4d_core.solving.interrupts import INTERRUPT
from tsp4d_core.solving.setup import Setup, prepare

_SPENT = ("seconds", "iterations", "tours", "evaluations")


def possible_homes(setup: Setup) -> list[str]:
    """The cities of which every plan must visit one: usually the home alone."""
    source = setup.source
    if source.has_home or "start" in setup.options or not setup.instance.rules.required_groups:
        return [source.cities[setup.instance.home]]
    groups = source.city_text("one_of")
    return [
        city for city, own in zip(source.cities, groups, strict=True) if own == groups[source.home]
    ]


def best_over_homes(setup: Setup, homes: Sequence[str], solve: Callable[[Setup], Result]) -> Result:
    """The best result of one run from each home. The runs share the budget."""
    results: list[Result] = []
    for done, home in enumerate(homes):
        limits = setup.budget.limits
        for key in limits.keys() & _SPENT:
            left = limits[key] - sum(getattr(each, key) for each in results)
            share = left / (len(homes) - done)
            limits[key] = max(share, 1e-9) if key == "seconds" else max(int(share), 1)
        own = attrs.evolve(setup.starting_at(home), budget=Budget(**limits))
        results.append(solve(prepare(own, warm_start=setup.run_options.warm_start)))
        if results[-1].stopped_by in (INTERRUPT, "target", "request"):
            break
    joined = _joined(results, is_whole=len(results) == len(homes))
    return attrs.evolve(joined, config={**joined.config, "budget": setup.config()["budget"]})


def _joined(results: Sequence[Result], *, is_whole: bool) -> Result:
    """A proof needs one from every home, and the bound is the weakest."""
    sign = -1 if results[0].sense == "max" else 1
    best = best_first(results)[0]
    bounds = [each.bound for each in results if each.status != "infeasible"]
    known = [bound for bound in bounds if bound is not None]
    bound = min(known, key=lambda x: sign * x) if is_whole and known and known == bounds else None
    is_proven = is_whole and all(each.status in ("optimal", "infeasible") for each in results)
    status = best.status if is_proven else "unknown" if best.value is None else "feasible"
    spent: dict[str, Any] = dict.fromkeys(_SPENT, 0)
    curve: list[Improvement] = []
    for each in results:
        for step in each.improvements:
            if not curve or sign * step.value < sign * curve[-1].value:
                later = {
                    key: getattr(step, key) + spent[key] for key in _SPENT if key != "iterations"
                }
                iteration = step.iteration + spent["iterations"]
                curve.append(attrs.evolve(step, iteration=iteration, **later))
        spent = {key: spent[key] + getattr(each, key) for key in _SPENT}
    return attrs.evolve(
        best,
        status=status,
        bound=bound,
        stopped_by=results[-1].stopped_by,
        counts=dict(sum((Counter(each.counts) for each in results), Counter())),
        improvements=tuple(curve),
        **spent,
    )
