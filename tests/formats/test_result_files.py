import csv
import json
import math

import attrs
import numpy as np
import pytest

from tsp4d_core import InputError, Instance, Result, Stop, load_result, save
from tsp4d_core.formats import result_json
from tsp4d_core.formats.loading import load_for
from tsp4d_core.model import Improvement

RESULT = Result(
    objective="profit",
    status="feasible",
    value=-0.1 - 0.2,
    plan=(
        Stop("São Paulo", 2.0, "1", "bus", -3.0, 1.0, {"returns": 5.5}),
        Stop("=A", 0.0, "2", "car", 4.0, 2.0, {"returns": 0.0}),
    ),
    seed=2**100 + 1,
    sense="max",
    parts={"returns": 5.5},
    counts={"restarts": 1},
    problem={"horizon": 9.0, "start": None},
    config={"stay": {"name": "pso", "parameters": {"steps": 5}}},
    improvements=(Improvement(1, 20, 0.5, -0.3),),
    history=({"iteration": 1, "best": None},),
)
FOREIGN = """{"format": "tsp4d-result", "version": 1, "objective": "cost", "status": "feasible",
 "value": 6, "bound": null, "seed": null, "made_by": "another program",
 "plan": [{"city": "A", "stay": 2, "route": 1, "vehicle": "bus", "note": "x"}, {"city": 2}]}"""


@pytest.mark.parametrize("result", [RESULT, Result(objective="cost", status="unknown", value=None)])
def test_a_result_comes_back(tmp_path, result):
    assert load_result(*save(result, tmp_path / "a.JSON")) == result


def test_the_json_is_strict_flat_and_ascii():
    odd = {"bound": math.inf, "details": {"x": np.array([np.nan, 1]), "rule": len}}
    text = result_json(attrs.evolve(RESULT, **odd))
    document = json.loads(text, parse_constant=pytest.fail)
    assert text.isascii()
    assert (document["format"], document["version"]) == ("tsp4d-result", 1)
    assert (document["bound"], document["details"]["x"]) == (None, [None, 1])
    assert document["plan"][0]["returns"] == 5.5


def test_a_long_history_keeps_its_ends():
    history = tuple({"iteration": at} for at in range(12_345))
    rows = json.loads(result_json(attrs.evolve(RESULT, history=history)))["history"]
    assert (len(rows), rows[0], rows[-1]) == (500, history[0], history[-1])


def test_another_programs_result(write):
    result = load_result(write("a.json", FOREIGN))
    assert result.plan == (Stop("A", 2, "1", "bus"), Stop("2", 0, "1", "1"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"value": 6', '"value": "6"', "value: expected a finite number, but found '6'"),
        ('"value": 6', '"value": NaN', "value: expected a finite number"),
        ('"stay": 2', '"stay": [2]', r"plan\[0\].stay: expected a finite number"),
        ('{"city": 2}', "{}", r"plan\[1\].city: this is missing"),
        ('"feasible"', '"good"', "status: "),
        ("tsp4d-result", "tsp4d-instance", "format is 'tsp4d-instance'"),
    ],
)
def test_result_faults_are_named(write, old, new, message):
    with pytest.raises(InputError, match=rf"a\.json: {message}"):
        load_result(write("a.json", FOREIGN.replace(old, new)))


def test_the_itinerary_keeps_names_as_text(tmp_path):
    (path,) = save(RESULT, tmp_path / "a.csv")
    assert list(csv.reader(path.read_text("utf-8-sig").splitlines())) == [
        ["stop", "city", "stay", "to", "route", "vehicle", "cost", "time", "returns"],
        ["1", "São Paulo", "2.0", "'=A", "1", "bus", "-3.0", "1.0", "5.5"],
        ["2", "'=A", "0.0", "São Paulo", "2", "car", "4.0", "2.0", "0.0"],
    ]


def test_an_itinerary_is_not_taken_for_damaged_json(write):
    with pytest.raises(InputError, match=r"plan\.CSV: this is not a whole result"):
        load_result(write("plan.CSV", "stop,city\n1,A\n2,B"))


def test_a_result_of_release_1_finds_its_file_or_learns_that_the_reading_was_mended(write):
    legs = write("a.csv", "from,to,cost,note\nA,B,-1,x\nB,A,2,y")
    write("a.cities.csv", "city,lat,lon\nA,1,2\nB,3,4")
    then = Instance([[0, -1], [2, 0]], cities="AB", city_attributes={"lat": [1, 3], "lon": [2, 4]})
    result = attrs.evolve(RESULT, problem={"hash": then.digest})
    assert load_for(result, legs, {}).cost[0, 1].item() == -1
    write("a.cities.csv", "city,lat,lon,prize\nA,1,2,5\nB,3,4,6")
    with pytest.raises(InputError, match="a release that misread"):
        load_for(result, legs, {})
