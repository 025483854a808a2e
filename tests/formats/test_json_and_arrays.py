import json
import math

import numpy as np
import pytest

from tsp4d_core import InputError, InputWarning, load

TRIP = """{"format": "tsp4d-instance", "version": 1, "horizon": 9,
 "cities": [{"name": "São Paulo", "b": 4, "opens": 2, "note": "big"}, {"name": "007"}],
 "legs": [{"from": "São Paulo", "to": "007", "vehicle": "bus", "cost": 3, "time": 1, "co2": 7},
          {"from": "007", "to": "São Paulo", "vehicle": "car", "cost": 8, "time": 2}]}"""
SQUARE = np.array([[0, 1], [2, 0]])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_json_fields_in_any_encoding(write, encoding):
    trip = load(write("Trip.JSON", TRIP.replace("\n", "\r\n").encode(encoding)))
    assert (trip.name, trip.horizon, trip.cities) == ("Trip", 9, ("São Paulo", "007"))
    assert (trip.routes, trip.vehicles) == (("1",), ("bus", "car"))
    assert trip.cost[:, :, 0].tolist() == [
        [[math.inf, math.inf], [3, math.inf]],
        [[math.inf, 8], [math.inf, math.inf]],
    ]
    np.testing.assert_equal(dict(trip.city_attributes), {"b": [4, 0], "opens": [2, np.nan]})
    assert np.isnan(trip.leg_attributes["co2"][1, 0, 0, 1])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"cost": 8', '"cost": NaN', r"legs\[1\].cost: 'NaN' is not a number"),
        ('"cost": 8', '"cost": "far"', r"legs\[1\].cost: 'far' is not a number"),
        ('"cost": 8', '"cost": true', r"legs\[1\].cost: 'true' is not a number"),
        ('"cost": 8', '"cost": 1' + '0' * 30, r"legs\[1\].cost: .*it must be from"),
        ('"cost": 8', '"cost": 8, "cost": 9', "'cost' occurs twice in one object, with 8 and 9"),
        ('"cost": 8,', "", r"legs\[1\].cost: the leg '007' -> 'São Paulo' has no cost"),
        ('"time": 2', '"time": -2', r"legs\[1\].time: .* has the time -2"),
        (', "time": 2', "", r"legs\[1\].time: .* has no time"),
        ('"to": "007"', '"to": "07"', r"legs\[0\].to: unknown city '07'; did you mean '007'"),
        ('{"name": "007"}', '{"name": "São Paulo"}', "'São Paulo' is repeated"),
        ('"horizon"', '"horizn"', "did you mean 'horizon'"),
        ('"horizon": 9', '"horizon": -1', "horizon is -1"),
        ("tsp4d-instance", "tsp4d-result", "format is 'tsp4d-result'"),
        ("2}]}", "2", "line 4, column .*cut off"),
        ("2}]}", '2}, {"from": "007", "to": "São Paulo", "vehicle": "car", "cost": 9, "time": 2}]}',
         r"legs\[2\].cost: .*listed twice, with the cost 9 here and 8 in legs\[1\]"),
    ],
)  # fmt: skip
def test_json_faults_are_named(write, old, new, cause):
    with pytest.raises(InputError, match=rf"a\.json: .*{cause}"):
        load(write("a.json", TRIP.replace(old, new)))


def test_a_field_in_the_wrong_case_is_read(write):
    other = TRIP.replace('"time"', '"Time"').replace('"horizon"', '"Horizon"')
    assert load(write("a.json", other)).digest == load(write("b.json", TRIP)).digest


def test_route_names_of_single_legs_do_not_widen_the_axis(write):
    pairs = [(a, b) for a in "ABC" for b in "ABC" if a != b]
    legs = [
        {"from": a, "to": b, "route": f"{a}{b}{n}", "cost": n} for n in (1, 2) for a, b in pairs
    ]
    trip = load(write("a.json", json.dumps({"cities": [{"name": c} for c in "ABC"], "legs": legs})))
    assert trip.cost.shape == (3, 3, 2, 1)
    assert (trip.option_names(2, 1, 1), trip.cost[2, 1, 1, 0]) == (("CB2", "1"), 2)


def test_arrays_lists_mappings_and_npz_files_agree(tmp_path):
    np.savez_compressed(tmp_path / "a.npz", cost=np.asfortranarray(SQUARE, ">f4"))
    instance = load(SQUARE)
    sources = [SQUARE.tolist(), SQUARE[:, :, None, None], {"cost": SQUARE}, tmp_path / "a.npz"]
    assert {load(source).digest for source in sources} == {instance.digest}
    assert load(instance) is instance


def test_further_arrays_become_attributes_by_their_shape():
    with pytest.warns(InputWarning, match="'seed' is ignored"):
        instance = load({"cost": SQUARE, "co2": SQUARE, "beds": [1, 2], "seed": 3})
    assert (list(instance.leg_attributes), list(instance.city_attributes)) == (["co2"], ["beds"])


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"arr_0": SQUARE}, "no array 'cost' .*'arr_0'"),
        ({"cost": np.ones((2, 3))}, r"the shape is \(2, 3\)"),
        ({"cost": SQUARE, "time": np.ones((3, 3))}, r"time: the shape is \(3, 3\)"),
        ({"cost": SQUARE, "a": np.ones(3)}, r"a: the shape is \(3,\)"),
        ({"cost": SQUARE * np.nan}, "leg '1' -> '2' .*cost is nan"),
        ({"cost": SQUARE, "cities": np.array(["A", None])}, "never unpickled"),
    ],
)
def test_npz_faults_are_named(tmp_path, arrays, cause):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(InputError, match=rf"a\.npz: .*{cause}"):
        load(tmp_path / "a.npz")


@pytest.mark.parametrize("source", ["paper-5-s1", "a.npz", SQUARE])
@pytest.mark.parametrize("option", [{"cities": "c.csv"}, {"both_ways": True}])
def test_table_options_are_refused_elsewhere(source, option):
    with pytest.raises(InputError, match="applies only to tables"):
        load(source, **option)


@pytest.mark.parametrize("extension", ["json", "npz", "tsp", "csv", "xlsx", "txt"])
def test_missing_files_folders_and_empty_files(tmp_path, write, extension):
    (tmp_path / f"folder.{extension}").mkdir()
    write(f"empty.{extension}", "")
    for stem, cause in (
        ("absent", "no such file"),
        ("folder", "(folder|directory)"),
        ("empty", ""),
    ):
        with pytest.raises(InputError, match=rf"{stem}\.{extension}: .*{cause}"):
            load(tmp_path / f"{stem}.{extension}")


def test_the_callers_arrays_are_left_alone_and_ours_are_plain_and_locked(tmp_path):
    cost = np.ones((2, 2))
    np.savez(tmp_path / "a.npz", cost=cost, a=[1, 2])
    for source in (cost, {"cost": cost}, tmp_path / "a.npz", "road-3-s1-fuzzy"):
        instance = load(source)
        for array in (*instance.leg_arrays().values(), *instance.city_attributes.values()):
            assert (type(array), array.flags.writeable) == (np.ndarray, False)
    assert cost.flags.writeable
    assert (cost == 1).all()
