"""Every registered constructor with every policy, stay optimizer and objective."""

import itertools

import pytest

from tsp4d_core import RefusalError, load, solve, verify
from tsp4d_core.registry import catalog

INSTANCE = load("road-5-s1-capped-fuzzy-rough-random-windows")
# What a component cannot do without, and what keeps the grid quick.
PARAMETERS = {"capped": ":limit=60", "pso": ":particles=4,steps=2"}


def built_in(role):
    entries = [entry for entry in catalog().entries if entry.package == "tsp4d"]
    return [entry.name + PARAMETERS.get(entry.name, "") for entry in entries if entry.role == role]


@pytest.mark.parametrize("objective", built_in("objective"))
@pytest.mark.parametrize("constructor", built_in("constructor"))
def test_each_combination_runs_or_refuses_beforehand(constructor, objective):
    has_stays = catalog().find("objective", objective.partition(":")[0]).load().has_stays
    stays = built_in("stay") if has_stays else [None]
    served, ignored = 0, [] if objective == "windows" else ["hours"]
    for pheromone, stay in itertools.product(built_in("pheromone"), stays):
        roles = {"constructor": constructor, "pheromone": pheromone, "stay": stay}
        runs = []
        try:
            result = solve(
                INSTANCE,
                objective=objective,
                ignore=ignored,
                iterations=2,
                callback=runs.append,
                **roles,
            )
        except RefusalError as refusal:
            assert "cannot serve" in str(refusal)  # noqa: PT017
            assert not runs
            continue
        assert result.tours == 40
        assert {"branching", "entropy", "infeasible_share", "restarts"} <= result.history[0].keys()
        if result.plan is not None:
            assert verify(INSTANCE, result).value == pytest.approx(result.value)
            served += 1
    assert served or constructor not in ("paper", "candidates", "acs")
