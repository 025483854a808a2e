"""Days, dates, weekly hours and timetables."""

import datetime
import json

import pytest
from formats.test_meanings import FORMATS, converted, with_cities
from formats.workbooks import workbook

from tsp4d_core import InputError, evaluate, load
from tsp4d_core.formats.time_text import read_time
from tsp4d_core.rules import given_spells

pytestmark = [
    pytest.mark.filterwarnings("error::tsp4d_core.InputWarning"),
    pytest.mark.filterwarnings("ignore:all times are in hours"),
]

MONDAY = "2027-03-01 07:30"
TRAINS = """from,to,route,vehicle,cost,departs,arrives,time
A,B,ICE 1,train,9,6:13,7:33,
A,B,ICE 3,train,9,23:10,0:30,
A,B,RE 5,train,9,7:00,9:00,2:00
B,A,ICE 2,train,9,Tue 8:00,9:20,
B,A,ICE 4,train,9,2027-03-03 8:00,,1:20
B,A,road,car,20,,,3:00
"""


@pytest.mark.parametrize(
    ("cities", "spell", "kind"),
    [
        ("opens,closes\nB,9,17", (9, 17), 0),
        ("start,end\nB,9,17", (9, 17), 0),
        ("opens,closes\nB,0930,1700", (9.5, 17), 1),
        ("hours\nB,0930-1700", (9.5, 17), 1),
        ("start,end\nB,10 pm,2 am", (22, 26), 1),
        ("opens,closes\nB,58:00,60:00", (58, 60), 2),
        ("hours\nB,day 3 10:00-12:00", (58, 60), 2),
        ('opens,closes\nB,"Day 3, 10:00",12:00', (58, 60), 2),
        ("day,opens,closes\nB,3,10:00,12:00", (58, 60), 2),
        ("opens,closes\nB,Wed 10:00,Wednesday 12:00", (58, 60), 2),
        ("opens,closes\nB,2027-03-03T10:00,3 March 2027 12:00", (58, 60), 2),
        ("hours\nB,2027-03-03 10:00 - 2027-03-04 12:00", (58, 84), 2),
        ("date,hours\nB,03.03.2027,10-12", (58, 60), 2),
        ("opens,closes\nB,3/2/2027 10:00 AM,3/13/2027", (34, 312), 2),
        ("opens,closes\nB,2027-02-27 10:00,2027-03-01 12:00", (0, 12), 2),
    ],
)
def test_how_a_spell_is_written_says_whether_it_repeats(write, cities, spell, kind):
    legs = "from,to,time (h)\nA,B,1\nB,A,1"
    instance = with_cities(write, f"city,{cities}\nA", legs, begin=MONDAY)
    assert given_spells(instance.city_attributes, 2) == [[spell], []]
    assert (0 if instance.spell_kinds is None else instance.spell_kinds[0, 0]) == kind


def test_dates_of_a_workbook_count_from_the_earliest(tmp_path):
    def at(day, hour):
        return datetime.datetime(2027, 3, day, hour), "yyyy-mm-dd hh:mm"

    cities = [["city", "opens", "closes", "horizon"], ["A", at(17, 9), at(18, 0), at(19, 18)]]
    cities.append(["B", at(16, 8), at(16, 9)])
    legs = [["from", "to", "time"], ["A", "B", 1], ["B", "A", 1]]
    instance = load(workbook(tmp_path / "a.xlsx", legs=legs, cities=cities))
    assert (instance.city_attributes["opens"].tolist(), instance.horizon) == ([33, 8], 90)
    assert instance.city_attributes["closes"].tolist() == [48, 9]
    assert instance.begin == datetime.datetime(2027, 3, 16)


@pytest.mark.parametrize(
    "cities",
    [
        'hours\nB,"Mo-Tu 09:00-13:00,14:00-18:00; Sa 09:00-12:00"',
        'Opening hours\nB,"Mon - Tue 9am-1pm, 2-6pm; Saturday: 9:00-12:00"',
        "days,opens,closes\nB,Mo-Tu,9:00,13:00\nB,Mo-Tu,14:00,18:00\nB,Sat,9:00,12:00",
    ],
)
def test_weekly_hours_are_listed_up_to_the_horizon(write, cities):
    instance = with_cities(write, f"city,{cities}\nA", begin="2027-03-02").posed(horizon=160)
    week = [(9, 13), (14, 18), (105, 108), (153, 157), (158, 162)]
    assert given_spells(instance.city_attributes, 2) == [week, []]


def test_rows_that_differ_only_in_departure_and_route_are_one_option(write):
    instance = load(write("a.csv", TRAINS), begin=MONDAY)
    timetable = instance.departures
    assert instance.cost.shape == (2, 2, 3, 2)
    rides = instance.time.ravel()[timetable.legs] * 60
    names = [instance.routes[route] for route in timetable.routes]
    assert list(zip(names, (timetable.times * 60).round(), rides.round(), strict=True)) == [
        ("ICE 1", 373, 80),
        ("ICE 3", 1390, 80),
        ("RE 5", 420, 120),
        ("ICE 2", 1920, 80),
        ("ICE 4", 3360, 80),
    ]
    assert len(set(timetable.legs)) == 3
    assert instance.posed(horizon=300).departures.times[-1] == 32 + 168
    assert instance.posed(vehicle="car").departures is None
    assert instance.posed(route="ICE 3").departures.times.tolist() == [1390 / 60]


def test_both_ways_invents_no_train(write):
    text = "from,to,vehicle,cost,departs,time\nA,B,train,9,6:00,1:00\nA,B,car,20,,3:00"
    instance = load(write("a.csv", text), both_ways=True)
    assert instance.cost.min(axis=(2, 3))[[0, 1], [1, 0]].tolist() == [9, 20]
    assert instance.departures.times.tolist() == [6]


@pytest.mark.parametrize("extension", FORMATS)
def test_the_calendar_survives_saving_and_another_begin(write, tmp_path, extension):
    cities = "city,hours,horizon\nA,Mo-Fr 08:00-20:00,2027-03-05 18:00\nB,2027-03-03 10:00-12:00,"
    instance = with_cities(write, cities, TRAINS, begin=MONDAY)
    again = converted(instance, tmp_path, extension)
    assert (again.digest, again.begin) == (instance.digest, instance.begin)
    later = with_cities(write, cities, TRAINS, begin="2027-03-02 9:00")
    assert load(tmp_path / f"again.{extension}", begin="2027-03-02 9:00").digest == later.digest


@pytest.mark.parametrize("cells", [',"Sa-Mo,We 8:00"', '"Sat - Mon, Wed",8:00'])
def test_a_departure_on_several_weekdays(write, cells):
    text = f"from,to,time,days,departs\nA,B,1:00,{cells}\nB,A,1:00,daily,"
    assert load(write("a.csv", text), begin=MONDAY).departures.times.tolist() == [8, 56, 128, 152]


def test_hours_that_begin_late_need_a_horizon(write):
    instance = with_cities(write, "city,hours\nA,\nB,Jun-Aug Mo 09:00-13:00", begin=MONDAY)
    with pytest.raises(InputError, match=r"city 'B': .*give --horizon"):
        instance.posed()
    assert given_spells(instance.posed(horizon=2400).city_attributes, 2)[1] == [(2361, 2365)]


def test_a_timetable_in_json_with_plain_numbers(write):
    legs = [{"from": "A", "to": "B", "cost": 1, "time": 2, "departs": at} for at in (30, 5.5)]
    document = {"format": "tsp4d-instance", "legs": [*legs, legs[0] | {"from": "B", "to": "A"}]}
    instance = load(write("a.json", json.dumps(document)))
    assert (instance.option_count, instance.departures.times.tolist()) == (1, [5.5, 30, 30])
    assert not instance.departures.kinds.any()


@pytest.mark.parametrize(
    ("old", "new", "begin", "message"),
    [
        ("", "", None, r"row 5, column F \(departs\): 'Tu' needs .*--begin"),
        ("9:00,2:00", "9:00,2:10", MONDAY, r"row 4, column G \(arrives\): .*contradicts its time"),
        ("6:13", "", MONDAY, "row 2, .*an arrival, but no departure"),
        ("7:33", "", MONDAY, "row 2, .*has no time"),
        ("6:13", "6.13", MONDAY, "row 2, .*a plain number or a time of day"),
        ("2027-03-03", "03/04/2027", MONDAY, "row 6, .*the day or the month first"),
        ("2027-03-03", "2027-02-30", MONDAY, "row 6, .*is not a date"),
    ],
)
def test_faults_of_a_timetable_name_the_row(write, old, new, begin, message):
    with pytest.raises(InputError, match=message):
        load(write("a.csv", TRAINS.replace(old, new)), begin=begin)


@pytest.mark.parametrize(
    ("hours", "begin", "message"),
    [("Mo-Fr 09:00-17:00", None, "--begin"), ("Mo-Fr mornings", MONDAY, "is not opening hours")],
)
def test_faults_of_weekly_hours_name_the_row(write, hours, begin, message):
    with pytest.raises(InputError, match=f"row 3, column B .*{message}"):
        with_cities(write, f"city,hours\nA,\nB,{hours}", begin=begin)


@pytest.mark.parametrize(
    ("text", "hours"), [("Fri 18:00", 114), ("2027-03-05", 120), ("Mon 7:00", 175), ("2h30", 10)]
)
def test_a_flag_may_name_a_day(write, text, hours):
    instance = with_cities(write, "city\nA\nB", begin=MONDAY)
    assert read_time("--horizon", text, instance, is_horizon=True) == 60 * hours


@pytest.mark.filterwarnings("ignore:all times are in hours")
@pytest.mark.parametrize(("text", "hours"), [("8h", 15.5), ("3 days", 79.5), ("18:00", 18)])
def test_a_length_of_time_as_the_horizon_counts_from_the_start(write, text, hours):
    path = write("a.csv", "from,to,time (h)\nA,B,1\nB,A,2")
    cities = write("c.csv", f"city,horizon\nA,{text}\nB,")
    assert load(path, cities=cities, begin=MONDAY).horizon == hours
    instance = load(path, begin=MONDAY)
    assert read_time("--horizon", text, instance, is_horizon=True) == hours
    assert read_time("--change-time", "2h", instance) == 2


def test_a_bare_flag_is_refused_where_the_file_mixes_units(write):
    instance = load(write("a.csv", "from,to,time\nA,B,45 min\nB,A,1h30"))
    with pytest.raises(InputError, match=r"--change-time: .*'15 h' or '15 min'"):
        read_time("--change-time", "15", instance)
    times = [read_time("--change-time", given, instance) for given in ("15 min", "0", 15)]
    assert times == [0.25, 0, 15]


@pytest.mark.parametrize("hours", ["Mo-Fr 9:00-12:00", "9:00-12:00"])
@pytest.mark.parametrize(("departs", "late"), [("", 18), ("Tue 7:00", 135), ("7:00", 39)])
def test_the_calendar_runs_on_past_the_horizon(write, hours, departs, late):
    """B ends on Wednesday at 11:00, C is reached on Thursday at 7:00, and visited from 9 to 10."""
    legs = f"from,to,time (h),departs\nA,B,1,\nB,A,1,\nB,C,20,\nC,A,4,{departs}"
    cities = f"city,hours,min_stay\nA,,\nB,2027-03-03 10:00-12:00,1:00\nC,{hours},1:00"
    instance = with_cities(write, cities, legs, begin=MONDAY)
    result = evaluate(instance, "ABC", objective="makespan", horizon=68)
    assert [(each["rule"], each["amount"]) for each in result.details["faults"]] == [
        ("horizon", pytest.approx(late))
    ]


def test_a_weekly_train_past_the_horizon_has_its_own_name(write):
    legs = "from,to,route,time (h),departs\nA,B,road,60,\nB,A,early,1,Mo 7:00\nB,A,late,1,Tue 7:00"
    instance = load(write("a.csv", legs), begin=MONDAY)
    result = evaluate(instance, "AB", objective="makespan", horizon=40)
    assert result.details["schedule"][1]["route"] == "early"
