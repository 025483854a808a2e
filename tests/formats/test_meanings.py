"""What a file means: each kind of file against the plain one that says the same."""

import gzip
import json
import math
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from formats.workbooks import workbook

from tsp4d_core import InputError, Instance, load, save, solve
from tsp4d_core.cli import main
from tsp4d_core.formats.tables import read_table

pytestmark = [
    pytest.mark.filterwarnings("error::tsp4d_core.InputWarning"),
    pytest.mark.filterwarnings("ignore:all times are in hours"),
]

CASES = Path(__file__).parents[1] / "cases" / "defaults"
LEGS = "from,to,cost,time (min)\nA,B,1,30\nB,A,2,90"
FORMATS = ["json", "npz", "csv", "xlsx"]


@pytest.mark.filterwarnings("default::tsp4d_core.InputWarning")
@pytest.mark.parametrize(
    "case",
    json.loads((CASES / "expected.json").read_bytes()),
    ids=lambda case: " ".join([case["file"], *case["args"]]),
)
def test_the_defaults_solve_what_the_file_states(case, capfd):
    status = main(
        ["solve", str(CASES / case["file"]), *case["args"], "--preset", "exact", "--json"]
    )
    out, err = capfd.readouterr()
    err = err.replace(str(CASES / case["file"]), "").lower()
    if status == 2 and "or_refuses" in case:
        assert case["or_refuses"].lower() in err
        return
    assert status == case["exit"], err
    assert case.get("warns", "").lower() in err
    if "value" in case:
        assert json.loads(out)["value"] == pytest.approx(case["value"], abs=1e-5)


def with_cities(write, text, legs=LEGS, **options):
    return load(write("a.csv", legs), cities=write("c.csv", text), **options)


def converted(instance, tmp_path, extension):
    return load(save(instance, tmp_path / f"again.{extension}")[0])


@pytest.mark.parametrize(
    ("titles", "cells", "rates"),
    [
        ("b,c", "2,0.5", (2, 0.5)),
        ("b (EUR/h),c (EUR/h²)", "120,1800", (2, 0.5)),
        ("b per hour,c (€/h^2)", "120,1800", (2, 0.5)),
        ("b ($ per day),c", "2880,0.5", (2, 0.5)),
        ("b,c (1/h)", "2,30", (2, 0.5)),
        ("b,c,opens", "2,0.5,8:00", (120, 1800)),
        ("b,c (1/min),opens", "2,0.5,8:00", (2, 30)),
    ],
)
def test_rates_follow_the_unit_of_time(write, titles, cells, rates):
    columns = with_cities(write, f"city,{titles}\nA,{cells}\nB,{cells}").city_attributes
    assert (columns["b"][1], columns["c"][1]) == pytest.approx(rates)


@pytest.mark.parametrize(
    ("legs", "costs", "unit"),
    [
        ("price\nA,B,€1.50\nB,A,80 cents", [1.5, 0.8], "EUR"),
        ("price,currency\nA,B,1.50,GBP\nB,A,80,pence", [1.5, 0.8], "GBP"),
        ("price\nA,B,$1.50\nB,A,2 USD", [1.5, 2], "USD"),
        ("distance,unit\nA,B,5,km\nB,A,900,m", [5, 0.9], "km"),
        ("distance_unit,distance\nA,B,km,5\nB,A,m,900", [5, 0.9], "km"),
    ],
)
def test_coins_and_lengths_become_the_larger_unit(write, legs, costs, unit):
    instance = load(write("a.csv", f"from,to,{legs}"))
    assert instance.cost[[0, 1], [1, 0]].ravel() == pytest.approx(costs)
    assert instance.units["cost"] == unit


@pytest.mark.parametrize(
    ("legs", "cities", "message"),
    [
        ("cost (EUR)\nA,B,1\nB,A,1", "prize (£)\nA,1\nB,2", "mix EUR and GBP"),
        ("cost (EUR)\nA,B,$1\nB,A,$1", "x\nA,1\nB,2", r"row 2.*mix \$ and EUR"),
        ("cost,CCY\nA,B,1,EUR\nB,A,1,USD", "x\nA,1\nB,2", "mix EUR and USD"),
        ("cost (EUR)\nA,B,1\nB,A,1", "a (kEUR)\nA,1\nB,2", "mix EUR and thousand EUR"),
        ("cost (paise)\nA,B,1\nB,A,1", "a (EUR)\nA,1\nB,2", "mix paise and EUR"),
        ("cost (EUR)\nA,B,1\nB,A,1", "a (k€)\nA,1\nB,2", "mix EUR and thousand EUR"),
        ("time,arrives\nA,B,1,9:00\nB,A,1,", "x\nA,1\nB,2", "an arrival, but no departure"),
        ("cost (cents)\nA,B,1\nB,A,1", "a (EUR),e\nA,1,1\nB,2,1", "'e': it has no unit"),
        ("time\nA,B,1\nB,A,2", "horizon\nA,3 days\nB,", "'time' has no unit"),
        ("time (min)\nA,B,20\nB,A,30", "horizon\nA,8\nB,", "'horizon' has no unit"),
        ("time\nA,B,1\nB,A,2", "opens,cloes\nA,8:00,9:00\nB,,", "could be 'closes'"),
        ("time\nA,B,1\nB,A,2", "opens,bis\nA,8:00,9:00\nB,,", "--column closes=bis"),
        ("time\nA,B,1\nB,A,2", "opens,shut\nA,0800,1800\nB,,", "--column closes=shut"),
        ("time\nA,B,1\nB,A,2", "opens,closes\nA,0.333333,0.75\nB,,", "a spreadsheet's times"),
        ("time\nA,B,1\nB,A,2", "optinal\nA,no\nB,yes", "could be 'optional'"),
        ("time\nA,B,1\nB,A,2", "prise\nA,1\nB,2", "could be 'a'"),
        ("time\nA,B,1\nB,A,2", "required\nA,yes\nB,yse", "row 3.*neither yes nor no"),
        ("time\nA,B,1\nB,A,2", "opens,closes\nA,8:00,930\nB,,", "'930' could be"),
        ("time\nA,B,1\nB,A,2", "b,c\nA,0,\nB,3,", "'B' has b but no c"),
        ("cost\nA,B,-1\nB,A,2", "x\nA,1\nB,2", "row 2.*--missing -1"),
    ],
)
def test_two_readings_are_refused(write, legs, cities, message):
    with pytest.raises(InputError, match=message):
        with_cities(write, f"city,{cities}", f"from,to,{legs}")


def test_the_options_that_decide(write):
    path = write("a.csv", "from,to,cost,tiime\nA,B,-1,1\nB,A,1.200,2\nB,C,950,3\nC,B,9,1\nA,C,9,1")
    instance = load(path, missing=-1, decimal=",", column="time=tiime")
    assert instance.cost[[0, 1], [1, 0]].ravel().tolist() == [math.inf, 1200]
    instance = load(path, missing="none", decimal=".", column="tiime=tiime")
    assert (instance.cost[[0, 1], [1, 0]].ravel().tolist(), instance.time) == ([-1, 1.2], None)


@pytest.mark.parametrize("largest", [2**31 - 1, 2**32 - 1, 2**63 - 1, "9.22337E+18"])
def test_the_largest_integer_is_a_missing_leg(write, largest):
    assert load(write("a.csv", f"0,1,{largest}\n3,0,4\n5,6,0")).cost[0, 2].item() == math.inf


@pytest.mark.parametrize(
    ("name", "text"), [("a.csv", "0,4,5\n0,0,6\n0,0,0"), ("a.json", "[[0,0,0],[4,0,0],[5,6,0]]")]
)
def test_a_triangle_that_is_filled_with_zeros(write, name, text):
    full = load([[0, 4, 5], [4, 0, 6], [5, 6, 0]])
    assert load(write(name, text), both_ways=True).digest == full.digest


@pytest.mark.parametrize(
    "text",
    [
        "mandatory,score\nA,yes,1\nB,no,2",
        "Required,Prize (EUR)\nA,x,1\nB,,2",
        "is_required,profit\nA,1,1\nB,0,2",
    ],
)
def test_prizes_and_required_cities(write, text):
    columns = with_cities(write, f"city,{text}").city_attributes
    assert (columns["a"].tolist(), columns["optional"].tolist()) == ([1, 2], [0, 1])


@pytest.mark.parametrize(
    "text",
    [
        "Stop No,stop_lat,stop_lon\n7,48.5,-11.25\n3,-1.75,2",
        "address,name,city,Latitude DD,Longitude DD\na,7,X,48.5,-11.25\nb,3,X,-1.75,2",
        'id,location\n7,"48.5, -11.25"\n3,"(-1.75,2)"',
        "id;gps\n7;48,5 -11,25\n3;-1,75 2,0",
        "id,WKT\n7,POINT (-11.25 48.5)\n3,Point Z (2 -1.75 0)",
        'id,lon_lat\n7,"-11.25,48.5"\n3,"2,-1.75"',
        "id,lat,lng\n7,48°30′N,11°15′00″W\n3,S 1° 45',2 E",
        "id,lat,lng\n7,48d 30m 0s N,11d 15m W\n3,1.75S,2",
        "id,position\n7,48°30'00\"N 11°15'00\"W\n3,1.75° S 2° E",
    ],
)
def test_ways_to_write_a_point(write, text):
    plain = load(write("b.csv", "city,lat,lon\n7,48.5,-11.25\n3,-1.75,2"))
    assert load(write("a.csv", text)).digest_of_numbers == plain.digest


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("0,0\n1.5,2\n9,9", "123"),
        ("0;0\n1,5;2\n9;9", "123"),
        ("7 0 0\n3 1.5 2\n9 9 9\n5 7 7", "7395"),
        ("A 0 0\nB 1.5 2\nC 9 9", "ABC"),
        ("4\n0\t0\t0\n1\t1.5\t2\n2\t9\t9\n3\t7\t7", "0123"),
    ],
)
def test_points_with_no_header(write, text, names):
    instance = load(write("a.txt", text))
    assert (instance.cities, instance.cost[0, 1].item()) == (tuple(names), 2.5)


@pytest.mark.parametrize("extension", FORMATS)
def test_texts_and_units_survive_saving(write, tmp_path, extension):
    legs = "from,to,cost (EUR),time (min),line\nA,007,1,30,red\n007,A,2,90,"
    cities = "city,name,after,one_of,b,c,stay\nA,Home,,,0,0,0\n007,Bond,A,1,2,1,45"
    instance = with_cities(write, cities, legs).replace(end="007", has_home=False)
    assert instance.city_texts["after"] == ("", "A")
    assert instance.leg_texts["line"][:, :, 0, 0].tolist() == [["", "red"], ["", ""]]
    again = converted(instance, tmp_path, extension)
    assert (again.digest, again.end, again.has_home) == (instance.digest, "007", False)
    assert (again.units["time"], again.units["cost"], again.day) == ("minutes", "EUR", 1440)


def test_text_counts_in_the_digest_only_if_there_is_some():
    plain = Instance(np.ones((2, 2)))
    noted = plain.replace(city_texts={"after": [[], [1]]})
    assert noted.digest != plain.digest == noted.digest_of_numbers
    assert noted.city_text("after") == ("", "1")


def test_json_matrices_keep_their_horizon_and_its_unit(write):
    document = {"time": [[0, 5], [5, 0]], "time_unit": "min", "Horizon": "1 week"}
    instance = load(write("a.json", json.dumps(document)))
    assert (instance.horizon, instance.time[0, 1].item()) == (168, 5 / 60)


def test_json_lists_and_geojson_properties(write):
    features = [
        {"geometry": {"type": "Point", "coordinates": point}, "properties": properties}
        for point, properties in (
            ([11, 48], {"name": "A"}),
            ([12, 49], {"name": 7, "after": ["A"]}),
        )
    ]
    path = write("a.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    plain = write("a.csv", "city,lat,lon,after\nA,48,11,\n7,49,12,A")
    assert load(path).digest == load(plain).digest


@pytest.mark.parametrize("blank", ["\n", ",,\r\n"])
def test_blank_lines_take_no_memory_and_keep_the_row_numbers(write, blank):
    text = f"from,to,cost\nA,B,1\n{blank * 2_000_000}B,A,far"
    path = write("a.csv.gz", gzip.compress(text.encode(), 1))
    tracemalloc.start()
    with pytest.raises(InputError, match="row 2000003, column C"):
        load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * len(text)


def test_a_plain_table(tmp_path):
    rows = [["Best values"], ["Instance", "Optimum", "took"], ["a", "1.234,5", "1:30"], ["b", 7, 2]]
    path = workbook(tmp_path / "a.xlsx", notes=[["hi"]], values=rows)
    table = read_table(
        path, {"name": "instance", "value": "optimum", "took": ""}, ["name", "value"]
    )
    assert (table.texts("name"), table.numbers("value").tolist()) == (["a", "b"], [1234.5, 7])
    assert table.times("took", "hours").tolist() == [1.5, 2]


def test_nautical_miles_are_converted(tmp_path):
    legs = tmp_path / "sea.csv"
    legs.write_text("from,to,distance\nA,B,2 nmi\nB,A,926 m\n")
    assert solve(legs, preset="exact").value == pytest.approx(2.5)
