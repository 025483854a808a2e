"""People's files from end to end: right values, the flags of loading, and unused data."""

import json
import warnings
from pathlib import Path

import pytest
from formats.workbooks import LEGS, workbook

from tsp4d_core import (
    InputWarning,
    Study,
    evaluate,
    load,
    load_result,
    run_study,
    solve,
)
from tsp4d_plugins import Cost

CASES = Path(__file__).parents[1] / "cases" / "files"
TRIP = Path(__file__).parents[2] / "examples" / "trip"
GERMAN = "from,to,cost,Fahrzeit\nŁódź,B,1,3\nB,Łódź,2,4".encode("cp1250")
SPARE = "from,to,cost,time,toll,note\nA,B,1,1,5,x\nB,A,2,1,6,y"


@pytest.mark.parametrize(
    "case", json.loads((CASES / "expected.json").read_bytes()), ids=lambda case: case["file"]
)
def test_each_kind_of_file_gives_its_known_value(tsp4d, case):
    solved = tsp4d(
        "solve --preset fast --iterations 3 --json --out r.json",
        CASES / case["file"],
        *case["args"],
    )
    assert solved.json["value"] == pytest.approx(case["value"])
    assert not [note for note in solved.notes if "not used" in note]
    assert tsp4d("verify", CASES / case["file"], "r.json").status == 0


def test_a_result_says_what_was_converted(tsp4d):
    command = ("solve --objective windows --iterations 1", CASES / "minutes-and-clock-a.csv")
    assert "converted time from minutes" in tsp4d(*command).out
    assert tsp4d(*command, "--json").json["problem"]["time_unit"] == "hours"


def test_the_flags_of_loading_work_everywhere_and_verify_repeats_them(tsp4d):
    Path("a.csv").write_bytes(GERMAN)
    flags = "--column time=Fahrzeit --encoding cp1250 --use reader=table"
    solved = tsp4d(f"solve a.csv --objective time --iterations 1 --json --out r.json {flags}")
    assert (solved.json["value"], solved.notes) == (7, [])
    assert tsp4d(f"convert a.csv a.npz {flags}").status == 0
    for command in ("verify a.csv r.json", f"verify a.csv r.json {flags}", "verify a.npz r.json"):
        verified = tsp4d(command)
        assert (verified.status, verified.notes) == (0, [])
    Path("a.cities.csv").write_text("city,b,c\nŁódź,4,1\nB,4,1", encoding="cp1250")
    assert tsp4d(f"sweep a.csv --horizons 8,9 --iterations 1 --no-plot {flags}").status == 0
    assert "hashes differ" in tsp4d(f"verify a.csv r.json {flags}").error()


def test_a_lone_matrix_holds_times_when_time_is_asked_for(tsp4d):
    Path("a.csv").write_text("0,3\n4,0")
    Path("t.csv").write_text("0,5\n6,0")
    command = "solve a.csv --objective time --iterations 1 --json --out r.json"
    for flag, time in (("", 7), ("--matrix time=t.csv", 11)):
        assert tsp4d(f"{command} {flag}").json["travel_time"] == time
        assert tsp4d(f"verify a.csv r.json {flag}").status == 0
    assert "overwrite the input" in tsp4d("convert a.csv t.csv --matrix time=t.csv").error()


def test_one_warning_names_all_that_is_unused(tsp4d):
    rows = [line.split(",") for line in SPARE.split()]
    cities = [["city", "opens", "closes", "x", "y"], ["A", 0, 9, 1, 1], ["B", 0, 9, 2, 2]]
    workbook(Path("a.xlsx"), legs=rows, cities=cities, old=LEGS, hidden=LEGS)
    (warning,) = tsp4d("solve a.xlsx --iterations 1 --json").notes
    for part in ("'toll' (--cap toll=", "'note'", "'old'", "'hidden'"):
        assert part in warning
    assert not any(used in warning for used in ("'x'", "'opens'"))
    (warning,) = tsp4d("solve a.xlsx --iterations 1 --json --cap toll=99").notes
    assert "toll" not in warning
    assert "'old'" in tsp4d("convert a.xlsx a.json").notes[0]


def test_the_example_draws_no_warning(tsp4d):
    assert tsp4d("solve --iterations 1 --json", TRIP / "trip.xlsx").notes == []
    assert (
        tsp4d("solve --iterations 1 --json --cities", TRIP / "cities.csv", TRIP / "legs.csv").notes
        == []
    )


class ReadsTolls(Cost):
    def check(self, instance, objective):
        assert instance.leg_arrays()["toll"].min() == 5


def test_an_attribute_that_a_plugin_reads_is_used_for_that_run_alone(tmp_path):
    (tmp_path / "a.csv").write_text(SPARE.replace("note", "note (optional)"))
    instance = load(tmp_path / "a.csv")
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        solve(instance, objective=ReadsTolls(), iterations=1)
    with pytest.warns(InputWarning, match=r"not used: column 'toll' \([^;]*$"):
        evaluate(instance, ["A", "B"])


def test_a_study_takes_the_keys_of_loading_and_warns_once(tmp_path, capfd):
    (tmp_path / "a.csv").write_text(SPARE.replace("time", "Fahrzeit"))
    (tmp_path / "b.csv").write_text("0,3\n4,0")
    instances = ["a.csv", {"path": "b.csv", "column": {}}]
    options = {"objective": "time", "column": {"time": "Fahrzeit"}, "budget": {"iterations": 1}}
    with pytest.warns(InputWarning) as caught:
        status = run_study(
            Study(instances, seeds=2, folder=tmp_path, **options), tmp_path / "out", report=False
        )
    assert (status.made, status.failed, len(caught)) == (4, 0, 1)
    assert "'toll'" in str(caught[0].message)
    assert "not used" not in capfd.readouterr().err
    with pytest.warns(InputWarning, match="'toll'"):
        resumed = run_study(
            Study(instances, seeds=2, folder=tmp_path, **options), tmp_path / "out", report=False
        )
    assert resumed.made == 0


def test_an_old_result_is_checked_with_the_daily_hours_that_it_had(tsp4d):
    Path("t.csv").write_text("from,to,cost,time (h)\nA,B,1,60\nB,A,1,1\n")
    Path("t.cities.csv").write_text("city,opens,closes\nA,,\nB,33:00,37:00\n")
    plan = [{"city": "A"}, {"city": "B"}]
    problem = {"hash": load("t.csv").digest_of_numbers, "windows": True, "daily": True}
    old = {"objective": "cost", "status": "feasible", "value": 2, "plan": plan, "problem": problem}
    Path("old.json").write_text(json.dumps(old))
    ran = tsp4d("verify t.csv old.json")
    assert ran.status == 0
    assert "misread hours from 24:00 on" in ran.notes[-1]
    assert tsp4d("evaluate t.csv old.json --daily").status == 3


def test_verify_says_that_an_old_result_may_rest_on_a_misreading(tsp4d):
    files = CASES / "duration-title-a.csv", CASES / "duration-title-a.result.json"
    assert load_result(files[1]).value > 180
    assert "a release that misread" in tsp4d("verify", *files).error()
