"""Instances from coordinates: their legs, their files and their digests."""

import itertools
import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest

from tsp4d_core import InputError, Instance, RefusalError, Tours, load, save
from tsp4d_core.cli import main
from tsp4d_core.coordinates import ComputedLegs, CoordinateInstance, Geometry

CASES = Path(__file__).parents[1] / "cases" / "coordinates"
PLACES = "city,x,y\nA,0,0\nB,3,4\nC,6,0\n"
MODES = (
    "route,vehicle,detour,cost_per_distance,fixed_cost,speed,fixed_time\n"
    "road,bus,1.5,0.2,1,50,0.25\nroad,car,,0.5,,100,\nrail,train,1.1,0.3,4,200,0.5\n"
)


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.mark.parametrize("case", json.loads((CASES / "expected.json").read_text()), ids=str)
def test_the_shortest_tour_of_a_list_of_places(case):
    cost = load(CASES / case["file"]).cost[:, :, 0, 0]
    tours = ((0, *rest) for rest in itertools.permutations(range(1, len(cost))))
    least = min(cost[tour, np.roll(tour, -1)].sum() for tour in tours)
    assert least == pytest.approx(case["value"], abs=1e-6)


def test_modes_give_the_legs_of_their_formula(write):
    instance = load(write("a.csv", PLACES), modes=write("ways.csv", MODES))
    assert (instance.routes, instance.vehicles) == (("road", "rail"), ("bus", "car", "train"))
    inf = math.inf
    assert instance.cost[0, 1].ravel() == pytest.approx([2.5, 2.5, inf, inf, inf, 5.65])
    assert instance.time[1, 0].ravel() == pytest.approx([0.4, 0.05, inf, inf, inf, 0.5275])
    assert instance.posed(vehicle="car").cost[0, 2].tolist() == [[3.0]]


@pytest.mark.parametrize(
    "text", ["x,y\n0,0\n3,4\n", "id,x,y\n1,0,0\n2,3,4\n", ",X,Y\n0,0,0\n1,3,4\n", "y;x\n0;0\n4;3\n"]
)
def test_two_points_are_not_a_matrix(write, text):
    assert load(write("a.csv", text)).cost[:, :, 0, 0].tolist() == [[np.inf, 5], [5, np.inf]]


def test_a_matrix_of_cities_called_x_and_y_is_still_one(write):
    assert load(write("a.csv", ",x,y\nx,0,7\ny,9,0\n")).cost[1, 0, 0, 0] == 9


def test_a_quarter_of_the_equator(write):
    instance = load(write("a.csv", "name,Longitude,Latitude\nA,170,0\nB,-100,0\n"))
    assert instance.cost[0, 1, 0, 0] == pytest.approx(6371 * math.pi / 2)


def test_times_of_modes_and_cities_come_to_one_unit(write):
    places = write("a.csv", "city,x,y,stay (min)\nA,0,0,30\nB,30,40,90\n")
    modes = write("m.csv", "cost_per_distance,speed (km/h),fixed_time (min)\n1,100,15\n")
    with pytest.warns(UserWarning, match="all times are in hours"):
        instance = load(places, modes=modes)
    assert instance.time[0, 1, 0, 0] == pytest.approx(0.75)
    assert instance.city_attributes["stay"].tolist() == [0.5, 1.5]


def test_a_speed_in_miles_on_the_globe(write):
    modes = write("m.csv", "cost_per_distance,speed (mph)\n1,100\n")
    instance = load(CASES / "points-latlon-a.csv", modes=modes)
    assert instance.time[0, 1] == pytest.approx(instance.cost[0, 1] / 160.9344)


@pytest.mark.filterwarnings("ignore:.*all times are in hours")
@pytest.mark.parametrize(
    ("modes", "cost", "time"),
    [
        ("cost_per_distance (EUR/km),speed (km/h)\n2,10\n", 10, 0.5),
        ("cost_per_distance (EUR per 100 km),speed (m/s)\n20,10\n", 1, 500),
        ("cost_per_distance ($/100km),speed (km/h),fixed_time\n20,10,30 min\n", 1, 1),
        ("cost_per_distance (USD/mi),speed (mph),fixed_time (m)\n1.609344,1,0\n", 5, 3.106856),
        ("cost_per_distance,speed\n,km/h\n1,10\n", 5000, 0.5),
    ],
)
def test_modes_are_brought_to_the_unit_of_the_coordinates(write, modes, cost, time):
    places = write("a.csv", "city,x (m),y (m)\nA,0,0\nB,3000,4000\n")
    instance = load(places, modes=write("m.csv", modes))
    assert (instance.cost[0, 1, 0, 0], instance.time[0, 1, 0, 0]) == pytest.approx((cost, time))


@pytest.mark.parametrize(
    ("places", "modes", "complaint"),
    [
        ("lat (rad),lon (rad)\n0,0\n0,1\n", None, "row 1, column A.*decimal degrees"),
        ("lat,lon\n0,0\n0,1\n", "fixed_cost,speed (knots)\n1,9\n", "column B.*unit is unknown"),
        (PLACES, "fixed_cost,detour (%)\n1,120\n", "row 1, column B.*as a factor"),
        ("name,lat,lon\nA,1,2\nB,91,3\n", None, r"row 3, column B.*latitude must be within \+-90"),
        ("city,x,y\nA,0,0\nB,1,\nC,2,2\n", None, "row 3, column C.*missing"),
        ("city,x,y\nA,0,0\nB\nC,2,2\n", None, "row 3.*missing"),
        ("x,y\n0,0\n,1\n2,2\n", None, "row 3, column A.*missing"),
        ("city,x,y\nA,0,0\nB,north,1\n", None, "row 3, column B"),
        ("city,x,y\nA,0,0\nA,1,1\n", None, "row 3.*listed twice"),
        (PLACES, MODES.replace(",100,", ",0,"), "row 3, column F.*speed must be above 0"),
        (PLACES, MODES.replace(",100,", ",,"), "row 3, column F.*speed is missing"),
        (PLACES, MODES.replace("car", "bus"), "row 3.*listed twice"),
        (PLACES, MODES.replace("fixed_cost", "fixed_cots"), "did you mean 'fixed_cost'"),
        ("from,to,cost\nA,B,1\nB,A,1\n", MODES, "--modes goes with"),
    ],
)
def test_bad_input_names_its_row(write, places, modes, complaint):
    with pytest.raises(InputError, match=complaint):
        load(write("a.csv", places), modes=modes and write("m.csv", modes))


@pytest.mark.parametrize("extension", ["json", "npz", "csv", "tsv", "xlsx"])
@pytest.mark.parametrize("source", ["map-30-s1", CASES / "points-latlon-a.csv"])
def test_every_format_keeps_coordinates_and_modes(tmp_path, source, extension):
    instance = load(source)
    again = load(save(instance, tmp_path / f"copy.{extension}")[0])
    assert isinstance(again, CoordinateInstance)
    assert again.digest == instance.digest


@pytest.mark.parametrize("extension", ["json", "npz", "tsp"])
def test_a_tsplib_distance_survives_saving(tmp_path, extension):
    instance = load(CASES / "geom-a.tsp")
    assert load(save(instance, tmp_path / f"copy.{extension}")[0]).digest == instance.digest


@pytest.mark.parametrize("kind", ["EUC_2D", "CEIL_2D", "ATT", "GEO", "MAN_3D", "MAX_2D"])
def test_a_tsplib_instance_has_the_digest_of_its_matrix(kind):
    points = np.random.default_rng(1).uniform(0, 80, (300, 3 if "3D" in kind else 2))
    instance = CoordinateInstance(Geometry(points, kind))
    assert (
        instance.digest == Instance(instance.cost, city_attributes=instance.city_attributes).digest
    )


def test_the_digest_tells_points_and_modes_apart():
    points, mode = [[0, 0], [1, 1]], {"cost_per_distance": 2}
    instances = [
        CoordinateInstance(points, city_attributes={}),
        CoordinateInstance([[0, 0], [1, 2]], city_attributes={}),
        CoordinateInstance(Geometry(points, "great-circle"), city_attributes={}),
        CoordinateInstance(points, [mode], city_attributes={}),
        CoordinateInstance(points, [mode | {"speed": 3}], city_attributes={}),
    ]
    assert len({instance.digest for instance in instances}) == len(instances)


def test_computed_legs_answer_as_their_array_does():
    instance, random = load("map-400-s1"), np.random.default_rng(1)
    legs = instance.time_legs
    assert isinstance(legs, ComputedLegs)
    tours = Tours([random.permutation(400) for _ in range(3)], random.integers(9, size=(3, 400)))
    assert np.array_equal(tours.along(legs), tours.along(instance.time))
    tails, heads = random.integers(6, size=(2, 50))
    assert np.array_equal(legs[tails, heads], instance.time[tails, heads])


def test_copies_stay_without_a_matrix():
    instance = load("map-20000-s1").posed(start="7", route="2")
    copy = pickle.loads(pickle.dumps(instance.replace(name="other")))
    assert (copy.digest, copy.home, copy.option_count) == (instance.digest, 6, 3)
    with pytest.raises(RefusalError, match="fast, ils"):
        _ = copy.cost


def test_the_size_limit():
    with pytest.raises(InputError, match="limit of 250,000"):
        load("map-250001-s1")


def test_modes_on_the_command_line(write, tmp_path):
    files = [str(write("a.csv", PLACES)), "--modes", str(write("m.csv", MODES))]
    out = tmp_path / "plan.json"
    assert main(["solve", *files, "--iterations", "5", "--out", str(out)]) == 0
    assert main(["verify", files[0], str(out), *files[1:]]) == 0
    assert json.loads(out.read_text())["value"] == pytest.approx(2.5 + 2.5 + 2.8)
