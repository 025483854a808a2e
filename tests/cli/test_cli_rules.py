"""The rules on the command line."""

import json

import pytest

from tsp4d_core import Budget
from tsp4d_core.solving import setup


def test_every_flag_reaches_the_result_and_verify(tsp4d):
    flags = (
        "--end 3 --change-cost 4 --change-time 0.1 --cap co2=900 --cap time=99 --windows --daily "
        "--ignore min_stay --ignore max_stay --horizon 90"
    )
    name = "paper-6-s1-capped-optional-stays-daily"
    solved = tsp4d(f"solve {name} {flags} --preset mmas --iterations 3 --out plan.json")
    assert solved.status == 0
    assert (
        "optional cities, end at 3, change cost 4, change time 0.1, co2 at most 900" in solved.out
    )
    assert tsp4d(f"verify {name} plan.json").status == 0
    problem = tsp4d(f"solve {name} --open --one-vehicle --preset mmas --iterations 1 --json").json
    assert problem["problem"]["rules"] == [
        "one_vehicle",
        "open",
        "optional",
        "stay_limits",
        "windows",
    ]


def test_bad_rules_exit_2_and_stays_that_cannot_fit_exit_3(tsp4d):
    assert "--open" in tsp4d("solve paper-6-s1 --open --end 3").error()
    outcome = tsp4d("solve paper-6-s1-stays --horizon 0.5 --json")
    assert (outcome.status, outcome.json["status"]) == (3, "infeasible")
    assert "required stays" in outcome.notes[0]


@pytest.mark.parametrize("kind", ["rules", "hard"])
def test_fast_solves_the_shared_cases(tsp4d, reference, kind, monkeypatch):
    folder, default = reference.parent / "cases" / kind, setup._budget

    def until_the_optimum(*given):
        return default(*given).tightened(Budget(target=case.get("value", case.get("at_least"))))

    if kind == "hard":  # the default budget must be enough, but need not be spent
        monkeypatch.setattr(setup, "_budget", until_the_optimum)
    for case in json.loads((folder / "expected.json").read_text()):
        outcome = tsp4d("solve --preset fast --json", folder / case["file"], *case["args"])
        assert outcome.status == case["exit"], case
        assert case.get("warns", "") in "".join(outcome.notes)
        assert "value" not in case or outcome.json["value"] == pytest.approx(
            case["value"], rel=1e-12, abs=1e-6
        )
        assert "at_least" not in case or outcome.json["value"] >= case["at_least"]
