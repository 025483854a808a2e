"""Clock times in and out, the timeline, and what is said when the hours cannot be kept."""

import csv
import itertools
import json
import shlex
import shutil

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from support import ROOT
from tsp4d_core import InputError, Instance, evaluate, load, plot_result, save, solve
from tsp4d_core.cli import main
from tsp4d_core.display import clock_time
from tsp4d_core.formats.time_text import read_time
from tsp4d_core.solving.feasibility import why_no_plan
from tsp4d_plugins import Cost, RandomTimes

LEGS = "from,to,cost,time\nH,A,1,0:30\nA,B,1,1:15\nB,H,1,2:00\nA,H,50,9:00\n"
CITIES = "city,hours,stay\nH,8:00-18:00,0:00\nA,9:00-12:00,2:00\nB,10:30-12:00,1:00\n"


@pytest.fixture
def trip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trip.csv").write_text(LEGS)
    (tmp_path / "trip.cities.csv").write_text(CITIES)
    return "trip.csv"


@pytest.mark.parametrize(
    ("hours", "text"), [(0, "day 1, 00:00"), (34.5, "day 2, 10:30"), (23.9999, "day 2, 00:00")]
)
def test_the_first_day_is_day_one(hours, text):
    assert clock_time(hours) == text


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("18.5", 18.5),
        ("18:30", 18.5),
        ("6:30 PM", 18.5),
        ("day 2, 10:30", 34.5),
        ("Day 2 10:30", 34.5),
        ("day 5", 120),
        ("2h30", 2.5),
        ("90 min", 1.5),
        ("3 days", 72),
    ],
)
def test_a_horizon_may_be_a_time(trip, text, hours):
    assert read_time("--horizon", text, load(trip)) == hours


@pytest.mark.parametrize("text", ["soon", "day 0, 10:00", "day 2, 25:00", "day 2, 10", "5 km", ""])
def test_a_horizon_that_is_no_time_is_refused(trip, text):
    with pytest.raises(InputError, match=r"--horizon: (expected a number, or a time|.*on day 1)"):
        read_time("--horizon", text, load(trip))


def test_a_horizon_is_converted_to_the_files_unit(tmp_path):
    (tmp_path / "t.csv").write_text("from,to,cost,time (min)\nH,A,1,30\nA,H,1,45\n")
    assert read_time("--horizon", "2:00", load(tmp_path / "t.csv")) == 120
    assert read_time("--horizon", "2:00", load("paper-5-s1")) == 2


@pytest.mark.parametrize(("unit", "hour"), [("h", 1), ("min", 60), ("days", 1 / 24)])
def test_daily_hours_repeat_after_one_day_in_any_unit(tmp_path, unit, hour):
    legs, cities = tmp_path / "t.csv", tmp_path / "t.cities.csv"
    legs.write_text(f"from,to,cost,time ({unit})\nH,A,1,{12 * hour}\nA,H,1,{3 * hour}\n")
    cities.write_text(f"city,opens ({unit}),closes ({unit})\nH,,\nA,{6 * hour},{9 * hour}\n")
    result = evaluate(legs, "HA", objective="makespan", windows=True, daily=True)
    assert result.value == pytest.approx((24 + 6 + 3) * hour)


def test_every_option_of_time_takes_a_time(trip, capfd):
    assert main(shlex.split("convert trip.csv t.json --horizon 'day 2, 18:00'")) == 0
    assert load("t.json").horizon == 42
    assert evaluate(trip, "HAB", change_time="15 min").problem["change_time"] == 0.25
    sweep = "sweep trip.csv --objective cost --windows --daily --preset paper --iterations 1 --json"
    for horizons in ("--horizons '18:00,day 2, 18:00'", "--from 18:00 --to 42:00 --steps 2"):
        capfd.readouterr()
        assert main(shlex.split(f"{sweep} {horizons}")) == 0
        runs = json.loads(capfd.readouterr().out)["runs"]
        assert [(run["horizon"], run["value"]) for run in runs] == [(18, None), (42, 3)]


def test_the_timeline_shows_the_hours_that_were_in_force(trip):
    result = evaluate(trip, "HAB", windows=True, ignore="opens", horizon=9)
    drawn = (bars for axes in plot_result(trip, result).axes for bars in axes.collections)
    hours = next(bars for bars in drawn if bars.get_label() == "open")
    assert [path.vertices[0, 0] for path in hours.get_paths()] == [0, 0, 0]


def test_the_itinerary_shows_the_clock(trip, capfd):
    words = "solve trip.csv --windows --daily --horizon 'day 2, 18:00' --iterations 3 --out p.xlsx"
    assert main(shlex.split(words)) == 0
    shown = " ".join(capfd.readouterr().out.split())
    # B is reached at 12:15, after closing, so its visit waits for the next morning.
    assert "3 B day 1, 12:15 day 2, 10:30 day 2, 11:30 1:00 1" in shown
    assert "horizon day 2, 18:00" in shown
    assert "Ends day 2, 13:30" in shown
    header, *rows = (
        CalamineWorkbook.from_path("p.xlsx")
        .get_sheet_by_name("itinerary", load_merged_cells=False)
        .to_python()
    )
    last = dict(zip(header, rows[-1], strict=True))
    assert (last["city"], last["departure"], last["visit_ends"]) == ("B", 35.5, "day 2, 11:30")


def test_a_workbook_and_a_csv_file_hold_the_same_itinerary(tmp_path):
    result = solve("paper-5-s1", open=True, objective="cost", iterations=2)
    save(result, tmp_path / "p.csv"), save(result, tmp_path / "p.xlsx")
    written = list(csv.reader((tmp_path / "p.csv").read_text("utf-8-sig").splitlines()))
    sheet = (
        CalamineWorkbook.from_path(tmp_path / "p.xlsx")
        .get_sheet_by_index(0, load_merged_cells=False)
        .to_python()
    )
    for cell, text in zip(*map(itertools.chain.from_iterable, (sheet, written)), strict=True):
        assert cell == (text if isinstance(cell, str) else pytest.approx(float(text), abs=0.005))


def test_the_timeline_has_the_plans_times(trip):
    result = evaluate(trip, ["H", "A", "B"], windows=True, daily=True)
    axes = next(
        one for one in plot_result(trip, result).axes if one.get_title("left") == "Timeline"
    )
    spans = {
        bars.get_label(): [tuple(path.vertices[:2, 0]) for path in bars.get_paths()]
        for bars in axes.collections
    }
    assert spans["stay"] == [(8, 8), (9, 11), (34.5, 35.5)]
    assert spans["travel"] == [(8, 8.5), (11, 12.25), (35.5, 37.5)]
    assert spans["waiting"] == [(0, 8), (8.5, 9), (12.25, 34.5)]
    assert {(10.5, 12), (34.5, 36)} <= set(spans["open"])


def towns(times, horizon=None, **columns):
    names = list("HABCDE"[: len(times)])
    return Instance(times, times, cities=names, horizon=horizon, city_attributes=columns)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"closes": [9, 9, 1], "stay": [0, 0, 3]}, "'B' is never open for as long as its least"),
        ({"closes": [9, 1, 9]}, "'A' closes too early: the trip cannot reach it from 'H' before 2"),
        ({"closes": [9, 3, 3]}, "the hours of 'A' and 'B' conflict"),
        ({"opens": [0, 0, 19]}, "'B' cannot be visited within the horizon of 20"),
    ],
)
@pytest.mark.parametrize("preset", ["paper", "exact"])
def test_conflicting_hours_are_named(columns, words, preset):
    result = solve(towns(np.full((3, 3), 2.0), 20, **columns), windows=True, preset=preset)
    assert result.status == "infeasible"
    assert words in result.message


def has_plan(times, opens, closes, stays, horizon):
    def is_in_time(order):
        clock = 0.0
        for city, following in itertools.pairwise([0, *order, 0]):
            clock = max(clock, opens[city]) + stays[city]
            if clock > closes[city]:
                return False
            clock += times[city, following]
        return clock <= horizon

    return any(map(is_in_time, itertools.permutations(range(1, len(times)))))


def test_no_conflict_is_claimed_where_a_plan_exists():
    rng, claims = np.random.default_rng(1), 0
    for _ in range(300):
        # Times that break the triangle inequality, with many ties.
        times, stays = rng.integers(0, 9, (5, 5)) * 1.0, rng.integers(0, 3, 5) * 1.0
        opens = rng.integers(0, 12, 5) * (np.arange(5) > 0) * 1.0
        closes = opens + rng.integers(1, 12, 5)
        posed = towns(times, 24, opens=opens, closes=closes, stay=stays).posed(windows=True)
        if why_no_plan(posed, Cost(), after_search=True) is not None:
            claims += 1
            assert not has_plan(times, opens, closes, stays, 24)
    assert claims > 30


def test_stays_may_pass_the_horizon_where_uncertain_travel_counts_as_negative():
    ones, stays = np.ones((2, 2)), {"stay": [3.0, 3.0]}
    data = Instance(ones, ones, horizon=5, leg_attributes={"time_sd": 9 * ones})
    data, bold = data.replace(city_attributes=stays), RandomTimes(confidence=0.1)
    assert evaluate(data, [0, 1], objective=bold).status == "feasible"
    assert why_no_plan(data, bold, after_search=True) is None


def test_the_advice_is_a_command_that_runs(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    words = ["solve", "paper-6-s1", "--horizon", "1", "--iterations", "2", "--preset"]
    assert main([*words, "fast"]) == 3
    assert "or --preset exact without --iterations, which" in capfd.readouterr().err
    (tmp_path / "own.py").write_text(
        "from tsp4d_plugins import Profit\n"
        "class Own(Profit):\n"
        "    def evaluate(self, *given): return super().evaluate(*given)\n"
    )
    assert main([*words, "fast", "--objective", "own.py:Own"]) == 3
    assert "exact" not in capfd.readouterr().err


def test_the_publishers_week_runs_as_its_readme_says(tmp_path, monkeypatch, capfd):
    shutil.copytree(ROOT / "examples" / "publisher", tmp_path / "examples" / "publisher")
    monkeypatch.chdir(tmp_path)
    lines = (tmp_path / "examples" / "publisher" / "README.md").read_text().splitlines()
    command = next(line for line in lines if line.startswith("tsp4d "))
    assert main([*shlex.split(command)[1:], "--iterations", "1"]) == 0
    shown = capfd.readouterr()
    assert "warning" not in shown.err
    assert all(word in shown.out for word in ("Wed 13:00", "ICE", "Nights", "Fri 2027-03-05"))
