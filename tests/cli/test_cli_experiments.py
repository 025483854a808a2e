import csv
import itertools
import json
from pathlib import Path

import pytest

from tsp4d_core import InputError, Interrupted, load, solve
from tsp4d_core.experiments import sweep

TRIANGLE = Path(__file__).parents[1] / "cases" / "stay-triangle.json"


def table(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_sweep_gives_the_known_values(tsp4d):
    ran = tsp4d("sweep --horizons 21,3,2.9,100 --json --out s.csv", TRIANGLE)
    values = {(run["horizon"], run["spend_all"]): run["value"] for run in ran.json["runs"]}
    known = {(2.9, False): None, (3, False): -30, (21, True): 6, (100, False): 18}
    assert {key: values[key] for key in known} == pytest.approx(known)
    assert values[100, True] == pytest.approx(-2390.333, abs=1e-3)
    assert [row["value"] for row in table("s.csv")] == [str(v or "") for v in values.values()]
    assert not list(Path().glob("*.png"))


def test_the_default_sweep_is_plotted_and_shows_the_rules_parting(tsp4d):
    ran = tsp4d("sweep paper-5-s1 --out s.json")
    assert (ran.status, ran.notes) == (0, ["Wrote paper-5-s1-sweep.png"])
    assert Path("paper-5-s1-sweep.png").read_bytes().startswith(b"\x89PNG")
    runs = json.loads(Path("s.json").read_text())["runs"]
    assert runs[0]["horizon"] < load("paper-5-s1").horizon < runs[-1]["horizon"]
    assert runs[-1]["value"] < runs[-2]["value"] - 1
    assert f"{runs[-1]['value']:.2f}" in ran.out


def test_even_a_weak_search_gives_a_curve_that_never_falls():
    points = sweep("paper-8-s1", first=150, last=500, steps=8, preset="paper", tours=20).points
    assert [point.horizon for point in points] == list(range(150, 501, 50))
    assert all(a.at_most.value <= b.at_most.value for a, b in itertools.pairwise(points))
    assert all(point.spend_all.value <= point.at_most.value for point in points)


def test_a_sweep_needs_no_horizon_in_the_data():
    points = sweep(load(TRIANGLE).replace(horizon=None), steps=2).points
    assert points[0].at_most.value < points[1].at_most.value == pytest.approx(18)


def test_a_sweep_with_no_plan_ends_with_3(tsp4d):
    ran = tsp4d("sweep --horizons 1,2 --plot p.svg", TRIANGLE)
    assert ran.status == 3
    assert "No plan was found" in Path("p.svg").read_text(encoding="utf-8")


def test_ctrl_c_keeps_the_finished_horizons():
    def interrupt_third(done, *_):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        sweep(TRIANGLE, [5, 6, 7], progress=interrupt_third)
    assert [point.horizon for point in caught.value.result.points] == [5, 6]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--horizons 1,x", "--horizons"),
        ("--horizons 5,nan", "horizon"),
        ("--horizons 5 --steps 3", "not both"),
        ("--from 9 --to 3", "above"),
        ("--steps 1", "steps"),
        ("--steps 99999999999", "steps"),
        ("--plot p.png --no-plot", "--no-plot"),
    ],
)
def test_a_bad_sweep_is_one_line(tsp4d, words, cause):
    assert cause in tsp4d(f"sweep {words}").error()


def test_a_sweep_refuses_a_rule_of_the_callers():
    with pytest.raises(InputError, match="itself"):
        sweep(TRIANGLE, [5], spend_all=True)


def test_the_paper_is_rerun_beside_the_optima(tsp4d):
    assert tsp4d("paper --quick --out a/b").status == 0
    tables = {path.stem: table(path) for path in Path("a/b").glob("*.csv")}
    assert set(tables) == {"three_cities", "ten_cities", "sizes", "dimensions", "figure_5"}
    for row in itertools.chain(*tables.values()):
        assert row["exact_status"] == "optimal"
        if row["best_value"]:
            lead = float(row["best_value"]) - float(row["exact_value"])
            assert lead * (1 if "profit" in row["model"] else -1) <= 1e-3
    ten = tables["ten_cities"][-1]
    assert float(ten["exact_value"]) == pytest.approx(3099.564, abs=1e-3)
    hybrid = solve("paper-10-s1", iterations=5).value
    assert float(ten["best_gap"]) == pytest.approx((3099.564 - hybrid) / (3327 - 3099.564), 1e-4)
    costs = [float(row["exact_value"]) for row in tables["dimensions"] if "cost" in row["model"]]
    assert costs[0] < min(costs[1:3]) <= max(costs[1:3]) < costs[3]
    page = Path("a/b/report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == len(list(Path("a/b").glob("*.pdf"))) == 4
    assert "3,099.56" in page


@pytest.mark.parametrize(
    ("command", "name"), [("paper --out .", "sizes.pdf"), ("sweep", "paper-10-s1-sweep.png")]
)
def test_a_file_that_the_user_did_not_name_is_never_replaced(tsp4d, command, name):
    Path(name).write_text("mine")
    assert name in tsp4d(command).error()
    assert [(file.name, file.read_text()) for file in Path().iterdir()] == [(name, "mine")]


def test_the_papers_folder_is_checked_first(tsp4d):
    Path("taken").touch()
    assert "taken" in tsp4d("paper --out taken").error()


@pytest.mark.parametrize("flags", ["", "--horizons 5"])
def test_ctrl_c_before_the_first_horizon_writes_nothing(tsp4d, monkeypatch, flags):
    def interrupted(*_, **__):
        raise Interrupted("the result of one run")

    monkeypatch.setattr("tsp4d_core.experiments.horizons.solve", interrupted)
    ran = tsp4d(f"sweep --out s.csv {flags}")
    assert (ran.status, ran.out, list(Path().iterdir())) == (130, "", [])
