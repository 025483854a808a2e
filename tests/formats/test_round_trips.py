import csv
import os
import pickle
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsp4d_core import InputError, InputWarning, Instance, load, save
from tsp4d_core.formats import check_saveable
from tsp4d_core.formats.output import atomic_write

LOSSLESS = ["json", "npz", "csv", "tsv", "xlsx"]
AWKWARD = ["São Paulo", "NA", "007", "=1+1", "'=A", "-1", "1,5", "1.234", 'a "b"', "a;b", "a\nb"]
AWKWARD += ["to", "cost", "city", "#1", "_x0041_", "<r>&</r>", "TRUE", "1:30", 'a" ,b']
letters = "aZ09 ,;|\t\n\"'=+-@#.<&\\é漢😀"
names = st.sampled_from(AWKWARD) | st.text(letters, max_size=6).map(str.strip).filter(bool)
# In a table, -1 and the largest integers may stand for missing legs.
numbers = st.floats(-1e18, 1e18).filter(lambda x: abs(x) not in (1, 2**31 - 1, 2**32 - 1))
numbers |= st.sampled_from([1.234, 1234.0, 0.1 + 0.2])


def as_typed(name):
    """A table cannot tell apart names that differ only in these ways."""
    return name.casefold().strip(" .")


@st.composite
def instances(draw):
    """Legs in any order, as a file would give them."""
    cities = draw(st.lists(names, min_size=2, max_size=4, unique_by=as_typed))
    routes, vehicles = (
        draw(st.lists(names, min_size=1, max_size=3, unique_by=as_typed)) for _ in "rv"
    )
    shape = (len(cities), len(cities), len(routes), len(vehicles))
    pool = np.array(draw(st.lists(numbers, min_size=1, max_size=8)))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    cost = np.where(rng.random(shape) < 0.4, np.inf, rng.choice(pool, shape))
    cost[1, 0] = pool[0]
    co2 = np.where(rng.random(shape) < 0.3, np.nan, rng.choice(pool, shape))
    co2[1, 0] = 1
    on_cities = {"b": rng.choice(pool, shape[0]), "opens": [pool[0]] + [np.nan] * (shape[0] - 1)}
    on_cities["a"] = rng.choice(pool, shape[0])
    return Instance(
        cost,
        np.abs(rng.choice(pool, shape)) if draw(st.booleans()) else None,
        horizon=draw(st.none() | numbers.map(abs)),
        cities=cities,
        routes=routes,
        vehicles=vehicles,
        leg_attributes={"co2": co2} if draw(st.booleans()) else {},
        city_attributes=on_cities if draw(st.booleans()) else {},
    )


def converted(instance, extension):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error")
        path = save(instance, Path(folder) / f"a.{extension}")[0]
        warnings.simplefilter("ignore", InputWarning)
        return load(path)


@pytest.mark.parametrize("extension", LOSSLESS)
@given(instance=instances())
def test_an_instance_comes_back_with_its_hash(extension, instance):
    assert converted(instance, extension).digest == instance.digest


@pytest.mark.filterwarnings("ignore::tsp4d_core.InputWarning")
@given(
    legs=st.lists(st.tuples(*[st.integers(0, 2)] * 2, st.integers(0, 6), st.integers(0, 3))),
    extension=st.sampled_from(LOSSLESS),
)
def test_any_leg_table_converts_without_loss(legs, extension):
    rows = [(0, 1, 3, 2), *(leg for leg in legs if leg[0] != leg[1])]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "a.csv"
        lines = (f"{a},{b},{r},{v},{a + b * r - v - 0.5}\n" for a, b, r, v in rows)
        path.write_text("from,to,route,vehicle,cost\n" + "".join(lines))
        instance = load(path)
    assert converted(instance, extension).digest == instance.digest


@pytest.mark.parametrize("extension", ["tsp", "atsp"])
@given(values=st.lists(numbers, min_size=15, max_size=15))
def test_a_matrix_with_coordinates_comes_back_from_tsplib(extension, values):
    *rows, x, y = np.reshape(values, (5, 3))
    instance = Instance(rows, city_attributes={"x": x, "y": y})
    assert converted(instance, extension).digest == instance.digest


def test_tsplib_says_what_it_loses(tmp_path):
    original = load("road-5-s1-capped").posed(route="1", vehicle="2")
    lost = "'co2'.*'a', 'b', 'c', 'e'.*times.*horizon.*vehicles' names.*legs are missing"
    with pytest.warns(InputWarning, match=lost):
        save(original, tmp_path / "a.atsp")
    exists = np.isfinite(original.cost)
    np.testing.assert_array_equal(load(tmp_path / "a.atsp").cost[exists], original.cost[exists])


@pytest.mark.parametrize(
    ("extension", "changes", "lost"),
    [
        ("csv", {"cities": [" A", "B"]}, "names, such as ' A'"),
        ("xlsx", {"city_attributes": {"Beds": [1, 2]}}, "the city columns 'Beds'"),
        ("npz", {"city_attributes": {"horizon": [1, 2]}}, "the city columns 'horizon'"),
        ("csv", {"city_attributes": {"required": [1, 6]}}, "does not read back.*neither yes"),
        ("csv", {"cost": np.tile([1, np.inf], (2, 2, 1, 1))}, "any that no leg uses"),
    ],
)
def test_other_losses_are_named(tmp_path, extension, changes, lost):
    with pytest.warns(InputWarning, match=lost):
        save(Instance(**{"cost": np.ones((2, 2))} | changes), tmp_path / f"a.{extension}")


def test_names_are_never_formulas_in_csv(tmp_path):
    instance = Instance(np.full((2, 2), -2), cities=["=cmd()", "@A"], vehicles=["+x"])
    legs, cities = save(instance, tmp_path / "a.csv")
    assert cities.name == "a.cities.csv"
    assert list(csv.reader(legs.read_text().splitlines()))[1] == [
        "'=cmd()",
        "'@A",
        "1",
        "'+x",
        "-2",
    ]


def test_a_fault_while_writing_leaves_the_old_file_and_no_draft(write):
    def write_half(path):
        with atomic_write(path) as file:
            file.write(b"new")
            raise OSError(28, "No space left on device")

    path = write("a.json", "old")
    with pytest.raises(InputError, match="cannot write: No space left"):
        write_half(path)
    assert [(file, file.read_text()) for file in path.parent.iterdir()] == [(path, "old")]


def test_saving_keeps_a_link_and_the_permissions(tmp_path, write):
    path, link = write("a.json", "old"), tmp_path / "link.json"
    path.chmod(0o600)
    link.symlink_to(path)
    save(load("paper-2-s1"), link)
    assert (link.is_symlink(), path.stat().st_mode & 0o777, load(path).size) == (True, 0o600, 2)


@pytest.mark.parametrize(
    ("name", "kind", "cause"),
    [
        ("a.txt", "instance", "the extension must say"),
        ("a.npz", "result", "one of .json, .csv"),
        ("absent/a.json", "result", "its folder does not exist"),
        ("b.csv", "instance", r"b\.cities\.csv: .*it is a folder"),
        ("x" * 300 + ".json", "result", "too long"),
        ("loop.json", "result", "cannot write"),
    ],
)
def test_an_unwritable_path_is_found_beforehand(tmp_path, name, kind, cause):
    (tmp_path / "b.cities.csv").mkdir()
    (tmp_path / "loop.json").symlink_to("loop.json")
    with pytest.raises(InputError, match=cause):
        check_saveable(tmp_path / name, kind)


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid() == 0, reason="root writes anywhere")
def test_a_read_only_folder_is_found_beforehand(tmp_path):
    (tmp_path / "locked").mkdir(0o500)
    with pytest.raises(InputError, match="Permission denied"):
        check_saveable(tmp_path / "locked" / "a.json", "result")


@pytest.mark.parametrize("extension", LOSSLESS)
def test_packed_route_names_act_as_plain_ones(tmp_path, monkeypatch, extension):
    rows = ["A,B,São,1", "B,A,007,2", "A,B,漢 x,3", "B,A,z,4"]
    path = tmp_path / "trains.csv"
    path.write_text("\n".join(["from,to,route,cost", *rows]), encoding="utf-8")
    plain = load(path)
    monkeypatch.setattr("tsp4d_core.formats.tables.cells._NAMES_TO_PACK", 0)
    packed = load(path)
    assert not isinstance(packed.routes, tuple)
    assert packed.routes == plain.routes == ("São", "007", "漢 x", "z")
    assert (packed.routes[-1], packed.routes[1:3]) == ("z", ("007", "漢 x"))
    assert packed.posed(route="007").digest == plain.posed(route="007").digest
    [saved, *_] = save(pickle.loads(pickle.dumps(packed)), tmp_path / f"again.{extension}")
    assert load(saved).digest == packed.digest == plain.digest


def test_points_that_become_a_matrix_say_so(tmp_path, write):
    with pytest.warns(InputWarning, match="that the legs come from coordinates"):
        save(load(write("a.csv", "x,y\n0,0\n1,1\n5,2")), tmp_path / "a.tsp")
