"""What release 2.0 stored opens whole: timetables, calendars, the new rules and itineraries.

The two stores are from archives of `study export`, since those hold no paths of a machine.
"""

import shutil
from datetime import datetime
from pathlib import Path

import pytest
from promises.test_release_1_1 import saves_as_before, values_in

from tsp4d_core import evaluate, load, load_result, load_runs, run_study, solve, verify
from tsp4d_core.fronts import load_front

pytestmark = pytest.mark.filterwarnings("ignore::tsp4d_core.InputWarning")

RULES = {"workday": "8:00-18:00", "own": "car", "night_cost": 20}
# Three trains, and a night in C, as the train home leaves at 10:00. C stands for its group.
BEST_COST = 10 + 12 + 14 + 20
BEST_STOPS = [("A", "T1", 8.5), ("B", "T3", 16), ("C", "T5", 24 + 10)]


@pytest.fixture
def stored(tmp_path):
    """A copy, since opening a store may migrate it."""
    return Path(shutil.copytree(Path(__file__).parent / "releases" / "2.0", tmp_path / "stored"))


def stops_of(result):
    return [(stop.city, stop.route, stop.details["leaves"]) for stop in result.plan]


@pytest.mark.parametrize("extension", ["json", "npz", "csv", "xlsx"])
def test_an_instance_keeps_its_timetable_calendar_and_rules(stored, extension):
    week = load(stored / f"week.{extension}")
    assert (week.begin, week.horizon) == (datetime(2027, 3, 1, 8), 2 * 24 + 18)
    assert sorted(week.departures.times) == [8.5, 10, 10, 12, 16, 16]
    assert week.city_texts["after"] == ("", "", "B", "B")
    assert week.city_texts["one_of"] == ("", "", "shop", "shop")
    result = evaluate(week, ["A", "B", "C"], **RULES)
    assert (result.value, stops_of(result)) == (BEST_COST, BEST_STOPS)


def test_a_result_under_the_new_rules_opens_whole_and_still_verifies(stored):
    result = load_result(stored / "week-result.json")
    assert (stops_of(result), result.skipped) == (BEST_STOPS, ("D",))
    assert verify(stored / "week.json", result).value == result.value == BEST_COST
    assert saves_as_before(result, stored / "week-result.json")


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_an_itinerary_is_still_a_plan(stored, extension):
    result = evaluate(stored / "week.json", stored / f"plan.{extension}", **RULES)
    assert (result.value, stops_of(result)) == (BEST_COST, BEST_STOPS)


def test_a_front_with_nights_opens_whole_and_still_verifies(stored):
    front = load_front(stored / "front.json")
    assert (front.values.tolist(), front.complete) == ([[52, 4.5], [84, 3.5]], True)
    verify(stored / "week.json", front)
    assert saves_as_before(front, stored / "front.json")


@pytest.mark.parametrize(("name", "count"), [("exported", 4), ("tuned", 2)])
def test_a_store_opens_whole_and_can_be_run_again(stored, name, count):
    folder = stored / name
    then = values_in(folder / "study.sqlite")
    assert len(then) == count
    assert sorted(run.value for run in load_runs(folder)) == then
    status = run_study(folder / "study.toml", folder, jobs=1, report=False)
    assert (status.failed, status.left) == (0, 0)


def test_the_choice_of_a_tuning_still_solves(stored):
    result = solve("road-6-s5", config=stored / "tuned" / "best.toml")
    assert (result.status, result.tours) == ("feasible", 30)
