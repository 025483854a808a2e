import csv
import json
from pathlib import Path

import pytest

from tsp4d_core import front, save
from tsp4d_core.formats import load_front

QUICK = "--use front=two-phase:sums=4,patience=2,probes=0"


def test_a_front_is_printed_saved_drawn_and_verified(tsp4d):
    shown = tsp4d(f"front road-8-s1 {QUICK} --points 40 --out front.json --plot front.svg")
    assert shown.status == 0
    for words in ("least cost", "least time", "knee", "Legs by", "Thinned", "--full"):
        assert words in shown.out
    assert "knee" in Path("front.svg").read_text()
    saved = json.loads(Path("front.json").read_text())
    head = {"format": "tsp4d-front", "version": 1, "axes": ["cost", "time"], "complete": False}
    assert saved.items() >= head.items()
    values = [point["values"] for point in saved["points"]]
    assert values == sorted(values) == load_front("front.json").values.tolist()
    for point in saved["points"]:
        assert point["values"][1] == pytest.approx(sum(stop["time"] for stop in point["plan"]))
    assert "40 points" in tsp4d("verify road-8-s1 front.json").out
    assert "hashes differ" in tsp4d("verify road-8-s2 front.json").error()


def test_any_point_becomes_an_ordinary_result(tsp4d):
    rules = "paper-6-s1-capped --axes co2,time --change-cost 5 --open"
    tsp4d(f"front {rules} {QUICK} --out front.json")
    points = load_front("front.json").points
    for name, point in (("first", points[0]), ("2", points[1]), ("last", points[-1])):
        assert tsp4d(f"pick front.json {name}").json["value"] == point.values[1]
    tsp4d("pick front.json knee --out plan.json")
    assert "The plan holds" in tsp4d("verify paper-6-s1-capped plan.json").out
    assert f"from 1 to {len(points)}" in tsp4d("pick front.json 0").error()
    assert "'tsp4d-front' is needed" in tsp4d("pick plan.json").error()
    again = tsp4d(f"front {rules} --warm-start front.json --iterations 1 --json").json
    assert len(again["points"]) >= len(points) - 1


def test_exact_says_what_it_has_proven(tsp4d):
    assert "the front is complete" in tsp4d("front paper-4-s1 --preset exact --out f.csv").out
    rows = list(csv.DictReader(Path("f.csv").read_text().splitlines()))
    assert {row["proven"] for row in rows} == {"True"}
    cut = "front paper-6-s1 --preset exact --use front=two-phase:sums=2,levels=0 --iterations 6"
    assert "the front is proven for cost" in tsp4d(cut).out
    none = tsp4d("front paper-4-s1 --preset exact --cap cost=1 --json")
    assert (none.status, none.json["points"], none.json["complete"]) == (3, [], True)
    assert "cost at most 1" in none.notes[0]


@pytest.fixture(scope="module")
def true_front(tmp_path_factory):
    found = front("paper-5-s1", front=QUICK.partition("=")[2], points=6, iterations=3)
    return save(found, tmp_path_factory.mktemp("front") / "front.json")[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda points: points[1]["values"].__setitem__(1, 1.0), "point 2: time is reported as"),
        (lambda points: points[2]["plan"].pop(), "point 3: the plan leaves out"),
        (lambda points: points[0]["plan"][1].update(stay=2), "each stay must be its least"),
        (lambda points: points.reverse(), "not sorted by cost"),
        (lambda points: points.append(points[-1]), "one is no better on either axis"),
        (lambda points: points[0].update(values=[1]), r"points[0].values"),
        (lambda points: points.clear(), "no points"),
    ],
)
def test_verify_finds_the_faulty_point(tsp4d, true_front, change, cause):
    document = json.loads(true_front.read_text())
    change(document["points"])
    bare = {key: document[key] for key in ("format", "version", "axes", "points")}
    Path("front.json").write_text(json.dumps(bare))
    assert cause in tsp4d("verify paper-5-s1 front.json").error()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--axes cost,tiem", "unknown axis 'tiem'; did you mean 'time'?"),
        ("--axes cost,cost", "'cost' is repeated"),
        ("--axes cost", "two names"),
        ("--points 1", "points must be a whole number from 2 up"),
        ("--objective profit", "objective 'profit' does not apply"),
        ("--axes profit,time --objective cost", "measures no profit"),
        ("--use front=two-phase:sum=3", "did you mean 'sums'"),
        ("--out front.png", "the extension"),
    ],
)
def test_bad_input_names_its_cause(tsp4d, options, cause):
    assert cause in tsp4d(f"front paper-5-s1 {options}").error()


def test_solve_has_no_use_for_the_role(tsp4d):
    assert "does not apply" in tsp4d("solve paper-5-s1 --use front=two-phase").error()


def test_ctrl_c_keeps_the_front_so_far(tsp4d, plugin):
    search = plugin("os.kill(os.getpid(), signal.SIGINT)")
    stopped = tsp4d("front paper-9-s1 --preset mmas --out front.json --local-search", search)
    assert stopped.status == 130
    assert stopped.notes == ["Interrupted: this is the front so far."]
    assert load_front("front.json").stopped_by == "interrupt"
    assert tsp4d("verify paper-9-s1 front.json").status == 0


def test_a_picked_point_counts_the_nights_when_cost_is_on_neither_axis(tsp4d):
    name = "paper-5-s1-capped-random"
    options = "--axes co2,time_sd --night-cost 50 --iterations 1"
    assert tsp4d(f"front {name} {options} --out front.json").status == 0
    picked = tsp4d("pick front.json first").json
    assert picked["value"] == pytest.approx(picked["travel_cost"] + 50)
    assert tsp4d("pick front.json first --out point.json").status == 0
    assert tsp4d(f"verify {name} point.json").status == 0
