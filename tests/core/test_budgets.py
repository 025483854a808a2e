"""Every heuristic solver keeps to a budget of evaluations, and a long set-up to the deadline."""

import pytest

from tsp4d_core import InputWarning, LocalSearch, Run, Trails, hybrid, solve, verify
from tsp4d_core.interfaces import run as run_module


class Scoring(LocalSearch):
    """Knows nothing of the budget, and swallows errors."""

    def improve(self, run, tours):
        for _ in range(7):
            try:
                run.score(tours)
            except Exception:
                continue
        return tours


@pytest.mark.parametrize("limit", [1, 29, 1777])
@pytest.mark.parametrize(
    "options",
    [
        *({"preset": preset} for preset in ("paper", "mmas", "acs", "fast", "ils", "ga", "eax")),
        {"preset": "ga", "stay": "pso:particles=3,steps=4"},
        {"preset": "ga", "local_search": "direct", "stay": "pso:particles=2,steps=1"},
        {"preset": "ga", "local_search": Scoring(), "parameters": {"solver.search_rate": 0.5}},
        {"preset": "ils", "local_search": "direct"},
        {"preset": "mmas", "local_search": Scoring(), "stay": "pso:particles=3,steps=4"},
    ],
    ids=lambda options: "-".join(v if isinstance(v, str) else k for k, v in options.items()),
)
def test_solvers_spend_exactly_their_evaluations(options, limit):
    result = solve("road-12-s1", evaluations=limit, **options)
    assert (result.evaluations, result.stopped_by) == (limit, "evaluations")


@pytest.mark.parametrize("preset", ["paper", "mmas", "acs"])
def test_a_set_up_that_outlasts_the_deadline_ends_there_with_a_plan(monkeypatch, preset):
    monkeypatch.setattr(run_module, "_CELLS_PER_BLOCK", 100)
    with pytest.warns(InputWarning, match="set-up.*nearest-neighbour"):
        result = solve("paper-20-s1", preset=preset, objective="cost", seconds=1e-9)
    assert (result.iterations, result.stopped_by) == (0, "seconds")
    verify("paper-20-s1", result)


def test_work_in_blocks_changes_no_plan(monkeypatch):
    def plans():
        return [solve("road-20-s1", preset=name, iterations=3).plan for name in ("paper", "mmas")]

    whole = plans()
    monkeypatch.setattr(run_module, "_CELLS_PER_BLOCK", 100)
    assert plans() == whole


def test_ants_that_there_is_no_time_to_score_are_dropped(monkeypatch):
    monkeypatch.setattr(hybrid, "_SECONDS_PER_CITY", 1.0)
    result = solve("paper-20-s1", preset="mmas", seconds=50, iterations=1)
    assert result.history[0]["tours"] == 2


@pytest.mark.parametrize("preset", ["paper", "eax"])
def test_the_deadline_ends_the_building_of_a_matrix(preset):
    with pytest.warns(InputWarning, match="set-up.*nearest-neighbour"):
        assert solve("map-1100-s1", preset=preset, objective="cost", seconds=1e-9).iterations == 0


@pytest.mark.parametrize(("flag", "rule"), [(30, 70), (70, 30)])
def test_a_limit_and_a_stop_rule_end_the_run_at_whichever_comes_first(flag, rule):
    assert solve("paper-5-s1", tours=flag, stop=f"tours:limit={rule}").tours == 30


@pytest.mark.parametrize("preset", ["mmas", "acs"])
def test_a_colony_on_many_places_hears_a_stop_while_it_lists_candidates(preset, monkeypatch):
    monkeypatch.setattr(Run, "out_of_time", True)
    monkeypatch.setattr(Trails, "__init__", None)  # so the set-up must end before it needs them
    with pytest.warns(InputWarning, match="during its set-up"):
        assert len(solve("map-3000-s1", preset=preset, objective="cost").plan) == 3000
