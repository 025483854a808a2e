import csv
from pathlib import Path

import numpy as np
import pytest

from tsp4d_core import InputError, load
from tsp4d_core.formats import load_tour

CASES = Path(__file__).parents[1] / "cases"
MATRIX = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])
POINTS = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 0\n3 3 4\nEOF\n"


def length(instance, order):
    return instance.cost[order, np.roll(order, -1)].sum()


def test_every_file_loads_and_every_tour_scores_its_optimum(tsplib):
    with (tsplib / "optima.csv").open() as file:
        optima = {row["name"]: float(row["optimum"]) for row in csv.DictReader(file)}
    in_file_order = {"dsj1000": 557634042, "gr666": 423710, "pla7397": 194900537}
    files, scored = [*tsplib.glob("tsp/*.tsp"), *tsplib.glob("atsp/*.atsp")], 0
    files.remove(tsplib / "tsp" / "linhp318.tsp")  # it has a fixed edge
    for path in files:
        instance = load(path)
        assert instance.is_complete
        if path.stem in in_file_order:
            assert length(instance, np.arange(instance.size)) == in_file_order[path.stem]
        for tour in tsplib.glob(f"tours/{path.stem}.*"):
            order = [instance.city_index(city) for city in load_tour(tour)]
            assert length(instance, order) == optima[instance.name]
            scored += 1
    assert (len(files), scored) == (119, 32)


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "9999 1 2 3 1 9999 4 5\n2 4 9999 6 3 5 6 0"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_every_matrix_layout(write, layout, weights):
    text = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    instance = load(write("a.tsp", f"{text}EDGE_WEIGHT_SECTION\n{weights}"))
    assert instance.digest == load(MATRIX).digest


@pytest.mark.parametrize(
    ("kind", "there", "distance"),
    [
        ("EUC_2D", "1.5 2", 3),
        ("CEIL_2D", "1 1", 2),
        ("MAN_2D", "1.2 -2.3", 4),
        ("MAX_2D", "1.2 -2.6", 3),
        ("EUC_3D", "2 3 6", 7),
        ("MAN_3D", "2 3 6", 11),
        ("MAX_3D", "2 3 6", 6),
        ("ATT", "10 0", 4),
    ],
)
def test_every_metric(write, kind, there, distance):
    here = " 0" * len(there.split())
    text = f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1{here}\n2 {there}\n"
    assert load(write("a.tsp", text)).cost[0, 1].item() == distance


def test_geographic_coordinates_become_longitude_and_latitude():
    instance = load(CASES / "west-of-greenwich.tsp")
    assert length(instance, [0, 1, 2]) == 419
    assert instance.city_attributes["x"] == pytest.approx([-0.5, 50 / 60, 0])
    assert instance.city_attributes["y"] == pytest.approx([0, 0, 1])


@pytest.mark.parametrize(
    "content",
    [
        POINTS.encode("utf-8-sig"),
        POINTS.replace("\n", "\r\n").encode("utf-16"),
        POINTS.replace("\n", "\r").lower(),
        ("COMMENT: Grötschel\nCOMMENT: more\n" + POINTS).encode("cp1252"),
        POINTS.replace(": ", " :\t").replace("EOF\n", ""),
        POINTS.replace("1 0 0\n2 3 0", " 2 3.0e0 0\n\n001 0 0") + "anything",
    ],
)
def test_spellings_of_one_file(write, content):
    assert load(write("B.TSP", content)).digest == load(write("a.tsp", POINTS)).digest


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("3 3 4\n", "", "DIMENSION is 3, but NODE_COORD_SECTION has 2 cities"),
        ("3 3 4", "2 3 4", "city 2 is listed twice"),
        ("3 3 4", "3 nan 4", "line 6: 'nan' is not a number"),
        ("3 3 4", "3 3,5 4", "line 6: '3,5' is not a number"),
        ("3 3 4", "Rome 3 4", "line 6: 'Rome' is not a number"),
        ("EUC_2D", "XRAY1", "XRAY1 is not supported"),
        ("EUC_2D", "SPECIAL", "SPECIAL is not supported"),
        ("EUC_2D", "EUC2D", "did you mean 'EUC_2D'"),
        ("DIMENSION: 3", "DIMENSION: -3", "DIMENSION is '-3'"),
        ("DIMENSION: 3", "DIMENSION: 3\nDIMENSION: 4", "line 2: DIMENSION is given twice"),
        ("DIMENSION: 3", "TYPE: CVRP", "TYPE is 'CVRP'"),
        ("EOF", "FIXED_EDGES_SECTION\n1 2\n-1", "fixed edges cannot be enforced"),
        ("EOF", "EDGE_DATA_SECTION\n1 2", "EDGE_DATA_SECTION' is not supported"),
    ],
)
def test_faults_are_named(write, old, new, cause):
    with pytest.raises(InputError, match=rf"a\.tsp: .*{cause}"):
        load(write("a.tsp", POINTS.replace(old, new)))


SOP = "0 1 9\n-1 0 2\n-1 -1 0\n"
SOP_HEAD = "TYPE: SOP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n"
GTSP = "TYPE: GTSP\nGTSP_SETS: 2\n" + POINTS.replace("EOF", "GTSP_SET_SECTION\n1 1 3 -1\n2 2 -1")


@pytest.mark.parametrize("head", ["", f"{SOP_HEAD}EDGE_WEIGHT_SECTION\n3\n"])
def test_sequential_ordering_is_a_path_with_precedences(write, head):
    instance = load(write("a.sop", head + SOP))
    assert (instance.city_texts["after"], instance.end) == (("", "1", "1;2"), "3")
    assert instance.cost[1, :, 0, 0].tolist() == [np.inf, np.inf, 2]


def test_a_generalised_tour_has_groups_and_no_home(write):
    instance = load(write("a.gtsp", GTSP))
    assert (instance.city_texts["one_of"], instance.has_home) == (("1", "2", "1"), False)
    assert instance.home == 1
    for old, new, cause in (
        ("2 2 -1", "2 2 3 -1", "city 3 is in two sets"),
        ("1 1 3 -1", "1 1 -1", "city 3 is in no set"),
        ("2 2 -1", "", "cut off"),
    ):
        with pytest.raises(InputError, match=cause):
            load(write("a.gtsp", GTSP.replace(old, new)))


def test_tours(write):
    assert load_tour(write("a.tour", "TOUR_SECTION\n1 03\n2\n-1\n3 2 1 -1")) == ["1", "3", "2"]
    with pytest.raises(InputError, match="DIMENSION is 4, but the tour has 2"):
        load_tour(write("a.tour", "DIMENSION: 4\nTOUR_SECTION\n1 2"))
