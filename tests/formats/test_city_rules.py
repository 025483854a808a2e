"""Opening hours, optional cities and stays, in every format."""

import json

import numpy as np
import pytest

from tsp4d_core import InputError, InputWarning, load, save
from tsp4d_core.rules import given_spells

pytestmark = pytest.mark.filterwarnings("error::tsp4d_core.InputWarning")

LEGS = "from,to,cost,time (h)\nA,B,1,1\nB,C,1,1\nC,A,1,1\nB,A,1,1"
SPELLS = [[], [(8.5, 12), (14, 18)], [(13, 24)]]
TABLES = [
    "city,opens,closes,optional,stay\n"
    "A,,,no,\nB,8:30,12:00,yes,0:30\nB,14:00,18:00,,\nC,1 PM,12 AM,0,",
    "city,Opening hours,Optional,Service time\n"
    'A,,FALSE,\nB,"8:30-12:00, 14:00-18:00",TRUE,0.5\nC,13-24,no,',
    "city,hours,optional,stay\nA,24/7,0,\nB,8h30 – 12h 2-6pm,1,.5\nC,1:00 PM to 0:00,0,",
    "city,open,optional,stay\nA,-,n,\nB,8:30-12:00,y,0.5\nC,13-24,n,\nB,14-18,y,0.5",
]


def from_table(write, text):
    return load(write("a.csv", LEGS), cities=write("c.csv", text))


def from_json(write, *cities):
    legs = [{"from": a, "to": b, "cost": 1, "time (h)": 1} for a, b in ("AB", "BC", "CA", "BA")]
    named = [{"name": name, **city} for name, city in zip("ABC", cities, strict=True)]
    return load(write("a.json", json.dumps({"cities": named, "legs": legs})))


@pytest.mark.parametrize("text", TABLES)
def test_spellings_of_one_city_table(write, text):
    instance = from_table(write, text)
    assert given_spells(instance.city_attributes, 3) == SPELLS
    assert instance.rules.optional.tolist() == [False, True, False]
    assert instance.rules.min_stay.tolist() == [0, 0.5, 0]
    assert instance.clock_times


@pytest.mark.parametrize(
    "hours", [[["8:30", 12], [14, 18]], "8:30-12, 14-18", [["8:30", 12], "14-18"]]
)
def test_json_gives_the_same_instance(write, hours):
    second = {"hours": hours, "optional": True, "stay": 0.5}
    last = {"opens": 13, "closes": 24, "optional": "no"}
    instance = from_json(write, {"optional": False}, second, last)
    assert instance.digest == from_table(write, TABLES[0]).digest


@pytest.mark.parametrize("extension", ["json", "npz", "csv", "tsv", "xlsx"])
def test_round_trips(tmp_path, write, extension):
    instance = from_table(write, TABLES[0]).replace(windows=True, horizon=30.5)
    again = load(save(instance, tmp_path / f"b.{extension}")[0])
    assert (again.digest, again.windows, again.clock_times) == (instance.digest, True, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("city,hours\nA,9-12\nB,closed\nC,", "row 3, column B .*'closed' is not opening hours"),
        ("city,hours\nA,9.30-12.00\nB,\nC,", "row 2, column B .*number or a time of day"),
    ],
)
def test_faults_in_hours(write, text, message):
    with pytest.raises(InputError, match=message):
        from_table(write, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("city,optional\nA,no\nB,maybe\nC,yes", "row 3, column B .*neither yes nor no"),
        ("city,stay\nA,1\nB,long\nC,2", "row 3, column B .*not a number"),
        ("city,opens,closes,a\nA,1,2,5\nA,3,4,6\nB,,,1\nC,,,1", "row 3, column D .*listed twice"),
    ],
)
def test_faults_in_tables(write, text, message):
    with pytest.raises(InputError, match=message):
        from_table(write, text)


@pytest.mark.parametrize("hours", [[[8]], [[8, "late"]], [[[8, 9]]], [[]], [True, 3]])
def test_faults_in_json(write, hours):
    with pytest.raises(InputError, match=r"cities\[1\]\.(hours|opens|closes)"):
        from_json(write, {}, {"hours": hours}, {})


def test_columns_that_only_share_a_title_mean_what_they_did(write):
    instance = from_table(write, "city,open,service,hours\nA,yes,bus,3\nB,no,rail,4\nC,no,bus,5")
    np.testing.assert_equal(dict(instance.city_attributes), {"hours": [3, 4, 5]})


def test_json_and_tables_agree_on_titles_units_and_midnight(write):
    table = "city,opens,closes,stay\nA,12 AM,12 AM,0:30\nB,8:00,0:00,45 min\nC,,,"
    first = {"open": "12 AM", "close": "12 AM", "stay": "0:30"}
    instance = from_json(write, first, {"open": "8:00", "close": "0:00", "stay": "45 min"}, {})
    assert given_spells(instance.city_attributes, 3) == [[(0, 24)], [(8, 24)], []]
    assert instance.digest == from_table(write, table).digest
    ranges = from_json(write, {"opening hours": "9am-5pm"}, {}, {})
    assert given_spells(ranges.city_attributes, 3) == [[(9, 17)], [], []]


def test_the_horizon_of_json_is_a_time_like_any_other(write):
    legs = [{"from": a, "to": b, "time (min)": 30} for a, b in ("AB", "BA")]
    document = {"cities": [{"name": "A", "stay": "1 h"}, {"name": "B"}], "legs": legs}
    with pytest.warns(InputWarning, match="horizon from minutes"):
        assert load(write("a.json", json.dumps(document | {"horizon": "90 min"}))).horizon == 1.5
    with pytest.raises(InputError, match="'horizon' has no unit"):
        load(write("a.json", json.dumps(document | {"horizon": 600})))


def test_times_of_day_with_a_point_are_refused(write):
    with pytest.raises(InputError, match=r"'9.30' could be a plain number or a time of day"):
        from_table(write, "city,opens,closes\nA,9.30,17.00\nB,8,12.45\nC,,")
    from_table(write, "city,opens,closes\nA,9.30,17.75\nB,8,12.45\nC,,")


def test_a_title_that_asks_a_question(write):
    instance = from_table(write, "city,Optional?\nA,No\nB,Yes\nC,")
    assert instance.rules.optional.tolist() == [False, True, False]


def test_degrees_have_no_thousands(write):
    instance = load(write("a.csv", "name;lat;lon\nA;48.137;11,575\nB;52.520;13,405"))
    assert instance.city_attributes["latitude"].tolist() == [48.137, 52.52]
    assert instance.city_attributes["longitude"].tolist() == [11.575, 13.405]
