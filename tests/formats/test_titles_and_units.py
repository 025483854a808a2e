"""Other people's titles, units and spellings, each against the plain file that means the same."""

import json
import math

import numpy as np
import pytest
from formats.workbooks import workbook

from tsp4d_core import InputError, InputWarning, load
from tsp4d_core.formats.quantities import quantity
from tsp4d_core.formats.titles import read_title

pytestmark = [
    pytest.mark.filterwarnings("error::tsp4d_core.InputWarning"),
    pytest.mark.filterwarnings("ignore:all times are in hours"),
]

ROWS = "\nA,B,bus,5,1.5\nB,A,car,7,2\n"
PLAIN = "from,to,vehicle,cost,time" + ROWS


def pair(instance, array="time"):
    return getattr(instance, array).min(axis=(2, 3))[[0, 1], [1, 0]].tolist()


@pytest.mark.parametrize(
    "header",
    [
        "origin,destination,mode,price,duration",
        "InputID,TargetID,Travel Mode,Distance,Travel Time",
        "from_id,to_id,transport,fare_eur,travel_time_p50",
        "OriginID,DestinationID,mode,Total_Kilometers,Total_Minutes",
        "source,target,vehicle type,distanceMeters,durationSeconds",
        "From,To,Vehicle,Cost（€）,Time【h】",
        "start,end,mode,km,time in hours",
        "from_stop_id,to_stop_id,mode,costs,travel_min",
        "Departure City,Arrival City,Mode,Fares,Flight time",
        "IN_FID,NEAR_FID,mode,NEAR_DIST,time taken",
    ],
)
def test_usual_titles(write, header):
    assert load(write("a.csv", header + ROWS)).digest == load(write("b.csv", PLAIN)).digest


def test_a_tables_own_title_wins_and_the_synonym_stays_an_attribute(write):
    instance = load(write("a.csv", "from,to,distance,cost,duration,time\nA,B,1,2,3,4\nB,A,5,6,7,8"))
    assert (pair(instance, "cost"), pair(instance)) == ([2, 6], [4, 8])
    assert list(instance.leg_attributes) == ["distance", "duration"]


def test_rival_synonyms_need_a_choice(write):
    path = write("a.csv", "origin,destination,Distance,Price\nA,B,1,2\nB,A,3,4")
    with pytest.raises(InputError, match=r"'Distance', 'Price' could each be the cost.*--column"):
        load(path)
    assert pair(load(path, column={"cost": "price"}), "cost") == [2, 4]


def test_any_title_can_be_mapped(write):
    path = write("a.csv", "Von;Nach;Art;Preis;Fahrzeit" + ROWS.replace(",", ";").replace(".", ","))
    column = ["from=Von", "to=Nach", "vehicle=Art", "cost=Preis", "time=Fahrzeit"]
    assert load(path, column=column).digest == load(write("b.csv", PLAIN)).digest
    with pytest.raises(InputError, match="'Fahrzet'; did you mean 'Fahrzeit'"):
        load(path, column=[*column[:4], "time=Fahrzet"])
    with pytest.raises(InputError, match="NAME=TITLE"):
        load(path, column="Fahrzeit")


def test_cities_that_sound_like_titles_still_make_a_matrix(write):
    text = ",Start,End,Price\nStart,0,1,2\nEnd,3,0,4\nPrice,5,6,0"
    assert load(write("a.csv", text)).cities == ("Start", "End", "Price")


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        *(
            (cell, 80 / 60)
            for cell in ("1h20", "1 h 20 min", "1 hour 20 mins", "1h 20m", "PT1H20M")
        ),
        *((cell, 80 / 60) for cell in ("0 days 01:20:00", "1:20 h", "1 hr and 20 min", "80 min")),
        ("1 day, 2:30:00", 26.5),
        *((cell, 80 / 60) for cell in ("1h:20m", "1h 20'", "1 heure 20", "1 hora 20 minutos")),
        ("1 hour 1.5 mins", 1.025),
        ("2d 3h", 51),
        ("1,5 Std.", 1.5),
        ("1 min 30 s", 0.025),
    ],
)
def test_durations(write, cell, hours):
    path = write("a.tsv", f"from\tto\tcost\ttime\nA\tB\t1\t{cell}\nB\tA\t1\t2h")
    assert pair(load(path)) == pytest.approx([hours, 2], rel=1e-15)


def test_times_of_day():
    cells = ("8:00 AM", "12:30 am", "12 p.m.", "2:15\u202fPM", "Noon", "8.30 Uhr")
    assert [quantity(cell).with_point for cell in cells] == [8, 0.5, 12, 14.25, 12, 8.5]


@pytest.mark.parametrize("cell", ["1h75", "20 min 1 h", "13:00 PM", "1 2", "3rd", "h", "1h2h", "P"])
def test_what_is_no_quantity(cell):
    assert not quantity(cell).is_number


@pytest.mark.parametrize(
    ("title", "cells", "expected"),
    [
        ("time (min)", ("45", "30"), [45, 30]),
        ("time", ("45 min", "30 min"), [45, 30]),
        ("distance", ("4.2 km", "3 km"), [4.2, 3]),
        ("distance", ("4.2 km", "850 m"), [4.2, 0.85]),
        ("distance (m)", ("4.2 km", "850"), [4200, 850]),
        ("price", ("4.20 EUR", "EUR 3"), [4.2, 3]),
    ],
)
def test_a_column_in_one_unit_keeps_its_numbers(write, title, cells, expected):
    path = write("a.csv", f"from,to,{title}\nA,B,{cells[0]}\nB,A,{cells[1]}")
    assert pair(load(path), "cost") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("title", "cells", "message"),
    [
        ("time", ("45 min", "2"), "row 3.*'2' needs a unit"),
        ("time", ("4 km", "2 km"), "row 2.*is in km"),
        ("time", ("8:00 AM", "9:00 AM"), "row 2.*a time of day"),
        ("cost", ("1h55", "2h"), "row 2.*is in hours"),
    ],
)
def test_units_that_do_not_suit_are_refused(write, title, cells, message):
    with pytest.raises(InputError, match=message):
        load(write("a.csv", f"from,to,{title}\nA,B,{cells[0]}\nB,A,{cells[1]}"))


@pytest.mark.parametrize(
    ("titles", "size", "column"),
    [
        ("time (min),time_sd", 60, None),
        ("duration_s,time_sd", 3600, None),
        ("time,time_sd\n,,,min,min", 60, None),
        ("Fahrzeit,time_sd", 60, "time (min)=Fahrzeit"),
    ],
)
@pytest.mark.parametrize("hours", ["closes\nA,18:00\nB,", "horizon (h)\nA,18\nB,"])
def test_minutes_that_meet_hours_become_hours(write, titles, size, column, hours):
    write("a.cities.csv", f"city,{hours}")
    path = write("a.csv", f"from,to,cost,{titles}\nA,B,1,{size / 2},{size}\nB,A,1,{size * 2},0")
    with pytest.warns(InputWarning, match="all times are in hours: converted .*time from"):
        instance = load(path, column=column)
    assert (pair(instance), instance.leg_attributes["time_sd"][0, 1].item()) == ([0.5, 2], 1)
    assert instance.clock_times == (":" in hours)


@pytest.mark.parametrize(
    ("legs", "cities", "message"),
    [
        ("time\nA,B,30\nB,A,90", "closes\nA,18:00\nB,", "'time' has no unit"),
        ("time\nA,B,0:30\nB,A,1:30", "stay\nA,30\nB,45", "'stay' has no unit"),
        ("time (min)\nA,B,30\nB,A,90", "closes\nA,18\nB,", "'closes' has no unit"),
        ("time (min)\nA,B,30\nB,A,1h30", "horizon\nA,600\nB,", "'horizon' has no unit"),
        ("time\nA,B,45\nB,A,1h30", "x\nA,1\nB,2", "row 2.*'45' needs a unit"),
        ("time\nA,B,1\nB,A,2", "closes\nA,18\nB,#N/A", "row 3.*'#N/A' is not a number"),
    ],
)
def test_a_number_that_seems_to_be_in_another_unit_is_refused(write, legs, cities, message):
    write("a.cities.csv", f"city,{cities}")
    with pytest.raises(InputError, match=message):
        load(write("a.csv", f"from,to,{legs}"))


@pytest.mark.parametrize("titles", ["earliest,latest", "tw_start,tw_end", "open from,open to"])
def test_titles_of_opening_hours(write, titles):
    write("a.cities.csv", f"city,{titles}\nA,8:00,noon\nB,9:00,midnight")
    assert load(write("a.csv", PLAIN)).city_attributes["closes"].tolist() == [12, 24]


def test_json_takes_the_titles_and_units_of_tables(write):
    legs = [
        {"origin": "A", "destination": "B", "distance": "4.2 km", "time (min)": 30},
        {"origin": "B", "destination": "A", "distance": "850 m", "time (min)": 90},
    ]
    cities = [{"name": "A", "opens": "8:00", "stay": "15 min"}, {"name": "B"}]
    with pytest.warns(InputWarning, match="converted time from minutes, stay from minutes"):
        instance = load(write("a.json", json.dumps({"cities": cities, "legs": legs})))
    assert (pair(instance, "cost"), pair(instance)) == ([4.2, 0.85], [0.5, 1.5])
    assert instance.city_attributes["stay"][0] == 0.25


def test_json_matrices_beside_other_lists(write):
    times = [[0, 1, "NA"], [3, 0, 4], [5, 6, 0]]
    document = {"code": "Ok", "durations": times, "hours": [[0, 90]] * 3, "horizon": 80}
    instance = load(write("a.json", json.dumps(document)))
    assert (instance.time[0, :, 0, 0].tolist()[1:], pair(instance)) == ([1, math.inf], [1, 3])
    assert instance.time_unit == "seconds"
    assert (instance.horizon, instance.city_attributes["closes"].tolist()) == (80, [90] * 3)


@pytest.mark.parametrize(
    "text",
    [
        "3\n1 0 0\n2 3 0\n3 0 4\nEOF",
        "# a triangle\n0 0\n3 0\n0 4",
        "0 3 4\n3 0 5\n4 5 0",
    ],
)
def test_tsplib_that_is_only_numbers(write, text):
    cost = load(write("a.tsp", text)).cost[..., 0, 0]
    assert cost[np.triu_indices(3, 1)].tolist() == [3, 4, 5]


def test_a_city_table_of_another_extension_is_read(write):
    write("a.cities.csv", "city,a\nA,1\nB,2")
    assert load(write("a.txt", PLAIN)).has_returns


@pytest.mark.parametrize(
    ("names", "vehicles"),
    [
        (("flight cost", "flight time", "transit cost", "transit time"), ("flight", "transit")),
        (("cost", "driving time"), ("1",)),
    ],
)
def test_a_way_to_travel_may_name_a_vehicle(tmp_path, names, vehicles):
    instance = load(workbook(tmp_path / "a.xlsx", **dict.fromkeys(names, matrix(1, 2))))
    assert (instance.vehicles, pair(instance)) == (vehicles, [1, 2])


def test_a_bracket_that_only_mentions_a_unit_gives_none(write):
    write("a.cities.csv", "city,opens (day 1),closes (h:mm)\nA,8:00,9:00\nB,,")
    assert pair(load(write("a.csv", "from,to,time (driver's)\nA,B,1\nB,A,2"))) == [1, 2]


def test_mixed_units_in_a_further_column_do_not_stop_the_file(write):
    instance = load(write("a.csv", "from,to,cost,walk\nA,B,1,5\nB,A,2,3 km"))
    assert instance.leg_texts["walk"][1, 0].item() == "3 km"


def test_times_stand_for_missing_costs_but_not_against_returns(write):
    legs = write("a.csv", "from,to,duration\nA,B,3\nB,A,4")
    assert pair(load(legs), "cost") == [3, 4]
    assert pair(load(legs, cities=write("c.csv", "city,a\nA,1\nB,2")), "cost") == [0, 0]


@pytest.mark.parametrize(
    "text",
    [
        '"","V1","V2","V3"\n"A b",0,1,NA\n"2nd",3,0,4\n"C",5,6,0',
        '"","A.b","X2nd","C"\n"A b",0,1,NA\n"2nd",3,0,4\n"C",5,6,0',
        '"V1" "V2" "V3"\n"A b" 0 1 NA\n"2nd" 3 0 4\n"C" 5 6 0',
        ",0,1,2\nA b,0,1,null\n2nd,3,0,4\nC,5,6,0",
        "A b;2nd;C\n-;1;-\n3;-;4\n5;6;-",
    ],
)
def test_matrices_from_r_and_pandas(write, text):
    expected = {"cost": [[0, 1, math.inf], [3, 0, 4], [5, 6, 0]], "cities": ["A b", "2nd", "C"]}
    assert load(write("a.csv", text)).digest == load(expected).digest


def matrix(there, back):
    return [["city", "A", "B"], ["A", "-", there], ["B", back, "-"]]


SHEETS = [matrix(5, "-"), matrix("1h30", "-"), matrix("-", 7), matrix("-", "2h00")]


@pytest.mark.parametrize(
    "names",
    [
        ("bus cost", "bus time", "car cost", "car time"),
        ("costbus_2024", "timebus_2024", "costcar_2024", "timecar__2024"),
        ("Fares by bus", "Travel time - Bus", "car prices (EUR)", "car_duration"),
    ],
)
def test_one_matrix_per_vehicle_and_measure(tmp_path, write, names):
    sheets, expected = dict(zip(names, SHEETS, strict=True)), load(write("b.csv", PLAIN)).digest
    assert load(workbook(tmp_path / "a.xlsx", **sheets)).digest == expected
    texts = {
        name: "\n".join(",".join(map(str, row)) for row in rows) for name, rows in sheets.items()
    }
    first, *others = (write(f"{name}.csv", text) for name, text in texts.items())
    assert load(first, matrix=others).digest == expected
    labelled = dict(
        zip(["bus cost", "bus time", "car cost", "car time"], [first, *others], strict=True)
    )
    assert load(write("c.csv", "city\nA\nB"), matrix=labelled).digest == expected


def test_matrices_that_do_not_pair_up(tmp_path):
    sheets = {"bus cost": matrix(5, 6), "bus time": matrix(1, "-")}
    with pytest.raises(InputError, match=r"'bus time': row 3, column B: .*'B' -> 'A' has no time"):
        load(workbook(tmp_path / "a.xlsx", **sheets))
    with pytest.raises(InputError, match="'car' has no time matrix"):
        load(workbook(tmp_path / "a.xlsx", **sheets, **{"car cost": matrix(1, 2)}))


@pytest.mark.parametrize("legs", [[r.split(",") for r in PLAIN.split()], matrix(5, 7)])
def test_a_sheet_of_places_is_known_by_its_names(tmp_path, legs):
    places = [
        ["Visits in May"],
        ["No.", "School", "Open", "Close"],
        [1, "B", 8, 9],
        [2, "A", 7, 11],
    ]
    instance = load(workbook(tmp_path / "a.xlsx", Visits=places, Roads=legs))
    assert (instance.cities, instance.city_attributes["closes"].tolist()) == (("B", "A"), [9, 11])


@pytest.mark.parametrize("first", [0, 1])
def test_a_data_frame_with_named_columns_and_numbered_rows(write, first):
    instance = load(write("a.csv", f'"","A","B"\n"{first}",0,1\n"{first + 1}",2,0'))
    assert (instance.cities, pair(instance, "cost")) == (("A", "B"), [1, 2])


@pytest.mark.parametrize(
    "text",
    [
        "Time (min),A,B\nA,0,30\nB,90,0",
        "Travel time in minutes\n,A,B\nA,0,30\nB,90,0",
        "from,to,Travel (min)\nA,B,30\nB,A,90",
    ],
)
def test_a_heading_gives_the_unit_of_times(write, text):
    write("a.cities.csv", "city,opens,closes\nA,8:00,18:00\nB,,")
    with pytest.warns(InputWarning, match="converted time from minutes"):
        assert pair(load(write("a.csv", text))) == [0.5, 1.5]


def test_a_text_file_of_bare_points(write):
    assert load(write("a.txt", "0 0\n3 0\n0 4")).cost[1, 2].item() == 5


@pytest.mark.parametrize(
    ("remark", "unit"),
    [
        *((text, "minutes") for text in ("driving minutes", "minutes per leg", "min/leg", "mm:ss")),
        ("h, rounded", "hours"),
        *((text, "") for text in ("second class", "rush hour", "per day", "min, max")),
    ],
)
def test_a_unit_among_other_words(remark, unit):
    assert read_title(f"time ({remark})").unit("time").name == unit


def test_minutes_and_seconds_are_not_taken_for_a_clock_time(write):
    with pytest.raises(InputError, match="'45:30' is not a number"):
        load(write("a.csv", "from,to,time (mm:ss)\nA,B,45:30\nB,A,45:30\n"))


def test_stay_min_beside_stay_max_is_not_in_minutes(write):
    legs = write("a.csv", "from,to,cost,time (h)\nA,B,1,1\nB,A,1,1\n")
    cities = write("b.csv", "city,stay_min,stay_max\nA,0,0\nB,3,4\n")
    assert load(legs, cities=cities).city_attributes["min_stay"].tolist() == [0, 3]


@pytest.mark.parametrize(("length", "time"), [(" (km)", 1.5), ("", 31)])
def test_a_bare_speed_beside_minutes(write, length, time):
    points = write("a.csv", f"city,x{length},y{length}\nA,0,0\nB,0,60\n")
    modes = write("b.csv", "vehicle,cost_per_distance,speed,fixed_time (min)\ncar,1,60,30\n")
    assert pair(load(points, modes=modes)) == pytest.approx([time, time])


@pytest.mark.parametrize(("name", "text"), [("a.json", "[[1,2],[4,6]]"), ("a.csv", "0,0\n3,4\n")])
def test_two_bare_points_are_not_read_as_a_matrix_in_silence(write, name, text):
    with pytest.raises(InputError, match="a header with x and y"):
        load(write(name, text))


def test_south_is_not_read_as_seconds(write):
    instance = load(write("a.csv", "city,lat,lon\nA,10 S,11.5\nB,33.9 S,70.6\n"))
    assert instance.city_attributes["latitude"].tolist() == [-10, -33.9]


@pytest.mark.parametrize("title", ["stay (fortnights)", "closes (ticks)", "a (zloty)"])
def test_an_unknown_unit_is_refused_only_beside_a_known_one(write, title):
    write("a.cities.csv", f"city,{title}\nA,500\nB,600")
    assert load(write("a.csv", PLAIN)).size == 2
    with pytest.raises(InputError, match="is no unit that tsp4d knows"):
        load(write("a.csv", "from,to,vehicle,cost (EUR),time (min)" + ROWS))


def test_b_as_a_converted_rate_goes_only_with_a_quadratic_curve(write):
    legs = write("a.csv", "from,to,vehicle,cost,time (min)" + ROWS)
    instance = load(legs, cities=write("c.csv", "city,b (EUR/h),c\nA,60,1\nB,120,1"))
    assert instance.city_attributes["b"].tolist() == [1, 2]
    assert instance.units["c"].endswith("²")
    with pytest.raises(InputError, match="b is a sum of money"):
        load(legs, cities=write("c.csv", "city,b (EUR/h),c (1/h)\nA,60,1\nB,120,1"))
