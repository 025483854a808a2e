"""What the traveller is handed, and reading it back after an edit."""

import csv
import json
from datetime import datetime

import icalendar
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from tsp4d_core import InputError, evaluate, load, save
from tsp4d_core.formats.plans import PlannedStop, read_plan_file

ODD = '=B; "x", y'
LEGS = """from,to,route,vehicle,departs,arrives,time,cost
Home,Aachen,ICE 1,train,08:13,09:40,,20
Home,Aachen,ICE 3,train,10:13,11:40,,20
Home,Aachen,road,car,,,2:00,30
Aachen,B,RE 5,train,16:00,17:00,,10
Aachen,B,road,car,,,1:00,15
B,Home,IC 7,train,12:00,14:00,,25.1267
Home,B,road,car,,,2:00,30
B,Aachen,road,car,,,1:00,15
Aachen,Home,road,car,,,2:00,30
Aachen,Home,ICE 1,train,18:00,19:30,,20
"""
CITIES = """city,lat,lon,hours,optional,min_stay
Home,50.1,8.7,,no,0:00
Aachen,50.8,6.1,10:00-18:00,no,0.9702981366967847 h
B,51.2,6.8,9:00-12:00,yes,1:30
"""
STAYS = [0, 0.9702981366967847, 1.5]
TRAINS = [("ICE 1", "train"), ("RE 5", "train"), ("IC 7", "train")]


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    folder = tmp_path_factory.mktemp("week")
    for name, text in (("week.csv", LEGS), ("week.cities.csv", CITIES)):
        with (folder / name).open("w", newline="") as file:
            rows = csv.reader(text.splitlines())
            csv.writer(file).writerows(
                [ODD if cell == "B" else cell for cell in row] for row in rows
            )
    instance = load(folder / "week.csv", begin="2027-03-01 07:30")
    options = {"objective": "cost", "horizon": "day 3, 18:00", "night_cost": 80}
    return instance, evaluate(instance, instance.cities, legs=TRAINS, stays=STAYS, **options)


def sheets(path):
    book = CalamineWorkbook.from_path(path)
    return [
        book.get_sheet_by_name(name, load_merged_cells=False).to_python()
        for name in book.sheet_names
    ]


def saved_rows(week, path):
    save(week[1], path, week[0])
    header, *rows = sheets(path)[0]
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_the_workbook_has_dates_trains_nights_and_rounded_numbers(week, tmp_path):
    rows = saved_rows(week, tmp_path / "plan.xlsx")
    assert list(rows[1].values())[:13] == [
        *(2, "Aachen", "Mon 2027-03-01 10:00", "Mon 2027-03-01 10:58", 0.97, ""),
        *(ODD, "RE 5", "train", "Mon 2027-03-01 16:00", "Mon 2027-03-01 17:00", 10, 1),
    ]
    assert (rows[2]["visit_begins"], rows[2]["nights"]) == ("Tue 2027-03-02 09:00", 1)
    numbers = [cell for row in rows for cell in row.values() if isinstance(cell, float)]
    assert numbers == [round(cell, 2) for cell in numbers]
    summary = sheets(tmp_path / "plan.xlsx")[1]
    assert ["trip ends", "Tue 2027-03-02 14:00"] in summary
    assert ["value", 135.127] in summary


def test_the_calendar_has_each_visit_and_leg_in_local_time(week, tmp_path):
    (path,) = save(week[1], tmp_path / "plan.ics")
    events = icalendar.Calendar.from_ical(path.read_bytes()).events
    assert [str(event["summary"]) for event in events] == [
        *("Home → Aachen (train, ICE 1)", "Visit: Aachen", f"Aachen → {ODD} (train, RE 5)"),
        *(f"Visit: {ODD}", f"{ODD} → Home (train, IC 7)"),
    ]
    assert events[0].start == datetime(2027, 3, 1, 8, 13)
    assert events[3].end == datetime(2027, 3, 2, 10, 30)
    assert len({event["uid"] for event in events}) == 5


def test_the_map_has_longitude_first(week, tmp_path):
    (path,) = save(week[1], tmp_path / "plan.geojson", week[0])
    *points, first, _, _ = json.loads(path.read_text())["features"]
    assert [point["properties"]["name"] for point in points] == ["Home", "Aachen", ODD]
    assert first["geometry"] == {"type": "LineString", "coordinates": [[8.7, 50.1], [6.1, 50.8]]}
    assert first["properties"]["leg_leaves"] == "Mon 2027-03-01 08:13"


@pytest.mark.parametrize(("name", "cause"), [("p.ics", "--begin"), ("p.geojson", "latitude")])
def test_a_plan_with_no_date_or_no_places_is_refused(tmp_path, name, cause):
    instance = load("road-5-s1")
    with pytest.raises(InputError, match=cause):
        save(evaluate(instance, range(5), objective="cost"), tmp_path / name, instance)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv", "plan.tsv", "plan.json"])
def test_an_unedited_plan_comes_back_with_every_digit(week, tmp_path, name):
    instance, result = week
    stops = read_plan_file(save(result, tmp_path / name, instance)[0], instance)
    assert stops == [PlannedStop(s.city, s.stay, s.route, s.vehicle) for s in result.plan]


@pytest.mark.parametrize(
    ("cities", "numbers"), [("HAB", "1 3 2"), (["7", "2", "1"], "7 1 2"), ("012", "1 3 2")]
)
def test_a_tour_has_the_cities_own_numbers_or_else_their_places(tmp_path, cities, numbers):
    instance = load("road-3-s1").replace(cities=list(cities))
    result = evaluate(instance, [0, 2, 1], objective="cost")
    (path,) = save(result, tmp_path / "plan.tour", instance)
    assert f"TOUR_SECTION {numbers} -1" in " ".join(path.read_text().split())
    assert read_plan_file(path, instance) == [PlannedStop(stop.city) for stop in result.plan]


def read_edited(week, rows, path):
    with xlsxwriter.Workbook(path, {"strings_to_formulas": False}) as book:
        sheet = book.add_worksheet("itinerary")
        for at, cells in enumerate([rows[0], *(map(row.get, rows[0]) for row in rows)]):
            sheet.write_row(at, 0, list(cells))
    return read_plan_file(path, week[0])


def test_moved_rows_leave_their_stale_legs_and_times_behind(week, tmp_path):
    home, aachen, odd = saved_rows(week, path := tmp_path / "plan.xlsx")
    assert read_edited(week, [home, odd, {}, aachen, {"city": "home"}], path) == [
        PlannedStop("Home", 0),
        PlannedStop(ODD, 1.5),
        PlannedStop("Aachen", STAYS[1], None, "train"),
    ]


def test_a_changed_cell_holds_and_a_blank_one_is_left_open(week, tmp_path):
    home, aachen, odd = saved_rows(week, path := tmp_path / "plan.xlsx")
    rows = [home | {"vehicle": "Car"}, aachen | {"stay": "1:15", "route": ""}, odd | {"stay": ""}]
    assert read_edited(week, rows, path) == [
        PlannedStop("Home", 0, None, "car"),
        PlannedStop("Aachen", 1.25, None, "train"),
        PlannedStop(ODD, None, "IC 7", "train"),
    ]
    assert read_edited(week, [home, aachen, {}, {"city": ODD}], path)[2] == PlannedStop(ODD)
    with pytest.raises(InputError, match=r"plan\.xlsx.*row 3.*long"):
        read_edited(week, [home, aachen | {"stay": "long"}], path)


def test_the_week_can_be_kept_to_a_vehicle_that_has_no_departures(week):
    result = evaluate(week[0], ["Home", "Aachen"], objective="cost", vehicle="car")
    assert (result.value, result.plan[0].details["leaves"]) == (60, 7.5)


def test_a_train_of_another_leg_is_not_dropped_and_a_stay_may_have_a_unit(week, tmp_path):
    home, aachen, odd = saved_rows(week, path := tmp_path / "plan.xlsx")
    stops = read_edited(week, [home | {"route": "IC 7"}, aachen, odd | {"stay": "100 min"}], path)
    assert stops[0].route == "IC 7"
    assert [stop.stay for stop in stops] == [0, STAYS[1], pytest.approx(100 / 60)]
