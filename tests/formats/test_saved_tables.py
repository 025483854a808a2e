"""What `save` wrote means what it says, where the same cells from a person are refused."""

import zipfile

import numpy as np
import pytest

from tsp4d_core import InputError, InputWarning, Instance, load, save
from tsp4d_core.formats.output import csv_bytes
from tsp4d_core.formats.workbook_writer import write_workbook

pytestmark = pytest.mark.filterwarnings("ignore::tsp4d_core.InputWarning")

LEGS = "from,to,route,vehicle,cost,time\r\nA,B,1,1,-1,2\r\nB,A,1,1,3,2\r\n"
CITIES = "city\r\nA\r\nB\r\n"


def pair(cost=1.0, **fields):
    return Instance([[0, cost], [3, 0]], [[0, 2], [2, 0]], **fields)


@pytest.mark.parametrize("extension", ["json", "csv", "tsv", "xlsx"])
@pytest.mark.parametrize(
    "made",
    [
        pair(-1),
        pair(cities=["Paris", "paris"]),
        pair(cities=["#N/A", "B"]),
        pair(city_attributes={"stai": [1, 2]}),
        pair(city_attributes={"opens": [0, 1 / 24], "closes": [1 / 3, 2 / 3]}),
        pair(leg_attributes={"reverse_cost": [[0, 3], [1, 0]]}),
    ],
)
def test_doubtful_data_come_back(tmp_path, made, extension):
    assert load(save(made, tmp_path / f"trip.{extension}")[0]).digest == made.digest


def test_a_workbook_also_keeps_titles_and_numbers_that_mean_more_elsewhere(tmp_path):
    made = pair(2**31 - 1, city_attributes={"score": [1, 2], "required": [5, 6]})
    assert load(save(made, tmp_path / "trip.xlsx")[0]).digest == made.digest


def test_json_keeps_an_empty_spell(tmp_path):
    empty = dict.fromkeys(("opens_2", "closes_2"), [np.nan] * 2)
    made = pair(city_attributes={"opens": [0, 1], "closes": [9, 9], **empty})
    assert load(save(made, tmp_path / "trip.json")[0]).digest == made.digest


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_bare_numbers_beside_clock_times_as_release_1_saved_them(tmp_path, write, extension):
    cities = {"city": "AB", "stay": [0, 30], "opens": ["0:00", "8:30"], "closes": [40 + 1e-9, 17.3]}
    if extension == "csv":
        write("trip.csv", LEGS)
        write("trip.cities.csv", csv_bytes([cities, *zip(*cities.values(), strict=True)], ","))
    else:
        legs = {"from": "AB", "to": "BA", "route": "11", "vehicle": "11", "cost": [-1, 3]}
        write_workbook({"legs": legs, "cities": cities}, tmp_path / "trip.xlsx")
    found = load(tmp_path / f"trip.{extension}").city_attributes
    np.testing.assert_equal(
        dict(found), {"stay": [0, 30], "opens": [0, 8.5], "closes": [40 + 1e-9, 17.3]}
    )


def test_a_script_can_write_the_same_text_so_the_reading_is_said_and_can_be_changed(write):
    write("trip.cities.csv", CITIES)
    with pytest.warns(InputWarning, match="--missing -1.*-1 is read as a cost"):
        assert load(write("trip.csv", LEGS)).cost[0, 1] == -1
    assert load(write("trip.csv", LEGS), missing=-1).cost[0, 1] == np.inf


@pytest.mark.parametrize(
    ("legs", "cities"),
    [
        (LEGS, None),
        (LEGS, CITIES.replace("\r", "")),
        (LEGS.replace("\r", ""), CITIES),
        (LEGS.replace("cost", "Cost"), CITIES),
        (LEGS.replace(",3,", ",3.0,"), CITIES),
        (LEGS.replace("-1,2", "-1,-1"), CITIES),
        (LEGS.replace("-1,2", "-1,"), CITIES),
        (LEGS.replace("route,", "").replace(",1,1", ",1"), CITIES),
        (LEGS + "B,B,1,1,0,0\r\n", CITIES),
        (LEGS + "A,C,1,1,4,2\r\n", CITIES + "C\r\n"),
    ],
)
def test_minus_one_in_any_other_text_is_refused(write, legs, cities):
    if cities:
        write("trip.cities.csv", cities)
    with pytest.raises(InputError, match="--missing -1"):
        load(write("trip.csv", legs))


def test_minus_one_is_refused_once_another_program_has_saved_the_workbook(tmp_path):
    [saved] = save(pair(-1), tmp_path / "trip.xlsx")
    assert load(saved, missing=-1).cost[0, 1] == np.inf
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(tmp_path / "edited.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b">12.0000<", b">16.0300<"))
    with pytest.raises(InputError, match="--missing -1"):
        load(tmp_path / "edited.xlsx")
